"""The panels of a lift station's dashboard. Each of its pumps has the wet well's figures in its points."""

from dataclasses import replace

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import BLUE, Panel, graph, numbers
from pumpwarden.delivery.grafana.present import active_alarms, heard, pumps
from pumpwarden.delivery.grafana.queries import OF_STATION, Column, trend
from pumpwarden.delivery.grafana.station import runs

_LEVEL, _INFLOW = Column("suction_level_m", "Level"), Column("inflow_m3h", "Inflow")
_SPILL = Column("time_to_spill_s", "Time to spill", "min", unit="s")


def _capacity() -> Panel:
    return graph(
        "Capacity, run by run",
        *trend("pump", OF_STATION, Column("capacity_m3h", "Capacity"), by="pump"),
        width=24,
        style={"lineInterpolation": "stepAfter", "lineWidth": 2, "axisSoftMin": 0},
        about="Each pump's flow when it runs alone. If one falls, look at that pump. "
        "If all fall, look at the main or the level sensor.",
    )


def well(context: Context) -> list[Panel]:
    about_spill = "The time to spill is at the present net inflow. It is known only while the level rises."

    def line(column: Column, function: str = "") -> Column:
        return replace(column, colour=BLUE, function=function or column.function)

    return [
        numbers("Wet well", heard(OF_STATION, _LEVEL, _INFLOW, _SPILL, function="max"), about=about_spill),
        pumps(context, OF_STATION, 5),
        active_alarms(context, OF_STATION, 6),
        graph("Level", *trend("pump", OF_STATION, line(_LEVEL, "max")), width=24, style={"axisSoftMin": 0}),
        runs(),
        _capacity(),
        graph("Inflow", *trend("pump", OF_STATION, line(_INFLOW)), style={"axisSoftMin": 0}),
        graph("Time to spill", *trend("pump", OF_STATION, line(_SPILL)), style={"axisSoftMin": 0}, about=about_spill),
    ]

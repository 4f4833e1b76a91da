"""The panels of the station dashboard."""

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import BLUE, GREY, WRAPPED, Panel, graph, plot, table, timeline
from pumpwarden.delivery.grafana.present import active_alarms, pumps
from pumpwarden.delivery.grafana.pump import run_states, since_the_start
from pumpwarden.delivery.grafana.queries import (
    OF_STATION,
    Column,
    Look,
    Query,
    curve,
    newest,
    over_time,
    trend,
    up_to_the_end,
)

_RECENT = "time > ${__to}ms - 5m AND time <= ${__to}ms"  # its curves are written every minute
_CLOUD_DAYS = 7


def _each_pump(title: str, field: str) -> Panel:
    return graph(title, *trend("pump", OF_STATION, Column(field, title), by="pump"))


def _stacked(title: str, field: str, mode: str, about: str = "") -> Panel:
    """Stacks a field of the station's pumps. It reads the status rows, which they all have at the same times."""
    column = Column(field, title, unit="percentunit" if mode == "percent" else "")
    style = {"stacking": {"mode": mode}, "fillOpacity": 40, "showPoints": "never", "axisSoftMin": 0}
    return graph(title, *trend("pump_status", OF_STATION, column, by="pump"), style=style, about=about)


def runs() -> Panel:
    return timeline("Run states", *run_states(OF_STATION, "pump"), height=5, about="A gap is a time without readings.")


def _curves(context: Context) -> list[Panel]:
    time = since_the_start(context.silence_days)

    def columns(name: str, label: str, colour: str, look: Look) -> tuple[Column, Column]:
        return Column(f"{name}flow_m3h", "Flow"), Column(f"{name}head_m", label, colour=colour, look=look)

    def line(name: str, label: str, colour: str, look: Look) -> Query:
        return curve("station_curve", OF_STATION, *columns(name, label, colour, look), time=time)

    seen, now = columns("duty_", "Operating points", GREY, "dots"), columns("duty_", "Now", "text", "dot")
    about = Column("about", "How it was found", settings=WRAPPED)
    return [
        plot(
            "Combined and system curves",
            line("full_", "All pumps at the curve's speed", GREY, "dashed"),
            line("", "Running pumps at their speeds", "text", "line"),
            line("system_", "System", BLUE, "line"),
            over_time(
                "station_curve", f"{OF_STATION} AND {up_to_the_end(_CLOUD_DAYS)}", *seen, function="last", fill="none"
            ),
            newest("station_curve", OF_STATION, "about", '"station"', *now, keep='"duty_head_m" > 0', time=_RECENT),
            time=time,
            width=24,
            about=f"The operating points are those of the time range, or of its last {_CLOUD_DAYS} days.",
        ),
        table(
            "System curve", newest("station_curve", OF_STATION, "about", '"station"', about, time=time), size=(24, 4)
        ),
    ]


def station(context: Context) -> list[Panel]:
    return [
        pumps(context, OF_STATION, 5),
        active_alarms(context, OF_STATION, 7),
        runs(),
        *_curves(context),
        _stacked("Share of the flow", "flow_m3h", "percent", "For pumps in parallel."),
        _each_pump("Flow", "flow_m3h"),
        _each_pump("Head", "head_m"),
        _each_pump("Flow as a share of BEP", "bep_pct"),
        _each_pump("Speed", "speed_rpm"),
        _stacked("Shaft power", "shaft_power_kw", "normal"),
    ]

"""The panels of the pump dashboard."""

from dataclasses import replace

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import (
    BLUE,
    CRITICAL,
    GREY,
    NOW,
    WARNING,
    Panel,
    graph,
    numbers,
    plot,
    timeline,
    words,
)
from pumpwarden.delivery.grafana.present import AGE, COLOURS, CONDITION, DUTY, STATE, STATUS, active_alarms, heard
from pumpwarden.delivery.grafana.queries import (
    OF_PUMP,
    Column,
    Look,
    Query,
    cloud,
    coarse,
    curve,
    fine,
    newest,
    trend,
)
from pumpwarden.delivery.influx.limits import limit_field
from pumpwarden.plant.settings.fields import SEVERITIES

_RUNNING, _STOPPED = "#5f7f9f", "#3c3f45"
_STATES = {
    "running": _RUNNING, "starting": "light-blue", "stopping": "light-blue", "stopped": _STOPPED,
    "reversing": CRITICAL, "unknown": "purple",
}  # fmt: skip
_SCALED = "At the curve's speed, on the pump's liquid. Points are scaled to that speed by the affinity laws."


def since_the_start(days: int) -> str:
    """From some days before the time range until now, for what is written seldom."""
    return f"time > ${{__from}}ms - {days}d"


def run_states(where: str, by: str = "") -> tuple[Query, Query]:
    """Over a long range, an interval in which the pump both ran and stood is shown as such."""
    states = words({state: (state, colour) for state, colour in _STATES.items()})
    shares = words({0: ("stopped", _STOPPED), 100: ("running", _RUNNING), (0, 100): ("on and off", "#4d5f72")})
    return (
        replace(fine("pump", where, Column("state", "Run state"), by=by, function="last"), settings=states),
        replace(coarse("pump", where, Column("running_pct", "Run state"), by=by), settings=shares),
    )


def alarm_spells(context: Context, where: str) -> Query:
    """A row for each rule, from its events. An alarm may have been raised long before the time range."""
    levels = {level: (severity, COLOURS[severity]) for level, severity in enumerate(SEVERITIES, 1)}
    time = f"{since_the_start(context.alarm_days)} AND time <= ${{__to}}ms"
    return Query(
        [Column("level", "Level", expression='"level" * "active"')],
        f""""pump_alarm" WHERE {where} AND "rule" != '' AND {time} GROUP BY "rule\"""",
        alias="$tag_rule",
        archive=True,
        settings=words({0: (" ", "transparent"), **levels}),
    )


def _curves(context: Context) -> list[Panel]:
    time = since_the_start(context.silence_days)

    def line(field: str, label: str, colour: str = "text", look: Look = "line", flow: str = "flow_m3h") -> Query:
        columns = Column(flow, "Flow"), Column(field, label, colour=colour, look=look)
        return curve("pump_curve", OF_PUMP, *columns, time=time)

    def best(field: str) -> Query:
        columns = Column("bep_flow_m3h", "Flow"), Column(field, "BEP", colour=BLUE, look="ring")
        return newest("pump_curve", OF_PUMP, "about", '"pump"', *columns, keep=f'"{field}" > 0', time=time)

    def points(field: str) -> list[Query]:
        flow, now = Column("scaled_flow_m3h", "Flow"), Column(field, "Now", colour="text", look="dot")
        known = f'"scaled_flow_m3h" > -1000 AND "{field}" > -1000'  # a missing value would be drawn as zero
        return [
            *cloud(OF_PUMP, flow, Column(field, "Operating points", colour=GREY, look="dots")),
            heard(f"{OF_PUMP} AND time > ${{__to}}ms - {NOW}", flow, now, keep=known),
        ]

    head = (
        line("preferred_head_m", "Preferred region", BLUE, "thick", "preferred_flow_m3h"),
        line("under_min_head_m", "Under minimum flow", CRITICAL, "thick", "under_min_flow_m3h"),
        line("head_m", "Curve"),
        best("bep_head_m"),
        *points("scaled_head_m"),
    )
    npsh = line("npshr_m", "NPSH required", CRITICAL), line("npsh_needed_m", "NPSH with margin", WARNING, "dashed")
    about_npsh = f"The points are NPSH available, and should lie above both lines. {_SCALED}"
    efficiency = line("efficiency_pct", "Curve"), *points("efficiency_pct")
    return [
        plot("Head curve", *head, time=time, width=10, about=_SCALED),
        plot("NPSH curve", *npsh, *points("scaled_npsha_m"), time=time, width=7, about=about_npsh),
        plot("Efficiency curve", *efficiency, time=time, width=7, about=_SCALED),
    ]


def _with_limits(title: str, columns: list[Column], *limits: tuple[str, str, str], about: str = "") -> Panel:
    """A limit is a rule, a severity and a label."""
    lines = (
        Column(limit_field(rule, severity), label, colour=COLOURS[severity], look="dashed")
        for rule, severity, label in limits
    )
    return graph(title, *trend("pump", OF_PUMP, *columns), *trend("pump_status", OF_PUMP, *lines), about=about)


def pump(context: Context) -> list[Panel]:
    def measured(field: str, label: str, function: str = "") -> Column:
        return Column(field, label, function, colour=BLUE)

    band = {"custom.lineWidth": 0, "custom.showPoints": "never"}
    filled = band | {"custom.fillBelowTo": "90% interval, low", "custom.fillOpacity": 25}
    flow = [
        measured("flow_m3h", "Flow"),
        Column("flow_low_m3h", "90% interval, low", colour=GREY, settings=band),
        Column("flow_high_m3h", "90% interval, high", colour=GREY, settings=filled),
    ]
    pressures = (
        measured("discharge_pressure_barg", "Discharge"),
        Column("suction_pressure_barg", "Suction", colour=GREY),
    )
    return [
        numbers("Now", heard(OF_PUMP, STATUS, STATE, AGE), width=8),
        numbers("Duty", heard(OF_PUMP, *DUTY), width=8),
        numbers("Condition", heard(OF_PUMP, *CONDITION), width=8),
        active_alarms(context, OF_PUMP, 6),
        timeline(
            "Run state and alarms",
            *run_states(OF_PUMP),
            alarm_spells(context, OF_PUMP),
            height=6,
            names=context.titles,
            about="A row for each alarm that the pump has had lately. A gap in the run state is a silence.",
        ),
        *_curves(context),
        _with_limits("Flow", flow, ("min_flow", "critical", "Minimum flow")),
        _with_limits(
            "Flow as a share of BEP",
            [measured("bep_pct", "Of BEP")],
            ("left_of_bep", "warning", "Preferred, low"),
            ("right_of_bep", "warning", "Preferred, high"),
        ),
        _with_limits(
            "NPSH",
            [measured("npsha_m", "NPSH available, lowest", "min")],
            ("npsh_margin", "warning", "NPSH with margin"),
            ("npsh_margin", "critical", "NPSH required"),
        ),
        _with_limits(
            "Vibration",
            [measured("vibration_mms", "Highest", "max")],
            ("vibration", "warning", "Warning"),
            ("vibration", "critical", "Critical"),
        ),
        _with_limits(
            "Speed and runaway speed",
            [measured("speed_rpm", "Speed"), Column("runaway_speed_rpm", "Runaway speed", "max", colour=GREY)],
            ("runaway_risk", "warning", "Allowed in reverse"),
            about="Runaway speed is the reverse speed that a trip would reach at the present head. "
            "Its limit is drawn only while nothing is known to stop the backflow.",
        ),
        _with_limits(
            "Bearing temperature",
            [measured("bearing_temperature_c", "Hottest", "max")],
            ("bearing_temperature", "warning", "Warning"),
            ("bearing_temperature", "critical", "Critical"),
        ),
        graph("Head", *trend("pump", OF_PUMP, measured("head_m", "Head")), width=8),
        graph("Pressure", *trend("pump", OF_PUMP, *pressures), width=8),
        graph("Shaft power", *trend("pump", OF_PUMP, measured("shaft_power_kw", "Shaft power")), width=8),
    ]

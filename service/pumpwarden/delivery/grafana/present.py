"""The panels that show pumps and alarms as they stand now, and the fleet dashboard that is made of them."""

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import (
    BLUE,
    CRITICAL,
    GREY,
    NOW,
    WARNING,
    WRAPPED,
    Panel,
    numbers,
    steps,
    table,
    words,
)
from pumpwarden.delivery.grafana.queries import (
    HEARD,
    OF_SEVERITY,
    OF_STATIONS,
    SILENT,
    Column,
    Json,
    Query,
    all_of,
    newest,
    summed,
    up_to_the_end,
)
from pumpwarden.monitor.attention import ATTENTION
from pumpwarden.plant.fields import FLOW_SOURCES


def link_to(dashboard: str, column: str) -> Json:
    """The dashboard's variable has the dashboard's name."""
    url = f"/d/pumpwarden-{dashboard}?var-{dashboard}=${{__data.fields.{column}:percentencode}}&${{__url_time_range}}"
    return {"links": [{"title": f"Show this {dashboard}", "url": url}]}


def sized(field: str, label: str, width: int, settings: Json | None = None, unit: str = "") -> Column:
    """A column that is this many px wide in a table."""
    return Column(field, label, unit=unit, settings=(settings or {}) | {"custom.width": width})


def text(field: str, label: str, least: int = 340) -> Column:
    """Wrapped sentences that fill the rest of a table, and at least a phone's screen.

    Give a table only one such column: Grafana measures only one cell of a row, and may cut the others off.
    """
    return Column(field, label, settings=WRAPPED | {"custom.minWidth": least, "custom.align": "left"})


COLOURS = {"critical": CRITICAL, "warning": WARNING, "stale": "purple", "advisory": BLUE}
_LEVELS = len(ATTENTION)  # a silent pump's level is this much higher than the one that it last had
_STATUSES: dict[object, tuple[str, str]] = {
    level: (word.upper(), COLOURS[word]) if word in COLOURS else (word.replace("_", " "), GREY)
    for level, word in enumerate(ATTENTION)
}
_STATUSES[_LEVELS, 2 * _LEVELS] = "SILENT", CRITICAL
STATUS = sized("attention", "Status", 105, words(_STATUSES))
PUMP, TITLE = sized("pump", "Pump", 115, link_to("pump", "Pump") | WRAPPED), sized("title", "Alarm", 135, WRAPPED)
_SOURCES = {
    source: ({"meter": "metered", "none": "unknown"}.get(source, "estimated"), "text") for source in FLOW_SOURCES
}
STATE, AGE = sized("state", "State", 90), sized("age_s", "Last reading", 110, unit="s")
DUTY = sized("flow_m3h", "Flow", 115), sized("flow_source", "Flow is", 90, words(_SOURCES)), sized("head_m", "Head", 85)
CONDITION = (
    sized("bep_pct", "Of BEP", 80),
    sized("npsh_margin_m", "NPSH margin", 115),
    sized("vibration_mms", "Vibration", 115),
)
_IN_PLANT = '"attention" >= 0'  # the last row of a pump that has left the plant file has none


def heard(where: str, *columns: Column, function: str = "", keep: str = "") -> Query:
    """The newest status of each pump that is not silent."""
    return newest("pump_status", where, "due", '"pump"', *columns, keep=all_of(HEARD, keep), function=function)


def _known(context: Context, where: str, *columns: Column) -> Query:
    """The newest status of each pump, silent or not."""
    time = up_to_the_end(context.silence_days)
    return newest("pump_status", where, "due", '"pump"', *columns, keep=_IN_PLANT, time=time)


def pumps(context: Context, where: str, height: int, *more: Column) -> Panel:
    status = Column("attention", "Status", expression=f'"attention" + {_LEVELS} * {SILENT}', settings=STATUS.settings)
    return table(
        "Pumps, worst first",
        _known(context, where, status, PUMP, text("alarm_titles", "Active alarms", 135), *more),
        heard(where, PUMP, STATE, *DUTY, *CONDITION, AGE, keep=_IN_PLANT),
        size=(24, height),
        top="Status",
        span=NOW,
        about="An empty cell is unknown. SILENT means that the pump's daemon is down or cannot reach InfluxDB; "
        "its alarms are then the last that were known.",
        empty="No pump has reported.",
    )


def watch(context: Context, where: str, width: int) -> Panel:
    """Whether anything is going unwatched."""
    trouble = steps((1, CRITICAL))
    silent = _known(context, where, Column("due", "silent", expression=SILENT))
    sick = newest(
        "pumpwarden", "", "due", '"instance"', Column("healthy", "sick", expression='1 - "healthy"'), keep=HEARD
    )
    return numbers(
        "Watch",
        summed(silent, Column("silent", "Silent pumps", settings=trouble), Column("silent", "Pumps", "count")),
        summed(sick, Column("sick", "Unhealthy daemons", settings=trouble)),
        width=width,
        about="A pump is silent when its daemon is down or cannot reach InfluxDB. Its alarms are not counted then.",
    )


def active_alarms(context: Context, where: str, height: int, *, keep: str = "") -> Panel:
    acknowledge = {"links": [{"title": "Acknowledge or shelve", "url": f"{context.link}/alarms", "targetBlank": True}]}
    columns = (
        STATUS,
        text("text", "What was found, and what to do", 250),  # second, so that a phone shows it
        PUMP,
        TITLE,
        sized("since", "Since", 140, unit="dateTimeFromNow"),
        sized("state", "State", 135, acknowledge),
    )
    kept = all_of("\"state\" != 'normal'", keep)
    return table(
        "Alarms now",
        newest("pump_alarm_state", where, "attention", '"pump", "rule"', *columns, keep=kept),
        size=(24, height),
        top="Status",
        span=NOW,
        about="Active, unacknowledged, shelved or suppressed. Click a state to acknowledge or shelve the alarm.",
        empty="No alarm is reported. A silent pump cannot report one.",
    )


def fleet(context: Context) -> list[Panel]:
    counts = (
        Column("critical_alarms", "Critical", settings=steps((1, CRITICAL))),
        Column("warning_alarms", "Warning", settings=steps((1, WARNING))),
        Column("unacknowledged_alarms", "Unacknowledged", settings=steps((1, WARNING))),
        Column("stale", "Stale pumps", settings=steps((1, WARNING))),
    )
    return [
        watch(context, OF_STATIONS, 10),
        numbers("Alarms", heard(OF_STATIONS, *counts, function="sum"), width=14),
        pumps(context, OF_STATIONS, 10, sized("station", "Station", 115, link_to("station", "Station") | WRAPPED)),
        active_alarms(context, OF_STATIONS, 14, keep=OF_SEVERITY),
    ]

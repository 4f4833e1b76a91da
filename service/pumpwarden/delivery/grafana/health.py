"""The panels of the dashboard for the daemon itself."""

from dataclasses import replace

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.panels import CRITICAL, GREY, NOW, WRAPPED, Panel, graph, table, words
from pumpwarden.delivery.grafana.present import sized, text
from pumpwarden.delivery.grafana.queries import OF_INSTANCE, SILENT, Column, newest, over_time, up_to_the_end


def _graph(title: str, *columns: Column, about: str = "") -> Panel:
    query = over_time("pumpwarden", OF_INSTANCE, *columns, by="instance", function="max")
    panel = graph(title, query, width=8, style={"axisSoftMin": 0, "spanNulls": 60_000}, about=about)
    return replace(panel, more=panel.more | {"interval": "10s"})


def _rate(field: str, label: str, period: str = "1s") -> Column:
    """Makes a column for how fast a counter rises. Its fall to zero at a restart is ignored."""
    return Column(field, label, expression=f'non_negative_derivative(max("{field}"), {period})', unit="short")


def health(context: Context) -> list[Panel]:
    states = words({0: ("watching", GREY), 1: ("UNHEALTHY", CRITICAL), (2, 3): ("SILENT", CRITICAL)})
    columns = (
        replace(sized("healthy", "Health", 110, states), expression=f'1 - "healthy" + 2 * {SILENT}'),
        sized("instance", "Daemon", 280, WRAPPED),
        text("trouble", "Trouble"),
        sized("pumps", "Pumps", 80),
        sized("uptime_seconds", "Up for", 180, unit="dtdurations"),
        sized("host", "Host", 140),
        sized("version", "Version", 90),
    )
    about = "Time is the last report. A silent daemon is down or cannot reach InfluxDB, or it was given a new store."
    problems = (
        _rate("bad_payloads", "bad payloads", "1m"),
        _rate("points_dropped", "points dropped", "1m"),
        _rate("influxdb_lines_refused", "lines refused", "1m"),
        _rate("influxdb_failures", "failed writes", "1m"),
    )
    sizes = Column("store_bytes", "store", unit="decbytes"), Column("outbox_bytes", "outbox", unit="decbytes")
    daemons = newest("pumpwarden", OF_INSTANCE, "due", '"instance"', *columns, time=up_to_the_end(context.silence_days))
    return [
        table(
            "Daemons",
            daemons,
            size=(24, 6),
            top="Health",
            span=NOW,
            timed=True,
            about=about,
            empty="No daemon has reported.",
        ),
        _graph("Healthy", Column("healthy", "Healthy", "min", unit="bool"), about="A gap is silence."),
        _graph("Messages a second", _rate("messages", "Messages")),
        _graph("Points and lines a second", _rate("points", "points made"), _rate("influxdb_lines", "lines written")),
        _graph("Points that wait for InfluxDB", Column("outbox_points", "Waiting", unit="short")),
        _graph("Problems a minute", *problems),
        _graph("Disk", *sizes),
    ]

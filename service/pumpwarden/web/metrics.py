"""The daemon's health, each pump's latest point and the alarms, in Prometheus's text format."""

import math
import re
from collections.abc import Iterator
from itertools import compress

import numpy as np
import orjson

from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.engine.points import Points
from pumpwarden.monitor.health import Health
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.fields import POINT
from pumpwarden.times import SECOND

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def metrics_text(monitor: Monitor, *, pumps: bool = True) -> bytes:
    lines = [*_of_health(monitor.health), *_of_alarms(monitor.alarms())]
    if pumps:
        lines += _of_points(monitor.latest())
    return "\n".join([*lines, ""]).encode()


def _of_health(health: Health) -> Iterator[str]:
    counts = {f"{name.removesuffix('_total')}_total": count for name, count in dict(health.counts).items()}
    for kind, figures in (("counter", counts), ("gauge", health.figures())):
        for given, value in sorted(figures.items()):
            if math.isfinite(value):
                name = "pumpwarden_" + re.sub(r"\W", "_", given, flags=re.ASCII)
                yield f"# TYPE {name} {kind}\n{name} {float(value):.15g}"
    yield _heading("pumpwarden_trouble", "1 for each part that fails or warns; /healthz has the reason")
    for level, parts in (("failure", health.failures()), ("warning", health.warnings())):
        yield from (f'pumpwarden_trouble{{part="{_escaped(part)}",level="{level}"}} 1' for part in parts)


def _of_alarms(alarms: list[Alarm]) -> Iterator[str]:
    yield _heading("pumpwarden_alarm", "For each alarm that is not normal, 1 if it is active and else 0")
    for alarm in alarms:
        labels = (f'{key}="{_escaped(getattr(alarm, key))}"' for key in ("pump", "rule", "severity", "state"))
        yield f"pumpwarden_alarm{{{','.join(labels)}}} {alarm.active:d}"


def _of_points(points: Points) -> Iterator[str]:
    """One string for each field. An unknown value has no sample."""
    labels = [f'{{pump="{_escaped(points.names[pump])}"' for pump in points.pump.tolist()]
    columns = [("time_seconds", "Time of the latest point", np.where(points.time > 0, points.time / SECOND, np.nan))]
    columns += [(field, about.meaning, points[field]) for field, about in POINT.items() if field != "note"]
    for field, meaning, values in columns:
        name, known = f"pumpwarden_pump_{field}", np.isfinite(values)
        if not known.any():
            continue
        if words := field in POINT and POINT[field].choices:
            ends = [f',{field}="{words[code]}"}} 1' for code in values[known].astype(int).tolist()]
        else:  # orjson writes a whole column many times faster than Python would
            numbers = orjson.dumps(values[known], option=orjson.OPT_SERIALIZE_NUMPY)[1:-1].decode()
            ends = ("} " + numbers.replace(",", ",} ")).split(",")
        samples = map(str.__add__, compress(labels, known.tolist()), ends)
        yield f"\n{name}".join([_heading(name, meaning), *samples])


def _heading(name: str, meaning: str) -> str:
    return f"# HELP {name} {meaning}\n# TYPE {name} gauge"


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")

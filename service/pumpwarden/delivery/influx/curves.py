"""Pumps' and stations' curves.

A curve is always ROWS rows, 1 µs apart, and each has the field `about`. So the newest ROWS rows are the present curve
and nothing of an older one, also when a column or the whole curve has been taken away.
"""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from pumpwarden.condition.combination import in_series, npsh_with_margin, pumps_of, temperatures_of
from pumpwarden.condition.moments import Moments
from pumpwarden.condition.system_curve import FITTED_DAYS, SystemCurve, combined_curve, system_curve_or_reason
from pumpwarden.delivery.influx.limits import Limits, limit_field
from pumpwarden.delivery.influx.lines import Request, field_set, series
from pumpwarden.engine.points import Points
from pumpwarden.hydraulics import Array
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.fields import STATES
from pumpwarden.plant.plant import Plant, Pump, Station
from pumpwarden.times import DAY, HOUR, SECOND

ROWS = 20
PUMPS_A_TURN = 250
PUMPS_EVERY, STATIONS_EVERY = 6 * HOUR, 60 * SECOND
STATION_BUDGET = 0.05  # s of processor time in a turn
FIT_EVERY = HOUR
_MARKS = [("min_flow", "critical"), ("left_of_bep", "warning"), ("right_of_bep", "warning")]


def _rows(about: str, columns: Mapping[str, Array | float]) -> list[bytes]:
    table = np.array([np.broadcast_to(column, ROWS) for column in columns.values()]).reshape(-1, ROWS).T.tolist()
    return [field_set({"about": about, **dict(zip(columns, (round(x, 4) for x in row), strict=True))}) for row in table]


def _lines(start: bytes, rows: Sequence[bytes], now: int) -> bytes:
    return b"".join(b"%b %b %d000\n" % (start, row, now + index) for index, row in enumerate(rows))


class PumpCurves:
    """Goes through the plant a part at a time, and rests until the next round is due."""

    def __init__(self, plant: Plant, limits: Limits) -> None:
        self._plant, self._next, self._began = plant, 0, 0
        at_curve_speed, unknown = limits.at_curve_speed(), np.full(len(plant.pumps), np.nan)
        self._marks = np.array([at_curve_speed.get(limit_field(*mark), unknown) for mark in _MARKS]).T

    def requests(self, latest: Points, now: int) -> list[Request]:
        if not 0 < self._next < len(self._plant.pumps) and not 0 <= now - self._began < PUMPS_EVERY:
            self._next, self._began = 0, now
        return [Request(self.lines(self._plant.pumps[self._next : self._next + PUMPS_A_TURN], now))]

    def lines(self, pumps: Sequence[Pump], now: int) -> bytes:
        alike: dict[object, list[bytes]] = {}
        lines = []
        for pump in pumps:
            marks = self._marks[pump.index]
            if (key := (pump.design, id(pump.fit), marks.tobytes())) not in alike:
                alike[key] = _pump_rows(pump, *marks)
            lines.append(_lines(series("pump_curve", pump=pump.name), alike[key], now))
        return b"".join(lines)

    def delivered(self) -> None:
        self._next = min(self._next + PUMPS_A_TURN, len(self._plant.pumps))


@np.errstate(all="ignore")
def _pump_rows(pump: Pump, min_flow_m3h: float, low_pct: float, high_pct: float) -> list[bytes]:
    """At the curve's speed, on the pump's own liquid at its design temperature."""
    if not (curve := pump.curve_at()):
        return _rows("no curve", {})

    def stretch(name: str, flow: Array | float) -> dict[str, Array | float]:
        return {f"{name}flow_m3h": flow * 3600, f"{name}head_m": curve.head_at(flow)}

    flow, bep = np.linspace(curve.first_flow, curve.last_flow, ROWS), curve.bep_flow
    columns = {
        **stretch("", flow),
        "shaft_power_kw": curve.power_at(flow) / 1e3,
        "efficiency_pct": 100 * curve.efficiency_at(flow),
        "npshr_m": curve.npshr_at(flow),
        "npsh_needed_m": npsh_with_margin(pump, curve.npshr_at(flow)),
        "speed_rpm": pump.design.speed,
        **stretch("bep_", bep),
        **stretch("preferred_", np.linspace(bep * low_pct / 100, np.minimum(bep * high_pct / 100, flow[-1]), ROWS)),
        **stretch("under_min_", np.linspace(0, float(curve.scaling.flow) * min_flow_m3h / 3600, ROWS)),
    }
    return _rows("calibrated" if pump.fit else "typical" if curve.curve.typical else "the maker's", columns)


class StationCurves:
    """The running pumps' combined curve, the system curve, and where the station is on them."""

    def __init__(self, monitor: Monitor, plant: Plant) -> None:
        self._plant, self._history = plant, monitor.store.history
        self._waiting: list[Station] = []
        self._began = 0
        self._fits: dict[str, tuple[int, SystemCurve | str]] = {}

    def requests(self, latest: Points, now: int) -> list[Request]:
        if not self._waiting and not 0 <= now - self._began < STATIONS_EVERY:
            self._waiting, self._began = list(self._plant.stations.values()), now
        lines, deadline = [], time.thread_time() + STATION_BUDGET
        while self._waiting and time.thread_time() < deadline:
            station = self._waiting.pop()
            lines.append(_lines(series("station_curve", station=station.name), self._rows(station, latest, now), now))
        return [Request(b"".join(lines))]

    def delivered(self) -> None:
        """What did not land is replaced in the next round."""

    def _rows(self, station: Station, latest: Points, now: int) -> list[bytes]:
        plant, pumps, own = self._plant, pumps_of(self._plant, station), latest.take(np.array(station.pumps, np.intp))
        runs = own["state"] == STATES.index("running")
        settled = (runs | (own["state"] == STATES.index("stopped"))).all()
        ratios = own["speed_rpm"] / np.array([pump.design.speed for pump in pumps])
        speeds = {"full_": dict.fromkeys((pump.name for pump in pumps), 1.0)}
        columns: dict[str, Array | float] = {}
        if settled and runs.any():
            values = (np.where(runs, each, 0)[:, None] for each in (own["flow_m3h"], own["head_m"], ratios, ratios))
            duty = Moments(in_series(station), runs[:, None], *values).pumping()
            if len(duty) and math.isfinite(duty.head[0]):
                columns = {"duty_flow_m3h": duty.flow[0], "duty_head_m": duty.head[0]}
            if np.isfinite(ratios[runs]).all():
                speeds[""] = {pump.name: ratio for pump, ratio in zip(pumps, ratios * runs, strict=True)}
        for name, each in speeds.items():
            flow, head = combined_curve(plant, station, each, temperatures_of(own))
            if len(flow):
                even = np.linspace(flow[0], flow[-1], ROWS)
                columns |= {f"{name}flow_m3h": even * 3600, f"{name}head_m": np.interp(even, flow, head)}
        system = self._system(station, now)
        if isinstance(system, str):
            return _rows(system, columns)
        flow = np.linspace(0, 1.2 * system.high_flow, ROWS)
        columns |= {"system_flow_m3h": flow * 3600, "system_head_m": system.head(flow)}
        return _rows(system.sentence(plant.site.units), columns)

    def _system(self, station: Station, now: int) -> SystemCurve | str:
        fitted, system = self._fits.get(station.name, (0, ""))
        if not 0 <= now - fitted < (FIT_EVERY // 12 if isinstance(system, str) else FIT_EVERY):
            start = now - FITTED_DAYS * DAY
            parts = [self._history.points(pump.name, start) for pump in pumps_of(self._plant, station)]
            system = system_curve_or_reason(self._plant, station, Points.joined(parts))
            self._fits[station.name] = now, system
        return system

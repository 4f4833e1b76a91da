"""Wet wells: their pumps' flows, the inflow, the time to spill, the refill after a stop, and the pumps' turns."""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.memory import NamedArrays
from pumpwarden.engine.columns.rows import Index, Mask, Rows, Together, nan_unless
from pumpwarden.engine.state.evidence import CHANGE
from pumpwarden.engine.state.level_sensor import is_jumping, is_stuck, stands_still
from pumpwarden.engine.state.level_slope import SETTLING, WINDOW, fit_slope
from pumpwarden.engine.state.on_curve import flow_at_lift
from pumpwarden.engine.state.run_state import UNKNOWN
from pumpwarden.engine.state.well_flow import KEPT, Capacity, Pumping, known_median, measure_capacity
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.well import time_to_spill
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.well import Well
from pumpwarden.times import SECOND

SURE = 0.05  # a slope counts once its error is this share of it, or once its window is full
FAR_OFF = 86400.0  # s; the outlook of a well that is in no danger
HIGH = 0.15  # of the room above the highest level at which a pump has lately started
BRIM = 0.02  # m under the spill level, from which the well counts as spilling
TURNS = 40  # starts over which the pumps' turns are counted
INFLOW_HOLDS = 900.0  # s, and three readings, for which an inflow stands while it cannot be measured
FULL_SPEED = 0.95


@dataclass(frozen=True, slots=True)
class _Apart:
    """The memory of the wells' rows, which are not all of a batch's."""

    memory: NamedArrays

    def __getitem__(self, name: str) -> Array:
        return self.memory[f"well.{name}"]


class Wells:
    """The plant's wells, as arrays over its pumps."""

    def __init__(self, plant: Plant) -> None:
        wells = [plant.stations[pump.station].well if pump.station else None for pump in plant.pumps]
        self.exist = np.array([well is not None for well in wells])
        self.fills = np.array([bool(well and well.signal == "discharge_level") for well in wells])
        self.spill_level, self.inlet_level, self.area_error = (
            np.array([getattr(well, name, np.nan) for well in wells])
            for name in ("spill_level", "inlet_level", "area_error")
        )
        self._area = np.array(
            [float(well.volume(np.ones(1))[0]) if well and _is_straight(well) else np.nan for well in wells]
        )
        self._shaped = {
            each.well: each.pumps for each in plant.stations.values() if each.well and not _is_straight(each.well)
        }
        models = [pump.design.settings.model for pump in plant.pumps]
        leads = [plant.stations[pump.station].pumps[0] if pump.station else pump.index for pump in plant.pumps]
        self.like_the_first = np.array([model == models[lead] for model, lead in zip(models, leads, strict=True)])

    def volume(self, pump: Index, level: Array) -> Array:
        volume = self._area[pump] * level
        for well, pumps in self._shaped.items():
            own = np.isin(pump, pumps)
            volume[own] = well.volume(level[own])
        return volume


def _is_straight(well: Well) -> bool:
    return well.levels.tolist() == [0, 1] and well.volumes[0] == 0


class WellRows:
    """The rows of a batch whose pumps work on a well. Making it measures their flows."""

    def __init__(self, wells: Wells, batch: Batch) -> None:
        self._wells, self._batch, self._chosen = wells, batch, np.flatnonzero(wells.exist[batch.rows.pump])
        own, signals = self._chosen, batch.signals
        rows = self._rows = Rows(batch.rows.pump[own], batch.rows.clock[own], _Apart(batch.rows.memory))
        self._together, fills = Together(batch.moment[own]), wells.fills[rows.pump]
        suction, discharge = signals.column("suction_level"), signals.column("discharge_level")
        self._level = level = np.where(fills, discharge.value[own], suction.value[own])
        self._is_reading = np.where(fills, discharge.read_at[own], suction.read_at[own]) == batch.time[own]
        self._spills = level >= wells.spill_level[rows.pump] - BRIM
        self._pumping = pumping = self._what_runs()
        # A tank that is filled is a well upside down, and its outflow is that well's inflow.
        self._sign, self._volume = np.where(fills, -1.0, 1.0), wells.volume(rows.pump, level)
        area = (wells.volume(rows.pump, level + 0.01) - self._volume) / 0.01
        whole = self._together.summed(batch.part_run[own] | (batch.state[own] == UNKNOWN)) == 0
        usable, volume = self._is_reading & whole, self._sign * self._volume
        self._slope = dry_inlet = fit_slope(rows, "slope", volume, area, usable, pumping.since_change)
        if not np.isnan(wells.inlet_level).all():
            usable &= ~(level > wells.inlet_level[rows.pump])
            dry_inlet = fit_slope(rows, "dry_slope", volume, area, usable, pumping.since_change)
        self._capacity: Capacity = measure_capacity(
            rows, self._together, pumping, dry_inlet, wells.area_error[rows.pump]
        )

        capacity, sensor_failed = self._capacity, self._sensor_has_failed()
        self._trusted = ~sensor_failed & ~np.isnan(level)
        batch.suspect["level of the well"] = self._spread(sensor_failed & batch.has("leads_station")[own]) == 1
        batch.well_interval = np.array([self._spread(nan_unless(self._trusted, each)) for each in capacity.interval])
        batch.well_newest = self._spread(nan_unless(pumping.on, capacity.newest * pumping.scale))
        batch.well_capacity = np.array([self._spread(each) for each in (capacity.latest, capacity.lasting)])
        batch.well_scale = self._spread(capacity.scale)

    def describe(self) -> None:
        """Sets the wells' own fields. Runs after `find_flow`, since the inflow needs the pumps' flows."""
        fields, pumping, slope, rows = self._batch.fields, self._pumping, self._slope, self._rows
        full = pumping.since_change >= SETTLING + WINDOW
        sure = self._trusted & (full | (slope.error < SURE * np.abs(slope.rise))) & ~np.isnan(slope.rise)
        outflow = self._together.summed(np.where(pumping.on, self._batch.flow[self._chosen], 0))
        # Early in a run the inflow from before it is surer than a small difference of two large flows.
        inflow, measured = np.maximum(slope.rise + outflow, 0), sure & (full | (pumping.running == 0))
        recent = rows.since("inflow.time", measured) < INFLOW_HOLDS + 3 * rows.step / SECOND
        fields["inflow_m3h"] = self._spread(
            3600 * nan_unless(self._trusted & recent, rows.carried("inflow", inflow, measured))
        )
        fields["capacity_m3h"] = self._spread(3600 * np.maximum(self._capacity.latest, 0) * self._capacity.scale)
        fields["pumps_running"] = self._spread(pumping.running)
        self._batch.well_refill = self._spread(self._refill(sure))
        self._spill(sure)
        self._turns()

    def _spread(self, values: Array | Mask) -> Array:
        column = self._batch.unknown.copy()
        column[self._chosen] = values
        return column

    def _what_runs(self) -> Pumping:
        batch, own, rows = self._batch, self._chosen, self._rows
        on, speed = batch.driven[own], np.abs(batch.speed_ratio[own])
        duty = np.where(batch.state[own] == UNKNOWN, -1, np.nan_to_num(speed, nan=1) * on)
        changes = self._together.summed(~(np.abs(duty - rows.previous("duty", duty)) <= CHANGE)) > 0
        by_curve = (batch.has("_curve") & batch.has("_head"))[own]
        scale = np.where(by_curve, flow_at_lift(batch)[own], speed) if by_curve.any() else speed
        return Pumping(
            on=on,
            running=self._together.summed(on),
            changes=changes,
            since_change=rows.since("changed", changes),
            speed=speed,
            on_drive=batch.has("speed")[own],
            scale=scale,
            by_curve=by_curve,
        )

    def _sensor_has_failed(self) -> Mask:
        rows, level, is_reading = self._rows, self._level, self._is_reading
        still = stands_still(rows, self._together, level, is_reading, self._pumping, self._spills)
        return is_stuck(rows, still, self._pumping, self._slope) | is_jumping(rows, level, is_reading)

    def _refill(self, sure: Mask) -> Array:
        """The m³/s by which the well fills faster just after this pump stops than before the next start."""
        rows, pumping, slope = self._rows, self._pumping, self._slope
        at_rest, early = pumping.running == 0, pumping.since_change <= SETTLING + WINDOW / 2
        ran_last = rows.carried("refill.ran_last", pumping.on, ~at_rest) == 1
        first = rows.carried("refill.first", nan_unless(sure, slope.rise), early)
        apart = at_rest & ran_last & sure & (pumping.since_change >= SETTLING + 1.5 * WINDOW)
        excess = rows.previous("refill.excess", nan_unless(apart, first - slope.rise))
        kept = rows.recent("refill.kept", excess, pumping.changes & ~np.isnan(excess), KEPT)
        return nan_unless(~np.isnan(kept[2]), known_median(kept))

    def _spill(self, sure: Mask) -> None:
        """Sets the time to spill, and the same as an outlook that stays far off through ordinary cycles."""
        rows, level, pumping, fields = self._rows, self._level, self._pumping, self._batch.fields
        spill_level, rise = self._wells.spill_level[rows.pump], self._sign * self._slope.rise
        rising = nan_unless(sure & (rise > 2 * self._slope.error), rise)
        time = time_to_spill(self._wells.volume(rows.pump, spill_level) - self._volume, rising)
        time = np.where(self._trusted & self._spills, 0, time)
        fields["time_to_spill_s"] = self._spread(time)
        # A well's pumps start at its high levels, and a tank's stop there.
        more = self._sign * (pumping.running - rows.previous("spill.running", pumping.running)) > 0
        usual_top = np.fmax.reduce(rows.recent("spill.levels", level, more, 8))
        usual_top = np.fmin(usual_top, 0.9 * spill_level)
        in_reserve = ~pumping.on | (pumping.speed < FULL_SPEED)
        flat_out = (self._together.summed(in_reserve) == 0) & (self._sign > 0)
        danger = flat_out | (level > usual_top + HIGH * (spill_level - usual_top))
        known = self._trusted & ~np.isnan(spill_level) & (sure | ~danger | self._spills)
        fields["spill_outlook_s"] = self._spread(nan_unless(known, np.where(danger, np.fmin(time, FAR_OFF), FAR_OFF)))

    def _turns(self) -> None:
        """Sets how unevenly like pumps have led, over the last whole TURNS starts from rest."""
        rows, pumping, like = self._rows, self._pumping, self._wells.like_the_first[self._rows.pump]
        leads = (pumping.running == 1) & (rows.previous("turns.running", pumping.running) == 0)
        block = np.floor((rows.total("turns.count", leads) - 1) / TURNS)
        share = nan_unless(like, rows.last_block_mean("turns.share", nan_unless(leads, pumping.on), block))
        imbalance = 1 - self._together.least(share) / self._together.most(share)
        self._batch.fields["turn_imbalance_pct"] = self._spread(100 * imbalance)

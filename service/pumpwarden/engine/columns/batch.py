"""The columns of one batch, which each stage of the engine adds to."""

from typing import NamedTuple

import numpy as np

from pumpwarden.engine.columns.constants import PumpConstants
from pumpwarden.engine.columns.fields import FieldColumns
from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.rows import Mask, Rows
from pumpwarden.engine.columns.signals import SignalColumns
from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.scaling import Scaling


class Deviation(NamedTuple):
    """One signal against its normal."""

    ratio: Array  # how far it is from that, over what its spread allows
    field: str  # one that has the unit of the next two; empty for the signal's own
    value: Array
    usual: Array


class Batch:
    """Rows, each one pump at one time. NaN is unknown.

    Every working column is declared here, under the module that sets it. It keeps its meaning.
    Reading one that is misspelt, or not yet set, raises AttributeError.
    """

    # timing/conversion.py
    signals: SignalColumns

    # timing/averages.py
    period: Array  # s of which the row is the mean; zero for a sample
    share_running: Array  # the share of that period in which the pump ran, if it ran at all
    part_run: Mask  # that share is under 1

    # state/evidence.py. If it finds a signal outdated, the three modules that follow are run again without it.
    outdated: Mask

    # state/liquid.py
    temperature: Array  # K
    density: Array  # kg/m³
    vapour_pressure: Array  # Pa, absolute
    viscosity: Array  # m²/s; the one to correct the curve for, which is zero for water
    specific_heat: Array  # J/(kg K)
    off_table: Mask  # the temperature is known, and lies outside a table of the liquid
    meter_reading: Array  # m³/s by the pump's own meter, believed or not
    header_flow: Array  # m³/s by the station's meter

    # state/head.py. A head is kept as static + k Q², so that it can be had at any flow, and before the flow is known.
    pressure_rise: Array  # Pa from the suction gauge to the discharge gauge
    suction_static: Array  # m; total suction head at no flow, gauge
    suction_k: Array  # s²/m⁵
    head_static: Array  # m; total head at no flow, from gauges or levels
    head_k: Array  # s²/m⁵
    gauge_head: Array  # m; `head_static` where a discharge gauge gives it
    lift: Array  # m from the suction surface to the discharge level

    # state/power.py
    measured_power: Array  # W at the shaft
    power_noise: Array  # W; the error that comes of a no-load current which is not quite known
    energised: Array  # 1 or 0 by the current, where that alone gives the power
    load: Array  # W; the same, or else the electrical input

    # state/run_state.py
    speed: Array  # the speed signal over the curve's speed, where it is believed
    speed_ratio: Array  # the same, or without a signal 1 while it runs and 0 while it stands
    driven: Mask  # the motor drives the pump
    state: Array  # a position in STATES; the field of this name is unknown to rules during a ramp
    steady: Mask  # it runs, past its start, with no ramp and for the whole of its period
    starts: Mask  # a start is counted at this row

    # state/machine.py
    vibration: dict[str, Array]  # each channel by its name, in m/s if it is a velocity

    # state/on_curve.py
    scaling: Scaling  # from the curve's tables to the present; unknown at rest and at very low speed
    head_doubt: Array  # the standard error that a low speed adds to the head's, as a share
    power_doubt: Array  # the same for power, and for a low load

    # state/wells.py and normal/well.py. They are set only in a batch in which some pump works on a well.
    well_interval: Array  # m³/s; the low end, the middle and the high end of the flow that the level gives
    well_newest: Array  # m³/s by the measurement that is under way, or else by the last
    well_capacity: Array  # the median of its last three measurements and of its last five, as shares of the next
    well_scale: Array  # m³/s by its curve at the last measurement, or without one its speed ratio
    well_refill: Array  # m³/s by which the well fills faster just after this pump has stopped
    well_leak: Array  # m³/s that flow back through it while it stands

    # state/flow.py
    metered_flow: Array  # m³/s; the meter's reading where it is believed
    flow: Array  # m³/s; that, or else the estimate
    flow_low: Array  # m³/s; the ends of its 90% interval
    flow_high: Array
    flow_note: Array  # a position in NOTES: why the flow is unknown, or its interval wide
    flow_just_read: Array  # m³/s by a meter that serves this pump alone, at the very time of its reading
    misfit: Array  # standard errors between head and power, where the flow is estimated from both
    header_share: Array  # m³/s; its part of what the station's meter shows, while the station runs steadily
    header_mismatch: Array  # standard errors between that meter and the sum of the pumps' own estimates
    others_running: Array  # how many other pumps on its header meter are not stopped

    # state/operating_point.py
    suction_head: Array  # m; total suction head at the present flow, gauge
    apparent_efficiency: Array  # hydraulic over shaft power as the readings have it, which may be over 1

    # normal/second_opinion.py. If it sets any of these, the flow and the operating point are found again.
    head_factor: Array  # the baseline's head over the curve's, where the estimate is to use it
    power_factor: Array  # the same for power

    def __init__(self, fleet: Fleet, rows: Rows, time: Array) -> None:
        self.fleet, self.rows = fleet, rows
        self.time = time  # µs
        self.unknown = np.full(rows.count, np.nan)
        self.pump = PumpConstants(fleet, rows.pump)
        self.fields = FieldColumns(self.pump, self.unknown)
        self.signals = SignalColumns({}, self.unknown)
        self.has_wells = False
        self.head_factor = self.power_factor = self.unknown
        self.moment = np.arange(rows.count)  # equal for the rows of one station at one time
        self.unusual: dict[str, Deviation] = {}  # by a signal's column
        self.suspect: dict[str, Mask] = {}  # where a signal, or a set of them put into words, cannot be right
        self.unjudged: dict[str, Mask] = {}  # where an obstacle keeps a rule from being judged
        self._has: dict[str, Mask] = {}

    def has(self, name: str) -> Mask:
        """Where the pump has this fact of plant/facts.py, or can know this field or step of plant/fields.py."""
        if name not in self._has:
            self._has[name] = self.fleet.has(name)[self.rows.pump]
        return self._has[name]

    def any_has(self, name: str) -> bool:
        """Whether any pump of the plant has it. Work that none needs is skipped."""
        return self.fleet.any_has(name)

    def first_known(self, *columns: Array) -> Array:
        """In each row, the value of the first of these columns that is known there."""
        result = self.unknown
        for column in columns:
            if column is not self.unknown:
                result = column if result is self.unknown else np.where(np.isnan(result), column, result)
        return result

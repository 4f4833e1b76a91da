"""What keeps a running pump's rules from being judged, although its signals arrive."""

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.state.flow import NO_CYCLE, NO_FIT, OFF_CURVE, VAGUE
from pumpwarden.hydraulics import Array
from pumpwarden.plant.fields import OBSTACLES

NO_OBSTACLE, OFF_TABLE, TOO_VISCOUS, TOO_SLOW, FLOW_UNTOLD, OFF_RANGE, NOT_CYCLING = map(float, range(len(OBSTACLES)))
FIRST_RUN = 3600.0  # s that a run may last before its well is expected to have measured it


def find_obstacles(batch: Batch) -> None:
    """Sets the field `obstacle` to the first that applies. Runs after `operating_point`."""
    fields, scaling, has_curve = batch.fields, batch.scaling, batch.has("curve")
    mass_without_density = np.isnan(batch.meter_reading) & ~np.isnan(batch.signals["flow"] + batch.temperature)
    on_curve = has_curve & ~np.isnan(scaling.speed_ratio)
    no_npshr = batch.has("npshr_m") & np.isnan(fields["npshr_m"]) & ~np.isnan(batch.flow * scaling.flow)
    obstacles = {
        OFF_TABLE: batch.off_table | mass_without_density,
        TOO_VISCOUS: on_curve & np.isnan(scaling.flow) & ~np.isnan(batch.viscosity),
        TOO_SLOW: has_curve & ~on_curve & ~np.isnan(batch.speed_ratio),
        FLOW_UNTOLD: (batch.flow_note == VAGUE) | (batch.flow_note == NO_FIT),
        OFF_RANGE: (fields["note"] == OFF_CURVE) | no_npshr,
        NOT_CYCLING: (batch.flow_note == NO_CYCLE) & (_running_for(batch) > FIRST_RUN),
    }
    fields["obstacle"] = np.select(list(obstacles.values()), list(obstacles), NO_OBSTACLE) * batch.driven


def _running_for(batch: Batch) -> Array:
    return batch.rows.lasted("well.run", batch.driven) if batch.has_wells else batch.unknown

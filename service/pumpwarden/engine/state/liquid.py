"""The liquid's properties at its temperature, and the meters' readings as volumes."""

from collections.abc import Callable

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.hydraulics import ZERO_CELSIUS, Array
from pumpwarden.plant.liquids import Liquid


def measure_liquid(batch: Batch) -> None:
    """Sets the temperature, the properties that follow from it, and the volume flows that the meters read."""
    batch.temperature = batch.signals.or_fixed("temperature", batch.pump.temperature)
    batch.density = _property(batch, "density")
    batch.vapour_pressure = _property(batch, "vapour_pressure")
    if batch.any_has("saturated") and "vessel_pressure" in batch.signals:  # a gauge tells it better than a thermometer
        on_surface = batch.signals["vessel_pressure"] + batch.fleet.plant.atmosphere
        batch.vapour_pressure = np.where(
            batch.has("saturated") & batch.has("vessel_pressure"), on_surface, batch.vapour_pressure
        )
    batch.viscosity = _property(batch, "viscosity_to_correct")
    batch.specific_heat = _property(batch, "specific_heat")
    batch.off_table = (batch.temperature < batch.pump.coldest_known) | (batch.temperature > batch.pump.hottest_known)
    batch.meter_reading, batch.header_flow = _volume_flow(batch, "flow"), _volume_flow(batch, "station_flow")
    batch.fields["temperature_c"] = batch.temperature - ZERO_CELSIUS
    if "temperature" in batch.signals:
        batch.fields["measured_temperature_c"] = batch.signals["temperature"] - ZERO_CELSIUS


def for_each_liquid(batch: Batch, formula: Callable[[Liquid, Array], Array], argument: Array) -> Array:
    """Applies a formula to each row's argument, with that row's liquid."""
    liquids = batch.fleet.liquids
    if len(liquids) == 1:
        return formula(liquids[0], argument)
    result = np.empty(len(argument))
    for number in np.unique(batch.pump.liquid).tolist():
        rows = batch.pump.liquid == number
        result[rows] = formula(liquids[number], argument[rows])
    return result


def _property(batch: Batch, name: str) -> Array:
    if "temperature" in batch.signals:
        return for_each_liquid(batch, lambda liquid, at: getattr(liquid, name)(at), batch.temperature)
    return batch.pump.gathered(name, lambda pump: getattr(pump.design.liquid, name)(pump.design.unmeasured_temperature))


def _volume_flow(batch: Batch, signal: str) -> Array:
    meter = batch.signals.column(signal)
    return meter.value if meter.is_mass is None else np.where(meter.is_mass, meter.value / batch.density, meter.value)

"""One pump's figures for one day of the site's calendar."""

from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo

from pumpwarden.times import SECOND


@dataclass(frozen=True, slots=True)
class Day:
    """A pump, the start of a day, and that day's figures by name."""

    pump: str
    start: int  # µs, at local midnight
    figures: dict[str, float]  # by the names in FIGURES; one that is unknown is left out


def midnight(day: date, zone: tzinfo) -> int:
    """When a local day starts, in µs."""
    return round(datetime.combine(day, time(), zone).timestamp()) * SECOND


# Together they make up run_h.
REGIONS = {
    "under_min_flow_h": "Hours run under the minimum flow",
    "left_h": "Hours run over the minimum flow, but left of the preferred region",
    "preferred_h": "Hours run in the preferred region",
    "right_h": "Hours run right of the preferred region",
    "unknown_region_h": "Hours run while starting, or at an unknown place on the curve",
}

# These add up over days and pumps.
SUMS = {
    "watched_h": "Hours that readings cover",
    "run_h": "Hours starting or running",
    "starts": "Starts",
    **REGIONS,
    "estimated_flow_h": "Hours run with a flow that is not from the pump's own meter",
    "npsh_short_h": "Hours run with less NPSH available than the NPSH with margin",
    "volume_m3": "Volume pumped",
    "energy_kwh": "Energy: electrical where that is measured, else at the shaft",
    "electrical_kwh": "The part of that which is measured electrical input",
    "shaft_kwh": "The rest, at the shaft: measured, or else from the curve",
    "paired_volume_m3": "Volume pumped while the power was known too",
    "paired_energy_kwh": "Energy used while the flow was known too",
    "off_bep_kwh": "Energy lost because the curve's efficiency at the flow is under its best",
    "wear_kwh": "Energy lost because efficiency is under its baseline",
    "energy_cost": "energy_kwh at site.energy_price",
    "off_bep_cost": "off_bep_kwh at that price",
    "wear_cost": "wear_kwh at that price",
    "head_deficit_h": "Hours run with a known head deficit",
}

# Means over the running time in which each was known.
MEANS = {
    "bep_pct": "Mean flow as a share of BEP flow",
    "head_deficit_pct": "Mean head lost against the baseline, while there is flow and no cavitation",
    "efficiency_loss_pct": "Mean share of the baseline's efficiency that is lost, likewise",
    "vibration_mms": "Mean of the highest vibration channel",
    "vibration_ratio": "Mean vibration over its baseline",
}

# Name, ending in its unit, and meaning.
FIGURES: dict[str, str] = SUMS | MEANS | {"specific_energy_kwh_m3": "paired_energy_kwh over paired_volume_m3"}

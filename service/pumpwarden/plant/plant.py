"""A plant file, loaded and checked."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.scaling import ScaledCurve
from pumpwarden.plant.calibration import Fit
from pumpwarden.plant.channels import Channel
from pumpwarden.plant.design import Design
from pumpwarden.plant.facts import OTHER
from pumpwarden.plant.rules.rule import RuleSet, title_from
from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.plant.settings.signals import Waveform
from pumpwarden.plant.settings.site import Site
from pumpwarden.plant.tags import Tag
from pumpwarden.plant.well import Well


@dataclass(frozen=True, eq=False, slots=True)
class Pump:
    """One pump, with its signals tied to tags."""

    name: str
    index: int  # its position in Plant.pumps, by which points refer to it
    design: Design
    channels: tuple[Channel, ...]
    facts: frozenset[str]  # its signals and what its design gives, in the words of plant/facts.py
    rules: RuleSet
    station: str | None = None
    fit: Fit | None = None
    waveforms: tuple[Waveform, ...] = ()  # with {pump} filled in

    @property
    def curve(self) -> Curve | None:
        """The maker's curve, corrected by the calibration if there is one."""
        curve = self.design.curve
        return self.fit.applied_to(curve) if self.fit and curve else curve

    @property
    def meter_after(self) -> str:
        """What lies between the pump and its meter, or else its station's meter; empty if nothing does."""
        after = {each.column: each.conversion.after for each in self.channels}
        return after.get("flow", after.get("station_flow", ""))

    def curve_at(self, speed_ratio: Array | float = 1.0, temperature: float = math.nan) -> ScaledCurve | None:
        """That curve at a speed, and on its liquid at a temperature in K, or else at the design's.

        None without a curve, and where the liquid's viscosity cannot be corrected for.
        """
        curve, scaling = self.curve, self.design.scaling(speed_ratio, temperature)
        return ScaledCurve(curve, scaling) if curve and np.isfinite(scaling.viscous_flow).any() else None


@dataclass(frozen=True, eq=False)
class Station:
    """Pumps that work together."""

    name: str
    arrangement: str  # parallel or series
    pumps: tuple[int, ...]
    metered: bool  # it has a header flow meter
    well: Well | None = None


@dataclass(frozen=True, eq=False)
class Plant:
    """All that a plant file describes."""

    path: Path
    settings: PlantSettings  # without pumps and stations, which stand below
    atmosphere: float  # Pa
    pumps: tuple[Pump, ...]
    stations: Mapping[str, Station]
    tags: tuple[Tag, ...]
    rules: RuleSet  # the site's
    share: str = ""  # which part of the plant file this is, if not all
    warnings: tuple[str, ...] = ()

    @property
    def site(self) -> Site:
        return self.settings.site

    @cached_property
    def by_name(self) -> Mapping[str, Pump]:
        return {pump.name: pump for pump in self.pumps}

    @cached_property
    def other_signals(self) -> Mapping[str, str]:
        """The unit of each further signal, by its name."""
        channels = (each for pump in self.pumps if "other" in pump.facts for each in pump.channels)
        found = {each.column: self.tags[each.tag].unit_name for each in channels if each.column.startswith(OTHER)}
        return {column.removeprefix(OTHER): unit for column, unit in sorted(found.items())}

    def title_of(self, pump: str, rule: str) -> str:
        """What people read for a rule, even if it or the pump has left the plant file."""
        rules = self.by_name[pump].rules if pump in self.by_name else self.rules
        return rules[rule].title if rule in rules else title_from(rule)

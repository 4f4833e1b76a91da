"""Loads a plant file into one checked Plant."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pumpwarden.errors import suggestion
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.hydraulics.head import atmospheric_pressure
from pumpwarden.plant.calibration import Fit, load_calibration
from pumpwarden.plant.channels import Channel, Wiring
from pumpwarden.plant.curves.load import load_curve, warnings_of
from pumpwarden.plant.design import Design
from pumpwarden.plant.document import Map, Misplaced, at, checked, merged, placed
from pumpwarden.plant.facts import OTHER
from pumpwarden.plant.fields import missing
from pumpwarden.plant.files import read_plant_files
from pumpwarden.plant.limits import Rating, limits_of
from pumpwarden.plant.liquids import WATER, load_liquid
from pumpwarden.plant.plant import Plant, Pump, Station
from pumpwarden.plant.resolution import resolved_flows
from pumpwarden.plant.rules.rule import RuleSet, built_in_rules, with_changes, with_file
from pumpwarden.plant.servers import unserved_tags
from pumpwarden.plant.settings.fields import KeyProblem
from pumpwarden.plant.settings.liquid import LiquidSettings
from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.plant.settings.pump import ModelSettings, PumpSettings, StationSettings
from pumpwarden.plant.settings.signals import Signals
from pumpwarden.plant.share import pumps_in_share
from pumpwarden.plant.well import Well


def load_plant(
    path: Path, *, calibration: Path | None = None, share: str = "", offline: bool = False, as_made: bool = False
) -> Plant:
    """Reads and checks a plant file, with the files that it includes. Raises InputError.

    `offline` lets it load without the secrets of its live sources and outputs.
    `as_made` leaves out the calibration that the plant file names, which need not exist yet.
    """
    warnings: list[str] = []
    top = read_plant_files(path, offline=offline, warnings=warnings)
    if as_made:
        top.pop("calibration", None)
    with placed(top, path):
        plant = _Loader(path, top).plant(calibration, share)
    return replace(plant, warnings=(*warnings, *plant.warnings, *unserved_tags(plant.settings, plant.tags)))


def _facts_of(design: Design, channels: Mapping[str, Channel], of_station: set[str]) -> frozenset[str]:
    """What a pump's design, signals and station give it, in the words of plant/facts.py."""
    facts = design.facts(measures_temperature="temperature" in channels) | of_station
    facts |= {column.partition(".")[0] for column in channels}
    facts |= {column for column in channels if column.startswith(OTHER)}
    if (meter := channels.get("flow") or channels.get("station_flow")) and not meter.conversion.after:
        facts |= {"direct_flow"}
    gauged = "curve.bep" in facts and not missing("_gauge_head", facts)
    if {"flow", "direct_flow"} <= facts and not gauged and not facts & {"well", "displacement"}:
        facts |= {"flow_without_gauges"}
    return facts


class _Loader:
    """Checks a plant file's sections, and builds its pumps and stations."""

    def __init__(self, path: Path, top: Map) -> None:
        self.path, self.top = path, top
        apart = ("liquids", "models", "defaults", "pumps", "stations")  # checked one by one, each beside its own file
        self.settings = checked(PlantSettings, {key: top[key] for key in top if key not in apart}, path.parent)
        site = self.settings.site
        self.atmosphere = site.atmosphere or atmospheric_pressure(site.elevation)
        self.wiring = Wiring(self.atmosphere, site)
        self.warnings = [
            f'mqtt.topics: the * in "{topic}" is no wildcard in MQTT; write + for one level, or # for all the rest'
            for topic in self.settings.mqtt.topics
            if "*" in topic
        ]
        self.liquids = {"water": WATER} | self._each("liquids", LiquidSettings, load_liquid)
        self.models: dict[str, ModelSettings] = self._each("models", ModelSettings)
        self.stations: dict[str, StationSettings] = self._each("stations", StationSettings)
        self.wells: dict[str, Well | None] = {}
        for name, station in self.stations.items():
            with at("stations", name):
                self.wells[name] = Well.of(station)
        self.curve = cache(self._curve)
        self.rules, self.others = built_in_rules(), self._other_signals()
        if self.settings.influxdb:
            with at("influxdb", "fields"):
                self.settings.influxdb.check_fields(self.others)
        if site.clear_on_stop:
            self.rules = {name: rule.clearing_on_stop() for name, rule in self.rules.items()}
        for file in self.settings.rule_files:
            self.rules = with_file(self.rules, Path(file), self.others)
        with at("rules"):
            self.rules = with_changes(self.rules, self.settings.rules, "in the plant file for the site", self.others)
        self.model_rules = {}
        for name, model in self.models.items():
            with at("models", name, "rules"):
                self.model_rules[name] = with_changes(
                    self.rules, model.rules, f"in the plant file for model {name}", self.others
                )
            with at("models", name, "curve" if model.curve is not None else "duty"):
                curve = self.curve(name, None, any_trim=True)
            if curve and model.min_flow and model.min_flow >= curve.last_flow:
                raise Misplaced(("models", name, "min_flow"), "is past the end of the curve; check its number and unit")
        # Pumps differ mostly in their tags, so each other part is checked once for all that share it.
        self._designs: dict[str, Design] = {}
        self._signals: dict[int, tuple[Any, Signals]] = {}
        self._rule_sets: dict[tuple[str | None, str], RuleSet] = {}
        self._softened: dict[tuple[int, tuple[str, ...]], RuleSet] = {}
        self._facts: dict[frozenset[str], frozenset[str]] = {}  # so that equal sets are one object

    def _section(self, key: str) -> Map:
        section = self.top.get(key, Map())
        if not isinstance(section, Map):
            raise Misplaced((key,), "expected names, each with its keys under it")
        for name in section:
            if key != "defaults" and (not name.strip() or len(name) > 200 or re.search(r"[\x00-\x1f\x7f]", name)):
                raise Misplaced((key, name), "a name needs 1 to 200 characters, without tabs or line breaks")
        return section

    def _other_signals(self) -> frozenset[str]:
        """The names of all further signals. Rules may read them, and are checked before any pump is."""
        owners: list[Any] = [self._section("defaults"), *self._section("pumps").values()]
        for key in ("signals", "other"):
            owners = [each.get(key) for each in owners if isinstance(each, Map)]
        return frozenset(name for each in owners if isinstance(each, Map) for name in each)

    def _each(self, key: str, model: Any, build: Callable[[str, Any], Any] = lambda _, given: given) -> dict[str, Any]:
        section, built = self._section(key), {}
        for name, given in section.items():
            with at(key, name):
                built[name] = build(name, checked(model, given, section.places[name][0].parent))
        return built

    def plant(self, calibration: Path | None, share: str) -> Plant:
        section, defaults = self._section("pumps"), self._section("defaults")
        if not section:
            raise Misplaced(("pumps",), "no pump is defined; add one, or start from: pumpwarden init")
        for name in section.keys() & {"signals", "motor"}:
            if isinstance(section[name], Map) and section[name].keys() - PumpSettings.model_fields.keys():
                raise Misplaced(("pumps", name), "stands where a pump's name does; indent it under its pump")
        station_of = self._membership(section)
        chosen = pumps_in_share(share, station_of) if share else station_of
        calibration = calibration or self.settings.calibration
        fits = load_calibration(calibration) if calibration else {}
        self.warnings += [f"{calibration}: no pump {name} in the plant file" for name in fits if name not in section]
        pumps: list[Pump] = []
        for name in filter(chosen.__contains__, section):
            given = section[name] = merged(defaults, Map() if section[name] is None else section[name])
            pumps.append(self._pump(name, len(pumps), given, station_of[name], fits.get(name)))
        index = {pump.name: pump.index for pump in pumps}
        stations = {
            name: Station(
                name,
                given.arrangement,
                tuple(index[pump] for pump in given.pumps),
                bool(given.signals.flow),
                self.wells[name],
            )
            for name, given in self.stations.items()
            if given.pumps[0] in index
        }
        tags = tuple(self.wiring.tags)
        return Plant(
            path=self.path,
            settings=self.settings,
            atmosphere=self.atmosphere,
            pumps=tuple(pumps),
            stations=stations,
            tags=tags,
            rules=self.rules,
            share=share,
            warnings=tuple(self.warnings),
        )

    def _membership(self, pumps: Map) -> dict[str, str | None]:
        station_of: dict[str, str | None] = dict.fromkeys(pumps)
        for station, given in self.stations.items():
            for pump in given.pumps:
                with at("stations", station, "pumps"):
                    if pump not in pumps:
                        raise ValueError(f'no pump "{pump}"; {suggestion(pump, pumps)}')
                    if station_of[pump]:
                        raise ValueError(f'"{pump}" is already in {station_of[pump]}; a pump has one station')
                station_of[pump] = station
        return station_of

    def _pump(self, name: str, index: int, given: Any, station: str | None, fit: Fit | None) -> Pump:
        with at("pumps", name):
            if not isinstance(given, Map):
                raise ValueError("expected keys with values, such as model and signals")
            design = self._design(given)
            rules = self._with_estimates(self._rules(given), design)
            with at("signals"):
                signals = self._checked_signals(given.get("signals"))
                channels = {channel.column: channel for channel in self.wiring.channels(signals, name, design)}
        suction, discharge = signals.suction_pressure, signals.discharge_pressure
        if suction and discharge and suction.tag == discharge.tag:
            self.warnings.append(f"{name}: its suction and discharge pressures have the same tag; correct one of them")
        if station:
            with at("stations", station, "signals"):
                channels = {each.column: each for each in self._of_station(station, name, design)} | channels
        if fit and not (design.curve and (fit.curve is None or fit.curve.matches(design.curve))):
            self.warnings.append(f"{name}: its curve has changed since calibration, which is left out; calibrate again")
            fit = None
        facts = _facts_of(design, channels, self._station_facts(name, station))
        waveforms = tuple(
            each.model_copy(update={"tag": each.tag.replace("{pump}", name)}) for each in signals.waveform or ()
        )
        pump = Pump(name, index, design, tuple(channels.values()), facts, rules, station, fit, waveforms)
        facts |= resolved_flows(pump)
        return replace(pump, facts=self._facts.setdefault(facts, facts))

    def _with_estimates(self, rules: RuleSet, design: Design) -> RuleSet:
        """Softens the rules whose limits are only estimates for this design."""
        soft = tuple(name for name, rule in rules.items() if rule.softer_if and design.limit(rule.softer_if) == 1)
        if (key := (id(rules), soft)) not in self._softened:
            self._softened[key] = {**rules, **{name: rules[name].softened() for name in soft}} if soft else rules
        return self._softened[key]

    def _station_facts(self, pump: str, station: str | None) -> set[str]:
        """The facts of how a pump works with others."""
        given = self.stations.get(station or "")
        if not given:
            return set()
        facts = {
            f"in_{given.arrangement}": given.arrangement == "series" or len(given.pumps) > 1,
            "leads_station": pump == given.pumps[0],
            "well": given.well,
            "well.spill_level": given.well and given.well.spill_level is not None,
            "alternating": given.well and given.well.alternating and len(given.pumps) > 1,
        }
        return {name for name, holds in facts.items() if holds}

    def _of_station(self, station: str, pump: str, design: Design) -> Iterator[Channel]:
        given = self.stations[station]
        for channel in self.wiring.channels(given.signals, pump, design):
            column = channel.column
            if column == "flow":
                yield replace(channel, column="station_flow")
            elif given.arrangement == "parallel" or column == "temperature":
                yield channel
            elif pump == given.pumps[-1 if column.startswith("discharge") else 0]:
                yield channel  # in series, only the ends see the station's suction and discharge

    def _checked_signals(self, given: Any) -> Signals:
        if id(given) in self._signals:
            return self._signals[id(given)][1]
        signals = checked(Signals, given, self.path.parent)
        if given is self._section("defaults").get("signals"):
            self._signals[id(given)] = given, signals
        return signals

    def _rules(self, given: Map) -> RuleSet:
        model, changes = given.get("model"), given.get("rules") or {}
        if (key := (model, repr(changes))) not in self._rule_sets:
            settings = checked(PumpSettings, {"rules": changes}, self.path.parent).rules
            with at("rules"):
                base = self.model_rules[model] if model else self.rules
                self._rule_sets[key] = with_changes(base, settings, "in the plant file for this pump", self.others)
        return self._rule_sets[key]

    def _design(self, given: Map) -> Design:
        fixed = {key: value for key, value in given.items() if key not in ("signals", "rules") and value is not None}
        if (key := repr(fixed)) not in self._designs:
            pump = checked(PumpSettings, fixed, self.path.parent)
            for kind, name, known in (("model", pump.model, self.models), ("liquid", pump.liquid, self.liquids)):
                if name is not None and name not in known:
                    raise KeyProblem(kind, f'no {kind} "{name}"; {suggestion(name, known)}')
            model, liquid = self.models[pump.model] if pump.model else None, self.liquids[pump.liquid]
            with at("impeller"):
                curve = self.curve(pump.model, pump.impeller) if pump.model else None
            self.warnings += [w for note in warnings_of(curve) if (w := f"{pump.model}: {note}") not in self.warnings]
            rating = Rating.of(curve, model) if curve and model and math.isfinite(curve.bep_flow) else Rating()
            limits = limits_of(pump, model, curve, rating, liquid)
            self._designs[key] = Design(pump, model, curve, rating, liquid, limits)
        return self._designs[key]

    def _curve(self, name: str, impeller: float | None, any_trim: bool = False) -> Curve | None:
        model = self.models[name]
        if model.curve is None and model.duty is None:
            return None
        return load_curve(
            model.curve,
            model.duty,
            speed=model.speed,
            stages=model.stages,
            double_suction=model.double_suction,
            curve_impeller=model.curve_impeller,
            impeller=impeller,
            any_trim=any_trim,
        )

"""Completes a YAML example to a whole plant file, and loads it. Nothing that it names is connected to."""

import re

import yaml

from pumpwarden.plant.calibration import load_calibration
from pumpwarden.plant.document import read_yaml
from pumpwarden.plant.load import load_plant
from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.plant.settings.pump import ModelSettings, PumpSettings, StationSettings
from pumpwarden.plant.settings.signals import Signals
from tests.examples.props import provide
from tests.plants import MODEL
from tests.web.serving import hashed

# The keys that an example may start with, and where in a plant file they stand.
_PLACES = (
    (PlantSettings, ()),
    (ModelSettings, ("models", "example")),
    (PumpSettings, ("pumps", "P-101")),
    (Signals, ("pumps", "P-101", "signals")),
    (StationSettings, ("stations", "east")),
)


def variables_of(text):
    """A value for each environment variable that an example reads."""
    return {name: _value_of(name) for name in re.findall(r"\$\{(\w+)", text) if name != "file"}


def _value_of(name):
    if "HASH" in name:
        return hashed()
    if "URL" in name:
        return f"{'https' if re.search('HEARTBEAT|HOOK', name) else 'jsons'}://example.invalid/{name}"
    return f"a-value-for-{name.lower()}-0123456789"


def load_example(text, folder):
    """The plant that the example is, or is a part of. None for a calibration file."""
    given, path = yaml.load(text, yaml.BaseLoader), folder / "example.yaml"
    if "format" in given:
        path.write_text(text, encoding="utf-8")
        assert load_calibration(path)
        return None
    _provide_files(given, folder)
    place = next((place for keys, place in _PLACES if given.keys() <= _keys_of(keys)), None)
    if place is None:
        assert all("message" in rule for rule in given.values()), "its keys fit no part of a plant file, and no rule"
        place = ("rules",)
    for key in reversed(place):
        given = {key: given}
    _complete(given)
    # The example's own text goes through the reader too, since quotes and brackets are lost in `given`.
    path.write_text(text, encoding="utf-8")
    whole = yaml.load(text, yaml.BaseLoader) == given
    if not whole:
        read_yaml(path)
        path.write_text(re.sub(r"'(null|~|)'(?=\n)", "null", yaml.safe_dump(given, sort_keys=False)), encoding="utf-8")
    return load_plant(path)


def _keys_of(section):
    return {field.alias or name for name, field in section.model_fields.items()}


def _provide_files(node, folder, key=""):
    if isinstance(node, dict):
        for name, item in node.items():
            _provide_files(item, folder, name)
    elif isinstance(node, list):
        for item in node:
            _provide_files(item, folder, key)
    elif named := re.fullmatch(r"(?:\$\{file:)?([\w-]+\.\w+)\}?", node):
        provide(folder / named[1], key)


def _complete(plant):
    """Adds the pumps and models that the example takes for granted, and what they cannot do without."""
    pumps = plant.get("pumps", {})
    for station in plant.get("stations", {}).values():
        pumps |= {name: {} for name in station.setdefault("pumps", ["P-101"]) if name not in pumps}
    if not pumps and "include" not in plant:
        pumps = {"P-101": {}} | {f"P-{name}": _pump_of(name, model) for name, model in plant.get("models", {}).items()}
    if pumps:
        plant["pumps"] = pumps
    for pump in (*pumps.values(), plant.get("defaults")):
        if pump and "model" in pump:
            plant.setdefault("models", {}).setdefault(pump["model"], {})
    for model in plant.get("models", {}).values():
        model.setdefault("speed", MODEL["speed"])
        if not model.keys() & {"curve", "duty", "displacement"}:
            model["curve"] = MODEL["curve"]


def _pump_of(name, model):
    trims = [key for key in model.get("curve", ()) if re.fullmatch(r"[\d.]+ (mm|in)", key)]
    return {"model": name} | ({"impeller": trims[-1]} if trims else {})

"""A broker that is named on the command line."""

from pathlib import Path

from pumpwarden.errors import InputError
from pumpwarden.plant.document import Misplaced, at, checked, placed
from pumpwarden.plant.files import read_plant_files
from pumpwarden.plant.settings.mqtt import Mqtt


def broker_named(source: str) -> Mqtt:
    """The broker at a URL, or that of a plant file, of which only the `mqtt` section has to be complete."""
    if "://" in source:
        try:
            return checked(Mqtt, {"url": source}, Path())
        except Misplaced as error:
            raise InputError(f"the broker's URL: {error}") from None
    path = Path(source)
    top = read_plant_files(path, offline=True)
    if "mqtt" not in top:  # perhaps for want of its password, which must not lead to the default broker
        top = read_plant_files(path, offline=False)
    folder = top.places["mqtt"][0].parent if "mqtt" in top else path.parent
    with placed(top, path), at("mqtt"):
        return checked(Mqtt, top.get("mqtt"), folder)

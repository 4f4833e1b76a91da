"""Finds the daemon's address in a plant file, without loading the plant or needing any of its secrets."""

from itertools import filterfalse
from pathlib import Path

from pumpwarden.plant.document import Map, at, checked, placed, read_yaml, with_variables
from pumpwarden.plant.files import is_pump_list, matching
from pumpwarden.plant.settings.web import Web


def web_address(path: Path) -> Web:
    """The `web` section with only `listen` and `tls`. Raises InputError."""
    files = [path]
    for file in files:
        top = read_yaml(file)
        with placed(top, file):
            if given := top.get("web"):
                if isinstance(given, Map):
                    for key in given.keys() & Web.model_fields.keys() - {"listen", "tls"}:
                        del given[key]
                with at("web"):
                    return checked(Web, with_variables(given, file.parent), path.parent)
            top["include"] = with_variables(top.get("include") or [], file.parent, ("include",))
            included = filterfalse(is_pump_list, matching(top, "include", file))
            files += [each for each in included if not any(map(each.samefile, files))]
    return Web()

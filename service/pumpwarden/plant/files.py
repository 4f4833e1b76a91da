"""Joins a plant file with those that it includes."""

import glob
import re
from pathlib import Path
from typing import Any

from pumpwarden.errors import InputError
from pumpwarden.plant.document import Map, Misplaced, placed, read_yaml, with_variables
from pumpwarden.plant.lists.join import join_lists
from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.tables.text import read_text

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_LIVE_ONLY = ("mqtt", "opcua", "modbus", "influxdb", "web", "notify")
_BY_NAME = ("liquids", "models", "pumps", "stations", "rules")


def read_plant_files(path: Path, *, offline: bool, warnings: list[str] | None = None) -> Map:
    """With `offline`, a section that only the daemon uses is left out if its secrets are not at hand."""
    lists: list[Path] = []
    top = _read_yaml_files(path, offline, (), lists)
    join_lists(top, lists, [] if warnings is None else warnings)
    return top


def is_pump_list(path: Path) -> bool:
    """Whether an included file is a table. One that ends in .txt may also be YAML."""
    if path.suffix.lower() == ".txt":
        return not re.search(rf"^({'|'.join(PlantSettings.model_fields)}):", read_text(path), re.MULTILINE)
    return path.suffix.lower() in _TABLES


def _read_yaml_files(path: Path, offline: bool, within: tuple[Path, ...], lists: list[Path]) -> Map:
    """Joins the YAML files, and adds the pump lists that they include to `lists`."""
    top = read_yaml(path)
    with placed(top, path):
        for key in list(top):
            try:
                top[key] = with_variables(top[key], path.parent, (key,))
            except Misplaced:
                if not (offline and key in _LIVE_ONLY):
                    raise
                top[key] = None
            if top[key] is None:
                del top[key]
        if "rule_files" in top:
            top["rule_files"] = [str(file) for file in matching(top, "rule_files", path)]
        for file in matching(top, "include", path):
            if file.resolve() in (*within, path.resolve()):
                raise Misplaced(("include",), f"{file} includes itself; narrow the pattern or remove the entry")
            if is_pump_list(file):
                lists.append(file)
            else:
                _join(top, _read_yaml_files(file, offline, (*within, path.resolve()), lists))
    top.pop("include", None)
    return top


def matching(top: Map, key: str, path: Path) -> list[Path]:
    given: Any = top.get(key, [])
    files = []
    for pattern in given if isinstance(given, list) else [given]:
        if not isinstance(pattern, str):
            raise Misplaced((key,), "expected a file name, or a list of them")
        plain = pattern.replace("\\", "/")
        found = [plain] if (path.parent / plain).is_file() else sorted(glob.glob(plain, root_dir=path.parent))
        if not found:
            raise Misplaced((key,), f'no file matches "{pattern}"; paths are relative to {path.name}')
        files += [path.parent / name for name in found if not Path(name).name.startswith("~$")]  # Excel's lock files
    return files


def _join(top: Map, other: Map) -> None:
    for key, value in other.items():
        if key not in top:
            top.put(key, value, other.places[key])
        elif key == "rule_files":
            top[key] += value
        elif key in _BY_NAME and isinstance(value, Map) and isinstance(top[key], Map):
            for name, item in value.items():
                _refuse_twice(top[key], value, name, f"{key}.{name}")
                top[key].put(name, item, value.places[name])
        else:
            _refuse_twice(top, other, key, key)


def _refuse_twice(first: Map, second: Map, key: str, path: str) -> None:
    if key in first:
        here, there = (":".join(map(str, section.places[key])) for section in (second, first))
        raise InputError(f"{here}: {path}: is also at {there}; keep one of them")

"""Joins a plant file with those that it includes."""

import glob
import re
from pathlib import Path
from typing import Any

from pumpwarden.errors import InputError
from pumpwarden.plant.document import Map, Misplaced, checked, placed, read_yaml, with_variables
from pumpwarden.plant.lists.join import join_lists
from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.tables.text import read_text

_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_SOURCES = ("mqtt", "opcua", "modbus")
_OUTPUTS = ("influxdb", "web", "notify")
_BY_NAME = ("liquids", "models", "pumps", "stations", "rules")


def read_plant_files(path: Path, *, offline: bool, warnings: list[str] | None = None) -> Map:
    """A plant file's keys, joined with those of the files and pump lists that it includes.

    With `offline`, a section that only the daemon uses is left out if its secrets are not at hand.
    """
    reader = _Reader(_SOURCES + _OUTPUTS if offline else ())
    top = reader.read(path)
    if reader.left_out.intersection(_SOURCES):  # the servers that remain would seem to be all the sources
        top.pop("opcua", None)
        top.pop("modbus", None)
    join_lists(top, reader.lists, [] if warnings is None else warnings)
    return top


def read_sources(path: Path) -> PlantSettings:
    """The live sources of a plant file, whose pumps and outputs need not be complete. Raises InputError."""
    top = _Reader(_OUTPUTS).read(path)
    with placed(top, path):
        return checked(PlantSettings, {key: top[key] for key in _SOURCES if key in top}, path.parent)


def is_pump_list(path: Path) -> bool:
    """Whether an included file is a table. One that ends in .txt may also be YAML."""
    if path.suffix.lower() == ".txt":
        return not re.search(rf"^({'|'.join(PlantSettings.model_fields)}):", read_text(path), re.MULTILINE)
    return path.suffix.lower() in _TABLES


class _Reader:
    """Joins the YAML files, and notes the pump lists that they include."""

    def __init__(self, optional: tuple[str, ...]) -> None:
        """An `optional` section is left out if its secrets are not at hand."""
        self._optional = optional
        self.lists: list[Path] = []
        self.left_out: set[str] = set()

    def read(self, path: Path, within: tuple[Path, ...] = ()) -> Map:
        top, within = read_yaml(path), (*within, path.resolve())
        with placed(top, path):
            self._fill_in_variables(top, path.parent)
            if "rule_files" in top:
                top["rule_files"] = [str(file) for file in matching(top, "rule_files", path)]
            for file in matching(top, "include", path):
                if file.resolve() in within:
                    raise Misplaced(("include",), f"{file} includes itself; narrow the pattern or remove the entry")
                if is_pump_list(file):
                    self.lists.append(file)
                else:
                    _join(top, self.read(file, within))
        top.pop("include", None)
        return top

    def _fill_in_variables(self, top: Map, folder: Path) -> None:
        for key in list(top):
            try:
                top[key] = with_variables(top[key], folder, (key,))
            except Misplaced:
                if key not in self._optional:
                    raise
                top[key] = None
                self.left_out.add(key)
            if top[key] is None:
                del top[key]


def matching(top: Map, key: str, path: Path) -> list[Path]:
    """The files that the names and patterns under `key` stand for, in the plant file at `path`."""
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
        elif key in ("rule_files", "opcua", "modbus"):
            top[key] = [item for each in (top[key], value) for item in (each if isinstance(each, list) else [each])]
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

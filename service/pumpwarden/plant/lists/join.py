"""Lays the cells of pump lists into the sections of a plant file, where they are checked like any other key."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pumpwarden.errors import InputError
from pumpwarden.plant.document import Map, Place
from pumpwarden.plant.lists.headers import CURVE, GUESSED, MODEL, PUMP, STATION, Key
from pumpwarden.plant.lists.rows import Cell, Row, read_rows
from pumpwarden.plant.units import find_unit
from pumpwarden.tables.sheets import read_sheets


def join_lists(top: Map, paths: Sequence[Path], warnings: list[str]) -> None:
    """Several lists, and the plant file itself, may each give some keys of one pump. Raises InputError."""
    rows: list[Row] = []
    for path in paths:
        of_file = read_rows(path, warnings)
        _refuse_repeated_pumps(of_file)
        if guessed := sum(row.guessed for row in of_file):
            warnings.append(
                f"{path}: the signals of {guessed} of its pumps are guesses; "
                f'check them, and then empty the column "{GUESSED}"'
            )
        rows += of_file
    for row in rows:
        _join_row(top, row)
    for name in {str(pump.value) for row in rows if (pump := row.name(PUMP))}:
        _unwrap_lone_channels(top["pumps"][name].get("signals"))
    _complete_models(top, rows, warnings)


def _refuse_repeated_pumps(rows: list[Row]) -> None:
    first: dict[tuple[str, str], Cell] = {}
    for cell in filter(None, (row.name(PUMP) for row in rows)):
        sheet = str(cell.place[1]).partition(",")[2]
        if (earlier := first.setdefault((sheet, str(cell.value)), cell)) is not cell:
            raise _twice(cell.place, f'"{cell.value}"', earlier.place)


def _twice(place: Place, what: str, earlier: Place) -> InputError:
    return InputError(f"{place[0]}:{place[1]}: {what} is also at {earlier[0]}:{earlier[1]}; keep one of them")


def _join_row(top: Map, row: Row) -> None:
    pump, station = row.name(PUMP), row.name(STATION)
    assert pump
    model = row.name(MODEL) or _unnamed_model(row, pump)
    keys = _under(_under(top, "pumps", pump.place), str(pump.value), pump.place)
    if model:
        _put(keys, ("model",), model)
    if station:
        members = _under(_under(top, "stations", station.place), str(station.value), station.place)
        listed = members.get("pumps") or []
        listed = listed if isinstance(listed, list) else [listed]
        members.put("pumps", listed + [pump.value] * (pump.value not in listed), station.place)
    signals = [cell for cell in row.cells if cell.key.path[:1] == ("signals",)]
    others = [cell for cell in row.cells if cell.key.path and cell.key.path[0] != "signals"]
    for cell in (*others, *_signal_cells(signals, top.get("defaults"), keys)):
        owner = {"pumps": pump, "models": model, "stations": station}[cell.key.owner]
        if not owner:
            raise InputError(f'{cell.place[0]}:{cell.place[1]}: the row names no station; add one under "station"')
        section = _under(_under(top, cell.key.owner, owner.place), str(owner.value), owner.place)
        _put(section, cell.key.path, cell)


def _unnamed_model(row: Row, pump: Cell) -> Cell | None:
    """A row that describes a model and gives it no name calls it after its curve file, or else after the pump."""
    if curve := row.name(CURVE):
        return Cell(MODEL, Path(str(curve.value)).stem, curve.place)
    return pump if any(cell.key.owner == "models" for cell in row.cells) else None


def _signal_cells(cells: list[Cell], defaults: Any, pump: Map) -> Iterator[Cell]:
    """The cells of the signals that a row has. A unit that was filled down beside an empty tag makes no signal."""
    tags = {(cell.key.owner, cell.key.path[:-1]): cell for cell in cells if cell.key.path[-1] == "tag"}
    for cell in cells:
        owner, (*signal, last) = cell.key.owner, cell.key.path
        tag = tags.get((owner, tuple(signal)))
        if tag and tag.value:
            yield cell
            if cell is tag and tag.key.unit:
                yield Cell(Key(owner, (*signal, "unit")), tag.key.unit, tag.place)
            continue
        inherited = tuple(step for step in signal if step not in (0, 1))  # the first channel stands for the signal
        if owner == "pumps" and (_has(defaults, inherited) or _has(pump, inherited)):
            if tag is None:
                yield Cell(Key(owner, (*inherited, last)), cell.value, cell.place)
            elif cell is tag:
                yield Cell(Key(owner, inherited), None, cell.place)


def _has(node: Any, path: Sequence[str | int]) -> bool:
    for step in path:
        node = node.get(str(step)) if isinstance(node, Map) else None
    return node is not None


def _under(parent: Map, name: str, place: Place) -> Map:
    """The mapping under a name, made if it is not there."""
    if parent.get(name) is None:
        parent.put(name, Map(), place)
    if not isinstance(parent[name], Map):
        raise _twice(place, name, parent.places[name])
    return parent[name]


def _put(node: Map, path: Sequence[str | int], cell: Cell) -> None:
    name, *rest = path
    name = str(name)
    if rest and isinstance(rest[0], int):
        _put(_channel(node, name, rest[0], cell.place), rest[1:], cell)
    elif rest:
        _put(_under(node, name, cell.place), rest, cell)
    elif name not in node:
        node.put(name, cell.value, cell.place)
    elif node[name] != cell.value:
        earlier = node.places[name]
        raise InputError(
            f'{cell.place[0]}:{cell.place[1]}: {name} is "{cell.value}" here, but "{node[name]}" at '
            f"{earlier[0]}:{earlier[1]}; make them agree, or keep one of them"
        )


class _Channel(Map):
    """One of several signals of a kind, which knows the number in its headers."""

    __slots__ = ("number",)
    number: int


def _channel(signals: Map, name: str, number: int, place: Place) -> Map:
    if signals.get(name) is None:
        signals.put(name, [], place)
    channels = signals[name]
    if not (isinstance(channels, list) and all(isinstance(each, _Channel) for each in channels)):
        raise _twice(place, name, signals.places[name])
    if not any(each.number == number for each in channels):
        channels.append(_Channel())
        channels[-1].number = number
    return next(each for each in channels if each.number == number)


def _unwrap_lone_channels(signals: Any) -> None:
    """Makes a list of one channel that channel, since only then does it inherit keys from the defaults."""
    for name, given in signals.items() if isinstance(signals, Map) else ():
        if isinstance(given, list) and len(given) == 1 and isinstance(given[0], _Channel):
            signals[name] = given[0]


def _complete_models(top: Map, rows: list[Row], warnings: list[str]) -> None:
    """Gives each model the speed that its curve file states, and lets pumps of an unknown model run without one.

    An unknown model is taken for a curve still to come. If only the plant file describes the models, it is a slip.
    """
    models = top.get("models", Map())
    in_lists = any(cell.key.owner == "models" and cell.key.path for row in rows for cell in row.cells)
    if not isinstance(models, Map) or (models and not in_lists):
        return
    for model in models.values():
        if isinstance(model, Map) and "speed" not in model and _has(model, CURVE.path):
            place = model["curve"].places["file"]
            if speed := _stated_speed(place[0].parent / model["curve"]["file"], place):
                model.put("speed", speed, place)
    waiting: dict[str, Place] = {}
    for row in rows:
        pump, model = row.name(PUMP), row.name(MODEL)
        if pump and model and model.value not in models:
            top["pumps"][pump.value]["model"] = None
            waiting.setdefault(str(model.value), model.place)
    if waiting:
        names = ", ".join(f'"{name}"' for name in waiting)
        warnings.append(
            f"{next(iter(waiting.values()))[0]}: no curve is given for {names}, so those pumps run without one; "
            'name its file in a column "curve"'
        )


def _stated_speed(curve: Path, place: Place) -> str | None:
    """The speed in a title such as "speed: 1480 rpm", which `pumpwarden trace` writes."""
    try:
        sheets = read_sheets(curve)
    except InputError as error:
        raise InputError(f"{place[0]}:{place[1]}: {error}") from None
    for row in (row for sheet in sheets for row in sheet.rows[:5]):
        words = " ".join(row).replace(":", " ").split()
        if len(words) == 3 and words[0].lower() == "speed" and find_unit(words[2]):
            return " ".join(words[1:])
    return None

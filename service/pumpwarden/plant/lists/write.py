"""Writes a first pump list from the tags of a source."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from pumpwarden.errors import InputError
from pumpwarden.plant.facts import SIGNALS
from pumpwarden.plant.lists.guess import Candidate, Guess, guess_signals
from pumpwarden.plant.lists.headers import GUESSED, key_of
from pumpwarden.plant.plant import Plant, Pump

_NO_UNIT = ("running", "power_factor")
_FREQUENCY = "motor.frequency"
_MOST_NAMED = 8


def check_new_list(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"--out: the list is written as CSV, which any spreadsheet opens; end {path} in .csv")
    if path.exists():
        raise InputError(f"{path}: exists, and was left as it is; name another file")


def write_guesses(path: Path, tags: Sequence[Candidate], plant: Plant | None) -> Iterator[str]:
    """Writes the list, and gives the lines to tell the user. With a plant, only what its pumps lack is guessed."""
    taken = {name for tag in (plant.tags if plant else ()) for name in (tag.name, *tag.columns)}
    free, known = [tag for tag in tags if tag.name not in taken], plant.by_name if plant else {}
    guesses = guess_signals(free, known)
    if known and not guesses and not taken.intersection(tag.name for tag in tags):
        yield "No tag holds the name of one of the plant file's pumps, so the list names its own."
        guesses, known = guess_signals(free), {}
    rows = [_row(name, guesses.get(name, []), known.get(name)) for name in known or sorted(guesses, key=_naturally)]
    if not any(row[GUESSED] for row in rows):
        if guesses:
            yield f"{path} was not written: each signal that was recognised already has a tag in the plant file."
            yield "If such a tag is wrong, correct it there."
        else:
            yield f"{path} was not written: no further signal was recognised by its name or unit."
        return
    headers = sorted({header: None for row in rows for header in row}, key=_position)
    try:
        with path.open("x", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to read UTF-8
            writer = csv.DictWriter(file, headers)
            writer.writeheader()
            writer.writerows(rows)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); name another file") from None
    yield from _account(path, rows, len(free))


def _row(name: str, guesses: list[Guess], pump: Pump | None) -> dict[str, str]:
    has = {channel.column.partition(".")[0] for channel in pump.channels} if pump else set()
    has |= {"vibration"} if has & {"motor_vibration", "other_vibration"} else set()
    row, counts = {"pump": name}, Counter[str]()
    for guess in guesses:
        if guess.signal in has:
            continue
        counts[guess.signal] += 1
        header = guess.signal.replace("_", " ") + (f" {counts[guess.signal]}" if counts[guess.signal] > 1 else "")
        row[f"{header} tag"] = guess.tag
        if guess.signal not in _NO_UNIT or guess.unit:
            row[f"{header} unit"] = guess.unit
        if guess.unit.lower() == "hz" and not (pump and pump.design.settings.motor.frequency):
            row[_FREQUENCY] = ""
    return row | {GUESSED: ", ".join(signal.replace("_", " ") for signal in counts)}


def _naturally(name: str) -> list[str]:
    """Sorts P-9 before P-10."""
    return [part.zfill(12) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", name)]


def _position(header: str) -> tuple[int, list[str]]:
    key = key_of(header)
    if key and key.path[:1] == ("signals",):
        return 1 + list(SIGNALS).index(str(key.path[1])), [str(step).zfill(3) for step in key.path[2:]]
    return {"pump": -1, _FREQUENCY: 0}.get(header, len(SIGNALS) + 1), []


def _account(path: Path, rows: list[dict[str, str]], tags: int) -> Iterator[str]:
    placed, bare = sum(key.endswith(" tag") for row in rows for key in row), [row for row in rows if not row[GUESSED]]
    yield ""
    yield f"Wrote {path}. Pumps: {len(rows) - len(bare):,}. Tags placed: {placed:,} of {tags:,}."
    yield f'These are guesses from names and units. Check each row, and then empty its cell under "{GUESSED}".'
    if any(cell.endswith(("g", "(g)")) for row in rows for key, cell in row.items() if key.endswith("pressure unit")):
        yield "A pressure that does not say whether it is gauge or absolute was taken for gauge."
    if empty := dict.fromkeys(key for row in rows for key, cell in row.items() if not cell and key != GUESSED):
        yield "Fill in the empty cells under: " + ", ".join(f'"{key}"' for key in empty) + "."
    if bare:
        more = f" and {len(bare) - _MOST_NAMED:,} more" if len(bare) > _MOST_NAMED else ""
        yield f"Nothing new was found for {', '.join(row['pump'] for row in bare[:_MOST_NAMED])}{more}."
    yield f"Then add {path.name} to include in the plant file."

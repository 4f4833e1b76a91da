"""Reads the sources that the command names, and words what was found."""

import bisect
import difflib
import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from pumpwarden.cli.brokers import broker_named
from pumpwarden.cli.tags.broker import read_broker
from pumpwarden.cli.tags.found import Found
from pumpwarden.cli.tags.servers import read_server, server_at
from pumpwarden.errors import InputError
from pumpwarden.plant.channels import DEFECT_SUFFIX
from pumpwarden.plant.files import read_sources
from pumpwarden.plant.lists.write import check_new_list, write_guesses
from pumpwarden.plant.load import load_plant
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.units import parse_quantity

_MOST_MATCHED, _MOST_COMPARED = 50, 5000  # the search for a nearest name compares every pair
_HOW_TO_READ = ("mappings", "prefix", "timezone", "on_words", "off_words")


def list_tags(
    sources: Sequence[str], plant_file: Path | None, duration: str, out: Path | None, data: Path
) -> Iterator[str]:
    """The lines to print. A source that cannot be read raises InputError, after the lines of the others."""
    urls = [source for source in sources if "://" in source]
    plants = [source for source in sources if source not in urls and source.lower().endswith((".yaml", ".yml"))]
    files = [Path(source) for source in sources if source not in urls + plants]
    if len(urls) + bool(files) > 1 or len(plants) + bool(plant_file) > 1:
        raise InputError("name either one broker or history files, and at most one plant file")
    if files and re.fullmatch(r"[\w.-]+:\d+", sources[0]):
        raise InputError(f"{sources[0]}: no such file; write a broker as mqtt://{sources[0]}")
    if out:
        check_new_list(out)
    plant_file = Path(plants[0]) if plants else plant_file
    plant, found = load_plant(plant_file, offline=True) if plant_file else None, Found()
    if files:
        from pumpwarden.cli.tags.files import read_files

        read_files(files, plant, found)
    else:
        for read in _live_readers(urls[0] if urls else None, plant, _seconds(duration), data):
            try:
                read(found)
            except InputError as error:
                found.failures.append(str(error))
    yield from _table(found)
    yield from found.notes
    if plant and found.notes:
        yield from _tally(plant, found)
    if out and found.notes:
        yield from write_guesses(out, found.tags, plant)
    if found.failures:
        raise InputError("\n".join(found.failures))


def _seconds(duration: str) -> float:
    try:
        if (seconds := parse_quantity(duration, "duration")[0]) <= 0:
            raise ValueError("must be more than 0 s")
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    return seconds


def _live_readers(url: str | None, plant: Plant | None, seconds: float, data: Path) -> list[Callable[[Found], None]]:
    """One for the URL, or else one for each source of the plant."""
    if url is None:
        assert plant
        sources = read_sources(plant.path)
        readers: list[Callable[[Found], None]] = [partial(read_server, each, plant, data) for each in sources.servers]
        if sources.uses_broker:
            readers.append(partial(read_broker, broker_named(str(plant.path)), plant, seconds))
        return readers
    if url.startswith("opc.tcp://"):
        return [partial(read_server, server_at(url, plant), plant, data)]
    if url.startswith(("tcp://", "modbus://")):
        cure = (
            "describe them under modbus in a plant file, and run tags on that file. A broker's URL starts with mqtt://"
        )
        raise InputError(f"a Modbus device cannot list its registers; {cure}")
    broker = broker_named(url)
    if plant:  # it is read as the plant would read it, but the plant's login is for its own broker alone
        broker = broker.model_copy(update={key: getattr(plant.settings.mqtt, key) for key in _HOW_TO_READ})
    return [partial(read_broker, broker, plant, seconds)]


def _table(found: Found) -> Iterator[str]:
    if not found.tags:
        return
    rows = [("TAG", "LATEST", "RHYTHM", "")]
    for tag in sorted(found.tags, key=lambda each: each.name):
        latest = "bad" if math.isnan(tag.latest) else f"{tag.latest:.7g}"
        about = "  ".join(filter(None, (tag.unit, tag.path)))
        rows.append((_printable(tag.name), latest, found.rhythms[tag.name], _printable(about)))
    width, rhythm_width = (min(max(len(row[column]) for row in rows), 80) for column in (0, 2))
    for name, latest, rhythm, about in rows:
        yield f"{name:<{width}}  {latest:>12}  {rhythm:<{rhythm_width}}  {about}".rstrip()
    yield ""


def _printable(text: str) -> str:
    return text if text.isprintable() else ascii(text)


def _tally(plant: Plant, found: Found) -> Iterator[str]:
    """Which of the plant's tags are there. Only a good value counts."""
    wanted = [tag.name for tag in plant.tags if not tag.name.endswith(DEFECT_SUFFIX)]
    missing = [name for name in wanted if not found.usable.get(name)]
    if not wanted:
        yield f"The pumps of {plant.path} have no signals yet."
    elif not missing:
        yield f"Every tag of {plant.path} was seen."
    else:
        yield f"Not seen, of the tags in {plant.path} ({len(missing):,} of {len(wanted):,}):"
    spare = sorted({tag.name for tag in found.tags}.difference(wanted))
    for count, name in enumerate(missing):
        if name in found.usable:
            yield f'  "{name}" came, but with no good value'
        elif name in found.descriptions:
            yield f"  {found.descriptions[name]}"
        else:
            nearest = _nearest(name, spare) if count < _MOST_MATCHED else None
            yield f'  "{name}"' + (f'; the nearest name is "{nearest}"' if nearest else "")


def _nearest(name: str, names: Sequence[str]) -> str | None:
    """`names` is sorted; of very many, those that sort near it are compared."""
    start = max(bisect.bisect(names, name) - _MOST_COMPARED // 2, 0)
    folded = {each.casefold(): each for each in names[start : start + _MOST_COMPARED] if each.isprintable()}
    return next((folded[each] for each in difflib.get_close_matches(name.casefold(), folded, 1, 0.5)), None)

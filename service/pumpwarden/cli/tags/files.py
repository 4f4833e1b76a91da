"""The tags of history files."""

import math
from collections.abc import Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

from pumpwarden.cli.tags.found import Found
from pumpwarden.errors import InputError
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.history import History
from pumpwarden.telemetry.history.reader import HistoryReader
from pumpwarden.telemetry.tag_statistics import TagStatistics

_MOST_DESCRIBED = 50  # the search for a nearest name compares every pair


def read_files(files: Sequence[Path], plant: Plant | None, found: Found) -> None:
    zone, settings = (plant.site.zone, plant.settings.history) if plant else (ZoneInfo("UTC"), History())
    reader = HistoryReader(files, None, zone, settings)
    statistics = _statistics(reader)
    found.add_all(reader.names, statistics, reader.summary.names.units)
    first, last = (iso_time(each or 0, zone) for each in (reader.first_time, reader.last_time))
    found.notes += [f"Tags: {len(found.tags):,}, from {first} to {last}.", *reader.summary.lines()]
    if not (plant and plant.tags):
        return
    # They are read again as replay would, since a column's name need not be its tag's to the letter.
    reader = HistoryReader(files, plant.tags, zone, settings)
    try:
        statistics = _statistics(reader)
    except InputError as error:
        found.failures.append(str(error))
        return
    found.saw((plant.tags[tag].name, not math.isnan(statistics.mean(tag))) for tag in statistics.seen())
    for tag in reader.summary.names.missing()[:_MOST_DESCRIBED]:
        found.descriptions[plant.tags[tag].name] = reader.summary.names.described(tag)


def _statistics(reader: HistoryReader) -> TagStatistics:
    statistics = TagStatistics()
    with reader:
        for readings in reader:
            statistics.add(readings)
    return statistics

"""History files through the engine."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from pumpwarden.engine.engine import Engine, Results
from pumpwarden.plant.plant import Plant
from pumpwarden.telemetry.history.data_frames import NamedFrame
from pumpwarden.telemetry.history.reader import HistoryReader


@contextmanager
def opened(plant: Plant, files: Sequence[Path | NamedFrame]) -> Iterator[HistoryReader]:
    """A reader of the history, which shows a progress bar on a terminal."""
    with tqdm(
        total=1.0, disable=None, leave=False, bar_format="{percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
    ) as bar:

        def progress(done: float) -> None:
            bar.update(done - bar.n)

        with HistoryReader(files, plant.tags, plant.site.zone, plant.settings.history, progress) as reader:
            yield reader


def results_of(engine: Engine, reader: HistoryReader) -> Iterator[Results]:
    for readings in reader:
        yield engine.feed(readings)
    if reader.last_time is not None:
        yield engine.finish(reader.last_time)

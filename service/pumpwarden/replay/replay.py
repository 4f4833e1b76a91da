"""`pumpwarden replay`: points, alarms and a report from history files."""

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from pumpwarden.delivery.influx.history import HistoryLoader
from pumpwarden.engine.engine import Engine
from pumpwarden.errors import InputError
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.replay.comparison import Comparison, Coverage, Run
from pumpwarden.replay.csv_files import PointsCsv, write_alarms
from pumpwarden.replay.event_file import EventFile
from pumpwarden.replay.judged import Judged
from pumpwarden.replay.run import opened, results_of
from pumpwarden.report.replayed import ReplayReport


def replay(
    plant: Plant,
    files: Sequence[Path],
    out: Path,
    *,
    only: Pump | None = None,
    compare: Path | None = None,
    influxdb: bool = False,
) -> list[str]:
    """Returns what to tell the user.

    With `only`, the output is of that pump and its station's own alarms. `compare` is an earlier replay's folder.
    """
    earlier = Run.read(compare) if compare else None  # first, since it may be the folder that is about to be written
    loader = HistoryLoader(plant, out) if influxdb else None
    with closing(EventFile()) as events:
        return _replay(plant, files, out, events, only, earlier, loader)


def _replay(
    plant: Plant,
    files: Sequence[Path],
    out: Path,
    events: EventFile,
    only: Pump | None,
    earlier: Run | None,
    loader: HistoryLoader | None,
) -> list[str]:
    engine, count = Engine(plant), 0
    report = ReplayReport(plant, engine.memory, [only] if only else plant.pumps)
    coverage = Coverage()
    judged = Judged(plant, engine.timeline, [only] if only else plant.pumps)
    with opened(plant, files) as reader:
        try:
            out.mkdir(parents=True, exist_ok=True)
            file = (out / "points.csv").open("wb")
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be written ({error.strerror}); choose another --out") from None
        with file, ThreadPoolExecutor(1) as writer:  # one batch is put out while the next is evaluated
            table = PointsCsv(file, plant.by_name, plant.site.zone, plant.other_signals)
            writing: list[Future[None]] = []
            for results in results_of(engine, reader):
                points = results.points.take(results.points.pump == only.index) if only else results.points
                _finish(writing)
                writing = [writer.submit(table.write, points), writer.submit(report.add, results.points)]
                events.add(each for each in results.events if not only or each.pump in (only.name, only.station))
                judged.add(points)
                count += len(points)
                if loader:
                    loader.add(points)
                if earlier:
                    coverage.add(points)
            _finish(writing)
        warning = judged.warning()
        lines = [*filter(None, [warning]), *reader.summary.lines(), *judged.rhythms()]
    write_alarms(out / "alarms.csv", events, plant.site.zone)
    (out / "report.html").write_text(report.html(events, warning), encoding="utf-8")
    raised = Counter(event.rule for event in events if event.event == "raised")
    by_rule = ", ".join(f"{rule} {times}" for rule, times in raised.most_common())
    lines += [f"{count:,} points. Alarms raised: {by_rule or 'none'}."]
    lines += loader.finish(events) if loader else []
    if earlier is None:
        return [*lines, f"Wrote points.csv, alarms.csv and report.html in {out}"]
    comparison = Comparison(earlier, Run.of(events, coverage))
    comparison.write(out / "changes.csv", plant.site.zone)
    wrote = f"Wrote points.csv, alarms.csv, changes.csv and report.html in {out}"
    return [*lines, *comparison.lines(plant.site.zone), wrote]


def _finish(tasks: list[Future[None]]) -> None:
    """Waits for them, and raises what they raised."""
    for task in tasks:
        task.result()

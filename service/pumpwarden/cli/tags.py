"""What `pumpwarden tags` finds, as lines of text."""

import bisect
import difflib
import queue
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

from paho.mqtt.client import MQTTMessage

from pumpwarden.cli.brokers import broker_named
from pumpwarden.errors import InputError
from pumpwarden.plant.channels import DEFECT_SUFFIX
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.load import load_plant
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.history import History
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.plant.units import parse_quantity
from pumpwarden.sources.mqtt.probe import probing
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.telemetry.tag_statistics import TagStatistics

_BATCH = 2000  # messages
_MOST_MATCHED, _MOST_COMPARED = 50, 5000  # the search for a nearest name compares every pair


def list_tags(sources: Sequence[str], plant_file: Path | None, duration: str) -> Iterator[str]:
    urls = [source for source in sources if "://" in source]
    plants = [source for source in sources if source not in urls and source.lower().endswith((".yaml", ".yml"))]
    files = [Path(source) for source in sources if source not in urls + plants]
    if len(urls) + bool(files) > 1 or len(plants) + bool(plant_file) > 1:
        raise InputError("name either one broker or history files, and at most one plant file")
    if files and re.fullmatch(r"[\w.-]+:\d+", sources[0]):
        raise InputError(f"{sources[0]}: no such file; write a broker as mqtt://{sources[0]}")
    plant_file = Path(plants[0]) if plants else plant_file
    plant = load_plant(plant_file, offline=True) if plant_file else None
    if files:
        return _of_files(files, plant)
    try:
        if (seconds := parse_quantity(duration, "duration")[0]) <= 0:
            raise ValueError("must be more than 0 s")
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    broker = broker_named((urls or plants)[0])
    if urls and plant:  # read as the plant would, but its login is for its own broker alone
        broker = broker.model_copy(update={key: getattr(plant.settings.mqtt, key) for key in ("mappings", "prefix")})
    return _of_broker(broker, plant, seconds)


def _table(names: Sequence[str], statistics: TagStatistics) -> Iterator[str]:
    shown = {tag: names[tag] if names[tag].isprintable() else ascii(names[tag]) for tag in statistics.seen()}
    width = min(max(map(len, ["TAG", *shown.values()])), 80)
    yield f"{'TAG':<{width}}  {'LATEST':>12}  RATE"
    for tag in sorted(shown, key=shown.__getitem__):
        yield f"{shown[tag]:<{width}}  {statistics.latest(tag):>12}  {statistics.rate(tag)}"
    yield ""


def _of_files(files: Sequence[Path], plant: Plant | None) -> Iterator[str]:
    from pumpwarden.telemetry.history.reader import HistoryReader

    zone, settings = (plant.site.zone, plant.settings.history) if plant else (ZoneInfo("UTC"), History())
    statistics = TagStatistics()
    with HistoryReader(files, None, zone, settings) as reader:
        for readings in reader:
            statistics.add(readings)
    yield from _table(reader.names, statistics)
    first, last = (iso_time(each or 0, zone) for each in (reader.first_time, reader.last_time))
    yield f"Tags: {len(statistics.seen()):,}, from {first} to {last}."
    yield from reader.summary.lines()
    if plant:  # read again as replay would, since a column's name need not be its tag's to the letter
        with HistoryReader(files, plant.tags, zone, settings) as reader:
            missing = reader.summary.names.missing()
        yield _tally(len(plant.tags), len(missing), plant)
        for count, tag in enumerate(missing):
            yield "  " + (reader.summary.names.described(tag) if count < _MOST_MATCHED else f'"{plant.tags[tag].name}"')


def _tally(wanted: int, missing: int, plant: Plant) -> str:
    if not missing:
        return f"Every tag of {plant.path} was seen."
    return f"Not seen, of the tags in {plant.path} ({missing:,} of {wanted:,}):"


def _of_broker(broker: Mqtt, plant: Plant | None, seconds: float) -> Iterator[str]:
    zone = plant.site.zone if plant else ZoneInfo("UTC")
    decoder, statistics = Decoder(broker, zone, None), TagStatistics()
    # A tag may go by several names, so only a decoder set up as the daemon's knows whether the plant's were sent.
    as_daemon, found = Decoder(broker, zone, plant.tags if plant else ()), set[int]()
    waveforms = {waveform.tag: False for pump in (plant.pumps if plant else ()) for waveform in pump.waveforms}
    for batch in _listen(broker, seconds, decoder):
        for retained in (True, False):
            for message, received in batch:
                if bool(message.retain) != retained:
                    continue
                if message.topic in waveforms:
                    waveforms[message.topic] = True
                    continue
                for each in (decoder, as_daemon) if plant else (decoder,):
                    each.feed(message.topic, bytes(message.payload), received, retained)
            statistics.add(decoder.take(), retained=retained)
        found.update(as_daemon.take().tag.tolist())
    names = {decoder.names[tag] for tag in statistics.seen()}
    if names:
        yield from _table(decoder.names, statistics)
    yield f"Messages: {decoder.counts['messages']:,}. Tags: {len(names):,}."
    if not decoder.counts["messages"]:
        yield "Nothing came. Listen for longer with --for 2min; check mqtt.topics, and that this user may read them."
    if plant:
        wanted = {tag.name: index in found for index, tag in enumerate(plant.tags)} | waveforms
        wanted = {name: seen or name in names for name, seen in wanted.items() if not name.endswith(DEFECT_SUFFIX)}
        missing, spare = [name for name, seen in wanted.items() if not seen], sorted(names - wanted.keys())
        yield _tally(len(wanted), len(missing), plant)
        for count, name in enumerate(missing):
            nearest = _nearest(name, spare) if count < _MOST_MATCHED else None
            yield f'  "{name}"' + (f'; the nearest name is "{nearest}"' if nearest else "")


def _nearest(name: str, names: Sequence[str]) -> str | None:
    """`names` is sorted; of very many, those that sort near it are compared."""
    start = max(bisect.bisect(names, name) - _MOST_COMPARED // 2, 0)
    folded = {each.casefold(): each for each in names[start : start + _MOST_COMPARED] if each.isprintable()}
    return next((folded[each] for each in difflib.get_close_matches(name.casefold(), folded, 1, 0.5)), None)


def _listen(broker: Mqtt, seconds: float, decoder: Decoder) -> Iterator[list[tuple[MQTTMessage, int]]]:
    """Batches of messages, each with its time of receipt. Ctrl-C ends it early."""
    heard = queue.Queue[tuple[MQTTMessage, int]](10 * _BATCH)
    over, unread = threading.Event(), 0

    def hear(message: MQTTMessage) -> None:
        nonlocal unread
        try:
            heard.put_nowait((message, time.time_ns() // 1000))
        except queue.Full:
            unread += 1

    with probing(broker, "tags", hear) as client:
        print(f"Listening to {', '.join(broker.topics)} at {broker.address} for {seconds:g} s.", file=sys.stderr)
        deadline, before = time.monotonic() + seconds, signal.signal(signal.SIGINT, lambda *_: over.set())
        try:
            while time.monotonic() < deadline and not over.wait(0.05 * heard.empty()):
                yield [heard.get() for _ in range(min(heard.qsize(), _BATCH))]
                for topic, payload in decoder.take_requests():  # only with mqtt.rebirth
                    client.publish(topic, payload)
        finally:
            signal.signal(signal.SIGINT, before)
        if not client.is_connected():
            print("Warning: the connection was lost, so the list may be short.", file=sys.stderr)
    yield [heard.get() for _ in range(heard.qsize())]
    if unread:
        print(f"Warning: {unread:,} messages came too fast to read; narrow mqtt.topics.", file=sys.stderr)

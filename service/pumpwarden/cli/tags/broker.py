"""The tags of a broker."""

import math
import queue
import signal
import sys
import threading
import time
from collections.abc import Iterator
from zoneinfo import ZoneInfo

from paho.mqtt.client import MQTTMessage

from pumpwarden.cli.tags.found import Found
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.sources.mqtt.probe import probing
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.telemetry.tag_statistics import TagStatistics

_BATCH = 2000  # messages


def read_broker(broker: Mqtt, plant: Plant | None, seconds: float, found: Found) -> None:
    """Listens for so long, and adds what it hears to `found`. Raises InputError if it cannot connect."""
    zone, wanted = (plant.site.zone, plant.tags) if plant else (ZoneInfo("UTC"), ())
    decoder, statistics = Decoder(broker, zone, None), TagStatistics()
    # A tag may go by several names, so only a decoder set up as the daemon's knows whether the plant's were sent.
    as_daemon, of_plant = Decoder(broker, zone, wanted), TagStatistics()
    waveforms = {waveform.tag for pump in (plant.pumps if plant else ()) for waveform in pump.waveforms}
    for batch in _listen(broker, seconds, decoder):
        for retained in (True, False):
            for message, received in batch:
                if bool(message.retain) != retained:
                    continue
                if message.topic in waveforms:
                    found.saw([(message.topic, True)])
                    continue
                for each in (decoder, as_daemon) if plant else (decoder,):
                    each.feed(message.topic, bytes(message.payload), received, retained)
            statistics.add(decoder.take(), retained=retained)
        of_plant.add(as_daemon.take())
    found.add_all(decoder.names, statistics, {})
    found.saw((decoder.names[tag], not math.isnan(statistics.mean(tag))) for tag in statistics.seen())
    found.saw((wanted[tag].name, not math.isnan(of_plant.mean(tag))) for tag in of_plant.seen())
    found.notes.append(f"Messages: {decoder.counts['messages']:,}. Tags: {len(statistics.seen()):,}.")
    if not decoder.counts["messages"]:
        cure = "Listen for longer with --for 2min; check mqtt.topics, and that this user may read them."
        found.notes.append(f"Nothing came. {cure}")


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

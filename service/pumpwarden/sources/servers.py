"""A plant's OPC UA servers and Modbus devices as one Source."""

import threading
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pumpwarden.engine.columns.rows import Index
from pumpwarden.errors import extra_needed
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.servers import items_of
from pumpwarden.plant.settings.servers import Modbus, OpcUa, Server
from pumpwarden.sources.clock import ReceiptClock
from pumpwarden.sources.link import Link
from pumpwarden.telemetry.readings import HELD, Readings

PARTING = 2.0  # s for the links to close their sessions
_PART = "servers"  # how health calls them all
_MOST_FAULTS = 3  # that health names for one server
_NOTHING = Readings.of()


def links_of(plant: Plant, data: Path) -> list[Link]:
    """A link, not yet started, to each server that has some of the plant's tags. Raises InputError."""
    served = ((server, items_of(server, plant.tags)) for server in plant.settings.servers)
    return [_link(server, items, data) for server, items in served if items]


def _link(server: Server, items: Mapping[str, int], data: Path) -> Link:
    with extra_needed(server.section):
        if isinstance(server, OpcUa):
            from pumpwarden.sources.opcua.link import OpcUaLink

            return OpcUaLink(server, items, data)
        from pumpwarden.sources.modbus.link import ModbusLink

        assert isinstance(server, Modbus)
        return ModbusLink(server, items)


class ServerSource:
    """Gathers what the links have read. Source explains each method."""

    owes_acknowledgements = False

    def __init__(self, monitor: Monitor, clock: ReceiptClock) -> None:
        """Raises InputError for a missing extra or unusable certificates."""
        self._monitor, self._health, self._clock = monitor, monitor.health, clock
        self._news = threading.Event()
        self._links: list[Link] = []
        self._orphans: list[int] = []  # tags whose OPC UA server has left the plant file, to be made unknown
        self._started = False
        self.follow_plant()

    @property
    def listening(self) -> bool:
        """With no broker, no backlog can be on its way, so nothing need wait for a lost server."""
        return self._connected or not self._monitor.plant.settings.uses_broker

    @property
    def _connected(self) -> bool:
        return any(link.connected for link in self._links)

    def read(self, patience: float) -> bool:
        if not self._started:
            self._started = True
            for link in self._links:
                link.start(self._news.set)
        self._news.wait(patience)
        self._news.clear()
        return True

    def take(self) -> Readings:
        if not (self._links or self._orphans):  # behind a busy broker this is called very often
            return _NOTHING
        now, orphans, self._orphans = self._clock.now(), self._orphans, []
        parts = [Readings.of(orphans, [now] * len(orphans), [np.nan] * len(orphans), HELD)]
        offset = now - time.monotonic_ns() // 1000  # added this late, it includes any step of the clock
        for link in self._links:
            parts += (
                replace(each, time=each.time + offset) if link.stamps_on_receipt else each for each in link.take()
            )
        return Readings.joined(parts)

    def acknowledge(self) -> None:
        """These servers keep nothing for us."""

    def stamped_on_receipt(self) -> Index:
        return np.array([tag for link in self._links if link.stamps_on_receipt for tag in link.items.values()], np.intp)

    def tend(self) -> None:
        """One lost server among several is a warning, since a restart would not help and the others are watched."""
        links = self._links
        for link in links:
            self._health.warn(link.server.label, link.trouble or _summary(link.faults))
        if self._connected or not links:
            self._health.fail(_PART, None)
        elif all(link.trouble for link in links):
            self._health.fail(_PART, f"none can be read: {', '.join(link.server.label for link in links)}")
        else:
            self._health.fail(_PART, "connecting", quietly=True)

    def follow_plant(self) -> None:
        self.close()
        self._links = self._new_links()
        self._note_held_tags()
        self.tend()

    def disconnect(self) -> None:
        if self._started:
            self.close()
            self._links = self._new_links()

    def save(self) -> None:
        """Nothing here must outlive a stop."""

    def close(self) -> None:
        if self._started:
            self._started, deadline = False, time.monotonic() + PARTING
            for link in self._links:
                link.stop()
            for link in self._links:
                link.join(deadline - time.monotonic())

    def _new_links(self) -> list[Link]:
        return links_of(self._monitor.plant, self._monitor.store.path.parent)

    def _note_held_tags(self) -> None:
        """An OPC UA value holds through any silence, so it must be ended if its server has left the plant file."""
        tags, before = self._monitor.plant.tags, set(self._monitor.store.get("held_tags", []))
        held = {tags[tag].name for link in self._links if not link.stamps_on_receipt for tag in link.items.values()}
        if held != before:
            ended = before - held
            self._orphans = [index for index, tag in enumerate(tags) if tag.name in ended]
            self._monitor.remember("held_tags", sorted(held))


def _summary(faults: Mapping[str, str]) -> str | None:
    named = [f"{item} {fault}" for item, fault in sorted(faults.items())]
    more = [f"{len(named) - _MOST_FAULTS} more have faults"] if len(named) > _MOST_FAULTS else []
    return ". ".join(named[:_MOST_FAULTS] + more) or None

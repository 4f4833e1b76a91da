"""The tags of OPC UA servers and Modbus devices."""

import asyncio
import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pumpwarden.cli.tags.found import Found
from pumpwarden.errors import InputError, extra_needed
from pumpwarden.plant.document import Misplaced, checked
from pumpwarden.plant.lists.guess import Candidate
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.servers import items_of
from pumpwarden.plant.settings.servers import Modbus, OpcUa, Server
from pumpwarden.sources.link import LinkError
from pumpwarden.telemetry.tag_statistics import span


def server_at(url: str, plant: Plant | None) -> OpcUa:
    """The plant's server with this URL. Any other is read without security, as no certificate is known for it."""
    try:
        server = checked(OpcUa, {"name": "plc", "url": url, "security": "none"}, Path())
    except Misplaced as error:
        raise InputError(f"the server's URL: {error}") from None
    for known in plant.settings.opcua if plant else ():
        if known.address == server.address:
            return known
    with _reading(server):
        from pumpwarden.sources.opcua.session import offered_security

        if "none" not in asyncio.run(offered_security(server)):
            cure = f'add it to a plant file, as opcua: [{{name: plc, url: "{url}"}}], and run tags on that file'
            raise LinkError(f"takes only secure connections; {cure}")
    return server


def read_server(server: OpcUa | Modbus, plant: Plant | None, data: Path, found: Found) -> None:
    """Adds the tags of a server to `found`. Raises InputError if it cannot be read."""
    before = len(found.tags)
    with _reading(server):
        if isinstance(server, OpcUa):
            _browse(server, list(items_of(server, plant.tags if plant else ())), data, found)
        else:
            _poll(server, found)
    found.saw((tag.name, not math.isnan(tag.latest)) for tag in found.tags[before:])
    found.notes.append(f"Tags of {server.label}: {len(found.tags) - before:,}.")


@contextmanager
def _reading(server: Server) -> Iterator[None]:
    try:
        with extra_needed(server.section):
            yield
    except LinkError as error:
        raise InputError(f"{server.label}: {server.address} {error}") from None


def _browse(server: OpcUa, wanted: list[str], data: Path, found: Found) -> None:
    from pumpwarden.sources.opcua.browse import MOST_NODES, browse

    variables, whole = asyncio.run(browse(server, wanted, data))
    for item, each in variables.items():
        if each.value is not None:
            found.add(Candidate(f"{server.name}/{item}", each.value, each.value, each.unit, each.path), "on change")
    if others := sum(each.value is None for each in variables.values()):
        found.notes.append(f"Nodes of {server.label} that are left out, as they hold no single number: {others:,}.")
    if not whole:
        found.notes.append(f"{server.label}: only its first {MOST_NODES:,} nodes were looked at.")


def _poll(settings: Modbus, found: Found) -> None:
    from pumpwarden.sources.modbus.device import Device

    with closing(Device(settings, settings.registers)) as device:
        numbers, faults = device.poll()
    for name, number in numbers.items():
        found.add(Candidate(f"{settings.name}/{name}", number, number), f"every {span(settings.every)}")
    found.notes += [f"{settings.label}: {name} {fault}." for name, fault in faults.items()]

"""Which of a plant's tags are read from which OPC UA server or Modbus device."""

from collections.abc import Iterator, Sequence

from pumpwarden.plant.settings.plant import PlantSettings
from pumpwarden.plant.settings.servers import Server
from pumpwarden.plant.tags import Tag

_MOST_NAMED = 10


def items_of(server: Server, tags: Sequence[Tag]) -> dict[str, int]:
    """The node ids or registers that the plant reads from a server, each with its tag's position."""
    prefix = f"{server.name}/"
    items = {tag.name.removeprefix(prefix): index for index, tag in enumerate(tags) if tag.name.startswith(prefix)}
    return {item: index for item, index in items.items() if not server.fault_of(item)}


def unserved_tags(settings: PlantSettings, tags: Sequence[Tag]) -> Iterator[str]:
    """A warning for each tag that no source can give."""
    if not (servers := {server.name: server for server in settings.servers}):
        return
    faults = []
    for tag in tags:
        name, _, item = tag.name.partition("/")
        if name in servers:
            fault = servers[name].fault_of(item)
        elif not settings.uses_broker:
            fault = f"there is no broker; start it with a server's name, such as {next(iter(servers))}/, or add mqtt"
        else:
            continue
        if fault:
            faults.append(f'the tag "{tag.name}" cannot be read live: {fault}')
    yield from faults[:_MOST_NAMED]
    if len(faults) > _MOST_NAMED:
        yield f"{len(faults) - _MOST_NAMED:,} more tags cannot be read live"

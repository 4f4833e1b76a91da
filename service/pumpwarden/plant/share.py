"""Picks one instance's part of a plant."""

import re
import zlib
from collections.abc import Mapping

from pumpwarden.errors import InputError, suggestion

_NUMBERED = re.compile(r"(\d+)/(\d+)")


def share_named(name: str) -> str:
    """The share of just this station or lone pump; empty if its name would be read as another kind of share."""
    return "" if "," in name or name != name.strip() or _NUMBERED.fullmatch(name) else name


def pumps_in_share(share: str, station_of: Mapping[str, str | None]) -> set[str]:
    """The names of the pumps in a share, which is "2/3" or names parted by commas.

    A station stays whole, and a pump outside any counts as its own.
    A numbered share goes by a checksum of the name, so that adding a station moves no other.
    """
    units = {pump: station or pump for pump, station in station_of.items()}
    if numbered := _NUMBERED.fullmatch(share):
        number, count = map(int, numbered.groups())
        if not 1 <= number <= count:
            raise InputError(f"--share {share}: the first number must be from 1 to the second, as in 1/2")
        return {pump for pump, unit in units.items() if zlib.crc32(unit.encode()) % count == number - 1}
    known, wanted = dict.fromkeys(units.values()), {name.strip() for name in share.split(",")}
    for name in sorted(wanted - known.keys()):
        if name in units:
            raise InputError(f'--share: "{name}" belongs to a station, which stays whole; name "{units[name]}"')
        raise InputError(f'--share: no station or pump "{name}"; {suggestion(name, known)}')
    return {pump for pump, unit in units.items() if unit in wanted}

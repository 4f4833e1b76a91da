"""The tags that a plant reads."""

from dataclasses import dataclass

from pumpwarden.plant.units import Unit


@dataclass(frozen=True, slots=True)
class Tag:
    """One named series. Readings refer to it by its position in `Plant.tags`."""

    name: str
    columns: tuple[str, ...] = ()  # its names in history files, where they are not `name`
    unit: Unit | None = None  # None where a file's unit cannot be compared: on/off signals, scaled registers
    unit_name: str = ""  # as the plant file spells it
    stale_after: float = 60.0  # s; the age at which a retained message is too old

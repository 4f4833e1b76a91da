"""Which registers are read together, and the numbers that they hold."""

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pumpwarden.plant.settings.servers import Modbus, Register

# The most that one request may ask for (MODBUS Application Protocol Specification V1.1b3, 6.1 to 6.4).
MOST_REGISTERS, MOST_BITS = 125, 2000
GAP = 10  # unused addresses that are cheaper to read than to skip with a second request

_FORMATS = {
    "int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "int64": ">q", "uint64": ">Q",
    "float32": ">f", "float64": ">d",
}  # fmt: skip
_MOST_EVIDENCE = 5  # polls


class Value:
    """One named register, with the evidence that its words are in the other order."""

    def __init__(self, name: str, device: Modbus) -> None:
        self.name, self.register = name, device.registers[name]
        self._low_word_first = (self.register.word_order or device.word_order) == "low_first"
        self._low_byte_first = (self.register.byte_order or device.byte_order) == "low_first"
        self._evidence = 0

    def decoded(self, words: Sequence[int]) -> float:
        """The number in its words, which are in the order of their addresses. NaN while it looks word-swapped."""
        register = self.register
        if register.is_bit:
            return float(words[0])
        number = self._number(words, self._low_word_first)
        if register.bit is not None:
            return float(int(number) >> register.bit & 1)
        swapped = self._number(words, not self._low_word_first)
        if number == swapped:  # as zero is, which is right in either order and tells nothing
            return float(number)
        if _is_likely(number, register):
            self._evidence = max(self._evidence - 1, -_MOST_EVIDENCE)
        elif _is_likely(swapped, register):
            self._evidence = min(self._evidence + 1, _MOST_EVIDENCE)
        return math.nan if self.hint else float(number)

    @property
    def hint(self) -> str | None:
        """What to tell the user, if its latest values make more sense in the other word order."""
        if self._evidence <= 0:
            return None
        other = "high_first" if self._low_word_first else "low_first"
        return f"looks word-swapped, and is taken as bad; give it word_order: {other}, or check its address"

    def _number(self, words: Sequence[int], low_word_first: bool) -> float:
        ordered = words[::-1] if low_word_first else words
        raw = struct.pack(f"{'<' if self._low_byte_first else '>'}{len(words)}H", *ordered)
        return struct.unpack(_FORMATS[self.register.type], raw)[0]


def _is_likely(number: float, register: Register) -> bool:
    """Whether an instrument would send it. Swapped, a float is tiny or huge, and an integer ends in an empty word."""
    if register.type.startswith("float"):
        return 1e-6 < abs(number) < 1e9
    return abs(number) < 65536 or int(number) & 0xFFFF not in (0, 0xFFFF)


@dataclass(frozen=True)
class Block:
    """Values of one table that one request reads, in the order of their addresses."""

    values: tuple[Value, ...]

    @property
    def table(self) -> str:
        return self.values[0].register.table

    @property
    def start(self) -> int:
        return self.values[0].register.address

    @property
    def count(self) -> int:
        return max(value.register.address + value.register.count for value in self.values) - self.start

    def halves(self) -> list["Block"]:
        middle = len(self.values) // 2
        return [Block(self.values[:middle]), Block(self.values[middle:])]


def blocks_of(values: Iterable[Value]) -> list[Block]:
    """The fewest requests that read these values, with no long gap inside one."""
    blocks: list[Block] = []
    for value in sorted(values, key=lambda each: (each.register.table, each.register.address)):
        register, last = value.register, blocks[-1] if blocks else None
        if last and last.table == register.table and register.address <= last.start + last.count + GAP:
            longer = Block((*last.values, value))
            if longer.count <= (MOST_BITS if register.is_bit else MOST_REGISTERS):
                blocks[-1] = longer
                continue
        blocks.append(Block((value,)))
    return blocks

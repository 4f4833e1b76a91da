"""JSON read as the plant file's mappings say."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pumpwarden.plant.settings.mqtt import Hex, Mapping, Registers
from pumpwarden.telemetry.payloads.documents import unwrapped
from pumpwarden.telemetry.payloads.limits import BadPayload, check_place
from pumpwarden.telemetry.payloads.message import Message
from pumpwarden.telemetry.payloads.values import is_good

_ABSENT = object()
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_HEX = re.compile(r"(?:0x)?([0-9a-f]+)", re.IGNORECASE)


def read(message: Message, mappings: Sequence[Mapping], document: Any) -> None:
    found = False
    for mapping in mappings:
        records = _at(mapping.each, document)
        for record in records if type(records) is list and mapping.each else [records]:
            found |= _read_record(message, mapping, record, document)
    if not found and type(document) is list:  # a batch of what the mappings describe
        for item in document:
            for mapping in mappings:
                found |= _read_record(message, mapping, item, None)
    if not found:
        first = mappings[0]
        raise BadPayload(f'its mapping finds no "{".".join(first.each + first.value)}" for the tag "{first.tag}"')


def _read_record(message: Message, mapping: Mapping, record: Any, document: Any) -> bool:
    def look_up(path: Sequence[str] | None) -> Any:
        if path is None:
            return None
        found = _at(path, record)
        found = _at(path, document) if found is _ABSENT else found
        return None if found is _ABSENT else found

    parts = _PLACEHOLDER.split(mapping.tag)
    for position in range(1, len(parts), 2):
        part = message.topic if parts[position] == "topic" else look_up(parts[position].split("."))
        if type(part) not in (str, int, float):
            return False
        parts[position] = str(part)
    name = "".join(parts)
    check_place(name)
    flag, good = look_up(mapping.quality), True
    if mapping.good:
        good = type(flag) not in (list, dict) and str(flag)[:200].lower() in map(str.lower, mapping.good)
    elif mapping.quality:
        good = is_good(mapping.quality[-1], flag)
    value = _at(mapping.value, record)
    if value is _ABSENT:
        if good or flag is None:
            return False
        value = None  # a bad sample often comes without its value
    if mapping.registers:
        value = _from_registers(unwrapped(value), mapping.registers)
    elif type(numbers := unwrapped(value)) is list and len(numbers) == 1:
        value = numbers[0]
    message.add(name, _from_hex(value, mapping.hex) if mapping.hex else value, look_up(mapping.time), good)
    return True


def _at(path: Sequence[str], item: Any) -> Any:
    for key in path:
        item = unwrapped(item)
        if type(item) is dict:
            item = item.get(key, _ABSENT)
        elif type(item) is list and key.isdecimal() and int(key) < len(item):
            item = item[int(key)]
        else:
            return _ABSENT
    return item


def _from_registers(sent: Any, place: Registers) -> Any:
    """If the registers are not there, a text that says so, which is then reported as no number."""
    kind = np.dtype(place.type).newbyteorder(">")
    words = (sent if type(sent) is list else [sent])[place.at : place.at + kind.itemsize // 2]
    if 2 * len(words) < kind.itemsize or not all(type(word) is int and -(2**15) <= word < 2**16 for word in words):
        return None if sent is None else f"no {place.type} in {sent!r:.40}"
    ordered = words[::-1] if place.word_order == "low_first" else words
    data = b"".join(
        (word & 0xFFFF).to_bytes(2, "little" if place.byte_order == "low_first" else "big") for word in ordered
    )
    return np.frombuffer(data, kind)[0].item()


def _from_hex(text: Any, place: Hex) -> int | None:
    digits = _HEX.fullmatch(text) if type(text) is str else None
    if not digits or 4 * len(digits[1]) < place.offset + place.bits:
        return None
    value = int(digits[1], 16) >> place.offset & (1 << place.bits) - 1
    return value - (1 << place.bits) if place.signed and value >> place.bits - 1 else value

"""How columns are laid out in the store: a JSON header, a newline, little-endian arrays, then a checksum."""

import zlib
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import POINT

_FIELDS = tuple(POINT)  # a set of fields is stored as bits in this order, so POINT only ever grows at its end
_SEAL = b"\xffCRC"


def pack(header: object, arrays: Sequence[NDArray[Any]], types: str) -> bytes:
    """`types` is like "i4 f8"."""
    parts: list[Any] = [orjson.dumps([header, [array.size for array in arrays]]), b"\n"]
    parts += (np.ascontiguousarray(array, f"<{kind}") for array, kind in zip(arrays, types.split(), strict=True))
    checksum = reduce(lambda so_far, part: zlib.crc32(part, so_far), parts, 0)
    return b"".join([*parts, _SEAL, checksum.to_bytes(4)])


def is_sealed(data: bytes) -> bool:
    """Whether it ends in a checksum. The first release wrote none, and passes over one."""
    return data[-8:-4] == _SEAL


def check_seal(data: bytes) -> None:
    if is_sealed(data) and zlib.crc32(memoryview(data)[:-8]).to_bytes(4) != data[-4:]:
        raise ValueError("its checksum is wrong")


def header_of(data: bytes) -> Any:
    return orjson.loads(data[: data.index(b"\n")])[0]


def unpack(data: bytes, types: str) -> tuple[Any, list[NDArray[Any]]]:
    offset = data.index(b"\n") + 1
    (header, sizes), arrays = orjson.loads(data[:offset]), []
    for size, kind in zip(sizes, types.split(), strict=True):
        arrays.append(np.frombuffer(data, f"<{kind}", size, offset))
        offset += arrays[-1].nbytes
    return header, arrays


def field_bits(fields: Sequence[str]) -> int:
    return sum(1 << _FIELDS.index(name) for name in fields)


def fields_of(bits: int) -> tuple[str, ...]:
    return tuple(name for index, name in enumerate(_FIELDS) if bits >> index & 1)


def pack_points(points: Points) -> bytes:
    present, pump = np.unique(points.pump, return_inverse=True)
    others = [name for name in points.fields if name not in POINT]  # a plant's further signals come last
    names = [points.names[index] for index in present.tolist()]
    header = field_bits(points.fields[: len(points.fields) - len(others)]), names, *others
    return pack(header, (pump, points.time, points.values), "i4 i8 f4")


def unpack_points(data: bytes) -> Points:
    (bits, names, *others), (pump, time, values) = unpack(data, "i4 i8 f4")
    return Points(names, pump, time, (*fields_of(bits), *others), values.reshape(-1, len(pump)))

"""An acceleration waveform, and the MQTT message that carries one."""

import codecs
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from pumpwarden.hydraulics import Array
from pumpwarden.plant.units import parse_quantity, parse_unit
from pumpwarden.telemetry.payloads.limits import BadPayload
from pumpwarden.telemetry.payloads.times import AHEAD, Clock

MOST_BYTES = 8 * 2**20
FEWEST_SAMPLES, MOST_SAMPLES = 256, 2**19
RATES = 100.0, 1e6  # Hz
_MOST_PARTS = 1000  # lists and objects in a message
_PIECE = 50_000  # samples converted at a time, so that other threads get their turn
_LARGEST = 1e7  # m/s²


@dataclass(frozen=True, eq=False)
class Recording:
    """The samples of one waveform, with their rate and the shaft's speed."""

    samples: Array  # m/s²
    rate: float  # Hz
    speed: float = math.nan  # rpm
    time: int = 0  # µs


def recording(samples: Array, rate: float, speed: float = math.nan, time: int = 0) -> Recording:
    """Raises ValueError with the cause."""
    if len(samples) < FEWEST_SAMPLES:
        raise ValueError(f"it has {len(samples)} samples, and at least {FEWEST_SAMPLES} are needed")
    if not RATES[0] <= rate <= RATES[1]:
        raise ValueError(f"a sample rate of {rate:g} Hz is not between {RATES[0]:,.0f} and {RATES[1]:,.0f} Hz")
    if not (good := np.abs(samples) < _LARGEST).all():
        raise ValueError(f"sample {int(good.argmin()) + 1:,} is missing or is no possible acceleration")
    if samples.min() == samples.max():
        raise ValueError("all of its samples are equal; check the sensor")
    return Recording(samples, rate, abs(speed), time)


def read_message(payload: bytes, received: int, clock: Clock, unit: str, rate: float | None) -> Recording:
    """The message's own unit and rate come before those given. Raises BadPayload."""
    message = _parsed(payload)
    stamp = _first(message, "timestamp", "time", "ts")
    time = received if stamp is None else clock.read(stamp, received)
    if time > received + AHEAD:
        raise BadPayload("its time cannot be read, or lies in the future")
    try:
        stated = _quantity(_first(message, "sample_rate", "sampleRate", "fs"), "sample_rate", "frequency")
        if math.isnan(stated) and rate is None:
            raise ValueError("it has no sample_rate; send one, or give the signal one in the plant file")
        speed = _quantity(_first(message, "speed_rpm", "speed", "rpm"), "speed", "speed")
        factor = parse_unit(str(message.get("unit") or unit)[:40], "acceleration").factor
        with np.errstate(over="ignore"):
            samples = _numbers(message.get("samples")) * factor
        return recording(samples, (rate or stated) if math.isnan(stated) else stated, speed, time)
    except ValueError as error:
        raise BadPayload(str(error)) from None


def _parsed(payload: bytes) -> dict[str, Any]:
    """The parser holds the interpreter's lock, so what would keep it long is refused by counting first."""
    if len(payload) > MOST_BYTES:
        raise BadPayload(f"it is larger than {MOST_BYTES // 2**20} MiB")
    if payload.count(b",") > MOST_SAMPLES + _MOST_PARTS:
        raise BadPayload(f"it has more than {MOST_SAMPLES:,} samples")
    if sum(payload.count(mark) for mark in (b"[", b"{", b'"')) > _MOST_PARTS:
        raise BadPayload("its samples must be one list of numbers, without quotes")
    try:
        message = orjson.loads(payload.removeprefix(codecs.BOM_UTF8))
    except orjson.JSONDecodeError:
        raise BadPayload("it is not valid JSON") from None
    return message if isinstance(message, dict) else {"samples": message}


def _first(message: dict[str, Any], *keys: str) -> Any:
    return next((message[key] for key in keys if message.get(key) is not None), None)


def _quantity(given: Any, key: str, kind: str) -> float:
    if given is None:
        return math.nan
    if isinstance(given, str):
        return parse_quantity(given[:40], kind)[0]
    if type(given) not in (int, float):
        raise ValueError(f"its {key} is not a number")
    return float(given)


def _numbers(samples: Any) -> Array:
    if not isinstance(samples, list):
        raise ValueError('it has no list of samples; send {"samples": [0.01, -0.02, ...]}')
    if len(samples) > MOST_SAMPLES:
        raise ValueError(f"it has more than {MOST_SAMPLES:,} samples")
    numbers = np.empty(len(samples))
    for start in range(0, len(samples), _PIECE):
        piece = samples[start : start + _PIECE]
        if not set(map(type, piece)) <= {int, float}:
            raise ValueError("one of its samples is not a number")
        numbers[start : start + _PIECE] = piece
    return numbers

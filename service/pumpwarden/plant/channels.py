"""Ties each of a pump's signals to a tag, with the conversion from what is sent to SI."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

from pumpwarden.hydraulics.vibration import velocity_from_displacement
from pumpwarden.plant.design import Design
from pumpwarden.plant.document import at
from pumpwarden.plant.facts import OTHER, SIGNALS
from pumpwarden.plant.settings.fields import KeyProblem
from pumpwarden.plant.settings.signals import Reporting, Signal, StationSignals, VibrationSignal, Waveform
from pumpwarden.plant.tags import Tag
from pumpwarden.plant.timing import Timing
from pumpwarden.plant.units import Unit, parse_unit

UNRATED_SPEED = 1500.0  # rpm; without a model, a speed in rpm is judged against this
DEFECT_SUFFIX = "#bearing_defect"  # a waveform's second result is the tag of its topic with this ending

# What no working sensor can read, in SI. Broken ones often send the largest number that their register holds.
_POSSIBLE = {"temperature": (20.0, 1500.0), "vibration velocity": (0.0, 1.0), "length": (-1e4, 1e4)}
_LARGEST = 1e10


@dataclass(frozen=True, slots=True)
class Conversion:
    """SI value = raw × factor + offset. Pressure becomes gauge, and speed a share of the curve's."""

    factor: float = 1.0
    offset: float = 0.0
    low: float = -_LARGEST  # a value outside, in SI, is bad
    high: float = _LARGEST
    sentinels: tuple[float, ...] = ()
    timing: Timing = field(default_factory=Timing)
    kind: str = ""  # of its unit
    per_rpm: bool = False  # a displacement at running speed: to be multiplied by the speed
    after: str = ""  # what lies between the pump and a flow meter
    optional: bool = False  # not stale until it has been heard once


@dataclass(frozen=True, slots=True)
class Channel:
    """`column` is the signal's name; several channels of one kind are numbered, as `vibration.0`."""

    column: str
    tag: int
    conversion: Conversion


class Wiring:
    """Collects the plant's tags while it makes channels."""

    def __init__(self, atmosphere: float, site: Reporting) -> None:
        self.tags: list[Tag] = []
        self._positions: dict[str, int] = {}
        self._atmosphere, self._site = atmosphere, site
        self._conversion = lru_cache(maxsize=None)(self._convert)

    def channels(self, signals: StationSignals, name: str, design: Design) -> Iterator[Channel]:
        """Raises Misplaced, with a path that starts at the signal's key."""
        counts: dict[str, int] = {}

        def numbered(kind: str) -> str:
            counts[kind] = counts.get(kind, -1) + 1
            return f"{kind}.{counts[kind]}"

        others = {OTHER + key: each for key, each in (getattr(signals, "other", None) or {}).items()}
        for key, given in (signals.__dict__ | {"other": None} | others).items():
            for index, signal in enumerate(given if isinstance(given, tuple) else (given,) if given else ()):
                tag = signal.tag.replace("{pump}", name)
                if isinstance(signal, Waveform):
                    with at(key, index, "unit"):
                        parse_unit(signal.unit, "acceleration")
                    plain = Conversion(timing=Timing(signal.stale_after), optional=True)
                    kind = "motor_vibration" if signal.part == "motor" else "vibration"
                    yield Channel(numbered(kind), self._position(Tag(tag)), replace(plain, factor=1e-3))
                    yield Channel(numbered("bearing_defect"), self._position(Tag(tag + DEFECT_SUFFIX)), plain)
                    continue
                with at(*key.split("."), index):
                    shape = tuple(value for name, value in signal.__dict__.items() if name not in ("tag", "column"))
                    column, conversion, unit = self._conversion(key, _Shape(shape, signal), design)
                columns = tuple(header.replace("{pump}", name) for header in signal.column)
                position = self._position(Tag(tag, columns, unit, signal.unit or "", conversion.timing.patience))
                yield Channel(numbered(column) if isinstance(given, tuple) else column, position, conversion)

    def _position(self, tag: Tag) -> int:
        position = self._positions.setdefault(tag.name, len(self.tags))
        if position == len(self.tags):
            self.tags.append(tag)
        elif set(tag.columns) - set((known := self.tags[position]).columns):
            self.tags[position] = replace(known, columns=tuple(dict.fromkeys(known.columns + tag.columns)))
        return position

    def _convert(self, key: str, shape: "_Shape", design: Design) -> tuple[str, Conversion, Unit | None]:
        signal = shape.signal
        with at("unit"):
            if is_other := key.startswith(OTHER):  # it keeps its own unit, whatever that is
                unit = parse_unit("1", "fraction")
            elif signal.unit is None and key not in ("running", "power_factor"):
                raise ValueError(f"is needed; add the unit of {SIGNALS[key].sent_as[0]} in which the tag is sent")
            else:
                unit = parse_unit(signal.unit or "1", *SIGNALS[key].sent_as)
        if signal.scale == 0:
            raise KeyProblem("scale", "cannot be zero")
        if signal.valid and signal.valid[0] >= signal.valid[1]:
            raise KeyProblem("valid", "write the lowest value first, as in [0, 500]")
        column, factor, offset, per_rpm = key, unit.factor, unit.offset, False
        low, high = _POSSIBLE.get(unit.kind, (-_LARGEST, _LARGEST))
        if unit.kind in ("gauge pressure", "absolute pressure"):
            offset -= self._atmosphere * (unit.kind == "absolute pressure")
            low = -1.1 * self._atmosphere
        elif key == "speed":
            factor, low, high = factor / _full_speed(unit, design), -20.0, 20.0
        elif key == "power_factor":
            low, high = -1.05, 1.05
        elif isinstance(signal, VibrationSignal):
            column, low = "motor_vibration" if signal.part == "motor" else "vibration", 0.0
            if unit.kind == "vibration displacement" and signal.frequency is not None:
                per_rpm = signal.frequency == 0
                factor = velocity_from_displacement(factor, signal.frequency or 1 / 60)
            elif unit.kind != "vibration velocity":
                column = "other_vibration"
        if signal.valid:
            slack = 1e-9 * (signal.valid[1] - signal.valid[0])  # the ends themselves are valid, whatever the rounding
            low, high = (signal.valid[0] - slack) * factor + offset, (signal.valid[1] + slack) * factor + offset
        conversion = Conversion(
            factor=factor * signal.scale,
            offset=offset + signal.offset * factor,
            low=low,
            high=high,
            sentinels=signal.sentinels,
            timing=Timing.of(signal, self._site),
            kind=unit.kind,
            per_rpm=per_rpm,
            after=getattr(signal, "after", None) or "",
        )
        comparable = signal.unit is not None and not is_other and (signal.scale, signal.offset) == (1, 0)
        return column, conversion, unit if comparable else None


@dataclass(frozen=True, slots=True)
class _Shape:
    """A signal that compares by all but its names, so that like signals share one conversion."""

    values: tuple[object, ...]
    signal: Signal = field(compare=False)


def _full_speed(unit: Unit, design: Design) -> float:
    if unit.kind == "speed":
        return UNRATED_SPEED if math.isnan(design.speed) else design.speed
    if unit.kind == "fraction":
        return 1.0
    if design.settings.motor.frequency is None:
        raise KeyProblem(
            "unit", "a speed in Hz needs the frequency of the curve's speed; add motor: {frequency: 50 Hz}"
        )
    return design.settings.motor.frequency

"""How a plant file ties a pump's signals to tags."""

import keyword
import math
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from pumpwarden.plant.fields import FIELDS
from pumpwarden.plant.settings.fields import Duration, Frequency, OneOrMore, Positive, Section
from pumpwarden.plant.units import parse_quantity

Patience = Annotated[
    float,
    Field(gt=0, allow_inf_nan=True),
    BeforeValidator(
        lambda text: math.inf if text == "never" else parse_quantity(text, "duration")[0], json_schema_input_type=str
    ),
]


class Reporting(Section):
    """How readings are sent. These keys stand under site or on one signal; what they leave open is learned."""

    stale_after: Patience | None = None
    """Silence after which a signal is unknown, or never. Without it, a few of the tag's own intervals."""
    by_exception: Annotated[Duration, Positive] | None = None
    """A value is sent when it changes, and at least this often. It holds until the next one."""
    averaged: Annotated[Duration, Positive] | None = None
    """A value is the mean of this period, which ends at its time. A status is the share in which it was on."""
    late_by: Duration | None = None
    """Readings may arrive this long after their time, in any order."""


class Signal(Reporting):
    """Where one measurement comes from."""

    tag: str = Field(min_length=1)
    """Its name in the telemetry. {pump} stands for the pump's name."""
    unit: str | None = None
    """Its unit, after any scale and offset. Only running and power_factor need none."""
    column: OneOrMore[str] = ()
    """Its name in history files, if that is not the tag."""
    scale: float = 1.0
    """For a raw register: value = raw × scale + offset."""
    offset: float = 0.0
    """See scale."""
    valid: tuple[float, float] | None = None
    """Lowest and highest believable value, in its unit. A value outside is bad."""
    sentinels: OneOrMore[float] = ()
    """Raw values that mean a fault, such as -9999."""


class FlowSignal(Signal):
    """A flow meter."""

    after: Literal["recirculation", "vessel"] | None = None
    """What lies between pump and meter: a bypass or recirculation valve, or a pressure vessel or tank."""


class VibrationSignal(Signal):
    """An overall vibration level."""

    part: Literal["pump", "motor"] = "pump"
    """Which machine it is on."""
    frequency: (
        Annotated[
            float,
            BeforeValidator(
                lambda text: 0.0 if text == "running-speed" else parse_quantity(text, "frequency")[0],
                json_schema_input_type=str,
            ),
            Field(ge=0),
        ]
        | None
    ) = None
    """For a displacement that is filtered to one frequency: that frequency, or running-speed."""


def _own_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or keyword.iskeyword(name):
        raise ValueError("a name needs small letters, digits and underscores, such as seal_level")
    if name in FIELDS or name in ("time", "pump", "station", "value", "limit", "signals", "rules"):
        raise ValueError(f'"{name}" is already a name of pumpwarden\'s; choose another')
    return name


class Waveform(Section):
    """A topic that carries acceleration waveforms."""

    tag: str = Field(min_length=1)
    """The topic. {pump} stands for the pump's name."""
    unit: str = "g"
    """g or m/s2."""
    sample_rate: Frequency | None = None
    """Needed unless each message states it."""
    part: Literal["pump", "motor"] = "pump"
    """Which machine it is on."""
    stale_after: Patience = 3600.0
    """How long one waveform's results stand. The default is 1 h."""


class StationSignals(Section):
    """Signals of a whole station. Pumps in parallel that lack their own pressures, levels or temperature use these."""

    flow: FlowSignal | None = None
    """Volume or mass flow."""
    suction_pressure: Signal | None = None
    """Gauge or absolute."""
    discharge_pressure: Signal | None = None
    """Gauge or absolute."""
    suction_level: Signal | None = None
    """Upward from the pump's datum."""
    discharge_level: Signal | None = None
    """Upward from the pump's datum."""
    vessel_pressure: Signal | None = None
    """Above the suction liquid."""
    temperature: Signal | None = None
    """Of the liquid. Without it, the pump's temperature, or 20 °C."""


class Signals(StationSignals):
    """A pump's signals, all optional. null takes away one that the defaults give."""

    differential_pressure: Signal | None = None
    """Discharge less suction."""
    speed: Signal | None = None
    """In rpm, Hz or %; negative in reverse."""
    power: Signal | None = None
    """Electrical input."""
    shaft_power: Signal | None = None
    """At the pump's coupling."""
    torque: Signal | None = None
    """At the pump's coupling."""
    current: Signal | None = None
    """Line current of a three-phase motor."""
    voltage: Signal | None = None
    """Line to line."""
    power_factor: Signal | None = None
    """From 0 to 1, or in %."""
    running: Signal | None = None
    """On when the motor is energised."""
    vibration: OneOrMore[VibrationSignal] | None = None
    """One channel, or a list."""
    bearing_temperature: OneOrMore[Signal] | None = None
    """One channel, or a list."""
    waveform: OneOrMore[Waveform] | None = None
    """One topic of acceleration waveforms, or a list."""
    other: dict[Annotated[str, AfterValidator(_own_name)], Signal | None] | None = None
    """Further signals by name, such as seal_level. Rules read each by that name, in its own unit."""

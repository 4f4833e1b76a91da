"""The base of every section, and the types of quantities with units.

The YAML reader hands over every scalar as text, so that a pump may be called `1.10` or `NO`.
"""

from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from pumpwarden.errors import suggestion
from pumpwarden.plant.units import parse_quantity

T = TypeVar("T")


class KeyProblem(ValueError):
    """A fault that lies at `key` inside the section being checked."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """A mapping in a user's file. The docstring under a field is its description in the JSON Schema."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, hide_input_in_errors=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise KeyProblem(key, f"unknown key; {suggestion(key, known)}")
        return given


def in_si(*kinds: str) -> BeforeValidator:
    return BeforeValidator(lambda text: parse_quantity(text, *kinds)[0], json_schema_input_type=str)


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path


def _as_list(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone; write one such as UTC or Europe/Helsinki') from None
    return name


Positive = Field(gt=0)
Length = Annotated[float, in_si("length")]
Size = Annotated[float, in_si("length"), Positive]
Flow = Annotated[float, in_si("flow"), Positive]
Speed = Annotated[float, in_si("speed"), Positive]
Power = Annotated[float, in_si("power"), Positive]
Frequency = Annotated[float, in_si("frequency"), Positive]
Fraction = Annotated[float, in_si("fraction"), Field(gt=0, le=1)]
Temperature = Annotated[float, in_si("temperature"), Positive]
AbsolutePressure = Annotated[float, in_si("absolute pressure"), Field(ge=0)]
PressureDifference = Annotated[float, in_si("pressure difference"), Positive]
Duration = Annotated[float, in_si("duration"), Field(ge=0)]
Bytes = Annotated[float, in_si("size"), Positive]
FilePath = Annotated[Path, AfterValidator(_beside_the_file)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]
OneOrMore = Annotated[tuple[T, ...], BeforeValidator(_as_list)]
# How Modbus registers hold a number, whether they are polled or come in an MQTT payload.
Order = Literal["high_first", "low_first"]
NumberType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]

Severity = Literal["advisory", "warning", "critical"]

SEVERITIES: tuple[Severity, ...] = ("advisory", "warning", "critical")

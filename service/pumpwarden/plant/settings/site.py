"""The section `site` of a plant file."""

from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from pumpwarden.plant.display import UnitSystem
from pumpwarden.plant.settings.fields import AbsolutePressure, Duration, KeyProblem, Length, Positive, ZoneName
from pumpwarden.plant.settings.signals import Reporting


class Site(Reporting):
    """What holds for every pump."""

    name: str = "Pumps"
    timezone: ZoneName = "UTC"
    """For times without a zone, and for display."""
    units: UnitSystem = "metric"
    """For messages, pages and reports. Field names and stored values are always metric."""
    elevation: Annotated[Length, Field(ge=-5000, le=9000)] = 0.0
    """Above sea level; gives the air pressure."""
    atmosphere: Annotated[AbsolutePressure, Field(ge=3e4, le=2e5)] | None = None
    """The air pressure, in place of elevation."""
    baseline: Annotated[Duration, Positive] = 14 * 86400.0
    """Running time from which a pump's normal is learned. The default is 14 d."""
    clear_on_stop: bool = False
    """true clears an alarm when its pump stops, and holds none that keeps coming back."""
    energy_price: Annotated[float, Field(ge=0)] | None = None
    """The price of a kWh."""
    currency: str = ""
    """Its currency, such as EUR."""

    @model_validator(mode="after")
    def _one_air_pressure(self) -> Self:
        if self.atmosphere and "elevation" in self.model_fields_set:
            raise KeyProblem("atmosphere", "elevation gives the air pressure too; keep one of them")
        return self

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

"""Models, pumps and stations as a plant file describes them."""

from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pumpwarden.plant.settings.curve import CurveSource, Duty
from pumpwarden.plant.settings.fields import (
    Duration,
    Flow,
    Fraction,
    Frequency,
    KeyProblem,
    Length,
    OneOrMore,
    Positive,
    Power,
    PressureDifference,
    Section,
    Size,
    Speed,
    Temperature,
    in_si,
)
from pumpwarden.plant.settings.rule import Rules
from pumpwarden.plant.settings.signals import Signals, StationSignals

GaugePressure = Annotated[float, in_si("gauge pressure")]


class Slip(Section):
    """A positive displacement pump's leakage at one pressure."""

    flow: Flow
    pressure: PressureDifference


class ModelSettings(Section):
    """What the maker says of one design of pump. Give a curve, a duty point or a displacement."""

    speed: Speed
    """The speed of the curve."""
    curve: CurveSource | None = None
    """Columns of flow, head, efficiency or power, and NPSH required; or a file that holds them."""
    duty: Duty | None = None
    """The nameplate's duty point, from which a typical curve is made."""
    displacement: Annotated[float, in_si("displacement", "volume"), Positive] | None = None
    """Volume of one revolution, which makes it a positive displacement pump."""
    slip: Slip | None = None
    """That pump's slip when new."""
    stages: int = Field(1, ge=1, le=1000)
    """The curve is for all stages together."""
    double_suction: bool = False
    """Whether the first impeller has two eyes."""
    vertical: bool = False
    """A vertically suspended pump: wet pit, can or well."""
    curve_impeller: Size | None = None
    """The impeller diameter of the curve."""
    min_flow: Flow | None = None
    """The maker's minimum continuous flow, at the curve's speed."""
    recirculation_flow: Flow | None = None
    """The onset of suction recirculation, at the curve's speed."""
    suction_energy: Literal["low", "medium", "high"] = "low"
    """With a pump's service, picks the NPSH margin."""
    npshr_exponent: float = Field(2.0, ge=1, le=2.5)
    """NPSH required goes with speed to this power."""
    max_speed: Speed | None = None
    """Without it, 110% of the curve's speed."""
    max_reverse_speed: Speed | None = None
    """Without it, the curve's speed."""
    runaway_ratio: float | None = Field(default=None, gt=0, le=3)
    """The maker's reverse runaway speed at BEP head, over the curve's speed."""
    max_pressure: Annotated[GaugePressure, Positive] | None = None
    """The highest allowed discharge pressure."""
    critical_speeds: OneOrMore[Speed] = ()
    """Speeds that excite a natural frequency."""
    casing_volume: Annotated[float, in_si("volume"), Positive] | None = None
    """Liquid in the pump, for the time to flashing."""
    vanes: int | None = Field(default=None, ge=1, le=100)
    """Impeller vanes, for the vane pass line in spectra."""
    bearing_orders: dict[str, Annotated[float, Positive]] = {}
    """Bearing defect frequencies as multiples of shaft speed, such as {inner_race: 5.42, outer_race: 3.58}."""
    rules: Rules = {}
    """Changes to rules for every pump of this model."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.displacement and (self.curve is not None or self.duty):
            raise KeyProblem("displacement", "a positive displacement pump has no curve or duty; remove one of them")
        if self.slip and not self.displacement:
            raise KeyProblem("slip", "only a positive displacement pump has slip; add displacement")
        return self


class Motor(Section):
    """The driver's nameplate."""

    power: Power | None = None
    """Rated shaft power."""
    efficiency: Annotated[Fraction, Field(ge=0.2)] | None = None
    """At full load. Without it, a typical one for the rated power."""
    drive_efficiency: Annotated[Fraction, Field(ge=0.2)] | None = None
    """At full load, if power is measured ahead of a variable speed drive."""
    frequency: Frequency | None = None
    """The supply frequency that gives the curve's speed."""
    voltage: Annotated[float, in_si("voltage"), Positive] | None = None
    """Stands in for a voltage signal."""
    power_factor: float | None = Field(default=None, gt=0, le=1)
    """Stands in for a power_factor signal."""
    current: Annotated[float, in_si("current"), Positive] | None = None
    """The nameplate's current. With the rated power, a current signal then gives the shaft power."""
    no_load_current: Annotated[float, in_si("current"), Positive] | None = None
    """The current with nothing coupled. Without it, 35% of the nameplate's."""
    service_factor: float = Field(default=1.0, ge=1, le=2)
    """Allowed load over rated power."""
    max_starts_per_hour: int | None = Field(default=None, ge=1, le=60)
    """Without it, 10."""
    mounting: Literal["rigid", "flexible"] = "rigid"
    """Picks the motor's vibration zones."""

    @model_validator(mode="after")
    def _currents_in_order(self) -> Self:
        if self.no_load_current and not self.no_load_current < 0.9 * (self.current or 0):
            raise KeyProblem("no_load_current", "needs the nameplate's current too, and must be well under it")
        return self


class Loss(Section):
    """A friction loss at one flow. It grows with flow squared."""

    head: Annotated[Length, Field(ge=0)]
    flow: Flow


class _Side(Section):
    """What the suction side and the discharge side have in common."""

    diameter: Size | None = None
    """The bore at the gauge. With it, velocity head counts."""
    gauge_height: Length = 0.0
    """Upward from the pump's datum."""
    level: Length | None = None
    """A fixed level of the liquid, upward from the pump's datum."""


class Suction(_Side):
    """The suction side."""

    loss: Loss | None = None
    """From the liquid's surface to the pump. It applies when the suction side is known by its level."""
    bell_diameter: Size | None = None
    """The outside diameter of the suction bell."""
    bell_level: Length = 0.0
    """Height of the bell's lip, upward from the pump's datum."""
    saturated: bool = False
    """The liquid is at its boiling point at the surface, as in a deaerator or a hotwell."""


class Pipeline(Section):
    """The delivery main, for the worst surge."""

    length: Size
    diameter: Size
    wall: Size | None = None
    """Its thickness. Without it, the wave speed is taken as 1,200 m/s."""
    modulus: PressureDifference = 207e9
    """Young's modulus of the wall. The default is steel's, 207 GPa."""


class Discharge(_Side):
    """The discharge side."""

    loss: Loss | None = None
    """From the pump to the gauge or the level: a vertical pump's column and elbow, or a delivery pipe."""
    pipeline: Pipeline | None = None


class Vibration(Section):
    """Which table gives the pump's vibration limits."""

    standard: Literal["iso-10816-7", "iso-20816-3", "api-610"] = "iso-10816-7"
    category: Annotated[Literal["1", "2"], BeforeValidator(str, json_schema_input_type=Literal[1, 2])] = "2"
    """For iso-10816-7: 1 for critical service, 2 for general."""
    mounting: Literal["rigid", "flexible"] = "rigid"
    """For iso-20816-3."""


class Period(Section):
    """The time from which a pump's normal is learned. Changing it learns the baseline anew."""

    start: datetime = Field(alias="from")
    """Such as the end of an overhaul."""
    end: datetime | None = Field(default=None, alias="to")
    """Without it, learning lasts for the site's baseline of running time."""


class PumpSettings(Section):
    """One pump."""

    model: str | None = None
    """A name under models. Without one, the rules that need no curve still run."""
    liquid: str = "water"
    """A name under liquids."""
    temperature: Temperature | None = None
    """The liquid's usual temperature, for design findings, and for every point if there is no temperature signal."""
    service: str | None = None
    """Picks the NPSH margin, such as petroleum, chemical, water or general."""
    impeller: Size | None = None
    """The diameter of a trimmed impeller."""
    motor: Motor = Motor()
    suction: Suction = Suction()
    discharge: Discharge = Discharge()
    static_head: Length | None = None
    """The lift that remains after a trip, where levels do not tell it."""
    vibration: Vibration = Vibration()
    backflow_protection: Literal["check_valve", "ratchet", "none"] = "check_valve"
    start_time: Duration = 30.0
    """How long the pump counts as starting. The default is 30 s."""
    baseline: Period | None = None
    overhaul_cost: Annotated[float, Positive] | None = None
    """In the site's currency. With it, the report says when an overhaul would pay for itself."""
    signals: Signals = Signals()
    rules: Rules = {}
    """Changes to rules for this pump."""


class WellSettings(Section):
    """A wet well or a tank. Give its area, its diameter or its volume over level."""

    area: Annotated[float, in_si("area"), Positive] | None = None
    """Of the liquid's surface, less the pumps and pipes in it."""
    diameter: Size | None = None
    """Of a round one."""
    volume: dict[Length, Annotated[float, in_si("volume")]] | None = None
    """What it holds at two or more levels, such as {0 m: 0 m3, 1 m: 2 m3, 4 m: 14 m3}."""
    spill_level: Length | None = None
    """The level at which it overflows."""
    inlet_level: Length | None = None
    """Above this the inlet sewer floods and adds storage, so no flow is measured there."""
    area_error: Fraction = 0.05
    """The most by which its area may be off. That passes straight into every flow. The default is 5%."""
    alternating: bool = True
    """Whether like pumps are meant to take turns."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if sum(each is not None for each in (self.area, self.diameter, self.volume)) != 1:
            raise ValueError("give one of area, diameter and volume")
        volumes = [volume for _, volume in sorted((self.volume or {}).items())]
        if self.volume is not None and (len(volumes) < 2 or any(a >= b for a, b in pairwise(volumes))):
            raise KeyProblem("volume", "needs two or more levels, and a volume that grows with the level")
        return self


class StationSettings(Section):
    """Pumps that work together."""

    arrangement: Literal["parallel", "series"] = "parallel"
    pumps: Annotated[OneOrMore[str], Field(min_length=1)]
    signals: StationSignals = StationSignals()
    well: WellSettings | None = None
    """The wet well whose level is the station's suction_level, or the tank whose level is its discharge_level."""

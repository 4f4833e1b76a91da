"""Alarm events."""

from dataclasses import dataclass
from typing import Literal

from pumpwarden.plant.settings.fields import Severity

ByEngine = Literal["raised", "changed", "cleared"]
ByPeople = Literal["acknowledged", "shelved", "unshelved", "out_of_service", "in_service", "baseline_reset"]
Kind = Literal[ByEngine, ByPeople]


@dataclass(frozen=True, slots=True)
class Cause:
    """A likely cause, and the readings that speak for it."""

    name: str
    evidence: tuple[str, ...]
    action: str

    @property
    def sentence(self) -> str:
        return f"Likely cause: {self.name} ({'; '.join(self.evidence)})."


@dataclass(frozen=True, slots=True)
class AlarmEvent:
    """A rule on a pump being raised, changed, cleared or acted on."""

    time: int  # µs
    pump: str
    rule: str  # empty for what concerns the whole pump
    event: Kind
    severity: Severity  # for `cleared`, the one that it had
    value: float | None = None  # in the unit of the rule's value
    limit: float | None = None
    message: str = ""  # what is wrong, starting with the pump's name
    advice: str = ""
    source: str = ""  # of the limit
    causes: tuple[Cause, ...] = ()  # likeliest first
    suppressed_by: str = ""  # on `cleared`: the rule whose alarm has taken over
    by: str = ""  # who acted
    comment: str = ""  # and why
    until: int | None = None  # µs, on `shelved`

    @property
    def text(self) -> str:
        """All that it has to say, as one paragraph."""
        likely = [cause.sentence for cause in self.causes[:1]]
        source = [f"Limit: {self.source.rstrip('.')}."] if self.source else []
        return " ".join(filter(None, [self.message, *likely, self.advice, *source]))

"""A rule as it is written. An override has the same form, with only the keys that change."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field

from pumpwarden.plant.settings.fields import SEVERITIES, Duration, OneOrMore, Section, Severity

T = TypeVar("T")

Expression = Annotated[str, Field(min_length=1, max_length=2000)]


def _for_every_severity(given: Any) -> Any:
    return given if isinstance(given, dict) else dict.fromkeys(SEVERITIES, given)


BySeverity = Annotated[
    dict[Severity, T], BeforeValidator(_for_every_severity, json_schema_input_type=str | dict[Severity, str])
]


class Expected(Section):
    """An alarm event that a rule test expects."""

    event: Literal["raised", "changed", "cleared"]
    severity: Severity | None = None
    at: Duration
    """Time from the first point."""
    rule: str | None = None
    """Another rule than the one under test."""


class RuleTest(Section):
    """Series in, alarms expected."""

    name: str
    every: Annotated[Duration, Field(gt=0)] = 1.0
    """Time between points."""
    series: list[dict[str, str | None]] = Field(min_length=1)
    """Steps. Each lasts its `for`, and sets the fields that it names; null is unknown, and 60 to 80 an interval."""
    expect: tuple[Expected, ...] = ()
    """Every event of this rule, and of any other that is named, in order."""


class RuleSettings(Section):
    """A rule, or a change to one. `off` alone switches it off."""

    enabled: bool = True
    """false switches it off."""
    title: str = ""
    """What people read in place of its name. The default is the name, with spaces for underscores."""
    about: str = ""
    """One line for the rule reference."""
    value: Expression | None = None
    """What is watched."""
    above: dict[Severity, Expression | None] = {}
    """The upper limit for each severity; null removes one."""
    below: dict[Severity, Expression | None] = {}
    """The lower limit for each severity; null removes one."""
    only_if: Expression | None = None
    """The alarm clears when this turns false, and holds while it is unknown."""
    judged_if: Expression | None = None
    """While this is not true there is no evidence either way, so the alarm and its delay hold."""
    hold_repeats: bool = False
    """From its third raise, the alarm is held for longer each time. The default is true if judged_if is given."""
    softer_if: str | None = None
    """A fixed field. On a pump where it is 1 the limit is only an estimate, and the alarm at most a warning."""
    of: Literal["pump", "station"] = "pump"
    """Whose alarm it is. A station's rule reads the fields of its first pump."""
    needs: OneOrMore[str] = ()
    """Fields that the expressions do not read, but without which the pump's signals cannot show the fault."""
    delay: BySeverity[Duration] = Field({}, alias="for")
    """How long the limit must be passed. The default is 60 s, and 15 s for critical."""
    clear_after: Duration = 30.0
    """How long the value must be back."""
    deadband: Expression = "0"
    """How far the value must be back, in its own unit."""
    suppressed_by: OneOrMore[str] = ()
    """Rules whose alarm, if at least as severe, explains this one."""
    message: BySeverity[str] = {}
    """What is wrong. {value}, {limit} and any {field} are filled in; [a part] goes if a field in it is unknown."""
    advice: BySeverity[str] = {}
    """The harm, and what to do first."""
    remedy: str = ""
    """What to check, after the advice. If the readings point to a cause, that cause's own remedy takes its place."""
    source: str = ""
    """Where the limit comes from."""
    tests: tuple[RuleTest, ...] = ()
    """Run by pumpwarden test-rules."""


def _switch(given: Any) -> Any:
    return {"enabled": given} if isinstance(given, str) else given


RuleName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,63}$")]
Rules = dict[
    RuleName, Annotated[RuleSettings, BeforeValidator(_switch, json_schema_input_type=RuleSettings | bool | str)]
]

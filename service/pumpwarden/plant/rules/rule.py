"""A rule as one pump has it, after the overrides of the site, its model and the pump."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from pydantic import RootModel

from pumpwarden.errors import suggestion
from pumpwarden.plant.display import shown_as
from pumpwarden.plant.document import Misplaced, at, checked, placed, read_yaml
from pumpwarden.plant.fields import FIELDS, SETTING, SHOWN_FLOWS, missing
from pumpwarden.plant.rules.expression import Expression, compile_expression
from pumpwarden.plant.rules.needs import lacks_for_value, lacks_for_verdict
from pumpwarden.plant.rules.series import steps_of
from pumpwarden.plant.rules.template import check_template
from pumpwarden.plant.settings.fields import SEVERITIES, Severity
from pumpwarden.plant.settings.rule import Rules, RuleSettings, RuleTest
from pumpwarden.plant.units import find_unit, parse_quantity
from pumpwarden.shipped import shipped

_DELAYS: dict[Severity, float] = {"advisory": 60.0, "warning": 60.0, "critical": 15.0}
# A change of only these keys leaves a rule's tests true.
_WORDING = {"tests", "title", "about", "message", "advice", "remedy", "source", "enabled"}
# These keys pass from the settings to the rule as they are.
_COPIED = {"softer_if", "of", "needs", "clear_after", "suppressed_by", "title", "about", "enabled"}
# The first release had no rules of these names. A user's own rule of such a name replaces the built-in one.
_NEWER = frozenset({"cannot_judge", "capacity_loss", "spill_risk", "uneven_duty", "unusual"})
_MESSAGE = "passed a limit: {value} against {limit}"


@dataclass(frozen=True, eq=False)
class Rule:
    """A value, its limits by severity, and what to say when it passes them."""

    name: str
    value: Expression
    sign: int = 0  # 1 for `above`, -1 for `below`
    limits: Mapping[Severity, Expression] = field(default_factory=dict)
    only_if: Expression = field(default_factory=lambda: compile_expression("1"))
    judged_if: Expression = field(default_factory=lambda: compile_expression("1"))
    hold_repeats: bool = False
    softer_if: str | None = None
    of: str = "pump"
    needs: tuple[str, ...] = ()
    delay: Mapping[Severity, float] = field(default_factory=lambda: _DELAYS)
    clear_after: float = 30.0
    deadband: Expression = field(default_factory=lambda: compile_expression("0"))
    suppressed_by: tuple[str, ...] = ()
    message: Mapping[Severity, str] = field(default_factory=lambda: dict.fromkeys(SEVERITIES, _MESSAGE))
    advice: Mapping[Severity, str] = field(default_factory=dict)
    remedy: str = ""
    sources: Mapping[Severity, str] = field(default_factory=dict)
    title: str = ""
    about: str = ""
    enabled: bool = True
    yields_its_name: bool = False  # to a user's rule that has its own value
    tests: tuple[RuleTest, ...] = ()

    @property
    def watched(self) -> str:
        """The field in whose unit the value is, as far as that can be told."""
        units = {shown_as(name).unit for name in self.value.names}
        return min(self.value.names) if len(units) == 1 and not re.search(r"[*/<>=]", self.value.text) else ""

    def lacks(self, facts: frozenset[str]) -> frozenset[str]:
        """The signals and keys without which a pump cannot raise this."""
        limits = [lacks_for_value(limit.tree, facts) for limit in self.limits.values()]
        easiest_limit = min(limits, key=len)
        return easiest_limit.union(
            lacks_for_value(self.value.tree, facts),
            lacks_for_verdict(self.only_if.tree, facts),
            lacks_for_verdict(self.judged_if.tree, facts),
            {"leads_station"} - facts if self.of == "station" else (),
            *(missing(name, facts) for name in self.needs),
        )

    def clearing_on_stop(self) -> "Rule":
        """The rule for a site where an alarm clears as soon as it cannot be judged."""
        conditions = [each for each in (self.only_if, self.judged_if) if each.names] or [self.only_if]
        text = conditions[0].text if len(conditions) == 1 else " and ".join(f"({each.text})" for each in conditions)
        only_if = compile_expression(text, self.only_if.names | self.judged_if.names)
        tests = () if self.judged_if.names else self.tests
        return replace(self, only_if=only_if, judged_if=compile_expression("1"), hold_repeats=False, tests=tests)

    def softened(self) -> "Rule":
        """The rule for a pump whose limit is only an estimate. A critical limit that stands alone gives a warning."""
        limits = dict(self.limits)
        if critical := limits.pop("critical", None):
            limits.setdefault("warning", critical)
        return replace(self, limits=limits, tests=())


RuleSet = Mapping[str, Rule]  # causes come before their consequences


def title_from(name: str) -> str:
    """The title of a rule that has none of its own.

    >>> title_from("seal_pot_low")
    'Seal pot low'
    """
    return name[:1].upper() + name[1:].replace("_", " ")


def with_changes(
    rules: RuleSet, changes: Mapping[str, RuleSettings], scope: str, others: frozenset[str] = frozenset()
) -> RuleSet:
    """The rules with these changes and additions, causes first. Raises Misplaced.

    A limit that is changed without a source gets "Set `scope`" as one. `others` names the plant's further signals.
    """
    if not changes:
        return rules
    result = dict(rules)
    for name, settings in changes.items():
        with at(name):
            if name not in rules and settings.value is None:
                raise ValueError(f"no such rule; {suggestion(name, rules)} A new rule needs a value.")
            if settings.value and name in result and result[name].yields_its_name:
                result = _without(result, name)
            result[name] = _changed(result.get(name), name, settings, scope, others)
    for name in changes:
        for cause in result[name].suppressed_by:
            if cause not in result:
                raise Misplaced((name, "suppressed_by"), f'no rule "{cause}"; {suggestion(cause, result)}')
        for index, test in enumerate(changes[name].tests):
            for other in {each.rule for each in test.expect if each.rule} - result.keys():
                raise Misplaced((name, "tests", index, "expect"), f'no rule "{other}"; {suggestion(other, result)}')
    return {name: result[name] for name in in_order({name: rule.suppressed_by for name, rule in result.items()})}


def _without(rules: RuleSet, name: str) -> dict[str, Rule]:
    return {
        other: replace(rule, suppressed_by=tuple(cause for cause in rule.suppressed_by if cause != name))
        for other, rule in rules.items()
        if other != name
    }


def in_order(causes: Mapping[str, tuple[str, ...]]) -> list[str]:
    """The names of the rules, each after those that suppress it. Raises Misplaced for a ring."""
    try:
        return list(TopologicalSorter(causes).static_order())
    except CycleError as error:
        ring = error.args[1]
        raise Misplaced((ring[0], "suppressed_by"), f"{', '.join(ring[1:])} suppress each other; drop one") from None


def _changed(base: Rule | None, name: str, given: RuleSettings, scope: str, others: frozenset[str]) -> Rule:
    """The rule `base` with the keys that are given, or a new rule if there is no base."""

    def expression(text: str, *path: str) -> Expression:
        with at(*path):
            is_limit = path[0] not in ("value", "only_if", "judged_if")
            return compile_expression(_in_unit(text, rule.watched, path) if is_limit else text, others)

    if given.value:
        value = expression(given.value, "value")
        base = replace(base, value=value, needs=()) if base else Rule(name, value, title=title_from(name))
    assert base
    rule = base
    if given.above and given.below:
        raise Misplaced(("below",), "a rule has either above or below; make a second rule")
    key, sign = ("above", 1) if given.above else ("below", -1) if given.below else ("", base.sign)
    limits = dict(base.limits) if sign == base.sign else {}
    sources = dict(base.sources)
    for severity, text in (given.above or given.below).items():
        limits.pop(severity, None)
        if text is not None:
            limits[severity], sources[severity] = expression(text, key, severity), f"Set {scope}"
    if not limits:
        raise ValueError("has no limit; add one such as above: {warning: 10}, or switch it off with enabled: false")
    _check_names(given, others)
    if given.above or given.below:  # a limit that a user gives is no estimate
        base = replace(base, softer_if=None)
    rule = replace(
        base,
        sign=sign,
        limits={severity: limits[severity] for severity in SEVERITIES if severity in limits},
        delay={**base.delay, **given.delay},
        message={**base.message, **given.message},
        advice={**base.advice, **given.advice},
        remedy=given.remedy if given.model_fields_set & {"advice", "remedy"} else base.remedy,
        sources=dict.fromkeys(SEVERITIES, given.source) if given.source else sources,
        tests=base.tests + given.tests if given.model_fields_set <= _WORDING else given.tests,
        **{key: getattr(given, key) for key in given.model_fields_set & _COPIED},
    )
    if "only_if" in given.model_fields_set:
        only_if, always = expression(given.only_if or "1", "only_if"), compile_expression("1")
        rule = replace(rule, only_if=only_if, judged_if=always, hold_repeats=False, needs=given.needs)
    if "judged_if" in given.model_fields_set:
        judged_if = expression(given.judged_if or "1", "judged_if")
        rule = replace(rule, judged_if=judged_if, hold_repeats=bool(given.judged_if))
    if "hold_repeats" in given.model_fields_set:
        rule = replace(rule, hold_repeats=given.hold_repeats)
    if "deadband" in given.model_fields_set:
        rule = replace(rule, deadband=expression(given.deadband, "deadband"))
    return rule


def _check_names(given: RuleSettings, others: frozenset[str]) -> None:
    """Raises Misplaced if a text, a test, `needs` or `softer_if` names something that is no field."""
    for key, texts in (("message", given.message), ("advice", given.advice), ("remedy", {"": given.remedy})):
        with at(key):
            for text in texts.values():
                check_template(text, others)
    for needed in set(given.needs) - FIELDS.keys() - SHOWN_FLOWS.keys():
        raise Misplaced(("needs",), f'"{needed}" is not a field; {suggestion(needed, FIELDS)}')
    for index, test in enumerate(given.tests):
        with at("tests", index):
            steps_of(test, others)
    if given.softer_if and given.softer_if not in SETTING:
        raise Misplaced(
            ("softer_if",), f'"{given.softer_if}" is not a fixed field; {suggestion(given.softer_if, SETTING)}'
        )


def _in_unit(text: str, watched: str, path: tuple[str, ...]) -> str:
    """A limit such as "0.3 in/s pk" as a number in the watched field's own unit; any other text as it is."""
    words = re.fullmatch(r"\s*[-+]?[\d.]+\s*([^\d\s.*/+-].*)", text)
    if not words or words[1] in FIELDS or not find_unit(words[1]):
        return text
    unit = find_unit(shown_as(watched).unit) if shown_as(watched).unit else None
    if unit is None:
        raise ValueError("the rule's value has no plain unit; write a bare number")
    is_difference = path[0] == "deadband" or watched.endswith("_k")
    kind = "pressure difference" if is_difference and unit.kind == "gauge pressure" else unit.kind
    value, written = parse_quantity(text, kind)
    return repr((value - (written.offset if is_difference else unit.offset)) / unit.factor)


def with_file(rules: RuleSet, path: Path, others: frozenset[str] = frozenset()) -> RuleSet:
    top = read_yaml(path)
    with placed(top, path):
        return with_changes(rules, checked(RootModel[Rules], top, path.parent).root, f"in {path.name}", others)


@lru_cache(maxsize=1)
def built_in_rules() -> RuleSet:
    """The rules that ship with pumpwarden. Their files refer to each other's rules, so they are checked as one."""
    paths = sorted(shipped("rules").glob("*.yaml"))
    top = read_yaml(paths[0])
    for other in map(read_yaml, paths[1:]):
        top.update(other)
        top.places.update(other.places)
    with placed(top, paths[0]):
        rules = with_changes({}, checked(RootModel[Rules], top, paths[0].parent).root, "by pumpwarden")
    return {name: replace(rule, yields_its_name=name in _NEWER) for name, rule in rules.items()}

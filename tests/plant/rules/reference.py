"""Writes docs/rule-reference.md: python -m tests.plant.rules.reference"""

import re
from pathlib import Path

from pumpwarden.plant.document import read_yaml
from pumpwarden.plant.fields import DETAIL, POINT, SETTING
from pumpwarden.plant.rules.rule import built_in_rules
from pumpwarden.shipped import shipped

PAGE = Path(__file__).parents[3] / "docs" / "rule-reference.md"
INTRODUCTION = """# Rule reference

Look up here what a rule watches, and what each [field](#fields) means. [Change and write rules](rules.md) explains the
conditions, and [Formulas and limits](limits.md) explains each pump's own limits. An alarm that keeps coming back is
[held](alarms.md#one-fault-one-alarm), unless its rule says otherwise.

This page is written by `python -m tests.plant.rules.reference`, so do not edit it.
"""


def duration(seconds):
    unit, size = next(each for each in (("h", 3600), ("min", 300), ("s", 1)) if seconds >= each[1] or each[0] == "s")
    return f"{seconds / (60 if unit == 'min' else size):g} {unit}"


def by_severity(rule, texts):
    used = {severity: texts.get(severity, "") for severity in rule.limits}
    if len(set(used.values())) == 1:
        return next(iter(used.values()))
    return " ".join(f"{severity.capitalize()}: {text}" for severity, text in used.items())


def section(rule):
    side = "above" if rule.sign > 0 else "below"
    lines = [f"### {rule.name}", "", f"**{rule.title}.** {rule.about}", ""]
    lines += [
        f"- **{severity.capitalize()}:** `{rule.value.text}` {side} `{limit.text}` for {duration(rule.delay[severity])}"
        for severity, limit in rule.limits.items()
    ]
    if rule.only_if.names:
        lines.append(f"- **Only if:** `{rule.only_if.text}`")
    if rule.judged_if.names:
        lines.append(f"- **Judged if:** `{rule.judged_if.text}`")
    if rule.softer_if:
        lines.append(f"- **At most a warning if:** `{rule.softer_if}`")
    if rule.needs:
        lines.append(f"- **Needs:** {', '.join(f'`{name}`' for name in rule.needs)}")
    band = "" if rule.deadband.text == "0" else f" by `{rule.deadband.text}`"
    lines.append(f"- **Clears:** when back{band} for {duration(rule.clear_after)}")
    if not rule.hold_repeats:
        lines[-1] += "; repeats are not held"
    if rule.suppressed_by:
        lines.append(f"- **Suppressed by:** {', '.join(f'[{name}](#{name})' for name in rule.suppressed_by)}")
    return [
        *lines,
        "- **Advice:** "
        + re.sub(r"\[\{\w+:if}(.*?)]", r"\1", f"{by_severity(rule, rule.advice)} {rule.remedy}").strip(),
        f"- **Source:** {by_severity(rule, rule.sources)}",
        "",
    ]


def reference():
    lines = [INTRODUCTION]
    for path in sorted(shipped("rules").glob("*.yaml")):
        lines += [f"## {path.stem.capitalize()}", ""]
        for name in read_yaml(path):
            lines += section(built_in_rules()[name])
    lines += ["## Fields", "", "A name ends in its unit, which is metric whatever `site.units` says.", ""]
    for title, fields in (
        ("Of a point", POINT),
        ("Known to rules, but not stored", DETAIL),
        ("Fixed for each pump", SETTING),
    ):
        lines += [f"### {title}", "", "| Field | Meaning |", "|---|---|"]
        for name, field in fields.items():
            words = (
                f": {', '.join(f'`{word}`' for word in field.choices)}" if field.choices and field.choices[0] else ""
            )
            lines.append(f"| `{name}` | {field.meaning}{words} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")

"""Ranks likely causes by the pattern of readings, from the table in rules/tables/causes.yaml."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import yaml

from pumpwarden.engine.alarms.events import Cause
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Index, nan_unless
from pumpwarden.plant.display import UnitSystem
from pumpwarden.plant.rules.expression import Columns, Expression, compile_expression
from pumpwarden.plant.rules.template import check_template, fill
from pumpwarden.shipped import shipped

MOST = 3
# Head from levels misses the curve by the line's friction, which is no evidence against the pump or its instruments.
_NEED_GAUGES = frozenset({"head_vs_curve_pct", "curve_mismatch"})


@dataclass(frozen=True)
class _Sign:
    """A pattern of readings that speaks for a cause."""

    test: Expression
    weight: float  # added if it holds, and taken off if it is known not to
    says: str


@dataclass(frozen=True)
class _Candidate:
    """A possible cause of some rules' alarms."""

    name: str
    explains: frozenset[str]
    action: str
    signs: tuple[_Sign, ...]  # the first must hold


@cache
def _candidates() -> list[_Candidate]:
    table = yaml.safe_load((shipped("rules") / "tables" / "causes.yaml").read_text(encoding="utf-8"))
    for entry in table.values():
        for sign in entry["signs"]:
            check_template(sign["says"])
    return [
        _Candidate(
            name,
            frozenset(entry["explains"]),
            entry["action"],
            tuple(_Sign(compile_expression(sign["if"]), sign["weight"], sign["says"]) for sign in entry["signs"]),
        )
        for name, entry in table.items()
    ]


def diagnose(batch: Batch, rows: Index, rule: str | None, units: UnitSystem) -> Iterator[tuple[Cause, ...]]:
    """For each row, the likeliest causes of a rule's alarm; with no rule, of anything amiss."""
    candidates = [each for each in _candidates() if rule is None or rule in each.explains]
    names = {name for each in candidates for sign in each.signs for name in sign.test.names}
    chosen = {name: batch.fields[name][rows] for name in names}
    gauged = batch.has("discharge_pressure") | batch.has("differential_pressure")
    by_level = (batch.has("discharge_level") & ~gauged)[rows]
    for name in names & _NEED_GAUGES:
        chosen[name] = nan_unless(~by_level, chosen[name])
    verdicts = [np.array([sign.test.logic(chosen) for sign in each.signs]) for each in candidates]
    for place, row in enumerate(rows):
        ranked = []
        for candidate, verdict in zip(candidates, verdicts, strict=True):
            if not verdict[0, 0, place]:
                continue
            signs = list(zip(candidate.signs, verdict[:, :, place].tolist(), strict=True))
            score = sum(sign.weight * (true - false) for sign, (true, false) in signs)
            if score > 0:
                evidence = tuple(_said(sign, batch.fields, row, units) for sign, (true, _) in signs if true)
                ranked.append((score, Cause(candidate.name, evidence, candidate.action)))
        yield tuple(cause for _, cause in sorted(ranked, key=lambda pair: -pair[0])[:MOST])


def _said(sign: _Sign, columns: Columns, row: int, units: UnitSystem) -> str:
    return fill(sign.says, lambda name: float(columns[name][row]), "", units)

"""The time that each row adds to a rule's delays. One sample, however long it is held, proves no lasting fault."""

from collections.abc import Sequence

import numpy as np

from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.rows import Evidence, Index, Mask
from pumpwarden.hydraulics import Array
from pumpwarden.plant.facts import OTHER
from pumpwarden.times import SECOND

# These say little about a pump on a drive until its speed has been read again too.
_NEED_THE_SPEED = ("differential_pressure", "discharge_pressure", "station_flow", "power", "shaft_power")


class Witness:
    """For each pump, the signal that a rule's value rests on most. Its delays run on only when that is read again."""

    def __init__(self, rule: str, signals: Sequence[str], variant: Index) -> None:
        """Pump p has the signal `signals[variant[p]]`, which is empty if the value rests on none."""
        self._name = f"rule.{rule}/evidence"
        self._pumps = {kind: np.array([each == kind for each in signals])[variant] for kind in set(signals) if kind}

    def evidence(self, batch: Batch, judged: Mask) -> Evidence:
        """Where the rule cannot be `judged`, time passes as it does on the clock."""
        rows = batch.rows
        age, period = np.zeros(rows.count), np.zeros(rows.count)
        for kind, pumps in self._pumps.items():
            kind_age, kind_period = _age_and_period(batch, kind)
            if kind in _NEED_THE_SPEED and "speed" in batch.signals:
                kind_age = np.maximum(kind_age, _age_and_period(batch, "speed")[0])
            age, period = np.where(pumps[rows.pump], kind_age, age), np.where(pumps[rows.pump], kind_period, period)
        read_at = rows.clock - age
        step = np.fmax(read_at - rows.previous(self._name, read_at), 0)
        # Without a status, a mean may hide a stop near its end, so it counts as no more than a sample.
        is_mean = (period > 0) & judged & (batch.has("running") | ~batch.has("state"))
        if is_mean.any():
            step = np.where(is_mean, period * batch.share_running * ((step > 0) | (age == 0)), step)
        return Evidence(np.where(judged, step, rows.step), is_mean)


def _age_and_period(batch: Batch, kind: str) -> tuple[Array, Array]:
    """The age of a signal's value and the period of its mean, in µs. Of several channels, the highest counts."""
    age, period, highest = np.zeros(batch.rows.count), np.zeros(batch.rows.count), np.full(batch.rows.count, -np.inf)
    for column in [batch.signals.column(kind)] if kind.startswith(OTHER) else batch.signals.of_kind(kind).values():
        leads = column.value > highest
        highest = np.where(leads, column.value, highest)
        age = np.where(leads, (batch.time - column.read_at) * ~column.held, age)
        period = np.where(leads, np.where(batch.part_run, batch.period * SECOND, column.averaged), period)
    return age, period

"""Holds an alarm that keeps coming back, for longer each time, so that one fault stays one alarm.

Its times are those in which the rule could be judged: for most rules, running time.
"""

from dataclasses import dataclass

import numpy as np

from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Mask, Rows
from pumpwarden.hydraulics import Array
from pumpwarden.times import DAY, HOUR, MINUTE

HELD_FROM = 3  # the raise from which it is held
FIRST_HOLD, LONGEST_HOLD = 15 * MINUTE, 24 * HOUR
FORGOTTEN_AFTER = 7 * DAY  # without the fault, after which it starts from its first raise again


def next_hold(count: float, last_hold: float, absence: float) -> float:
    """The µs for which a fault that has come this often must stay away. It came back after an `absence`.

    That is twice its last hold, and three times as long as it has just stayed away.

    >>> [next_hold(*each) / HOUR for each in ((2, 0, HOUR), (3, 0, HOUR), (4, 3 * HOUR, HOUR), (5, 6 * HOUR, DAY))]
    [0.0, 3.0, 6.0, 24.0]
    """
    return float(min(max(FIRST_HOLD, 2 * last_hold, 3 * absence), LONGEST_HOLD)) if count >= HELD_FROM else 0.0


@dataclass(frozen=True, slots=True)
class Held:
    """For each row: the alarm's level with its hold, how often the fault has come, and the share in which it showed."""

    level: Array
    count: Array
    share: Array
    hold: Array  # µs; given only where the fault comes


class Repeats:
    """One rule's count of each pump's faults."""

    def __init__(self, rule: str, memory: Memory) -> None:
        self._name, self._memory = f"rule.{rule}/repeat.", memory
        self.count, self.share, self._ended, self._hold = (
            memory[self._name + part] for part in ("count", "share", "ended", "hold")
        )

    def forget(self, pumps: int | Mask) -> None:
        self._memory.forget(self._name, pumps)

    def hold(self, rows: Rows, level: Array, step: Array, ends: Mask) -> Held:
        """`level` is that of the fault itself, and `step` the µs that each row was judged. At `ends` no hold lasts."""
        name, shows = self._name, level > 0
        showed = rows.previous(f"{name}shows", shows) == 1
        ran, shown = rows.total(f"{name}ran", step), rows.total(f"{name}shown", step * showed)
        (count, until, hold), is_first = np.zeros((3, rows.count)), np.zeros(rows.count, bool)
        changes = shows != showed
        for row in np.flatnonzero(changes).tolist():
            pump = rows.pump[row]
            if shows[row]:
                absence = ran[row] - self._ended[pump]
                is_first[row] = not absence < FORGOTTEN_AFTER
                self.count[pump] = 1 if is_first[row] else self.count[pump] + 1
                hold[row] = self._hold[pump] = next_hold(self.count[pump], self._hold[pump], absence)
            else:
                self._ended[pump], until[row] = ran[row], ran[row] + self._hold[pump] * (not ends[row])
            count[row] = self.count[pump]
        count = rows.carried(f"{name}last_count", count, changes)
        holds = ran < rows.carried(f"{name}until", until, changes | ends)
        since_first = ran - rows.carried(f"{name}first_ran", ran, is_first)
        share = (shown - rows.carried(f"{name}first_shown", shown, is_first)) / since_first
        self.share[rows.pumps] = share[rows.last]
        forgotten = (~shows & (ran - self._ended[rows.pump] >= FORGOTTEN_AFTER))[rows.last]
        self.count[rows.pumps[forgotten]] = np.nan
        return Held(np.where(shows | holds, rows.carried(f"{name}level", level, shows), 0), count, share, hold)

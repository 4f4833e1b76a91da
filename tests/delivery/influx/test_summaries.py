from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from pumpwarden.delivery.influx.summaries import PERIOD, Summaries
from pumpwarden.engine.points import Points
from pumpwarden.plant.fields import POINT, STATES
from pumpwarden.times import MINUTE

FIELDS = "state", "flow_m3h"
NAN = float("nan")


def points(*rows):
    """Each row is a pump, a minute, a state and a flow."""
    names = sorted({row[0] for row in rows})
    values = np.array([[STATES.index(state), flow] for *_, state, flow in rows], np.float32).T
    pumps = np.array([names.index(row[0]) for row in rows], np.int32)
    return Points(names, pumps, np.array([round(row[1] * MINUTE) for row in rows]), FIELDS, values)


def rows_of(*parts):
    wanted = "flow_m3h", "lowest_flow_m3h", "highest_flow_m3h", "running_pct"
    return sorted(
        (part.names[part.pump[at]], part.time[at] / MINUTE, *(part[name][at] for name in wanted))
        for part in parts
        for at in range(len(part))
    )


def test_a_period_is_summed_up_when_the_next_begins():
    summaries = Summaries(FIELDS)
    given = [("P", 1, "running", 100), ("P", 2, "running", 200), ("P", 3, "stopped", 0), ("P", 4, "stopped", NAN)]
    assert rows_of(summaries.add(points(*given, ("P", 5, "unknown", NAN)), 0)) == []
    assert rows_of(summaries.add(points(("P", 10, "running", 7)), 0)) == [("P", 1, 100, 0, 200, 50)]


def test_late_points_make_a_summary_of_their_own_and_leave_the_open_one():
    summaries = Summaries(FIELDS)
    summaries.add(points(("P", 21, "running", 100)), 0)
    assert rows_of(summaries.add(points(("P", 3, "running", 50)), 0)) == [("P", 3, 50, 50, 50, 100)]
    assert rows_of(summaries.close_all()) == [("P", 21, 100, 100, 100, 100)]


def test_a_mean_that_was_run_in_part_counts_with_its_share():
    whole, summaries = points(("P", 1, "running", 100), ("P", 6, "running", 100)), Summaries(list(POINT))
    summaries.add(replace(whole, fields=(*FIELDS, "running_pct"), values=np.vstack([whole.values, [NAN, 40]])), 0)
    assert rows_of(summaries.close_all()) == [("P", 1, 100, 100, 100, 70)]


def test_a_silent_pump_gets_its_last_summary():
    summaries = Summaries(FIELDS)
    summaries.add(points(("A", 1, "running", 1), ("B", 1, "running", 2)), 0)
    summaries.add(points(("B", 2, "running", 2)), MINUTE)
    assert [row[0] for row in rows_of(summaries.close_idle(PERIOD + 1))] == ["A"]


@pytest.mark.parametrize("seed", range(5))
def test_any_cut_into_batches_and_any_restart_gives_what_plain_python_does(seed):
    chance = np.random.default_rng(seed)
    given = [
        (str(chance.choice(["A", "B", "C"])), minute / 4, "running", float(chance.integers(1, 500)))
        for minute in range(240)
    ]
    periods = {}
    for pump, minute, _, flow in given:
        periods.setdefault((pump, minute // 10), []).append((minute, flow))
    expected = [
        (pump, own[0][0], pytest.approx(np.mean(flows)), min(flows), max(flows), 100)
        for (pump, _), own in sorted(periods.items())
        for flows in [[flow for _, flow in own]]
    ]
    summaries, ended, cuts = Summaries(FIELDS), [], sorted({0, 240, *chance.integers(0, 240, 30)})
    for start, end in pairwise(cuts):
        ended.append(summaries.add(points(*given[start:end]), 0))
        summaries = Summaries(("head_m", *FIELDS) if start % 2 else FIELDS, summaries.saved())
    assert rows_of(*ended, summaries.close_all()) == expected

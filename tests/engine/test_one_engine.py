"""The same readings give the same results, however they are cut and across restarts."""

from itertools import pairwise

import numpy as np
import pytest

from pumpwarden.engine.engine import Engine, Results
from pumpwarden.plant.fields import DETAIL, POINT, missing
from pumpwarden.telemetry.readings import BAD, HELD, Readings
from pumpwarden.times import SECOND
from tests.plants import START, UNITS, make_plant, on_curve, readings, wired
from tests.runs import Live, eventful, mixed_plant, run, story


def in_order(results):
    points = results.points.take(np.lexsort((results.points.time, results.points.pump)))
    return points, sorted(results.events, key=lambda event: (event.time, event.pump, event.rule))


def disturbed(given, random):
    """As a network delivers them: some late, some twice, and some by exception."""
    given = given[np.sort(np.append(np.arange(len(given)), random.integers(len(given), size=50)))]
    given = given[np.argsort(given.time + (random.random(len(given)) < 0.02) * 3 * SECOND, kind="stable")]
    given.quality[(given.tag % 9 == 0) & (given.quality != BAD)] = HELD
    return given


@pytest.mark.parametrize("seed", range(8))
def test_cutting_and_restarting_change_no_point_and_no_event(tmp_path, seed):
    plant, random = mixed_plant(tmp_path), np.random.default_rng(seed)
    given = eventful(plant, seed)
    given = disturbed(given, random) if seed % 2 else given
    end = int(given.time.max())
    engine = Engine(plant, extra_fields=tuple(DETAIL))
    whole_points, whole_events = in_order(Results.joined([engine.feed(given), engine.finish(end)]))

    cuts = random.integers(len(given), size=50)
    cuts = np.unique([0, len(given), *cuts, *(cuts[0] + np.arange(40))]).clip(max=len(given))
    engine, parts = Engine(plant, extra_fields=tuple(DETAIL)), []
    for start, stop in pairwise(cuts):
        parts.append(engine.feed(given[start:stop]))
        if random.random() < 0.15:
            engine = Engine(plant, engine.memory.snapshot(), extra_fields=tuple(DETAIL))
    points, events = in_order(Results.joined([*parts, engine.finish(end)]))

    assert len({event.rule for event in whole_events}) >= 5
    assert events == whole_events
    assert points.time.tolist() == whole_points.time.tolist()
    for field in whole_points.fields:
        np.testing.assert_allclose(points[field], whole_points[field], rtol=1e-5, atol=1e-4, err_msg=field)


@pytest.mark.parametrize("seed", range(4))
def test_each_alarm_goes_raised_changed_cleared_in_order_of_time(tmp_path, seed):
    plant = mixed_plant(tmp_path)
    last = {}
    for event in run(plant, eventful(plant, 100 + seed, 3000)).events:
        before = last.get((event.pump, event.rule))
        assert (event.event == "raised") == (before is None or before.event == "cleared")
        assert before is None or event.time > before.time
        assert event.event != "changed" or event.severity != before.severity
        assert "{" not in event.text
        last[event.pump, event.rule] = event
    assert len(last) > 15


def test_a_live_silence_gives_the_events_of_a_gap_in_a_file(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    before, after = (
        readings(plant, [(30, on_curve(60))]),
        readings(plant, [(60, on_curve())], start=START + 400 * SECOND),
    )
    events = Live(plant).play(Readings.joined([before, after])).results.events
    assert [event.rule for event in events[:2]] == ["min_flow", "stale_data"]
    assert events == run(plant, before, after).events


def test_a_field_is_known_only_where_check_says_that_it_can_be(tmp_path):
    random = np.random.default_rng(1)
    chosen = {f"P{n}": [name for name in UNITS if random.random() < 0.5] or ["flow"] for n in range(60)}
    pumps = {
        name: {"signals": wired(*signals)} | ({"model": "duty"} if len(name) > 2 else {})
        for name, signals in chosen.items()
    }
    plant = make_plant(tmp_path, pumps, defaults={"motor": {"power": "55 kW"}}, site={"baseline": "1 min"})
    results = run(plant, *(readings(plant, [(90, on_curve())], pump=name) for name in pumps))
    assert story(results.events) == []
    for pump in plant.pumps:
        last = results.points.take(results.points.pump == pump.index).take(slice(-1, None))
        for field in (name for name, about in POINT.items() if not about.choices and name != "running_pct"):
            assert np.isfinite(last[field][0]) == (not missing(field, pump.facts)), (chosen[pump.name], field)

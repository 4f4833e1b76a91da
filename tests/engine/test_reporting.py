"""The styles in which plants report: slowly, at their own rates, by exception, as averages and in uploads."""

import numpy as np
import pytest

from pumpwarden.engine.engine import Engine
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import SECOND
from tests.plants import AT_REST, START, in_time_order, make_plant, on_curve, readings
from tests.runs import Live, eventful, mixed_plant, point_at, run, story

MINUTE, HOUR, DAY = 60, 3600, 86400


def plant_of(folder, **site):
    return make_plant(folder, ["P-1"], site=site)


def raised(results):
    return [(second, rule) for second, rule, event, _ in story(results.events) if event == "raised"]


def wobbling(given):
    """A live sensor's last digits move, so that it does not look frozen."""
    given.value[:] *= 1 + 1e-4 * np.sin(given.time / 7.3e6) * (given.value != 1)
    return given


def changes_only(given, every):
    """As a gateway that reports by exception sends them: what has changed, and everything at whole periods."""
    given = given[np.argsort(given.tag, kind="stable")]
    changed = np.append(True, (given.value[1:] != given.value[:-1]) | (given.tag[1:] != given.tag[:-1]))
    return in_time_order(given[changed | ((given.time - START) % (every * SECOND) == 0)])


def means(plant, given, period):
    """Each tag's mean over every period, stamped at its end."""
    number = (given.time - START) // (period * SECOND)
    key = number * len(plant.tags) + given.tag
    keys = np.unique(key)
    values = (np.bincount(key, given.value) / np.maximum(np.bincount(key), 1))[keys]
    return Readings.of(keys % len(plant.tags), START + (keys // len(plant.tags) + 1) * period * SECOND, values)


@pytest.mark.parametrize("every", [90, 15 * MINUTE, HOUR])
def test_slow_readings_need_no_key_and_raise_at_the_second_bad_sample(tmp_path, every):
    plant = plant_of(tmp_path)
    given = wobbling(readings(plant, [(20 * every, on_curve()), (5 * every, on_curve(60))], every=every))
    assert raised(run(plant, given)) == [(21 * every, "min_flow")]


def test_a_slow_tag_that_dies_is_noticed_after_three_of_its_intervals(tmp_path):
    plant = plant_of(tmp_path)
    given = wobbling(readings(plant, [(HOUR, on_curve()), (HOUR, on_curve(vibration=None))], every=300))
    ((second, rule),) = raised(run(plant, given))
    assert (rule, second) == ("stale_data", pytest.approx(3300 + 3 * 300, abs=2 * 300))


def test_an_outage_teaches_no_patience(tmp_path):
    plant = plant_of(tmp_path)
    given = readings(
        plant, [(100, on_curve()), (HOUR, {}), (100, on_curve()), (200, on_curve(vibration=None))], every=10
    )
    assert [rule for _, rule in raised(run(plant, given))] == ["stale_data", "stale_data"]


def test_a_rhythm_is_kept_across_a_restart(tmp_path):
    plant = plant_of(tmp_path)
    engine = Engine(plant)
    engine.feed(readings(plant, [(HOUR, on_curve())], every=300))
    rhythm = Engine(plant, engine.memory.snapshot()).timeline.rhythms(0)["flow"]
    assert (rhythm.interval, rhythm.by_exception, rhythm.stale_after) == (300, False, pytest.approx(900, rel=0.01))


def test_a_stale_after_that_the_user_wrote_holds_whatever_the_rhythm(tmp_path):
    plant = plant_of(tmp_path, stale_after="60 s")
    given = wobbling(readings(plant, [(10 * HOUR, on_curve())], every=HOUR))
    assert raised(run(plant, given))[0][1] == "stale_data"


def test_one_held_sample_does_not_run_a_delay_out(tmp_path):
    plant = plant_of(tmp_path)
    others = readings(plant, [(600, on_curve() | {"flow": None})])
    flows = readings(plant, [(300, {"flow": 300}), (60, {"flow": 60}), (240, {"flow": 300})], every=60)
    assert raised(run(plant, others, flows)) == []


def test_a_flow_from_before_the_start_is_no_evidence_of_a_dry_run(tmp_path):
    plant = plant_of(tmp_path, stale_after="10 min")
    others = readings(plant, [(10, AT_REST | {"flow": None}), (400, on_curve() | {"flow": None})])
    results = run(plant, others, readings(plant, [(300, {"flow": 0}), (300, {"flow": 300})], every=300))
    assert raised(results) == []
    assert [point_at(results.points, second)["flow_source"] for second in (200, 300)] == ["head+power", "meter"]


def test_a_head_from_before_a_change_of_speed_is_unknown(tmp_path):
    plant = plant_of(tmp_path, stale_after="10 min")
    given = readings(plant, [(10, on_curve()), (100, on_curve(210, 1036) | {"discharge_pressure": None})])
    assert [point_at(run(plant, given).points, second)["head_m"] for second in (9, 50)] == [
        pytest.approx(40, abs=0.01),
        None,
    ]


def test_by_exception_a_delay_runs_out_in_silence_and_a_dead_tag_is_noticed(tmp_path):
    plant = plant_of(tmp_path, by_exception="30 min")
    steps = [(1000, on_curve()), (100, on_curve(60)), (HOUR, on_curve()), (2 * HOUR, on_curve(vibration=None))]
    (low, dead) = raised(run(plant, changes_only(readings(plant, steps, every=10, alive=False), 1800)))
    assert low == (1017, "min_flow")
    assert dead == (pytest.approx(HOUR + 2 * 1800, abs=1800), "stale_data")


def test_reporting_by_exception_is_learned(tmp_path):
    plant, random = plant_of(tmp_path), np.random.default_rng(2)
    steps = [(int(random.choice([10, 40, 200, 900])), on_curve(300 + number % 2)) for number in range(20)]
    onset = sum(seconds for seconds, _ in steps)
    given = changes_only(
        readings(plant, [*steps, (100, on_curve(60)), (HOUR, on_curve())], every=10, alive=False), 1800
    )
    assert raised(run(plant, given)) == [(onset + 17, "min_flow")]


@pytest.mark.parametrize("site", [{"averaged": "15 min"}, {}])
def test_a_mean_that_spans_a_start_gives_the_share_and_the_mean_while_running(tmp_path, site):
    plant = plant_of(tmp_path, **site)
    steps = [(40 * MINUTE, AT_REST), (25 * MINUTE, on_curve())] * 12
    results = run(plant, wobbling(means(plant, readings(plant, steps, every=MINUTE), 15 * MINUTE)))
    point = point_at(results.points, 45 * MINUTE)
    assert [point[name] for name in ("running_pct", "flow_m3h")] == pytest.approx([100 / 3, 300], rel=0.001)
    assert (point["head_m"], raised(results)) == (None, [])


def test_a_short_run_with_no_flow_shows_in_its_mean(tmp_path):
    plant = plant_of(tmp_path, averaged="15 min")
    steps = [(35 * MINUTE, AT_REST), (5 * MINUTE, on_curve(0)), (20 * MINUTE, AT_REST)]
    given = means(plant, readings(plant, steps, every=MINUTE), 15 * MINUTE)
    assert raised(run(plant, given)) == [(45 * MINUTE, "dead_head")]


def test_an_uploading_logger_is_not_stale_between_uploads_but_is_when_one_is_missed(tmp_path):
    plant = plant_of(tmp_path)
    given = wobbling(readings(plant, [(3 * HOUR, on_curve())], every=MINUTE))
    upload = START + ((given.time - START) // (HOUR * SECOND) + 1) * HOUR * SECOND
    live = Live(plant, START + HOUR * SECOND).play(given, upload, step=MINUTE).wait(HOUR, step=MINUTE)
    assert (raised(live.results), live.engine.latest()["stale_signals"].tolist()) == ([], [0])
    assert [rule for _, rule in raised(live.wait(HOUR / 2, step=MINUTE).results)] == ["stale_data"]


def test_an_upload_that_is_whole_and_in_order_does_not_wait_out_late_by(tmp_path):
    plant = plant_of(tmp_path, late_by="1 h")
    live = Live(plant, START + HOUR * SECOND)
    given = wobbling(readings(plant, [(3000, on_curve()), (600, on_curve(60))], every=10))
    live.receive(given[np.argsort(given.tag, kind="stable")])
    assert raised(live.wait(3).results) == [(3020, "min_flow")]


def arrivals(style, given, random):
    """When each reading reaches the daemon."""
    if style == "rows":
        return given.time
    if style == "by tag":
        return given.time + random.integers(0, 900_000, given.tag.max() + 1)[given.tag]
    if style == "uploads":  # every two minutes, one tag after another
        ends = START + ((given.time - START) // (120 * SECOND) + 1) * 120 * SECOND
        return ends + random.permutation(given.tag.max() + 1)[given.tag] * 200_000
    return given.time + random.integers(0, 45 * SECOND, len(given))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("style", ["rows", "by tag", "uploads", "shuffled"])
def test_however_a_history_arrives_it_gives_the_points_and_alarms_of_a_replay(tmp_path, style, seed):
    late_by = {"uploads": "130 s", "shuffled": "45 s"}.get(style)
    plant = mixed_plant(tmp_path, site={"baseline": "2 min"} | ({"late_by": late_by} if late_by else {}))
    random, given = np.random.default_rng(seed), eventful(plant, seed, 500)
    end = min(int(given.time[np.isin(given.tag, [each.tag for each in pump.channels])].max()) for pump in plant.pumps)
    given = given[given.time <= end]
    live = Live(plant).play(given, arrivals(style, given, random), step=2, restarts=lambda: random.random() < 0.03)
    got, expected = live.wait(140, step=10).results, run(plant, given)

    def events(results):
        return sorted((each for each in results.events if each.time <= end), key=lambda e: (e.time, e.pump, e.rule))

    assert events(got) == events(expected) != []
    got_points, points = (
        each.points.take(np.lexsort((each.points.time, each.points.pump))) for each in (got, expected)
    )
    assert got_points.time.tolist() == points.time.tolist()
    np.testing.assert_allclose(got_points.values, points.values, rtol=1e-5, atol=1e-4)

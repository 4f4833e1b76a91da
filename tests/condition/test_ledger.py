"""Daily figures, from points written by hand."""

from dataclasses import replace

import numpy as np
import pytest

from pumpwarden.condition.day import FIGURES, REGIONS
from pumpwarden.condition.ledger import Ledger
from pumpwarden.condition.sample import Sample
from pumpwarden.condition.totals import totals
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.points import Points
from pumpwarden.plant.display import iso_time
from pumpwarden.plant.fields import POINT, STATES
from pumpwarden.times import SECOND
from tests.plants import START, head_at, make_plant, power_at, wired

NAMES, HOUR = ("P-1", "P-2"), 3600
RUNS = {
    "state": "running",
    "flow_m3h": 300,
    "flow_source": 1,
    "bep_pct": 100,
    "min_flow_m3h": 105,
    "shaft_power_kw": 40,
}
RESTS = {"state": "stopped", "flow_m3h": 0.4, "shaft_power_kw": 0}


def points(steps, *, every=60, pump=0, start=START):
    """`steps` is (seconds, fields) in turn; None is a silence. A last point closes the last step."""
    rows, time = [], start
    for seconds, fields in [*steps, (every, steps[-1][1])]:
        if fields:
            values = [(fields | {"state": STATES.index(fields["state"])}).get(name, np.nan) for name in POINT]
            rows += [(time + offset * SECOND, values) for offset in range(0, seconds, every)]
        time += seconds * SECOND
    times, values = zip(*rows, strict=True)
    return Points(NAMES, np.full(len(rows), pump, np.int32), np.array(times), tuple(POINT), np.array(values, "f4").T)


def days_of(plant, *parts):
    ledger = Ledger(plant, Memory(NAMES))
    return [day for part in parts for day in ledger.add(part)] + ledger.unfinished()


@pytest.fixture
def plant(tmp_path):
    return make_plant(tmp_path, site={"energy_price": 0.2})


def test_hours_volume_energy_and_cost_are_those_worked_by_hand(plant):
    (day,) = days_of(plant, points([(HOUR, RESTS), (2 * HOUR, RUNS), (HOUR, RUNS | {"power_kw": 44}), (HOUR, RESTS)]))
    expected = {"watched_h": 5, "run_h": 3, "starts": 1, "volume_m3": 900, "energy_kwh": 124, "electrical_kwh": 44}
    expected |= {"shaft_kwh": 80, "energy_cost": 24.8, "specific_energy_kwh_m3": 124 / 900}
    assert {name: day.figures[name] for name in expected} == pytest.approx(expected)
    assert set(day.figures) <= set(FIGURES)


def test_regions_make_up_the_running_time(plant):
    places = [(60, 20), (180, 60), (300, 100), (390, 130), (np.nan, np.nan)]
    steps = [(n * HOUR, RUNS | {"flow_m3h": flow, "bep_pct": bep}) for n, (flow, bep) in enumerate(places, 1)]
    (day,) = days_of(plant, points(steps))
    assert [day.figures[name] for name in (*REGIONS, "run_h")] == pytest.approx([1, 2, 3, 4, 5, 15])
    assert day.figures["specific_energy_kwh_m3"] == pytest.approx(400 / (60 + 360 + 900 + 1560))


def test_wear_and_running_off_bep_share_the_loss_without_overlap(plant):
    flows = np.arange(1.0, 420)
    efficiency = flows * head_at(flows) / power_at(flows)
    fields = RUNS | {
        "bep_pct": 100 * 150 / flows[efficiency.argmax()],
        "head_deficit_pct": 8,
        "efficiency_loss_pct": 10,
    }
    (day,) = days_of(plant, points([(10 * HOUR, fields)]))
    useful = 400 * 0.9 * efficiency[149] / efficiency.max()
    assert day.figures["wear_kwh"] == pytest.approx(40)
    assert day.figures["wear_kwh"] + day.figures["off_bep_kwh"] == pytest.approx(400 - useful, rel=0.02)


def test_noise_and_cavitation_are_not_wear(plant):
    starved = RUNS | {"head_deficit_pct": 20, "npsha_m": 3, "npshr_m": 4, "npsh_needed_m": 5}
    (day,) = days_of(plant, points([(HOUR, RUNS | {"head_deficit_pct": 0.5}), (HOUR, starved)]))
    assert [day.figures[name] for name in ("head_deficit_pct", "wear_kwh", "npsh_short_h")] == [0.5, 0, 1]


def test_unknown_is_left_out(tmp_path):
    plant = make_plant(tmp_path, defaults={"signals": wired("vibration")})
    (day,) = days_of(plant, points([(HOUR, {"state": "unknown", "vibration_mms": 3})]))
    assert day.figures == {"watched_h": 1, "vibration_mms": 3}


def test_no_time_is_counted_across_a_gap(plant):
    (day,) = days_of(plant, points([(HOUR, RUNS), (5 * HOUR, None), (HOUR, RUNS)]))
    assert day.figures["run_h"] == pytest.approx(2 - 1 / 60)


def test_unknown_state_neither_hides_a_start_nor_makes_one(plant):
    blind = (60, {"state": "unknown"})
    (day,) = days_of(plant, points([(60, RUNS), blind, (60, RUNS), (60, RESTS), blind, (60, RUNS)]))
    assert day.figures["starts"] == 1


def test_days_are_local_and_a_long_hold_is_shared_among_them(tmp_path):
    plant = make_plant(tmp_path, site={"timezone": "Europe/Helsinki"})
    noon = START + (86 * 24 + 10) * HOUR * SECOND  # of 28 March, the day before the clocks go forward
    days = days_of(
        plant, replace(points([(48 * HOUR, RESTS)], every=48 * HOUR, start=noon), holds_for=np.full(2, np.inf))
    )
    assert [(iso_time(day.start, plant.site.zone), day.figures["watched_h"]) for day in days] == [
        ("2026-03-28T00:00:00+02:00", 12),
        ("2026-03-29T00:00:00+02:00", 23),
        ("2026-03-30T00:00:00+03:00", 13),
    ]


def test_clock_stepping_back_over_midnight_does_not_overwrite_the_finished_day(plant):
    again = points([(HOUR, RUNS)], start=START + 23 * HOUR * SECOND)
    assert [day.figures["run_h"] for day in days_of(plant, points([(25 * HOUR, RUNS)]), again)] == [24, 2]


@pytest.mark.parametrize("seed", range(4))
def test_cuts_interleaving_and_restarts_change_no_figure(plant, seed):
    random = np.random.default_rng(seed)
    choices = [RUNS | {"head_deficit_pct": 3}, RESTS, {"state": "unknown"}, None]
    steps = [[(int(random.integers(100, 9000)), choices[random.integers(4)]) for _ in range(60)] for _ in NAMES]
    given = Points.joined([points([*each, (60, RUNS)], every=47, pump=pump) for pump, each in enumerate(steps)])
    given.values[3:] *= random.uniform(0.5, 1.3, given.values[3:].shape)
    mixed, memory, days = given.take(np.argsort(given.time)), Memory(NAMES), []
    for rows in np.split(np.arange(len(mixed)), np.sort([1, 2, *random.integers(len(mixed), size=80)])):
        memory = Memory(NAMES, memory.snapshot())
        days += (ledger := Ledger(plant, memory)).add(mixed.take(rows))
    whole = {(day.pump, day.start): day.figures for day in days_of(plant, given)}
    assert {(day.pump, day.start): day.figures for day in days + ledger.unfinished()} == whole
    assert len(whole) >= 6


def test_totals_weigh_means_by_their_hours(plant):
    steps = [(24 * HOUR, RUNS | {"head_deficit_pct": 2}), (6 * HOUR, RUNS | {"head_deficit_pct": 7})]
    total = totals(days_of(plant, points(steps)))
    assert (total["run_h"], total["head_deficit_pct"]) == pytest.approx((30, 3))


def test_sample_stays_bounded_even_and_lined_up_however_it_is_fed():
    time = START + np.repeat(np.arange(200_000), 2) * SECOND
    given = Points(
        NAMES, np.tile(np.arange(2, dtype=np.int32), 200_000), time, ("state",), np.zeros((1, 400_000), "f4")
    )
    kept = []
    for size in (3001, 400_000):
        sample = Sample(2)
        for start in range(0, len(given), size):
            sample.add(given.take(slice(start, start + size)))
        kept.append(sample.points().time.reshape(2, -1))
    np.testing.assert_array_equal(*kept)
    np.testing.assert_array_equal(*kept[0])
    assert set(np.diff(kept[0][0][1:])) == {128 * SECOND}  # the shortest doubling that leaves at most 2,000


def test_a_period_that_was_run_in_part_counts_for_its_share(plant):
    (day,) = days_of(plant, points([(HOUR, RUNS | {"running_pct": 25})]))
    figures = [day.figures[name] for name in ("watched_h", "run_h", "volume_m3", "energy_kwh")]
    assert figures == pytest.approx([1, 0.25, 75, 10])

"""The true pump makes 7% less head and takes 8% more power than its curve."""

import csv
import re

import numpy as np
import pytest

from pumpwarden.calibration.samples import COLUMNS, MOST_EACH, steady_samples
from pumpwarden.cli.main import main
from pumpwarden.engine.engine import Engine
from pumpwarden.errors import InputError
from pumpwarden.plant.calibration import load_calibration
from pumpwarden.plant.load import load_plant
from tests.engine.shapes import GAUGES, SHAPES
from tests.plants import AT_REST, START, readings
from tests.runs import point_at, run, story

HEAD, POWER = 0.93, 1.08
BOTH = (*GAUGES, "shaft_power")
RADIAL, FLAT = SHAPES["radial"], SHAPES["flat"]


def true_rows(shape, flows, ratios=1.0, seed=0, noise=0.004):
    random = np.random.default_rng(seed)
    rows = [shape.reading(q * n, n, HEAD, POWER) for q, n in np.broadcast(flows, ratios)]
    return [{key: value * random.normal(1, noise * (key != "speed")) for key, value in row.items()} for row in rows]


def varied(shape, count=400, seed=0):
    random = np.random.default_rng(seed)
    return true_rows(shape, random.uniform(180, 360, count), random.uniform(0.8, 1, count), seed)


def write(path, rows, every=30, offset=0):
    """A key with / or a space is a whole column name."""
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["time", *(key if set(key) & set("/ ") else f"plant/P-1/{key}" for key in rows[0])])
        for index, row in enumerate(rows):
            time = np.datetime64(START, "us") + np.timedelta64(offset + every * index, "s")
            table.writerow([f"{time}Z", *(row.get(key) for key in rows[0])])
    return path


def calibrated(folder, shape, rows, *more, signals=("flow", *BOTH), status=0, **sections):
    shape.plant(folder, *signals, **sections)
    files = [folder / "plant.yaml", write(folder / "history.csv", rows), *more]
    assert main(["calibrate", *map(str, files), "--out", str(folder / "fit.yaml")]) == status
    return load_calibration(folder / "fit.yaml") if status == 0 else None


def estimates(folder, shape, rows, signals=BOTH):
    plant = shape.plant(folder, *signals, calibration="fit.yaml")
    points = run(plant, readings(plant, [(1, row) for row in rows])).points
    return np.array([row["flow"] for row in rows]), *(points[f"flow{end}_m3h"] for end in ("_low", "", "_high"))


def assert_finds_the_factors(fit, within=0.005):
    assert fit.head.factor == pytest.approx([HEAD] * len(fit.head.factor), abs=within)
    assert fit.power.factor == pytest.approx([POWER] * len(fit.power.factor), abs=within)


@pytest.mark.parametrize("name", SHAPES)
def test_calibration_brings_new_readings_within_a_percent_or_two(tmp_path, capsys, name):
    assert_finds_the_factors(calibrated(tmp_path, SHAPES[name], varied(SHAPES[name]))["P-1"])
    before, after = map(float, re.findall(r"([\d.]+)% /", capsys.readouterr().out))
    assert before > 2.5 > 1 > after
    true, low, flow, high = estimates(tmp_path, SHAPES[name], varied(SHAPES[name], seed=1))
    assert np.quantile(np.abs(flow / true - 1), 0.95) < 0.02
    assert np.mean((low < true) & (true < high)) > 0.9 and np.median((high - low) / true) < 0.12


def test_starts_stops_and_outliers_are_ignored(tmp_path):
    rows = varied(RADIAL)
    for start in range(20, 400, 40):
        halfway = {key: value * 0.7 for key, value in rows[start].items()}
        rows[start : start + 4] = [halfway, AT_REST, AT_REST, halfway]
        rows[start + 10]["flow"] *= 0.5
        rows[start + 12]["discharge_pressure"] *= 1.4
    fit = calibrated(tmp_path, RADIAL, rows)["P-1"]
    assert_finds_the_factors(fit)
    assert fit.head.error < 0.015 and fit.flows[0] * 3600 > 175 and fit.speeds[0] > 1180


def test_a_spot_reading_is_used_only_at_its_own_time(tmp_path, capsys):
    rows = varied(RADIAL)  # the duty has changed by the next row, while the reading is not yet stale
    sparse = [row | {"flow": row["flow"] if index % 80 == 5 else None} for index, row in enumerate(rows)]
    assert_finds_the_factors(calibrated(tmp_path, RADIAL, sparse)["P-1"], 0.012)
    assert re.search(r"P-1 +5 +0 ", capsys.readouterr().out)


def test_a_clamp_on_meters_own_file_serves_a_pump_without_a_flow_signal(tmp_path):
    flows = np.repeat([200, 250, 300, 350], 40)
    spots = write(tmp_path / "spots.csv", [{"clamp on": q / 3.6} for q in flows[::40]], every=1200, offset=611)
    fits = calibrated(tmp_path, FLAT, true_rows(FLAT, flows), spots, "--flow", "P-1", "clamp on", "l/s", signals=BOTH)
    assert_finds_the_factors(fits["P-1"], 0.012)
    assert np.array(fits["P-1"].flows) * 3600 == pytest.approx([200, 350])


def test_a_header_meter_calibrates_a_pump_while_it_runs_alone(tmp_path):
    rows = [row | {"east/q": row["flow"], "plant/P-2/speed": 0} for row in varied(RADIAL)]
    rows[200:] = [row | {"east/q": row["flow"] + 150, "plant/P-2/speed": 1480} for row in rows[200:]]
    stations = {"east": {"pumps": ["P-1", "P-2"], "signals": {"flow": {"tag": "east/q", "unit": "m3/h"}}}}
    fits = calibrated(tmp_path, RADIAL, rows, signals=BOTH, pumps=("P-1", "P-2"), stations=stations)
    assert_finds_the_factors(fits["P-1"])
    assert "200 readings" in (tmp_path / "fit.yaml").read_text()


@pytest.mark.parametrize("name", ["radial", "flat", "mixed"])
@pytest.mark.parametrize("signals", [BOTH, GAUGES], ids=["head and power", "head"])
def test_intervals_stay_honest_away_from_the_one_calibrated_duty(tmp_path, name, signals):
    shape = SHAPES[name]
    calibrated(tmp_path, shape, true_rows(shape, [300] * 100))
    # Wear takes less head at lower flow, which a calibration at one duty cannot know.
    rows = [shape.reading(q * n, n, 1 - 0.07 * q / 300, POWER) for q in range(30, 400, 30) for n in (0.7, 1)]
    true, low, _, high = estimates(tmp_path, shape, rows, signals)
    assert np.mean((true < low) | (true > high)) <= 0.1


@pytest.mark.parametrize(("flow", "rule"), [(0, "dead_head"), (65, "min_flow"), (160, "left_of_bep")])
def test_a_pump_calibrated_at_one_duty_is_still_seen_throttled(tmp_path, flow, rule):
    calibrated(tmp_path, FLAT, true_rows(FLAT, [300] * 100))
    plant = FLAT.plant(tmp_path, *BOTH, calibration="fit.yaml")
    steps = [(90, FLAT.reading(each, 1, HEAD, POWER)) for each in (300, flow)]
    results = run(plant, readings(plant, steps))
    assert point_at(results.points, 50)["flow_m3h"] == pytest.approx(300, rel=0.01)
    assert [each[1:3] for each in story(results.events, rule)] == [(rule, "raised")]


def test_a_pump_with_too_little_data_keeps_its_curve_and_is_named(tmp_path, capsys):
    assert list(calibrated(tmp_path, RADIAL, varied(RADIAL), pumps=("P-1", "P-2"))) == ["P-1"]
    assert re.search(r"P-2 .*factory curve: too little data", capsys.readouterr().out)


def test_a_wrong_unit_is_not_calibrated_away(tmp_path, capsys):
    rows = [row | {"discharge_pressure": row["discharge_pressure"] * 14.5} for row in varied(RADIAL)]
    assert calibrated(tmp_path, RADIAL, rows) == {}
    assert "check the units" in capsys.readouterr().out


def test_a_run_that_fits_nothing_leaves_an_earlier_file_alone(tmp_path):
    earlier = calibrated(tmp_path, RADIAL, varied(RADIAL))
    calibrated(tmp_path, RADIAL, varied(RADIAL, 2), status=2)
    assert load_calibration(tmp_path / "fit.yaml") == earlier


def test_the_plant_file_may_name_the_file_that_is_about_to_be_written(tmp_path):
    path = RADIAL.plant(tmp_path, "flow", *BOTH).path
    path.write_text(path.read_text() + "calibration: fit.yaml\n")
    history = write(tmp_path / "history.csv", varied(RADIAL))
    for _ in range(2):  # and the second fit is again against the maker's curve
        assert main(["calibrate", str(path), str(history), "--out", str(tmp_path / "fit.yaml")]) == 0
        assert_finds_the_factors(load_plant(path).pumps[0].fit)


def test_a_calibration_of_another_curve_is_left_out_with_a_warning(tmp_path):
    calibrated(tmp_path, RADIAL, varied(RADIAL))
    plant = FLAT.plant(tmp_path, *BOTH, calibration="fit.yaml")
    assert plant.pumps[0].fit is None and "calibrate again" in plant.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "it has no flow signal; name a column"),
        (["--flow", "P1", "q", "l/s"], 'no pump "P1"'),
        (["--flow", "P-1", "q", "kW"], "--flow P-1:"),
        (["--flow", "P-1", "clamp", "l/s"], 'no column "clamp"'),
    ],
)
def test_bad_requests_are_refused_with_their_cure(tmp_path, capsys, options, message):
    calibrated(tmp_path, RADIAL, varied(RADIAL, 20), *options, signals=BOTH, status=2)
    assert message in capsys.readouterr().err


def test_out_never_replaces_an_input(tmp_path):
    path, history = RADIAL.plant(tmp_path, "flow", *BOTH).path, write(tmp_path / "history.csv", varied(RADIAL))
    assert main(["calibrate", str(path), str(history), "--out", str(path)]) == 2
    assert load_plant(path).pumps


def test_a_fault_in_the_file_is_named_with_its_line(tmp_path):
    path = tmp_path / "fit.yaml"
    path.write_text("format: 1\npumps:\n  P-1:\n    flows: [9 l/s, 8 l/s]\n    speeds: [900 rpm, 900 rpm]\n")
    with pytest.raises(InputError, match=r"fit.yaml:4: .*lowest value first"):
        load_calibration(path)


def test_samples_are_bounded_and_the_same_however_the_history_is_cut(tmp_path):
    plant = RADIAL.plant(tmp_path, "flow", *BOTH)
    given = readings(plant, [(30, row) for row in varied(RADIAL, 900)])  # more than the engine evaluates at once

    def sampled(size):
        engine = Engine(plant, extra_fields=COLUMNS)
        return steady_samples((engine.feed(given[at : at + size]) for at in range(0, len(given), size)), 1).time

    whole = sampled(len(given))
    assert len(whole) == MOST_EACH and np.histogram(whole, 3)[0].min() > 0.3 * MOST_EACH
    np.testing.assert_array_equal(whole, sampled(7999))

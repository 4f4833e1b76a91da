"""What the browser is given to draw. tests/system/test_browser.py has it drawn."""

import numpy as np
import pytest

from pumpwarden.charts.trends import silences, trends
from pumpwarden.condition.day import Day
from pumpwarden.engine.points import Points
from pumpwarden.times import DAY, SECOND
from tests.plants import AT_REST, START, in_time_order, make_plant, on_curve, readings, wired
from tests.web.serving import SOUND, Served


def lines(data, field):
    (trend,) = (each for each in data["trends"] if each["field"] == field)
    return {line["label"]: line["values"] for line in trend["lines"]}


def marks(data, kind):
    return [(each["kind"], each["start"] - START / SECOND, each["end"] - START / SECOND) for each in data[kind]]


def test_limits_are_the_users_own_in_the_sites_units(tmp_path):
    with Served(tmp_path, site={"units": "us"}, rules={"vibration": {"above": {"warning": 2.54}}}) as served:
        served.run(SOUND, 30)
        data = served.get("/trends/P-1").json
    assert lines(data, "vibration_mms")["Warning above"][-1] == pytest.approx(0.1)
    assert lines(data, "suction_pressure_barg")["Suction pressure"][-1] == pytest.approx(5.80, abs=0.01)
    npsh = lines(data, "npsha_m")
    assert list(npsh) == ["NPSH available", "NPSH with margin", "NPSH required"]
    assert npsh["NPSH required"][-1] == pytest.approx(4 / 0.3048, abs=0.1)


def test_a_stop_is_marked_and_has_no_limit_of_a_running_pump(tmp_path):
    with Served(tmp_path) as served:
        served.run(SOUND, 100)
        served.run(AT_REST, 100)
        data = served.get("/trends/P-1").json
    assert marks(data, "states") == [("running", 0, 100), ("stopped", 100, 195)]
    assert lines(data, "bep_pct")["Warning below"] == [70] * 20 + [None] * 20


def test_alarm_is_marked_in_a_period_that_holds_none_of_its_events(tmp_path):
    with Served(tmp_path) as served:
        for level in (6, 10, 2):
            served.run(on_curve(vibration=level), 300)
        times = [each["time"] for each in served.get("/api/v1/alarms/log").json]
        assert len(times) == 3
        data = served.get("/trends/P-1?start=2026-01-01T00:02:30&end=2026-01-01T00:04:00").json
        assert [(each["kind"], each["label"], each["field"]) for each in data["alarms"]] == [
            ("warning", "High vibration", "vibration_mms")
        ]
        assert [kind for kind, _, _ in marks(served.get("/trends/P-1").json, "alarms")] == ["warning", "critical"]


def test_station_shows_its_level_once_and_each_pumps_flow_and_runs(tmp_path):
    well = {"pumps": ["P-1", "P-2"], "signals": {"suction_level": {"tag": "well/level", "unit": "m"}}}
    with Served(tmp_path, stations={"well": well}) as served:
        steps = {"P-1": SOUND | {"well/level": 2.5}, "P-2": AT_REST}
        parts = [readings(served.plant, [(60, signals)], pump=name) for name, signals in steps.items()]
        served.time += 60 * SECOND
        served.monitor.process(in_time_order(*parts))
        data = served.get("/station-trends/well").json
        assert served.get("/station-trends/P-1").status == 404
    assert [(each["pump"], each["title"], each["lines"][0]["values"][-1]) for each in data["trends"]] == [
        ("well", "Suction level", 2.5), ("P-1", "P-1: Flow", 300), ("P-2", "P-2: Flow", 0),
    ]  # fmt: skip
    assert [(each["pump"], each["kind"]) for each in data["states"]] == [("P-1", "running"), ("P-2", "stopped")]


def test_lift_station_shows_its_inflow_capacity_and_time_to_spill(tmp_path):
    """36 m³/h fill a well of 3 m² by a metre in 300 s, and a pump of 144 m³/h empties it in 100 s."""
    level = {"suction_level": {"tag": "well/level", "unit": "m"}}
    stations = {"well": {"pumps": ["P-1"], "well": {"area": "3 m2", "spill_level": "4 m"}, "signals": level}}
    filling = [(5, {"running": 0, "well/level": 1 + step / 60}) for step in range(60)]
    emptying = [(5, {"running": 1, "well/level": 2 - step / 20}) for step in range(20)]
    with Served(tmp_path, ["P-1"], defaults={"signals": wired("running")}, stations=stations) as served:
        served.time += 2300 * SECOND
        served.monitor.process(readings(served.plant, (filling + emptying) * 5 + filling, every=5))
        data, text = served.get("/station-trends/well").json, served.get("/stations/well").text
    assert lines(data, "suction_level_m")["Spill level"][-1] == 4
    last = {each["field"]: each["lines"][0]["values"][-1] for each in data["trends"]}
    expected = {"suction_level_m": 2, "inflow_m3h": 36, "time_to_spill_s": 10, "capacity_m3h": 144}  # 10 in minutes
    assert last == pytest.approx(expected, rel=0.03) and ">10 min<" in text


def test_limit_is_drawn_although_its_rule_asks_whether_an_unstored_field_is_known(tmp_path):
    rules = {"high_head": {"value": "head_m", "above": {"warning": 45}, "only_if": "known(motor_load_pct)"}}
    with Served(tmp_path, rules=rules) as served:
        served.run(SOUND, 10)
        assert lines(served.get("/trends/P-1").json, "head_m")["Warning above"] == [45, 45]


def test_further_signal_has_a_trend_a_limit_and_an_export_in_its_own_unit(tmp_path):
    pumps = {"P-1": {"signals": {"other": {"seal_m": {"tag": "pot/level", "unit": "cm"}}}}, "P-2": {}}
    rules = {"seal_pot_low": {"value": "seal_m", "below": {"warning": 20}}}
    with Served(tmp_path, pumps, rules=rules, site={"units": "us"}) as served:
        served.run(SOUND | {"pot/level": 12.5})
        drawn = lines(served.get("/trends/P-1").json, "seal_m")
        assert (drawn["Seal m"][-1], drawn["Warning below"][-1]) == (12.5, 20)
        assert "Seal m: 12.5\N{NO-BREAK SPACE}cm when raised" in served.get("/pumps/P-1").text
        assert served.get("/api/v1/pumps/P-1/points").json[-1]["seal_m"] == 12.5
        served.run(SOUND, pump="P-2")
        assert served.get("/api/v1/pumps/P-2/points").json[-1]["seal_m"] is None


def test_slow_readings_open_on_a_longer_span_as_an_unbroken_line(tmp_path):
    with Served(tmp_path, site={"stale_after": "2 h"}) as served:
        served.time += 2 * DAY
        hours = [(3600, on_curve(290 + hour % 5)) for hour in range(48)]
        served.monitor.process(readings(served.plant, hours, every=3600))
        data = served.get("/trends/P-1").json
    assert data["span"] == "24 h" and len(head := lines(data, "head_m")["Head"]) >= 24 and None not in head


def test_daily_means_stand_in_where_the_points_are_gone(tmp_path):
    with Served(tmp_path) as served:
        days = [Day("P-1", START - n * DAY, {"run_h": 10, "volume_m3": 2500}) for n in (200, 199, 100)]
        served.monitor.store.history.put_days(days)
        served.run(SOUND, 10)
        data = served.get("/trends/P-1?span=1+y").json
    assert lines(data, "flow_m3h")["Flow"] == [250, 250, None, 250, None, 300, 300]
    assert data["note"] == "Before 2026-01-01 only daily means are kept."


@pytest.mark.parametrize(
    "query", ["start=x&end=y", "start=2026-02-01&end=2026-01-01", "start=0001-01-01&end=9999-01-01"]
)
def test_bad_period_is_explained(tmp_path, query):
    with Served(tmp_path) as served:
        answer = served.get(f"/trends/P-1?{query}")
    assert answer.status == 400 and "must" in answer.json["error"]


def test_line_is_broken_by_a_silence_but_not_by_coarser_samples():
    time = np.r_[0:3000:300, 3000:3100:5, 3130:3200:5, 3600:3700:5] * SECOND
    assert (time[silences(time, 60 * SECOND)] / SECOND).tolist() == [3600]


def test_long_period_is_thinned_without_losing_a_peak_or_a_gap(tmp_path):
    values = np.random.default_rng(1).normal(40, 1, (1, 100_000)).astype(np.float32)
    values[0, [123, 45_678]] = 70, 10
    points = Points(["P-1"], np.zeros(100_000, np.int32), START + np.arange(100_000) * SECOND, ("head_m",), values)
    plant = make_plant(tmp_path)
    (trend,) = trends(plant.pumps[0], points, plant, np.array([90_000]))
    drawn = trend.lines[0].values
    assert (np.nanmax(drawn), np.nanmin(drawn), np.isnan(drawn).sum()) == (70, 10, 1) and len(drawn) < 1100

"""A monitor that is cut off at any moment, or given a new plant file, goes on as if it had not been."""

from contextlib import closing

import numpy as np
import pytest

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import MODEL, START, make_plant, on_curve, readings
from tests.runs import eventful, mixed_plant, story
from tests.store.test_store import INFLUX


@pytest.mark.parametrize("seed", range(3))
def test_cut_offs_lose_and_repeat_nothing(tmp_path, seed):
    plant, random = mixed_plant(tmp_path, influxdb=INFLUX), np.random.default_rng(seed)
    given = eventful(plant, seed, 600)
    store = Store(tmp_path / "data")
    monitor, position, acknowledged = Monitor(plant, store), 0, 0
    while position < len(given):
        piece = given[position : position + random.integers(1, 400)]
        monitor.add(piece)
        position += len(piece)
        if random.random() < 0.6:
            monitor.evaluate()
        if random.random() < 0.7:
            monitor.commit() if random.random() < 0.8 else monitor.checkpoint()
            acknowledged = position if random.random() < 0.7 else acknowledged
        if random.random() < 0.25:  # the broker sends again what was not acknowledged
            store.close()
            store = Store(tmp_path / "data")
            monitor, position = Monitor(plant, store), acknowledged
    monitor.checkpoint()

    with closing(Store(tmp_path / "whole")) as whole:
        Monitor(plant, whole).process(given)
        logs = [sorted((entry.event for entry in each.log.after(0)), key=repr) for each in (store, whole)]
        assert logs[0] == logs[1] and len(logs[0]) > 10
        points = [each.outbox.oldest(10**6)[1] for each in (store, whole)]
        moments = [{(record["pump"], record["time"]) for record in each.records(())} for each in points]
        assert moments[0] == moments[1]
    store.close()


def test_a_reload_keeps_alarms_and_running_delays_though_pumps_come_and_go(tmp_path):
    plant = make_plant(tmp_path, ["P-1", "P-2"])
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store)
        monitor.process(readings(plant, [(30, on_curve(60, vibration=6))]))
        monitor.process(readings(plant, [(30, on_curve(60))], pump="P-2"))
        plant = make_plant(tmp_path, ["P-0", "P-1"])
        monitor.reload(plant)
        monitor.process(readings(plant, [(40, on_curve(60, vibration=6))], start=START + 30 * SECOND))
        events = [entry.event for entry in store.log.after(2)]
    assert events[0].message == "P-2: min_flow is no longer watched."
    assert story(events[1:]) == [(60, "vibration", "raised", "warning")]


def test_an_edited_curve_changes_all_that_derives_from_it(tmp_path):
    plant = make_plant(tmp_path, ["P-1"], site={"baseline": "20 s"})
    larger = {
        key: [2 * n for n in column] if key[:4] in ("flow", "powe") else column
        for key, column in MODEL["curve"].items()
    }
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store)
        monitor.process(readings(plant, [(30, on_curve())]))
        before = monitor.latest()
        monitor.reload(
            make_plant(tmp_path, ["P-1"], site={"baseline": "20 s"}, models={"duty": MODEL | {"curve": larger}})
        )
        monitor.process(readings(plant, [(1, on_curve())], start=START + 30 * SECOND))
        after = monitor.latest()
    assert after["bep_pct"][0] == pytest.approx(before["bep_pct"][0] / 2, rel=1e-3)
    assert after["npshr_m"][0] == pytest.approx(2.6, abs=0.03)
    assert before["head_deficit_pct"][0] == pytest.approx(0, abs=1e-3) and np.isnan(after["head_deficit_pct"][0])


def test_a_switched_off_rule_is_cleared_at_the_next_start(tmp_path):
    plant = make_plant(tmp_path, ["P-1"])
    with closing(Store(tmp_path / "data")) as store:
        Monitor(plant, store).process(readings(plant, [(30, on_curve(60))]))
        assert [
            alarm.state for alarm in Monitor(make_plant(tmp_path, ["P-1"], rules={"min_flow": "off"}), store).alarms()
        ] == ["returned"]


def test_the_alarm_about_dropped_points_ends_when_influxdb_leaves_the_plant_file(tmp_path):
    small = {"outbox_limit": "100 kB"}
    plant = make_plant(tmp_path, influxdb=INFLUX, store=small)
    with closing(Store(tmp_path / "data")) as store:
        monitor, given = Monitor(plant, store), readings(plant, [(3000, on_curve())])
        for start in range(0, len(given), 700):
            monitor.process(given[start : start + 700])
        assert [alarm.active for alarm in monitor.alarms("pumpwarden")] == [True]
        monitor.reload(make_plant(tmp_path, store=small))
        assert [alarm.active for alarm in monitor.alarms("pumpwarden")] == [False]

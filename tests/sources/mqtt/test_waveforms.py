import json
import threading

import orjson
import pytest

from pumpwarden.charts.spectrum import spectrum_figures
from pumpwarden.condition.spectrum import analyse, spectrum_key
from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.sources.mqtt import waveforms as module
from pumpwarden.sources.mqtt.waveforms import Waveforms
from pumpwarden.store.journal import Tick
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import AT_REST, MODEL, START, make_plant, on_curve, readings, wired
from tests.system.servers import wait_until
from tests.waveforms import RATE, impacts, noise, tones

TOPIC, OTHER = "wave/P-1", "wave/P-2"


@pytest.fixture
def monitor(tmp_path):
    signals = wired("flow", "speed", "running") | {
        "waveform": {"tag": "wave/{pump}", "unit": "m/s2", "sample_rate": "12 kHz"}
    }
    model = MODEL | {"vanes": 5, "bearing_orders": {"inner_race": 5.42, "outer_race": 3.58}}
    plant = make_plant(tmp_path, models={"duty": model}, defaults={"model": "duty", "signals": signals})
    store = Store(tmp_path / "data")
    yield Monitor(plant, store, lambda: START)
    store.close()


def message(samples, **keys):
    return json.dumps({"samples": samples.round(4).tolist()} | keys).encode()


def results(monitor, waveforms):
    while waveforms.step() == 0:
        pass
    taken = waveforms.take()
    return {
        monitor.plant.tags[tag].name: (time, value)
        for tag, time, value in zip(taken.tag, taken.time, taken.value, strict=True)
    }


def test_waveform_raises_vibration_and_the_bearing_at_the_pumps_own_speed(monitor):
    waveforms = Waveforms(monitor)
    monitor.process(readings(monitor.plant, [(5, on_curve(240, 1200))]))
    waveforms.offer(TOPIC, message(tones({20: 6}) + impacts(3.58 * 20) + noise(0.5)), START + 5 * SECOND)
    waveforms.step()
    monitor.process(waveforms.take())
    monitor.process(readings(monitor.plant, [(70, on_curve(240, 1200))], start=START + 6 * SECOND))
    alarms = {alarm.rule: alarm for alarm in monitor.alarms("P-1")}
    assert sorted(alarms) == ["bearing_defect", "vibration"]
    assert alarms["vibration"].value == pytest.approx(6, rel=0.02)
    velocity, envelope = spectrum_figures(monitor.store, monitor.plant.pumps[0], "metric")
    assert ("vane pass (" in velocity.note, "Bearing defect: outer race." in envelope.note) == (True, True)
    assert len(orjson.dumps(monitor.store.get(spectrum_key(TOPIC)))) < 20_000
    assert spectrum_figures(monitor.store, monitor.plant.pumps[1], "metric") == []


def test_bearings_of_a_stopped_pump_are_not_judged(monitor):
    waveforms = Waveforms(monitor)
    monitor.process(readings(monitor.plant, [(5, AT_REST)]))
    monitor.process(Tick(SECOND, START + 5 * SECOND, True))
    waveforms.offer(TOPIC, message(impacts(3.58 * 1480 / 60)), START + 5 * SECOND)
    assert list(results(monitor, waveforms)) == [TOPIC]
    assert "at rest" in spectrum_figures(monitor.store, monitor.plant.pumps[0], "us")[0].note


def test_newest_waveform_of_each_topic_is_kept_with_its_time_and_the_rest_are_counted(monitor):
    waveforms = Waveforms(monitor)
    for size in (1, 2, 3):
        waveforms.offer(TOPIC, message(tones({50: size})), START + size)
    waveforms.offer(OTHER, message(tones({50: 4}), time="2025-12-31T23:59:59Z"), START)
    assert results(monitor, waveforms) == {
        TOPIC: (START + 3, pytest.approx(3, rel=0.01)),
        OTHER: (START - SECOND, pytest.approx(4, rel=0.01)),
    }
    assert (monitor.health.counts["waveforms_dropped"], len(waveforms.take())) == (2, 0)


def test_queue_is_bounded_in_bytes(monitor, monkeypatch):
    waveforms, payload = Waveforms(monitor), message(tones({50: 1}))
    monkeypatch.setattr(module, "MOST_WAITING", len(payload) + 1)
    for topic in (TOPIC, OTHER):
        waveforms.offer(topic, payload, START)
    assert (list(results(monitor, waveforms)), monitor.health.counts["waveforms_dropped"]) == ([TOPIC], 1)


def test_bad_waveform_is_reported_until_a_good_one_comes_and_stops_no_other(monitor):
    waveforms = Waveforms(monitor)
    waveforms.offer(TOPIC, b'{"samples": [1,', START)
    waveforms.offer(OTHER, message(tones({50: 1})), START)
    assert list(results(monitor, waveforms)) == [OTHER]
    assert "wave/P-1 was refused: it is not valid JSON" in monitor.health.warnings()["waveforms"]
    waveforms.offer(TOPIC, message(tones({50: 1})), START)
    assert (list(results(monitor, waveforms)), monitor.health.warnings()) == ([TOPIC], {})


def test_other_pumps_alarm_while_an_analysis_is_under_way(monitor, monkeypatch):
    waveforms, begun, release = Waveforms(monitor), threading.Event(), threading.Event()
    monkeypatch.setattr(module, "analyse", lambda *given: begun.set() or (release.wait(20) and analyse(*given)))
    (worker,) = waveforms.workers
    worker.start()
    try:
        waveforms.offer(TOPIC, message(tones({50: 1})), START)
        assert begun.wait(20)
        waveforms.offer(TOPIC, message(tones({50: 2})), START + 1)
        monitor.process(readings(monitor.plant, [(30, on_curve(60))], pump="P-2"))
        assert ([alarm.rule for alarm in monitor.alarms("P-2")], len(waveforms.take())) == (["min_flow"], 0)
        release.set()
        wait_until(lambda: monitor.health.counts["waveforms"] == 2)
    finally:
        release.set()
        worker.stop()
        worker.join(20)


def test_broadband_baseline_outlasts_a_restart_and_is_forgotten_on_a_reset(monitor):
    def rise(size):
        waveforms = Waveforms(monitor)
        waveforms.offer(TOPIC, message(noise(size, 0.5), speed=1480, sample_rate=RATE), START)
        waveforms.step()
        return monitor.store.get(spectrum_key(TOPIC))["broadband_rise"]

    assert [rise(1) for _ in range(10)] == [None] * 10
    monitor.act(Action("baseline_reset", "P-2"))
    assert rise(2) == pytest.approx(2, rel=0.01)
    monitor.act(Action("baseline_reset", "P-1"))
    assert rise(2) is None

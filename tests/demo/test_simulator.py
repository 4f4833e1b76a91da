import orjson
import pytest
from werkzeug.security import generate_password_hash

from pumpwarden.condition.system_curve import system_curve_or_reason
from pumpwarden.demo.plant import write_demo_plant
from pumpwarden.demo.simulator import CYCLE, STORY, messages
from pumpwarden.engine.engine import Engine
from pumpwarden.plant.load import load_plant
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.times import SECOND
from tests.plants import START

CYCLES = 16  # over two hours, so that rules with a delay of an hour get their chance
INTENDED = [
    ("Condensate-1", "npsh_margin"),
    ("Transfer-1", "min_flow"),
    ("Intake-1", "runaway_risk"),
    ("Highlift-B", "left_of_bep"),
    ("Highlift-A", "vibration"),
    ("Intake-1", "reverse_rotation"),
]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return load_plant(write_demo_plant(tmp_path_factory.mktemp("demo"), broker_port=1883, listen="127.0.0.1:8070"))


@pytest.fixture(scope="module")
def results(plant):
    decoder = Decoder(plant.settings.mqtt, plant.site.zone, plant.tags)
    for second in range(round(CYCLES * CYCLE)):
        for topic, signals in messages(second):
            decoder.feed(topic, orjson.dumps(signals), START + second * SECOND)
    return Engine(plant).feed(decoder.take())


def events(results, kind, cycle):
    """Seconds into that cycle, pump and rule."""
    timed = [((each.time - START) / SECOND - cycle * CYCLE, each) for each in results.events if each.event == kind]
    return sorted((time, each.pump, each.rule) for time, each in timed if 0 <= time < CYCLE)


def test_first_alarm_comes_within_a_minute_and_all_within_five_when_the_story_says(results):
    raised = events(results, "raised", 0)
    assert raised[0][0] < 50
    assert raised[-1][0] < 290
    for (time, pump, _), (when, told, _) in zip(raised, STORY[:-1], strict=True):
        minutes, seconds = map(int, when.split(":"))
        assert (pump, time) == (told, pytest.approx(60 * minutes + seconds, abs=10))


def test_the_intended_alarms_come_and_go_until_they_are_held_and_no_other_comes(results):
    for cycle in range(2):
        assert [event[1:] for event in events(results, "raised", cycle)] == INTENDED
        assert sorted(event[1:] for event in events(results, "cleared", cycle)) == sorted(INTENDED)
    assert {(each.pump, each.rule) for each in results.events} == {*INTENDED, ("Sewage-1", "capacity_loss")}


def test_the_lift_station_s_pump_rags_up_when_the_story_says(results):
    first = next(each for each in results.events if each.pump == STORY[-1][1])
    assert (first.time - START) / SECOND == pytest.approx(60 * int(STORY[-1][0].partition(":")[0]), abs=60)


def test_flow_comes_from_a_meter_from_the_header_and_from_the_curve(results):
    first = results.points.take(results.points.time == START + 5 * SECOND).records(["flow_source"])
    sources = {point["pump"]: point["flow_source"] for point in first}
    assert (sources["Cooling-1"], sources["Highlift-A"], sources["Transfer-1"]) == ("meter", "station", "head+power")


def test_the_station_has_its_system_curve_from_the_third_minute_on(plant, results):
    seconds = (results.points.time - START) // SECOND
    for end in range(180, 1500, 60):
        sampled = results.points.take((seconds < end) & (seconds % 5 == 0))  # as the store keeps them
        system = system_curve_or_reason(plant, plant.stations["Highlift"], sampled)
        assert system.static_head == pytest.approx(39, abs=1), end


def test_the_same_time_gives_the_same_messages():
    first = messages(100)
    assert messages(101) != first
    assert messages(100) == first


def test_off_loopback_the_plant_file_has_an_operator(tmp_path):
    path = write_demo_plant(
        tmp_path, broker_port=1, listen="0.0.0.0:8070", password_hash=generate_password_hash("word")
    )
    assert list(load_plant(path).settings.web.operators) == ["demo"]

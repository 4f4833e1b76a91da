import itertools
import zlib

import pytest

from pumpwarden.telemetry.payloads import limits
from tests.telemetry.payloads.feeding import NOW, Feeder, field, metric, sparkplug

FLOW, SPEED = "g/n/flow", "g/n/d/speed"
NBIRTH, NDATA, NDEATH = (f"spBv1.0/g/N{kind}/n" for kind in ("BIRTH", "DATA", "DEATH"))
DBIRTH, DDATA, DDEATH = (f"spBv1.0/g/D{kind}/n/d" for kind in ("BIRTH", "DATA", "DEATH"))
NODE_BIRTH = sparkplug(
    0,
    0,
    metric(name="bdSeq", type=8, long=5),
    metric(name="Node Control/Scan Rate", alias=9, type=4, long=1000),
    metric(name="flow", alias=1, type=10, double=80.0, time=-9000),
)


def born(**settings):
    feeder = Feeder(FLOW, SPEED, **settings)
    assert feeder.rows(NBIRTH, NODE_BIRTH) == [(FLOW, 0, 80, "held")]
    device_birth = sparkplug(1, 0, metric(name="speed", alias=2, type=2, int=1480))
    assert feeder.rows(DBIRTH, device_birth) == [(SPEED, 0, 1480, "held")]
    return feeder


def flow(feeder, seq, at):
    return feeder.rows(NDATA, sparkplug(seq, at, metric(alias=1, double=81.0)), at)


def lose_connection(feeder, at):
    feeder.decoder.connection_lost((NOW + at) * 10**6)
    return feeder.take()


def death(session):
    return sparkplug(None, -500, metric(name="bdSeq", type=8, long=session))


@pytest.mark.parametrize(
    ("datatype", "sent", "value"),
    [
        (1, {"int": 2**8 - 90}, -90), (1, {"int": 2**32 - 90}, -90), (2, {"int": 2**16 - 900}, -900),
        (2, {"int": 2**32 - 900}, -900), (3, {"int": 2**32 - 900}, -900), (3, {"int": 2**64 - 900}, -900),
        (4, {"long": 2**64 - 900}, -900), (6, {"int": 64636}, 64636), (7, {"int": 2**32 - 1}, 2**32 - 1),
        (7, {"long": 2**32 - 1}, 2**32 - 1), (11, {"boolean": True}, 1), (12, {"string": "4.5"}, 4.5),
        (3, {"null": True}, None), (12, {"string": "fault"}, None),
        (3, {"int": 1, "properties": field(1, "Quality") + field(2, field(3, 192))}, 1),
        (3, {"int": 1, "properties": field(1, "Quality") + field(2, field(3, 500))}, None),
    ],
)  # fmt: skip
def test_data_by_alias_takes_its_type_from_the_birth(datatype, sent, value):
    feeder = Feeder(FLOW)
    feeder.rows(NBIRTH, sparkplug(0, 0, metric(name="flow", alias=0, type=datatype, null=True)))
    assert feeder.values(NDATA, sparkplug(1, 1, metric(alias=0, **sent)), 1) == {FLOW: value}


def test_data_before_its_birth_is_read_only_where_nothing_must_be_guessed():
    feeder = Feeder()
    metrics = metric(alias=1, type=10, double=1.0), metric(name="a", int=64636), metric(name="b", type=2, int=64636)
    assert feeder.values(NDATA, sparkplug(7, 0, *metrics)) == {"g/n/b": -900}
    assert feeder.count("undefined_values") == 2
    assert feeder.decoder.take_requests() == []


def test_silent_metric_stays_held_across_the_wrap_of_the_sequence():
    feeder = born(rebirth="true")
    for step in range(2, 300):
        assert flow(feeder, step % 256, step) == [(FLOW, step, 81, "held")]
    assert feeder.rows(NDATA, sparkplug(300 % 256, 300, metric(alias=9, long=500)), 300) == []
    assert feeder.decoder.take_requests() == []


def wait(feeder, until):
    feeder.decoder.tend((NOW + until) * 10**6)
    return feeder.take()


def test_after_a_gap_and_the_reorder_timeout_a_silent_metric_is_left_to_go_stale():
    feeder = born(rebirth="true")
    assert flow(feeder, 4, 10) == [(FLOW, 10, 81, "held")]
    assert (wait(feeder, 11), feeder.decoder.take_requests()) == ([], [])
    assert wait(feeder, 12) == [(SPEED, 12, 1480, "good")]
    assert (feeder.count("sequence_gaps"), len(feeder.decoder.take_requests())) == (1, 1)


@pytest.mark.parametrize(("seq", "settings"), [(4, {"reorder_timeout": "0 s"}), (100, {})])
def test_a_long_leap_or_no_reorder_timeout_makes_a_gap_at_once(seq, settings):
    assert flow(born(**settings), seq, 10) == [(FLOW, 10, 81, "held"), (SPEED, 10, 1480, "good")]


@pytest.mark.parametrize("order", list(itertools.permutations(range(2, 6))), ids=str)
def test_messages_out_of_turn_are_no_gap_and_the_newest_value_stands(order):
    feeder, rows = born(rebirth="true"), []
    for seq in order:
        rows += feeder.rows(NDATA, sparkplug(seq, seq, metric(alias=1, double=float(seq), time=seq)), 5)
    assert sorted(row[1:3] for row in rows) == [(2, 2), (3, 3), (4, 4), (5, 5)]
    assert (wait(feeder, 60), feeder.count("sequence_gaps"), feeder.decoder.take_requests()) == ([], 0, [])
    lose_connection(feeder, 61)
    assert feeder.values(NDATA, sparkplug(6, 62), 62) == {FLOW: 5, SPEED: 1480}


def test_gaps_mean_nothing_when_other_devices_are_not_subscribed_to():
    feeder = born(topics=["spBv1.0/g/+/n", "spBv1.0/g/+/n/d"])
    assert flow(feeder, 40, 10) == [(FLOW, 10, 81, "held")]


def test_rebirth_requests_slow_down_and_go_only_to_nodes_that_are_read():
    feeder, asked = Feeder(FLOW, rebirth="true"), []
    for at in range(1000):
        flow(feeder, at % 256, at)
        feeder.rows("spBv1.0/g/NDATA/other", sparkplug(3, at, metric(alias=1, int=1)), at)
        asked += [(at, *request) for request in feeder.decoder.take_requests()]
    assert [at for at, _, _ in asked] == [0, 30, 90, 210, 450, 930]
    command = metric(name="Node Control/Rebirth", time=0, type=11, boolean=True)
    assert asked[0][1:] == ("spBv1.0/g/NCMD/n", sparkplug(None, 0, command))


def test_node_death_makes_its_devices_bad_too_and_voids_its_aliases():
    feeder = born()
    assert feeder.rows(NDEATH, death(5), 20) == [(FLOW, 20, None, "bad"), (SPEED, 20, None, "bad")]
    assert flow(feeder, 2, 21) == []


def test_device_death_leaves_the_node_alone():
    assert born().rows(DDEATH, sparkplug(2, 3), 3) == [(SPEED, 3, None, "bad")]


def test_late_will_of_an_earlier_session_is_ignored():
    assert born().rows(NDEATH, death(4), 20) == []


def test_death_of_an_unknown_session_counts_until_the_node_carries_on():
    feeder = born()
    assert feeder.values(NDEATH, death(99), 20) == {FLOW: None, SPEED: None}
    assert flow(feeder, 2, 21) == [(FLOW, 21, 81, "held"), (SPEED, 21, 1480, "held")]


def test_each_reading_is_later_than_the_one_it_supersedes():
    feeder = born()
    rows = feeder.rows(NDATA, sparkplug(2, 20, metric(alias=1, double=1.0)), 0)
    rows += feeder.rows(NDEATH, death(5), 0) + feeder.rows(NBIRTH, NODE_BIRTH, 0)
    assert [row[1:3] for row in rows if row[0] == FLOW] == [(20, 1), (20.000001, None), (20.000002, 80)]


def test_rebirth_drops_the_metrics_that_it_no_longer_lists():
    rows = born().rows(NBIRTH, sparkplug(0, 5, metric(name="other", alias=1, type=10, double=1.0)), 5)
    assert rows == [(FLOW, 5, None, "bad"), (SPEED, 5, 1480, "good")]


def test_historical_value_keeps_its_time_and_does_not_replace_the_present_one():
    feeder = born()
    history = sparkplug(2, 5, metric(alias=1, double=3.0, time=-60, historical=True))
    assert feeder.rows(NDATA, history, 5) == [(FLOW, -60, 3, "good")]
    lose_connection(feeder, 6)
    assert feeder.values(NDATA, sparkplug(3, 7), 7)[FLOW] == 80


def test_template_members_are_tags_and_definitions_are_not():
    feeder, member = Feeder(), metric(name="rpm", type=2, int=5)
    definition = metric(name="Pump", type=19, template=member + field(5, True))
    birth = sparkplug(0, 0, definition, metric(name="P1", alias=3, type=19, template=member))
    assert feeder.values(NBIRTH, birth) == {"g/n/P1/rpm": 5}
    data = sparkplug(1, 1, metric(alias=3, template=metric(name="rpm", int=2**16 - 900)))
    assert feeder.values(NDATA, data, 1) == {"g/n/P1/rpm": -900}


def test_node_with_a_clock_far_ahead_loses_no_change(caplog):
    feeder = born()
    assert feeder.rows(NDATA, sparkplug(2, 10**7, metric(alias=1, double=1.0)), 4) == [(FLOW, 4, 1, "held")]
    assert "g/n: its clock is wrong" in caplog.text
    assert feeder.decoder.untimed.tolist() == [True, False]


@pytest.mark.parametrize(("seq", "restored"), [(2, [(SPEED, 30, 1480, "held")]), (3, [])])
def test_lost_connection_makes_held_values_bad_until_an_unbroken_sequence(seq, restored):
    feeder = born()
    assert lose_connection(feeder, 10) == [(FLOW, 10, None, "bad"), (SPEED, 10, None, "bad")]
    assert lose_connection(feeder, 20) == []
    assert flow(feeder, seq, 30) == [(FLOW, 30, 81, "held"), *restored]


@pytest.mark.parametrize(("topic", "retained"), [(NBIRTH, True), (f"$sparkplug/certificates/{NBIRTH}", False)])
def test_retained_birth_explains_aliases_but_gives_no_values(topic, retained):
    feeder = Feeder(FLOW)
    assert feeder.rows(topic, NODE_BIRTH, retained=retained) == []
    assert flow(feeder, 77, 5) == [(FLOW, 5, 81, "held")]


@pytest.mark.parametrize(("full", "restored"), [(False, []), (True, [(SPEED, 30, 1480, "held")])])
def test_restarted_decoder_goes_on_with_other_tag_indexes(full, restored):
    restarted = Feeder(SPEED, "new", FLOW)
    restarted.decoder.restore(born().decoder.snapshot(full=full))
    assert lose_connection(restarted, 20) == [(FLOW, 20, None, "bad"), (SPEED, 20, None, "bad")]
    assert flow(restarted, 2, 30) == [(FLOW, 30, 81, "held"), *restored]
    assert restarted.values(DDATA, sparkplug(3, 31, metric(alias=2, int=64636)), 31) == {SPEED: -900}


def test_snapshot_changes_with_births_and_not_with_data():
    feeder = born()
    assert feeder.decoder.snapshot()
    flow(feeder, 2, 1)
    assert feeder.decoder.snapshot() is None


@pytest.mark.parametrize("data", [b"", b"[]", b'{"version": 99}', b'{"version":1,"siemens":{},"sparkplug":{"g/n":1}}'])
def test_unreadable_snapshot_is_passed_over(data, caplog):
    feeder = Feeder(FLOW)
    feeder.decoder.restore(data)
    assert "unreadable" in caplog.text
    assert feeder.values(NBIRTH, NODE_BIRTH) == {FLOW: 80}


def test_commands_and_host_states_are_not_telemetry():
    feeder = born()
    assert feeder.rows("spBv1.0/g/NCMD/n", sparkplug(None, 1, metric(alias=1, double=0.0))) == []
    assert feeder.rows("spBv1.0/STATE/scada", {"online": True}) == []
    assert feeder.count("bad_payloads") == 0


def test_compressed_payload_is_held_to_the_size_limit(caplog):
    bomb = field(4, "SPBV1.0_COMPRESSED") + field(5, zlib.compress(bytes(2 * limits.PAYLOAD_BYTES)))
    assert born().rows(NDATA, bomb) == []
    assert "more than 4 MiB" in caplog.text


def test_flood_of_empty_metrics_is_refused(caplog):
    assert born().rows(NBIRTH, metric() * (limits.PARTS + 1)) == []
    assert "more than 100000 metrics" in caplog.text


def test_births_past_the_limit_are_refused_and_known_nodes_go_on(monkeypatch, caplog):
    monkeypatch.setattr(limits, "DEFINITIONS", 12)
    feeder = born()
    feeder.rows("spBv1.0/g/DBIRTH/n/other", sparkplug(2, 0, *(metric(name=name, type=10) for name in "abcdef")))
    assert "more than 12" in caplog.text
    assert feeder.values(NBIRTH, NODE_BIRTH, 1)[FLOW] == 80


def test_births_of_nodes_that_are_not_read_crowd_out_none_that_is(monkeypatch, caplog):
    monkeypatch.setattr(limits, "DEFINITIONS", 12)
    monkeypatch.setattr(limits, "OTHERS_DEFINITIONS", 12)
    feeder = Feeder(FLOW)
    for number in range(50):
        feeder.rows(f"spBv1.0/g/NBIRTH/other{number}", NODE_BIRTH)
    assert (feeder.values(NBIRTH, NODE_BIRTH), caplog.text) == ({FLOW: 80}, "")
    reloaded = Feeder("g/other0/flow")  # those that had room still serve a plant that comes to read them
    reloaded.decoder.restore(feeder.decoder.snapshot())
    assert (
        reloaded.values("spBv1.0/g/NDATA/other0", sparkplug(1, 1, metric(alias=1, double=5.0)), 1)["g/other0/flow"] == 5
    )

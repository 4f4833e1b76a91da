"""Series that share a topic are never merged unsaid, and each can be named."""

import pytest

from tests.telemetry.payloads.feeding import NOW, Feeder

SHARED_TOPICS = {
    "a device's id": (lambda who, x: {"deviceId": who, "ts": NOW - 300 + x, "flow": x}, "p/flow", "p/{}/flow"),
    "and nested values": (lambda who, x: {"asset": who, "data": {"flow": x}}, "p/data/flow", "p/{}/data/flow"),
    "a name beside one value": (lambda who, x: {"name": who, "value": x}, "p/value", "p/{}/value"),
    "a device in each entry": (
        lambda who, x: {"data": [{"tagName": "flow", "tagValue": x, "srcName": who}]}, "flow", "p/{}/flow",
    ),
    "a device over the list": (
        lambda who, x: {"serial": who, "values": [{"id": "flow", "v": x}]}, "flow", "p/{}/flow",
    ),
}  # fmt: skip


@pytest.mark.parametrize(("payload", "short", "full"), SHARED_TOPICS.values(), ids=SHARED_TOPICS)
def test_two_senders_are_listed_apart_read_apart_and_warned_of_if_mixed(payload, short, full):
    east, west = full.format("east"), full.format("west")
    listing, apart, mixed = Feeder(), Feeder(east, west), Feeder(short)
    for _ in range(3):
        assert mixed.values("p", payload("east", 210)) == {short: 210}
    assert mixed.decoder.mixing(NOW * 10**6) is None
    for who, value in [("east", 210), ("east", 211), ("west", 95), ("west", 96), ("east", 212)]:
        assert apart.values("p", payload(who, value)) == {full.format(who): value}
        listing.rows("p", payload(who, value)), mixed.rows("p", payload(who, value))
    assert sorted(listing.decoder.names) == [east, west]
    assert "p/east/" in mixed.decoder.mixing(NOW * 10**6) and mixed.decoder.mixing((NOW + 3600) * 10**6) is None


def test_records_that_differ_in_a_key_of_any_name_are_told_apart():
    records = [{"ts": NOW - 1, "bomba": "B1", "flow": 210}, {"ts": NOW, "bomba": "B2", "flow": 95}]
    assert Feeder("p/B1/flow", "p/B2/flow").values("p", records) == {"p/B1/flow": 210, "p/B2/flow": 95}
    mixed = Feeder("p/flow")
    mixed.rows("p", records)
    assert '"p/B1/flow" or "p/B2/flow"' in mixed.decoder.mixing(NOW * 10**6)


def test_two_values_for_one_time_in_separate_messages_are_warned_of(caplog):
    feeder = Feeder("p/flow")
    for time, value in [(NOW - 1, 210), (NOW - 1, 210), (NOW, 211)]:
        feeder.rows("p", {"ts": time, "n": 1, "flow": value})
    assert caplog.text == ""
    feeder.rows("p", {"ts": NOW, "n": 2, "flow": 95})
    assert "p/flow: two values have come for one time" in caplog.text


def test_a_mode_or_a_message_id_is_no_sender():
    feeder = Feeder()
    for mode, digit in (("auto", "1"), ("hand", "2")):
        feeder.rows("a", {"id": f"{digit * 8}-0000-0000-0000-000000000000", "mode": mode, "flow": 1})
    feeder.rows("b", [{"ts": NOW - 1, "mode": "auto", "flow": 1}, {"ts": NOW, "mode": "hand", "flow": 2}])
    assert feeder.decoder.names == ["a/flow", "b/flow"]


def test_names_beside_values_under_a_vendors_own_keys_become_tags():
    entries = [{"tagName": "q", "tagValue": 71.5, "ts": NOW - 1}, {"tagName": "amps", "tagValue": 12, "ts": NOW}]
    assert Feeder().rows("p", {"data": entries}) == [("q", -1, 71.5, "good"), ("amps", 0, 12, "good")]
    assert Feeder("p/data/tagValue").values("p", {"data": entries[:1]}) == {"p/data/tagValue": 71.5}

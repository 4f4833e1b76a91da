"""Modbus registers, words for on and off, and qualities under a vendor's own key."""

import pytest
from pydantic import ValidationError

from pumpwarden.plant.tags import Tag
from tests.telemetry.payloads.feeding import ISO, NOW, Feeder


@pytest.mark.parametrize(
    ("sent", "registers", "value"),
    [  # 123.5 is 0x42F70000 in IEEE 754
        ([0x42F7, 0], {"type": "float32"}, 123.5),
        ([7, 0, 0x42F7], {"type": "float32", "at": 1, "word_order": "low_first"}, 123.5),
        ([0xF742, 0], {"type": "float32", "byte_order": "low_first"}, 123.5),
        ([0, -2238], {"type": "float32", "word_order": "low_first", "byte_order": "low_first"}, 123.5),
        ([65536 - 750], {"type": "int16"}, -750),
        ([65535, 65536 - 750], {"type": "int32"}, -750),
        ([2, 1], {"type": "uint32"}, 131073),
        ([0x405E, 0xE000, 0, 0], {"type": "float64"}, 123.5),
        ([0x42F7], {"type": "float32"}, None),
        ([70000], {"type": "int16"}, None),
        ([0x7FC0, 0], {"type": "float32"}, None),
    ],
)
def test_registers_are_joined_from_a_list_or_from_a_list_in_a_text(sent, registers, value):
    assert Feeder("p", mappings={"topic": "p", "registers": registers}).values("p", sent) == {"p": value}
    mapping = {"topic": "p", "each": "polls", "tag": "{name}", "value": "data", "registers": registers}
    assert Feeder("q", mappings=mapping).values("p", {"polls": [{"name": "q", "data": str(sent)}]}) == {"q": value}


def test_a_list_in_a_text_needs_no_mapping_and_a_list_of_one_is_also_its_value():
    polls = [{"timestamp": NOW, "name": "q", "data": "[715]"}, {"timestamp": NOW, "name": "p", "data": "[38, 412]"}]
    assert Feeder().values("t", {"polls": polls}) == {"q": 715, "p/0": 38, "p/1": 412}
    assert Feeder("q/0").values("t", {"polls": polls}) == {"q/0": 715}
    assert Feeder("t/d/q", "t/d/p/0").values("t", {"d": {"q": [71.5], "p": [3]}}) == {"t/d/q": 71.5, "t/d/p/0": 3}


@pytest.mark.parametrize(("word", "value"), [("High", 1), ("LOW", 0)])
def test_high_and_low_are_a_status_but_never_a_gauges_reading(word, value):
    feeder = Feeder("p/run", "bare", Tag("p/flow", unit_name="m3/h"))
    assert feeder.values("p", {"run": word, "flow": word}) == {"p/run": value, "p/flow": None}
    assert feeder.values("bare", word) == Feeder().values("bare", word) == {"bare": value}


def test_on_and_off_words_can_be_added():
    feeder = Feeder("p", on_words="Käy", off_words=["Seis", "active"])
    assert [feeder.values("p", word)["p"] for word in ("KÄY", "seis", "Active", "on", "odd")] == [1, 0, 0, 1, None]
    with pytest.raises(ValidationError, match="also in on_words"):
        Feeder(on_words="Auto", off_words="auto")


@pytest.mark.parametrize(
    ("payload", "good", "bad"),
    [
        (lambda flag: {"s": 1, "t": ISO, "q": flag, "c": 0, "value": 0}, 192, 0),
        (lambda flag: {"s": 1, "t": 0, "q": flag, "c": 0, "value": 0, "di1": True}, 192, 64),
        (lambda flag: {"value": 0, "value_quality": flag, "other": 3}, "Good", "Bad"),
        (lambda flag: {"value": 0, "isValid": flag}, True, False),
        (lambda flag: {"value": 0, "data_quality": flag, "ts": NOW}, 192, 24),
    ],
)
def test_a_zero_of_bad_quality_under_a_vendors_key_is_no_good_zero(payload, good, bad):
    feeder = Feeder("p/value")
    assert [feeder.values("p", payload(flag))["p/value"] for flag in (good, good, bad, bad)] == [0, 0, None, None]

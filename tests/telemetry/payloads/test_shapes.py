import math

import pytest

from pumpwarden.plant.tags import Tag
from pumpwarden.telemetry.payloads import limits
from tests.telemetry.payloads.feeding import ISO, NOW, Feeder

MS = NOW * 1000


@pytest.mark.parametrize(
    ("payload", "value"),
    [
        ("12.5", 12.5), (" -3e2\r\n", -300), ('"12.5"', 12.5), ("true", 1), ("OFF", 0), ("Running", 1),
        (b"\xef\xbb\xbf7", 7), (b"7\0\0\0", 7), ("NaN", None), ("-inf", None), ("null", None),
        ("I/O Timeout", None), ("12,5", None), ("1_000", None),
    ],
)  # fmt: skip
def test_bare_value_is_read_under_its_topic(payload, value):
    feeder = Feeder("p/flow")
    for at in (0, 1):  # the second takes the short cut
        assert feeder.rows("p/flow", payload, at) == [("p/flow", at, value, "bad" if value is None else "good")]


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("quality", "GOOD", "Uncertain"), ("quality", 192, 0), ("quality", 216, 64), ("q", True, False), ("q", 1, 0),
        ("quality", "192", "24"), ("qc", 2, 1), ("status", "ok", "fault"), ("StatusCode", 0, 0x8031_0000),
        ("StatusCode", {"Symbol": "Good"}, {"Code": 0x4000_0000}), ("Quality", "OK (0x0)", "x (0x80340000)"),
        ("quality", "0xC0", "0x0"),
    ],
)  # fmt: skip
def test_quality_flag_decides_whether_a_value_counts(key, good, bad):
    feeder = Feeder("p")
    rows = [feeder.rows("p", {"value": 4, "ts": MS - 2000, key: flag}) for flag in (good, good, bad)]
    assert rows == [[("p", -2, 4, "good")], [("p", -2, 4, "good")], [("p", -2, None, "bad")]]


@pytest.mark.parametrize(
    ("payload", "rows"),
    [
        ({"v": 4, "t": MS - 1000}, [("p", -1, 4)]),
        ({"quality": "bad", "time": ISO}, [("p", 0, None)]),
        ({"time": NOW - 1, "flow": "3.5", "run": True, "mode": "auto"}, [("p/flow", -1, 3.5), ("p/run", -1, 1)]),
        ({"q": 120, "h": 30, "t": 35}, [("p/q", 0, 120), ("p/h", 0, 30), ("p/t", 0, 35)]),
        ({"flow": 3, "quality": "bad"}, [("p/flow", 0, None)]),
        ({"value": 3, "unit": "bar", "q": False}, [("p/value", 0, None)]),
        (
            '{"a": NaN, "b": -Infinity, "NaN c": nan, "d": 1}',
            [("p/a", 0, None), ("p/b", 0, None), ("p/NaN c", 0, None), ("p/d", 0, 1)],
        ),
        (
            {"ts": NOW - 1, "motor": {"kw": 5, "rpm": {"value": 9, "ts": NOW - 2}}},
            [("p/motor/rpm", -2, 9), ("p/motor/kw", -1, 5)],
        ),
        ({"vib": [1, 2], "wave": [0] * 65}, [("p/vib/0", 0, 1), ("p/vib/1", 0, 2)]),
        ({"pumps": [{"kw": 1}, {"kw": 2}]}, [("p/pumps/0/kw", 0, 1), ("p/pumps/1/kw", 0, 2)]),
        ([{"value": 2, "ts": NOW}, {"value": 1, "ts": NOW - 1}], [("p", -1, 1), ("p", 0, 2)]),
        ([{"t": NOW - 1, "a": 1}, {"t": NOW, "a": 2}], [("p/a", -1, 1), ("p/a", 0, 2)]),
        ({"a": [[MS - 1000, 1], [MS, 2]], "b": [[MS - 1000, 3]]}, [("p/a", -1, 1), ("p/b", -1, 3), ("p/a", 0, 2)]),
        ({"ts": [NOW - 1, NOW], "a": [1, 2]}, [("p/a", -1, 1), ("p/a", 0, 2)]),
    ],
)
def test_json_gives_its_tags_in_order_of_time(payload, rows):
    assert [row[:3] for row in Feeder().rows("p", payload)] == rows


def test_value_with_a_unit_beside_it_is_found_under_its_topic_too():
    assert Feeder("p").values("p", {"value": 3, "unit": "bar"}) == {"p": 3}


def test_only_the_plants_tags_are_kept_under_their_own_indexes():
    feeder = Feeder("other", "p/b", "p/a")
    feeder.decoder.feed("p", b'{"a": 1, "x": 5, "b": 2}', NOW * 10**6)
    feeder.decoder.feed("x", b"4", NOW * 10**6)
    feeder.decoder.feed("p", b'{"a": 3, "x": 5, "b": 4}', NOW * 10**6 + 1)
    readings = feeder.decoder.take()
    assert (readings.tag.tolist(), readings.value.tolist()) == ([2, 1, 2, 1], [1, 2, 3, 4])
    assert (feeder.count("messages"), feeder.count("readings"), len(feeder.decoder.take())) == (3, 4, 0)


def test_own_topics_are_not_telemetry():
    feeder = Feeder(prefix="site/warden")
    assert feeder.values("site/warden/P-1", {"flow": 1}) == {}
    assert feeder.values("site/wardens", "1") == {"site/wardens": 1}


@pytest.mark.parametrize("payload", [b'{"flow": 1', b"\xff\xfe", b"[]", b"{}", b"null", b"", b'{"flow": "\xb0"}'])
def test_bad_payload_is_counted_and_logged_once_and_the_next_is_read(payload, caplog):
    feeder = Feeder("p/flow")
    for at in range(50):
        assert feeder.rows("p", payload, at) == []
        assert feeder.values("p", {"flow": at}, at) == {"p/flow": at}
    assert feeder.count("bad_payloads") == 50
    assert [record.getMessage()[:3] for record in caplog.records] == ["p: "]


def test_log_stays_short_when_every_topic_is_bad(caplog):
    feeder = Feeder()
    for position in range(500):
        feeder.rows(f"p/{position}\n", "{")
    assert len(caplog.records) == 5
    assert all("\n" not in record.getMessage() for record in caplog.records)


def test_old_or_untimed_retained_message_is_not_taken_as_fresh():
    feeder = Feeder("p", "p/flow")
    assert feeder.rows("p", "5", retained=True) == []
    assert feeder.rows("p", {"flow": 5, "ts": NOW - 61}, retained=True) == []
    assert feeder.rows("p", {"flow": 5, "ts": NOW - 59}, retained=True) == [("p/flow", -59, 5, "good")]
    assert feeder.count("old_retained") == 2


def test_retained_value_counts_for_a_tag_that_never_goes_stale():
    assert Feeder(Tag("run", stale_after=math.inf)).values("run", "on", retained=True) == {"run": 1}


def test_two_values_for_one_time_are_reported(caplog):
    feeder = Feeder("p/kw")
    feeder.rows("p", [{"pump": "A", "ts": NOW, "kw": 1}, {"pump": "B", "ts": NOW, "kw": 2}])
    assert 'write it as "p/A/kw" or "p/B/kw"' in caplog.text


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"1" + b" " * limits.PAYLOAD_BYTES, "limit of 4 MiB"),
        (b'{"a": 1, "b":' * 33 + b"1" + b"}" * 33, "nested more than 32 deep"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[" + b"{}," * 100_000 + b"1]", "more than 100000 objects"),
        (b'{"a": 1, "' + b"k" * 2000 + b'": {"a": 1}}', "longer than 1024"),
        (b'{"nan' + b'\\"' * 500_000, "not valid JSON"),
    ],
    ids=["size", "nesting", "open brackets", "parts", "name", "cut-off string"],
)
def test_payload_past_a_limit_is_refused_whole(payload, cause, caplog):
    feeder = Feeder("p", "p/a")
    feeder.rows("p", "1")
    assert feeder.rows("p", payload) == []
    assert cause in caplog.text


def test_payload_at_the_nesting_limit_is_read():
    assert Feeder().values("p", b'{"a":' * 32 + b"1" + b"}" * 32) == {"p" + "/a" * 32: 1}


def test_learning_stops_at_the_limit_and_known_tags_go_on(monkeypatch):
    monkeypatch.setattr(limits, "LEARNT_TAGS", 2)
    feeder = Feeder()
    assert feeder.values("p", {"a": 1, "b": 2, "c": 3}) == {"p/a": 1, "p/b": 2}
    assert feeder.values("p", {"c": 3, "a": 4}) == {"p/a": 4}
    assert feeder.count("tags_left_out") == 2


def test_topics_are_still_read_once_too_many_to_remember(monkeypatch):
    monkeypatch.setattr(limits, "REMEMBERED_BYTES", 1000)
    feeder = Feeder(*(f"p{n}/a" for n in range(9)))
    for n in [*range(9)] * 2:
        assert feeder.values(f"p{n}", {"a": n}) == {f"p{n}/a": n}

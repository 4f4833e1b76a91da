from datetime import UTC, datetime, timedelta

import pytest

from tests.telemetry.payloads.feeding import NOW, Feeder

# Helsinki's clocks go back from 04:00 to 03:00 at this time, 2026-10-25T01:00:00Z.
AUTUMN = int(datetime(2026, 10, 25, 1, tzinfo=UTC).timestamp()) - NOW


@pytest.mark.parametrize(
    "stamp",
    [
        NOW + 0.25, NOW * 10**3 + 250, NOW * 10**6 + 250_000, NOW * 10**9 + 250_000_000, str(NOW * 1000 + 250),
        f"{NOW}.25", "2026-01-15T12:00:00.25Z", "2026-01-15T12:00:00.2500001Z", "2026-01-15T07:00:00.250-0500",
        "2026-01-15 17:30:00,25+05:30", "20260115T120000.25Z", "2026-01-15T14:00:00.25", "2026-01-15 12:00:00.25 UTC",
    ],
)  # fmt: skip
def test_each_spelling_of_a_time_gives_the_same_instant(stamp):
    feeder = Feeder("p/a")
    for _ in range(2):
        assert feeder.rows("p", {"timestamp": stamp, "a": 1}, at=5) == [("p/a", 0.25, 1, "good")]


def test_a_sender_on_utc_that_does_not_say_so_is_read_in_the_zone_given_for_mqtt():
    payload = {"ts": "2026-01-15T12:00:00", "a": 1}
    assert Feeder("p/a").rows("p", payload) == [("p/a", -7200, 1, "good")]  # Helsinki is two hours east
    assert Feeder("p/a", timezone="UTC").rows("p", payload) == [("p/a", 0, 1, "good")]
    assert Feeder("p/a", timezone="UTC").rows("p", payload | {"ts": "2026-01-15T13:00:00+01:00"})[0][1] == 0


def test_old_times_pass_as_they_are():
    assert Feeder("p").rows("p", {"v": 1, "t": NOW - 10**8}) == [("p", -(10**8), 1, "good")]


@pytest.mark.parametrize(("stamp", "kind"), [(NOW + 10**8, "future_times"), ("noon", "bad_times"), (77, "bad_times")])
def test_a_wrong_time_now_and_then_is_dropped_and_locks_nothing_out(stamp, kind):
    feeder = Feeder("p/a")
    for at in range(5):
        assert feeder.rows("p", {"ts": NOW + at, "a": 1}, at) == [("p/a", at, 1, "good")]
        assert feeder.rows("p", {"ts": stamp, "a": 2}, at) == []
    assert feeder.count(kind) == 5


def test_thirty_seconds_ahead_is_the_limit():
    feeder = Feeder("p")
    assert [len(feeder.rows("p", {"v": 1, "t": NOW + ahead})) for ahead in (30, 30, 31)] == [1, 1, 0]


def test_source_that_stays_ahead_gets_the_time_of_receipt_until_its_clock_is_set(caplog):
    feeder = Feeder("p/a")
    rows = [feeder.rows("p", {"ts": NOW + 3600 + at, "a": at}, at) for at in range(4)]
    assert rows == [[], [], [("p/a", 2, 2, "good")], [("p/a", 3, 3, "good")]]
    assert "p: its clock is wrong" in caplog.text
    assert "3600 s ahead" in caplog.text
    assert feeder.decoder.untimed.tolist() == [True]
    assert feeder.rows("p", {"ts": NOW + 3.5, "a": 4}, 4) == [("p/a", 3.5, 4, "good")]
    assert feeder.decoder.untimed.tolist() == [False]


def test_wrong_clock_is_found_on_a_topic_shared_with_a_right_one():
    feeder = Feeder("A", "B")
    for at in range(3):
        feeder.rows("gw", [{"id": "A", "v": 1, "t": NOW + at}], at)
        rows = feeder.rows("gw", [{"id": "B", "v": 2, "t": NOW + 900 + at}], at)
    assert rows == [("B", 2, 2, "good")]


@pytest.mark.parametrize("delay", [0, 1500, 86400], ids=["live", "late", "backlog"])
@pytest.mark.parametrize("period", [60, 900])
def test_both_runs_of_the_repeated_autumn_hour_are_kept(delay, period):
    feeder = Feeder("p/a")
    for seconds in range(-7200, 7200, period):
        wall = datetime(2026, 10, 25, 4 if seconds < 0 else 3) + timedelta(seconds=seconds)
        rows = feeder.rows("p", {"time": wall.isoformat(), "a": 1}, AUTUMN + seconds + delay)
        assert rows[0][1] == AUTUMN + seconds


def test_start_in_the_second_run_of_the_autumn_hour_is_not_an_hour_late():
    assert Feeder("p/a").rows("p", {"time": "2026-10-25T03:10:00", "a": 1}, AUTUMN + 601)[0][1] == AUTUMN + 600

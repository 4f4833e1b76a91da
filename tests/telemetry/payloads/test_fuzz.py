"""Seeded random payloads. Set FUZZ_ROUNDS for a longer run."""

import json
import os
import random

import pytest

from pumpwarden.telemetry.payloads import sparkplug as sessions
from pumpwarden.telemetry.payloads.collector import Collector
from tests.telemetry.payloads.feeding import ISO, NOW, Feeder, field, metric, sparkplug

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "4000"))
KEYS = (
    "a b value v val t ts time quality q qc status id tag name error d values errors node group timestamp vals records "
    "connections dataPoints topic dataPointDefinitions Messages Payload MessageType DataSetWriterId body Value Type "
    "Body Code Status SourceTimestamp fields tags metrics device deviceId tagName tagValue data a_quality s c"
)
SCALARS = [
    0, 1, -1, 192, 2.5, 1e308, -1e308, 2**64, float("nan"), True, False, None, "", "a", "p", "3", "on", "good", "²",
    "ua-data", "nan", "inf", "1e999", "٣", "0x1F", NOW, NOW * 1000, NOW + 10**6, ISO, "9999-12-31T23:59:59",
    "0001-01-01T00:00:00", "0001-01-01T00:00:00+14:00", "2026-13-01", "9" * 5000, "[1]", "[1,2]", "[e]", "High",
]  # fmt: skip
TAGS = ["p", "p/a", "p/b", "p/a/b", "p/v", "p/t", "p/d/b", "a", "g/n/a", "g/n/b", "g/n/d/a", "g/n/a/b"]
MAPPING = {"topic": "p", "each": "a", "tag": "{b}", "value": "v", "time": "t", "quality": "q", "hex": {"bits": 8}}


def document(rng, keys, depth=0):
    kind = rng.random() + (depth == 0) * 0.5 - depth * 0.08
    if kind < 0.55:
        return rng.choice(SCALARS)
    if kind < 0.75:
        return [document(rng, keys, depth + 1) for _ in range(rng.randrange(4))]
    return {rng.choice(keys): document(rng, keys, depth + 1) for _ in range(rng.randrange(7))}


def damaged(rng, data):
    while data and rng.random() < 0.25:
        at = rng.randrange(len(data))
        data = data[:at] + rng.choice([b"", b"\\", b'"', b" ", b",", b"=", b"\n", rng.randbytes(1)]) + data[at + 1 :]
    return data


def random_metric(rng, depth=0):
    choices = {
        "name": ["a", "b", "bdSeq", b"\xff"], "alias": [1, 2, 2**64 - 1], "time": [0, 5, -NOW, 10**12],
        "type": [0, 1, 4, 10, 19, 2**32 - 1], "historical": [False, True], "null": [False, False, True],
        "properties": [field(1, "Quality"), field(1, "quality") + field(2, field(8, b"\xff"))],
    }  # fmt: skip
    fields = {key: rng.choice(options) for key, options in choices.items() if rng.random() < 0.6}
    values = [{}, {"int": 2**32 - 1}, {"long": 3}, {"double": float("inf")}, {"double": 1.0}, {"string": b"\xff"}]
    if depth < 3 and rng.random() < 0.2:
        values = [{"template": random_metric(rng, depth + 1)}]
    return metric(**fields, **rng.choice(values))


def random_message(rng, at):
    kind = rng.randrange(4)
    if kind == 0:
        topic = rng.choice(["NBIRTH/n", "NDATA/n", "NDATA/n", "NDEATH/n", "DBIRTH/n/d", "DDATA/n/d", "DDEATH/n/d"])
        metrics = [random_metric(rng) for _ in range(rng.randrange(4))]
        return f"spBv1.0/g/{topic}", sparkplug(rng.choice([None, 0, 1, 2]), rng.choice([None, at, 10**9]), *metrics)
    if kind == 1:
        return "p", f'm,k=v\\ w a={rng.choice(["1", "i", "t", "2i"])},b="x\\"",Quality="OK" {NOW}\nm a=2'.encode()
    return "p", json.dumps(document(rng, rng.sample(KEYS.split(), rng.choice([4, 8, 16])))).encode()


@pytest.mark.parametrize("make", [Feeder, lambda: Feeder(*TAGS, rebirth="true"), lambda: Feeder(mappings=MAPPING)])
def test_no_payload_trips_the_decoder_or_gets_a_far_future_time_through(make, monkeypatch):
    problems = []
    monkeypatch.setattr(Collector, "complain", lambda _, kind, place, problem, at: problems.append(problem))
    rng, feeder, readings = random.Random(1), make(), 0
    for at in range(ROUNDS):
        topic, payload = random_message(rng, at)
        payload = damaged(rng, payload)
        times = [row[1] for row in feeder.rows(topic, payload, at, retained=rng.random() < 0.1)]
        assert not [problem for problem in problems if "reading it failed" in problem], payload
        assert times == sorted(times) and all(time <= at + 30.001 for time in times), payload
        readings += len(times)
        problems.clear()
        if at % 200 == 199:
            snapshot, feeder = feeder.decoder.snapshot(full=True), make()
            feeder.decoder.restore(snapshot)
            assert (
                json.loads(feeder.decoder.snapshot(full=True))["sparkplug"].keys()
                == json.loads(snapshot)["sparkplug"].keys()
            )
    assert readings > ROUNDS / 20


def test_short_cuts_give_what_the_general_path_gives():
    rng, quick, general = random.Random(2), Feeder(*TAGS), Feeder(*TAGS)
    usual = {"ts": NOW, "t": ISO, "quality": 192, "q": True, "status": 0, "unit": "bar", "c": "text"}
    usual |= {"device": "d", "a_quality": 192}
    for _ in range(ROUNDS // 8):
        keys = rng.sample([*usual, "a", "b", "v", "value"], rng.randrange(4))
        for _ in range(8):
            sent = {key: usual.get(key, 1.5) if rng.random() < 0.8 else document(rng, ["b"], 1) for key in keys}
            payload = json.dumps(sent or rng.choice(SCALARS)).encode()
            # A byte-order mark changes no meaning, and no short cut accepts one.
            assert quick.rows("p", payload) == general.rows("p", b"\xef\xbb\xbf" + payload), payload
    assert quick.count("readings") > ROUNDS / 8


def test_sparkplugs_short_cut_gives_what_the_general_path_gives(monkeypatch):
    rng, quick, general = random.Random(3), Feeder(*TAGS, rebirth="true"), Feeder(*TAGS, rebirth="true")
    short_cut, taken, sequence = sessions.read_plain_data, [], 0
    for at in range(ROUNDS):
        kind, sequence = "NDATA", (sequence + rng.choice([1] * 30 + [0, 2, 100])) % 256
        metrics = [
            metric(alias=alias, time=at - rng.choice([0] * 9 + [2]), double=rng.random())
            if rng.random() < 0.9
            else random_metric(rng)
            for alias in rng.choices([1, 2, 3], k=rng.randrange(4))
        ]
        if at % 20 == 0:
            kind, sequence = "NBIRTH", 0
            metrics = [metric(name=name, alias=alias, type=10, double=1.0) for alias, name in enumerate("abc", 1)]
        message = f"spBv1.0/g/{kind}/n", sparkplug(sequence, at, *metrics), at
        monkeypatch.setattr(sessions, "read_plain_data", lambda *given: taken.append(short_cut(*given)) or taken[-1])
        rows = quick.rows(*message)
        monkeypatch.setattr(sessions, "read_plain_data", lambda *_: False)
        assert rows == general.rows(*message), message
    assert quick.decoder.counts == general.decoder.counts
    assert quick.decoder.snapshot(full=True) == general.decoder.snapshot(full=True)
    assert sum(taken) > ROUNDS / 3

"""Time and memory of the payload decoder: per message, at usual and ten times usual size, and at its limits.

Run: python benchmarks/payload_limits.py
"""

import logging
import multiprocessing
import resource
import time
import zlib
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import orjson

from pumpwarden.plant.settings.mqtt import Mqtt
from pumpwarden.plant.tags import Tag
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.telemetry.payloads.limits import PAYLOAD_BYTES
from pumpwarden.telemetry.payloads.sparkplug_wire import Payload

NOW = 1_768_478_400_000  # ms
SIGNALS = ("flow", "suction", "discharge", "speed", "power", "vibration")
BIRTH = "spBv1.0/g/NBIRTH/n"


def decoder_of(names):
    return Decoder(Mqtt(), ZoneInfo("Europe/Helsinki"), [Tag(name) for name in names])


def seconds(decoder, messages):
    start = time.process_time()
    for first in range(0, len(messages), 1000):
        for topic, payload in messages[first : first + 1000]:
            decoder.feed(topic, payload, (NOW + 60_000) * 1000)
        decoder.take()
    return time.process_time() - start


def per_message():
    pumps = [f"plant/P-{n}" for n in range(5000)]
    names = [f"{pump}/{signal}" for pump in pumps for signal in SIGNALS]
    values = dict.fromkeys(SIGNALS, 123.45)

    def objects(stamp, content=values):
        return [(pump, orjson.dumps({"timestamp": stamp(NOW + n)} | content)) for n, pump in enumerate(pumps)]

    def iso(milliseconds):
        return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat()

    def listed(pump):
        return orjson.dumps({"values": [{"id": f"{pump}/{key}", "v": 1.5, "q": True, "t": NOW} for key in SIGNALS]})

    for title, messages in {
        "bare value": [(name, b"123.45") for name in names],
        "flat JSON, 6 signals, epoch time": objects(int),
        "flat JSON, 6 signals, ISO time": objects(iso),
        "JSON, 6 nested value objects": objects(int, {signal: {"value": 1.5} for signal in SIGNALS}),
        "Kepware, 6 values": [("gateway", listed(pump)) for pump in pumps],
    }.items():
        decoder = decoder_of(names)
        best = min(seconds(decoder, messages) for _ in range(9))
        assert decoder.counts["readings"] == 9 * len(names)
        print(f"{title:36} {best / len(messages) * 1e6:6.1f} µs a message")


def flat(size):
    return [f"p/{n}" for n in range(size)], [("p", orjson.dumps({str(n): 1.5 for n in range(size)}))]


def kepware(size):
    values = [{"id": f"p/{n}", "v": 1.5, "q": True, "t": NOW + n} for n in range(size)]
    return flat(size)[0], [("p", orjson.dumps({"values": values}))]


def lines(size):
    return flat(size)[0], [("p", "".join(f"pump,site=a {n}=1.5 {NOW}000000\n" for n in range(size)).encode())]


def birth(size):
    metrics = [{"name": b"%d" % n, "alias": n, "datatype": 10, "double_value": 1.5} for n in range(size)]
    return [f"g/n/{n}" for n in range(size)], [(BIRTH, Payload(timestamp=NOW, metrics=metrics).SerializeToString())]


def topics(size):
    return flat(size)[0], [(f"p/{n}", b"1.5") for n in range(size)]


def too_large(size):
    return ["p"], [("p", b" " * size + b"1")]


def too_deep(size):
    return ["p"], [("p", b"[" * (size // 2) + b"]" * (size // 2))]


def compressed(size):
    packer = zlib.compressobj()
    body = b"".join(packer.compress(bytes(size // 100)) for _ in range(100)) + packer.flush()
    return ["p"], [(BIRTH, Payload(uuid=b"SPBV1.0_COMPRESSED", body=body).SerializeToString())]


def empty_objects(size):
    return ["p"], [("p", b"[" + b"{}," * (size // 3 - 2) + b"{}]")]


def empty_metrics(size):
    return ["g/n/a"], [(BIRTH, b"\x12\x00" * (size // 2))]


def long_members(size):
    members = [{"name": b"%d" % n, "alias": n, "datatype": 10, "double_value": 1} for n in range(size)]
    template = {"name": b"x" * 1000, "datatype": 19, "template_value": {"metrics": members}}
    return ["g/n/a"], [(BIRTH, Payload(metrics=[template]).SerializeToString())]


def not_numbers(size):
    return ["p"], [("p", b"[" + b"NaN," * (size // 4 - 1) + b"1]")]


def endless_topics(size):
    return ["p"], [(f"p/{n}", b"1.5") for n in range(size)]


def measure(make, size):
    """Runs in a process of its own. Memory is the rise of the peak, over what making the input took."""
    logging.disable()
    names, messages = make(size)
    decoder = decoder_of(names)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    taken = seconds(decoder, messages)
    rise = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    outcome = "refused" if decoder.counts["bad_payloads"] else f"{decoder.counts['readings']} readings"
    print(f"{make.__name__:15} {size:10} {taken * 1e3:9.1f} ms {rise:7.1f} MiB  {outcome}", flush=True)


if __name__ == "__main__":
    cases = [(make, size) for make in (flat, kepware, lines, birth, topics) for size in (5000, 50_000)]
    cases += [(make, PAYLOAD_BYTES) for make in (too_large, too_deep, empty_objects, empty_metrics, not_numbers)]
    cases += [(compressed, 100 * PAYLOAD_BYTES), (long_members, 99_000), (endless_topics, 500_000)]
    for case in cases:
        process = multiprocessing.Process(target=measure, args=case)
        process.start()
        process.join()
    per_message()

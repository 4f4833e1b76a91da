"""A seeded run of faults against the real daemon, a broker and InfluxDB, and what must hold afterwards."""

import json
import random
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from datetime import datetime

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from pumpwarden.engine.engine import Engine
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import in_time_order, make_plant, on_curve, readings
from tests.runs import eventful
from tests.system.daemon import Daemon, messages_of, publish
from tests.system.relay import Relay
from tests.system.release import check_continued, hand_over, unpack_release
from tests.system.servers import InfluxDB, Mosquitto, Webhook, free_port, wait_until

SPEED = 20  # seconds of the plant's time in one of the run's
LATE_BY, UPLOAD = (
    1800,
    10,
)  # s of the plant's time; the first also covers a publisher that has lost its broker for a while


def fault_run(folder, *, seed, kills, pumps, unordered=False, from_release=False, make_broker=Mosquitto):
    """Returns its figures, and raises AssertionError if anything was lost.

    With `unordered`, each tag's readings go out on their own, late and shuffled, and the publisher keeps no order.
    With `from_release`, the released code takes the first quarter of the kills, and today's goes on from its store.
    """
    chance, faults = random.Random(seed), Counter()
    with ExitStack() as stack:
        broker, influx, hook = (
            stack.enter_context(each) for each in (make_broker(folder), InfluxDB(folder), Webhook())
        )
        to_broker, to_influx = (stack.enter_context(Relay(server.port)) for server in (broker, influx))
        plant = make_plant(
            folder,
            {f"P-{n}": {"signals": {"flow": None}} if n % 3 == 0 else {} for n in range(pumps)},
            site={"baseline": "5 min"} | ({"late_by": f"{LATE_BY} s"} if unordered else {}),
            mqtt={"url": f"mqtt://127.0.0.1:{to_broker.port}", "topics": ["plant/#"]},
            influxdb={"url": f"http://127.0.0.1:{to_influx.port}", "version": 1, "bucket": "pumps"},
            web={"listen": f"127.0.0.1:{free_port()}"},
            notify=[{"webhook": hook.url, "min_severity": "advisory"}],
        )
        seconds = kills * 3 * SPEED
        given = eventful(plant, seed, seconds)
        given = given[given.time < given.time[0] + seconds * SECOND]
        end = int(given.time[-1]) + SECOND  # every pump ends on a whole message, so that no frame is left open
        given = in_time_order(given, *(readings(plant, [(1, on_curve())], pump=p.name, start=end) for p in plant.pumps))
        messages, expected = messages_of(plant, given), Engine(plant).feed(given)
        if unordered:
            messages = _by_tag(plant, given, chance)
        release = unpack_release(folder / "release") if from_release else None
        daemon, inherited = stack.enter_context(Daemon(plant.path, folder / "data", env=release)), None
        rate = len(messages) * SPEED // seconds
        feeder = threading.Thread(
            target=_feed, args=(broker, messages, rate, unordered, lambda: faults["kills"] / kills), daemon=True
        )
        feeder.start()

        def for_a_while(begin, end):
            begin()
            time.sleep(chance.uniform(0.2, 1.5))
            end()

        def flag(owner, name):
            return lambda: for_a_while(lambda: setattr(owner, name, True), lambda: setattr(owner, name, False))

        def kill():
            daemon.kill()
            daemon.launch()
            if chance.random() < 0.8:  # else the next fault may fall in its start-up
                wait_until(daemon.status, 90)

        others = {
            "broker restarts": lambda: for_a_while(broker.stop, broker.start),
            "InfluxDB stops": lambda: for_a_while(influx.stop, influx.start),
            "cuts": lambda: (to_broker.cut(), to_influx.cut()),
            "broker stalls": flag(to_broker, "stalled"),
            "InfluxDB stalls": flag(to_influx, "stalled"),
            "webhook hangs": flag(hook, "hang"),
        }
        order, start = list(others), time.monotonic()
        for number in range(kills):
            if from_release and number == kills // 4:
                inherited = hand_over(daemon, folder / "data", influx, hook)
            if number % len(order) == 0:
                chance.shuffle(order)
            name = order[number % len(order)]
            other = threading.Thread(target=others[name])
            other.start()
            time.sleep(chance.uniform(0, 2))
            kill()
            other.join()
            faults.update(["kills", name] + ["kills under load"] * feeder.is_alive())
        figures = dict(faults) | {"seconds of faults": round(time.monotonic() - start), "messages": len(messages)}
        feeder.join()
        if unordered:  # a much later reading lets all before it be judged
            last = json.dumps({"ts": end + (LATE_BY + 2) * SECOND, "value": 1})
            publish(broker, [(f"plant/{pump.name}/running", last) for pump in plant.pumps])
        return figures | _verified(folder, daemon, influx, hook, expected, kills, inherited)


def _by_tag(plant, given, chance):
    """A message for each tag and UPLOAD, up to a minute late."""
    uploads = {}
    for tag, when, value in zip(given.tag.tolist(), given.time.tolist(), given.value.tolist(), strict=True):
        uploads.setdefault((when // (UPLOAD * SECOND), tag), []).append({"ts": when, "value": value})
    order = sorted(uploads, key=lambda key: key[0] * UPLOAD + chance.uniform(0, 60))
    return [(plant.tags[key[1]].name, json.dumps(uploads[key])) for key in order]


def _feed(broker, messages, rate, unordered, progress):
    """While it is ahead of the faults' `progress`, it sends at a quarter of the rate, so that it outlasts them."""
    client = Client(CallbackAPIVersion.VERSION2, "gateway", clean_session=False)
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", broker.port)
    acknowledged = []
    client.on_publish = lambda *_: acknowledged.append(None)
    client.loop_start()
    sent = 0
    while sent < len(messages):
        due, size = time.monotonic() + 0.1, rate // (40 if sent / len(messages) > progress() else 10)
        for topic, payload in messages[sent : sent + max(size, 1)]:
            client.publish(topic, payload, 1)
            sent += 1
        if not unordered:  # after a reconnection paho would send new messages ahead of those that it has kept
            wait_until(lambda sent=sent: len(acknowledged) >= sent, 120)
        time.sleep(max(due - time.monotonic(), 0))
    wait_until(lambda: len(acknowledged) >= len(messages), 120)
    client.disconnect()
    client.loop_stop()


def _verified(folder, daemon, influx, hook, expected, kills, inherited):
    def count(field, measurement):
        return sum(row["count"] for row in influx.query(f"SELECT count({field}) FROM {measurement}"))

    def key(event):
        return event.time, event.pump, event.rule, event.event, event.severity, event.message

    points = expected.points
    wait_until(lambda: count("state", "pump") >= len(points), 120)
    stored = {
        (row["pump"], datetime.fromisoformat(row["time"]).timestamp())
        for row in influx.query("SELECT state, pump FROM pump")
    }
    stored = {each for each in stored if each[1] <= points.time.max() / SECOND}
    assert stored == {(points.names[pump], time / SECOND) for pump, time in zip(points.pump, points.time, strict=True)}

    with closing(Store(folder / "data", owner=False)) as store:
        entries = [entry for entry in store.log.between() if entry.event.time <= points.time.max()]
        if inherited:
            figures = check_continued(inherited, store, expected.events)
        else:
            figures = {}
            assert sorted(key(entry.event) for entry in entries) == sorted(map(key, expected.events))
    wait_until(lambda: count("event", "pump_alarm") >= len(entries), 60)

    due = {f"{store.id}-{entry.id}" for entry in entries if entry.event.event == "raised"}
    wait_until(lambda: due <= {notice["id"] for body in hook.received for notice in body}, 120)
    seen, repeats = set(), 0
    for body in hook.received:
        ids = {notice["id"] for notice in body}
        repeats, seen = repeats + bool(ids & seen), seen | ids
    assert repeats <= kills
    assert "Traceback" not in daemon.output(), daemon.output()
    return figures | {
        "points": len(points),
        "alarm events": len(entries),
        "notifications": len(seen),
        "repeated requests": repeats,
    }

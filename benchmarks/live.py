"""Live throughput, and a held load, on real Mosquitto and InfluxDB."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks import load
from benchmarks.peers import node_red
from pumpwarden.store.store import Store
from tests.system.daemon import Daemon
from tests.system.servers import InfluxDB, Mosquitto, free_port, listening, wait_until

PEERS = Path(__file__).parent / "peers"
PROBE = {"probe": {"value": "vibration_mms", "above": {"advisory": 2.5}, "for": "0 s", "clear_after": "0 s"}}


@dataclass
class Rig:
    folder: Path
    broker: Mosquitto
    influx: InfluxDB
    stack: ExitStack

    def process(self, command, ready=None):
        log = self.folder / "peer.log"
        direct = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
        process = subprocess.Popen(list(map(str, command)), stdout=log.open("w"), stderr=subprocess.STDOUT, env=direct)
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        if ready:
            wait_until(lambda: ready in log.read_text(), 60)
            time.sleep(0.5)
        return process

    def daemon(self, pumps, *, window=None, influxdb=None, **sections):
        """Returns it with the seconds that it took to become healthy."""
        port = self.broker.port
        if window:
            port = free_port()
            self.process([sys.executable, "-m", "tests.system.relay", port, self.broker.port, window])
            wait_until(lambda: listening(port))
        sections |= {
            "mqtt": {"url": f"mqtt://127.0.0.1:{port}", "topics": ["plant/#", "spBv1.0/#"]},
            "influxdb": {"url": self.influx.url, "version": 1, "bucket": "pumps"} | (influxdb or {}),
            "web": {"listen": f"127.0.0.1:{free_port()}"},
        }
        daemon = Daemon(load.write_plant(self.folder / "plant.yaml", pumps, **sections), self.folder / "data")
        start = time.monotonic()
        return self.stack.enter_context(daemon), time.monotonic() - start

    def landed(self, pump=None):
        where = f"WHERE pump = '{load.name_of(pump)}'" if pump is not None else ""
        return sum(row["count"] for row in self.influx.query(f"SELECT count(flow_m3h) FROM pump {where}"))


@contextmanager
def rig():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        yield Rig(folder, stack.enter_context(Mosquitto(folder)), stack.enter_context(InfluxDB(folder)), stack)


def cpu_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def throughput(reader, pumps, points, *, shape=load.as_json, window=None, influxdb=None):
    """Messages a second from the first one sent to the last point stored, the reader's CPU µs for each, its peak MB.

    All are sent at once, so the reader is overloaded throughout.
    """
    with rig() as on:
        seconds, random, publisher = points // pumps, np.random.default_rng(1), load.Publisher(on.broker.port)
        first = (int(time.time()) - seconds - 1) * 1000
        messages = [
            message
            for second in range(seconds)
            for pump, values in enumerate(load.values_at(pumps, second, random).tolist())
            for message in shape(pump, first + 1000 * second, values, second)
        ]
        data, ports = publisher.packed(messages), (on.broker.port, on.influx.port)
        if reader == "empty callback":
            process = on.process([sys.executable, PEERS / "empty_callback.py", ports[0], len(messages)], "ready")
        elif reader == "plain script":
            process = on.process([sys.executable, PEERS / "plain_script.py", *ports], "ready")
        elif reader == "Node-RED":
            process = on.process(node_red.command(on.folder, *ports), "Connected to broker")
        else:
            process = on.daemon(pumps, window=window, influxdb=influxdb)[0].process
            time.sleep(3)  # its curves go to InfluxDB once, at start
        start, cpu = time.monotonic(), cpu_seconds(process)
        publisher.send(data)
        if reader == "empty callback":
            used, peak = sum(os.wait4(process.pid, 0)[2][:2]), np.nan
        else:
            while on.landed(pumps - 1) < seconds:
                assert time.monotonic() < start + 600, f"{reader} stored {on.landed()} of {points} points"
                time.sleep(0.1)
            used, peak = cpu_seconds(process), peak_megabytes(process)
        took = time.monotonic() - start
        if reader != "empty callback":
            wait_until(lambda: on.landed() == seconds * pumps)
        publisher.close()
        return len(messages) / took, 1e6 * (used - cpu) / len(messages), peak


def held_load(pumps, seconds, every=1):
    """Each pump sends once a second, evenly spread. One in a hundred flips an undelayed rule every 5 s.

    InfluxDB gets a point of each pump `every` so many seconds.
    """
    with rig() as on:
        daemon, start_up = on.daemon(pumps, rules=PROBE, influxdb={"every": f"{every} s"} if every > 1 else {})
        time.sleep(3)
        random, publisher, process = np.random.default_rng(1), load.Publisher(on.broker.port), daemon.process
        time.sleep(every - time.time() % every)
        start, cpu, memory, slices = int(time.time()), cpu_seconds(process), [], min(pumps, 100)
        for second in range(seconds):
            values = load.values_at(pumps, second, random)
            probes = np.arange(0, pumps, min(pumps, 101))
            values[probes, -1] += (second + probes) // 5 % 2
            for index, part in enumerate(np.array_split(np.arange(pumps), slices)):
                due = start + second + index / slices  # a publisher that is late counts against the latency too
                time.sleep(max(due - time.time(), 0))
                rows = zip(part.tolist(), values[part].tolist(), strict=True)
                publisher.send(
                    publisher.packed(m for pump, row in rows for m in load.as_json(pump, int(due * 1000), row, 0))
                )
            memory.append(psutil.Process(process.pid).memory_info().rss / 1e6)
        ended, used = time.monotonic(), cpu_seconds(process) - cpu
        wait_until(lambda: on.landed(pumps - 1) == seconds // every, 600)
        behind, peak = time.monotonic() - ended, peak_megabytes(process)
        wait_until(lambda: on.landed() == seconds // every * pumps, 120)
        with closing(Store(on.folder / "data", owner=False)) as store:
            entries = [entry for entry in store.log.between() if entry.event.rule == "probe"]
        waits = np.array([(entry.recorded - entry.event.time) / 1e3 for entry in entries])
        return {
            "start-up, s": start_up,
            "CPU, % of a core": 100 * used / seconds,
            "median to decision, ms": np.median(waits),
            "99th percentile, ms": np.percentile(waits, 99),
            "the same in the last tenth, ms": np.percentile(waits[-len(waits) // 10 :], 99),
            "last point stored after, s": behind,
            "peak memory, MB": peak,
            "memory at half time, MB": np.median(memory[seconds * 4 // 10 : seconds // 2 + 1]),
            "memory at the end, MB": np.median(memory[seconds * 9 // 10 :]),
        }

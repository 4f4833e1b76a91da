"""Starts the parts, reloads them when asked, and stops them in order."""

import gc
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from pumpwarden.daemon.intake import Intake
from pumpwarden.daemon.jobs import Jobs
from pumpwarden.daemon.reloading import ReloadRequests
from pumpwarden.daemon.systemd import tell_systemd
from pumpwarden.delivery.influx.workers import influx_workers
from pumpwarden.delivery.mqtt import mqtt_workers
from pumpwarden.delivery.notify.workers import check_targets, notify_workers
from pumpwarden.errors import InputError
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.load import load_plant
from pumpwarden.plant.plant import Plant
from pumpwarden.plant.secrets import hide_secrets
from pumpwarden.report.stored import report_workers
from pumpwarden.sources.clock import ReceiptClock
from pumpwarden.sources.mqtt.client import make_client
from pumpwarden.sources.mqtt.source import MqttSource
from pumpwarden.sources.servers import ServerSource, links_of
from pumpwarden.store.database import StoreError
from pumpwarden.store.store import Store
from pumpwarden.web.server import WebServer

log = logging.getLogger(__name__)

PARTING = 3.0  # s that the outputs get to finish what they are sending


def run_daemon(
    plant_path: Path,
    data: Path,
    *,
    calibration: Path | None = None,
    share: str = "",
    stop: threading.Event | None = None,
) -> None:
    """Runs until SIGTERM, SIGINT or `stop`. Raises InputError if it cannot start."""
    stop, reload = stop or threading.Event(), threading.Event()
    if threading.current_thread() is threading.main_thread():
        for name, event in (("SIGTERM", stop), ("SIGINT", stop), ("SIGBREAK", stop), ("SIGHUP", reload)):
            if number := getattr(signal, name, None):  # only Windows has SIGBREAK, and it has no SIGHUP
                signal.signal(number, lambda *_, event=event: event.set())
    with ExitStack() as parts:
        try:
            daemon = _Daemon(partial(load_plant, plant_path, calibration=calibration, share=share), data, parts)
        except StoreError as error:
            raise InputError(str(error)) from None
        daemon.run(stop, reload)


class _Outputs:
    """The workers for one version of the plant file."""

    def __init__(self, monitor: Monitor) -> None:
        monitor.on_events, monitor.on_points = [], []
        makers = influx_workers, notify_workers, mqtt_workers, report_workers
        self._workers = [worker for make in makers for worker in make(monitor)]

    def start(self) -> None:
        for worker in self._workers:
            worker.start()

    def stop(self) -> None:
        deadline = time.monotonic() + PARTING
        for worker in self._workers:
            worker.stop()
        for worker in self._workers:
            worker.join(deadline - time.monotonic())


class _Daemon:
    """The parts of a running daemon."""

    def __init__(self, load: Callable[[], Plant], data: Path, parts: ExitStack) -> None:
        """What is put on `parts` is stopped in the reverse order."""
        self._load = load
        plant = self._loaded()
        store = Store(data)
        parts.callback(store.close)
        monitor = self._monitor = Monitor(plant, store)
        self._outputs = _Outputs(monitor)
        self._data, self._clock = data, ReceiptClock()
        self._intake = self._new_intake()
        jobs, server = Jobs(monitor), WebServer(monitor)
        server.start()
        parts.callback(server.stop)
        self._outputs.start()
        parts.callback(lambda: self._outputs.stop())
        parts.callback(self._save)
        jobs.start()
        parts.callback(jobs.stop)
        log.info("Pumps watched: %d. The pages are at %s", len(plant.pumps), plant.settings.web.link)

    def run(self, stop: threading.Event, reload: threading.Event) -> None:
        gc.freeze()  # the plant's many objects need never be scanned again
        sys.setswitchinterval(0.0002)  # behind a backlog this loop seldom waits, and would starve the outputs
        tell_systemd("READY=1")
        patted, requests = 0.0, ReloadRequests(self._data)
        while not stop.is_set():
            if (asked := requests.take()) or reload.is_set():
                reload.clear()
                refusal = self._reload()
                for request in asked:
                    requests.answer(request, refusal)
            self._intake.turn()
            if time.monotonic() > patted + 2:
                patted = time.monotonic()
                tell_systemd("WATCHDOG=1")
        tell_systemd("STOPPING=1")

    def _new_intake(self) -> Intake:
        monitor, clock = self._monitor, self._clock
        servers = ServerSource(monitor, clock)
        monitor.health.fail("mqtt", None)
        broker = [MqttSource(monitor, clock)] if monitor.plant.settings.uses_broker else []
        return Intake(monitor, [*broker, servers], clock)

    def _loaded(self) -> Plant:
        gc.disable()  # loading makes millions of objects and no garbage
        try:
            plant = self._load()
        finally:
            gc.enable()
        hide_secrets(plant.settings)
        for warning in plant.warnings:
            log.warning("%s", warning)
        return plant

    def _reload(self) -> str:
        """Returns why the new plant file was refused, or nothing."""
        tell_systemd(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        monitor, old = self._monitor, self._monitor.plant
        refusal, other_sources = "", False
        try:
            plant = self._loaded()
            check_targets(plant)  # these three would otherwise fail when the old outputs are already gone
            make_client(plant.settings.mqtt, "unused", persistent=False, manual_ack=False)
            links_of(plant, self._data)
            if other_sources := plant.settings.uses_broker != old.settings.uses_broker:
                self._intake.close()
            else:
                self._intake.flush()
            monitor.reload(plant)
        except (InputError, StoreError) as error:
            refusal = str(error)
            monitor.health.warn("plant file", f"not reloaded; the old one stays in force. {error}")
        if other_sources:
            self._intake = self._new_intake()
        if monitor.plant is not old:
            self._outputs.stop()
            monitor.health.forget_warnings()
            self._outputs = _Outputs(monitor)
            self._outputs.start()
            if not other_sources:
                self._intake.follow_plant()
            monitor.health.counts["reloads"] += 1
            log.info("Reloaded %s. Pumps watched: %d", plant.path, len(plant.pumps))
            now, before = plant.settings.web, old.settings.web
            if (now.listen, bool(now.tls)) != (before.listen, bool(before.tls)):
                monitor.health.warn(
                    "plant file", "a change of web.listen, or turning web.tls on or off, takes a restart"
                )
            gc.unfreeze()
            gc.collect()
            gc.freeze()
        tell_systemd("READY=1")
        return refusal

    def _save(self) -> None:
        try:
            self._intake.close()
            self._monitor.checkpoint()
            self._monitor.save_unfinished_days()
        except StoreError as error:
            log.error("%s. What was not saved is still at the broker", error)
        log.info("Stopped")

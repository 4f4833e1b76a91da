"""The threads that write to InfluxDB."""

import threading
import time
from functools import cached_property

from pumpwarden.delivery.influx.backlog import Backlog
from pumpwarden.delivery.influx.curves import PumpCurves, StationCurves
from pumpwarden.delivery.influx.endpoint import Endpoint
from pumpwarden.delivery.influx.limits import Limits
from pumpwarden.delivery.influx.status import TURN, Status
from pumpwarden.delivery.influx.writer import Writer
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.monitor.worker import Worker


class Present:
    """Writes the status rows and curves. They are not kept through an outage, since the next turn replaces them."""

    def __init__(self, monitor: Monitor, writer: Writer) -> None:
        self._monitor, self._plant, self._writer = monitor, monitor.plant, writer

    @cached_property
    def _parts(self) -> tuple[Status, PumpCurves, StationCurves]:
        """Made in the worker's thread, so that the daemon's start does not wait for them."""
        limits = Limits(self._plant)
        return (
            Status(self._monitor, self._plant, limits),
            PumpCurves(self._plant, limits),
            StationCurves(self._monitor, self._plant),
        )

    def step(self, stopping: threading.Event) -> float:
        started, latest = time.monotonic(), self._monitor.latest()
        if self._monitor.plant is not self._plant:  # reloaded: new workers are about to take over
            return TURN
        for part in self._parts:
            if self._writer.paused_for() or self._writer.write(
                part.requests(latest, self._monitor.now()), "present", stopping
            ):
                return self._writer.paused_for()
            part.delivered()
        return TURN - (time.monotonic() - started)


def influx_workers(monitor: Monitor) -> list[Worker]:
    """For the plant as it is now; none, if that has no `influxdb` section."""
    settings, health = monitor.plant.settings.influxdb, monitor.health
    if not settings:
        return []
    writer = Writer(Endpoint(settings), health, monitor.store.path.parent)
    backlog, present = Backlog(monitor, writer), Present(monitor, writer)
    draining: Worker = Worker("influxdb", lambda: backlog.step(draining.stopping), health)
    describing: Worker = Worker("influxdb status", lambda: present.step(describing.stopping), health)
    monitor.on_points.append(draining.wake)
    monitor.on_events.append(draining.wake)
    return [draining, describing]

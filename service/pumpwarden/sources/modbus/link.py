"""Polls one Modbus device."""

import time
from collections.abc import Mapping
from contextlib import closing

import numpy as np
from numpy.typing import ArrayLike

from pumpwarden.plant.settings.servers import Modbus
from pumpwarden.sources.link import Link
from pumpwarden.sources.modbus.device import Device
from pumpwarden.telemetry.readings import BAD, GOOD, HELD, Readings


class ModbusLink(Link):
    """All the values of one poll get one time, so that they make one point."""

    stamps_on_receipt = True

    def __init__(self, device: Modbus, items: Mapping[str, int]) -> None:
        super().__init__(device, items)
        self._device = Device(device, items)

    def _follow(self) -> None:
        due = time.monotonic()
        with closing(self._device) as device:
            while not self._stop.wait(max(due - time.monotonic(), 0)):
                numbers, self.faults = device.poll()
                values = [numbers[name] for name in self.items]
                self._deliver(self._stamped(values, np.where(np.isnan(values), BAD, GOOD)))
                due = max(due + self.server.every, time.monotonic())

    def _all_unknown(self) -> Readings:
        return self._stamped(np.full(len(self.items), np.nan), HELD)

    def _stamped(self, values: ArrayLike, quality: ArrayLike) -> Readings:
        times = np.full(len(self.items), time.monotonic_ns() // 1000)
        return Readings.of(list(self.items.values()), times, values, quality)

"""The times of an OPC UA server's values."""

import math

import pytest

from pumpwarden.sources.opcua.timeline import Timeline
from pumpwarden.times import SECOND

NOW = 1_767_225_600  # s, on the server's clock


class Server:
    """Speaks in seconds after NOW."""

    def __init__(self):
        self.elapsed = 0
        self.timeline = Timeline(lambda: self.elapsed * SECOND, present=(NOW + 777) * SECOND)
        self.timeline.begin(NOW * SECOND)

    def sends(self, elapsed, *changes):
        self.elapsed = elapsed
        return times(self.timeline.add((tag, (NOW + time) * SECOND, value) for tag, time, value in changes))


def times(readings):
    return [
        (tag, pytest.approx(time / SECOND - NOW, abs=0.01))
        for tag, time in zip(readings.tag, readings.time, strict=True)
    ]


def test_old_first_values_get_the_servers_present_if_nothing_changes():
    server = Server()
    assert server.sends(1, (0, -86400, 5.0), (1, -3, 1.0)) == []
    server.elapsed = 3
    assert times(server.timeline.release()) == [(0, 3), (1, 3)]


def test_first_values_and_a_loss_fall_in_order_with_a_device_whose_clock_is_slow():
    server = Server()
    server.sends(1, (0, -299, 5.0), (1, -86400, 1.0))
    assert server.sends(2, (0, -298, 6.0)) == [(0, -298), (1, -298), (0, -298)]
    assert server.sends(3, (0, -297, 7.0)) == [(0, -297)]
    server.elapsed = 13
    assert times(server.timeline.lost([0, 1])) == [(0, -287), (1, -287)]


def test_a_status_a_frozen_source_time_and_one_from_the_far_future_get_the_present():
    server = Server()
    server.sends(0, (0, 0, 5.0))
    server.timeline.release()
    assert server.sends(10, (0, 0, math.nan)) == [(0, 10)]
    assert server.sends(20, (0, 0, 5.0)) == [(0, 20)]
    assert server.sends(30, (0, 0, 6.0)) == [(0, 30)]
    assert server.sends(40, (0, 10**8, 7.0)) == [(0, 40)]

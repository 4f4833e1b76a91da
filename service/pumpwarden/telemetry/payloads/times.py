"""The times that payloads carry."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from pumpwarden.times import SECOND

AHEAD = 30 * SECOND  # how far a time may lie after its receipt
UNREADABLE = 2**62  # later than any receipt, so one comparison refuses both kinds of wrong time

_EARLIEST = 10**8 * SECOND  # March 1973; anything before it is an uptime, or a clock that was never set
_MINUTE = 60 * SECOND
_EPOCH, _LOCAL_EPOCH = datetime(1970, 1, 1, tzinfo=UTC), datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)


def from_epoch(count: float) -> int:
    """Seconds, ms, µs or ns since 1970, told apart by size, as µs.

    >>> {from_epoch(1_700_000_000 * 1000**power) for power in range(4)}
    {1700000000000000}
    """
    if count < 10**11:
        return round(count * SECOND) if count >= 10**8 else UNREADABLE
    if count < 10**14:
        return round(count * 1000)
    if count < 10**17:
        return round(count)
    return int(count // 1000) if count < 10**20 else UNREADABLE


def looks_like_time(stamp: object) -> bool:
    if isinstance(stamp, str):
        return stamp[:4].isdecimal() and len(stamp) >= 10 and (stamp[4] == "-" or stamp[:10].isdecimal())
    return isinstance(stamp, float | int) and from_epoch(stamp) != UNREADABLE


class Clock:
    """Reads one source's times. It remembers the last, to tell the two runs of the repeated autumn hour apart."""

    __slots__ = ("_text", "_time", "_zone")

    def __init__(self, zone: ZoneInfo) -> None:
        self._zone = zone
        self._text = ""
        self._time = UNREADABLE

    def read(self, stamp: object, received: int) -> int:
        """An epoch or ISO 8601 time as µs, or UNREADABLE."""
        if type(stamp) is int or type(stamp) is float:
            return from_epoch(stamp)
        if type(stamp) is not str or not 0 < len(stamp) <= 64:
            return UNREADABLE
        if stamp != self._text:
            try:
                if stamp[4:5] != "-" and "T" not in stamp:
                    return from_epoch(int(stamp) if stamp.isdecimal() else float(stamp))
                moment = datetime.fromisoformat(stamp.replace(" UTC", "Z") if stamp[-1] == "C" else stamp)
            except ValueError:
                return UNREADABLE
            time = (moment - _EPOCH) // _MICROSECOND if moment.tzinfo else self._local(moment, received)
            if time < _EARLIEST:
                return UNREADABLE
            self._text, self._time = stamp, time
        return self._time

    def _local(self, moment: datetime, received: int) -> int:
        first, second = (
            (moment - _LOCAL_EPOCH - (self._zone.utcoffset(run) or timedelta())) // _MICROSECOND
            for run in (moment, moment.replace(fold=1))
        )
        if second <= first or second > received + 20 * _MINUTE:
            return first
        step = first - self._time
        if -20 * _MINUTE < step <= 10 * _MINUTE:  # it carries on from the last one, as in a backlog
            return first
        set_back = -90 * _MINUTE < step < 0
        return second if set_back or second > received - 5 * _MINUTE else first

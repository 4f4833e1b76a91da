"""Decides from InfluxDB's answers whether lines have landed, must be kept for later, or will never be taken."""

import logging
import re
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pumpwarden.delivery.influx.endpoint import AT_ONCE, Answer, Endpoint
from pumpwarden.delivery.influx.lines import Request
from pumpwarden.monitor.health import Health

log = logging.getLogger(__name__)

PART = "influxdb"
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 5.0  # s after a failure; it doubles
SET_ASIDE_FILE = "influxdb-refused.txt"
SET_ASIDE_BYTES = 2_000_000  # in that file, and as much in its predecessor
SMALL_FOR = 600.0  # s for which requests stay smaller, once one was too large
SMALL_ENOUGH = 100_000  # bytes that any link carries in time

# Any working server takes this line. With no time it gets the server's own, so no retention period refuses it.
PROBE = b"pumpwarden_probe ok=1\n"
_MAY_BLAME_LINES = (400, 413, 422, 500)
_OVERLOAD = re.compile(r"time(d )?out|deadline|cache.max|no space|too many open|closed|unavailable", re.IGNORECASE)
_CURES = {
    401: "check the token, or the username and password",
    403: "give this login the right to write to the bucket",
    404: "create the bucket, and check influxdb.url and influxdb.version",
}

_Refused = list[tuple[bytes, Answer]]  # lines that the server will never take, and why


class _Later(Exception):
    """The server, not the lines, is at fault."""

    def __init__(self, answer: Answer | None) -> None:
        self.answer = answer  # None if the worker was asked to stop


class Writer:
    """Workers share one, so that a pause which the server asks for holds for all."""

    def __init__(self, endpoint: Endpoint, health: Health, folder: Path) -> None:
        self._endpoint, self._health, self._file = endpoint, health, folder / SET_ASIDE_FILE
        self._lock = threading.Lock()
        self.trouble = ""  # why the last write failed
        self._troubles: dict[str, str] = {}  # by sender, so that one's success does not hide another's failure
        self._pause = self._resume_at = 0.0
        self._largest, self._small_until = 0, 0.0
        health.counts.update(influxdb_lines=0, influxdb_lines_refused=0, influxdb_failures=0)

    def paused_for(self) -> float:
        return max(self._resume_at - time.monotonic(), 0.0)

    def write(self, requests: Sequence[Request], sender: str, stopping: threading.Event) -> list[Request]:
        """Sends them side by side, and returns those to offer again. The others have landed or are set aside."""
        requests = [each for each in requests if each.lines]
        if self.paused_for() or not requests:
            return requests
        outcomes = _side_by_side(lambda request: self._deliver(request, stopping), requests)
        failures = [each for each in outcomes if isinstance(each, Exception)]
        for failure in failures:
            if not isinstance(failure, _Later):
                raise failure
        with self._lock:
            for request, refused in zip(requests, outcomes, strict=True):
                if isinstance(refused, list):
                    self._count(request, refused)
            if answers := [each.answer for each in failures if isinstance(each, _Later) and each.answer]:
                self._hold(sender, max(answers, key=lambda answer: answer.retry_after))
            elif not failures:
                self._troubles.pop(sender, None)
                self._pause = self._pause if self._troubles else 0.0
                self._health.warn(PART, next(iter(self._troubles.values()), None))
        return [request for request, outcome in zip(requests, outcomes, strict=True) if isinstance(outcome, _Later)]

    def _deliver(self, request: Request, stopping: threading.Event) -> _Refused:
        """Halves what is refused until the lines at fault stand alone, and returns those."""
        lines, write = request.lines, partial(self._endpoint.write, archive=request.archive)
        waiting, refused = [lines], []
        while waiting:
            part = waiting.pop()
            if stopping.is_set() and part is not lines:
                raise _Later(None)
            if len(part) > self._largest and time.monotonic() < self._small_until and (halves := _halves(part)):
                waiting += reversed(halves)
                continue
            answer = write(part)
            if answer.accepted:
                continue
            halves = _halves(part)
            if (halves and answer.status == 413) or (answer.timed_out and len(part) > SMALL_ENOUGH):
                self._largest, self._small_until = len(part) * 3 // 4, time.monotonic() + SMALL_FOR
            if not _may_blame_lines(answer):
                raise _Later(answer)
            if answer.status == 500 or (answer.status != 413 and part is lines):
                _require_working_server(write)
            if halves and answer.dropped != part.count(b"\n"):
                waiting += reversed(halves)
            elif _stays_refused(write, part, answer):
                refused.append((part, answer))
        return refused

    def _count(self, request: Request, refused: _Refused) -> None:
        count = sum(each.count(b"\n") for each, _ in refused)
        self._health.counts.update(influxdb_lines=request.lines.count(b"\n") - count, influxdb_lines_refused=count)
        if refused:
            self._set_aside(refused, count, self._endpoint.bucket(request.archive))

    def _hold(self, sender: str, answer: Answer) -> None:
        what = f"answers {answer.status}" if answer.status else "cannot be reached"
        cure = f"; {_CURES[answer.status]}" if answer.status in _CURES else ""
        self._pause = min(max(2 * self._pause, FIRST_PAUSE), LONGEST_PAUSE)
        self._resume_at = max(self._resume_at, time.monotonic() + max(self._pause, answer.retry_after))
        self.trouble = f"{self._endpoint.settings.url} {what}: {answer.text.rstrip('.')}{cure}"
        self._troubles[sender] = f"{self.trouble}. Points and alarms are kept"
        self._health.counts["influxdb_failures"] += 1
        self._health.warn(PART, self._troubles[sender])

    def _set_aside(self, refused: _Refused, count: int, bucket: str) -> None:
        """The file is line protocol with each reason as a comment, so that it can be written again."""
        text = b"".join(
            f"# {bucket}: {answer.status} {answer.text}\n".encode(errors="replace") + part for part, answer in refused
        )
        text = text[: text.rfind(b"\n", 0, SET_ASIDE_BYTES) + 1]
        try:
            if self._file.exists() and self._file.stat().st_size + len(text) > SET_ASIDE_BYTES:
                self._file.replace(self._file.with_suffix(".old.txt"))
            with self._file.open("ab") as file:
                file.write(text)
            place = f"see {self._file}"
        except OSError as error:
            place = f"{self._file} cannot be written ({error.strerror})"
        log.warning("InfluxDB refuses %d of the lines for good (%s); %s", count, refused[0][1].text, place)


def _side_by_side(deliver: Callable[[Request], _Refused], requests: Sequence[Request]) -> list[_Refused | Exception]:
    """What each call returned or raised. A thread pool would hold up the daemon's exit while the server hangs."""
    outcomes: dict[int, _Refused | Exception] = {}
    numbers = iter(range(len(requests)))

    def work() -> None:
        for number in numbers:
            try:
                outcomes[number] = deliver(requests[number])
            except Exception as error:
                outcomes[number] = error

    helpers = [threading.Thread(target=work, daemon=True) for _ in requests[1:AT_ONCE]]
    for helper in helpers:
        helper.start()
    work()
    for helper in helpers:
        helper.join()
    return [outcomes[number] for number in range(len(requests))]


def _stays_refused(write: Callable[[bytes], Answer], part: bytes, first: Answer) -> bool:
    """A 500 says little, so it must come again and again from a server that takes the probe in between."""
    for _ in range(2 if first.status == 500 else 0):
        for _ in range(2):
            if (answer := write(part)).accepted:
                return False
            if not _may_blame_lines(answer):
                raise _Later(answer)
        _require_working_server(write)
    if first.status != 500:
        _require_working_server(write)
    return True


def _require_working_server(write: Callable[[bytes], Answer]) -> None:
    if not (answer := write(PROBE)).accepted:
        raise _Later(answer)


def _may_blame_lines(answer: Answer) -> bool:
    overloaded = answer.status == 500 and (answer.retry_after or _OVERLOAD.search(answer.text))
    return answer.status in _MAY_BLAME_LINES and not overloaded


def _halves(lines: bytes) -> list[bytes]:
    r"""None, for a single line.

    >>> _halves(b"a\nbbbbbb\n"), _halves(b"a\n")
    ([b'a\n', b'bbbbbb\n'], [])
    """
    cut = lines.find(b"\n", len(lines) // 2, -1) + 1 or lines.rfind(b"\n", 0, -1) + 1
    return [lines[:cut], lines[cut:]] if cut else []

"""How the daemon itself is doing."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Mapping

from pumpwarden.plant.secrets import without_secrets

log = logging.getLogger(__name__)

STALLED_AFTER = 30.0  # s without a turn of the main loop


class Health:
    """Any thread may report to it. Each part reports its trouble under its own name, and None when that is over."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()  # only ever rise
        self.gauges: dict[str, float] = {}
        self.sources: list[Callable[[], Mapping[str, float]]] = []  # of gauges that are worked out on demand
        self._failures: dict[str, str] = {}
        self._warnings: dict[str, str] = {}
        self._started = self._beat = time.monotonic()

    def beat(self) -> None:
        self._beat = time.monotonic()

    def fail(self, part: str, reason: str | None, *, quietly: bool = False) -> None:
        """Trouble that stops pumps from being watched."""
        self._report(self._failures, logging.DEBUG if quietly else logging.ERROR, part, reason)

    def warn(self, part: str, reason: str | None) -> None:
        """Trouble that only delays an output."""
        self._report(self._warnings, logging.WARNING, part, reason)

    def forget_warnings(self) -> None:
        """The outputs that gave them may be gone. The others will say so again."""
        self._warnings = {}

    @staticmethod
    def _report(troubles: dict[str, str], level: int, part: str, reason: str | None) -> None:
        if reason is None:
            if troubles.pop(part, None):
                log.info("%s: working", part)
        elif troubles.get(part) != (reason := without_secrets(reason)):
            troubles[part] = reason
            log.log(level, "%s: %s", part, reason)

    @property
    def stalled(self) -> bool:
        return time.monotonic() - self._beat > STALLED_AFTER

    def failures(self) -> dict[str, str]:
        """Empty when subscribed and evaluating."""
        return self._failures | ({"engine": "the main loop has stalled"} if self.stalled else {})

    def warnings(self) -> dict[str, str]:
        return dict(self._warnings)

    def figures(self) -> dict[str, float]:
        """Every gauge, by a name in snake case."""
        figures = {"healthy": float(not self.failures()), "uptime_seconds": time.monotonic() - self._started}
        for source in self.sources:
            figures.update(source())
        return figures | self.gauges

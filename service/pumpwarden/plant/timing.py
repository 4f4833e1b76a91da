"""What the plant file says of how a signal is reported."""

import math
from dataclasses import dataclass

from pumpwarden.plant.settings.signals import Reporting

LEAST_PATIENCE = 60.0  # s; no signal goes stale sooner, unless the plant file says so
MISSED_INTERVALS = 3  # a polled signal goes stale after this many of its intervals
MISSED_REPORTS = 2  # one that reports by exception, after this many of its longest


@dataclass(frozen=True, slots=True)
class Timing:
    """One signal's keys on timing, with the site's filled in. Times are in s."""

    stale_after: float = math.nan  # NaN if it is to be learned, and infinite for never
    by_exception: bool = False
    averaged: float = 0.0
    late_by: float = 0.0

    @classmethod
    def of(cls, signal: Reporting, site: Reporting) -> "Timing":
        """A signal that says how it is reported takes neither `by_exception` nor `averaged` from the site."""
        style = signal if signal.by_exception or signal.averaged else site
        stale_after = signal.stale_after or _patience(signal) or site.stale_after or _patience(site) or math.nan
        return cls(
            stale_after=stale_after,
            by_exception=bool(style.by_exception) or math.isinf(stale_after),
            averaged=style.averaged or 0.0,
            late_by=(site.late_by if signal.late_by is None else signal.late_by) or 0.0,
        )

    @property
    def patience(self) -> float:
        """The silence that it is allowed before anything has been learned."""
        return LEAST_PATIENCE if math.isnan(self.stale_after) else self.stale_after


def _patience(keys: Reporting) -> float | None:
    """The `stale_after` that follows from the other keys, if they say how often a reading comes."""
    longest = max(MISSED_REPORTS * (keys.by_exception or 0), MISSED_INTERVALS * (keys.averaged or 0))
    return max(longest, LEAST_PATIENCE) if longest else None

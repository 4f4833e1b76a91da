"""How much of a history could be judged, and how its tags report."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pumpwarden.engine.points import Points
from pumpwarden.engine.state.run_state import RUNNING, STARTING, UNKNOWN
from pumpwarden.engine.timing.rhythm import Rhythm
from pumpwarden.engine.timing.timeline import Timeline
from pumpwarden.plant.fields import NOTES, missing
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.times import SECOND, show_duration

ALMOST_NOTHING = 0.1  # as a share of the points
_MOST_RHYTHMS = 4


def _tags(count: int) -> str:
    return "1 tag" if count == 1 else f"{count:,} tags"


class Judged:
    """Counts the points at which the rules had what they need."""

    def __init__(self, plant: Plant, timeline: Timeline, pumps: Sequence[Pump]) -> None:
        self._plant, self._timeline, self._pumps = plant, timeline, pumps
        self._has_state, self._has_flow = (
            np.array([not missing(field, pump.facts) for pump in plant.pumps]) for field in ("state", "flow_m3h")
        )
        self._counts, self._notes = Counter[str](), np.zeros(len(NOTES), np.int64)

    def add(self, points: Points) -> None:
        state = points["state"]
        needs_flow = (state == RUNNING) & self._has_flow[points.pump]
        lacks_flow = needs_flow & np.isnan(points["flow_m3h"])
        masks = {
            "with state": self._has_state[points.pump],
            "known": state < UNKNOWN,
            "on": (state == RUNNING) | (state == STARTING),
            "running": state == RUNNING,
            "needs flow": needs_flow,
            "has flow": needs_flow & ~lacks_flow,
        }
        self._counts.update({name: int(np.count_nonzero(mask)) for name, mask in masks.items()})
        self._notes += np.bincount(np.nan_to_num(points["note"][lacks_flow]).astype(np.intp), minlength=len(NOTES))

    def warning(self) -> str:
        """The cause and the cure if almost nothing could be judged, and otherwise nothing."""
        cause = self._cause()
        return f"Almost nothing could be judged: {cause}" if cause else ""

    def rhythms(self) -> list[str]:
        """One line on how the tags report, if that is known of any."""
        kinds = Counter(each.in_words for each in self._rhythms() if not math.isnan(each.interval))
        parts = [f"{words} ({_tags(count)})" for words, count in kinds.most_common(_MOST_RHYTHMS)]
        others = kinds.total() - sum(count for _, count in kinds.most_common(_MOST_RHYTHMS))
        parts += [f"in other ways ({_tags(others)})"] if others else []
        return [f"Readings come {'; '.join(parts)}."] if kinds else []

    def _rhythms(self) -> list[Rhythm]:
        by_tag = {}
        for pump in self._pumps:
            rhythms = self._timeline.rhythms(pump.index)
            by_tag.update({channel.tag: rhythms[channel.column] for channel in pump.channels})
        return list(by_tag.values())

    def _cause(self) -> str:
        counts, rhythms = self._counts, self._rhythms()
        too_slow = [each.interval for each in rhythms if each.interval > each.stale_after]
        if 2 * len(too_slow) > len(rhythms):
            apart = show_duration(float(np.median(too_slow)) * SECOND)
            return f"readings are {apart} apart, and go stale sooner. Remove stale_after, so that it is learned."
        if counts["known"] < ALMOST_NOTHING * counts["with state"]:
            return "it is not known when the pumps ran. Check the tags of their run status, speed or power."
        if counts["with state"] and not counts["on"]:
            return "no pump ran. If some did, check the tags and units of their run status, speed or power."
        if counts["running"] < ALMOST_NOTHING * counts["on"]:
            return "the runs hardly outlast the pumps' start_time. Shorten it, or export the readings more often."
        if counts["has flow"] < ALMOST_NOTHING * counts["needs flow"]:
            why = NOTES[int(self._notes.argmax())] or "no reading gives it"
            return f"the flow is unknown, because {why}. Check the tags and units, and see pumpwarden check."
        return ""

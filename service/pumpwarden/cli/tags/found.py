"""What was found in the sources."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from pumpwarden.plant.lists.guess import Candidate
from pumpwarden.telemetry.tag_statistics import TagStatistics


@dataclass
class Found:
    """The tags of the sources, and which of the plant's own tags were among them."""

    tags: list[Candidate] = field(default_factory=list)
    rhythms: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # at least one for each source that was read
    failures: list[str] = field(default_factory=list)  # sources that could not be read
    usable: dict[str, bool] = field(default_factory=dict)  # for each tag of the plant that came: whether ever good
    descriptions: dict[str, str] = field(default_factory=dict)  # of tags that did not come, where the source has one

    def add(self, tag: Candidate, rhythm: str) -> None:
        self.tags.append(tag)
        self.rhythms[tag.name] = rhythm

    def add_all(self, names: Sequence[str], statistics: TagStatistics, units: dict[int, str]) -> None:
        for tag in statistics.seen():
            candidate = Candidate(names[tag], statistics.latest(tag), statistics.mean(tag), units.get(tag, ""))
            self.add(candidate, statistics.rhythm(tag))

    def saw(self, tags: Iterable[tuple[str, bool]]) -> None:
        """Notes tags of the plant, each with whether it had a good value."""
        for name, good in tags:
            self.usable[name] = good or self.usable.get(name, False)

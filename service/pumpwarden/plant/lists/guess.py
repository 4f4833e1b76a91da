"""Guesses from a tag's name and unit which pump and which signal it belongs to. A person has to check the result."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from pumpwarden.plant.facts import SIGNALS
from pumpwarden.plant.lists.vocabulary import KNOWN_WORDS, PUMP_WORDS, signal_of, unit_in_words
from pumpwarden.plant.units import find_unit, split_unit

SEVERAL = ("vibration", "bearing_temperature")  # signals of which a pump may have more than one

_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+")
_NAMESPACE = re.compile(r"\bnsu?=[^;]*;[sigb]=")
_LONGEST_NAME = 300


@dataclass(frozen=True)
class Candidate:
    """A tag that a source has."""

    name: str
    latest: float = math.nan  # NaN if it was bad
    mean: float = math.nan
    unit: str = ""  # if the source states one apart from the name
    path: str = ""  # the names that lead to it, if its own is only an id


@dataclass(frozen=True)
class Guess:
    """A tag as a signal. Its unit is empty if nothing tells it."""

    signal: str
    tag: str
    unit: str


class _Name:
    """A candidate's name, as words."""

    def __init__(self, candidate: Candidate) -> None:
        self.candidate, self.unit = candidate, candidate.unit
        text = _NAMESPACE.sub("", candidate.path or candidate.name)[:_LONGEST_NAME]
        bare, inside = split_unit(text)
        if find_unit(inside) or "/" in inside:
            text, self.unit = bare, self.unit or inside
        self.text, self.spans = text, [match.span() for match in _WORD.finditer(text)]
        self.words = [_plain(text[start:end]) for start, end in self.spans]

    def written(self, start: int, end: int) -> str:
        """These words as they stand in the name."""
        return self.text[self.spans[start][0] : self.spans[end - 1][1]]

    def without(self, start: int, end: int) -> list[str]:
        return self.words[:start] + self.words[end:]


def _plain(word: str) -> str:
    return word.casefold().lstrip("0") or "0"


def guess_signals(candidates: Iterable[Candidate], pumps: Collection[str] = ()) -> dict[str, list[Guess]]:
    """The signals of each pump. With `pumps`, only those are looked for."""
    names = [_Name(each) for each in candidates if each.name.isprintable() and each.name[:1] not in "=+-@"]
    placed = _of_known_pumps(names, pumps) if pumps else _of_any_pumps(names)
    guesses = {pump: _signals(members) for pump, members in placed.items()}
    return {pump: signals for pump, signals in guesses.items() if signals}


_Members = list[tuple[_Name, list[str]]]  # each name of one pump, with its words but for those that name the pump


def _of_known_pumps(names: Sequence[_Name], pumps: Collection[str]) -> dict[str, _Members]:
    """A name belongs to the pump whose name it holds. Failing that, FT-101 belongs to the only pump numbered 101."""
    by_words: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for pump in pumps:
        words = _as_p(_plain(word) for word in _WORD.findall(pump))
        by_words[words].append(pump)
        if re.fullmatch(r"p (\w{3,}|\w+ .+)", " ".join(words)):  # a shorter number could be anything's
            by_words[words[1:]].append(pump)
    lengths = sorted({len(words) for words in by_words if words}, reverse=True)
    placed: dict[str, _Members] = defaultdict(list)
    for name in names:
        words = _as_p(name.words)
        runs = ((start, start + length) for length in lengths for start in range(len(words) - length + 1))
        for start, end in runs:
            if len(fitting := by_words.get(words[start:end], [])) == 1 and not _goes_on(name, end):
                placed[fitting[0]].append((name, name.without(start, end)))
                break
    return placed


def _as_p(words: Iterable[str]) -> tuple[str, ...]:
    """So that "Pump 7" and "P-07" have the same words."""
    return tuple("p" if word in PUMP_WORDS else word for word in words)


def _goes_on(name: _Name, end: int) -> bool:
    """Whether the word at `end` is still part of a pump's name, as in P-101A and P1.2."""
    if not 0 < end < len(name.words) or not name.words[end - 1].isdigit():
        return False
    between, word = name.text[name.spans[end - 1][1] : name.spans[end][0]], name.words[end]
    return between in (".", "-") if word.isdigit() else not between and len(word) == 1


def _of_any_pumps(names: Sequence[_Name]) -> dict[str, _Members]:
    """Names such as P-101 and Pump 7 are pumps. What leads up to them tells two such pumps apart, if it must."""
    by_name: dict[str, dict[str, _Members]] = defaultdict(lambda: defaultdict(list))
    spelt: dict[tuple[str, ...], str] = {}
    others = []
    for name in names:
        if run := _pump_in(name):
            pump = spelt.setdefault(_as_p(name.words[run[0] : run[1]]), name.written(*run))
            lead = [name.written(at, at + 1) for at in range(run[0]) if name.words[at] not in KNOWN_WORDS]
            by_name[pump][" ".join(lead)].append((name, name.without(*run)))
        else:
            others.append(name)
    placed: dict[str, _Members] = {}
    for pump, by_lead in by_name.items():
        kinds = Counter(kind for members in by_lead.values() for kind in {guess.signal for guess in _signals(members)})
        if max(kinds.values(), default=0) > 1:
            placed |= {f"{lead} {pump}".strip(): members for lead, members in by_lead.items()}
        else:
            placed[pump] = [member for members in by_lead.values() for member in members]
    return _by_what_they_share(others) | placed


def _pump_in(name: _Name) -> tuple[int, int] | None:
    for start, (word, following) in enumerate(zip(name.words, name.words[1:], strict=False)):
        if word in PUMP_WORDS and following.isdigit():
            end = start + 2
            while _goes_on(name, end):
                end += 1
            return start, end
    return None


def _by_what_they_share(names: Sequence[_Name]) -> dict[str, _Members]:
    """Names that differ only in words for signals belong to one pump, if it has several signals or is called a pump."""
    groups: dict[tuple[str, ...], tuple[str, _Members]] = {}
    for name in names:
        of_unit = unit_in_words(name.words)[1]
        own = [at for at, word in enumerate(name.words) if word not in KNOWN_WORDS and at not in of_unit]
        pieces = (name.text[name.spans[at - 1][1] : name.spans[at][0]] if at - 1 in own else " " for at in own)
        label = "".join(gap + name.written(at, at + 1) for gap, at in zip(pieces, own, strict=True)).strip()
        rest = [word for at, word in enumerate(name.words) if at not in own]
        label = f"P-{label}" if label[:1].isdigit() else label or "P-1"
        groups.setdefault(tuple(name.words[at] for at in own), (label, []))[1].append((name, rest))
    return {
        label: members
        for words, (label, members) in groups.items()
        if len(_signals(members)) > (0 if PUMP_WORDS.intersection(words) and any(map(str.isdigit, words)) else 1)
    }


def _signals(members: _Members) -> list[Guess]:
    """The signals among one pump's tags. Of several that could be one signal, the plainest name wins."""
    rivals: dict[str, list[tuple[_Name, str]]] = defaultdict(list)
    for name, words in sorted(members, key=lambda member: (len(member[1]), member[0].candidate.name)):
        unit = name.unit or unit_in_words(words)[0]
        if signal := signal_of(words, unit):
            rivals[signal].append((name, unit))
    gauges = rivals.pop("pressure", [])
    if len(gauges) <= 2:  # with no word for its side, the higher is the discharge
        gauges.sort(key=lambda gauge: -gauge[0].candidate.mean * getattr(find_unit(gauge[1]), "factor", 1))
        sides = [side for side in ("discharge_pressure", "suction_pressure") if side not in rivals]
        rivals.update((side, [gauge]) for side, gauge in zip(sides, gauges, strict=False))
    return [
        Guess(signal, name.candidate.name, _spelt_for(signal, unit))
        for signal in SIGNALS
        for name, unit in rivals.get(signal, [])[: None if signal in SEVERAL else 1]
    ]


def _spelt_for(signal: str, spelling: str) -> str:
    """The unit as the plant file needs it. A pressure that does not say is taken for gauge, as most are."""
    for each in (spelling, f"{spelling}g" if spelling.lower() in ("bar", "psi") else f"{spelling}(g)"):
        if (unit := find_unit(each)) and unit.kind in SIGNALS[signal].sent_as:
            return each if spelling else ""
    return ""

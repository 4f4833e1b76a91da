"""Which of the plant's tags a name in a file stands for, and whether their units agree."""

import difflib
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from pumpwarden.errors import InputError
from pumpwarden.plant.tags import Tag
from pumpwarden.plant.units import Unit, find_unit, split_unit

MAX_NAMES = 1_000_000

_PRESSURES = {"gauge pressure", "absolute pressure", "pressure difference"}


def words(name: str) -> str:
    """A name without its case, and with one space for whatever parts its words."""
    return re.sub(r"[\s_/\\.:\-‐-―]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def unit_in(cell: str) -> Unit | None:
    """The unit in a cell of a unit row or column, with or without brackets."""
    spelling = cell[1:-1] if cell.startswith(("(", "[")) else cell
    return None if cell.isdigit() else find_unit(spelling) or find_unit(f"{spelling} rms" if "/" in spelling else "")


class Names:
    """The tags that are looked for. Without a plant, every name that is met becomes one."""

    def __init__(self, tags: Sequence[Tag] | None) -> None:
        self.tags = tags
        self.names = [tag.name for tag in tags or ()]
        self.found: set[int] = set()
        self.units: dict[int, str] = {}  # those that the files state apart from the names
        self.spellings: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        self._unitless: dict[str, list[int]] = defaultdict(list)
        self._listed: dict[str, int] = {}
        self._unmatched: dict[str, None] = {}
        self._claims: dict[int, dict[str, str]] = {}  # by tag, the keys of the series that it has been read from
        self.odd_units: dict[int, str] = {}  # spellings that are not understood
        for index, tag in enumerate(tags or ()):
            for name in (*tag.columns, tag.name):
                self.spellings[name.strip()].append(index)
                self._loose[words(name)].append(index)
                bare, unit = split_unit(name.strip())
                if find_unit(unit) or "/" in unit:
                    self._unitless[words(bare)].append(index)

    def matches(self, name: str, any_brackets: bool = True) -> dict[int, int]:
        """The tags that a name may stand for, each with a rank: the lower, the closer."""
        bare, unit = split_unit(name)
        exact = self.spellings.get(name, ())
        tiers = [exact, () if exact else self._loose.get(words(name), ()), self._unitless.get(words(name), ())]
        if unit and (any_brackets or find_unit(unit)):
            tiers.append(self.spellings.get(bare) or self._loose.get(words(bare), ()))
        if len(unit) > 1 and find_unit(unit) and not exact:  # in another unit, so that the contradiction is reported
            tiers.append(self._unitless.get(words(bare), ()))
        ranks: dict[int, int] = {}
        for rank, tier in enumerate(tiers):
            for index in tier:
                own_column = name in (self.tags or ())[index].columns
                ranks.setdefault(index, -1 if own_column else rank)
        return ranks

    def listed(self, name: str, place: str) -> int:
        """The index of a name, when there is no plant."""
        if name not in self._listed:
            if len(self.names) >= MAX_NAMES:
                raise InputError(
                    f"{place}: more tags than the limit of {MAX_NAMES:,}; is the tag column the right one?"
                )
            self._listed[name] = len(self.names)
            self.names.append(name)
        return self._listed[name]

    def wants_another_series(self, index: int, names: Sequence[str]) -> bool:
        """Whether a tag's `column:` asks for another series than the one that goes by these names.

        A tag "flow" with `column: P1/flow` fits every pump's series "flow" by name, but wants only that of P1.
        """
        columns = {words(split_unit(column)[0]) for column in (self.tags or ())[index].columns}
        own = {words(split_unit(name)[0]) for name in names}
        keyed = any(f" {column} ".count(f" {name} ") for column in columns for name in own)
        return keyed and not columns & own

    def claim(self, index: int, name: str, keys: dict[str, str], place: str, full_name: str = "") -> None:
        """Notes that a tag is read from the series with these cells in its key columns, and refuses a second."""
        if not keys:
            return
        earlier = self._claims.setdefault(index, {})
        for column, cell in keys.items():
            if cell and words(other := earlier.setdefault(column, cell)) != words(cell):
                example = full_name if cell in full_name.split("/") else f"{cell}/{name}"
                raise InputError(
                    f'{place}: "{self.names[index]}" would mix series that differ in the column "{column}", such as '
                    f'{other} and {cell}. Give the signal the name of one, as in column: "{example}"; '
                    f"if they are one series, write history: {{lenient: true}}"
                )

    def passed_over(self, name: str) -> None:
        """Notes a name that fits no tag, so that a message can suggest it."""
        if len(self._unmatched) < 5000:
            self._unmatched[name] = None

    def missing(self) -> list[int]:
        return [index for index in range(len(self.tags or ())) if index not in self.found]

    def described(self, index: int) -> str:
        """A missing tag, with the nearest name that no tag took."""
        tag = (self.tags or ())[index]
        sought = tag.columns[0] if tag.columns else tag.name
        nearest = difflib.get_close_matches(sought, self._unmatched, n=1, cutoff=0.5)
        column = f' (column "{sought}")' if tag.columns else ""
        return f'"{tag.name}"{column}' + (f'; the nearest name in the files is "{nearest[0]}"' if nearest else "")

    def examples(self) -> str:
        return ", ".join(f'"{name[:60]}"' for name in list(self._unmatched)[:5])

    def check_name(self, index: int, name: str, place: str) -> None:
        """Check the unit in a name's brackets. One letter that the plant file spells too is a label, as in Flow (A)."""
        unit = split_unit(name)[1]
        is_spelt_so = name in self.spellings
        if (len(unit) > 1 or not is_spelt_so) and (unit_in(unit) or "/" in unit or not is_spelt_so):
            self.check_unit(index, unit, place)

    def check_unit(self, index: int, spelling: str, place: str) -> None:
        """Notes the unit that a file gives for a tag. Raises InputError if the plant file gives another."""
        if unit_in(spelling):
            self.units[int(index)] = spelling[1:-1] if spelling.startswith(("(", "[")) else spelling
        tag = self.tags[index] if self.tags else None
        if not (tag and tag.unit and spelling.strip("-()[] ")):
            return
        if not (unit := unit_in(spelling)):
            self.odd_units.setdefault(int(index), spelling)
        elif not _agree(unit, spelling, tag.unit):
            raise InputError(
                f'{place}: the file gives "{tag.name}" in {spelling}, but the plant file says {tag.unit_name}; '
                "correct the signal's unit, or export the file in that unit"
            )

    def conversion(self, index: int, spelling: str, place: str) -> tuple[float, float]:
        """The factor and offset that take a number with this unit after it to its tag's unit.

        That is the plant file's unit or, without one, the first that the tag is seen with.
        """
        unit, tag = unit_in(spelling), self.tags[index] if self.tags else None
        own = self.units.setdefault(index, spelling)
        wanted = (tag and (tag.unit or find_unit(tag.unit_name))) or unit_in(own)
        assert unit and wanted
        if _agree(unit, spelling, wanted):
            return 1.0, 0.0
        if unit.kind == wanted.kind or _are_pressures_alike(unit, wanted):
            return unit.factor / wanted.factor, (unit.offset - wanted.offset) / wanted.factor
        self.check_unit(index, spelling, place)
        raise InputError(f'{place}: "{self.names[index]}" is in both {own} and {spelling}; export it in one unit')


def _are_pressures_alike(unit: Unit, other: Unit) -> bool:
    """Whether both are pressures and one does not say from where it counts, as a bare "bar" does not."""
    return {unit.kind, other.kind} <= _PRESSURES and "pressure difference" in (unit.kind, other.kind)


def _agree(unit: Unit, spelling: str, planned: Unit) -> bool:
    if _are_pressures_alike(unit, planned):
        return math.isclose(unit.factor, planned.factor)
    if unit.kind == "length" and planned.kind in _PRESSURES:  # metres or feet of water
        return math.isclose(unit.factor * 9806.65, planned.factor, rel_tol=1e-3)
    return planned in (unit, find_unit(spelling.strip("()[]") + " pk"))  # a bare "mm/s" may be a peak

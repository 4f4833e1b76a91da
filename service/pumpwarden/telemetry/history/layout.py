"""What each column of a table holds: times, tags, values, units or qualities."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import polars as pl

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import History
from pumpwarden.plant.units import split_unit
from pumpwarden.telemetry.history.clocks import Clock, Clocks
from pumpwarden.telemetry.history.header import TAG, UNIT, Header, key_of
from pumpwarden.telemetry.history.names import Names, unit_in, words
from pumpwarden.telemetry.history.quality import looks_like_quality, mixes_good_and_bad, says_good_or_bad
from pumpwarden.telemetry.history.sources import Chunk
from pumpwarden.telemetry.history.values import is_value

# Usual headers. An earlier one is preferred.
_VALUE = ("value", "varvalue", "tagvalue", "realvalue", "floatvalue", "val", "reading", "wert", "valeur", "valor")
_QUALITY = (
    "opcquality", "qualitydetail", "quality", "qualitycode", "dataquality", "dataintegrity", "iquality", "irquality",
    "tagquality", "qualityflag", "qual", "qualität", "qualité", "calidad", "validity", "valid", "isvalid", "isgood",
    "good", "questionable", "statuscode", "qc", "status", "sts", "flag", "q",
)  # fmt: skip
_VAGUE = ("status", "sts", "flag", "q")  # these may also be a pump's state, or its flow

_TYPES = (
    "(float|real|double|dbl|num|numeric|number|analog)",
    "(int|integer|long|bool|boolean|bit|digital|discrete)",
    "(string|str|text)",
)
_VALUE_OF_A_TYPE = [re.compile(f"{kind}(value|val|v)|(value|val){kind}") for kind in _TYPES]
_ENDS_IN_QUALITY = re.compile(r"(.+?) ?(?:data ?)?qual(?:ity)? ?(?:code|flag)?")
_UNIT_AFTER_A_COMMA = re.compile(r"([^,]+), ?([^,()]+?)(?: \(.*\))?")  # as in "Temp, °F (LGR S/N: 1234)"
_MOST_LONG_COLUMNS = 20  # a wider table is long only if its headers say so


@dataclass(frozen=True)
class Column:
    """A column of values."""

    index: int
    names: tuple[str, ...]  # from each header row, the main one first
    units: tuple[str, ...]
    clock: Clock
    quality: int | None = None
    typed: tuple[int, ...] = ()  # further columns for values of other types, of which each row fills one


@dataclass(frozen=True)
class Layout:
    """Where a table's rows start, and what its columns are for."""

    header: Header
    columns: tuple[Column, ...]  # a long table has one
    tag_column: int | None = None
    unit_column: int | None = None
    spare: tuple[int, ...] = ()  # the columns of a long table that are none of these

    def chunks(self, columns: Iterable[int | None], numeric: Collection[int] = ()) -> Iterator[Chunk]:
        """The rows of data. Where values of each type have a column of their own, they come joined in the first."""
        wanted, header = {column for column in columns if column is not None}, self.header
        typed = [(each.index, *each.typed) for each in self.columns[:1] if each.typed and each.index in wanted]
        wanted, numeric = wanted.union(*typed), () if typed else set(numeric)
        for chunk in header.source.chunks(header.first_row, header.width, sorted(wanted), numeric):
            yield replace(chunk, cells=chunk.cells.with_columns(map(_joined, typed))) if typed else chunk


def _joined(columns: Sequence[int]) -> pl.Expr:
    """Of each row's cells, the first with a number other than zero, since some historians fill the unused with 0."""
    cells = [pl.col(str(column)).cast(pl.String).str.strip_chars() for column in columns]
    cells = [pl.when(~cell.str.to_lowercase().is_in(["", "null", r"\n"])).then(cell) for cell in cells]
    numbers = [pl.when(cell.str.contains(r"^[-+]?[0.,]*[1-9]")).then(cell) for cell in cells]
    return pl.coalesce(*numbers, *cells).alias(str(columns[0]))


def layout_of(header: Header, names: Names, settings: History, zone: ZoneInfo) -> Layout:
    clocks = Clocks(header, names, settings, zone)
    others = [column for column in range(header.width) if column not in clocks.columns and header.names(column)]
    given = _given_quality(header, settings)
    if long := _tag_and_values(header, others, names, settings):
        tag, value, *typed = long
        unit = next(iter(header.usual_columns(UNIT)), None)
        spare = [column for column in others if column not in (*long, unit)]
        quality = given if settings.quality_column else _long_quality(header, spare, settings)
        stated = (split_unit(header.names(value)[0])[1], *header.units(value))
        column = Column(value, (), stated, clocks.shared(), quality, tuple(typed))
        return Layout(header, (column,), tag, unit, tuple(each for each in spare if each != quality))
    qualities = _wide_qualities(header, others, names) if not settings.quality_column else {}
    if not (settings.quality_column or settings.lenient):
        _refuse_an_ignored_quality(header, sorted(set(others) - set(qualities.values())), names)
    if given is not None:
        qualities = dict.fromkeys(others, given)
    clock, groups, columns = clocks.of_each(others), header.groups(), []
    for index in sorted(set(others) - set(qualities.values())):
        own, units = header.names(index), header.units(index)
        if (match := _UNIT_AFTER_A_COMMA.fullmatch(own[0])) and unit_in(match[2]):
            own, units = [*own, match[1]], [*units, match[2]]
        grouped = [f"{groups[index]} {name}" for name in own if groups.get(index, name) != name]
        columns.append(Column(index, (*own, *grouped), tuple(units), clock[index], qualities.get(index)))
    return Layout(header, tuple(columns))


def _tag_and_values(header: Header, others: Sequence[int], names: Names, settings: History) -> list[int] | None:
    """The columns that make a table long, known by their headers or by holding the plant's tags."""

    def column(given: str | None, option: str, usual: Sequence[str]) -> int | None:
        return header.column_called(given, option) if given else next(iter(header.usual_columns(usual)), None)

    tag, value = column(settings.tag_column, "tag_column", TAG), column(settings.value_column, "value_column", _VALUE)
    keys = {index: key_of(header.names(index)[0]) for index in others}
    typed = [index for kind in _VALUE_OF_A_TYPE for index in others if kind.fullmatch(keys[index])]
    if settings.value_column:
        typed = []
    elif value is None and typed:
        value = typed[0]
    sure = bool(settings.tag_column)
    if len(others) > _MOST_LONG_COLUMNS and None in (tag, value) and not sure:
        return None
    texts = [index for index in others if not any(map(is_value, header.sample(index)[:20]))]
    holding = [index for index in texts if any(names.matches(cell, False) for cell in set(header.sample(index)))]
    if holding and not sure:
        tag, sure = tag if tag in holding else holding[0], True
    if value is None and sure:
        numeric = set(others) - {tag, *texts, *header.usual_columns(_QUALITY), _given_quality(header, settings)}
        if len(numeric) != 1:
            raise InputError(
                f"{header.place}: the tags are in a column, but no header marks their values; "
                "name that column with history: {value_column: ...}"
            )
        value = numeric.pop()
    if tag is None or value is None or tag == value or value not in others:
        return None
    is_long = sure or not names.matches(header.names(value)[0])
    return [tag, value, *(index for index in typed if index != value)] if is_long else None


def _given_quality(header: Header, settings: History) -> int | None:
    given = settings.quality_column
    return header.column_called(given, "quality_column") if given and given.lower() != "none" else None


def _long_quality(header: Header, spare: Sequence[int], settings: History) -> int | None:
    """The column that is one by its header, or else by what it holds."""
    for column in header.usual_columns(_QUALITY):
        cells = header.sample(column)
        plainly = key_of(header.names(column)[0]) not in _VAGUE or set(cells) == {"0"}  # PI's Status is 0 when good
        if looks_like_quality(cells, any_code=plainly or bool(settings.good_quality)) or _flags_a_few(header, column):
            return column
    return next((column for column in spare if says_good_or_bad(header.sample(column))), None)


def _flags_a_few(header: Header, column: int) -> bool:
    """Whether a column is blank but for a letter here and there, as FactoryTalk View marks errors with E."""
    cells = header.sample(column)
    return 2 * len(cells) <= header.sampled_rows and all(len(cell) == 1 and cell.isalpha() for cell in cells)


def _wide_qualities(header: Header, others: Sequence[int], names: Names) -> dict[int, int]:
    """For each column of values that has one, its quality column: named after it, or else next to it."""
    titles = {column: words(split_unit(header.names(column)[0])[0]) for column in others}
    by_title = {title.removesuffix(" value"): column for column, title in titles.items()}
    named, bare = {}, []
    for position, (column, title) in enumerate(titles.items()):
        owner, kind = _owner_and_kind(title, by_title) or (None, key_of(header.names(column)[-1]).rstrip("0123456789"))
        if names.matches(header.names(column)[-1]) or not _is_quality(header, column, kind, owner is not None):
            continue
        if owner is None:
            bare.append(position)
        else:
            named[by_title[owner]] = column
    if bare in ([0], [len(others) - 1]):  # one for the whole row
        return dict.fromkeys(others, others[bare[0]]) | named
    return {others[position - 1]: others[position] for position in bare if position} | named


def _owner_and_kind(title: str, others: Collection[str]) -> tuple[str, str] | None:
    """The parts of a header that is another's with a word added: "flow status", "flowquality" or "quality flow"."""
    (owner, _, last), (first, _, rest) = title.rpartition(" "), title.partition(" ")
    if owner in others:
        return owner, last
    if first in _QUALITY and first not in _VAGUE and rest in others:
        return rest, first
    joined = _ENDS_IN_QUALITY.fullmatch(title)
    return (joined[1], "quality") if joined and joined[1] in others else None


def _is_quality(header: Header, column: int, kind: str, has_owner: bool) -> bool:
    if kind not in _QUALITY:
        return has_owner and says_good_or_bad(header.sample(column))
    if looks_like_quality(cells := header.sample(column), kind not in _VAGUE):
        return True
    return (bool(cells) or kind == "sts") and _flags_a_few(header, column)


def _refuse_an_ignored_quality(header: Header, columns: Sequence[int], names: Names) -> None:
    """Of a wide table: a column beside one that is read, which holds both good and bad and belongs to no other."""
    is_read = [names.tags is None or any(map(names.matches, header.names(column))) for column in columns]
    for position, column in enumerate(columns):
        is_near = len(columns) <= _MOST_LONG_COLUMNS or (names.tags is not None and is_read[position - 1])
        if is_near and (names.tags is None or not is_read[position]) and mixes_good_and_bad(header.sample(column)):
            name = header.names(column)[0]
            raise InputError(
                f'{header.place}: the column "{name}" looks like a quality. If it is, write history: '
                f'{{quality_column: "{name}"}} in the plant file; if not, write history: {{quality_column: none}}'
            )

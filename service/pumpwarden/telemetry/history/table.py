"""One table's rows as readings, in the file's order."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import DateOrder, History
from pumpwarden.telemetry.history.clocks import Clock
from pumpwarden.telemetry.history.dates import YEAR_NOT_FIRST, OpenOrder, possible_orders
from pumpwarden.telemetry.history.layout import Column, Layout
from pumpwarden.telemetry.history.local_time import RepeatedHour, in_utc
from pumpwarden.telemetry.history.quality import Quality
from pumpwarden.telemetry.history.sources import Chunk
from pumpwarden.telemetry.history.summary import Summary
from pumpwarden.telemetry.history.survey import surveyed
from pumpwarden.telemetry.history.tagging import RowTags, wide_tags
from pumpwarden.telemetry.history.times import ORDERS, parse_times
from pumpwarden.telemetry.history.values import ERROR, TwoWays, Values, numbers_of
from pumpwarden.telemetry.readings import Readings

Mask = NDArray[np.bool_]
_OF_OTHER_TAGS = "of tags that the plant does not read"


class _RowTimes(NamedTuple):
    """The time of each row of a chunk."""

    time: NDArray[np.int64]
    later: NDArray[np.int64]  # how much later its second instant is, in the hour that the clocks repeat
    sound: Mask


class Table:
    """Reads one file or sheet, chunk by chunk."""

    def __init__(self, layout: Layout, summary: Summary, settings: History, zone: ZoneInfo) -> None:
        self._header, self.source = layout.header, layout.header.source
        self._summary, self._settings, self._zone, self._names = summary, settings, zone, summary.names
        self._keys = surveyed(layout, self._names, settings, zone)
        columns = tuple(column for column in layout.columns if column.index not in self._keys.columns)
        self._layout = layout = replace(layout, columns=columns)
        # Columns that are read together, each with its tag unless that depends on the row.
        self._groups: list[list[tuple[int, Column]]]
        self._by_row = None
        if layout.tag_column is not None or self._keys.varying:
            self._by_row = RowTags(layout, self._keys, self._names, lenient=settings.lenient)
            self._groups = [[(0, column)] for column in columns]
        else:
            by_clock = defaultdict(list)
            for tag, column in wide_tags(layout, self._keys, self._names, lenient=settings.lenient):
                by_clock[column.clock].append((tag, column))
            self._groups = list(by_clock.values())
        self._columns = [column for group in self._groups for _, column in group]
        self._clocks = list(dict.fromkeys(column.clock for column in self._columns))
        rows = self.source.head[self._header.first_row :]
        sample = (row[column.index] for row in rows for column in columns if column.index < len(row))
        self._values = Values(settings, self.source, self._names, itertools.islice(sample, 3000))
        self._qualities: dict[int, Quality] = {}
        self._autumn = RepeatedHour()
        self._has_local_times = False
        self._rows_used = self._rows_lost = 0

    @property
    def has_tags(self) -> bool:
        return bool(self._columns)

    def date_order(self) -> DateOrder | OpenOrder | None:
        """The order that the dates prove, or the choices that they leave. None if they need none."""
        for clock in self._clocks:
            for row, cells in enumerate(self.source.head[self._header.first_row :], self._header.first_row):
                if clock.column < len(cells) and YEAR_NOT_FIRST.match(cells[clock.column]):
                    columns = map(clock.cells, self._layout.chunks(clock.columns))
                    orders = possible_orders(columns, cells[clock.column], self._zone)
                    if len(orders) == 1:
                        return orders[0]
                    return OpenOrder(self.source.place(row), cells[clock.column], orders or ORDERS[:1])
        return None

    def readings(self, order: DateOrder | None) -> Iterator[tuple[Readings, float]]:
        """Each chunk's readings, with the fraction of the table that is done."""
        self._learn_qualities()
        layout = self._layout
        texts = [layout.tag_column, layout.unit_column, *self._qualities, *self._keys.columns]
        texts += [column for clock in self._clocks for column in clock.columns]
        values = [column.index for column in self._columns]
        for chunk in layout.chunks(texts + values, values if self._values.plain else ()):
            used, reasons = np.zeros(len(chunk.rows), bool), dict(chunk.flawed)
            times = {clock: self._times(chunk, clock, order, reasons) for clock in self._clocks}
            parts = [self._read(chunk, group, times[group[0][1].clock], used, reasons) for group in self._groups]
            self._account(chunk, used, reasons)
            yield parts[0] if len(parts) == 1 else Readings.joined(parts), chunk.done
        yield self._autumn.released(), 1.0
        self._summary.understood(self.source.name, self._described(order))
        self._refuse_a_great_loss()
        if self._autumn.shuffled:
            self._summary.notes.append(
                f"{self.source.name}: rows are out of order in the hour that the clocks repeat; "
                "of two rows with one time, the upper was taken as the earlier."
            )

    def _described(self, order: DateOrder | None) -> str:
        """What was taken for what, so that a wrong guess can be seen."""
        layout, clock, column = self._layout, self._clocks[0], self._columns[0]
        zone = f"in {clock.zone}{', as the file says' * clock.zone_is_stated}" if self._has_local_times else None
        about_times = ", ".join(filter(None, (order, zone)))
        parts: dict[str, Sequence[int | None]] = {
            "times": [each for clock in self._clocks for each in clock.columns],
            "tags": [layout.tag_column],
            "series": self._keys.varying,
            "values": [column.index, *column.typed] if layout.tag_column is not None else [],
            "units": [layout.unit_column],
            "qualities": list(self._qualities),
        }
        said = {what: titles for what, columns in parts.items() if (titles := self._header.titles(columns))}
        said["times"] += f" ({about_times})" if about_times else ""
        return "; ".join(f"{what} are from {titles}" for what, titles in said.items())

    def _refuse_a_great_loss(self) -> None:
        if self._rows_lost > max(self._rows_used, 1) and self._rows_used and not self._settings.lenient:
            raise InputError(
                f"{self.source.name}: only {self._rows_used:,} of {self._rows_used + self._rows_lost:,} rows with "
                f"values can be used. {' '.join(self._summary.reasons())} Correct the file, or name its clock with "
                "history: {time_column: ...} in the plant file. To read the rest, write history: {lenient: true}"
            )

    def _learn_qualities(self) -> None:
        source, first_row = self.source, self._header.first_row
        for index in sorted({column.quality for column in self._columns if column.quality is not None}):
            header = " ".join(source.head[self._header.main_row][index : index + 1])
            head = pl.Series([row[index] for row in source.head[first_row:] if index < len(row)], dtype=pl.String)
            scan = itertools.chain([head], self._whole_column(index))
            quality = Quality(header, self._settings.good_quality, scan, self._header.place)
            self._qualities[index] = quality
            if quality.assumed is not None:
                self._summary.notes.append(
                    f'{source.name}: took {quality.assumed} in the column "{header}" for good, as it is the commonest; '
                    "if it is not, write history: {good_quality: ...}."
                )

    def _whole_column(self, index: int) -> Iterator[pl.Series]:
        """The rows after the head."""
        for chunk in self._layout.chunks([index]):
            yield chunk[index].filter(chunk.rows >= len(self.source.head))

    def _times(self, chunk: Chunk, clock: Clock, order: DateOrder | None, reasons: dict[str, Mask]) -> _RowTimes:
        """The time of each row. Rows that have none are marked in `reasons`."""
        cells = clock.cells(chunk)
        times = parse_times(cells, order, self._zone)
        self._has_local_times |= bool((times.known & ~times.zoned).any())
        time, later, skipped = in_utc(times, clock.zone)
        time += clock.fractions(chunk)
        sound = times.known & ~skipped
        for flawed in chunk.flawed.values():
            sound &= ~flawed
        if not times.known.all():
            self._check_unread(chunk, clock, cells, np.flatnonzero(~times.known), order)
            reasons["with no readable time"] = reasons.get("with no readable time", False) | ~times.known
        if skipped.any():
            cure = "if the file's clock does not change in summer, write history: {timezone: ...}"
            reasons[f"at a time that the clocks skipped in {clock.zone}; {cure}"] = skipped
        self._autumn.note(time[sound])
        return _RowTimes(time, later, sound)

    def _read(
        self, chunk: Chunk, group: Sequence[tuple[int, Column]], times: _RowTimes, used: Mask, reasons: dict[str, Mask]
    ) -> Readings:
        """The readings in a group of columns. Marks the rows that gave some."""
        (time, later, sound), columns = times, [column for _, column in group]
        if self._by_row:
            rows, tags = self._by_row.tags(chunk, sound, columns[0])
            unread = sound & (np.bincount(rows, minlength=len(sound)) == 0)
            reasons[_OF_OTHER_TAGS] = unread & reasons.get(_OF_OTHER_TAGS, True)
            values = self._grid(chunk, columns, rows, tags[:, None]).ravel()
        else:
            rows = np.flatnonzero(sound)
            grid = np.broadcast_to(np.array([tag for tag, _ in group], np.int32), (len(rows), len(columns)))
            values, tags = self._grid(chunk, columns, rows, grid).ravel(), grid.ravel()
        each = len(columns)
        readings = Readings.of(tags, np.repeat(time[rows], each), values)
        repeated = np.repeat(later[rows], each) if later.any() else None
        if np.isfinite(values).all():
            used[rows] = True
            self._summary.good += len(values)
        else:
            filled, bad = ~np.isnan(values), np.isinf(values)
            used[rows[filled.reshape(-1, each).any(axis=1)]] = True
            self._count_bad(chunk, columns, rows, bad)
            self._summary.good += int(filled.sum() - bad.sum())
            readings = Readings.of(tags, readings.time, np.where(bad, np.nan, values), bad)[filled]
            repeated = None if repeated is None else repeated[filled]
        if repeated is None:
            return readings
        self._autumn.hold(readings[repeated > 0], repeated[repeated > 0])
        return readings[repeated == 0]

    def _grid(
        self, chunk: Chunk, columns: Sequence[Column], rows: NDArray[np.intp], tags: NDArray[np.int32]
    ) -> NDArray[np.float64]:
        """The values in these rows and columns, whose tags are `tags`."""
        whole = len(rows) == len(chunk.rows) and bool((np.diff(rows) == 1).all())
        cells = chunk.cells if whole else chunk.cells[rows]
        grid = np.empty((len(rows), len(columns)))
        texts: dict[int, pl.Series] = {}
        for place, column in enumerate(columns):
            series = cells.get_column(str(column.index))
            if series.dtype == pl.String:
                texts[place] = series
            else:
                grid[:, place] = numbers_of(series)
        if texts and len(rows):
            joined = pl.concat(texts.values(), rechunk=True)
            try:
                grid[:, list(texts)] = (
                    self._values.read(joined, tags[:, list(texts)].T.ravel()).reshape(len(texts), -1).T
                )
            except TwoWays as doubt:
                at = doubt.args[0]
                raise InputError(
                    f'{self.source.place(chunk.rows[rows[at % len(rows)]])}: "{joined[at]}" is ambiguous: nothing in '
                    "the file tells a decimal mark from a thousands separator; write history: {decimal: point} or "
                    "history: {decimal: comma} in the plant file"
                ) from None
        bad = {
            index: self._qualities[index].bad(cells[str(index)])
            for index in {c.quality for c in columns}
            if index is not None
        }
        for place, column in enumerate(columns):
            if column.quality is not None:
                grid[bad[column.quality], place] = ERROR
        return grid

    def _check_unread(
        self, chunk: Chunk, clock: Clock, cells: pl.Series, rows: NDArray[np.intp], order: DateOrder | None
    ) -> None:
        """Rows without a time are left out, unless they show that the other rows may be misread."""
        unread = cells.gather(rows).cast(pl.String)
        for other in ORDERS[:2]:
            if other != order and (known := parse_times(unread, other, self._zone).known).any():
                place, example = self.source.place(chunk.rows[rows[known][0]]), unread[int(known.argmax())]
                if order is None:
                    raise OpenOrder(place, example, ORDERS[:2]).question()
                raise InputError(
                    f'{place}: "{example}" is {other}, but the dates are read {order}; correct '
                    "history: {date_order: ...} or, if the file mixes both, export it again with ISO dates"
                )
        header = self.source.head[self._header.main_row]
        if clock.column < len(header) and header[clock.column]:
            again = chunk[clock.column].gather(rows).cast(pl.String).str.strip_chars() == header[clock.column]
            for row in rows[again.fill_null(False).to_numpy()].tolist():
                if any(
                    (chunk[c.index][row] or "").strip() not in ("", *header[c.index : c.index + 1])
                    for c in self._columns
                    if chunk[c.index].dtype == pl.String
                ):
                    raise InputError(
                        f"{self.source.place(chunk.rows[row])}: a second header with other columns; "
                        "save each table in a file of its own"
                    )

    def _count_bad(self, chunk: Chunk, columns: Sequence[Column], rows: NDArray[np.intp], bad: Mask) -> None:
        tally = self._summary.bad
        if bad.any() and not tally.count:
            place, which = divmod(int(bad.argmax()), len(columns))
            row, column = int(rows[place]), columns[which]
            quality = "" if column.quality is None else f' of quality "{chunk[column.quality][row]}"'
            tally.first = f'{self.source.place(chunk.rows[row])}, "{str(chunk[column.index][row] or "")[:60]}"{quality}'
        tally.count += int(bad.sum())

    def _account(self, chunk: Chunk, used: Mask, reasons: dict[str, Mask]) -> None:
        """Count each row once. Blank rows are not counted."""
        self._rows_used += int(used.sum())
        self._summary.used += int(used.sum())
        self._summary.rows += int(used.sum())
        if used.all():
            return
        filled = pl.any_horizontal(pl.all().cast(pl.String).str.strip_chars() != "").fill_null(False)
        left = ~used
        left[~used] = chunk.cells.filter(~used).select(filled).to_series().to_numpy()
        self._summary.rows += int(left.sum())
        shown = [self._layout.tag_column, *self._keys.varying]
        for reason, rows in (reasons | {"with no value": ~used}).items():
            if (rows := rows & left).any():
                row = int(rows.argmax())
                naming = shown if reason == _OF_OTHER_TAGS else []
                column = next((each for each in naming if each is not None), self._clocks[0].column)
                first = f'{self.source.place(chunk.rows[row])}, "{str(chunk[column][row] or "")[:60]}"'
                self._summary.leave_out(reason, int(rows.sum()), first)
                left &= ~rows
                if reason == _OF_OTHER_TAGS:
                    self._rows_used += int(rows.sum())  # they are sound, if of no use
                else:
                    self._rows_lost += self._count_with_numbers(chunk, rows)

    def _count_with_numbers(self, chunk: Chunk, rows: Mask) -> int:
        """How many of these rows hold a number, which titles, remarks and repeated headers do not."""
        cells = (pl.col(str(column.index)).cast(pl.String) for column in self._columns[:20])
        holds = pl.any_horizontal(cell.str.contains(r"^\s*[-+]?[0-9]") for cell in cells)
        return int(chunk.cells.filter(rows).select(holds.sum()).item())

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from pumpwarden.errors import InputError
from pumpwarden.telemetry.history.times import parse_times
from tests.telemetry.history.reading import EPOCH

HELSINKI = "Europe/Helsinki"


def table(*times, header="time"):
    return f"{header}\tflow\n" + "".join(f"{time}\t{row}\n" for row, time in enumerate(times))


# 18:30 in Helsinki on 14 March 2026 is 16:30 UTC: `date -u -d "2026-03-14 16:30" +%s` gives 1773505800.
@pytest.mark.parametrize(
    "cell",
    [
        *("2026-03-14T16:30:00Z", "2026-03-14 22:00+05:30", "2026-03-14T11:30:00.000-0500", "2026-03-14 18:30"),
        *("2026/3/14 18:30:00", "14/03/2026 18:30", "3/14/2026 6:30:00 PM", "14.03.26 18:30:00,000", "14.3.2026 18.30"),
        *("14-Mar-26 18:30:00", "14 März 2026 18:30", "March 14th, 2026 at 6:30 p.m.", "14MAR2026:18:30:00"),
        *(
            "Sat, 14 Mar 2026 16:30:00 GMT",
            "Sat Mar 14 18:30:00 2026",
            "2026-03-14 18:30:00 EET",
            "2026年3月14日 18:30",
        ),
        *("20260314T163000Z", "20260314183000", "202603141830", "3/14/2026\u202f6:30\u202fPM"),
        *("1773505800", "1773505800000", "1773505800000000", "1773505800000000000", "1773505800,0", "1.7735058e9"),
        *("46095.7708333333", "46095,77083", "2026-03-14T18:30:00+02:00[Europe/Helsinki]"),
    ],
)
def test_each_spelling_gives_the_same_instant(folder, cell):
    assert folder.times(table(cell), zone=HELSINKI) == ["2026-03-14 16:30:00"]


def test_midnight_and_noon(folder):
    cells = ("3/14/2026 12:00 AM", "3/14/2026 12:00 PM", "3/14/2026 24:00", "3/16/2026")
    assert [time[8:13] for time in folder.times(table(*cells))] == ["14 00", "14 12", "15 00", "16 00"]


def test_the_header_or_an_option_overrides_the_sites_zone(folder):
    by_header = folder.times(table("2026-03-14 16:30", header="Time (UTC)"), zone=HELSINKI)
    assert (
        by_header == folder.times(table("2026-03-14 16:30"), zone=HELSINKI, timezone="UTC") == ["2026-03-14 16:30:00"]
    )


def test_an_ambiguous_date_names_the_option_that_settles_it(folder):
    text = table("03/04/2026 06:00", "03/04/2026 06:01")
    with pytest.raises(
        InputError, match=r'1.csv:2: .*"03/04/2026 06:00" is ambiguous.*history: \{date_order: day-first'
    ):
        folder.read(text)
    assert folder.times(text, date_order="day-first")[0] == "2026-04-03 06:00:00"
    assert folder.times(text, date_order="month-first")[0] == "2026-03-04 06:00:00"


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["03/04/2026 06:00"] * 200 + ["13/04/2026 06:00"], "2026-04-03"),
        (["03/04/2026 23:45", "04/04/2026 00:00"], "2026-04-03"),
        (["03/04/2026 23:45", "03/05/2026 00:00"], "2026-03-04"),
        (["26-03-14 23:45", "26-03-15 00:00"], "2026-03-14"),
        (["01.04.98 11:02:52"], "1998-04-01"),
        (["03/03/2026 06:00"], "2026-03-03"),
    ],
)
def test_the_date_order_is_proven_by_the_whole_file(folder, small_chunks, cells, first):
    assert folder.times(table(*cells), lenient=True)[0][:10] == first


def test_another_file_settles_the_date_order(folder):
    assert folder.times(table("03/04/2026 06:00"), table("13/04/2026 06:00"))[0] == "2026-04-03 06:00:00"


def test_dates_in_both_orders_are_refused(folder):
    with pytest.raises(InputError, match=r':3: "04/14/2026 06:00" is month-first, but the dates are read day-first'):
        folder.read(table("13/04/2026 06:00", "04/14/2026 06:00"))


def test_rows_without_a_true_time_are_counted(folder):
    cells = ("2026-02-30 01:00", "2026-03-29 02:59", "2026-03-29 03:30", "1899-12-30 00:00", "", "2026-03-29 04:00")
    assert folder.times(table(*cells), zone=HELSINKI, lenient=True) == ["2026-03-29 00:59:00", "2026-03-29 01:00:00"]
    assert "Used 2 of 6 rows" in folder.summary
    assert 'Left out 3 rows with no readable time (first at 1.csv:2, "2026-02-30 01:00")' in folder.summary
    assert "Left out 1 row at a time that the clocks skipped in Europe/Helsinki" in folder.summary


@pytest.mark.parametrize("minutes", [5, 60])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "by the wall clock", "by tag", "each row twice"])
@pytest.mark.parametrize("shape", ["wide", "long"])
def test_both_runs_of_the_autumn_hour_are_kept(folder, small_chunks, minutes, order, shape):
    instants = [datetime(2026, 10, 24, 22, tzinfo=UTC) + timedelta(minutes=m) for m in range(0, 360, minutes)]
    walls = [f"{instant.astimezone(ZoneInfo(HELSINKI)):%Y-%m-%d %H:%M}" for instant in instants]
    if shape == "wide":
        header, rows = "time,flow,head", [(wall, n, 7) for n, wall in enumerate(walls)]
    else:
        header, rows = (
            "time,tag,value",
            [(w, *pair) for n, w in enumerate(walls) for pair in (("flow", n), ("head", 7))],
        )
    rows = {
        "oldest first": rows,
        "newest first": rows[::-1],
        "by the wall clock": sorted(rows, key=lambda row: row[0]),
        "by tag": sorted(rows, key=lambda row: row[1]),
        "each row twice": [row for row in rows for _ in range(2)],
    }[order]
    read = folder.read("\n".join([header, *(",".join(map(str, row)) for row in rows)]), zone=HELSINKI)
    assert read == [(str(t)[:19], *pair) for n, t in enumerate(instants) for pair in (("flow", n), ("head", 7))]


def test_a_file_that_starts_in_the_second_run_is_placed_there(folder):
    read = folder.times(table("2026-10-25 03:30", "2026-10-25 04:00"), zone=HELSINKI)
    assert read == ["2026-10-25 01:30:00", "2026-10-25 02:00:00"]


@pytest.mark.parametrize(
    ("form", "order"),
    [
        ("%Y-%m-%dT%H:%M:%S+00:00", None),
        ("%Y-%m-%d %H:%M:%S.%f", None),
        ("%d/%m/%Y %H:%M", "day-first"),
        ("%m/%d/%y %I:%M:%S %p", "month-first"),
        ("%d-%b-%Y %H:%M:%S", None),
    ],
)
def test_times_and_their_damaged_copies_agree_with_strptime(form, order):
    chance = random.Random(4)
    cells = [(EPOCH + timedelta(seconds=chance.uniform(0, 3e9))).strftime(form) for _ in range(1500)]
    for row in range(500, 1500):
        at = chance.choice([at for at, letter in enumerate(cells[row]) if letter.isdigit() and at < 19])
        cells[row] = cells[row][:at] + chance.choice("0123456789x") + cells[row][at + 1 :]
    times = parse_times(pl.Series(cells), order, ZoneInfo("UTC"))
    for cell, time, known in zip(cells, times.time.tolist(), times.known, strict=True):
        try:
            expected = datetime.strptime(cell, form).replace(tzinfo=UTC)
        except ValueError:
            assert not known or ":60" in cell or " 24:00" in cell or "%p" in form, cell
        else:
            if "%y" not in form or expected.year > 1969:
                assert known == (1970 <= expected.year < 2200), cell
                assert not known or EPOCH + timedelta(microseconds=time) == expected, cell


def test_an_empty_row_in_the_autumn_hour_is_no_reading(folder):
    assert folder.values("time,flow\n2026-10-25 02:30,1\n2026-10-25 03:30,\n", zone=HELSINKI) == [1]

from datetime import date, datetime, time

import openpyxl
import polars as pl
import pytest

from pumpwarden.errors import InputError
from pumpwarden.telemetry.history import sources
from tests.telemetry.history.reading import tag

A, B = "2026-03-14 06:00:00", "2026-03-14 06:01:00"
EXPECTED = [(A, "flow", 1200.5), (A, "head", 40), (B, "flow", 301.25), (B, "head", 39.5)]
TAGS = [tag("flow", "m3/h"), tag("head", "m")]
ROWS = f"{A},1200.5,40\n{B},301.25,39.5\n"
CLEAN = "time,flow,head\n" + ROWS


def long(header, row):
    return header + "\n" + "".join(row.format(time=t, tag=name, value=value) + "\n" for t, name, value in EXPECTED)


FORMS = {
    "clean": CLEAN,
    "no last line end": CLEAN.strip(),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "padded by a power cut": CLEAN + "\0" * 500,
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal commas": f"Zeit;flow;head\n{A};1.200,5;40\n{B};301,25;39,5\n",
    "thousands commas": f'time, flow, head\n{A}, "1,200.5", 40\n{B}, 301.25, 39.5\n',
    "titles": "North works, pump report\n\n" + CLEAN,
    "export details": f"Site,North\nStart time,{A}\nEnd time,{B}\nInterval,60\n\n" + CLEAN,
    "padded export details": f"Site,North,\nStart time,{A},\nUnit,kW,\n,,\n" + CLEAN,
    "export details with a time first": f"Report,North\n{A},exported\n" + CLEAN,
    "name, tag and unit rows": "Name,Discharge,Lift\nTag,flow,head\nUnit,m³/h,m\n" + ROWS,
    "unit row after a blank": "time,flow,head\n\n,[m3/h],[m]\n" + ROWS,
    "units in brackets": "time, Flow (m3/h) ,HEAD [m]\n" + ROWS,
    "units in cells": f"time,flow,head\n{A},1200.5 m3/h,40 m\n{B},301.25 m3/h,39.5m\n",
    "unnamed time column": ",flow,head\n" + ROWS,
    "time last": f"head,flow,when\n40,1200.5,{A}\n39.5,301.25,{B}\n",
    "start and end": f"End Time,Start Time,flow,head\n{B},{A},1200.5,40\n2026-03-14 06:02:00,{B},301.25,39.5\n",
    "date and time apart": "Date,Time,flow,head\n14.03.2026,06:00,1200.5,40\n14.03.2026,6:01:00 AM,301.25,39.5\n",
    "a time for each column": f"time,flow,time,head\n{A},1200.5,{B},39.5\n{B},301.25,{A},40\n",
    "running hours beside the time": f"Runtime,time,flow,head\n45000,{A},1200.5,40\n45001,{B},301.25,39.5\n",
    "header repeated": CLEAN + CLEAN,
    "total row": CLEAN + "\n,,\nTotal,1501.75,79.5\n",
    "comments with quotes and line ends": f'time,note,flow,head\n{A},"a,\nb",1200.5,40\n{B},5" pipe,301.25,39.5\n',
    "stray quotes on two lines": f'time,note,flow,head\n{A},6" pipe,1200.5,40\n{B},5" pipe,301.25,39.5\n',
    "long": long("Tag,Timestamp,Value", "{tag},{time},{value}"),
    "long with units": long("DateTime,TagName,Value,Units", "{time},{tag},{value},"),
    "long in another language": long("Mittaus,Hetki,Arvo", "{tag},{time},{value}"),
    "Wonderware": long("DateTime,TagName,Value,vValue,Quality,QualityDetail", "{time},{tag},{value},{value},0,192"),
    "WinCC": long('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"', '"{tag}";"{time}";{value};1;46095250000,1')
    + f'"$RT_OFF$";"{B}";0;2;46095250694,4\n"$RT_COUNT$";6;;;\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_readings_of_the_clean_file(folder, form):
    assert folder.read(FORMS[form], tags=TAGS) == EXPECTED


def test_export_details_above_two_columns_are_not_readings(folder):
    text = f"Tag,flow\nStart time,{A}\nEnd time,{B}\nValue,Timestamp\n3,{B}\n"
    assert folder.read(text, tags=["value"]) == [(B, "value", 3)]


def test_a_pump_name_above_its_signals_is_part_of_their_names(folder):
    text = f",P-1,,P-2,\ntime,flow,head,flow,head\n{A},1,2,3,4\n"
    assert folder.values(text, tags=["P-2/head", "P-1/flow"]) == [4, 1]
    with pytest.raises(InputError, match=r'columns 2 .* and 4 .* both fit the tag "flow"'):
        folder.read(text)


def test_one_column_serves_several_tags(folder):
    tags = [tag("a", "", "flow"), tag("b", "", "flow (m3/h)")]
    assert folder.values(CLEAN, tags=tags) == folder.values(FORMS["long"], tags=tags) == [1200.5] * 2 + [301.25] * 2


@pytest.mark.parametrize(("name", "header"), [("Flow (A)", "Flow (B)"), ("T[2]", "T"), ("P1.1", "P11"), ("q", "Q")])
def test_a_similar_column_is_not_taken_for_a_tag(folder, name, header):
    folder.read(f"time,{header}\n{A},1\n", tags=[name, header])
    assert folder.reader.missing == [name]


def test_a_missing_tag_is_reported_with_the_nearest_name(folder):
    folder.read(CLEAN, tags=["flow", "heat"])
    assert folder.summary.endswith('Never found tag "heat"; the nearest name in the files is "head".')


def test_without_a_plant_every_name_is_listed(folder):
    assert len(folder.read(FORMS["start and end"], long("tag,time,value", "x{tag},{time},{value}"), tags=None)) == 8
    assert folder.reader.names == ["flow", "head", "xflow", "xhead"]


@pytest.mark.parametrize(
    "text",
    [
        "time,flow (l/s),head\n" + ROWS,
        "time,flow,head\n,l/s,m\n" + ROWS,
        f"tag,time,value,unit\nhead,{A},1,m\nflow,{A},1,l/s\n",
        f"tag,time,value\nflow [l/s],{A},1\n",
    ],
)
def test_a_unit_that_contradicts_the_plant_file_is_refused(folder, text):
    with pytest.raises(InputError, match='gives "flow" in l/s, but the plant file says m3/h'):
        folder.read(text, tags=TAGS)


@pytest.mark.parametrize(
    ("given", "planned"), [("bar", "barg"), ("m3/15 min", "m3/h"), ("mm/s", "mm/s pk"), ("°C", "C")]
)
def test_a_vague_or_unknown_unit_is_no_contradiction(folder, given, planned):
    assert folder.values(f"time,x ({given})\n{A},2\n", tags=[tag("x", planned)]) == [2]


def test_absolute_pressure_contradicts_gauge(folder):
    with pytest.raises(InputError, match="in bara"):
        folder.read(f"time,x (bara)\n{A},2\n", tags=[tag("x", "barg")])


@pytest.mark.parametrize(
    ("name", "page"), [("Förderhöhe", "cp1252"), ("Przepływ", "cp1250"), ("Расход", "cp1251"), ("流量", "gbk")]
)
def test_the_code_page_is_the_one_that_spells_the_tags(folder, name, page):
    assert folder.values(f"time,{name}\n{A},2\n".encode(page), tags=[name]) == [2]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


SHEET = [[None, "Title"], [], [None, "time", "flow", "head"], [None, None, "m3/h", "m"]]
SHEET += [[None, datetime.fromisoformat(A), 1200.5, 40], [None, datetime.fromisoformat(B), "301,25", 39.5]]


def test_the_sheet_is_found_by_its_headers(folder):
    book = workbook(folder.path, notes=[["Made by", "PI"], ["Rows", 2]], other=[["time", "x"], [A, 1]], data=SHEET)
    assert folder.read(book, tags=TAGS) == EXPECTED


def test_sheets_may_divide_the_period_but_not_share_it(folder):
    later = [["date", "time", "flow"], [date(2026, 3, 15), time(0, 0), 1.234], [date(2026, 3, 15), time(7, 0), "1,5"]]
    read = folder.read(workbook(folder.path, march=SHEET, later=later))
    assert read == [*EXPECTED, ("2026-03-15 00:00:00", "flow", 1.234), ("2026-03-15 07:00:00", "flow", 1.5)]
    book = workbook(folder.path, raw=SHEET, means=[["time", "flow"], [A, 1], [B, 2]])
    with pytest.raises(InputError, match=r"\[raw\] and .*\[means\] both have .* history: \{sheet"):
        folder.read(book)
    assert folder.read(book, sheet="raw") == EXPECTED
    with pytest.raises(InputError, match='did you mean "raw"'):
        folder.read(book, sheet="row")


@pytest.mark.parametrize("times", [pl.Datetime("ns"), pl.Datetime("ms", "UTC"), pl.String, pl.Int64])
def test_parquet_gives_the_same_readings_wide_or_long(folder, times):
    wide = pl.read_csv(CLEAN.encode(), try_parse_dates=True).with_columns(pl.col("time").cast(times))
    wide.with_columns(nested=pl.lit([1])).write_parquet(folder.path / "wide[1].parquet")
    wide.unpivot(index="time").with_columns(pl.col("variable").cast(pl.Categorical)).write_parquet(folder.path / "long")
    assert folder.read(folder.path / "wide[1].parquet") == folder.read(folder.path / "long") == EXPECTED


def test_thousands_of_columns_are_read(folder):
    names = [f"P-{number}/flow" for number in range(3000)]
    text = f"time,{','.join(names)}\n{A},{','.join(map(str, range(3000)))}\n"
    assert folder.values(text, tags=names[::-1]) == list(range(3000))[::-1]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("", "no rows of data"),
        ("time,flow,head\n", "no rows of data"),
        (ROWS, "found no header"),
        ("seconds,flow\n0,1\n1,2\n", "found no header with a column of times"),
        (f"time,flux,lift\n{A},1,2\n", 'none of the plant\'s tags .*"flux"'),
        (f"time,flow\n{A},Bad Input\n", 'Every value is error text.*:2, "Bad Input"'),
        (f"time,flow,head\n{A},1,5,40,0\n", "1 row with more cells than the header"),
        (CLEAN + f"time,head,flow\n{B},1,2\n", ":4: a second header with other columns"),
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x01\x02\x03\x04", "not a text file"),
        (b"PK\x03\x04 cut off", "cannot be read as a workbook"),
        (b"PAR1 cut off", "cannot be read as Parquet"),
        ("a," * 50_001, "50,002 columns, and the limit is 50,000"),
    ],
    ids=lambda given: repr(given)[:30],
)
def test_an_unusable_file_is_refused_with_the_cause(folder, file, message):
    with pytest.raises(InputError, match=message):
        folder.read(file)


def test_an_endless_line_is_refused(folder, monkeypatch):
    monkeypatch.setattr(sources, "MAX_LINE", 1000)
    with pytest.raises(InputError, match="longer than the limit of 1,000"):
        folder.read(CLEAN + "9" * 2000)


def test_a_time_column_beyond_the_headers_end_is_read(folder):
    assert folder.read(f"flow,head\n1200.5,40,{A}\n301.25,39.5,{B}\n") == EXPECTED


def test_options_name_the_columns_of_a_long_file(folder):
    text = "a,b,c,d\n" + "".join(f"1773468000,{name},0,{value}\n" for _, name, value in EXPECTED[:2])
    with pytest.raises(InputError, match="value_column"):
        folder.read(text)
    assert folder.read(text, time_column="a", tag_column="b", value_column="d") == EXPECTED[:2]


def test_without_a_plant_files_share_their_names(folder):
    assert folder.read(CLEAN, FORMS["long"], FORMS["titles"], tags=None) == EXPECTED


def test_a_tag_may_carry_a_unit_that_the_header_lacks(folder):
    assert folder.values(f"time,flow,price\n{A},1,2\n", tags=["flow (m3/h)", "price (EUR/kWh)"]) == [1, 2]

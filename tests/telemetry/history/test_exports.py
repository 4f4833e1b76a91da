"""Exports in the shapes of well-known loggers and historians. The names and values are made up."""

import io
import zipfile

import pytest

from pumpwarden.errors import InputError
from pumpwarden.plant.load import load_plant
from tests.telemetry.history.reading import tag

A, B, C = (f"2026-03-14 06:0{minute}:00" for minute in range(3))
RANGE = "2026-03-01 00:00:00,2026-03-31 00:00:00"
FLOW = [(A, "flow", 80), (B, "flow", 81), (C, "flow", 82)]


def rows(header, row, **more):
    lines = (row.format(time=time, clock=time[11:], value=value, **more) for time, _, value in FLOW)
    return "\n".join([header, *lines]) + "\n"


CLOCKS = {
    "a query's range": rows("_start,_stop,_time,flow", RANGE + ",{time},{value}"),
    "a constant date first": rows("Spud date,Depth,Logged,flow", "2019-05-02 09:30:00,412.5,{time},{value}"),
    "a constant time between values": rows("At,rpm,Job start time,flow", "{time},1480,2026-03-14 05:00:00,{value}"),
    "a date and a time beside a constant": rows("Printed,Date,Time,flow", C + ",2026-03-14,{clock},{value}"),
    "a constant time of day": rows("Date,Start,Time,flow", "2026-03-14,05:00:00,{clock},{value}"),
    "the time of insertion first": rows("Insert time,Sample time,flow", "2026-03-15 {clock},{time},{value}"),
    "a logger's line about itself": rows(
        '"TOA5","North","CR300","77","CR300.Std.10","CPU:a.CR300","12","Table"\n"TIMESTAMP","RECORD","flow"\n'
        '"TS","RN","m^3/h"\n"","","Avg"',
        '"{time}",7,{value}',
    ),
}


@pytest.mark.parametrize("form", CLOCKS)
def test_the_clock_is_the_column_that_advances_with_the_rows(folder, form):
    assert folder.read(CLOCKS[form], tags=["flow"]) == FLOW
    assert [row for row in folder.read(CLOCKS[form], tags=None) if row[1] == "flow"] == FLOW


@pytest.mark.parametrize(
    ("text", "hours", "said"),
    [
        (rows('#,"Date Time, GMT-05:00",flow', "1,{time},{value}"), 11, "UTC-05:00, as the file says"),
        (rows("Time (UTC+2),flow", "{time},{value}"), 4, "UTC+02:00, as the file says"),
        (rows("Time [Asia/Tokyo],flow", "{time},{value}"), 21, "Asia/Tokyo, as the file says"),
        (rows("Time zone:,America/New_York\n\ntime,flow", "{time},{value}"), 10, "America/New_York, as"),
        (rows("Time zone,(UTC+01:00) Amsterdam\n\ntime,flow", "{time},{value}"), 5, "Europe/Berlin"),
        (rows("Zeit (MEZ),flow", "{time},{value}"), 5, "Europe/Berlin"),
        (rows("time,flow", "{time},{value}"), 5, "(in Europe/Berlin)"),
    ],
)
def test_a_zone_that_the_file_states_is_used_and_said(folder, text, hours, said):
    assert folder.times(text, zone="Europe/Berlin")[0].endswith(f" {hours:02}:00:00")
    assert said in folder.summary


@pytest.mark.parametrize("text", [rows("Time (CDT),flow", "{time},{value}"), rows("time,flow", "{time} (CDT),{value}")])
def test_another_zones_short_name_asks_which_zone_it_is(folder, text):
    with pytest.raises(InputError, match=r'in "CDT", which is not the site.*history: \{timezone'):
        folder.read(text)
    assert folder.times(text, timezone="America/Chicago")[0] == "2026-03-14 11:00:00"


@pytest.mark.parametrize(
    "date", ["3/14 {clock}", "14.03. {clock}", "Mar 14 {clock}", "14-Mar {clock}", "03/14,{clock}"]
)
def test_a_date_without_a_year_is_refused_for_that(folder, date):
    with pytest.raises(InputError, match=r"1.csv:2: the date in .* has no year"):
        folder.read(rows("Date," + "Time," * ("," in date) + "flow", date + ",{value}"))


def readings_with(header, row, good, bad):
    flags = [good, good, bad, good]
    lines = (
        row.format(time=f"2026-03-14 06:0{n}:00", value=0 if flag == bad else 80, flag=flag)
        for n, flag in enumerate(flags)
    )
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        ("tagpath,t_stamp,intvalue,floatvalue,dataintegrity", "flow,{time},,{value},{flag}", "192", "404"),
        ("TagName,TimeStr,Value,IQuality", "flow,{time},{value},{flag}", "3", "0"),
        ("Tagname,Time,Value,Status", "flow,{time},{value},{flag}", " ", "E"),
        ("Tag,Time,Value,Zustand", "flow,{time},{value},{flag}", "192", "24"),
        ("Tag,Time,Value,Etat", "flow,{time},{value},{flag}", "Good", "Bad"),
        ("Time,flow,Sts_00,head,Sts_01", "{time},{value},{flag},,", "", "U"),
        ("Time,FlowQuality,head,flow", "{time},{flag},,{value}", "192", "0"),
        ("Time,flow,head,Quality flow", "{time},{value},,{flag}", "OK", "Fail"),
    ],
)
def test_a_zero_of_bad_quality_is_no_good_zero_and_the_column_is_named(folder, header, row, good, bad):
    assert folder.values(readings_with(header, row, good, bad)) == [80, 80, "bad", 80]
    assert "qualities are from" in folder.summary


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        ("Tag,Time,Value,Kenn", "flow,{time},{value},{flag}", "7", "K"),
        ("Time,flow,Kenn", "{time},{value},{flag}", "192", "8"),
        ("Time,flow,Kenn", "{time},{value},{flag}", "G", "B"),
    ],
)
def test_a_column_that_only_looks_like_a_quality_stops_and_names_the_option(folder, header, row, good, bad):
    text = readings_with(header, row, good, bad)
    with pytest.raises(InputError, match=r'"Kenn" looks like a quality.*quality_column: "Kenn"'):
        folder.read(text)
    assert folder.values(text, quality_column="Kenn", good_quality=good) == [80, 80, "bad", 80]
    assert folder.values(text, quality_column="none") == [80, 80, 0, 80]


@pytest.mark.parametrize("unused", ["", "NULL", "0"])
def test_values_in_a_column_for_each_type_are_all_read(folder, unused):
    text = "key,ts,bool_v,str_v,long_v,dbl_v\n" + f"flow,{A},_,_,_,80.5\nrpm,{A},_,_,1480,_\n".replace("_", unused)
    text += f"run,{A},true,,,\nmode,{A},,Off,,\n"
    assert folder.values(text, tags=["flow", "rpm", "run", "mode"]) == [80.5, 1480, 1, 0]


@pytest.mark.parametrize(
    "table",
    [
        ";Date,Time,Millitm,TagIndex,Value,Status\n"
        "03/14/2026,06:00:00,250,  1,  80.5, \n03/14/2026,06:00:00,750,  0,  9.0, \n",
        ";Date,Time,Millitm,Marker,1,Sts_01,0,Sts_00\n"
        "03/14/2026,06:00:00,250,B,80.5,,,\n03/14/2026,06:00:00,750,,,,9.0,\n",
    ],
)
def test_names_in_an_index_above_the_table_and_milliseconds_apart(folder, table):
    text = ";Tagname,TTagIndex,TagType\nPLC\\kw,  0,2\nPLC\\q,  1,2\n" + table
    expected = [(f"{A}.250000", "PLC\\q", 80.5), (f"{A}.750000", "PLC\\kw", 9)]
    assert folder.read(text, tags=["PLC\\q", "PLC\\kw"]) == expected
    assert [row for row in folder.read(text, tags=None) if row[1] != "Marker"] == expected


def test_a_unit_in_each_cell_is_converted_cell_by_cell(folder):
    text = f"time,power,temp,p\n{A},950 W,68 °F,800 mbar\n{B},1.25 kW,21 °C,1.5 bar\n{C},0.002 MW,22,200 kPa\n"
    values = folder.values(text, tags=[tag("power", "kW"), tag("temp", "degC"), tag("p", "barg")])
    assert values == pytest.approx([0.95, 20, 0.8, 1.25, 21, 1.5, 2, 22, 2])
    assert folder.values(text, tags=None)[::3] == pytest.approx([950, 1250, 2000])
    with pytest.raises(InputError, match='gives "power" in W, but the plant file says A'):
        folder.read(text, tags=[tag("power", "A")])


@pytest.mark.parametrize(
    ("header", "planned"),
    [
        ("x (Mgal/d)", "gpm"),
        ("x [ML/D]", "l/s"),
        ("x (mWS)", "barg"),
        ("x (in/sec)", "mm/s"),
        ('"x, °F (S/N: 12)"', "degC"),
    ],
)
def test_a_local_spelling_in_a_header_contradicts_the_plant_file(folder, header, planned):
    with pytest.raises(InputError, match=f"but the plant file says {planned}"):
        folder.read(f"time,{header}\n{A},2\n", tags=[tag("x", planned)])


def test_a_unit_that_is_not_understood_is_mentioned(folder):
    assert folder.values(f"time,x (m3/shift),y (in/sec)\n{A},2,3\n", tags=[tag("x", "m3/h"), tag("y", "in/s pk")]) == [
        2,
        3,
    ]
    assert folder.summary.endswith('.\nDid not understand the unit "m3/shift" of "x", and took it for m3/h.')


def test_high_and_low_are_a_status_only_and_words_can_be_added(folder):
    text = f"time,run,flow\n{A},High,High\n{B},low,Low\n{C},Käy,80\n"
    assert folder.values(text, tags=["run", tag("flow", "m3/h")], on_words="käy") == [1, "bad", 0, "bad", 1, 80]


def zipped(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, "<x/>")
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "a PDF; .*pumpwarden trace"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a picture; .*pumpwarden trace"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0", "a picture"),
        (zipped("word/document.xml"), "a Word document|a workbook, a document"),
    ],
    ids=["PDF", "PNG", "JPEG", "Word"],
)
def test_another_kind_of_file_is_called_what_it_is_as_history_a_curve_or_a_plant_file(folder, data, words):
    (folder.path / "sheet").write_bytes(data)
    (folder.path / "plant.yaml").write_text("models: {m: {speed: 1480 rpm, curve: sheet}}\npumps: {P: {model: m}}")
    for read in (
        lambda: folder.read(data),
        *(lambda n=n: load_plant(folder.path / n) for n in ("plant.yaml", "sheet")),
    ):
        with pytest.raises(InputError, match=words):
            read()

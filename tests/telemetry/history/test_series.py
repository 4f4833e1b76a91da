"""Series are never merged unsaid, and a result that cannot be right is refused with the option that settles it."""

import contextlib
import random

import pytest

from pumpwarden.errors import InputError
from tests.telemetry.history.reading import tag

TABLES = 40  # for each seed
MINUTES = range(12)
FLOWS = {"east": 210, "west": 95}


def at(minute, second=0):
    return f"2026-03-14 06:{minute:02}:{second:02}"


def table(header, row, *, in_blocks=False, apart=0):
    """Two pumps, of which the second reports `apart` seconds after the first."""
    pairs = [(minute, pump) for minute in MINUTES for pump in FLOWS]
    lines = (
        row.format(time=at(minute, apart * (pump == "west")), pump=pump, value=FLOWS[pump] + minute)
        for minute, pump in (sorted(pairs, key=lambda pair: pair[1]) if in_blocks else pairs)
    )
    return "\n".join([header, *lines]) + "\n"


SHAPES = {
    "long": ("_time,_value,_field,_measurement,pump", "{time},{value},flow,works,{pump}"),
    "long, under any header": ("time,tag,value,Bereich", "{time},flow,{value},{pump}"),
    "wide": ("time,device,flow,note", "{time},{pump},{value},"),
    "wide, under any header": ("time,flow,Bereich", "{time},{value},{pump}"),
    "InfluxDB 1": ("name,tags,time,flow", "works,pump={pump},{time},{value}"),
}


@pytest.mark.parametrize("order", [{}, {"apart": 1}, {"in_blocks": True}, {"in_blocks": True, "apart": 30}], ids=str)
@pytest.mark.parametrize("shape", SHAPES)
def test_series_of_one_name_are_refused_together_and_each_can_be_named(folder, small_chunks, shape, order):
    text = table(*SHAPES[shape], **order)
    with pytest.raises(InputError, match=r'"flow" would mix series that differ in .* east and west.*"west/flow"'):
        folder.read(text, tags=["flow"])
    assert folder.values(text, tags=[tag("flow", "", "west/flow")]) == [95 + minute for minute in MINUTES]
    listed = [(name, value) for _, name, value in folder.read(text, tags=None) if name.endswith("flow")]
    assert sorted(listed) == [(f"{pump}/flow", flow + minute) for pump, flow in FLOWS.items() for minute in MINUTES]


def test_a_file_for_each_pump_is_not_merged_either(folder):
    files = [f"time,pump,flow\n{at(0, second)},{pump},{FLOWS[pump]}\n" for second, pump in enumerate(FLOWS)]
    with pytest.raises(InputError, match='differ in the column "pump"'):
        folder.read(*files, tags=["flow"])
    assert folder.values(*files, tags=["east/flow", "west/flow"]) == [210, 95]
    assert folder.values(*files, tags=[tag("flow", "", "west/flow")]) == [95]
    assert folder.values(*files, tags=["flow"], lenient=True) == [210, 95]


def test_numbered_pumps_and_two_keys(folder):
    rows = [(site, pump) for site in ("north", "south") for pump in (1, 2)]
    text = "time,site,pump_id,flow\n" + "".join(f"{at(0)},{site},{pump},{n}.5\n" for n, (site, pump) in enumerate(rows))
    assert folder.values(text, tags=["south/1/flow"]) == [2.5]
    with pytest.raises(InputError, match='column: "south/2/flow"'):
        folder.read(text, tags=["south/flow"])


@pytest.mark.parametrize(
    "cell", [lambda n: "auto" if n % 8 < 5 else "hand", lambda n: ("day", "night")[n % 2], lambda n: f"remark {n}"]
)
@pytest.mark.parametrize(("header", "row"), [("time,x,flow", "{},{},5"), ("time,x,tag,value", "{},{},flow,5")])
def test_a_mode_a_shift_or_a_remark_is_no_key(folder, header, row, cell):
    text = "\n".join([header, *(row.format(at(n), cell(n)) for n in range(24))]) + "\n"
    assert folder.values(text, tags=["flow"]) == [5] * 24


def test_series_columns_name_a_key_that_cannot_be_seen(folder):
    text = table("time,flow,x", "{time},{value},{pump}", apart=30)
    assert folder.values(text, tags=["east/flow"], series_columns="x") == [210 + minute for minute in MINUTES]


def test_a_collapse_stops_and_says_what_was_taken_for_the_clock(folder):
    text = "Day,Counter,flow\n" + "".join(f"2026-03-14,{1773468000 + n},{n}.5\n" for n in range(10))
    with pytest.raises(InputError, match=r'9 of the 10 readings of "flow".* times are from "Day".*time_column'):
        folder.read(text)
    assert len(folder.read(text, time_column="Counter")) == 10
    assert folder.values(text, lenient=True) == [9.5]


def test_a_file_that_loses_most_of_its_rows_stops(folder):
    text = "time,flow\n" + "".join(f"{at(n) if n % 4 == 0 else ''},{n}\n" for n in range(12))
    with pytest.raises(InputError, match=r"only 3 of 12 rows with values can be used.*no readable time.*lenient"):
        folder.read(text)
    assert folder.values(text, lenient=True) == [0, 4, 8]


def test_the_summary_says_what_was_taken_for_what(folder):
    text = table("Logged,Point,Value,Unit,Quality,Asset", "{time},flow,{value},m3/h,Good,{pump}")
    folder.read(text, text, tags=["east/flow"], zone="Europe/Oslo")
    assert (
        '1.csv and 1 more: times are from "Logged" (in Europe/Oslo); tags are from "Point"; series are from "Asset"; '
        'values are from "Value"; units are from "Unit"; qualities are from "Quality".'
    ) in folder.summary


def annotated(host, minutes):
    """One table of InfluxDB's annotated CSV."""
    head = (
        "#group,false,true,true,false,false,true,true\n#datatype,long,dateTime,dateTime,dateTime,double,string,string\n"
        ",table,_start,_stop,_time,_value,_field,host\n"
    )
    return head + "".join(f",0,{at(0)},{at(59)},{at(minute)},{minute}.5,flow,{host}\n" for minute in minutes) + "\n"


def test_influxdbs_own_keys_count_and_its_range_is_never_the_clock(folder):
    assert folder.read(annotated("a", [7]), tags=["flow"]) == [(at(7), "flow", 7.5)]
    text = annotated("a", [1, 2]) + annotated("b", [30, 31])
    with pytest.raises(InputError, match='differ in the column "host"'):
        folder.read(text, tags=["flow"])
    assert folder.values(text, tags=["b/flow"]) == [30.5, 31.5]


def test_under_pump_numbers_that_take_turns_are_keys_and_states_are_not(folder):
    def text(*cells):
        return "time,pump,flow\n" + "".join(f"{at(n)},{cell},{n}.5\n" for n, cell in enumerate(cells))

    assert folder.values(text(*"121212"), tags=["2/flow"]) == [1.5, 3.5, 5.5]
    assert folder.values(text(*["1.1", "2.4"] * 3), tags=["2.4/flow"]) == [1.5, 3.5, 5.5]
    for states in ("010101", ["Auto", "Auto", "Hand", "Hand", "Auto", "Auto"]):
        assert len(folder.values(text(*states), tags=["flow"])) == 6


HEADERS = "time Date Time _start Millitm tag TagIndex value intvalue floatvalue unit quality Status pump host flow x"
CELLS = ["", "0", "1", "192", "2.5", "1,5", "950 W", "3 kW", "E", "Good", "High", "flow", "east", "west", "06:00", "é"]


@pytest.mark.parametrize("seed", range(4))
def test_no_table_trips_the_reader(folder, seed):
    chance, read = random.Random(seed), 0
    for _ in range(TABLES):
        headers = ["time", "flow", *chance.sample(HEADERS.split(), chance.randrange(6))]
        pools = [[at(n) for n in range(8)], *(chance.sample(CELLS, chance.randint(1, 3)) for _ in headers[1:])]
        columns = [[header, *chance.choices(pool, k=5)] for header, pool in zip(headers, pools, strict=True)]
        chance.shuffle(columns)
        text = "".join(";".join(row) + "\n" for row in zip(*columns, strict=True))
        with contextlib.suppress(InputError):
            read += bool(
                folder.read(text, tags=chance.choice([None, [tag("flow", "kW"), "east/flow"]]), lenient=seed % 2)
            )
    assert read > TABLES / 10

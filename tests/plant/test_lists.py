"""Pump lists, as spreadsheets save them."""

import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpwarden.errors import InputError
from pumpwarden.plant.address import web_address
from pumpwarden.plant.load import load_plant
from pumpwarden.plant.secrets import unset_secrets
from tests.plants import wired, write_plant

ROWS = [
    ["Pump", "Model", "Station", "Flow tag", "Flow unit", "Suction pressure tag", "Suction pressure unit",
     "motor.power"],
    ["P-11", "duty", "Süd", "FT2103.PV", "m³/h", "[plc]PT 1", "barg", "18.5 kW"],
    ["1.10", "duty", "Süd", "40001", "l/s", "", "barg", "55 kW"],
    ["P-13", "", "", "FT 9", "m3/h", "", "", ""],
]  # fmt: skip
CURVE = "speed: 2950 rpm\nflow (m3/h),head (m)\n0,50\n150,47.5\n300,40\n420,30.4\n"


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def plant_with(folder, text=None, *, include="pumps.csv", **sections):
    if text is not None:
        (folder / "pumps.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_plant(write_plant(folder, **{"pumps": {}, "defaults": {}, "include": include} | sections))


def tags_of(plant, pump):
    tags = {channel.column: plant.tags[channel.tag] for channel in plant.by_name[pump].channels}
    return {column: f"{tag.name} {tag.unit_name}".strip() for column, tag in tags.items()}


def assert_is_the_usual_list(plant):
    assert tags_of(plant, "P-11") == {"flow": "FT2103.PV m³/h", "suction_pressure": "[plc]PT 1 barg"}
    assert tags_of(plant, "1.10") == {"flow": "40001 l/s"}
    assert [pump.design.settings.motor.power for pump in plant.pumps] == [18500, 55000, None]
    assert [(pump.station, bool(pump.curve)) for pump in plant.pumps] == [("Süd", True), ("Süd", True), (None, False)]


@pytest.mark.parametrize(
    "saved",
    [
        as_text(ROWS).encode("utf-8-sig"),
        as_text(ROWS, ";").replace("18.5", "18,5").encode("cp1252"),
        as_text(ROWS, "\t").encode("utf-16"),
        as_text(
            [
                ["Pump", "list"],
                [],
                *ROWS[:2],
                [""] * 8,
                ROWS[0],
                *ROWS[2:],
                ["Total", *[""] * 6, "73.5 kW"],
                ["Drawn: 2024"],
            ]
        ).encode(),
        as_text([[header.upper().replace(" ", "_") for header in ROWS[0]], *ROWS[1:]]).encode(),
        as_text([["", *row[::-1]] for row in ROWS]).encode(),
    ],
    ids=["mark", "semicolons", "utf-16", "titles and totals", "capitals", "other order"],
)
def test_a_list_gives_the_same_plant_however_it_was_saved(tmp_path, saved):
    assert_is_the_usual_list(plant_with(tmp_path, saved))


def test_a_workbook_with_merged_cells_two_rows_of_headers_and_true_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Revision", 3])
    sheet = book.create_sheet("Pumps")
    sheet.append([])
    sheet.append([None, "Pump", "Model", "Station", "Flow", None, "Suction pressure", None, "Motor power", "Motor"])
    sheet.append([None, None, None, None, "Tag", "Unit", "Tag", "Unit", "kW", "efficiency"])
    sheet.append([None, *ROWS[1][:-1], 18.5, 0.94])
    sheet.append([None, "1.10", "duty", None, 40001, "l/s", None, "barg", 55])
    sheet.append([None, *ROWS[3]])
    for cells in ("B2:B3", "E2:F2", "D4:D5"):
        sheet.merge_cells(cells)
    book.save(tmp_path / "pumps.xlsx")
    (tmp_path / "~$pumps.xlsx").write_text("Excel's lock")
    plant = plant_with(tmp_path, include="*.xlsx")
    assert_is_the_usual_list(plant)
    assert plant.pumps[0].design.settings.motor.efficiency == pytest.approx(0.94)


def test_any_key_can_be_given_by_its_path(tmp_path):
    cells = {
        "pump": "P-1", "Suction.Loss.Head": "1.5 m", "suction loss flow (m3/h)": "360", "Backflow protection": "None",
        "vibration 1 tag": "", "vibration 1 unit": "mm/s", "Vibration 2 tag (mm/s)": "V2", "vibration 3 tag": "V3",
        "vibration 3 unit": "mm/s", "vibration 3 part": "Motor", "signals.flow.tag": "F", "flow unit": "m3/h",
        "flow valid": "[0, 360]", "rules.vibration": "off", "station": "east", "station.arrangement": "Series",
        "Station flow tag": "FT", "Station flow unit": "l/s",
    }  # fmt: skip
    plant = plant_with(tmp_path, as_text([cells, cells.values()]))
    [pump] = plant.pumps
    assert (pump.design.settings.suction.loss.head, pump.design.settings.suction.loss.flow) == pytest.approx((1.5, 0.1))
    assert (pump.design.settings.backflow_protection, plant.stations["east"].arrangement) == ("none", "series")
    assert tags_of(plant, "P-1") == {
        "station_flow": "FT l/s", "flow": "F m3/h", "vibration.0": "V2 mm/s", "motor_vibration.0": "V3 mm/s",
    }  # fmt: skip
    assert next(each for each in pump.channels if each.column == "flow").conversion.high == pytest.approx(0.1)
    assert plant.warnings == ()


def test_a_list_describes_a_wet_well_and_a_signal_of_the_users_own(tmp_path):
    text = (
        "pump,station,Station well diameter (m),station suction level tag (m),"
        "other.seal_level.tag,Other seal level unit\n"
        "A,lift,2,LT-1,LT-7,%\nB,lift,2,LT-1,,%\n"
    )
    plant = plant_with(tmp_path, text)
    assert plant.stations["lift"].well
    assert [sorted(tags_of(plant, pump).values()) for pump in "AB"] == [["LT-1 m", "LT-7 %"], ["LT-1 m"]]


def test_an_empty_cell_inherits_the_defaults_and_a_dash_takes_a_signal_away(tmp_path):
    text = "pump,flow tag,flow unit,vibration tag,vibration unit\nA,,,,\nB,,l/s,,in/s pk\nC,-,l/s,-,\nD,F,,V,\n"
    plant = plant_with(tmp_path, text, defaults={"signals": wired("flow", "vibration")})
    assert [list(tags_of(plant, pump).values()) for pump in "ABCD"] == [
        ["plant/A/flow m3/h", "plant/A/vibration mm/s"],
        ["plant/B/flow l/s", "plant/B/vibration in/s pk"],
        [],
        ["F m3/h", "V mm/s"],
    ]


def test_two_lists_and_the_plant_file_each_give_some_keys(tmp_path):
    (tmp_path / "signals.csv").write_text("pump,flow tag,flow unit,guessed\nA,FT-1,m3/h,flow\nB,FT-2,m3/h,\n")
    plant = plant_with(
        tmp_path,
        "pump,station,Location\nA,east,Hall 2\nB,east,Hall 2\n",
        include=["pumps.csv", "signals.csv"],
        pumps={"A": {"model": "duty"}},
        stations={"east": {"signals": {"flow": {"tag": "FT-0", "unit": "m3/h"}}}},
    )
    assert tags_of(plant, "A") == {"station_flow": "FT-0 m3/h", "flow": "FT-1 m3/h"}
    assert plant.by_name["A"].curve and plant.stations["east"].pumps == (0, 1)
    assert 'columns are not used: "Location"' in plant.warnings[0]
    assert "the signals of 1 of its pumps are guesses" in plant.warnings[1]
    assert web_address(plant.path).port == 8070
    assert list(unset_secrets(plant.path)) == []


def test_a_list_names_the_curve_files_of_its_models(tmp_path):
    (tmp_path / "lists").mkdir()
    (tmp_path / "lists/es.csv").write_text(CURVE)
    text = "pump,model,curve,model.min_flow\nA,ES 150,es.csv,90 m3/h\nB,ES 150,,\nC,,es.csv,\nD,Old one,,\n"
    (tmp_path / "lists/pumps.csv").write_text(text)
    plant = plant_with(tmp_path, include="lists/pumps.csv", models={})
    assert [pump.design.settings.model for pump in plant.pumps] == ["ES 150", "ES 150", "es", None]
    assert (plant.by_name["B"].design.speed, plant.by_name["B"].design.model.min_flow) == pytest.approx((2950, 0.025))
    assert 'no curve is given for "Old one"' in plant.warnings[0]
    assert 'no curve is given for "ES"' in plant_with(tmp_path, "pump,model\nA,ES\n", models={}).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pump,Flow tag,Flow unit\nA,x,m3/h\nB,y,kW\n", r'csv:3, column "Flow unit": .*"kW" is not a unit of flow'),
        ("pump,Flow tag\n\nA,x\n", r'csv:3, column "Flow tag": pumps.A.signals.flow.unit: is needed'),
        ("pump,Model\nA,dutty\n", r'csv:2, column "Model": .*did you mean "duty"'),
        ("pump,motor.power\nA,55\n", r'csv:2, column "motor.power": .*"55" has no unit'),
        ('pump,motor.power\nA,"1,100 kW"\n', r'csv:2, column "motor.power": "1,100 kW" can be read two ways'),
        ("pump,Flw tag\nA,x\n", r'csv:1, column "Flw tag": unknown header; did you mean "flow tag"'),
        ("pump,motor.kilowatts\nA,x\n", r'csv:1, column "motor.kilowatts": unknown header'),
        ("pump,Inlet pressure tag,Inlet pressure unit\nA,x,barg\n", r'column "Inlet pressure tag": unknown header'),
        ("pump,flow tag,Flow.Tag\nA,x,y\n", r'csv:1, column "Flow.Tag": says the same as "flow tag"'),
        ("pump\nA\nB\nA\n", r'csv:4, column "pump": "A" is also at .*csv:2'),
        ("pump,flow tag,flow unit\nA,x,l/s\n,y,l/s\n", r"csv:3: the row has no pump's name"),
        ("pump,motor.power\nA,18,5 kW\n", r"csv:2: the row has more cells than there are headers"),
        ("pump,flow tag\nA,#REF!\n", r'csv:2, column "flow tag": the spreadsheet has spoilt this cell'),
        ("pump,model,model.speed\nA,x,990 rpm\nB,x,1480 rpm\n", r'csv:3, column "model.speed": .* "990 rpm" at .*:2'),
        ("pump,curve\nA,gone.csv\n", r'csv:2, column "curve": .*gone.csv: there is no such file'),
        ("pump,station.arrangement\nA,series\n", r'csv:2, column "station.arrangement": the row names no station'),
        ("time,FT-1\n2026-01-01,3\n", r'csv: no column is headed "pump"'),
    ],
)
def test_an_error_names_the_row_and_the_column(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        plant_with(tmp_path, text)


HEADERS = [*ROWS[0][1:], "vibration 2 tag", "vibration unit", "rules.min_flow", "rules.min_flow.for", "curve"]
HEADERS += ["model.speed", "station flow tag", "flow valid", "flow column", "motor.efficiency (%)", "Notes", ""]
CELLS = st.sampled_from(["", "-", "A", "duty", "m3/h", "1,5", "[1, 2]", "[]", "55 kW", "1e999", "off"]) | st.text(
    max_size=4
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(HEADERS), max_size=5, unique=True), st.lists(st.lists(CELLS, max_size=5), max_size=3))
def test_any_list_loads_or_is_refused_with_its_place(tmp_path_factory, headers, rows):
    text = as_text([["pump", *headers], ["first"], *([f"P{n}", *row[: len(headers)]] for n, row in enumerate(rows))])
    try:
        plant = plant_with(tmp_path_factory.mktemp("list"), text)
    except InputError as error:
        assert "pumps.csv" in str(error)
    else:
        assert len(plant.pumps) == len(rows) + 1

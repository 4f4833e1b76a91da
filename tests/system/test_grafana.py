"""The dashboards, on a real InfluxDB after a run of the demo's plant, drawn in Chromium with Grafana's own packages."""

import json
import re
from contextlib import closing
from dataclasses import replace

import pytest

from pumpwarden.delivery.grafana.context import Context
from pumpwarden.delivery.grafana.dashboards import dashboards
from pumpwarden.monitor.monitor import Monitor
from pumpwarden.store.store import Store
from pumpwarden.times import SECOND
from tests.plants import make_plant
from tests.system.dashboard_scenes import LiftScene, Scene
from tests.system.grafana import PHONE, preview, query_problems, type_problems
from tests.system.influx import turns
from tests.system.servers import InfluxDB

NAMES = [name for name in dashboards(Context()) if name != "well"]  # that has a scene of its own
RED = "#F2495C"

# Each spoils the pump dashboard in one way, and must be found with these words.
FAULTS = [
    ('FROM \\"pump_curve\\"', 'FROM \\"pump_curves\\"', "Head curve: no rows"),
    ('mean(\\"flow_low_m3h\\")', 'mean(\\"flow_lo_m3h\\")', "Flow: no value of 90% interval, low"),
    ('\\"level\\" = 3', '\\"level\\" = 4', "Critical: no rows"),
    ('"options": "NPSH with margin"', '"options": "Wanted"', "NPSH: no field Wanted"),
    ('"options": "Flow"}}}]', '"options": "Flux"}}}]', "Head curve: no field Flux"),
    ('"field": "Status"', '"field": "Rank"', "Alarms now: no field Rank"),
    ('"showHeader"', '"showHeaders"', "showHeaders"),
    ('"mapping": "auto"', '"mapping": "automatic"', "automatic"),
    (
        '"custom.pointSize.fixed", "value": 14',
        '"custom.pointSize", "value": {"fixed": 14}',
        "no option custom.pointSize",
    ),
    ('"suffix:m³/h"', '"flowcmh"', "Flow: no unit flowcmh"),
]


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    with preview(tmp_path_factory.mktemp("preview")) as function:
        yield function


@pytest.fixture(scope="module")
def fast(tmp_path_factory):
    with InfluxDB(folder := tmp_path_factory.mktemp("fast")) as influx:
        yield Scene(folder, influx, flicker=True)


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    with InfluxDB(folder := tmp_path_factory.mktemp("slow")) as influx:
        yield Scene(folder, influx, every=60, stretch=4)


@pytest.fixture(scope="module")
def shown(fast, draw):
    return {name: draw(fast.view(name)) for name in NAMES}


def problems_of(scene, name, panels, boards=None):
    choices = {}, {"pump": "Condensate-1"}, {"pump": "Condensate-1", "detail": 0}, {"detail": 0}
    views = [
        scene.view(name, boards=boards, **chosen)
        for chosen in choices[: 4 if name in ("pump", "station", "well") else 1]
    ]
    found = [(title, [*panel.problems, *(f"no field {x}" for x in panel.absent)]) for title, panel in panels.items()]
    return query_problems(views) + [f"{title}: {problem}" for title, problems in found for problem in problems]


@pytest.mark.parametrize("name", NAMES)
def test_every_query_has_rows_and_every_option_field_and_unit_exists(fast, shown, name):
    assert problems_of(fast, name, shown[name]) == []


def test_the_options_have_grafanas_types_and_each_check_can_fail(fast, draw):
    text = json.dumps(fast.boards["pump"], ensure_ascii=False)
    for old, new, _ in FAULTS:
        assert old in text
        text = text.replace(old, new)
    boards = {"pump": json.loads(text)}
    *sound, spoilt = type_problems([*fast.boards.values(), boards["pump"]])
    assert sound == [[]] * len(fast.boards)
    found = "\n".join(spoilt + problems_of(fast, "pump", draw(fast.view("pump", boards=boards)), boards))
    assert [words for _, _, words in FAULTS if words not in found] == []


@pytest.mark.parametrize("name", NAMES)
def test_no_text_is_cut_off_and_no_rule_goes_by_its_name(fast, shown, name):
    assert [text for panel in shown[name].values() for text in panel.cut] == []
    assert [title for title, panel in shown[name].items() if panel.scrolls] == []
    text = " ".join(panel.text for panel in shown[name].values())
    assert [rule for rule in fast.plant.rules if "_" in rule and rule in text] == []


def test_on_a_phone_an_alarm_is_whole(fast, draw):
    alarms = draw(fast.view("fleet"), PHONE)["Alarms now"]
    assert "Transfer-1 is below its minimum flow" in alarms.text
    assert alarms.cut == []


def test_the_fleet_has_each_pump_once_and_the_worst_first(fast, shown):
    table = shown["fleet"]["Pumps, worst first"].seen
    assert sorted(table["Pump"]) == sorted(fast.plant.by_name)
    row = table["Pump"].index("Transfer-1")
    expected = ["CRITICAL", "Flow below the minimum", "estimated"]
    assert [table[column][row] for column in ("Status", "Active alarms", "Flow is")] == expected
    assert (next(iter(table)), set(table["Status"][: row + 1])) == ("Status", {"CRITICAL"})
    alarms = shown["fleet"]["Alarms now"].seen
    text = alarms["What was found, and what to do"][alarms["Pump"].index("Transfer-1")]
    assert "Likely cause: a closed or throttled discharge valve" in text


def test_the_filters_choose_stations_and_severities(fast, draw):
    station, critical = (draw(fast.view("alarms", **chosen)) for chosen in ({"stations": "Highlift"}, {"severity": 3}))
    for title in ("Alarms now", "History", "The ten most frequent"):
        assert {name[:8] for name in station[title].seen["Pump"]} == {"Highlift"}
    assert set(critical["History"].seen["Severity"]) == {"critical"}


def test_silence_is_red_and_leaves_the_pumps_listed(fast, draw):
    panels = draw(fast.view("fleet", later=86400))
    assert panels["Watch"].seen["Silent pumps"] == [str(len(fast.plant.pumps)), RED]
    assert list(panels["Alarms"].seen.values()) == [["SILENT", RED]]
    table = panels["Pumps, worst first"].seen
    assert (table["Status"], "Flow" in table) == (["SILENT"] * len(fast.plant.pumps), False)
    assert draw(fast.view("health", later=86400))["Daemons"].seen["Health"] == ["SILENT"]


def test_a_dead_share_shows_beside_a_live_one_and_a_pump_that_has_left_does_not(slow, draw, tmp_path):
    now, influxdb = (slow.end + 90_000) * 1000, {"url": slow.influx.url, "version": 1}
    with closing(Store(tmp_path / "data")) as store:
        for pumps in (["Kept", "Removed"], ["Kept"]):
            now += SECOND
            turns(Monitor(make_plant(tmp_path, pumps, influxdb=influxdb), store, lambda now=now: now))()
    panels = draw(slow.view("fleet", later=100))
    watch, dead = panels["Watch"].seen, len(slow.plant.pumps)
    assert (watch["Silent pumps"], watch["Pumps"][0]) == ([str(dead), RED], str(dead + 1))
    table = panels["Pumps, worst first"].seen
    assert (table["Status"], table["Pump"][-1]) == (["SILENT"] * dead + ["STALE"], "Kept")


def test_the_present_point_and_the_bep_stand_out_on_the_curves(shown):
    head, npsh = shown["pump"]["Head curve"].seen, shown["pump"]["NPSH curve"].seen
    assert head["BEP"]["size"] > head["Now"]["size"] > 2 * head["Preferred region"]["size"]
    assert (head["BEP"]["count"], head["Now"]["count"], npsh["Now"]["count"]) == (1, 1, 1)
    assert npsh.keys() > {"NPSH required", "NPSH with margin", "Operating points"}


def test_a_curve_with_nothing_to_draw_is_no_error(fast, draw):
    assert "Err" not in draw(fast.view("station", station="Nowhere"))["Combined and system curves"].text


def test_the_timeline_tells_of_a_trip(shown):
    rows = shown["pump"]["Run state and alarms"].seen
    assert rows["Run state"][-4:] == ["reversing", "stopped", "starting", "running"]
    assert (rows["Reverse rotation"], rows["Risk of reverse runaway"]) == (["critical"], ["warning", "warning"])


def test_an_action_on_a_whole_pump_is_an_annotation(fast):
    actions = [(each["title"], each["text"]) for each in fast.view("pump").annotations() if "actions" in each["name"]]
    assert ("Whole pump", "Baseline reset by ann. New impeller.") in actions


def test_over_a_year_only_actions_are_marked(fast):
    assert {each["name"] for each in fast.view("pump", span="30d").annotations()} > {"Critical", "People's actions"}
    assert {each["name"] for each in fast.view("pump", span="365d").annotations()} == {"People's actions"}


def test_a_limit_is_drawn_only_where_its_rule_applies(fast, shown, draw):
    assert shown["pump"]["Flow"].seen["Minimum flow"]["pieces"] == 2  # it tripped, and started again
    guarded = draw(fast.view("pump", pump="Cooling-1"))["Speed and runaway speed"]
    assert guarded.seen["Allowed in reverse"]["count"] == 0
    assert "Allowed in reverse" not in guarded.text


def test_at_one_reading_a_minute_trends_are_lines_and_shares_never_drop(slow, draw):
    flow = draw(slow.view("pump", pump="Cooling-1"))["Flow"].seen["Flow"]
    assert (flow["count"], flow["pieces"]) == (pytest.approx(43, abs=1), 1)
    shares = draw(slow.view("station"))["Share of the flow"].seen
    assert {name: line["pieces"] for name, line in shares.items()} == {"Highlift-A": 1, "Highlift-B": 1}
    assert max(line["absent"] for line in shares.values()) <= 1  # before the first reading


def test_a_long_range_reads_only_the_summaries_and_a_short_one_only_the_points(slow):
    [panel] = [each for each in slow.boards["pump"]["panels"] if each["title"] == "Vibration"]
    for span, expected in {"2d": ["pump", "pump_status"], "3d": ["pump_10m", "pump_status_10m"]}.items():
        view = slow.view("pump", span=span)
        assert [series["name"] for target in panel["targets"] for series in view.series(panel, target)] == expected


def test_a_wet_well_shows_its_level_its_inflow_and_which_pump_has_lost_capacity(draw, tmp_path):
    with InfluxDB(tmp_path) as influx:
        scene = LiftScene(tmp_path, influx)
        panels = draw(scene.view("well"))
        # With no meter and no gauges, most cells of the pumps' table are empty.
        assert [each for each in problems_of(scene, "well", panels) if "worst first: no value" not in each] == []
        [panel] = [each for each in scene.boards["well"]["panels"] if each["title"].startswith("Capacity")]
        last = {
            each["tags"]["pump"]: each["values"][-1][1]
            for each in scene.view("well").series(panel, panel["targets"][0])
        }
    assert last == pytest.approx({"L-1": 120, "L-2": 75}, rel=0.06)
    assert list(panels["Wet well"].seen) == ["Level", "Inflow", "Time to spill"]
    assert panels["Run states"].seen["L-1"].count("running") > 10


def test_the_most_frequent_alarm_comes_first(shown):
    table = shown["alarms"]["The ten most frequent"].seen
    assert (table["Pump"][0], table["Alarm"][0]) == ("Cooling-1", "Flicker")
    assert set(shown["alarms"]["Chattering, target none"].seen["Alarm"]) == {"Flicker"}


def test_a_day_counts_once_and_its_cost_has_the_currency(fast, shown):
    today, ended = (panel.seen for title, panel in shown["condition"].items() if title.startswith("All pumps"))
    volumes = [float(re.match(r"\d+", each["Volume"][0])[0]) for each in (today, ended)]
    assert volumes[1] == pytest.approx(10 * volumes[0], rel=0.01)
    assert "Cost (EUR)" in ended


@pytest.mark.parametrize(
    ("name", "title", "column", "convert"),
    [
        ("fleet", "Pumps, worst first", "Flow", lambda m3h: m3h * 4.40287),
        ("fleet", "Pumps, worst first", "Vibration", lambda mms: mms / 25.4),
        ("pump", "Head curve", "Preferred region", lambda m: m / 0.3048),
        ("pump", "Bearing temperature", "Hottest", lambda celsius: celsius * 1.8 + 32),
        ("condition", "Pumps, most energy lost off BEP first", "Specific energy", lambda kwh_m3: kwh_m3 * 3.78541),
    ],
)
def test_us_dashboards_convert(fast, name, title, column, convert):
    def values(units):
        view = fast.view(name, boards=dashboards(replace(Context.of(fast.plant), units=units)))
        [panel] = [each for each in view.dashboard["panels"] if each["title"] == title]
        fields = [field for frame in view.result(panel)["frames"] for field in frame["fields"][1:]]
        found = next(field["values"] for field in fields if field["config"]["displayNameFromDS"] == column)
        return [value for value in found if value is not None]

    assert values("us") == pytest.approx(list(map(convert, values("metric"))), rel=1e-5)
    assert values("metric")

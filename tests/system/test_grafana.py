"""The dashboards, against a real InfluxDB after a run of the demo's plant, and against Grafana's own packages."""

import json
from contextlib import closing
from types import SimpleNamespace

import pytest
import yaml

from pumpwarden.delivery.grafana.dashboards import dashboards
from pumpwarden.demo.plant import WORKS
from pumpwarden.demo.simulator import CYCLE, messages
from pumpwarden.monitor.actions import Action
from pumpwarden.monitor.monitor import Monitor, wall_clock
from pumpwarden.plant.load import load_plant
from pumpwarden.store.store import Store
from pumpwarden.telemetry.payloads.decoder import Decoder
from pumpwarden.times import SECOND
from tests.system.grafana import checked_by_grafana, frames_of, query_problems
from tests.system.influx import drain, turns
from tests.system.servers import InfluxDB

LINK = "http://127.0.0.1:8070"
CHOICES = [{"pump": pump, "station": "Highlift", "instance": ".*"} for pump in ("Intake-1", "Condensate-1")]
LENGTH = int(CYCLE) + 170  # s; it ends with Transfer-1 under its minimum flow, and an alarm in the station
FLICKER = {"value": "vibration_mms", "above": {"advisory": 1.7}, "for": "0 s", "clear_after": "0 s"}

# Each spoils the pump dashboard in one way, and must be found with these words.
FAULTS = [
    ('FROM \\"pump_curve\\"', 'FROM \\"pump_curves\\"', "Head curve: no rows"),
    ('mean(\\"flow_low_m3h\\")', 'mean(\\"flow_lo_m3h\\")', "Flow: no value of 90% interval, low"),
    ("LIMIT 500", "LIMT 500", "Critical: refused"),
    ('"options": "Needed"', '"options": "Wanted"', "NPSH: no field Wanted"),
    ('"options": "Flow"}}}]', '"options": "Flux"}}}]', "Head curve: no field Flux in every result"),
    ('"field": "Status"', '"field": "Rank"', "Alarms now: no field Rank"),
    ('"showHeader"', '"showHeaders"', "showHeaders"),
    ('"mapping": "auto"', '"mapping": "automatic"', "automatic"),
    ('"custom.lineWidth"', '"custom.lineWide"', "lineWide"),
    ('"suffix:m³/h"', '"flowcmh"', "Flow: no unit flowcmh"),
]


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grafana")
    with InfluxDB(folder) as server, closing(Store(folder / "data")) as store:
        works = yaml.safe_load(WORKS.read_text()) | {"influxdb": {"url": server.url, "version": 1}}
        works["pumps"]["Cooling-1"]["rules"] = {"flicker": FLICKER}  # the demo has no alarm that chatters
        (folder / "plant.yaml").write_text(yaml.safe_dump(works))
        plant, start = load_plant(folder / "plant.yaml"), wall_clock() - LENGTH * SECOND
        clock = SimpleNamespace(now=start)
        monitor = Monitor(plant, store, lambda: clock.now)
        decoder, turn = Decoder(plant.settings.mqtt, plant.site.zone, plant.tags), turns(monitor)
        for second in range(1, LENGTH + 1):
            clock.now = start + second * SECOND
            for topic, payload in messages(second):
                decoder.feed(topic, json.dumps(payload).encode(), clock.now)
            if second % 10 == 0:
                monitor.process(decoder.take())
                turn()
        for alarm in monitor.alarms("Intake-1")[:1]:
            monitor.act(Action("acknowledged", alarm.pump, alarm.rule, "ann", "Seen."))
        monitor.save_unfinished_days()
        turns(monitor)()
        drain(monitor)
        assert monitor.health.counts["influxdb_lines_refused"] == 0
        yield server


@pytest.fixture(scope="module")
def results(influx):
    """By dashboard and units, or by fault."""
    boards = {(name, units): each for units in ("metric", "us") for name, each in dashboards(units, LINK).items()}
    text = json.dumps(boards["pump", "metric"], ensure_ascii=False)
    for old, new, _ in FAULTS:
        assert old in text
        text = text.replace(old, new)
    boards["spoilt"] = json.loads(text)
    queried = [query_problems(influx, each, CHOICES) for each in boards.values()]
    checked = checked_by_grafana([(each, frames) for each, (_, frames) in zip(boards.values(), queried, strict=True)])
    return {
        key: SimpleNamespace(problems=problems + verdict["problems"], tables=verdict["tables"])
        for key, (problems, _), verdict in zip(boards, queried, checked, strict=True)
    }


@pytest.mark.parametrize("units", ["metric", "us"])
@pytest.mark.parametrize("name", dashboards("metric", LINK))
def test_every_query_has_rows_and_every_option_field_and_unit_exists(results, name, units):
    assert results[name, units].problems == []


@pytest.mark.parametrize("words", [words for _, _, words in FAULTS])
def test_each_check_can_fail(results, words):
    assert any(words in problem for problem in results["spoilt"].problems)


def test_the_fleet_has_each_pump_once_and_the_worst_first(results):
    table = results["fleet", "metric"].tables["Pumps, worst first"]
    assert sorted(table["Pump"]) == sorted(yaml.safe_load(WORKS.read_text())["pumps"])
    assert table["Status"] == sorted(table["Status"], reverse=True)
    row = table["Pump"].index("Transfer-1")
    assert (table["Status"][row], table["Active alarms"][row]) == (table["Status"][0], "min_flow")
    assert next(iter(table)) == "Status"


def test_the_most_frequent_alarm_comes_first(results):
    table = results["alarms", "metric"].tables["The ten most frequent"]
    assert (table["Pump"][0], table["Rule"][0]) == ("Cooling-1", "flicker")
    assert set(results["alarms", "metric"].tables["Chattering, target none"]["Rule"]) == {"flicker"}


@pytest.mark.parametrize(
    ("name", "title", "column", "convert"),
    [
        ("fleet", "Pumps, worst first", "Flow", lambda m3h: m3h * 4.40287),
        ("fleet", "Pumps, worst first", "Vibration", lambda mms: mms / 25.4),
        ("pump", "Head curve", "Preferred region", lambda m: m / 0.3048),
        ("pump", "Bearing temperature", "Hottest", lambda celsius: celsius * 1.8 + 32),
        ("condition", "All pumps", "Specific energy", lambda kwh_m3: kwh_m3 * 3.78541),
    ],
)
def test_us_dashboards_convert(influx, name, title, column, convert):
    def values(units):
        dashboard = dashboards(units, LINK)[name]
        [panel] = [each for each in dashboard["panels"] if each["title"] == title]
        return [each for each in frames_of(influx, dashboard, panel, CHOICES[0])[0][column] if each is not None]

    assert values("us")
    assert values("us") == pytest.approx(list(map(convert, values("metric"))), rel=1e-5)

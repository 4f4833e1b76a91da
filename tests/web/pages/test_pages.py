import html
import math
import re
import threading

import pytest

from pumpwarden.store.journal import Tick
from pumpwarden.times import SECOND
from tests.plants import AT_REST, MODEL, head_at, in_time_order, on_curve, readings, wired
from tests.web.serving import LEFT, READER, SOUND, STARVED, TOKENS, WRITER, Served

EAST = {"east": {"arrangement": "parallel", "pumps": ["P-1", "P-2"]}}


def run(served, signals, seconds=130):
    """All the pumps at once, so that none goes stale meanwhile."""
    parts = [readings(served.plant, [(seconds, each)], pump=name, start=served.time) for name, each in signals.items()]
    served.time += seconds * SECOND
    served.monitor.process(in_time_order(*parts))


def page(served, path, **headers):
    answer = served.get(path, **headers)
    assert answer.status == 200, answer.text
    return answer.text


def words(served, path):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page(served, path))).split())


def rows(served, query=""):
    return [
        (name, status) for status, name in re.findall(r'<tr class="(\w+)[^>]*key="(.*?)"', page(served, f"/{query}"))
    ]


def test_fleet_is_worst_first(tmp_path):
    signals = {"rest": AT_REST, "out": STARVED, "sound": SOUND, "shelved": STARVED, "left": LEFT}
    signals |= {"seen": STARVED, "new": STARVED}
    with Served(tmp_path, [*signals, "silent"]) as served:
        run(served, signals)
        served.act("alarms/seen/min_flow/acknowledge")
        served.act("alarms/shelved/min_flow/shelve", for_="1 h")
        served.act("pumps/out/out-of-service")
        assert rows(served) == [
            ("new", "critical"), ("seen", "critical"), ("left", "warning"), ("silent", "stale"),
            ("shelved", "shelved"), ("sound", "normal"), ("rest", "normal"), ("out", "out_of_service"),
        ]  # fmt: skip
        assert rows(served, "?status=warning") == rows(served, "?q=LEFT_OF+left") == [("left", "warning")]


def test_large_fleet_is_paged_and_its_last_pump_can_come_first(tmp_path):
    with Served(tmp_path, [f"P-{number}" for number in range(1, 121)]) as served:
        served.run(STARVED, pump="P-120")
        assert rows(served)[0] == ("P-120", "critical")
        pages = [rows(served, f"?page={number}") for number in (1, 2, 3)]
        assert [len(each) for each in pages] == [50, 50, 20] and len({row for each in pages for row in each}) == 120
        assert rows(served, "?page=99") == pages[2] and rows(served, "?page=x&status=x") == pages[0]
        assert "No pump matches" in words(served, "/?q=nothing")


def test_old_readings_are_called_stale_even_if_the_engine_has_not_said_so(tmp_path):
    with Served(tmp_path, ["P-1"]) as served:
        served.run(SOUND)
        assert "Stale data" not in words(served, "/pumps/P-1")
        served.time += 7200 * SECOND
        assert rows(served) == [("P-1", "stale")]
        text = words(served, "/pumps/P-1")
        assert "Stale data. The last reading was 2 h ago." in text
        assert served.get("/trends/P-1").json["note"].startswith("Up to its last reading, at 00:02:09")
        assert "300 m³/h, 40.0 m" not in text  # no live point on the curve


def test_alarm_that_holds_through_a_silence_is_marked_stale(tmp_path):
    with Served(tmp_path, ["P-1"]) as served:
        served.run(STARVED)
        for _ in range(30):  # its readings came as one upload, so the next is given some minutes
            served.time += 10 * SECOND
            served.monitor.process(Tick(10 * SECOND, served.time, True))
        assert "Its signals cannot tell whether this still holds" in words(served, "/alarms")
        assert rows(served) == [("P-1", "critical")]


@pytest.mark.parametrize("path", ["/", "/pumps/P-1", "/stations/east", "/alarms", "/alarms?tab=statistics"])
def test_daemons_own_trouble_is_on_every_page(tmp_path, path):
    with Served(tmp_path, stations=EAST) as served:
        assert "pumpwarden is not working" not in words(served, path)
        served.monitor.health.fail("mqtt", "not connected")
        served.monitor.health.warn("influxdb", "refused")
        text = words(served, path)
        assert "alarms may be missed. mqtt: not connected" in text and "needs attention. influxdb: refused" in text


def test_alarm_is_explained_in_the_sites_units_and_zone(tmp_path):
    with Served(tmp_path, ["P-1"], site={"units": "us", "timezone": "Asia/Kolkata"}) as served:
        served.run(on_curve(20))
        text = words(served, "/pumps/P-1")
        assert "since 05:30:12" in text and "05:32:10 IST" in text  # dead_head takes 12 s
        assert "88.1 gpm when raised" in text and "A tenth of BEP flow serves for minutes only" in text
        assert re.search("What to do .*Restore the flow now", text) and "Likely causes" in text
        assert "m³/h" not in text


def test_pumps_page_says_how_each_signal_reports(tmp_path):
    signals = wired("flow", "speed")
    signals["speed"] |= {"by_exception": "30 min"}
    with Served(tmp_path, ["P-1"], defaults={"model": "duty", "signals": signals}) as served:
        served.time += 6 * 3600 * SECOND
        served.monitor.process(readings(served.plant, [(6 * 3600, SOUND)], every=900))
        text = words(served, "/pumps/P-1")
        assert "plant/P-1/flow m3/h every 15 min after" in text and "plant/P-1/speed rpm by exception" in text
        assert served.get("/trends/P-1").json["stepped"]


def test_viewer_sees_no_buttons(tmp_path):
    with Served(tmp_path, web={"tokens": TOKENS}) as served:
        served.run(STARVED)
        for path in ("/pumps/P-1", "/alarms"):
            assert "data-post" in page(served, path, token=WRITER) and "data-post" not in page(
                served, path, token=READER
            )


def test_history_tells_who_acted_and_why(tmp_path):
    with Served(tmp_path) as served:
        run(served, {"P-1": STARVED, "P-2": LEFT})
        served.act("alarms/P-1/min_flow/shelve", for_="2 h", by="anna", comment="bypass test")
        assert "By anna, until 02:02:10: bypass test" in words(served, "/alarms?tab=history&q=bypass")
        assert "the minimum" not in words(served, "/alarms?tab=history&pump=P-2")
        assert "2 raised in 7 d: 1 critical, 1 warning" in words(served, "/alarms?tab=statistics&days=7")


def test_text_follows_the_live_figures_from_raise_to_return(tmp_path):
    with Served(tmp_path, ["P-1"]) as served:
        served.run(on_curve(vibration=6))
        served.run(on_curve(vibration=9))
        served.run(on_curve(vibration=12), 20)
        served.run(on_curve(vibration=7), 10)
        assert "Recovering" in words(served, "/") and "value warning" in page(served, "/")  # still past that limit
        served.run(on_curve(vibration=7))
        assert "6.0 mm/s when raised, 12.0 mm/s at worst, now 7.0 mm/s." in (text := words(served, "/"))
        assert "critical at worst" in text and "Recovering" not in text and "value warning" in page(served, "/")
        served.run(SOUND, 10)
        assert "now 2.0 mm/s. Recovering." in words(served, "/") and "value warning" not in page(served, "/")
        served.run(SOUND)
        served.restart()
        text = words(served, "/pumps/P-1")
        assert re.search(
            r"Returned High vibration from 00:0\d:\d\d, for \d min( \d+ s)? · unacknowledged critical at", text
        )
        assert "6.0 mm/s when raised, 12.0 mm/s at worst (00:04:20)." in text
        assert "1 raised in 1 d: 1 critical, 0 warning" in words(served, "/alarms?tab=statistics")


def test_pump_that_has_come_to_rest_is_not_said_to_turn_backwards(tmp_path):
    with Served(tmp_path, ["P-1"]) as served:
        served.run(AT_REST | {"speed": -938}, 30)
        served.run(AT_REST, 5)
        text = words(served, "/")
        assert "Speed: -938 rpm when raised, now 0 rpm. Recovering." in text and "turning" not in text


def test_alarm_on_an_estimated_flow_says_so_in_the_fleets_row(tmp_path):
    signals = wired("suction_pressure", "discharge_pressure", "speed", "shaft_power")
    with Served(tmp_path, ["P-1"], defaults={"model": "duty", "signals": signals}) as served:
        served.run(LEFT)
        assert "Flow against BEP, estimated:" in words(served, "/")


def test_station_shows_shares_its_system_and_a_trip(tmp_path):
    with Served(tmp_path, stations=EAST) as served:
        for flow in (200, 240, 280, 300):  # each, into a system of 20 m + 20 m × (Q / 600 m³/h)²
            speed = 1480 * math.sqrt((20 + 20 * (flow / 300) ** 2 + flow**2 / 9000) / head_at(0))
            run(served, dict.fromkeys(("P-1", "P-2"), on_curve(flow, speed)))
        text = words(served, "/stations/east")
        assert "2 of 2 running, in parallel · 600 m³/h at 40.0 m" in text and text.count("50.0%") == 2
        assert "20.0 m of static head" in text
        assert "from 600 m³/h to 424 m³/h" in text  # 50 − Q²/9000 = 20 + Q²/18000


def test_stations_own_alarm_is_on_its_page_the_fleets_and_the_report(tmp_path):
    well = {"pumps": ["P-1", "P-2"], "signals": {"suction_level": {"tag": "well/level", "unit": "m"}}}
    rules = {"high_level": {"of": "station", "value": "suction_level_m", "above": {"critical": 2}}}
    with Served(tmp_path, stations={"well": well}, rules=rules) as served:
        run(served, {"P-1": SOUND | {"well/level": 2.5}, "P-2": AT_REST})
        for path in ("/", "/stations/well", "/alarms"):
            assert "Suction level: 2.5 m when raised, now 2.5 m." in words(served, path)
        assert "1 Station well Now High level (critical) still stands" in words(served, "/report")
        (mark,) = served.get("/station-trends/well").json["alarms"]
        assert (mark["pump"], mark["kind"], mark["field"]) == ("well", "critical", "suction_level_m")


def test_station_claims_no_total_while_a_pump_is_unseen(tmp_path):
    with Served(tmp_path, stations=EAST) as served:
        served.run(SOUND)
        text = words(served, "/stations/east")
        assert "300 m³/h at" not in text and "Not worked out while a pump" in text


def test_every_kind_of_pump_has_a_page_before_and_after_its_first_reading(tmp_path):
    models = {"duty": MODEL, "screw": {"speed": "1480 rpm", "displacement": "3.5 l"}}
    pumps = {
        "bare": {"signals": wired("vibration")},
        "screw": {"model": "screw", "signals": wired("speed", "discharge_pressure")},
        "gauges": {"model": "duty", "signals": wired("suction_pressure", "discharge_pressure")},
        "unmetered": {"model": "duty", "signals": wired("running")},
    }
    stations = {"mixed": {"arrangement": "series", "pumps": list(pumps)}}
    with Served(tmp_path, pumps, models=models, defaults={}, stations=stations) as served:
        assert all("No reading yet" in words(served, f"/pumps/{name}") for name in pumps)
        run(served, dict.fromkeys(pumps, SOUND))
        texts = {name: words(served, f"/pumps/{name}?span=30+d") for name in pumps}
        assert "bare has no curve" in texts["bare"] and "positive displacement" in texts["screw"]
        assert "Estimated from head" in texts["gauges"] and "No flow meter" in texts["unmetered"]
        assert "Not every pump has a curve" in words(served, "/stations/mixed")


def test_pages_follow_a_reload(tmp_path):
    with Served(tmp_path) as served:
        served.run(STARVED)
        assert len(rows(served)) == 2
        served.reload(pumps=["P-2", "P-3", "P-4"])
        assert [name for name, _ in rows(served)] == ["P-2", "P-3", "P-4"]
        missing = served.get("/pumps/P-1")
        assert missing.status == 404 and "There is no pump" in missing.text
        assert "P-1 is below its minimum flow" in words(served, "/alarms?tab=history")


def test_a_reload_during_a_request_gives_no_pump_the_readings_of_another(tmp_path, monkeypatch):
    with Served(tmp_path) as served:
        served.run(SOUND)
        latest = served.monitor.latest
        reloading = threading.Thread(target=served.reload, kwargs={"pumps": ["P-2", "P-1"]})

        def latest_then_reload():
            points = latest()
            reloading.start()
            reloading.join(0.5)  # in vain, if the reload has to wait
            return points

        with monkeypatch.context() as patch:
            patch.setattr(served.monitor, "latest", latest_then_reload)
            text = words(served, "/pumps/P-2")
        reloading.join()
        assert "No reading has arrived yet" in text


def test_a_pump_that_is_removed_while_its_page_is_drawn_is_no_error(tmp_path, monkeypatch):
    with Served(tmp_path) as served:
        served.run(SOUND)
        diagnosis = served.monitor.diagnosis
        monkeypatch.setattr(served.monitor, "diagnosis", lambda name: served.reload(pumps=["P-2"]) or diagnosis(name))
        assert served.get("/pumps/P-1").status == 200

"""The states of ISA-18.2, through the API of a real monitor."""

import math

import pytest

from pumpwarden.times import SECOND
from tests.plants import on_curve
from tests.web.serving import LEFT, SOUND, STARVED, Served

MIN_FLOW, LEFT_OF_BEP = ("P-1", "min_flow"), ("P-1", "left_of_bep")
# At 300 m³/h the pump requires 4.0 m of NPSH. The air gives 10.1 m over the vapour pressure, and a bar is 10.2 m.
THIN_MARGIN, CAVITATING = on_curve(suction=-0.56), on_curve(suction=-0.7)


@pytest.fixture
def site(tmp_path):
    with Served(tmp_path) as served:
        yield served


def test_acknowledged_alarm_returns_to_normal_when_it_clears(site):
    site.run(STARVED)
    assert site.states() == {MIN_FLOW: "unacknowledged"}
    (alarm,) = site.act("alarms/P-1/min_flow/acknowledge", comment="On my way", by="anna")
    assert (alarm["state"], alarm["by"], alarm["comment"]) == ("acknowledged", "anna", "On my way")
    site.run(SOUND)
    assert site.states() == {}


def test_alarm_that_clears_unseen_waits_for_its_acknowledgement(site):
    site.run(STARVED)
    site.run(SOUND)
    assert site.states("") == {MIN_FLOW: "returned"}
    assert site.act("alarms/P-1/min_flow/acknowledge") == []
    assert site.states() == {}


def test_returned_alarm_that_comes_back_is_unacknowledged_again(site):
    for signals in (STARVED, SOUND, STARVED):
        site.run(signals)
    assert site.states() == {MIN_FLOW: "unacknowledged"}


def test_second_acknowledgement_keeps_the_first_ones_name(site):
    site.run(STARVED)
    site.act("alarms/P-1/min_flow/acknowledge", by="anna")
    assert site.act("alarms/P-1/min_flow/acknowledge", by="ben")[0]["by"] == "anna"
    assert [each["event"] for each in site.get("/api/v1/alarms/log").json] == ["raised", "acknowledged"]


def test_rise_in_severity_asks_for_a_new_acknowledgement_and_a_fall_does_not(site):
    def npsh():
        (alarm,) = (each for each in site.get("/api/v1/alarms").json if each["rule"] == "npsh_margin")
        return alarm["severity"], alarm["state"], alarm["by"]

    site.run(THIN_MARGIN)
    site.act("alarms/P-1/npsh_margin/acknowledge", by="anna")
    assert npsh() == ("warning", "acknowledged", "anna")
    site.run(CAVITATING)
    assert npsh() == ("critical", "unacknowledged", "")
    site.act("alarms/P-1/npsh_margin/acknowledge", by="ben")
    site.run(THIN_MARGIN)
    assert npsh() == ("warning", "acknowledged", "ben")


def test_shelving_ends_on_time_and_asks_for_an_acknowledgement(site):
    site.run(STARVED, 60)
    (alarm,) = site.act("alarms/P-1/min_flow/shelve", for_="2 h", comment="Bypass test")
    assert alarm["shelved_until"] == "2026-01-01T02:01:00+00:00"
    site.time += 7199 * SECOND
    site.monitor.end_shelvings()
    assert site.states("") == {MIN_FLOW: "shelved"}
    site.time += SECOND
    site.monitor.end_shelvings()
    assert site.states() == {MIN_FLOW: "unacknowledged"}
    last = site.get("/api/v1/alarms/log?limit=1").json[0]
    assert (last["event"], last["by"]) == ("unshelved", "pumpwarden")


def test_shelved_alarm_stays_shelved_while_it_comes_and_goes(site):
    site.run(STARVED)
    site.act("alarms/P-1/min_flow/shelve", for_="1 d", comment="Bypass test")
    for signals, active in ((SOUND, False), (STARVED, True), (SOUND, False)):
        site.run(signals)
        (alarm,) = site.get("/api/v1/alarms").json
        assert (alarm["state"], alarm["active"], alarm["comment"]) == ("shelved", active, "Bypass test")
    assert site.act("alarms/P-1/min_flow/unshelve") == []


def test_rule_can_be_taken_out_of_service_before_it_is_raised(site):
    site.act("alarms/P-1/min_flow/out-of-service", comment="Meter removed")
    site.run(STARVED)
    assert (site.states(""), site.states()) == ({}, {MIN_FLOW: "out_of_service"})
    site.act("alarms/P-1/min_flow/in-service")
    assert site.states("") == {MIN_FLOW: "unacknowledged"}


def test_pump_out_of_service_silences_old_and_new_alarms_but_not_other_pumps(site):
    site.run(STARVED)
    site.act("pumps/P-1/out-of-service", comment="Overhaul")
    site.run(STARVED | {"vibration": 15})
    assert site.states() == dict.fromkeys([("P-1", ""), MIN_FLOW, ("P-1", "vibration")], "out_of_service")
    assert "all of P-1" in site.post("/api/v1/alarms/P-1/min_flow/in-service").json["error"]
    site.run(STARVED)
    site.act("pumps/P-1/in-service")
    assert site.states() == {MIN_FLOW: "unacknowledged"}
    site.act("pumps/P-1/out-of-service")
    site.run(STARVED, pump="P-2")
    assert site.states("") == {("P-2", "min_flow"): "unacknowledged"}


def test_consequence_is_suppressed_by_its_cause_and_comes_back_after_it(site):
    site.run(LEFT)
    site.run(STARVED)
    assert site.states() == {MIN_FLOW: "unacknowledged", LEFT_OF_BEP: "suppressed"}
    assert site.states("") == {MIN_FLOW: "unacknowledged"}
    site.run(LEFT, 250)
    assert site.states() == {MIN_FLOW: "returned", LEFT_OF_BEP: "unacknowledged"}


def test_suppressed_alarm_leaves_with_its_cause(site):
    for signals in (LEFT, STARVED, SOUND):
        site.run(signals)
    assert site.states() == {MIN_FLOW: "returned"}


def test_shelved_alarm_that_is_raised_on_a_pump_out_of_service_stays_silent_after_the_shelving(site):
    site.run(STARVED)
    site.act("alarms/P-1/min_flow/shelve", for_="1 h")
    site.run(SOUND)
    site.act("pumps/P-1/out-of-service")
    site.run(STARVED)
    site.time += 3600 * SECOND
    site.monitor.end_shelvings()
    assert site.states("") == {}


def test_reset_of_the_baseline_is_logged_and_keeps_the_reason_for_out_of_service(site):
    site.act("pumps/P-1/out-of-service", comment="Overhaul")
    (record,) = site.act("pumps/P-1/reset-baseline", comment="New impeller")
    assert record["comment"] == "Overhaul"
    last = site.get("/api/v1/alarms/log").json[-1]
    assert (last["event"], last["comment"], last["by"]) == ("baseline_reset", "New impeller", "local")


def test_what_a_removed_pump_left_behind_can_be_cleared_away(site):
    site.act("pumps/P-2/out-of-service")
    site.reload(pumps=["P-1"])
    assert site.post("/api/v1/pumps/P-2/reset-baseline").status == 404
    site.act("pumps/P-2/in-service")
    assert site.states() == {}


def test_alarm_holds_and_is_stale_while_its_sensor_is_bad(site):
    site.run(SOUND | {"vibration": 15})
    site.run(SOUND | {"vibration": math.nan})
    (alarm,) = (each for each in site.get("/api/v1/alarms").json if each["rule"] == "vibration")
    assert (alarm["active"], alarm["stale"]) == (True, True)


def test_every_state_survives_a_restart_without_a_new_event(tmp_path):
    with Served(tmp_path, list("ABCDEF")) as site:
        for pump in "ABCDE":
            site.run(STARVED, pump=pump)
        site.run(SOUND, pump="E")
        site.run(LEFT, pump="F")
        site.run(STARVED, pump="F")
        site.act("alarms/B/min_flow/acknowledge", by="anna", comment="Seen")
        site.act("alarms/C/min_flow/shelve", for_="8 h")
        site.act("pumps/D/out-of-service")
        before = site.get("/api/v1/alarms?all=true").json, site.get("/api/v1/alarms/log").json
        assert len({each["state"] for each in before[0]}) == 6
        site.restart()
        assert (site.get("/api/v1/alarms?all=true").json, site.get("/api/v1/alarms/log").json) == before

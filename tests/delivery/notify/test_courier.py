"""Who is told of what, when, and how often."""

import pytest

from pumpwarden.delivery.notify.wording import compose
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.times import SECOND
from tests.delivery.notify.rig import HOOK, ROUGH, SOUND, VIOLENT, Killed, Rig
from tests.plants import AT_REST, on_curve

HOUR = 3600
NIGHT = {"quiet_hours": {"from": "22:00", "to": "06:00"}}


def told(event, severity, pump="P-1"):
    return [(pump, "vibration", event, severity)]


def test_rise_fall_and_clear_are_each_told_once(tmp_path):
    rig = Rig(tmp_path)
    for signals in (ROUGH, VIOLENT, ROUGH, SOUND):
        rig.run(signals)
    steps = ("raised", "warning"), ("changed", "critical"), ("changed", "warning"), ("cleared", "warning")
    assert rig.inbox.take() == [told(*step) for step in steps]


def test_fall_and_clear_go_only_to_those_who_were_told(tmp_path):
    rig = Rig(tmp_path, HOOK | {"min_severity": "critical"})
    for signals in (ROUGH, SOUND):
        rig.run(signals)
    assert rig.inbox.take() == []
    rig.run(VIOLENT)
    rig.restart(*rig.targets, {"webhook": "http://127.0.0.1:9/new"})
    for signals in (ROUGH, SOUND):
        rig.run(signals)
    assert rig.inbox.take() == [told("changed", "warning"), told("cleared", "warning")]
    assert rig.inboxes[1].take() == []


def test_routes_pick_by_station_pump_and_rule(tmp_path):
    routes = {"stations": "ea*"}, {"pumps": "!P-1"}, {"rules": ["npsh*"]}, {"rules": "vib*", "pumps": "P-?"}
    rig = Rig(tmp_path, *(HOOK | route for route in routes), stations={"east": {"pumps": ["P-1"]}})
    rig.run(ROUGH, "P-1", "P-2")
    first, second = told("raised", "warning"), told("raised", "warning", "P-2")
    assert [inbox.take() for inbox in rig.inboxes] == [[first], [second], [], [first + second]]


def test_restart_notifies_nobody_again_and_one_clear_follows(tmp_path):
    rig = Rig(tmp_path, pumps=["P-1", "P-2", "P-3"])
    rig.run(VIOLENT, "P-1", "P-2", "P-3")
    rig.act("acknowledged", pump="P-2")
    rig.act("shelved", pump="P-3", duration=HOUR)
    rig.restart()
    rig.wait(30)
    assert rig.inbox.take() == []
    rig.run(SOUND, "P-1", "P-2", "P-3")
    assert rig.inbox.take() == [told("cleared", "critical") + told("cleared", "critical", "P-2")]


def test_kill_before_sending_loses_nothing_and_the_message_says_it_is_late(tmp_path):
    rig = Rig(tmp_path)
    rig.feed(VIOLENT)
    rig.advance(600)
    rig.restart()
    rig.wait(2)
    [[notice]] = rig.inbox.messages
    assert notice.record(rig.plant, rig.wall)["late"] is True
    assert compose(rig.plant, [notice], rig.wall).text().startswith("Late: this happened 10 min 7 s ago.")


def test_kill_between_sending_and_recording_repeats_the_same_message(tmp_path):
    rig = Rig(tmp_path)
    rig.inbox.kill = True
    with pytest.raises(Killed):
        rig.run(VIOLENT)
    [first] = rig.inbox.messages
    rig.restart()
    rig.run(VIOLENT, "P-2")
    assert rig.inbox.messages[0] == first
    assert [message[0].id for message in rig.inbox.messages] == [f"{rig.monitor.store.id}-{n}" for n in (1, 2)]


def test_dead_target_is_tried_ever_more_slowly_and_gets_everything(tmp_path):
    rig = Rig(tmp_path)
    rig.inbox.down = True
    rig.feed(VIOLENT)
    rig.wait(1 + 1 + 2 + 4 + 8 + 16 + 30)
    assert rig.monitor.health.counts["notification_failures"] == 7
    assert rig.monitor.health.warnings() == {"notify[1] (webhook)": "cannot be reached"}
    rig.run(SOUND)
    rig.inbox.down = False
    rig.wait(40)
    assert rig.inbox.take() == [told("raised", "critical"), told("cleared", "critical")]
    assert rig.monitor.health.warnings() == {}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("mailto://ann:hunter2@example.com?to=a@example.com", "mailto://ann:hunter3@example.com?to=a@example.com"),
        ("mailto://example.com?user=ann&pass=hunter2", "mailto://example.com?user=ann&pass=hunter3"),
        ("tgram://1:hunter2/5", "tgram://2:hunter3/5"),
    ],
)
def test_reordering_targets_and_changing_a_secret_neither_repeats_nor_loses(tmp_path, before, after):
    other = {"url": before.partition(":")[0] + "://bob:x@other.example.com/7"}
    rig = Rig(tmp_path, {"url": before}, other)
    rig.inbox.down = True
    rig.run(VIOLENT)
    rig.restart(other, {"url": after})
    rig.wait(5)
    assert [inbox.take() for inbox in rig.inboxes] == [[], [told("raised", "critical")]]
    assert "hunter" not in repr(rig.monitor.store.rows("SELECT * FROM state WHERE key LIKE 'json.%'"))


@pytest.mark.parametrize(("silence", "end"), [("shelved", "unshelved"), ("out_of_service", "in_service")])
def test_silenced_alarm_notifies_nobody_until_the_silence_ends(tmp_path, silence, end):
    rig = Rig(tmp_path, HOOK | {"remind_every": "1 min"})
    rig.run(ROUGH)
    rig.inbox.take()
    rig.act(silence, duration=HOUR)
    rig.run(VIOLENT)
    rig.wait(120)
    assert rig.inbox.take() == []
    rig.act(end)
    assert rig.inbox.take() == [told(end, "critical")]


def test_superseded_clear_is_redundant_only_for_those_who_hear_of_its_cause(tmp_path):
    rig = Rig(tmp_path, HOOK, HOOK | {"rules": "left_of_bep"})
    rig.run(on_curve(150))
    rig.run(on_curve(80))
    clears = [
        [(each.rule, each.suppressed_by, each.redundant) for each in inbox.messages[-1] if each.event == "cleared"]
        for inbox in rig.inboxes
    ]
    assert clears == [[("left_of_bep", "min_flow", True)], [("left_of_bep", "min_flow", False)]]


def test_quiet_hours_hold_what_still_matters_until_morning_in_the_sites_zone(tmp_path):
    rig = Rig(tmp_path, HOOK | NIGHT, pumps=["P-1", "P-2", "P-3"], site={"timezone": "Europe/Helsinki"})  # 02:00
    rig.run(ROUGH, "P-1", "P-2")
    rig.run(SOUND, "P-2")
    rig.run(VIOLENT, "P-3")
    assert rig.inbox.take() == [told("raised", "critical", "P-3")]
    rig.restart()
    rig.wait(3.75 * HOUR, every=60)
    assert rig.inbox.take() == []
    rig.wait(0.5 * HOUR, every=60)
    assert rig.inbox.take() == [told("raised", "warning")]


def test_quiet_hours_hold_a_critical_alarm_if_told_to(tmp_path):
    rig = Rig(tmp_path, HOOK | {"quiet_hours": {"from": "0:00", "to": "1:00", "hold_critical": True}})
    rig.run(VIOLENT)
    assert rig.inbox.take() == []
    rig.wait(HOUR + 60, every=60)
    assert rig.inbox.take() == [told("raised", "critical")]


def test_reminders_keep_time_through_clock_steps_and_a_restart_and_end_when_acknowledged(tmp_path):
    rig = Rig(tmp_path, HOOK | {"remind_every": "10 min"})
    rig.run(VIOLENT)
    rig.inbox.take()
    rig.wall += HOUR * SECOND
    rig.wait(300)
    rig.restart()
    rig.wait(280)
    assert rig.inbox.take() == []
    rig.wall -= 2 * HOUR * SECOND
    rig.wait(30 + 600)
    assert [each.id.partition("-")[2] for [each] in rig.inbox.messages] == ["1-r1", "1-r2"]
    assert rig.inbox.take() == [told("reminder", "critical")] * 2
    rig.act("acknowledged")
    rig.wait(HOUR, every=60)
    assert rig.inbox.take() == []


def test_escalation_hears_only_of_a_critical_alarm_that_nobody_acknowledged(tmp_path):
    rig = Rig(tmp_path, HOOK | {"escalate_after": "15 min"}, pumps=["P-1", "P-2", "P-3"])
    rig.run(ROUGH, "P-3")
    rig.run(VIOLENT, "P-1", "P-2")
    rig.act("acknowledged", pump="P-2")
    rig.restart()
    rig.wait(870, every=10)
    assert rig.inbox.take() == []
    rig.wait(HOUR, every=10)
    rig.run(SOUND, "P-1", "P-2", "P-3")
    assert rig.inbox.take() == [told("escalated", "critical"), told("cleared", "critical")]


def test_an_alarm_of_a_station_follows_that_stations_route_and_links_to_its_page(tmp_path):
    stations = {"east": {"pumps": ["P-1"]}, "west": {"pumps": ["P-2"]}}
    rig = Rig(tmp_path, HOOK | {"stations": "east"}, HOOK | {"stations": "west"}, stations=stations)
    rig.note([AlarmEvent(rig.wall, "east", "high_level", "raised", "critical", message="east is full.")])
    rig.wait(5)
    [[notice]], other = (inbox.messages for inbox in rig.inboxes)
    assert (notice.record(rig.plant, rig.wall)["link"], other) == ("http://127.0.0.1:8070/stations/east", [])


def test_a_storm_at_many_wet_wells_is_told_as_stations_and_not_as_pumps(tmp_path):
    stations = {f"well-{n}": {"pumps": [f"P-{n}"]} for n in range(6)}
    rig = Rig(tmp_path, pumps=[f"P-{n}" for n in range(6)], stations=stations)
    rig.note(AlarmEvent(rig.wall, name, "spill_risk", "raised", "critical", message="It fills.") for name in stations)
    rig.wait(5)
    message = compose(rig.plant, rig.inbox.messages[0], rig.wall)
    assert message.title.startswith("CRITICAL on 6 stations:") and " on all 6 stations, since" in message.text()


def test_an_alarm_that_is_held_while_its_pump_stands_reminds_and_escalates_nobody_until_it_runs(tmp_path):
    rig = Rig(tmp_path, HOOK | {"remind_every": "10 min"}, HOOK | {"escalate_after": "15 min"})
    rig.run(VIOLENT)
    rig.feed(AT_REST, seconds=120)
    rig.wait(HOUR, every=60)
    assert [inbox.take() for inbox in rig.inboxes] == [[told("raised", "critical")], []]
    rig.feed(VIOLENT, seconds=120)
    rig.wait(10)
    assert [inbox.take() for inbox in rig.inboxes] == [[told("reminder", "critical")], [told("escalated", "critical")]]


def test_lone_critical_alarm_waits_one_second(tmp_path):
    rig = Rig(tmp_path)
    rig.feed(VIOLENT)
    rig.wait(1)
    assert rig.inbox.take() == [told("raised", "critical")]


def test_outage_of_5000_pumps_over_ten_seconds_is_one_short_message(tmp_path):
    rig = Rig(tmp_path)
    for second in range(10):
        names = [f"P-{second * 500 + n}" for n in range(500)]
        rig.note(
            AlarmEvent(rig.wall, name, "stale_data", "raised", "warning", message=f"{name} is silent.")
            for name in names
        )
        rig.wait(1)
    rig.wait(5)
    [notices] = rig.inbox.messages
    message = compose(rig.plant, notices, rig.wall)
    assert message.title == "WARNING on 5,000 pumps: Silent or bad signal (Test works)"
    assert "P-11 and 4,988 more." in message.text()
    assert len(message.text()) < 500
    assert message.text(160).endswith(f"{notices[0].id} to {notices[-1].id} (5,000 events)")
    assert len(message.text(160)) == 160

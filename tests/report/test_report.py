"""The report from a replay, from the store, and by mail."""

import email
import re
from contextlib import closing
from html import unescape

import numpy as np
import pytest
from aiosmtpd.controller import Controller

from pumpwarden.cli.main import main
from pumpwarden.engine.engine import Engine
from pumpwarden.errors import InputError
from pumpwarden.monitor.monitor import Monitor, wall_clock
from pumpwarden.report.replayed import ReplayReport
from pumpwarden.report.stored import mail_when_due, report_of_store, report_workers
from pumpwarden.store.store import Store
from pumpwarden.times import DAY, SECOND
from tests.plants import AT_REST, START, in_time_order, make_plant, on_curve, readings, wired, write_plant
from tests.system.servers import free_port

HOUR = 3600
SITE = {"name": "Works", "stale_after": "30 min", "energy_price": 0.5, "currency": "EUR"}


def duty(plant, steps, start=START):
    """`steps` by pump, every ten minutes; one more reading closes the last step."""
    parts = (
        readings(plant, [*each, (600, each[-1][1])], pump=name, every=600, start=start) for name, each in steps.items()
    )
    given = in_time_order(*parts)
    given.value[:] *= 1 + 1e-7 * np.random.default_rng(0).standard_normal(len(given))  # or signals look frozen
    return given


def replayed(plant, steps):
    engine, given = Engine(plant), duty(plant, steps)
    report, events = ReplayReport(plant, engine.memory), []
    for results in (engine.feed(given), engine.finish(int(given.time.max()))):
        report.add(results.points)
        events += results.events
    return report.html(events)


def words(html):
    return " ".join(unescape(re.sub(r"<svg.*?</svg>|<[^>]+>", " ", html, flags=re.S)).split())


def table(html, name):
    (body,) = re.findall(rf'<table id="{name}".*?</thead>(.*?)</table>', html, re.S)
    return [words(row) for row in body.split("</tr>")[:-1]]


def test_pumps_are_ranked_by_harm_with_a_next_action(tmp_path):
    steps = {
        "sound": [(10 * HOUR, on_curve())],
        "idle": [(10 * HOUR, AT_REST)],
        "was-left": [(4 * HOUR, on_curve(170)), (6 * HOUR, on_curve())],
        "starved": [(9 * HOUR, on_curve()), (HOUR, on_curve(60))],
    }
    html = replayed(make_plant(tmp_path, [*steps, "unheard"], site=SITE), steps)
    rows = table(html, "ranking")
    assert [row.split()[1:3] for row in rows] == [["starved", "Now"], ["unheard", "Soon"], ["was-left", "Plan"]]
    assert "Flow below the minimum (critical) still stands, since 2026-01-01 09:" in rows[0]
    assert "Check the discharge valve" in rows[0] and "No readings" in rows[1]
    assert "for 40% of its running time. Flow below the preferred region (warning) was raised once" in rows[2]
    text = words(html)
    assert "Flow below the preferred region warning 1 4 h" in text and "left_of_bep" not in text
    assert "Nothing was found for sound. Did not run: idle." in text and html.count("<section") == 3
    assert len(table(html, "energy")) == 6  # every pump, and their sum


def test_rising_vibration_comes_before_old_and_past_alarms(tmp_path):
    steps = {
        "tripped-once": [(24 * HOUR, on_curve()), (24 * HOUR, on_curve(60)), (288 * HOUR, on_curve())],
        "always-left": [(336 * HOUR, on_curve(170))],
        "always-starved": [(336 * HOUR, on_curve(60))],
        "stepped": [(96 * HOUR, on_curve(vibration=1)), (240 * HOUR, on_curve(vibration=2.6))],
        # From 1 to 4 mm/s, which is still in zone B.
        "failing": [(24 * HOUR, on_curve(vibration=4 ** (max(day - 4, 0) / 9))) for day in range(14)],
    }
    rows = table(replayed(make_plant(tmp_path, list(steps), site=SITE | {"baseline": "1 d"}), steps), "ranking")
    assert [row.split()[1] for row in rows] == ["failing", "always-starved", "stepped", "always-left", "tripped-once"]
    assert rows[0].startswith("1 failing Now Vibration averaged 4.0 times its baseline on 2026-01-1")
    assert "and is rising" in rows[0] and "is rising" not in rows[2]


def test_a_finding_says_that_its_flow_is_estimated(tmp_path):
    defaults = {"model": "duty", "signals": wired("suction_pressure", "discharge_pressure", "speed", "shaft_power")}
    html = replayed(make_plant(tmp_path, ["P-1"], site=SITE, defaults=defaults), {"P-1": [(5 * HOUR, on_curve(150))]})
    assert "for 100% of its running time, by an estimated flow." in table(html, "ranking")[0]


def test_totals_are_in_the_sites_units_zone_and_money(tmp_path):
    plant = make_plant(tmp_path, ["P-1"], site=SITE | {"units": "us", "timezone": "America/Chicago"})
    text = words(replayed(plant, {"P-1": [(10 * HOUR, on_curve(shaft_power=40))]}))
    assert "2025-12-31 18:00 to 2026-01-01 04:00, America/Chicago" in text
    assert "Volume pumped: 793 kgal. Energy, at the shaft: 400 kWh (200 EUR)." in text  # 3,000 m³
    assert "m³" not in text


@pytest.mark.parametrize(("arrangement", "volume"), [("parallel", "6,000"), ("series", "3,000")])
def test_station_counts_its_liquid_once(tmp_path, arrangement, volume):
    plant = make_plant(tmp_path, site=SITE, stations={"east": {"arrangement": arrangement, "pumps": ["P-1", "P-2"]}})
    html = replayed(plant, {name: [(10 * HOUR, on_curve(shaft_power=40))] for name in plant.by_name})
    assert table(html, "stations")[0].startswith(f"east 20.0 0 {volume} 800")
    assert table(html, "energy")[-1].startswith(f"All 20.0 0 {volume} 800")


def test_station_has_its_system_curve_and_what_a_trip_would_do(tmp_path):
    # Two pumps on H = 20 + Q²/18000 m, so each gives q with 50 n² − q²/9000 = 20 + q²/4500.
    steps = [(2 * HOUR, on_curve((3000 * (50 * n**2 - 20)) ** 0.5, 1480 * n)) for n in np.linspace(0.78, 1, 12)]
    plant = make_plant(tmp_path, site=SITE, stations={"east": {"pumps": ["P-1", "P-2"]}})
    text = words(replayed(plant, {"P-1": steps, "P-2": steps}))
    assert "20.0 m of static head" in text
    assert "If P-1 or P-2 trips" in text


def test_file_stands_alone_and_escapes_names(tmp_path):
    name = "<script>&"
    html = replayed(make_plant(tmp_path, [name], site=SITE | {"name": name}), {name: [(HOUR, on_curve(60))]})
    assert not re.search(r'<script|<link|src=|url\(|href="[^#]', html)
    assert f"{name}: pump report" in words(html)
    assert "Operating points" in html


def test_size_is_bounded_and_the_worst_pump_is_never_cut(tmp_path):
    plant = make_plant(tmp_path, [f"P-{number}" for number in range(400)], site=SITE)
    html = replayed(plant, {"P-399": [(HOUR, on_curve(60))]})
    rows = table(html, "ranking")
    assert (len(rows), rows[0].split()[1], html.count("<section")) == (200, "P-399", 20)


def test_replay_command_writes_it(tmp_path):
    rows = [f"2026-01-01T00:{minute:02}:00Z,300,1480" for minute in range(31)]
    (tmp_path / "h.csv").write_text("\n".join(["time,plant/P-1/flow,plant/P-1/speed", *rows]))
    assert main(["replay", str(write_plant(tmp_path, ["P-1"])), str(tmp_path / "h.csv"), "--out", str(tmp_path)]) == 0
    assert "Volume pumped: 150 m³" in words((tmp_path / "report.html").read_text(encoding="utf-8"))


def test_store_reports_only_its_period_with_alarms_from_before(tmp_path):
    plant = make_plant(tmp_path, ["P-1"], site=SITE)
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(plant, store, lambda: START)
        monitor.process(duty(plant, {"P-1": [(73 * HOUR, on_curve(170))]}))
        html = report_of_store(plant, store, START + DAY + 5 * HOUR * SECOND, START + 3 * DAY)
    assert table(html, "energy")[0].startswith("P-1 48.0 0 8,160")
    assert "preferred region warning , still stands earlier 2 d" in words(html)


def test_wear_is_ranked_and_dated_alike_from_a_replay_and_from_the_store(tmp_path):
    pumps = {"P-1": {}, "P-2": {"overhaul_cost": 10_000}}
    plant, sound = make_plant(tmp_path, pumps, site=SITE | {"baseline": "1 d"}), on_curve()
    rise = sound["discharge_pressure"] - 0.4
    wearing = [(24 * HOUR, sound | {"discharge_pressure": 0.4 + rise * (1 - day / 1000)}) for day in range(30)]
    steps = {"P-1": [(720 * HOUR, sound)], "P-2": wearing}
    with closing(Store(tmp_path / "data")) as store:
        Monitor(plant, store, lambda: START).process(duty(plant, steps))
        last_week = report_of_store(plant, store, START + 23 * DAY, START + 30 * DAY)
    for html in (last_week, replayed(plant, steps)):
        assert table(html, "ranking")[0].startswith("1 P-2 Plan Loses 3.0% of its head every 30 days")
        assert re.search("limit of 5% about 2026-02-(19|20)", html)  # day 50
        # 40.8 kW cost 14,680 EUR a month, and 2.8% of that is 411 EUR.
        assert re.search("an overhaul at 10,000 EUR would pay for itself in 2[45] months", html)


def test_command_reads_beside_the_daemon_and_refuses_bad_input(tmp_path, capsys):
    plant, out = make_plant(tmp_path, ["P-1"], site=SITE), tmp_path / "out.html"
    command = ["report", str(plant.path), "--data", str(tmp_path / "data"), "--out", str(out)]
    assert main(command) == 2
    with closing(Store(tmp_path / "data")) as store:
        assert main(command) == 0
        assert "No readings cover this period" in out.read_text(encoding="utf-8")
        monitor = Monitor(plant, store)
        monitor.process(duty(plant, {"P-1": [(2 * HOUR, on_curve()), (HOUR, AT_REST)]}, wall_clock() - DAY))
        monitor.save_unfinished_days()
        assert main([*command, "--days", "2"]) == 0
        assert "Volume pumped: 600 m³" in words(out.read_text(encoding="utf-8"))
        assert main([*command, "--days", "0"]) == main([*command, "--out", str(tmp_path)]) == 2
    assert re.search("holds no store.*--days.*cannot be written", capsys.readouterr().err, re.S)


@pytest.mark.parametrize(("text", "cure"), [("0 7 * * 1", "its name"), ("weekly", "0 7"), ("0 7 30 2 *", "never")])
def test_unclear_schedule_is_refused(tmp_path, text, cure):
    with pytest.raises(InputError, match=f"report.schedule.*{cure}"):
        make_plant(tmp_path, report={"schedule": text})


def test_schedule_without_a_target_is_a_warning(tmp_path):
    with closing(Store(tmp_path / "data")) as store:
        monitor = Monitor(make_plant(tmp_path, report={"schedule": "0 7 * * *"}), store)
        assert report_workers(monitor) == []
        assert "report: true" in str(monitor.health.warnings())


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content))
        return "250 OK"


def test_mail_is_neither_repeated_nor_skipped_across_restarts_and_outages(tmp_path):
    inbox, port = Inbox(), free_port()
    target = {"url": f"mailto://127.0.0.1:{port}?from=pumps@example.org&to=me@example.org", "report": True}
    site = SITE | {"timezone": "Europe/Helsinki"}
    plant = make_plant(tmp_path, site=site, notify=[target], report={"schedule": "0 7 * * mon"})

    def sent_after_a_restart_at(time):
        with closing(Store(tmp_path / "data")) as store:
            mail_when_due(Monitor(plant, store, lambda: time))
        return len(inbox)

    monday = START + 4 * DAY + 5 * HOUR * SECOND  # 07:00 in Helsinki
    assert sent_after_a_restart_at(START) == sent_after_a_restart_at(monday + SECOND) == 0  # the server is down
    server = Controller(inbox, hostname="127.0.0.1", port=port)
    server.start()
    try:
        times = [monday + 600 * SECOND, monday + DAY, monday + 7 * DAY - SECOND, monday + 7 * DAY, monday + 7 * DAY]
        assert [sent_after_a_restart_at(time) for time in [*times, monday + 30 * DAY]] == [1, 1, 1, 2, 2, 3]
    finally:
        server.stop()
    (attached,) = (part for part in inbox[-1].walk() if part.get_filename())
    assert "2026-01-12 00:00 to 2026-02-04 07:00" in attached.get_payload(decode=True).decode()

"""Tuning a rule: one pump, against an earlier replay."""

import csv
from datetime import datetime, timedelta

import pytest

from pumpwarden.cli.main import main
from tests.plants import on_curve, write_plant

PUMPS = ["A", "=B", "C, D"]
EAST = {"east": {"pumps": PUMPS[:2]}}


@pytest.fixture
def replay(tmp_path, capsys):
    """Each pump vibrates at 4 mm/s from 12:05, 6 mm/s from 12:15 and 10 mm/s from 12:25, for three minutes each."""
    with (tmp_path / "history.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *(f"plant/{pump}/{key}" for pump in PUMPS for key in on_curve())])
        for second in range(0, 2100, 10):
            level = (4, 6, 10)[second // 600] if 300 <= second % 600 < 480 else 2
            values = [value * (1 + second % 70 / 1e6) for value in on_curve(vibration=level).values()]
            writer.writerow([datetime(2026, 7, 1, 12) + timedelta(seconds=second), *values * 3])

    def run(*options, limits=None, delay=None, out="out", status=0):
        rule = {key: value for key, value in {"above": limits, "for": delay}.items() if value}
        plant = write_plant(tmp_path, PUMPS, stations=EAST, rules={"vibration": rule})
        assert (
            main(["replay", str(plant), str(tmp_path / "history.csv"), "--out", str(tmp_path / out), *options])
            == status
        )
        return "".join(capsys.readouterr())

    return run


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("name", PUMPS)
def test_one_pump_gets_what_it_gets_among_the_others(tmp_path, replay, name):
    replay(out="all")
    replay("--pump", name)
    for file in ("points.csv", "alarms.csv"):
        expected = [row for row in rows(tmp_path / "all" / file) if row["pump"].lstrip("'") == name]
        assert rows(tmp_path / "out" / file) == expected != []
    assert "1 of 1 pump has" in (tmp_path / "out/report.html").read_text()


def test_it_says_which_alarms_came_went_and_changed(tmp_path, replay):
    replay(out="before")
    compare = "--pump", "=B", "--compare", str(tmp_path / "before")
    assert "The alarms are the same" in replay(*compare)

    said = replay(*compare, limits={"warning": 3, "critical": 12})
    assert "both replays cover: 1 pump," in said and "1 came, 1 milder." in said and "vibration: 2 for 5 min" in said
    assert [(row["change"], row["pump"], row["raised"][11:15]) for row in rows(tmp_path / "out/changes.csv")] == [
        ("came", "'=B", "12:0"), ("milder", "'=B", "12:2"),
    ]  # fmt: skip

    assert "replay: 2 moved." in replay(*compare, delay="0 s", out="quicker")

    said = replay("--compare", str(tmp_path / "out"), limits={"warning": 7})  # with the folder that it overwrites
    assert "Against the earlier replay: 2 went, 1 worse." in said


def test_bad_options_name_the_cure_and_write_nothing(tmp_path, replay):
    assert 'plant.yaml; did you mean "A"?' in replay("--pump", "AA", status=2)
    assert "alarms.csv: cannot be read" in replay("--compare", str(tmp_path / "absent"), status=2)
    replay(out="before")
    alarms = tmp_path / "before/alarms.csv"
    alarms.write_text(alarms.read_text().replace("2026-07-01T", "1.7.2026 "))
    assert 'alarms.csv:2: "1.7.2026' in replay("--compare", str(alarms.parent), status=2)
    assert not (tmp_path / "out").exists()

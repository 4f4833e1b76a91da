"""`pumpwarden replay`, from files to files."""

import csv
from datetime import datetime, timedelta

import pytest

from pumpwarden.cli.main import main
from tests.plants import on_curve, write_plant


def replayed(folder, pump="P-1", *, seconds=1, **sections):
    plant = write_plant(folder, [pump], **sections)
    with (folder / "history.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", *(f"plant/{pump}/{key}" for key in on_curve() if key != "vibration")])
        for row in range(100):
            values = [value for key, value in on_curve(60 if 10 <= row < 40 else 300).items() if key != "vibration"]
            writer.writerow([datetime(2026, 7, 1, 12) + timedelta(seconds=row * seconds), *values])
    assert main(["replay", str(plant), str(folder / "history.csv"), "--out", str(folder / "out")]) == 0
    return [
        list(csv.DictReader((folder / "out" / name).read_text().splitlines())) for name in ("points.csv", "alarms.csv")
    ]


def test_it_writes_points_alarms_and_a_report_and_says_what_it_missed(tmp_path, capsys):
    points, alarms = replayed(tmp_path, site={"timezone": "Europe/Helsinki"})
    assert len(points) == 100
    first = points[0]
    assert (first["time"], first["state"], first["flow_source"]) == ("2026-07-01T12:00:00+03:00", "running", "meter")
    assert (float(first["head_m"]), first["vibration_mms"]) == (pytest.approx(40, abs=0.01), "")
    assert [list(alarm.values())[:7] for alarm in alarms if alarm["rule"] == "min_flow"] == [
        ["2026-07-01T12:00:25+03:00", "P-1", "min_flow", "raised", "critical", "60", "105"],
        ["2026-07-01T12:01:10+03:00", "P-1", "min_flow", "cleared", "critical", "300", "105"],
    ]
    assert "<svg" in (tmp_path / "out/report.html").read_text()
    assert "plant/P-1/vibration" in capsys.readouterr().out


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    points, alarms = replayed(tmp_path, '=SUM(1,"2")')
    assert points[0]["pump"] == alarms[0]["pump"] == '\'=SUM(1,"2")'
    assert alarms[0]["message"].startswith("'=SUM")


def test_bad_input_exits_with_2_and_no_traceback(tmp_path, capsys):
    assert (
        main(["replay", str(write_plant(tmp_path)), str(tmp_path / "absent.csv"), "--out", str(tmp_path / "out")]) == 2
    )
    assert "absent.csv: there is no such file" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()

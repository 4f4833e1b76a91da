"""A replay says how its tags report, and says first if it could judge almost nothing."""

import pytest

from pumpwarden.replay.replay import replay
from tests.plants import AT_REST, make_plant, on_curve


def replayed(folder, signals, **site):
    plant = make_plant(folder, ["P-1"], site=site)
    lines = [",".join(["time", *(f"plant/P-1/{name}" for name in signals)])]
    lines += [",".join([f"2026-03-02T{hour:02}:00:00Z", *map(str, signals.values())]) for hour in range(12)]
    (folder / "history.csv").write_text("\n".join(lines))
    return replay(plant, [folder / "history.csv"], folder / "out"), (folder / "out" / "report.html").read_text()


def test_an_hourly_export_shows_its_rhythm_and_needs_no_warning(tmp_path):
    lines, report = replayed(tmp_path, on_curve())
    assert "Readings come every 1 h (7 tags)." in lines
    assert "Almost nothing" not in "".join(lines) + report


@pytest.mark.parametrize(
    ("signals", "site", "words"),
    [
        (on_curve(), {"stale_after": "60 s"}, "readings are 1 h apart, and go stale sooner. Remove stale_after"),
        ({"vibration": 2}, {}, "it is not known when the pumps ran"),
        (AT_REST, {}, "no pump ran"),
        ({"running": 1, "speed": 1480}, {}, "the flow is unknown, because a signal that the flow depends on is silent"),
    ],
)
def test_what_could_not_be_judged_comes_first_with_its_cure(tmp_path, signals, site, words):
    lines, report = replayed(tmp_path, signals, **site)
    assert lines[0].startswith(f"Almost nothing could be judged: {words}")
    assert report.index(words) < report.index("What to do next")

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import pumpwarden
from pumpwarden.cli.main import main
from tests.plants import on_curve, write_plant


@pytest.fixture
def plant(tmp_path):
    return pumpwarden.load_plant(str(write_plant(tmp_path, site={"timezone": "Europe/Helsinki"})))


@pytest.fixture
def history():
    """A minute under the minimum flow, and a minute at the BEP."""
    rows = [{f"plant/P-1/{name}": value for name, value in on_curve(flow).items()} for flow in [60] * 60 + [300] * 60]
    return pd.DataFrame(rows, pd.date_range("2026-01-01", periods=120, freq="s", tz="UTC"))


def test_the_api_is_three_names():
    assert sorted(pumpwarden.__all__) == ["InputError", "evaluate", "load_plant"]


def test_it_gives_what_replay_writes(tmp_path, plant, history):
    history.to_csv(tmp_path / "history.csv", index_label="time")
    assert main(["replay", str(plant.path), str(tmp_path / "history.csv"), "--out", str(tmp_path / "out")]) == 0
    result = pumpwarden.evaluate(plant, tmp_path / "history.csv")
    for name, frame in (("points", result.points), ("alarms", result.alarms)):
        written = pl.read_csv(tmp_path / f"out/{name}.csv", schema_overrides=dict(frame.schema))
        assert_frame_equal(frame, written, rel_tol=1e-5)
    assert result.alarms.select("rule", "event").rows() == [("min_flow", "raised"), ("min_flow", "cleared")]
    assert result.points["time"][0].isoformat() == "2026-01-01T02:00:00+02:00"


@pytest.mark.parametrize(
    "reshaped",
    [
        pytest.param(lambda frame: frame.rename_axis("Timestamp").reset_index(), id="a column of times"),
        pytest.param(lambda frame: frame.tz_convert("Europe/Helsinki").tz_localize(None), id="local times"),
        pytest.param(lambda frame: frame.tz_convert("America/Denver"), id="another zone"),
        pytest.param(lambda frame: frame.convert_dtypes(), id="nullable types"),
        pytest.param(lambda frame: frame.astype(str).set_axis(frame.index.astype(str)), id="text"),
        pytest.param(lambda frame: frame.astype({"plant/P-1/running": bool}), id="a boolean status"),
        pytest.param(lambda frame: frame.rename_axis("time").melt(var_name="tag", ignore_index=False), id="long"),
        pytest.param(lambda frame: [frame[50:], frame[:50]], id="several"),
        pytest.param(
            lambda frame: pl.read_csv(frame.to_csv(index_label="time").encode(), try_parse_dates=True), id="polars"
        ),
    ],
)
def test_frames_of_any_shape_give_the_same_points(plant, history, reshaped):
    assert_frame_equal(pumpwarden.evaluate(plant, reshaped(history)).points, pumpwarden.evaluate(plant, history).points)


def test_a_missing_value_is_no_reading(plant, history):
    history.iloc[5, 0] = float("nan")
    assert pumpwarden.evaluate(plant, history).points["flow_source"][5] == "meter"


@pytest.mark.parametrize(
    ("spoilt", "message"),
    [
        (lambda frame: "absent.csv", "absent.csv"),
        (lambda frame: [], "is empty"),
        (lambda frame: {"a": [1]}, "is a dict; give a file's path"),
        (lambda frame: frame.reset_index(drop=True), "frame 1: found no header with a column of times"),
        (lambda frame: frame.add_prefix("x"), "none of the plant's tags"),
        (lambda frame: pd.concat([frame, frame], axis=1), "two columns called"),
        (lambda frame: frame[:0], "no usable reading"),
    ],
)
def test_bad_history_is_an_input_error(plant, history, spoilt, message):
    with pytest.raises(pumpwarden.InputError, match=message):
        pumpwarden.evaluate(plant, spoilt(history))


def test_the_example_in_the_docs_runs_to_a_plot(tmp_path):
    page = (Path(__file__).parents[1] / "docs/python.md").read_text()
    (tmp_path / "plant.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    code, printed = re.search(r"```python\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL).groups()
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, printed), done.stderr
    assert (tmp_path / "flow.png").read_bytes().startswith(b"\x89PNG")

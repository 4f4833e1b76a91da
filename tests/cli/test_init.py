import subprocess
import sys

import pytest

from pumpwarden.cli.main import main
from pumpwarden.demo.plant import write_demo_plant
from pumpwarden.plant.load import load_plant

EVERY_STYLE = """
site: {name: North works, timezone: Europe/Helsinki, atmosphere: 101.3 kPa(a), energy_price: "${PRICE:-0.1}"}
mqtt: {topics: "plant/#", version: 5, publish: yes}
influxdb: {url: "http://127.0.0.1:8086", version: 2, org: works, bucket: pumps, token: "${TOKEN:-secret}"}
notify:
liquids:
  gas-oil: {density: 840 kg/m3, vapour_pressure: 1 kPa(a), viscosity: 4 cSt}
models:
  duty:
    speed: 1480 rpm
    curve:
      flow (m3/h): [0, 150, 300, 420]
      head (m): [50, 47.5, 40, 30.4]
      efficiency (%): [0, 65, 80, 72]
      npshr (m): [null, 2.6, 4, 6.8]
defaults:
  signals: {flow: {tag: "plant/{pump}/flow", unit: m3/h}}
pumps:
  1.10:
  P-101:
    model: duty
    liquid: gas-oil
    motor:
    suction: {diameter: 200 mm, loss: {head: 1.5 m, flow: 300 m3/h}}
    vibration: {standard: iso-10816-7, category: 2}
    signals:
      flow: {tag: 40001, column: FT-101, valid: [0, 500]}
      vibration: [{tag: a, unit: mm/s}, {tag: b, unit: mm/s}]
    rules: {hunting: off, vibration: {above: {warning: 6}, for: 2 min}}
stations:
  east: {arrangement: parallel, pumps: [P-101]}
"""


@pytest.fixture
def starter(tmp_path):
    assert main(["init", str(tmp_path / "plant.yaml")]) == 0
    return tmp_path / "plant.yaml"


def against_schema(starter, *files):
    schema = starter.parent / starter.read_text().splitlines()[0].removeprefix("# yaml-language-server: $schema=")
    command = [sys.executable, "-m", "check_jsonschema", "--schemafile", schema, *files]
    return subprocess.run(command, capture_output=True, text=True)


def test_starter_loads_as_it_is_and_with_every_example_switched_on(starter, monkeypatch):
    assert len(load_plant(starter).tags) == 3
    monkeypatch.setenv("MQTT_PASSWORD", "secret")
    monkeypatch.setenv("INFLUX_TOKEN", "secret")
    lines = starter.read_text().splitlines()[2:]
    starter.write_text("\n".join(line.replace("# ", "", 1) if line.lstrip()[:1] == "#" else line for line in lines))
    plant = load_plant(starter)
    assert (len(plant.tags), len(plant.settings.notify), plant.settings.influxdb.bucket) == (8, 1, "pumps")


def test_init_never_overwrites(tmp_path, capsys):
    for name in ("a.yaml", "b.schema.json"):
        (tmp_path / name).write_text("mine")
    assert main(["init", str(tmp_path / "a.yaml")]) == 2
    assert "exists, and was left as it is" in capsys.readouterr().err
    assert main(["init", str(tmp_path / "b.yaml")]) == 0
    assert (tmp_path / "a.yaml").read_text() == (tmp_path / "b.schema.json").read_text() == "mine"


def test_schema_command_prints_what_init_writes(starter, capsys):
    capsys.readouterr()
    assert main(["schema"]) == 0
    assert capsys.readouterr().out == starter.with_suffix(".schema.json").read_text()


def test_schema_accepts_what_the_loader_accepts(starter, tmp_path):
    (styles := tmp_path / "styles.yaml").write_text(EVERY_STYLE)
    assert len(load_plant(styles).pumps) == 2
    (tmp_path / "demo").mkdir()
    demo = write_demo_plant(tmp_path / "demo", broker_port=1883, listen="127.0.0.1:8070")
    verdict = against_schema(starter, starter, styles, demo)
    assert verdict.returncode == 0, verdict.stdout


def test_schema_refuses_a_misspelt_key_at_any_depth(starter, tmp_path):
    slips = {"pumps:": "pumsp:", "timezone:": "timezon:", "min_flow:": "minflow:", "unit: m3/h": "units: m3/h"}
    files = [tmp_path / f"slip-{number}.yaml" for number in range(len(slips))]
    for file, (right, wrong) in zip(files, slips.items(), strict=True):
        file.write_text(starter.read_text().replace(right, wrong))
    verdict = against_schema(starter, *files)
    assert verdict.returncode == 1
    assert [file for file in files if f"{file.name}::" not in verdict.stdout] == []


def test_a_starter_takes_its_pumps_from_lists_and_leaves_staleness_to_be_learned(tmp_path):
    (pumps := tmp_path / "my [pumps].csv").write_text("pump\nA\nB\n")
    assert main(["init", str(tmp_path / "plant.yaml"), "--pumps", str(pumps)]) == 0
    plant = load_plant(tmp_path / "plant.yaml")
    assert list(plant.by_name) == ["A", "B"]
    assert "stale_after" not in plant.site.model_fields_set


def test_a_lift_station_starter_watches_its_well_with_no_curve_and_no_meter(tmp_path, capsys):
    path = tmp_path / "plant.yaml"
    assert main(["init", str(path), "--lift-station"]) == 0
    assert against_schema(path, path).returncode == 0
    assert main(["check", str(path)]) == 0
    pumps, _, station = capsys.readouterr().out.partition("Station lift")
    assert "P-1, P-2: no model" in pumps
    assert "capacity_loss" in pumps.partition("Watched")[2].partition("Not watched")[0]
    assert "spill_risk, uneven_duty" in station.partition("Watched")[2]

import re
from pathlib import Path

from pumpwarden.cli.main import main
from tests.plants import MODEL, write_plant

OWN = """
high_head:
  value: head_m
  above: {warning: 45}
  only_if: state == "running"
  for: 20 s
  tests:
    - name: raises after 20 s
      series: [{for: 60 s, state: running, head_m: 50}]
      expect: [{at: 20 s, event: raised, severity: warning}]
"""


def run(capsys, tmp_path, text):
    (tmp_path / "own.yaml").write_text(text)
    return main(["test-rules", "-v", str(tmp_path / "own.yaml")]), capsys.readouterr().out


def test_own_tests_run_beside_the_built_in_ones(capsys, tmp_path):
    status, out = run(capsys, tmp_path, OWN)
    assert status == 0
    assert "passed high_head in own.yaml: raises after 20 s" in out
    assert "passed dead_head:" in out


def test_failure_shows_what_was_expected_and_what_happened(capsys, tmp_path):
    status, out = run(capsys, tmp_path, OWN.replace("at: 20 s", "at: 10 s"))
    assert status == 1
    assert "expected:\n    at 10 s, high_head raised (warning)\n  got:\n    at 20 s, high_head raised (warning)" in out


def test_wrong_severity_or_an_event_that_is_not_expected_fails(capsys, tmp_path):
    assert run(capsys, tmp_path, OWN.replace("severity: warning", "severity: critical"))[0] == 1
    assert run(capsys, tmp_path, OWN.partition("      expect")[0])[0] == 1


def test_failure_names_the_field_that_the_test_forgot(capsys, tmp_path):
    assert (
        "The rule reads state, which the test leaves unknown"
        in run(capsys, tmp_path, OWN.replace("state: running, ", ""))[1]
    )


def test_plant_has_the_tests_of_its_overrides_run_and_the_untested_named(capsys, tmp_path):
    test = {"name": "own limit", "series": [{"for": "70 s", "state": "running", "vibration_mms": 3.5}]}
    test["expect"] = [{"at": "60 s", "event": "raised"}]
    path = write_plant(
        tmp_path,
        {"P-1": {"rules": {"vibration": {"above": {"warning": 3}, "tests": [test]}}}},
        models={"duty": MODEL},
        rules={"min_flow": "off", "left_of_bep": {"advice": "Call the shift lead."}, "dry_run": {"for": "5 s"}},
    )
    assert main(["test-rules", "-v", str(path)]) == 0
    out = capsys.readouterr().out
    assert "passed vibration of P-1: own limit" in out
    assert "No tests for these new or changed rules: dry_run in plant.yaml." in out


def test_example_in_the_manual_passes(capsys, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "rules.md").read_text(encoding="utf-8")
    status, out = run(capsys, tmp_path, re.search(r"```yaml\n(low_efficiency:.*?)```", page, re.DOTALL)[1])
    assert (status, "passed low_efficiency" in out) == (0, True)


def test_a_rule_file_after_a_plant_file_may_read_its_further_signals(capsys, tmp_path):
    plant = write_plant(tmp_path, defaults={"signals": {"other": {"seal_level": {"tag": "{pump}/seal"}}}})
    (tmp_path / "own.yaml").write_text(OWN.replace("head_m", "seal_level"))
    assert main(["test-rules", "-v", str(plant), str(tmp_path / "own.yaml")]) == 0
    assert "passed high_head in own.yaml" in capsys.readouterr().out

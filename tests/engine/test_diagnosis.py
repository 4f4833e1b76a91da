"""Each cause, from a pattern of fields written by hand."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

from pumpwarden.engine.alarms.diagnosis import diagnose
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Rows
from pumpwarden.replay.rule_tests import bare_plant
from pumpwarden.shipped import shipped
from tests.plants import make_plant

SOUND = {
    "bep_pct": 100, "preferred_low_pct": 70, "preferred_high_pct": 120, "speed_pct": 100, "head_m": 40,
    "npsha_m": 12, "npsh_needed_m": 5, "suction_pressure_barg": 0.4, "suction_drop_m": 0, "flow_swings": 0,
    "head_baseline_pct": 100, "head_deficit_pct": 0, "head_deficit_mean_pct": 0, "head_drop_pct": 0,
    "power_rise_pct": 0, "head_vs_curve_pct": 0, "power_vs_curve_pct": 0, "curve_mismatch": 0, "suspect_signals": 0,
    "vibration_ratio": 1, "vibration_mms": 2, "vibration_warning_mms": 5.1,
}  # fmt: skip
SHAKING = {"vibration_ratio": 3, "vibration_mms": 6}
UNLEARNED = dict.fromkeys(("head_deficit_pct", "head_deficit_mean_pct", "head_drop_pct", "power_rise_pct"), np.nan)
UNLEARNED["head_baseline_pct"] = 1


def lost(percent, *, suddenly):
    when = {"head_drop_pct" if suddenly else "head_deficit_mean_pct": percent}
    return {"head_deficit_pct": percent, "head_vs_curve_pct": -percent, "curve_mismatch": percent / 4} | when


def causes(rule, pattern, units="metric", facts=("discharge_pressure",)):
    pump = replace(bare_plant().pumps[0], facts=frozenset(facts))
    batch = Batch(
        Fleet(replace(bare_plant(), pumps=(pump,))), Rows(np.arange(1), np.zeros(1), Memory(["P"])), np.zeros(1)
    )
    batch.fields.update({name: np.array([value], float) for name, value in (SOUND | pattern).items()})
    return next(diagnose(batch, np.arange(1), rule, units))


PATTERNS = {
    "worn rings": ("head_deficit", lost(6, suddenly=False) | {"power_rise_pct": 1}),
    "a blocked or damaged impeller": ("sudden_head_loss", lost(15, suddenly=True) | {"vibration_ratio": 1.8}),
    "a clogged strainer or throttled suction": ("npsh_margin", {"suction_drop_m": 8, "npsha_m": 4}),
    "too little suction head": ("npsh_margin", {"suction_drop_m": np.nan, "npsha_m": 4, "flow_m3h": 300}),
    "air or gas in the liquid": (
        "sudden_head_loss",
        lost(15, suddenly=True) | {"power_rise_pct": -12, "vibration_ratio": 1.6, "suction_pressure_barg": -0.2},
    ),
    "cavitation": ("vibration", SHAKING | lost(4, suddenly=True) | {"npsha_m": 3.5}),
    "recirculation at low flow": ("vibration", SHAKING | {"bep_pct": 45}),
    "wrong rotation": ("meter_disagrees", UNLEARNED | {"head_vs_curve_pct": -45, "curve_mismatch": 11}),
    "a closed or throttled discharge valve": ("dead_head", {"bep_pct": 2, "head_m": 50}),
    "too low a speed for the system's head": ("dead_head", {"bep_pct": 2, "speed_pct": 70}),
    "a changed liquid": ("sudden_head_loss", lost(14, suddenly=True) | {"power_rise_pct": -14}),
    "a thicker liquid": ("sudden_head_loss", lost(11, suddenly=True) | {"power_rise_pct": 25}),
    "a faulty instrument": ("meter_disagrees", {"head_vs_curve_pct": 18, "head_deficit_pct": -18, "curve_mismatch": 4}),
    "a mechanical fault": ("vibration", SHAKING),
    "air or rags in the pump": ("left_of_bep", {"bep_pct": 60, "capacity_loss_pct": 30, "head_vs_curve_pct": -20}),
    "a leaking check valve or an open bypass": ("meter_disagrees", {"header_shortfall_pct": 30, "curve_mismatch": 4}),
    "a dead station meter": ("meter_disagrees", {"header_shortfall_pct": 100, "curve_mismatch": 9}),
    "a shut valve or a failed pump on the header": (
        "capacity_loss",
        {"capacity_loss_pct": 95, "discharge_pressure_barg": 4},
    ),
    "a blocked main or a wrong level": ("capacity_loss", {"capacity_loss_pct": 22, "common_loss_pct": 20}),
    "too much flow": ("motor_overload", {"bep_pct": 135}),
}


@pytest.mark.parametrize("cause", PATTERNS)
def test_its_pattern_puts_a_cause_first_with_known_evidence(cause):
    first = causes(*PATTERNS[cause])[0]
    assert first.name == cause
    assert first.evidence
    assert "unknown" not in " ".join(first.evidence)


def test_table_explains_real_rules_and_every_cause_has_a_pattern(tmp_path):
    table = yaml.safe_load((shipped("rules") / "tables" / "causes.yaml").read_text(encoding="utf-8"))
    assert set(table) == set(PATTERNS)
    assert {rule for entry in table.values() for rule in entry["explains"]} <= set(make_plant(tmp_path).rules)


def test_sound_or_silent_pump_has_no_cause():
    assert causes(None, {}) == causes(None, dict.fromkeys(SOUND, np.nan)) == ()


def test_cavitation_and_recirculation_are_not_offered_for_each_other():
    assert "recirculation at low flow" not in [cause.name for cause in causes(*PATTERNS["cavitation"])]
    assert "cavitation" not in [cause.name for cause in causes(*PATTERNS["recirculation at low flow"])]


def test_head_from_levels_accuses_neither_an_instrument_nor_the_rotation():
    pattern = PATTERNS["wrong rotation"][1]
    gauged = causes("meter_disagrees", pattern, facts=("discharge_level", "discharge_pressure"))
    assert [cause.name for cause in gauged] == ["wrong rotation", "a faulty instrument"]
    assert causes("meter_disagrees", pattern, facts=("discharge_level",)) == ()


def test_evidence_is_in_the_site_units():
    assert (
        causes(*PATTERNS["cavitation"], "us")[0].evidence[0]
        == "NPSH available is 11.5 ft, and NPSH with margin is 16.4 ft"
    )

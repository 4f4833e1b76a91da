import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from pumpwarden.plant.curves.smooth import spline
from tests.plant.curves.pumps import FLOWS, at, efficiency, head, inline, load, npshr, power

EVERYWHERE = np.linspace(0, 450, 46)


def test_tables_follow_clean_points_and_go_on_past_the_last():
    curve = load(inline(FLOWS, head=head(FLOWS), power=power(FLOWS)))
    assert at(curve, "head", EVERYWHERE) == pytest.approx(head(EVERYWHERE), rel=1e-4)
    assert at(curve, "power", EVERYWHERE) == pytest.approx(power(EVERYWHERE), rel=1e-4)
    assert curve.bep_flow * 3600 == pytest.approx(300, rel=1e-3)
    assert (curve.notes, curve.typical) == ((), False)
    assert np.isnan(curve.npshr).all()


def test_spline_agrees_with_scipy_on_uneven_points():
    flow, between = np.array([0, 1, 2.5, 3, 5, 6.0]), np.linspace(0, 6, 50)
    assert spline(flow, np.exp(flow / 3))(between) == pytest.approx(CubicSpline(flow, np.exp(flow / 3))(between))


def test_efficiency_alone_gives_bep_between_points_and_power_at_shut_off():
    curve = load(inline(FLOWS, head=head(FLOWS), efficiency=efficiency(FLOWS).round(1)))
    assert curve.bep_flow * 3600 == pytest.approx(300, rel=0.01)
    assert curve.power[0] == pytest.approx(20e3, rel=0.02)


def test_rounded_efficiencies_do_not_drag_the_bep_to_a_point():
    flows = np.linspace(0, 440, 12)
    curve = load(inline(flows, head=head(flows).round(1), efficiency=efficiency(flows).round()))
    assert curve.bep_flow * 3600 == pytest.approx(300, rel=0.01)


def test_a_curve_without_shut_off_is_extended_and_its_range_stated():
    flows = FLOWS[2:]
    curve = load(inline(flows, head=head(flows), power=power(flows), npshr=npshr(flows)))
    assert (curve.head[0], curve.power[0]) == pytest.approx((50, 20e3), rel=1e-3)
    assert "valid from 160 m3/h to 400 m3/h" in curve.notes[0]
    assert at(curve, "npshr", [150, 160]) == pytest.approx([np.nan, npshr(160)], rel=1e-3, nan_ok=True)


def test_the_extension_to_shut_off_invents_no_droop():
    curve = load(inline([200, 250, 300, 350], head=[50, 49, 45, 38]))
    assert (np.diff(curve.head) <= 0).all()


def test_a_droop_a_power_peak_and_a_u_shaped_npshr_are_kept():
    droop, peaked = 50 - ((FLOWS - 110) / 70) ** 2, 45 - ((FLOWS - 350) / 70) ** 2
    curve = load(inline(FLOWS, head=droop, power=peaked, npshr=npshr(FLOWS)))
    turns = curve.flow[[curve.head.argmax(), curve.power.argmax(), curve.npshr.argmin()]] * 3600
    assert turns == pytest.approx([110, 350, 180], abs=2)


def test_a_flat_stretch_before_a_knee_does_not_swing():
    curve = load(inline(FLOWS, head=[50, 50, 50, 49.8, 40, 25], npshr=[2, 2, 2, 2, 2.2, 9]))
    assert curve.head.max() == pytest.approx(50) and curve.npshr.min() == pytest.approx(2)


def test_npshr_rises_past_its_last_point():
    curve = load(inline(FLOWS, head=head(FLOWS), npshr=["null", 3, 3, 3, "null", "-"]))
    assert at(curve, "npshr", [360]) == pytest.approx(3 * 1.5**2, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_noisy_unsorted_and_repeated_points_are_smoothed(seed):
    random = np.random.default_rng(seed)
    flows = random.permutation(np.repeat(random.uniform(0, 400, 60), 2))
    noise = random.normal(0, 0.4, (2, 120))
    curve = load(inline(flows, head=head(flows) + noise[0], power=power(flows) + noise[1]))
    inside = np.linspace(40, 380, 30)
    assert at(curve, "head", inside) == pytest.approx(head(inside), abs=0.3)
    assert (np.diff(at(curve, "head", inside[3:])) < 0).all()
    assert curve.bep_flow * 3600 == pytest.approx(300, rel=0.03)


def test_a_stray_among_many_points_is_left_out_and_named():
    flows = np.linspace(0, 400, 41)
    curve = load(inline(flows, head=np.where(flows == 200, 30, head(flows))))
    assert at(curve, "head", [200]) == pytest.approx(head(200), rel=1e-3)
    assert curve.notes[0].startswith('point 21: "head (m)" is 30 at 200 m3/h')


def test_head_alone_leaves_power_and_bep_unknown():
    curve = load(inline(FLOWS, head=head(FLOWS)))
    assert np.isnan(curve.power).all() and np.isnan(curve.bep_flow)
    assert "cannot be told" in " ".join(curve.notes)


def test_a_curve_that_stops_well_short_of_its_bep_has_none():
    flows = FLOWS / 2
    assert np.isnan(load(inline(flows, head=head(flows), power=power(flows))).bep_flow)


def test_a_curve_that_runs_down_to_no_head_stays_above_zero():
    curve = load(inline([0, 10, 20, 30], head=[18, 16, 10, 0], efficiency=[0, 45, 50, 0]))
    assert curve.head.min() > 0 and curve.power.min() > 0


def test_a_catalogue_table_by_rising_head_is_accepted():
    curve = load({"head (m)": ["4", "8", "12", "15"], "flow (l/min)": ["300", "230", "130", "0"]}, speed=2900)
    assert curve.head[0] == pytest.approx(15)


def test_a_small_disagreement_is_a_note():
    curve = load(inline(FLOWS, head=head(FLOWS), power=power(FLOWS) * 1.08, efficiency=efficiency(FLOWS)))
    assert "Power is used as given" in curve.notes[0]


def test_power_in_hp_under_a_kw_header_gives_way_to_the_efficiency():
    curve = load(inline(FLOWS, head=head(FLOWS), power=power(FLOWS) / 0.7457, efficiency=efficiency(FLOWS)))
    assert at(curve, "power", [300]) == pytest.approx([40], rel=0.005)
    assert "Efficiency is used, and power is not: it may be in hp" in curve.notes[0]


@pytest.mark.parametrize(
    "efficiencies", [[0, 35, 52, 58, 62, 49], [0, 30, 48, 55, 64, 45], [0, 40, 55, 60, 66, 50]], ids=str
)
def test_a_lopsided_efficiency_keeps_its_bep_at_the_peak_of_the_table(efficiencies):
    curve = load(inline(FLOWS, head=[52, 51.5, 50, 45, 37, 27], efficiency=efficiencies))
    assert curve.bep_flow * 3600 == pytest.approx(320, rel=0.05)


@pytest.mark.parametrize(
    "header",
    ["Overall efficiency (%)", "Efficiency, overall (%)", "Efficiency (overall) [%]", "Eta pump+motor (%)", "η_tot (%)",
     "Gesamtwirkungsgrad (%)", "Wire-to-water efficiency (%)", "Rendement global (%)"],
)  # fmt: skip
@pytest.mark.parametrize("in_a_file", [False, True])
def test_the_pumps_own_efficiency_is_used_beside_an_overall_one(tmp_path, header, in_a_file):
    table = inline(FLOWS, head=head(FLOWS)) | {header: [str(value) for value in efficiency(FLOWS) * 0.85]}
    table["Pump efficiency (%)"] = [str(value) for value in efficiency(FLOWS)]
    rows = [table.keys(), *zip(*table.values(), strict=True)]
    (tmp_path / "curve.csv").write_text("\n".join("\t".join(row) for row in rows), encoding="utf-8")
    curve = load(str(tmp_path / "curve.csv") if in_a_file else table)
    assert at(curve, "power", [300]) == pytest.approx([40], rel=0.005)


def slip(values, index, value):
    return [*values[:index], value, *values[index + 1 :]]


H, P, ETA = head(FLOWS), power(FLOWS), efficiency(FLOWS)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (inline(H, head=FLOWS), "point 1: .*swapped"),
        (inline(H[1:], head=FLOWS[1:], power=P[1:]), "swapped"),
        (inline(FLOWS, head=ETA, efficiency=H), r'point 1: "head \(m\)" is 0 .*swapped'),
        (inline(FLOWS, head=P, power=H), "falls as flow rises"),
        (inline(FLOWS, head=H, power=ETA, efficiency=P), "zero at zero flow"),
        (inline(FLOWS, head=H, power=npshr(FLOWS), npshr=P), "makes an efficiency of"),
        (inline(FLOWS, head=H, efficiency=slip(ETA, 3, 108)), "point 4: .* 108 at 240 m3/h, which is over 100%"),
        (inline(FLOWS, head=H, efficiency=ETA / 100), r'"efficiency \(%\)" is 0.81.*write 78 for 78%'),
        (inline(FLOWS, head=H, efficiency=slip(ETA, 3, 38)), r'point 4: "efficiency \(%\)" is 38 .*slip'),
        (inline(FLOWS, head=H, power=P * 2, efficiency=ETA), r'but head and "power \(kW\)" make it'),
        (inline(FLOWS, head=H, power=slip(P, 2, 39), efficiency=ETA), "point 3: .*make it"),
        (inline(FLOWS, head=H, power=P * 1000), "efficiency of 0.08"),
        (inline(FLOWS, head=slip(H, 2, 4.72)), "point 3: .*slip"),
        (inline(FLOWS, head=slip(H, 0, 500)), "point 1: .*slip"),
        (inline(FLOWS, head=slip(H, 5, -32)), "point 6: .*negative"),
        (inline([*FLOWS, *FLOWS], head=[*H, *H * 0.7]), "several curves"),
        (inline(FLOWS, head=H[1:]), "has 5 points.*has 6"),
        (inline([300], head=[40]), '"duty"'),
        (inline(FLOWS, power=P), "no head"),
    ],
)
def test_a_curve_that_cannot_be_right_is_refused(source, words):
    with pytest.raises(ValueError, match=words):
        load(source)

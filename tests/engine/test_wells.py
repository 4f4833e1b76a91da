"""Lift stations, from a level and run contacts. The well is simulated here by its volume balance alone."""

import math
from itertools import pairwise

import numpy as np
import pytest
import wntr

from pumpwarden.engine.engine import Engine, Results
from pumpwarden.errors import InputError
from pumpwarden.plant.fields import DETAIL
from pumpwarden.telemetry.readings import Readings
from pumpwarden.times import SECOND
from tests.plants import START, make_plant, wired
from tests.runs import point_at, run

AREA, HOUR = math.pi, 3600  # a well 2 m across, which fills 1 m in 262 s and empties it in 112 s
INFLOW, FLOW = AREA / 262, AREA / 262 + AREA / 112  # m³/s: 12.0 and 40.0 l/s
ONSET = 4 * HOUR


def station(folder, signal="suction_level", pumps=("P1", "P2"), defaults=None, models=None, **well):
    well = {"spill_level": "4 m"} | ({} if well.keys() & {"volume", "area"} else {"diameter": "2 m"}) | well
    stations = {"well": {"pumps": list(pumps), "well": well, "signals": {signal: {"tag": "plant/level", "unit": "m"}}}}
    defaults = {"signals": wired("running")} | (defaults or {})
    return make_plant(
        folder, pumps, defaults=defaults, stations=stations, models=models or {}, site={"baseline": "20 min"}
    )


def simulated(
    plant,
    *,
    hours=8,
    inflow=lambda _: INFLOW,
    flows=lambda *_: (FLOW, FLOW),
    area=lambda _: AREA,
    sensor=lambda _, level: level,
    alternate=True,
):
    """Readings every 10 s. A pump starts at 1.5 m, the other joins at 1.8 m, and both stop at 0.5 m."""
    level, lead, on, rows, noise = 0.6, 0, [False, False], [], np.random.default_rng(1)
    tags = {tag.name: index for index, tag in enumerate(plant.tags)}
    for second in range(hours * HOUR):
        on = [on[pump] or level > (1.5 if pump == lead else 1.8) for pump in range(2)]
        if level < 0.5 and any(on):
            on, lead = [False, False], (1 - lead) * alternate
        pumped = sum(flow * each for flow, each in zip(flows(second, on), on, strict=True)) * (0.8 if all(on) else 1)
        level = min(level + (inflow(second) - pumped) / area(level), 4)
        if second % 10 == 0:
            values = {"level": sensor(second, level + noise.normal(0, 0.005)), "P1/running": on[0], "P2/running": on[1]}
            rows += [(tags[f"plant/{name}"], START + second * SECOND, value) for name, value in values.items()]
    return Readings.of(*zip(*rows, strict=True))


def raised(results):
    return [(event.pump, event.rule) for event in results.events if event.event == "raised"]


def median(results, field):
    return float(np.nanmedian(results.points[field]))


def test_the_worked_example_gives_its_flow_its_inflow_and_an_interval_that_holds_the_area_s_error(tmp_path):
    plant = station(tmp_path)
    results = run(plant, simulated(plant, hours=3), extra_fields=tuple(DETAIL))
    assert [median(results, name) for name in ("flow_m3h", "capacity_m3h", "inflow_m3h")] == pytest.approx(
        [144.2, 144.2, 43.2], rel=0.015
    )
    assert 0.92 < median(results, "flow_low_m3h") / 144.2 < 0.95
    point = point_at(results.points, 200, "P1")
    assert point["time_to_spill_s"] == pytest.approx((4 - 0.6 - 200 / 262) * 262, rel=0.03)
    assert (point["pumps_running"], point["spill_outlook_s"], raised(results)) == (0, 86400, [])


def test_a_table_of_volume_serves_a_well_that_narrows(tmp_path):
    plant = station(tmp_path, volume={"0 m": "0 m3", "1 m": "2 m3", "4 m": "14 m3"})
    results = run(plant, simulated(plant, hours=2, area=lambda level: 2 if level < 1 else 4))
    assert median(results, "flow_m3h") == pytest.approx(3600 * FLOW, rel=0.02)


def test_a_tank_that_the_pumps_fill_is_a_well_upside_down(tmp_path):
    plant = station(tmp_path, "discharge_level")
    results = run(plant, simulated(plant, hours=2, sensor=lambda _, level: 4 - level))
    assert [median(results, "flow_m3h"), median(results, "inflow_m3h")] == pytest.approx([144.2, 43.2], rel=0.015)
    assert raised(results) == []


def test_slugs_from_upstream_raise_nothing_and_hardly_move_the_flow(tmp_path):
    plant = station(tmp_path)
    results = run(plant, simulated(plant, inflow=lambda second: INFLOW + 0.6 * FLOW * (second % 1130 < 90)))
    assert (raised(results), median(results, "capacity_m3h")) == ([], pytest.approx(3600 * FLOW, rel=0.03))


def test_a_flooded_inlet_is_left_out(tmp_path):
    plant = station(tmp_path, inlet_level="1.3 m")
    results = run(plant, simulated(plant, hours=3, area=lambda level: AREA * (3 if level > 1.3 else 1)))
    assert median(results, "capacity_m3h") == pytest.approx(3600 * FLOW, rel=0.02)


@pytest.mark.parametrize(
    ("shares", "alarm", "cause"),
    [
        ((1, 0.7), ("P2", "capacity_loss"), "air or rags in the pump"),
        ((0.75, 0.75), ("P1", "capacity_loss"), "a blocked main or a wrong level"),
        ((0, 1), ("P1", "dead_head"), None),
    ],
)
def test_lost_flow_is_one_alarm_on_the_right_pump(tmp_path, shares, alarm, cause):
    plant = station(tmp_path)
    results = run(
        plant, simulated(plant, flows=lambda second, _: FLOW * np.array(shares if second > ONSET else (1, 1)))
    )
    assert [(event.pump, event.rule) for event in results.events] == [alarm]
    assert cause in (None, results.events[0].causes[0].name if cause else None)


def test_a_valve_that_leaks_while_its_pump_stands_is_laid_on_that_pump(tmp_path):
    plant = station(tmp_path)
    given = simulated(
        plant,
        inflow=lambda second: INFLOW + 0.3 * FLOW * (second > ONSET),
        flows=lambda second, _: (FLOW, FLOW * (1 + 0.3 * (second > ONSET))),
    )
    (event,) = run(plant, given).events
    assert (event.pump, event.rule, event.value) == ("P2", "backflow", pytest.approx(0.3 * 3600 * FLOW, rel=0.1))


def test_a_main_that_drains_back_after_each_stop_shows_in_the_refill(tmp_path):
    plant, stopped = station(tmp_path), [0]

    def flows(second, on):
        stopped[0] = second if any(on) else stopped[0]
        return FLOW, FLOW

    given = simulated(
        plant, hours=4, inflow=lambda second: INFLOW / 2 + 0.4 * FLOW * (0 < second - stopped[0] < 90), flows=flows
    )
    assert [rule for _, rule in raised(run(plant, given))] == ["backflow"]


def test_a_storm_is_announced_on_the_station_well_before_it_spills(tmp_path):
    plant = station(tmp_path)
    results = run(
        plant,
        simulated(plant, inflow=lambda second: np.interp(second, [ONSET, ONSET + 3 * HOUR], [INFLOW, 1.8 * FLOW])),
    )
    spills = results.points.time[np.argmax(results.points["suction_level_m"] > 3.97)]
    assert raised(results) == [("well", "spill_risk")]
    assert spills - results.events[0].time > 10 * 60 * SECOND
    assert results.events[0].message.startswith("well will spill in ")


def test_pumps_that_do_not_start_give_a_spill_risk_too(tmp_path):
    plant = station(tmp_path)
    given = simulated(plant, hours=5, flows=lambda second, _: (FLOW * (second < ONSET),) * 2)
    given.value[(given.time > START + ONSET * SECOND) & (given.value == 1)] = 0
    assert raised(run(plant, given)) == [("well", "spill_risk")]


@pytest.mark.parametrize(("keys", "alarms"), [({}, [("well", "uneven_duty")]), ({"alternating": False}, [])])
def test_pumps_that_should_take_turns_and_do_not(tmp_path, keys, alarms):
    plant = station(tmp_path, **keys)
    assert raised(run(plant, simulated(plant, hours=5, alternate=False))) == alarms


@pytest.mark.parametrize(
    "wrong",
    [
        lambda *_: 1.2,
        lambda second, _: 1.2 + 0.004 * math.sin(second),
        lambda second, level: level + 1.5 * (second % 170 == 0),
    ],
)
def test_a_stuck_or_jumping_level_is_one_advisory_and_no_pump_s_fault(tmp_path, wrong):
    plant = station(tmp_path)
    given = simulated(plant, hours=6, sensor=lambda second, level: wrong(second, level) if second > ONSET else level)
    assert raised(run(plant, given)) == [("P1", "suspect_sensor")]


def test_a_drive_that_holds_the_level_gives_no_flow_and_says_why(tmp_path):
    plant = station(tmp_path, pumps=("P1",), defaults={"signals": wired("running", speed="%")})
    times = np.repeat(START + np.arange(0, 2 * HOUR, 10) * SECOND, 3)
    values = np.tile([1, 80, 1.0], 720) * (1 + 0.002 * np.sin(times / 7.3e6) * np.tile([0, 1, 1], 720))
    results = run(plant, Readings.of(np.tile(np.argsort([tag.name for tag in plant.tags]), 720), times, values))
    assert np.isnan(results.points["flow_m3h"]).all()
    assert "as when a drive holds the level" in point_at(results.points, HOUR, "P1")["note"]


def test_cuts_and_restarts_change_nothing(tmp_path):
    plant, random = station(tmp_path), np.random.default_rng(4)
    given = simulated(plant, hours=6, flows=lambda second, _: (FLOW * (0.7 if second > ONSET else 1), FLOW))
    whole, engine, parts = Engine(plant).feed(given), Engine(plant), []
    for start, end in pairwise([0, *sorted(random.choice(len(given), 40, replace=False)), len(given)]):
        parts.append(engine.feed(given[start:end]))
        engine = Engine(plant, engine.memory.snapshot())
    cut = Results.joined(parts)
    assert [event.message for event in cut.events] == [event.message for event in whole.events] != []
    points = cut.points.take(np.lexsort((cut.points.time, cut.points.pump)))
    np.testing.assert_allclose(points.values, whole.points.values, rtol=1e-5)


@pytest.mark.parametrize("with_curve", [False, True])
def test_the_flow_agrees_with_epanet_s_for_a_tank_with_level_controls(tmp_path, with_curve):
    network = wntr.network.WaterNetworkModel()
    network.options.time.duration, network.options.time.hydraulic_timestep = 3 * HOUR, 10
    network.options.time.report_timestep = 10
    network.add_tank("well", elevation=0, init_level=1, min_level=0, max_level=4, diameter=2.5)
    network.add_junction("sewer", base_demand=-0.012, elevation=0)
    network.add_junction("header", elevation=0)
    network.add_reservoir("outfall", base_head=12)
    network.add_pipe("inlet", "sewer", "well", length=10, diameter=0.3, roughness=130)
    network.add_pipe("main", "header", "outfall", length=400, diameter=0.2, roughness=120)
    network.add_curve("curve", "HEAD", [(0, 21), (0.04, 16), (0.06, 9.75)])
    network.add_pump("P1", "well", "header", "HEAD", "curve", initial_status="CLOSED")
    controls, well = wntr.network.controls, network.get_node("well")
    for relation, level, status in ((">", 1.6, 1), ("<", 0.6, 0)):
        action = controls.ControlAction(network.get_link("P1"), "status", status)
        network.add_control(relation, controls.Control(controls.ValueCondition(well, "level", relation, level), action))
    solved = wntr.sim.EpanetSimulator(network).run_sim(file_prefix=str(tmp_path / "epanet"))
    flow, level = solved.link["flowrate"]["P1"], solved.node["pressure"]["well"].to_numpy()

    # The plant file's curve is a tenth too strong, and its friction is a guess.
    curve = {"flow (l/s)": [0, 20, 40, 60], "head (m)": [23.1, 21.7, 17.6, 10.7], "efficiency (%)": [0, 52, 70, 58]}
    charted = {"model": "pump", "discharge": {"level": "12 m", "loss": {"head": "3 m", "flow": "40 l/s"}}}
    plant = station(
        tmp_path,
        pumps=("P1",),
        diameter="2.5 m",
        models={"pump": {"speed": "1450 rpm", "curve": curve}},
        defaults=charted if with_curve else None,
    )
    tags = np.argsort([tag.name for tag in plant.tags])
    times = np.repeat(START + flow.index.to_numpy().astype(np.int64) * SECOND, 2)
    points = run(plant, Readings.of(np.tile(tags, len(flow)), times, np.column_stack([flow > 0, level]).ravel())).points
    measured = (flow.to_numpy() > 0) & (flow.index > HOUR)
    np.testing.assert_allclose(points["flow_m3h"][measured], 3600 * flow.to_numpy()[measured], rtol=0.03)


@pytest.mark.parametrize(
    ("well", "words"),
    [
        ({"area": "3 m2", "diameter": "2 m"}, "give one of area, diameter and volume"),
        ({"volume": {"1 m": "5 m3", "2 m": "4 m3"}}, "a volume that grows with the level"),
        ({"signal": "vessel_pressure"}, "needs its level"),
    ],
)
def test_a_well_that_cannot_be_is_refused(tmp_path, well, words):
    with pytest.raises(InputError, match=words):
        station(tmp_path, **well)

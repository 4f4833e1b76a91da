"""The names that points and rule expressions use, what each means, and what it takes to know it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from pumpwarden.errors import suggestion
from pumpwarden.plant.facts import FACTS, OTHER

STATES = ("stopped", "starting", "running", "stopping", "reversing", "unknown")
FLOW_SOURCES = ("none", "meter", "head", "power", "head+power", "station", "displacement", "well")
NOTES = (
    "",
    "no flow meter, and no curve with head or power to estimate from",
    "a signal that the flow depends on is silent or bad",
    "below a tenth of the curve's speed the curve says nothing",
    "the liquid is outside the range of its tables or of the viscosity correction",
    "head and power tell too little on this part of the curve",
    "the readings disagree with the curve or with each other; the interval is widened",
    "the readings fit no flow on the curve",
    "the flow is outside the range of the maker's curve",
    "the curve is a typical one, made from the duty point",
    "the flow meter is frozen or contradicts head and power, and is set aside",
    "the readings that the flow depends on are from before a start, a stop or a change of speed, or span one",
    "a bypass or a vessel lies between the pump and its meter, and may take some of the flow",
    "its well's level has not lately shown a clean start or stop of this pump, as when a drive holds the level",
)
OBSTACLES = (
    "",
    "the liquid's properties are not known at its temperature",
    "the liquid is too viscous for the correction of its curve",
    "it turns at under a tenth of its curve's speed, where the curve says nothing",
    "its head and power do not tell its flow",
    "its flow is outside the range of the maker's curves",
    "its well's level has not lately shown a clean start or stop of it",
)


@dataclass(frozen=True)
class Field:
    """A field's name ends in its unit. `needs` lists the ways to know it, parted by "|".

    Each way is a set of other fields, steps, and the facts of plant/facts.py.
    """

    meaning: str
    needs: str = ""
    choices: tuple[str, ...] = ()  # a coded field holds a position in this


# What a pump has at one time, and what is stored and sent.
POINT = {
    "state": Field("Whether the pump runs", "running | speed | _load | flow | _gauge_head", STATES),
    "flow_m3h": Field(
        "The meter's reading if it is good, else the estimate", "flow | _estimate state | station_flow state | _well"
    ),
    "flow_source": Field("Where the flow comes from", "", FLOW_SOURCES),
    "flow_low_m3h": Field("Lower end of the flow's 90% interval", "flow_m3h"),
    "flow_high_m3h": Field("Upper end of the flow's 90% interval", "flow_m3h"),
    "head_m": Field("Total head, measured or else from the curve", "_head | _curve flow_m3h"),
    "speed_rpm": Field("Shaft speed, negative in reverse", "speed | model"),
    "shaft_power_kw": Field("Shaft power, measured or else from the curve", "_shaft_power | _curve_power flow_m3h"),
    "efficiency_pct": Field("Hydraulic power over shaft power", "flow_m3h head_m shaft_power_kw liquid.density"),
    "bep_flow_m3h": Field("Flow of best efficiency at the present speed and viscosity", "_bep state"),
    "bep_pct": Field("Flow as a share of that", "curve.bep flow_m3h bep_flow_m3h"),
    "min_flow_m3h": Field(
        "Minimum flow at the present speed and viscosity", "_bep state | min_flow liquid.correctable state"
    ),
    "npsha_m": Field("NPSH available", "_suction liquid.density liquid.vapour_pressure | saturated suction_level"),
    "npshr_m": Field(
        "NPSH required, at which 3% of head is already lost", "curve.npshr liquid.correctable flow_m3h state"
    ),
    "npsh_margin_m": Field("Available less required", "npsha_m npshr_m"),
    "npsh_needed_m": Field("NPSH required plus the margin that the service calls for", "npshr_m"),
    "vibration_mms": Field("The highest vibration channel on the pump, RMS", "vibration"),
    "runaway_speed_rpm": Field("Size of the reverse speed that a trip would reach", "curve.bep head_m state"),
    "temperature_rise_k": Field("Warming of the liquid in the pump", "efficiency_pct liquid.specific_heat"),
    "min_submergence_m": Field("Depth over the bell that keeps vortices out", "suction.bell_diameter flow_m3h"),
    "head_deficit_pct": Field("Head lost against the baseline", "_curve _head _sure_flow"),
    "efficiency_loss_pct": Field(
        "Share of the baseline's efficiency that is lost", "_curve_power flow _head _shaft_power"
    ),
    "power_kw": Field("Electrical input power", "_electrical"),
    "vibration_ratio": Field("Vibration over its baseline, on the channel that rose most", "_any_vibration"),
    "motor_vibration_mms": Field("The highest vibration channel on the motor, RMS", "motor_vibration"),
    "bearing_temperature_c": Field("The hottest bearing", "bearing_temperature"),
    "note": Field("Why the flow is unknown or its interval wide", "", NOTES),
    "measured_temperature_c": Field("Temperature of the liquid, where a signal gives it", "temperature"),
    "running_pct": Field(
        "Share of an averaged period in which it ran, if only a part; the other fields are then means while running",
        "running",
    ),
    "suction_pressure_barg": Field("Suction pressure", "suction_pressure | discharge_pressure differential_pressure"),
    "discharge_pressure_barg": Field(
        "Discharge pressure", "discharge_pressure | suction_pressure differential_pressure"
    ),
    "suction_level_m": Field("Level on the suction side", "suction_level"),
    "capacity_loss_pct": Field(
        "Flow lost against its own normal at this speed and lift, where no gauge tells a loss of head", "_usual_flow"
    ),
    "inflow_m3h": Field("Flow into its wet well; of a tank that it fills, the flow out", "_well"),
    "time_to_spill_s": Field(
        "Time until its well spills at the present net inflow, while the level rises", "_well well.spill_level"
    ),
    "capacity_m3h": Field(
        "Its flow when it runs alone, by its well's level: the median of its last three measurements", "_well"
    ),
}

# Also known to rules and to the pump's page, but not stored.
DETAIL = {
    "speed_pct": Field("Measured speed as a share of the curve's", "speed"),
    "temperature_c": Field("Temperature of the liquid: its signal, or without one the pump's `temperature`"),
    "meter_flow_m3h": Field("The flow meter's reading, even when it is set aside", "flow"),
    "no_flow_m3h": Field(
        "A tenth of the BEP flow, or without a curve of the baseline's flow",
        "curve.bep | flow _driven | flow _any_vibration | _well",
    ),
    "recirculation_flow_m3h": Field(
        "Onset of suction recirculation at the present speed", "recirculation_flow liquid.correctable"
    ),
    "submergence_m": Field("Depth of liquid over the suction bell", "suction_level suction.bell_diameter"),
    "prime_pct": Field(
        "Power over the least on the curve; at no flow, also head over BEP head",
        "_curve_power _shaft_power | _bep flow _gauge_head",
    ),
    "time_to_flash_s": Field(
        "Time at shut-off until the trapped liquid boils", "casing_volume _curve_power liquid.specific_heat"
    ),
    "npsh_speed_limit_rpm": Field("Speed at which the suction specific speed available is 8,500 (US)", "_bep npsha_m"),
    "motor_load_pct": Field("Shaft power over the motor's rating", "motor.power shaft_power_kw"),
    "critical_speed_margin_pct": Field("Distance from the nearest critical speed", "critical_speeds"),
    "head_vs_curve_pct": Field("Measured head over the curve's at the metered flow, less 100", "_curve flow _head"),
    "power_vs_curve_pct": Field(
        "Measured power over the curve's at the metered flow, less 100", "_curve_power flow _shaft_power"
    ),
    "curve_mismatch": Field(
        "How far its meter, its station's meter, head and power are from one point on its curve, in standard errors",
        "head_vs_curve_pct | power_vs_curve_pct | station_flow _estimate | _curve_power _head _shaft_power",
    ),
    "header_shortfall_pct": Field(
        "Share of the flow by the station's heads and powers that its meter does not show", "station_flow _estimate"
    ),
    "on_bypass": Field(
        "1 while its meter lies after a recirculation valve, and shows so little that the valve may be open"
    ),
    "vibration_warning_mms": Field("The pump's B/C limit"),
    "vibration_rise_limit": Field("The ratio to its baseline that its own spread allows", "vibration_ratio"),
    "slip_rise_limit_pct": Field("The rise in slip that its own spread allows", "slip_pct"),
    "head_drop_limit_pct": Field("The sudden loss of head that its own spread allows", "head_deficit_pct"),
    "capacity_loss_limit_pct": Field("The loss of capacity that its own spread allows", "capacity_loss_pct"),
    "spill_outlook_s": Field(
        "The time to spill, if all pumps run or the level is above where they start; else, and at most, a day",
        "time_to_spill_s",
    ),
    "pumps_running": Field("How many of its well's pumps run", "_well"),
    "common_loss_pct": Field("The loss of capacity that all of its well's pumps share", "_well in_parallel"),
    "turn_imbalance_pct": Field(
        "How much less often the least used of its well's like pumps leads than the most used", "_well alternating"
    ),
    "has_baseline": Field("1 once some signal's normal has been learned for a day, or for all of the baseline"),
    "unusual_ratio": Field(
        "How far the most unusual signal is from its normal, over what its spread allows", "_measured"
    ),
    "slip_pct": Field("Share of the swept flow that is lost", "displacement flow"),
    "slip_rise_pct": Field("Points by which that is over the baseline, or until then over the rated slip", "slip_pct"),
    "head_baseline_pct": Field("How much of the baseline for head is learned", "head_deficit_pct"),
    "vibration_baseline_pct": Field("How much of the baseline for vibration is learned", "vibration_ratio"),
    "head_deficit_mean_pct": Field("Mean head deficit over the last whole 6 h of running", "head_deficit_pct"),
    "head_drop_pct": Field("The part of the head deficit that came suddenly", "head_deficit_pct"),
    "power_rise_pct": Field("Shaft power over the baseline", "_curve_power flow _shaft_power"),
    "suction_drop_m": Field("Fall of suction head under the baseline at this flow", "_suction"),
    "bearing_defect_ratio": Field(
        "The strongest bearing line over the envelope spectrum's floor", "bearing_defect bearing_orders"
    ),
    "starts_last_hour": Field("Starts in the last hour", "state"),
    "start_speed_pct": Field("Speed just before the start, for a minute after it", "running speed"),
    "flow_swings": Field(
        "Swings of flow by over a tenth, one after another with no pause over 35 s", "flow | _estimate"
    ),
    "pressure_surge_m": Field(
        "Size of a ringing of discharge pressure, for a minute after it", "discharge_pressure curve liquid.density"
    ),
    "backflow_m3h": Field("Flow backwards, by its meter or by how its well refills", "flow | _well"),
    "backflow_seen": Field(
        "1 from backflow or reverse rotation at rest, until a stop without either",
        "flow | speed | _well | no_backflow_protection",
    ),
    "run_unobserved": Field("1 if the pump has no signal that tells whether it runs"),
    "stale_signals": Field("How many signals are silent or bad"),
    "suspect_signals": Field(
        "How many signals are frozen or contradict the others",
        "_cross_check | power",
    ),
    "obstacle": Field("What keeps rules from being judged, apart from silent signals", "", OBSTACLES),
    "unjudged_rules": Field("How many of the pump's rules that obstacle keeps from being judged"),
}

# Fixed for each pump; plant/limits.py works them out.
SETTING = {
    "preferred_low_pct": Field("Lower end of the preferred region", "curve.bep"),
    "preferred_high_pct": Field("Upper end of the preferred region", "curve.bep"),
    "curve_end_pct": Field("The curve's last flow as a share of BEP", "curve.bep"),
    "rated_flow_m3h": Field("BEP flow at the curve's speed, on water", "curve.bep"),
    "rated_head_m": Field("BEP head at the curve's speed, on water", "curve.bep"),
    "rated_speed_rpm": Field("The curve's speed", "model"),
    "max_speed_rpm": Field("Highest allowed speed", "model"),
    "max_reverse_speed_rpm": Field("Highest allowed reverse speed", "model"),
    "max_pressure_barg": Field("Highest allowed discharge pressure", "max_pressure"),
    "max_motor_load_pct": Field("The motor's service factor", "motor.power"),
    "max_starts_per_hour": Field("Allowed starts in an hour"),
    "vibration_critical_mms": Field("The pump's C/D limit"),
    "motor_vibration_warning_mms": Field("The motor's B/C limit"),
    "motor_vibration_critical_mms": Field("The motor's C/D limit"),
    "min_flow_is_estimate": Field("1 if the model gives no minimum flow, so that it is estimated"),
    "bep_is_estimate": Field("1 if no curve of power or efficiency shows the BEP, so that a duty point stands for it"),
    "backflow_protection": Field("What stops backflow", "", ("check_valve", "ratchet", "none")),
}

FIELDS = POINT | DETAIL | SETTING

# Besides fields, a rule's `needs` may name these: a flow that a meter shows, or that the estimate is sharp enough for.
SHOWN_FLOWS = {
    "shows_no_flow": "direct_flow | _well | resolves.no_flow",
    "shows_min_flow": "direct_flow | _well | resolves.min_flow | _learned_estimate",
    "shows_low_flow": "direct_flow | _well | resolves.low_flow",
}

# Steps on the way to fields, with their needs.
_STEPS = SHOWN_FLOWS | {
    "_curve": "curve liquid.correctable",
    "_bep": "curve.bep liquid.correctable",
    "_curve_power": "curve.power liquid.correctable liquid.density",
    "_suction_gauge": "suction_pressure | discharge_pressure differential_pressure",
    "_suction": "suction_pressure liquid.density | suction_level | _suction_gauge liquid.density",
    "_pressure_rise": "suction_pressure discharge_pressure | differential_pressure",
    "_gauge_head": "discharge_pressure _suction liquid.density | differential_pressure liquid.density",
    "_head": "_gauge_head | discharge_level _suction",
    "_electrical": "power | current voltage power_factor | current motor.current",
    "_load": "power | shaft_power | current | torque",
    "_driven": "running | speed | _load",
    "_shaft_power": "shaft_power | torque speed_rpm | _electrical motor.efficiency",
    "_estimate": "_curve _head | _curve_power _shaft_power | displacement",
    "_well": "well _driven",
    "_learned_estimate": "flow curve.steep_power _shaft_power",
    "_usual_flow": "flow_without_gauges | station_flow in_parallel _estimate | _well",
    "_measured": "_any_vibration | bearing_temperature | temperature | other | _suction | power_rise_pct "
    "| uncharted flow | uncharted _load | uncharted _head",
    "_sure_flow": "flow | curve.steep_power liquid.density _shaft_power",
    "_cross_check": "flow _load | flow speed | flow _gauge_head | flow running curve | discharge_pressure _load "
    "| _well | differential_pressure _load | speed power | speed shaft_power | speed running",
    "_any_vibration": "vibration | motor_vibration | other_vibration",
}


def check_field(name: str) -> None:
    """Raises KeyError for a name that is no field, so that a slip in the code cannot pass for an unknown value."""
    if name not in FIELDS:
        raise KeyError(f'"{name}" is not a field; {suggestion(name, FIELDS)}')


@lru_cache(maxsize=65536)
def missing(name: str, facts: frozenset[str]) -> frozenset[str]:
    """The fewest signals and keys that a pump with these facts must gain for the field to be known."""
    needs = FIELDS[name].needs if name in FIELDS else _STEPS.get(name)
    if needs is None:
        if name not in FACTS:
            raise KeyError(f'"{name}" is not a field, a signal or a fact; {suggestion(name, [*FIELDS, *FACTS])}')
        return frozenset({name}) - facts
    ways = [frozenset[str]().union(*(missing(part, facts) for part in way.split())) for way in needs.split("|")]
    return min(ways, key=len)


# Of the signals that a field rests on, the first in this list is the one that must be read again for a delay to run on.
_WITNESSES = (
    "flow", "station_flow", "differential_pressure", "discharge_pressure", "shaft_power", "torque", "power", "current",
    "vibration", "motor_vibration", "other_vibration", "bearing_temperature", "suction_pressure", "suction_level",
    "speed", "temperature",
)  # fmt: skip


def leading_signal(names: Iterable[str], facts: frozenset[str]) -> str:
    """The signal that says most about these fields on a pump with these facts; empty if they rest on none."""
    behind = frozenset[str]().union(*(_facts_behind(name if name in FIELDS else OTHER + name, facts) for name in names))
    others = sorted(name for name in behind if name.startswith(OTHER))
    return next((signal for signal in (*others, *_WITNESSES) if signal in behind), "")


@lru_cache(maxsize=65536)
def _facts_behind(name: str, facts: frozenset[str]) -> frozenset[str]:
    """The facts of the first way in which the pump can know a field. The state holds between readings, so has none."""
    needs = FIELDS[name].needs if name in FIELDS else _STEPS.get(name)
    if needs is None or name == "state":
        return frozenset({name}) & facts
    for way in map(str.split, needs.split("|")):
        if not any(missing(part, facts) for part in way):
            return frozenset[str]().union(*(_facts_behind(part, facts) for part in way))
    return frozenset()

"""What a pump may have: its signals, and what its plant file gives. Fields and rules say which of these they need."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SignalKind:
    """A signal as the engine reads it."""

    unit: str  # inside the engine
    sent_as: tuple[str, ...] = ()  # the kinds of unit that its tag may have; none if it has no key of its own
    asked_as: str = ""  # how `check` asks for it, if not by its name


OTHER = "other."  # with a name after it, the column and the fact of a further signal that a plant file adds
_PRESSURE = ("gauge pressure", "absolute pressure")

# plant/settings/signals.py says what each means. Where a rule could use either of two, `check` asks for the earlier.
SIGNALS = {
    "flow": SignalKind("m³/s, or kg/s from a mass meter", ("flow", "mass flow")),
    "suction_pressure": SignalKind("Pa, gauge", _PRESSURE),
    "discharge_pressure": SignalKind("Pa, gauge", _PRESSURE),
    "running": SignalKind("0 for off", ("fraction",)),
    "speed": SignalKind("share of the curve's speed", ("speed", "frequency", "fraction")),
    "power": SignalKind("W", ("power",)),
    "vibration": SignalKind(
        "m/s", ("vibration velocity", "vibration displacement", "acceleration"), "vibration as a velocity"
    ),
    "motor_vibration": SignalKind("m/s", asked_as="vibration with part: motor"),
    "bearing_temperature": SignalKind("K", ("temperature",)),
    "bearing_defect": SignalKind("ratio", asked_as="waveform"),
    "suction_level": SignalKind("m", ("length",)),
    "discharge_level": SignalKind("m", ("length",)),
    "differential_pressure": SignalKind("Pa", ("pressure difference",), "differential_pressure (or both gauges)"),
    "shaft_power": SignalKind("W", ("power",), "shaft_power (or power)"),
    "torque": SignalKind("N m", ("torque",)),
    "current": SignalKind("A", ("current",)),
    "voltage": SignalKind("V", ("voltage",)),
    "power_factor": SignalKind("fraction", ("fraction",)),
    "temperature": SignalKind("K", ("temperature",)),
    "vessel_pressure": SignalKind("Pa, gauge", _PRESSURE),
    "other_vibration": SignalKind("m/s², or m", asked_as="vibration"),
    "other": SignalKind("its own"),
    "station_flow": SignalKind("m³/s, or kg/s from a mass meter", asked_as="flow on its station"),
}

# What the plant file gives, and how `check` asks for it.
OF_CURVES = {
    "curve": "a model with a curve",
    "curve.bep": "a model whose curve shows its BEP",
    "curve.power": "a curve with power or efficiency",
    "curve.npshr": "a curve with npshr",
    "curve.steep_power": "a curve whose power rises steeply with flow",
    "recirculation_flow": "the model's recirculation_flow",
}
OF_DISPLACEMENT = {"displacement": "the model's displacement"}
_KEYS = {
    "direct_flow": "signal flow, from a meter that all of its flow passes",
    "min_flow": "the model's min_flow",
    "model": "a model",
    **{key: f"the model's {key}" for key in ("max_pressure", "critical_speeds", "casing_volume", "bearing_orders")},
    **{
        f"liquid.{key}": f"the liquid's {key} at the temperature that it runs at"
        for key in ("density", "vapour_pressure", "specific_heat")
    },
    "liquid.correctable": "a curve on this liquid, whose viscosity cannot be corrected for",
    **{key: key for key in ("motor.power", "motor.efficiency", "motor.current", "suction.bell_diameter")},
}
ASKED_AS = (
    {name: f"signal {kind.asked_as or name}" for name, kind in SIGNALS.items() if name != "other"}
    | OF_CURVES
    | OF_DISPLACEMENT
    | _KEYS
)

# What is so or not, and which nobody is asked to change.
CIRCUMSTANCES = {
    "in_series": "It is in a station in series",
    "in_parallel": "It is in a station with other pumps in parallel",
    "flow_without_gauges": "It has its own meter, and no curve with gauges that would tell a loss of head instead",
    "well": "It empties a wet well, or fills a tank, whose size is known",
    "well.spill_level": "The level at which that spills is known",
    "alternating": "It is meant to take turns with the other pumps of that well",
    "uncharted": "It has no curve that shows a BEP, so only its own usual duty tells how it should run",
    "saturated": "Its liquid is at its boiling point at the surface",
    "leads_station": "It is the first pump of a station, whose own rules read its fields",
    "no_backflow_protection": "It has neither a check valve nor a ratchet",
}

# Flows that its estimate can tell from no flow; plant/resolution.py works them out.
RESOLVED = frozenset({"resolves.no_flow", "resolves.min_flow", "resolves.low_flow"})

FACTS = RESOLVED.union(SIGNALS, ASKED_AS, CIRCUMSTANCES)

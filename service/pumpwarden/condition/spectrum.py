"""What an acceleration waveform says about a pump. scipy is loaded by the first analysis."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pumpwarden.hydraulics import GRAVITY, Array
from pumpwarden.plant.display import UnitSystem, show
from pumpwarden.plant.plant import Pump
from pumpwarden.plant.rules.rule import built_in_rules
from pumpwarden.telemetry.waveforms import Recording

if TYPE_CHECKING:
    from pumpwarden.hydraulics.spectrum import Spectrum

TOLERANCE = 0.02  # of a line's frequency: motors and rolling elements slip
SLOWEST = 60.0  # rpm; below it the pump counts as at rest
FEWEST_TURNS = 10  # of the shaft in a record, for bearing lines to stand apart from its orders
ENVELOPE_BANDS = (500.0, 2000.0), (2000.0, 6000.0), (6000.0, 20_000.0)  # Hz; impacts ring in one of them
BASELINE_WAVEFORMS = 10
_POINTS = 500  # kept of each spectrum
_MOST_BASELINES = 40


@dataclass(frozen=True)
class Line:
    """A named frequency in a spectrum, and its size there."""

    name: str
    frequency: float  # Hz
    size: float  # mm/s RMS; for a bearing line, times the floor around it


@dataclass(frozen=True)
class Trace:
    """A spectrum cut down for drawing. Each value is the highest of its stretch, so no line is lost."""

    frequency: list[float]
    amplitude: list[float]


@dataclass(frozen=True)
class Analysis:
    """Small enough to be stored as JSON. Unknown is NaN."""

    time: int
    rate: float  # Hz
    seconds: float
    speed: float  # rpm
    velocity: float  # mm/s RMS, 10 to 1,000 Hz
    broadband: float  # g RMS
    lines: list[Line]
    bearing_lines: list[Line]
    spectrum: Trace  # mm/s RMS
    envelope: Trace  # g RMS
    broadband_rise: float = math.nan  # times the baseline

    @property
    def defect_ratio(self) -> float:
        return max((line.size for line in self.bearing_lines if line.size >= 0), default=math.nan)

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Analysis":
        def known(record: Mapping[str, Any]) -> dict[str, Any]:
            return {key: math.nan if value is None else value for key, value in record.items()}

        parts = known(stored)
        parts.update((key, [Line(**known(each)) for each in stored[key]]) for key in ("lines", "bearing_lines"))
        parts.update((key, Trace(**stored[key])) for key in ("spectrum", "envelope"))
        return cls(**parts)


def spectrum_key(topic: str) -> str:
    """Under which the store has a topic's latest Analysis."""
    return f"waveform.latest.{topic}"


def analyse(recording: Recording, vanes: int | None, bearing_orders: Mapping[str, float]) -> Analysis:
    from pumpwarden.hydraulics import spectrum

    acceleration = spectrum.spectrum_of(recording.samples, recording.rate)
    velocity, seconds = spectrum.integrated(acceleration), len(recording.samples) / recording.rate
    bearing_lines: list[Line] = []
    lines, envelope = [], Trace([], [])
    if SLOWEST <= recording.speed < 30 * recording.rate:
        shaft = recording.speed / 60
        found, size = velocity.tone(shaft, TOLERANCE)
        if size > 5 * velocity.floor(shaft) and abs(found / shaft - 1) <= TOLERANCE:
            shaft = found  # the waveform knows the speed better than a nameplate does
        orders = {f"{order}×": order for order in (1, 2, 3) if order != vanes} | ({"vane pass": vanes} if vanes else {})
        for name, order in orders.items():
            frequency, size = velocity.tone(order * shaft, TOLERANCE)
            lines.append(Line(name, frequency, size * 1e3))
        if bearing_orders and min(seconds, spectrum.SEGMENT) * shaft >= FEWEST_TURNS:
            bearing_lines, envelope = _bearings(recording, shaft, bearing_orders)
    top = max([spectrum.BAND[1], *(1.1 * line.frequency for line in lines)])
    lowest = min([spectrum.BAND[0], *(0.8 * line.frequency for line in lines)])
    return Analysis(
        time=recording.time,
        rate=recording.rate,
        seconds=seconds,
        speed=recording.speed,
        velocity=1e3 * spectrum.overall_velocity(velocity),
        broadband=spectrum.broadband(acceleration) / GRAVITY,
        lines=lines,
        bearing_lines=bearing_lines,
        spectrum=_trace(velocity, lowest, top, 1e3),
        envelope=envelope,
    )


def _bearings(recording: Recording, shaft: float, orders: Mapping[str, float]) -> tuple[list[Line], Trace]:
    """Finds the bearing lines and their envelope spectrum, in the band where a line stands out most."""
    from pumpwarden.hydraulics.spectrum import envelope_spectra

    top = max(orders.values()) * shaft
    clipped = [(low, min(high, 0.48 * recording.rate)) for low, high in ENVELOPE_BANDS]
    bands = [(low, high) for low, high in clipped if high - low > 3 * top]
    best: tuple[float, list[Line], Trace] = -1, [], Trace([], [])
    for envelope, mean in envelope_spectra(recording.samples, recording.rate, bands):
        least = max(1e-3 * mean, 1e-5 * float(recording.samples.std()))  # a signal without noise has no floor
        lines = [_defect(envelope, name, order * shaft, shaft, least) for name, order in orders.items()]
        if (ratio := max((line.size for line in lines if line.size >= 0), default=0)) > best[0]:
            best = ratio, lines, _trace(envelope, shaft / 4, 3.3 * top, 1 / GRAVITY)
    return best[1:]


def _defect(envelope: "Spectrum", name: str, frequency: float, shaft: float, least_floor: float) -> Line:
    """Measures the line at one defect frequency, against the floor around it.

    Whole multiples of the shaft's speed are passed over: vanes and looseness put lines there on a sound bearing.
    """
    near = envelope.near(frequency, TOLERANCE)
    frequencies = envelope.frequency[near]
    distance = np.abs(frequencies - np.round(frequencies / shaft) * shaft)
    apart = distance > 2 * envelope.step + 0.002 * frequency
    if not apart.any():
        return Line(name, frequency, math.nan)
    amplitude = envelope.amplitude[near] * apart
    ratio = amplitude.max() / max(envelope.floor(frequency), least_floor)
    return Line(name, float(frequencies[amplitude.argmax()]), float(ratio))


def _trace(spectrum: "Spectrum", low: float, high: float, factor: float) -> Trace:
    def rounded(values: Array, digits: int) -> list[float]:
        return [float(f"{value:.{digits}g}") for value in values]

    bins = spectrum.bins(low, high)
    amplitude, frequency = spectrum.amplitude[bins] * factor, spectrum.frequency[bins]
    width = max(math.ceil(len(amplitude) / _POINTS), 1)
    peaks = np.pad(amplitude, (0, -len(amplitude) % width)).reshape(-1, width).argmax(axis=1)
    peaks += np.arange(len(peaks)) * width
    return Trace(rounded(frequency[peaks], 5), rounded(amplitude[peaks], 3))


def broadband_rise(analysis: Analysis, baselines: dict[str, list[float]]) -> float:
    """Returns the broadband level over its baseline, or NaN while that is learned.

    The baseline is the median of the first waveforms at this sample rate and about this speed. Their levels are added
    to `baselines`.
    """
    if not analysis.broadband > 0 or analysis.speed < SLOWEST:
        return math.nan
    step = round(math.log(analysis.speed, 1.1)) if math.isfinite(analysis.speed) else ""
    key = f"{analysis.rate:.2g}/{step}"
    levels = baselines.setdefault(key, []) if len(baselines) < _MOST_BASELINES else baselines.get(key, [])
    if len(levels) < BASELINE_WAVEFORMS:
        levels.append(analysis.broadband)
        return math.nan
    return analysis.broadband / float(np.median(levels))


def defect_limit(pump: Pump | None) -> float:
    """The ratio at which the rule bearing_defect raises."""
    rule = (pump.rules if pump else built_in_rules())["bearing_defect"]
    numbers = [float(limit.number({})) for limit in rule.limits.values() if not limit.names]
    return min(numbers) if numbers else defect_limit(None)


def defects(analysis: Analysis, limit: float) -> list[Line]:
    """Strongest first. A line under a third of the strongest is taken for one of that fault's sidebands."""
    least = max(limit, analysis.defect_ratio / 3)
    return sorted((line for line in analysis.bearing_lines if line.size > least), key=lambda line: -line.size)


def level_sentences(analysis: Analysis, units: UnitSystem) -> list[str]:
    def size(velocity: float) -> str:
        return f"{velocity:.2f} mm/s" if units == "metric" and velocity >= 0 else show("velocity_mms", velocity, units)

    said = [f"Velocity from 10 to 1,000 Hz is {size(analysis.velocity)}{' RMS' if units == 'metric' else ''}."]
    if math.isnan(analysis.velocity):
        said = ["Velocity from 10 to 1,000 Hz is unknown: that takes at least 0.5 s, sampled at over 2,000 Hz."]
    if analysis.lines:
        parts = (f"{line.name} ({line.frequency:.1f} Hz) {size(line.size)}" for line in analysis.lines)
        said.append(f"Lines: {', '.join(parts)}.")
    else:
        said.append("No lines are marked, since the pump is at rest or its speed is unknown.")
    if math.isfinite(analysis.broadband):
        rise = f", {analysis.broadband_rise:.1f} times its baseline" if analysis.broadband_rise >= 0 else ""
        said.append(f"Broadband acceleration is {analysis.broadband:.3g} g RMS{rise}.")
    return said


def bearing_sentences(analysis: Analysis, limit: float) -> list[str]:
    if math.isnan(analysis.defect_ratio):
        return [
            "The bearings cannot be judged: that takes the speed, ten turns of the shaft, a sample rate of some kHz, "
            "and defect frequencies apart from the shaft's own orders."
        ]
    ratios = (f"{words(line.name)} ({line.frequency:.1f} Hz) {show('', line.size)}" for line in analysis.bearing_lines)
    named = " and ".join(words(line.name) for line in defects(analysis, limit))
    verdict = f"Bearing defect: {named}." if named else f"No bearing line is over {limit:g} times the floor."
    return [f"Envelope lines, in times the floor: {', '.join(ratios)}.", verdict]


def words(name: str) -> str:
    return name.replace("_", " ")

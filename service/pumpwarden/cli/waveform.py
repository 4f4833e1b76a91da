"""pumpwarden waveform"""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from pumpwarden.cli.options import Commands, command, plant_of, pump_named
from pumpwarden.errors import InputError

if TYPE_CHECKING:
    from pumpwarden.plant.display import UnitSystem
    from pumpwarden.plant.plant import Pump
    from pumpwarden.telemetry.waveform_files import Channel
    from pumpwarden.telemetry.waveforms import Recording


def add_commands(commands: Commands) -> None:
    parser = command(commands, "waveform", "analyse acceleration waveforms in files", _waveform, plant=False)
    parser.add_argument("files", metavar="FILE", type=Path, nargs="+", help="CSV, xlsx, WAV, .mat or .npy")
    parser.add_argument("--rate", metavar="HZ", type=positive, help="the sample rate, if the file does not state it")
    parser.add_argument("--speed", metavar="RPM", type=positive, help="the shaft's speed")
    parser.add_argument("--unit", help="g or m/s2, if the file does not state it (default: g)")
    parser.add_argument("--scale", type=positive, help="a factor on every sample; for a WAV file, its full scale")
    parser.add_argument("--vanes", type=count, help="the number of impeller vanes")
    about = "a defect frequency over shaft speed, as inner_race=5.42; may be repeated"
    parser.add_argument("--bearing", metavar="NAME=ORDER", type=bearing, action="append", default=[], help=about)
    parser.add_argument("--plant", type=Path, help="with --pump, takes what is not given here from a plant file")
    parser.add_argument("--pump", metavar="NAME", help="a pump of that plant")
    parser.add_argument("--draw", metavar="FILE.html", type=Path, help="draw the spectra")


# argparse puts these names in its message for a bad value.
def positive(text: str) -> float:
    if not 0 < float(text) < 1e9:
        raise ValueError
    return float(text)


def count(text: str) -> int:
    positive(text)
    return int(text)


def bearing(text: str) -> tuple[str, float]:
    name, order = text.split("=")
    return name, positive(order)


def _waveform(options: argparse.Namespace) -> None:
    from pumpwarden.charts.spectrum import analysis_figures
    from pumpwarden.cli.drawing import write_figures
    from pumpwarden.condition.spectrum import analyse, bearing_sentences, defect_limit, level_sentences
    from pumpwarden.plant.display import show
    from pumpwarden.telemetry.waveform_files import read_channels

    if bool(options.plant) != bool(options.pump):
        raise InputError("--plant and --pump go together; give both, or neither")
    plant = plant_of(options) if options.plant else None
    pump = pump_named(plant, options.pump) if plant else None
    units: UnitSystem = plant.site.units if plant else "metric"
    model, limit = pump.design.model if pump else None, defect_limit(pump)
    orders = dict(options.bearing) or (model.bearing_orders if model else {})
    sections, refused = {}, []
    for path in options.files:
        for channel in read_channels(path):
            name = f"{path}, {channel.name}" if channel.name else str(path)
            try:
                recording, unit = _recording(channel, options, pump)
            except ValueError as error:  # one dead channel does not hide the others
                refused.append(f"{name}: {error}")
                continue
            analysis = analyse(recording, options.vanes or (model.vanes if model else None), orders)
            speed = show("speed_rpm", analysis.speed) if analysis.speed >= 0 else "speed unknown (give --speed)"
            said = level_sentences(analysis, units) + (bearing_sentences(analysis, limit) if orders else [])
            print(f"{name}: {analysis.seconds:.2f} s at {analysis.rate:,.0f} Hz in {unit}, {speed}", *said, sep="\n  ")
            sections[name] = analysis_figures(analysis, channel.name or path.name, units, limit)
    if options.draw and sections:
        write_figures(options.draw, "Vibration spectra", sections)
        print(f"Drew the spectra in {options.draw}.")
    if refused:
        raise InputError("\n".join(refused))


def _recording(channel: "Channel", options: argparse.Namespace, pump: "Pump | None") -> tuple["Recording", str]:
    """An option comes before the file, and the file before the plant. Raises ValueError."""
    from pumpwarden.plant.units import parse_unit
    from pumpwarden.telemetry.waveforms import recording

    def first(*values: float | None) -> float:
        return next((value for value in values if value is not None and math.isfinite(value)), math.nan)

    signal = pump.waveforms[0] if pump and pump.waveforms else None
    if math.isnan(rate := first(options.rate, channel.rate, signal.sample_rate if signal else None)):
        raise ValueError("the file states no sample rate; give --rate, in Hz")
    if channel.unit == "full scale" and not options.scale:
        raise ValueError("its samples have no unit; give --scale, the acceleration at full scale")
    unit = options.unit or channel.unit.replace("full scale", "") or (signal.unit if signal else "g")
    try:
        samples = channel.samples * ((options.scale or 1) * parse_unit(unit, "acceleration").factor)
    except ValueError:
        raise ValueError(f'"{unit}" is not a unit of acceleration; give --unit g or m/s2, and any --scale') from None
    return recording(samples, rate, first(options.speed, channel.speed, pump.design.speed if pump else None)), unit

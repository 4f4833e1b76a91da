"""`pumpwarden calibrate`: a calibration file from history in which flow was measured."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pumpwarden.calibration import header
from pumpwarden.calibration.fit import Outcome, Score, fit_pump
from pumpwarden.calibration.samples import COLUMNS, steady_samples, with_meters
from pumpwarden.engine.engine import Engine
from pumpwarden.errors import InputError
from pumpwarden.plant.display import show_minute
from pumpwarden.plant.fields import missing
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.replay.run import opened, results_of

_HEADING = """\
# Written by pumpwarden calibrate. Use it with --calibration, or name it under calibration in the plant file.
# flows, speeds    the ranges that were seen; flows are at the curve's speed
# factor           measured over the maker's value, from the lowest of those flows to the highest
# speed_exponent   how the factor moves with speed inside that range
# error            the standard error inside the ranges, and error_elsewhere far outside them
# curve            marks the maker's curve, so that a change to it is noticed
format: 1
pumps:"""


def calibrate(plant: Plant, files: Sequence[Path], out: Path, meters: Sequence[Sequence[str]] = ()) -> list[str]:
    """Returns what to tell the user. `meters` has (pump, column, unit) for flows that the plant file does not name."""
    if out.resolve() in {each.resolve() for each in (plant.path, *files)}:
        raise InputError(f"{out}: is one of the files to read; choose another --out")
    plant = with_meters(plant, meters)
    if all(map(_lacks, plant.pumps)):
        raise InputError(_nothing_fitted(plant, {pump.name: _lacks(pump) for pump in plant.pumps}))
    with opened(plant, files) as reader:
        for name, column, _ in meters:
            if column in reader.missing:
                raise InputError(f'--flow {name}: no column "{column}" in the files; pumpwarden tags lists them')
        samples = steady_samples(results_of(Engine(plant, extra_fields=COLUMNS), reader), len(plant.pumps))
        lines = reader.summary.lines()
    ends = np.searchsorted(samples.pump, np.arange(len(plant.pumps) + 1))
    outcomes: dict[str, Outcome | str] = {
        pump.name: _lacks(pump) or fit_pump(plant, pump, samples.take(slice(*ends[pump.index : pump.index + 2])))
        for pump in plant.pumps
    }
    lines += _test_on_headers(plant, files, outcomes)
    fitted = {name: each for name, each in outcomes.items() if isinstance(each, Outcome)}
    kept = {name: each for name, each in outcomes.items() if isinstance(each, str)}
    entries = [line for name, each in fitted.items() for line in _entry(plant, name, each)]
    text = "\n".join([_HEADING, *entries, *(f"  # {line}" for line in _kept(plant, kept)), ""])
    if not fitted and out.exists():
        raise InputError("\n".join([*lines, _nothing_fitted(plant, kept), f"{out} is left as it was."]))
    _write(out, text)
    done = f"Wrote {out}, with {len(fitted)} of {len(outcomes)} pumps calibrated."
    return [*lines, *_table(fitted), *_kept(plant, kept), done]


def _test_on_headers(plant: Plant, files: Sequence[Path], outcomes: dict[str, Outcome | str]) -> list[str]:
    """Takes back the fits that their station's meter does not bear out. Returns what to say of the others."""
    fits = {name: each.fit for name, each in outcomes.items() if isinstance(each, Outcome)}
    by_header = [pump for pump in plant.pumps if pump.name in fits and "flow" not in pump.facts]
    if not any("in_parallel" in pump.facts for pump in by_header):
        return []
    fitted = header.with_fits(plant, fits)
    with opened(fitted, files) as reader:
        trials = header.trials(fitted, results_of(Engine(fitted, extra_fields=header.COLUMNS), reader))
    lines = []
    for station, trial in trials.items():
        finding = (
            f"when pumps ran together, their sum missed the station's meter by {trial.error:.1f}% on average, "
            f"and held it in its 90% interval {trial.inside:.0%} of the time"
        )
        if trial.passed:
            lines.append(f"{station}: {finding}.")
        else:
            lines.append(f"{station}: {finding}. That is no better than the factory curves.")
            why = "a fit to its runs alone does not carry over; measure its own flow with a clamp-on meter"
            outcomes.update({pump.name: why for pump in by_header if pump.station == station})
    return lines


def _lacks(pump: Pump) -> str:
    """Says why a pump cannot be calibrated, or nothing if it can."""
    if pump.design.curve is None:
        return "it has no curve"
    if missing("_estimate", pump.facts):
        return "it has no signals for head or power"
    if not pump.facts & {"flow", "station_flow"}:
        return "it has no flow signal; name a column of measured flow with --flow PUMP COLUMN UNIT"
    return ""


def _nothing_fitted(plant: Plant, reasons: dict[str, str]) -> str:
    return "\n".join([f"{plant.path}: no pump can be calibrated.", *_kept(plant, reasons)])


def _kept(plant: Plant, reasons: dict[str, str]) -> Iterator[str]:
    for name, why in reasons.items():
        yield f"{name} {'keeps its factory curve' if plant.by_name[name].design.curve else 'is left out'}: {why}."


def _table(fitted: dict[str, Outcome]) -> Iterator[str]:
    if not fitted:
        return
    width = max(map(len, ["Pump", *fitted]))
    yield "Error of the flow estimate on blocks of time that were held out of the fit, as median / 95th percentile:"
    yield f"  {'Pump':{width}}  Readings  Outliers  {'Before':>15}  {'After':>15}  Inside the 90% interval"
    for name, each in fitted.items():
        yield (
            f"  {name:{width}}  {each.samples:8,}  {each.outliers:8,}  {_errors(each.before):>15}  "
            f"{_errors(each.after):>15}  {each.after.inside:.0f}%"
        )
    if any(each.after.p95 >= 100 or each.before.p95 >= 100 for each in fitted.values()):
        yield "Where head and power give no flow, the error counts as 100%."


def _errors(score: Score) -> str:
    return f"{score.median:.1f}% / {score.p95:.1f}%"


def _entry(plant: Plant, name: str, outcome: Outcome) -> Iterator[str]:
    fit = outcome.fit
    assert fit.curve
    start, end = (show_minute(time, plant.site.zone) for time in outcome.period)
    yield f"  {json.dumps(name, ensure_ascii=False)}:"
    yield f"    # {outcome.samples:,} readings from {start} to {end}; {outcome.outliers:,} left out as outliers."
    before, after = _errors(outcome.before), _errors(outcome.after)
    yield f"    # Held-out flow error, median / 95th percentile: {before} before, {after} after."
    yield f"    flows: [{fit.flows[0] * 3600:.5g} m3/h, {fit.flows[1] * 3600:.5g} m3/h]"
    yield f"    speeds: [{fit.speeds[0]:.5g} rpm, {fit.speeds[1]:.5g} rpm]"
    for key, by in (("head", fit.head), ("power", fit.power)):
        if by:
            factors = ", ".join(f"{each:.4f}" for each in by.factor)
            yield (
                f"    {key}: {{factor: [{factors}], speed_exponent: {by.speed_exponent:z.3f}, "
                f"error: {100 * by.error:.1f} %, error_elsewhere: {100 * by.error_elsewhere:.1f} %}}"
            )
    yield f"    curve: {{last_flow: {fit.curve.last_flow * 3600:.5g} m3/h, mean_head: {fit.curve.mean_head:.5g} m}}"


def _write(out: Path, text: str) -> None:
    """Writes the file whole or not at all, since a running daemon may reload it."""
    draft = out.parent / f"{out.name}.part"
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(out)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise InputError(f"{out}: cannot be written ({error.strerror}); choose another --out") from None

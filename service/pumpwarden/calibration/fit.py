"""Fits one pump to its samples, and scores the fit on blocks of time that it did not see.

The logarithm of measured over the maker's head, and of power, is regressed on flow, its square and log speed. Tukey's
biweight drops outliers. A ridge keeps the maker's shape wherever the samples do not clearly call for another.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pumpwarden.calibration.samples import COLUMNS
from pumpwarden.engine.columns.batch import Batch
from pumpwarden.engine.columns.fleet import Fleet
from pumpwarden.engine.columns.memory import Memory
from pumpwarden.engine.columns.rows import Index, Mask, Rows, nan_unless
from pumpwarden.engine.points import Points
from pumpwarden.engine.state.estimate import estimate_flow
from pumpwarden.engine.state.on_curve import scaling_of
from pumpwarden.hydraulics import Z90, Array
from pumpwarden.hydraulics.head import head_with_flow
from pumpwarden.hydraulics.scaling import ScaledCurve
from pumpwarden.plant.calibration import Correction, CurveMark, Fit
from pumpwarden.plant.plant import Plant, Pump
from pumpwarden.plant.resolution import NO_FLOW
from pumpwarden.plant.tolerances import TYPICAL_CURVE_ERROR, instrument_errors
from pumpwarden.times import MINUTE, SECOND

LEAST_SAMPLES = 3
OCCASION = 300 * SECOND  # samples closer than this count as one look at the pump
BLOCKS = 4
WORTH = 20  # independent samples that a period is worth at most: a plant's errors last for hours
LEAST_RANGE = 0.2  # of the highest flow; over less, a slope would only fit the meter's noise
LEAST_ERROR = 0.25  # of the uncalibrated error: pumps and instruments drift after any calibration
PLAUSIBLE = (0.5, 2.0)
_EXPECTED = np.array([10, 0.1, 0.1, 1.0])  # sizes of: log factor, slope and bend for each BEP flow, speed exponent


@dataclass(frozen=True)
class Score:
    """How far the flow estimate is from the meter, in %. No answer counts as an error of 100."""

    median: float
    p95: float
    inside: float  # the 90% interval

    @classmethod
    def of(cls, true: Array, low: Array, flow: Array, high: Array) -> "Score":
        median, p95 = np.quantile(np.nan_to_num(100 * np.abs(flow / true - 1), nan=100), [0.5, 0.95])
        return cls(float(median), float(p95), 100 * float(np.mean((low <= true) & (true <= high))))


@dataclass(frozen=True)
class Outcome:
    """A fit, what it was made from, and how well it did."""

    fit: Fit
    samples: int
    outliers: int
    period: tuple[int, int]
    before: Score
    after: Score


@dataclass(frozen=True)
class _Samples:
    """One pump's steady, metered moments."""

    time: Array
    flow: Array  # on the maker's curve
    speed: Array  # rpm
    ratios: dict[str, Array]  # the log of measured over the maker's, for head and power; may hold NaN

    def where(self, keep: Mask) -> "_Samples":
        return _Samples(
            self.time[keep], self.flow[keep], self.speed[keep], {k: v[keep] for k, v in self.ratios.items()}
        )


@np.errstate(all="ignore")
def fit_pump(plant: Plant, pump: Pump, points: Points) -> Outcome | str:
    """Fits a pump to its samples, or says why it keeps its factory curve."""
    too_little = (
        "too little data ({count} steady readings of flow on its curve, with head or power; "
        f"{LEAST_SAMPLES} over at least {OCCASION // MINUTE} minutes are needed)"
    )
    if not len(points):
        return too_little.format(count=0)
    samples = _compared(plant, pump, points)
    usable = np.isfinite(np.array(list(samples.ratios.values()))).any(axis=0)
    samples, points = samples.where(usable), points.take(usable)
    ratios = {name: each for name, each in samples.ratios.items() if np.isfinite(each).sum() >= LEAST_SAMPLES}
    if not ratios or np.ptp(samples.time) < OCCASION:
        return too_little.format(count=len(points))
    for name, each in ratios.items():
        if not PLAUSIBLE[0] < (factor := math.exp(np.nanmedian(each))) < PLAUSIBLE[1]:
            return f"its {name} is {factor:.2g} times the curve's; check the units, the speed and the model"
    samples = replace(samples, ratios=ratios)
    block = np.arange(len(points)) * min(BLOCKS, len(points)) // len(points)
    inliers = _fitted(pump, samples)[1]
    # Each block's fit takes its errors from the other blocks alone, so the score below has not seen the block at all.
    trials = [_with_errors(pump, samples.where(block != each)) for each in range(block[-1] + 1)]
    before, after = _scores(plant, pump, trials, block, points)
    if after.median > 1.5 * before.median + 1 and after.p95 > before.p95:
        return (
            f"a fit was no better on held-out data (median error {after.median:.1f}% against {before.median:.1f}%); "
            "the pump or its meter may have changed during the period"
        )
    period = int(points.time[0]), int(points.time[-1])
    return Outcome(_with_errors(pump, samples), len(points), int((~inliers).sum()), period, before, after)


def _batch_of(plant: Plant, pump: Pump, fits: list[Fit | None], which: Index, points: Points) -> Batch:
    """The samples as a batch of the engine, each on the pump with the fit that `which` picks."""
    pumps = tuple(replace(pump, index=index, station=None, fit=fit) for index, fit in enumerate(fits))
    rows = Rows(which, points.time.astype(float), Memory([str(each.index) for each in pumps]))
    batch = Batch(Fleet(replace(plant, pumps=pumps, stations={})), rows, rows.clock)
    for name in COLUMNS:
        setattr(batch, name, points[name].astype(float))
    batch.scaling = scaling_of(batch, batch.speed_ratio, batch.viscosity)
    return batch


def _compared(plant: Plant, pump: Pump, points: Points) -> _Samples:
    """Sets each sample's head and power against the maker's curve at its flow, speed and liquid."""
    assert pump.design.curve
    batch = _batch_of(plant, pump, [None], np.zeros(len(points), np.intp), points)
    curve, metered = ScaledCurve(pump.design.curve, batch.scaling), batch.flow_just_read
    flow = metered / batch.scaling.flow
    flowing = flow >= NO_FLOW * batch.pump.typical_flow  # under that, a dead meter is as likely as a shut valve
    pairs = {
        "head": (head_with_flow(batch.head_static, batch.head_k, metered), curve.head_at(metered)),
        "power": (batch.measured_power, curve.power_at(metered)),
    }
    ratios = {
        name: np.log(nan_unless(flowing & (measured > 0), measured / makers))
        for name, (measured, makers) in pairs.items()
    }
    return _Samples(batch.time, flow, batch.speed_ratio * pump.design.speed, ratios)


def _fitted(pump: Pump, samples: _Samples) -> tuple[Fit, Mask]:
    """Returns a fit that has no errors yet, and which samples are no outliers.

    It fits twice, so that the ranges of flow and speed come from those samples alone.
    """
    curve = pump.design.curve
    assert curve
    inliers = np.ones(len(samples.flow), bool)
    for _ in range(2):
        trim = (0.02, 0.98) if inliers.sum() >= 50 else (0, 1)
        flows, speeds = (np.quantile(each[inliers], trim) for each in (samples.flow, samples.speed))
        reach = (flows[1] - flows[0] > LEAST_RANGE * flows[1]) / curve.typical_flow
        x = (np.clip(samples.flow, *flows) - flows.mean()) * reach
        knots = np.array([-0.5, 0, 0.5]) * (flows[1] - flows[0]) * reach if reach else np.zeros(1)
        terms = np.array([x**0, x, x**2, np.log(np.clip(samples.speed, *speeds) / speeds.mean())]).T
        expected = _EXPECTED * ((1, 3, 3, 1) if curve.typical else 1)
        corrections, agree = {}, np.ones(len(x), bool)
        for name, ratio in samples.ratios.items():
            if (known := np.isfinite(ratio)).any():
                found, near = _robust(terms[known], ratio[known], expected)
                agree[known] &= near
                factors = np.clip(np.exp(np.polyval(found[2::-1], knots)), 0.25, 4)
                corrections[name] = Correction.model_construct(
                    factor=tuple(factors.tolist()), speed_exponent=float(np.clip(found[3], -5, 5)), error=1.0
                )
        inliers = agree if agree.any() else inliers
    mark = CurveMark.model_construct(last_flow=curve.last_flow, mean_head=CurveMark.figures(curve)[1])
    fit = Fit.model_construct(
        flows=tuple(flows.tolist()),
        speeds=tuple(speeds.tolist()),
        curve=mark,
        head=corrections.get("head"),
        power=corrections.get("power"),
    )
    return fit, inliers


def _robust(terms: Array, values: Array, expected: Array) -> tuple[Array, Mask]:
    """Regresses with Tukey's biweight and a ridge. Returns the coefficients, and which values are no outliers."""
    found = np.array([np.median(values), 0, 0, 0])
    for _ in range(8):
        residual = values - terms @ found
        scale = max(1.4826 * float(np.median(np.abs(residual))), 0.01)
        weight = np.maximum(1 - (residual / (4.685 * scale)) ** 2, 0) ** 2
        weighted = terms.T * weight * min(1, WORTH / len(values)) / scale**2
        found = np.linalg.solve(weighted @ terms + np.diag(expected**-2.0), weighted @ values)
    return found, weight > 0


def _with_errors(pump: Pump, samples: _Samples) -> Fit:
    """The fit to all the samples, with the errors that fits to some blocks of them make on the others."""
    curve, count = pump.design.curve, len(samples.flow)
    assert curve
    fit, inliers = _fitted(pump, samples)
    block = np.arange(count) * min(BLOCKS, count) // count
    misses = {name: np.full(count, np.nan) for name in samples.ratios}
    for held in (block == each for each in range(block[-1] + 1)):
        trial = _fitted(pump, samples.where(~held))[0]
        speed = np.log(np.clip(samples.speed[held], *trial.speeds) / np.mean(trial.speeds))
        for name, ratio in samples.ratios.items():
            if by := getattr(trial, name):
                expected = np.log(trial.factor(by, samples.flow[held])) + by.speed_exponent * speed
                misses[name][held] = np.abs(ratio[held] - expected)
    changes = {}
    for name, miss in misses.items():
        if by := getattr(fit, name):
            known, usual = inliers & np.isfinite(miss), instrument_errors(pump)[name]
            occasions = len(np.unique(samples.time[known] // OCCASION))
            seen = float(np.quantile(miss[known], 0.9)) / Z90 if known.any() else 0.0
            error = min(math.hypot(seen, usual * max(LEAST_ERROR, (1 + occasions) ** -0.5)), 0.5)
            # What was found at these flows may not hold at others: friction and wear both fade towards shut-off.
            found = max(abs(each - 1) for each in by.factor) / 2
            elsewhere = min(math.hypot(error, max(usual, found), TYPICAL_CURVE_ERROR * curve.typical), 0.5)
            changes[name] = by.model_copy(update={"error": error, "error_elsewhere": elsewhere})
    return fit.model_copy(update=changes)


def _scores(plant: Plant, pump: Pump, trials: list[Fit], block: Index, points: Points) -> tuple[Score, Score]:
    """Scores the engine's estimate on the factory curve, and on each block with the fit that did not see it."""

    def score(fits: list[Fit | None], which: Index) -> Score:
        batch = _batch_of(plant, pump, fits, which, points)
        estimate = estimate_flow(batch, np.arange(len(points)))
        found = nan_unless(
            ~(estimate.vague | estimate.fits_nothing), np.array([estimate.low, estimate.flow, estimate.high])
        )
        return Score.of(batch.flow_just_read, *found)

    return score([None], np.zeros(len(points), np.intp)), score([*trials], block)

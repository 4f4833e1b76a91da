"""The curve for the fitted impeller, from the curves for other diameters."""

import math
from collections.abc import Callable
from dataclasses import replace

from pumpwarden.hydraulics import Array
from pumpwarden.hydraulics.trim import calculated_ratio, trimmed
from pumpwarden.plant.curves.fit import Shape
from pumpwarden.plant.curves.points import Line, Points

_SAME = 0.002  # 9.84 in is 250 mm
_DEEPEST_CUT = 0.7  # by the affinity laws this takes off half the head, the most that ESDU 80030, 3.6 allows


def _mm(diameter: float) -> str:
    return f"{diameter * 1e3:.4g} mm"


def for_impeller(trims: list[Points], impeller: float | None, fit: Callable[[Points], Shape]) -> Shape:
    sizes = {points.impeller: points for points in trims if points.impeller}
    if len(trims) > 1 and len(sizes) < len(trims):
        raise ValueError("two curves are for the same impeller; keep one, or correct its diameter")
    if impeller is None and len(trims) > 1:
        listed = ", ".join(map(_mm, sorted(sizes)))
        raise ValueError(f'there are curves for impellers of {listed}; give the fitted diameter as "impeller"')
    if impeller is None:
        return fit(trims[0])
    if not sizes:
        shape = fit(trims[0])
        note = f"The curve names no diameter, so it is taken as that of the fitted impeller, {_mm(impeller)}."
        return replace(shape, notes=(*shape.notes, note))

    def shape_of(size: float) -> Shape:
        return fit(_with_npshr(size, sizes))

    nearest = min(sizes, key=lambda size: abs(size - impeller))
    if math.isclose(nearest, impeller, rel_tol=_SAME):
        return shape_of(nearest)
    if not min(sizes) < impeller < max(sizes):
        return resized(shape_of(nearest), nearest, impeller)
    small, large = max(size for size in sizes if size < impeller), min(size for size in sizes if size > impeller)
    return _between(shape_of(small), small, shape_of(large), large, impeller)


def _with_npshr(size: float, sizes: dict[float, Points]) -> Points:
    """A cut leaves the impeller's eye as it is, so catalogues often give NPSH required for one diameter only."""
    points = sizes[size]
    donors = [other for other in sizes if "npshr" in sizes[other].series]
    if size in donors or not donors:
        return points
    donor = min(donors, key=lambda other: abs(other - size))
    note = f"NPSH required is that of the {_mm(donor)} impeller."
    return replace(points, series=points.series | {"npshr": sizes[donor].series["npshr"]}, notes=[*points.notes, note])


def resized(shape: Shape, diameter: float, impeller: float) -> Shape:
    """By the affinity laws with the correction for a cut. NPSH required stays as it is at each flow."""
    if math.isclose(diameter, impeller, rel_tol=_SAME):
        return shape
    if not _DEEPEST_CUT <= impeller / diameter <= 1 / _DEEPEST_CUT:
        raise ValueError(
            f"an impeller of {_mm(impeller)} is too far from the curve's {_mm(diameter)} to scale it; "
            "check the diameters, or give the curve for this impeller"
        )
    note = (
        f"The curve for {_mm(diameter)} is scaled to {_mm(impeller)} (Practical Centrifugal Pumps, 3.10.1). "
        "This is rough: ask the maker for the curve of this trim."
    )
    return replace(_scaled(shape, calculated_ratio(impeller / diameter)), notes=(*shape.notes, note))


def _scaled(shape: Shape, ratio: float) -> Shape:
    by_flow, by_head, by_power = trimmed(1, 1, 1, ratio)
    factors = {"head": by_head, "power": by_power, "efficiency": 1.0}
    return replace(
        shape,
        head=lambda flow: by_head * shape.head(flow / by_flow),
        power=lambda flow: by_power * shape.power(flow / by_flow),
        first_flow=by_flow * shape.first_flow,
        last_flow=by_flow * shape.last_flow,
        bep_flow=by_flow * shape.bep_flow,
        given={
            name: (by_flow * flow, factors[name] * value) if name in factors else (flow, value)
            for name, (flow, value) in shape.given.items()
        },
    )


def _between(lower: Shape, small: float, upper: Shape, large: float, impeller: float) -> Shape:
    """Both neighbours are scaled to the diameter and then averaged, so that the errors of the scaling cancel."""
    lower, upper = _scaled(lower, impeller / small), _scaled(upper, impeller / large)
    share = (impeller - small) / (large - small)

    def mean(low: float, high: float) -> float:
        return (1 - share) * low + share * high

    def blend(low: Line, high: Line) -> Line:
        def line(flow: Array) -> Array:
            return (1 - share) * low(flow) + share * high(flow)

        return line

    notes = [f"The curve is interpolated between those for {_mm(small)} and {_mm(large)}."]
    notes += [note for note in lower.notes if note in upper.notes]
    for size, own, other in ((small, lower, upper), (large, upper, lower)):
        notes += [f"For {_mm(size)}: {note}" for note in own.notes if note not in other.notes]
    return Shape(
        head=blend(lower.head, upper.head),
        power=blend(lower.power, upper.power),
        npshr=blend(lower.npshr, upper.npshr),
        npshr_from=max(lower.npshr_from, upper.npshr_from),
        first_flow=mean(lower.first_flow, upper.first_flow),
        last_flow=mean(lower.last_flow, upper.last_flow),
        bep_flow=mean(lower.bep_flow, upper.bep_flow),
        notes=tuple(notes),
    )

"""From a model's `curve` or `duty` to a Curve."""

import math
from dataclasses import replace

from pumpwarden.errors import InputError
from pumpwarden.hydraulics.curve import Curve
from pumpwarden.plant.curves.checks import DISAGREE
from pumpwarden.plant.curves.columns import read_inline
from pumpwarden.plant.curves.epanet import read_epanet
from pumpwarden.plant.curves.fit import fit
from pumpwarden.plant.curves.points import Points
from pumpwarden.plant.curves.spreadsheet import read_spreadsheet
from pumpwarden.plant.curves.trims import for_impeller, resized
from pumpwarden.plant.curves.typical import typical
from pumpwarden.plant.settings.curve import CurveFile, CurveSource, Duty


def load_curve(
    source: CurveSource | None,
    duty: Duty | None,
    *,
    speed: float,
    stages: int = 1,
    double_suction: bool = False,
    curve_impeller: float | None = None,
    impeller: float | None = None,
    any_trim: bool = False,
) -> Curve:
    """The whole pump's curve at `speed` (rpm), for the fitted `impeller` (m).

    With `any_trim`, curves for several impellers need no `impeller`, and the largest is taken.
    Raises ValueError with the point or the file's line, the cause and the cure.
    """
    if source is None:
        if duty is None:
            raise ValueError('there is no curve; give "curve", or the nameplate\'s point as "duty"')
        shape = typical(duty, speed, stages, double_suction)
        if not (curve_impeller and impeller):
            return shape.tabulated()
        untrimmed = shape.tabulated() if impeller < curve_impeller else None
        return replace(resized(shape, curve_impeller, impeller).tabulated(), untrimmed=untrimmed)
    trims = _read(source)
    if curve_impeller and len(trims) == 1:
        if (named := trims[0].impeller) and not math.isclose(named, curve_impeller, rel_tol=0.01):
            raise ValueError(f"the curve names an impeller of {named * 1e3:.4g} mm; correct or remove curve_impeller")
        trims[0].impeller = curve_impeller
    if duty:
        note = "The curve is used, not the duty point, whose flow serves only if the curve shows no best efficiency."
        trims = [replace(points, design_flow=duty.flow, notes=[*points.notes, note]) for points in trims]

    def curve_of(diameter: float | None) -> Curve:
        return for_impeller(trims, diameter, lambda points: fit(points, speed, stages)).tabulated()

    fitted, full = impeller or curve_impeller, max(points.impeller or 0 for points in trims)
    if any_trim and len(trims) > 1:
        fitted = fitted or full
    curve = curve_of(fitted)
    if not fitted or fitted >= full:
        return curve
    try:
        return replace(curve, untrimmed=curve_of(full))
    except ValueError as error:  # the pump can be watched without it
        note = f"Suction specific speed is that of the cut impeller, since the full one's curve is refused: {error}."
        return replace(curve, notes=(*curve.notes, note))


def warnings_of(curve: Curve | None) -> list[str]:
    """The notes that a user should see without asking for them."""
    return [note for note in curve.notes if DISAGREE in note] if curve else []


def _read(source: CurveSource) -> list[Points]:
    if not isinstance(source, CurveFile):
        return [points for table in source for points in read_inline(table)]
    try:
        return read_epanet(source) if source.file.suffix.lower() == ".inp" else read_spreadsheet(source)
    except InputError as error:
        raise ValueError(str(error)) from None

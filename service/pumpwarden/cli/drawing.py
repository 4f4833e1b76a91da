"""Writes charts to one self-contained HTML file."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from pumpwarden.charts.figure import Figure
from pumpwarden.charts.pump import given_figures
from pumpwarden.condition.findings import listed
from pumpwarden.errors import InputError
from pumpwarden.plant.plant import Plant, Pump

_STYLE = (
    "body{font:15px system-ui,sans-serif;margin:2em;color:#222}"
    "body>svg{width:640px;max-width:100%;height:auto;margin:0 1em 1em 0;vertical-align:top}"
)


def write_figures(path: Path, title: str, sections: Mapping[str, Sequence[Figure]]) -> None:
    if path.suffix.lower() not in (".html", ".htm"):  # a slip of the hand must not overwrite an input
        raise InputError(f"{path}: the drawing is a web page; end its name in .html")
    body = "".join(
        f"<h2>{escape(name)}</h2>{''.join(each.svg() for each in figures)}" for name, figures in sections.items()
    )
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{escape(title)}</title>'
    try:
        page = f'<!doctype html><html lang="en">{head}<style>{_STYLE}</style><h1>{escape(title)}</h1>{body}</html>\n'
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; check its folder") from None


def draw_curves(plant: Plant, pumps: Sequence[Pump], path: Path) -> str:
    """Draws each different curve once, and returns what to tell the user."""
    alike: dict[object, list[Pump]] = {}
    for pump in pumps:
        if pump.design.curve:
            alike.setdefault(pump.design.curve, []).append(pump)
    if not alike:
        return "No pump has a curve, so nothing is drawn."
    sections = {
        f"{group[0].design.settings.model}: {listed([pump.name for pump in group])}": given_figures(
            group[0], plant.site.units
        )
        for group in alike.values()
    }
    write_figures(path, f"{plant.site.name}: curves as understood", sections)
    return f"Drew {len(alike)} curve{'s' * (len(alike) > 1)} in {path}."

"""What a figure is made of, in pixels, and the two ways to draw it."""

import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from typing import Any, Literal

import numpy as np

from pumpwarden.hydraulics import Array

INK, GREY, FAINT, GRID, PAPER = "#1c2530", "#5b6773", "#98a3ae", "#e4e8ec", "#ffffff"
SHADE, BLUE, AMBER, RED = "#e9edf1", "#1f5f9e", "#a85f00", "#c0201c"
FONT_SIZE = 12
_DASH, _GAP = 6, 4
_FINER = 3  # Pillow does not smooth lines, so a picture is drawn this much larger and then shrunk
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Anchor = Literal["start", "middle", "end"]


@dataclass(frozen=True)
class Stroke:
    """A line through some points."""

    points: Array  # a row of x and y for each
    colour: str
    width: float = 1.0
    dashed: bool = False


@dataclass(frozen=True)
class Fill:
    """An area inside some points."""

    points: Array
    colour: str


@dataclass(frozen=True)
class Spots:
    """A dot at each of some points."""

    points: Array
    colour: str
    radius: float
    opacity: float = 1.0


@dataclass(frozen=True)
class Text:
    """A label at one place."""

    x: float
    y: float  # of the baseline
    text: str
    anchor: Anchor = "start"
    colour: str = GREY
    bold: bool = False


Shape = Stroke | Fill | Spots | Text


@dataclass(frozen=True)
class Drawing:
    """A whole figure: the shapes inside its frame, and those over it."""

    width: int
    height: int
    title: str
    frame: tuple[int, int, int, int]  # left, top, right and bottom
    inside: Sequence[Shape]  # cut off at the frame
    over: Sequence[Shape]


def text_width(text: str) -> float:
    """A generous guess for Helvetica and its likes."""
    return FONT_SIZE * sum(
        0.31 if letter in " .,:;/()fijlrtI" else 0.75 if letter.isupper() or letter in "mw%" else 0.57
        for letter in text
    )


def as_svg(drawing: Drawing) -> str:
    """With no id, style or script, so that any number can stand in one page under a strict content policy."""
    left, top, right, bottom = drawing.frame
    width, height = right - left, bottom - top
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="figure" viewBox="0 0 {drawing.width} {drawing.height}" '
        f'width="{drawing.width}" height="{drawing.height}" role="img" aria-label="{_escaped(drawing.title)}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}" stroke-linejoin="round" '
        'overflow="visible">'  # where only a wider font is installed, a label may pass the edge
        f'<rect width="100%" height="100%" fill="{PAPER}"/>'
        f'<svg x="{left}" y="{top}" width="{width}" height="{height}" viewBox="{left} {top} {width} {height}">'
        f"{''.join(map(_element, drawing.inside))}</svg>{''.join(map(_element, drawing.over))}</svg>"
    )


def _escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))


def _element(shape: Shape) -> str:
    if isinstance(shape, Text):
        weight = ' font-weight="600"' if shape.bold else ""
        return (
            f'<text x="{shape.x:.1f}" y="{shape.y:.1f}" text-anchor="{shape.anchor}" fill="{shape.colour}"{weight} '
            f'stroke="{PAPER}" stroke-width="3" stroke-opacity=".8" paint-order="stroke">{_escaped(shape.text)}</text>'
        )
    pairs = [f"{x:.1f},{y:.1f}" for x, y in shape.points.tolist()]
    if isinstance(shape, Fill):
        return f'<path d="M{" ".join(pairs)}z" fill="{shape.colour}"/>'
    if isinstance(shape, Spots):
        path = "".join(f"M{pair}h0" for pair in pairs)
        look = f'stroke-width="{2 * shape.radius:g}" stroke-linecap="round" opacity="{shape.opacity:g}"'
    else:
        path = f"M{' '.join(pairs)}"
        look = f'stroke-width="{shape.width:g}"' + (f' stroke-dasharray="{_DASH} {_GAP}"' if shape.dashed else "")
    return f'<path d="{path}" fill="none" stroke="{shape.colour}" {look}/>'


def as_png(drawing: Drawing) -> bytes:
    """At one and a half times the drawing's size, which keeps small text sharp."""
    from PIL import Image, ImageDraw

    size, frame = (drawing.width * _FINER, drawing.height * _FINER), tuple(edge * _FINER for edge in drawing.frame)
    inside, picture = Image.new("RGB", size, PAPER), Image.new("RGB", size, PAPER)
    for shape in drawing.inside:
        _paint(ImageDraw.Draw(inside, "RGBA"), shape)
    picture.paste(inside.crop(frame), frame[:2])  # type: ignore[arg-type]
    for shape in drawing.over:
        _paint(ImageDraw.Draw(picture, "RGBA"), shape)
    picture.reduce(2).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def _paint(pen: Any, shape: Shape) -> None:
    if isinstance(shape, Text):
        font, complete = _font()
        # Pillow's own font has little beyond ASCII; this turns m³/h into m3/h and ä into a.
        plain = "".join(each for each in unicodedata.normalize("NFKD", shape.text) if not unicodedata.combining(each))
        text = " ".join((shape.text if complete else plain).split())
        anchor = {"start": "ls", "middle": "ms", "end": "rs"}[shape.anchor]
        place = shape.x * _FINER, shape.y * _FINER
        pen.text(place, text, shape.colour, font, anchor, stroke_width=_FINER, stroke_fill=PAPER)
        return
    points = shape.points * _FINER
    if isinstance(shape, Stroke):
        for piece in _dashes(points) if shape.dashed else [points]:
            pen.line(piece.ravel().tolist(), shape.colour, round(shape.width * _FINER), "curve")
        return
    if isinstance(shape, Fill):
        pen.polygon(points.ravel().tolist(), shape.colour)
        return
    colour, radius = f"{shape.colour}{round(255 * shape.opacity):02x}", shape.radius * _FINER
    for x, y in points.tolist():
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), colour)


def _dashes(points: Array) -> Iterator[Array]:
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    for start in np.arange(0, along[-1], (_DASH + _GAP) * _FINER):
        ends = [start, start + _DASH * _FINER]
        yield np.column_stack([np.interp(ends, along, axis) for axis in points.T])


@cache
def _font() -> tuple[Any, bool]:
    """A font, and whether it has more than ASCII."""
    from PIL import ImageFont

    for name in ("LiberationSans-Regular.ttf", "Arial.ttf", "arial.ttf", "DejaVuSans.ttf"):
        try:
            return ImageFont.truetype(name, FONT_SIZE * _FINER), True
        except OSError:
            continue
    return ImageFont.load_default(FONT_SIZE * _FINER), False

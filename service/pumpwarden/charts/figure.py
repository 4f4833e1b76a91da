"""A chart with two axes, drawn on the server as SVG for pages and reports, or as PNG for mail."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pumpwarden.charts.axes import Axis, Range, number_axis, time_axis
from pumpwarden.charts.shapes import (
    AMBER,
    BLUE,
    FAINT,
    GREY,
    GRID,
    INK,
    PAPER,
    RED,
    SHADE,
    Drawing,
    Fill,
    Shape,
    Spots,
    Stroke,
    Text,
    as_png,
    as_svg,
    text_width,
)
from pumpwarden.hydraulics import Array

__all__ = ["AMBER", "BLUE", "FAINT", "GREY", "INK", "RED", "SHADE", "Figure"]

_ROW = 17  # px for a line of text
_Kind = Literal["band", "line", "dots", "mark", "point"]


@dataclass(frozen=True)
class _Layer:
    """One line, band or set of spots, in the units of the axes."""

    kind: _Kind
    x: Array  # NaN where a band or a mark runs right across
    y: Array
    label: str
    colour: str
    size: float = 1.0
    dashed: bool = False
    opacity: float = 1.0
    foot: bool = False


@dataclass
class Figure:
    """Layers are drawn in the order in which they are added. NaN leaves a gap. Colours are #rrggbb.

    A mark or a point has its label beside it; the other labels make up the legend.
    """

    title: str = ""
    x_label: str = ""
    y_label: str = ""
    zone: tzinfo | None = None  # makes x a time, in µs since 1970
    width: int = 640
    height: int = 360  # the legend and the note add to it
    x_range: Range = (None, None)
    y_range: Range = (None, None)
    note: str = ""  # stands under the chart, or in its place if nothing is drawn
    _layers: list[_Layer] = field(default_factory=list, repr=False)

    def line(
        self, x: ArrayLike, y: ArrayLike, label: str = "", *, colour: str = INK, width: float = 2, dashed: bool = False
    ) -> Self:
        return self._add("line", x, y, label, colour, width, dashed)

    def dots(
        self, x: ArrayLike, y: ArrayLike, label: str = "", *, colour: str = BLUE, radius: float = 2, opacity: float = 1
    ) -> Self:
        return self._add("dots", x, y, label, colour, radius, opacity=opacity)

    def band(self, start: float, end: float, label: str = "", *, colour: str = SHADE) -> Self:
        """Shades a range of x, from top to bottom."""
        return self._add("band", [start, end], np.nan, label, colour) if np.isfinite(start + end) else self

    def mark(
        self, x: float = np.nan, label: str = "", *, y: float = np.nan, colour: str = GREY, foot: bool = False
    ) -> Self:
        """A dashed line right across: upright at `x`, or level at `y`. With `foot` its label is at the bottom."""
        return self._add("mark", x, y, label, colour, foot=foot) if np.isfinite([x, y]).any() else self

    def point(self, x: float, y: float, label: str = "", *, colour: str = INK, radius: float = 5) -> Self:
        return self._add("point", x, y, label, colour, radius) if np.isfinite(x + y) else self

    def sized(self, width: int, height: int) -> "Figure":
        return replace(self, width=width, height=height, _layers=list(self._layers))

    def svg(self) -> str:
        return as_svg(self._drawing())

    def png(self) -> bytes:
        return as_png(self._drawing())

    def _add(
        self,
        kind: _Kind,
        x: ArrayLike,
        y: ArrayLike,
        label: str,
        colour: str,
        size: float = 1,
        dashed: bool = False,
        opacity: float = 1,
        foot: bool = False,
    ) -> Self:
        across, up = (np.atleast_1d(np.asarray(each, np.float64)) for each in (x, y))
        if kind in ("band", "mark") or np.isfinite(across + up).any():
            self._layers.append(_Layer(kind, across, up, label, colour, size, dashed, opacity, foot))
        return self

    def _drawing(self) -> Drawing:
        over: list[Shape] = [Text(2, 14, self.title, colour=INK, bold=True)] if self.title else []
        top = 8 + _ROW * bool(self.title)
        if not self._layers:
            over += (lines := self._wrapped(self.note or "Nothing to show.", top + _ROW))
            return Drawing(self.width, top + _ROW * len(lines) + 8, self.title or self.note, (0, 0, 1, 1), [], over)
        if self.y_label:
            over.append(Text(2, top + 6, self.y_label))
            top += _ROW
        bottom = self.height - 20 - _ROW * bool(self.x_label)
        xs, ys = (np.concatenate([getattr(layer, axis) for layer in self._layers]) for axis in "xy")
        y = number_axis(ys, self.y_range, (bottom - top) // 24, 0.12)
        left, right = round(max(text_width(label) for _, label in [*y.ticks, (0, "000")])) + 10, self.width - 12
        if self.zone:
            x = time_axis(xs, self.x_range, (right - left) // 54, self.zone)
        else:
            x = number_axis(xs, self.x_range, (right - left) // 50, 0.02)
        plot = _Plot(x, y, left, top, right, bottom)
        plot.draw(self._layers)
        over += plot.over
        if self.x_label:
            over.append(Text((left + right) / 2, self.height - 4, self.x_label, "middle"))
        legend, height = self._legend(left)
        over += legend + (lines := self._wrapped(self.note, height + _ROW - 2))
        title = self.title or f"{self.y_label} against {self.x_label or 'time'}"
        return Drawing(self.width, height + _ROW * len(lines) + 4, title, (left, top, right, bottom), plot.inside, over)

    def _wrapped(self, text: str, y: float) -> list[Text]:
        lines = textwrap.wrap(text, int(self.width / (0.85 * text_width("n"))))
        return [Text(2, y + _ROW * number, line) for number, line in enumerate(lines)]

    def _legend(self, left: float) -> tuple[list[Shape], int]:
        """Returns the legend's shapes, and the height at which it ends."""
        keyed = {each.label: each for each in self._layers if each.label and each.kind not in ("mark", "point")}
        shapes: list[Shape] = []
        x, y = float(self.width), self.height
        for label, layer in keyed.items():
            if x + 22 + text_width(label) > self.width:
                x, y = left, y + _ROW
            if layer.kind == "dots":
                shapes.append(Spots(np.array([[x + 10, y - 6]]), layer.colour, max(layer.size, 3), layer.opacity))
            else:
                width = layer.size if layer.kind == "line" else 11
                shapes.append(Stroke(np.array([[x, y - 6], [x + 16, y - 6]]), layer.colour, width, layer.dashed))
            shapes.append(Text(x + 21, y - 2, label))
            x += 33 + text_width(label)
        return shapes, y


@dataclass
class _Plot:
    """Turns layers into shapes within a frame."""

    x: Axis
    y: Axis
    left: int
    top: int
    right: int
    bottom: int
    inside: list[Shape] = field(default_factory=list)
    over: list[Shape] = field(default_factory=list)
    _taken: list[tuple[float, float, float]] = field(default_factory=list)  # left, right and baseline of each label

    def draw(self, layers: list[_Layer]) -> None:
        for layer in layers:
            if layer.kind == "band":
                corners = self._at(layer.x[[0, 1, 1, 0]], np.repeat([self.y.low, self.y.high], 2))
                self.inside.append(Fill(corners, layer.colour))
        for value, label in self.y.ticks:
            ends = self._at([self.x.low, self.x.high], [value, value])
            self.inside.append(Stroke(ends, GRID))
            self.over.append(Text(self.left - 6, ends[0, 1] + 4, label, "end"))
        for value, label in self.x.ticks:
            x = self._at([value], [self.y.low])[0, 0]
            self.over.append(Stroke(np.array([[x, self.bottom], [x, self.bottom + 4]]), FAINT))
            self.over.append(Text(min(x, self.right + 12 - text_width(label) / 2), self.bottom + 17, label, "middle"))
        self.over.append(Stroke(np.array([[self.left, self.bottom], [self.right, self.bottom]]), FAINT))
        for layer in layers:
            self.inside += self._shapes(layer)
        for layer in reversed(layers):  # what is drawn last matters most, and has the first choice of place
            if layer.label and layer.kind in ("mark", "point"):
                self._label(layer)

    def _at(self, x: ArrayLike, y: ArrayLike) -> Array:
        across = self.left + self.x.share(np.asarray(x)) * (self.right - self.left)
        return np.column_stack([across, self.bottom - self.y.share(np.asarray(y)) * (self.bottom - self.top)])

    def _ends(self, layer: _Layer) -> Array:
        if layer.kind == "point":
            return self._at(layer.x, layer.y)
        if np.isfinite(layer.x[0]):
            return self._at(layer.x[[0, 0]], [self.y.high, self.y.low])
        return self._at([self.x.high, self.x.low], layer.y[[0, 0]])

    def _shapes(self, layer: _Layer) -> Iterator[Shape]:
        known = np.isfinite(layer.x + layer.y)
        if layer.kind == "line":
            for run in _runs(known):
                points = self._at(layer.x[run], layer.y[run])
                alone = len(points) == 1
                yield (
                    Spots(points, layer.colour, layer.size * 0.75)
                    if alone
                    else Stroke(points, layer.colour, layer.size, layer.dashed)
                )
        elif layer.kind == "dots":  # dots that would hide each other are drawn once
            grain = layer.size / 2 if known.sum() > 500 else 0.1
            points = np.unique(np.round(self._at(layer.x[known], layer.y[known]) / grain), axis=0) * grain
            yield Spots(points, layer.colour, layer.size, layer.opacity)
        elif layer.kind == "mark":
            yield Stroke(self._ends(layer), layer.colour, dashed=True)
        elif layer.kind == "point" and self._holds(*(centre := self._ends(layer))[0]):
            self.over += [Spots(centre, PAPER, layer.size + 2), Spots(centre, layer.colour, layer.size)]

    def _holds(self, x: float, y: float) -> bool:
        return self.left - 1 <= x <= self.right + 1 and self.top - 1 <= y <= self.bottom + 1

    def _label(self, layer: _Layer) -> None:
        """Writes a layer's label in the first place nearby that is inside the frame and free."""
        (x, y), width = self._ends(layer)[0], text_width(layer.label)
        if not self._holds(x, y):
            return
        upright = layer.kind == "mark" and np.isfinite(layer.x[0])
        gap = layer.size + 3
        rows = [y + 12 + 14 * row for row in range(8)] if upright else [y - gap - 1, y + gap + 12, y - gap - 15]
        if layer.foot:
            rows = [self.bottom - 6 - 14 * row for row in range(8)]
        places = [(start, row) for row in rows for start in (x + gap, x - gap - width)]
        bold = layer.kind == "point" and layer.size >= 5
        if layer.kind == "point":  # a falling curve leaves its upper right and lower left free
            places[:4] = [places[index] for index in ((0, 3, 2, 1) if bold else (3, 0, 2, 1))]
            centred = max(min(x - width / 2, self.right - width), 0)  # for a label that fits on neither side
            places.append((centred, y - gap - 3))

        def faults(place: tuple[float, float]) -> int:
            start, row = place
            outside = start < self.left or not self.top + 8 <= row <= self.bottom
            cut_off = start < 0 or start + width > self.right + 12
            covers = any(start < b and start + width > a and abs(row - c) < 13 for a, b, c in self._taken)
            return 4 * cut_off + 2 * outside + covers

        start, row = min(places, key=faults)
        self._taken.append((start, start + width, row))
        if layer.kind == "point":
            self._taken.append((x - gap, x + gap, y + 4))
        text = Text(start, row, layer.label, colour=layer.colour, bold=bold)
        self.over.append(text if start + width > x else replace(text, x=start + width, anchor="end"))


def _runs(known: NDArray[np.bool_]) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], known, [0]])))
    return [slice(start, end) for start, end in edges.reshape(-1, 2).tolist()]

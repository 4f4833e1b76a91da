import io
import random
import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from PIL import Image, ImageFont

from pumpwarden.charts import shapes
from pumpwarden.charts.axes import time_axis
from pumpwarden.charts.figure import BLUE, INK, RED, Figure
from tests.charts.reading import Chart


def test_values_can_be_read_off_the_axes():
    (line,) = Chart(Figure().line([0, 40, 100], [-5, 20, 10])).paths(stroke=INK)
    assert line == pytest.approx(np.array([[0, -5], [40, 20], [100, 10]]), abs=0.05)


def test_unknown_leaves_a_gap_and_a_lone_value_is_still_seen():
    chart = Chart(Figure().line(range(7), [1, 2, np.nan, 5, np.inf, 3, 4]))
    assert [len(each) for each in chart.paths(stroke=INK)] == [2, 1, 2]


def test_label_that_fits_on_neither_side_of_its_point_is_not_cut_off():
    label = "55.3 m³/h, 49.3 m, under NPSH required"
    svg = Figure(width=350, x_range=(0, 10), y_range=(0, 10)).point(5, 5, label).svg()
    start = float(re.search(rf'x="([\d.]+)"[^>]*"start"[^>]*>{label}', svg)[1])
    assert 0 <= start <= 350 - shapes.text_width(label)


def test_words_stay_text():
    words = '</text><script>alert("&")</script>'
    figure = Figure(words, words, words, note=words).line([0, 1], [0, 1], words).point(0.5, 0.5, words + "\x00")
    assert sum(words in text for text in Chart(figure).texts) == 6
    assert "<script" not in figure.svg()


def test_svg_needs_no_style_and_no_id():
    svg = Figure().band(1, 2).dots([1], [1]).mark(1, "a").point(2, 1, "b").svg()
    assert not any(word in svg for word in ("style", " id=", "url(", "href"))


def test_time_ticks_follow_the_zone_through_a_clock_change():
    start = datetime(2026, 3, 28, 23, 30, tzinfo=UTC).timestamp() * 1e6  # Helsinki skips 03:00 an hour and a half later
    figure = Figure(zone=ZoneInfo("Europe/Helsinki"), width=400).line([start, start + 4 * 3600e6], [0, 1])
    assert [text for text in Chart(figure).texts if ":" in text] == ["02:00", "04:00", "05:00", "06:00"]


@pytest.mark.parametrize("days", [100, 400, 1500])
def test_a_months_name_stands_at_its_first_day(days):
    zone = ZoneInfo("America/Chicago")
    start = datetime(2025, 10, 20, 15, tzinfo=zone).timestamp() * 1e6
    ticks = time_axis(np.array([start, start + days * 86400e6]), (None, None), 6, zone).ticks
    assert 3 <= len(ticks) <= 7 and ticks[0][1][-4:] in ("2025", "2026")
    for time, label in ticks:
        assert datetime.fromtimestamp(time / 1e6, zone).strftime("%d %H:%M %b %Y").startswith(f"01 00:00 {label}")


def test_figure_without_data_shows_its_note():
    assert Chart(Figure("Flow", note="No readings.").line([], [])).texts == ["Flow", "No readings."]


def test_png_has_the_shapes_where_the_svg_has_them():
    figure = Figure(x_range=(0, 10), y_range=(0, 10)).point(1, 9, colour=RED, radius=9).dots([9], [1], radius=9)
    picture = np.array(Image.open(io.BytesIO(figure.png())))
    for colour, expected in ((RED, (0.14, 0.11)), (BLUE, (0.89, 0.84))):
        rows, columns = np.nonzero((picture == list(bytes.fromhex(colour[1:]))).all(axis=2))
        assert (columns.mean() / picture.shape[1], rows.mean() / picture.shape[0]) == pytest.approx(expected, abs=0.02)


def test_png_spells_units_plainly_where_no_font_is_installed(monkeypatch):
    monkeypatch.setattr(shapes, "_font", lambda: (ImageFont.load_default(36), False))
    assert Figure("m³/h ä").png() == Figure("m3/h a").png() != Figure("m/h a").png()


def test_any_numbers_give_a_well_formed_picture():
    choose = random.Random(5).choice
    numbers = [0, 0, 1, 1 + 1e-12, -3, 1e-9, 3e38, -3e38, np.nan, np.inf, 1480]
    for _ in range(150):
        x, y = ([choose(numbers) for _ in range(3)] for _ in "xy")
        figure = Figure(x_range=(choose([None, 0]), None), y_range=(choose([None, 0]), choose([None, 1])))
        with np.errstate(invalid="ignore"):
            svg = figure.line(x, y).dots(y, x).band(*x[:2]).mark(y=y[0], label="a").point(x[0], y[1], "b").svg()
        assert "nan" not in svg and "inf" not in svg, (x, y)

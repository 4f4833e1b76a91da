"""pumpwarden trace in a real Chromium, on sheets that matplotlib draws from known formulas."""

import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from playwright.sync_api import expect

from pumpwarden.plant.load import load_plant
from tests.plants import head_at, power_at, write_plant
from tests.system.tracer import tracing

FORMULAS = {
    "Head": head_at,
    "Efficiency": lambda flow: 100 * 998.2 * 9.80665 * flow / 3600 * head_at(flow) / (1000 * power_at(flow)),
    "Power": power_at,
    "NPSH required": lambda flow: 2.4 + 1.6 * (flow / 300) ** 3,
}
AXES = {"Head": ("m", 60), "Efficiency": ("%", 100), "Power": ("kW", 60), "NPSH required": ("m", 10)}
CLICKED = (0, 50, 100, 160, 200, 260, 300, 360, 420)  # several lie on grid lines


class DataSheet:
    """Head and efficiency share a chart. Power and NPSH share a narrower one, with a flow axis of its own."""

    def __init__(self):
        self.figure = Figure(figsize=(10, 8))
        upper, lower = self.figure.add_axes((0.1, 0.48, 0.8, 0.46)), self.figure.add_axes((0.2, 0.07, 0.6, 0.33))
        self.charts = dict(zip(FORMULAS, (upper, upper.twinx(), lower, lower.twinx()), strict=True))
        flow = np.linspace(0, 420, 200)
        for (name, chart), colour in zip(self.charts.items(), ("navy", "black", "red", "black"), strict=True):
            chart.plot(flow, FORMULAS[name](flow), color=colour, linewidth=1.2)
            chart.set(xlim=(0, 500), ylim=(0, AXES[name][1]), ylabel=f"{name} ({AXES[name][0]})")
        for chart in (upper, lower):
            chart.grid(color="0.5")

    def place(self, name, flow, value=None):
        in_dots = self.charts[name].transData.transform((flow, FORMULAS[name](flow) if value is None else value))
        across, up = self.figure.transFigure.inverted().transform(in_dots)
        return across, 1 - up

    def mark_flow(self, tracer, axis="Flow", name="Head"):
        tracer.mark_axis(axis, "m3/h", {flow: self.place(name, flow, 0) for flow in (0, 500)})

    def mark(self, tracer, name):
        (unit, top), side = AXES[name], 0 if name in ("Head", "Power") else 500
        tracer.mark_axis(name, unit, {value: self.place(name, side, value) for value in (0, top)})


@pytest.fixture
def page(browser):
    page, problems = browser.new_page(viewport={"width": 1400, "height": 900}), []
    expect.set_options(timeout=20_000)
    page.on("console", lambda message: problems.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: problems.append(str(error)))
    yield page
    page.close()
    assert problems == []


def test_the_second_page_of_a_pdf_becomes_a_curve_file_within_one_percent(tmp_path, page):
    sheet = DataSheet()
    with PdfPages(tmp_path / "sheet.pdf") as pdf:
        pdf.savefig(Figure(figsize=(4, 6)))
        pdf.savefig(sheet.figure)
    with tracing(page, tmp_path / "sheet.pdf", tmp_path / "curve.csv") as tracer:
        page.get_by_label("Page").select_option(index=1)
        page.wait_for_selector("#picture[href='sheet/1/0']")
        page.get_by_label("Speed of the curve").fill("1480")
        sheet.mark_flow(tracer)
        for name in FORMULAS:
            tracer.open(name)
            sheet.mark(tracer, name)
            if name in ("Power", "NPSH required"):
                page.get_by_role("checkbox", name="another flow axis").check()
                sheet.mark_flow(tracer, "Other flow", name)
            for flow in CLICKED[1 if name == "Efficiency" else 0 :]:
                tracer.click(sheet.place(name, flow))
        expect(page.locator("#overlay polyline")).to_have_count(4)
        expect(page.locator("#result")).to_contain_text("The best efficiency is")
        drawn = page.locator("#overlay polyline.head").evaluate("line => line.getAttribute('points')").split()[-1]
        assert float(drawn.split(",")[1]) / 2720 == pytest.approx(sheet.place("Head", 420)[1], abs=0.003)
        assert "speed: 1480 rpm" in tracer.save()
        expect(page.locator("#result")).to_contain_text("Saved as")
    (tmp_path / "pumps.csv").write_text("pump,curve\nP-1,curve.csv\n")
    [pump] = load_plant(write_plant(tmp_path, {}, defaults={}, include="pumps.csv")).pumps
    curve = pump.curve
    assert pump.design.speed == 1480
    for flow in (130, 230, 330):
        read = [
            curve.at(table, flow / 3600)
            for table in (curve.head, 100 * curve.efficiency, curve.power / 1000, curve.npshr)
        ]
        assert read == pytest.approx([formula(flow) for formula in FORMULAS.values()], rel=0.01)


def test_on_a_picture_zoom_undo_and_the_checks_help_to_mend_a_slip(tmp_path, page):
    sheet = DataSheet()
    sheet.figure.savefig(tmp_path / "sheet.jpg", dpi=110)
    with tracing(page, tmp_path / "sheet.jpg", tmp_path / "curve.csv") as tracer:
        result, points = page.locator("#result"), page.locator("#overlay circle")
        expect(result).to_have_text("Mark two points on the flow axis.")
        sheet.mark_flow(tracer)
        sheet.mark(tracer, "Head")
        for flow in (0, 130, 330, 420):
            tracer.click(sheet.place("Head", flow))
        expect(result).to_contain_text("Type the speed of the curve")
        page.get_by_label("Speed of the curve").fill("1480")

        tracer.click(sheet.place("Head", 230, 15))
        expect(result).to_contain_text("far from the points")
        expect(page.get_by_role("button", name="Save as")).to_be_disabled()
        page.keyboard.press("Control+z")
        expect(points).to_have_count(4)

        middle, before = sheet.place("Head", 230), page.locator("#picture").bounding_box()["width"]
        page.mouse.move(*tracer.on_screen(middle))
        page.mouse.wheel(0, -500)
        page.wait_for_function("before => picture.getBoundingClientRect().width > 3 * before", arg=before)
        tracer.click(middle, miss=5)
        page.get_by_role("button", name="Whole sheet").click()
        tracer.click(sheet.place("Head", 130), button="right")
        page.reload()
        expect(points).to_have_count(4)
        tracer.save()
    flow, head = np.loadtxt(tmp_path / "curve.csv", delimiter=",", skiprows=2).T
    assert flow == pytest.approx([0, 230, 330, 420], abs=5)
    assert head == pytest.approx(head_at(flow), rel=0.005)

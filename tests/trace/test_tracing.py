"""From pixels to a curve, and what `trace` refuses."""

import cmath
import io
import math

import pytest
from PIL import Image

from pumpwarden.cli.main import main
from pumpwarden.trace.server import TraceServer
from pumpwarden.trace.sheet import Sheet
from pumpwarden.trace.tracing import TracedCurve, Tracing


def tracing(turned=0.0, top=(0, 200), last_flow="2000"):
    """One pixel is 2 gpm across and half a foot up, from (100, 900), on a sheet that is turned by so many degrees."""

    def at(flow, head):
        place = complex(100 + flow / 2, 900 - 2 * head) * cmath.exp(1j * math.radians(turned))
        return place.real, place.imag

    flow = {"unit": "gpm", "marks": [{"at": at(2000, 0), "value": last_flow}, {"at": at(0, 0), "value": "0"}]}
    axis = {"unit": "ft", "marks": [{"at": at(0, 50), "value": "50,0"}, {"at": at(*top), "value": "200"}]}
    points = [at(1000, 140), at(0, 160), at(1500, 115)]
    return Tracing(speed="1780", flow=flow, lines={"head": {"axis": axis, "points": points}})


@pytest.mark.parametrize("turned", [0, 1.5, -4])
def test_a_crooked_scan_gives_the_same_file(turned):
    lines = TracedCurve(tracing(turned)).as_csv().splitlines()
    assert lines == ["speed: 1780 rpm", "flow (gpm),head (ft)", "0,160", "1000,140", "1500,115"]


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"top": (300, 200)}, "not at a right angle"),
        ({"top": (0, 52)}, "must be far apart"),
        ({"last_flow": "2,000"}, "can be read two ways"),
        ({"last_flow": "-2000"}, "cannot be negative"),
    ],
)
def test_a_slip_gets_its_cure(changes, cure):
    with pytest.raises(ValueError, match=cure):
        TracedCurve(tracing(**changes))


def test_a_picture_is_shown_on_white_and_can_be_turned(tmp_path):
    Image.new("RGBA", (30, 20)).save(tmp_path / "clear.png")
    shown = Image.open(io.BytesIO(Sheet(tmp_path / "clear.png").png(0, 1)))
    assert (shown.size, shown.getpixel((0, 0))) == ((20, 30), (255, 255, 255))


def test_nothing_is_served_or_saved_without_the_secret_in_the_address(tmp_path):
    Image.new("L", (30, 20)).save(tmp_path / "sheet.png")
    with TraceServer(Sheet(tmp_path / "sheet.png"), tmp_path / "curve.csv") as server:
        client, body = server._app().test_client(), tracing().model_dump()
        assert [client.get("/").status_code, client.post("/guess/save", json=body).status_code] == [404, 404]
        assert not (tmp_path / "curve.csv").exists()
        assert client.post(f"{server.url}save", json=body).json == {}
        assert "cannot be written" in client.post(f"{server.url}save", json=body).json["problem"]


def test_a_wrong_sheet_or_file_is_refused_before_any_work_is_done(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("L", (30, 20)).save("sheet.png")
    for name, text in (("mine.csv", "mine"), ("broken.pdf", "%PDF-1.4")):
        (tmp_path / name).write_text(text)
    for sheet, out, cure in (
        ("sheet.png", "mine.csv", "exists, and was left as it is"),
        ("sheet.png", "no/curve.csv", "its folder does not exist"),
        ("mine.csv", "curve.csv", "cannot be read as a PDF or a picture"),
        ("broken.pdf", "curve.csv", "open it in a PDF reader"),
    ):
        assert main(["trace", sheet, "--out", out]) == 2
        assert cure in capsys.readouterr().err

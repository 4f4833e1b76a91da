import pytest

from pumpwarden.plant.units import parse_quantity


@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("1 Mgal/d", "flow", 3785.411784 / 86400), ("8.64 ML/D", "flow", 0.1), ("3.6 ML/h", "flow", 1.0),
        ("1000 bbl/day", "flow", 158.9873 / 86400), ("10 mWS(g)", "gauge pressure", 98066.5),
        ("10 mCE", "pressure difference", 98066.5), ("10 ftWC", "pressure difference", 29890.67),
        ("1480 U/min", "speed", 1480), ("0.1 in/sec rms", "vibration velocity", 2.54e-3),
    ],
)  # fmt: skip
def test_local_spellings_are_understood(text, kind, si):
    assert parse_quantity(text, kind)[0] == pytest.approx(si, rel=1e-6)

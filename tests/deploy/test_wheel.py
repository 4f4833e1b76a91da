import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder)
    return folder / "pumpwarden"


def files(folder):
    return {path.relative_to(folder) for path in folder.rglob("*.*") if "__pycache__" not in path.parts}


@pytest.mark.parametrize(
    ("source", "place"),
    [
        ("rules", "_shipped/rules"),
        ("grafana", "_shipped/grafana"),
        *(
            (f"service/pumpwarden/{part}", part)
            for part in ("web/templates", "web/static", "demo", "cli", "trace/page")
        ),
    ],
)
def test_wheel_holds_every_file_of(installed, source, place):
    assert files(installed / place) == files(ROOT / source) != set()

"""The files that examples name and do not show. A file that its page shows is used as it is shown."""

import csv
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
from scipy.io import savemat, wavfile

from pumpwarden.store.backup import back_up
from pumpwarden.store.store import Store
from tests.examples.pages import examples_of
from tests.plants import FLOWS, START, UNITS, head_at, on_curve, power_at
from tests.waveforms import RATE, impacts, noise, tones
from tests.web.serving import certificate, hashed

OWN_RULE = """
high_head:
  value: head_m
  above: {warning: 60}
  message: has a head of {value}.
  advice: Look for a closed valve.
  source: The site's own limit
"""


def save_shown_files(page, folder):
    for example in examples_of(page):
        if example.language in ("csv", "yaml") and example.file_name not in (None, "plant.yaml"):
            (folder / example.file_name).parent.mkdir(parents=True, exist_ok=True)
            (folder / example.file_name).write_text(example.text, encoding="utf-8")


def provide(path, purpose):
    """Makes a missing file, if its ending is a known one. `purpose` is the command or the key that reads it."""
    if path.exists():
        return
    if path.suffix in (".pem", ".key", ".crt"):
        made = certificate(path.parent, path.stem)
        if not path.exists():
            shutil.copy(made["certificate"], path)
    elif path.suffix == ".hash":
        path.write_text(hashed())
    elif path.suffix == ".db":
        with closing(Store(path.parent / "earlier")):
            back_up(path.parent / "earlier", path)
    elif path.suffix == ".yaml" and purpose in ("test-rules", "rule_files"):
        path.write_text(OWN_RULE)
    elif purpose == "waveform":
        _waveform(path)
    elif path.suffix in (".csv", ".xlsx"):
        _table(path, {"curve": _curve, "file": _curve, "include": _pump_list}.get(purpose, _history)())


def _table(path: Path, rows):
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def _curve():
    header = ["flow (m3/h)", "head (m)", "power (kW)"]
    return [header, *([flow, round(head_at(flow), 2), round(power_at(flow), 2)] for flow in FLOWS)]


def _pump_list():
    return [["pump", "flow tag", "flow unit"], ["P-901", "FT-901", "m3/h"]]


def _history():
    """Twenty minutes of P-101 at five flows, with a portable meter in l/s beside its own."""
    rows = [["time", *(f"plant/P-101/{name}" for name in UNITS), "Clamp-on"]]
    for second in range(0, 1200, 2):
        signals = on_curve(200 + second // 240 * 40 + second % 7 / 10)
        rows.append([START // 10**6 + second, *(signals[name] for name in UNITS), signals["flow"] / 3.6])
    return rows


def _waveform(path):
    samples = (tones({24.7: 3}) + impacts(88.3) + noise(0.1)) / 9.80665
    if path.suffix == ".wav":
        wavfile.write(path, RATE, (samples / 50).astype(np.float32))
    elif path.suffix == ".mat":
        savemat(path, {"drive_end": samples})
    elif path.suffix == ".csv":
        _table(path, [["time (s)", "x (g)"], *zip(np.arange(len(samples)) / RATE, samples, strict=True)])

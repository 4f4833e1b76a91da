"""`make faults`: the long form of the fault run that the tests make briefly."""

import argparse
import tempfile
from pathlib import Path

from tests.system.fault_run import fault_run

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("seed", 1), ("kills", 100), ("pumps", 20)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--unordered", action="store_true", help="send the readings by tag, late and shuffled")
    parser.add_argument("--from-release", action="store_true", help="let the released code begin, and go on from it")
    with tempfile.TemporaryDirectory() as folder:
        figures = fault_run(Path(folder), **vars(parser.parse_args()))
    print(*(f"{name:30}{value:10,}" for name, value in figures.items()), "Nothing was lost.", sep="\n")

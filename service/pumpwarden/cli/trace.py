"""pumpwarden trace"""

import argparse
import os
import sys
import threading
import webbrowser
from pathlib import Path

from pumpwarden.cli.options import Commands, command


def add_commands(commands: Commands) -> None:
    parser = command(commands, "trace", "read a pump curve off a data sheet, on a local page", _trace, plant=False)
    parser.add_argument("sheet", metavar="SHEET", type=Path, help="a PDF or a picture")
    parser.add_argument("--out", metavar="FILE.csv", type=Path, required=True, help="the curve file to write")
    parser.add_argument("--port", type=int, default=0, help="the page's port on 127.0.0.1 (default: a free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def _trace(options: argparse.Namespace) -> None:
    from pumpwarden.trace.server import TraceServer
    from pumpwarden.trace.sheet import Sheet

    with TraceServer(Sheet(options.sheet), options.out, options.port) as server:
        print(f"Trace the curve at {server.url}\nCtrl-C ends this without saving.", flush=True)
        has_screen = sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if has_screen and not options.no_browser:
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        while not server.done.wait(0.2):  # on Windows, Ctrl-C does not end an endless wait
            pass
    assert server.saved
    print(f"Wrote {options.out}.", *server.saved.findings(), sep="\n")
    print('Name it under "curve" in a pump list, or give a model these keys:')
    print(f"  speed: {server.saved.speed:g} rpm\n  curve: {options.out.as_posix()}")

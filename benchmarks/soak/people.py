"""What the plant's people do: they look at the pages, and deal with alarms through the API."""

import time

from benchmarks.soak.clock import SharedClock
from benchmarks.soak.plant import LIFT, REMOTE, ROUND
from tests.system.daemon import Daemon

SHIFTS = (6, 14, 22)  # the hours at which they begin
PAGES = (
    "/",
    "/alarms",
    "/alarms.csv",
    "/pumps/P-1",
    f"/pumps/{REMOTE}",
    f"/pumps/{LIFT[0]}",
    "/stations/Sewage",
    "/trends/P-2?span=30+d",
    "/station-trends/Sewage?span=24+h",
    "/report",
    "/metrics",
    "/api/v1/pumps/P-3/points",
    "/api/v1/alarms/statistics",
)


def view_pages(daemon: Daemon, clock: SharedClock) -> tuple[float, float]:
    """Returns the seconds that a page took and the daemon's processor time for it, as means of all PAGES."""
    start, served = time.monotonic(), clock.serving_seconds
    for page in PAGES:
        status, text = daemon.request(page)
        assert status == 200, f"{page}: {status} {text[:500]}"
    return (time.monotonic() - start) / len(PAGES), (clock.serving_seconds - served) / len(PAGES)


def begin_shift(daemon: Daemon, day: int, hour: int) -> None:
    """Closes what no longer shows, shelves vibration and acknowledges the rest. Once a round, a pump is overhauled."""
    for alarm in daemon.get("/api/v1/alarms"):
        path = f"alarms/{alarm['pump']}/{alarm['rule']}"
        if alarm["absent"]:
            _post(daemon, f"{path}/close")
        elif alarm["state"] == "unacknowledged" and alarm["rule"] == "vibration":
            _post(daemon, f"{path}/shelve", {"for": "3 h"})
        elif alarm["state"] in ("unacknowledged", "returned"):
            _post(daemon, f"{path}/acknowledge")
    if day % ROUND == ROUND - 1:
        for action in {SHIFTS[0]: ["out-of-service"], SHIFTS[1]: ["reset-baseline", "in-service"]}.get(hour, []):
            _post(daemon, f"pumps/P-3/{action}")


def _post(daemon: Daemon, path: str, body: dict[str, str] | None = None) -> None:
    status, text = daemon.request(f"/api/v1/{path}", {"by": "operator", "comment": "On my round"} | (body or {}))
    assert status == 200, f"{path}: {status} {text}"

"""systemd's readiness and watchdog protocol."""

import contextlib
import os
import socket
import sys


def tell_systemd(state: str) -> None:
    """Does nothing unless systemd started us with Type=notify."""
    if sys.platform != "win32" and (address := os.environ.get("NOTIFY_SOCKET")):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
            link.setblocking(False)
            link.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)

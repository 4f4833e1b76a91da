"""The connection to one OPC UA server or Modbus device, on a thread of its own."""

import logging
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Mapping

from pumpwarden.plant.settings.servers import Server
from pumpwarden.telemetry.readings import Readings

log = logging.getLogger(__name__)

FIRST_PAUSE, LONGEST_PAUSE = 1.0, 10.0  # s between attempts to join a server


class LinkError(Exception):
    """The server cannot be read now. The text says why and what to check, as the end of a sentence about it."""


class Link(ABC):
    """Follows a server, makes its tags unknown when it is lost, and joins it again."""

    stamps_on_receipt = False  # if so, its readings carry the steady clock's time, in µs

    def __init__(self, server: Server, items: Mapping[str, int]) -> None:
        """`items` are node ids or register names, each with its tag's position."""
        self.server, self.items = server, items
        self.trouble: str | None = None  # why it is lost
        self.connected = False
        self.faults: dict[str, str] = {}  # why single items cannot be read, while the others can
        self._inbox = deque[Readings]()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=server.label, daemon=True)
        self._announce: Callable[[], None] = lambda: None

    def start(self, announce: Callable[[], None]) -> None:
        """`announce` is called on the link's thread whenever there is something to take."""
        self._announce = announce
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()

    def join(self, patience: float) -> None:
        self._thread.join(max(patience, 0))

    def take(self) -> list[Readings]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    @abstractmethod
    def _follow(self) -> None:
        """Connects, and delivers readings until it is stopped. Raises LinkError."""

    @abstractmethod
    def _all_unknown(self) -> Readings:
        """For each tag, a held NaN that is later than its last reading.

        It is held, since it stands until the server is back. A bad reading would be one sample of a slow tag.
        """

    def _deliver(self, readings: Readings) -> None:
        self.connected, self.trouble = True, None
        self._put(readings)

    def _put(self, readings: Readings) -> None:
        if len(readings):
            self._inbox.append(readings)
            self._announce()

    def _run(self) -> None:
        pause = FIRST_PAUSE
        while not self._stop.is_set():
            try:
                self._follow()
                return
            except LinkError as error:
                trouble = f"{self.server.address} {error}"
            except Exception as error:  # a server may send anything, and the thread must outlive it
                trouble = f"{self.server.address} could not be read ({type(error).__name__}); see the log"
                if trouble != self.trouble:
                    log.exception("%s failed", self.server.label)
            if self.trouble is None:
                pause = FIRST_PAUSE
                self._put(self._all_unknown())
            self.connected, self.trouble, self.faults = False, trouble, {}
            self._stop.wait(pause)
            pause = min(2 * pause, LONGEST_PAUSE)


def unreachable(error: OSError) -> LinkError:
    cause = "no answer" if isinstance(error, TimeoutError) else (error.strerror or error)
    if isinstance(error, ConnectionRefusedError):  # asyncio words it as "Connect call failed"
        cause = "Connection refused"
    return LinkError(f"cannot be reached ({cause}); check the host and port, and that it is switched on")

"""The daemon's log: bounded in rate, free of secrets, as text or JSON."""

import logging
import time
from datetime import datetime

import orjson

from pumpwarden.plant.secrets import without_secrets

BURST, SPAN = 20, 60.0  # lines of one kind in so many seconds


class RateLimit(logging.Filter):
    """Lines from one place in the code are one kind. The first after a pause says how many were left out."""

    def __init__(self) -> None:
        super().__init__()
        self._windows: dict[tuple[str, int], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        kind, now = (record.pathname, record.lineno), time.monotonic()
        start, count = self._windows.get(kind, (now, 0))
        if now - start >= SPAN:
            if count > BURST:
                record.msg, record.args = f"{record.getMessage()} ({count - BURST:,} like it were left out)", ()
            start, count = now, 0
        self._windows[kind] = start, count + 1
        return count < BURST


class Lines(logging.Formatter):
    """Formats a record as text or as JSON."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        message = " ".join(record.getMessage().splitlines())  # a name or a payload must not forge a line
        if record.exc_info:
            message += "\n" + self.formatException(record.exc_info)
        message = without_secrets(message)
        moment = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")
        if not self._as_json:
            return f"{moment} {record.levelname} {message}"
        line = {"time": moment, "level": record.levelname.lower(), "logger": record.name}
        return orjson.dumps(line | {"message": message.encode(errors="replace").decode()}).decode()


def start_logging(*, as_json: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.addFilter(RateLimit())
    handler.setFormatter(Lines(as_json=as_json))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("pumpwarden").setLevel(logging.INFO)

"""One synchronous request to InfluxDB, and its answer in plain words."""

import base64
import gzip
import ipaddress
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

import orjson

from pumpwarden.plant.settings.influx import Influx

TIMEOUT = 20.0  # s; InfluxDB's own limit for a write is 10 s
LONGEST_RETRY_AFTER = 3600.0  # s
AT_ONCE = 6  # requests. Version 3 answers only once a second, so one at a time would cap the rate
_importing = threading.Lock()  # two threads that enter a package with circular imports can deadlock


@dataclass(frozen=True)
class Answer:
    """What the server said to one request, or that it said nothing."""

    status: int  # 0 if there was none
    text: str = ""  # one line with no secret
    retry_after: float = 0.0  # s
    timed_out: bool = False
    dropped: int = 0  # how many lines a partial write says that it left out

    @property
    def accepted(self) -> bool:
        return 200 <= self.status < 300


class Endpoint:
    """Version 1 has /write. Versions 2 and 3 have /api/v2/write."""

    def __init__(self, settings: Influx) -> None:
        self.settings = settings
        self._client: Any = None
        self.compresses = _is_remote(settings.url)
        token, password = (each.get_secret_value() if each else "" for each in (settings.token, settings.password))
        login = f"{settings.username}:{password}" if settings.username else token
        basic = base64.b64encode(login.encode()).decode()
        self._secrets = [secret for secret in (basic, token, password) if secret]
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"}
        if login:
            self._headers["Authorization"] = (
                f"Basic {basic}" if settings.version == 1 and ":" in login else f"Token {token}"
            )

    def bucket(self, archive: bool) -> str:
        """Where lines go. Without an archive in the settings, all go to the one bucket."""
        return (archive and self.settings.archive) or self.settings.bucket

    def write(self, lines: bytes, archive: bool = False) -> Answer:
        if self.settings.version > 1:
            place = {"org": self.settings.org, "bucket": self.bucket(archive), "precision": "ns"}
            return self._post("/api/v2/write", place, lines)
        database, _, policy = self.bucket(archive).partition("/")
        answer = self._post("/write", {"db": database, "rp": policy}, lines)
        if answer.status == 404:
            name = re.sub(r'["\\]', r"\\\g<0>", database)
            if self._post("/query", {"q": f'CREATE DATABASE "{name}"'}, b"").accepted:
                return self._post("/write", {"db": database, "rp": policy}, lines)
        return answer

    def _api(self) -> Any:
        """The library takes 0.25 s and 20 MB to import, so the first write pays for it and not the daemon's start."""
        with _importing:
            from influxdb_client.client.influxdb_client import InfluxDBClient

            if self._client is None:
                url, ca = self.settings.url, self.settings.ca and str(self.settings.ca)
                self._client = InfluxDBClient(
                    url, timeout=round(TIMEOUT * 1000), ssl_ca_cert=ca, connection_pool_maxsize=2 * AT_ONCE
                )
        return self._client.api_client

    def _post(self, path: str, given: dict[str, str], body: bytes) -> Answer:
        api, parameters = self._api(), [(key, value) for key, value in given.items() if value]
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        sent_headers = dict(self._headers)
        if body and self.compresses:
            body, sent_headers["Content-Encoding"] = gzip.compress(body, 1), "gzip"
        try:
            response, status, headers = api.call_api(
                path, "POST", None, parameters, sent_headers, body=body, _preload_content=False
            )
            response.drain_conn()
        except ApiException as error:
            if not error.status:
                return Answer(0, self._plain(f"TLS failed ({str(error.reason).splitlines()[-1]}); check influxdb.ca"))
            text = _message(error.body) or error.reason or ""
            return Answer(error.status, self._plain(text), _seconds(error.retry_after), dropped=_dropped(text))
        except (HTTPError, OSError) as error:
            cause = _root(error)
            if isinstance(cause, TimeoutError):
                return Answer(0, f"no answer within {TIMEOUT:g} s", timed_out=True)
            return Answer(0, self._plain(getattr(cause, "strerror", None) or type(cause).__name__))
        if status != 204 and "html" in headers.get("Content-Type", ""):
            return Answer(0, "a web page answered, not InfluxDB; check influxdb.url")
        return Answer(status)

    def _plain(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        text = " ".join(text.split())
        return text if len(text) <= 300 else f"{text[:220]} ... {text[-75:]}"


def _is_remote(url: str) -> bool:
    """Whether the server is on another machine.

    >>> [_is_remote(f"http://{host}:8086") for host in ("localhost", "127.0.0.1", "[::1]", "10.0.0.5", "historian")]
    [False, False, False, True, True]
    """
    host = urlsplit(url).hostname or ""
    try:
        return not ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host != "localhost"


def _dropped(text: str) -> int:
    """The count that ends a partial write's message. Versions 1.12 and 2.7 name the database after it.

    >>> _dropped("partial write: points beyond retention policy dropped=7"), _dropped("unable to parse 'a dropped=1 2'")
    (7, 0)
    >>> _dropped("partial write: dropped 4 points outside ... dropped=4 for database: 9f for retention policy: autogen")
    4
    """
    found = re.search(r"partial write.*dropped=(\d+)(?: for database: .*|\W*)$", text, re.DOTALL)
    return int(found[1]) if found else 0


def _root(error: BaseException) -> BaseException:
    while not isinstance(error, OSError) and (cause := error.__cause__ or error.__context__):
        error = cause
    return error


def _message(body: bytes | None) -> str:
    with suppress(orjson.JSONDecodeError, AttributeError):
        document = orjson.loads(body or b"")
        return str(document.get("message") or document.get("error") or "")
    return re.sub(r"<[^>]*>", " ", (body or b"")[:2000].decode(errors="replace")).strip()


def _seconds(retry_after: str | None) -> float:
    """The header holds seconds or a date.

    >>> _seconds("30"), _seconds("Thu, 01 Jan 1970 00:00:00 GMT"), _seconds("soon"), _seconds(None)
    (30.0, 0.0, 0.0, 0.0)
    """
    text, seconds = (retry_after or "").strip(), 0.0
    with suppress(ValueError, OverflowError):
        seconds = float(text) if text[:1].isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    return min(max(seconds, 0.0), LONGEST_RETRY_AFTER)

"""Who is asking: passwords, tokens and sessions, checked against the plant as it is now."""

import hashlib
import hmac
import logging
import math
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from werkzeug.exceptions import TooManyRequests
from werkzeug.security import check_password_hash

from pumpwarden.monitor.monitor import Monitor
from pumpwarden.plant.settings.web import Web
from pumpwarden.store.database import StoreError
from pumpwarden.times import SECOND

log = logging.getLogger(__name__)

OPERATOR_SESSION = 12 * 3600  # s; a shift
VIEWER_SESSION = 30 * 86400  # s; a wall screen
MOST_SESSIONS = 50  # of one account


@dataclass(frozen=True)
class User:
    """Somebody who asks, and whether they may act on alarms."""

    name: str
    may_act: bool
    logged_in: bool = False  # by a session, which can be ended


LOCAL = User("local", may_act=True)
STRANGER = User("", may_act=False)


class Throttle:
    """After `free` failures each further try waits twice as long, up to a minute.

    Keys share a fixed number of slots, so memory is bounded and no flood of new keys makes it forget an old one.
    """

    SLOTS, LONGEST_WAIT, FORGET_AFTER = 4096, 60.0, 900.0

    def __init__(self, free: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._free, self._clock = free, clock
        self._slots = [(0, -math.inf)] * self.SLOTS  # failures, and the time of the last

    def wait(self, key: str) -> float:
        failures, last = self._slots[hash(key) % self.SLOTS]
        if failures < self._free:
            return 0.0
        return max(last + min(2.0 ** min(failures - self._free, 10), self.LONGEST_WAIT) - self._clock(), 0.0)

    def fail(self, key: str) -> None:
        failures, last = self._slots[slot := hash(key) % self.SLOTS]
        now = self._clock()
        self._slots[slot] = 1 + (failures if now - last < self.FORGET_AFTER else 0), now


class Accounts:
    """Finds the user behind a token, a session or a password."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._started_local = self._web.local  # a reload moves no socket, so it cannot make an exposed one safe
        self._by_name, self._by_address = Throttle(5), Throttle(20)
        self._lock = threading.Lock()  # also keeps to one hash at a time, of 32 MB
        self._sessions: dict[str, tuple[str, int, str]] = monitor.store.get("web.sessions", {})

    @property
    def _web(self) -> Web:
        return self._monitor.plant.settings.web

    @property
    def open(self) -> bool:
        """No login is asked."""
        web = self._web
        return self._started_local and web.local and not web.operators

    def of_token(self, token: str) -> User | None:
        for name, given in self._web.tokens.items():
            if hmac.compare_digest(_digest(token), _digest(given.token.get_secret_value())):
                return User(name, given.role == "operator")
        return None

    def of_session(self, cookie: str) -> User | None:
        """A session ends when its account goes or gets another password."""
        name, until, seal = self._sessions.get(_digest(cookie), ("", 0, ""))
        user, secret = self._account(name)
        return user if user and self._monitor.now() < until and seal == _digest(cookie + secret) else None

    def log_in(self, name: str, password: str, address: str) -> tuple[str, int] | None:
        """The cookie of a new session, and its life in s. A token serves as the password of its name."""
        with self._lock:
            if wait := math.ceil(max(self._by_name.wait(name), self._by_address.wait(address))):
                raise TooManyRequests(f"Too many failed logins. Try again in {wait} s.", retry_after=wait)
            user, secret = self._account(name)
            if not self._matches(name, password) or not user:
                self._by_name.fail(name)
                self._by_address.fail(address)
                self._monitor.health.counts["failed_logins"] += 1
                # What is not a known name may be a password in the wrong box.
                log.warning("Failed login as %s from %s", name if user else "an unknown name", address)
                return None
            cookie, now = secrets.token_urlsafe(32), self._monitor.now()
            life = OPERATOR_SESSION if user.may_act else VIEWER_SESSION
            surplus = [key for key, session in self._sessions.items() if session[0] == name][: 1 - MOST_SESSIONS]
            kept = {key: session for key, session in self._sessions.items() if session[1] > now and key not in surplus}
            self._keep(kept | {_digest(cookie): (name, now + life * SECOND, _digest(cookie + secret))})
        log.info("%s logged in from %s", name, address)
        return cookie, life

    def log_out(self, cookie: str) -> None:
        with self._lock:
            if (ended := _digest(cookie)) in self._sessions:
                self._keep({key: session for key, session in self._sessions.items() if key != ended})

    def _matches(self, name: str, password: str) -> bool:
        operators = self._web.operators
        operator = operators.get(name) or next(iter(operators.values()), None)  # an unknown name takes as long
        right = operator is not None and check_password_hash(operator.password.get_secret_value(), password)
        owner = self.of_token(password)
        return right if name in operators else owner is not None and owner.name == name

    def _account(self, name: str) -> tuple[User | None, str]:
        web = self._web
        if operator := web.operators.get(name):
            return User(name, operator.role == "operator", True), operator.password.get_secret_value()
        if token := web.tokens.get(name):
            return User(name, token.role == "operator", True), token.token.get_secret_value()
        return None, ""

    def _keep(self, sessions: dict[str, tuple[str, int, str]]) -> None:
        """Only digests are stored, so a backup lets nobody in."""
        self._sessions = sessions
        try:
            self._monitor.store.put("web.sessions", sessions)
        except StoreError as error:  # people must be able to log in and see that the disk is full
            log.warning("Sessions are not saved: %s", error)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()

"""The `notify` section: who is told of what, and when."""

import re
from datetime import time
from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from pumpwarden.plant.settings.fields import Duration, KeyProblem, OneOrMore, Section, Severity

Kind = Literal["url", "webhook", "alertmanager", "heartbeat"]

# Services that keep incidents, and where Apprise holds the key that tells one incident from another.
_INCIDENT_KEYS = {"pagerduty": "dedup", "splunk": "entity_id", "victorops": "entity_id"}
_ROUTE = {"min_severity", "stations", "pumps", "rules"}
_TIMING = {"quiet_hours", "remind_every", "escalate_after"}
_KEYS_OF: dict[Kind, set[str]] = {
    "url": _ROUTE | _TIMING | {"report"},
    "webhook": _ROUTE | _TIMING | {"token"},
    "alertmanager": _ROUTE | {"token"},
    "heartbeat": {"every", "token"},
}


def _apprise_url(url: SecretStr) -> SecretStr:
    """No message in this file repeats a URL, since any part of it may be a secret."""
    text = url.get_secret_value().strip()
    if not re.match(r"[A-Za-z0-9]{1,32}://", text):
        raise ValueError("expected an Apprise URL, such as mailto://... or json://127.0.0.1:9000/hook")
    return SecretStr(text)


def _http_url(url: SecretStr) -> SecretStr:
    text = url.get_secret_value().strip()
    try:
        parts = urlsplit(text)
        host = (parts.hostname or "").encode("idna")
        sound = parts.scheme in ("http", "https") and host and parts.port != 0 and not re.search(r"[\0- \x7f]", text)
    except ValueError:
        sound = False
    if not sound:
        raise ValueError("expected http:// or https:// and a host, without spaces; in a password, write / as %2F")
    return SecretStr(text)


def _token(token: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]+", text := token.get_secret_value().strip()):
        raise ValueError("expected the token alone, without spaces or the word Bearer")
    return SecretStr(text)


def _time_of_day(given: object) -> time:
    found = re.fullmatch(r"([01]?\d|2[0-3])[:.]([0-5]\d)|24[:.]00", str(given).strip())
    if not found:
        raise ValueError(f'"{given}" is not a time of day; write one such as 22:00')
    return time(int(found[1] or 0), int(found[2] or 0))


HttpUrl = Annotated[SecretStr, AfterValidator(_http_url)]
TimeOfDay = Annotated[time, BeforeValidator(_time_of_day, json_schema_input_type=str)]
Interval = Annotated[Duration, Field(ge=1)]


class QuietHours(Section):
    """Hours of each day, in the site's zone, in which messages are held."""

    start: TimeOfDay = Field(alias="from")
    """Such as 22:00."""
    end: TimeOfDay = Field(alias="to")
    """Such as 06:00."""
    hold_critical: bool = False
    """Whether critical alarms are held too."""

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.start == self.end:
            raise KeyProblem("to", "is the same as from; write when the quiet hours end")
        return self

    def cover(self, moment: time) -> bool:
        if self.start < self.end:
            return self.start <= moment < self.end
        return not self.end <= moment < self.start


class Target(Section):
    """Somebody to tell. Give one of url, webhook, alertmanager and heartbeat."""

    url: Annotated[SecretStr, AfterValidator(_apprise_url)] | None = None
    """An Apprise URL: mail, chat, SMS and so on."""
    webhook: HttpUrl | None = None
    """Receives each group of events as a JSON list."""
    alertmanager: Annotated[OneOrMore[HttpUrl], Field(min_length=1)] | None = None
    """The address of Prometheus Alertmanager, or of each member of its cluster."""
    heartbeat: HttpUrl | None = None
    """Is called while pumpwarden is healthy, so that its silence can be noticed."""
    every: Interval = 60.0
    """Time between heartbeats. The default is 60 s."""
    token: Annotated[SecretStr, AfterValidator(_token)] | None = None
    """A bearer token for a webhook, Alertmanager or a heartbeat."""
    min_severity: Severity = "warning"
    """The least severity to tell of."""
    stations: OneOrMore[str] = ()
    """Only pumps of these stations. * and ? are wildcards, and a leading ! leaves out."""
    pumps: OneOrMore[str] = ()
    """Only these pumps, with the same patterns."""
    rules: OneOrMore[str] = ()
    """Only these rules, with the same patterns."""
    quiet_hours: QuietHours | None = None
    remind_every: Interval | None = None
    """Tell again at this interval while a critical alarm is unacknowledged."""
    escalate_after: Interval | None = None
    """Tell only of critical alarms that have stayed unacknowledged for this long."""
    report: bool = False
    """Whether the scheduled report is sent here, as an attachment."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = [kind for kind in _KEYS_OF if getattr(self, kind)]
        if not kinds:
            raise ValueError("has no address; add url, webhook, alertmanager or heartbeat")
        if len(kinds) > 1:
            raise KeyProblem(kinds[1], f"a target has one address; give {kinds[0]} an entry of its own")
        for key in sorted(self.model_fields_set - _KEYS_OF[kinds[0]] - _KEYS_OF.keys()):
            fits = " or ".join(kind for kind, keys in _KEYS_OF.items() if key in keys)
            raise KeyProblem(key, f"applies to a target with {fits}, not {kinds[0]}; remove it")
        return self

    @property
    def kind(self) -> Kind:
        return next(kind for kind in _KEYS_OF if getattr(self, kind))

    @property
    def incident_key(self) -> str:
        """Empty, unless the service keeps an incident for each alarm."""
        return _INCIDENT_KEYS.get(self.addresses[0].partition(":")[0].lower(), "")

    @property
    def addresses(self) -> list[str]:
        """They may hold secrets."""
        return [url.get_secret_value() for url in self.alertmanager or [getattr(self, self.kind)]]

    def covers(self, station: str | None, pump: str, rule: str) -> bool:
        return _matches(station or "", self.stations) and _matches(pump, self.pumps) and _matches(rule, self.rules)


def fits(name: str, pattern: str) -> bool:
    """Brackets stand for themselves, since pumps' names have them.

    >>> fits("P[1]-A", "P[1]-*"), fits("P1-A", "P[1]-*")
    (True, False)
    """
    return fnmatchcase(name, pattern.replace("[", "[[]"))


def _matches(name: str, patterns: tuple[str, ...]) -> bool:
    wanted = [pattern for pattern in patterns if not pattern.startswith("!")]
    if any(fits(name, pattern[1:]) for pattern in patterns if pattern.startswith("!")):
        return False
    return not wanted or any(fits(name, pattern) for pattern in wanted)

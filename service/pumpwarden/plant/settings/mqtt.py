"""The `mqtt` section: where the broker is, what to read from it, and how to read odd payloads."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import SplitResult, unquote, urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from pumpwarden.plant.settings.fields import (
    Duration,
    FilePath,
    KeyProblem,
    NumberType,
    OneOrMore,
    Order,
    Section,
    ZoneName,
)
from pumpwarden.plant.settings.words import OwnWords

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


def _checked_url(url: SecretStr) -> SecretStr:
    """No message here repeats the URL, since it may hold a password."""
    try:
        parts = urlsplit(url.get_secret_value().strip())
        port = parts.port
    except ValueError:
        raise ValueError("the host or port is malformed; in a password, write / as %2F, # as %23, ? as %3F") from None
    if parts.scheme not in _PORTS:
        raise ValueError("expected mqtt://, mqtts://, ws:// or wss:// and a host, such as mqtt://127.0.0.1:1883")
    if not parts.hostname or port == 0 or re.search(r"\s|\.\.|^\.|[^.]{64}", parts.hostname):
        raise ValueError("expected a host and an optional port, such as mqtt://127.0.0.1:1883")
    if "@" in parts.path + parts.query + parts.fragment:
        raise ValueError("in a password, write / as %2F, # as %23, ? as %3F; or use the key password")
    if parts.scheme.startswith("mqtt") and (parts.path.strip("/") or parts.query or parts.fragment):
        raise ValueError("only ws:// and wss:// take a path; list what to read under topics")
    return SecretStr(url.get_secret_value().strip())


def _checked_filter(topic: str) -> str:
    if not topic or "\0" in topic or len(topic.encode()) > 65535:
        raise ValueError('expected a topic filter, such as "plant/#"; quote one that starts with #')
    levels = topic.split("/")
    if "#" in "/".join(levels[:-1]) or ("#" in levels[-1] and levels[-1] != "#"):
        raise ValueError(f'"{topic}": # must be the whole last level, as in "plant/#"')
    if any("+" in level and level != "+" for level in levels):
        raise ValueError(f'"{topic}": + must be a whole level, as in "plant/+/flow"')
    if levels[0] == "$share":
        raise ValueError(f'"{topic}" would deal one pump\'s messages to several readers; subscribe without $share')
    return topic


def _checked_prefix(prefix: str) -> str:
    if not prefix.strip("/") or re.search(r"[+#\0]|^\$", prefix):
        raise ValueError('expected a topic without wildcards, such as "pumpwarden"')
    return prefix.rstrip("/")


TopicFilter = Annotated[str, AfterValidator(_checked_filter)]
KeyPath = Annotated[
    tuple[str, ...],
    BeforeValidator(
        lambda path: path.split(".") if isinstance(path, str) else path, json_schema_input_type=str | list[str]
    ),
]


class Tls(Section):
    """Files in PEM format. The broker's certificate and host name are always verified."""

    ca: FilePath | None = None
    """The certificate of a private CA. Without it, the system's CAs are trusted."""
    certificate: FilePath | None = None
    """The client certificate, if the broker asks for one."""
    key: FilePath | None = None
    """Its private key, without a passphrase, unless the certificate's file holds it."""

    @model_validator(mode="after")
    def _key_needs_its_certificate(self) -> Self:
        if self.key and not self.certificate:
            raise KeyProblem("key", "a key needs its certificate; add certificate")
        return self


class Hex(Section):
    """An integer inside hexadecimal text, placed as an IO-Link device description places it."""

    offset: int = Field(0, ge=0, le=4096)
    """Bits to the right of it."""
    bits: int = Field(ge=1, le=64)
    """Its length in bits."""
    signed: bool = False
    """Whether it is in two's complement."""


class Registers(Section):
    """A number in a list of 16-bit Modbus registers."""

    at: int = Field(0, ge=0)
    """The position of its first register in the list, counted from 0."""
    type: NumberType
    """How the registers from there on hold the number."""
    word_order: Order = "high_first"
    """Which half of a 32-bit number comes first."""
    byte_order: Order = "high_first"
    """Which byte of a register comes first."""


class Mapping(Section):
    """How to find readings in a JSON payload. A path is keys or list positions joined by dots, or a list of them."""

    topic: TopicFilter
    """The topics that it applies to. They are read by their mappings alone."""
    each: KeyPath = ()
    """The path to a list of records. The other paths start at the record, or else at the top of the payload."""
    tag: str = Field("{topic}", min_length=1)
    """The tag's name. {topic} stands for the topic, and any other {path} for what the payload holds there."""
    value: KeyPath = ()
    """The path to the value. With `registers`, it may be left out if the payload is their list."""
    time: KeyPath | None = None
    """The path to its time. Without it, the time of receipt applies."""
    quality: KeyPath | None = None
    """The path to its quality."""
    good: OneOrMore[str] = ()
    """The qualities that mean good, if they are not the usual ones."""
    hex: Hex | None = None
    """Where the value lies, if it is sent as hexadecimal text."""
    registers: Registers | None = None
    """Where the value lies, if it is sent as a list of registers."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "value" not in self.model_fields_set and not self.registers:
            raise KeyProblem("value", "is needed; add it")
        if self.hex and self.registers:
            raise KeyProblem("registers", "a value is either hex or registers; keep one of them")
        if self.good and self.quality is None:
            raise KeyProblem("good", "says nothing without the path to the quality; add quality")
        if re.search(r"[{}]", re.sub(r"\{[^{}]+\}", "", self.tag)):
            raise KeyProblem("tag", 'has an unmatched or empty brace; write it as "{topic}/{sensor.name}"')
        return self


class Mqtt(OwnWords):
    """The broker that carries the plant's telemetry."""

    url: Annotated[SecretStr, AfterValidator(_checked_url)] = Field(
        default_factory=lambda: SecretStr("mqtt://127.0.0.1:1883")
    )
    """mqtt://, mqtts://, ws:// or wss://, the host and an optional port. The default is mqtt://127.0.0.1:1883."""
    topics: Annotated[OneOrMore[TopicFilter], Field(min_length=1)] = ("#",)
    """The topic filters to subscribe to."""
    version: Annotated[
        Literal["3.1.1", "5"],
        BeforeValidator(
            lambda given: "5" if given in (5, "5.0") else given, json_schema_input_type=Literal["3.1.1", "5", 5]
        ),
    ] = "3.1.1"
    """The version of MQTT."""
    client_id: str | None = Field(default=None, min_length=1, max_length=256)
    """The name under which the broker keeps the session. No two clients may share one."""
    username: str | None = None
    """The user to log in as."""
    password: SecretStr | None = None
    """The user's password. Write it as "${NAME}" to read it from the environment."""
    tls: Tls | None = None
    """A private CA and a client certificate, for mqtts:// and wss://."""
    prefix: Annotated[str, AfterValidator(_checked_prefix)] = "pumpwarden"
    """The root of pumpwarden's own topics, which are never read as telemetry."""
    publish: bool = False
    """Whether to publish each pump's state and alarms as retained messages under the prefix."""
    rebirth: bool = False
    """Whether to ask a Sparkplug node to send its birth again when that, or a message, was missed."""
    reorder_timeout: Duration = 2.0
    """How long a Sparkplug message that is out of turn may take, before it counts as missed. The default is 2 s."""
    timezone: ZoneName | None = None
    """The zone of the times in payloads that give none. The default is the site's."""
    mappings: OneOrMore[Mapping] = ()
    """How to read payloads whose shape is not recognised."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.tls and not self.encrypted:
            raise KeyProblem("tls", f"{self._parts.scheme}:// is not encrypted; write {self._parts.scheme}s:// in url")
        username, password = self.login
        if password and not username:
            raise KeyProblem("password" if self.password else "url", "a password needs its user; add username")
        return self

    def zone(self, of_site: ZoneInfo) -> ZoneInfo:
        """The zone of payload times that give none."""
        return ZoneInfo(self.timezone) if self.timezone else of_site

    @property
    def _parts(self) -> SplitResult:
        return urlsplit(self.url.get_secret_value())

    @property
    def host(self) -> str:
        return self._parts.hostname or ""

    @property
    def port(self) -> int:
        return self._parts.port or _PORTS[self._parts.scheme]

    @property
    def address(self) -> str:
        """Host and port, safe to log."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def encrypted(self) -> bool:
        return self._parts.scheme in ("mqtts", "wss")

    @property
    def websocket_path(self) -> str | None:
        """None on plain TCP."""
        parts = self._parts
        if not parts.scheme.startswith("ws"):
            return None
        return (parts.path or "/mqtt") + (f"?{parts.query}" if parts.query else "")

    @property
    def login(self) -> tuple[str, str]:
        """User and password, empty where there is none. The keys win over the URL."""
        password = self.password.get_secret_value() if self.password else unquote(self._parts.password or "")
        return self.username or unquote(self._parts.username or ""), password

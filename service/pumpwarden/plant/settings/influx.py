"""The `influxdb` section."""

import re
from collections.abc import Collection
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from pumpwarden.errors import suggestion
from pumpwarden.plant.fields import POINT
from pumpwarden.plant.settings.fields import Duration, FilePath, KeyProblem, OneOrMore, Section


def _checked_url(url: str) -> str:
    """No message here repeats the URL, since it may hold a password."""
    url = url.strip().rstrip("/")
    if "@" in url:
        raise ValueError("holds a login; give that as token, or as username and password")
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not re.search(r"\s", url)
    except ValueError:
        sound = False
    if not sound:
        raise ValueError("expected http:// or https://, a host and a port, such as http://127.0.0.1:8086")
    if parts.query or parts.fragment or parts.path.endswith(("/write", "/api/v2")):
        raise ValueError("give only the server's address, such as http://127.0.0.1:8086; org and bucket have own keys")
    return url


def _checked_token(token: SecretStr) -> SecretStr:
    text = token.get_secret_value().strip()
    if not (text.isascii() and text.isprintable()):
        raise ValueError("holds a line break or a character that no token has; copy it again")
    return SecretStr(text)


def _major(version: object) -> int:
    """
    >>> _major("1.8"), _major("v3")
    (1, 3)
    """
    if found := re.fullmatch(r"v?([123])(\.(\d+|x))*", str(version).lower()):
        return int(found[1])
    raise ValueError(f'"{version}" is not a version of InfluxDB; write 1, 2 or 3')


class Influx(Section):
    """Where points and alarms are written."""

    url: Annotated[str, AfterValidator(_checked_url)]
    """http:// or https://, the host and the port, and a path if a proxy needs one."""
    version: Annotated[Literal[1, 2, 3], BeforeValidator(_major, json_schema_input_type=int | float | str)] = 2
    """The server's major version: 1, 2 or 3."""
    org: str = ""
    """The organization, for version 2."""
    bucket: str = Field("pumps", min_length=1)
    """For versions 1 and 3, the database. Version 1 also takes database/retention-policy."""
    archive: str = ""
    """A second bucket or database, for what is to outlive the points: summaries, daily figures and alarms."""
    every: Annotated[Duration, Field(ge=0)] = 0.0
    """Write one point of each pump in this time, and each change of its state. The default is every point."""
    fields: OneOrMore[str] = ()
    """Write only these fields of a point or further signals, and its state. The default is all."""
    token: Annotated[SecretStr, AfterValidator(_checked_token)] | None = None
    """An API token that may write to the bucket."""
    username: str = ""
    """For version 1, in place of a token."""
    password: SecretStr | None = None
    """That user's password."""
    ca: FilePath | None = None
    """The certificate of a private CA, in PEM format. Without it, the system's CAs are trusted."""

    def check_fields(self, further_signals: Collection[str]) -> None:
        """Raises ValueError. The further signals are known only once the pumps have been read."""
        known = [*POINT, *sorted(further_signals)]
        for name in (each for each in self.fields if each not in known):
            raise ValueError(f'"{name}" is not a field of a point; {suggestion(name, known)}')

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.password and not self.username:
            raise KeyProblem("password", "a password needs its user; add username")
        if self.username and self.version != 1:
            raise KeyProblem("username", f"version {self.version} takes a token; give token, or set version: 1")
        if self.username and self.token:
            raise KeyProblem("token", "username and token are two ways to log in; keep one of them")
        if self.archive == self.bucket:
            raise KeyProblem("archive", "is the same as bucket; name a second one, or remove the key")
        if "/" in self.archive and self.version == 1:
            raise KeyProblem("archive", "Grafana cannot choose a retention policy; name a database of its own")
        if self.ca and urlsplit(self.url).scheme != "https":
            raise KeyProblem("ca", "has no effect on http://; begin the url with https://")
        return self

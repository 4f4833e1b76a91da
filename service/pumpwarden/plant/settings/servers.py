"""The sections `opcua` and `modbus`: servers that are read directly, with no broker between."""

import re
from typing import Annotated, ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from pumpwarden.errors import suggestion
from pumpwarden.plant.settings.fields import Duration, FilePath, KeyProblem, NumberType, Order, Section

_NODE_ID = re.compile(r"(ns=\d{1,5};|nsu=[^;]+;)?(i=\d{1,10}|s=.+|g=[-0-9a-fA-F]{36}|b=[\w+/=]+)", re.DOTALL)


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"[^/\s]([^/\n]*[^/\s])?", name):
        raise ValueError("expected a short name without a slash, such as plc")
    return name


def _checked_fingerprint(text: str) -> str:
    digits = re.sub(r"[\s:]", "", text).lower()
    if not re.fullmatch(r"[0-9a-f]{40}|[0-9a-f]{64}", digits):
        raise ValueError("expected 64 hexadecimal digits (SHA-256) or 40 (SHA-1), as pumpwarden tags shows them")
    return digits


class Server(Section):
    """What an OPC UA server and a Modbus device have in common."""

    section: ClassVar[str]
    scheme: ClassVar[str]
    usual_port: ClassVar[int]

    name: Annotated[str, AfterValidator(_checked_name)]
    """Its tags start with this name and a slash."""
    url: str
    """Its host and port, as in opc.tcp://192.0.2.7:4840 for OPC UA, or tcp://192.0.2.8:502 for Modbus."""
    every: Annotated[Duration, Field(ge=0.1, le=3600)] = 1.0
    """How often its values are sampled. The default is 1 s."""

    @model_validator(mode="after")
    def _has_an_address(self) -> Self:
        """No message here repeats the URL, since it may hold a password."""
        try:
            parts = urlsplit(self.url)
            sound = parts.scheme == self.scheme and parts.port != 0 and bool(self.host.encode("idna"))
        except ValueError:
            sound = False
        if not sound or re.search(r"[@\s]", parts.netloc):
            example = f"{self.scheme}://192.0.2.7:{self.usual_port}"
            raise KeyProblem("url", f"expected a host and an optional port, with no login, such as {example}")
        return self

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def port(self) -> int:
        return urlsplit(self.url).port or self.usual_port

    @property
    def address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def label(self) -> str:
        """How health and the log call it."""
        return f"{self.section} {self.name}"

    def fault_of(self, item: str) -> str | None:
        """Why the server cannot have this item, which is a tag without the server's name."""
        raise NotImplementedError


class OpcUa(Server):
    """An OPC UA server. Its tags are NAME/NODE_ID, as in plc/ns=2;s=P1.Flow."""

    section, scheme, usual_port = "opcua", "opc.tcp", 4840

    security: Literal["encrypt", "sign", "none"] = "encrypt"
    """Whether messages are signed and encrypted, only signed, or neither."""
    fingerprint: Annotated[str, AfterValidator(_checked_fingerprint)] | None = None
    """That of the server's certificate, which is then the only one trusted."""
    trust: FilePath | None = None
    """In place of fingerprint: a file with the server's certificate, or with that of the CA that issued it."""
    certificate: FilePath | None = None
    """pumpwarden's own certificate. Without it, one is made in the data folder."""
    key: FilePath | None = None
    """Its private key, without a passphrase."""
    username: str | None = None
    """The user to log in as."""
    password: SecretStr | None = None
    """The user's password. Write it as "${NAME}" to read it from the environment."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, needed in (("password", "username"), ("certificate", "key"), ("key", "certificate")):
            if getattr(self, key) and not getattr(self, needed):
                raise KeyProblem(key, f"needs {needed} beside it; add that")
        if self.fingerprint and self.trust:
            raise KeyProblem("trust", "fingerprint says whom to trust too; keep one of them")
        for key in ("fingerprint", "trust", "certificate"):
            if self.security == "none" and getattr(self, key):
                raise KeyProblem(key, "does nothing with security: none; remove one of them")
        return self

    def fault_of(self, item: str) -> str | None:
        return None if _NODE_ID.fullmatch(item) else f'"{item}" is no node id; write one such as ns=2;s=P1.Flow'


class Register(Section):
    """One value of a Modbus device."""

    address: int = Field(ge=0, le=65535)
    """Counted from 0, so holding register 40001 is address 0."""
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    """Holding or input registers, or the bits called coils and discrete inputs."""
    type: NumberType = "uint16"
    """How the registers from this address on hold the number."""
    bit: int | None = Field(default=None, ge=0, le=63)
    """Take only this bit of an integer; 0 is the lowest."""
    word_order: Order | None = None
    """If it is not the device's."""
    byte_order: Order | None = None
    """If it is not the device's."""

    @property
    def is_bit(self) -> bool:
        """Whether its table holds bits, not registers."""
        return self.table in ("coil", "discrete")

    @property
    def count(self) -> int:
        """How many addresses it takes."""
        return 1 if self.is_bit else int(self.type[-2:]) // 16

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.is_bit and (extra := self.model_fields_set - {"address", "table"}):
            raise KeyProblem(min(extra), f"the table {self.table} holds single bits; remove this key")
        if self.bit is not None and (self.type.startswith("float") or self.bit >= 16 * self.count):
            raise KeyProblem("bit", f"a {self.type} has no such bit; bits count from 0, in an integer")
        if self.address + self.count > 65536:
            raise KeyProblem("address", f"a {self.type} here would end past the last register; check the address")
        return self


class Modbus(Server):
    """A Modbus TCP device. Its tags are NAME/REGISTER, as in drive/flow."""

    section, scheme, usual_port = "modbus", "tcp", 502

    unit: int = Field(default=1, ge=0, le=255)
    """Its unit id, also called slave address."""
    word_order: Order = "high_first"
    """Which half of a 32-bit number has the lower address."""
    byte_order: Order = "high_first"
    """Which byte of a register comes first."""
    registers: Annotated[dict[str, Register], Field(min_length=1)]
    """Its values, each under a name of your choice."""

    def fault_of(self, item: str) -> str | None:
        if item in self.registers:
            return None
        return f'{self.label} has no register "{item}"; {suggestion(item, self.registers)}'

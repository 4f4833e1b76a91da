"""Gives each target of the plant file its place in the store, and finds it again after the file was edited."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from pumpwarden.plant.settings.notify import Target
from pumpwarden.store.store import Store

_ROSTER = "notify"
_PARTS = ("position", "memory", "outgoing")
_ROUTE = {"min_severity", "stations", "pumps", "rules", "escalate_after"}
_PASSWORDS = re.compile(r"(?<=://)([^/:@]*):.*@|[?&][^=&]*(?:pass|token|key|secret|auth|sig)[^=&]*=[^&]*", re.I)
# From the surest to the loosest. The last finds a target whose secret is its address, as with most chat services.
_LIKENESSES = (("service", "address", "route"), ("service", "address"), ("service", "route"))


@dataclass(frozen=True)
class Recipient:
    """One address of a target."""

    target: Target
    address: str  # may hold secrets
    place: str  # in the plant file

    @property
    def service(self) -> str:
        return self.address.partition(":")[0].lower() if self.target.url else self.target.kind

    @property
    def label(self) -> str:
        return f"{self.place} ({self.service})"


def recipients_of(targets: Sequence[Target]) -> list[Recipient]:
    recipients = []
    for index, target in enumerate(targets, 1):
        for number, address in enumerate(target.addresses, 1):
            member = f".alertmanager[{number}]" if len(target.addresses) > 1 else ""
            recipients.append(Recipient(target, address, f"notify[{index}]{member}"))
    return recipients


def enrol(store: Store, recipients: Sequence[Recipient]) -> list[str]:
    """Returns the key under which the store keeps each recipient's state.

    A newcomer starts at the end of the log, except in a new store. The state of one that has left is deleted.
    """
    before = store.get(_ROSTER)
    free: dict[str, dict[str, str]] = dict(before or {})
    marks, keys = [_marks(each, store.id) for each in recipients], [""] * len(recipients)
    for likeness in _LIKENESSES:
        for index, mark in enumerate(marks):
            alike = [key for key, known in free.items() if all(known[name] == mark[name] for name in likeness)]
            if alike and not keys[index]:
                keys[index] = alike[0]
                del free[alike[0]]
    with store.transaction():
        for index in [index for index, key in enumerate(keys) if not key]:
            keys[index] = f"{_ROSTER}.{secrets.token_hex(4)}"
            store.put(f"{keys[index]}.position", 0 if before is None else store.log.last_id())
        for key in free:
            for part in _PARTS:
                store.put(f"{key}.{part}", None)
        store.put(_ROSTER, dict(zip(keys, marks, strict=True)))
    return keys


def _marks(recipient: Recipient, salt: str) -> dict[str, str]:
    """Returns digests by which a recipient is found again.

    They are so short that they tell a few targets apart, yet give away no token that is left in an address.
    """
    texts = {
        "service": recipient.service,
        "address": _PASSWORDS.sub(r"\1", recipient.address),
        "route": recipient.target.model_dump_json(include=_ROUTE),
    }
    return {name: hashlib.sha256((salt + text).encode()).hexdigest()[:6] for name, text in texts.items()}

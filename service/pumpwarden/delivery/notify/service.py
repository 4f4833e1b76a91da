"""Sends through Apprise. Only a plant that has such a target imports this, since Apprise is slow to load."""

import hashlib
import logging
import re
from collections.abc import Callable, Sequence
from typing import Any

import apprise
from apprise.attachment.memory import AttachMemory

from pumpwarden.delivery.notify.http import TIMEOUT, Undelivered, refusal
from pumpwarden.delivery.notify.notice import Notice
from pumpwarden.delivery.notify.roster import Recipient
from pumpwarden.delivery.notify.wording import Message, compose, escaped
from pumpwarden.errors import InputError
from pumpwarden.plant.plant import Plant

PICTURES = 3  # in one mail
TRIES_FOR_SOME = 5  # when others at the same URL have the message, and wait for the next one
_MAIL = {"mailto", "mailtos", "mailgun", "sendgrid", "ses", "o365", "sparkpost", "smtp2go", "brevo", "resend"}
# These chats read Markdown in what Apprise takes for plain text. The first also show the title as part of that text.
_MARKDOWN_TITLES = {"discord", "guilded", "fluxer", "fluxers", "ryver", "nctalk", "nctalks"}
_MARKDOWN = _MARKDOWN_TITLES | {"mmost", "mmosts", "zulip"}
_TYPES = {"critical": "failure", "warning": "warning", "advisory": "info", "cleared": "success"}

# Apprise's log lines, and those of the HTTP library under it, quote URLs with their tokens.
for _name in (apprise.LOGGER_NAME, "urllib3"):
    logging.getLogger(_name).propagate = False
    logging.getLogger(_name).addHandler(logging.NullHandler())


class Service:
    """One Apprise target, such as a mail address or a chat."""

    def __init__(self, plant: Plant, recipient: Recipient, picture: Callable[[str], bytes | None]) -> None:
        """`picture` draws a pump. Raises InputError."""
        self._plant, self._picture, self._is_mail = plant, picture, recipient.service in _MAIL
        # With a service timeout, Apprise would send on a shared pool whose threads hold up the daemon's exit.
        asset = apprise.AppriseAsset(app_id="pumpwarden", app_desc="pumpwarden", async_mode=False, service_timeout=0)
        try:
            plugin: Any = apprise.Apprise.instantiate(recipient.address, asset=asset)
        except Exception:  # its parsers raise all sorts, and quote the URL
            plugin = None
        if plugin is None or (self._is_mail and not getattr(plugin, "targets", True)):
            cure = "check its form in Apprise's documentation"
            if recipient.service in ("http", "https"):
                cure = "for a plain web address, write webhook in place of url"
            raise InputError(f"{plant.path}: {recipient.place}.url: Apprise cannot use this URL; {cure}")
        if recipient.target.report and not plugin.attachment_support:
            raise InputError(f"{plant.path}: {recipient.place}.report: this service takes no attachments; use mail")
        if "cto=" not in recipient.address:
            plugin.socket_connect_timeout = TIMEOUT
        if "rto=" not in recipient.address:
            plugin.socket_read_timeout = TIMEOUT
        self._service, self._incident_key = recipient.service, recipient.target.incident_key
        self._accepted: set[str] = set()  # the notices of an unfinished message that have reached their incidents
        if self._incident_key:
            plugin.action = "map"  # a clear resolves, and all else triggers
        self._embeds = recipient.service.startswith("mailto")
        if self._embeds:
            plugin.inline, plugin.request_rate_per_sec = True, 0  # messages are already gathered
        # Apprise remembers who has a message only within one call. A retry must skip them too.
        self._reached: set[str] = set()
        self._partial_tries = 0
        plugin.is_delivered = lambda key, *_, **__: repr(key) in self._reached
        plugin.mark_delivered = lambda key, *_, **__: self._reached.add(repr(key))
        self._splits = plugin.overflow_mode == "split"
        if self._splits:  # each part would be taken for the first
            del plugin.is_delivered, plugin.mark_delivered
        self._plugin, self._apprise = plugin, apprise.Apprise(plugin, asset=asset)

    def send(self, notices: Sequence[Notice], now: int) -> None:
        if self._incident_key:
            self._send_incidents(notices, now)
        elif notices := [each for each in notices if not each.redundant]:
            self._send(compose(self._plant, notices, now))

    def _send_incidents(self, notices: Sequence[Notice], now: int) -> None:
        """Each alarm is an incident with a key of its own, by which its clear resolves it."""
        for notice in (each for each in notices if each.id not in self._accepted):
            alarm = "\n".join([self._plant.site.name, notice.pump, notice.rule])
            setattr(self._plugin, self._incident_key, f"pumpwarden-{hashlib.sha256(alarm.encode()).hexdigest()[:32]}")
            self._send(compose(self._plant, [notice], now))
            self._accepted.add(notice.id)
        self._accepted.clear()

    def _send(self, message: Message) -> None:
        plugin, files = self._plugin, {}
        if self._is_mail:
            pumps = list(dict.fromkeys(each.pump for each in message.paragraphs if each.pump))[:PICTURES]
            drawn = [(pump, picture) for pump in pumps if (picture := self._picture(pump))]
            files = {pump: (f"curve-{n}.png", "image/png", picture) for n, (pump, picture) in enumerate(drawn, 1)}
        title = escaped(message.title) if self._service in _MARKDOWN_TITLES else message.title
        title = title[: max(plugin.title_maxlen, 0)]  # where there is none, it would crowd out the text
        if self._is_mail and plugin.resolve_format("html") == "html":
            body, form = message.html({pump: file[0] for pump, file in files.items() if self._embeds}), "html"
        else:
            # Apprise would escape links too, which breaks them. So it gets Markdown that is ready.
            form = "markdown" if plugin.resolve_format("text") == "markdown" else "text"
            markdown = form == "markdown" or self._service in _MARKDOWN
            body = message.text(None if self._splits else self._room(title, form), markdown=markdown)
        self.notify(title, body, form, _TYPES[message.level], list(files.values()))

    def _room(self, title: str, form: str) -> int:
        """Characters for the text. It grows when Apprise escapes it for a service that takes only HTML."""
        plugin = self._plugin
        room = plugin.body_maxlen - (len(title) + len("\r\n") if title and plugin.overflow_amalgamate_title else 0)
        return room // (1 if plugin.resolve_format(form) == form else 2)

    def notify(self, title: str, body: str, form: str, kind: str, files: Sequence[tuple[str, str, bytes]]) -> None:
        """A file is its name, type and content. Raises Undelivered."""
        attached = [AttachMemory(content=content, name=name, mimetype=type) for name, type, content in files]
        result = self._apprise.notify(body, title, kind, body_format=form, attach=attached or None)
        if not result:
            self._partial_tries += bool(self._reached)
            if self._partial_tries < TRIES_FOR_SOME:
                raise _failure(" ".join(entry.message for entry in result.logs()), some=bool(self._reached))
        self._reached.clear()
        self._partial_tries = 0
        if not result:
            raise Undelivered("some of its recipients were refused and have missed a message; check them", final=True)


def _failure(logged: str, *, some: bool) -> Undelivered:
    """Takes from Apprise's words only what cannot be a secret."""
    if some:
        return Undelivered("some of its recipients were refused; check them")
    if status := re.search(r"error[= ]+([345]\d\d)\b", logged):
        return refusal(int(status[1]))
    if re.search("connection", logged, re.I):
        return Undelivered("the connection or login failed, or it gave no answer; check the host, port and password")
    return Undelivered("did not accept the message; check the recipients, and the password or token")

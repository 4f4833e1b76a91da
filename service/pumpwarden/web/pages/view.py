"""What every page is rendered from: the monitor at one moment, and the site's way to write values and times."""

import threading
import zlib
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar
from urllib.parse import quote, urlencode

from flask import abort, current_app, make_response, render_template, request, url_for
from markupsafe import Markup

from pumpwarden.charts.figure import Figure
from pumpwarden.engine.alarms.events import AlarmEvent
from pumpwarden.engine.alarms.states import Alarm
from pumpwarden.errors import suggestion
from pumpwarden.hydraulics import Array
from pumpwarden.plant.display import local_time, show, show_second
from pumpwarden.plant.plant import Plant
from pumpwarden.times import MINUTE, SECOND, show_duration
from pumpwarden.web.exchange import the_monitor

PAGE_SIZE = 50
_KEPT_LOCK = threading.Lock()
_Item = TypeVar("_Item")


class _Kept(NamedTuple):
    """A result that is kept for a while, and the plant that it was made for."""

    plant: Plant
    made: int
    seconds: float
    result: Any


class View:
    """The state and the helpers that a page's template uses."""

    def __init__(self) -> None:
        self.monitor = the_monitor()
        self.plant, self.latest, self.alarms = self.monitor.present()
        self.now, self.site, self.root = self.monitor.now(), self.plant.site, url_for("pages.fleet")
        self._swept = False  # whether this request has dropped the kept results that are too old

    def render(self, template: str, **values: object) -> str:
        waiting = [alarm for alarm in self.alarms if alarm.state in ("unacknowledged", "returned")]
        # pages.js sounds when a number turns up here that it has not seen.
        critical = [
            zlib.crc32(f"{alarm.pump} {alarm.rule} {alarm.since}".encode())
            for alarm in waiting
            if alarm.active and alarm.severity == "critical"
        ]
        health = self.monitor.health
        frame = {"waiting": len(waiting), "critical": critical, "failures": health.failures()}
        return render_template(template, view=self, warnings=health.warnings(), **frame, **values)

    def not_found(self, kind: str, name: str, names: Collection[str]) -> NoReturn:
        text = f'There is no {kind} "{name}"; {suggestion(name, names)}' if names else f"This plant has no {kind}s."
        abort(make_response(self.render("missing.html", text=text), 404))

    def kept(self, key: Hashable, seconds: float, work: Callable[[], _Item]) -> _Item:
        """Returns the result of slow work, which all requests share for some seconds.

        Pages take their time from the engine, so many screens must not each repeat it.
        """
        results: dict[Hashable, _Kept] = current_app.extensions.setdefault("pages", {})
        with _KEPT_LOCK:
            for each, kept in [] if self._swept else list(results.items()):
                if kept.plant is not self.plant or abs(self.now - kept.made) >= kept.seconds * SECOND:
                    del results[each]
            self._swept = True
            if key in results and results[key].plant is self.plant:
                return results[key].result
        result = work()
        with _KEPT_LOCK:
            results[key] = _Kept(self.plant, self.now, seconds, result)
        return result

    @property
    def patience(self) -> Array:
        """How long each pump may be silent, in s."""
        return self.latest.lifetimes

    def title(self, each: Alarm | AlarmEvent) -> str:
        return self.plant.title_of(each.pump, each.rule) if each.rule else "The whole pump"

    def url(self, *parts: str) -> str:
        return self.root + "/".join(quote(part, safe="") for part in parts)

    def here(self, **changes: object) -> str:
        """This page's query with some of it changed, from the first page on. None takes a key away."""
        query = request.args.to_dict() | {"page": None} | changes
        return "?" + urlencode({key: value for key, value in query.items() if value is not None})

    @staticmethod
    def headline(alarm: Alarm) -> str:
        """Its message, for where the pump's name stands beside it."""
        text = alarm.message.removeprefix(f"{alarm.pump} ")
        return text if text == alarm.message != "" else text[:1].upper() + text[1:] or alarm.rule

    def show(self, field: str, value: float | None) -> str:
        if field in self.plant.other_signals and value is not None:  # it keeps the unit that it is sent in
            return f"{show('', value)} {self.plant.other_signals[field]}".replace(" %", "%").strip()
        if field == "time_to_spill_s" and value is not None:
            return show_duration(round(value / 60) * MINUTE if value > 120 else value * SECOND)
        return show(field, value, self.site.units)

    def when(self, time: int) -> str:
        return show_second(time, self.site.zone, self.now)

    @property
    def clock(self) -> str:
        return f"{local_time(self.now, self.site.zone):%H:%M:%S %Z}"

    lasting = staticmethod(show_duration)

    def ago(self, time: int) -> str:
        seconds = (self.now - time) / SECOND
        return f"{show_duration(abs(seconds) * SECOND)} {'ago' if seconds > -5 else 'ahead of this clock'}"


def drawn_twice(figure: Figure, height: int = 380, width: int = 640) -> Markup:
    """Draws a figure wide and narrow. The style sheet shows one, since shrinking a chart would shrink its text too."""
    sizes = (width, height), (350, max(height * 3 // 4, min(height, 210)))
    wide, narrow = (Markup(figure.sized(*size).svg()) for size in sizes)  # a figure escapes its own text
    return Markup('<div class="wide-only">{}</div><div class="narrow-only">{}</div>').format(wide, narrow)


@dataclass(frozen=True)
class Paged(Generic[_Item]):
    """One page of a long list."""

    items: Sequence[_Item]
    number: int
    last: int
    total: int

    @classmethod
    def of(cls, items: Sequence[_Item]) -> "Paged[_Item]":
        """The page that the request asks for, or the nearest that exists."""
        last = max(1, -(-len(items) // PAGE_SIZE))
        number = min(max(request.args.get("page", 1, int), 1), last)
        return cls(items[(number - 1) * PAGE_SIZE : number * PAGE_SIZE], number, last, len(items))


def search_words() -> list[str]:
    return request.args.get("q", "").casefold().split()[:10]


def has_all(words: Sequence[str], *texts: str | None) -> bool:
    text = " ".join(filter(None, texts)).casefold()
    return all(word in text for word in words)

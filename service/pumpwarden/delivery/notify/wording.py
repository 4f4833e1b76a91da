"""Words a group of notices as one message for a person."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from urllib.parse import urlsplit

from pumpwarden.delivery.notify.notice import Notice, link_to, rank
from pumpwarden.engine.alarms.events import Cause
from pumpwarden.plant.display import show_second
from pumpwarden.plant.plant import Plant
from pumpwarden.times import show_duration

IN_FULL = 5  # alarms that are told one by one; more are grouped by rule
NAMED = 12  # pumps that a group names
GROUPS = 12
LEAST_TEXT = 60  # characters; a link is left out if it would leave fewer for what is wrong

_Story = list[Notice]  # of one alarm, oldest first


@dataclass(frozen=True)
class Paragraph:
    """The lines about one subject, and the link that goes with them."""

    lines: list[str]  # the first is the headline
    link: str = ""
    pump: str = ""  # whose curve belongs here


@dataclass(frozen=True)
class Message:
    """A title and its paragraphs, which can be written as text or as HTML."""

    title: str
    level: str  # the worst severity, or cleared
    paragraphs: list[Paragraph]
    reference: str

    def text(self, limit: int | None = None, *, markdown: bool = False) -> str:
        """Cut to `limit` characters, it still ends with a link and the reference. A link is never cut."""
        words, address = (escaped, _unmarked) if markdown else (str, str)
        parts = ["\n".join(filter(None, [*map(words, each.lines), address(each.link)])) for each in self.paragraphs]
        whole = "\n\n".join([*parts, words(self.reference)])
        if not limit or len(whole) <= limit:
            return whole
        link = next((address(each.link) for each in self.paragraphs if each.link), "")
        reference = words(self.reference.rpartition(" · ")[2])
        has_room = link and len(link) + len(reference) + LEAST_TEXT <= limit
        end = f"…\n{link}\n{reference}" if has_room else f"…\n{reference}"
        sentences = "\n\n".join("\n".join(map(words, each.lines)) for each in self.paragraphs)
        room = limit - len(end) if has_room else max(limit - len(end), limit // 2)
        return (sentences[:room].rstrip("\\\n") + end)[:limit]

    def html(self, pictures: dict[str, str]) -> str:
        """`pictures` gives the name of an attached picture for a pump."""
        parts, pictures = [], dict(pictures)
        for each in self.paragraphs:
            lines = [f"<b>{escape(each.lines[0])}</b>", *map(escape, each.lines[1:])]
            lines += [f'<a href="{escape(each.link)}">{escape(each.link)}</a>'] if each.link else []
            parts.append(f"<p>{'<br>'.join(lines)}</p>")
            if name := pictures.pop(each.pump, None):
                parts.append(f'<p><img src="cid:{name}" alt="The pump on its curve" style="max-width:100%"></p>')
        parts.append(f'<p style="color:#666;font-size:small">{escape(self.reference)}</p>')
        return (
            f'<html><body style="font-family:sans-serif;line-height:1.4;max-width:45em">{"".join(parts)}</body></html>'
        )


def escaped(text: str) -> str:
    r"""So that Markdown shows it as it is.

    >>> print(escaped("P_1_a at *2*"))
    P\_1\_a at \*2\*
    """
    return re.sub(r"[\\*_`~\[\]<>|#]", r"\\\g<0>", text)


def _unmarked(link: str) -> str:
    """A backslash would become part of a link, so what Markdown might read in its path is percent-encoded."""
    parts = urlsplit(link)
    return parts._replace(path=re.sub(r"[_~*]", lambda found: f"%{ord(found[0]):X}", parts.path)).geturl()


def compose(plant: Plant, notices: Sequence[Notice], now: int) -> Message:
    by_alarm: dict[tuple[str, str], _Story] = {}
    for notice in notices:
        by_alarm.setdefault((notice.pump, notice.rule), []).append(notice)
    stories = sorted(by_alarm.values(), key=lambda story: (story[-1].event == "cleared", -rank(story[-1].severity)))
    writer, worst = _Writer(plant, now), stories[0][-1]
    paragraphs = [writer.alarm(story) for story in stories] if len(stories) <= IN_FULL else writer.groups(stories)
    late = [each for each in notices if each.late(now)]
    if late:
        what = "this happened" if len(notices) == 1 else "the oldest of this happened"
        paragraphs.insert(0, Paragraph([f"Late: {what} {show_duration(now - min(each.time for each in late))} ago."]))
    title = f"{'Late: ' if late else ''}{_title(plant, [story[-1] for story in stories])} ({plant.site.name})"
    level = "cleared" if worst.event == "cleared" else worst.severity
    return Message(" ".join(title.split()), level, paragraphs, f"{plant.site.name} · {_reference(notices)}")


def _label(notice: Notice) -> str:
    return notice.event.upper() if notice.event in ("cleared", "test") else notice.severity.upper()


def _title(plant: Plant, latest: list[Notice]) -> str:
    first, titles = latest[0], list(dict.fromkeys(plant.title_of(each.pump, each.rule) for each in latest))
    prefix = {"reminder": "Reminder: ", "escalated": "Escalated: "}.get(first.event, "")
    if len(latest) == 1:
        gist = re.split(r"[:;.,](?: |$)", first.message.removeprefix(first.pump))[0]
        if first.event == "cleared" or not first.message.startswith(first.pump) or not 0 < len(gist) < 80:
            gist = f": {titles[0]}"
        return f"{prefix}{_label(first)} {first.pump}{gist}"
    pumps = list(dict.fromkeys(each.pump for each in latest))
    where = ", ".join(pumps) if len(pumps) <= 3 else _counted(plant, pumps)
    labels = Counter(map(_label, latest))
    gist = ", ".join(f"{count:,} {label.lower()}" for label, count in labels.items())
    if len(labels) == 1:
        gist = "; ".join(titles[:3]) + (" and more" if len(titles) > 3 else "")
    return f"{prefix}{_label(first)} on {where}: {gist}"


def _counted(plant: Plant, names: Sequence[str], *, say_all: bool = False) -> str:
    """Says how many pumps and stations these are, as in "12 pumps and 1 station"."""
    stations = sum(name in plant.stations and name not in plant.by_name for name in names)
    kinds = ("pump", len(names) - stations, len(plant.pumps)), ("station", stations, len(plant.stations))
    return " and ".join(
        f"{'all ' if say_all and count == total else ''}{count:,} {kind}{'s' if count > 1 else ''}"
        for kind, count, total in kinds
        if count
    )


def _reference(notices: Sequence[Notice]) -> str:
    if len(notices) <= IN_FULL:
        return "Ref " + ", ".join(each.id for each in notices)
    return f"Ref {notices[0].id} to {notices[-1].id} ({len(notices):,} events)"


class _Writer:
    """Writes the paragraphs of one message."""

    def __init__(self, plant: Plant, now: int) -> None:
        self._plant, self._now = plant, now

    def _clock(self, time: int) -> str:
        return show_second(time, self._plant.site.zone, self._now)

    def alarm(self, story: _Story) -> Paragraph:
        notice, link = story[-1], link_to(self._plant, story[-1].pump)
        if notice.event == "cleared":
            period = f"from {self._clock(notice.since)} to {self._clock(notice.time)}"
            lines = [f"CLEARED {notice.message}", f"It stood {period} ({show_duration(notice.time - notice.since)})."]
            if unheard := [each for each in story if each.event != "cleared"]:
                worst = max(unheard, key=lambda each: rank(each.severity))
                lines.append(f"It was: {_label(worst)} {worst.message}")
            return Paragraph(lines + self._repeats(story), link)
        joint = ". It began at" if ". " in notice.message else ", since"  # the time is not the last sentence's
        lines = [f"{_label(notice)} {notice.message.removesuffix('.')}{joint} {self._clock(notice.since)}."]
        lines += self._history(notice) + self._repeats(story)
        likely = [Cause(**each).sentence for each in notice.causes[:1]]
        lines.append(" ".join(filter(None, [*likely, notice.advice])))
        lines.append(f"Limit: {notice.source.rstrip('.')}." if notice.source else "")
        return Paragraph(list(filter(None, lines)), link, notice.pump)

    def _history(self, notice: Notice) -> list[str]:
        match notice.event:
            case "reminder" | "escalated":
                return ["Nobody has acknowledged it."]
            case "unshelved":
                return ["It is no longer shelved, and is still active."]
            case "in_service":
                return ["It is back in service, and is still active."]
            case "changed" if notice.previous:
                return [f"{'Down' if notice.good_news else 'Up'} from {notice.previous} at {self._clock(notice.time)}."]
        return []

    @staticmethod
    def _repeats(story: _Story) -> list[str]:
        count = sum(each.event == "raised" for each in story)
        return [f"It was raised {count:,} times since the last message."] if count > 1 else []

    def groups(self, stories: list[_Story]) -> list[Paragraph]:
        groups: dict[tuple[str, str], list[_Story]] = {}
        for story in stories:
            groups.setdefault((_label(story[-1]), story[-1].rule), []).append(story)
        shown, rest = list(groups.values())[:GROUPS], list(groups.values())[GROUPS:]
        paragraphs = [self.alarm(group[0]) if len(group) == 1 else self._group(group) for group in shown]
        if rest:
            paragraphs.append(Paragraph([f"And {sum(map(len, rest)):,} more."], link_to(self._plant, "")))
        return paragraphs

    def _group(self, stories: list[_Story]) -> Paragraph:
        first, count = min((story[-1] for story in stories), key=lambda each: each.since), len(stories)
        names = [story[-1].pump for story in stories[:NAMED]]
        listed = ", ".join(names) + (f" and {count - NAMED:,} more." if count > NAMED else ".")
        where = _counted(self._plant, [story[-1].pump for story in stories], say_all=True)
        what = f'"{self._plant.title_of(first.pump, first.rule)}" on {where}'
        lines = [f"{_label(first)} {what}, since {self._clock(first.since)}.", listed]
        if first.event == "cleared":
            end = max(story[-1].time for story in stories)
            lines[0] = f"CLEARED {what}. It stood from {self._clock(first.since)} to {self._clock(end)}."
        else:
            if len({story[-1].event for story in stories}) == 1:
                lines += self._history(first)
            lines += filter(None, [f"For example, {first.message}", first.advice])
        return Paragraph(lines, link_to(self._plant, ""))

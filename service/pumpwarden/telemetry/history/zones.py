"""The time zone that a file states in words, as in "Date Time, GMT-05:00" or "Time zone: Europe/Berlin"."""

import re
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from pumpwarden.telemetry.history.times import abbreviations

Zone = ZoneInfo | timezone

_NAME = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)(?:/[\w+-]+)+")
_OFFSET = re.compile(r"(?:(?:utc|gmt) ?|[(\[])([-+−])(\d\d?)(?::?(\d\d))?(\) *[^\W\d]{3})?", re.IGNORECASE)
_UTC = re.compile("utc|gmt", re.IGNORECASE)
_ABBREVIATION = re.compile(r"(?<![A-Za-z])(?:(?:[ACEHMNP]|AK|A[CEW]|NZ)[SD]T|[BIJK]ST|[CEW]ES?T|MES?Z)(?![A-Za-z])")
_GERMAN = {"mez": "cet", "mesz": "cest"}


class VagueZone(Exception):
    """A text names another zone than the site's, in a way that does not say which. The argument is that name."""


def zone_in(text: str, usual: ZoneInfo) -> Zone | None:
    """The zone that a text states, if any. One that is only another name for the `usual` zone gives that."""
    if name := _NAME.search(text):
        try:
            return ZoneInfo(name[0])
        except (KeyError, ValueError, OSError):
            raise VagueZone(name[0]) from None
    if (match := _OFFSET.search(text)) and int(match[2]) <= 14 and int(match[3] or 0) < 60:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * (1 if match[1] == "+" else -1)
        if not match[4]:
            return timezone(offset)
        if offset == _winter_offset(usual):  # Windows names a zone so: (UTC+01:00) Amsterdam, Berlin
            return usual
        raise VagueZone(text)
    if _UTC.search(text):
        return ZoneInfo("UTC")
    if short := _ABBREVIATION.search(text):
        if _GERMAN.get(short[0].lower(), short[0].lower()) in abbreviations(usual):
            return usual
        raise VagueZone(short[0])
    return None


def _winter_offset(zone: ZoneInfo) -> timedelta:
    return min(datetime(2025, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))

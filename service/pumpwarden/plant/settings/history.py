"""The `history:` section, which settles what a history file leaves open."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from pumpwarden.plant.settings.fields import OneOrMore, ZoneName
from pumpwarden.plant.settings.words import OwnWords

DateOrder = Literal["day-first", "month-first", "year-first"]


def _known_encoding(name: str) -> str:
    try:
        b"1,2\n".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding; write one such as windows-1250 or shift-jis') from None
    return name


class History(OwnWords):
    """How to read history files. Each key is needed only where a message asks for it."""

    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2026."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, for a number such as 1,480."""
    timezone: ZoneName | None = None
    """The zone of times that give none, where it is not the site's."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The code page of text files that are not Unicode, such as windows-1250."""
    sheet: OneOrMore[str] = ()
    """The sheets to read from a workbook."""
    time_column: str | None = None
    """The header of the column that holds the time."""
    tag_column: str | None = None
    """In a long file, the header of the column that holds the tags."""
    value_column: str | None = None
    """In a long file, the header of the column that holds the values."""
    quality_column: str | None = None
    """The header of the column that holds the qualities, or "none"."""
    series_columns: OneOrMore[str] = ()
    """The headers of the columns that tell series of one name apart, such as a pump's."""
    lenient: bool = False
    """Whether to read on where the result looks wrong: most rows have no time, or a tag has two values at one time."""
    good_quality: OneOrMore[str] = ()
    """The codes or words in a quality column that mean good."""

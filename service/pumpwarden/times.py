"""Lengths of time. Times are whole microseconds since 1970, UTC."""

from itertools import pairwise

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def show_duration(microseconds: float) -> str:
    """A length of time in its largest unit and the next one, rounded down.

    >>> [show_duration(seconds * SECOND) for seconds in (0.25, 45, 90, 3600, 9000, 400_000)]
    ['0 s', '45 s', '1 min 30 s', '1 h', '2 h 30 min', '4 d 15 h']
    """
    units = [(DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s")]
    for (size, unit), (smaller, smaller_unit) in pairwise(units):
        whole, rest = divmod(int(microseconds), size)
        if whole > 0:
            return f"{whole:,} {unit} {rest // smaller} {smaller_unit}" if rest >= smaller else f"{whole:,} {unit}"
    return f"{max(int(microseconds), 0) // SECOND} s"

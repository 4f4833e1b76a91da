"""Whether 03/04 is in March or April: what a file proves, then what its neighbours prove, then the user."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from pumpwarden.errors import InputError
from pumpwarden.plant.settings.history import DateOrder
from pumpwarden.telemetry.history.times import ORDERS, parse_times
from pumpwarden.times import DAY

YEAR_NOT_FIRST = re.compile(r"(?:[a-zA-Z]{3,9}[., ]+)?\d\d?([-/. ]) ?\d\d?[-/. ]+\d{2,4}(?!\d)")


@dataclass(frozen=True)
class OpenOrder:
    """A table whose dates can be read in several ways."""

    place: str
    example: str
    orders: tuple[DateOrder, ...]

    def settled(self, proven_elsewhere: Collection[DateOrder]) -> DateOrder:
        if len(agreed := set(self.orders) & set(proven_elsewhere)) == 1:
            return agreed.pop()
        # Custom: dots put the day first, and only dashes are used with a short year in front.
        mark = match[1] if (match := YEAR_NOT_FIRST.match(self.example)) else ""
        usual = [order for order in self.orders if mark == "-" or order != "year-first"]
        if mark == "." and "day-first" in usual:
            return "day-first"
        if len(usual) == 1:
            return usual[0]
        raise self.question()

    def question(self) -> InputError:
        options = " or ".join(f"history: {{date_order: {order}}}" for order in self.orders)
        return InputError(
            f'{self.place}: the date in "{self.example}" is ambiguous: nothing in the file tells the day from the '
            f"month; write {options} in the plant file"
        )


def possible_orders(columns: Iterable[pl.Series], example: str, zone: ZoneInfo) -> tuple[DateOrder, ...]:
    """The orders that read these times best. Reading stops when one is left. Empty if they all read alike."""
    orders, differ = ORDERS[:2] if re.search(r"\d{4}", example[:10]) else ORDERS, False  # a long year is plain to see
    for cells in columns:
        cells = cells.drop_nulls().rle().struct.field("value")
        for start in range(0, len(cells), 5000):
            readings = {order: parse_times(cells.slice(start, 5001), order, zone) for order in orders}
            most = max(times.known.sum() for times in readings.values())
            readings = {order: times for order, times in readings.items() if times.known.sum() == most}
            # A step past midnight that is minutes in one order is a month or a year in the others.
            steps = {
                order: np.where(times.known[1:] & times.known[:-1], np.abs(np.diff(times.time)), np.nan)
                for order, times in readings.items()
            }
            short = np.any([step <= DAY / 4 for step in steps.values()], axis=0)
            orders = tuple(order for order in steps if not (steps[order][short] > 20 * DAY).any()) or tuple(steps)
            first, second = readings[orders[0]], readings[orders[:2][-1]]
            if len(orders) == 1 or (first.known != second.known).any():  # a mixture is refused where it is met
                return orders[:1]
            differ |= bool((first.time != second.time)[first.known].any())
    return orders if differ else ()

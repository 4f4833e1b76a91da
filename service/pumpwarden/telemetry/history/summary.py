"""The account of what was read and what was left out."""

from dataclasses import dataclass, field

from pumpwarden.telemetry.history.names import Names

_MOST_LISTED = 20


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass
class Tally:
    """How often something happened, and where it first did."""

    count: int
    first: str  # where, and what stood there


@dataclass
class Summary:
    """The counts and notes of one reading of the files."""

    names: Names
    rows: int = 0
    used: int = 0
    left_out: dict[str, Tally] = field(default_factory=dict)  # rows, by the reason
    good: int = 0
    bad: Tally = field(default_factory=lambda: Tally(0, ""))
    repeats: int = 0
    conflicts: Tally = field(default_factory=lambda: Tally(0, ""))
    notes: list[str] = field(default_factory=list)
    guesses: dict[str, Tally] = field(default_factory=dict)  # tables, by how their columns were understood

    def leave_out(self, reason: str, count: int, first: str) -> None:
        self.left_out.setdefault(reason, Tally(0, first)).count += count

    def understood(self, table: str, how: str) -> None:
        self.guesses.setdefault(how, Tally(0, table)).count += 1

    def reasons(self) -> list[str]:
        return [
            f"Left out {counted(tally.count, 'row')} {reason} (first at {tally.first})."
            for reason, tally in self.left_out.items()
        ]

    def lines(self) -> list[str]:
        """Complete once all readings have been taken."""
        lines = [f"Used {self.used:,} of {counted(self.rows, 'row')}.", *self.reasons()]
        if self.repeats:
            lines.append(f"Left out {counted(self.repeats, 'repeated reading')}.")
        if self.conflicts.count:
            lines.append(
                f"Left out {counted(self.conflicts.count, 'reading')} where a later row gives another value for the "
                f"same tag and time (first: {self.conflicts.first})."
            )
        if self.bad.count:
            lines.append(
                f"Took {counted(self.bad.count, 'reading')} as bad, for error text or bad quality "
                f"(first at {self.bad.first})."
            )
        for how, tables in list(self.guesses.items())[:_MOST_LISTED]:
            lines.append(f"{tables.first}{f' and {tables.count - 1:,} more' * (tables.count > 1)}: {how}.")
        odd_units = [(index, unit) for index, unit in self.names.odd_units.items() if index not in self.names.units]
        for index, spelling in odd_units[:_MOST_LISTED]:
            tag = (self.names.tags or ())[index]
            lines.append(f'Did not understand the unit "{spelling}" of "{tag.name}", and took it for {tag.unit_name}.')
        lines += self.notes[:_MOST_LISTED]
        if len(self.notes) > _MOST_LISTED:
            lines.append(f"There are {counted(len(self.notes) - _MOST_LISTED, 'more such note')}.")
        missing = self.names.missing()
        lines += [f"Never found tag {self.names.described(index)}." for index in missing[:_MOST_LISTED]]
        if len(missing) > _MOST_LISTED:
            lines.append(f"Never found {counted(len(missing) - _MOST_LISTED, 'more tag')}.")
        return lines

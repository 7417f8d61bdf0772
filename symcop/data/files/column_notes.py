"""What the user is told about the choice of columns: which were set aside and why, and what to do if too few remain."""

from __future__ import annotations

from ...support.text import listed
from .calendars import Dating
from .choosing import Choice, column_named, notes_on_totals
from .columns import Column
from .dates import SAMPLED_DATES, are_dates
from .options import ReadOptions
from .roles import DATES, FLAG

LONGEST_LISTING = 300
"""An error gives this many characters of the list of columns that were set aside."""


def _why_set_aside(name: str, choice: Choice) -> str:
    if name in choice.words:
        return f"mostly words: {listed([repr(word) for word in choice.words[name]])}"
    return choice.roles[name]


def _how_to_get_two_columns(columns: list[Column], choice: Choice, options: ReadOptions) -> str:
    def holds_dates(column: Column) -> bool:
        return choice.roles.get(column.name) == DATES or are_dates(column.sample[:SAMPLED_DATES])

    if options.columns is not None:
        return "name at least two in --columns"
    if choice.words:
        return "write the numbers that those words stand for, or name the words in --na-values if nothing was measured"
    aside = [column for column in columns if column.sample and column.name not in choice.found]
    if choice.found and all(map(holds_dates, aside)):
        return (
            f"the file has only one column of values, {next(iter(choice.found))!r}, and a copula describes how several "
            "vary together. Add another to the file, or --join a second file if both have dates"
        )
    return (
        "choose them with --columns, or set --delimiter if the columns were not told apart. "
        "If one column stacks several series (long format), give each series a column of its own"
    )


def _listing_of_aside(columns: list[Column], choice: Choice, dating: Dating | None = None) -> str:
    """Each column that was set aside, and why. The dates of a join have a note of their own."""
    reasons = {name: _why_set_aside(name, choice) for name in choice.roles}
    if dating is not None:
        reasons |= {column.name: "used as dates" for column in dating.columns}
    joined_on = {column.name for column in columns if column.is_joined}
    return ", ".join(f"{name} ({reason})" for name, reason in reasons.items() if name not in joined_on)


def too_few_columns(columns: list[Column], choice: Choice, options: ReadOptions) -> ValueError:
    """The error for a choice of fewer than two columns, with what was set aside and what to do."""
    problem = f"at least two numeric columns are needed, and {len(choice.found) or 'none'} was found"
    if set_aside := _listing_of_aside(columns, choice):
        problem += f"; set aside: {set_aside[:LONGEST_LISTING]}"
    return ValueError(f"{problem}; {_how_to_get_two_columns(columns, choice, options)}")


def notes_on_columns(columns: list[Column], choice: Choice, dating: Dating | None, options: ReadOptions) -> list[str]:
    """Notes on the columns that were set aside, and on anything odd in the others."""
    notes = []
    if options.columns is None and (set_aside := _listing_of_aside(columns, choice, dating)):
        notes.append(f"Set aside: {set_aside}.")
    for name, role in choice.doubts.items():
        if name in choice.found and role != FLAG:
            notes.append(f"Column {name!r} seems to hold {role}, but was taken since too few others remain.")
    for name, values in choice.found.items():
        notes += column_named(name, columns).notes(values)
    notes += notes_on_totals(choice)
    return notes

"""Which values of a file are censored, and advice where a column that was set aside seems to say so."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

import numpy as np

from .cells import words_of
from .choosing import Choice, column_named, converted
from .columns import Column
from .options import ReadOptions
from .roles import EXCLUDED, are_limits, is_named_as_limit

REACHED_PER_PASSED = 3
"""A limit caps a column if the values equal it more than this many times as often as they pass it."""

_NAMES_CENSORING = re.compile(
    r"\b(cens\w*|zensiert|capped|limited|(at|hit) limit|top ?coded|non ?detect\w*|bdl|below \w+)\b"
)
"""Found in a name such as "loss censored" or "below LOD"."""

_NAMES_LEFT_CENSORING = re.compile(r"\b(left|non ?detect\w*|bdl|below)\b")  # bdl is "below detection limit"


def _censored_rows(
    flags: Column, values: np.ndarray, side: int, columns: Sequence[Column], options: ReadOptions
) -> np.ndarray:
    """From a column of flags, or from one of the limits themselves. A limit of 0 or less stands for none."""
    if flags.is_numeric and is_named_as_limit(flags.name):
        limits = converted(flags, columns, options).values
        if are_limits(flags.name, limits):
            return (limits > 0) & (side * values >= side * limits)
    return flags.flags()


def sides_of(columns: Sequence[Column], choice: Choice, options: ReadOptions) -> np.ndarray:
    """In the shape of the values: 1 where the real value is larger, -1 where it is smaller, and else 0."""
    names = list(choice.found)
    sides = np.column_stack([column_named(name, columns).sides() for name in names])
    for side, flag_columns in ((1, options.censored), (-1, options.left_censored)):
        for key, flags_key in (flag_columns or {}).items():
            name = column_named(key, columns).name
            flags = column_named(flags_key, columns)
            if name not in names:
                raise ValueError(
                    f"{name!r} is censored, but is not among the columns {names}; choose it with --columns"
                )
            rows = _censored_rows(flags, choice.found[name], side, columns, options)
            sides[rows, names.index(name)] = side
    if sides.any() and options.transforms:
        raise ValueError("returns cannot be made from censored values; leave out --log-returns and --garch")
    return sides


def _capped_by(limit: Column, choice: Choice) -> str | None:
    """The name of the column that reaches this limit now and then, and hardly ever passes it."""
    limits = limit.convert(limit.decimal_mark or ".").values
    for name, values in choice.found.items():
        reached = np.sum(values == limits)
        passed = np.sum((limits > 0) & (values > limits))
        if reached > REACHED_PER_PASSED * passed:
            return name
    return None


def _advice(flags: Column, name: str, is_left: bool) -> str:
    keyword = "left_censored" if is_left else "censored"
    on_command_line = f"--{keyword.replace('_', '-')} {shlex.quote(f'{name}={flags.name}')}"
    return (
        f"Column {flags.name!r} seems to say which values of {name!r} are censored, but they were taken as exact. "
        f"If so, add {on_command_line}, or in Python {keyword}={{{name!r}: {flags.name!r}}}."
    )


def censoring_advice(aside: Sequence[Column], choice: Choice, options: ReadOptions) -> list[str]:
    """At most one note, on the first column that looks like censoring flags, or else like limits."""
    if options.censored or options.left_censored:
        return []
    aside = [column for column in aside if column.sample and choice.roles.get(column.name) != EXCLUDED]
    limits = [column for column in aside if column.is_numeric and is_named_as_limit(column.name)]
    capped = {limit: name for limit in limits if (name := _capped_by(limit, choice))}
    for column in aside:
        words = words_of(column.name)
        entries = {str(cell).strip() for cell in column.sample}
        if len(entries) <= 2 and (_NAMES_CENSORING.search(words) or entries & {"<", ">"}):
            named_in_it = [name for name in choice.found if f" {words_of(name)} " in f" {words} "]
            likeliest_first = [*named_in_it, *capped.values(), *choice.found]
            is_left = "<" in entries or _NAMES_LEFT_CENSORING.search(words) is not None
            return [_advice(column, likeliest_first[0], is_left)]
    return [_advice(limit, name, is_left=False) for limit, name in capped.items()][:1]

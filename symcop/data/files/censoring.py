"""Which values of a file are censored, and advice where a column that was set aside seems to say so."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

import numpy as np

from .cells import words_of
from .choosing import Choice, column_named, numbers_of
from .columns import Column
from .options import Reading
from .roles import is_named_as_limit

_CENSORING = re.compile(r"\b(cens\w*|zensiert|capped|limited|(at|hit) limit|top ?coded|non ?detect\w*|bdl|below \w+)\b")
_FROM_BELOW = re.compile(r"\b(left|non ?detect\w*|bdl|below)\b")


def _reached(values: np.ndarray, limits: np.ndarray, side: int) -> np.ndarray:
    """A limit of 0 or less is a code for none."""
    return (limits > 0) & (side * values >= side * limits)


def _flags(marks: Column, values: np.ndarray, side: int, columns: Sequence[Column], how: Reading) -> np.ndarray:
    """From a column of flags, or from one of the limits themselves."""
    if marks.is_numeric and is_named_as_limit(marks.name):
        limits = numbers_of(marks, columns, how)[0]
        if np.any((limits > 0) & (limits != 1)):
            return _reached(values, limits, side)
    return marks.flags()


def sides_of(columns: Sequence[Column], choice: Choice, how: Reading) -> np.ndarray:
    """Like the values: 1 where the real value is larger, -1 where it is smaller, and else 0."""
    names = list(choice.found)
    sides = np.column_stack([column_named(name, columns).sides() for name in names])
    for side, flags in ((1, how.censored), (-1, how.left_censored)):
        for pair in (flags or {}).items():
            column, marks = (column_named(key, columns) for key in pair)
            if column.name not in names:
                raise ValueError(
                    f"{column.name!r} is censored, but is not among the columns {names}; choose it with --columns"
                )
            sides[_flags(marks, choice.found[column.name], side, columns, how), names.index(column.name)] = side
    if sides.any() and (how.log_returns or how.garch):
        raise ValueError("returns cannot be made from censored values; leave out --log-returns and --garch")
    return sides


def _capped_by(limit: Column, choice: Choice) -> str | None:
    """The column that reaches this limit now and then, and hardly ever passes it."""
    limits = limit.values(limit.mark or ".")[0]
    for name, values in choice.found.items():
        if np.sum(values == limits) > 3 * np.sum((limits > 0) & (values > limits)):
            return name
    return None


def _advice(marks: Column, name: str, is_left: bool) -> str:
    flag, keyword = ("--left-censored", "left_censored") if is_left else ("--censored", "censored")
    return (
        f"Column {marks.name!r} seems to say which values of {name!r} are censored, but they were taken as exact. "
        f"If so, add {flag} {shlex.quote(f'{name}={marks.name}')}, or in Python {keyword}={{{name!r}: {marks.name!r}}}."
    )


def censoring_advice(aside: Sequence[Column], choice: Choice, how: Reading) -> list[str]:
    if how.censored or how.left_censored:
        return []
    aside = [column for column in aside if column.present and choice.roles.get(column.name) != "excluded"]
    limits = [column for column in aside if column.is_numeric and is_named_as_limit(column.name)]
    capped = {limit: name for limit in limits if (name := _capped_by(limit, choice))}
    for marks in aside:
        words = words_of(marks.name)
        signs = {str(cell).strip() for cell in marks.present}
        if len(signs) <= 2 and (_CENSORING.search(words) or signs & {"<", ">"}):
            named = [name for name in choice.found if f" {words_of(name)} " in f" {words} "]
            name = [*named, *capped.values(), *choice.found][0]
            return [_advice(marks, name, "<" in signs or _FROM_BELOW.search(words) is not None)]
    return [_advice(limit, name, False) for limit, name in capped.items()][:1]

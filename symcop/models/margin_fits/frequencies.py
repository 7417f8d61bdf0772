"""Margins that keep to a column's own values: for grades, and for counts that no law for counts fits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..margins.base import Margin
from ..margins.masses import Frequencies
from ..margins.pieces import Tail
from ..wording import FULL_DIGITS, amount
from .column import Column
from .column_kinds import MOST_GRADES, may_be_counts, may_go_higher
from .solution import Solution
from .tails import TAIL_PARAMS, FittedTail, last_of_body

TAIL_CHANCES = np.geomspace(1, 1e-15, 1500)
"""A tail lists the whole numbers at these chances, which are all of them at first and fewer further out."""

LARGEST_WHOLE = 1e15
"""Doubles hold every whole number up to about here."""


def frequencies(column: Column) -> Solution:
    """Each value with its share of the rows. What is censored beyond the last exact value stays at its limit."""
    values, first_entries = np.unique(column.values, return_index=True)
    levels = column.cdf.at[first_entries]
    shares = np.diff(levels[:-1], prepend=0.0, append=1.0)
    values = values[shares > 0]
    shares = shares[shares > 0]

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        return [Frequencies(values, drawn) for drawn in rng.dirichlet(column.n * shares, count)]

    return Solution(Frequencies(values, shares), draw, choice="frequencies", n_params=len(values) - 1)


def _with_tail(values: np.ndarray, shares: np.ndarray, tail: Tail) -> Margin:
    """There is one more share than there are values, and the `tail` spreads it over the whole numbers above them."""
    body_shares = shares[:-1]
    tail_share = shares[-1]
    excesses = np.unique(np.ceil(tail.law.isf(TAIL_CHANCES).clip(1, LARGEST_WHOLE)))
    beyond_each = np.append(tail.law.sf(excesses[:-1]), 0.0)
    tail_shares = -tail_share * np.diff(beyond_each, prepend=1.0)
    name = f"its own frequencies, with {tail.in_words} above {amount(values[-1], FULL_DIGITS)}"
    return Frequencies(np.append(values, values[-1] + excesses), np.append(body_shares, tail_shares), name)


def _long_tailed_counts(column: Column) -> Solution:
    """The frequencies of the lower counts, and a Pareto tail, rounded to whole numbers, above them."""
    column = replace(column, step=1.0)
    threshold = float(column.exact.values[last_of_body(column)] + 0.5)
    tail = FittedTail.with_prior(column, threshold)
    is_in_body = (column.values < threshold) & (column.sides == 0)
    values = column.values[is_in_body]
    shares = np.diff(column.cdf.at[is_in_body], prepend=0.0, append=1.0)

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        drawn_shares = rng.dirichlet(column.n * shares, count)
        drawn_tails = tail.draws(count, rng)
        return [_with_tail(values, own_shares, own_tail) for own_shares, own_tail in zip(drawn_shares, drawn_tails)]

    margin = _with_tail(values, shares, tail.best)
    return Solution(margin, draw, choice="frequencies", n_params=len(values) + TAIL_PARAMS)


def frequencies_with_any_tail(column: Column) -> Solution:
    """If higher values may only have been missed, counts get a tail, and grades get a note that they have none."""
    if not may_go_higher(column):
        return frequencies(column)
    if len(column.exact) > MOST_GRADES and may_be_counts(column):
        return _long_tailed_counts(column)
    greatest = amount(column.values[-1], FULL_DIGITS)
    return frequencies(column).with_notes(
        f"is taken as grades, so it keeps to the values in the data and never exceeds {greatest}. "
        'If it holds counts or rounded measurements, name a law such as "nbinom" or "gev".'
    )

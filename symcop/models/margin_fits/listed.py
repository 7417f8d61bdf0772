"""Columns that keep to their own values: grades, and counts that no law for counts fits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..margins.base import Margin
from ..margins.masses import Frequencies
from ..margins.pieces import Tail
from ..wording import amount
from .column import Column
from .kinds import MOST_GRADES, has_full_top, is_whole
from .solution import Solution, frequencies
from .tails import FittedTail, last_of_body

TAIL_CHANCES = np.geomspace(1, 1e-15, 1500)
"""A tail lists the whole numbers at these chances, which are all of them at first and fewer further out."""

LARGEST_WHOLE = 1e15


def _with_tail(values: np.ndarray, shares: np.ndarray, threshold: float, tail: Tail) -> Margin:
    """The last of the `shares` is spread over the whole numbers above the `threshold`."""
    excesses = np.unique(np.ceil(tail.law.isf(TAIL_CHANCES).clip(1, LARGEST_WHOLE)))
    beyond = np.append(tail.law.sf(excesses[:-1]), 0.0)
    tail_shares = -shares[-1] * np.diff(beyond, prepend=1.0)
    name = f"its own frequencies, with a Pareto tail of shape {tail.shape:.2f} above {amount(values[-1], 6)}"
    return Frequencies(np.append(values, threshold - 0.5 + excesses), np.append(shares[:-1], tail_shares), name)


def _long_tailed_counts(column: Column) -> Solution:
    column = replace(column, step=1.0)
    threshold = float(column.exact.values[last_of_body(column)] + 0.5)
    tail = FittedTail.with_prior(column, threshold)
    in_body = (column.values < threshold) & (column.sides == 0)
    values = column.values[in_body]
    shares = np.diff(column.levels[1][in_body], prepend=0.0, append=1.0)

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        pairs = zip(rng.dirichlet(column.n * shares, count), tail.draws(count, rng))
        return [_with_tail(values, own_shares, threshold, own_tail) for own_shares, own_tail in pairs]

    return Solution(_with_tail(values, shares, threshold, tail.best), draw, "frequencies", len(values) + 2)


def may_go_on(column: Column) -> bool:
    """Whether the column thins out at its top, so that higher values may only have been missed."""
    return len(column) > 2 and (bool(column.sides[-1]) or not has_full_top(column))


def own_frequencies(column: Column) -> Solution:
    if not may_go_on(column):
        return frequencies(column)
    if len(column.exact) > MOST_GRADES and is_whole(column):
        return _long_tailed_counts(column)
    return frequencies(column).noted(
        f"is taken as grades, so it keeps to the values in the data and never exceeds {amount(column.values[-1], 6)}. "
        'If it holds counts or rounded measurements, name a law such as "nbinom" or "gev".'
    )

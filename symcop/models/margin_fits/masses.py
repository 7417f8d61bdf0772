"""Values that so many rows share that they get a probability of their own: zeros, a reporting floor, a cap.

A density through such a tie has an unbounded likelihood. So the masses are set apart, a law is fitted to the `Rest`,
and `with_masses` puts the two together again.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ..margins.base import Margin
from ..margins.masses import WithMasses
from ..wording import FULL_DIGITS, amount, rough_percent
from .column import Column
from .solution import Solution

LEAST_MASS = 0.02
"""A tie with a smaller share of the rows changes the answers little, unless it is at an end."""

NEIGHBOURS = 5
TIMES_NEIGHBOURS = 3
"""An end is a floor or a cap only if it has so many times the rows of each of the values next to it."""

DISTANT_NEIGHBOURS = 29
"""An end that stands out among so many values next to it is a floor or a cap, however small its share."""

MOST_INNER_MASSES = 3
TIMES_OTHER_TIES = 4
"""A few values between the ends get masses if they have so many times the rows of all the others.

Round numbers that all attract rows get none, since they do not stand out among each other.
"""

LEAST_VALUES = 3
"""Fewer distinct values cannot give a law its location, scale and shape."""


def _piles_up_at_least_value(column: Column) -> bool:
    """Whether the least value has far more rows than those next to it."""
    if column.sides[0] != 0 or len(column) < 2:
        return False
    at_end = column.rows[0]
    next_to_it = column.rows[1:]
    if at_end < TIMES_NEIGHBOURS * next_to_it[:NEIGHBOURS].max():
        return False
    is_large = at_end >= LEAST_MASS * column.rows.sum()
    return bool(is_large or at_end >= TIMES_NEIGHBOURS * next_to_it[:DISTANT_NEIGHBOURS].max())


def _outstanding(rows: np.ndarray) -> np.ndarray:
    """The positions of the few largest counts that stand far above all the others."""
    order = np.argsort(-rows)[: MOST_INNER_MASSES + 1]
    largest = rows[order]
    counts, next_counts = largest[:-1], largest[1:]
    is_before_a_drop = (counts >= TIMES_OTHER_TIES * next_counts) & (counts >= LEAST_MASS * rows.sum())
    last = np.flatnonzero(is_before_a_drop).max(initial=-1)
    return order[: last + 1]


def find_masses(column: Column) -> np.ndarray:
    """Which entries get a mass. A least value of 0 always does, and so does a greatest value of 1 beside it."""
    is_exact = column.sides == 0
    starts_at_zero = column.values[0] == 0 and is_exact[0]
    is_from_zero_to_one = starts_at_zero and column.values[-1] == 1
    has_mass = np.zeros(len(column), dtype=bool)
    has_mass[0] = _piles_up_at_least_value(column) or starts_at_zero
    has_mass[-1] = _piles_up_at_least_value(column.mirrored()) or is_from_zero_to_one
    others = np.flatnonzero(~has_mass & is_exact)
    has_mass[others[_outstanding(column.rows[others])]] = True
    return has_mass & is_exact


def leaves_too_few_values(column: Column, has_mass: np.ndarray) -> bool:
    """Whether no density can be fitted to what is left beside these masses."""
    return len(column.where(~has_mass).exact) < LEAST_VALUES


class RowsForLaw(NamedTuple):
    """The rows that a law is fitted to, and what the floor and the cap that it leaves out add to its fit."""

    column: Column
    more_loglik: float
    more_params: int


@dataclass(frozen=True)
class Rest:
    """The entries of a column that have no mass. They lie between `low` and `high`.

    Those ends are the floor and the cap, if there are any. Without a floor, a positive column has a `low` of 0.
    """

    column: Column
    low: float
    high: float
    floor_weight: float = 0.0
    cap_weight: float = 0.0

    @classmethod
    def of(cls, column: Column, has_mass: np.ndarray) -> Rest:
        rest = cls(column.where(~has_mass), low=-np.inf, high=np.inf)
        if has_mass[0]:
            rest = replace(rest, low=float(column.values[0]), floor_weight=float(column.weights[0]))
        elif column.values[0] > 0:
            rest = replace(rest, low=0.0)
        if has_mass[-1]:
            rest = replace(rest, high=float(column.values[-1]), cap_weight=float(column.weights[-1]))
        return rest

    def rows_for_law(self, start: float, end: float) -> RowsForLaw:
        """For a law that runs from `start` to `end`.

        A law that passes a floor or a cap takes the rows there as censored. One that stops at it needs their share as
        one more parameter. So the likelihoods of both kinds are about the same rows, and can be compared.
        """
        column = self.column
        left_out = []
        if self.floor_weight and start < self.low:
            column = column.with_censored(self.low, side=-1, weight=self.floor_weight)
        elif self.floor_weight:
            left_out.append(self.floor_weight)
        if self.cap_weight and end > self.high:
            column = column.with_censored(self.high, side=1, weight=self.cap_weight)
        elif self.cap_weight:
            left_out.append(self.cap_weight)
        weights = np.array([column.n, *left_out])
        loglik_of_shares = xlogy(weights, weights / weights.sum()).sum()
        return RowsForLaw(column, float(loglik_of_shares), len(left_out))


def _floor_and_cap_notes(column: Column, has_mass: np.ndarray) -> list[str]:
    """Zeros need no note, since they are nearly always real."""
    notes = []
    if has_mass[0] and column.values[0] != 0:
        notes.append(
            f"has {rough_percent(column.weights[0] / column.n)} of its rows at its least value, "
            f"{amount(column.values[0], FULL_DIGITS)}, which is taken as a floor. "
            "If the real values lie below it, mark those rows as left-censored."
        )
    if has_mass[-1] and column.values[-1] != 0:
        notes.append(
            f"has {rough_percent(column.weights[-1] / column.n)} of its rows at its greatest value, "
            f"{amount(column.values[-1], FULL_DIGITS)}, which is taken as a cap. "
            "If the real values lie above it, mark those rows as censored."
        )
    return notes


def with_masses(rest: Solution, column: Column, has_mass: np.ndarray) -> Solution:
    """The solution for the whole `column`, from that for its `rest`."""
    if not has_mass.any():
        return rest
    values = column.values[has_mass]
    shares = (column.cdf.at - column.cdf.below)[has_mass]

    def draw(count: int, rng: np.random.Generator) -> list[Margin]:
        with_share_of_rest = np.append(shares, 1 - shares.sum())
        drawn_shares = rng.dirichlet(column.n * with_share_of_rest, count)[:, :-1]
        drawn_rests = rest.draw(count, rng)
        return [WithMasses(values, own_shares, own_rest) for own_shares, own_rest in zip(drawn_shares, drawn_rests)]

    margin = WithMasses(values, shares, rest.margin)
    whole = replace(rest, margin=margin, draw=draw, n_params=rest.n_params + len(values))
    return whole.with_notes(*_floor_and_cap_notes(column, has_mass))

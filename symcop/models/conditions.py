"""What `given` says about some columns: for each, a value or an interval in the data's units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ..copulas.conditioning import is_interval
from ..copulas.labels import ByColumn, Labelled, by_position, in_order
from ..runtime.cube import as_real_array
from .margins import Margin


def condition_in_logits(margin: Margin, name: str, value: ArrayLike, n: int) -> ArrayLike:
    """The condition on the column `name` for `n` draws, as the copula sees it: logits, or a tuple for an interval.

    An interval includes both its ends. A value that has a mass of its own becomes the interval that the mass covers.
    """
    x = as_real_array(value, "a value in given")
    if is_interval(value, n):
        low, high = float(margin.logits_before(x[0])), float(margin.logits(x[1]))
        if not low < high:
            raise ValueError(
                f"under this model {name!r} is never in {value!r}; give an interval (low, high) within its range"
            )
        return low, high
    mass = margin.mass(x)
    if np.any(mass):
        if x.ndim:
            raise ValueError(
                f"some values in given for {name!r} have a probability of their own, as zeros and counts do; "
                "give one value for all the draws, or an interval"
            )
        return float(margin.logits_before(x)), float(margin.logits(x))
    logits = margin.logits(x)
    has_density = np.isfinite(logits) & (not margin.is_discrete)
    if not np.all(has_density):
        raise ValueError(f"a value in given lies outside the range of {name!r}; give one that the column can take")
    return logits


@dataclass(frozen=True)
class Conditions:
    """`values` and `logits` have a low and a high end for each column, and `columns` are those that were given.

    The ends are equal for an exact value, and infinite where nothing is given. The object is false if it rules
    out no row.
    """

    values: np.ndarray
    logits: np.ndarray
    columns: tuple[int, ...]

    @classmethod
    def of(cls, given: ByColumn | None, margins: Sequence[Margin], names: Sequence[str]) -> Conditions:
        values = np.tile([-np.inf, np.inf], (len(margins), 1))
        logits = values.copy()
        by_column = {} if given is None else by_position(given, names, len(margins), "given")
        for j, value in by_column.items():
            if as_real_array(value, "a value in given").shape not in ((), (2,)):
                raise ValueError(f"given takes one value for {names[j]!r}, or an interval such as (100, inf)")
            values[j] = value
            logits[j] = condition_in_logits(margins[j], names[j], value, n=1)
        return cls(values, logits, tuple(by_column))

    def __bool__(self) -> bool:
        return bool(np.isfinite(self.logits).any())

    @property
    def is_exact(self) -> np.ndarray:
        """Which columns are held at one point of the copula. A value with a mass is an interval there."""
        low, high = self.logits.T
        return low == high

    def met_by(self, rows: np.ndarray) -> np.ndarray:
        low, high = self.values.T
        return np.asarray(((rows >= low) & (rows <= high)).all(1))

    def rarest_chance(self) -> float:
        """The chance of the rarest condition, or 1. An exact value counts as twice the nearer tail beyond it."""
        low, high = self.logits.T
        of_values = 2 * expit(-np.abs(low))
        of_intervals = expit(high) - expit(low)
        return float(np.where(self.is_exact, of_values, of_intervals).min())

    def limits(self, x: Labelled, names: tuple[str, ...], above: bool) -> np.ndarray:
        """The points `x` of a question. A column that is given may be left out, and then gets a limit that all pass."""
        no_limit = -np.inf if above else np.inf
        return in_order(x, names, len(names), "x", absent=dict.fromkeys(self.columns, no_limit))

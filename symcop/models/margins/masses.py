"""Margins that give single values a chance of their own."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ...support.text import listed
from ..wording import amount
from .base import Margin, TwoSided, as_floats, chance_of, quantile_of


class Frequencies(TwoSided):
    """The sorted `values`, each with its share, and nothing between them."""

    is_discrete = True

    def __init__(self, values: ArrayLike, shares: ArrayLike, name: str = ""):
        self.values = as_floats(values)
        self.shares = as_floats(shares)
        self._own_name = name
        span = f"from {amount(self.values[0], 6)} to {amount(self.values[-1], 6)}"
        self.name = name or f"the frequencies of {len(self.values)} values {span}"
        # Each tail is summed from its own end, so that small chances keep their digits.
        self._below = np.append(0.0, self.shares.cumsum())
        self._above = np.append(0.0, self.shares[::-1].cumsum())

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        count = np.searchsorted(self.values, x, "right")
        chances = self._above[len(self.values) - count] if upper else self._below[count]
        return np.where(np.isnan(x), np.nan, np.minimum(chances, 1))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if upper:
            place = len(self.values) - np.searchsorted(self._above, p, "right")
        else:
            place = np.searchsorted(self._below, p) - 1
        return np.where(np.isnan(p), np.nan, self.values.take(place, mode="clip"))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.full(x.shape, -np.inf)

    def mass(self, x: ArrayLike) -> np.ndarray:
        place = np.searchsorted(self.values, as_floats(x)).clip(max=len(self.values) - 1)
        return np.where(self.values[place] == x, self.shares[place], 0.0)[()]

    def to_dict(self) -> Structure:
        named = {"name": self._own_name} if self._own_name else {}
        return {"kind": "frequencies", "values": self.values, "shares": self.shares, **named}


class WithMasses(TwoSided):
    """A few sorted `values`, such as 0 or a floor, each with its share; `rest` is the law of all the other rows."""

    def __init__(self, values: ArrayLike, shares: ArrayLike, rest: Margin):
        self.masses = Frequencies(values, shares)
        self.rest = rest
        self._rest_share = 1 - self.masses.shares.sum()

    @property
    def name(self) -> str:  # type: ignore[override]
        pairs = zip(self.masses.values, self.masses.shares)
        parts = [
            f"{share:.0%} zeros" if value == 0 else f"{amount(100 * share, 2)}% at {amount(value, 6)}"
            for value, share in pairs
        ]
        return f"{listed(parts)}, and {self.rest.name}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return np.minimum(chance_of(self.masses, x, upper) + self._rest_share * chance_of(self.rest, x, upper), 1)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        inward = slice(None, None, -1 if upper else 1)
        values = self.masses.values[inward]
        passed = np.append(0.0, self.masses.shares[inward].cumsum())
        of_rest = self._rest_share * chance_of(self.rest, values, upper)
        # Each mass covers the chances from its start to its end.
        starts = np.append(of_rest + passed[:-1], np.inf)
        place = np.searchsorted(of_rest + passed[1:], p)
        between = quantile_of(self.rest, np.clip((p - passed[place]) / self._rest_share, 0, 1), upper)
        on_mass = (p >= starts[place]) | ((p == 1) & (chance_of(self.rest, values[-1], not upper) == 0))
        return np.where(on_mass, values.take(place, mode="clip"), between)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.log(self._rest_share) + self.rest.logpdf(x)

    @property
    def highest_step(self) -> float:
        steps = [self.masses.values[-1]]
        if self.rest.highest_step > 0:
            steps.append(self.rest.ppf(self.rest.highest_step))
        return float(self.cdf(max(steps)))

    def mass(self, x: ArrayLike) -> np.ndarray:
        return self.masses.mass(x) + self._rest_share * self.rest.mass(x)

    def to_dict(self) -> Structure:
        if self.masses.values.tolist() == [0] and self.rest.cdf(0.0) == 0:
            return {"kind": "zeros", "share": float(self.masses.shares[0]), "rest": self.rest.to_dict()}
        return self.masses.to_dict() | {"kind": "masses", "rest": self.rest.to_dict()}

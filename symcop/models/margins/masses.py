"""Margins that give single values a probability of their own, which is called a mass."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ...support.text import listed
from ..wording import FULL_DIGITS, amount, rough_percent
from .base import Margin, TwoSided, as_floats, chance_of, quantile_of


class Frequencies(TwoSided):
    """A discrete law that takes each of the sorted `values` with the probability in `shares`."""

    is_discrete = True

    def __init__(self, values: ArrayLike, shares: ArrayLike, name: str = ""):
        self.values = as_floats(values)
        self.shares = as_floats(shares)
        self._given_name = name
        span = f"from {amount(self.values[0], FULL_DIGITS)} to {amount(self.values[-1], FULL_DIGITS)}"
        self.name = name or f"the frequencies of {len(self.values)} values {span}"
        # Entry k is the chance of the k lowest, or highest, values. Summed from its own end, a tail keeps its digits.
        self._of_lowest = np.append(0.0, self.shares.cumsum())
        self._of_highest = np.append(0.0, self.shares[::-1].cumsum())

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        count_up_to_x = np.searchsorted(self.values, x, "right")
        chances = self._of_highest[len(self.values) - count_up_to_x] if upper else self._of_lowest[count_up_to_x]
        return np.where(np.isnan(x), np.nan, np.minimum(chances, 1))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if upper:
            place = len(self.values) - np.searchsorted(self._of_highest, p, "right")
        else:
            place = np.searchsorted(self._of_lowest, p) - 1
        return np.where(np.isnan(p), np.nan, self.values.take(place, mode="clip"))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.full(x.shape, -np.inf)

    def mass(self, x: ArrayLike) -> np.ndarray:
        place = np.searchsorted(self.values, as_floats(x)).clip(max=len(self.values) - 1)
        return np.where(self.values[place] == x, self.shares[place], 0.0)[()]

    def to_dict(self) -> Structure:
        saved: Structure = {"kind": "frequencies", "values": self.values, "shares": self.shares}
        if self._given_name:
            saved["name"] = self._given_name
        return saved


def _mass_in_words(value: float, share: float) -> str:
    if value == 0:
        return f"{rough_percent(share)} zeros"
    return f"{rough_percent(share)} at {amount(value, FULL_DIGITS)}"


class WithMasses(TwoSided):
    """A few sorted `values`, such as 0 or a floor, each with its share. `rest` is the law of all the other rows."""

    def __init__(self, values: ArrayLike, shares: ArrayLike, rest: Margin):
        self.masses = Frequencies(values, shares)
        self.rest = rest
        self._rest_share = 1 - self.masses.shares.sum()

    @property
    def name(self) -> str:  # type: ignore[override]
        masses = [_mass_in_words(value, share) for value, share in zip(self.masses.values, self.masses.shares)]
        return f"{listed(masses)}, and {self.rest.name}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return np.minimum(chance_of(self.masses, x, upper) + self._rest_share * chance_of(self.rest, x, upper), 1)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        """Going inward from the end that p is measured from, mass k covers the chances from starts[k] to ends[k].

        A chance between two masses is a quantile of the rest, once the masses that it has passed are taken off.
        """
        inward = slice(None, None, -1 if upper else 1)
        values = self.masses.values[inward]
        masses_passed = np.append(0.0, self.masses.shares[inward].cumsum())
        rest_passed = self._rest_share * chance_of(self.rest, values, upper)
        starts = np.append(rest_passed + masses_passed[:-1], np.inf)
        ends = rest_passed + masses_passed[1:]

        next_mass = np.searchsorted(ends, p)
        chance_in_rest = np.clip((p - masses_passed[next_mass]) / self._rest_share, 0, 1)
        between_masses = quantile_of(self.rest, chance_in_rest, upper)

        # If the law ends at its last mass, p = 1 belongs to that mass however the shares round.
        ends_at_a_mass = chance_of(self.rest, values[-1], not upper) == 0
        is_on_mass = (p >= starts[next_mass]) | ((p == 1) & ends_at_a_mass)
        return np.where(is_on_mass, values.take(next_mass, mode="clip"), between_masses)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.log(self._rest_share) + self.rest.logpdf(x)

    @property
    def highest_step(self) -> float:
        highest = self.masses.values[-1]
        if self.rest.highest_step > 0:
            highest = max(highest, self.rest.ppf(self.rest.highest_step))
        return float(self.cdf(highest))

    def mass(self, x: ArrayLike) -> np.ndarray:
        return self.masses.mass(x) + self._rest_share * self.rest.mass(x)

    def to_dict(self) -> Structure:
        rest = self.rest.to_dict()
        if self.masses.values.tolist() == [0] and self.rest.cdf(0.0) == 0:
            return {"kind": "zeros", "share": float(self.masses.shares[0]), "rest": rest}
        return {"kind": "masses", "values": self.masses.values, "shares": self.masses.shares, "rest": rest}

"""A copula in mpmath numbers. Each value is worked out at more and more digits, until those asked for settle."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, TypeAlias

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from ..runtime.arithmetics.context import Mp, mp
from ..runtime.checked.settling import odds_of, settle
from ..support.checks import NotApplicable
from .labels import Names, labelled, order_of

GUARD_DIGITS = 3
"""A result must settle to so many more digits than were asked for, so that its last one can be trusted."""


class PreciseFormulas(Protocol):
    """A copula at mpmath's working precision. Coordinates are odds u / (1 - u), which keep both ends exact."""

    def cdf(self, odds: Sequence[Mp]) -> Mp: ...

    def pdf(self, odds: Sequence[Mp]) -> Mp: ...

    def conditional(self, odds: Sequence[Mp]) -> Mp: ...

    def c11(self, odds: Sequence[Mp]) -> Mp: ...

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]: ...


Digits: TypeAlias = Mp | np.ndarray
"""An mpmath number for one point, and an array of them for several."""


def for_user(result: object) -> Digits:
    """A number or a list of them, moved from our context to mpmath's own with all its digits."""
    if isinstance(result, list):
        return [for_user(each) for each in result]
    return mpmath.mp.make_mpf(mp.convert(result)._mpf_)


def _normal_density_at(odds: Mp) -> Mp:
    """exp(-z^2 / 2), where z is the normal quantile of the probability with these odds."""
    tail = 0
    if odds:
        smaller_odds = min(odds, 1 / odds)
        tail = smaller_odds / (1 + smaller_odds)
    lost_bits = -mp.mag(tail) if tail else 0  # in 1 - 2 tail
    with mp.extraprec(lost_bits):
        return mp.exp(-(mp.erfinv(1 - 2 * tail) ** 2))


class Precise:
    """A copula at any number of digits, as in ``copula.precise(50).cdf([0.3, 0.6])``.

    Results are `mpmath.mpf`, or object arrays of them, correct to `digits`.

    Arguments may be floats (taken exactly), decimal strings or mpmath numbers, inside the open cube.
    Print a result with ``mpmath.nstr(value, digits)``.

    Attributes:
        dim: The number of columns.
        digits: The number of significant digits that results are correct to.
        columns: The names of the columns, or None. With names, a labelled point may list them in any order.
    """

    columns: Names = None

    def __init__(self, formulas: PreciseFormulas, dim: int, digits: int):
        self._formulas = formulas
        self.dim = dim
        self.digits = digits

    def _each(self, function: Callable[[list[Mp]], Digits], points: ArrayLike, dim: int, top: object = 1) -> Digits:
        """`function` of each point, whose coordinates must lie between 0 and `top`, settled to the digits."""
        values, labels = labelled(points)
        points = np.asarray(values, dtype=object)
        if labels and self.columns:
            points = points[..., order_of(labels, self.columns)]
        if points.ndim == 0 or points.shape[-1] != dim:
            raise ValueError(f"u has shape {points.shape}; pass an array of shape (..., {dim})")

        def compute(row: np.ndarray) -> Digits:
            values = [mp.mpmathify(x) for x in row]
            if not all(0 < x < top for x in values):
                raise ValueError(f"high precision needs values strictly between 0 and {top}, not {list(row)}")
            return function(values)

        results = [settle(partial(compute, row), self.digits + GUARD_DIGITS) for row in points.reshape(-1, dim)]
        array = np.array([for_user(result) for result in results], dtype=object)
        return array.reshape(points.shape[:-1] + array.shape[1:])[()]

    def _on_odds(self, function: Callable[[list[Mp]], Digits], u: ArrayLike) -> Digits:
        return self._each(lambda row: function([odds_of(x) for x in row]), u, self.dim)

    def _on_scalars(self, function: Callable[[Any], Any], x: ArrayLike, top: object = 1) -> Digits:
        return self._each(lambda row: function(row[0]), np.asarray(x, dtype=object)[..., None], 1, top)

    def _on_pairs(self, function: Callable[[list[Mp]], Digits], u: ArrayLike) -> Digits:
        if self.dim != 2:
            raise NotApplicable(f"this is defined for dim=2, not {self.dim}; take a pair with of_columns([0, 1])")
        return self._on_odds(function, u)

    def cdf(self, u: ArrayLike) -> Digits:
        """C(u), for `u` of shape (..., dim)."""
        return self._on_odds(self._formulas.cdf, u)

    def pdf(self, u: ArrayLike) -> Digits:
        """The density, for `u` of shape (..., dim)."""
        return self._on_odds(self._formulas.pdf, u)

    def logpdf(self, u: ArrayLike) -> Digits:
        """The log of the density, for `u` of shape (..., dim)."""
        return self._on_odds(lambda odds: mp.log(self._formulas.pdf(odds)), u)

    def rosenblatt(self, u: ArrayLike) -> Digits:
        """The distribution function of each variable given those before it, in the shape of `u`."""

        def transform(odds: list[Mp]) -> Digits:
            first = odds[0] / (1 + odds[0])
            rest = [self._formulas.conditional(odds[:count]) for count in range(2, self.dim + 1)]
            return [first, *rest]

        return self._on_odds(transform, u)

    def inverse_rosenblatt(self, z: ArrayLike) -> Digits:
        """The points whose `rosenblatt` is `z`, in the same shape."""
        return self._each(self._formulas.inverse_rosenblatt, z, self.dim)

    def c1(self, u: ArrayLike) -> Digits:
        """The derivative of C in u_1, for `u` of shape (..., 2)."""
        return self._on_pairs(self._formulas.conditional, u)

    def c11(self, u: ArrayLike) -> Digits:
        """The second derivative of C in u_1, for `u` of shape (..., 2)."""
        return self._on_pairs(self._formulas.c11, u)

    def local_correlation(self, u: ArrayLike) -> Digits:
        """The local Gaussian correlation, for `u` of shape (..., 2) on the diagonal u_1 = u_2."""

        def formula(odds: list[Mp]) -> Digits:
            if odds[0] != odds[1]:
                raise ValueError("the formula for the local correlation holds only where u_1 = u_2")
            slope = -self._formulas.c11(odds) * _normal_density_at(odds[0])
            if not slope:
                return slope
            conditional = odds_of(self._formulas.conditional(odds))
            return slope / mp.hypot(slope, _normal_density_at(conditional))

        return self._on_pairs(formula, u)

"""A pair of a vine, seen from one of its two columns.

The pair (a, b | D) is a *link* of a to the partner b, and also one of b to a. A link takes the law of its column given
D to the law given the partner too. A *law* here is the value of a conditional distribution function.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri

from .pairs import CLIP, clipped, quick_quantiles

if TYPE_CHECKING:
    from pyvinecopulib import Bicop

TABLE_SCORES = np.linspace(ndtri(CLIP), -ndtri(CLIP), 81)
"""The normal scores at which quantiles are tabulated. Cubics are then good to about 1e-5, far below the noise of a
simulation. The narrow ridge of an asymmetric Tawn pair is an exception: one draw in 1,000 can be off by 1e-3."""

QUICKLY_INVERTED = ("indep", "gaussian", "clayton", "gumbel", "joe")
"""The library finds the quantiles of these families in a fraction of a microsecond each, so they need no table."""

MANY_QUANTILES = 200
"""For the other families, this many quantiles repay the overhead of symcop's compiled core."""


def _on_arrays(function: Callable[[np.ndarray], np.ndarray], first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A function of the library's, which takes a matrix of two columns, on two arrays that broadcast."""
    both = clipped(np.broadcast_arrays(first, second))
    return function(both.reshape(2, -1).T).reshape(both.shape[1:])


@dataclass(frozen=True, eq=False)
class Link:
    """`copula` has the partner first. So does each method, which takes the two columns' laws given `given`."""

    partner: int
    given: frozenset[int]
    copula: Bicop

    @cached_property
    def is_independent(self) -> bool:
        return self.copula.family.name == "indep"

    def law(self, partner: np.ndarray, own: np.ndarray) -> np.ndarray:
        """The column's law, given the partner too."""
        return own if self.is_independent else _on_arrays(self.copula.hfunc1, partner, own)

    def log_density(self, partner: np.ndarray, own: np.ndarray) -> np.ndarray:
        if self.is_independent:
            return np.zeros(())
        with np.errstate(divide="ignore"):
            return np.log(_on_arrays(self.copula.pdf, partner, own))

    def quantile(self, partner: np.ndarray, law: np.ndarray) -> np.ndarray:
        """The inverse of `law` in its second argument."""
        if self.is_independent:
            return law
        if self.copula.family.name in QUICKLY_INVERTED or np.broadcast(partner, law).size < MANY_QUANTILES:
            return _on_arrays(self.copula.hinv1, partner, law)
        return _on_arrays(partial(quick_quantiles, self.copula), partner, law)

    @cached_property
    def _quantile_spline(self) -> np.ndarray:
        """The coefficients of a cubic spline for the quantile, with all three variables as normal scores."""
        from scipy.ndimage import spline_filter

        u = ndtr(TABLE_SCORES)
        quantiles = self.quantile(u[:, None], u)
        return spline_filter(ndtri(clipped(quantiles)), mode="nearest")

    def rough_quantile(self, partner: np.ndarray, law: np.ndarray) -> np.ndarray:
        """As `quantile`, but from a table unless the library is quick."""
        from scipy.ndimage import map_coordinates

        if self.copula.family.name in QUICKLY_INVERTED:
            return self.quantile(partner, law)
        scores = np.broadcast_arrays(ndtri(clipped(partner)), ndtri(clipped(law)))
        spacing = TABLE_SCORES[1] - TABLE_SCORES[0]
        places = (np.array(scores) - TABLE_SCORES[0]) / spacing
        return ndtr(map_coordinates(self._quantile_spline, places, mode="nearest", prefilter=False))

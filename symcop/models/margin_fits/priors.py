"""What is believed of a law's shapes before the data are seen. Location and scale are left to the data.

Each prior is a logarithm that is 0 at its highest. Every shape has a *loose* prior, which only keeps out values that no
data suggest. A tail shape also has a *firm* one, for short records. The *firmness* says how much of that is used: it
falls from 1 to 0 as rows are added.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..margins.laws import Law
from .search import Limits

SHORT_RECORD = 50
LONG_RECORD = 100
"""Rows up to which the firm prior holds in full, and from which it is gone."""

LOOSE_IN_FIRM = 0.02
"""So much of the loose prior is mixed into the firm one, so that clear data can overrule even that."""

PLATEAU_DF = 4
"""A plateau falls off as a t law with these degrees of freedom, slowly enough for the data to lead far beyond it."""

NO_LIMITS = (-np.inf, np.inf)

LEAST_XI = -0.95
"""Below a tail shape of -1 the density is infinite at the law's end, and the likelihood has no maximum."""

SKEW_LIMITS = (-1.98, 1.98)
"""Beyond a skew of 2, the same holds for Pearson's law."""

LogPrior = Callable[[np.ndarray], np.ndarray]


def _normal(mean: float, deviation: float) -> LogPrior:
    def log_prior(shape: np.ndarray) -> np.ndarray:
        z = (shape - mean) / deviation
        return -(z**2) / 2

    return log_prior


def _plateau(low: float, high: float, scale: float) -> LogPrior:
    """Flat from `low` to `high`, and then falling as a t law of this `scale` does."""

    def log_prior(shape: np.ndarray) -> np.ndarray:
        distance = (shape - np.clip(shape, low, high)) / scale
        return -(PLATEAU_DF + 1) / 2 * np.log1p(distance**2 / PLATEAU_DF)

    return log_prior


def _geophysical(xi: np.ndarray) -> np.ndarray:
    """Martins and Stedinger (2000): 1/2 - xi has the law beta(6, 9), whose mode 5/13 is at xi = 3/26."""
    share = np.clip(0.5 - xi, 0, 1)
    return 5 * np.log(share / (5 / 13)) + 8 * np.log((1 - share) / (8 / 13))


@dataclass(frozen=True)
class ShapePrior:
    """The priors of one shape, on the scale that the law's theta has it. `limits` bound the search for the best fit."""

    loose: LogPrior
    firm: LogPrior | None = None
    limits: tuple[float, float] = NO_LIMITS

    def log_prior(self, shape: np.ndarray, firmness: float) -> np.ndarray:
        loose = self.loose(shape)
        if self.firm is None or firmness == 0:
            return loose
        firm = np.logaddexp(self.firm(shape), np.log(LOOSE_IN_FIRM) + loose)
        return firmness * firm + (1 - firmness) * loose


PRIORS = {
    "genextreme": (ShapePrior(loose=_plateau(-0.3, 0.5, 0.2), firm=_geophysical, limits=(LEAST_XI, 3.0)),),
    "genpareto": (ShapePrior(loose=_plateau(-0.1, 0.5, 0.2), firm=_normal(0.1, 0.2), limits=(LEAST_XI, 5.0)),),
    "pearson3": (ShapePrior(loose=_plateau(-1.5, 2.0, 0.7), firm=_normal(1.0, 0.8), limits=SKEW_LIMITS),),
    # Bulletin 17B gives the skew of the logarithms of floods a variance of 0.302 about its regional value.
    "log-pearson3": (ShapePrior(loose=_plateau(-1.0, 1.0, 0.5), firm=_normal(0.0, 0.55), limits=SKEW_LIMITS),),
    "t": (ShapePrior(loose=_plateau(np.log(2.5), np.log(20), 0.4), limits=(np.log(0.3), np.log(1e6))),),
    "johnsonsu": (
        ShapePrior(loose=_normal(0.0, 1.0), limits=(-10.0, 10.0)),
        ShapePrior(loose=_plateau(np.log(0.2), np.log(0.9), 0.3), limits=(np.log(0.01), np.log(5))),
    ),
    # The logarithm of how far the variance exceeds the mean, as a share of the mean.
    "nbinom": (ShapePrior(loose=_plateau(-3.0, 6.0, 0.5), limits=(-12.0, 30.0)),),
}
"""By law, one for each of its shapes, which are the last of its parameters."""


def firmness_for(rows: float) -> float:
    return float(np.clip((LONG_RECORD - rows) / (LONG_RECORD - SHORT_RECORD), 0, 1))


def priors_of(law: Law) -> tuple[ShapePrior, ...]:
    return PRIORS.get(law.name, ()) if law.has_priors else ()


def log_prior(law: Law, theta: np.ndarray, firmness: float) -> np.ndarray:
    """`theta` has the parameters along its first axis."""
    priors = priors_of(law)
    shapes = theta[len(theta) - len(priors) :]
    total = np.zeros(theta.shape[1:])
    for prior, shape in zip(priors, shapes):
        total += prior.log_prior(shape, firmness)
    return total


def search_limits(law: Law, n_params: int) -> Limits:
    of_shapes = [prior.limits for prior in priors_of(law)]
    of_others = [NO_LIMITS] * (n_params - len(of_shapes))
    low, high = np.array(of_others + of_shapes).T
    return Limits(low, high)

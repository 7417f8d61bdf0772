"""What is believed of copulas before the data: how likely each family is, and each of its members.

Within a family the prior is even in the strength of dependence, measured by Blomqvist's beta. A family's `density` is
its prior mass for each unit of beta, so one that reaches only weak dependence gains nothing by its narrow range.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import expit, log_expit, logit

from ..copulas.abilities import FromFormula, HasParts, has
from ..copulas.family import Family
from ..copulas.space import Axis
from ..families.average.lattice import lattice
from ..families.average.members import Members, blomqvist_betas
from ..runtime.basics import NoCopula, PrecisionError

MASS_WITHOUT_PARAMETERS = 0.1
"""The whole mass of a model that has no parameters, such as independence."""

NAMED_DENSITY = 0.08
"""The density of a family that the user names, and so has some reason to expect."""

MIXTURE_DENSITY = 0.002
"""The density of a mixture. There are about twenty for each sign of dependence."""

UNCOMMON_DENSITY = 0.001
"""The density of the rest of the catalogue: some forty rotations, many of them close to a classical family."""

_DENSITIES = {
    "gaussian": 0.06,
    "frank": 0.05,
    "t": 0.05,
    "gumbel": 0.035,
    "clayton": 0.03,
    "joe": 0.015,
    "bb1": 0.015,
    "bb8": 0.012,
    "tawn1": 0.008,
    "tawn2": 0.008,
    "bb7": 0.003,
    "tawn": 0.003,
    "plackett": 0.005,
}
"""The density of each rotation of these families. They follow how often each is used, and favour few parameters."""

_POSITIVE_ONLY = ("clayton",)
"""With negative dependence these are 0 in a corner, and count as uncommon. Their rotations serve there."""

MEDIAN_DISTANCE = 2.0
"""A parameter whose range has one end is typically this far from it. Classical families then have a tau near 1/2."""

MEDIAN_DF = 4.0
"""The same for a t copula's df, which starts at 1. The middle 90% then lie between 1.6 and 30."""

SPREAD = 1.5
"""The shape of the log-logistic law of that distance. Above 1, both the end and huge values are rare."""

FARTHEST = 40.0
"""Beyond this coordinate y, a bounded parameter is on its end, to the precision of a double."""

_BETA_EDGES = np.linspace(-1, 1, 21)
"""The bins in which the surveyed members are counted."""

SURVEYED = 200
"""Beta is computed at so many members for each parameter, to find how unevenly the logistic law of y covers it."""

RAREST = 0.1
"""The prior is divided by no smaller density of beta, so strengths that a family hardly reaches stay rare."""


def density_of(family: Family) -> float:
    """The prior mass, for each unit of beta, of a family that the user did not name."""
    base, _ = family.unrotated(2)
    return MIXTURE_DENSITY if has(base, HasParts) else _DENSITIES.get(base.name, UNCOMMON_DENSITY)


def is_usual(family: Family) -> bool:
    """Whether it is a common family, a mixture or the user's own formula, and not one of the catalogue's rarities."""
    base, _ = family.unrotated(2)
    is_typed = has(base, FromFormula) and base.source is not None
    return is_typed or base.name == "independence" or density_of(base) > UNCOMMON_DENSITY


class _Coordinate:
    """One parameter as a function of a real number y, for which the standard logistic law is a fair first prior."""

    def __init__(self, axis: Axis, name: str):
        self._least, self._most = axis.least, axis.most
        self._has_low = np.isfinite(axis.span.low)
        self._has_high = np.isfinite(axis.span.high)
        is_df = name.startswith("df")  # whose upper end is only where the search stops
        self._scale = MEDIAN_DF if is_df else MEDIAN_DISTANCE
        self._is_bounded = self._has_low and self._has_high and not is_df

    def to_value(self, y: np.ndarray) -> np.ndarray:
        y = y.clip(-FARTHEST, FARTHEST)
        if self._is_bounded:
            value = self._least + (self._most - self._least) * expit(y)
        elif self._has_low:
            value = self._least + self._scale * np.exp(y / SPREAD)
        elif self._has_high:
            value = self._most - self._scale * np.exp(y / SPREAD)
        else:
            value = 2 * self._scale * np.sinh(y / SPREAD)
        return value.clip(self._least, self._most)

    def to_y(self, value: float) -> float:
        """The inverse of `to_value`, which is infinite at an end."""
        value = min(max(value, self._least), self._most)
        if self._is_bounded:
            return logit((value - self._least) / (self._most - self._least))
        if not (self._has_low or self._has_high):
            return SPREAD * np.arcsinh(value / (2 * self._scale))
        distance = value - self._least if self._has_low else self._most - value
        return SPREAD * np.log(distance / self._scale) if distance else -np.inf


def logistic_logs(y: np.ndarray) -> np.ndarray:
    """The log-density of independent standard logistic coordinates, at each row."""
    return (log_expit(y) + log_expit(-y)).sum(-1)


class MemberPrior:
    """The prior of the free parameters of an unrotated family of two columns, in the coordinates y.

    It is the logistic law, divided by the density that this law gives to beta, which makes it even in beta.
    """

    def __init__(self, family: Family):
        self.family = family
        self._space = family.space(2)
        names = [family.parameters[place] for place in self._space.free]
        self._coordinates = [_Coordinate(axis, name) for axis, name in zip(self._space.axes, names)]
        self._bin_middles, self._beta_densities = self._survey()

    def _survey(self) -> tuple[np.ndarray, np.ndarray]:
        """The middles of the bins of beta that the family reaches, and the density that the logistic law gives each."""
        size = len(self._coordinates)
        y = logit(lattice(SURVEYED * size, size))
        betas = self._betas(self.to_theta(y))
        counts, _ = np.histogram(betas[np.isfinite(betas)], _BETA_EDGES)
        middles = (_BETA_EDGES[:-1] + _BETA_EDGES[1:]) / 2
        densities = np.maximum(counts / len(betas) / np.diff(_BETA_EDGES), RAREST)
        if not counts.any():
            return middles, densities
        return middles[counts > 0], densities[counts > 0]

    def to_theta(self, y: np.ndarray) -> np.ndarray:
        theta = np.tile(self._space.held, (len(y), 1))
        for place, coordinate, column in zip(self._space.free, self._coordinates, y.T):
            theta[:, place] = coordinate.to_value(column)
        return theta

    def to_y(self, theta: np.ndarray) -> np.ndarray:
        free_values = theta[self._space.free]
        return np.array([coordinate.to_y(value) for coordinate, value in zip(self._coordinates, free_values)])

    def _betas(self, theta: np.ndarray) -> np.ndarray:
        """Blomqvist's beta for each row of parameters, and NaN for those that give no copula."""
        betas = np.full(len(theta), np.nan)
        valid = np.ones(len(theta), dtype=bool) if self.family.fills_box(2) else self.family.admits(theta, 2)
        try:
            if valid.any():
                equal_weights = np.ones(np.count_nonzero(valid))
                betas[valid] = blomqvist_betas(Members(self.family, theta[valid], equal_weights))
        except (PrecisionError, NoCopula):
            # One member that cannot be computed must not cost the others their values.
            if len(theta) > 1:
                return np.concatenate([self._betas(half) for half in np.array_split(theta, 2)])
        return betas

    def logs(self, y: np.ndarray) -> np.ndarray:
        """The log-density at each row, scaled to a mass of 1 for each unit of beta."""
        betas = self._betas(self.to_theta(y))
        logs = logistic_logs(y) - np.log(np.interp(betas, self._bin_middles, self._beta_densities))
        if self.family.name in _POSITIVE_ONLY:
            logs[betas < 0] += np.log(UNCOMMON_DENSITY / density_of(self.family))
        return np.where(np.isnan(betas), -np.inf, logs)


@lru_cache(maxsize=128)
def member_prior(base: Family) -> MemberPrior:
    return MemberPrior(base)

"""The batched side of a copula, on which fits and the bootstrap run."""

from __future__ import annotations

import itertools
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit, logit, ndtri

from ..runtime.checked.acceptance import Care
from ..runtime.cube import OnPoints
from ..runtime.points import Points
from .floors import TINY
from .sobol import SIMULATED
from .tails import ACCEPTED_ERROR, Tails, unit_values

CDF_ERROR = 1e-10
"""Absolute, for a model that states none of its own."""

RESOLUTION = 1e-15
"""The absolute error of a probability that is held as a plain double, after a few operations."""

SIMULATE_FROM = 1e-3
"""A sum that has cancelled to a larger relative error gives way to simulation."""

Route = Callable[[str, OnPoints, Points], np.ndarray]
"""How a model reaches a function, given its name and its checked form in NumPy: directly, or through compiled code."""


def checked_route(name: str, checked: OnPoints, points: Points) -> np.ndarray:
    return checked(points)


class Model(ABC):
    """A copula with one set of parameters, or one for each replicate.

    Arrays are laid out as (coordinate, replicate, observation), and points lie inside the open cube.
    """

    dim: int
    cdf_is_costly = False
    """Whether tests should count a simulated sample in place of calling `cdf`."""

    @abstractmethod
    def logpdf(self, points: Points) -> np.ndarray: ...

    @abstractmethod
    def cdf(self, points: Points) -> np.ndarray: ...

    @abstractmethod
    def rosenblatt(self, points: Points) -> np.ndarray: ...

    @abstractmethod
    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray: ...

    @abstractmethod
    def c11(self, points: Points) -> np.ndarray: ...

    @abstractmethod
    def select(self, columns: Sequence[int]) -> Model:
        """The copula of these coordinates, in this order."""

    @abstractmethod
    def tau(self) -> np.ndarray:
        """Kendall's tau of the first two coordinates, by replicate."""

    @abstractmethod
    def rho(self) -> np.ndarray:
        """Spearman's rho of the first two coordinates, by replicate."""

    @abstractmethod
    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """The tail coefficient in one corner of the first two coordinates."""

    @property
    def tails(self) -> Tails:
        """Small probabilities and conditional laws, for a model with one set of parameters."""
        return PlainTails(self)

    def logpdf_at_logits(self, x: np.ndarray) -> np.ndarray:
        """Of the first len(x) coordinates. A point goes as u or as 1 - u, whichever keeps its extreme one exact."""
        log = np.zeros(x.shape[1])
        if len(x) < 2:
            return log
        is_high = x.max(0) > -x.min(0)
        for rows, flipped in ((~is_high, False), (is_high, True)):
            if rows.any():
                values = unit_values(-x[:, None, rows] if flipped else x[:, None, rows])
                log[rows] = self.select(range(len(x))).logpdf(Points(values, flipped=flipped))[0]
        return log

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        """As `logpdf`, but a search may spare the work on a hard point, which then gives -inf."""
        return self.logpdf(points)

    def rough_tau(self) -> np.ndarray:
        """To about 1e-3, for starting a search."""
        return self.tau()

    def rough_cdf(self, points: Points) -> np.ndarray:
        """To about 1e-6, which is far below the noise of a bootstrap replicate."""
        return self.cdf(points)

    def rotated_rough_cdf(self, points: Points, flips: tuple[bool, ...]) -> np.ndarray | None:
        """`rough_cdf` of the copula with these coordinates flipped, if there is a quick way to it."""
        return None

    def cell_logs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        """The log of the mean density over cells, if differences of the cdf would not give it.

        All cells are flat, with `low` equal to `high`, in the same coordinates.
        """
        return None

    def to_uniform(self, points: Points) -> np.ndarray:
        """As `rosenblatt`, but through the coordinates in whichever order is quickest."""
        return self.rosenblatt(points)

    def from_uniform(self, z: np.ndarray) -> np.ndarray:
        """As `inverse_rosenblatt`, likewise: it makes draws of independent uniform points."""
        return self.inverse_rosenblatt(z)

    def cdf_error(self, points: Points) -> np.ndarray:
        return np.full(points.shape[1:], CDF_ERROR)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """A sample, up to an increasing function of each coordinate."""
        return self.sample(rng, shape)

    def reference_sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """As `latent`, but spread as evenly as the family can: it stands in for the copula itself."""
        return self.latent(rng, shape)

    def local_correlation(self, points: Points) -> np.ndarray:
        """Equation 3.9 of Berentsen et al., which holds on the diagonal of an exchangeable copula."""
        slope = -self.c11(points) * np.exp(-(ndtri(points.stored[0]) ** 2) / 2)
        return slope / np.hypot(slope, np.exp(-(ndtri(self.rosenblatt(points)[1]) ** 2) / 2))


class MeasuredByFirstPair(Model):
    """A model whose pairs are models of a simpler kind, which know their own measures."""

    def tau(self) -> np.ndarray:
        return self.select([0, 1]).tau()

    def rho(self) -> np.ndarray:
        return self.select([0, 1]).rho()

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        return self.select([0, 1]).corner_dependence(first_high, second_high)


class PlainTails(Tails):
    """For any model, from its cdf and Rosenblatt transform, which resolve 1 - u only to 1e-16.

    Orthants come by inclusion and exclusion, and are simulated where that cancels.
    """

    MAX_ABOVE = 10
    """The sum has twice the terms for each coordinate that must be above its limit."""

    def __init__(self, model: Model):
        self.model = model

    def select(self, columns: Sequence[int]) -> Tails:
        return self.model.select(columns).tails

    def cdf(self, points: Points) -> np.ndarray:
        return self.model.cdf(points)

    def cdf_error(self, points: Points) -> np.ndarray:
        return self.model.cdf_error(points)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        return logit(np.clip(self.model.rosenblatt(Points(unit_values(x)[:, None]))[first:, 0], 0, 1))

    def _cdf_of_columns(self, u: np.ndarray, columns: list[int]) -> tuple[np.ndarray, np.ndarray | float]:
        """With its absolute error. That of no columns is 1."""
        if len(columns) < 2:
            return u[columns].prod(0), RESOLUTION
        margin = self.model.select(columns)
        points = Points(u[columns, None])
        return margin.tails.cdf(points)[0], margin.tails.cdf_error(points)[0]

    def _by_inclusion_and_exclusion(self, u: np.ndarray, above: np.ndarray) -> np.ndarray:
        """A coordinate that must be above its limit is left out of a term, or enters it with a minus sign."""
        total, error = np.zeros((2, u.shape[1]))
        choices = [[False, True] if is_above else [True] for is_above in above]
        for chosen in itertools.product(*choices):
            columns = np.flatnonzero(chosen).tolist()
            term, noise = self._cdf_of_columns(u, columns)
            total += (-1) ** above[columns].sum() * term
            error += noise
        return np.array([np.maximum(total, 0), error])

    def _best_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The sum, and where that has cancelled, an integral or a simulation."""
        if above.sum() <= self.MAX_ABOVE:
            result = self._by_inclusion_and_exclusion(unit_values(x), above)
        else:
            result = np.array([np.zeros(x.shape[1]), np.ones(x.shape[1])])  # nothing is known yet
        value, error = result
        if len(x) == 2:
            is_rough = error > ACCEPTED_ERROR * value
            if is_rough.any():
                result[:, is_rough] = self.integrated_orthant(x[:, is_rough], above)
        else:
            for i in np.flatnonzero(error > SIMULATE_FROM * value):
                result[:, i] = self.simulated_orthant(x[:, i], above)
        return result

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        result = self._best_orthant(x, above)
        if not above.any():
            return result
        # Doubles place a limit near 1, and a conditional law near 1, only so well.
        smallest_upper_tail = np.maximum(expit(-x[above].max(0)), TINY)
        tightest = expit(np.where(above[:, None], -x, x).min(0))
        result[1] += RESOLUTION * (result[0] / smallest_upper_tail + tightest)
        if np.any(result[1] > SIMULATED * result[0] + TINY):
            warnings.warn("this copula cannot resolve so small a probability to 1%", RuntimeWarning, stacklevel=2)
        return result

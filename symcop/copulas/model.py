"""A copula as the layers above compute with it: on batches of points, with no checks of the arguments.

A kind of copula supplies the abstract methods of `Model`. The other methods have defaults, which it overrides where it
knows a quicker or a more exact way.
"""

from __future__ import annotations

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
from .tails import ACCEPTED_ERROR, Tails, signed_subsets, unit_values

CDF_ERROR = 1e-10
"""The absolute error of the cdf, for a model that states none of its own."""

RESOLUTION = 1e-15
"""The absolute error of a probability that is held as a plain double, after a few operations."""

SIMULATE_FROM = 1e-3
"""A sum that has cancelled to a larger relative error gives way to simulation."""

Route = Callable[[str, OnPoints, Points], np.ndarray]
"""How a model reaches a function, given its name and its checked form in NumPy: directly, or through compiled code."""


def checked_route(name: str, checked: OnPoints, points: Points) -> np.ndarray:
    """The `Route` of a family that has not been compiled."""
    return checked(points)


class Model(ABC):
    """A copula with one set of parameters, or one for each replicate.

    Points are laid out as (coordinate, replicate, observation), and lie inside the open cube. A method that gives one
    value for each point returns (replicate, observation).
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
    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Draws for a `shape` of (replicates, observations), laid out as points are."""

    @abstractmethod
    def c11(self, points: Points) -> np.ndarray:
        """The second derivative of a pair's cdf in its first coordinate."""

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
        """The log-density of the first len(x) coordinates, at logits laid out as (coordinate, point).

        Each point is passed on as u or as 1 - u, whichever keeps its most extreme coordinate exact.
        """
        log = np.zeros(x.shape[1])
        if len(x) < 2:
            return log
        is_high = x.max(0) > -x.min(0)
        for rows, flipped in ((~is_high, False), (is_high, True)):
            if rows.any():
                logits = x[:, None, rows]
                points = Points(unit_values(-logits if flipped else logits), flipped=flipped)
                log[rows] = self.select(range(len(x))).logpdf(points)[0]
        return log

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        """As `logpdf`, but a search may spare the work on a hard point, which then gives -inf."""
        return self.logpdf(points)

    def rough_tau(self) -> np.ndarray:
        """`tau` to about 1e-3, for starting a search."""
        return self.tau()

    def rough_cdf(self, points: Points) -> np.ndarray:
        """`cdf` to 1e-5 or better, which is far below the noise of a bootstrap replicate."""
        return self.cdf(points)

    def rotated_rough_cdf(self, points: Points, flips: tuple[bool, ...]) -> np.ndarray | None:
        """`rough_cdf` of the copula with these coordinates flipped, if there is a quick way to it."""
        return None

    def cell_logs(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        """The log of the mean density over the cells of tied values, or None to leave it to differences of the cdf.

        A coordinate that is known exactly has `low` equal to `high`. It is then so in all the cells.
        """
        return None

    def to_uniform(self, points: Points) -> np.ndarray:
        """As `rosenblatt`, but through the coordinates in whichever order is quickest."""
        return self.rosenblatt(points)

    def from_uniform(self, z: np.ndarray) -> np.ndarray:
        """The inverse of `to_uniform`, which turns independent uniform points into draws."""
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
        first_score = ndtri(points.stored[0])
        slope = -self.c11(points) * np.exp(-(first_score**2) / 2)
        conditional_score = ndtri(self.rosenblatt(points)[1])
        return slope / np.hypot(slope, np.exp(-(conditional_score**2) / 2))


class MeasuredByFirstPair(Model):
    """A model whose pairs are models of a simpler kind, which know their own measures."""

    def tau(self) -> np.ndarray:
        return self.select([0, 1]).tau()

    def rho(self) -> np.ndarray:
        return self.select([0, 1]).rho()

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        return self.select([0, 1]).corner_dependence(first_high, second_high)


class PlainTails(Tails):
    """The tails of any model, from its cdf and Rosenblatt transform, which resolve 1 - u only to 1e-16.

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
        points = Points(unit_values(x)[:, None])
        laws = self.model.rosenblatt(points)[first:, 0]
        return logit(np.clip(laws, 0, 1))

    def _cdf_of_columns(self, u: np.ndarray, columns: list[int]) -> tuple[np.ndarray, np.ndarray | float]:
        """The cdf of these columns, and its absolute error. The cdf of no columns is 1."""
        if len(columns) < 2:
            return u[columns].prod(0), RESOLUTION
        margin = self.model.select(columns)
        points = Points(u[columns, None])
        return margin.tails.cdf(points)[0], margin.tails.cdf_error(points)[0]

    def _by_inclusion_and_exclusion(self, u: np.ndarray, above: np.ndarray) -> np.ndarray:
        total, error = np.zeros((2, u.shape[1]))
        for sign, columns in signed_subsets(above):
            term, noise = self._cdf_of_columns(u, columns)
            total += sign * term
            error += noise
        return np.array([np.maximum(total, 0), error])

    def _best_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The orthant as a sum of cdfs, or where that sum has cancelled, as an integral or a simulation."""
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
        """With a warning if the rounding of 1 - u leaves the result unsure by more than a simulation would."""
        result = self._best_orthant(x, above)
        if not above.any():
            return result
        # Doubles place a limit near 1, and a conditional law near 1, only so well.
        smallest_upper_tail = np.maximum(expit(-x[above].max(0)), TINY)
        tightest = expit(np.where(above[:, None], -x, x).min(0))
        value, error = result
        error += RESOLUTION * (value / smallest_upper_tail + tightest)
        if np.any(error > SIMULATED * value + TINY):
            warnings.warn(
                "this copula cannot resolve so small a probability to 1%; take a less extreme point",
                RuntimeWarning,
                stacklevel=2,
            )
        return result

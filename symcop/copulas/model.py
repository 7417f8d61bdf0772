"""The batched side of a copula, on which fits and the bootstrap run."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..runtime.checked.acceptance import Care
from ..runtime.points import Points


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

    def loglik(self, points: Points, care: Care = Care.EXACT) -> np.ndarray:
        return self.log_densities(points, care).sum(-1)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        """As `logpdf`, but a search may spare the work on a hard point, which then gives -inf."""
        return self.logpdf(points)

    def rough_tau(self) -> np.ndarray:
        """To about 1e-3, for starting a search."""
        return self.tau()

    def rough_cdf(self, points: Points) -> np.ndarray:
        """To about 1e-6, which is far below the noise of a bootstrap replicate."""
        return self.cdf(points)

    def cdf_error(self, points: Points) -> np.ndarray:
        return np.full(points.shape[1:], 1e-10)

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

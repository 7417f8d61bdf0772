"""The empirical copula of some ranks, and its beta smoothing (Segers, Sibuya and Tsukahara 2017)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..catalogue.ranges import Interval
from ..copulas.calculus import legendre
from ..copulas.family import Copula, Family
from ..copulas.floors import off_the_edges
from ..copulas.model import Model, PlainTails
from ..copulas.parametrisation import Structure
from ..copulas.tails import Tails
from ..runtime.points import Points
from ..support.checks import NotApplicable

TERMS_AT_ONCE = 2**21
"""Every point meets every row of the data, so the points are taken a block at a time."""

AT_A_RANK = 1e-12
"""A point this near to a row's rank differs from it by rounding alone."""

SUM_ERROR = 1e-12
"""The relative error of a mean over the rows."""

LEAST_TAU_NODES = 20
TAU_NODES_PER_ROOT_N = 8
"""The beta laws narrow like 1 / sqrt(n), so the rule for Kendall's tau needs nodes in proportion to sqrt(n)."""


class EmpiricalModel(Model):
    """A mixture with an equal part for each row of the data.

    The part is a point at the row's ranks over n + 1, or if `smooth`, independent beta laws with those means.
    """

    cdf_is_costly = True

    def __init__(self, ranks: np.ndarray, smooth: bool):
        """`ranks` are from 1 to n, with one column of the data in each row."""
        self.ranks = ranks
        self.smooth = smooth
        self.dim, self.n = ranks.shape
        # The two shapes of each row's beta laws, as (coordinate, 1, row).
        self._a = ranks[:, None]
        self._b = self.n + 1 - ranks[:, None]

    def _in_blocks(self, function: Callable[[np.ndarray], np.ndarray], u: np.ndarray) -> np.ndarray:
        """Apply `function` to blocks of points. It takes (coordinate, point, 1), and puts the points on its last
        axis."""
        flat = u.reshape(self.dim, -1, 1)
        blocks = np.array_split(flat, 1 + flat.size * self.n // TERMS_AT_ONCE, axis=1)
        found = np.concatenate([function(block) for block in blocks], axis=-1)
        return found.reshape(*found.shape[:-1], *u.shape[1:])

    def _log_beta_densities(self, u: np.ndarray) -> np.ndarray:
        """The log-density of each row's beta law at each coordinate, as (coordinate, point, row of the data)."""
        if not self.smooth:
            raise NotApplicable('the empirical copula has no density; make it with smoothing="beta"')
        return (self._a - 1) * np.log(u) + (self._b - 1) * np.log1p(-u) - special.betaln(self._a, self._b)

    def orthant(self, u: np.ndarray, rest: np.ndarray, above: np.ndarray) -> np.ndarray:
        """The chance that the coordinates marked `above` exceed u, and the others do not. `rest` is 1 - u.

        A coordinate that must be above its limit is measured from 1, where the two shapes of its beta law swap.
        """
        sides = above[:, None, None]
        a = np.where(sides, self._b, self._a)
        b = np.where(sides, self._a, self._b)
        places = a / (self.n + 1)

        def smooth_mass(x: np.ndarray) -> np.ndarray:
            return special.betainc(a, b, x).prod(0).mean(-1)

        def counted_mass(x: np.ndarray) -> np.ndarray:
            is_inside = np.where(sides, places < x - AT_A_RANK, places <= x + AT_A_RANK)
            return is_inside.all(0).mean(-1)

        limits = np.where(above.reshape(-1, *[1] * (u.ndim - 1)), rest, u)
        return self._in_blocks(smooth_mass if self.smooth else counted_mass, limits)

    def cdf(self, points: Points) -> np.ndarray:
        return self.orthant(points.u, 1 - points.u, np.zeros(self.dim, dtype=bool))

    @property
    def tails(self) -> Tails:
        return _EmpiricalTails(self)

    def logpdf(self, points: Points) -> np.ndarray:
        def log_mean(u: np.ndarray) -> np.ndarray:
            by_row = self._log_beta_densities(u).sum(0)
            return special.logsumexp(by_row, axis=-1) - np.log(self.n)

        return self._in_blocks(log_mean, points.u)

    def rosenblatt(self, points: Points) -> np.ndarray:
        def laws(u: np.ndarray) -> np.ndarray:
            logs = self._log_beta_densities(u)
            given_earlier = special.softmax(np.cumsum(logs, axis=0) - logs, axis=-1)  # the weight of each row
            return (given_earlier * special.betainc(self._a, self._b, u)).sum(-1)

        return self._in_blocks(laws, points.u)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        x = special.logit(z.reshape(self.dim, -1))
        rest = special.expit(self.tails.extend(x[:1], x[1:]))
        return np.concatenate([z[:1], rest.reshape(z[1:].shape)])

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        ranks = self.ranks[:, rng.integers(self.n, size=shape)]
        return off_the_edges(rng.beta(ranks, self.n + 1 - ranks)) if self.smooth else ranks / (self.n + 1)

    def c11(self, points: Points) -> np.ndarray:
        def curvature(u: np.ndarray) -> np.ndarray:
            density = np.exp(self._log_beta_densities(u)[0])
            log_slope = (self._a[0] - 1) / u[0] - (self._b[0] - 1) / (1 - u[0])
            second_law = special.betainc(self._a[1], self._b[1], u[1])
            return (density * log_slope * second_law).mean(-1)

        return self._in_blocks(curvature, points.u)

    def select(self, columns: Sequence[int]) -> Model:
        return EmpiricalModel(self.ranks[list(columns)], self.smooth)

    def tau(self) -> np.ndarray:
        if not self.smooth:
            from scipy.stats import kendalltau

            return np.array([kendalltau(*self.ranks[:2]).statistic])
        return np.array([self._smooth_tau()])

    def _smooth_tau(self) -> float:
        """1 - 4 times the integral of C_1 C_2, on a grid where both are products of matrices.

        The rule is Gauss's in arcsin(sqrt(u)), where all the beta laws have about one width.
        """
        nodes, weights = legendre(LEAST_TAU_NODES + int(TAU_NODES_PER_ROOT_N * self.n**0.5))
        u = np.sin(np.pi / 2 * nodes)[None, :, None] ** 2
        weights = np.pi / 2 * weights * np.sin(np.pi * nodes)
        densities = np.exp(self._log_beta_densities(u)[:2]) * weights[:, None]
        laws = special.betainc(self._a[:2], self._b[:2], u)
        c1 = densities[0] @ laws[1].T  # n times C_1 on the grid, with the weights of the first coordinate
        c2 = laws[0] @ densities[1].T
        return 1 - 4 * (c1 * c2).sum() / self.n**2

    def rho(self) -> np.ndarray:
        if not self.smooth:
            return np.corrcoef(self.ranks[:2])[0, 1:]
        mean_product = (self.ranks[0] * self.ranks[1]).mean()
        return np.array([12 * mean_product / (self.n + 1) ** 2 - 3])

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """It is 0 whatever the data, since finitely many rows say nothing of a limit."""
        return 0.0


class _EmpiricalTails(PlainTails):
    model: EmpiricalModel

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        mass = self.model.orthant(special.expit(x), special.expit(-x), above)
        return np.stack([mass, SUM_ERROR * mass])


class EmpiricalFamily(Family):
    """A family with no parameters, whose one copula is that of the ranks."""

    parameters = ()
    is_exchangeable = False

    def __init__(self, ranks: ArrayLike, smooth: bool):
        self.ranks = np.array(ranks, dtype=float)
        self.smooth = smooth
        self.base_name = "empirical-beta" if smooth else "empirical"
        self.own_dim = len(self.ranks)

    def structure(self) -> Structure:
        return {"kind": "empirical", "ranks": self.ranks.tolist(), "smooth": self.smooth}

    def declared_range(self, name: str) -> Interval:
        raise KeyError(name)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return {}

    def check(self, theta: np.ndarray, dim: int) -> None:
        if not np.all((self.ranks >= 1) & (self.ranks <= self.ranks.shape[1])):
            raise ValueError("the ranks of an empirical copula must lie between 1 and the number of rows")

    def pairs_are_alike(self, dim: int) -> bool:
        return dim == 2

    def is_singular(self, dim: int) -> bool:
        return not self.smooth

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        return EmpiricalModel(self.ranks, self.smooth)

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        return EmpiricalFamily(self.ranks[columns], self.smooth)()

"""The Gaussian and t copulas on blocks of points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ...copulas import programs
from ...copulas.calculus import tanh_sinh
from ...copulas.coordinates import rows_of
from ...copulas.floors import TINY, off_the_edges
from ...copulas.model import Model
from ...copulas.sobol import sobol_points
from ...core.extension import compiled_core
from ...core.running import by_row
from ...runtime.basics import Real
from ...runtime.checked.acceptance import Care
from ...runtime.points import Points
from .cdf import bivariate_cdf
from .expression import EllipticalExpression
from .laws import (
    apply_matrices,
    cholesky_or_nan,
    distribution,
    distribution_by_rows,
    log_radial_density,
    quantile,
    value_scores,
)
from .tails import EllipticalTails

_ROUGH_NODES = ((0.55, 4), (0.75, 6), (0.9, 9))
"""Up to each correlation, the nodes that give a Gaussian cdf to 1e-7 from independence."""

_COARSE_UP_TO = 0.99
"""Up to this correlation, the coarse rule from the Fréchet bound is accurate enough for a bootstrap."""

_INTERPOLATE_FROM = 60
"""With more ranks than this in a sample, a polynomial for the t law repays the cost of its nodes."""

_RADIUS_SCORES = np.linspace(-6.5, 6.5, 131)
"""The normal scores at which a reference sample's chi-square is tabulated. No Sobol' point lies beyond them."""

_RHO_NODES = 121
"""The integral for Spearman's rho has this many nodes on each side of the square."""


@lru_cache(maxsize=1)
def _even_normals(dim: int, count: int) -> np.ndarray:
    """The normal scores of Sobol' points, sorted by the first coordinate, which makes `np.interp` far quicker."""
    points = sobol_points(dim, count)
    return special.ndtri(points.take(points[0].argsort(), axis=1))


def _gaussian_pair_logpdf(scores: np.ndarray, rho: np.ndarray) -> np.ndarray:
    first, second = scores
    variance = np.where(np.abs(rho) < 1, (1 - rho) * (1 + rho), np.nan)
    residual = second - rho * first
    return (second * second - residual * residual / variance - np.log(variance)) / 2


class EllipticalModel(Model):
    """`corr` has a matrix for each replicate. `df` is a number, or a column with one for each."""

    def __init__(self, corr: np.ndarray, df: Real | None):
        self.corr = corr
        self.df = df
        self.dim = corr.shape[-1]
        self.cdf_is_costly = self.dim > 2

    @cached_property
    def _lower(self) -> np.ndarray:
        return cholesky_or_nan(self.corr)

    def _scores(self, points: Points) -> np.ndarray:
        return points.spread(value_scores(points, self.df))

    def _whitened(self, x: np.ndarray) -> np.ndarray:
        """L^-1 x for the Cholesky factor L. Its coordinates are uncorrelated."""
        return apply_matrices(np.linalg.inv(self._lower), x)

    def logpdf(self, points: Points) -> np.ndarray:
        scores = value_scores(points, self.df)
        if self.df is None and self.dim == 2:
            return _gaussian_pair_logpdf(points.spread(scores), self.corr[:, 0, 1:])
        y = self._whitened(points.spread(scores))
        diagonal = np.diagonal(self._lower, axis1=1, axis2=2)
        log_determinant = np.log(diagonal).sum(1, keepdims=True)
        margins = points.spread(log_radial_density(scores**2, 1, self.df)).sum(0)
        return log_radial_density(np.einsum("dbn,dbn->bn", y, y), self.dim, self.df) - log_determinant - margins

    def _tails_of(self, replicate: int) -> EllipticalTails:
        """The tails of one replicate. All replicates may share one matrix, or one df."""
        corr = self.corr[replicate % len(self.corr)]
        if self.df is None:
            return EllipticalTails(corr, None)
        dfs = np.ravel(self.df)
        return EllipticalTails(corr, float(dfs[replicate % len(dfs)]))

    @property
    def tails(self) -> EllipticalTails:
        return self._tails_of(0)

    def cdf(self, points: Points) -> np.ndarray:
        if self.dim > 2:
            replicates = range(points.shape[1])
            return np.vstack([self._tails_of(b).cdf(points.replicates([b])) for b in replicates])
        at_one = points.u == 1
        if at_one.any():
            inside = self.cdf(Points(np.where(at_one, 0.5, points.u)))
            return np.where(at_one.any(0), points.u.min(0), inside)
        return bivariate_cdf(points.u, self._scores(points), self.corr[:, 0, 1:], self.df)

    def _roughly(
        self, question: programs.Question, expression: EllipticalExpression, points: Points
    ) -> np.ndarray | None:
        """The answer in plain doubles on the compiled core, which serves for two columns and df >= 1.

        It is None in other cases, and unless all results are finite.
        """
        _, replicates, n = points.shape
        if self.dim > 2 or compiled_core() is None:
            return None
        theta = self.corr[:, 0, 1:]
        if self.df is not None:
            if np.min(self.df) < 1:
                return None
            theta = np.hstack(np.broadcast_arrays(theta, self.df))
        program = programs.rough_program(question, expression, 2)
        values = by_row(program, rows_of(points), theta, np.arange(replicates), n)[0]
        return values if np.isfinite(values).all() else None

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        if care is not Care.SCAN:
            return self.logpdf(points)
        expression = EllipticalExpression(student=self.df is not None, dim=2)
        found = self._roughly(programs.log_density, expression, points)
        return self.logpdf(points) if found is None else found

    def rough_cdf(self, points: Points) -> np.ndarray:
        """The cdf for a bootstrap, by the cheapest rule that serves the strongest correlation among the replicates."""
        is_student = self.df is not None
        largest = np.abs(self.corr[:, 0, 1]).max()
        counts = (count for limit, count in _ROUGH_NODES if largest < limit)
        nodes = None if is_student else next(counts, None)
        coarse = bool(largest < _COARSE_UP_TO)
        expression = EllipticalExpression(is_student, dim=2, nodes_from_independence=nodes, coarse=coarse)
        found = self._roughly(programs.cdf, expression, points)
        return self.cdf(points) if found is None else found

    def rosenblatt(self, points: Points) -> np.ndarray:
        y = self._whitened(self._scores(points))
        if self.df is None:
            return np.concatenate([points.u[:1], special.ndtr(y[1:])])
        df = self.df + np.arange(1, self.dim)[:, None, None]
        spread = np.sqrt((self.df + np.cumsum(y[:-1] ** 2, axis=0)) / df)
        many_ranks = points.index is not None and points.shape[2] > _INTERPOLATE_FROM
        law = distribution_by_rows if many_ranks else distribution
        return np.concatenate([points.u[:1], law(y[1:] / spread, df)])

    def _df_given(self, count: int) -> Real | None:
        """The df of the law of a coordinate, given so many others."""
        return None if self.df is None else self.df + count

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        y = np.stack([quantile(own, self._df_given(j)) for j, own in enumerate(z)])
        if self.df is not None:
            for j in range(1, self.dim):
                y[j] *= np.sqrt((self.df + (y[:j] ** 2).sum(0)) / (self.df + j))
        scores = apply_matrices(self._lower[:, 1:], y)
        return np.concatenate([z[:1], distribution(scores, self.df)])

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        x = apply_matrices(self._lower, rng.standard_normal((self.dim, *shape)))
        if self.df is None:
            return x
        return x * np.sqrt(self.df / np.maximum(rng.chisquare(self.df, shape), TINY))

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return off_the_edges(distribution(self.latent(rng, shape), self.df))

    def reference_sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """An evenly spread sample, from Sobol' points. Only its ranks mean anything.

        The first coordinate of a point gives the t law's chi-square, up to a constant factor.
        """
        normal = _even_normals(self.dim + 1, shape[1])
        x = apply_matrices(self._lower, np.broadcast_to(normal[1:, None], (self.dim, *shape)))
        if self.df is None:
            return x
        quantiles = special.gammaincinv(self.df / 2, special.ndtr(_RADIUS_SCORES))
        tables = np.log(quantiles + TINY).reshape(-1, len(_RADIUS_SCORES))
        log_squares = np.array([np.interp(normal[0], _RADIUS_SCORES, table) for table in tables])
        return x * np.exp(-log_squares / 2)

    def _conditional_score(self, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first score x_1; the standardised residual R of the second, whose cdf is C_1; and -dR/dx_1."""
        first, second = self._scores(points)
        rho = self.corr[:, 0, 1:]
        spread = np.sqrt(1 - rho**2) * np.ones(first.shape)
        if self.df is None:
            return first, (second - rho * first) / spread, rho / spread
        size = np.hypot(np.sqrt(self.df), first)
        spread = spread * size / np.sqrt(self.df + 1)
        score = (second - rho * first) / spread
        return first, score, rho / spread + score * (first / size) / size

    def _log_c11(self, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A factor and a log with c11 = factor * exp(log), and the conditional score."""
        first, score, slope = self._conditional_score(points)
        log = log_radial_density(score**2, 1, self._df_given(1)) - log_radial_density(first**2, 1, self.df)
        return -slope, log, score

    def c11(self, points: Points) -> np.ndarray:
        factor, log, _ = self._log_c11(points)
        return factor * np.exp(log)

    def local_correlation(self, points: Points) -> np.ndarray:
        if self.df is None:
            return self.corr[:, 0, 1:] + np.zeros(points.shape[1:])
        factor, log, score = self._log_c11(points)
        normal = special.ndtri(special.stdtr(self.df + 1, -np.abs(score)))
        first_normal = special.ndtri(points.stored[0])
        slope = -factor * np.exp(log + (normal**2 - first_normal**2) / 2)
        return slope / np.hypot(slope, 1)

    def select(self, columns: Sequence[int]) -> Model:
        return EllipticalModel(self.corr[:, list(columns)][:, :, list(columns)], self.df)

    def tau(self) -> np.ndarray:
        return 2 / np.pi * np.arcsin(self.corr[:, 0, 1])

    def rho(self) -> np.ndarray:
        if self.df is None:
            return 6 / np.pi * np.arcsin(self.corr[:, 0, 1] / 2)
        # 12 E[(U_1 - 1/2)(U_2 - 1/2)], over the Rosenblatt coordinates and by radial symmetry.
        nodes, weights = tanh_sinh(_RHO_NODES)
        z = np.stack(np.meshgrid(nodes / 2, nodes)).reshape(2, 1, -1) + np.zeros((len(self.corr), 1))
        u = self.select([0, 1]).inverse_rosenblatt(z)
        products = (u[0] - 0.5) * (u[1] - 0.5)
        return 12 * products @ np.outer(weights, weights).ravel()

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        if self.df is None:
            return 0.0
        rho = self.corr[0, 0, 1]
        if first_high != second_high:
            rho = -rho
        score = -np.sqrt((self.df + 1) * (1 - rho) / (1 + rho))
        return 2 * special.stdtr(self.df + 1, score).item()

"""The Gaussian and t copulas. A df of None stands for the Gaussian throughout."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...catalogue.declaration import Interval
from ...copulas.family import Family
from ...copulas.model import Model
from ...runtime.basics import Real
from ...runtime.cube import EDGE, as_real_array
from ...runtime.points import Points
from ..archimedean.measures import tanh_sinh
from .cdf import bivariate_cdf, multivariate_cdf, sobol_points

DF_SEARCH = Interval(1.0, 500.0, True, True)


def quantile(p: np.ndarray, df: Real | None) -> np.ndarray:
    return special.ndtri(p) if df is None else special.stdtrit(df, p)


def distribution(x: np.ndarray, df: Real | None) -> np.ndarray:
    return special.ndtr(x) if df is None else special.stdtr(df, x)


def log_generator(square: Real, dim: int, df: Real | None) -> Real:
    """The log-density of the standard law in `dim` dimensions, at squared radius `square`."""
    if df is None:
        return -square / 2 - dim / 2 * np.log(2 * np.pi)
    constant = special.gammaln(dim / 2) - special.betaln(df / 2, dim / 2) - dim / 2 * np.log(df * np.pi)
    return constant - (df + dim) / 2 * np.log1p(square / df)


def _table_quantiles(p: np.ndarray, df: Real | None) -> np.ndarray:
    """For p <= 1/2. With many df they are interpolated, to 1e-8: log(x / z) is nearly linear in 1 / df."""
    if df is None or np.size(df) < 30 or not 1e-3 < np.ptp(1 / df) < 0.6:
        return quantile(p, df)
    nodes, normal = chebyshev.chebpts1(14), np.minimum(special.ndtri(p), -1e-12)
    ends = [np.min(1 / df), np.max(1 / df)]
    logs = np.log(np.minimum(quantile(p, 1 / np.interp(nodes, [-1, 1], ends)[:, None]), -1e-12) / normal)
    weights = chebyshev.chebvander(np.interp(1 / df[:, 0], ends, [-1, 1]), 13) @ np.linalg.inv(
        chebyshev.chebvander(nodes, 13)
    )
    return normal * np.exp(weights @ logs)


def value_scores(points: Points, df: Real | None) -> np.ndarray:
    """The quantiles of `points.values`. A table of ranks is symmetric, which halves the work."""
    values = points.values
    if points.index is None:
        return quantile(values, df) * (-1 if points.flipped else 1)
    lower = _table_quantiles(values[: (len(values) + 1) // 2], df)
    return np.concatenate([lower, -lower[..., : len(values) // 2][..., ::-1]], axis=-1)


def apply_matrices(matrices: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.matmul(matrices, x.swapaxes(0, 1)).swapaxes(0, 1)


def cholesky_or_nan(matrices: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        valid = (np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0] > 1e-12)[:, None, None]
        return np.where(valid, np.linalg.cholesky(np.where(valid, matrices, np.eye(matrices.shape[-1]))), np.nan)


class EllipticalModel(Model):
    def __init__(self, corr: np.ndarray, df: Real | None):
        self.corr, self.df, self.dim = corr, df, corr.shape[-1]
        self.cdf_is_costly = self.dim > 2

    @cached_property
    def _lower(self) -> np.ndarray:
        return cholesky_or_nan(self.corr)

    def _scores(self, points: Points) -> np.ndarray:
        return points.spread(value_scores(points, self.df))

    def _whitened(self, x: np.ndarray) -> np.ndarray:
        return apply_matrices(np.linalg.inv(self._lower), x)

    def logpdf(self, points: Points) -> np.ndarray:
        scores = value_scores(points, self.df)
        y = self._whitened(points.spread(scores))
        log_determinant = np.log(np.diagonal(self._lower, axis1=1, axis2=2)).sum(1, keepdims=True)
        margins = points.spread(log_generator(scores**2, 1, self.df)).sum(0)
        return log_generator(np.einsum("dbn,dbn->bn", y, y), self.dim, self.df) - log_determinant - margins

    def _integrated(self, points: Points) -> np.ndarray:
        x = self._scores(points)
        results = [
            multivariate_cdf(
                x[:, b],
                self.corr[b % len(self.corr)],
                self.df if self.df is None else self.df.flat[b % self.df.size],
            )
            for b in range(x.shape[1])
        ]
        return np.array(results).swapaxes(0, 1)

    def cdf(self, points: Points) -> np.ndarray:
        if self.dim > 2:
            return self._integrated(points)[0]
        if np.any(at_one := points.u == 1):
            return np.where(at_one.any(0), points.u.min(0), self.cdf(Points(np.where(at_one, 0.5, points.u))))
        return bivariate_cdf(points.u, self._scores(points), self.corr[:, 0, 1:], self.df)

    def rough_cdf(self, points: Points) -> np.ndarray:
        single = [np.asarray(a, dtype=np.float32) for a in (points.u, self._scores(points), self.corr[:, 0, 1:])]
        if self.dim > 2 or np.abs(single[2]).max() > 0.99:
            return self.cdf(points)
        return bivariate_cdf(*single, None if self.df is None else np.float32(self.df))  # type: ignore[call-arg]

    def cdf_error(self, points: Points) -> np.ndarray:
        return self._integrated(points)[1] if self.dim > 2 else super().cdf_error(points)

    def rosenblatt(self, points: Points) -> np.ndarray:
        y = self._whitened(self._scores(points))
        if self.df is None:
            return np.concatenate([points.u[:1], special.ndtr(y[1:])])
        df = self.df + np.arange(1, self.dim)[:, None, None]
        spread = np.sqrt((self.df + np.cumsum(y[:-1] ** 2, axis=0)) / df)
        return np.concatenate([points.u[:1], special.stdtr(df, y[1:] / spread)])

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        y = quantile(z, None if self.df is None else self.df + np.arange(self.dim)[:, None, None])
        for j in range(1, self.dim if self.df is not None else 0):
            y[j] *= np.sqrt((self.df + (y[:j] ** 2).sum(0)) / (self.df + j))  # type: ignore[operator]
        return np.concatenate([z[:1], distribution(apply_matrices(self._lower, y)[1:], self.df)])

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        x = apply_matrices(self._lower, rng.standard_normal((self.dim, *shape)))
        return x if self.df is None else x * np.sqrt(self.df / np.maximum(rng.chisquare(self.df, shape), 1e-300))

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return np.clip(distribution(self.latent(rng, shape), self.df), 5e-324, 1 - EDGE)

    def reference_sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        normal = special.ndtri(sobol_points(self.dim + 1, shape[1]))
        x = apply_matrices(self._lower, np.broadcast_to(normal[1:, None], (self.dim, *shape)))
        if self.df is None:
            return x
        nodes = np.linspace(-6.5, 6.5, 131)
        logs = np.log(special.gammaincinv(self.df / 2, special.ndtr(nodes)) + 1e-300).reshape(-1, len(nodes))
        return x * np.exp(-np.array([np.interp(normal[0], nodes, row) for row in logs]) / 2)

    def _conditional_score(self, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """x_1; the score R with C_1 = F(R); and -dR/dx_1."""
        (first, second), rho = self._scores(points), self.corr[:, 0, 1:]
        spread = np.sqrt(1 - rho**2) * np.ones(first.shape)
        if self.df is None:
            return first, (second - rho * first) / spread, rho / spread
        size = np.hypot(np.sqrt(self.df), first)
        spread = spread * size / np.sqrt(self.df + 1)
        score = (second - rho * first) / spread
        return first, score, rho / spread + score * (first / size) / size

    def _log_c11(self, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first, score, slope = self._conditional_score(points)
        log = log_generator(score**2, 1, None if self.df is None else self.df + 1) - log_generator(first**2, 1, self.df)
        return -slope, log, score

    def c11(self, points: Points) -> np.ndarray:
        factor, log, _ = self._log_c11(points)
        return factor * np.exp(log)

    def local_correlation(self, points: Points) -> np.ndarray:
        if self.df is None:
            return self.corr[:, 0, 1:] + np.zeros(points.shape[1:])
        factor, log, score = self._log_c11(points)
        normal = special.ndtri(special.stdtr(self.df + 1, -np.abs(score)))
        slope = -factor * np.exp(log + (normal**2 - special.ndtri(points.stored[0]) ** 2) / 2)
        return slope / np.hypot(slope, 1)

    def select(self, columns: Sequence[int]) -> Model:
        return EllipticalModel(self.corr[:, list(columns)][:, :, list(columns)], self.df)

    def tau(self) -> np.ndarray:
        return 2 / np.pi * np.arcsin(self.corr[:, 0, 1])

    def rho(self) -> np.ndarray:
        if self.df is None:
            return 6 / np.pi * np.arcsin(self.corr[:, 0, 1] / 2)
        # 12 E[(U_1 - 1/2)(U_2 - 1/2)], over the Rosenblatt coordinates and by radial symmetry.
        nodes, weights = tanh_sinh(121)
        z = np.stack(np.meshgrid(nodes / 2, nodes)).reshape(2, 1, -1) + np.zeros((len(self.corr), 1))
        u = self.select([0, 1]).inverse_rosenblatt(z)
        return 12 * ((u[0] - 0.5) * (u[1] - 0.5)) @ np.outer(weights, weights).ravel()

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        if self.df is None:
            return 0.0
        rho = self.corr[0, 0, 1] * (1 if first_high == second_high else -1)
        return 2 * special.stdtr(self.df + 1, -np.sqrt((self.df + 1) * (1 - rho) / (1 + rho))).item()


class EllipticalFamily(Family):
    def __init__(self, student: bool, exchangeable: bool):
        self.student, self.one_correlation = student, exchangeable
        self.base_name = ("t" if student else "gaussian") + ("-exchangeable" if exchangeable else "")
        self.parameters = ("corr", "df") if student else ("corr",)

    def structure(self) -> dict[str, Any]:
        return {"kind": "built-in", "name": self.base_name}

    def size(self, name: str, dim: int) -> int:
        return dim * (dim - 1) // 2 if name == "corr" and not self.one_correlation else 1

    def flatten(self, name: str, value: Any, dim: int) -> np.ndarray:
        if name == "df" or np.ndim(value) == 0:
            return np.repeat(super().flatten(name, value, dim), self.size(name, dim))
        matrix = as_real_array(value, "corr")
        if matrix.shape != (dim, dim) or not np.allclose(
            [matrix - matrix.T, (matrix - 1) * np.eye(dim)], 0, atol=1e-10
        ):
            raise ValueError(f"corr must be a number, or a symmetric {dim} x {dim} matrix with ones on the diagonal")
        entries = matrix[np.triu_indices(dim, 1)]
        if self.one_correlation and np.ptp(entries) > 0:
            raise ValueError(f"{self.name} has one correlation; use {self.base_name.split('-')[0]} for a full matrix")
        return entries[: self.size(name, dim)]

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        return float(values[0]) if len(values) == 1 else correlation_matrices(values[None], dim)[0]

    def declared_range(self, name: str) -> Interval:
        return Interval(-1, 1) if name == "corr" else Interval(0, np.inf)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        spans = {"corr": Interval(-1 / (dim - 1) if self.one_correlation else -1, 1), "df": DF_SEARCH}
        return {name: spans[name] for name in self.parameters}

    def check(self, theta: np.ndarray, dim: int) -> None:
        if self.student and not 0 < theta[-1] < np.inf:
            raise ValueError(f"df = {theta[-1]:g} is outside (0, inf); for infinite df use the gaussian family")
        if np.isnan(cholesky_or_nan(self.model(theta[None], dim).corr)).any():
            raise ValueError(
                f"corr is not positive definite in dimension {dim}; one common correlation must lie in "
                f"{Interval(-1 / (dim - 1), 1)}"
            )

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> EllipticalModel:
        df = None
        if self.student:
            theta, df = theta[:, :-1], theta[:, -1:]
            df = df[0, 0] if np.all(df == df[0, 0]) else df
        return EllipticalModel(correlation_matrices(theta, dim), df)

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        """Every pair gets the same correlation."""
        self.require_one_free(measure, len(self.parameters) - len(self.held) if "corr" not in self.held else 0)
        theta = np.tile(self.held_vector(dim), (len(targets), 1))
        if self.student and measure == "rho":
            from ...copulas.inversion import invert_measure

            pairs, reached = invert_measure(self, measure, targets, 2)
            corr = pairs[:, 0]
        else:
            corr = np.sin(np.pi / 2 * targets) if measure == "tau" else 2 * np.sin(np.pi / 6 * targets)
            reached = targets
        theta[:, : self.size("corr", dim)] = np.clip(corr, -1 + 1e-15, 1 - 1e-15)[:, None]
        return theta, reached


def correlation_matrices(entries: np.ndarray, dim: int) -> np.ndarray:
    matrices = np.ones((len(entries), dim, dim))
    rows, columns = np.triu_indices(dim, 1)
    matrices[:, rows, columns] = matrices[:, columns, rows] = entries
    return matrices

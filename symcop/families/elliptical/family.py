"""The Gaussian and t families."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from ...catalogue.ranges import Interval
from ...copulas.derivatives import Derivatives
from ...copulas.expression import Expression
from ...copulas.family import Family
from ...copulas.inversion import invert_measure
from ...runtime.cube import as_real_array
from .derivatives import elliptical_derivatives
from .expression import EllipticalExpression
from .laws import correlation_matrices
from .model import EllipticalModel

DF_SEARCH = Interval(1.0, 500.0, True, True)
"""Where a fit looks for df. A copula may be made with any that is positive."""

MATRIX_TOLERANCE = 1e-10
"""How far a matrix that a user gives may be from symmetric, and its diagonal from 1."""

EIGENVALUE_ROUNDING = 1e-14
"""An eigenvalue below this times the dimension may be a rounded 0. For two columns there is no rounding."""

SINGULAR_FROM = -1e-9
"""A matrix that is refused is called singular if its least eigenvalue is above this."""

LARGEST_CORRELATION = 1 - 1e-15
"""A tau or rho of 1 is given this correlation, since the range of corr is open."""


def _is_correlation_like(matrix: np.ndarray) -> bool:
    """Whether it is symmetric, with ones on the diagonal."""
    faults = [matrix - matrix.T, (matrix - 1) * np.eye(len(matrix))]
    return np.allclose(faults, 0, atol=MATRIX_TOLERANCE)


def _correlation_of(measure: str, values: np.ndarray) -> np.ndarray:
    """The correlation that gives Kendall's tau in either family, or Spearman's rho in the Gaussian."""
    if measure == "tau":
        return np.sin(np.pi / 2 * values)
    return 2 * np.sin(np.pi / 6 * values)


class EllipticalFamily(Family):
    def __init__(self, student: bool, exchangeable: bool):
        self.student = student
        self.one_correlation = exchangeable
        self._law_name = "t" if student else "gaussian"
        self.base_name = f"{self._law_name}-exchangeable" if exchangeable else self._law_name
        self.parameters = ("corr", "df") if student else ("corr",)
        self.is_locally_constant = not student

    def description(self) -> str:
        inverse = "T⁻¹" if self.student else "Φ⁻¹"
        law = "t law with df degrees of freedom and" if self.student else "normal law with"
        text = f"C(u) = F({inverse}(u₁), {inverse}(u₂), …), where F is the joint {law} correlations corr"
        return f"{text}, all equal" if self.one_correlation else text

    def structure(self) -> dict[str, Any]:
        return {"kind": "built-in", "name": self.base_name}

    def size(self, name: str, dim: int) -> int:
        return dim * (dim - 1) // 2 if name == "corr" and not self.one_correlation else 1

    def flatten(self, name: str, value: Any, dim: int) -> np.ndarray:
        if name == "df" or np.ndim(value) == 0:
            return np.repeat(super().flatten(name, value, dim), self.size(name, dim))
        matrix = as_real_array(value, "corr")
        if matrix.shape != (dim, dim) or not _is_correlation_like(matrix):
            raise ValueError(f"corr must be a number, or a symmetric {dim} x {dim} matrix with ones on the diagonal")
        entries = matrix[np.triu_indices(dim, 1)]
        if self.one_correlation and np.ptp(entries) > 0:
            raise ValueError(f"{self.name} has one correlation; use {self._law_name} for a full matrix")
        return entries[: self.size(name, dim)]

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        return float(values[0]) if len(values) == 1 else correlation_matrices(values[None], dim)[0]

    def declared_range(self, name: str) -> Interval:
        return Interval(-1, 1) if name == "corr" else Interval(0, np.inf)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        spans = {"corr": Interval(-1 / (dim - 1) if self.one_correlation else -1, 1), "df": DF_SEARCH}
        return {name: spans[name] for name in self.parameters}

    def least_eigenvalue(self, theta: np.ndarray, dim: int) -> float:
        """The least eigenvalue of the correlation matrix, or -1 if an entry is not finite."""
        entries = theta[: self.size("corr", dim)]
        if not np.isfinite(entries).all():
            return -1.0
        if len(entries) == 1:
            return float(min(1 - entries[0], 1 + (dim - 1) * entries[0]))
        (matrix,) = correlation_matrices(entries[None], dim)
        return float(np.linalg.eigvalsh(matrix)[0])

    def check(self, theta: np.ndarray, dim: int) -> None:
        """Raise unless df is positive and the matrix is positive definite."""
        if self.student and not 0 < theta[-1] < np.inf:
            raise ValueError(f"df = {theta[-1]:g} is outside (0, inf); for infinite df use the gaussian family")
        entries = theta[: self.size("corr", dim)]
        least = self.least_eigenvalue(theta, dim)
        rounding = EIGENVALUE_ROUNDING * dim if dim > 2 else 0
        if least > rounding:
            return
        if np.ptp(entries) > 0:
            singular = "singular, so " if least > SINGULAR_FROM else ""
            raise ValueError(
                f"the matrix corr is {singular}not positive definite (its least "
                f"eigenvalue is {least:.3g}); drop a column that the others determine, "
                "or move the correlations towards 0"
            )
        raise ValueError(
            f"corr is singular or not positive definite in dimension {dim}; one common correlation must lie in "
            f"{Interval(-1 / (dim - 1), 1)}"
        )

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> EllipticalModel:
        if not self.student:
            return EllipticalModel(correlation_matrices(theta, dim), None)
        df = theta[:, -1:]
        if np.all(df == df[0, 0]):
            df = df[0, 0]  # the replicates can then share one table of quantiles
        return EllipticalModel(correlation_matrices(theta[:, :-1], dim), df)

    def expression(self, dim: int) -> Expression | None:
        """None if df is held below 1, where the polynomials of traced_laws.py do not reach."""
        least_df = cast(float, self.held.get("df", DF_SEARCH.low))
        if not least_df >= DF_SEARCH.low:
            return None
        return EllipticalExpression(self.student, dim, one_correlation=self.size("corr", dim) == 1)

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        corr = self.model(theta[None], len(u)).corr[0]
        df = float(theta[-1]) if self.student else None
        shared = self.size("corr", len(u)) == 1
        return elliptical_derivatives(corr, shared=shared, df=df, u=u, flips=flips, order=order)

    def invert(self, measure: str, targets: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray]:
        """Every pair gets the same correlation."""
        # These measures say nothing of df alone, so with corr held there is nothing to solve for.
        free = 0 if "corr" in self.held else len(self.parameters) - len(self.held)
        self.require_one_free(measure, free)
        theta = np.tile(self.held_vector(dim), (len(targets), 1))
        if self.student and measure == "rho":
            pairs, reached = invert_measure(self, measure, targets, 2)
            corr = pairs[:, 0]
        else:
            corr = _correlation_of(measure, targets)
            reached = targets
        theta[:, : self.size("corr", dim)] = np.clip(corr, -LARGEST_CORRELATION, LARGEST_CORRELATION)[:, None]
        return theta, reached

"""`FitResult`: a fitted copula with its estimates, their errors and its printed summary."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from ..copulas.abilities import HasOutline, HasTable, has
from ..copulas.distribution import format_params
from ..copulas.family import Copula, Family
from ..copulas.labels import are_names
from ..support.frames import DataFrame, data_frame
from ..support.text import PrintsAsText, paragraphs, printable
from .notes import METHODS_IN_WORDS

MOST_PRINTED_ERRORS = 16
"""A model with more parameters prints no standard errors, which would then be slow to compute."""


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(PrintsAsText):
    """A fitted copula, with its estimates and their standard errors. From ``fit(x, "gumbel")``.

    Attributes:
        copula: The fitted copula.
        method: The method of estimation, or "known" where the parameters were given.
        n: The number of rows, or the sum of their weights if those are counts.
        columns: The names of the columns.
        loglik: The log-likelihood, which is NaN for a family with a singular part. With tied or censored values in
            more than two columns, it is a sum over the pairs of columns, divided by d - 1.
        converged: Whether the search found a proper maximum.
        at_bound: Whether the estimate lies on the edge of the parameters' range.
        n_omitted: The number of rows that were dropped for missing values.
        margins: "ranks" if the data were ranked, and "uniform" if they were taken as they came.
        notes: Sentences about anything unusual in the fit.
        degenerate: Whether the likelihood rests on a few rows, and has no proper maximum. Such a fit wins no ranking.
        ties: How equal values were taken: "average" or "intervals".
        reading: The keywords of `read_data` that gave the data, if they came from a file.
    """

    copula: Copula
    method: str
    n: int
    columns: tuple[str, ...]
    loglik: float
    converged: bool
    at_bound: bool
    n_omitted: int
    margins: str
    notes: tuple[str, ...]
    _errors: Callable[[], np.ndarray] = field(kw_only=True)
    degenerate: bool = False
    ties: str = "average"
    reading: Mapping[str, object] | None = None
    _penalty: float | None = field(default=None, kw_only=True)
    _warnings: Callable[[], tuple[str, ...]] = field(default=tuple, kw_only=True)

    def __post_init__(self) -> None:
        names = self.columns if are_names(self.columns) else None
        object.__setattr__(self, "copula", self.copula.with_columns(names))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences about anything in the data that makes a copula fit doubtful, such as a trend."""
        return self._warnings()

    @property
    def penalty(self) -> float:
        """The number of parameters that AIC and BIC charge. It is `n_params`, unless `loglik` is a sum over pairs."""
        return self.n_params if self._penalty is None else self._penalty

    @property
    def _unrotated(self) -> Family:
        base, _ = self.family.unrotated(self.copula.dim)
        return base

    def to_frame(self) -> DataFrame:
        """One row for each parameter, or entry of a matrix, with its estimate and error; for a vine, each pair."""
        if has(base := self._unrotated, HasTable):
            return base.table(self.copula.theta, self.columns)
        errors = self.stderr
        rows = []
        for name, value in self.params.items():
            if isinstance(value, np.ndarray):
                for i, j in zip(*np.triu_indices(len(value), 1)):
                    rows.append((f"{name}[{self.columns[i]}, {self.columns[j]}]", value[i, j], errors[name][i, j]))
            else:
                rows.append((name, value, errors[name]))
        return data_frame(["parameter", "estimate", "stderr"], rows)

    @cached_property
    def family(self) -> Family:
        """The family. One whose structure names its columns, as a vine's does, can fit a frame in any order of them."""
        family = self.copula.family
        has_structure = (family.own_dim or 0) > 2
        holds_a_matrix = any(np.ndim(value) > 0 for value in family.held.values())
        return family.with_columns(self.copula.columns) if has_structure or holds_a_matrix else family

    @property
    def params(self) -> Mapping[str, Any]:
        """The estimates by name. Each is a float, except for a correlation matrix, which is an array."""
        # Only the name tells which. With a union here, every typed caller would have to narrow `params["theta"]`.
        return self.copula.params

    @cached_property
    def _error_vector(self) -> np.ndarray:
        return self._errors()

    @property
    def stderr(self) -> Mapping[str, Any]:
        """The standard errors, laid out as `params`. They are 0 for a held parameter, and NaN on a bound.

        They are computed when first read.
        """
        errors = {}
        for name, error in self.family.named(self._error_vector, self.copula.dim).items():
            is_matrix = np.ndim(error) > 0  # which comes with a unit diagonal
            errors[name] = error - np.eye(len(error)) if is_matrix else error
        return MappingProxyType(errors)

    @cached_property
    def n_params(self) -> int:
        """The number of parameters that were estimated."""
        if self.method == "known":
            return 0
        is_free = np.isnan(self.family.held_vector(self.copula.dim))
        return int(is_free.sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of parameters, less twice the log-likelihood. Lower is better."""
        return 2 * self.penalty - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion, which charges more for a parameter than `aic`. Lower is better."""
        return float(np.log(self.n)) * self.penalty - 2 * self.loglik

    def _parameter_line(self, name: str, value: float | np.ndarray) -> str:
        line = format_params({name: value}).replace("=", " = ", 1)
        is_estimated = self.n_params > 0 and name not in self.family.held
        if not is_estimated or np.ndim(value) > 0 or len(self.copula.theta) > MOST_PRINTED_ERRORS:
            return line
        error = self.stderr[name]
        return f"{line} (standard error {error:.3g})" if np.isfinite(error) else line

    @property
    def outline(self) -> list[str]:
        """The parameters as lines of text: for a nested copula its tree, and for a vine its pairs."""
        if has(base := self._unrotated, HasOutline):
            return base.outline(self.copula.theta, self._error_vector, self.columns)
        return [self._parameter_line(name, value) for name, value in self.params.items()]

    def __repr__(self) -> str:
        data = f"{self.n:,} rows of {len(self.columns)} columns"
        if self.method == "known":
            heading = f"{self.family.name} with known parameters, {data}"
        else:
            heading = f"{self.family.name} fitted to {data} by {METHODS_IN_WORDS.get(self.method, self.method)}"
        parameters = [f"  {printable(line)}" for line in self.outline]  # not wrapped, which would break a tree
        below = []
        if not np.isnan(self.loglik):
            below.append(f"  log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}, BIC {self.bic:.3f}")
        below += [f"  Note: {note}" for note in self.notes]
        below += [f"  Warning: {warning}" for warning in self.warnings]
        return "\n".join(filter(None, [paragraphs([heading]), *parameters, paragraphs(below)]))

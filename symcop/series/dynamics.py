"""What every model of moving dependence offers."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy.special import logit

from ..copulas.family import Copula, Family
from ..copulas.parametrisation import Structure
from ..models.margins import Margin

Pair = tuple[int, int]
Draws = Iterator[tuple[np.ndarray, np.ndarray]]
"""Rows of a path that share a copula, with draws of their residuals as (column, draw)."""

CELLS = 2**14
"""Of a table of quantiles. Between neighbours a logit of 5 changes by 0.004."""
DRAW_TRIES = 20


def pairs_of(dim: int) -> list[Pair]:
    return list(itertools.combinations(range(dim), 2))


class QuantileTable:
    """From draws on some unbounded scale to residuals. A backtest needs millions, and a margin's own way is slow."""

    def __init__(self, margins: Sequence[Margin], to_logits: Callable[[np.ndarray], np.ndarray] = np.asarray):
        middles = (np.arange(CELLS) + 0.5) * (2 / CELLS) - 1
        with np.errstate(all="ignore"):
            logits = np.clip(to_logits(middles / (1 - np.abs(middles))), -40, 40)
        self._tables = [margin.at_logits(logits) for margin in margins]

    def __call__(self, draws: np.ndarray) -> np.ndarray:
        cells = ((draws / (1 + np.abs(draws)) + 1) * (CELLS / 2)).astype(np.intp)
        return np.array([table.take(own, mode="clip") for table, own in zip(self._tables, cells)])

    def of_copula(self, copula: Copula, size: int, seed: int) -> np.ndarray:
        return self(np.clip(logit(copula.sample(size, seed).T), -40, 40))


@dataclass(frozen=True, eq=False)
class Estimates:
    """A dynamic model's own parameters. Their covariance takes many passes over the rows, and waits to be read."""

    values: np.ndarray
    loglik: float
    converged: bool
    _covariance: Callable[[], np.ndarray] = field(repr=False)

    @cached_property
    def covariance(self) -> np.ndarray:
        """A parameter on a bound has no variance."""
        return self._covariance()

    @property
    def errors(self) -> np.ndarray:
        variances = np.diag(self.covariance)
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    def to_dict(self) -> Structure:
        return {name: getattr(self, name) for name in ("values", "loglik", "converged", "covariance")}

    @classmethod
    def from_dict(cls, saved: Structure) -> Estimates:
        covariance = partial(np.array, saved["covariance"], dtype=float)
        return cls(np.array(saved["values"], dtype=float), float(saved["loglik"]), saved["converged"], covariance)


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):
    """A copula whose parameters follow the rows before. A path has a row of the family's parameters for each."""

    family: Family
    dim: int
    estimates: Estimates

    @property
    @abstractmethod
    def title(self) -> str:
        """As in "DCC dynamics"."""

    @property
    @abstractmethod
    def params(self) -> dict[str, float]: ...

    @property
    @abstractmethod
    def stderr(self) -> dict[str, float]: ...

    @property
    @abstractmethod
    def n_params(self) -> int: ...

    @abstractmethod
    def path(self, u: np.ndarray) -> np.ndarray:
        """For each row of `u` and for the row after the last, from the rows before it."""

    @abstractmethod
    def taus(self, path: np.ndarray, pairs: Sequence[Pair]) -> np.ndarray:
        """By row, the mean of Kendall's tau over these pairs."""

    @abstractmethod
    def draws(self, path: np.ndarray, margins: Sequence[Margin], size: int, seed: int) -> Draws:
        """Those of a row depend on nothing but that row's parameters and the seed."""

    @abstractmethod
    def admits(self, values: np.ndarray) -> bool:
        """Whether these could be its own parameters."""

    @abstractmethod
    def to_dict(self) -> Structure:
        """All but its family and dimension."""

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.estimates.loglik

    def copula(self, theta: np.ndarray) -> Copula:
        return Copula(self.family, theta, self.dim)

    def perturbed(self, rng: np.random.Generator) -> Self:
        """With parameters drawn from their errors; or as it is, if those are too wide to give a valid model."""
        estimates = self.estimates
        covariance = np.nan_to_num(estimates.covariance)
        for values in rng.multivariate_normal(estimates.values, covariance, DRAW_TRIES, check_valid="ignore"):
            if self.admits(values):
                return replace(self, estimates=replace(estimates, values=values))
        return self

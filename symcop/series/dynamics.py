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
from ..copulas.model import Model
from ..copulas.parametrisation import Structure
from ..models.margins import Margin

PairOfPositions = tuple[int, int]
Draws = Iterator[tuple[np.ndarray, np.ndarray]]
"""Each item has the numbers of some rows that share a copula, and draws of their residuals as (column, draw)."""

CELLS = 2**14
"""The size of a table of quantiles. At a logit of 5, neighbouring cells then differ by 0.004 in the logit."""
FARTHEST_LOGIT = 40
"""Logits are clipped here, at a chance of 4e-18, so that a probability that rounded to 0 or 1 stays finite."""
DRAW_TRIES = 20
"""Parameters drawn from their errors may give an invalid model, so up to this many draws are tried."""


def pairs_of(dim: int) -> list[PairOfPositions]:
    return list(itertools.combinations(range(dim), 2))


def mean_tau(model: Model, pairs: Sequence[PairOfPositions]) -> np.ndarray:
    """Kendall's tau at each of the model's parameter values, averaged over these pairs of columns."""
    if model.dim == 2:
        return model.tau()
    return np.mean([model.select(pair).tau() for pair in pairs], axis=0)


class QuantileTable:
    """Turns draws into residuals by looking them up. A backtest needs millions, and a margin's own quantile is slow.

    A draw x may be any real number, and `to_logits` gives the logit of its probability. The cells are evenly spaced
    in x / (1 + |x|), which lies in (-1, 1).
    """

    def __init__(self, margins: Sequence[Margin], to_logits: Callable[[np.ndarray], np.ndarray] = np.asarray):
        middles = (np.arange(CELLS) + 0.5) * (2 / CELLS) - 1
        draws_at_middles = middles / (1 - np.abs(middles))
        with np.errstate(all="ignore"):
            logits = np.clip(to_logits(draws_at_middles), -FARTHEST_LOGIT, FARTHEST_LOGIT)
        self._tables = [margin.at_logits(logits) for margin in margins]

    def __call__(self, draws: np.ndarray) -> np.ndarray:
        """The draws and the result are both (column, draw)."""
        cells = ((draws / (1 + np.abs(draws)) + 1) * (CELLS / 2)).astype(np.intp)
        return np.array([table.take(column, mode="clip") for table, column in zip(self._tables, cells)])

    def of_copula(self, copula: Copula, size: int, seed: int) -> np.ndarray:
        """`size` draws of the residuals under this copula. The table must have the default `to_logits`."""
        logits = logit(copula.sample(size, seed).T)
        return self(np.clip(logits, -FARTHEST_LOGIT, FARTHEST_LOGIT))


@dataclass(frozen=True, eq=False)
class Estimates:
    """A moving copula's own parameters. Their covariance is costly, so it is found when it is first read."""

    values: np.ndarray
    loglik: float
    converged: bool
    find_covariance: Callable[[], np.ndarray] = field(repr=False)

    @cached_property
    def covariance(self) -> np.ndarray:
        """The row and column of a parameter that counts as fixed are 0; see `Maximum.covariance`."""
        return self.find_covariance()

    @property
    def errors(self) -> np.ndarray:
        """The standard errors, with NaN for a parameter that has no variance."""
        variances = np.diag(self.covariance)
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    def to_dict(self) -> Structure:
        return {name: getattr(self, name) for name in ("values", "loglik", "converged", "covariance")}

    @classmethod
    def from_dict(cls, saved: Structure) -> Estimates:
        return cls(
            values=np.array(saved["values"], dtype=float),
            loglik=float(saved["loglik"]),
            converged=saved["converged"],
            find_covariance=partial(np.array, saved["covariance"], dtype=float),
        )


@dataclass(frozen=True, eq=False)
class Dynamics(ABC):
    """A copula whose parameters follow the rows before.

    Its *path* is an array with the family's parameters at each row of the data, as (row, parameter).
    """

    family: Family
    dim: int
    estimates: Estimates

    @property
    @abstractmethod
    def title(self) -> str:
        """Its name in a sentence, such as "DCC dynamics"."""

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
        """The parameters at each row of `u` and at the row after the last, each from the rows before it."""

    @abstractmethod
    def taus(self, path: np.ndarray, pairs: Sequence[PairOfPositions]) -> np.ndarray:
        """For each row of a path, the mean of Kendall's tau over these pairs of columns."""

    @abstractmethod
    def draws(self, path: np.ndarray, margins: Sequence[Margin], size: int, seed: int) -> Draws:
        """`size` draws of the residuals for each row of a path. They depend on that row and the seed alone."""

    @abstractmethod
    def admits(self, values: np.ndarray) -> bool:
        """Whether these values, in place of its estimates, would make a valid model."""

    @abstractmethod
    def to_dict(self) -> Structure:
        """What must be saved beside the family and the dimension."""

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.estimates.loglik

    def copula(self, theta: np.ndarray) -> Copula:
        return Copula(self.family, theta, self.dim)

    def perturbed(self, rng: np.random.Generator) -> Self:
        """A copy with parameters drawn from their errors; or itself, if those are too wide to give a valid model."""
        estimates = self.estimates
        covariance = np.nan_to_num(estimates.covariance)
        for values in rng.multivariate_normal(estimates.values, covariance, DRAW_TRIES, check_valid="ignore"):
            if self.admits(values):
                return replace(self, estimates=replace(estimates, values=values))
        return self

"""Dynamic conditional correlation (Engle 2002) for the Gaussian and t copulas, and its asymmetric form.

With z the row's normal or t scores and n = min(z, 0), the matrix Q moves as

    Q <- (1 - alpha - beta) mean(zz') + alpha zz' + beta Q + gamma (nn' - mean(nn')),

and the correlations are Q scaled to a unit diagonal. That is linear in Q, so a linear filter runs it for all entries.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..copulas.family import Family
from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..estimation.fitting import FitResult
from ..families.elliptical.family import DF_SEARCH, EllipticalFamily
from ..families.elliptical.laws import correlation_matrices, distribution, log_generator, quantile, value_scores
from ..models.margins import Margin
from ..support.checks import NotApplicable
from ..support.seeds import generator
from .dynamics import Draws, Dynamics, Estimates, Pair, QuantileTable, pairs_of
from .search import DECAYS, LONGEST_MEMORY, Objective, climbed

DCC_KINDS = {
    "dcc": "DCC dynamics",
    "adcc": "asymmetric DCC dynamics",
    "adcc-cov": "asymmetric DCC dynamics about the covariance of the falls",
}
"""The last puts the covariance of n in place of mean(nn'), and so gives the estimates published for R's tsmarch.
Its Q then drifts above its target, and in simulations the estimate of gamma is about half the truth."""

HELD_AT_ONCE = 2**20
"""Entries of the matrices of a stretch of rows."""
MOST_REACTION = 0.45
"""Of alpha and of gamma, which together then leave room for beta. Estimates are seldom a tenth."""
REACTION_UNIT = 0.1
DF_STEP = 1e-6
"""Relative. The quantiles change with df, so the score in it is a difference."""
START_SHARE = 0.3
"""A search starts with this share of 1 - beta in alpha."""


class _Parameters(NamedTuple):
    alpha: float
    beta: float
    gamma: float
    df: float | None


class _Targets(NamedTuple):
    """The means of zz' and of nn'."""

    both: np.ndarray
    falls: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, kind: str) -> _Targets:
        falls = np.minimum(z, 0)
        if kind == "adcc-cov":
            falls = falls - falls.mean(0)
        return cls(z.T @ z / len(z), falls.T @ falls / len(z))

    @property
    def weight_of_falls(self) -> float:
        """Q stays positive definite as long as alpha + beta + this times gamma is under 1."""
        return float(np.linalg.eigvals(np.linalg.solve(self.both, self.falls)).real.max())


class _Memory:
    """For each row, the sum of the terms of the rows before it, each decayed by beta. It is fed in stretches."""

    def __init__(self, beta: float, dim: int):
        self._denominator = np.array([1.0, -beta])
        self._state = np.zeros((1, dim, dim))

    def __call__(self, terms: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        sums, self._state = lfilter([0.0, 1.0], self._denominator, terms, axis=0, zi=self._state)
        return sums


def _products(z: np.ndarray) -> np.ndarray:
    return z[:, :, None] * z[:, None]


class _Stretch(NamedTuple):
    z: np.ndarray
    q: np.ndarray
    slopes: list[np.ndarray]
    """Of Q in alpha, beta and any gamma, if they were asked for."""


def _stretches(
    z: np.ndarray, targets: _Targets, given: _Parameters, kind: str, derived: bool = False
) -> Iterator[_Stretch]:
    dim = z.shape[1]
    of_both, of_falls, of_moves = (_Memory(given.beta, dim) for _ in range(3))
    length = max(1, HELD_AT_ONCE // dim**2)
    for first in range(0, len(z), length):
        own = z[first : first + length]
        slopes = [of_both(_products(own) - targets.both)]
        moves = given.alpha * slopes[0]
        if kind != "dcc":
            slopes.append(of_falls(_products(np.minimum(own, 0)) - targets.falls))
            moves += given.gamma * slopes[1]
        if derived:
            slopes.insert(1, of_moves(moves))
        yield _Stretch(own, targets.both + moves, slopes if derived else [])


def _logs_and_scores(stretch: _Stretch, df: float | None) -> np.ndarray:
    """By row, the log-density and then its derivative along each of the stretch's slopes."""
    z, q = stretch.z, stretch.q
    dim = z.shape[1]
    variances = np.einsum("nii->ni", q)
    scaled = z * np.sqrt(variances)
    log_determinant = 2 * np.log(np.einsum("nii->ni", np.linalg.cholesky(q))).sum(1) - np.log(variances).sum(1)
    inverse = np.linalg.inv(q)
    solved = np.einsum("nij,nj->ni", inverse, scaled)
    form = np.einsum("ni,ni->n", solved, scaled)
    logs = log_generator(form, dim, df) - np.sum(log_generator(z * z, 1, df), axis=1) - log_determinant / 2
    if not stretch.slopes:
        return logs[:, None]
    weights = np.ones((len(z), 1)) if df is None else (df + dim) / (df + form[:, None])
    twice_slope = weights[:, :, None] * _products(solved) - inverse
    twice_slope[:, range(dim), range(dim)] += (1 - weights * solved * scaled) / variances
    return np.column_stack([logs, *(np.einsum("nij,nij->n", twice_slope, slope) / 2 for slope in stretch.slopes)])


def _names(family: Family, kind: str) -> list[str]:
    names = ["alpha", "beta", "gamma"] if kind != "dcc" else ["alpha", "beta"]
    return [*names, "df"] if "df" in family.parameters and "df" not in family.held else names


def _unpacked(values: np.ndarray, family: Family, kind: str) -> _Parameters:
    named = {"gamma": 0.0, "df": family.held.get("df"), **dict(zip(_names(family, kind), values.tolist()))}
    return _Parameters(**named)  # type: ignore[arg-type]


class _Likelihood(Objective):
    """The coordinates are alpha, -log(1 - beta / room) where room is what alpha and gamma leave, gamma, and log df."""

    def __init__(self, sample: Sample, family: Family, kind: str):
        self._points = sample.batch.points
        self._family = family
        self._kind = kind
        self._names = _names(family, kind)
        self._weight_of_falls = _Targets.of(self.scores_at(None), kind).weight_of_falls
        most = MOST_REACTION / REACTION_UNIT
        ends = {"alpha": (0, most), "beta": (0, LONGEST_MEMORY), "gamma": (0, most)}
        ends["df"] = (np.log(DF_SEARCH.low), np.log(DF_SEARCH.high))
        self.lower, self.upper = np.array([ends[name] for name in self._names], dtype=float).T

    def scores_at(self, df: float | None) -> np.ndarray:
        return np.ascontiguousarray(self._points.spread(value_scores(self._points, df))[:, 0].T)

    def parameters(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = REACTION_UNIT * z
        slopes = REACTION_UNIT * np.eye(len(z))
        takes = np.array([{"alpha": 1.0, "gamma": self._weight_of_falls}.get(name, 0.0) for name in self._names])
        room = 1 - takes @ values
        share = -np.expm1(-z[1])
        values[1] = room * share
        slopes[1] = -share * REACTION_UNIT * takes
        slopes[1, 1] = room * (1 - share)
        if "df" in self._names:
            values[-1] = slopes[-1, -1] = np.exp(z[-1])
        return values, slopes

    def by_row(self, given: _Parameters, derived: bool) -> np.ndarray:
        z = self.scores_at(given.df)
        stretches = _stretches(z, _Targets.of(z, self._kind), given, self._kind, derived)
        return np.concatenate([_logs_and_scores(stretch, given.df) for stretch in stretches])

    def with_scores(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        given = _unpacked(values, self._family, self._kind)
        try:
            found = self.by_row(given, derived=True)
            if "df" in self._names:
                step = DF_STEP * values[-1]
                moved = self.by_row(given._replace(df=values[-1] + step), derived=False)
                found = np.column_stack([found, (moved[:, 0] - found[:, 0]) / step])
        except np.linalg.LinAlgError:
            return -np.inf, np.zeros((1, len(values)))
        return float(found[:, 0].sum()), found[:, 1:]

    def start(self, df: float | None) -> np.ndarray:
        """The best of a few memories. In many columns each row says more, and the best alpha is smaller."""
        share = START_SHARE / np.sqrt(self._points.shape[0] - 1)
        trials = [_Parameters(share * (1 - decay), decay, 0.0, df) for decay in DECAYS]
        best = max(trials, key=lambda given: self.by_row(given, derived=False).sum())
        memory = -np.log1p(-best.beta / (1 - best.alpha))
        named = {"alpha": best.alpha / REACTION_UNIT, "beta": memory, "gamma": 0.0, "df": np.log(df or 1)}
        return np.array([named[name] for name in self._names])


@dataclass(frozen=True, eq=False)
class Dcc(Dynamics):
    """`targets` are those of the rows that it was fitted to."""

    kind: str
    targets: _Targets

    @property
    def title(self) -> str:
        return DCC_KINDS[self.kind]

    @property
    def _given(self) -> _Parameters:
        return _unpacked(self.estimates.values, self.family, self.kind)

    @property
    def params(self) -> dict[str, float]:
        named = self._given._asdict()
        return {name: named[name] for name in (*_names(self.family, self.kind), *self.family.held)}

    @property
    def stderr(self) -> dict[str, float]:
        errors = dict(zip(_names(self.family, self.kind), self.estimates.errors.tolist()))
        return errors | dict.fromkeys(self.family.held, 0.0)

    @property
    def n_params(self) -> int:
        return len(self.estimates.values) + len(pairs_of(self.dim))

    def admits(self, values: np.ndarray) -> bool:
        given = _unpacked(values, self.family, self.kind)
        persistence = given.alpha + given.beta + self.targets.weight_of_falls * given.gamma
        return bool(values.min() >= 0 and persistence < 1 and (given.df or 1) >= DF_SEARCH.low)

    def perturbed(self, rng: np.random.Generator) -> Dcc:
        """With its df as it is, since the targets are on the scale of that df's scores."""
        drawn = super().perturbed(rng)
        if drawn is not self and "df" in _names(self.family, self.kind):
            drawn.estimates.values[-1] = self.estimates.values[-1]
        return drawn

    def path(self, u: np.ndarray) -> np.ndarray:
        given = self._given
        z = np.vstack([quantile(u, given.df), np.zeros(self.dim)])
        first, second = np.triu_indices(self.dim, 1)
        parts = []
        for stretch in _stretches(z, self.targets, given, self.kind):
            deviations = np.sqrt(np.einsum("nii->ni", stretch.q))
            parts.append(stretch.q[:, first, second] / (deviations[:, first] * deviations[:, second]))
        correlations = np.concatenate(parts)
        return correlations if given.df is None else np.column_stack([correlations, np.full(len(z), given.df)])

    def taus(self, path: np.ndarray, pairs: Sequence[Pair]) -> np.ndarray:
        places = {pair: place for place, pair in enumerate(pairs_of(self.dim))}
        return np.arcsin(path[:, [places[pair] for pair in pairs]]).mean(1) * (2 / np.pi)

    def draws(self, path: np.ndarray, margins: Sequence[Margin], size: int, seed: int) -> Draws:
        df, rng = self._given.df, generator(seed)
        spherical = rng.standard_normal((self.dim, size))
        if df is not None:
            spherical *= np.sqrt(df / rng.chisquare(df, size))
        table = QuantileTable(margins, lambda x: np.log(distribution(x, df)) - np.log(distribution(-x, df)))
        count = len(pairs_of(self.dim))
        for row, theta in enumerate(path):
            factor = np.linalg.cholesky(correlation_matrices(theta[None, :count], self.dim)[0])
            yield np.array([row]), table(factor @ spherical)

    def to_dict(self) -> Structure:
        return {"estimates": self.estimates.to_dict(), "targets": self.targets._asdict()}

    @classmethod
    def from_dict(cls, saved: Structure, family: Family, dim: int, kind: str) -> Dcc:
        targets = _Targets(**{name: np.array(matrix, dtype=float) for name, matrix in saved["targets"].items()})
        return cls(family, dim, Estimates.from_dict(saved["estimates"]), kind, targets)


def check_dcc(family: Family, dim: int) -> None:
    has_matrix = isinstance(family, EllipticalFamily) and (dim == 2 or not family.one_correlation)
    if not has_matrix or "corr" in family.held:
        raise NotApplicable(
            f"DCC moves the correlations of gaussian or t, and {family.name} has no such matrix to move; "
            'use one of those two, or the dynamics "gas"'
        )


def fit_dcc(sample: Sample, constant: FitResult, kind: str) -> Dcc:
    family = constant.family
    if sample.n <= 2 * sample.dim:
        raise ValueError(f"DCC on {sample.dim} columns needs far more than {sample.n} rows; take fewer columns")
    likelihood = _Likelihood(sample, family, kind)
    found = climbed(likelihood, likelihood.start(constant.params.get("df")))
    given = _unpacked(found.values, family, kind)
    # Where nothing moves, the rows say nothing of how long a move would last.
    unknown = np.zeros(len(found.z), dtype=bool)
    unknown[1] = given.alpha == given.gamma == 0
    values = np.where(unknown, 0.0, found.values)
    loglik = float(likelihood.by_row(given, derived=False).sum())
    estimates = Estimates(values, loglik, found.converged, partial(found.covariance, unknown))
    return Dcc(family, sample.dim, estimates, kind, _Targets.of(likelihood.scores_at(given.df), kind))

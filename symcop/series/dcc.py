"""The Gaussian or t copula with moving correlations (DCC): its likelihood, its fit, and the fitted model.

`dcc_recursion` has the rule by which the correlations move. Here *quantiles* are the normal or t quantiles of the
rows' ranks, *scores* are derivatives of each row's log-density, and z is a point in the search's coordinates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..copulas.family import Family
from ..copulas.parametrisation import Structure
from ..data.sample import Sample
from ..estimation.result import FitResult
from ..families.elliptical.family import DF_SEARCH, EllipticalFamily
from ..families.elliptical.laws import correlation_matrices, distribution, quantile, value_scores
from ..models.margins import Margin
from ..support.checks import NotApplicable
from ..support.seeds import generator
from .dcc_recursion import Parameters, Targets, diagonals, logs_and_scores, stretches
from .dynamics import Draws, Dynamics, Estimates, PairOfPositions, QuantileTable, pairs_of
from .search import LONGEST_MEMORY, REACTION_UNIT, START_DECAYS, Objective, find_maximum

DCC_KINDS = {
    "dcc": "DCC dynamics",
    "adcc": "asymmetric DCC dynamics",
    "adcc-cov": "asymmetric DCC dynamics about the covariance of the falls",
}
"""The last kind puts the covariance of the falls in place of their mean product, and so gives the estimates
published for R's tsmarch. Its Q then drifts above its target, and in simulations the estimate of gamma is about half
the truth."""

MOST_ALPHA_OR_GAMMA = 0.45
"""With alpha and gamma both at this limit, there is still room for beta. Estimates seldom reach a tenth of this."""
DF_STEP = 1e-6
"""The quantiles change with df, so the derivative in df is a difference, with this relative step."""
START_SHARE = 0.3
"""A search in two columns starts with alpha at this share of 1 - beta."""
BETA_POSITION = 1
"""Beta's position among the estimated parameters."""


def _estimated_names(family: Family, kind: str) -> list[str]:
    names = ["alpha", "beta"]
    if kind != "dcc":
        names.append("gamma")
    if "df" in family.parameters and "df" not in family.held:
        names.append("df")
    return names


def _all_parameters(values: np.ndarray, family: Family, kind: str) -> Parameters:
    """The estimated `values`, and the parameters that this model holds fixed."""
    named = dict(zip(_estimated_names(family, kind), values.tolist()))
    return Parameters(
        alpha=named["alpha"],
        beta=named["beta"],
        gamma=named.get("gamma", 0.0),
        df=named.get("df", family.held.get("df")),
    )


class _Likelihood(Objective):
    """The search's coordinates are alpha and gamma in `REACTION_UNIT`, -log(1 - beta / room), and log df.

    The room is the most that beta can be beside that alpha and gamma. So every point of the box is a valid model.
    """

    def __init__(self, sample: Sample, family: Family, kind: str):
        self._points = sample.batch.points
        self._family = family
        self._kind = kind
        self._names = _estimated_names(family, kind)
        weight_of_falls = Targets.of(self.quantiles_at(None), kind).weight_of_falls
        room_taken = {"alpha": 1.0, "gamma": weight_of_falls}
        self._room_taken = np.array([room_taken.get(name, 0.0) for name in self._names])
        bounds = {
            "alpha": (0, MOST_ALPHA_OR_GAMMA / REACTION_UNIT),
            "beta": (0, LONGEST_MEMORY),
            "gamma": (0, MOST_ALPHA_OR_GAMMA / REACTION_UNIT),
            "df": (np.log(DF_SEARCH.low), np.log(DF_SEARCH.high)),
        }
        self.lower, self.upper = np.array([bounds[name] for name in self._names], dtype=float).T

    def quantiles_at(self, df: float | None) -> np.ndarray:
        """The normal or t quantiles of the rows' ranks, as (row, column)."""
        quantiles = self._points.spread(value_scores(self._points, df))
        return np.ascontiguousarray(quantiles[:, 0].T)

    def parameters(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = REACTION_UNIT * z
        slopes = REACTION_UNIT * np.eye(len(z))
        room = 1 - self._room_taken @ values
        share_of_room = -np.expm1(-z[BETA_POSITION])
        values[BETA_POSITION] = room * share_of_room
        slopes[BETA_POSITION] = -share_of_room * REACTION_UNIT * self._room_taken
        slopes[BETA_POSITION, BETA_POSITION] = room * (1 - share_of_room)
        if "df" in self._names:
            df = np.exp(z[-1])
            values[-1] = df
            slopes[-1, -1] = df
        return values, slopes

    def _by_row(self, given: Parameters, *, with_slopes: bool) -> np.ndarray:
        """For each row, its log-density and then any scores, as `logs_and_scores` gives them."""
        quantiles = self.quantiles_at(given.df)
        targets = Targets.of(quantiles, self._kind)
        parts = stretches(quantiles, targets, given, self._kind, with_slopes=with_slopes)
        return np.concatenate([logs_and_scores(part, given.df) for part in parts])

    def log_densities(self, given: Parameters) -> np.ndarray:
        return self._by_row(given, with_slopes=False)[:, 0]

    def with_scores(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        given = _all_parameters(values, self._family, self._kind)
        try:
            by_row = self._by_row(given, with_slopes=True)
            logs = by_row[:, 0]
            scores = by_row[:, 1:]
            if "df" in self._names:
                step = DF_STEP * values[-1]
                moved_logs = self.log_densities(given._replace(df=values[-1] + step))
                scores = np.column_stack([scores, (moved_logs - logs) / step])
        except np.linalg.LinAlgError:  # some row's Q is not positive definite
            return -np.inf, np.zeros((1, len(values)))
        return float(logs.sum()), scores

    def start(self, df: float | None) -> np.ndarray:
        """The coordinates of the best of a few trials, each with another beta."""
        dim = self._points.shape[0]
        # In many columns each row says more, and the best alpha is smaller.
        share = START_SHARE / np.sqrt(dim - 1)
        trials = [Parameters(alpha=share * (1 - beta), beta=beta, gamma=0.0, df=df) for beta in START_DECAYS]
        best = max(trials, key=lambda given: self.log_densities(given).sum())
        coordinates = {
            "alpha": best.alpha / REACTION_UNIT,
            "beta": -np.log1p(-best.beta / (1 - best.alpha)),
            "gamma": 0.0,
        }
        if df is not None:
            coordinates["df"] = np.log(df)
        return np.array([coordinates[name] for name in self._names])


@dataclass(frozen=True, eq=False)
class Dcc(Dynamics):
    """A fitted DCC model. `kind` is a key of `DCC_KINDS`, and `targets` come from the rows that it was fitted to."""

    kind: str
    targets: Targets

    @property
    def title(self) -> str:
        return DCC_KINDS[self.kind]

    @property
    def _names(self) -> list[str]:
        return _estimated_names(self.family, self.kind)

    @property
    def _given(self) -> Parameters:
        return _all_parameters(self.estimates.values, self.family, self.kind)

    @property
    def params(self) -> dict[str, float]:
        named = self._given._asdict()
        return {name: named[name] for name in (*self._names, *self.family.held)}

    @property
    def stderr(self) -> dict[str, float]:
        errors = dict(zip(self._names, self.estimates.errors.tolist()))
        return errors | dict.fromkeys(self.family.held, 0.0)

    @property
    def n_params(self) -> int:
        """The target correlation of each pair counts too."""
        return len(self.estimates.values) + len(pairs_of(self.dim))

    def admits(self, values: np.ndarray) -> bool:
        given = _all_parameters(values, self.family, self.kind)
        persistence = given.alpha + given.beta + self.targets.weight_of_falls * given.gamma
        has_valid_df = given.df is None or given.df >= DF_SEARCH.low
        return bool(values.min() >= 0 and persistence < 1 and has_valid_df)

    def perturbed(self, rng: np.random.Generator) -> Dcc:
        """The df is not drawn, since the targets are on the scale of the estimated df's quantiles."""
        drawn = super().perturbed(rng)
        if drawn is not self and "df" in self._names:
            drawn.estimates.values[-1] = self.estimates.values[-1]
        return drawn

    def path(self, u: np.ndarray) -> np.ndarray:
        given = self._given
        # A row's Q depends on earlier rows alone, so any quantiles will do for the row after the last.
        quantiles = np.vstack([quantile(u, given.df), np.zeros(self.dim)])
        first, second = np.triu_indices(self.dim, 1)
        parts = []
        for stretch in stretches(quantiles, self.targets, given, self.kind):
            deviations = np.sqrt(diagonals(stretch.q))
            parts.append(stretch.q[:, first, second] / (deviations[:, first] * deviations[:, second]))
        correlations = np.concatenate(parts)
        if given.df is None:
            return correlations
        return np.column_stack([correlations, np.full(len(quantiles), given.df)])

    def taus(self, path: np.ndarray, pairs: Sequence[PairOfPositions]) -> np.ndarray:
        positions = {pair: position for position, pair in enumerate(pairs_of(self.dim))}
        correlations = path[:, [positions[pair] for pair in pairs]]
        return np.arcsin(correlations).mean(1) * (2 / np.pi)

    def draws(self, path: np.ndarray, margins: Sequence[Margin], size: int, seed: int) -> Draws:
        """All rows share one set of uncorrelated draws, to which each gives its own correlations."""
        df = self._given.df
        rng = generator(seed)
        uncorrelated = rng.standard_normal((self.dim, size))
        if df is not None:
            uncorrelated *= np.sqrt(df / rng.chisquare(df, size))

        def logit_of_cdf(x: np.ndarray) -> np.ndarray:
            return np.log(distribution(x, df)) - np.log(distribution(-x, df))

        to_residuals = QuantileTable(margins, logit_of_cdf)
        pair_count = len(pairs_of(self.dim))
        for row, theta in enumerate(path):
            matrix = correlation_matrices(theta[None, :pair_count], self.dim)[0]
            correlated = np.linalg.cholesky(matrix) @ uncorrelated
            yield np.array([row]), to_residuals(correlated)

    def to_dict(self) -> Structure:
        return {"estimates": self.estimates.to_dict(), "targets": self.targets._asdict()}

    @classmethod
    def from_dict(cls, saved: Structure, family: Family, dim: int, kind: str) -> Dcc:
        matrices = {name: np.array(matrix, dtype=float) for name, matrix in saved["targets"].items()}
        return cls(family, dim, Estimates.from_dict(saved["estimates"]), kind, Targets(**matrices))


def check_dcc(family: Family, dim: int) -> None:
    """Refuses a family that has no free correlation for each pair of columns."""
    has_matrix = isinstance(family, EllipticalFamily) and (dim == 2 or not family.one_correlation)
    if not has_matrix or "corr" in family.held:
        raise NotApplicable(
            f"DCC moves the correlations of gaussian or t, and {family.name} has no such matrix to move; "
            'use one of those two, or dynamics="gas" (--dynamics gas)'
        )


def fit_dcc(sample: Sample, constant: FitResult, kind: str) -> Dcc:
    """`constant` is the fit of the same family in which nothing moves. It gives the first guess of df."""
    family = constant.family
    if sample.n <= 2 * sample.dim:
        raise ValueError(f"DCC on {sample.dim} columns needs far more than {sample.n} rows; take fewer columns")
    likelihood = _Likelihood(sample, family, kind)
    maximum = find_maximum(likelihood, likelihood.start(constant.params.get("df")))
    given = _all_parameters(maximum.values, family, kind)
    # Where nothing moves, the rows say nothing of beta, which is how long a move would last.
    is_unknown = np.zeros(len(maximum.z), dtype=bool)
    is_unknown[BETA_POSITION] = given.alpha == given.gamma == 0
    estimates = Estimates(
        values=np.where(is_unknown, 0.0, maximum.values),
        loglik=float(likelihood.log_densities(given).sum()),
        converged=maximum.converged,
        find_covariance=partial(maximum.covariance, is_unknown),
    )
    targets = Targets.of(likelihood.quantiles_at(given.df), kind)
    return Dcc(family, sample.dim, estimates, kind, targets)

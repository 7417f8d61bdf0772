"""The methods of a copula, as users call them.

Each checks its arguments, deals with NaN and the edges of the cube, and hands the other points to the `Model` in
blocks. The functions at the end give the layers above that model directly.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from ..runtime.basics import MAX_DIM
from ..runtime.checked.verdict import Validity
from ..runtime.cube import (
    Values,
    as_real_array,
    cdf_edges,
    conditional_edges,
    density_edges,
    in_blocks,
    nearest_edges,
)
from ..support.checks import NotApplicable, positive, whole_number
from ..support.seeds import Seed, generator
from . import derivatives
from .abilities import Ability, HasKendall, HasOnePoint, HasPrecision, HasTTransform, HasValidity, LimitsDraws, has
from .chances import Chances
from .conditioning import Given
from .labels import ByColumn, Labelled, by_position, in_order
from .level_curves import IntegratedKendall
from .model import Model
from .pace import check_pace, is_nearly_perfect
from .parametrisation import Parametrisation
from .precise import Precise
from .scenarios import sample_given
from .simulated import MOST_REFERENCE, SimulatedKendall, formula_holds, simulated_local_correlation

MOST_LISTED = 8
"""More parameters would not fit on a line, and are only counted."""

MOST_DIGITS = 1000
"""The limit of `precise`. The time that mpmath takes grows faster than the digits."""

KENDALL_SEED = 0
"""A simulated Kendall distribution always has this seed, so that it repeats."""

USUAL_SIMULATION = 10**5
"""The draws by which a simulation is judged, if its size is not known beforehand."""

STAND_IN_T = 1e-3
"""A generator is evaluated here in place of 0, inf and NaN. It is small, since a generator may end at a finite t."""


class TailDependence(NamedTuple):
    """The lower and upper coefficients of tail dependence, from ``copula.tail_dependence()``."""

    lower: Any
    upper: Any


def _format_value(value: Any, digits: int) -> str:
    if np.ndim(value) == 0:
        return f"{value:.{digits}g}"
    size = len(value)
    correlations = value[np.triu_indices(size, 1)]
    return f"<{size}x{size}, mean {correlations.mean():.3g}>"


def format_params(params: Mapping[str, Any], digits: int = 7) -> str:
    """The parameters in one line. A matrix shows its size and its mean correlation."""
    if len(params) > MOST_LISTED:
        return f"{len(params)} parameters"
    return ", ".join(f"{name}={_format_value(value, digits)}" for name, value in params.items())


class Distribution:
    """The part of `Copula` that computes, and makes no other copula or family. `Copula` explains the shapes."""

    family: Parametrisation
    dim: int
    """The number of columns."""
    theta: np.ndarray
    """All the parameters in one flat array. `params` has them by name."""
    columns: tuple[str, ...] | None = None
    """The names of the columns that it was fitted to, or None. Frames, series and dicts are put in their order."""

    def with_columns(self, columns: Sequence[str] | None) -> Self:
        """The same copula with a name for each of its columns, or with no names if `columns` is None."""
        names = None if columns is None else tuple(map(str, columns))
        if names is not None and len(names) != self.dim:
            raise ValueError(f"the copula has dimension {self.dim}; give that many names, not {len(names)}")
        named = object.__new__(type(self))
        named.__dict__.update(self.__dict__, columns=names)
        return named

    def _points(self, u: Labelled) -> np.ndarray:
        return in_order(u, self.columns, self.dim, "u")

    def __repr__(self) -> str:
        params = format_params(self.params)
        arguments = f"{params}, dim={self.dim}" if params else f"dim={self.dim}"
        return f"{self.family.base_name}({arguments})"

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters by name, in a read-only dict. Each is a number or a correlation matrix."""
        return MappingProxyType(self.family.named(self.theta, self.dim))

    @cached_property
    def _model(self) -> Model:
        return self.family.model(self.theta[None], self.dim)

    def _model_with(self, ability: Callable[..., Ability], limitation: str) -> Ability:
        """The model, if it has this ability. `limitation` tells the user which copulas do."""
        if not has(self._model, ability):
            raise NotApplicable(f"{limitation}, and {self.family.name} is not one")
        return self._model

    def _t_transforms(self) -> HasTTransform:
        return self._model_with(HasTTransform, "the T transform exists only for unrotated Archimedean copulas")

    def _pairs(self, u: Labelled, what: str) -> np.ndarray:
        if self.dim != 2:
            raise NotApplicable(f"{what} is defined for dim=2, not {self.dim}; take a pair with of_columns([0, 1])")
        return self._points(u)

    def cdf(self, u: Labelled) -> Values:
        """C(u), the probability that every variable is at or below its value in `u`.

        `u` has shape (..., dim), and the result (...). Coordinates below 0 count as 0, and those above 1 as 1.
        """
        u = self._points(u)
        model = self._model
        if u.ndim == 1 and has(model, HasOnePoint):
            value = model.one_point.cdf(u.tolist())
            if value is not None:
                return cast(Values, np.float64(value))
        return in_blocks(model.tails.cdf, u, cdf_edges)

    def cdf_error(self, u: Labelled) -> Values:
        """How far `cdf(u)` may be from the truth, in absolute terms, and in the same shape.

        Where the cdf is simulated, as for a Gaussian or t copula of many columns, this is five standard errors.
        """
        u = np.clip(self._points(u), 0, 1)
        is_zero = np.any(u == 0, axis=-1)
        is_one_margin = (u < 1).sum(-1) <= 1
        errors = in_blocks(self._model.tails.cdf_error, u, cdf_edges)
        return np.where(is_zero | is_one_margin, 0.0, errors)[()]

    def _chance(self, u: Labelled, kind: str) -> Values:
        logits = logit(self._points(u).clip(0, 1))
        return Chances(self._model).beyond(logits, kind)

    def sf(self, u: Labelled) -> Values:
        """The probability that every variable is above its value in `u`: ``sf([0.999, 0.999])``.

        `u` has shape (..., dim), and the result (...). It keeps its relative accuracy however small it is. It is not
        1 - cdf(u), which is the probability that any variable is above its value.
        """
        return self._chance(u, "and")

    def return_period(self, u: Labelled, kind: str = "kendall", interval: float = 1.0) -> Values:
        """The mean time between observations that are more extreme than `u`: ``return_period([0.99, 0.99], "and")``.

        `u` has shape (..., dim), and the result (...). `interval` is the mean time between observations, and gives
        the result its unit. `kind` says what counts as more extreme:

        - "and": every variable is above its value in `u`.
        - "or": at least one is.
        - "kendall": the cdf at the observation is above the cdf at `u`.
        """
        chance = self._chance(u, kind)
        with np.errstate(divide="ignore"):
            return positive(interval, "interval") / chance

    def logpdf(self, u: Labelled) -> Values:
        """The log of the density. `u` has shape (..., dim), and the result (...).

        It is -inf on the edges of the unit cube and outside it. It leaves out any `singular_mass`.
        """
        u = self._points(u)
        model = self._model
        if u.ndim == 1 and has(model, HasOnePoint):
            value = model.one_point.logpdf(u.tolist())
            if value is not None:
                return cast(Values, np.float64(value))
        return in_blocks(model.logpdf, u, density_edges)

    def score(self, u: Labelled) -> np.ndarray:
        """The derivatives of `logpdf` in the p parameters. `u` has shape (..., dim), and the result (..., p).

        They come in the order of `params`. A correlation matrix counts as its entries above the diagonal, row by row,
        and a held parameter has its place like any other. They are NaN where the density is 0.
        """
        return derivatives.of_log_density(self, self._points(u), order=1)

    def hessian(self, u: Labelled) -> np.ndarray:
        """The second derivatives of `logpdf` in the p parameters, ordered as in `score`, with shape (..., p, p)."""
        return derivatives.of_log_density(self, self._points(u), order=2)

    def pdf(self, u: Labelled) -> Values:
        """The density. `u` has shape (..., dim), and the result (...). Where it may overflow, use `logpdf`."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(u))

    def sample(self, n: int, rng: Seed = None, given: ByColumn | None = None) -> np.ndarray:
        """`n` random points of the unit cube, as an array of shape (n, dim). `rng` is a seed or a NumPy generator.

        `given` sets conditions on some columns, by name or position, and the other columns are drawn given those.
        A condition is one value, as in ``given={0: 0.95}``, or one value for each of the `n` rows, or an interval,
        as in ``given={0: (0, 0.1)}``.
        """
        n = whole_number(n, "n", 0)
        stream = generator(rng)
        by_column = {} if given is None else by_position(given, self.columns, self.dim, "given")
        conditions = Given.of(by_column, n) if by_column else None
        if n == 0:
            return np.empty((0, self.dim))
        if conditions is not None:
            check_inverting(self, n)
            return sample_given(self._model, n, stream, conditions)
        check_pace(self.params, lambda trial, size: self._model.sample(trial, (1, size)), n)
        return self._model.sample(stream, (1, n))[:, 0].T

    def rosenblatt(self, u: Labelled) -> np.ndarray:
        """Rosenblatt's transform, which turns draws of this copula into independent uniform values.

        The result has the shape of `u`, (..., dim). Its column j is the probability that variable j is at or below
        its value, given the values of the columns before it.
        """
        return in_blocks(self._model.rosenblatt, self._points(u), conditional_edges)

    def inverse_rosenblatt(self, z: Labelled) -> np.ndarray:
        """The inverse of `rosenblatt`: from independent uniform values `z`, (..., dim), to points of the copula."""
        model = self._model
        z = self._points(z)
        return in_blocks(lambda points: model.inverse_rosenblatt(points.u), z, conditional_edges)

    def t_transform(self, u: Labelled) -> np.ndarray:
        """Hering and Hofert's transform, which turns draws of an Archimedean copula into independent uniform values.

        The result has the shape of `u`, (..., dim). With S_j = phi(u_1) + ... + phi(u_j), its coordinate j is
        (S_j / S_(j+1))^j, and its last is `kendall_cdf` at C(u).
        """
        return in_blocks(self._t_transforms().t_transform, self._points(u), nearest_edges)

    def inverse_t_transform(self, z: Labelled) -> np.ndarray:
        """The inverse of `t_transform`: from independent uniform values `z`, (..., dim), to points of the copula."""
        model = self._t_transforms()
        return in_blocks(lambda points: model.inverse_t_transform(points.u), self._points(z), nearest_edges)

    @cached_property
    def _kendall(self) -> HasKendall:
        if has(self._model, HasKendall):
            return self._model
        if self.dim == 2 and not self._model.cdf_is_costly:
            return IntegratedKendall(self._model.tails)
        return SimulatedKendall(self._model, np.random.default_rng(KENDALL_SEED), (1, MOST_REFERENCE))

    def kendall_cdf(self, w: ArrayLike) -> Values:
        """Kendall's distribution function K(w): the probability that the cdf at a random draw is at most `w`.

        The result has the shape of `w`. It is exact for an Archimedean copula, and an integral for most others with
        two columns. Otherwise it is simulated, to about 0.005.
        """
        w = as_real_array(w, "w")
        inside = np.where((w <= 0) | (w >= 1), 0.5, w)  # any level will do for those, whose answers are set below
        found = in_blocks(self._kendall.kendall_cdf, inside[..., None], nearest_edges)
        if np.any(w == 0):
            found = np.where(w == 0, self._kendall.mass_at_zero(), found)
        found = np.where(w >= 1, 1.0, found)
        return np.where(w < 0, 0.0, found)[()]

    def kendall_ppf(self, p: ArrayLike) -> Values:
        """The level w at which `kendall_cdf` reaches the probability `p`. The result has the shape of `p`."""
        p = as_real_array(p, "p")
        found = in_blocks(self._kendall.kendall_ppf, p[..., None], nearest_edges)
        return np.where((p == 0) | (p == 1), p, found)[()]

    def c1(self, u: Labelled) -> Values:
        """The derivative of C in u_1, which is the probability of U_2 <= u_2 given U_1 = u_1.

        It is for two columns only. `u` has shape (..., 2), and the result (...).
        """
        return self.rosenblatt(self._pairs(u, "c1"))[..., 1][()]

    def c11(self, u: Labelled) -> Values:
        """The second derivative of C in u_1, for two columns only. `u` has shape (..., 2), and the result (...)."""
        return in_blocks(self._model.c11, self._pairs(u, "c11"), nearest_edges)

    def local_correlation(self, u: Labelled, bandwidth: float = 0.5, rng: Seed = 0) -> Values:
        """The correlation of the Gaussian law that best matches this copula of two columns near the point `u`.

        `u` has shape (..., 2), and the result (...). It is exact, for any margins, where u_1 = u_2 and the copula is
        exchangeable, and everywhere for the Gaussian copula. Elsewhere it is estimated from the normal scores of
        400,000 draws, and is NaN where too few of them fall. `bandwidth` is then the width of the neighbourhood in
        normal scores, and `rng` seeds the draws.
        """
        u = self._pairs(u, "local_correlation")
        result = np.full(u.shape[:-1], np.nan)
        is_off_the_square = np.any(np.isnan(u) | (u < 0) | (u > 1), axis=-1)
        by_formula = formula_holds(self.family, u) | is_off_the_square
        if by_formula.any():
            result[by_formula] = in_blocks(self._model.local_correlation, u[by_formula], nearest_edges)
        if not by_formula.all():
            result[~by_formula] = simulated_local_correlation(self._model, u[~by_formula], bandwidth, rng)
        return result[()]

    def log_psi_derivative(self, t: ArrayLike, k: int) -> Values:
        """The log of the absolute value of the k-th derivative of an Archimedean copula's generator psi, at `t`.

        The result has the shape of `t`. Each t must be positive, or may be 0 if `k` is 0.
        """
        model = self._model_with(HasTTransform, "a generator exists only for unrotated Archimedean copulas")
        t = as_real_array(t, "t")
        k = whole_number(k, "k", 0, MAX_DIM)
        if np.any(t < 0) or (k > 0 and np.any(t == 0)):
            raise ValueError("t must be positive (psi need not have derivatives at 0)")
        is_usual = (t > 0) & (t < np.inf)
        usual = np.where(is_usual, t, STAND_IN_T)
        never_empty = np.append(usual, STAND_IN_T)
        logs = model.log_psi_derivative(never_empty[None], k)[0, :-1]
        at_the_ends = np.where(t == 0, 0.0, -t)  # psi(0) is 1, all is 0 at infinity, and NaN stays NaN
        return np.where(is_usual, logs.reshape(t.shape), at_the_ends)[()]

    def _by_pair(self, measure: Callable[[Model], Any]) -> Values:
        """One number if all pairs have the same copula, else a matrix."""

        def of_pair(i: int, j: int) -> float:
            return float(np.ravel(measure(self._model.select([i, j])))[0])

        if self.family.pairs_are_alike(self.dim):
            return cast(Values, of_pair(0, 1))
        matrix = np.eye(self.dim)
        for i, j in itertools.combinations(range(self.dim), 2):
            matrix[i, j] = matrix[j, i] = of_pair(i, j)
        return matrix

    def tau(self) -> Values:
        """Kendall's tau: the probability that two draws are in the same order in both columns, less that they are not.

        It is one number if all pairs of columns have the same copula, and otherwise a matrix of shape (dim, dim).
        """
        return self._by_pair(lambda pair: pair.tau())

    def rho(self) -> Values:
        """Spearman's rho: the correlation between two columns of the copula's draws.

        It is one number if all pairs of columns have the same copula, and otherwise a matrix of shape (dim, dim).
        """
        return self._by_pair(lambda pair: pair.rho())

    def tail_dependence(self) -> TailDependence:
        """The probability that one variable is extreme given that another is, in the limit: `.lower` and `.upper`.

        The lower coefficient is the limit of C(u, u) / u as u goes to 0, and the upper is the same for 1 - U. Each is
        one number if all pairs of columns have the same copula, and otherwise a matrix of shape (dim, dim).
        """
        return TailDependence(
            lower=self._by_pair(lambda pair: pair.corner_dependence(False, False)),
            upper=self._by_pair(lambda pair: pair.corner_dependence(True, True)),
        )

    def validity(self) -> Validity:
        """How it is known that the formula gives a copula at these parameters.

        The result prints as a sentence. Its `.proved` is true after a proof, and false after a check on a grid.
        """
        model = self._model_with(HasValidity, "a validity check exists only for unrotated copulas from a formula")
        return model.validity()

    def precise(self, digits: int = 50) -> Precise:
        """This copula at higher precision: an object whose `cdf`, `pdf` and the like give mpmath numbers.

        They are correct to `digits` significant digits, at most 1000. It exists for unrotated copulas from a formula.
        """
        model = self._model_with(HasPrecision, "high precision exists only for unrotated copulas from a formula")
        precise = model.precise(whole_number(digits, "digits", 1, MOST_DIGITS))
        precise.columns = self.columns
        return precise


def model_of(copula: Distribution, relaxed: bool = False) -> Model:
    """The copula's model, for the layers above. A `relaxed` one is quicker, and right to about 1e-9."""
    if relaxed:
        return copula.family.model(copula.theta[None], copula.dim, relaxed=True)
    return copula._model


def model_to_simulate(copula: Distribution) -> Model:
    """The model to draw from. Near perfect dependence it is relaxed, or most draws would need mpmath."""
    return model_of(copula, relaxed=is_nearly_perfect(copula.params))


def check_inverting(copula: Distribution, count: int = USUAL_SIMULATION) -> None:
    """Refuse a copula for which `count` conditional quantiles, as a simulation takes, would be far too slow."""
    model = copula._model
    if has(model, LimitsDraws):
        model.check_draws()

    def simulate(rng: np.random.Generator, size: int) -> np.ndarray:
        return model.from_uniform(rng.random((copula.dim, 1, size)))

    check_pace(copula.params, simulate, count)

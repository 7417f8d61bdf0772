"""What a copula computes, from users' arrays to the model and back."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, Self, TypeVar, cast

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
from .abilities import HasKendall, HasOnePoint, HasPrecision, HasTTransform, HasValidity, LimitsDraws, has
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

Ability = TypeVar("Ability")


class TailDependence(NamedTuple):
    """The lower and upper coefficients of tail dependence, from ``copula.tail_dependence()``."""

    lower: Any
    upper: Any


def format_params(params: Mapping[str, Any], digits: int = 7) -> str:
    def show(value: Any) -> str:
        if np.ndim(value) == 0:
            return f"{value:.{digits}g}"
        return f"<{len(value)}x{len(value)}, mean {value[np.triu_indices(len(value), 1)].mean():.3g}>"

    if len(params) > 8:
        return f"{len(params)} parameters"
    return ", ".join(f"{name}={show(value)}" for name, value in params.items())


class Distribution:
    """Points `u` have shape (..., dim); NaN in gives NaN out."""

    family: Parametrisation
    dim: int
    theta: np.ndarray
    columns: tuple[str, ...] | None = None
    """The names of the columns that it was fitted to. Frames, series and dicts are put in their order."""

    def with_columns(self, columns: Sequence[str] | None) -> Self:
        """The same copula, for columns with these names."""
        names = None if columns is None else tuple(map(str, columns))
        if names is not None and len(names) != self.dim:
            raise ValueError(f"the copula has dimension {self.dim}; give that many names, not {len(names)}")
        named = object.__new__(type(self))
        named.__dict__.update(self.__dict__, columns=names)
        return named

    def _points(self, u: Labelled) -> np.ndarray:
        return in_order(u, self.columns, self.dim, "u")

    def __repr__(self) -> str:
        return f"{self.family.base_name}({', '.join(filter(None, [format_params(self.params), f'dim={self.dim}']))})"

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters by name."""
        return MappingProxyType(self.family.named(self.theta, self.dim))

    @cached_property
    def _model(self) -> Model:
        return self.family.model(self.theta[None], self.dim)

    def _able(self, ability: Callable[..., Ability], what: str) -> Ability:
        """The model, if it has this ability."""
        if not has(self._model, ability):
            raise NotApplicable(f"{what}, and {self.family.name} is not one")
        return self._model

    def _t_transforms(self) -> HasTTransform:
        return self._able(HasTTransform, "the T transform exists only for unrotated Archimedean copulas")

    def _pairs(self, u: Labelled, what: str) -> np.ndarray:
        if self.dim != 2:
            raise NotApplicable(f"{what} is defined for dim=2, not {self.dim}; take a pair with of_columns([0, 1])")
        return self._points(u)

    def cdf(self, u: Labelled) -> Values:
        """C(u). Coordinates outside [0, 1] are clipped to it."""
        u = self._points(u)
        model = self._model
        if u.ndim == 1 and has(model, HasOnePoint) and (value := model.one_point.cdf(u.tolist())) is not None:
            return cast(Values, np.float64(value))
        return in_blocks(self._model.tails.cdf, u, cdf_edges)

    def cdf_error(self, u: Labelled) -> Values:
        """A bound on the absolute error of `cdf`; where that is simulated, five standard errors."""
        u = np.clip(self._points(u), 0, 1)
        trivial = np.any(u == 0, axis=-1) | ((u < 1).sum(-1) <= 1)
        return np.where(trivial, 0.0, in_blocks(self._model.tails.cdf_error, u, cdf_edges))[()]

    def _chance(self, u: Labelled, kind: str) -> Values:
        return Chances(self._model).beyond(logit(self._points(u).clip(0, 1)), kind)

    def sf(self, u: Labelled) -> Values:
        """P(every U_j > u_j), right in relative terms however small: ``sf([0.999, 0.999])``."""
        return self._chance(u, "and")

    def return_period(self, u: Labelled, kind: str = "kendall", interval: float = 1.0) -> Values:
        """The mean time between events beyond u, as in ``return_period([0.99, 0.99], "and")``.

        `kind` is "and" (all coordinates are above), "or" (any is), or "kendall" (C is above C(u)).
        `interval` is the mean time between observations.
        """
        chance = self._chance(u, kind)
        with np.errstate(divide="ignore"):
            return positive(interval, "interval") / chance

    def logpdf(self, u: Labelled) -> Values:
        """The log-density (of the continuous part), which is -inf off the open unit cube."""
        u = self._points(u)
        model = self._model
        if u.ndim == 1 and has(model, HasOnePoint) and (value := model.one_point.logpdf(u.tolist())) is not None:
            return cast(Values, np.float64(value))
        return in_blocks(self._model.logpdf, u, density_edges)

    def score(self, u: Labelled) -> np.ndarray:
        """The derivatives of `logpdf` in the parameters, in the order of `params`: shape (..., p).

        A correlation matrix counts as its entries above the diagonal, row by row, and a parameter that the family
        holds has its place like any other. NaN where there is no density.
        """
        return derivatives.score(self, self._points(u))

    def hessian(self, u: Labelled) -> np.ndarray:
        """The second derivatives of `logpdf` in the parameters, which are ordered as in `score`: shape (..., p, p)."""
        return derivatives.hessian(self, self._points(u))

    def pdf(self, u: Labelled) -> Values:
        """The density."""
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(u))

    def sample(self, n: int, rng: Seed = None, given: ByColumn | None = None) -> np.ndarray:
        """`n` draws, one a row. With ``given={0: 0.95}``, the others are drawn conditionally on those columns.

        A column of `given` takes one value, one for each row, or an interval such as ``(0, 0.1)``.
        """
        n = whole_number(n, "n", 0)
        stream = generator(rng)
        conditions = {} if given is None else by_position(given, self.columns, self.dim, "given")
        known = Given.of(conditions, n) if conditions else None
        if not n:
            return np.empty((0, self.dim))
        if known:
            check_inverting(self, n)
            return sample_given(self._model, n, stream, known)
        check_pace(self.params, lambda trial, size: self._model.sample(trial, (1, size)), n)
        return self._model.sample(stream, (1, n))[:, 0].T

    def rosenblatt(self, u: Labelled) -> np.ndarray:
        """Coordinate j is the distribution function of U_j given those before it."""
        return in_blocks(self._model.rosenblatt, self._points(u), conditional_edges)

    def inverse_rosenblatt(self, z: Labelled) -> np.ndarray:
        """Turns independent uniform values into points of this copula."""
        model = self._model
        z = self._points(z)
        return in_blocks(lambda p: model.inverse_rosenblatt(p.u), z, conditional_edges)

    def t_transform(self, u: Labelled) -> np.ndarray:
        """Hering and Hofert's transform: (S_j / S_(j+1))^j, and last K(C(u))."""
        return in_blocks(self._t_transforms().t_transform, self._points(u), nearest_edges)

    def inverse_t_transform(self, z: Labelled) -> np.ndarray:
        """Undoes `t_transform`."""
        model = self._t_transforms()
        return in_blocks(lambda p: model.inverse_t_transform(p.u), self._points(z), nearest_edges)

    @cached_property
    def _kendall(self) -> HasKendall:
        if has(self._model, HasKendall):
            return self._model
        if self.dim == 2 and not self._model.cdf_is_costly:
            return IntegratedKendall(self._model.tails)
        return SimulatedKendall(self._model, np.random.default_rng(0), (1, MOST_REFERENCE))

    def kendall_cdf(self, w: ArrayLike) -> Values:
        """K(w) = P(C(U) <= w). Exact if Archimedean, by quadrature at d=2, and else simulated to 0.005."""
        w = as_real_array(w, "w")
        inside = np.where((w <= 0) | (w >= 1), 0.5, w)  # any level will do for those, whose answers are set below
        inner = in_blocks(self._kendall.kendall_cdf, inside[..., None], nearest_edges)
        if np.any(w == 0):
            inner = np.where(w == 0, self._kendall.mass_at_zero(), inner)
        return np.where(w < 0, 0.0, np.where(w >= 1, 1.0, inner))[()]

    def kendall_ppf(self, p: ArrayLike) -> Values:
        """The inverse of `kendall_cdf`."""
        p = as_real_array(p, "p")
        inner = in_blocks(self._kendall.kendall_ppf, p[..., None], nearest_edges)
        return np.where((p == 0) | (p == 1), p, inner)[()]

    def c1(self, u: Labelled) -> Values:
        """dC/du_1, the distribution function of U_2 given U_1."""
        return self.rosenblatt(self._pairs(u, "c1"))[..., 1][()]

    def c11(self, u: Labelled) -> Values:
        """The second derivative of C in u_1."""
        return in_blocks(self._model.c11, self._pairs(u, "c11"), nearest_edges)

    def local_correlation(self, u: Labelled, bandwidth: float = 0.5, rng: Seed = 0) -> Values:
        """The local Gaussian correlation at u = (F_1(x_1), F_2(x_2)).

        Exact, for any margins, where u_1 = u_2 and the copula is exchangeable, and everywhere for the
        Gaussian. Elsewhere it is estimated on normal scores from 400,000 draws, with `bandwidth`, and
        is NaN where too few of them fall.
        """
        u = self._pairs(u, "local_correlation")
        result = np.full(u.shape[:-1], np.nan)
        exact = formula_holds(self.family, u) | np.isnan(u).any(-1) | np.any((u < 0) | (u > 1), axis=-1)
        if exact.any():
            result[exact] = in_blocks(self._model.local_correlation, u[exact], nearest_edges)
        if not exact.all():
            result[~exact] = simulated_local_correlation(self._model, u[~exact], bandwidth, rng)
        return result[()]

    def log_psi_derivative(self, t: ArrayLike, k: int) -> Values:
        """log |psi^(k)(t)|, for t > 0."""
        model = self._able(HasTTransform, "a generator exists only for unrotated Archimedean copulas")
        t, k = as_real_array(t, "t"), whole_number(k, "k", 0, MAX_DIM)
        if np.any(t < 0) or (k > 0 and np.any(t == 0)):
            raise ValueError("t must be positive (psi need not have derivatives at 0)")
        usual = (t > 0) & (t < np.inf)
        logs = model.log_psi_derivative(np.append(np.where(usual, t, 1e-3), 1e-3)[None], k)[0, :-1]
        return np.where(usual, logs.reshape(t.shape), np.where(t == 0, 0.0, -t))[()]

    def _by_pair(self, measure: Callable[[Model], Any]) -> Values:
        """One number if all pairs have the same copula, else a matrix."""
        if self.family.pairs_are_alike(self.dim):
            return cast(Values, float(np.ravel(measure(self._model.select([0, 1])))[0]))
        matrix = np.eye(self.dim)
        for i, j in itertools.combinations(range(self.dim), 2):
            matrix[i, j] = matrix[j, i] = np.ravel(measure(self._model.select([i, j])))[0]
        return matrix

    def tau(self) -> Values:
        """Kendall's tau of a pair; a matrix where the pairs differ."""
        return self._by_pair(lambda pair: pair.tau())

    def rho(self) -> Values:
        """Spearman's rho, likewise."""
        return self._by_pair(lambda pair: pair.rho())

    def tail_dependence(self) -> TailDependence:
        """The limits of C(u, u) / u at 0, and the same for the survival copula."""
        return TailDependence(
            self._by_pair(lambda pair: pair.corner_dependence(False, False)),
            self._by_pair(lambda pair: pair.corner_dependence(True, True)),
        )

    def validity(self) -> Validity:
        """Whether this copula was proved valid or checked on a grid: `.proved`, and a sentence."""
        return self._able(HasValidity, "a validity check exists only for unrotated copulas from a formula").validity()

    def precise(self, digits: int = 50) -> Precise:
        """The same methods in mpmath numbers, correct to `digits`."""
        model = self._able(HasPrecision, "high precision exists only for unrotated copulas from a formula")
        precise = model.precise(whole_number(digits, "digits", 1, 1000))
        precise.columns = self.columns
        return precise


def model_of(copula: Distribution, relaxed: bool = False) -> Model:
    """The batched side of a copula, for the folders that build on it. A `relaxed` one is right to 1e-10 absolutely."""
    return copula.family.model(copula.theta[None], copula.dim, relaxed=True) if relaxed else copula._model


def batched_model(copula: Distribution) -> Model:
    """The copula's side that works on blocks of points, unchecked. It is for the layers above, and not for users."""
    return copula._model


def model_to_simulate(copula: Distribution) -> Model:
    """Near perfect dependence it settles for nine digits, since the tenth would send most draws to mpmath."""
    if is_nearly_perfect(copula.params):
        return copula.family.model(copula.theta[None], copula.dim, relaxed=True)
    return copula._model


def check_inverting(copula: Distribution, count: int = 10**5) -> None:
    """Refuse a copula for which `count` conditional quantiles, as a simulation takes, would be far too slow."""
    if has(copula._model, LimitsDraws):
        copula._model.check_draws()
    check_pace(copula.params, lambda rng, size: copula._model.from_uniform(rng.random((copula.dim, 1, size))), count)

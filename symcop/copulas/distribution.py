"""What a copula computes, from users' arrays to the model and back."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..runtime.basics import MAX_DIM
from ..runtime.cube import (
    EDGE,
    as_cube_array,
    as_real_array,
    cdf_edges,
    conditional_edges,
    density_edges,
    in_blocks,
    nearest_edges,
)
from ..runtime.points import Points
from ..runtime.validity import Validity
from ..support.checks import NotApplicable, probability, whole_number
from .abilities import HasKendall, HasPrecision, HasTTransform, HasValidity
from .model import Model
from .parametrisation import Parametrisation
from .precise import Precise
from .simulated import SimulatedKendall, formula_holds, simulated_local_correlation

Ability = TypeVar("Ability")


class TailDependence(NamedTuple):
    lower: Any
    upper: Any


def format_params(params: Mapping[str, Any], digits: int = 7) -> str:
    def show(value: Any) -> str:
        if np.ndim(value) == 0:
            return f"{value:.{digits}g}"
        return f"<{len(value)}x{len(value)}, mean {value[np.triu_indices(len(value), 1)].mean():.3g}>"

    return ", ".join(f"{name}={show(value)}" for name, value in params.items())


class Distribution:
    """Points `u` have shape (..., dim); NaN in gives NaN out."""

    family: Parametrisation
    dim: int
    theta: np.ndarray

    def __repr__(self) -> str:
        return f"{self.family.base_name}({', '.join(filter(None, [format_params(self.params), f'dim={self.dim}']))})"

    @property
    def params(self) -> Mapping[str, Any]:
        return MappingProxyType(self.family.named(self.theta, self.dim))

    @cached_property
    def _model(self) -> Model:
        return self.family.model(self.theta[None], self.dim)

    def _able(self, ability: Callable[..., Ability], what: str) -> Ability:
        """The model, if it has this ability."""
        if not isinstance(self._model, cast(type, ability)):
            raise NotApplicable(f"{what}, and {self.family.name} is not one")
        return cast(Ability, self._model)

    def _t_transforms(self) -> HasTTransform:
        return self._able(HasTTransform, "the T transform exists only for unrotated Archimedean copulas")

    def _pairs(self, u: ArrayLike, what: str) -> np.ndarray:
        if self.dim != 2:
            raise NotApplicable(f"{what} is defined for dim=2, not {self.dim}; take a pair with margin([0, 1])")
        return as_cube_array(u, 2)

    def cdf(self, u: ArrayLike) -> Any:
        """C(u). Coordinates outside [0, 1] are clipped to it."""
        return in_blocks(self._model.cdf, as_cube_array(u, self.dim), cdf_edges)

    def cdf_error(self, u: ArrayLike) -> Any:
        """A bound on the absolute error of `cdf`; for Gaussian and t above two dimensions, three standard errors."""
        return in_blocks(self._model.cdf_error, np.clip(as_cube_array(u, self.dim), 0, 1), nearest_edges)

    def logpdf(self, u: ArrayLike) -> Any:
        """The log-density (of the continuous part), which is -inf off the open unit cube."""
        return in_blocks(self._model.logpdf, as_cube_array(u, self.dim), density_edges)

    def pdf(self, u: ArrayLike) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(u))

    def sample(self, n: int, rng: Any = None, given: Mapping[int, float] | None = None) -> np.ndarray:
        """`n` draws, one a row. With ``given={0: 0.95}``, the others are drawn conditionally on those columns."""
        n, rng = whole_number(n, "n", 0), np.random.default_rng(rng)
        if given:
            return self._conditional_sample(n, rng, given)
        return self._model.sample(rng, (1, n))[:, 0].T if n else np.empty((0, self.dim))

    def _conditional_sample(self, n: int, rng: np.random.Generator, given: Mapping[int, float]) -> np.ndarray:
        known = [whole_number(column, "a column in given", 0, self.dim - 1) for column in given]
        values = np.array([probability(value, "a value in given") for value in given.values()])
        if len(known) > 1 and self._model.select(known).logpdf(Points(values[:, None, None]))[0, 0] == -np.inf:
            raise ValueError("the given values have density 0 under this copula; choose values in its support")
        order = known + [column for column in range(self.dim) if column not in known]
        model = self._model.select(order)
        z = np.maximum(rng.random((n, self.dim)), EDGE)
        leading = model.rosenblatt(Points(np.append(values, [0.5] * (self.dim - len(known)))[:, None, None]))
        z[:, : len(known)] = leading[: len(known), 0, 0]
        if np.any((z[:1, 1 : len(known)] > 1 - 1e-11) | (z[:1, 1 : len(known)] < 1e-290)):
            raise ValueError("the given values are too improbable together to condition on; move them closer")
        u = np.empty_like(z)
        u[:, order] = in_blocks(lambda points: model.inverse_rosenblatt(points.u), z, nearest_edges)
        u[:, known] = values
        return u

    def rosenblatt(self, u: ArrayLike) -> np.ndarray:
        """Coordinate j is the distribution function of U_j given those before it."""
        return in_blocks(self._model.rosenblatt, as_cube_array(u, self.dim), conditional_edges)

    def inverse_rosenblatt(self, z: ArrayLike) -> np.ndarray:
        return in_blocks(lambda p: self._model.inverse_rosenblatt(p.u), as_cube_array(z, self.dim), conditional_edges)

    def t_transform(self, u: ArrayLike) -> np.ndarray:
        """Hering and Hofert's transform: (S_j / S_(j+1))^j, and last K(C(u))."""
        return in_blocks(self._t_transforms().t_transform, as_cube_array(u, self.dim), nearest_edges)

    def inverse_t_transform(self, z: ArrayLike) -> np.ndarray:
        model = self._t_transforms()
        return in_blocks(lambda p: model.inverse_t_transform(p.u), as_cube_array(z, self.dim), nearest_edges)

    @cached_property
    def _kendall(self) -> HasKendall:
        if isinstance(self._model, HasKendall):
            return self._model
        return SimulatedKendall(self._model, np.random.default_rng(0), (1, 2**15))

    def kendall_cdf(self, w: ArrayLike) -> Any:
        """K(w) = P(C(U) <= w). Exact for Archimedean copulas; for others simulated, to about 0.005."""
        w = as_real_array(w, "w")
        inner = in_blocks(self._kendall.kendall_cdf, np.where((w <= 0) | (w >= 1), 0.5, w)[..., None], nearest_edges)
        if np.any(w == 0):
            inner = np.where(w == 0, self._kendall.mass_at_zero(), inner)
        return np.where(w < 0, 0.0, np.where(w >= 1, 1.0, inner))[()]

    def kendall_ppf(self, p: ArrayLike) -> Any:
        p = as_real_array(p, "p")
        inner = in_blocks(self._kendall.kendall_ppf, p[..., None], nearest_edges)
        return np.where((p == 0) | (p == 1), p, inner)[()]

    def c1(self, u: ArrayLike) -> Any:
        """dC/du_1, the distribution function of U_2 given U_1."""
        return self.rosenblatt(self._pairs(u, "c1"))[..., 1][()]

    def c11(self, u: ArrayLike) -> Any:
        """The second derivative of C in u_1."""
        return in_blocks(self._model.c11, self._pairs(u, "c11"), nearest_edges)

    def local_correlation(self, u: ArrayLike, bandwidth: float = 0.5, rng: Any = 0) -> Any:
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

    def log_psi_derivative(self, t: ArrayLike, k: int) -> Any:
        """log |psi^(k)(t)|, for t > 0."""
        model = self._able(HasTTransform, "a generator exists only for unrotated Archimedean copulas")
        t, k = as_real_array(t, "t"), whole_number(k, "k", 0, MAX_DIM)
        if np.any(t < 0) or (k > 0 and np.any(t == 0)):
            raise ValueError("t must be positive (psi need not have derivatives at 0)")
        usual = (t > 0) & (t < np.inf)
        logs = model.log_psi_derivative(np.append(np.where(usual, t, 1e-3), 1e-3)[None], k)[0, :-1]
        return np.where(usual, logs.reshape(t.shape), np.where(t == 0, 0.0, -t))[()]

    def _by_pair(self, measure: Callable[[Model], Any]) -> Any:
        """One number if all pairs have the same copula, else a matrix."""
        if all(np.ndim(value) == 0 for value in self.params.values()):
            return float(np.ravel(measure(self._model.select([0, 1])))[0])
        matrix = np.eye(self.dim)
        for i, j in itertools.combinations(range(self.dim), 2):
            matrix[i, j] = matrix[j, i] = np.ravel(measure(self._model.select([i, j])))[0]
        return matrix

    def tau(self) -> Any:
        """Kendall's tau of a pair; a matrix where the copula has a correlation matrix."""
        return self._by_pair(lambda pair: pair.tau())

    def rho(self) -> Any:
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
        return model.precise(whole_number(digits, "digits", 1, 1000))

"""The copula classes that a module from `symcop.generate` offers. They work where symcop is not installed."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps

import numpy as np
from numpy.typing import ArrayLike

from .basics import MAX_DIM, Kernel
from .bivariate.evaluator import SurfaceEvaluator
from .bivariate.surface import Surface
from .bivariate.validity import check_surface
from .checked.verdict import Validity
from .cube import (
    Values,
    as_cube_array,
    as_real_array,
    cdf_edges,
    conditional_edges,
    density_edges,
    in_blocks,
    nearest_edges,
)
from .generators.evaluator import Evaluator
from .generators.generator import Generator
from .parameter_names import ByName, by_declared_name, identifier
from .points import Points
from .range_ends import end_value, lies_between
from .sampling.inverses import invert_rosenblatt, invert_t_transform, kendall_quantile
from .sampling.sampler import Sampler
from .validity import check_validity

RangeEnds = Sequence[tuple[str, str, bool, bool]]
"""For each parameter: its low end, its high end, and whether each is closed. An end may be a formula."""


class _Standalone:
    """Points `u` have shape (..., dim). Results are within 1e-10; mpmath takes over where doubles would not be."""

    _evaluator: Evaluator | SurfaceEvaluator

    def __init__(self, kernel: Kernel, ranges: RangeEnds, params: Sequence[float], dim: int, max_dim: int):
        if not isinstance(dim, int | np.integer) or not 2 <= dim <= max_dim:
            raise ValueError(f"dim must be a whole number from 2 to {max_dim}, not {dim!r}")
        self.dim = int(dim)
        self.params = ByName(zip(kernel.PARAMETERS, map(float, params)))
        values = {identifier(name): value for name, value in self.params.items()}
        for (name, value), (low, high, low_closed, high_closed) in zip(self.params.items(), ranges):
            if not lies_between(value, end_value(low, values), end_value(high, values), low_closed, high_closed):
                raise ValueError(f"{name} = {value:g} is outside {kernel.DECLARATION['params'][name]}")

    def _require(self, validity: Validity) -> None:
        if not validity:
            raise ValueError(f"these parameters give no copula in dimension {self.dim}: {validity}")

    def _draws(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        raise NotImplementedError

    def _inverse(self, points: Points) -> np.ndarray:
        raise NotImplementedError

    def cdf(self, u: ArrayLike) -> Values:
        return in_blocks(self._evaluator.cdf, as_cube_array(u, self.dim), cdf_edges)

    def logpdf(self, u: ArrayLike) -> Values:
        return in_blocks(self._evaluator.logpdf, as_cube_array(u, self.dim), density_edges)

    def pdf(self, u: ArrayLike) -> Values:
        with np.errstate(over="ignore", under="ignore"):
            return np.exp(self.logpdf(u))

    def sample(self, n: int, rng: np.random.Generator | int | None = None) -> np.ndarray:
        if not n:
            return np.empty((0, self.dim))
        return self._draws(np.random.default_rng(rng), (1, n))[:, 0].T

    def rosenblatt(self, u: ArrayLike) -> np.ndarray:
        """The conditional distribution function of each coordinate, given those before it."""
        return in_blocks(self._evaluator.rosenblatt, as_cube_array(u, self.dim), conditional_edges)

    def inverse_rosenblatt(self, z: ArrayLike) -> np.ndarray:
        return in_blocks(self._inverse, as_cube_array(z, self.dim), conditional_edges)


def takes_greek_names(make_copula: Callable[..., _Standalone]) -> Callable[..., _Standalone]:
    """Lets the `copula` function of a generated module take each way to write a parameter's name, as θ for theta."""
    arguments = list(inspect.signature(make_copula).parameters)

    @wraps(make_copula)
    def with_any_names(*by_position: float, **by_name: float) -> _Standalone:
        return make_copula(*by_position, **by_declared_name(by_name, arguments))

    return with_any_names


class StandaloneBivariate(_Standalone):
    """A copula that is given by a formula for C(u, v)."""

    _evaluator: SurfaceEvaluator

    def __init__(self, kernel: Kernel, ranges: RangeEnds, params: Sequence[float], dim: int):
        super().__init__(kernel, ranges, params, dim, max_dim=2)
        surface = Surface(kernel, tuple(self.params.values()))
        self._require(check_surface(surface))
        self._evaluator = SurfaceEvaluator(surface)

    def _draws(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self._evaluator.sample(rng, shape)

    def _inverse(self, points: Points) -> np.ndarray:
        return self._evaluator.inverse_rosenblatt(points.u)

    def c1(self, u: ArrayLike) -> Values:
        """dC/du, which is the distribution function of V given U = u."""
        return self.rosenblatt(u)[..., 1][()]

    def c11(self, u: ArrayLike) -> Values:
        """The second derivative of C in u."""
        return in_blocks(self._evaluator.c11, as_cube_array(u, 2), nearest_edges)


class StandaloneCopula(_Standalone):
    """An Archimedean copula, C(u) = psi(phi(u_1) + ... + phi(u_d))."""

    _evaluator: Evaluator

    def __init__(self, kernel: Kernel, ranges: RangeEnds, params: Sequence[float], dim: int):
        super().__init__(kernel, ranges, params, dim, max_dim=MAX_DIM)
        generator = Generator(kernel, tuple(self.params.values()))
        self._require(check_validity(generator, self.dim))
        self._evaluator = Evaluator(generator)
        self._sampler = Sampler(generator, self.dim)

    def _draws(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self._sampler.sample(rng, shape)

    def _inverse(self, points: Points) -> np.ndarray:
        return invert_rosenblatt(self._evaluator, points.u)

    def _kendall(self, points: Points) -> np.ndarray:
        return self._evaluator.kendall(points, self.dim)

    def t_transform(self, u: ArrayLike) -> np.ndarray:
        """(S_j / S_(j+1))^j for j < d, where S_j = phi(u_1) + ... + phi(u_j), and last K(C(u)).

        Under the copula, these are independent and uniform.
        """

        def transform(points: Points) -> np.ndarray:
            return np.concatenate([self._evaluator.t_ratios(points), self._kendall(points)[None]])

        return in_blocks(transform, as_cube_array(u, self.dim), nearest_edges)

    def inverse_t_transform(self, z: ArrayLike) -> np.ndarray:
        def inverse(points: Points) -> np.ndarray:
            return invert_t_transform(self._evaluator, points.u)

        return in_blocks(inverse, as_cube_array(z, self.dim), nearest_edges)

    def kendall_cdf(self, w: ArrayLike) -> Values:
        """The Kendall distribution function K(w), which is the probability that C(U) <= w."""
        return in_blocks(self._kendall, as_real_array(w, "w")[..., None], nearest_edges)

    def kendall_ppf(self, p: ArrayLike) -> Values:
        """The inverse of `kendall_cdf`."""

        def quantile(points: Points) -> np.ndarray:
            return kendall_quantile(self._evaluator, points.u[0], self.dim)

        return in_blocks(quantile, as_real_array(p, "p")[..., None], nearest_edges)

    def log_psi_derivative(self, t: ArrayLike, k: int) -> Values:
        """log |psi^(k)(t)|."""
        t = as_real_array(t, "t")
        is_in_range = np.all((t > 0) & (t < np.inf))
        if not (is_in_range and 0 <= k <= MAX_DIM):
            raise ValueError(f"t must be positive and finite, and k from 0 to {MAX_DIM}")
        return self._evaluator.log_psi_derivative(t.reshape(1, -1), k).reshape(t.shape)[()]

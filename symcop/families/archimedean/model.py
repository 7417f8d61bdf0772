"""An Archimedean copula on blocks of points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from types import ModuleType
from typing import Self, cast

import numpy as np
from scipy.special import expit, ndtri, ndtri_exp

from ...copulas.expression import Expression
from ...copulas.model import Model, Route, checked_route
from ...copulas.traced import ROUGH_ERROR, TracedModel
from ...runtime.arithmetics.context import Mp
from ...runtime.arithmetics.linear import Linear
from ...runtime.checked.acceptance import RELAXED, STRICT, Care
from ...runtime.checked.checker import attempt_in
from ...runtime.checked.verdict import Validity
from ...runtime.generators.evaluator import Evaluator
from ...runtime.generators.formulas import alternating_cdfs
from ...runtime.generators.generator import Generator
from ...runtime.generators.one_point import OnePoint
from ...runtime.generators.precise import PreciseGenerator
from ...runtime.points import Points
from ...runtime.sampling import inverses
from ...runtime.sampling.sampler import Sampler
from ...runtime.validity import check_validity, has_mass_at_end, mass_at_kinks
from ..kernel_expression import parameter_rows, parameters_at
from .expression import generator_expression
from .precise import PreciseCopula
from .rho import accurate_rho, rho_by_fixed_rule
from .tail_coefficients import tail_coefficient
from .tails import ArchimedeanTails
from .tau import FINE_RULE, ROUGH_RULE, accurate_tau, tau_by_fixed_rule

FAR_TAIL = 1e-5
"""Where u_1 or C_1 is nearer than this to 0 or 1, a local correlation needs logarithms to keep its digits."""

NEAR_ONE_LOG = -1e-4
"""Above this log C_1, the difference 1 - C_1 has lost four digits, and is taken from mpmath."""

JUST_ABOVE_ZERO = 1e-40
"""The level at which the Kendall distribution is read for its mass at 0."""

CORNER_SIDE = 2.0**-40
"""The side of a small square at (0, 1). It is a power of 2, so that 1 minus it is exact."""

CORNER_DECIMALS = 6
"""The mass in that square over its side only approximates the limit, and is rounded to this many decimals."""


class ArchimedeanModel(TracedModel):
    """A `relaxed` model accepts the larger errors that suffice for test statistics."""

    evaluator: Evaluator

    def __init__(self, generator: Generator, dim: int, relaxed: bool, route: Route = checked_route):
        self.generator = generator
        self.dim = dim
        self._relaxed = relaxed
        self._route = route
        self.evaluator = Evaluator(generator, RELAXED if relaxed else STRICT)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.generator, self.dim, reused=self._relaxed)

    @cached_property
    def tails(self) -> ArchimedeanTails:
        return ArchimedeanTails(self.evaluator, self.cdf)

    @cached_property
    def one_point(self) -> OnePoint:
        return OnePoint(self.generator, self.dim)

    def _expression(self) -> Expression | None:
        return generator_expression(cast(ModuleType, self.generator.kernel))

    @cached_property
    def theta(self) -> np.ndarray:
        return parameter_rows(self.generator)

    def of_replicates(self, rows: np.ndarray) -> Self:
        generator = Generator(self.generator.kernel, parameters_at(self.generator, rows))
        return type(self)(generator, self.dim, self._relaxed)

    def precise_kernel(self) -> PreciseGenerator:
        return self.generator.precise_at()

    def _log_densities_in_numpy(self, points: Points, care: Care) -> np.ndarray:
        return self.evaluator.log_densities(points, care)

    def _cdf_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.cdf(points)

    def _rough_cdf_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.rough_cdf(points)

    def _rosenblatt_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.rosenblatt(points)

    def _inverse_in_numpy(self, z: np.ndarray) -> np.ndarray:
        return inverses.invert_rosenblatt(self.evaluator, z)

    def t_ratios(self, points: Points) -> np.ndarray:
        return self.evaluator.t_ratios(points)

    def log_psi_derivative(self, t: np.ndarray, order: int) -> np.ndarray:
        return self.evaluator.log_psi_derivative(t, order)

    def validity(self) -> Validity:
        return check_validity(self.generator, self.dim)

    def precise(self, digits: int) -> PreciseCopula:
        return PreciseCopula(self.generator.precise_at(), self.dim, digits)

    def t_transform(self, points: Points) -> np.ndarray:
        return np.concatenate([self.evaluator.t_ratios(points), self.kendall_cdf(points)[None]])

    def inverse_t_transform(self, z: np.ndarray) -> np.ndarray:
        return inverses.invert_t_transform(self.evaluator, z)

    def kendall_cdf(self, points: Points) -> np.ndarray:
        return self._route("kendall_cdf", partial(self.evaluator.kendall, dim=self.dim), points)

    def kendall_ppf(self, points: Points) -> np.ndarray:
        return inverses.kendall_quantile(self.evaluator, points.u[0], self.dim)

    def mass_at_zero(self) -> float:
        if not has_mass_at_end(self.generator, self.dim):
            return 0.0
        return self.kendall_cdf(Points(np.full((1, 1, 1), JUST_ABOVE_ZERO))).item()

    def singular_mass(self) -> float:
        return min(self.mass_at_zero() + mass_at_kinks(self.generator, self.dim), 1.0)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.sampler.sample(rng, shape)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.sampler.latent(rng, shape)

    def reference_sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.sampler.even_latent(rng, shape) if self.generator.is_strict else self.latent(rng, shape)

    def rotated_rough_cdf(self, points: Points, flips: tuple[bool, ...]) -> np.ndarray | None:
        """The cdf of a rotation, from the compiled core if it can run there.

        Otherwise ranks take a sum of cdfs with alternating signs, in plain NumPy. None means that neither way serves.
        """
        on_core = super().rotated_rough_cdf(points, flips)
        if on_core is not None:
            return on_core
        if points.index is None or not self.generator.is_strict:
            return None
        flipped = np.flatnonzero(flips).tolist()
        summed = attempt_in(Linear, lambda xp: alternating_cdfs(self.generator, points.flip(flips), flipped))
        if summed is None:
            return None
        values, error = summed
        return values if error < ROUGH_ERROR else None

    def c11(self, points: Points) -> np.ndarray:
        return self._c11_on_core(ArchimedeanModel._c11_in_numpy, points)

    def _c11_in_numpy(self, points: Points) -> np.ndarray:
        sign, log = self.evaluator.log_c11(points)
        with np.errstate(over="ignore", under="ignore"):
            return sign * np.exp(log)

    def _log_smaller_tail_of_c1(self, points: Points) -> np.ndarray:
        """The log of the smaller of C_1 and 1 - C_1."""

        def upper_tail(precise: PreciseGenerator, odds: Sequence[Mp]) -> Mp:
            return 1 - precise.conditional(odds)

        log = self.evaluator.log_conditionals(points)[0]
        with np.errstate(divide="ignore"):
            log_tail = np.minimum(log, np.log(-np.expm1(log)))
        for place in map(tuple, np.argwhere(log > NEAR_ONE_LOG)):
            point = points.stored[:, *place]
            log_tail[place] = self.evaluator.in_mpmath(upper_tail, place, point, points.flipped)[1]
        return log_tail

    def local_correlation(self, points: Points) -> np.ndarray:
        """The formula of `Model.local_correlation`, in logarithms."""
        if self._relaxed:
            farthest = np.abs(self.rosenblatt(points) - 0.5).max()
            if farthest < 0.5 - FAR_TAIL:
                return super().local_correlation(points)
        sign, log_c11 = self.evaluator.log_c11(points)
        with np.errstate(invalid="ignore"):
            score_of_c1 = ndtri_exp(self._log_smaller_tail_of_c1(points))
            score_of_u = ndtri(points.stored[0])
            log_ratio = log_c11 + (score_of_c1**2 - score_of_u**2) / 2
        return -sign * np.sqrt(expit(2 * log_ratio)) + 0.0  # the sum turns -0.0 into 0.0

    def select(self, columns: Sequence[int]) -> Model:
        return ArchimedeanModel(self.generator, len(columns), self._relaxed)

    @property
    def _has_many_values(self) -> bool:
        return self.generator.shape != (1, 1)

    def tau(self) -> np.ndarray:
        if self._has_many_values:
            return tau_by_fixed_rule(self.generator, FINE_RULE)
        return np.array([accurate_tau(self.generator, relative=not self._relaxed)])

    def rough_tau(self) -> np.ndarray:
        return tau_by_fixed_rule(self.generator, ROUGH_RULE)

    def rho(self) -> np.ndarray:
        if self._has_many_values:
            return rho_by_fixed_rule(self.generator)
        return np.array([accurate_rho(self.generator)])

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """Only a generator that ends can have dependence in the corners (0, 1) and (1, 0), which are alike."""
        if first_high == second_high:
            return tail_coefficient(self.generator, upper=first_high)
        if self.generator.is_strict:
            return 0.0
        corner = np.array([CORNER_SIDE, 1 - CORNER_SIDE]).reshape(2, 1, 1)
        share = 1 - self.cdf(Points(corner)).item() / CORNER_SIDE
        return round(max(share, 0.0), CORNER_DECIMALS)

"""A bivariate copula from a formula, on blocks of points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from types import ModuleType
from typing import Literal, Self, cast

import numpy as np
from scipy.special import expit

from ...copulas import programs
from ...copulas.coordinates import rows_of
from ...copulas.expression import Expression
from ...copulas.model import Route, checked_route
from ...copulas.precise import Precise
from ...copulas.traced import ROUGH_ERROR, TracedModel
from ...core.running import by_row
from ...runtime.arithmetics.context import Mp
from ...runtime.basics import PrecisionError, Real
from ...runtime.bivariate.evaluator import SurfaceEvaluator, sample_by_inversion
from ...runtime.bivariate.surface import PreciseSurface, Surface
from ...runtime.bivariate.validity import check_surface
from ...runtime.checked.acceptance import RELAXED, STRICT, Care, Rule, Tolerance
from ...runtime.checked.parameters import LEAST_DIGITS_AT_LIMIT
from ...runtime.checked.verdict import Validity
from ...runtime.generators.ends import followed, limit_of
from ...runtime.points import Points
from ..kernel_expression import parameter_rows, parameters_at
from . import integrals
from .expression import surface_expression
from .integrals import OnLogits
from .tails import BivariateTails

INTEGRAND_ERROR = 1e-11
"""This absolute error is allowed in an integrand in the middle of the square."""

LOOSEST_INTEGRAND_ERROR = 1e-3
"""Towards the edges, where points count for less, the allowance grows up to this."""

INTEGRAND_TOLERANCE = Tolerance(STRICT.log, Rule(INTEGRAND_ERROR, slack=INTEGRAND_ERROR))

ROUGH_NODES = 9
"""A fixed rule has this many nodes in each panel when it only starts a search."""

FINE_NODES = 21
"""It has this many for bootstrap replicates and tables."""

DRAW_RESOLUTION = 1e-10
"""For a formula with kinks, a draw from the core must be right to this in the logit of v."""

RANK_RESOLUTION = 1e-6
"""This is enough where only ranks are used. It spares the draws on a jump, which the core places no better, from
being redone."""

LEVEL_SLACK = ROUGH_ERROR / 100
"""The conditional law at a draw may miss its level by this much."""

MOST_CORNER_DIGITS = 1500
"""The mass in a corner is followed into the tail until it needs more working digits than this."""

DEEP_ODDS = 1e300
"""Beyond these odds, a corner whose mass comes out as 0 may only have cancelled."""

Quantity = Literal["cdf", "c1", "c2"]


class BivariateModel(TracedModel):
    """A `relaxed` model accepts the larger errors that suffice for test statistics."""

    evaluator: SurfaceEvaluator
    dim = 2

    def __init__(self, surface: Surface, relaxed: bool, route: Route = checked_route):
        self.surface = surface
        self._relaxed = relaxed
        self._route = route
        self.evaluator = SurfaceEvaluator(surface, RELAXED if relaxed else STRICT)
        if surface.has_kinks:  # the core's root finder knows nothing of jumps
            self.most_inverted = 0

    @property
    def tails(self) -> BivariateTails:
        return BivariateTails(self.surface, self._strict_cdf)

    def _strict_cdf(self, points: Points) -> np.ndarray:
        """The tails need the strict tolerance, even from a relaxed model."""
        return SurfaceEvaluator(self.surface).cdf(points) if self._relaxed else self.cdf(points)

    def _expression(self) -> Expression | None:
        return surface_expression(cast(ModuleType, self.surface.kernel), self.surface.swapped)

    @cached_property
    def theta(self) -> np.ndarray:
        return parameter_rows(self.surface)

    def of_replicates(self, rows: np.ndarray) -> Self:
        surface = Surface(self.surface.kernel, parameters_at(self.surface, rows), self.surface.swapped)
        return type(self)(surface, self._relaxed)

    def precise_kernel(self) -> PreciseSurface:
        return self.surface.precise_at()

    def _log_densities_in_numpy(self, points: Points, care: Care) -> np.ndarray:
        return self.evaluator.logpdf(points, care)

    def _cdf_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.cdf(points)

    def _rosenblatt_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.rosenblatt(points)

    def _inverse_in_numpy(self, z: np.ndarray) -> np.ndarray:
        return self.evaluator.inverse_rosenblatt(z)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self._draws(rng, shape, DRAW_RESOLUTION)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self._draws(rng, shape, RANK_RESOLUTION)

    def _draws(self, rng: np.random.Generator, shape: tuple[int, int], resolution: float) -> np.ndarray:
        relaxed = self if self._relaxed else type(self)(self.surface, relaxed=True)
        if self.surface.has_kinks and self._runs_on_core(2):
            return sample_by_inversion(partial(relaxed._inverse_with_jumps, resolution), rng, shape)
        return sample_by_inversion(relaxed.inverse_rosenblatt, rng, shape)

    def _law_on_core(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """C_1 and the bound on its error."""
        assert self.expression is not None
        values, errors = self._bounded(programs.conditionals, self.expression, Points(np.stack([u, v])))
        return values[0], errors[0]

    def _inverse_with_jumps(self, resolution: float, z: np.ndarray) -> np.ndarray:
        """The inverse Rosenblatt transform of a formula with kinks, from roots in plain doubles on the core.

        A root stands if the checked law passes its level within `resolution` of it. The others are redone in NumPy.
        """
        assert self.expression is not None
        u, levels = z
        program = programs.rough_program(programs.quantiles, self.expression, 2)
        (v,) = by_row(program, rows_of(Points(z)), self.theta, np.arange(z.shape[1]), z.shape[2])
        with np.errstate(invalid="ignore"):
            step = resolution * v * (1 - v) + 2 * np.spacing(v)
            below, below_error = self._law_on_core(u, v - step)
            above, above_error = self._law_on_core(u, v + step)
            starts_below = below + below_error < levels + LEVEL_SLACK
            ends_above = above - above_error > levels - LEVEL_SLACK
        for diagonal in (u, 1 - u):  # a draw on a diagonal is put exactly there, so that its ties show
            v = np.where(np.abs(v - diagonal) < step, diagonal, v)
        is_doubtful = ~(starts_below & ends_above)
        if is_doubtful.any():
            evaluator = SurfaceEvaluator(self.surface.of_points(is_doubtful), RELAXED)
            v[is_doubtful] = evaluator.inverse_rosenblatt(z[:, is_doubtful, None])[1, :, 0]
        return np.stack([u, v])

    def c11(self, points: Points) -> np.ndarray:
        return self._c11_on_core(lambda model, own: model.evaluator.c11(own), points)

    def validity(self) -> Validity:
        return check_surface(self.surface)

    def precise(self, digits: int) -> Precise:
        return Precise(self.surface.precise_at(), 2, digits)

    def select(self, columns: Sequence[int]) -> BivariateModel:
        if list(columns) != [1, 0]:
            return self
        return type(self)(self.surface.transposed(), self._relaxed)

    @property
    def _has_many_values(self) -> bool:
        return self.surface.shape != (1, 1)

    def _integrand(self, name: Quantity) -> OnLogits:
        """The quantity as a function of two logits. C_2 is C_1 of the transposed copula."""
        surface = self.surface.transposed() if name == "c2" else self.surface
        model = BivariateModel(surface, relaxed=True)
        model.evaluator.tolerance = INTEGRAND_TOLERANCE
        if name == "c2":
            return lambda x, y: model._integrand_at("c1", np.stack([y, x]))
        return lambda x, y: model._integrand_at(name, np.stack([x, y]))

    def _integrand_at(self, name: Quantity, logits: np.ndarray) -> np.ndarray:
        """The cdf or C_1. For one parameter value, it is checked wherever its error could count in an integral."""
        if self._has_many_values:
            values, _ = self._unchecked(name, logits, ROUGH_ERROR)
            return values
        lightness = np.cosh(logits / 2).prod(0) ** 2  # the weight of the middle of the square, over that of the point
        allowed = np.minimum(INTEGRAND_ERROR * lightness, LOOSEST_INTEGRAND_ERROR)
        values, errors = self._unchecked(name, logits, allowed)
        is_doubtful = ~(errors < allowed)
        if is_doubtful.any():
            points = Points(expit(logits[:, None, is_doubtful]))
            checked = self.cdf(points) if name == "cdf" else self.rosenblatt(points)[1]
            values[is_doubtful] = checked[0]
        return values

    def _unchecked(self, name: Quantity, logits: np.ndarray, allowed: Real) -> tuple[np.ndarray, np.ndarray]:
        """The cdf or C_1, and its error: from the core, and from logarithms where that error is above `allowed`."""
        if self.expression is None or not self._runs_on_core(2):
            values, errors = self.surface.floats(name, *logits)
            return np.array(values), np.array(errors)
        question = programs.cdf if name == "cdf" else programs.conditionals
        (values,), (errors,) = self._bounded(question, self.expression, Points(expit(logits)))
        is_lost = ~(errors < allowed)
        if is_lost.any():
            x, y = (np.broadcast_to(part, is_lost.shape)[is_lost, None] for part in logits)
            redone, redone_errors = self.surface.of_points(is_lost).floats(name, x, y)
            values[is_lost] = redone[:, 0]
            errors[is_lost] = redone_errors[:, 0]
        return values, errors

    def _integral(self, function: OnLogits, rough: bool = False) -> np.ndarray:
        """The integral over the square, for each parameter value."""
        if rough:
            return integrals.over_square_by_fixed_rule(self.surface, function, ROUGH_NODES)
        if self._has_many_values:
            return integrals.over_square_by_fixed_rule(self.surface, function, FINE_NODES)
        return integrals.over_square(self.surface, function)

    def _tau(self, rough: bool) -> np.ndarray:
        """1 - 4 times the integral of C_1 C_2, which holds for a singular copula too."""
        c1, c2 = self._integrand("c1"), self._integrand("c2")
        return 1 - 4 * self._integral(lambda x, y: c1(x, y) * c2(x, y), rough)

    def rough_tau(self) -> np.ndarray:
        return self._tau(rough=True)

    def tau(self) -> np.ndarray:
        return self._tau(rough=False)

    def rho(self) -> np.ndarray:
        return 12 * self._integral(self._integrand("cdf")) - 3

    def singular_mass(self) -> float:
        return integrals.singular_mass(self.surface)

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """The limit of the mass in a small square at the corner, over the length of its side."""
        precise = self.surface.precise_at()
        above = (first_high, second_high)

        def share(far: Mp) -> Mp:
            odds = [far if high else 1 / far for high in above]
            mass = precise.orthant(odds, above)
            if not mass and far > DEEP_ODDS:
                raise PrecisionError("the corner's mass is below this precision")
            return mass * (1 + far)

        shares = followed(share, LEAST_DIGITS_AT_LIMIT, MOST_CORNER_DIGITS)
        return limit_of([float(value) for value in shares])

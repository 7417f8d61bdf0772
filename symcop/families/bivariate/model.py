"""A bivariate copula from a formula, on blocks of points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from types import ModuleType
from typing import Self, cast

import numpy as np
from scipy.special import expit

from ...copulas import programs
from ...copulas.calculus import root_between
from ...copulas.coordinates import rows_of
from ...copulas.expression import Expression
from ...copulas.floors import TINY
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
from ...runtime.checked.verdict import Validity
from ...runtime.cube import OnPoints
from ...runtime.generators.ends import followed, limit_of
from ...runtime.points import Points
from ..kernel_expression import parameter_rows, parameters_at
from . import integrals
from .expression import surface_expression
from .integrals import OnLogits
from .tails import BivariateTails, ExtremeValueTails

_ABSOLUTE = Tolerance(STRICT.log, Rule(1e-11, 1e-11))
_LOOSEST = 1e-3
"""The error allowed of an integrand grows towards the edges of the square as its weight falls, up to this."""
_ROUGH_NODES, _FINE_NODES = 9, 21
_DRAW_RESOLUTION, _RANK_RESOLUTION = 1e-10, 1e-6
"""In the logit of v, for a formula with kinks. The core finds a jump only to the second, which serves for ranks."""


class BivariateModel(TracedModel):
    evaluator: SurfaceEvaluator
    dim = 2

    def __init__(self, surface: Surface, relaxed: bool, route: Route = checked_route):
        self.surface, self._relaxed = surface, relaxed
        self._route = route
        if surface.has_kinks:  # the core's root finder knows nothing of jumps
            self.most_inverted = 0
        self.evaluator = SurfaceEvaluator(surface, RELAXED if relaxed else STRICT)

    @property
    def tails(self) -> BivariateTails:
        return BivariateTails(self.surface, self._cdf_route)

    def _cdf_route(self, name: str, checked: OnPoints, points: Points) -> np.ndarray:
        """The tails want the strict tolerance."""
        return checked(points) if self._relaxed else self.cdf(points)

    def _expression(self) -> Expression | None:
        return surface_expression(cast(ModuleType, self.surface.kernel), self.surface.swapped)

    @cached_property
    def theta(self) -> np.ndarray:
        return parameter_rows(self.surface)

    def of_replicates(self, rows: np.ndarray) -> Self:
        surface = self.surface
        return type(self)(Surface(surface.kernel, parameters_at(surface, rows), surface.swapped), self._relaxed)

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
        return self._draws(rng, shape, _DRAW_RESOLUTION)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self._draws(rng, shape, _RANK_RESOLUTION)

    def _draws(self, rng: np.random.Generator, shape: tuple[int, int], resolution: float) -> np.ndarray:
        relaxed = self if self._relaxed else type(self)(self.surface, relaxed=True)
        if self.surface.has_kinks and self._runs_on_core(2):
            return sample_by_inversion(partial(relaxed._inverse_with_jumps, resolution), rng, shape)
        return sample_by_inversion(relaxed.inverse_rosenblatt, rng, shape)

    def _inverse_with_jumps(self, resolution: float, z: np.ndarray) -> np.ndarray:
        """Roots in plain doubles on the core. One stands if the checked law passes its level within the resolution."""
        assert self.expression is not None
        program = programs.rough_program(programs.quantiles, self.expression, 2)
        (v,) = by_row(program, rows_of(Points(z)), self.theta, np.arange(z.shape[1]), z.shape[2])
        with np.errstate(invalid="ignore"):
            step = resolution * v * (1 - v) + 2 * np.spacing(v)
            beside = (Points(np.stack([z[0], v + side * step])) for side in (-1, 1))
            sides = (self._bounded(programs.conditionals, self.expression, points) for points in beside)
            ((below,), (below_error,)), ((above,), (above_error,)) = sides
            stands = (below + below_error < z[1] + ROUGH_ERROR / 100) & (z[1] - ROUGH_ERROR / 100 < above - above_error)
        for diagonal in (z[0], 1 - z[0]):  # a draw on one is put exactly there, so that its ties show
            v = np.where(np.abs(v - diagonal) < step, diagonal, v)
        if not stands.all():
            rest = SurfaceEvaluator(self.surface.of_points(~stands), RELAXED)
            v[~stands] = rest.inverse_rosenblatt(z[:, ~stands, None])[1, :, 0]
        return np.stack([z[0], v])

    def c11(self, points: Points) -> np.ndarray:
        return self._c11_on_core(lambda model, own: model.evaluator.c11(own), points)

    def validity(self) -> Validity:
        return check_surface(self.surface)

    def precise(self, digits: int) -> Precise:
        return Precise(self.surface.precise_at(), 2, digits)

    def select(self, columns: Sequence[int]) -> BivariateModel:
        if list(columns) != [1, 0]:
            return self
        return type(self)(Surface(self.surface.kernel, self.surface.given, not self.surface.swapped), self._relaxed)

    def _integrand(self, name: str) -> OnLogits:
        """`cdf`, `c1` or `c2` on logits. For one parameter value, it is checked wherever its error could count."""
        surface = self.surface
        model = BivariateModel(Surface(surface.kernel, surface.given, surface.swapped != (name == "c2")), True)
        model.evaluator.tolerance = _ABSOLUTE

        def function(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            logits = np.stack([y, x] if name == "c2" else [x, y])
            if surface.shape != (1, 1):
                return model._unchecked(name == "cdf", logits, ROUGH_ERROR)[0]
            allowed = np.minimum(_ABSOLUTE.probability.relative * np.cosh(logits / 2).prod(0) ** 2, _LOOSEST)
            values, errors = model._unchecked(name == "cdf", logits, allowed)
            if (doubtful := ~(errors < allowed)).any():
                points = Points(expit(logits[:, None, doubtful]))
                values[doubtful] = (model.cdf(points) if name == "cdf" else model.rosenblatt(points)[1])[0]
            return values

        return function

    def _unchecked(self, is_cdf: bool, logits: np.ndarray, allowed: Real) -> tuple[np.ndarray, np.ndarray]:
        """The cdf or C_1, and its error: from the core, and from logarithms where that is above what is `allowed`."""
        name = "cdf" if is_cdf else "c1"
        if self.expression is None or not self._runs_on_core(2):
            values, errors = map(np.array, self.surface.floats(name, *logits))
            return values, errors
        question = programs.cdf if is_cdf else programs.conditionals
        (values,), (errors,) = self._bounded(question, self.expression, Points(expit(logits)))
        if (lost := ~(errors < allowed)).any():
            own = (np.broadcast_to(part, lost.shape)[lost, None] for part in logits)
            values[lost], errors[lost] = (part[:, 0] for part in self.surface.of_points(lost).floats(name, *own))
        return values, errors

    def _integral(self, function: OnLogits, count: int) -> np.ndarray:
        """A rule of `count` points a panel serves for many parameter values at once."""
        if self.surface.shape == (1, 1) and count > _ROUGH_NODES:
            return integrals.over_square(self.surface, function)
        return integrals.over_square_by_fixed_rule(self.surface, function, count)

    def _tau(self, count: int) -> np.ndarray:
        first, second = map(self._integrand, ("c1", "c2"))
        return 1 - 4 * self._integral(lambda x, y: first(x, y) * second(x, y), count)

    def rough_tau(self) -> np.ndarray:
        return self._tau(_ROUGH_NODES)

    def tau(self) -> np.ndarray:
        return self._tau(_FINE_NODES)

    def rho(self) -> np.ndarray:
        return 12 * self._integral(self._integrand("cdf"), _FINE_NODES) - 3

    def singular_mass(self) -> float:
        return integrals.singular_mass(self.surface)

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        precise, above = self.surface.precise_at(), (first_high, second_high)

        def share(far: Mp) -> Mp:
            if not (value := precise.orthant([far if high else 1 / far for high in above], above)) and far > 1e300:
                raise PrecisionError("the corner's mass is below this precision")
            return value * (1 + far)

        return limit_of([float(value) for value in followed(share, 90, 1500)])


class ExtremeValueModel(BivariateModel):
    """K(w) = w - (1 - tau) w log w, and each measure is an integral over t alone."""

    def _integral(self, function: OnLogits, count: int) -> np.ndarray:
        if self.surface.shape == (1, 1):
            return integrals.over_t(self.surface, function)
        return integrals.over_t_by_fixed_rule(self.surface, function, 2 * count + 1)

    def _tau(self, count: int) -> np.ndarray:
        """With C = exp(-L), 1 - tau is the integral of the two slopes of L over A^2."""
        first, second, cdf = map(self._integrand, ("c1", "c2", "cdf"))

        def share(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            value = cdf(x, y)
            return first(x, y) * second(x, y) * np.exp(-1) / (value * np.log(value)) ** 2

        with np.errstate(all="ignore"):
            return 1 - self._integral(share, count)

    def rho(self) -> np.ndarray:
        cdf = self._integrand("cdf")
        with np.errstate(all="ignore"):
            return 12 * self._integral(lambda x, y: (1 - np.log(cdf(x, y))) ** -2.0, _FINE_NODES) - 3

    @cached_property
    def _slack(self) -> np.ndarray:
        return 1 - self.tau()[:, None]

    @property
    def tails(self) -> BivariateTails:
        return ExtremeValueTails(self.surface, self._cdf_route, lambda: self._slack.item())

    def kendall_cdf(self, points: Points) -> np.ndarray:
        return points.u[0] * (1 - self._slack * np.log(points.u[0]))

    def kendall_ppf(self, points: Points) -> np.ndarray:
        def gap(log: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return log + np.log1p(-self._slack.item() * log) - targets[rows]

        targets = np.log(points.u[0, 0])
        return np.exp(root_between(gap, targets - 10, targets, TINY))[None]

    def mass_at_zero(self) -> float:
        return 0.0

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """2 - 2 A(1/2) at the top, and by its positive dependence nothing in the other corners."""
        half = Points(np.full((2, 1, 1), np.exp(-0.5)))
        return max(0.0, 2 + 2 * np.log(self.cdf(half)).item()) if first_high and second_high else 0.0

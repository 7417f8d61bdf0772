"""A bivariate copula from a formula, on blocks of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from types import ModuleType
from typing import Self, cast

import numpy as np
from scipy.special import expit

from ...copulas.calculus import integrate, root_between, tanh_sinh
from ...copulas.expression import Expression
from ...copulas.model import Route, checked_route
from ...copulas.precise import Precise
from ...copulas.traced import TracedModel
from ...runtime.arithmetics.context import Mp
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.basics import PrecisionError
from ...runtime.bivariate.evaluator import SurfaceEvaluator, sample_by_inversion
from ...runtime.bivariate.surface import PreciseSurface, Surface
from ...runtime.bivariate.validity import check_surface
from ...runtime.checked.acceptance import RELAXED, STRICT, Care, Rule, Tolerance
from ...runtime.checked.verdict import Validity
from ...runtime.cube import OnPoints
from ...runtime.generators.ends import followed, limit_of
from ...runtime.points import LogitValues, Points
from ..kernel_expression import parameter_rows, parameters_at
from .expression import SurfaceExpression
from .tails import BivariateTails, ExtremeValueTails

_ABSOLUTE = Tolerance(STRICT.log, Rule(1e-11, 1e-11))
_EDGES = np.array([-14, -8, -4, -1.5, 1.5, 4, 8, 14])


class BivariateModel(TracedModel):
    evaluator: SurfaceEvaluator
    dim = 2

    def __init__(self, surface: Surface, relaxed: bool, route: Route = checked_route):
        self.surface, self._relaxed = surface, relaxed
        self._route = route
        self.evaluator = SurfaceEvaluator(surface, RELAXED if relaxed else STRICT)

    @property
    def tails(self) -> BivariateTails:
        return BivariateTails(self.surface, self._cdf_route)

    def _cdf_route(self, name: str, checked: OnPoints, points: Points) -> np.ndarray:
        """The tails want the strict tolerance."""
        return checked(points) if self._relaxed else self.cdf(points)

    def _expression(self) -> Expression:
        return SurfaceExpression(cast(ModuleType, self.surface.kernel), self.surface.swapped)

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
        relaxed = self if self._relaxed else type(self)(self.surface, relaxed=True)
        return sample_by_inversion(relaxed.inverse_rosenblatt, rng, shape)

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

    def _integral(self, function: Callable[[Points], np.ndarray]) -> np.ndarray:
        """Over the square, in logits. Strong dependence gathers on a diagonal, so panels end there."""

        def inner(x: np.ndarray, _: np.ndarray) -> np.ndarray:
            def integrand(y: np.ndarray, rows: np.ndarray) -> np.ndarray:
                u = expit(np.stack([x[rows], y]))
                return function(Points(u[:, None]))[0] * (u * (1 - u)).prod(0)

            near = np.abs(x)[:, None] + [-0.3, -0.02, 0, 0.02, 0.3]
            edges = np.sort(np.hstack([np.tile(2 * _EDGES, (len(x), 1)), near, -near]))
            return integrate(integrand, edges, 1e-10, 0.01)[0] - 0.01

        total, error = integrate(inner, 1.8 * _EDGES[None], 1e-10, 0.1)
        if not error[0] < 1e-8:
            raise PrecisionError("the integral over the square does not converge; use less extreme parameters")
        return total - 0.1

    def _by_fixed_rule(self, function: Callable[[LogitValues, LogitValues], LogScale], count: int) -> np.ndarray:
        """For many parameter values at once, on the triangles between the diagonals."""
        nodes, weights = tanh_sinh(count)
        u = np.append(nodes / 2, 1 - nodes / 2)[:, None, None]
        cuts = np.concatenate([0 * u, np.minimum(u, 1 - u), np.maximum(u, 1 - u), 0 * u + 1], axis=1)
        v, area = (
            cuts[:, :-1] + np.diff(cuts, axis=1) * nodes,
            np.diff(cuts, axis=1) * weights * np.tile(weights, 2)[:, None, None] / 2,
        )
        with np.errstate(all="ignore"):
            points = (np.clip(x, 1e-12, 1 - 1e-12).reshape(1, -1) for x in np.broadcast_arrays(u, v))
            values = function(*(LogitValues(from_log(np.log(x / (1 - x)))) for x in points)).as_float()[0]
        return np.clip(np.nan_to_num(values), 0, 1) @ area.ravel()

    def _tau_by_fixed_rule(self, count: int) -> np.ndarray:
        def product(first: LogitValues, second: LogitValues) -> LogScale:
            return (
                self.surface.value("c1", LogScale, first, second)[0]
                * self.surface.value("c2", LogScale, first, second)[0]
            )

        return 1 - 4 * self._by_fixed_rule(product, count)

    def rough_tau(self) -> np.ndarray:
        return self._tau_by_fixed_rule(9)

    def tau(self) -> np.ndarray:
        if self.surface.shape != (1, 1):
            return self._tau_by_fixed_rule(21)
        own, swapped = (SurfaceEvaluator(model.surface, _ABSOLUTE) for model in (self, self.select([1, 0])))
        return 1 - 4 * self._integral(lambda p: own.rosenblatt(p)[1] * swapped.rosenblatt(p.columns([1, 0]))[1])

    def rho(self) -> np.ndarray:
        if self.surface.shape != (1, 1):
            return 12 * self._by_fixed_rule(partial(self.surface.value, "cdf", LogScale), 21) - 3
        return 12 * self._integral(SurfaceEvaluator(self.surface, _ABSOLUTE).cdf) - 3

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        precise, above = self.surface.precise_at(), (first_high, second_high)

        def share(far: Mp) -> Mp:
            if not (value := precise.orthant([far if high else 1 / far for high in above], above)) and far > 1e300:
                raise PrecisionError("the corner's mass is below this precision")
            return value * (1 + far)

        return limit_of([float(value) for value in followed(share, 90, 1500)])


class ExtremeValueModel(BivariateModel):
    """K(w) = w - (1 - tau) w log w."""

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
        return np.exp(root_between(gap, targets - 10, targets, 1e-300))[None]

    def mass_at_zero(self) -> float:
        return 0.0

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        """2 - 2 A(1/2) at the top, and by its positive dependence nothing in the other corners."""
        half = Points(np.full((2, 1, 1), np.exp(-0.5)))
        return max(0.0, 2 + 2 * np.log(self.cdf(half)).item()) if first_high and second_high else 0.0

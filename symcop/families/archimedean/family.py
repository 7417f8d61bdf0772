"""Archimedean families: a kernel, and nothing specific to any one of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, ndtri, ndtri_exp

from ...catalogue.declaration import Declaration, Interval, declare
from ...catalogue.names import by_declared_name
from ...codegen.loading import built_in_kernel, kernel_from_source
from ...copulas.family import Family
from ...copulas.model import Model
from ...runtime.arithmetics.context import mp
from ...runtime.checked.evaluator import Evaluator
from ...runtime.checked.precise import odds_of, settle
from ...runtime.derivatives.generator import Generator
from ...runtime.points import Points
from ...runtime.sampling import inverses
from ...runtime.sampling.sampler import Sampler
from ...runtime.validity import Validity, check_validity, has_singular_part, survey
from . import measures
from .valid_ranges import ValidSet, find_valid_set


class ArchimedeanModel(Model):
    def __init__(self, generator: Generator, dim: int, relaxed: bool):
        self.generator, self.dim, self._relaxed = generator, dim, relaxed
        self.evaluator = Evaluator(generator, 1e-9, 1e-10) if relaxed else Evaluator(generator)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.generator, self.dim, reused=self._relaxed)

    def logpdf(self, points: Points) -> np.ndarray:
        return self.evaluator.logpdf(points)

    def loglik(self, points: Points, rough: bool = False) -> np.ndarray:
        return self.evaluator.loglik(points, rough)

    def cdf(self, points: Points) -> np.ndarray:
        return self.evaluator.cdf(points)

    def rosenblatt(self, points: Points) -> np.ndarray:
        return self.evaluator.rosenblatt(points)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        return inverses.invert_rosenblatt(self.evaluator, z)

    def t_transform(self, points: Points) -> np.ndarray:
        return np.concatenate([self.evaluator.t_ratios(points), self.kendall_cdf(points)[None]])

    def inverse_t_transform(self, z: np.ndarray) -> np.ndarray:
        return inverses.invert_t_transform(self.evaluator, z)

    def kendall_cdf(self, points: Points) -> np.ndarray:
        return self.evaluator.kendall(points, self.dim)

    def kendall_ppf(self, points: Points) -> np.ndarray:
        return inverses.kendall_quantile(self.evaluator, points.u[0], self.dim)

    def mass_at_zero(self) -> float:
        if not has_singular_part(self.generator, self.dim):
            return 0.0
        return self.kendall_cdf(Points(np.full((1, 1, 1), 1e-40))).item()

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.sampler.sample(rng, shape)

    def latent(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.sampler.latent(rng, shape)

    def c11(self, points: Points) -> np.ndarray:
        sign, log = self.evaluator.log_c11(points)
        with np.errstate(over="ignore", under="ignore"):
            return sign * np.exp(log)

    def _log_smaller_tail_of_c1(self, points: Points) -> np.ndarray:
        log = self.evaluator.log_conditionals(points)[0]
        with np.errstate(divide="ignore"):
            tail = np.minimum(log, np.log(-np.expm1(log)))
        for place in map(tuple, np.argwhere(log > -1e-4)):  # 1 - C_1 has lost its digits
            precise, row = self.evaluator.precise_at(place), points.stored[:, *place].tolist()

            def rest(precise: Any = precise, row: Any = row) -> Any:
                return 1 - precise.conditional([odds_of(x, points.flipped) for x in row])

            tail[place] = mp.log(settle(rest, 17))
        return tail

    def local_correlation(self, points: Points) -> np.ndarray:
        sign, log_c11 = self.evaluator.log_c11(points)
        with np.errstate(invalid="ignore"):
            log_ratio = (
                log_c11 + (ndtri_exp(self._log_smaller_tail_of_c1(points)) ** 2 - ndtri(points.stored[0]) ** 2) / 2
            )
        return -sign * np.sqrt(expit(2 * log_ratio)) + 0.0

    def select(self, columns: Sequence[int]) -> Model:
        return ArchimedeanModel(self.generator, len(columns), self._relaxed)

    def tau(self) -> np.ndarray:
        if self._relaxed or self.generator.shape != (1, 1):
            return measures.tau_by_quadrature(self.generator, 0.125)[0]
        return np.array([measures.accurate_tau(self.generator, self.evaluator.precise_at())])

    def rho(self) -> np.ndarray:
        return measures.rho_by_quadrature(self.generator, 181 if self.generator.shape == (1, 1) else 41)

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        if first_high == second_high:
            return measures.tail_coefficient(self.evaluator.precise_at(), first_high)
        gap = 2.0**-40  # the share of a small square at (0, 1) tends to 1 - C_1 on the edge u_1 = 0
        if self.generator.is_strict:
            return 0.0
        share = 1 - self.cdf(Points(np.array([gap, 1 - gap]).reshape(2, 1, 1))).item() / gap
        return round(max(share, 0.0), 6)


class ArchimedeanFamily(Family):
    """`source` is the text of the kernel; a built-in family has none and uses generated/."""

    is_archimedean = True

    def __init__(self, declaration: Declaration, source: str | None = None):
        self.declaration, self.source = declaration, source
        self.base_name, self.parameters = declaration.name, declaration.parameters
        self._valid_sets: dict[tuple[object, ...], ValidSet] = {}

    @classmethod
    def from_source(cls, source: str) -> ArchimedeanFamily:
        return cls(declare(**kernel_from_source(source).DECLARATION), source)

    @property
    def kernel(self) -> Any:
        return built_in_kernel(self.base_name) if self.source is None else kernel_from_source(self.source)

    @property
    def symbolic(self) -> Any:
        """The family's mathematics as SymPy expressions."""
        from ...symbolic.display import symbolic_view

        return symbolic_view(self.declaration)

    def structure(self) -> dict[str, Any]:
        if self.source is None:
            return {"kind": "built-in", "name": self.base_name}
        return {"kind": "archimedean", **self.declaration.to_dict()}

    def generator(self, theta: np.ndarray) -> Generator:
        return Generator(self.kernel, tuple(theta[0] if len(theta) == 1 else theta.T[..., None]))

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> ArchimedeanModel:
        return ArchimedeanModel(self.generator(theta), dim, relaxed)

    def declared_range(self, name: str) -> Interval:
        return dict(self.declaration.ranges)[name]

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return dict(self._valid_set(dim).ranges)

    def _valid_set(self, dim: int) -> ValidSet:
        key = (self.checked_dim(dim), *self.held.items())
        if key not in self._valid_sets:
            self._valid_sets[key] = find_valid_set(
                self.name, dict(self.declaration.ranges), self.held_vector(dim), self.generator, dim
            )
        return self._valid_sets[key]

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return survey(self.generator(theta), dim)[0] > dim

    def fills_box(self, dim: int) -> bool:
        return self._valid_set(dim).is_box

    def validity(self, dim: int = 2, **params: float) -> Validity:
        """Whether these parameters give a copula in this dimension, and whether that is proved."""
        params = by_declared_name(params, self.parameters)
        if set(self.parameters) != set(params) | set(self.held):
            raise ValueError(f"{self.name} takes the parameters {', '.join(self.parameters)}; got {sorted(params)}")
        theta = np.array([[{**params, **self.held}[name] for name in self.parameters]], dtype=float)
        return check_validity(self.generator(theta), self.checked_dim(dim))

    def _where_valid(self, dim: int) -> str:
        try:
            spans = ", ".join(f"{name} in {span}" for name, span in self.ranges(dim).items())
        except ValueError:
            return f"No parameter value works in dimension {dim}"
        if not self.fills_box(dim):
            return f"In dimension {dim} the parameters limit each other, within {spans}"
        return f"In dimension {dim}, use {spans}"

    def check(self, theta: np.ndarray, dim: int) -> None:
        for (name, span), value in zip(self.declaration.ranges, theta):
            if value not in span:
                raise ValueError(f"{name} = {value:g} is outside the range of {self.name}. {self._where_valid(dim)}")
        if not (validity := check_validity(self.generator(theta[None]), dim)):
            values = ", ".join(f"{name} = {value:g}" for name, value in zip(self.parameters, theta))
            raise ValueError(
                f"{self.name} with {values or 'no parameters'} is no copula in dimension {dim}: "
                f"{validity}. {self._where_valid(dim)}"
            )

    def is_singular(self, dim: int) -> bool:
        space = self.space(dim)
        middle = space.to_theta(np.array([[sum(axis.usual(5.0)) / 2 for axis in space.axes]]))
        if not self.fills_box(dim):
            middle = self._valid_set(dim).member[None]
        return has_singular_part(self.generator(middle), dim)

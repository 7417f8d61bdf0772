"""The likelihood of a family that has an expression: derived scores, in plain doubles, on the compiled core."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..copulas import programs
from ..copulas.coordinates import rows_of
from ..copulas.derivatives import Derivatives
from ..copulas.expression import Expression, Positions
from ..copulas.family import Family
from ..core.extension import compiled_core
from ..core.program import Program
from ..core.running import by_row, sums
from ..data.ranks import Batch
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from .newton import Climb
from .search import MOST_STEPS, Search
from .searches import Likelihood
from .terms import Group, Term, groups_of

MOST_FREE = 24
"""Parameters in one expression. Its Hessian has an entry for each pair of them."""


def _total(parts: list[np.ndarray]) -> np.ndarray:
    if len(parts) == 1:
        return parts[0]
    with np.errstate(invalid="ignore", over="ignore"):
        return np.sum(parts, axis=0)


class TracedLikelihood(Likelihood):
    """A `wide` one keeps the exponent of a huge or tiny number apart from its digits, and takes a little longer."""

    def __init__(self, family: Family, batch: Batch, expression: Expression, wide: bool = False):
        super().__init__(family, batch)
        self._expression = expression
        self._wide = wide
        self._groups = groups_of(expression, batch)
        self._free = self.space.free.tolist()

    @property
    def safer(self) -> Search:
        if self._wide:
            return Likelihood(self.family, self.batch).within(self.space)
        return TracedLikelihood(self.family, self.batch, self._expression, wide=True).within(self.space)

    def on_few_rows(self, most: int) -> Search:
        few = self.batch.thinned(most)
        if few is self.batch:
            return self
        return TracedLikelihood(self.family, few, self._expression, self._wide).within(self.space)

    def scanned(self, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
        if len(rows) > 1:
            return Search.scanned(self, grid, rows)
        values = self.values(grid, rows.repeat(len(grid)))
        return np.where(values < np.inf, values, -np.inf)[:, None]

    def _own_free(self, group: Group) -> Positions:
        return tuple(k for k, position in enumerate(group.positions) if position in self._free)

    def _programs(self, group: Group, derived: bool) -> Iterator[tuple[Program, Term]]:
        free = self._own_free(group) if derived else ()
        for term in group.terms:
            yield programs.rough_program(term.question, group.expression, term.slots, free, self._wide), term

    def _sums(self, group: Group, theta: np.ndarray, rows: np.ndarray, derived: bool) -> np.ndarray:
        own = theta.take(group.positions, axis=1)
        return _total([sums(program, term.rows, own, rows) for program, term in self._programs(group, derived)])

    def values(self, z: np.ndarray, rows: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        theta = self.space.scanned_theta if z is self.space.scan() else self.space.to_theta(z)
        return _total([self._sums(group, theta, rows, False)[:, 0] for group in self._groups])

    def _placed(self, group: Group, results: np.ndarray, second: bool) -> Derivatives:
        """From a program's results along the first axis, to derivatives in all the free parameters."""
        places = np.array([self._free.index(group.positions[k]) for k in self._own_free(group)], dtype=int)
        own = Derivatives.unpacked(results if second else results[: len(places) + 1], len(places))
        score = np.zeros((*own.log.shape, len(self._free)))
        score[..., places] = own.score
        hessian = np.zeros((*score.shape, len(self._free))) if second else None
        if hessian is not None and own.hessian is not None:
            hessian[..., places[:, None], places] = own.hessian
        return Derivatives(own.log, score, hessian)

    def quadratic(self, z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        theta = self.space.inside(self.space.to_theta(z))
        parts = [self._placed(group, self._sums(group, theta, rows, True).T, True) for group in self._groups]
        value, gradient, hessian = (np.sum(part, axis=0) for part in zip(*parts))
        return value, self.space.gradient_in_box(z, gradient), self.space.hessian_in_box(z, gradient, hessian)

    def climb(self, start: np.ndarray, rows: np.ndarray, tolerance: float, steps: int = MOST_STEPS) -> Climb:
        core = compiled_core()
        if core is None or len(self._free) > core.MOST_FREE:
            return super().climb(start, rows, tolerance, steps)
        terms = tuple(
            (program.compiled, term.rows.for_core(program), np.array(group.positions, dtype=np.intp))
            for group in self._groups
            for program, term in self._programs(group, True)
        )
        found = Climb(np.array(start, order="C"), np.empty(len(start)), np.empty(len(start), dtype=np.intp))
        core.maximise(terms, self.space.for_core, tolerance, steps, np.ascontiguousarray(rows), *found)
        return found

    def _by_observation(self, group: Group, theta: np.ndarray, rows: np.ndarray, derived: bool) -> np.ndarray:
        """As (result, replicate, pair, observation)."""
        own = theta.take(group.positions, axis=1)
        parts = [by_row(program, term.rows, own, rows, term.width) for program, term in self._programs(group, derived)]
        if group.places is None:
            return parts[0][:, :, None]
        found = np.take_along_axis(np.concatenate(parts, axis=2), group.places[None, rows], axis=2)
        return found.reshape(len(found), len(rows), group.pairs, -1)

    def term_logs(self, theta: np.ndarray, rows: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        return np.concatenate([self._by_observation(group, theta, rows, False)[0] for group in self._groups], axis=1)

    def term_derivatives(self, z: np.ndarray, second: bool) -> tuple[np.ndarray, np.ndarray | None]:
        theta, rows = self.space.inside(self.space.to_theta(z)), np.arange(len(z))
        parts = [self._placed(x, self._by_observation(x, theta, rows, True), second) for x in self._groups]
        scores = np.concatenate([part.score for part in parts], axis=1)
        if not np.isfinite(scores).all() and isinstance(safer := self.safer, Likelihood):
            return safer.term_derivatives(z, second)
        if not second:
            return self.space.gradient_in_box(z, scores), None
        hessians = np.concatenate([part.hessian for part in parts], axis=1)
        return self.space.gradient_in_box(z, scores), self.space.hessian_in_box(z, scores, hessians)

    def cdf_slopes(self, z: np.ndarray, points: Points) -> np.ndarray:
        program = programs.rough_program(programs.cdf, self._expression, self.batch.dim, tuple(self._free), self._wide)
        found = by_row(program, rows_of(points), self.space.to_theta(z), np.zeros(1, dtype=np.intp), points.shape[2])
        slopes = np.moveaxis(found[1 : len(self._free) + 1], 0, -1)
        if not np.isfinite(slopes).all() and isinstance(safer := self.safer, Likelihood):
            return safer.cdf_slopes(z, points)
        return self.space.gradient_in_box(z, slopes)[0].T


def likelihood(family: Family, batch: Batch) -> Likelihood:
    """With derived scores where the family has an expression that is small enough."""
    expression = family.expression(batch.dim)
    if expression is None:
        return Likelihood(family, batch)
    if batch.intervals is None and not (expression.is_small(batch.dim) and expression.size <= MOST_FREE):
        return Likelihood(family, batch)
    return TracedLikelihood(family, batch, expression)

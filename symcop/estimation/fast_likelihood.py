"""The likelihood of a family that has an expression graph, with exact derivatives, run on the compiled core.

It works in plain doubles with no error bounds, so `fitting` checks the estimate that it leads to.
"""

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
from .likelihood import Likelihood
from .likelihood_terms import RowSet, TermGroup, term_groups
from .newton import Climb, Expansion
from .objective import MOST_STEPS, Objective, first_replicate

MOST_PARAMETERS = 24
"""An expression with more is left to differences, since its program has a result for each pair of them."""


def _total(parts: list[np.ndarray]) -> np.ndarray:
    if len(parts) == 1:
        return parts[0]
    with np.errstate(invalid="ignore", over="ignore"):
        return np.sum(parts, axis=0)


class FastLikelihood(Likelihood):
    """With `wide_range` it keeps the exponent of a huge or tiny number apart from its digits, which is slower."""

    def __init__(self, family: Family, batch: Batch, expression: Expression, wide_range: bool = False):
        super().__init__(family, batch)
        self._expression = expression
        self._wide_range = wide_range
        self._groups = term_groups(expression, batch)
        self._free = self.space.free.tolist()

    @property
    def safer(self) -> Likelihood:
        """First the wide range, and after that the checked densities."""
        if self._wide_range:
            return Likelihood(self.family, self.batch).within(self.space)
        return FastLikelihood(self.family, self.batch, self._expression, wide_range=True).within(self.space)

    def on_few_rows(self, most: int) -> Objective:
        few = self.batch.thinned(most)
        if few is self.batch:
            return self
        return FastLikelihood(self.family, few, self._expression, self._wide_range).within(self.space)

    def _free_in(self, group: TermGroup) -> Positions:
        """The places of the free parameters among those of the group's own expression."""
        return tuple(place for place, position in enumerate(group.positions) if position in self._free)

    def _programs(self, group: TermGroup, with_derivatives: bool) -> Iterator[tuple[Program, RowSet]]:
        free = self._free_in(group) if with_derivatives else ()
        for row_set in group.row_sets:
            program = programs.rough_program(row_set.formula, group.expression, row_set.slots, free, self._wide_range)
            yield program, row_set

    def _sums(self, group: TermGroup, theta: np.ndarray, replicates: np.ndarray, with_derivatives: bool) -> np.ndarray:
        """The programs' results, summed over the rows, as (row of `theta`, result)."""
        own_theta = theta.take(group.positions, axis=1)
        runs = self._programs(group, with_derivatives)
        return _total([sums(program, row_set.rows, own_theta, replicates) for program, row_set in runs])

    def _by_observation(
        self, group: TermGroup, theta: np.ndarray, replicates: np.ndarray, with_derivatives: bool
    ) -> np.ndarray:
        """The programs' results, as (result, row of `theta`, term, observation)."""
        own_theta = theta.take(group.positions, axis=1)
        parts = [
            by_row(program, row_set.rows, own_theta, replicates, row_set.most_rows)
            for program, row_set in self._programs(group, with_derivatives)
        ]
        if group.cell_of_row is None:
            return parts[0][:, :, None]
        results = np.take_along_axis(np.concatenate(parts, axis=2), group.cell_of_row[None, replicates], axis=2)
        return results.reshape(len(results), len(replicates), group.pairs, -1)

    def _in_all_parameters(self, group: TermGroup, results: np.ndarray, with_hessians: bool) -> Derivatives:
        """From a program's results, along the first axis, to derivatives in all the family's free parameters."""
        places = np.array([self._free.index(group.positions[own]) for own in self._free_in(group)], dtype=int)
        if not with_hessians:
            results = results[: len(places) + 1]
        own = Derivatives.unpacked(results, len(places))
        score = np.zeros((*own.log.shape, len(self._free)))
        score[..., places] = own.score
        if not with_hessians:
            return Derivatives(own.log, score, None)
        hessian = np.zeros((*score.shape, len(self._free)))
        if own.hessian is not None:
            hessian[..., places[:, None], places] = own.hessian
        return Derivatives(own.log, score, hessian)

    def values(self, z: np.ndarray, replicates: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        theta = self.space.scanned_theta if z is self.space.scan() else self.space.to_theta(z)
        return _total([self._sums(group, theta, replicates, with_derivatives=False)[:, 0] for group in self._groups])

    def scan(self, grid: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        if len(replicates) > 1:
            return Objective.scan(self, grid, replicates)
        # The grid is passed as it is, so that `values` finds its parameters ready.
        values = self.values(grid, replicates.repeat(len(grid)))
        return np.where(values < np.inf, values, -np.inf)[:, None]

    def quadratic(self, z: np.ndarray, replicates: np.ndarray) -> Expansion:
        theta = self.space.inside(self.space.to_theta(z))
        by_group = []
        for group in self._groups:
            results = self._sums(group, theta, replicates, with_derivatives=True)
            by_group.append(self._in_all_parameters(group, results.T, with_hessians=True))
        value, gradient, hessian = (np.sum(parts, axis=0) for parts in zip(*by_group))
        return value, self.space.gradient_in_box(z, gradient), self.space.hessian_in_box(z, gradient, hessian)

    def climb(self, start: np.ndarray, replicates: np.ndarray, tolerance: float, steps: int = MOST_STEPS) -> Climb:
        """The whole climb runs in C, where the core was built and takes so many parameters."""
        core = compiled_core()
        if core is None or len(self._free) > core.MOST_FREE:
            return super().climb(start, replicates, tolerance, steps)
        terms = tuple(
            (program.compiled, row_set.rows.for_core(program), np.array(group.positions, dtype=np.intp))
            for group in self._groups
            for program, row_set in self._programs(group, with_derivatives=True)
        )
        # The core writes its results into these three.
        z = np.array(start, order="C")
        heights = np.empty(len(start))
        outcomes = np.empty(len(start), dtype=np.intp)
        samples = np.ascontiguousarray(replicates)
        core.maximise(terms, self.space.for_core, tolerance, steps, samples, z, heights, outcomes)
        return Climb(z, heights, outcomes)

    def term_logs(self, theta: np.ndarray, replicates: np.ndarray, care: Care = Care.CLIMB) -> np.ndarray:
        by_group = [self._by_observation(group, theta, replicates, with_derivatives=False)[0] for group in self._groups]
        return np.concatenate(by_group, axis=1)

    def term_derivatives(self, z: np.ndarray, with_hessians: bool) -> tuple[np.ndarray, np.ndarray | None]:
        theta = self.space.inside(self.space.to_theta(z))
        by_group = []
        for group in self._groups:
            results = self._by_observation(group, theta, np.arange(len(z)), with_derivatives=True)
            by_group.append(self._in_all_parameters(group, results, with_hessians))
        scores = np.concatenate([part.score for part in by_group], axis=1)
        if not np.isfinite(scores).all():
            return self.safer.term_derivatives(z, with_hessians)
        if not with_hessians:
            return self.space.gradient_in_box(z, scores), None
        hessians = np.concatenate([part.hessian for part in by_group], axis=1)
        return self.space.gradient_in_box(z, scores), self.space.hessian_in_box(z, scores, hessians)

    def cdf_slopes(self, z: np.ndarray, points: Points) -> np.ndarray:
        free = tuple(self._free)
        program = programs.rough_program(programs.cdf, self._expression, self.batch.dim, free, self._wide_range)
        results = by_row(program, rows_of(points), self.space.to_theta(z), first_replicate(), points.shape[2])
        slopes = np.moveaxis(results[1 : len(free) + 1], 0, -1)
        if not np.isfinite(slopes).all():
            return self.safer.cdf_slopes(z, points)
        return self.space.gradient_in_box(z, slopes)[0].T


def fastest_likelihood(family: Family, batch: Batch) -> Likelihood:
    """A `FastLikelihood` if the family has an expression that is small enough, and otherwise the checked one."""
    expression = family.expression(batch.dim)
    if expression is None:
        return Likelihood(family, batch)
    takes_pairs_only = batch.intervals is not None
    if takes_pairs_only or (expression.is_small(batch.dim) and expression.size <= MOST_PARAMETERS):
        return FastLikelihood(family, batch, expression)
    return Likelihood(family, batch)

"""A model whose expression runs on the compiled core, with its NumPy form for the points that stay in doubt.

To *trace* a formula is to write it into a graph. Each function of such a model goes the same way, in `_on_core`:

1. A *question* (programs.py) says what to compute. Its program gives values, and bounds on their errors.
2. A *verdict* says which values stand.
3. A *reference*, the model's own checked NumPy code, redoes the others.

Two methods leave out a step, and say why: `quick_inverse` and `_cdf_checked_at_extremes`.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..core.extension import compiled_core
from ..core.running import by_row, by_row_with_errors
from ..runtime.checked.acceptance import COARSE, RELAXED, ROUGH, Care, Rule
from ..runtime.checked.checker import Checker
from ..runtime.points import Points
from . import programs
from .coordinates import rows_of
from .expression import Expression
from .model import Model, Route
from .rotation import RotatedExpression

Reference = Callable[[Any, Points], np.ndarray]
"""It takes a model and points, and computes in NumPy. It returns (result, replicate, observation)."""

Verdict = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""It takes values and the bounds on their errors, and tells which of them stand."""

MOST_COORDINATES = 32
"""With more, writing the program takes longer than most calls do."""

MOST_FLIPS = 7
"""The program of a rotation's cdf has a term for each subset of the flipped coordinates."""

ROUGH_ERROR = 1e-7
"""The absolute error of `rough_cdf`. It is far below the noise of a bootstrap replicate."""

PLAIN_ERROR = 1e-5
"""The same without error bounds. It allows for the step that such a program takes away from a 0/0."""

MANY_REPLICATES = 16
"""With fewer, a shortcut that treats the replicates together saves less than it costs."""

MANY_POINTS = 100
"""Fewer doubtful points would not repay the writing of a second program."""


def _log_verdict(rule: Rule) -> Verdict:
    def verdict(logs: np.ndarray, errors: np.ndarray) -> np.ndarray:
        is_accurate = errors <= rule.relative * np.maximum(1, np.abs(logs))
        return is_accurate & np.isfinite(logs)

    return verdict


def _search_verdict(rule: Rule) -> Verdict:
    """A search may take a point that is surely beyond the end of the formula as outside the support."""

    def verdict(logs: np.ndarray, errors: np.ndarray) -> np.ndarray:
        is_surely_outside = (logs == -np.inf) & (errors < np.inf)
        return _log_verdict(rule)(logs, errors) | is_surely_outside

    return verdict


def _probability_verdict(rule: Rule) -> Verdict:
    slack = rule.slack or 0.0

    def verdict(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        is_accurate = errors <= rule.relative * values + slack
        return is_accurate & (values > 0) & (values <= 1)

    return verdict


def _signed_verdict(rule: Rule) -> Verdict:
    return lambda values, errors: errors < rule.relative * np.abs(values)


def _rough_verdict(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return (errors <= ROUGH_ERROR) & (np.abs(values) <= 1)


class TracedModel(Model):
    """A subclass supplies its expression, and each function in NumPy as a method that ends in `_in_numpy`."""

    evaluator: Checker
    _route: Route
    most_transformed = 20
    """The most columns for a Rosenblatt transform on the core, whose program holds a density for each of them."""
    most_inverted = 8
    """The same for the inverse, whose bounds grow from each equation to the next until most points are in doubt."""

    @abstractmethod
    def _expression(self) -> Expression | None: ...

    @property
    @abstractmethod
    def theta(self) -> np.ndarray:
        """The parameters, with one row for each replicate, moved off any value at which the formula is 0/0."""

    @abstractmethod
    def of_replicates(self, rows: np.ndarray) -> Self:
        """The model at some rows of the parameters."""

    @abstractmethod
    def precise_kernel(self) -> Any:
        """Its form in mpmath, for one value of the parameters."""

    @cached_property
    def expression(self) -> Expression | None:
        return self._expression()

    def _runs_on_core(self, dim: int) -> bool:
        if compiled_core() is None or not 1 < dim <= MOST_COORDINATES:
            return False
        return self.expression is not None and self.expression.is_small(dim)

    def _bounded(
        self, question: programs.Question, expression: Expression, points: Points
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values and error bounds, as (result, replicate, observation)."""
        theta = self.theta
        dim, replicates, n = points.shape
        program = programs.checked_program(question, expression, dim, points.flipped)
        share_one_sample = replicates < len(theta)
        samples = np.zeros(len(theta), dtype=np.intp) if share_one_sample else np.arange(replicates)
        as_stored = rows_of(Points(points.values, points.index))  # the program itself knows if they are flipped
        return by_row_with_errors(program, as_stored, theta, samples, n)

    def _is_quicker_by_tables(self, question: programs.Question, points: Points) -> bool:
        """Where replicates share their ranks and parameters, NumPy solves for each rank only once."""
        dim, replicates, _ = points.shape
        if points.index is None or len(self.theta) > 1 or replicates < MANY_REPLICATES:
            return False
        assert self.expression is not None
        return programs.checked_program(question, self.expression, dim, points.flipped).solves

    def _on_core(
        self, question: programs.Question, verdict: Verdict, reference: Reference, points: Points
    ) -> np.ndarray:
        """The answers as (result, replicate, observation): from the core where it can, else from `reference`."""
        if not self._runs_on_core(points.shape[0]) or self._is_quicker_by_tables(question, points):
            return reference(self, points)
        assert self.expression is not None
        return self._settled(question, self.expression, verdict, reference, points)

    def _settled(
        self,
        question: programs.Question,
        expression: Expression,
        verdict: Verdict,
        reference: Reference,
        points: Points,
    ) -> np.ndarray:
        """Run the program, and redo what the verdict doubts: whole replicates if they differ, or single points."""
        values, errors = self._bounded(question, expression, points)
        with np.errstate(invalid="ignore", over="ignore", under="ignore"):
            stands = np.asarray(verdict(values, errors).all(0))
        settled = int(np.count_nonzero(stands))
        self.evaluator.counts.update(values=settled, core=settled)
        if stands.all():
            return values
        if len(self.theta) > 1:
            rows = np.flatnonzero(~stands.all(1))
            samples = rows % points.shape[1]  # all are 0 if the replicates share one sample
            values[:, rows] = reference(self.of_replicates(rows), points.replicates(samples))
            return values
        doubtful = Points(points.stored[:, None, ~stands], None, points.flipped)
        if expression.other_form is not None and doubtful.shape[2] >= MANY_POINTS:
            redone = self._settled(question, expression.other_form, verdict, reference, doubtful)
        else:
            redone = reference(self, doubtful)
        values[:, ~stands] = redone[:, 0]
        return values

    @abstractmethod
    def _log_densities_in_numpy(self, points: Points, care: Care) -> np.ndarray: ...

    @abstractmethod
    def _cdf_in_numpy(self, points: Points) -> np.ndarray: ...

    def _rough_cdf_in_numpy(self, points: Points) -> np.ndarray:
        return self._cdf_in_numpy(points)

    @abstractmethod
    def _rosenblatt_in_numpy(self, points: Points) -> np.ndarray: ...

    @abstractmethod
    def _inverse_in_numpy(self, z: np.ndarray) -> np.ndarray: ...

    def logpdf(self, points: Points) -> np.ndarray:
        return self._route("logpdf", partial(self.log_densities, care=Care.FULL), points)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        def reference(model: TracedModel, doubtful: Points) -> np.ndarray:
            return model._log_densities_in_numpy(doubtful, care)[None]

        if care is Care.FULL:
            verdict = _log_verdict(self.evaluator.tolerance.log)
        else:
            verdict = _search_verdict(COARSE if care is Care.SCAN else ROUGH)
        return self._on_core(programs.log_density, verdict, reference, points)[0]

    def _probabilities(self, question: programs.Question, reference: Reference, points: Points) -> np.ndarray:
        verdict = _probability_verdict(self.evaluator.tolerance.probability)
        return self._on_core(question, verdict, reference, points)

    def cdf(self, points: Points) -> np.ndarray:
        def reference(model: TracedModel, doubtful: Points) -> np.ndarray:
            return model._cdf_in_numpy(doubtful)[None]

        def checked(points: Points) -> np.ndarray:
            return self._probabilities(programs.cdf, reference, points)[0]

        return self._route("cdf", checked, points)

    def _rotated(self, flips: tuple[bool, ...]) -> Expression:
        assert self.expression is not None
        return RotatedExpression(self.expression, flips) if any(flips) else self.expression

    def _cdf_checked_at_extremes(self, points: Points, flips: tuple[bool, ...]) -> np.ndarray | None:
        """The rough cdf of refitted bootstrap replicates, without error bounds. None if that cannot be trusted.

        The bounds take more operations than the cdf itself. These replicates all have the same ranks for coordinates,
        and their parameters lie close together. So only those with the least or the greatest value of some parameter
        go the checked way, and they vouch for the rest.
        """
        theta = self.theta
        _, replicates, n = points.shape
        are_ranks = points.index is not None and not points.flipped
        are_refitted = len(theta) == replicates and theta.size > 0
        if not (are_ranks and are_refitted and replicates >= MANY_REPLICATES):
            return None
        expression = self._rotated(flips)
        program = programs.rough_program(programs.cdf, expression, len(flips))
        values = by_row(program, rows_of(points), theta, np.arange(replicates), n)[0]

        # Fewer than MANY_REPLICATES, so that `rough_cdf` below does not come back here.
        extremes = np.union1d(theta.argmin(0), theta.argmax(0))[: MANY_REPLICATES - 1]
        model = self.of_replicates(extremes)
        their_points = points.replicates(extremes)
        checked, errors = model._bounded(programs.cdf, expression, their_points)
        if not any(flips) and not errors.max() <= PLAIN_ERROR:
            checked = model.rough_cdf(their_points)
            errors = np.zeros(())
        agree = np.abs(values[extremes] - checked) + errors <= PLAIN_ERROR
        return values if agree.all() and np.abs(values).max() <= 1 else None

    def rough_cdf(self, points: Points) -> np.ndarray:
        def reference(model: TracedModel, doubtful: Points) -> np.ndarray:
            return model._rough_cdf_in_numpy(doubtful)[None]

        dim = points.shape[0]
        if self._runs_on_core(dim):
            found = self._cdf_checked_at_extremes(points, flips=(False,) * dim)
            if found is not None:
                return found
        return self._on_core(programs.cdf, _rough_verdict, reference, points)[0]

    def rotated_rough_cdf(self, points: Points, flips: tuple[bool, ...]) -> np.ndarray | None:
        if not self._runs_on_core(self.dim) or sum(flips) > MOST_FLIPS:
            return None
        found = self._cdf_checked_at_extremes(points, flips)
        if found is not None:
            return found
        values, errors = self._bounded(programs.cdf, self._rotated(flips), points)
        return values[0] if _rough_verdict(values, errors).all() else None

    def rosenblatt(self, points: Points) -> np.ndarray:
        def reference(model: TracedModel, doubtful: Points) -> np.ndarray:
            return model._rosenblatt_in_numpy(doubtful)[1:]

        def checked(points: Points) -> np.ndarray:
            if points.shape[0] > self.most_transformed:
                return self._rosenblatt_in_numpy(points)
            rest = self._probabilities(programs.conditionals, reference, points)
            return np.concatenate([points.columns([0]).u, rest])

        return self._route("rosenblatt", checked, points)

    def _c11_on_core(self, reference: Reference, points: Points) -> np.ndarray:
        """`c11` for a subclass. Its `reference` gives (replicate, observation)."""
        verdict = _signed_verdict(self.evaluator.tolerance.probability)
        return self._on_core(programs.c11, verdict, lambda model, own: reference(model, own)[None], points)[0]

    def quick_inverse(self, z: np.ndarray) -> np.ndarray:
        """`inverse_rosenblatt` after the first coordinate, to the relaxed tolerance, or NaN where in doubt.

        The values that it does give are checked like any others. It only has no reference: a vine redoes the doubtful
        points by its library's bisection, since ours would take them to mpmath for digits that a draw does not need.
        """

        def unknown(model: TracedModel, doubtful: Points) -> np.ndarray:
            return np.full(doubtful.values[1:].shape, np.nan)

        return self._on_core(programs.quantiles, _probability_verdict(RELAXED.probability), unknown, Points(z))

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        def reference(model: TracedModel, doubtful: Points) -> np.ndarray:
            return model._inverse_in_numpy(doubtful.u)[1:]

        def checked(points: Points) -> np.ndarray:
            if points.shape[0] > self.most_inverted:
                return self._inverse_in_numpy(points.u)
            rest = self._probabilities(programs.quantiles, reference, points)
            return np.concatenate([points.u[:1], rest])

        return self._route("inverse_rosenblatt", checked, Points(z))

"""A nested copula on blocks of points."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from scipy.special import logit

from ...copulas.expression import Expression
from ...copulas.model import MeasuredByFirstPair, Model, PlainTails, checked_route
from ...copulas.precise import Precise
from ...copulas.tails import ACCEPTED_ERROR, Tails, unit_values
from ...copulas.traced import TracedModel
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.protocol import Arithmetic
from ...runtime.basics import Real
from ...runtime.checked.acceptance import RELAXED, ROUGH, STRICT, Care, Rule
from ...runtime.checked.checker import Checker, Formula
from ...runtime.checked.parameters import Place
from ...runtime.checked.settling import settle
from ...runtime.checked.verdict import Validity
from ...runtime.points import Points
from ...support.checks import NotApplicable
from ..archimedean.model import ArchimedeanModel
from ..kernel_expression import parameter_rows
from . import arrays, drawing
from .expression import tree_expression
from .precise import PreciseTree
from .product import ProductModel, is_independence
from .tree import Node

MOST_PRECISE_SIDES = 10
"""An orthant with more coordinates above their limits has too many terms for mpmath, and is simulated."""


def model_of(root: Node, relaxed: bool) -> Model:
    if not root.children:
        return ArchimedeanModel(root.generator, len(root.columns), relaxed)
    if is_independence(root) and not all(node.has_links for node in root.nodes()):
        return ProductModel(root, partial(model_of, relaxed=relaxed))
    return NestedModel(root, relaxed)


class _TreeChecker(Checker):
    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        anywhere = np.asarray(doubtful.reshape(-1, *log.shape[-2:]).any(0))
        rows = np.arange(len(anywhere))[:, None] % len(self.source.root.theta)
        for row in np.unique(rows[anywhere.any(1)]).tolist():
            mended = self.source.mended_at(row, rule.relative / 10)
            self.retry(partial(formula, mended), points, rule, anywhere & (rows == row), log, doubtful)


class NestedModel(MeasuredByFirstPair, TracedModel):
    most_transformed = 8
    most_inverted = 0

    def __init__(self, root: Node, relaxed: bool):
        self.root, self.dim, self._relaxed = root, len(root.leaves), relaxed
        self.owners = {column: node for node in root.nodes() for column in node.columns}
        self.evaluator = _TreeChecker(self, RELAXED if relaxed else STRICT)
        self._tolerance, self._precise = self.evaluator.tolerance.log.relative, dict[int, PreciseTree]()
        self._route = checked_route
        self._mended: dict[tuple[int, float], NestedModel] = {}

    def mended_at(self, row: int, tolerance: float) -> NestedModel:
        if (row, tolerance) not in self._mended:
            self._mended[row, tolerance] = NestedModel(self.root.mended(row, tolerance, self.dim), self._relaxed)
        return self._mended[row, tolerance]

    def precise_at(self, place: Place = (0, 0)) -> PreciseTree:
        row = place[0] % len(self.root.theta)
        if row not in self._precise:
            self._precise[row] = PreciseTree(self.root, self.owners, (row, 0))
        return self._precise[row]

    def label_at(self, place: Place) -> str:
        return "; ".join(node.generator.label_at(place) for node in self.root.nodes())

    @staticmethod
    def _formula(
        density: bool, tolerance: float, tree: NestedModel, xp: Arithmetic, points: Points
    ) -> tuple[Real, Real]:
        return arrays.log_derivative(tree.root, xp, points, tolerance, density)

    def _expression(self) -> Expression | None:
        return tree_expression(self.root, lambda parent, child: getattr(parent.links[child], "kernel", None))

    @cached_property
    def theta(self) -> np.ndarray:
        return np.hstack([parameter_rows(node.generator, len(node.theta)) for node in self.root.nodes()])

    def of_replicates(self, rows: np.ndarray) -> Self:
        return type(self)(self.root.of_replicates(rows), self._relaxed)

    def precise_kernel(self) -> PreciseTree:
        return self.precise_at()

    def _log_densities_in_numpy(self, points: Points, care: Care) -> np.ndarray:
        if care is not Care.EXACT:
            return self.evaluator.rough_logs(partial(self._formula, True, ROUGH.relative), points, care)
        formula = partial(self._formula, True, self._tolerance)
        return self.evaluator.logs(formula, PreciseTree.pdf, points, self.evaluator.tolerance.log)

    def _cdf_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.probabilities(partial(self._formula, False, self._tolerance), PreciseTree.cdf, points)

    def _rosenblatt_in_numpy(self, points: Points) -> np.ndarray:
        def formula(tree: NestedModel, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
            return arrays.log_conditionals(tree.root, tree.owners, xp, points, self._tolerance)

        return np.concatenate([points.u[:1], self.evaluator.probabilities(formula, PreciseTree.conditional, points)])

    def _inverse_in_numpy(self, z: np.ndarray) -> np.ndarray:
        u, error = drawing.invert(self.root, self.owners, z, 5e-11)
        for place in map(tuple, np.argwhere(~(error <= 2 * self._tolerance))):
            row = [mp.mpf(x) for x in z[:, *place].tolist()]
            u[:, *place] = settle(partial(self.precise_at(place).inverse_rosenblatt, row), 15)
        return u

    def check_draws(self) -> None:
        drawing.check_depth(self.root)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        width = max(256, 2**16 // (self.dim * shape[0]))
        sizes = [min(width, shape[1] - first) for first in range(0, shape[1], width)]
        return np.concatenate([drawing.draw(self.root, rng, (shape[0], size)) for size in sizes], axis=2)

    def c11(self, points: Points) -> np.ndarray:
        raise NotApplicable("c11 is defined for dim=2; take a pair with margin([0, 1])")

    def validity(self) -> Validity:
        return Validity(
            True, False, self.dim, "each node is valid, and each link as checked on a grid of t, not proved"
        )

    def precise(self, digits: int) -> Precise:
        return Precise(self.precise_at(), self.dim, digits)

    def select(self, columns: Sequence[int]) -> Model:
        pruned = self.root.pruned({column: place for place, column in enumerate(columns)})
        if not isinstance(pruned, Node):
            return ArchimedeanModel(self.owners[columns[0]].generator, 1, self._relaxed)
        return model_of(pruned, self._relaxed)

    @property
    def tails(self) -> Tails:
        return NestedTails(self)


class NestedTails(PlainTails):
    """mpmath takes over where a difference cancels."""

    model: NestedModel

    def cdf_error(self, points: Points) -> np.ndarray:
        return 1e-10 * self.cdf(points)

    def walk(self, known: np.ndarray, ends: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.model.check_draws()  # at once, and not when the walk reaches that depth
        return super().walk(known, ends, shares)

    def _settled(self, function: Any, x: np.ndarray) -> Mp:
        return settle(lambda: function([mp.exp(value) for value in x.tolist()]), 12)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        laws, precise = self.model.rosenblatt(Points(unit_values(x)[:, None]))[first:, 0], self.model.precise_at()
        found = logit(laws)
        for j, i in np.argwhere((laws > 1 - 1e-6) | (x.max(0) > 18)):
            with mp.workdps(30):
                found[j, i] = -mp.log(
                    self._settled(lambda odds: 1 / precise.conditional(odds) - 1, x[: first + j + 1, i])
                )
        return found

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        if above.sum() > MOST_PRECISE_SIDES:
            return np.column_stack([self.simulated_orthant(point, above) for point in x.T])
        result = self._by_inclusion_and_exclusion(unit_values(x), above)
        for i in np.flatnonzero(~(result[1] <= ACCEPTED_ERROR * result[0])):
            value = float(self._settled(partial(self.model.precise_at().orthant, above=above.tolist()), x[:, i]))
            result[:, i] = value, 1e-10 * value
        return result

"""A nested copula on blocks of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from types import ModuleType
from typing import Self, cast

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
from ...runtime.checked.settling import ROOT_DIGITS, settle
from ...runtime.checked.verdict import Validity
from ...runtime.points import Points
from ...support.checks import NotApplicable
from ..archimedean.model import ArchimedeanModel
from ..kernel_expression import parameter_rows
from ..precise_tails import CHECKED_ERROR, float_log, settled_at
from . import arrays, drawing
from .expression import tree_expression
from .precise import PreciseTree
from .product import ProductModel
from .tree import TreeNode

MOST_PRECISE_SIDES = 10
"""An orthant with more coordinates above their limits has too many terms for mpmath, and is simulated."""

MENDED_SHARE = 10
"""A mended value is held to the tolerance over this, since the sum over a tree adds the errors of many."""

NUMBERS_AT_ONCE = 2**16
FEWEST_AT_ONCE = 256
"""A sample is drawn in blocks of about so many numbers, which stay in the cache, but of at least so many points."""

NEAR_ONE = 1e-6
"""Doubles hold 1 - u only to 1e-16. So a conditional law that is this near to 1 is redone in mpmath."""

HIGH_LOGIT = 18
"""A law is also redone at a point that has a logit above this."""


def model_of(root: TreeNode, relaxed: bool) -> Model:
    """The simplest model that can hold the tree."""
    if not root.children:
        return ArchimedeanModel(root.generator, len(root.columns), relaxed)
    if root.is_independence and not all(node.can_be_linked for node in root.nodes()):
        return ProductModel(root, partial(model_of, relaxed=relaxed))
    return NestedModel(root, relaxed)


class _TreeChecker(Checker):
    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        """Try the doubtful points again on a mended tree, one for each set of parameters that has any."""
        has_doubt = np.asarray(doubtful.reshape(-1, *log.shape[-2:]).any(0))  # by (replicate, observation)
        rows_of_theta = np.arange(len(has_doubt))[:, None] % len(self.source.root.theta)
        for row in np.unique(rows_of_theta[has_doubt.any(1)]).tolist():
            mended = self.source.mended_at(row, rule.relative / MENDED_SHARE)
            own = has_doubt & (rows_of_theta == row)
            self.retry(partial(formula, mended), points, rule, own, log, doubtful)


def _on_tree(function: Callable[..., tuple[Real, Real]], tolerance: float) -> Formula:
    """A function of arrays.py as a formula for the checker, which passes it the model or a mended copy."""
    return lambda model, xp, points: function(model.root, xp, points, tolerance)


class NestedModel(MeasuredByFirstPair, TracedModel):
    """`owners` gives the node that holds each column. A `relaxed` model accepts errors that suffice for tests."""

    most_transformed = 8
    most_inverted = 0

    def __init__(self, root: TreeNode, relaxed: bool):
        self.root = root
        self.dim = len(root.leaves)
        self.owners = {column: node for node in root.nodes() for column in node.columns}
        self.evaluator = _TreeChecker(self, RELAXED if relaxed else STRICT)
        self._relaxed = relaxed
        self._tolerance = self.evaluator.tolerance.log.relative
        self._route = checked_route
        self._precise: dict[int, PreciseTree] = {}
        self._mended: dict[tuple[int, float], NestedModel] = {}

    def mended_at(self, row: int, tolerance: float) -> NestedModel:
        key = (row, tolerance)
        if key not in self._mended:
            self._mended[key] = NestedModel(self.root.mended(row, tolerance, self.dim), self._relaxed)
        return self._mended[key]

    def precise_at(self, place: Place = (0, 0)) -> PreciseTree:
        row = place[0] % len(self.root.theta)
        if row not in self._precise:
            self._precise[row] = PreciseTree(self.root, self.owners, (row, 0))
        return self._precise[row]

    def label_at(self, place: Place) -> str:
        return "; ".join(node.generator.label_at(place) for node in self.root.nodes())

    def _expression(self) -> Expression | None:
        def kernel_of_link(parent: TreeNode, child: TreeNode) -> ModuleType | None:
            link = parent.links[child]
            return cast(ModuleType, link.kernel) if link else None

        return tree_expression(self.root, kernel_of_link)

    @cached_property
    def theta(self) -> np.ndarray:
        return np.hstack([parameter_rows(node.generator, len(node.theta)) for node in self.root.nodes()])

    def of_replicates(self, rows: np.ndarray) -> Self:
        return type(self)(self.root.of_replicates(rows), self._relaxed)

    def precise_kernel(self) -> PreciseTree:
        return self.precise_at()

    def _log_densities_in_numpy(self, points: Points, care: Care) -> np.ndarray:
        if care is not Care.FULL:
            return self.evaluator.rough_logs(_on_tree(arrays.log_density, ROUGH.relative), points, care)
        formula = _on_tree(arrays.log_density, self._tolerance)
        return self.evaluator.logs(formula, PreciseTree.pdf, points, self.evaluator.tolerance.log)

    def _cdf_in_numpy(self, points: Points) -> np.ndarray:
        return self.evaluator.probabilities(_on_tree(arrays.log_cdf, self._tolerance), PreciseTree.cdf, points)

    def _rosenblatt_in_numpy(self, points: Points) -> np.ndarray:
        def formula(model: NestedModel, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
            return arrays.log_conditionals(model.root, model.owners, xp, points, self._tolerance)

        laws = self.evaluator.probabilities(formula, PreciseTree.conditional, points)
        return np.concatenate([points.u[:1], laws])

    def _inverse_in_numpy(self, z: np.ndarray) -> np.ndarray:
        u, error = drawing.invert(self.root, self.owners, z)
        is_doubtful = ~(error <= 2 * self._tolerance)  # the tolerance is half of what is promised
        for place in map(tuple, np.argwhere(is_doubtful)):
            levels = [mp.mpf(level) for level in z[:, *place].tolist()]
            u[:, *place] = settle(partial(self.precise_at(place).inverse_rosenblatt, levels), ROOT_DIGITS)
        return u

    def check_draws(self) -> None:
        drawing.check_depth(self.root)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        replicates, n = shape
        width = max(FEWEST_AT_ONCE, NUMBERS_AT_ONCE // (self.dim * replicates))
        sizes = [min(width, n - first) for first in range(0, n, width)]
        blocks = [drawing.draw(self.root, rng, (replicates, size)) for size in sizes]
        return np.concatenate(blocks, axis=2)

    def c11(self, points: Points) -> np.ndarray:
        raise NotApplicable("c11 is defined for dim=2; take a pair with of_columns([0, 1])")

    def validity(self) -> Validity:
        reason = "each node is valid, and fits in its parent as checked on a grid of t, not proved"
        return Validity(True, False, self.dim, reason)

    def precise(self, digits: int) -> Precise:
        return Precise(self.precise_at(), self.dim, digits)

    def select(self, columns: Sequence[int]) -> Model:
        tree = self.root.of_columns(columns)
        if not isinstance(tree, TreeNode):  # a single column
            return ArchimedeanModel(self.owners[columns[0]].generator, 1, self._relaxed)
        return model_of(tree, self._relaxed)

    @property
    def tails(self) -> Tails:
        return NestedTails(self)


class NestedTails(PlainTails):
    """As for any model, but mpmath takes over where a difference cancels."""

    model: NestedModel

    def cdf_error(self, points: Points) -> np.ndarray:
        return CHECKED_ERROR * self.cdf(points)

    def walk(self, known: np.ndarray, ends: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.model.check_draws()  # at once, and not when the walk reaches that depth
        return super().walk(known, ends, shares)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        precise = self.model.precise_at()

        def odds_against(odds: list[Mp]) -> Mp:
            return 1 / precise.conditional(odds) - 1

        laws = self.model.rosenblatt(Points(unit_values(x)[:, None]))[first:, 0]
        logits = logit(laws)
        is_doubtful = (laws > 1 - NEAR_ONE) | (x.max(0) > HIGH_LOGIT)
        for j, i in np.argwhere(is_doubtful):
            logits[j, i] = -float_log(settled_at(odds_against, x[: first + j + 1, i]))
        return logits

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        if above.sum() > MOST_PRECISE_SIDES:
            return np.column_stack([self.simulated_orthant(point, above) for point in x.T])
        result = self._by_inclusion_and_exclusion(unit_values(x), above)
        values, errors = result
        for i in np.flatnonzero(~(errors <= ACCEPTED_ERROR * values)):
            exact = partial(self.model.precise_at().orthant, above=above.tolist())
            values[i] = float(settled_at(exact, x[:, i]))
            errors[i] = CHECKED_ERROR * values[i]
        return result

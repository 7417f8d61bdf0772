"""A nested copula's cdf, density and conditional laws on arrays, each as a log and its error.

All are mixed derivatives of the cdf in the terms t_j = phi(u_j) of some columns. sums.py does the algebra.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...runtime.arithmetics.protocol import Arithmetic
from ...runtime.basics import ROUNDING, Real
from ...runtime.generators.formulas import phi_at
from ...runtime.points import GivenValues, Points
from .series import (
    AMPLIFIED,
    Logged,
    Number,
    Series,
    derivatives,
    error_unless_negative,
    link_derivatives,
    link_value,
    scaled_series,
)
from .sums import Branch, summed
from .tree import TreeNode

MOST_POWERS_IN_DOUBLES = 12
"""More powers of a small ratio could underflow, and are held in long doubles."""

ABOVE_UNDERFLOW = 1e20
"""A sum is trusted if it is this many times larger than any term that may have underflowed."""


@dataclass
class Known:
    """By node: the sum of phi over those of its columns that are present, and how many of them are differentiated."""

    sums: dict[TreeNode, Number] = field(default_factory=dict)
    counts: dict[TreeNode, int] = field(default_factory=dict)

    def plus(self, node: TreeNode, t: Number, differentiated: int) -> Known:
        """A copy with more columns of this node, whose terms add up to t."""
        total = self.sums[node] + t if node in self.sums else t
        count = self.counts.get(node, 0) + differentiated
        return Known({**self.sums, node: total}, {**self.counts, node: count})


@dataclass(frozen=True)
class NextColumns:
    """`count` columns of `node` that are about to be drawn, and a trial value `size` for the sum of their terms."""

    node: TreeNode
    size: Number
    count: int

    def polynomials(self, log_t: Real) -> np.ndarray:
        """Two polynomials in z, side by side: for the chance that the sum exceeds `size`, and the density of its log.

        With r = size / t, the first is the sum of (r z)^k / k! for k below `count`. The second is the next term of that
        sum, times `count`.
        """
        k = np.arange(self.count + 1).reshape(-1, 1, 1, 1)
        dtype = np.longdouble if len(k) > MOST_POWERS_IN_DOUBLES else float
        log_ratio = self.size.as_log()[1] - log_t
        terms = np.exp((k * log_ratio - gammaln(k + 1)).astype(dtype))
        in_chance = np.where(k < self.count, 1, 0)
        in_density = np.where(k == self.count, k, 0)
        return np.concatenate([terms * in_chance, terms * in_density], axis=1)


class _Built(NamedTuple):
    """A node at some points."""

    branch: Branch[Series]
    t: Number
    log_t: Real
    log_scale: Real
    """What the scaling by powers of t has taken out of its polynomial."""
    linked: list[Branch[Series]]
    """All the branches below it whose links are differentiated."""


def _built(node: TreeNode, known: Known, following: NextColumns | None) -> _Built | None:
    """The node and all below it, ready to be summed. It is None if none of their columns is present."""
    below = {child: built for child in node.children if (built := _built(child, known, following))}
    terms = [link_value(node, child, built.t) for child, built in below.items()]
    if node in known.sums:
        terms.append(known.sums[node])
    if not terms:
        return None
    t = reduce(add, terms)
    log_t = t.as_log()[1]
    count = known.counts.get(node, 0)
    branch = Branch(count=count, own=None, children=[], degree=count, outer=Series(1, []))
    if following and following.node is node:
        branch.own = following.polynomials(log_t)
        branch.degree += following.count
    log_scale = -count * log_t if count else 0.0
    linked = []
    for child, built in below.items():
        of_link = link_derivatives(node, child, built.t, built.branch.degree)
        built.branch.outer = scaled_series(of_link, 1, built.log_t, log_unit=log_t)
        branch.children.append(built.branch)
        branch.degree += built.branch.degree
        log_scale = log_scale + built.log_scale
        if built.branch.degree:
            linked += [built.branch, *built.linked]
    return _Built(branch, t, log_t, log_scale, linked)


def _sum_in(dtype: type, root: Branch[Series], shape: tuple[int, ...], perturbed: bool = False) -> np.ndarray:
    return summed(root, partial(Series.values, dtype=dtype, shape=shape, perturbed=perturbed))


def _checked_log_sum(built: _Built, shape: tuple[int, ...], tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The log of the sum and its error: in doubles, or in long doubles if that leaves their range."""
    root = built.branch
    largest_log = max(np.max(part.log, initial=0) for part in root.outer.parts)
    for dtype in (np.float64, np.longdouble):
        total = _sum_in(dtype, root, shape)
        # A term that underflowed could since have been multiplied by this much.
        growth = np.exp(dtype(math.lgamma(root.degree + 1) + largest_log))
        in_range = (total < np.inf) & (total > np.finfo(dtype).tiny * ABOVE_UNDERFLOW * growth)
        if in_range.all():
            break
    rounding = 4 * ROUNDING * (root.degree + len(built.linked))
    error_of_links = sum(branch.degree * branch.outer.worst_error for branch in built.linked)
    error = root.outer.worst_error + error_of_links + rounding
    if not np.max(error) <= tolerance:
        # The worst error may be that of a term which counts for nothing, so measure what the errors do to the sum.
        perturbed = _sum_in(dtype, root, shape, perturbed=True)
        measured = (np.abs(perturbed / total - 1) / AMPLIFIED).astype(float)
        error = np.fmin(error, measured + rounding)
    return np.log(total).astype(float), np.where(in_range, error, np.inf)


def log_mixed(
    root: TreeNode, known: Known, tolerance: float, following: NextColumns | None = None
) -> tuple[Real, Real]:
    """The log of the size of the cdf's derivative in the differentiated terms, and its error. Absent columns are at 1.

    If columns are `following`, their size must be among the known sums. The results then have a first axis for the two
    polynomials of `NextColumns`.
    """
    built = _built(root, known, following)
    if built is None:
        return 0.0, 0.0
    branch = built.branch
    of_psi = derivatives(root.generator, built.t, max(branch.lowest, 1), branch.degree)
    if branch.lowest == 0:
        of_psi.insert(0, Logged(*root.generator.psi(built.t).as_log()))
    if not built.linked and following is None:  # a single derivative of psi is the whole sum
        return of_psi[0].log, error_unless_negative(of_psi[0], np.inf)
    with np.errstate(all="ignore"):
        log_unit = of_psi[0].log + branch.lowest * built.log_t
        branch.outer = scaled_series(of_psi, branch.lowest, built.log_t, log_unit)
        shape = np.broadcast_shapes(np.shape(log_unit), np.shape(built.log_scale), (1, 1))
        log, error = _checked_log_sum(built, shape, tolerance)
        log = log + (log_unit + built.log_scale)
        error = error + 2 * ROUNDING * np.abs(built.log_scale)
    if following is None:
        return log[0], error[0]
    return log, error


def log_cdf(root: TreeNode, xp: Arithmetic, points: Points, tolerance: float) -> tuple[Real, Real]:
    """The cdf, which is the derivative in no term."""
    known = Known()
    for node in root.nodes():
        if node.columns:
            t = phi_at(node.generator, xp, points.columns(node.columns)).total()
            known = known.plus(node, t, differentiated=0)
    return log_mixed(root, known, tolerance / 2)


def log_density(root: TreeNode, xp: Arithmetic, points: Points, tolerance: float) -> tuple[Real, Real]:
    """The derivative in every term, times |phi'| at every column."""
    known = Known()
    log_slopes = 0.0
    slope_errors = 0.0
    for node in root.nodes():
        if not node.columns:
            continue
        own = points.columns(node.columns)
        t, log_slope, error = node.generator.phi_and_log_slope(xp, GivenValues(xp, own.values, own.flipped))
        known = known.plus(node, t.rearranged(own.spread).total(), differentiated=len(node.columns))
        log_slopes = log_slopes + own.spread(log_slope).sum(0)
        total_error = own.spread(error).sum(0) if np.ndim(error) else len(node.columns) * error
        slope_errors = slope_errors + 2 * total_error
    log, error = log_mixed(root, known, tolerance / 2)
    return log + log_slopes, error + slope_errors


def log_conditionals(
    root: TreeNode, owners: Mapping[int, TreeNode], xp: Arithmetic, points: Points, tolerance: float
) -> tuple[Real, Real]:
    """Coordinates 2 to d of the Rosenblatt transform. `owners` gives the node that holds each column.

    Each is the derivative in the earlier columns with this column present, over the same without it.
    """
    logs, errors = np.empty((2, len(owners) - 1, *points.shape[1:]))
    known = Known()
    for column, node in sorted(owners.items()):
        t = phi_at(node.generator, xp, points.columns([column])).total()
        if column > 0:
            log_without, error_without = log_mixed(root, known, tolerance / 4)
            log_with, error_with = log_mixed(root, known.plus(node, t, differentiated=0), tolerance / 4)
            logs[column - 1] = log_with - log_without
            errors[column - 1] = error_with + error_without
        known = known.plus(node, t, differentiated=1)
    return logs, errors

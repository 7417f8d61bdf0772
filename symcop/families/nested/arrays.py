"""A nested copula's derivatives on arrays, each as a log and its error."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ...runtime.arithmetics.logscale import LogScale, error_share, from_log
from ...runtime.arithmetics.protocol import Arithmetic
from ...runtime.basics import ROUNDING, Real
from ...runtime.generators.generator import Generator
from ...runtime.points import GivenValues, LogitValues, Points
from .sums import Branch, implicit_link, summed
from .tree import Node

Number = Any
"""Of the arithmetic in use, `Linear` or `LogScale`."""

Logs = tuple[Real, Real, Real]

AMPLIFIED = 1e4
"""Errors are multiplied by this to measure their effect, which rounding would otherwise hide."""


@dataclass(frozen=True)
class Spread:
    """`count` more columns of `node`, whose terms add up to `size`, and which are not differentiated."""

    node: Node
    size: Number
    count: int


@dataclass
class Known:
    """By node: the sum of phi over its columns that are present, and how many of them are differentiated."""

    sums: dict[Node, Number] = field(default_factory=dict)
    counts: dict[Node, int] = field(default_factory=dict)

    def plus(self, node: Node, t: Number, count: int) -> Known:
        total = self.sums[node] + t if node in self.sums else t
        return Known({**self.sums, node: total}, {**self.counts, node: self.counts.get(node, 0) + count})


@dataclass
class Series:
    """Signs, logs and errors of Taylor coefficients, from the order `first` on."""

    first: int
    parts: list[Logs]

    def values(self, dtype: type, shape: tuple[int, ...], upper: bool) -> np.ndarray:
        found: np.ndarray = np.zeros((self.first + len(self.parts), 1, *shape), dtype)
        for row, (sign, log, error) in zip(found[self.first :], self.parts):
            np.exp(log, out=row[0], dtype=dtype)
            doubt = error if np.min(sign) > 0 else np.where(sign < 0, np.maximum(error, 2.0), error)
            if upper:  # an exact zero, as when a child has its parent's parameter, has no error
                row[0] += AMPLIFIED * np.where(log == -np.inf, 0.0, error_share(np.asarray(log, dtype), doubt))
        return found

    @property
    def worst(self) -> Real:
        return reduce(
            np.maximum, (error if np.min(sign) > 0 else np.where(sign < 0, 1.0, error) for sign, _, error in self.parts)
        )


def derivatives(generator: Generator, t: Number, first: int, last: int) -> list[Logs]:
    """Orders `first` (1 or more) to `last`."""
    if last < first:
        return []
    if generator.is_polynomial and last <= 60:
        terms = generator.terms(t, orders := tuple(range(first, last + 1)))
        return [generator.derivative(terms, order) for order in orders]
    terms = generator.terms(t, (1, 2) if last <= 2 else (last,))
    return list(zip(*generator.derivatives(terms, last)))[first - 1 :]


def link_value(parent: Node, child: Node, t: Number) -> Number:
    if link := parent.links[child]:
        return link.psi(t)
    return parent.generator.phi(type(t), LogitValues(child.generator.psi_odds(t)))


def link_derivatives(parent: Node, child: Node, t: Number, order: int) -> list[Logs]:
    if link := parent.links[child]:
        return derivatives(link, t, 1, order)

    def series(generator: Generator, at: Number) -> list[LogScale]:
        return [
            LogScale(*x) * from_log(-math.lgamma(k + 1)) for k, x in enumerate(derivatives(generator, at, 1, order), 1)
        ]

    with np.errstate(all="ignore"):
        inner, outer = series(child.generator, t), series(parent.generator, link_value(parent, child, t))
        found = implicit_link(inner, outer, lambda terms: reduce(add, terms))
        return [(x * from_log(math.lgamma(k + 1))).as_log() for k, x in enumerate(found, 1)]


def _scaled(parts: list[Logs], first: int, log_t: Real, shift: Real) -> list[Logs]:
    noise = 2 * ROUNDING * np.max(np.abs(log_t)), 2 * ROUNDING * np.max(np.abs(shift))
    return [
        (sign, log + (k * log_t - shift) - math.lgamma(k + 1), error + k * (noise[0] + 4 * ROUNDING) + noise[1])
        for k, (sign, log, error) in enumerate(parts, first)
    ]


class _Built(NamedTuple):
    branch: Branch[Series]
    t: Number
    log_t: Real
    log_scale: Real
    links: list[Branch[Series]]


def _built(node: Node, known: Known, spread: Spread | None) -> _Built | None:
    below = {child: built for child in node.children if (built := _built(child, known, spread))}
    terms = [link_value(node, child, built.t) for child, built in below.items()]
    if node in known.sums:
        terms.append(known.sums[node])
    if not terms:
        return None
    t, count, own = reduce(add, terms), known.counts.get(node, 0), None
    log_t = t.as_log()[1]
    degree = count + sum(built.branch.degree for built in below.values())
    if spread and spread.node is node:
        # The chance that their sum exceeds its size, and the density of its log, side by side.
        k = np.arange(spread.count + 1).reshape(-1, 1, 1, 1)
        powers = np.exp(
            (k * (spread.size.as_log()[1] - log_t) - gammaln(k + 1)).astype(np.longdouble if len(k) > 12 else float)
        )
        own, degree = (
            np.concatenate([powers * (k < spread.count), powers * k * (k == spread.count)], axis=1),
            degree + spread.count,
        )
    for child, built in below.items():
        built.branch.outer.parts = _scaled(
            link_derivatives(node, child, built.t, built.branch.degree), 1, built.log_t, log_t
        )
    branches = [built.branch for built in below.values()]
    log_scale = sum((built.log_scale for built in below.values()), -count * log_t if count else 0.0)
    links = [x for built in below.values() for x in (built.branch, *built.links) if x.degree]
    return _Built(Branch(count, own, branches, degree, Series(1, [])), t, log_t, log_scale, links)


def log_mixed(root: Node, known: Known, tolerance: float, spread: Spread | None = None) -> tuple[Real, Real]:
    """The log of the cdf's derivative in the terms that are counted, with the columns that are absent at 1.

    With `spread`, its size is among the known sums, and there are two results along a first axis.
    """
    if (built := _built(root, known, spread)) is None:
        return 0.0, 0.0
    branch, generator = built.branch, root.generator
    parts = derivatives(generator, built.t, max(branch.lowest, 1), branch.degree)
    parts = parts if branch.lowest else [generator.psi(built.t).as_log(), *parts]
    if not built.links and spread is None:
        sign, log, error = parts[0]
        return log, error if np.min(sign) > 0 else np.where(sign < 0, np.inf, error)
    with np.errstate(all="ignore"):
        shift = parts[0][1] + branch.lowest * built.log_t
        branch.outer = Series(branch.lowest, _scaled(parts, branch.lowest, built.log_t, shift))
        log, error = _checked_sum(
            built, np.broadcast_shapes(np.shape(shift), np.shape(built.log_scale), (1, 1)), tolerance
        )
        log, error = log + (shift + built.log_scale), error + 2 * ROUNDING * np.abs(built.log_scale)
    return (log[0], error[0]) if spread is None else (log, error)


def _checked_sum(built: _Built, shape: tuple[int, ...], tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    root = built.branch
    for dtype in (np.float64, np.longdouble):
        total = summed(root, lambda series, dtype=dtype: series.values(dtype, shape, False))  # type: ignore[misc]
        # A term that underflowed could since have been multiplied by this much.
        largest = np.exp(
            dtype(math.lgamma(root.degree + 1) + reduce(max, (np.max(x[1], initial=0) for x in root.outer.parts)))
        )
        in_range = (total < np.inf) & (total > np.finfo(dtype).tiny * 1e20 * largest)
        if in_range.all():
            break
    rounding = 4 * ROUNDING * (root.degree + len(built.links))
    error = root.outer.worst + sum(x.degree * x.outer.worst for x in built.links) + rounding
    if not np.max(error) <= tolerance:  # the worst error may be that of a term which counts for nothing
        upper = summed(root, lambda series: series.values(dtype, shape, True))
        error = np.fmin(error, (np.abs(upper / total - 1) / AMPLIFIED).astype(float) + rounding)
    return np.log(total).astype(float), np.where(in_range, error, np.inf)


def terms_of(node: Node, xp: Arithmetic, points: Points, columns: list[int], slopes: bool) -> tuple[Number, Real, Real]:
    """phi at these columns, one a row; and if `slopes`, the sum of the logs of |phi'| with its error."""
    own = points.columns(columns)
    values = GivenValues(xp, own.values, own.flipped)
    if not slopes:
        t = node.generator.phi(xp, values)
        t = from_log(-np.inf).where(own.values == (0 if own.flipped else 1), t) if xp is LogScale else t
        return t.rearranged(own.spread), 0.0, 0.0
    t, log, error = node.generator.phi_and_log_slope(xp, values)
    error = own.spread(error).sum(0) if np.ndim(error) else len(columns) * error
    return t.rearranged(own.spread), own.spread(log).sum(0), 2 * error


def log_derivative(root: Node, xp: Arithmetic, points: Points, tolerance: float, density: bool) -> tuple[Real, Real]:
    """The log-density, or the log of the cdf."""
    known, slopes, errors = Known(), 0.0, 0.0
    for node in (node for node in root.nodes() if node.columns):
        t, slope, error = terms_of(node, xp, points, node.columns, density)
        known, slopes, errors = known.plus(node, t.total(), len(node.columns) * density), slopes + slope, errors + error
    log, error = log_mixed(root, known, tolerance / 2)
    return log + slopes, error + errors


def log_conditionals(
    root: Node, owners: Mapping[int, Node], xp: Arithmetic, points: Points, tolerance: float
) -> tuple[Real, Real]:
    """Rosenblatt coordinates 2 to d."""
    known, found = Known(), np.empty((2, len(owners) - 1, *points.shape[1:]))
    for column in range(len(owners)):
        t = terms_of(owners[column], xp, points, [column], False)[0].total()
        if column:
            below, above = (log_mixed(root, x, tolerance / 4) for x in (known, known.plus(owners[column], t, 0)))
            found[0, column - 1], found[1, column - 1] = above[0] - below[0], above[1] + below[1]
        known = known.plus(owners[column], t, 1)
    return found[0], found[1]

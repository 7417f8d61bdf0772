"""The Taylor series of generators and links on arrays, as signs, logs and errors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arithmetics.logscale import LogScale, error_share, from_log
from ...runtime.basics import ROUNDING, Real
from ...runtime.generators.generator import Generator
from ...runtime.points import LogitValues
from .sums import implicit_link
from .tree import TreeNode

Number = Any
"""A number of the arithmetic in use, `Linear` or `LogScale`."""

MOST_SINGLE_ORDERS = 60
"""Up to this order, a polynomial recurrence is evaluated order by order. Beyond it, all come from one series."""

AMPLIFIED = 1e4
"""Errors are multiplied by this to measure their effect, which rounding would otherwise hide."""


class Logged(NamedTuple):
    """The number sign * exp(log), and the error of its log."""

    sign: Real
    log: Real
    error: Real


@dataclass
class Series:
    """Taylor coefficients from the order `first` on. All should be positive, and are taken to be."""

    first: int
    parts: list[Logged]

    def values(self, dtype: type, shape: tuple[int, ...], perturbed: bool) -> np.ndarray:
        """The coefficients from order 0. If `perturbed`, each is raised by AMPLIFIED times its error."""
        values: np.ndarray = np.zeros((self.first + len(self.parts), 1, *shape), dtype)
        for row, (sign, log, error) in zip(values[self.first :], self.parts):
            np.exp(log, out=row[0], dtype=dtype)
            if not perturbed:
                continue
            if not np.min(sign) > 0:  # a negative number that is taken as positive is off by twice its size
                error = np.where(sign < 0, np.maximum(error, 2.0), error)
            # An exact zero, as when a child has its parent's parameter, has no error.
            row[0] += AMPLIFIED * np.where(log == -np.inf, 0.0, error_share(np.asarray(log, dtype), error))
        return values

    @property
    def worst_error(self) -> Real:
        """The largest relative error of any coefficient, where a negative one counts as wholly wrong."""
        return reduce(np.maximum, (error_unless_negative(part, 1.0) for part in self.parts))


def error_unless_negative(number: Logged, if_negative: float) -> Real:
    """The error of a number that should be positive, and `if_negative` where it is not."""
    if np.min(number.sign) > 0:
        return number.error
    return np.where(number.sign < 0, if_negative, number.error)


def derivatives(generator: Generator, t: Number, first: int, last: int) -> list[Logged]:
    """(-1)^k psi^(k)(t) for k from `first`, which is 1 or more, to `last`."""
    if last < first:
        return []
    if generator.is_polynomial and last <= MOST_SINGLE_ORDERS:
        orders = tuple(range(first, last + 1))
        terms = generator.terms(t, orders)
        return [Logged(*generator.derivative(terms, order)) for order in orders]
    terms = generator.terms(t, (1, 2) if last <= 2 else (last,))
    from_order_1 = list(map(Logged, *generator.derivatives(terms, last)))
    return from_order_1[first - 1 :]


def link_value(parent: TreeNode, child: TreeNode, t: Number) -> Number:
    """h(t), from its own formula if it has one."""
    link = parent.links[child]
    if link:
        return link.psi(t)
    arithmetic = type(t)
    return parent.generator.phi(arithmetic, LogitValues(child.generator.psi_odds(t)))


def _taylor(generator: Generator, t: Number, order: int) -> list[LogScale]:
    found = derivatives(generator, t, 1, order)
    return [LogScale(*derivative) * from_log(-math.lgamma(k + 1)) for k, derivative in enumerate(found, 1)]


def link_derivatives(parent: TreeNode, child: TreeNode, t: Number, order: int) -> list[Logged]:
    """h', -h'', h''' and so on, up to this order."""
    link = parent.links[child]
    if link:
        return derivatives(link, t, 1, order)
    with np.errstate(all="ignore"):
        of_child = _taylor(child.generator, t, order)
        of_parent = _taylor(parent.generator, link_value(parent, child, t), order)
        coefficients = implicit_link(of_child, of_parent, lambda terms: reduce(add, terms))
        found = [coefficient * from_log(math.lgamma(k + 1)) for k, coefficient in enumerate(coefficients, 1)]
        return [Logged(*derivative.as_log()) for derivative in found]


def scaled_series(found: list[Logged], first: int, log_t: Real, log_unit: Real) -> Series:
    """From derivatives of the orders k = `first` and up, to those times t^k / (k! unit), which stay near 1."""
    error_per_order = 2 * ROUNDING * np.max(np.abs(log_t)) + 4 * ROUNDING
    error_of_unit = 2 * ROUNDING * np.max(np.abs(log_unit))
    parts = []
    for k, (sign, log, error) in enumerate(found, first):
        scaled = log + (k * log_t - log_unit) - math.lgamma(k + 1)
        parts.append(Logged(sign, scaled, error + k * error_per_order + error_of_unit))
    return Series(first, parts)

"""The mixed derivative of a nested cdf, as a sum of positive terms (Hofert and Pham 2013).

Each node has a polynomial in z, where z^k stands for the k-th derivative in its argument t, scaled by t^k.
A column that is differentiated contributes a factor z. A child contributes its own polynomial, carried through its
link by Faà di Bruno's formula. At the root, each z^k is replaced by the k-th derivative of psi.

The code runs on doubles, long doubles, mpmath numbers and graph nodes alike. The first axis of each array is the order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Generic, TypeVar

import numpy as np

Outer = TypeVar("Outer")


@dataclass
class Branch(Generic[Outer]):
    """A node's polynomial: z^`count` for its own columns, times the polynomial `own` if any, times its children's.

    `degree` is the highest power of z in it. `outer` holds the Taylor coefficients, from order 0, of the function
    above the node: for a child its link, in units of its parent's t, and for the root psi.
    """

    count: int
    own: np.ndarray | None
    children: list[Branch[Outer]]
    degree: int
    outer: Outer

    @property
    def lowest(self) -> int:
        """The lowest power of z that can occur."""
        return self.count + sum(child.has_derivative for child in self.children)

    @property
    def has_derivative(self) -> bool:
        return self.lowest > 0


def as_column(series: Sequence[Any]) -> np.ndarray:
    """The coefficients at a single point, whose numbers NumPy does not know, as an array that `summed` can use."""
    return np.array(series, dtype=object)[:, None]


def _factorials(count: int, like: np.ndarray) -> np.ndarray:
    """0! to (count - 1)!, along the first axis of an array that broadcasts against `like`."""
    factors = np.maximum(np.arange(count), 1).astype(like.dtype)
    return np.cumprod(factors).reshape(-1, *[1] * (like.ndim - 1))


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The product of two polynomials."""
    shorter, longer = sorted((first, second), key=len)
    shape = np.broadcast_shapes(shorter.shape[1:], longer.shape[1:])
    total = np.zeros((len(shorter) + len(longer) - 1, *shape), longer.dtype)
    for k, coefficient in enumerate(shorter):
        total[k : k + len(longer)] += coefficient * longer
    return total


def _carried_up(lowest: int, polynomial: np.ndarray, link: np.ndarray) -> np.ndarray:
    """A child's polynomial, which starts at z^`lowest`, in terms of its parent's z.

    Each z^m becomes a sum over k of z^k times a partial Bell polynomial, which is m! / k! times the coefficient of x^m
    in link(x)^k. The result starts at z^1, or at z^0 if the polynomial does.
    """
    degree = lowest + len(polynomial) - 1
    factorials = _factorials(degree + 1, link)
    shape = np.broadcast_shapes(polynomial.shape[1:], link.shape[1:])
    rest = np.zeros((degree + 1, *shape), link.dtype)
    rest[lowest:] = polynomial * factorials[lowest:]
    result = np.zeros_like(rest)
    result[0] = rest[0]
    for k in range(1, degree + 1):
        # Each round takes one more factor link(x) out of the powers of x that are left.
        following = link[1] * rest[1:]
        for j in range(2, len(rest)):
            following[: len(rest) - j] += link[j] * rest[j:]
        rest = following
        result[k] = rest[0] / factorials[k]
    return result[1:] if lowest else result


def _polynomial(branch: Branch[Outer], as_array: Callable[[Outer], np.ndarray], like: np.ndarray) -> np.ndarray:
    """Its coefficients, from the power `branch.lowest` on."""
    factors = [] if branch.own is None else [branch.own.astype(like.dtype)]
    for child in branch.children:
        if child.degree:
            factors.append(_carried_up(child.lowest, _polynomial(child, as_array, like), as_array(child.outer)))
    if not factors:
        return np.ones((1,) * like.ndim, like.dtype)
    return reduce(_product, factors)


def summed(root: Branch[Outer], as_array: Callable[[Outer], np.ndarray]) -> np.ndarray:
    """The mixed derivative. `as_array` turns the `outer` of a branch into an array of its coefficients."""
    coefficients = as_array(root.outer)
    polynomial = _polynomial(root, as_array, coefficients)
    derivatives = coefficients * _factorials(len(coefficients), coefficients)
    return (polynomial * derivatives[root.lowest :]).sum(0)


def implicit_link(child: Sequence[Any], parent: Sequence[Any], add: Callable[[list[Any]], Any]) -> list[Any]:
    """The Taylor coefficients of the h for which parent(h(x)) = child(x). All three series start at order 1.

    It serves for a link that has no formula. Its terms have both signs, and may cancel.
    """
    if not child:
        return []
    powers: list[list[Any]] = [[] for _ in child]  # powers[k - 1][m - k] is the coefficient of x^m in h^k
    link = powers[0]
    for m in range(1, len(child) + 1):
        for k in range(2, m + 1):
            lower_power = powers[k - 2][m - k :: -1]
            powers[k - 1].append(add([a * b for a, b in zip(link, lower_power)]))
        higher_terms = [-parent[k - 1] * powers[k - 1][m - k] for k in range(2, m + 1)]
        link.append(add([child[m - 1], *higher_terms]) / parent[0])
    return link

"""The mixed derivative of a nested cdf, as a sum of positive terms (Hofert and Pham 2013).

Each node has a polynomial in z, where z^k stands for the k-th derivative in its argument t, scaled by t^k. The code
runs on doubles, long doubles and mpmath numbers alike; the first axis of each array is the order.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Generic, TypeVar

import numpy as np

Number = TypeVar("Number")
Outer = TypeVar("Outer")


@dataclass
class Branch(Generic[Outer]):
    """The node's own columns give z^`count`, times `own` if there is one.

    `outer` leads to the Taylor coefficients, from order 0, of the function above the node: h for a child, in units
    of its parent's t, and psi for the root.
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


def _factorials(count: int, like: np.ndarray) -> np.ndarray:
    return np.cumprod(np.maximum(np.arange(count), 1).astype(like.dtype)).reshape(-1, *[1] * (like.ndim - 1))


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first, second = sorted((first, second), key=len)
    total = np.zeros(
        (len(first) + len(second) - 1, *np.broadcast_shapes(first.shape[1:], second.shape[1:])), second.dtype
    )
    for k, coefficient in enumerate(first):
        total[k : k + len(second)] += coefficient * second
    return total


def _carried_up(lowest: int, polynomial: np.ndarray, link: np.ndarray) -> np.ndarray:
    """Replace z^m by the partial Bell polynomials of the link: m! / k! times the coefficient of x^m in link(x)^k.

    The result starts at z^1, or at z^0 if the polynomial does.
    """
    top, factorials = lowest + len(polynomial) - 1, _factorials(lowest + len(polynomial), link)
    rest = np.zeros((top + 1, *np.broadcast_shapes(polynomial.shape[1:], link.shape[1:])), link.dtype)
    rest[lowest:] = polynomial * factorials[lowest:]
    result = np.zeros_like(rest)
    result[0] = rest[0]
    for k in range(1, top + 1):
        following = link[1] * rest[1:]
        for j in range(2, len(rest)):
            following[: len(rest) - j] += link[j] * rest[j:]
        rest = following
        result[k] = rest[0] / factorials[k]
    return result[min(lowest, 1) :]


def _polynomial(branch: Branch[Outer], series: Callable[[Outer], np.ndarray], like: np.ndarray) -> np.ndarray:
    """From the power `branch.lowest` on."""
    factors = [] if branch.own is None else [branch.own.astype(like.dtype)]
    factors += [
        _carried_up(x.lowest, _polynomial(x, series, like), series(x.outer)) for x in branch.children if x.degree
    ]
    return reduce(_product, factors) if factors else np.ones((1,) * like.ndim, like.dtype)


def summed(root: Branch[Outer], series: Callable[[Outer], np.ndarray]) -> np.ndarray:
    outer = series(root.outer)
    return (_polynomial(root, series, outer) * (outer * _factorials(len(outer), outer))[root.lowest :]).sum(0)


def implicit_link(
    child: Sequence[Number], parent: Sequence[Number], add: Callable[[list[Number]], Number]
) -> list[Number]:
    """The Taylor coefficients of h, from order 1, such that parent(h(x)) = child(x). Its terms cancel."""
    powers: list[list[Number]] = [[] for _ in child]  # powers[k - 1][m - k] is the coefficient of x^m in h^k
    for m in range(1, len(child) + 1):
        for k in range(2, m + 1):
            powers[k - 1].append(add([a * b for a, b in zip(powers[0], powers[k - 2][m - k :: -1])]))  # type: ignore[operator]
        higher = [-parent[k - 1] * powers[k - 1][m - k] for k in range(2, m + 1)]  # type: ignore[operator]
        powers[0].append(add([child[m - 1], *higher]) / parent[0])  # type: ignore[operator]
    return powers[0] if powers else []

"""The coordinates in which a family's free parameters are searched.

Each free parameter has an `Axis`, which maps its range to a finite interval of a *search coordinate* z. A likelihood
is far nearer to a parabola in z than in the parameter. The intervals of all the axes make up the *box*.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..catalogue.ranges import Interval

LARGEST = 1e4
"""How far a search goes along an unbounded range. An estimate there is reported as on a bound."""

OPEN_MARGIN = 1e-8
"""How far a search keeps from an end that is not itself a valid value."""

INSIDE = 1e-6
"""How far within a closed end a search takes its derivatives, which on the end itself may be infinite."""

POLE_BEYOND_CLOSED_END = 0.2
POLE_BELOW_OPEN_END = 0.05
POLE_ABOVE_OPEN_END = 0.01
"""How far outside the range z becomes infinite, in widths of the range or in units, whichever is less.

A near pole resolves the values close to the end, where an open range often has its extreme members. A far one lets a
search reach the end in few steps, and a closed end is often the estimate.
"""

LINEAR_WITHIN = 4
"""On a range without ends, z = asinh(value / this): linear in the values of this size, and logarithmic beyond."""

USUAL_REACH = 60.0
"""Estimates commonly lie this close to 0, or to the end of the range that is nearest to 0."""

SCAN_OF_ONE = np.linspace(0, 1, 17)
SCAN_OF_TWO = np.linspace(0.04, 0.9, 6)
RANDOM_SCAN_RANGE = (0.1, 0.8)
RANDOM_SCAN_PER_AXIS = 20
"""Where a scan looks, as shares of the usual part of each axis. Beyond two axes a grid would have too many points."""


def on_bound(z: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """For each row of z, whether it touches a side of the box from `lower` to `upper`."""
    return np.any((z <= lower) | (z >= upper), axis=1)


def _least_searched(span: Interval) -> float:
    if span.low == -np.inf:
        return min(span.high, 0) - LARGEST
    return span.low if span.low_closed else span.low + OPEN_MARGIN


def _most_searched(span: Interval) -> float:
    if span.high == np.inf:
        return max(span.low, 0) + LARGEST
    return span.high if span.high_closed else span.high - OPEN_MARGIN


class Axis:
    """The map z = log(value - below) - log(above - value), in which the term of an infinite end is left out.

    The *poles* `below` and `above` lie a little outside the range, so that its ends have a finite z. `offset` scales
    their distance from it. The values from `least` to `most` are searched, and their z run from `lower` to `upper`.
    """

    def __init__(self, span: Interval, offset: float = 1.0):
        self.span = span
        self.least = _least_searched(span)
        self.most = _most_searched(span)
        unit = min(span.high - span.low, 1.0) or 1.0  # a range may be a single value
        width = offset * unit
        self._below = span.low - width * (POLE_BEYOND_CLOSED_END if span.low_closed else POLE_BELOW_OPEN_END)
        self._above = span.high + width * (POLE_BEYOND_CLOSED_END if span.high_closed else POLE_ABOVE_OPEN_END)
        self._has_low = math.isfinite(self._below)
        self._has_high = math.isfinite(self._above)
        self.lower, self.upper = self.to_z(self.least), self.to_z(self.most)

    def to_z(self, value: np.ndarray | float) -> np.ndarray:
        if self._has_low and self._has_high:
            return np.log(value - self._below) - np.log(self._above - value)
        if self._has_low:
            return np.log(value - self._below)
        if self._has_high:
            return 0.0 - np.log(self._above - value)
        return np.arcsinh(np.divide(value, LINEAR_WITHIN))

    def _inverse(self, z: Any) -> Any:
        if self._has_low and self._has_high:
            return self._below + (self._above - self._below) / (1 + np.exp(-z))
        if self._has_low:
            return self._below + np.exp(z)
        if self._has_high:
            return self._above - np.exp(-z)
        return LINEAR_WITHIN * np.sinh(z)

    def from_z(self, z: np.ndarray) -> np.ndarray:
        """The inverse of `to_z`. At or beyond an end it gives that end exactly."""
        return np.where(z <= self.lower, self.least, np.where(z >= self.upper, self.most, self._inverse(z)))

    def value_at(self, z: float) -> float:
        """`from_z` for one number."""
        if z <= self.lower:
            return self.least
        if z >= self.upper:
            return self.most
        return self._inverse(z)

    def slopes(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first two derivatives of `from_z`."""
        if self._has_low and self._has_high:
            share = 1 / (1 + np.exp(-z))
            slope = (self._above - self._below) * share * (1 - share)
            return slope, slope * (1 - 2 * share)
        if self._has_low:
            return np.exp(z), np.exp(z)
        if self._has_high:
            return np.exp(-z), -np.exp(-z)
        return LINEAR_WITHIN * np.cosh(z), LINEAR_WITHIN * np.sinh(z)

    @property
    def inner(self) -> tuple[float, float]:
        """The least and the greatest value at which derivatives are taken."""
        step = INSIDE * min(self.most - self.least, 1.0)
        low = self.least + step if self.span.low_closed else self.least
        high = self.most - step if self.span.high_closed else self.most
        return low, high

    @property
    def numbers(self) -> list[float]:
        """The fields of `Axis` in core/c/core.h."""
        return [self._below, self._above, *self.inner, float(self.lower), float(self.upper)]

    def usual(self, reach: float = USUAL_REACH) -> tuple[np.ndarray, np.ndarray]:
        """The ends, in z, of the part of the axis where estimates commonly lie."""
        nearest_to_zero = min(max(0.0, self.least), self.most)
        low = max(self.least, nearest_to_zero - reach)
        high = min(self.most, nearest_to_zero + reach)
        return self.to_z(low), self.to_z(high)


def _scan_shares(count: int) -> np.ndarray:
    """Points of the unit cube in `count` dimensions, one a row."""
    if count > 2:
        return np.random.default_rng(0).uniform(*RANDOM_SCAN_RANGE, (RANDOM_SCAN_PER_AXIS * count, count))
    side = SCAN_OF_ONE if count == 1 else SCAN_OF_TWO
    grids = np.meshgrid(*[side] * count)
    return np.stack(grids, axis=-1).reshape(-1, count)


def _against(gradient: np.ndarray, by_axis: np.ndarray) -> np.ndarray:
    """`by_axis`, which is (row, axis), shaped to multiply a gradient that has more axes between those two."""
    between = [1] * (gradient.ndim - 2)
    return by_axis.reshape(len(by_axis), *between, -1)


class Space:
    """The box of a family's free parameters. `held` is the whole parameter vector, with NaN where it is free.

    Points `z` of the box and whole parameter vectors `theta` both come one a row.
    """

    def __init__(self, spans: Sequence[Interval], held: np.ndarray, offset: float = 1.0):
        self.spans = spans
        self.held = held
        self.free = np.flatnonzero(np.isnan(held))
        self.axes = [Axis(spans[index], offset) for index in self.free.tolist()]
        self.lower = np.array([axis.lower for axis in self.axes])
        self.upper = np.array([axis.upper for axis in self.axes])

    @cached_property
    def mixing(self) -> np.ndarray:
        """The matrix that takes a point of the box to the coordinates of the axes. A subclass may shear the box."""
        return np.eye(len(self.axes))

    @cached_property
    def for_core(self) -> tuple[np.ndarray, ...]:
        """The arrays of `Search` in core/c/core.h."""
        axes = np.array([axis.numbers for axis in self.axes])
        return axes, self.mixing, self.held, self.lower, self.upper

    def inside(self, theta: np.ndarray) -> np.ndarray:
        """`theta` with its free parameters moved off their closed ends."""
        low, high = np.transpose([axis.inner for axis in self.axes])
        moved = theta.copy()
        moved[:, self.free] = theta[:, self.free].clip(low, high)
        return moved

    def slopes(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first two derivatives of each free parameter along its own axis, each as (row, axis)."""
        along_axes = (z @ self.mixing.T).T
        by_axis = [axis.slopes(np.clip(y, axis.lower, axis.upper)) for axis, y in zip(self.axes, along_axes)]
        first, second = np.stack(by_axis, axis=-1)
        return first, second

    def gradient_in_box(self, z: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """A gradient in z, from one in the free parameters. Both are (row of z, ..., parameter)."""
        slopes, _ = self.slopes(z)
        return (gradient * _against(gradient, slopes)) @ self.mixing

    def hessian_in_box(self, z: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
        """A Hessian in z, from the gradient and the Hessian in the free parameters, by the chain rule."""
        slopes, bends = (_against(gradient, derivative) for derivative in self.slopes(z))
        along_axes = hessian * slopes[..., None] * slopes[..., None, :]
        along_axes += (gradient * bends)[..., None] * np.eye(len(self.axes))
        return self.mixing.T @ along_axes @ self.mixing

    def to_theta(self, z: np.ndarray) -> np.ndarray:
        if len(z) == 1:  # for one row, a call of NumPy costs more than the whole map
            theta = self.held.copy()
            theta[self.free] = [axis.value_at(x) for axis, x in zip(self.axes, z[0].tolist())]
            return theta[None]
        theta = np.tile(self.held, (len(z), 1))
        for column, (index, axis) in enumerate(zip(self.free, self.axes)):
            theta[:, index] = axis.from_z(z[:, column])
        return theta

    def to_z(self, theta: np.ndarray) -> np.ndarray:
        z = np.empty((len(theta), len(self.free)))
        for column, (index, axis) in enumerate(zip(self.free, self.axes)):
            z[:, column] = axis.to_z(np.clip(theta[:, index], axis.least, axis.most))
        return z

    def on_bound(self, z: np.ndarray) -> np.ndarray:
        return on_bound(z, self.lower, self.upper)

    def scan(self) -> np.ndarray:
        """Starting points that cover the usual part of the box."""
        return self._scan

    @cached_property
    def scanned_theta(self) -> np.ndarray:
        return self.to_theta(self.scan())

    @cached_property
    def _scan(self) -> np.ndarray:
        shares = _scan_shares(len(self.axes))
        low, high = np.array([axis.usual() for axis in self.axes]).T
        return low + shares * (high - low)

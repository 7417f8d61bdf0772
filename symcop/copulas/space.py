"""Coordinates in which a family's free parameters are searched."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..catalogue.declaration import Interval

LARGEST = 1e4
"""Where the search stops on an unbounded range; an estimate there is reported as on a bound."""

OPEN_MARGIN = 1e-8

INSIDE = 1e-6
"""How far within an end a search takes its derivatives, which on the end itself may be infinite."""


class Axis:
    """z is a log of the distance from each finite end, offset so that the end itself can be reached.

    `offset` scales those offsets.
    """

    def __init__(self, span: Interval, offset: float = 1.0):
        self.span = span
        self.least = (
            span.low + (0 if span.low_closed else OPEN_MARGIN) if span.low > -np.inf else min(span.high, 0) - LARGEST
        )
        self.most = (
            span.high - (0 if span.high_closed else OPEN_MARGIN) if span.high < np.inf else max(span.low, 0) + LARGEST
        )
        width = offset * (min(span.high - span.low, 1.0) or 1.0)
        self._below = span.low - width * (0.2 if span.low_closed else 0.05)
        self._above = span.high + width * (0.2 if span.high_closed else 0.01)
        self.lower, self.upper = self.to_z(self.least), self.to_z(self.most)

    def to_z(self, value: np.ndarray | float) -> np.ndarray:
        if np.isinf(self._below) and np.isinf(self._above):
            return np.arcsinh(np.divide(value, 4))
        below = np.log(value - self._below) if np.isfinite(self._below) else np.zeros(np.shape(value))
        return below - np.log(self._above - value) if np.isfinite(self._above) else below

    def _inside(self, z: Any) -> Any:
        has_low, has_high = math.isfinite(self._below), math.isfinite(self._above)
        if has_low and has_high:
            return self._below + (self._above - self._below) / (1 + np.exp(-z))
        if has_low:
            return self._below + np.exp(z)
        return self._above - np.exp(-z) if has_high else 4 * np.sinh(z)

    def from_z(self, z: np.ndarray) -> np.ndarray:
        return np.where(z <= self.lower, self.least, np.where(z >= self.upper, self.most, self._inside(z)))

    def value_at(self, z: float) -> float:
        if z <= self.lower:
            return self.least
        return self.most if z >= self.upper else self._inside(z)

    def slopes(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first two derivatives of `from_z`."""
        if np.isfinite(self._below) and np.isfinite(self._above):
            share = 1 / (1 + np.exp(-z))
            slope = (self._above - self._below) * share * (1 - share)
            return slope, slope * (1 - 2 * share)
        if np.isfinite(self._below):
            return np.exp(z), np.exp(z)
        return (np.exp(-z), -np.exp(-z)) if np.isfinite(self._above) else (4 * np.cosh(z), 4 * np.sinh(z))

    @property
    def inner(self) -> tuple[float, float]:
        step = INSIDE * min(self.most - self.least, 1.0)
        return self.least + step * self.span.low_closed, self.most - step * self.span.high_closed

    @property
    def numbers(self) -> list[float]:
        """As the compiled core takes an axis."""
        return [self._below, self._above, *self.inner, float(self.lower), float(self.upper)]

    def usual(self, reach: float = 60.0) -> tuple[np.ndarray, np.ndarray]:
        """The part of the axis where estimates commonly lie."""
        middle = min(max(0.0, self.least), self.most)
        return self.to_z(max(self.least, middle - reach)), self.to_z(min(self.most, middle + reach))


class Space:
    """The box of free parameters. `held` is the full parameter vector, with NaN where it is free."""

    def __init__(self, spans: Sequence[Interval], held: np.ndarray, offset: float = 1.0):
        self.spans = spans
        self.held, self.free = held, np.flatnonzero(np.isnan(held))
        self.axes = [Axis(spans[index], offset) for index in self.free.tolist()]
        self.lower = np.array([axis.lower for axis in self.axes])
        self.upper = np.array([axis.upper for axis in self.axes])

    @cached_property
    def mixing(self) -> np.ndarray:
        """The matrix that takes a point of the box to the coordinates of the axes."""
        return np.eye(len(self.axes))

    @cached_property
    def for_core(self) -> tuple[np.ndarray, ...]:
        return np.array([axis.numbers for axis in self.axes]), self.mixing, self.held, self.lower, self.upper

    def inside(self, theta: np.ndarray) -> np.ndarray:
        """With the free parameters moved off their ends."""
        moved = theta.copy()
        moved[:, self.free] = theta[:, self.free].clip(*np.transpose([axis.inner for axis in self.axes]))
        return moved

    def slopes(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first two derivatives of each free parameter along its own axis."""
        columns = zip(self.axes, (z @ self.mixing.T).T)
        first, second = np.stack([axis.slopes(np.clip(y, axis.lower, axis.upper)) for axis, y in columns], axis=-1)
        return first, second

    def gradient_in_box(self, z: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """From one in the free parameters, along the last axis. The first axis goes with the rows of z."""
        slopes = self.slopes(z)[0].reshape(len(z), *[1] * (gradient.ndim - 2), -1)
        return (gradient * slopes) @ self.mixing

    def hessian_in_box(self, z: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
        slopes, bends = (x.reshape(len(z), *[1] * (gradient.ndim - 2), -1) for x in self.slopes(z))
        along_axes = hessian * slopes[..., None] * slopes[..., None, :]
        along_axes += (gradient * bends)[..., None] * np.eye(len(self.axes))
        return self.mixing.T @ along_axes @ self.mixing

    def to_theta(self, z: np.ndarray) -> np.ndarray:
        if len(z) == 1:  # on which a call of NumPy costs more than the whole map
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
        return np.any((z <= self.lower) | (z >= self.upper), axis=1)

    def scan(self) -> np.ndarray:
        """Starting points that cover the usual part of the box."""
        return self._scan

    @cached_property
    def scanned_theta(self) -> np.ndarray:
        return self.to_theta(self.scan())

    @cached_property
    def _scan(self) -> np.ndarray:
        count = len(self.axes)
        if count <= 2:
            side = np.linspace(0, 1, 17) if count == 1 else np.linspace(0.04, 0.9, 6)
            shares = np.stack(np.meshgrid(*[side] * count), axis=-1).reshape(-1, count)
        else:
            shares = np.random.default_rng(0).uniform(0.1, 0.8, (20 * count, count))
        low, high = np.array([axis.usual() for axis in self.axes]).T
        return low + shares * (high - low)

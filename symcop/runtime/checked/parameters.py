"""A kernel together with its parameter values, on arrays and in mpmath.

A *limit* is a parameter value at which a formula is 0/0, such as theta = 0 for Frank's copula. Both classes move such
a parameter off its limit, by a step too small to show in the result. A kernel's `LIMITS` lists those that are known,
each with the side, 1 or -1, to which to move.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..arithmetics.protocol import Arithmetic
from ..basics import Kernel, Real

Known = TypeVar("Known")

Place = tuple[int, ...]
"""The indices of a replicate and an observation."""

_ONE_PLACE = np.empty((1, 1))
"""Parameters are broadcast against this, so that even scalars have the axes (replicate, observation)."""

STEP_OFF_ZERO = 2.0**-120
"""The step off a limit at 0, in doubles. The next double would not do there, since its powers underflow."""

_PROBE_DIGITS = 100
_PROBE_STEP_BITS = 70
"""To look for an unlisted limit, the formula is tried at this precision, 2^-70 off the listed ones."""

_STEP_SHARE = 5
"""In mpmath, the step off a limit is 2^-(precision / 5). Dividing by its square then loses two fifths of the digits,
within the half that may be lost."""

_LEAST_DIGITS = 40
"""Half of the working digits may be lost, and half of these are a little more than a double has."""

LEAST_DIGITS_AT_LIMIT = 90
"""At a limit only a fifth of the working digits are right, and a fifth of these are a little more than a double has."""

_MOST_REMEMBERED = 10_000
"""The cache of a `PreciseKernel` is emptied at this size, to bound its memory."""


def _off_limits(value: Real, limits: tuple[tuple[float, int], ...]) -> Real:
    """The values of one parameter, with those that lie on a limit moved just off it."""
    for limit, side in limits:
        is_on_limit = value == limit
        if is_on_limit.any():
            moved = np.nextafter(limit, side * np.inf) if limit else side * STEP_OFF_ZERO
            value = np.where(is_on_limit, moved, value)[()]
    return value


def box_of(kernel: Kernel) -> dict[str, str]:
    """Each parameter's range as a text such as "(0, 1]", with numbers also for ends that were declared as formulas."""
    return getattr(kernel, "BOX", kernel.DECLARATION["params"])


def at_place(values: Real, place: Place) -> float:
    """The entry for one replicate and observation, of `values` that broadcast against the points."""
    values = np.atleast_2d(values)
    index = tuple(i if size > 1 else 0 for i, size in zip(place, values.shape))
    return float(values[index])


class ArrayKernel:
    """A kernel on arrays. Each parameter is a scalar, or has shape (replicates, 1) or (replicates, observations).

    `given` holds the parameters as they were passed, and `params` the same moved off their limits. A kernel
    `has_kinks` if its formula holds min, max or abs. Its `switches` are then the functions whose zeros are the kinks.
    """

    def __init__(self, kernel: Kernel, params: tuple[Real, ...]):
        self.kernel = kernel
        self.given = params
        self.params = tuple(
            _off_limits(np.float64(value), kernel.LIMITS.get(name, ()))
            for name, value in zip(kernel.PARAMETERS, params)
        )
        self.shape = np.broadcast(*self.params, _ONE_PLACE).shape
        self.has_kinks = hasattr(kernel, "switches")
        self._params_in: dict[type, list[object]] = {}

    def call(self, function: Callable[..., Known], xp: Arithmetic, *arguments: object) -> Known:
        """Call one of the kernel's functions in the arithmetic `xp`, with the parameters after the `arguments`."""
        if xp not in self._params_in:
            self._params_in[xp] = [xp.number(value) for value in self.params]
        return function(xp, *arguments, *self._params_in[xp])

    def given_at(self, place: Place) -> tuple[float, ...]:
        return tuple(at_place(value, place) for value in self.given)

    def label_at(self, place: Place) -> str:
        """The parameters of one place as text, such as "theta = 2"."""
        return ", ".join(f"{name} = {x:.10g}" for name, x in zip(self.kernel.PARAMETERS, self.given_at(place)))


class PreciseKernel:
    """A kernel at one parameter value, evaluated at mpmath's working precision."""

    def __init__(self, kernel: Kernel, params: Sequence[float]):
        self.kernel = kernel
        self.has_kinks = hasattr(kernel, "switches")
        self._params = params
        self._shifts: Sequence[Mp] = [0] * len(params)
        self._memory: dict[Hashable, Any] = {}

    def ordinary_values(self, params: list[Ball]) -> list[Ball]:
        """Some values of the kernel at ordinary points, which each subclass chooses. They are finite and not 0,
        unless the parameters are at a limit."""
        raise NotImplementedError

    def _listed_sides(self) -> list[int]:
        """For each parameter, the side to move to if it is on a listed limit, and else 0."""
        limits = self.kernel.LIMITS
        return [dict(limits.get(name, ())).get(x, 0) for name, x in zip(self.kernel.PARAMETERS, self._params)]

    @cached_property
    def _directions(self) -> Sequence[float]:
        """The multiple of the step by which each parameter moves.

        If the formula is undefined even off its listed limits, it is at another, such as a = b. Then all parameters
        move, each by a different amount so that equal ones part.
        """
        sides = self._listed_sides()
        with mp.workdps(_PROBE_DIGITS):
            moved = [mp.mpf(x) + mp.ldexp(side, -_PROBE_STEP_BITS) for x, side in zip(self._params, sides)]
            probes = self.ordinary_values([Ball.number(x) for x in moved])
            if all(mp.isfinite(probe.mid) and probe.mid for probe in probes):
                return sides
        return [side / (k + 2) ** 0.5 for k, side in enumerate(self.inward)]

    @property
    def inward(self) -> list[int]:
        """For each parameter, a direction, 1 or -1, in which it stays in its range."""
        sides = []
        for name, x, listed in zip(self.kernel.PARAMETERS, self._params, self._listed_sides()):
            _, high = box_of(self.kernel)[name][1:-1].split(",")
            away_from_end = -1 if x >= float(high) else 1
            sides.append(listed or away_from_end)
        return sides

    def moved(self, shifts: Sequence[Mp]) -> Self:
        """A copy with the parameters shifted by amounts that may be too small for a double to show."""
        other = copy.copy(self)
        other._directions = self._directions
        other._shifts = shifts
        other._memory = {}
        return other

    @property
    def is_at_limit(self) -> bool:
        """Whether the formula is 0/0 at these parameters, so that they are moved."""
        return any(self._directions)

    @property
    def least_digits(self) -> int:
        """The working precision from which a value is good to a double's precision, despite the step off a limit."""
        return LEAST_DIGITS_AT_LIMIT if self.is_at_limit else _LEAST_DIGITS

    def parameters(self) -> list[Mp]:
        """The parameters at the working precision, moved off any limit."""
        moves = zip(self._params, self._directions, self._shifts)
        step_exponent = -mp.prec // _STEP_SHARE
        return [mp.mpf(x) + mp.ldexp(direction, step_exponent) + shift for x, direction, shift in moves]

    def call(self, function: Callable[..., Known], *arguments: object) -> Known:
        """Call one of the kernel's functions in `Ball`, with the parameters after the `arguments`."""
        params = self.remembered("parameters", lambda: [Ball(x) for x in self.parameters()])
        return function(Ball, *arguments, *params)

    def remembered(self, key: Hashable, compute: Callable[[], Known]) -> Known:
        """The result of `compute`, which is called once for each `key` and working precision."""
        key = (mp.prec, key)
        if key not in self._memory:
            if len(self._memory) > _MOST_REMEMBERED:
                self._memory.clear()
            self._memory[key] = compute()
        return self._memory[key]

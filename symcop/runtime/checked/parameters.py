"""A kernel's parameters, moved just off any value at which its formula is 0/0."""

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
"""A replicate and an observation."""
_ONE_PLACE = np.empty((1, 1))


def _off_limits(value: Real, limits: tuple[tuple[float, int], ...]) -> Real:
    """The step is less than a double can show in the result."""
    for limit, direction in limits:
        if (is_at := value == limit).any():
            beside = np.nextafter(limit, direction * np.inf) if limit else direction * 2.0**-120
            value = np.where(is_at, beside, value)[()]
    return value


def box_of(kernel: Kernel) -> dict[str, str]:
    """The ranges as texts of two numbers, also where they were declared in terms of each other."""
    return getattr(kernel, "BOX", kernel.DECLARATION["params"])


def at_place(values: Real, place: Place) -> float:
    values = np.atleast_2d(values)
    return float(values[tuple(i if size > 1 else 0 for i, size in zip(place, values.shape))])


class ArrayKernel:
    """A kernel on arrays. Each parameter is a scalar or has shape (replicates, 1), or that of the points."""

    def __init__(self, kernel: Kernel, params: tuple[Real, ...]):
        self.kernel, self.given = kernel, params
        self.params = tuple(
            _off_limits(np.float64(value), kernel.LIMITS.get(name, ()))
            for name, value in zip(kernel.PARAMETERS, params)
        )
        self.shape = np.broadcast(*self.params, _ONE_PLACE).shape
        self.has_kinks = hasattr(kernel, "switches")
        self._lifted: dict[type, list[object]] = {}

    def call(self, function: Callable[..., Known], xp: Arithmetic, *arguments: object) -> Known:
        if xp not in self._lifted:
            self._lifted[xp] = [xp.number(value) for value in self.params]
        return function(xp, *arguments, *self._lifted[xp])

    def given_at(self, place: Place) -> tuple[float, ...]:
        return tuple(at_place(value, place) for value in self.given)

    def label_at(self, place: Place) -> str:
        return ", ".join(f"{name} = {x:.10g}" for name, x in zip(self.kernel.PARAMETERS, self.given_at(place)))


class PreciseKernel:
    """A kernel at one parameter value, evaluated at mpmath's working precision."""

    def __init__(self, kernel: Kernel, params: Sequence[float]):
        self.kernel, self._params = kernel, params
        self.has_kinks = hasattr(kernel, "switches")
        self._shifts: Sequence[Mp] = [0] * len(params)
        self._memory: dict[Hashable, Any] = {}

    def _probes(self, params: list[Ball]) -> list[Ball]:
        """Some ordinary values of the kernel, none of which is 0 for a copula."""
        raise NotImplementedError

    @cached_property
    def _directions(self) -> list[float]:
        """Known limits have their side. At any other, such as a = b, all parameters move, each by its own amount."""
        kernel = self.kernel
        known = [dict(kernel.LIMITS.get(name, ())).get(x, 0) for name, x in zip(kernel.PARAMETERS, self._params)]
        with mp.workdps(100):
            moved = [Ball.number(mp.mpf(x) + mp.ldexp(side, -70)) for x, side in zip(self._params, known)]
            if all(mp.isfinite(probe.mid) and probe.mid for probe in self._probes(moved)):
                return known
        return [side / (k + 2) ** 0.5 for k, side in enumerate(self.inward)]

    @property
    def inward(self) -> list[int]:
        """For each parameter, a direction in which it stays in its range."""
        kernel, sides = self.kernel, []
        for name, x in zip(kernel.PARAMETERS, self._params):
            high = float(box_of(kernel)[name][:-1].split(",")[1])
            sides.append(dict(kernel.LIMITS.get(name, ())).get(x) or (-1 if x >= high else 1))
        return sides

    def moved(self, shifts: Sequence[Mp]) -> Self:
        """With the parameters shifted by less than a double could show."""
        other = copy.copy(self)
        other._directions = self._directions
        other._shifts = shifts
        other._memory = {}
        return other

    @property
    def least_digits(self) -> int:
        """Those at which a value is good to a double's precision, the step off a limit included."""
        return 90 if any(self._directions) else 40

    def parameters(self) -> list[Mp]:
        """The step leaves room for a limit of the second order in the half of the digits that may be lost."""
        moves = zip(self._params, self._directions, self._shifts)
        return [mp.mpf(x) + mp.ldexp(side, -mp.prec // 5) + shift for x, side, shift in moves]

    def call(self, function: Callable[..., Known], *arguments: object) -> Known:
        return function(Ball, *arguments, *self.remembered("parameters", lambda: [*map(Ball, self.parameters())]))

    def remembered(self, key: Hashable, compute: Callable[[], Known]) -> Known:
        key = (mp.prec, key)
        if key not in self._memory:
            if len(self._memory) > 10_000:
                self._memory.clear()
            self._memory[key] = compute()
        return self._memory[key]

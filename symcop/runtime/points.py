"""Points of the unit cube: a block of them as `Points`, and their coordinates as a kernel reads them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arithmetics.ball import Ball
from .arithmetics.context import Mp
from .arithmetics.linear import Linear
from .arithmetics.logscale import LogScale, from_log
from .arithmetics.protocol import Arithmetic
from .basics import BELOW_ONE, LIBRARY_ROUNDING, ROUNDING, Real


class UnitValues:
    """The `point` that a kernel takes: u in (0, 1), v = 1 - u and both logs, each to full relative accuracy.

    The four are numbers of one arithmetic. Subclasses build them from whatever is known exactly.
    """

    u: Any
    v: Any
    log_u: Any
    log_v: Any


class GivenValues(UnitValues):
    """The forms of u, from exact doubles x: u is x, or 1 - x if `flipped`. Each form is computed when first used."""

    def __init__(self, xp: Arithmetic, x: Real, flipped: bool = False):
        self._xp = xp
        self._x = x
        self._flipped = flipped

    def _value(self, complement: bool) -> Any:
        value = 1 - self._x if complement else self._x
        rel = ROUNDING if complement else 0.0
        if self._xp is Linear:
            return Linear(value, rel, sign=1)
        return self._xp.number(value, rel)

    def _log(self, complement: bool) -> Any:
        value = np.log1p(-self._x) if complement else np.log(self._x)
        if self._xp is Linear:
            return Linear(value, LIBRARY_ROUNDING, sign=-1)
        return self._xp.number(value, LIBRARY_ROUNDING)

    u = cached_property(lambda self: self._value(complement=self._flipped))
    v = cached_property(lambda self: self._value(complement=not self._flipped))
    log_u = cached_property(lambda self: self._log(complement=self._flipped))
    log_v = cached_property(lambda self: self._log(complement=not self._flipped))


class LogitValues(UnitValues):
    """The forms of u, from the odds u / (1 - u) in any arithmetic. Odds keep their digits at both ends of (0, 1)."""

    def __init__(self, odds: object):
        self.odds = odds

    u = cached_property(lambda self: self.odds / (1 + self.odds))
    v = cached_property(lambda self: 1 / (1 + self.odds))
    log_u = cached_property(lambda self: -(1 / self.odds).log1p())
    log_v = cached_property(lambda self: -self.odds.log1p())


def exp_in(xp: Arithmetic, log: Real) -> Any:
    """exp(log) in `Linear` or `LogScale`, for a log that is taken as exact."""
    if xp is LogScale:
        return from_log(log)
    return Linear(np.asarray(log, dtype=float)).exp()


def at_logits(xp: Arithmetic, logits: Real) -> LogitValues:
    """The coordinates with these values of log(u / (1 - u)), in `Linear` or `LogScale`."""
    return LogitValues(exp_in(xp, logits))


def point_at_odds(odds: Mp) -> LogitValues:
    """The coordinate with these odds, in `Ball`."""
    return LogitValues(Ball(odds, 0))


@dataclass(frozen=True)
class Points:
    """A block of samples, laid out as (coordinate, replicate, observation).

    A *replicate* is one sample, which may have parameter values of its own; a bootstrap handles many in one block.

    Ranks take few distinct values. For them `values` is that short table and `index` points into it, so a function of
    one coordinate is evaluated once for each value and then gathered. Otherwise `values` holds the coordinates.
    """

    values: np.ndarray
    index: np.ndarray | None = None
    flipped: bool = False
    """If true, the points are 1 - values. Leaving that subtraction undone keeps the tail of a rotated copula exact."""

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.values if self.index is None else self.index).shape

    def spread(self, results: Real) -> np.ndarray:
        """Results that were computed on `values`, laid out like the points.

        For a table of ranks, `results` has either one row or a row for each replicate.
        """
        if self.index is None:
            return np.broadcast_to(results, self.shape)
        length = len(self.values)
        if np.size(results) == 1 or np.shape(results)[-1] != length:
            results = np.broadcast_to(results, (*np.shape(results)[:-1], length))
        index = self.index if results.size == length else self._index_by_replicate
        return results.ravel().take(index, mode="wrap")

    @cached_property
    def _index_by_replicate(self) -> np.ndarray:
        """`index` for a flattened table that has a row for each replicate."""
        assert self.index is not None
        return self.index + len(self.values) * np.arange(self.shape[1])[:, None]

    @cached_property
    def multiplicity(self) -> np.ndarray:
        """How often each value of the table occurs in one replicate. All replicates hold the same set of ranks."""
        assert self.index is not None
        return np.bincount(self.index[:, 0].ravel(), minlength=len(self.values)).astype(float)

    @cached_property
    def stored(self) -> np.ndarray:
        """The coordinates as they are stored: u, or 1 - u if `flipped`."""
        return self.spread(self.values)

    @property
    def u(self) -> np.ndarray:
        return 1 - self.stored if self.flipped else self.stored

    def columns(self, chosen: Sequence[int]) -> Points:
        if self.index is None:
            return replace(self, values=self.values[list(chosen)])
        return replace(self, index=self.index[list(chosen)])

    def replicates(self, chosen: Any) -> Points:
        if self.index is None:
            return replace(self, values=self.values[:, chosen])
        return replace(self, index=self.index[:, chosen])

    def repeated(self, count: int) -> Points:
        """One sample as `count` equal replicates."""
        return self if count == 1 else self.replicates(np.zeros(count, dtype=np.intp))

    def flip(self, which: Sequence[bool]) -> Points:
        """These points with u replaced by 1 - u in the marked coordinates."""
        if self.index is not None:  # a table of ranks is symmetric about 1/2
            mirrored = len(self.values) - 1 - self.index
            if not all(which):
                mirrored = np.where(np.array(which)[:, None, None], mirrored, self.index)
            return Points(self.values, mirrored, self.flipped)
        if all(which):
            return replace(self, flipped=not self.flipped)
        if not any(which):
            return self
        is_marked = np.array(which)[:, None, None]
        return Points(np.where(is_marked, np.minimum(1 - self.u, BELOW_ONE), self.u))

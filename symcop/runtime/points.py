"""Points of the unit cube, in the forms that kernels and the bootstrap use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arithmetics.linear import LIBRARY_ROUNDING, Linear
from .arithmetics.logscale import LogScale, from_log
from .arithmetics.protocol import Arithmetic
from .basics import ROUNDING, Real


class UnitValues:
    """Values u in (0, 1), with v = 1 - u and both logs at full relative accuracy.

    Subclasses say how to build the four from what is known exactly.
    """

    u: Any
    v: Any
    log_u: Any
    log_v: Any


class GivenValues(UnitValues):
    """From exact numbers x: u is x, or 1 - x if `flipped`. Each form is computed when first used."""

    def __init__(self, xp: Arithmetic, x: Real, flipped: bool = False):
        self._xp, self._x, self._flipped = xp, x, flipped

    def _value(self, complement: bool) -> Any:
        value, rel = (1 - self._x, ROUNDING) if complement else (self._x, 0.0)
        return Linear(value, rel, sign=1) if self._xp is Linear else self._xp.number(value, rel)

    def _log(self, complement: bool) -> Any:
        value = np.log1p(-self._x) if complement else np.log(self._x)
        if self._xp is Linear:
            return Linear(value, LIBRARY_ROUNDING, sign=-1)
        return self._xp.number(value, LIBRARY_ROUNDING)

    u = cached_property(lambda self: self._value(self._flipped))
    v = cached_property(lambda self: self._value(not self._flipped))
    log_u = cached_property(lambda self: self._log(self._flipped))
    log_v = cached_property(lambda self: self._log(not self._flipped))


class LogitValues(UnitValues):
    """From the odds u / v, a number of any arithmetic."""

    def __init__(self, odds: object):
        self.odds = odds

    u = cached_property(lambda self: self.odds / (1 + self.odds))
    v = cached_property(lambda self: 1 / (1 + self.odds))
    log_u = cached_property(lambda self: -(1 / self.odds).log1p())
    log_v = cached_property(lambda self: -self.odds.log1p())


def exp_in(xp: Arithmetic, log: Real) -> Any:
    """From an exact log, in `Linear` or `LogScale`."""
    return from_log(log) if xp is LogScale else Linear(np.asarray(log, dtype=float)).exp()


def at_logits(xp: Arithmetic, logits: Real) -> LogitValues:
    return LogitValues(exp_in(xp, logits))


@dataclass(frozen=True)
class Points:
    """A block of samples, laid out as (coordinate, replicate, observation).

    Ranks take few distinct values. For them `values` is that short table and `index` points into
    it, so a function of one coordinate is evaluated once per value and then gathered.
    """

    values: np.ndarray
    index: np.ndarray | None = None
    flipped: bool = False  # the points are 1 - values, which keeps a rotated tail exact

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.values if self.index is None else self.index).shape

    def spread(self, results: Real) -> np.ndarray:
        """Results computed on `values` (a table of them has one row, or one a replicate), by point."""
        if self.index is None:
            return np.broadcast_to(results, self.shape)
        length = len(self.values)
        if np.size(results) == 1 or np.shape(results)[-1] != length:
            results = np.broadcast_to(results, (*np.shape(results)[:-1], length))
        if results.size == length:
            return results.ravel().take(self.index, mode="wrap")
        return results.ravel().take(self._index_by_replicate, mode="wrap")

    @cached_property
    def _index_by_replicate(self) -> np.ndarray:
        assert self.index is not None
        return self.index + len(self.values) * np.arange(self.shape[1])[:, None]

    @cached_property
    def multiplicity(self) -> np.ndarray:
        """How often each value occurs in one replicate; all replicates share their ranks."""
        assert self.index is not None
        return np.bincount(self.index[:, 0].ravel(), minlength=len(self.values)).astype(float)

    @cached_property
    def stored(self) -> np.ndarray:
        """The coordinates before any flip."""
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
        """One sample as `count` replicates."""
        return self if count == 1 else self.replicates(np.zeros(count, dtype=np.intp))

    def flip(self, which: Sequence[bool]) -> Points:
        """With u replaced by 1 - u in the marked coordinates."""
        if self.index is not None:  # a table of ranks is symmetric about 1/2
            mirrored = len(self.values) - 1 - self.index
            if not all(which):
                mirrored = np.where(np.array(which)[:, None, None], mirrored, self.index)
            return Points(self.values, mirrored, self.flipped)
        if all(which):
            return replace(self, flipped=not self.flipped)
        if not any(which):
            return self
        return Points(np.where(np.array(which)[:, None, None], np.minimum(1 - self.u, 1 - ROUNDING), self.u))

"""An arithmetic that only records its operations, so that their sum over the coordinates can be rearranged.

A log-density needs sums such as log u_1 + ... + log u_d. Given the whole expression, `Deferred.total` moves the sum
inwards until it meets a log, and takes log(u_1 ... u_d) there: one log in place of d. The work is done in `Linear`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable

import numpy as np

from ..basics import ROUNDING, Real
from .linear import Linear


def _operation(function: Callable[..., Linear]) -> Callable[..., Deferred]:
    """The method of `Deferred` that records a call of `function`."""
    return lambda *operands: Deferred(function, tuple(map(Deferred.number, operands)))


def _reflected(function: Callable[..., Linear]) -> Callable[..., Deferred]:
    return lambda self, other: _operation(function)(other, self)


class Deferred:
    """One operation and its operands. It `varies` if it differs between coordinates, as a parameter does not."""

    def __init__(self, function: Callable[..., Linear], operands: tuple[Deferred, ...], varies: bool = False):
        self._function = function
        self._operands = operands
        self.varies: bool = varies or any(operand.varies for operand in operands)
        self._known: Linear | None = None
        self._total: Linear | None = None

    @staticmethod
    def number(value: Real, rel: float = 0.0) -> Deferred:
        if isinstance(value, Deferred):
            return value
        known = Linear.number(value, rel)
        return Deferred(lambda: known, (), varies=np.ndim(known.value) == 3)

    @staticmethod
    def pi() -> Deferred:
        return Deferred.number(Linear.pi())

    __add__ = _operation(operator.add)
    __sub__ = _operation(operator.sub)
    __mul__ = _operation(operator.mul)
    __truediv__ = _operation(operator.truediv)
    __radd__ = _reflected(operator.add)
    __rsub__ = _reflected(operator.sub)
    __rmul__ = _reflected(operator.mul)
    __rtruediv__ = _reflected(operator.truediv)
    __neg__ = _operation(operator.neg)
    exp = _operation(Linear.exp)
    expm1 = _operation(Linear.expm1)
    log = _operation(Linear.log)
    log1p = _operation(Linear.log1p)
    log_ratio = _operation(Linear.log_ratio)
    sqrt = _operation(Linear.sqrt)
    sharper = _operation(Linear.sharper)
    choose = _operation(Linear.choose)

    def apply(self, name: str) -> Deferred:
        return Deferred(lambda x: x.apply(name), (self,))

    @staticmethod
    def special(name: str, *arguments: Deferred) -> Deferred:
        return Deferred(lambda *known: Linear.special(name, *known), arguments)

    def computed(self) -> Linear:
        """The value, from the operations as they were written."""
        if self._known is None:
            self._known = self._function(*(operand.computed() for operand in self._operands))
        return self._known

    def total(self, count: int) -> Linear:
        """The sum over the `count` coordinates."""
        if self._total is None:
            self._total = self._summed(count)
        return self._total

    def _summed(self, count: int) -> Linear:
        """The sum passes through additions and constant factors, and turns a log into that of a product."""
        function = self._function
        operands = self._operands
        if not self.varies:
            return self.computed() * count
        if function in (operator.add, operator.sub, operator.neg):
            return function(*(operand.total(count) for operand in operands))
        if function is operator.mul and operands[0].varies != operands[1].varies:
            return function(*(x.total(count) if x.varies else x.computed() for x in operands))
        if self._known is None and function in (Linear.log, Linear.log1p, Linear.log_ratio):
            factor = self._inside_log()
            return Linear(factor.value.prod(0), count * (factor.relative_error() + ROUNDING)).log()
        addends = self.computed()
        total = addends.value.sum(0)
        if addends.sign:
            return Linear(total, addends.rel + count * ROUNDING, count * addends.abs, addends.sign)
        return Linear(total, 0.0, count * (addends.absolute_error() + count * ROUNDING * addends.largest))

    def _inside_log(self) -> Linear:
        """The number whose log this operation takes."""
        x = self._operands[0].computed()
        if self._function is Linear.log1p:
            return x + 1
        if self._function is Linear.log_ratio:
            return x / self._operands[1].computed()
        return x


class DeferredValues:
    """The four forms of a `UnitValues` as `Deferred` numbers, so that each is computed only if a result needs it."""

    def __init__(self, values: object):
        for name in ("u", "v", "log_u", "log_v"):
            setattr(self, name, Deferred(lambda name=name: getattr(values, name), (), varies=True))

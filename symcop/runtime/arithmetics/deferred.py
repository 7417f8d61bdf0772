"""`Linear` arithmetic that waits, so that a sum of logs over the coordinates becomes the log of one product."""

from __future__ import annotations

import operator
from collections.abc import Callable

import numpy as np

from ..basics import ROUNDING, Real
from .linear import Linear


def _operation(function: Callable[..., Linear]) -> Callable[..., Deferred]:
    return lambda *operands: Deferred(function, tuple(map(Deferred.number, operands)))


def _reflected(function: Callable[..., Linear]) -> Callable[..., Deferred]:
    return lambda self, other: _operation(function)(other, self)


class Deferred:
    """One operation and its operands. A number `varies` if it has an axis of coordinates."""

    def __init__(self, function: Callable[..., Linear], operands: tuple[Deferred, ...], varies: bool = False):
        self._function, self._operands = function, operands
        self.varies: bool = varies or any(operand.varies for operand in operands)
        self._known: Linear | None = None
        self._total: Linear | None = None

    @staticmethod
    def number(value: Real, rel: float = 0.0) -> Deferred:
        if isinstance(value, Deferred):
            return value
        known = Linear.number(value, rel)
        return Deferred(lambda: known, (), np.ndim(known.value) == 3)

    @staticmethod
    def pi() -> Deferred:
        return Deferred.number(Linear.pi())

    def now(self) -> Linear:
        if self._known is None:
            self._known = self._function(*(operand.now() for operand in self._operands))
        return self._known

    __add__, __radd__ = _operation(operator.add), _reflected(operator.add)
    __sub__, __rsub__ = _operation(operator.sub), _reflected(operator.sub)
    __mul__, __rmul__ = _operation(operator.mul), _reflected(operator.mul)
    __truediv__, __rtruediv__ = _operation(operator.truediv), _reflected(operator.truediv)
    __neg__, exp, expm1 = _operation(operator.neg), _operation(Linear.exp), _operation(Linear.expm1)
    log, log1p, log_ratio = _operation(Linear.log), _operation(Linear.log1p), _operation(Linear.log_ratio)
    sqrt, sharper = _operation(Linear.sqrt), _operation(Linear.sharper)
    choose = _operation(Linear.choose)

    def apply(self, name: str) -> Deferred:
        return Deferred(lambda x: x.apply(name), (self,))

    @staticmethod
    def special(name: str, *arguments: Deferred) -> Deferred:
        return Deferred(lambda *known: Linear.special(name, *known), arguments)

    def total(self, count: int) -> Linear:
        """The sum over the `count` coordinates."""
        if self._total is None:
            self._total = self._summed(count)
        return self._total

    def _summed(self, count: int) -> Linear:
        function, operands = self._function, self._operands
        if not self.varies:
            return self.now() * count
        if function in (operator.add, operator.sub, operator.neg):
            return function(*(operand.total(count) for operand in operands))
        if function is operator.mul and operands[0].varies != operands[1].varies:
            return function(*(x.total(count) if x.varies else x.now() for x in operands))
        if self._known is None and function in (Linear.log, Linear.log1p, Linear.log_ratio):
            factor = operands[0].now() + 1 if function is Linear.log1p else operands[0].now()
            factor = factor / operands[1].now() if function is Linear.log_ratio else factor
            return Linear(factor.value.prod(0), count * (factor.relative_error() + ROUNDING)).log()
        terms = self.now()
        if terms.sign:
            return Linear(terms.value.sum(0), terms.rel + count * ROUNDING, count * terms.abs, terms.sign)
        return Linear(terms.value.sum(0), 0.0, count * (terms.absolute_error() + count * ROUNDING * terms.largest))


class DeferredValues:
    """The forms of a `UnitValues`, each computed only if some result needs it."""

    def __init__(self, values: object):
        for name in ("u", "v", "log_u", "log_v"):
            setattr(self, name, Deferred(lambda name=name: getattr(values, name), (), varies=True))

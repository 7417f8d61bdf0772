"""Truncated Taylor series of a SymPy formula, in mpmath numbers.

The runtime has power series too. These are separate on purpose, since they are what the runtime is checked against.
Throughout, `size` is the number of coefficients that are wanted.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial, reduce

import sympy as sp

from ..runtime.arithmetics.context import Mp, mp
from ..symbolic.special import Kink, SpecialCall, besselk, gamma, polygamma

Series = list[Mp]
"""Coefficients from order 0. Missing ones are zero, so a constant has just one."""

_X = sp.Dummy("x")
_SHAPES = (sp.Dummy("a"), sp.Dummy("b"))


def _sum(parts: list[Series]) -> Series:
    length = max(map(len, parts))
    return [mp.fsum(part[k] for part in parts if k < len(part)) for k in range(length)]


def _product(a: Series, b: Series, size: int) -> Series:
    shorter, longer = sorted((a, b), key=len)
    padded = longer + [0] * len(shorter)
    length = min(size, len(a) + len(b) - 1)
    return [mp.fdot(shorter, padded[k::-1]) for k in range(length)]


def _derivative(a: Series) -> Series:
    return [k * a[k] for k in range(1, len(a))]


def _chained(value: Mp, outer_slope: Series, inner: Series, size: int) -> Series:
    """f(inner), from its value and the series of f'(inner), by integrating f'(inner) inner'."""
    slope = _product(outer_slope, _derivative(inner), size - 1)
    return [value, *(coefficient / k for k, coefficient in enumerate(slope, 1))]


def power(a: Series, exponent: Mp, size: int) -> Series:
    """y = a^exponent, by comparing coefficients in a y' = exponent a' y."""
    y = [a[0] ** exponent]
    if len(a) == 1:
        return y
    slopes = [exponent * slope for slope in _derivative(a)]
    k_times_y = [0]
    for k in range(1, size):
        k_times_y.append((mp.fdot(slopes, y[::-1]) - mp.fdot(a[1:], k_times_y[::-1])) / a[0])
        y.append(k_times_y[k] / k)
    return y


def _exp(a: Series, size: int) -> Series:
    """y = exp(a), by comparing coefficients in y' = a' y."""
    y = [mp.exp(a[0])]
    if len(a) == 1:
        return y
    slopes = _derivative(a)
    for k in range(1, size):
        y.append(mp.fdot(slopes, y[::-1]) / k)
    return y


def _composed(outer: Series, inner: Series, size: int) -> Series:
    """f(inner) by Horner's rule, where `outer` is the series of f about inner[0]."""
    total = [outer[-1]]
    for coefficient in reversed(outer[:-1]):
        total = [coefficient, *_product(total, inner[1:], size - 1)]
    return total


def _bessel_series(order: Mp, x: Mp, size: int) -> Series:
    """Bessel's K about x. By K' = -(K(order - 1) + K(order + 1)) / 2, each row of orders gives a shorter one."""
    row = [besselk.precise(order + shift, x) for shift in range(1 - size, size)]
    found = [row[size - 1]]
    for k in range(1, size):
        row = [-(below + above) / (2 * k) for below, above in zip(row, row[2:])]
        found.append(row[len(row) // 2])
    return found


def _of_special(call: SpecialCall, shapes: list[Mp], x: Series, size: int) -> Series:
    if len(x) == 1:
        return [call.precise(*shapes, x[0])]
    if isinstance(call, besselk):
        return _composed(_bessel_series(shapes[0], x[0], size), x, size)
    if isinstance(call, gamma):
        return _exp(_of_special(polygamma(-1, _X), [mp.mpf(-1)], x, size), size)
    symbols = _SHAPES[: len(shapes)]
    values = {symbol: [shape] for symbol, shape in zip(symbols, shapes)} | {_X: x[: size - 1]}
    outer_slope = taylor(call.func(*symbols, _X).diff(_X), values, size - 1)
    return _chained(call.precise(*shapes, x[0]), outer_slope, x, size)


def _of_elementary(function: type[sp.Function], x: Series, size: int) -> Series:
    """For a function whose derivative does not lead back to itself, such as log or asin."""
    value = getattr(mp, function.__name__)(x[0])
    if len(x) == 1:
        return [value]
    return _chained(value, taylor(function(_X).diff(_X), {_X: x}, size), x, size)


def _constant(node: sp.Expr) -> Mp:
    if node.is_Rational:
        return mp.mpf(node.p) / node.q
    return {sp.pi: +mp.pi, sp.E: +mp.e, sp.I: mp.j}[node]


class _Expansion:
    """The series of the parts of one formula, each found once."""

    def __init__(self, values: Mapping[sp.Expr, Series], size: int):
        self._known = dict(values)
        self._size = size

    def of(self, node: sp.Expr) -> Series:
        if node not in self._known:
            self._known[node] = self._expanded(node)
        return self._known[node]

    def _expanded(self, node: sp.Expr) -> Series:
        size = self._size
        if node.is_Atom:
            return [_constant(node)]
        parts = [self.of(argument) for argument in node.args]
        if node.is_Add:
            return _sum(parts)
        if node.is_Mul:
            return reduce(partial(_product, size=size), reversed(parts))
        if node.is_Pow:
            base, exponent = parts
            if len(exponent) == 1:
                return power(base, exponent[0], size)
            log_base = self.of(sp.log(node.base, evaluate=False))
            return _exp(_product(exponent, log_base, size), size)
        if isinstance(node, Kink):
            return max(parts, key=lambda part: node.direction * part[0])

        *shapes, x = parts
        if isinstance(node, SpecialCall):
            return _of_special(node, [shape[0] for shape in shapes], x[:size], size)
        if isinstance(node, sp.exp):
            return _exp(x, size)
        if isinstance(node, sp.Abs):
            return [mp.sign(x[0]) * coefficient for coefficient in x]
        if isinstance(node, sp.sin | sp.cos | sp.tan | sp.cot | sp.sinh | sp.cosh | sp.tanh):
            through_exp = node.func(_X).rewrite(sp.exp)
            return [mp.re(coefficient) for coefficient in taylor(through_exp, {_X: x}, size)]
        return _of_elementary(node.func, x, size)


def taylor(formula: sp.Expr, values: Mapping[sp.Expr, Series], size: int) -> Series:
    """The first `size` coefficients of the formula. `values` gives the series of each symbol."""
    series = _Expansion(values, size).of(formula)
    return series + [mp.mpf(0)] * (size - len(series))

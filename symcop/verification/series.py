"""Truncated Taylor series of a SymPy formula, in mpmath numbers."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from ..runtime.arithmetics.context import Mp, mp
from ..symbolic.special import Kink, SpecialCall, besselk, gamma, polygamma

Series = list[Mp]
"""Coefficients from order 0. Missing ones are zero, so a constant has one."""


def _product(a: Series, b: Series, size: int) -> Series:
    a, b = sorted((a, b), key=len)
    padded = b + [0] * len(a)
    return [mp.fdot(a, padded[k::-1]) for k in range(min(size, len(a) + len(b) - 1))]


def _slopes(a: Series) -> Series:
    return [k * a[k] for k in range(1, len(a))]


def power(a: Series, exponent: Mp, size: int) -> Series:
    """From a y' = exponent a' y."""
    y, scaled, slopes = [a[0] ** exponent], [0], [exponent * slope for slope in _slopes(a)]
    for k in range(1, size if slopes else 1):
        scaled.append((mp.fdot(slopes, y[::-1]) - mp.fdot(a[1:], scaled[::-1])) / a[0])
        y.append(scaled[-1] / k)
    return y


def _exp(a: Series, size: int) -> Series:
    y, slopes = [mp.exp(a[0])], _slopes(a)
    for k in range(1, size if slopes else 1):
        y.append(mp.fdot(slopes, y[::-1]) / k)
    return y


def _composed(outer: Series, inner: Series, size: int) -> Series:
    total = [outer[-1]]
    for coefficient in reversed(outer[:-1]):
        total = [coefficient, *_product(total, inner[1:], size - 1)]
    return total


def _bessel_series(order: Mp, x: Mp, size: int) -> Series:
    """From K' = -(K(order - 1) + K(order + 1)) / 2."""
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
    names = _SHAPES[: len(shapes)]
    values = {name: [shape] for name, shape in zip(names, shapes)} | {_X: x[: size - 1]}
    slope = _product(taylor(call.func(*names, _X).diff(_X), values, size - 1), _slopes(x), size - 1)
    return [call.precise(*shapes, x[0]), *(c / k for k, c in enumerate(slope, 1))]


def taylor(formula: sp.Expr, values: Mapping[sp.Expr, Series], size: int) -> Series:
    """`values` gives the series of each symbol."""
    known = dict(values)

    def of(node: sp.Expr) -> Series:
        if node not in known:
            known[node] = expand(node)
        return known[node]

    def expand(node: sp.Expr) -> Series:
        if node.is_Rational:
            return [mp.mpf(node.p) / node.q]
        if node.is_Atom:
            return [{sp.pi: +mp.pi, sp.E: +mp.e, sp.I: mp.j}[node]]
        if isinstance(node, sp.sin | sp.cos | sp.tan | sp.cot | sp.sinh | sp.cosh | sp.tanh):
            return [mp.re(c) for c in taylor(node.func(_X).rewrite(sp.exp), {_X: of(node.args[0])}, size)]
        parts = [of(argument) for argument in node.args]
        if node.is_Add:
            return [mp.fsum(part[k] for part in parts if k < len(part)) for k in range(max(map(len, parts)))]
        if node.is_Mul:
            while len(parts) > 1:
                parts.append(_product(parts.pop(), parts.pop(), size))
            return parts[0]
        if node.is_Pow and len(parts[1]) == 1:
            return power(parts[0], parts[1][0], size)
        if node.is_Pow:
            return _exp(_product(parts[1], of(sp.log(node.base, evaluate=False)), size), size)
        if isinstance(node, sp.exp):
            return _exp(parts[0], size)
        if isinstance(node, Kink):
            return max(parts, key=lambda part: node.direction * part[0])
        if isinstance(node, sp.Abs):
            return [mp.sign(parts[0][0]) * c for c in parts[0]]
        if isinstance(node, SpecialCall):
            return _of_special(node, [part[0] for part in parts[:-1]], parts[-1][:size], size)
        first = [getattr(mp, node.func.__name__)(parts[0][0])]
        if len(parts[0]) == 1:
            return first
        slope = _product(taylor(node.func(_X).diff(_X), {_X: parts[0]}, size), _slopes(parts[0]), size - 1)
        return first + [c / k for k, c in enumerate(slope, 1)]

    series = of(formula)
    return series + [mp.mpf(0)] * (size - len(series))


_X = sp.Dummy("x")
_SHAPES = (sp.Dummy("a"), sp.Dummy("b"))

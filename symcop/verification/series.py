"""Truncated Taylor series of a SymPy formula, in mpmath numbers."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from ..runtime.arithmetics.context import Mp, mp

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
        first = [getattr(mp, node.func.__name__)(parts[0][0])]
        if len(parts[0]) == 1:
            return first
        slope = _product(taylor(node.func(_X).diff(_X), {_X: parts[0]}, size), _slopes(parts[0]), size - 1)
        return first + [c / k for k, c in enumerate(slope, 1)]

    series = of(formula)
    return series + [mp.mpf(0)] * (size - len(series))


_X = sp.Dummy("x")

"""Special functions in the forms that a kernel computes, in which neither they nor their derivatives cancel."""

from __future__ import annotations

import sympy as sp

from .parse import VARIABLES
from .special import (
    SpecialCall,
    besselk,
    expint,
    gamma,
    normcdf,
    polygamma,
    polygamma_gap,
    reduced_besselk,
    uppergamma,
)


def needs_series(formula: sp.Expr) -> bool:
    return any(call.has_ladder and call.has(*VARIABLES) for call in lowered(formula).atoms(SpecialCall))


def _is_call(factor: sp.Expr, *kinds: type) -> bool:
    """Whether the factor is a power of such a function of a variable."""
    base = factor.as_base_exp()[0]
    return base.has(*VARIABLES) and isinstance(base, kinds)


def _paired_gammas(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Gamma(x + b) / Gamma(x) is near x^b long after both have overflowed, and their logs have cancelled."""
    powers = {factor.as_base_exp()[0].args[0]: factor.as_base_exp()[1] for factor in factors if _is_call(factor, gamma)}
    pairs = [(x, y) for x in powers for y in powers if powers[x] == -powers[y] and not sp.expand(x - y).has(*VARIABLES)]
    pairs.sort(key=lambda pair: (not sp.expand(pair[0] - pair[1]).is_positive, sp.count_ops(pair[0] - pair[1])))
    logs = []
    for high, low in pairs:
        if high in powers and low in powers:
            logs.append(powers.pop(high) * polygamma_gap(-1, sp.expand(high - low), low))
            del powers[low]
    logs += [power * polygamma(-1, x) for x, power in powers.items()]
    return [*(factor for factor in factors if not _is_call(factor, gamma)), sp.exp(sp.Add(*logs))]


def _without_power(factors: list[sp.Expr], x: sp.Expr, exponent: sp.Expr) -> list[sp.Expr] | None:
    """The factors times x^exponent, if that product cancels one of them up to a constant."""
    variables = [variable for variable in VARIABLES if x.has(variable)]
    for place, factor in enumerate(factors):
        if not factor.has(*variables) or factor.has(sp.Function):
            continue
        slopes = (factor.diff(each) / factor + exponent * x.diff(each) / x for each in variables)
        if all(sp.cancel(sp.powsimp(slope)) == 0 for slope in slopes):
            constant = (factor * x**exponent).xreplace(dict.fromkeys(variables, sp.S.One))
            return [*factors[:place], constant, *factors[place + 1 :]]
    return None


def _with_reduced(factors: list[sp.Expr], call: sp.Expr) -> list[sp.Expr]:
    """A power in front of Bessel's K or an incomplete gamma function often keeps it finite at 0, and goes inside."""
    shape, x = call.args
    others = [factor for factor in factors if factor != call]
    if isinstance(call, uppergamma):
        rest = _without_power(others, x, shape)
        return factors if rest is None else [*rest, expint(1 - shape, x)]
    for order in (shape, -shape):
        if (rest := _without_power(others, x, order)) is not None:
            return [*rest, reduced_besselk(order, x**2)]
    return factors


def _lowered_product(product: sp.Expr) -> sp.Expr:
    factors = list(sp.Mul.make_args(product))
    for call in [factor for factor in factors if isinstance(factor, besselk | uppergamma) and factor.has(*VARIABLES)]:
        factors = _with_reduced(factors, call)
    return sp.Mul(*_paired_gammas(factors))


def _lowered_call(call: sp.Expr) -> sp.Expr:
    x = call.args[-1]
    if isinstance(call, besselk):
        return x ** call.args[0] * reduced_besselk(call.args[0], x**2)
    if isinstance(call, gamma) and x.has(*VARIABLES):
        return sp.exp(polygamma(-1, x))
    if isinstance(call, normcdf) and x.is_negative:  # erfc has a scaled form, for a product with exp
        return sp.erfc(-x / sp.sqrt(2)) / 2
    return call


def lowered(formula: sp.Expr) -> sp.Expr:
    if not formula.has(SpecialCall):
        return formula
    formula = formula.replace(
        lambda node: node.is_Mul and any(_is_call(factor, gamma, besselk, uppergamma) for factor in node.args),
        _lowered_product,
    )
    return formula.replace(lambda node: isinstance(node, SpecialCall), _lowered_call)

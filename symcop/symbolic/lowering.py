"""A formula rewritten in the few functions that a kernel computes.

Special functions take forms in which neither they nor their derivatives cancel.
"""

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


def elementary(formula: sp.Expr) -> sp.Expr:
    """The formula with its special functions lowered, and with exp, sin and cos for the other functions that allow it.

    Those are tan, cot, the hyperbolic functions, and powers with a variable in the exponent.
    """
    formula = _lowered(formula)
    formula = formula.replace(sp.tan, lambda x: sp.sin(x) / sp.cos(x))
    formula = formula.replace(sp.cot, lambda x: sp.cos(x) / sp.sin(x))
    formula = formula.replace(sp.tanh, lambda x: (1 - sp.exp(-2 * x)) / (1 + sp.exp(-2 * x)))
    formula = formula.replace(sp.sinh, lambda x: (sp.exp(x) - sp.exp(-x)) / 2)
    formula = formula.replace(sp.cosh, lambda x: (sp.exp(x) + sp.exp(-x)) / 2)
    return formula.replace(
        lambda node: node.is_Pow and node.exp.has(*VARIABLES), lambda node: sp.exp(node.exp * sp.log(node.base))
    )


def needs_series(formula: sp.Expr) -> bool:
    """Whether the formula has a special function whose derivatives close into no finite recurrence."""
    return any(call.has_ladder and call.has(*VARIABLES) for call in _lowered(formula).atoms(SpecialCall))


def _is_call(factor: sp.Expr, *kinds: type) -> bool:
    """Whether the factor is one of these functions of a variable, or a power of one."""
    base, _ = factor.as_base_exp()
    return base.has(*VARIABLES) and isinstance(base, kinds)


def _pairing_order(pair: tuple[sp.Expr, sp.Expr]) -> tuple[bool, int]:
    """Pairs of arguments come first if their difference is positive, and then if it is simple."""
    high, low = pair
    return not sp.expand(high - low).is_positive, sp.count_ops(high - low)


def _paired_gammas(factors: list[sp.Expr]) -> list[sp.Expr]:
    """The factors with their gamma functions in one exponential, and each Gamma(x + b) / Gamma(x) as one call.

    Such a ratio is near x^b long after both of its parts have overflowed, and their logs have cancelled.
    """
    others = []
    exponents = {}  # of each gamma function, by its argument
    for factor in factors:
        if _is_call(factor, gamma):
            call, exponent = factor.as_base_exp()
            exponents[call.args[0]] = exponent
        else:
            others.append(factor)

    pairs = [
        (high, low)
        for high in exponents
        for low in exponents
        if exponents[high] == -exponents[low] and not sp.expand(high - low).has(*VARIABLES)
    ]
    logs = []
    for high, low in sorted(pairs, key=_pairing_order):
        if high in exponents and low in exponents:  # neither is in an earlier pair
            logs.append(exponents[high] * polygamma_gap(-1, sp.expand(high - low), low))
            del exponents[high], exponents[low]
    logs += [exponent * polygamma(-1, x) for x, exponent in exponents.items()]
    return [*others, sp.exp(sp.Add(*logs))]


def _times_power(factors: list[sp.Expr], x: sp.Expr, exponent: sp.Expr) -> list[sp.Expr] | None:
    """The factors times x^exponent, if that power cancels one of them up to a constant. Otherwise None."""
    variables = [variable for variable in VARIABLES if x.has(variable)]
    for place, factor in enumerate(factors):
        if not factor.has(*variables) or factor.has(sp.Function):
            continue
        log_slopes = (factor.diff(each) / factor + exponent * x.diff(each) / x for each in variables)
        if all(sp.cancel(sp.powsimp(slope)) == 0 for slope in log_slopes):
            constant = (factor * x**exponent).xreplace(dict.fromkeys(variables, sp.S.One))
            return [*factors[:place], constant, *factors[place + 1 :]]
    return None


def _with_reduced(factors: list[sp.Expr], call: sp.Expr) -> list[sp.Expr]:
    """The factors, with a power of x merged into the `call` of Bessel's K or of the upper incomplete gamma function.

    Such a power often keeps the product finite at x = 0. uppergamma(a, x) = x^a expint(1 - a, x), and
    besselk(nu, x) = x^nu reduced_besselk(nu, x^2) for either sign of nu.
    """
    shape, x = call.args
    others = [factor for factor in factors if factor != call]
    if isinstance(call, uppergamma):
        rest = _times_power(others, x, shape)
        return factors if rest is None else [*rest, expint(1 - shape, x)]
    for order in (shape, -shape):
        if (rest := _times_power(others, x, order)) is not None:
            return [*rest, reduced_besselk(order, x**2)]
    return factors


def _lowered_product(product: sp.Expr) -> sp.Expr:
    factors = list(sp.Mul.make_args(product))
    calls = [factor for factor in factors if isinstance(factor, besselk | uppergamma) and factor.has(*VARIABLES)]
    for call in calls:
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


def _lowered(formula: sp.Expr) -> sp.Expr:
    if not formula.has(SpecialCall):
        return formula
    formula = formula.replace(
        lambda node: node.is_Mul and any(_is_call(factor, gamma, besselk, uppergamma) for factor in node.args),
        _lowered_product,
    )
    return formula.replace(lambda node: isinstance(node, SpecialCall), _lowered_call)

"""Exact identities that may spare an expression a cancellation. The error bounds at the probes judge them."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..symbolic.numeric import Trials, erfcx
from ..symbolic.special import as_one_fraction, betainc, gamma, lowergamma, normcdf, tcdf, uppergamma

MOST_OPERATIONS = 60


def with_scaled_erfc(product: sp.Expr, trials: Trials) -> sp.Expr:
    """exp(x^2) erfc(x) as one function: its factors overflow and underflow long before it does."""
    factors = sp.Mul.make_args(product)
    if not any(isinstance(factor.as_base_exp()[0], sp.erfc) for factor in factors) or not product.has(sp.exp):
        return product
    scaled, exponent = sp.S.One, sp.S.Zero
    for factor in factors:
        base, power = factor.as_base_exp()
        if isinstance(base, sp.erfc) and trials.sign(base.args[0]) > 0:
            scaled, exponent = scaled * erfcx(base.args[0]) ** power, exponent - power * base.args[0] ** 2
        elif isinstance(factor, sp.exp) or isinstance(base, sp.exp):
            exponent += sp.expand_log(sp.log(factor), force=True)
        else:
            scaled *= factor
    exponent = sp.expand(exponent)
    return scaled * sp.exp(exponent) if len(sp.Add.make_args(exponent)) == 1 and not exponent.free_symbols else product


def other_forms(call: sp.Expr) -> list[sp.Expr]:
    """An inverse function through the distance of its argument from 1, or through logs where that is huge."""
    x = call.args[-1]
    forms = {
        betainc: lambda: [complemented(call)],
        sp.acos: lambda: [2 * sp.asin(sp.sqrt((1 - x) / 2))],
        sp.acosh: lambda: [2 * sp.asinh(sp.sqrt(x - 1) / sp.sqrt(2))],
        sp.asinh: lambda: [sp.log(x + sp.sqrt(1 + x**2))],
        sp.atanh: lambda: [(sp.log(1 + x) - sp.log(1 - x)) / 2],
    }
    return forms[call.func]() if call.func in forms else []


def _roots(expression: sp.Expr) -> set[sp.Expr]:
    return {power for power in expression.atoms(sp.Pow) if power.exp.is_Rational and power.exp.q == 2}


def through_conjugate(total: sp.Add, trials: Trials) -> sp.Expr | None:
    """a - b = (a^2 - b^2) / (a + b), if the squares lose their roots."""
    if not _roots(total) or sp.count_ops(total) > MOST_OPERATIONS:
        return None
    positive = sp.Add(*(term for term in total.args if trials.sign(term) > 0))
    negative = positive - total
    if positive == 0 or negative == 0 or trials.sign(negative) <= 0:
        return None
    difference = sp.expand(positive**2 - negative**2)
    return None if _roots(difference) or difference == 0 else difference / (positive + negative)


def over_one_denominator(total: sp.Add) -> sp.Expr | None:
    """Fractions of exponentials that tend to one limit, as tanh(a) - tanh(b) does, lose it in their numerator."""
    if sp.count_ops(total) > MOST_OPERATIONS or not any(sp.denom(term).is_Add for term in total.args):
        return None
    above, below = sp.fraction(sp.together(total))
    return sp.expand_mul(above) / below


COMPLEMENTS: dict[type, Callable[..., sp.Expr]] = {
    sp.erf: lambda x: 1 - sp.erfc(x),
    sp.erfc: lambda x: 1 - sp.erf(x),
    sp.atan: lambda x: sp.pi / 2 - sp.atan(1 / x),
    sp.acos: lambda x: sp.pi / 2 - sp.asin(x),
    lowergamma: lambda a, x: gamma(a) - uppergamma(a, x),
    uppergamma: lambda a, x: gamma(a) - lowergamma(a, x),
    betainc: lambda a, b, x: 1 - betainc(b, a, as_one_fraction(1 - x)),
    normcdf: lambda x: 1 - normcdf(-x),
    tcdf: lambda df, x: 1 - tcdf(df, -x),
}


def complemented(total: sp.Expr) -> sp.Expr:
    """Each function through its distance from the limit that it approaches."""
    return total.xreplace({call: COMPLEMENTS[call.func](*call.args) for call in total.atoms(*COMPLEMENTS)})

"""Exact identities that may spare an expression a cancellation. The error bounds at the probes judge them."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from ..symbolic.numeric import Trials, erfcx
from ..symbolic.special import as_one_fraction, betainc, gamma, lowergamma, normcdf, tcdf, uppergamma

MOST_OPERATIONS = 60
"""A larger sum is not expanded, since that may be slow, and would give a costly form."""


def with_scaled_erfc(product: sp.Expr, trials: Trials) -> sp.Expr:
    """The product with exp(x^2) erfc(x) as the one function erfcx(x), if that removes all its varying exponentials.

    The two factors overflow and underflow long before their product does.
    """
    factors = sp.Mul.make_args(product)
    has_erfc = any(isinstance(factor.as_base_exp()[0], sp.erfc) for factor in factors)
    if not has_erfc or not product.has(sp.exp):
        return product

    scaled = sp.S.One
    exponent = sp.S.Zero  # the product is scaled * exp(exponent)
    for factor in factors:
        base, power = factor.as_base_exp()
        if isinstance(base, sp.erfc) and trials.sign(base.args[0]) > 0:
            x = base.args[0]
            scaled *= erfcx(x) ** power
            exponent -= power * x**2
        elif isinstance(factor, sp.exp) or isinstance(base, sp.exp):
            exponent += sp.expand_log(sp.log(factor), force=True)
        else:
            scaled *= factor
    exponent = sp.expand(exponent)
    if exponent.is_Add or exponent.free_symbols:
        return product
    return scaled * sp.exp(exponent)


def other_form(call: sp.Expr) -> sp.Expr | None:
    """A function written through the distance of its argument from 1, or through logs for a huge argument."""
    x = call.args[-1]
    if isinstance(call, betainc):
        return complemented(call)
    if isinstance(call, sp.acos):
        return 2 * sp.asin(sp.sqrt((1 - x) / 2))
    if isinstance(call, sp.acosh):
        return 2 * sp.asinh(sp.sqrt(x - 1) / sp.sqrt(2))
    if isinstance(call, sp.asinh):
        return sp.log(x + sp.sqrt(1 + x**2))
    if isinstance(call, sp.atanh):
        return (sp.log(1 + x) - sp.log(1 - x)) / 2
    return None


def _has_square_root(expression: sp.Expr) -> bool:
    return any(power.exp.is_Rational and power.exp.q == 2 for power in expression.atoms(sp.Pow))


def through_conjugate(total: sp.Add, trials: Trials) -> sp.Expr | None:
    """a - b = (a^2 - b^2) / (a + b), if the squares lose their roots."""
    if not _has_square_root(total) or sp.count_ops(total) > MOST_OPERATIONS:
        return None
    positive = sp.Add(*(term for term in total.args if trials.sign(term) > 0))
    negative = positive - total
    if positive == 0 or negative == 0 or trials.sign(negative) <= 0:
        return None
    difference = sp.expand(positive**2 - negative**2)
    if _has_square_root(difference) or difference == 0:
        return None
    return difference / (positive + negative)


def over_one_denominator(total: sp.Add) -> sp.Expr | None:
    """The sum as one fraction. In tanh(a) - tanh(b), say, the limit that both terms share then cancels exactly."""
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
    """The expression with each function written as its limit minus the distance from it, as erf is 1 - erfc."""
    return total.xreplace({call: COMPLEMENTS[call.func](*call.args) for call in total.atoms(*COMPLEMENTS)})

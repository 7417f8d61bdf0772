"""Closed inverses, by undoing one operation at a time. That is much quicker and steadier than sympy.solve."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from .numeric import Trials
from .special import lambertw

MOST_ROUNDS = 200
"""It ends a search that goes in circles. A real one takes about one round for each operation around x."""

# SymPy is slow to cancel a larger rational function, and it would hardly come out as linear or quadratic.
MOST_OPERATIONS = 40
HIGHEST_POWER = 4

_INVERSES = {sp.exp: sp.log, sp.sin: sp.asin, sp.cos: sp.acos, sp.tan: sp.atan}
_INVERSES |= {sp.sinh: sp.asinh, sp.cosh: sp.acosh, sp.tanh: sp.atanh}
_INVERSES |= {inverse: function for function, inverse in _INVERSES.items()}


class _Equation(NamedTuple):
    """left = right, where only `left` holds the unknown."""

    left: sp.Expr
    right: sp.Expr


def invert(formula: sp.Expr, x: sp.Symbol, y: sp.Expr, trials: Trials) -> sp.Expr | None:
    """x such that formula = y, or None. It may be the wrong branch, so the caller checks it numerically."""
    for _ in range(MOST_ROUNDS):
        if formula == x:
            return y
        simpler = _undo_outermost(formula, x, y, trials) or _undo_repeated(formula, x, y)
        if simpler is None:
            break
        formula, y = simpler
    return None


def _undo_outermost(formula: sp.Expr, x: sp.Symbol, y: sp.Expr, trials: Trials) -> _Equation | None:
    """Move the outermost operation of formula = y to the right, if only one of its operands holds x."""
    if formula.is_Add or formula.is_Mul:
        constant, rest = formula.as_independent(x, as_Add=formula.is_Add)
        if rest == formula:
            return None
        return _Equation(rest, y - constant if formula.is_Add else y / constant)
    if formula.is_Pow:
        return _undo_power(formula.base, formula.exp, x, y, trials)
    if isinstance(formula, lambertw):
        return _Equation(formula.args[1], y * sp.exp(y))
    if inverse := _INVERSES.get(formula.func):
        return _Equation(formula.args[0], inverse(y))
    return None


def _undo_power(base: sp.Expr, exponent: sp.Expr, x: sp.Symbol, y: sp.Expr, trials: Trials) -> _Equation | None:
    if not base.has(x):
        return _Equation(exponent, sp.log(y) / sp.log(base))
    if exponent.has(x) or _is_an_awkward_polynomial(y, 1 / exponent):
        return None
    if exponent != -1 and trials.sign(base) < 0:
        return _Equation(base, -((y * (-1) ** exponent) ** (1 / exponent)))
    return _Equation(base, y ** (1 / exponent))


def _is_an_awkward_polynomial(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether base^exponent is a polynomial that SymPy would factor for minutes, only to find its sign.

    That happens when its coefficients hold roots of sums, such as sqrt(1 + sqrt(2)).
    """
    has_nested_roots = any(
        part.is_number and not part.exp.is_Integer and part.base.is_Add for part in base.atoms(sp.Pow)
    )
    return bool(has_nested_roots and exponent.is_Integer and abs(exponent) > 2 and len(base.free_symbols) == 1)


def _undo_repeated(formula: sp.Expr, x: sp.Symbol, y: sp.Expr) -> _Equation | None:
    """For a formula in which x occurs several times: an equation that is nearer to having it once."""
    if formula.is_Add and (merged := _merge_logs(formula, x, y)):
        return merged
    if formula.is_Mul and (merged := _merge_powers(formula, x, y)):
        return merged
    for part in _parts_with(formula, x):
        if solved := _solve_for_part(formula, part, x, y):
            return solved
    return None


def _parts_with(formula: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The calls and real powers that hold x, and last x itself."""
    parts = formula.atoms(sp.Function) | {power for power in formula.atoms(sp.Pow) if not power.exp.is_Integer}
    yield from sorted((part for part in parts if part.has(x)), key=sp.default_sort_key)
    yield x


def _solve_for_part(formula: sp.Expr, part: sp.Expr, x: sp.Symbol, y: sp.Expr) -> _Equation | None:
    """For a formula that is (a w + b) / (c w + d) or a w^2 + b w + c, where w is this part."""
    w = sp.Dummy("w", positive=True)
    in_w = formula.subs(part, w)
    if in_w.has(x) or not in_w.is_rational_function(w) or _is_large(in_w):
        return None
    numerator, denominator = sp.fraction(sp.cancel(sp.together(in_w)))
    above = sp.Poly(numerator, w)
    below = sp.Poly(denominator, w)
    if above.degree() <= 1 and below.degree() <= 1:
        a, b = above.nth(1), above.nth(0)
        c, d = below.nth(1), below.nth(0)
        return _Equation(part, (b - d * y) / (c * y - a))
    if above.degree() == 2 and below.degree() == 0:
        a, b, c = (coefficient / below.nth(0) for coefficient in above.all_coeffs())
        return _Equation((part + b / (2 * a)) ** 2, (y - c) / a + b**2 / (4 * a**2))
    return None


def _is_large(expression: sp.Expr) -> bool:
    if sp.count_ops(expression) > MOST_OPERATIONS:
        return True
    return any(power.exp.is_Integer and abs(power.exp) > HIGHEST_POWER for power in expression.atoms(sp.Pow))


def _merge_logs(formula: sp.Add, x: sp.Symbol, y: sp.Expr) -> _Equation | None:
    """c log(a) + d log(b) = y becomes a b^(d/c) = exp(y/c). A multiple of x counts as a log, of exp(x)."""
    terms = [term.as_independent(x, as_Add=False) for term in formula.args]
    scale = next((factor for factor, rest in terms if isinstance(rest, sp.log)), None)
    if scale is None or not all(isinstance(rest, sp.log) or rest == x for _, rest in terms):
        return None
    product = sp.Mul(*(sp.exp(rest) ** sp.cancel(factor / scale) for factor, rest in terms))
    return _Equation(product, sp.exp(y / scale))


def _merge_powers(formula: sp.Mul, x: sp.Symbol, y: sp.Expr) -> _Equation | None:
    """a^p b^-p = y becomes a / b = y^(1/p)."""
    factors = [factor.as_base_exp() for factor in formula.args]
    _, shared = factors[0]
    if shared.has(x) or shared.is_Integer:
        return None
    if any(sp.cancel(exponent / shared) not in (1, -1) for _, exponent in factors):
        return None
    product = sp.Mul(*(base ** sp.cancel(exponent / shared) for base, exponent in factors))
    return _Equation(product, y ** (1 / shared))

"""Closed inverses, by undoing one operation at a time. Much quicker and steadier than sympy.solve."""

from collections.abc import Iterator

import sympy as sp

from .numeric import Trials
from .special import lambertw

_INVERSES = {sp.exp: sp.log, sp.sin: sp.asin, sp.cos: sp.acos, sp.tan: sp.atan}
_INVERSES |= {sp.sinh: sp.asinh, sp.cosh: sp.acosh, sp.tanh: sp.atanh}
_INVERSES |= {inverse: function for function, inverse in _INVERSES.items()}


def invert(formula: sp.Expr, x: sp.Symbol, y: sp.Expr, trials: Trials) -> sp.Expr | None:
    """x such that formula = y, or None. The caller checks the branch numerically."""
    for _ in range(200):
        if formula == x:
            return y
        undone = _undo(formula, x, y, trials) or _undo_repeated(formula, x, y, trials)
        if undone is None:
            break
        formula, y = undone
    return None


def _undo(formula: sp.Expr, x: sp.Symbol, y: sp.Expr, trials: Trials) -> tuple[sp.Expr, sp.Expr] | None:
    if formula.is_Add or formula.is_Mul:
        constant, rest = formula.as_independent(x, as_Add=formula.is_Add)
        if rest == formula:
            return None
        return rest, y - constant if formula.is_Add else y / constant
    if formula.is_Pow:
        base, power = formula.args
        if not base.has(x):
            return power, sp.log(y) / sp.log(base)
        if power.has(x) or _is_an_awkward_polynomial(y, 1 / power):
            return None
        if power != -1 and trials.sign(base) < 0:
            return base, -((y * (-1) ** power) ** (1 / power))
        return base, y ** (1 / power)
    if isinstance(formula, lambertw):
        return formula.args[1], y * sp.exp(y)
    inverse = _INVERSES.get(formula.func)
    return (formula.args[0], inverse(y)) if inverse else None


def _is_an_awkward_polynomial(base: sp.Expr, power: sp.Expr) -> bool:
    """To find its sign, SymPy would factor it over its irrational constants, for minutes."""
    nested = any(part.is_number and not part.exp.is_Integer and part.base.is_Add for part in base.atoms(sp.Pow))
    return bool(nested and power.is_Integer and abs(power) > 2 and len(base.free_symbols) == 1)


def _undo_repeated(formula: sp.Expr, x: sp.Symbol, y: sp.Expr, trials: Trials) -> tuple[sp.Expr, sp.Expr] | None:
    """Where x occurs several times, but only inside one expression, in a Moebius map or a quadratic."""
    if formula.is_Add and (merged := _merge_logs(formula, x)) is not None:
        return merged[1], sp.exp(y / merged[0])
    if formula.is_Mul and (merged := _merge_powers(formula, x, trials)) is not None:
        return merged[1], y ** (1 / merged[0])
    w = sp.Dummy("w", positive=True)
    for core in _cores(formula, x):
        replaced = formula.subs(core, w)
        if replaced.has(x) or not replaced.is_rational_function(w) or _high_degree(replaced):
            continue
        above, below = (sp.Poly(part, w).all_coeffs() for part in sp.fraction(sp.cancel(sp.together(replaced))))
        if len(above) <= 2 and len(below) <= 2:
            (a, b), (c, d) = ([0, *part][-2:] for part in (above, below))
            return core, (b - d * y) / (c * y - a)
        if len(above) == 3 and len(below) == 1:
            a, b, c = (coefficient / below[0] for coefficient in above)
            return (core + b / (2 * a)) ** 2, (y - c) / a + b**2 / (4 * a**2)
    return None


def _high_degree(expression: sp.Expr) -> bool:
    return sp.count_ops(expression) > 40 or any(p.exp.is_Integer and abs(p.exp) > 4 for p in expression.atoms(sp.Pow))


def _cores(formula: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    parts = formula.atoms(sp.Function) | {power for power in formula.atoms(sp.Pow) if not power.exp.is_Integer}
    yield from sorted((part for part in parts if part.has(x)), key=sp.default_sort_key)
    yield x


def _merge_logs(formula: sp.Add, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """A sum of logs (and of multiples of x) as c * log(product)."""
    terms = [term.as_independent(x, as_Add=False) for term in formula.args]
    scale = next((factor for factor, rest in terms if isinstance(rest, sp.log)), None)
    if scale is None or not all(isinstance(rest, sp.log) or rest == x for _, rest in terms):
        return None
    return scale, sp.Mul(*(sp.exp(rest) ** sp.cancel(factor / scale) for factor, rest in terms))


def _merge_powers(formula: sp.Mul, x: sp.Symbol, trials: Trials) -> tuple[sp.Expr, sp.Expr] | None:
    """a**p * b**-p as (a / b)**p."""
    factors = [factor.as_base_exp() for factor in formula.args]
    power = factors[0][1]
    if power.has(x) or power.is_Integer or any(sp.cancel(other / power) not in (1, -1) for _, other in factors):
        return None
    return power, sp.Mul(*(base ** sp.cancel(other / power) for base, other in factors))

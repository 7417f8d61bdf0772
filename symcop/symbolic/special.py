"""The special functions and the kinks as SymPy classes of our own, which SymPy neither expands nor evaluates.

Most have the name and the arguments of an entry in the runtime's table of functions, and take their slope from it.
The variable is always the last argument. Those before it, such as the order of a Bessel function, are its *shapes*.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from ..runtime.arithmetics.context import Mp, mp
from ..runtime.arithmetics.functions.table import SPECIALS, Ladder, precise_special, slope_of_special

# A function is evaluated with more precision than is asked for, since it can magnify the errors of its arguments.
GUARD_BITS = 20
GUARD_DIGITS = 10


def as_one_fraction(expression: sp.Expr) -> sp.Expr:
    """1 - w/(1 + w) as 1/(1 + w), which cannot cancel."""
    above, below = sp.fraction(sp.together(expression))
    return sp.factor_terms(sp.expand_mul(above)) / below if below.has(sp.Add) else expression


class _SymbolicLibrary:
    """The operations in which the runtime's table writes its slopes, here on SymPy expressions."""

    exp = staticmethod(sp.exp)
    sqrt = staticmethod(sp.sqrt)
    number = staticmethod(sp.Rational)

    @staticmethod
    def pi() -> sp.Expr:
        return sp.pi

    @staticmethod
    def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base.has(sp.S.NegativeOne):  # it may hold a difference
            base = as_one_fraction(base)
        return base**exponent

    @staticmethod
    def special(name: str, *arguments: sp.Expr) -> sp.Expr:
        return _BY_NAME[name](*arguments)


class OwnFunction(sp.Function):
    """A function of our own, whose method `precise` gives its value in mpmath."""

    @classmethod
    def precise(cls, *arguments: Mp) -> Mp:
        return precise_special(cls.__name__, *arguments)

    def _eval_evalf(self, precision: int) -> sp.Expr | None:
        numbers = [argument._eval_evalf(precision + GUARD_BITS) for argument in self.args]
        if not all(number is not None and number.is_Number for number in numbers):
            return None
        with mp.workdps(precision // 3 + GUARD_DIGITS):  # a digit is a little over 3 bits
            value = self.precise(*(mp.mpf(sp.Float(number, mp.dps)._mpf_) for number in numbers))
            return sp.Float(value._mpf_, precision=precision) if mp.isfinite(value) else sp.nan


class SpecialCall(OwnFunction):
    """A special function. Only its last argument may hold a variable."""

    @property
    def shapes(self) -> tuple[sp.Expr, ...]:
        return self.args[:-1]

    @property
    def has_ladder(self) -> bool:
        """Whether each derivative brings in another function, so that no finite recurrence holds them."""
        return isinstance(self, gamma) or isinstance(SPECIALS[type(self).__name__].slope, Ladder)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != len(self.args):
            return super().fdiff(argindex)
        return slope_of_special(type(self).__name__, _SymbolicLibrary, self, *self.args)


class PositiveCall(SpecialCall):
    def _eval_is_positive(self) -> bool:
        return True


class gamma(SpecialCall):
    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive or None


class polygamma(SpecialCall):
    """Order -1 is the log of the gamma function."""

    def _sympystr(self, printer: Any) -> str:
        order, x = map(printer.doprint, self.args)
        return f"loggamma({x})" if self.args[0] == -1 else f"polygamma({order}, {x})"


class polygamma_gap(SpecialCall):
    """polygamma_gap(order, b, x) is polygamma(order, x + b) - polygamma(order, x)."""


class lowergamma(PositiveCall):
    pass


class uppergamma(PositiveCall):
    pass


class expint(PositiveCall):
    pass


class betainc(PositiveCall):
    """The regularised incomplete beta function."""


class normcdf(PositiveCall):
    pass


class tcdf(PositiveCall):
    """Student's cdf. Its arguments are (df, x), although a formula writes tcdf(x, df)."""

    def _sympystr(self, printer: Any) -> str:
        return f"tcdf({printer.doprint(self.args[1])}, {printer.doprint(self.args[0])})"


class reduced_besselk(PositiveCall):
    """reduced_besselk(order, s) is besselk(order, sqrt(s)) / s^(order / 2)."""


class besselk(PositiveCall):
    """A kernel has `reduced_besselk` in its place."""

    has_ladder = True

    @classmethod
    def precise(cls, *arguments: Mp) -> Mp:
        order, x = arguments
        return x**order * precise_special("reduced_besselk", order, x * x) if x > 0 else mp.nan

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        if argindex != 2:
            return super().fdiff(argindex)
        order, x = self.args
        return order / x * self - besselk(order + 1, x)


class lambertw(SpecialCall):
    """Lambert's W. Its arguments are (branch, x), although a formula writes lambertw(x, branch)."""

    def _eval_is_positive(self) -> bool | None:
        return self.args[1].is_positive

    def _sympystr(self, printer: Any) -> str:
        x = printer.doprint(self.args[1])
        return f"lambertw({x}, -1)" if self.args[0] else f"lambertw({x})"


_BY_NAME = {name: globals()[name] for name in SPECIALS}


class Kink(OwnFunction):
    """A max or min of two arguments. It equals the first where its `switch` is positive, and the second elsewhere."""

    direction: int
    """1 for max, and -1 for min."""

    @property
    def switch(self) -> sp.Expr:
        return self.direction * (self.args[0] - self.args[1])

    @classmethod
    def precise(cls, *arguments: Mp) -> Mp:
        return max(arguments, key=lambda value: cls.direction * value)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Heaviside(self.switch) if argindex == 1 else 1 - Heaviside(self.switch)


class Max(Kink):
    direction = 1


class Min(Kink):
    direction = -1


class Heaviside(OwnFunction):
    """1 for a positive argument, and else 0. Its slope is taken as 0, without the Dirac delta at the jump."""

    @classmethod
    def precise(cls, *arguments: Mp) -> Mp:
        return mp.mpf(1 if arguments[0] > 0 else 0)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


_IN_SYMPY = {
    gamma: sp.gamma,
    polygamma: lambda order, x: sp.loggamma(x) if order == -1 else sp.polygamma(order, x),
    lowergamma: sp.lowergamma,
    uppergamma: sp.uppergamma,
    expint: sp.expint,
    betainc: lambda a, b, x: sp.betainc_regularized(a, b, 0, x),
    normcdf: lambda x: sp.erfc(-x / sp.sqrt(2)) / 2,
    tcdf: lambda df, x: (1 + sp.sign(x) * sp.betainc_regularized(sp.S.Half, df / 2, 0, x**2 / (df + x**2))) / 2,
    besselk: sp.besselk,
    lambertw: lambda branch, x: sp.LambertW(x, branch),
    Max: sp.Max,
    Min: sp.Min,
    Heaviside: lambda x: sp.Heaviside(x, 0),
}


def in_sympy(expression: sp.Expr) -> sp.Expr:
    """The expression with SymPy's own functions in place of ours, for a user to work with."""
    return expression.replace(lambda node: type(node) in _IN_SYMPY, lambda node: _IN_SYMPY[type(node)](*node.args))

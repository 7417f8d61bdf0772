"""The special functions in mpmath.

A generator is probed at arguments such as exp(1e6), where mpmath's own functions would work for ever. So each function
here takes the first terms of its expansion once x is so vast or so minute that they give all the working digits.
"""

from __future__ import annotations

from functools import lru_cache

from ..context import GUARD_BITS, Mp, mp, precise_erfcx

_SPARE_BITS = 40
"""A term is dropped only if it lies this far below the working precision, since a shape may multiply it."""

_DIFFERENCE_GUARD_BITS = 30
_BETA_GUARD_BITS = 40
"""Like `GUARD_BITS`, for calculations that end in a difference, or in which a shape magnifies a rounding."""

_PRECISION_STEP = 64
"""The precision of Bessel's series is raised in such steps, so that its gamma functions can be found in a cache."""

_BITS_LOST_PER_UNIT = 3
"""The two series for K grow like exp(x) and leave exp(-x), which loses 2 x / log(2) bits."""


def _is_vast(x: Mp) -> bool:
    """Whether 1 / x vanishes beside 1 at the working precision."""
    return bool(mp.mag(x) > mp.prec + _SPARE_BITS)


def _is_minute(x: Mp) -> bool:
    """Whether x vanishes beside 1 at the working precision."""
    return bool(mp.mag(x) < -mp.prec - _SPARE_BITS)


def _bits_below_one(x: Mp) -> int:
    """The zero bits that lead a small x, and so those lost in a difference of two terms of size 1 / x."""
    return max(0, -mp.mag(x))


def precise_gamma(x: Mp) -> Mp:
    if _is_vast(x):
        raise OverflowError("no digit of this gamma function is known")
    return mp.gamma(x)


def precise_polygamma(order: Mp, x: Mp) -> Mp:
    """Derivative order + 1 of log Gamma."""
    order = int(mp.nint(order))
    if not x > 0:
        return mp.nan
    if _is_minute(x):
        if order < 0:
            return -mp.log(x)
        return -mp.factorial(order) * (-1) ** order / x ** (order + 1)
    if _is_vast(x):
        if order < 0:
            return x * (mp.log(x) - 1)
        if order == 0:
            return mp.log(x)
        return -mp.factorial(order - 1) / (-x) ** order
    return mp.loggamma(x) if order < 0 else mp.psi(order, x)


def precise_polygamma_gap(order: Mp, b: Mp, x: Mp) -> Mp:
    """The polygamma function at x + b, less that at x."""
    if not b or _is_minute(b / x):
        return b * precise_polygamma(order + 1, x)
    with mp.extraprec(_DIFFERENCE_GUARD_BITS + max(0, mp.mag(x / b))):
        return precise_polygamma(order, x + b) - precise_polygamma(order, x)


def precise_lowergamma(a: Mp, x: Mp) -> Mp:
    if not (a > 0 and x >= 0):
        return mp.nan
    if x > 2 * (mp.prec + a):  # the upper part is small, so subtracting it loses nothing
        upper = 0 if _is_vast(x) else mp.gammainc(a, x)
        return mp.gamma(a) - upper
    series = 1 if _is_minute(x) else mp.hyp1f1(1, a + 1, x)
    return x**a * mp.exp(-x) / a * series


def precise_uppergamma(a: Mp, x: Mp) -> Mp:
    """Near 0 it is Gamma(a) - x^a / a. Both terms count only for a small a, and at a = 0 they merge into a log."""
    if x > 0 and _is_minute(x) and abs(a) < 0.5:
        if not a:
            return -mp.euler - mp.log(x)
        with mp.extraprec(_bits_below_one(a)):
            return mp.gamma(a) - x**a / a
    if x > 0 and _is_minute(mp.sqrt(x)):
        return mp.gamma(a) if a > 0 else -(x**a) / a
    return mp.gammainc(a, x)


def precise_expint(order: Mp, x: Mp) -> Mp:
    return x ** (order - 1) * precise_uppergamma(1 - order, x)


def precise_betainc(a: Mp, b: Mp, x: Mp) -> Mp:
    """The regularised incomplete beta function, by a series of positive terms from the end with less probability."""
    if not (a > 0 and b > 0 and 0 <= x <= 1):
        return mp.nan
    with mp.extraprec(_BETA_GUARD_BITS + _bits_below_one(min(a, b))):
        if x > (a + 1) / (a + b + 2):
            return 1 - _beta_from_zero(b, a, 1 - x)
        return _beta_from_zero(a, b, x)


def _beta_from_zero(a: Mp, b: Mp, x: Mp) -> Mp:
    series = 1 if _is_minute(x) else mp.hyp2f1(a + b, 1, a + 1, x)
    powers = x**a * (1 - x) ** b
    return powers / (a * mp.beta(a, b)) * series


def precise_normcdf(x: Mp) -> Mp:
    if _is_vast(x):
        return mp.one if x > 0 else mp.nan
    bits_of_square = 2 * max(0, mp.mag(x))  # exp turns the absolute error of x^2 into a relative one
    with mp.extraprec(GUARD_BITS + bits_of_square):
        tail = precise_erfcx(abs(x) / mp.sqrt(2)) * mp.exp(-x * x / 2) / 2
    return tail if x < 0 else 1 - tail


def precise_tcdf(df: Mp, x: Mp) -> Mp:
    """Student's distribution function, from the middle for small x and from the tail otherwise."""
    half = mp.mpf(0.5)
    if x * x < min(df, 1):
        within = precise_betainc(half, df / 2, x * x / (df + x * x))
        return (1 + mp.sign(x) * within) / 2
    with mp.extraprec(_DIFFERENCE_GUARD_BITS):
        tail = precise_betainc(df / 2, half, df / (df + x * x)) / 2
    return tail if x < 0 else 1 - tail


@lru_cache(maxsize=256)
def _gamma_at(x: Mp, precision: int) -> Mp:
    """Gamma(x). The working `precision` is passed only to be part of the cache's key."""
    return mp.gamma(x)


def _bessel_by_series(order: Mp, x: Mp) -> Mp:
    """K as the difference of two series, which is several times quicker than mpmath's own K.

    Both series have a pole at a whole order, so such an order is moved by less than the working precision.
    """
    off_whole = abs(order - mp.nint(order))
    bits_of_move = mp.prec + GUARD_BITS
    lost_to_pole = -mp.mag(off_whole) if off_whole else bits_of_move
    lost = int(_BITS_LOST_PER_UNIT * x) + GUARD_BITS + lost_to_pole

    def series(nu: Mp) -> Mp:
        return _gamma_at(nu, mp.prec) * (x / 2) ** -nu * mp.hyp0f1(1 - nu, x * x / 4)

    with mp.extraprec(_PRECISION_STEP * (1 + lost // _PRECISION_STEP)):
        if not off_whole:
            order = order + mp.ldexp(1, -bits_of_move)
        return mp.fsum([series(order), series(-order)]) / 2


def precise_reduced_besselk(order: Mp, s: Mp) -> Mp:
    """K(sqrt(s)) / s^(order / 2)."""
    if not s > 0:
        return mp.nan
    nu = abs(order)
    with mp.extraprec(GUARD_BITS):
        x = mp.sqrt(s)
        if not _is_minute(x):
            bessel = mp.besselk(nu, x) if x > mp.prec / 2 else _bessel_by_series(nu, x)
            return bessel / x**order
    if not nu:
        return -mp.euler - mp.log(x / 2)
    with mp.extraprec(_bits_below_one(nu)):
        second_power = mp.gamma(-nu) * (x / 2) ** (2 * nu) if nu < 0.5 else 0
        return (mp.gamma(nu) + second_power) * 2 ** (nu - 1) / x ** (nu + order)


def precise_lambertw(branch: Mp, x: Mp) -> Mp:
    if _is_minute(x) and not branch:
        return x
    return mp.lambertw(x, int(mp.nint(branch)))

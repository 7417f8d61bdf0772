"""The special functions in mpmath, kept from the arguments at which it would work for ever."""

from __future__ import annotations

from functools import lru_cache

from ..context import Mp, mp, precise_erfcx


def _is_vast(x: Mp) -> bool:
    """Whether 1 / x is below the working precision, with room to spare."""
    return bool(mp.mag(x) > mp.prec + 40)


def _is_minute(x: Mp) -> bool:
    return bool(mp.mag(x) < -mp.prec - 40)


def precise_gamma(x: Mp) -> Mp:
    if _is_vast(x):
        raise OverflowError("no digit of this gamma function is known")
    return mp.gamma(x)


def precise_polygamma(order: Mp, x: Mp) -> Mp:
    order = int(mp.nint(order))
    if not x > 0:
        return mp.nan
    if _is_minute(x):
        return -mp.log(x) if order < 0 else -mp.factorial(order) * (-1) ** order / x ** (order + 1)
    if not _is_vast(x):
        return mp.loggamma(x) if order < 0 else mp.psi(order, x)
    if order <= 0:
        return mp.log(x) if order == 0 else x * (mp.log(x) - 1)
    return -mp.factorial(order - 1) / (-x) ** order


def precise_polygamma_gap(order: Mp, b: Mp, x: Mp) -> Mp:
    if not b or _is_minute(b / x):
        return b * precise_polygamma(order + 1, x)
    with mp.extraprec(30 + max(0, mp.mag(x / b))):
        return precise_polygamma(order, x + b) - precise_polygamma(order, x)


def precise_lowergamma(a: Mp, x: Mp) -> Mp:
    if not (a > 0 and x >= 0):
        return mp.nan
    if x > 2 * (mp.prec + a):
        return mp.gamma(a) - (0 if _is_vast(x) else mp.gammainc(a, x))
    return x**a * mp.exp(-x) / a * (1 if _is_minute(x) else mp.hyp1f1(1, a + 1, x))


def precise_uppergamma(a: Mp, x: Mp) -> Mp:
    if x > 0 and _is_minute(x) and abs(a) < 0.5:
        with mp.extraprec(max(0, -mp.mag(a)) if a else 0):
            return mp.gamma(a) - x**a / a if a else -mp.euler - mp.log(x)
    if x > 0 and _is_minute(mp.sqrt(x)):
        return mp.gamma(a) if a > 0 else -(x**a) / a
    return mp.gammainc(a, x)


def precise_expint(order: Mp, x: Mp) -> Mp:
    return x ** (order - 1) * precise_uppergamma(1 - order, x)


def precise_betainc(a: Mp, b: Mp, x: Mp) -> Mp:
    """By a series of positive terms, from whichever end is nearer in probability."""
    if not (a > 0 and b > 0 and 0 <= x <= 1):
        return mp.nan
    with mp.extraprec(40 + max(0, -mp.mag(min(a, b)))):
        if x > (a + 1) / (a + b + 2):
            return 1 - _beta_from_zero(b, a, 1 - x)
        return _beta_from_zero(a, b, x)


def _beta_from_zero(a: Mp, b: Mp, x: Mp) -> Mp:
    series = 1 if _is_minute(x) else mp.hyp2f1(a + b, 1, a + 1, x)
    return x**a * (1 - x) ** b / (a * mp.beta(a, b)) * series


def precise_normcdf(x: Mp) -> Mp:
    if _is_vast(x):
        return mp.one if x > 0 else mp.nan
    with mp.extraprec(20 + 2 * max(0, mp.mag(x))):
        tail = precise_erfcx(abs(x) / mp.sqrt(2)) * mp.exp(-x * x / 2) / 2
    return tail if x < 0 else 1 - tail


def precise_tcdf(df: Mp, x: Mp) -> Mp:
    if x * x < min(df, 1):
        return (1 + mp.sign(x) * precise_betainc(mp.mpf(0.5), df / 2, x * x / (df + x * x))) / 2
    with mp.extraprec(30):
        tail = precise_betainc(df / 2, mp.mpf(0.5), df / (df + x * x)) / 2
    return tail if x < 0 else 1 - tail


@lru_cache(maxsize=256)
def _gamma_at(x: Mp, precision: int) -> Mp:
    return mp.gamma(x)


def _bessel_by_series(order: Mp, x: Mp) -> Mp:
    """As a difference of two series, several times quicker than mpmath's. A whole order is moved off its pole."""
    wanted = mp.prec
    off_whole = abs(order - mp.nint(order))
    lost = int(3 * x) + 20 + (-mp.mag(off_whole) if off_whole else wanted + 20)
    with mp.extraprec(64 * (1 + lost // 64)):
        order = order if off_whole else order + mp.ldexp(1, -wanted - 20)
        halves = (
            _gamma_at(shape, mp.prec) * (x / 2) ** -shape * mp.hyp0f1(1 - shape, x * x / 4) for shape in (order, -order)
        )
        return mp.fsum(halves) / 2


def precise_reduced_besselk(order: Mp, s: Mp) -> Mp:
    if not s > 0:
        return mp.nan
    size = abs(order)
    with mp.extraprec(20):
        x = mp.sqrt(s)
        if not _is_minute(x):
            return (mp.besselk(size, x) if x > mp.prec / 2 else _bessel_by_series(size, x)) / x**order
    if not size:
        return -mp.euler - mp.log(x / 2)
    with mp.extraprec(max(0, -mp.mag(size))):
        second_power = mp.gamma(-size) * (x / 2) ** (2 * size) if size < 0.5 else 0
        return (mp.gamma(size) + second_power) * 2 ** (size - 1) / x ** (size + order)


def precise_lambertw(branch: Mp, x: Mp) -> Mp:
    return x if _is_minute(x) and not branch else mp.lambertw(x, int(mp.nint(branch)))

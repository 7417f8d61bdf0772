"""Tail coefficients as limits in Arb's ball arithmetic. They share no code with the engine."""

from typing import NamedTuple

from flint import arb, ctx

DEEPEST = 800
"""A ratio is followed to 2^-DEEPEST from its corner, or to t = 2^DEEPEST."""
BITS = 5 * DEEPEST
"""Enough for a difference that cancels down to the fourth power of that distance."""
SHALLOWER = 0.8
"""Each further depth that is tried is this share of the last."""
REMAINDER_PER_CHANGE = 10
"""The slowest ratios that are drawn converge as 1 / sqrt(depth), so 8.5 times their last change remains."""


class Limit(NamedTuple):
    value: float
    error: float


def _limit(ratio):
    """The limit of ratio(x) as x goes to 0, from the two deepest values that Arb can pin down."""
    values = []
    depth = DEEPEST
    bits_outside = ctx.prec
    ctx.prec = BITS
    try:
        while len(values) < 2:
            assert depth > 1, "the oracle has no value for a tail"
            value = ratio(arb(2) ** -depth)
            if value.rad() < 1e-20:
                values.append(float(value))
            depth = int(depth * SHALLOWER)
    finally:
        ctx.prec = bits_outside
    deepest, before = values
    return Limit(deepest, REMAINDER_PER_CHANGE * abs(deepest - before))


def tails_of_generator(psi):
    """The lower and the upper coefficient. Where psi(t) = u, the diagonal C(u, u) is psi(2t)."""

    def lower(x):
        diagonal = psi(2 / x)
        return diagonal if diagonal.is_zero() else diagonal / psi(1 / x)

    def upper(t):
        return 2 - (1 - psi(2 * t)) / (1 - psi(t))

    return _limit(lower), _limit(upper)


def tails_of_cdf(cdf):
    """The lower and the upper coefficient."""
    lower = _limit(lambda x: cdf(x, x) / x)
    upper = _limit(lambda x: 2 - (1 - cdf(1 - x, 1 - x)) / x)
    return lower, upper

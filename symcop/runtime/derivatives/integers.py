"""The method of taylor.py at any precision, in fixed point: Python's integers multiply far faster than mpmath's floats.

A *rate* is a weight times its step. A number x is held as the integer x * 2^bits.
"""

from __future__ import annotations

import math
from operator import mul

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..basics import PrecisionError

_FIXED_GUARD_BITS = 64
_GUARD_BITS_PER_ORDER = 3
"""The bits that are carried beyond the working precision, and beyond those by which 1 / k! shrinks a coefficient."""


def _fixed_series(rates: list[list[int]], order: int, bits: int) -> list[list[int]]:
    """The first `order` Taylor coefficients of each piece, over its value. `rates` has the rows of `Weights`.

    Products are rounded up, as -(-x >> bits), so that a positive coefficient never becomes 0.
    """
    steps = len(rates[0])
    series = [[1 << bits] for _ in rates]
    # The series of each row's logarithmic derivative, newest coefficient first, ready to be convolved.
    log_slopes: list[list[int]] = [[] for _ in rates]
    for k in range(1, order):
        newest = [coefficients[-1] for coefficients in series[:steps]]
        for row, coefficients, log_slope in zip(rates, series, log_slopes):
            weighted = sum(map(mul, row, newest))
            log_slope.insert(0, -(-weighted >> bits))
            convolved = sum(map(mul, coefficients, log_slope))
            coefficients.append(-((-convolved >> bits) // k))
    return series[steps:]


def _sizes_and_noise(rates: list[list[Ball]]) -> tuple[list[list[Mp]], Mp]:
    """A size for each rate, and one relative error `noise`, such that every rate's error is within noise * size.

    `noise` is that of the worst rate, but at most a quarter of the digits may be lost to it. A rate that has cancelled
    further gets a larger size instead.
    """
    least = mp.ldexp(1, -mp.prec)
    most = mp.ldexp(1, -mp.prec * 3 // 4)
    noise = max(least, *(min(rate.relative_error(), most) for row in rates for rate in row))

    def size(rate: Ball) -> Mp:
        excess = rate.radius / noise if rate.relative_error() > noise else 0
        return abs(rate.mid) + excess

    return [[size(rate) for rate in row] for row in rates], noise


def _weighted_sum(pieces: list[Ball], coefficients: list[int], errors: list[Mp]) -> tuple[Mp, Mp]:
    """The sum of the pieces times their coefficients, which have these absolute errors, and its own error."""
    total = mp.fdot((piece.mid, coefficient) for piece, coefficient in zip(pieces, coefficients))
    shares = []
    for piece, coefficient, error in zip(pieces, coefficients, errors):
        from_coefficient = (abs(piece.mid) + piece.radius) * error
        from_piece = (piece.radius + mp.ldexp(abs(piece.mid), -mp.prec)) * abs(coefficient)
        shares.append(from_coefficient + from_piece)
    return total, mp.fsum(shares)


def ball_derivatives(weights: list[list[Ball]], steps: list[Ball], pieces: list[Ball], order: int) -> list[Ball]:
    """(-1)^k psi^(k) for k = 1..order.

    The recurrence is run twice. The second run has the sizes of the rates in their place, so that nothing cancels in
    it. Coefficient k is a product of k rates, so its error is within k * noise times that *majorant*.
    """
    rates = [[weight * step for weight, step in zip(row, steps)] for row in weights]
    all_rates = [rate for row in rates for rate in row]
    if not all(mp.isfinite(x.mid) and mp.isfinite(x.radius) for x in (*all_rates, *pieces)):
        raise PrecisionError("the formula is undefined at this precision")
    sizes, noise = _sizes_and_noise(rates)
    # With t in units of 2^-unit, no coefficient exceeds 1, and those of an exponential fall like 1 / k!.
    unit = mp.mag(max(map(mp.fsum, sizes)) or 1)
    factorial_bits = int(2 * math.lgamma(order + 1))
    bits = mp.prec + _FIXED_GUARD_BITS + factorial_bits + _GUARD_BITS_PER_ORDER * order

    def fixed(x: Mp) -> int:
        return int(mp.ldexp(x, bits - unit)) or int(mp.sign(x))

    series = _fixed_series([[fixed(rate.mid) for rate in row] for row in rates], order, bits)
    majorants = _fixed_series([[fixed(size) for size in row] for row in sizes], order, bits)
    results = []
    for k in range(order):
        rounding = k * k * len(all_rates)  # in units of the last bit
        errors = [k * noise * majorant[k] + rounding if majorant[k] else 0 for majorant in majorants]
        total, radius = _weighted_sum(pieces, [coefficients[k] for coefficients in series], errors)
        scale = mp.ldexp(math.factorial(k), k * unit - bits)
        results.append(Ball(total * scale, radius * scale))
    return results

"""The recurrence of `taylor.py` at any precision, in whole numbers: they multiply far faster than mpmath's."""

from __future__ import annotations

import math
from operator import mul

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..basics import PrecisionError


def _fixed_series(rates: list[list[int]], order: int, bits: int) -> list[list[int]]:
    """Taylor coefficients of each step and piece over its value. They round up, so only a true zero is zero."""
    series, steps = [[1 << bits] for _ in rates], len(rates[0])
    slopes: list[list[int]] = [[] for _ in rates]
    for k in range(1, order):
        newest = [coefficients[-1] for coefficients in series[:steps]]
        for row, coefficients, slope in zip(rates, series, slopes):
            slope.insert(0, -(-sum(map(mul, row, newest)) >> bits))
            coefficients.append(-((-sum(map(mul, coefficients, slope)) >> bits) // k))
    return series[steps:]


def ball_derivatives(weights: list[list[Ball]], steps: list[Ball], pieces: list[Ball], order: int) -> list[Ball]:
    """(-1)^k psi^(k) for k = 1..order. The same sums with all signs positive bound what cancels."""
    rates = [[weight * step for weight, step in zip(row, steps)] for row in weights]
    flat = [rate for row in rates for rate in row]
    if not all(mp.isfinite(x.mid) and mp.isfinite(x.radius) for x in (*flat, *pieces)):
        raise PrecisionError("the formula is undefined at this precision")
    noise = max(mp.ldexp(1, -mp.prec), *(min(x.relative_error(), mp.ldexp(1, -mp.prec * 3 // 4)) for x in flat))
    sizes = [[abs(x.mid) + (x.radius / noise if x.relative_error() > noise else 0) for x in row] for row in rates]
    # In this unit of t no coefficient exceeds 1, and those of an exponential fall like 1 / k!.
    unit = mp.mag(max(map(mp.fsum, sizes)) or 1)
    bits = mp.prec + 64 + int(2 * math.lgamma(order + 1)) + 3 * order

    def whole(x: Mp) -> int:
        return int(mp.ldexp(x, bits - unit)) or int(mp.sign(x))

    series = _fixed_series([[whole(x.mid) for x in row] for row in rates], order, bits)
    majorants = _fixed_series([[whole(x) for x in row] for row in sizes], order, bits)
    results = []
    for k in range(order):
        errors = [k * noise * own[k] + (k * k * len(flat) if own[k] else 0) for own in majorants]
        total = mp.fdot((piece.mid, own[k]) for piece, own in zip(pieces, series))
        radius = mp.fsum(
            (abs(piece.mid) + piece.radius) * error + (piece.radius + mp.ldexp(abs(piece.mid), -mp.prec)) * abs(own[k])
            for piece, own, error in zip(pieces, series, errors)
        )
        scale = mp.ldexp(math.factorial(k), k * unit - bits)
        results.append(Ball(total * scale, radius * scale))
    return results

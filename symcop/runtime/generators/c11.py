"""C_11, the second derivative of a bivariate Archimedean copula in its first argument.

In the notation of formulas.py, and with the *hazard* h = D_2 / D_1,

    C_11 = -(h(t_1) - h(S_2)) D_1(S_2) / D_1(t_1)^2.

The drop in h cancels where t_2 is small or h is nearly constant, so it is computed in up to three ways.
"""

from collections.abc import Iterable

import numpy as np

from ..arithmetics.logscale import LogScale
from ..basics import ROUNDING, SignedLog
from ..derivatives.recurrence import Terms, Weights
from ..points import Points
from .formulas import phi_at, within_support
from .generator import Generator

_ACCURATE_DROP = 1e-12
"""If the plain difference has no larger relative error, the other two ways are not tried."""

_GAUSS_OFFSET = 12**-0.5
"""The two nodes of Gauss-Legendre on (0, 1) lie this far from the middle."""

_ROW_OF_PIECE = -1
"""With one piece, the hazard is the sum of the steps with the weights in this row."""


def _weighted_steps(weights: Weights, row: int, steps: Iterable[tuple[int, LogScale]]) -> LogScale:
    """The sum of some steps, each given with its index, times their weights in one row."""
    total = LogScale.number(0.0)
    for column, step in steps:
        value = weights.value[row, column]
        error = weights.error[row, column]
        relative = np.where(error > 0, error / np.abs(value), 0.0)
        total = total + LogScale.number(value, relative + ROUNDING) * step
    return total


def _drop_by_steps(weights: Weights, near: Terms, far: Terms) -> LogScale:
    """The drop as a weighted sum of the steps' own drops. Constant steps, which would only cancel, are left out."""
    drops = []
    for column, (at_near, at_far) in enumerate(zip(near.steps, far.steps)):
        if np.any(weights.value[column]):
            drops.append((column, LogScale(*at_near) - LogScale(*at_far)))
    return _weighted_steps(weights, _ROW_OF_PIECE, drops)


def _drop_by_quadrature(generator: Generator, start: LogScale, width: LogScale) -> LogScale:
    """The drop as the integral of -h' by two-point Gauss-Legendre, for a width too small to take a difference.

    Its error is of the fourth order in the relative change, of -h' or of t, over the width.
    """
    weights = generator.weights

    def decline(share: float) -> LogScale:
        steps = [LogScale(*step) for step in generator.terms(start + width * share).steps]
        declines = [step * _weighted_steps(weights, row, enumerate(steps)) for row, step in enumerate(steps)]
        return _weighted_steps(weights, _ROW_OF_PIECE, enumerate(declines))

    left = decline(0.5 - _GAUSS_OFFSET)
    right = decline(0.5 + _GAUSS_OFFSET)
    drop = (left + right) * width * 0.5
    change = np.maximum(np.abs(left.magnitude - right.magnitude), np.exp(width.magnitude - start.magnitude))
    return LogScale(drop.sign, drop.magnitude, drop.error + change**4)


def signed_log_c11(generator: Generator, points: Points) -> SignedLog:
    """C_11, computed on the log scale."""
    t = phi_at(generator, LogScale, points)
    first = t.rearranged(lambda a: a[0])
    second = t.rearranged(lambda a: a[1])
    total = t.total()
    near = generator.terms(first)
    far = generator.terms(total)

    near_slope = LogScale(*generator.derivative(near, 1))
    far_slope = LogScale(*generator.derivative(far, 1))
    near_hazard = LogScale(*generator.derivative(near, 2)) / near_slope
    far_hazard = LogScale(*generator.derivative(far, 2)) / far_slope
    drop = near_hazard - far_hazard
    if len(near.pieces) == 1 and not generator.by_series and np.any(drop.error > _ACCURATE_DROP):
        drop = drop.sharper(_drop_by_steps(generator.weights, near, far))
        drop = drop.sharper(_drop_by_quadrature(generator, first, second))

    result = -drop * far_slope / (near_slope * near_slope)
    return result.sign, *within_support(generator, total, 1.0, result.magnitude, result.error)

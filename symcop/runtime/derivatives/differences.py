"""The first two derivatives of psi from its values alone, good to about 1e-9.

Far out, log psi is often nearly straight in log t while the terms of the recurrence cancel to nothing.
With g = log psi as a function of log t,

    -psi' = -g' psi / t          psi'' = (g'^2 + g'' - g') psi / t^2.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetics.logscale import LogScale, from_log
from ..basics import Real

_SPACING = 0.06
"""The step in log t. A wider one would add to the error of truncation, and a narrower one to that of rounding."""

_OFFSETS = np.arange(-4.0, 5)
_MIDDLE = 4
"""psi is evaluated at these multiples of the step from t, and t itself has this index among them."""

# The weights of central differences. Row 0 is of the eighth order, and row 1, of the sixth, is there to judge it.
_FIRST = np.array([[3, -32, 168, -672, 0, 672, -168, 32, -3], [0, -14, 126, -630, 0, 630, -126, 14, 0]]) / 840
_SECOND = (
    np.array([[-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9], [0, 56, -756, 7560, -13720, 7560, -756, 56, 0]])
    / 5040
)

_FIRST_GAIN = 2.1 / _SPACING
_SECOND_GAIN = 6.6 / _SPACING**2
"""The factors by which the differences magnify noise in g: the sums of the sizes of their weights, rounded up."""

_CURVATURE_ALLOWANCE = 4
"""An error in log t moves the log of a derivative by its slope, which is taken to be this + order + 2 |g'|."""

_LARGEST_DIFFERENCE_ERROR = 1e-3
"""With a larger estimate of its error, g is not smooth enough for that estimate to be believed."""


def by_differences(psi: Callable[[LogScale], LogScale], t: LogScale, order: int, log_end: Real) -> LogScale:
    """-psi'(t) for order 1, or psi''(t) for order 2. It is NaN where g is not smooth, or t is near the end of psi."""
    log_t = np.atleast_2d(t.magnitude)
    offsets = _OFFSETS.reshape(-1, *[1] * log_t.ndim)
    sign, g, noise = np.broadcast_arrays(*psi(from_log(log_t + _SPACING * offsets)).as_log())
    rise = g - g[_MIDDLE]
    slopes = np.tensordot(_FIRST, rise, 1) / _SPACING
    steepness = np.abs(slopes[0])
    if order == 1:
        factor, rougher = -slopes
        gain = _FIRST_GAIN
    else:
        curvatures = np.tensordot(_SECOND, rise, 1) / _SPACING**2
        factor, rougher = slopes**2 + curvatures - slopes
        gain = _FIRST_GAIN * (1 + 2 * steepness) + _SECOND_GAIN

    factor_error = np.abs(factor - rougher) + noise.max(0) * gain
    from_t = t.error * (order + _CURVATURE_ALLOWANCE + 2 * steepness)
    error = factor_error / factor + noise[_MIDDLE] + from_t
    is_before_end = log_t + (_MIDDLE + 1) * _SPACING < log_end
    is_sound = (factor > 0) & (error < _LARGEST_DIFFERENCE_ERROR) & (sign > 0).all(0) & is_before_end
    log = g[_MIDDLE] + np.log(factor) - order * log_t
    return from_log(np.where(is_sound, log, np.nan), error)

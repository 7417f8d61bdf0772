"""The first two derivatives of psi from its values alone, good to about 1e-9.

Far out, log psi is often nearly straight in log t while the terms of the recurrence cancel to nothing.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arithmetics.logscale import LogScale, from_log
from ..basics import Real

SPACING = 0.06
_OFFSETS = np.arange(-4.0, 5)
# Central differences of the eighth order, and of the sixth to judge them.
_FIRST = np.array([[3, -32, 168, -672, 0, 672, -168, 32, -3], [0, -14, 126, -630, 0, 630, -126, 14, 0]]) / 840
_SECOND = (
    np.array([[-9, 128, -1008, 8064, -14350, 8064, -1008, 128, -9], [0, 56, -756, 7560, -13720, 7560, -756, 56, 0]])
    / 5040
)


def by_differences(psi: Callable[[LogScale], LogScale], t: LogScale, order: int, log_end: Real) -> LogScale:
    """With g = log psi in log t: -psi' = -g' psi / t, and psi'' = (g'^2 + g'' - g') psi / t^2."""
    x = np.atleast_2d(t.magnitude)
    values = psi(from_log(x + SPACING * _OFFSETS.reshape(-1, *[1] * x.ndim)))
    sign, g, noise = np.broadcast_arrays(*values.as_log())
    first, second = (np.tensordot(w, g - g[4], 1) / SPACING**k for k, w in ((1, _FIRST), (2, _SECOND)))
    factor = -first if order == 1 else first**2 + second - first
    inherited = noise.max(0) * (
        2.1 / SPACING * (1 if order == 1 else 1 + 2 * np.abs(first[0])) + (order - 1) * 6.6 / SPACING**2
    )
    error = (
        (np.abs(factor[0] - factor[1]) + inherited) / factor[0]
        + noise[4]
        + t.error * (order + 4 + 2 * np.abs(first[0]))
    )
    sound = (factor[0] > 0) & (error < 1e-3) & (sign > 0).all(0) & (x + 5 * SPACING < log_end)
    return from_log(np.where(sound, g[4] + np.log(factor[0]) - order * x, np.nan), error)

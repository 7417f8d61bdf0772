"""How the special functions work on arrays.

Each takes its shapes and then log |x|, and returns a log, so that both may lie beyond the range of a double. Most call
SciPy, and then replace the points at which SciPy underflows or overflows by a series or an asymptotic form.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...basics import Real

FAR_LOG = 300.0
"""Beyond this size of log x, a function equals the first term of its expansion to far more digits than a double's."""


class Logs(NamedTuple):
    """The value ``sign * exp(log)``. The error of `log` is a few roundings of `size`, the size of its terms."""

    sign: Real
    log: Real
    size: Real


def logs_of_sum(value: Real, size: Real) -> Logs:
    """The `Logs` of a `value` that was found by adding terms of this total `size`."""
    log = np.log(np.abs(value))
    return Logs(np.where(value < 0, -1.0, 1.0), log, np.abs(log) + size / np.abs(value))


def redone(log: Real, where: Real, function: Callable[..., Real], *arguments: Real) -> np.ndarray:
    """`log`, with `function` of the arguments in the places marked by `where`. It is computed only there."""
    log, where, *full = np.broadcast_arrays(log, where, *arguments)
    if not where.any():
        return log
    log = np.array(log)
    log[where] = function(*(argument[where] for argument in full))
    return log

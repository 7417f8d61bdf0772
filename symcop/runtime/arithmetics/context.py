"""Our own mpmath context, so that the user's precision is never read or changed."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import mpmath

GUARD_BITS = 20
"""Extra working precision, six digits, to absorb the roundings of a short calculation."""

DIGITS_FOR_A_DOUBLE = 30
"""The working precision for a last step, such as a log, whose result is then rounded to a double."""

_SERIES_MARGIN_BITS = 8
"""The series for erfcx stops at a term this far below the working precision."""


class _Context(mpmath.MPContext):
    """A context that threads use in turn.

    One for each thread would not be safe: all contexts share mpmath's caches of constants, which have no lock.
    """

    _turn = threading.RLock()

    @contextmanager
    def workdps(self, digits: int) -> Iterator[None]:
        """Compute at `digits` digits. Every computation with `mp` belongs inside such a block."""
        with self._turn, super().workdps(digits):
            yield


mp = _Context()
"""`mp.prec` is its working precision in bits, and `mp.dps` in digits. `mp.mag(x)` is about log2 |x|."""

Mp: TypeAlias = mpmath.mpf
"""A number of the context `mp`."""


def precise_erfcx(x: Mp) -> Mp:
    """exp(x^2) erfc(x), which mpmath lacks. Far out, its asymptotic series reaches the working precision."""
    if x < 0 or x * x < mp.prec:
        with mp.extraprec(GUARD_BITS):
            return mp.exp(x * x) * mp.erfc(x)
    series = [mp.one]
    while mp.mag(series[-1]) > -mp.prec - _SERIES_MARGIN_BITS:
        k = len(series)
        series.append(series[-1] * (1 - 2 * k) / (2 * x * x))
    return mp.fsum(series) / (x * mp.sqrt(mp.pi))

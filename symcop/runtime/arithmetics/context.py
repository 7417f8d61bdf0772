"""Our own mpmath context, so that the user's precision is never read or changed."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

import mpmath


class _Context(mpmath.MPContext):
    """Threads take turns. A context each would not do: mpmath's caches of constants are shared, and unguarded."""

    _turn = threading.RLock()

    @contextmanager
    def workdps(self, digits: int) -> Iterator[None]:
        """Compute at `digits` digits. Every computation with `mp` belongs inside such a block."""
        with self._turn, super().workdps(digits):
            yield


mp = _Context()

Mp: TypeAlias = mpmath.mpf
"""A number of the context `mp`."""


def precise_erfcx(x: Mp) -> Mp:
    """exp(x^2) erfc(x), which mpmath lacks. Far out, its asymptotic series reaches the working precision."""
    if x < 0 or x * x < mp.prec:
        with mp.extraprec(20):
            return mp.exp(x * x) * mp.erfc(x)
    terms = [mp.one]
    while mp.mag(terms[-1]) > -mp.prec - 8:
        terms.append(terms[-1] * (1 - 2 * len(terms)) / (2 * x * x))
    return mp.fsum(terms) / (x * mp.sqrt(mp.pi))

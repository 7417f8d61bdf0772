"""A generator for searches, which inverts psi at a few points and reads phi at the others from a polynomial."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale, from_log
from ..arithmetics.protocol import Arithmetic
from ..basics import Kernel, Real
from ..points import UnitValues, at_logits
from .generator import Generator

_INVERTED = chebyshev.chebpts1(56)
"""Over the logits of a few thousand ranks, so many nodes give log phi to about 1e-10."""
_FROM_INVERTED = np.linalg.inv(chebyshev.chebvander(_INVERTED, len(_INVERTED) - 1))

WORTH_INTERPOLATING = 150
"""Distinct values of u."""


class InterpolatedGenerator(Generator):
    """Where the error of the polynomial exceeds `tolerance`, psi is inverted at each point after all."""

    def __init__(self, kernel: Kernel, params: tuple[Real, ...], tolerance: float):
        super().__init__(kernel, params)
        self._tolerance = tolerance

    def _invert_psi(self, xp: Arithmetic, point: UnitValues) -> Any:
        logits = (point.u / point.v).as_log()[1]
        middle, reach = (logits.max() + logits.min()) / 2, (logits.max() - logits.min()) / 2
        with np.errstate(all="ignore"):
            nodes = super()._invert_psi(LogScale, at_logits(LogScale, middle + reach * _INVERTED[None]))
            coefficients = nodes.magnitude @ _FROM_INVERTED.T
            error = 3 * np.abs(coefficients[:, -4:]).max(1, keepdims=True) + 4 * nodes.error.max(1, keepdims=True)
            logs = coefficients @ chebyshev.chebvander((logits - middle) / reach, len(_INVERTED) - 1).T
        if self._tolerance < np.inf and not np.all(error <= self._tolerance):
            return super()._invert_psi(xp, point)
        if xp is LogScale:
            return from_log(logs, error)
        if not np.all(np.isfinite(error)):
            raise FloatingPointError("some parameter values need a bound of their own")
        return Linear(logs, 0.0, float(error.max())).exp()

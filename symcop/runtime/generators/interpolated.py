"""A generator for searches, which inverts psi at a few points and reads phi at the others from a polynomial.

A search tries many parameter values once each, so a table that is kept, as in checked/tables.py, would never pay.
Here one matrix product fits a Chebyshev polynomial for every parameter value, and one more evaluates them all.

It pays where psi holds a special function: a scan of 1,000 ranks is then three to nine times as quick. An elementary
psi gains nothing from it, and may lose, but its fits normally run on the compiled core and do not come here.
"""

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

_PHI_DEGREE = 55
"""Over the logits of 1,000 ranks, this degree gives log phi to about 1e-9 if it bends gently, and only to 1e-4 if it
bends sharply. So the error is estimated each time."""

_PHI_NODES = chebyshev.chebpts1(_PHI_DEGREE + 1)
_NODES_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_PHI_NODES, _PHI_DEGREE))

_PHI_TAIL = 4
_PHI_TAIL_MARGIN = 3
"""The error of truncation is taken to be the largest of so many last coefficients, times this margin."""

_LEBESGUE_CONSTANT = 4
"""Interpolation on these nodes magnifies the errors of their values by less than this."""

WORTH_INTERPOLATING = 150
"""The polynomial is used from this many distinct values of u on, which is nearly three times its nodes."""


class InterpolatedGenerator(Generator):
    """If a `tolerance` is given and the polynomial's error exceeds it, psi is inverted at each point after all."""

    def __init__(self, kernel: Kernel, params: tuple[Real, ...], tolerance: float | None):
        super().__init__(kernel, params)
        self._tolerance = tolerance

    def _interpolated(self, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log phi as (parameter value, point), and its error as (parameter value, 1)."""
        middle = (logits.max() + logits.min()) / 2
        radius = (logits.max() - logits.min()) / 2
        with np.errstate(all="ignore"):
            at_nodes = super()._invert_psi(LogScale, at_logits(LogScale, middle + radius * _PHI_NODES[None]))
            coefficients = at_nodes.magnitude @ _NODES_TO_COEFFICIENTS.T
            logs = coefficients @ chebyshev.chebvander((logits - middle) / radius, _PHI_DEGREE).T
            truncation = _PHI_TAIL_MARGIN * np.abs(coefficients[:, -_PHI_TAIL:]).max(1, keepdims=True)
            return logs, truncation + _LEBESGUE_CONSTANT * at_nodes.error.max(1, keepdims=True)

    def _invert_psi(self, xp: Arithmetic, point: UnitValues) -> Any:
        _, logits, _ = (point.u / point.v).as_log()
        logs, error = self._interpolated(logits)
        if self._tolerance is not None and not np.all(error <= self._tolerance):
            return super()._invert_psi(xp, point)
        if xp is LogScale:
            return from_log(logs, error)
        if not np.all(np.isfinite(error)):
            raise FloatingPointError("some parameter values need a bound of their own")
        return Linear(logs, 0.0, float(error.max())).exp()

"""The hard points at which rival forms of an expression are compared.

A *probe* is one set of parameters together with one value of the variables. Arrays over the probes have a row for each
set of parameters and a column for each value. Unlike the ordinary trial points of `symbolic`, which settle signs,
probes are put where formulas tend to cancel.
"""

import math

import numpy as np

from ..catalogue.declaration import Declaration
from ..catalogue.ranges import Interval
from ..symbolic.parsed import Limits

LOGITS = np.array([-60.0, -21, -14, -7, -3, -1, 0.2, 1.3, 3, 7, 14, 21, 35])
"""The logits of u, from u = 1e-26 to nearly the last double below 1."""
LOG_TIMES = np.array([-60.0, -30, -20, -12, -6, -3, -1, 0.2, 1.3, 3, 4.5, 6, 15, 25])
"""The logs of t, where there is no phi to give the t that belongs to each u."""

BESIDE = 1e-9
"""This far from a delicate value, a parameter costs a careless form nine of its digits."""
STRONG_VALUES = (8.0, 45.0, -8.0, -45.0)
"""Parameters for strong and for very strong dependence, at which an exponential swamps what is added to it."""


def parameter_probes(declaration: Declaration, limits: Limits) -> np.ndarray:
    """The parameters of the probes, by rows: typical values, then each parameter in turn at its extremes."""
    extremes = []
    for name, span in declaration.ranges:
        poles = [value for value, _ in limits.get(name, ())]
        extremes.append(_extreme_values(span, poles))
    rows = declaration.varied_rows(extremes)
    return np.array(rows, dtype=float).reshape(len(rows), -1)


def _extreme_values(span: Interval, poles: list[float]) -> list[float]:
    """Values at and beside 0, 1, the poles and the ends of the range, and some far out. A pole itself is left out."""
    ends = [end for end in (span.low, span.high) if math.isfinite(end)]
    delicate = sorted({0.0, 1.0, *poles, *ends})
    values = [centre + offset for centre in delicate for offset in (-BESIDE, 0.0, BESIDE)]
    return [value for value in (*values, *STRONG_VALUES) if value in span and value not in poles]

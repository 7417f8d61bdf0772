"""The hard points at which rival forms of an expression are compared."""

import math

import numpy as np

from ..catalogue.declaration import Declaration, Interval

LOGITS = np.array([-60.0, -21, -14, -7, -3, -1, 0.2, 1.3, 3, 7, 14, 21, 35])
LOG_TIMES = np.array([-60.0, -30, -20, -12, -6, -3, -1, 0.2, 1.3, 3, 4.5, 6, 15, 25])


def extreme_values(span: Interval, limits: tuple[float, ...]) -> list[float]:
    """The ends, and both sides of 0, 1 and the limits, where formulas tend to cancel."""
    centres = {0.0, 1.0, *limits, *(end for end in (span.low, span.high) if math.isfinite(end))}
    values = [centre + offset for centre in sorted(centres) for offset in (-1e-9, 0.0, 1e-9)]
    return [value for value in (*values, 8.0, 45.0, -8.0, -45.0) if value in span and value not in limits]


def parameter_probes(declaration: Declaration, limits: dict[str, tuple[tuple[float, int], ...]]) -> np.ndarray:
    """One row a probe: typical values, then each parameter at its extremes."""
    rows = declaration.typical_rows()
    for index, (name, span) in enumerate(declaration.ranges):
        singular = tuple(value for value, _ in limits.get(name, ()))
        rows += [(*rows[0][:index], value, *rows[0][index + 1 :]) for value in extreme_values(span, singular)]
    return np.array(rows, dtype=float).reshape(len(rows), -1)

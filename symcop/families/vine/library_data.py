"""Observations in the forms that the library takes.

To the library, a column with any interval is discrete, though it takes the exact values among them as exact.
"""

from __future__ import annotations

import numpy as np

from ...copulas.observations import Observations


def types_of_ends(low: np.ndarray, high: np.ndarray) -> list[str]:
    """For each column, "d" if it is discrete and "c" if it is continuous."""
    return ["d" if has_interval else "c" for has_interval in np.any(low < high, axis=0)]


def variable_types(observations: Observations) -> list[str]:
    return types_of_ends(observations.low, observations.high)


def has_intervals(observations: Observations) -> bool:
    return "d" in variable_types(observations)


def library_rows(observations: Observations) -> np.ndarray:
    """With intervals, each row has all the high ends and then all the low ends."""
    if has_intervals(observations):
        return np.hstack([observations.high, observations.low])
    return observations.u


def library_weights(observations: Observations) -> np.ndarray:
    """An empty array means equal weights."""
    return np.empty(0) if observations.weights is None else observations.weights

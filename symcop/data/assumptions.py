"""Signs in the data that the tests' assumptions fail: continuous margins and independent rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Observed(NamedTuple):
    """The raw values and their ranks, one observation a row."""

    values: np.ndarray
    u: np.ndarray
    names: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.values)


def _listed(sample: Observed, marked: np.ndarray) -> str:
    names = [repr(name) for name, mark in zip(sample.names, marked) if mark]
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _autocorrelation(x: np.ndarray, lag: int) -> np.ndarray:
    x = x - x.mean(0)
    return (x[lag:] * x[:-lag]).sum(0) / np.maximum((x * x).sum(0), 1e-300)


def _ties(sample: Observed) -> list[str]:
    counts = [np.unique(column, return_counts=True)[1] for column in sample.values.T]
    heavy = np.array([len(count) < min(sample.n / 2, 200) or count.max() > max(0.1 * sample.n, 5) for count in counts])
    if not heavy.any():
        return []
    return [
        f"Heavy ties in {_listed(sample, heavy)}. The bootstrap repeats them, but estimates are "
        "biased and tests lose power."
    ]


def _serial(sample: Observed) -> list[str]:
    u, noise = sample.u, sample.n**-0.5
    steps = np.diff(u, axis=0)
    if (ordered := np.all(steps >= 0, axis=0) | np.all(steps <= 0, axis=0)).any() and sample.n > 10:
        return [
            f"The rows are in order of {_listed(sample, ordered)}. That is harmless if they were "
            "sorted, but not if it is a trend."
        ]
    level = np.abs(_autocorrelation(u, 1))
    if (strong := level > max(0.3, min(4 * noise, 0.75))).any():
        hint = (
            "If these are prices, use log-returns (--log-returns)."
            if level.max() > 0.7
            else "Thin or filter the series."
        )
        return [
            f"Strong serial dependence in {_listed(sample, strong)} (lag-1 rank correlation up to {level.max():.2f}): "
            f"p-values assume independent rows. {hint}"
        ]
    spread = np.mean([_autocorrelation(np.abs(u - 0.5), lag) for lag in range(1, min(11, sample.n))], axis=0)
    if (clustered := spread > max(0.05, 1.5 * noise)).any():
        return [
            f"Volatility clusters in {_listed(sample, clustered)}: p-values may be too small. A GARCH "
            "filter (--garch) removes this."
        ]
    return []


def data_warnings(sample: Observed) -> list[str]:
    few = [f"With {sample.n} rows the tests can detect only gross departures."] if sample.n < 50 else []
    return [*_ties(sample), *_serial(sample), *few]

"""Signs in the data that the tests' assumptions fail: continuous margins and independent rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..copulas.floors import TINY
from .files.roles import DATES, ROW_NUMBERS, are_policy_terms, sure_role
from .timing import UNDATED, Timing

SORTED_SHARE = 0.1
"""A column is sorted, perhaps group by group, if it goes against its direction in under this share of its steps."""

WALK_LEVEL, WALK_CHANGES = 0.7, 0.3
"""Prices wander: their lag-1 rank correlation is above the first, and that of their changes within the second."""

_SERIAL = "Strong serial dependence"
_CLUSTERS = "Volatility clusters"
_SORTED = "The rows are in order"
_FOR_PRICES = "If these are prices, use log-returns (--log-returns)."
_DEPENDENT_TEST = 'the test "sn(bootstrap=dependent)"'


class Observed(NamedTuple):
    """The raw values and their ranks, one observation a row."""

    values: np.ndarray
    u: np.ndarray
    names: tuple[str, ...]
    wide_ties: bool
    timing: Timing = UNDATED

    @property
    def n(self) -> int:
        return len(self.values)


def _listed(sample: Observed, marked: np.ndarray) -> str:
    names = [repr(name) for name, mark in zip(sample.names, marked) if mark]
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _autocorrelation(x: np.ndarray, lag: int) -> np.ndarray:
    x = x - x.mean(0)
    return (x[lag:] * x[:-lag]).sum(0) / np.maximum((x * x).sum(0), TINY)


def heavily_tied(ordered: np.ndarray) -> np.ndarray:
    """By sorted column: whether one value fills over a tenth of it, and more than five rows."""
    run = max(ordered.shape[1] // 10, 5)
    return (
        (ordered[:, run:] == ordered[:, : ordered.shape[1] - run]).any(1)
        if run < ordered.shape[1]
        else np.zeros(len(ordered), bool)
    )


def _ties(sample: Observed) -> list[str]:
    ordered = np.sort(sample.values.T)
    heavy = heavily_tied(ordered)
    if sample.wide_ties:
        taken = "Tied values are taken as the intervals that they cover."
        return [f"Heavy ties in {_listed(sample, heavy)}. {taken}"] if heavy.any() else []
    heavy |= (ordered[:, 1:] != ordered[:, :-1]).sum(1) < min(sample.n / 2, 30)
    if not heavy.any():
        return []
    return [
        f"Heavy ties in {_listed(sample, heavy)}, taken as average ranks, which can bias estimates and verdicts; "
        'ties="intervals" (--ties intervals) avoids that.'
    ]


def _too_wide(sample: Observed) -> list[str]:
    """Ranks make each column a permutation, which alone moves a sum over d columns as d / n grows."""
    n, dim = sample.values.shape
    if dim < n / 2 or dim < 10:
        return []
    return [
        f"With {dim} columns and only {n} rows, ranks distort the likelihood: AIC can favour heavy tails on pure "
        "noise, and sn, tn and the Kendall tests see nothing. "
        "Use the test breymann, fit by itau, or take fewer columns."
    ]


def _no_measurements(sample: Observed) -> dict[str, str]:
    """By name, what a column seems to be instead. `read_data` sets such columns aside, but a frame is taken whole."""
    roles = {}
    for name, values in zip(sample.names, sample.values.T):
        role = None if name.isdecimal() else sure_role(name, values, False)
        if role == ROW_NUMBERS and np.ptp(np.sign(np.diff(values))):  # ranks in no order are data
            continue
        if role or are_policy_terms(name, values):
            roles[name] = "dates or times" if role == DATES else role or "policy terms"
    return roles


def _are_sorted(u: np.ndarray) -> np.ndarray:
    """By column. A few steps say nothing, so a short column must be strictly in order."""
    steps = np.diff(u, axis=0)
    rises, falls = (steps > 0).sum(0), (steps < 0).sum(0)
    share = SORTED_SHARE if len(u) > 50 else 0.03
    return (np.minimum(rises, falls) <= share * np.maximum(rises, falls)) & (len(u) > 10)


def _wander(sample: Observed, level: np.ndarray) -> np.ndarray:
    """By column. The changes of sorted or seasonal rows, unlike those of prices, are correlated with the next."""
    changes = np.sign(np.diff(sample.values, axis=0))
    limit = max(WALK_CHANGES, 2 * sample.n**-0.5)
    changes_are_fresh = np.abs(_autocorrelation(np.diff(sample.u, axis=0), 1)) < limit
    return (level > WALK_LEVEL) & changes_are_fresh & (np.mean(changes != 0, 0) > 0.5)


def _remedy_for_memory(sample: Observed) -> str:
    if sample.timing.events:
        return "Look for a trend in the events, or take them with a longer separation (--separation)."
    if "garch" in sample.timing.transforms:
        return "Let each mean follow the row before (--mean ar)."
    for_tests = "thin it" if sample.wide_ties else f"use {_DEPENDENT_TEST}"
    return (
        f"That is harmless if the rows were only sorted or grouped. To test a series, {for_tests}. For its return "
        "periods take events (--peaks, --annual-max), and for its next row filter it (--mean ar)."
    )


def _remedy_for_spread(sample: Observed) -> str:
    if "garch" in sample.timing.transforms:
        return f"The filter has left some; try --volatility gjr-t, or use {_DEPENDENT_TEST}."
    return "A GARCH filter (--garch, or fit_series) removes this, and a model with it forecasts the next row."


def _serial(sample: Observed, measured: np.ndarray) -> list[str]:
    u = sample.u
    noise = sample.n**-0.5
    if (ordered := _are_sorted(u) & measured).any():
        return [
            f"{_SORTED} of {_listed(sample, ordered)}. That is harmless if they were sorted, but not if it is a trend."
        ]
    level = np.abs(_autocorrelation(u, 1)) * measured
    if (strong := level > max(0.3, min(4 * noise, 0.75))).any():
        hint = _remedy_for_memory(sample)
        if np.all(sample.values[:, measured] > 0) and _wander(sample, level)[measured].mean() >= 0.5:
            hint = _FOR_PRICES
        return [
            f"{_SERIAL} in {_listed(sample, strong)} (lag-1 rank correlation up to {level.max():.2f}): "
            f"p-values assume independent rows. {hint}"
        ]
    spread = np.mean([_autocorrelation(np.abs(u - 0.5), lag) for lag in range(1, min(11, sample.n))], axis=0)
    if (clustered := (spread > max(0.05, 1.5 * noise)) & measured).any():
        return [f"{_CLUSTERS} in {_listed(sample, clustered)}: p-values may be too small. {_remedy_for_spread(sample)}"]
    return []


def is_met_by_dependent_bootstrap(warning: str) -> bool:
    """It allows for any stationary series, which prices are not."""
    return warning.startswith((_SERIAL, _CLUSTERS)) and not warning.endswith(_FOR_PRICES)


def change_point_cautions(warnings: tuple[str, ...]) -> list[str]:
    """That test takes each column's own law to stay the same."""
    if any(warning.endswith(_FOR_PRICES) or warning.startswith(_SORTED) for warning in warnings):
        return [f"A column drifts, which this test mistakes for a change of the copula. {_FOR_PRICES}"]
    if any(warning.startswith(_CLUSTERS) for warning in warnings):
        return ["Volatility moves, which can look like a change of the copula; test the residuals of fit_series too."]
    return []


def data_warnings(sample: Observed) -> list[str]:
    roles = _no_measurements(sample)
    misfits = [
        f"Column {name!r} seems to hold {role}, but is modelled as a variable; leave it out if it is no measurement."
        for name, role in roles.items()
    ]
    measured = np.array([name not in roles for name in sample.names])
    few = [f"With {sample.n} rows the tests can detect only gross departures."] if sample.n < 50 else []
    return [*misfits, *_ties(sample), *_too_wide(sample), *_serial(sample, measured), *few]

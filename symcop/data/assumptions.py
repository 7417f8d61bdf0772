"""Warnings that the data break what fits and tests assume: separate measurements, few ties, and independent rows.

A column's *memory* is the size of the correlation between its rank in one row and in the next.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..copulas.floors import TINY
from ..support.text import first_few, listed
from .files.roles import DATES, POLICY_TERMS, ROW_NUMBERS, are_policy_terms, sure_role
from .sums import sums_among
from .timing import UNDATED, Timing

FEW_ROWS = 50
"""With fewer rows the tests have little power, and the user is told so."""

HEAVY_TIE_PARTS = 10
HEAVY_TIE_ROWS = 5
"""A tie is heavy if one value fills more than n / HEAVY_TIE_PARTS of the n rows, and more than HEAVY_TIE_ROWS."""

FEW_DISTINCT_VALUES = 30
"""As average ranks, a column with no more values than this is too coarse, even if no one tie is heavy."""

MANY_COLUMNS = 10
"""From this many columns on, the user is warned if there are at most two rows for each."""

SORTED_SHARE = 0.1
"""A column is sorted, perhaps group by group, if it has at most this many steps back for each step forward."""

SHORT_SORTED_SHARE = 0.03
"""It replaces `SORTED_SHARE` up to `FEW_ROWS` rows, which come near to being in order more easily by chance."""

TOO_FEW_TO_BE_SORTED = 10
"""The order of this many rows or fewer says nothing."""

# An autocorrelation of independent rows has a standard error of 1 / sqrt(n). Each limit below is the larger of a size
# that matters and a number of standard errors.

STRONG_MEMORY = 0.3
STRONG_MEMORY_ERRORS = 4
"""Memory is strong if it is above this size, and above this many standard errors."""

CERTAIN_MEMORY = 0.75
"""Memory above this is strong however few the rows are."""

CLUSTERING = 0.05
CLUSTERING_ERRORS = 1.5
CLUSTERING_LAGS = 10
"""Extremes cluster if the autocorrelation of |u - 1/2|, averaged over these lags, passes both limits.

Few standard errors are enough, since an average over many lags varies less than one lag does.
"""

WALK_MEMORY = 0.7
"""Prices move like a random walk, so their memory is above this."""

WALK_CHANGES = 0.3
WALK_CHANGES_ERRORS = 2
"""The changes of a random walk are independent: their autocorrelation is within this size, or this many errors."""

LEAST_SHARE_OF_A_SIGN = 0.2
"""Returns are positive in at least this share of the rows, and negative in as many. Claims and flows are not."""

MOST_NAMED = 4
"""A warning names this many columns, and counts the rest."""

# Other code recognises a warning by these words.
_SERIAL = "Strong serial dependence"
_CLUSTERS = "Volatility clusters"
_RUNS = "Large or small values come in runs"
_SORTED = "The rows are in order"
_FOR_PRICES = "If these are prices, use log-returns (--log-returns)."
_DEPENDENT_TEST = 'the test "sn(bootstrap=dependent)"'


class RankedValues(NamedTuple):
    """The raw values and their ranks, one observation a row."""

    values: np.ndarray
    u: np.ndarray
    names: tuple[str, ...]
    ties_as_intervals: bool
    """Whether tied values are taken as intervals."""
    timing: Timing = UNDATED

    @property
    def n(self) -> int:
        return len(self.values)


def _listed(sample: RankedValues, is_meant: np.ndarray) -> str:
    names = [repr(name) for name, meant in zip(sample.names, is_meant) if meant]
    return first_few(names, MOST_NAMED)


def _autocorrelation(x: np.ndarray, lag: int) -> np.ndarray:
    """Of each column. It is 0 for a constant one."""
    x = x - x.mean(0)
    return (x[lag:] * x[:-lag]).sum(0) / np.maximum((x * x).sum(0), TINY)


def heavily_tied(ordered: np.ndarray) -> np.ndarray:
    """Whether each column has a heavy tie. `ordered` has one sorted column in each row."""
    dim, n = ordered.shape
    run = max(n // HEAVY_TIE_PARTS, HEAVY_TIE_ROWS)
    if run >= n:
        return np.zeros(dim, bool)
    return (ordered[:, run:] == ordered[:, :-run]).any(1)


def _ties(sample: RankedValues) -> list[str]:
    """A warning that says how heavy ties are treated."""
    ordered = np.sort(sample.values.T)
    heavy = heavily_tied(ordered)
    if sample.ties_as_intervals:
        taken = "Tied values are taken as the intervals that they cover."
        return [f"Heavy ties in {_listed(sample, heavy)}. {taken}"] if heavy.any() else []
    steps_up = (ordered[:, 1:] != ordered[:, :-1]).sum(1)
    heavy |= steps_up < min(sample.n / 2, FEW_DISTINCT_VALUES)
    if not heavy.any():
        return []
    return [
        f"Heavy ties in {_listed(sample, heavy)}, taken as average ranks, which can bias estimates and verdicts; "
        'ties="intervals" (--ties intervals) avoids that.'
    ]


def _too_many_columns(sample: RankedValues) -> list[str]:
    """Ranking forces each column to hold the same n values. That alone biases a sum over columns as d / n grows."""
    n, dim = sample.values.shape
    if dim < n / 2 or dim < MANY_COLUMNS:
        return []
    return [
        f"With {dim} columns and only {n} rows, ranks distort the likelihood: AIC can favour heavy tails on pure "
        "noise, and sn, tn and the Kendall tests have no power. "
        "Use the test breymann, fit by itau, or take fewer columns."
    ]


def _other_roles(sample: RankedValues) -> dict[str, str]:
    """By name, the columns that seem not to be measurements. `read_data` sets those aside, but a frame keeps them."""
    roles = {}
    for name, values in zip(sample.names, sample.values.T):
        role = None if name.isdecimal() else sure_role(name, values, is_index=False)
        if role == ROW_NUMBERS and np.ptp(np.sign(np.diff(values))) > 0:  # ranks in no order are data
            continue
        if role == DATES:
            roles[name] = "dates or times"
        elif role:
            roles[name] = role
        elif are_policy_terms(name, values):
            roles[name] = POLICY_TERMS
    return roles


def _totals(sample: RankedValues) -> list[str]:
    """A warning for each column that is the sum of others."""
    warnings = []
    for total, parts in sums_among(sample.values):
        added = listed([repr(sample.names[j]) for j in parts])
        warnings.append(
            f"Column {sample.names[total]!r} is the sum of {added}, but is modelled as a variable of its own. "
            "A sum of all the columns then counts those twice, and no copula density fits; leave it out."
        )
    return warnings


def _are_sorted(u: np.ndarray) -> np.ndarray:
    """For each column, whether nearly all its steps go one way."""
    n, dim = u.shape
    if n <= TOO_FEW_TO_BE_SORTED:
        return np.zeros(dim, bool)
    steps = np.diff(u, axis=0)
    rises = (steps > 0).sum(0)
    falls = (steps < 0).sum(0)
    share = SORTED_SHARE if n > FEW_ROWS else SHORT_SORTED_SHARE
    return np.minimum(rises, falls) <= share * np.maximum(rises, falls)


def _look_like_prices(sample: RankedValues, memory: np.ndarray, is_measured: np.ndarray) -> bool:
    """Whether the values are positive, and at least half the columns move like a random walk.

    The changes of sorted or seasonal rows, unlike those of prices, are correlated with the next ones.
    """
    if not np.all(sample.values[:, is_measured] > 0):
        return False
    limit = max(WALK_CHANGES, WALK_CHANGES_ERRORS * sample.n**-0.5)
    changes_are_independent = np.abs(_autocorrelation(np.diff(sample.u, axis=0), 1)) < limit
    mostly_change = np.mean(np.diff(sample.values, axis=0) != 0, axis=0) > 0.5
    is_walk = (memory > WALK_MEMORY) & changes_are_independent & mostly_change
    return bool(is_walk[is_measured].mean() >= 0.5)


def _look_like_returns(sample: RankedValues) -> np.ndarray:
    """For each column, whether it has both gains and losses. A GARCH filter suits no other."""
    if sample.timing.transforms:
        return np.ones(len(sample.names), bool)
    rarer_sign = np.minimum((sample.values > 0).mean(0), (sample.values < 0).mean(0))
    return rarer_sign >= LEAST_SHARE_OF_A_SIGN


def _remedy_for_memory(sample: RankedValues) -> str:
    if sample.timing.events:
        return "Look for a trend in the events, or take them with a longer separation (--separation)."
    if "garch" in sample.timing.transforms:
        return "Let each column's mean depend on the row before (--mean ar)."
    for_tests = "thin it (keep every tenth row, say)" if sample.ties_as_intervals else f"use {_DEPENDENT_TEST}"
    return (
        f"That is harmless if the rows were only sorted or grouped. If it is a series in time, {for_tests} to get "
        "valid p-values, take events (--peaks, --annual-max) for return periods, or add --mean ar for a forecast."
    )


def _remedy_for_clusters(sample: RankedValues) -> str:
    if "garch" in sample.timing.transforms:
        return f"The GARCH filter did not remove all of this; try --volatility gjr-t, or use {_DEPENDENT_TEST}."
    return "A GARCH filter (--garch, or fit_series) removes this, and a model with it forecasts the next row."


def _serial(sample: RankedValues, is_measured: np.ndarray) -> list[str]:
    """At most one warning: that the rows are sorted, that each follows the last, or that extremes come in clusters."""
    u = sample.u
    standard_error = sample.n**-0.5
    is_sorted = _are_sorted(u) & is_measured
    if is_sorted.any():
        names = _listed(sample, is_sorted)
        return [f"{_SORTED} of {names}. That is harmless if they were sorted, but not if it is a trend."]

    memory = np.where(is_measured, np.abs(_autocorrelation(u, 1)), 0.0)
    is_strong = memory > max(STRONG_MEMORY, min(STRONG_MEMORY_ERRORS * standard_error, CERTAIN_MEMORY))
    if is_strong.any():
        remedy = _FOR_PRICES if _look_like_prices(sample, memory, is_measured) else _remedy_for_memory(sample)
        return [
            f"{_SERIAL} in {_listed(sample, is_strong)} (lag-1 rank correlation up to {memory.max():.2f}): "
            f"p-values assume independent rows. {remedy}"
        ]

    distances = np.abs(u - 0.5)
    lags = range(1, min(CLUSTERING_LAGS + 1, sample.n))
    clustering = np.mean([_autocorrelation(distances, lag) for lag in lags], axis=0)
    is_clustered = (clustering > max(CLUSTERING, CLUSTERING_ERRORS * standard_error)) & is_measured
    if not is_clustered.any():
        return []
    is_volatile = is_clustered & _look_like_returns(sample)
    if is_volatile.any():
        remedy = _remedy_for_clusters(sample)
        return [f"{_CLUSTERS} in {_listed(sample, is_volatile)}: p-values may be too small. {remedy}"]
    return [
        f"{_RUNS} in {_listed(sample, is_clustered)}: p-values may be too small. "
        "If the rows are in time order, look for a season, a trend or a change in how they were recorded."
    ]


def is_met_by_dependent_bootstrap(warning: str) -> bool:
    """Whether that bootstrap makes the warning needless. It allows for any stationary series, but not for prices."""
    return warning.startswith((_SERIAL, _CLUSTERS, _RUNS)) and not warning.endswith(_FOR_PRICES)


def change_point_cautions(warnings: tuple[str, ...]) -> list[str]:
    """What these warnings mean for the change-point test, which assumes that each column's own law stays the same."""
    if any(warning.endswith(_FOR_PRICES) or warning.startswith(_SORTED) for warning in warnings):
        return [f"A column drifts, which this test mistakes for a change of the copula. {_FOR_PRICES}"]
    if any(warning.startswith(_CLUSTERS) for warning in warnings):
        return ["Volatility moves, which can look like a change of the copula; test the residuals of fit_series too."]
    if any(warning.startswith(_RUNS) for warning in warnings):
        return ["A column's spread changes over time, which can look like a change of the copula."]
    return []


def data_warnings(sample: RankedValues) -> list[str]:
    """All the warnings on a sample. A column that is not a measurement is left out of those on serial dependence."""
    roles = _other_roles(sample)
    warnings = [
        f"Column {name!r} seems to hold {role}, but is modelled as a variable; leave it out if it is not a measurement."
        for name, role in roles.items()
    ]
    is_measured = np.array([name not in roles for name in sample.names])
    warnings += _totals(sample)
    warnings += _ties(sample)
    warnings += _too_many_columns(sample)
    warnings += _serial(sample, is_measured)
    if sample.n < FEW_ROWS:
        warnings.append(f"With {sample.n} rows the tests can detect only gross departures.")
    return warnings

"""Fitting one pair of a vine: on the compiled core, within the library's ranges; or, for intervals, by the library.

`rows` have four columns, as the library takes them: the high ends of the pair's two values, and then the low ends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...copulas.observations import Narrowed, Observations
from .library_data import library_weights, types_of_ends
from .pairs import HALF_TURNS, PARAMETERS, QUARTER_TURNS, Pair, clipped, library_ranges, our_family, within_ours

if TYPE_CHECKING:
    from pyvinecopulib import Bicop

_NEVER_ROTATED = ("gaussian", "student", "frank")
"""These have negative dependence of their own, and are unchanged by a half turn."""

_WITHOUT_POWERS = ("gaussian", "student", "frank")
"""The densities of these hold no power that could underflow, so the library can compute any refit of theirs."""


def _variable_types(rows: np.ndarray) -> list[str]:
    return types_of_ends(low=rows[:, 2:], high=rows[:, :2])


def _narrowed(pair: Pair, start: Bicop | None = None) -> Narrowed:
    """symcop's family for the pair, kept to the library's ranges, with any start in symcop's order of parameters."""
    family = our_family(pair.family)
    order = [pair.parameters.index(name) for name in family.parameters]
    spans = within_ours(family, [library_ranges(pair.family)[place] for place in order])
    theta = None if start is None else start.parameters.ravel()[order]
    return Narrowed(family.rotate(pair.rotation), spans, theta)


def _library_copula(pair: Pair, theta: np.ndarray) -> Bicop:
    by_name = dict(zip(our_family(pair.family).parameters, theta))
    return pair.copula(np.array([by_name[name] for name in pair.parameters]))


def _library_loglik(copula: Bicop, u: np.ndarray, weights: np.ndarray | None) -> float:
    """The library's log-likelihood, or -inf where its powers underflow, as in a Tawn copula with tiny a and b."""
    density = copula.pdf(u)
    is_finite = np.isfinite([density, copula.hfunc1(u), copula.hfunc2(u)]).all()
    if not (is_finite and density.min() > 0):
        return -np.inf
    logs = np.log(density)
    return float(logs.sum() if weights is None else logs @ weights)


def _candidates(tau: float) -> list[Pair]:
    """Every family but independence, in the rotations whose dependence has the sign of tau."""
    signed_rotations = HALF_TURNS if tau >= 0 else QUARTER_TURNS
    pairs = []
    for name in PARAMETERS:
        if name != "indep":
            rotations = (0,) if name in _NEVER_ROTATED else signed_rotations
            pairs += [Pair.named(name, rotation) for rotation in rotations]
    return pairs


def _best_on_core(u: np.ndarray, tau: float, observations: Observations) -> Bicop:
    """The best pair by AIC, from fits on the compiled core.

    A pair's gain is its log-likelihood less its number of parameters. That is -AIC / 2, and 0 for independence.
    """
    pairs = _candidates(tau)
    fits = observations.fit_pair(u, [_narrowed(pair) for pair in pairs])
    gains = [loglik - len(theta) for theta, loglik in fits]
    best = Pair.named("indep", 0).copula(np.empty(0))
    best_gain = 0.0
    # A search in plain doubles can be misled, so each leader is scored again until no other could beat the best.
    for place in np.argsort(np.negative(gains), kind="stable"):
        if not gains[place] > best_gain:
            break
        theta, _ = fits[place]
        copula = _library_copula(pairs[place], theta)
        gain = _library_loglik(copula, u, observations.weights) - len(theta)
        if gain > best_gain:
            best = copula
            best_gain = gain
    return best


def _best_of_library(rows: np.ndarray, weights: np.ndarray) -> Bicop:
    """The library fits each family, but the AICs are taken here.

    It scales the weights to a mean of 1, and would treat a row that was counted ten times as one row.
    """
    import pyvinecopulib as pv

    fits = []
    for family in pv.families.parametric:
        controls = pv.FitControlsBicop(family_set=[pv.families.indep, family], selection_criterion="loglik")
        controls.weights = weights
        fits.append(pv.Bicop.from_data(rows, controls=controls, var_types=_variable_types(rows)))

    def aic(fit: Bicop) -> float:
        with np.errstate(divide="ignore"):
            logs = np.log(fit.pdf(rows))
        loglik = logs @ weights if len(weights) else logs.sum()
        return 2 * fit.npars - 2 * loglik

    return min(fits, key=aic)


def best_pair(rows: np.ndarray, tau: float, observations: Observations) -> Bicop:
    """The best pair by AIC, among the library's parametric families. The sign of `tau` decides the rotations."""
    if "d" in _variable_types(rows):
        return _best_of_library(rows, library_weights(observations))
    return _best_on_core(rows[:, :2], tau, observations)


def _refitted(pair: Pair, u: np.ndarray, start: Bicop | None, observations: Observations) -> Bicop:
    """The pair's family fitted to u. If the library cannot compute the result, the start is kept."""
    if not pair.parameters:
        return pair.copula(np.empty(0))
    ((theta, _),) = observations.fit_pair(u, [_narrowed(pair, start)])
    copula = _library_copula(pair, theta)
    if start is None or pair.family in _WITHOUT_POWERS:
        return copula
    return start if _library_loglik(copula, u, None) == -np.inf else copula


def refitted_pairs(
    matrix: list[list[int]],
    trees: list[list[Pair]],
    starts: Sequence[Sequence[Bicop]] | None,
    observations: Observations,
) -> Iterator[Bicop]:
    """The pairs of a given vine, fitted tree by tree to columns without intervals.

    The law of a column given others is computed only if a later pair needs it, so `sources` holds the function and the
    data from which it would come.
    """
    sources: dict[tuple[int, frozenset[int]], tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]] = {}

    @cache
    def law(column: int, given: frozenset[int]) -> np.ndarray:
        if not given:
            return observations.u[:, column - 1]
        function, u = sources[column, given]
        return clipped(function(u))

    for level, tree in enumerate(trees):
        for k, pair in enumerate(tree):
            first = matrix[len(matrix) - 1 - k][k]
            second = matrix[level][k]
            given = frozenset(row[k] for row in matrix[:level])
            u = np.column_stack([law(first, given), law(second, given)])
            start = starts[level][k] if starts else None
            copula = _refitted(pair, u, start, observations)
            sources[first, given | {second}] = copula.hfunc2, u
            sources[second, given | {first}] = copula.hfunc1, u
            yield copula

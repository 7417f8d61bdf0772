"""Fitting one pair of a vine: on the compiled core, within the library's ranges; or, for intervals, by the library.

`rows` are as the library takes them: both high ends, then both low ends.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...copulas.observations import Narrowed, Observations
from .graph import CLIP
from .pairs import PARAMETERS, Pair, library_ranges, our_family, within_ours

if TYPE_CHECKING:
    from pyvinecopulib import Bicop

_NEVER_ROTATED = ("indep", "gaussian", "student", "frank")
_WITHOUT_POWERS = ("gaussian", "student", "frank")
"""Nothing in their densities underflows, so their refits need no second look."""


def library_weights(observations: Observations) -> np.ndarray:
    return np.empty(0) if observations.weights is None else observations.weights


def _variable_types(rows: np.ndarray) -> list[str]:
    return ["d" if wide else "c" for wide in map(np.any, rows.T[:2] > rows.T[2:])]


def _narrowed(pair: Pair, start: Bicop | None = None) -> Narrowed:
    family = our_family(pair.family)
    order = [pair.parameters.index(name) for name in family.parameters]
    spans = within_ours(family, [library_ranges(pair.family)[place] for place in order])
    return Narrowed(family.rotate(pair.rotation), spans, None if start is None else start.parameters.ravel()[order])


def _library_copula(pair: Pair, theta: np.ndarray) -> Bicop:
    by_name = dict(zip(our_family(pair.family).parameters, theta))
    return pair.copula(np.array([by_name[name] for name in pair.parameters]))


def _library_loglik(copula: Bicop, u: np.ndarray, weights: np.ndarray | None) -> float:
    """Or -inf where powers underflow, as in a Tawn copula with tiny a and b: the library then gives NaN."""
    density = copula.pdf(u)
    if not (np.isfinite([density, copula.hfunc1(u), copula.hfunc2(u)]).all() and density.min() > 0):
        return -np.inf
    return float(np.log(density).sum() if weights is None else np.log(density) @ weights)


def _best_on_core(rows: np.ndarray, tau: float, observations: Observations) -> Bicop:
    rotations = (0, 180) if tau >= 0 else (90, 270)
    pairs = [
        Pair.named(name, rotation)
        for name in PARAMETERS
        if PARAMETERS[name]
        for rotation in ((0,) if name in _NEVER_ROTATED else rotations)
    ]
    fits = observations.fit_pair(rows[:, :2], [_narrowed(pair) for pair in pairs])
    gains = [loglik - len(theta) for theta, loglik in fits]
    best, best_gain = Pair.named("indep", 0).copula(np.empty(0)), 0.0
    # A search in plain doubles can be misled, so each leader is scored again until no other could beat the best.
    for place in np.argsort(np.negative(gains), kind="stable"):
        if not gains[place] > best_gain:
            break
        theta = fits[place][0]
        copula = _library_copula(pairs[place], theta)
        gain = _library_loglik(copula, rows[:, :2], observations.weights) - len(theta)
        if gain > best_gain:
            best, best_gain = copula, gain
    return best


def _best_of_library(rows: np.ndarray, weights: np.ndarray) -> Bicop:
    """The library scales weights to a mean of 1, so that counts would not count. So the AICs are taken here."""
    import pyvinecopulib as pv

    fits = []
    for family in pv.families.parametric:
        controls = pv.FitControlsBicop(family_set=[pv.families.indep, family], selection_criterion="loglik")
        controls.weights = weights
        fits.append(pv.Bicop.from_data(rows, controls=controls, var_types=_variable_types(rows)))

    def aic(fit: Bicop) -> float:
        with np.errstate(divide="ignore"):
            logs = np.log(fit.pdf(rows))
        return 2 * fit.npars - 2 * (logs @ weights if len(weights) else logs.sum())

    return min(fits, key=aic)


def best_pair(rows: np.ndarray, tau: float, observations: Observations) -> Bicop:
    """By AIC, among the library's parametric families. The sign of `tau` decides the rotations."""
    if "d" in _variable_types(rows):
        return _best_of_library(rows, library_weights(observations))
    return _best_on_core(rows, tau, observations)


def _refitted(pair: Pair, u: np.ndarray, start: Bicop | None, observations: Observations) -> Bicop:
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
    """Of a given vine, tree by tree, for exact columns. `matrix` counts the columns from 1."""
    sources: dict[tuple[int, frozenset[int]], tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]] = {}

    @cache
    def law(column: int, given: frozenset[int]) -> np.ndarray:
        if not given:
            return observations.u[:, column - 1]
        function, u = sources[column, given]
        return function(u).clip(CLIP, 1 - CLIP)

    for level, tree in enumerate(trees):
        for k, pair in enumerate(tree):
            first, second = matrix[len(matrix) - 1 - k][k], matrix[level][k]
            given = frozenset(row[k] for row in matrix[:level])
            u = np.column_stack([law(first, given), law(second, given)])
            copula = _refitted(pair, u, starts[level][k] if starts else None, observations)
            sources[first, given | {second}] = copula.hfunc2, u
            sources[second, given | {first}] = copula.hfunc1, u
            yield copula

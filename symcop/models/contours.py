"""The points of the unit cube that have one return period, as logits, and the best among them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import expit, logit

from ..copulas.calculus import root_between
from ..copulas.family import Copula
from ..copulas.level_curves import kendall_sf
from ..support.checks import NotApplicable, one_of

KINDS = ("and", "or", "kendall")


def as_plain_period(copula: Copula, chance: float, kind: str) -> tuple[str, float]:
    """A Kendall period is an "or" period of another length."""
    if one_of(kind, "kind of return period", KINDS) != "kendall":
        return kind, chance

    def gap(levels: np.ndarray, _: np.ndarray) -> np.ndarray:
        try:
            return np.log(chance) - np.log(np.maximum(kendall_sf(copula._model.tails, levels, copula.dim), 1e-300))
        except NotApplicable:  # a simulation ends at 1e-3, and then lies beyond the root
            if chance < 2e-3:
                raise
            return np.ones(len(levels))

    # C(U) is at most each U_j, so its quantile lies below theirs.
    highest = -logit(chance)
    level = _read_off(gap, highest) if copula.dim == 2 else None
    if level is None:
        level = root_between(gap, np.array([-12.0]), np.array([highest]), 1e-8 if copula.dim == 2 else 1e-4)[0]
    return "or", float(expit(-level))


def _read_off(gap: Callable[[np.ndarray, np.ndarray], np.ndarray], highest: float) -> float | None:
    """The root from two calls at several levels, each of which costs little more than one level does."""
    levels = np.linspace(highest / 2 - 2, highest, 5) if highest > 0 else highest + np.linspace(-2, 0, 5)
    for _ in range(2):
        gaps = gap(levels, np.arange(len(levels)))
        if not (gaps[0] < 0 < gaps[-1] and np.all(np.diff(gaps) > 0)):
            return None
        root = float(Polynomial.fit(gaps, levels, len(levels) - 1)(0.0))
        levels = root + np.linspace(-0.02, 0.02, 4)
    return root


def contour(copula: Copula, chance: float, kind: str, directions: np.ndarray) -> np.ndarray:
    """Logits with this chance, along the diagonal from each row of `directions`."""
    centre = -logit(chance)
    # For "or" the lowest coordinate is near the level of one margin alone, and for "and" the highest is below it.
    shifts = directions - (directions.min(1) if kind == "or" else directions.max(1))[:, None]
    low, high = (centre - 1e-9, centre + np.log(copula.dim) + 2) if kind == "or" else (-25.0, centre + 1e-9)

    def gap(along: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.log(chance) - np.log(np.maximum(copula._chance(along[:, None] + shifts[rows], kind), 1e-300))

    ends = np.full(len(shifts), low), np.full(len(shifts), high)
    return root_between(gap, *ends, 1e-11 if not copula._model.cdf_is_costly else 1e-4)[:, None] + shifts


def highest_direction(copula: Copula, heights: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    best = np.zeros(copula.dim)
    # A pattern search along each axis, whose points are found together.
    offsets = (
        np.linspace(-1, 1, 33 if copula.dim == 2 else 5)[:, None, None]
        * np.eye(copula.dim)[: 1 if copula.dim == 2 else None]
    )
    reach, finest = 6.0 if copula.dim == 2 else 2.0, 0.05 if copula._model.cdf_is_costly else 1e-5
    for _ in range(40 * copula.dim):
        trials = np.vstack([best, best + reach * offsets.reshape(-1, copula.dim)])
        choice = heights(trials).argmax()
        best, reach = trials[choice], reach / 12 if copula.dim == 2 else reach if choice else reach / 4
        if reach < finest:
            break
    return best

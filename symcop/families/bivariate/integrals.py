"""Integrals over the square, and over the argument t of a Pickands function. Panels end at the formula's kinks.

Each has an adaptive form for one parameter value, and a fixed rule for many at once.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ...copulas.calculus import HEAD_START, integrate, tanh_sinh
from ...runtime.basics import PrecisionError
from ...runtime.bivariate.kinks import jumps_along, kinks_along
from ...runtime.bivariate.surface import Surface
from ...runtime.searches import sign_changes

OnLogits = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A function on the square, of the logits of u and v. They have the shape (parameter value or 1, point)."""

PANEL_TOLERANCE = 1e-10
"""Panels are halved until they meet this tolerance."""

LARGEST_ERROR = 1e-8
"""An integral whose error is still above this is refused."""

LEAST_LINE_WEIGHT = 1e-4
"""A line near an edge of the square counts for little, and may be less accurate, but by no more than this factor."""

INNER_EDGES = np.array([-28, -16, -8, -3, 3, 8, 16, 28])
OUTER_EDGES = np.array([-25.2, -14.4, -7.2, -2.7, 2.6, 7.2, 14.4, 25.2])
"""The edges of the panels in v and in u, as logits. They reach far enough for the tolerance. Those in u are uneven,
so that no node falls on a kink at 1/2."""

NEAR_DIAGONAL = np.array([-0.3, -0.02, 0, 0.02, 0.3])
"""More edges, in logits from a diagonal, where strong dependence gathers the mass."""

OFF_THE_EDGE = 1e-12
"""The nodes of a fixed rule stay this far from 0 and 1, so that their logits are finite."""

LARGEST_IN_T = 4
"""No integrand over t is larger, since A is at least 1/2."""

BELOW_THE_JUMP = 1e-3
"""The cdf is read this many logits below a jump of C_1, to see whether the jump lies on the zero curve."""


def _logistic_density(logits: np.ndarray) -> np.ndarray:
    """du / dlogit."""
    return expit(logits) * expit(-logits)


def _inside(u: np.ndarray) -> np.ndarray:
    return u.clip(OFF_THE_EDGE, 1 - OFF_THE_EDGE)


def _over_unit_interval(function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, closed: bool) -> np.ndarray:
    """The integral over u of a function of its logit. `closed` is as in `integrate`."""

    def integrand(logits: np.ndarray, _: np.ndarray) -> np.ndarray:
        return function(logits) * _logistic_density(logits)

    total, error = integrate(integrand, edges[None], PANEL_TOLERANCE, HEAD_START, closed)
    if not error[0] < LARGEST_ERROR:
        raise PrecisionError("the integral over the square does not converge; use less extreme parameters")
    return total - HEAD_START


def over_square(surface: Surface, function: OnLogits) -> np.ndarray:
    """The integral for one parameter value: over v along each line of constant u, and then over u."""

    def over_lines(x: np.ndarray) -> np.ndarray:
        def integrand(y: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return function(x[None, rows], y[None])[0] * _logistic_density(y)

        diagonal = np.abs(x)[:, None] + NEAR_DIAGONAL
        kinks = kinks_along(surface, x[None])[:, 0].T.clip(INNER_EDGES[0], INNER_EDGES[-1])
        fixed = np.tile(INNER_EDGES, (len(x), 1))
        edges = np.sort(np.hstack([fixed, diagonal, -diagonal, kinks]))
        # The middle line has the weight 1, and is held to a tenth of the error of the whole.
        weights = np.maximum(4 * _logistic_density(x), LEAST_LINE_WEIGHT)
        head_starts = HEAD_START / 10 / weights
        totals, _ = integrate(integrand, edges, PANEL_TOLERANCE, head_starts)
        return totals - head_starts

    return _over_unit_interval(over_lines, OUTER_EDGES, closed=surface.has_kinks)


def over_square_by_fixed_rule(surface: Surface, function: OnLogits, count: int) -> np.ndarray:
    """The integral of a function between 0 and 1, for many parameter values. Each panel has `count` nodes.

    The range of u is cut at 1/2, and each line is cut at the two diagonals and at the kinks.
    The arrays are laid out as (parameter value, line, panel, node).
    """
    nodes, weights = tanh_sinh(count)
    u = _inside(np.append(nodes / 2, 1 - nodes / 2))[None]
    line_weights = np.tile(weights, 2)[:, None, None]
    kinks = expit(kinks_along(surface, logit(u)))
    cuts = np.stack(np.broadcast_arrays(0.0, u, 1 - u, 1.0, *kinks), axis=-1)
    cuts = np.sort(cuts)[..., None]
    widths = np.diff(cuts, axis=2)
    v = _inside(cuts[:, :, :-1] + widths * nodes)
    areas = (widths * weights * line_weights / 2).reshape(len(v), -1)
    u, v = np.broadcast_arrays(u[..., None, None], v)
    values = function(logit(u).reshape(len(v), -1), logit(v).reshape(len(v), -1))
    return (np.clip(np.nan_to_num(values), 0, 1) * areas).sum(1)


def _point_of_t(logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logits of u = exp(t - 1) and v = exp(-t), from those of t. At that point C = exp(-A(t))."""
    x = -np.log(np.expm1(expit(-logits)))
    y = -np.log(np.expm1(expit(logits)))
    return x, y


def _kinks_in_t(surface: Surface) -> np.ndarray:
    """The kinks of A as logits of t, laid out as (kink, parameter value, 1)."""
    if not surface.has_kinks:
        return np.empty((0, *surface.shape))
    with np.errstate(all="ignore"):
        return sign_changes(lambda logits: surface.switch_signs(*_point_of_t(logits)), surface.shape)


def over_t(surface: Surface, function: OnLogits) -> np.ndarray:
    """The integral over the argument of a Pickands function, for one parameter value."""
    kinks = _kinks_in_t(surface).ravel().clip(INNER_EDGES[0], INNER_EDGES[-1])
    edges = np.sort(np.concatenate([INNER_EDGES, NEAR_DIAGONAL, kinks]))
    return _over_unit_interval(lambda logits: function(*_point_of_t(logits[None]))[0], edges, closed=False)


def over_t_by_fixed_rule(surface: Surface, function: OnLogits, count: int) -> np.ndarray:
    """The integral over t for many parameter values. It is cut at 1/2 and at the kinks into panels of `count` nodes."""
    nodes, weights = tanh_sinh(count)
    kinks = expit(_kinks_in_t(surface))
    cuts = np.hstack(np.broadcast_arrays(np.zeros((1, 1)), 0.5, 1.0, *kinks))
    cuts = np.sort(cuts)[..., None]
    widths = np.diff(cuts, axis=1)
    t = _inside(cuts[:, :-1] + widths * nodes).reshape(len(cuts), -1)
    values = function(*_point_of_t(logit(t)))
    values = np.clip(np.nan_to_num(values), 0, LARGEST_IN_T)
    return (values * (widths * weights).reshape(len(cuts), -1)).sum(1)


def singular_mass(surface: Surface, only_where_zero: bool = False) -> float:
    """The jumps of C_1, summed along each line and integrated over u, for one parameter value.

    With `only_where_zero`, it is the mass on the edge of the region where C is 0.
    """
    if not surface.has_kinks:
        return 0.0

    def on_lines(x: np.ndarray) -> np.ndarray:
        jumps = jumps_along(surface, x[None])
        sizes = jumps.sizes
        if only_where_zero:
            cdf, _ = surface.floats("cdf", x[None], jumps.logits - BELOW_THE_JUMP)
            sizes = np.where(cdf == 0, sizes, 0.0)
        return sizes.sum(0)[0]

    mass = _over_unit_interval(on_lines, OUTER_EDGES, closed=True).item()
    return min(mass, 1.0) if mass > PANEL_TOLERANCE else 0.0

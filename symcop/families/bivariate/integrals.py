"""Kendall's tau, Spearman's rho and the singular mass of a bivariate formula. Panels end at its kinks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ...copulas.calculus import integrate, tanh_sinh
from ...runtime.basics import PrecisionError
from ...runtime.bivariate.kinks import jumps_along, kinks_along
from ...runtime.bivariate.surface import Surface
from ...runtime.searches import sign_changes

OnLogits = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A function of the square, at logits of shape (parameter value or 1, point)."""

TOLERANCE = 1e-10
LARGEST_ERROR = 1e-8

_INNER_EDGES = np.array([-28, -16, -8, -3, 3, 8, 16, 28])
_OUTER_EDGES = np.array([-25.2, -14.4, -7.2, -2.7, 2.6, 7.2, 14.4, 25.2])
"""Not quite even, so that no node falls on a kink at u = 1/2."""
_NEAR_DIAGONAL = np.array([-0.3, -0.02, 0, 0.02, 0.3])
_FLOOR = 0.1
"""Added to an integral, so that its relative tolerance is an absolute one."""


def _spread(logits: np.ndarray) -> np.ndarray:
    """du / dlogit."""
    return expit(logits) * expit(-logits)


def _over_logits(function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, closed: bool) -> np.ndarray:
    total, error = integrate(lambda x, _: function(x) * _spread(x), edges[None], TOLERANCE, _FLOOR, closed)
    if not error[0] < LARGEST_ERROR:
        raise PrecisionError("the integral over the square does not converge; use less extreme parameters")
    return total - _FLOOR


def over_square(surface: Surface, function: OnLogits) -> np.ndarray:
    """For one parameter value. Strong dependence gathers on a diagonal, so panels end there too."""

    def over_line(x: np.ndarray) -> np.ndarray:
        near = np.abs(x)[:, None] + _NEAR_DIAGONAL
        kinks = kinks_along(surface, x[None])[:, 0].T.clip(_INNER_EDGES[0], _INNER_EDGES[-1])
        edges = np.sort(np.hstack([np.tile(_INNER_EDGES, (len(x), 1)), near, -near, kinks]))

        def integrand(y: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return function(x[None, rows], y[None])[0] * _spread(y)

        # A line near an edge of the square has little weight, and need not be as accurate.
        floors = _FLOOR / 10 / np.maximum(4 * _spread(x), 1e-4)
        return integrate(integrand, edges, TOLERANCE, floors)[0] - floors

    return _over_logits(over_line, _OUTER_EDGES, surface.has_kinks)


def over_square_by_fixed_rule(surface: Surface, function: OnLogits, count: int) -> np.ndarray:
    """For many parameter values at once, between the diagonals and the kinks."""
    nodes, weights = tanh_sinh(count)
    u = np.append(nodes / 2, 1 - nodes / 2).clip(1e-12, 1 - 1e-12)[None]
    kinks = expit(kinks_along(surface, logit(u)))
    cuts = np.sort(np.stack(np.broadcast_arrays(0.0, u, 1 - u, 1.0, *kinks), axis=-1))[..., None]
    widths = np.diff(cuts, axis=2)
    v = (cuts[:, :, :-1] + widths * nodes).clip(1e-12, 1 - 1e-12)
    areas = (widths * weights * np.tile(weights, 2)[:, None, None] / 2).reshape(len(v), -1)
    values = function(*(logit(part).reshape(len(v), -1) for part in np.broadcast_arrays(u[..., None, None], v)))
    return (np.clip(np.nan_to_num(values), 0, 1) * areas).sum(1)


def on_line_of_t(ratios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logits of u = exp(t - 1) and v = exp(-t), at logits of t. There C = exp(-A(t))."""
    return -np.log(np.expm1(expit(-ratios))), -np.log(np.expm1(expit(ratios)))


def _kinks_in_t(surface: Surface) -> np.ndarray:
    """As logits of t, laid out as (kink, parameter value, 1)."""
    if not surface.has_kinks:
        return np.empty((0, *surface.shape))
    with np.errstate(all="ignore"):
        return sign_changes(lambda ratios: surface.switch_signs(*on_line_of_t(ratios)), surface.shape)


def over_t(surface: Surface, function: OnLogits) -> np.ndarray:
    """Over the argument of a Pickands function, for one parameter value."""
    kinks = _kinks_in_t(surface).ravel().clip(_INNER_EDGES[0], _INNER_EDGES[-1])
    edges = np.sort(np.concatenate([_INNER_EDGES, _NEAR_DIAGONAL, kinks]))
    return _over_logits(lambda ratios: function(*on_line_of_t(ratios[None]))[0], edges, closed=False)


def over_t_by_fixed_rule(surface: Surface, function: OnLogits, count: int) -> np.ndarray:
    """Likewise for many at once."""
    nodes, weights = tanh_sinh(count)
    cuts = np.sort(np.hstack(np.broadcast_arrays(np.zeros((1, 1)), 0.5, 1.0, *expit(_kinks_in_t(surface)))))[..., None]
    widths = np.diff(cuts, axis=1)
    t = (cuts[:, :-1] + widths * nodes).clip(1e-12, 1 - 1e-12).reshape(len(cuts), -1)
    values = np.clip(np.nan_to_num(function(*on_line_of_t(logit(t)))), 0, 4)
    return (values * (widths * weights).reshape(len(cuts), -1)).sum(1)


def singular_mass(surface: Surface, only_where_zero: bool = False) -> float:
    """The jumps of C_1, summed along each line and integrated over u. For one parameter value."""
    if not surface.has_kinks:
        return 0.0

    def on_line(x: np.ndarray) -> np.ndarray:
        jumps = jumps_along(surface, x[None])
        is_zero = surface.floats("cdf", x[None], jumps.logits - 1e-3)[0] == 0 if only_where_zero else True
        return np.where(is_zero, jumps.sizes, 0.0).sum(0)[0]

    mass = _over_logits(on_line, _OUTER_EDGES, closed=True).item()
    return min(mass, 1.0) if mass > TOLERANCE else 0.0

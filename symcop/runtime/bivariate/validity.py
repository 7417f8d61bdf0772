"""Whether a bivariate formula is a copula, and if not, a point that shows it.

A formula is a copula if its density and the jumps at its kinks are nowhere negative, and its margins are uniform. The
margins are not checked on the edges, where a formula may be undefined. Instead, the four quadrants at a point near an
edge cannot all have positive probability unless they are uniform.

A negative quadrant does not tell a wrong margin from a negative density. So once a formula has failed, its limits at
the edges are worked out, in order to name the cause.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..arithmetics.ball import Ball
from ..arithmetics.context import Mp, mp
from ..arithmetics.logscale import LogScale
from ..arithmetics.signs import is_surely_negative
from ..basics import SIGN_MARGIN, TRUSTED_ERROR, PrecisionError
from ..checked.settling import ZERO_DIGITS, first_settled
from ..checked.verdict import Validity
from ..points import at_logits, point_at_odds
from ..searches import negative_near, possible_dips
from .kinks import jumps_along, kinks_along
from .surface import PreciseSurface, Surface, orthant_of

_SIDE = np.concatenate([[-30, -20, -12, -8], np.linspace(-5.5, 5.5, 23), [8, 12, 20, 30]])
_SQUARE = np.stack(np.meshgrid(_SIDE, _SIDE + 0.01)).reshape(2, -1)
"""The logits of a grid over the square. Those of v are shifted a little, to keep off a kink on the diagonal."""

_LINE = np.stack([np.full(141, 20.0), 20 + np.linspace(-14, 14, 141)])
"""Near (1, 1) the density of an extreme-value copula has the sign of A''(t), and this line covers nearly all t."""

_FROM_THE_CENTRE = np.argsort(np.abs(np.hstack([_SQUARE, _LINE])).sum(0), kind="stable")
_LOGITS = np.hstack([_SQUARE, _LINE])[:, _FROM_THE_CENTRE]
"""All those points as (2, point), with the most central first, so that a fault is reported at an ordinary point."""

_ODD_LINE = 0.13
_ODD_SHIFT = 0.003
_ODD_LOGIT = 0.1
"""Arbitrary logits, which keep the search between kinks off the round numbers at which kinks tend to lie."""

_DIPS_FOLLOWED = 4
_DIP_REACH = 1.2
"""So many dips of the density are searched, each within so many spacings of the grid, which is past its neighbours."""

_ERRORS_BELOW_ZERO = 1 / TRUSTED_ERROR
"""A density is surely negative if it lies this many absolute errors below 0."""

_KNOWN_CDF_ERROR = 1e-3
_PRECISE_POINTS = 12
"""Of the points at which the cdf has a larger relative error than this, about so many are checked in mpmath."""

_FIRST_CHECK_DIGITS = 90
"""This is enough even for a parameter at a limit."""

_QUADRANT_SLACK = 1e-15
"""A quadrant may fall below 0 by this share of u v, since parameters and constants in a formula are rounded."""

_CENTRAL_LOGIT = 9
"""A formula that mpmath cannot evaluate within this logit is undefined. Farther out it may only be cancelling."""

_EDGE_LOGITS = (40, 80)
"""C has reached its limit at an edge if it is the same at these two distances, which are about 1e-17 and 1e-35."""
_SAME_LIMIT = 1e-3
"""The gaps from a uniform margin at those two distances count as the same if they differ by less than this share."""
_LEAST_MARGIN_GAP = 1e-14
"""A smaller gap may come from the rounding of the parameters and constants."""
_ALONG_AN_EDGE = (0.3, 0.6, 0.9)
"""The values of the other coordinate at which each edge is tried."""

_QUADRANTS = ((False, False), (False, True), (True, False), (True, True))
_FAULTS = (
    "C is negative",
    "C exceeds u, which no copula does,",
    "C exceeds v, which no copula does,",
    "C falls below u + v - 1, which no copula does,",
    "the density is negative",
    "the formula is undefined",
    "a kink carries negative mass",
)
"""A fault is an index into these. The first four say that one of `_QUADRANTS` has a negative probability."""

_NEGATIVE_DENSITY, _UNDEFINED, _NEGATIVE_JUMP = range(4, 7)
_NO_FAULT = -1


class _Finding(NamedTuple):
    """One kind of fault: whether it shows for each parameter value, and the logits, as (2, parameter value), where."""

    fault: int
    shows: np.ndarray
    logits: np.ndarray


class _OnGrid(NamedTuple):
    """What doubles say at `_LOGITS`, as (parameter value, point). `is_negative` has a first axis of faults 0 to 4."""

    is_negative: np.ndarray
    is_unknown: np.ndarray
    density: np.ndarray


def _is_extreme_value(surface: Surface) -> bool:
    return "pickands" in surface.kernel.DECLARATION


def _on_grid(surface: Surface) -> _OnGrid:
    """The signs of the four quadrants and of the density, on the log scale."""
    shape = np.broadcast_shapes(_LOGITS[0].shape, surface.shape)
    with np.errstate(all="ignore"):
        first, second = (at_logits(LogScale, x + np.zeros(surface.shape)) for x in _LOGITS)
        cdf = surface.value("cdf", LogScale, first, second)
        density = surface.value("density", LogScale, first, second)
        quadrants = [orthant_of(cdf, first.u, second.u, above) for above in _QUADRANTS]
        is_negative = [np.broadcast_to(is_surely_negative(*x.as_log()), shape) for x in (*quadrants, density)]
        is_unknown = ~(cdf.error < _KNOWN_CDF_ERROR) | np.isnan(cdf.magnitude + density.magnitude)
        heights = np.where(density.error < 1, density.as_float()[0], np.nan)
    return _OnGrid(np.array(is_negative), np.broadcast_to(is_unknown, shape), np.broadcast_to(heights, shape))


def _precise_fault(precise: PreciseSurface, logits: list[float]) -> int:
    """The fault at one point, in mpmath at the working precision."""
    odds = [mp.exp(x) for x in logits]
    u, v = (point_at_odds(x).u for x in odds)
    cdf = Ball.number(precise.ball("cdf", odds))
    quadrants = [orthant_of(cdf, u, v, above) for above in _QUADRANTS]
    density = Ball.number(precise.ball("density", odds))
    if not all(mp.isfinite(ball.mid) for ball in (*quadrants, density)):
        raise PrecisionError("the formula is undefined at this precision")
    slack = _QUADRANT_SLACK * u.mid * v.mid
    for fault, quadrant in enumerate(quadrants):
        if quadrant.mid < -SIGN_MARGIN * quadrant.radius - slack:
            return fault
    return _NEGATIVE_DENSITY if density.mid < -SIGN_MARGIN * density.radius else _NO_FAULT


def _first_precise_fault(precise: PreciseSurface, unknown: np.ndarray) -> tuple[int, int]:
    """The first fault that mpmath finds at some of the `unknown` points, and its index in `_LOGITS`."""
    stride = max(1, len(unknown) // _PRECISE_POINTS)
    for index in unknown[::stride].tolist():
        logits = _LOGITS[:, index]
        try:
            fault = first_settled(partial(_precise_fault, precise, logits.tolist()), _FIRST_CHECK_DIGITS, ZERO_DIGITS)
        except PrecisionError:
            fault = _UNDEFINED if np.abs(logits).max() < _CENTRAL_LOGIT else _NO_FAULT
        if fault != _NO_FAULT:
            return fault, index
    return _NO_FAULT, 0


def _density_dips(surface: Surface, on_grid: np.ndarray) -> _Finding:
    """Whether the density is negative between the points of the grid, given its values `on_grid`.

    For an extreme-value copula it is enough to search along `_LINE`.
    """
    on_line = _is_extreme_value(surface)
    in_grid_order = on_grid[:, np.argsort(_FROM_THE_CENTRE)]
    square, line = np.split(in_grid_order, [_SQUARE.shape[1]], axis=1)
    heights = line if on_line else square.reshape(-1, len(_SIDE), len(_SIDE))
    chosen, is_dip = possible_dips(heights, _DIPS_FOLLOWED)
    has_dip = np.asarray(is_dip.any(1))
    finding = _Finding(_NEGATIVE_DENSITY, np.zeros(len(on_grid), dtype=bool), np.zeros((2, len(on_grid))))
    if not has_dip.any():
        return finding
    suspects = surface.of_points(has_dip[:, None])

    def in_square(points: np.ndarray) -> np.ndarray:
        return np.concatenate([np.full_like(points, _LINE[0, 0]), points]) if on_line else points

    def height(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, error = suspects.floats("density", *in_square(points))
        return np.where(error < np.abs(value), value, np.nan), value < -_ERRORS_BELOW_ZERO * error

    side = _LINE[1] if on_line else _SIDE
    starts = chosen[has_dip][:, is_dip.any(0)]
    cells = np.array(np.unravel_index(starts, heights.shape[1:]))[::-1]  # the square's axes are (y, x)
    finding.shows[has_dip], points = negative_near(height, side[cells], _DIP_REACH * np.gradient(side)[cells])
    finding.logits[:, has_dip] = in_square(points)
    return finding


def _between(kinks: np.ndarray) -> np.ndarray:
    """A logit between each two neighbouring kinks, or an ordinary one where they are far out or missing."""
    middles = (kinks[:-1] + kinks[1:]) / 2
    return np.where(np.abs(middles) < _SIDE[-1], middles, _ODD_LOGIT)


def _first_marked(fault: int, is_marked: np.ndarray, x: np.ndarray, y: np.ndarray) -> _Finding:
    """The first marked point of each parameter value, from arrays of (position on a line, parameter value, line)."""
    marks, x, y = (np.concatenate(part, axis=1) for part in np.broadcast_arrays(is_marked, x, y))
    first = np.arange(len(marks)), marks.argmax(1)
    return _Finding(fault, np.asarray(marks.any(1)), np.array([x[first], y[first]]))


def _findings_at_kinks(surface: Surface) -> list[_Finding]:
    """Whether C_1 jumps downwards at a kink, and whether the density is negative between two, however close."""
    if not surface.has_kinks:
        return []
    transposed = Surface(surface.kernel, surface.given, not surface.swapped)
    kinks_in_x = kinks_along(transposed, np.array([[_ODD_LINE]]))
    x = np.hstack([_SIDE + _ODD_SHIFT + np.zeros(surface.shape), *_between(kinks_in_x)])
    jumps = jumps_along(surface, x)
    findings = []
    if len(jumps.logits):
        findings.append(_first_marked(_NEGATIVE_JUMP, jumps.sizes < 0, x, jumps.logits))
    y = _between(jumps.logits)
    if len(y):
        density, error = surface.floats("density", x, y)
        findings.append(_first_marked(_NEGATIVE_DENSITY, density < -_ERRORS_BELOW_ZERO * error, x, y))
    return findings


def faults(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """For each parameter value, an index into `_FAULTS`, or -1 for a copula; and the logits where that fault shows."""
    grid = _on_grid(surface)
    shows = grid.is_negative.any(2)
    fault = np.where(shows.any(0), shows.argmax(0), _NO_FAULT)
    # A negative density says more than the negative quadrant that it may cause.
    fault[grid.is_negative[_NEGATIVE_DENSITY].any(1)] = _NEGATIVE_DENSITY
    index = grid.is_negative[fault, np.arange(len(fault))].argmax(1)
    for row in np.flatnonzero((fault == _NO_FAULT) & grid.is_unknown.any(1)).tolist():
        unknown = np.flatnonzero(grid.is_unknown[row])
        fault[row], index[row] = _first_precise_fault(surface.precise_at((row, 0)), unknown)
    logits = _LOGITS[:, index]

    dips = _density_dips(surface, np.where(fault[:, None] == _NO_FAULT, grid.density, np.nan))
    for finding in (dips, *_findings_at_kinks(surface)):
        is_new = finding.shows & (fault == _NO_FAULT)
        logits = np.where(is_new, finding.logits, logits)
        fault = np.where(is_new, finding.fault, fault)
    return fault, logits


def _margin_gap(precise: PreciseSurface, point: tuple[float, float], edge_logit: int) -> Mp:
    """C - min(u, v) just inside a `point` on an edge of the square, where it is 0 if the margins are uniform."""
    odds_beside_edge: dict[float, Mp] = {0: mp.exp(-edge_logit), 1: mp.exp(edge_logit)}
    odds = [odds_beside_edge.get(x) or mp.mpf(x) / (1 - mp.mpf(x)) for x in point]
    cdf = Ball.number(precise.ball("cdf", odds))
    if not (mp.isfinite(cdf.mid) and SIGN_MARGIN * cdf.radius < _LEAST_MARGIN_GAP):
        raise PrecisionError("the formula is undefined, or cancels, at this precision")
    return cdf.mid - min(point)


def _wrong_margin(surface: Surface) -> str | None:
    """A clause that shows the margins not to be uniform, or None if C has no clearly wrong limit at an edge."""
    precise = surface.precise_at((0, 0))
    points = [point for x in _ALONG_AN_EDGE for point in ((x, 1), (1, x), (x, 0), (0, x))]
    for u, v in points:
        try:
            with mp.workdps(_FIRST_CHECK_DIGITS):
                near, nearer = (float(_margin_gap(precise, (u, v), logit)) for logit in _EDGE_LOGITS)
        except (PrecisionError, ZeroDivisionError, OverflowError):
            continue
        if abs(nearer) > _LEAST_MARGIN_GAP and abs(near - nearer) < _SAME_LIMIT * abs(nearer):
            uniform = min(u, v)
            side = "above" if nearer > 0 else "below"
            return f"its margins are not uniform: C({u}, {v}) must be {uniform}, but is {abs(nearer):.3g} {side} that"
    return None


def check_surface(surface: Surface) -> Validity:
    """The verdict for one parameter value."""
    (fault,), logits = faults(surface)
    if fault == _NO_FAULT:
        how = "valid as checked on a grid of (u, v) and between its points, not proved"
        return Validity(valid=True, proved=False, max_dim=2, reason=how)
    u, v = expit(logits[:, 0]).tolist()
    reason = _wrong_margin(surface)
    if reason is None:
        reason = f"{_FAULTS[fault]} at (u, v) = ({u:.12g}, {v:.12g})"
        if _is_extreme_value(surface):
            reason += f", where t = {np.log(v) / np.log(u * v):.4g}"
    if _is_extreme_value(surface):
        reason += "; A must be convex, with max(t, 1 - t) <= A <= 1"
    return Validity(valid=False, proved=False, max_dim=1, reason=reason, witness=(u, v))

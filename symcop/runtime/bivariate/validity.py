"""Whether a bivariate formula is a copula, and if not, a point that shows it."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.special import expit

from ..arithmetics.ball import Ball
from ..arithmetics.context import mp
from ..arithmetics.logscale import LogScale, from_log
from ..basics import PrecisionError
from ..checked.settling import first_settled
from ..checked.verdict import Validity
from ..points import LogitValues
from ..searches import negative_near, possible_dips
from .kinks import jumps_along, kinks_along
from .surface import PreciseSurface, Surface, orthant_of

_SIDE = np.concatenate([[-30, -20, -12, -8], np.linspace(-5.5, 5.5, 23), [8, 12, 20, 30]])
# Near (1, 1) an extreme-value density has the sign of A'', so one line there goes through all t.
_LINE = np.stack([np.full(141, 20.0), 20 + np.linspace(-14, 14, 141)])
_LOGITS = np.hstack([np.stack(np.meshgrid(_SIDE, _SIDE + 0.01)).reshape(2, -1), _LINE])
_FROM_THE_CENTRE = np.argsort(np.abs(_LOGITS).sum(0), kind="stable")
_LOGITS = _LOGITS[:, _FROM_THE_CENTRE]
_DIPS_FOLLOWED = 4

_FAULTS = (
    "C is negative",
    "C exceeds u, so C(0, v) = 0 and C(u, 1) = u cannot both hold",
    "C exceeds v, so C(u, 0) = 0 and C(1, v) = v cannot both hold",
    "C is below u + v - 1, so its margins are not uniform",
    "the density is negative",
    "the formula is undefined",
    "a kink carries negative mass",
)
_NEGATIVE_DENSITY, _UNDEFINED, _NEGATIVE_JUMP = range(4, 7)
_ORTHANTS = ((False, False), (False, True), (True, False), (True, True))


def _precise_fault(precise: PreciseSurface, logits: list[float]) -> int:
    odds = [mp.exp(x) for x in logits]
    cdf, u, v = Ball.number(precise.ball("cdf", odds)), *(LogitValues(Ball(x, 0)).u for x in odds)
    balls = [*(orthant_of(cdf, u, v, above) for above in _ORTHANTS), Ball.number(precise.ball("density", odds))]
    if not all(mp.isfinite(ball.mid) for ball in balls):
        raise PrecisionError("the formula is undefined at this precision")
    return next(
        (k for k, ball in enumerate(balls) if ball.mid < -2 * ball.radius - 1e-15 * (k < 4) * u.mid * v.mid), -1
    )


def _density_dips(surface: Surface, on_grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By parameter value, whether the density is negative between the points of the grid, and at which logits."""
    is_extreme_value = "pickands" in surface.kernel.DECLARATION
    square, line = np.split(on_grid[:, np.argsort(_FROM_THE_CENTRE)], [len(_SIDE) ** 2], axis=1)
    heights = line if is_extreme_value else square.reshape(-1, len(_SIDE), len(_SIDE))
    chosen, is_wanted = possible_dips(heights, _DIPS_FOLLOWED)
    found, where = np.zeros(len(on_grid), dtype=bool), np.zeros((2, len(on_grid)))
    rows = np.asarray(is_wanted.any(1))
    if not rows.any():
        return found, where
    own, chosen = surface.of_points(rows[:, None]), chosen[rows][:, is_wanted.any(0)]

    def in_square(points: np.ndarray) -> np.ndarray:
        return np.concatenate([np.full_like(points, _LINE[0, 0]), points]) if is_extreme_value else points

    def height(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, error = own.floats("density", *in_square(points))
        return np.where(error < np.abs(value), value, np.nan), value < -10 * error

    side = _LINE[1] if is_extreme_value else _SIDE
    cells = np.array(np.unravel_index(chosen, heights.shape[1:]))[::-1]
    found[rows], points = negative_near(height, side[cells], 1.2 * np.gradient(side)[cells])
    where[:, rows] = in_square(points)
    return found, where


def _between(kinks: np.ndarray) -> np.ndarray:
    """A logit in each piece that lies between two kinks."""
    middles = (kinks[:-1] + kinks[1:]) / 2
    return np.where(np.abs(middles) < _SIDE[-1], middles, 0.1)


def _first_marked(is_marked: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From arrays of (place on a line, parameter value, line)."""
    marks, *logits = (np.concatenate(part, axis=1) for part in np.broadcast_arrays(is_marked, x, y))
    return np.asarray(marks.any(1)), np.array(logits)[:, np.arange(len(marks)), marks.argmax(1)]


def _faults_of_pieces(surface: Surface) -> list[tuple[int, tuple[np.ndarray, np.ndarray]]]:
    """Likewise, whether C_1 jumps downwards at a kink, and whether the density is negative in a narrow piece."""
    if not surface.has_kinks:
        return []
    across = kinks_along(Surface(surface.kernel, surface.given, not surface.swapped), np.array([[0.13]]))
    x = np.hstack([_SIDE + 0.003 + np.zeros(surface.shape), *_between(across)])
    jumps = jumps_along(surface, x)
    found = [(_NEGATIVE_JUMP, _first_marked(jumps.sizes < 0, x, jumps.logits))] if len(jumps.logits) else []
    if len(y := _between(jumps.logits)):
        density, error = surface.floats("density", x, y)
        found.append((_NEGATIVE_DENSITY, _first_marked(density < -10 * error, x, y)))
    return found


def faults(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """By parameter value: which of `_FAULTS` shows, or -1; and the logits of a point at which it does.

    The four orthants at a point near an edge cannot all be positive unless the margins are uniform.
    """
    with np.errstate(all="ignore"):
        first, second = (LogitValues(from_log(x + np.zeros(surface.shape))) for x in _LOGITS)
        cdf, density = (surface.value(name, LogScale, first, second) for name in ("cdf", "density"))
        values = [*(orthant_of(cdf, first.u, second.u, above) for above in _ORTHANTS), density]
        shape = np.broadcast_shapes(_LOGITS[0].shape, surface.shape)
        wrong = np.array(
            [np.broadcast_to((x.sign < 0) & (x.error < 0.1) & (x.magnitude > -np.inf), shape) for x in values]
        )
        unknown = np.broadcast_to(~(cdf.error < 1e-3) | np.isnan(cdf.magnitude + density.magnitude), shape)
        heights = np.broadcast_to(np.where(density.error < 1, density.as_float()[0], np.nan), shape)
    fault = np.where(wrong.any((0, 2)), wrong.any(2).argmax(0), -1)
    where = wrong[fault, np.arange(len(fault))].argmax(1)
    for row in np.flatnonzero((fault < 0) & unknown.any(1)).tolist():
        open_points = np.flatnonzero(unknown[row])
        for place in open_points[:: max(1, len(open_points) // 12)].tolist():
            try:
                fault[row] = first_settled(
                    partial(_precise_fault, surface.precise_at((row, 0)), _LOGITS[:, place].tolist()), 90, 400
                )
            except PrecisionError:
                fault[row] = _UNDEFINED if np.abs(_LOGITS[:, place]).max() < 9 else -1
            if fault[row] >= 0:
                where[row] = place
                break
    logits = _LOGITS[:, where]
    dips = _density_dips(surface, np.where(fault[:, None] < 0, heights, np.nan))
    for kind, (shows, at) in ((_NEGATIVE_DENSITY, dips), *_faults_of_pieces(surface)):
        logits = np.where(shows & (fault < 0), at, logits)
        fault = np.where(shows & (fault < 0), kind, fault)
    return fault, logits


def check_surface(surface: Surface) -> Validity:
    (fault,), logits = faults(surface)
    if fault < 0:
        return Validity(True, False, 2, "valid as checked on a grid of (u, v) and between its points, not proved")
    u, v = expit(logits[:, 0]).tolist()
    reason = f"{_FAULTS[fault]} at (u, v) = ({u:.12g}, {v:.12g})"
    if "pickands" in surface.kernel.DECLARATION:
        reason += f", where t = {np.log(v) / np.log(u * v):.4g}; A must be convex, with max(t, 1 - t) <= A <= 1"
    return Validity(False, False, 1, reason, witness=(u, v))

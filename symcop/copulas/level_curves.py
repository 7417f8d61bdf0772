"""Kendall's distribution K(w) = P(C(U) <= w) of any copula of two columns, from its tails.

The *level curve* C = w bounds the event, so K is an integral along it. A *level* is the logit of w. A point on the
curve is named by how far `apart` its two logits are, which runs over all real numbers and is 0 on the diagonal.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy.special import expit, log_expit, logit

from ..runtime.points import Points
from .abilities import has
from .calculus import integrate, interpolated, root_between
from .floors import LARGEST_LOGIT
from .quick_tails import FARTHEST
from .secants import secant_root
from .tails import Tails

_PANELS = np.array([0, 0.7, 2, 5, 10, 18, 28])
"""How far apart the two logits are at the ends of the first panels. The integrand falls at least as exp(-apart)."""

FIXED_PANELS_UP_TO = 2
LEVEL_THAT_DOUBLES_PANELS = 20
"""At an extreme level the integrand reaches further from the diagonal, so the outer panels grow with the level."""

ON_CURVE = 1e-10
"""The tolerance, in logits, to which a point is placed on its curve. It must be well below the integral's."""

KENDALL_ERROR = 1e-7
QUANTILE_ERROR = 1e-6
"""The errors allowed in the logit of K, and in that of its inverse."""

USUAL_ROOT_TOLERANCE = 2e-8
LOW_ROOT_TOLERANCE = 1e-8
"""The inverse is solved well within `QUANTILE_ERROR`, or no polynomial through its values would converge."""

USUAL_MARGIN = 3
WIDEST_MARGIN = 25
"""The level at which K is p is first sought down to this many logits below p^2, and then down to so many below p^3."""

SUREST_LAW = 1e4
LARGEST_RESULT = 800
"""Logits are clipped to these sizes, so that no infinity is subtracted or interpolated. Both stand for 0 or 1."""

NEAR_CORNER = -20.0
NEARER_CORNER = -23.0
LEVELLED_OFF = 0.999
"""If K keeps this share of its value from the first of these levels to the second, that value is a mass at 0."""

CROWDING = 4.5
"""Strips crowd the diagonal, where the curve of a strongly dependent copula turns its corner."""


class _Strips(NamedTuple):
    """How finely the region above a level curve is cut."""

    number: int
    reach: float
    """The strips end where the logits are this far apart, and leave out a share of about exp(-reach)."""
    tolerance: float
    """That of each point's place on the curve."""


ROUGH_STRIPS = _Strips(number=32, reach=14.0, tolerance=1e-3)
FINE_STRIPS = _Strips(number=256, reach=26.0, tolerance=ON_CURVE)


@runtime_checkable
class KnowsKendallTail(Protocol):
    """Tails that have their own way to 1 - K at given levels."""

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray: ...


@runtime_checkable
class WeighsLevelCurves(Protocol):
    """Tails for which `weight_on_curve` is not enough, as where a level curve itself carries mass."""

    def along_level_curves(self, x: np.ndarray, curves: np.ndarray, upper: bool) -> np.ndarray:
        """The integrand of `beyond_level_curves` at the points x, of which each lies on one of the `curves`."""

    def mass_at_zero(self) -> float: ...


def logits_of_cdf(tails: Tails, x: np.ndarray, is_high: np.ndarray) -> np.ndarray:
    """The logit of C at the points x. Where C `is_high`, it comes from 1 - C, which keeps its digits."""
    found = np.empty(x.shape[1])
    with np.errstate(divide="ignore"):
        if is_high.any():
            found[is_high] = -logit(tails.any_above(x[:, is_high]))
        if not is_high.all():
            cdf, _ = tails.orthant(x[:, ~is_high], [False] * len(x))
            found[~is_high] = logit(cdf)
    return found


def _on_level_curves(tails: Tails, levels: np.ndarray, apart: np.ndarray, tolerance: float) -> np.ndarray:
    """The points with C = w whose logits differ by `apart`. The smaller coordinate lies between w and (1 + w) / 2."""
    shifts = np.stack([np.maximum(apart, 0), np.maximum(-apart, 0)])

    def gap(smaller: np.ndarray, rows: np.ndarray) -> np.ndarray:
        points = np.minimum(smaller + shifts[:, rows], LARGEST_LOGIT)
        return logits_of_cdf(tails, points, is_high=levels[rows] > 0) - levels[rows]

    halfway_to_one = np.logaddexp(0, levels + np.log(2))
    return secant_root(gap, levels, halfway_to_one, tolerance) + shifts


def weight_on_curve(tails: Tails, x: np.ndarray, upper: bool) -> np.ndarray:
    """The integrand of `beyond_level_curves` at the points x: 1 - C_1 or C_1, times the rate at which u_1 moves."""
    second_given_first = tails.conditionals(x, 1)
    first_given_second = tails.select([1, 0]).conditionals(x[::-1], 1)
    laws = np.concatenate([second_given_first, first_given_second]).clip(-SUREST_LAW, SUREST_LAW)
    log_du_dx = log_expit(x) + log_expit(-x)
    # C stays constant along the curve, so its slopes in the two logits fix how much of a step falls to the first.
    log_slopes = log_expit(laws) + log_du_dx
    share_of_first = expit(log_slopes[1] - log_slopes[0])
    log_law = log_expit(-laws[0] if upper else laws[0])
    return np.exp(log_law + log_du_dx[0]) * share_of_first


def beyond_level_curves(tails: Tails, levels: np.ndarray, upper: bool) -> np.ndarray:
    """1 - K(w) if `upper`, and else K(w) - w: the integral in u_1 of 1 - C_1, or of C_1, along the curve C = w."""

    def integrand(apart: np.ndarray, rows: np.ndarray) -> np.ndarray:
        x = _on_level_curves(tails, levels[rows], apart, ON_CURVE)
        if has(tails, WeighsLevelCurves):
            return tails.along_level_curves(x, rows, upper)
        return weight_on_curve(tails, x, upper)

    growth = 1 + np.abs(levels)[:, None] / LEVEL_THAT_DOUBLES_PANELS
    one_side = _PANELS * np.where(_PANELS > FIXED_PANELS_UP_TO, growth, 1)
    edges = np.hstack([-one_side[:, :0:-1], one_side])
    return integrate(integrand, edges, KENDALL_ERROR, closed=True)[0]


def _in_strips(tails: Tails, curves: np.ndarray) -> np.ndarray:
    """The mass above each curve, whose points are (coordinate, curve, point).

    An upright strip runs between every second point, and is cut off below at the height of the point between.
    """
    edges = curves[0, :, ::2]
    heights = curves[1, :, 1::2]
    corners = np.array([[edges[:, :-1], edges[:, 1:]], [heights, heights]])
    cdf, _ = tails.orthant(corners.reshape(2, -1), [False, False])
    left, right = cdf.reshape(corners.shape[1:])
    whole_strips = np.diff(expit(edges))
    return (whole_strips - (right - left)).sum(1)


def _extrapolated(fine: np.ndarray, coarse: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Richardson's extrapolation and its error, for an error that falls as this power of a width that was halved."""
    correction = (fine - coarse) / (2**order - 1)
    return fine + correction, np.abs(correction)


def above_level_curves(tails: Tails, levels: np.ndarray, rough: bool) -> tuple[np.ndarray, np.ndarray]:
    """1 - K(w) and its error, from the cdf alone. It cancels, so it serves only where 1 - K is not small.

    The error of strips falls as the square of their width, so two widths give a far better value than either.
    """
    strips = ROUGH_STRIPS if rough else FINE_STRIPS
    even = np.linspace(-CROWDING, CROWDING, 2 * strips.number + 1)
    apart = strips.reach * np.sinh(even) / np.sinh(CROWDING)
    curves = _on_level_curves(tails, levels.repeat(len(apart)), np.tile(apart, len(levels)), strips.tolerance)
    curves = curves.clip(max=FARTHEST).reshape(2, len(levels), -1)
    fine = _in_strips(tails, curves)
    middle = _in_strips(tails, curves[..., ::2])
    from_finer, error = _extrapolated(fine, middle, order=2)
    if rough:
        return from_finer, error
    coarse = _in_strips(tails, curves[..., ::4])
    from_coarser, _ = _extrapolated(middle, coarse, order=2)
    return _extrapolated(from_finer, from_coarser, order=4)


class IntegratedKendall:
    """Kendall's distribution of a pair, to about 1e-7 of K and of 1 - K."""

    def __init__(self, tails: Tails):
        self._tails = tails

    def _logits(self, levels: np.ndarray) -> np.ndarray:
        """The logit of K at these levels."""
        found = np.empty(len(levels))
        is_high = levels > 0
        with np.errstate(divide="ignore"):
            if is_high.any():
                found[is_high] = -logit(beyond_level_curves(self._tails, levels[is_high], upper=True))
            if not is_high.all():
                low = levels[~is_high]
                cdf = expit(low) + beyond_level_curves(self._tails, low, upper=False)
                found[~is_high] = logit(np.minimum(cdf, 1))
        return np.clip(found, -LARGEST_RESULT, LARGEST_RESULT)

    def _levels(self, targets: np.ndarray) -> np.ndarray:
        """The inverse of `_logits`. K(w) is at least w, so each level lies below its target."""

        def gap(levels: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self._logits(levels) - targets[rows]

        # Very low levels are costly and seldom needed, so they are searched only if the usual bracket fails.
        usual = (np.minimum(2 * targets, targets) - USUAL_MARGIN).clip(-LARGEST_LOGIT)
        found = secant_root(gap, usual, targets, USUAL_ROOT_TOLERANCE)
        missed = np.flatnonzero(found <= usual)
        if len(missed):
            lowest = (np.minimum(3 * targets, targets) - WIDEST_MARGIN).clip(-LARGEST_LOGIT)
            found[missed] = root_between(
                lambda levels, rows: gap(levels, missed[rows]), lowest[missed], usual[missed], LOW_ROOT_TOLERANCE
            )
        return found

    def kendall_cdf(self, points: Points) -> np.ndarray:
        levels, back = np.unique(logit(points.u[0, 0]), return_inverse=True)
        return expit(interpolated(self._logits, levels, KENDALL_ERROR))[back][None]

    def kendall_ppf(self, points: Points) -> np.ndarray:
        targets, back = np.unique(logit(points.u[0, 0]), return_inverse=True)
        return expit(interpolated(self._levels, targets, QUANTILE_ERROR))[back][None]

    def mass_at_zero(self) -> float:
        """The probability that C(U) is 0. It can be positive only if C is 0 near the corner."""
        if has(self._tails, WeighsLevelCurves):
            return self._tails.mass_at_zero()
        cdf, _ = self._tails.orthant(np.full((2, 1), NEAR_CORNER), [False, False])
        if cdf[0] > 0:
            return 0.0
        near, nearer = expit(self._logits(np.array([NEAR_CORNER, NEARER_CORNER])))
        return float(nearer) if nearer > LEVELLED_OFF * near else 0.0

"""The tails of a bivariate formula: from its kernel in logarithms, and from mpmath where that cancels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import expit, gammainc, log_expit

from ...copulas.level_curves import weight_on_curve
from ...copulas.tails import ACCEPTED_ERROR, Tails
from ...runtime.arithmetics.context import Mp
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.bivariate.evaluator import SurfaceEvaluator
from ...runtime.bivariate.surface import Surface, orthant_of
from ...runtime.cube import OnPoints
from ...runtime.points import LogitValues, Points, at_logits
from ..precise_tails import CHECKED_ERROR, UNDERFLOW_LOG, float_log, settled_at
from .integrals import singular_mass

NEGLIGIBLE = 1e-10
"""An error of Kendall's integrand that can be ignored, as a share of its largest value on the curve."""


def _checked_logs(
    on_arrays: Callable[[LogitValues, LogitValues], LogScale],
    exact: Callable[[list[Mp]], Mp],
    x: np.ndarray,
    may_vanish: bool = False,
) -> np.ndarray:
    """The log of a positive function at the logits x: from `on_arrays`, and from `exact` for the points in doubt.

    If it `may_vanish`, as between the kinks of a formula, an exact 0 or infinity is believed.
    """
    with np.errstate(all="ignore"):
        u, v = (at_logits(LogScale, row) for row in x)
        sign, log, error, _ = np.broadcast_arrays(*on_arrays(u, v).as_log(), x[0])
    log = np.array(log)
    allowed = ACCEPTED_ERROR * np.maximum(1, np.abs(log) / UNDERFLOW_LOG)
    is_sure = (sign > 0) & (error <= allowed) & np.isfinite(log)
    if may_vanish:
        is_sure |= np.isinf(log) & (error <= ACCEPTED_ERROR)
    for i in np.flatnonzero(~is_sure):
        value = settled_at(exact, x[:, i])
        log[i] = float_log(max(value, 0))
    return log


class BivariateTails(Tails):
    def __init__(self, surface: Surface, cdf: OnPoints):
        self.surface = surface
        self._cdf = cdf

    def select(self, columns: Sequence[int]) -> Tails:
        if columns[0] == 0:
            return self
        surface = self.surface.transposed()
        return BivariateTails(surface, SurfaceEvaluator(surface).cdf)

    def cdf(self, points: Points) -> np.ndarray:
        return self._cdf(points)

    def cdf_error(self, points: Points) -> np.ndarray:
        return CHECKED_ERROR * self.cdf(points)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        def odds(u: LogitValues, v: LogitValues) -> LogScale:
            law, rest = self.surface.value("c1", LogScale, u, v)
            return law / rest

        exact = self.surface.precise_at().conditional_odds
        return _checked_logs(odds, exact, x, may_vanish=self.surface.has_kinks)[None]

    def _unchecked_weights(self, x: np.ndarray, log_spreads: np.ndarray, upper: bool) -> tuple[np.ndarray, np.ndarray]:
        """`weight_on_curve` in logarithms, with its absolute error. A spread is du / dlogit."""
        with np.errstate(all="ignore"):
            u, v = (at_logits(LogScale, row[None]) for row in x)
            u_spread, v_spread = map(from_log, log_spreads)
            c1, one_minus_c1 = self.surface.value("c1", LogScale, u, v)
            c2, _ = self.surface.value("c2", LogScale, u, v)
            slope_in_x = c1 * u_spread
            slope_in_y = c2 * v_spread
            chance = one_minus_c1 if upper else c1
            weights = chance * u_spread * slope_in_y / (slope_in_x + slope_in_y)
            values, errors = np.broadcast_arrays(*weights.as_float())
        return values[0], errors[0]

    def along_level_curves(self, x: np.ndarray, curves: np.ndarray, upper: bool) -> np.ndarray:
        """The integrand of the Kendall distribution, at points that lie on the numbered level `curves`.

        Far from the diagonal the conditional laws may cancel, but there they count for too little to be redone.
        """
        log_spreads = log_expit(x) + log_expit(-x)
        values, errors = self._unchecked_weights(x, log_spreads, upper)
        ceiling = np.exp(log_spreads[0] if upper else log_spreads.min(0))
        values = np.clip(np.nan_to_num(values), 0, ceiling)
        errors = np.fmin(errors, ceiling)
        largest = np.zeros(curves.max() + 1)
        np.maximum.at(largest, curves, values - errors)
        is_doubtful = errors > NEGLIGIBLE * largest[curves] + ACCEPTED_ERROR * values
        if is_doubtful.any():
            values[is_doubtful] = weight_on_curve(self, x[:, is_doubtful], upper)
        return values

    def mass_at_zero(self) -> float:
        return singular_mass(self.surface, only_where_zero=True)

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        sides = above.tolist()

        def mass(u: LogitValues, v: LogitValues) -> LogScale:
            cdf = self.surface.value("cdf", LogScale, u, v)
            return orthant_of(cdf, u.u, v.u, sides)

        exact = partial(self.surface.precise_at().orthant, above=sides)
        value = np.exp(_checked_logs(mass, exact, x, may_vanish=self.surface.has_kinks))
        return np.stack([value, ACCEPTED_ERROR * value])

    def any_above(self, x: np.ndarray) -> np.ndarray:
        def on_arrays(u: LogitValues, v: LogitValues) -> LogScale:
            return -self.surface.value("cdf", LogScale, u, v).log().expm1()

        def exact(odds: list[Mp]) -> Mp:
            return 1 - self.surface.precise_at().cdf(odds)

        return np.exp(_checked_logs(on_arrays, exact, x))


class ExtremeValueTails(BivariateTails):
    """`one_minus_tau` is a function, since tau is an integral that only the Kendall distribution needs."""

    def __init__(self, surface: Surface, cdf: OnPoints, one_minus_tau: Callable[[], float]):
        super().__init__(surface, cdf)
        self._one_minus_tau = one_minus_tau

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        """1 - K(w) at logits of w.

        It is tau times its value under perfect dependence, plus 1 - tau times its value under independence.
        """
        weight = self._one_minus_tau()
        if_perfect = expit(-levels)
        if_independent = gammainc(2, -log_expit(levels))
        return (1 - weight) * if_perfect + weight * if_independent

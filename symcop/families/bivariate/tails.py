"""The tails of a bivariate formula, from its kernel at logits and from mpmath where that cancels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import expit, gammainc, log_expit

from ...copulas.level_curves import weight_on_curve
from ...copulas.model import Route, checked_route
from ...copulas.tails import ACCEPTED_ERROR, Tails
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.bivariate.evaluator import SurfaceEvaluator
from ...runtime.bivariate.surface import Surface, orthant_of
from ...runtime.checked.settling import settle
from ...runtime.points import LogitValues, Points
from .integrals import singular_mass

NEGLIGIBLE = 1e-10
"""An error of Kendall's integrand, as a share of its largest value on the curve."""


def _checked_logs(
    on_arrays: Callable[[LogitValues, LogitValues], LogScale],
    exact: Callable[[list[Mp]], Mp],
    x: np.ndarray,
    has_empty_pieces: bool = False,
) -> np.ndarray:
    def at(row: list[float]) -> Mp:
        return exact([mp.exp(value) for value in row])

    with np.errstate(all="ignore"):
        sign, log, error, _ = np.broadcast_arrays(*on_arrays(*(LogitValues(from_log(row)) for row in x)).as_log(), x[0])
    log = np.array(log)
    is_sure = (sign > 0) & (error <= ACCEPTED_ERROR * np.maximum(1, np.abs(log) / 750)) & np.isfinite(log)
    if has_empty_pieces:
        is_sure |= np.isinf(log) & (error <= ACCEPTED_ERROR)
    for i in np.flatnonzero(~is_sure):
        value = settle(partial(at, x[:, i].tolist()), 12)
        with mp.workdps(30):
            log[i] = mp.log(max(value, 0))
    return log


class BivariateTails(Tails):
    def __init__(self, surface: Surface, route: Route):
        self.surface, self._route = surface, route

    def select(self, columns: Sequence[int]) -> Tails:
        surface = self.surface
        return (
            BivariateTails(Surface(surface.kernel, surface.given, not surface.swapped), checked_route)
            if columns[0]
            else self
        )

    def cdf(self, points: Points) -> np.ndarray:
        return self._route("cdf", SurfaceEvaluator(self.surface).cdf, points)

    def cdf_error(self, points: Points) -> np.ndarray:
        return 1e-10 * self.cdf(points)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        def odds(u: LogitValues, v: LogitValues) -> LogScale:
            law, rest = self.surface.value("c1", LogScale, u, v)
            return law / rest

        return _checked_logs(odds, self.surface.precise_at().conditional_odds, x, self.surface.has_kinks)[None]

    def along_level_curves(self, x: np.ndarray, curves: np.ndarray, upper: bool) -> np.ndarray:
        """Far from the diagonal the conditional laws may cancel, but there they count for too little to be redone."""
        spreads = log_expit(x) + log_expit(-x)
        with np.errstate(all="ignore"):
            u, v = (LogitValues(from_log(row[None])) for row in x)
            (law, rest), (other, _) = (self.surface.value(name, LogScale, u, v) for name in ("c1", "c2"))
            slopes = law * from_log(spreads[0]), other * from_log(spreads[1])
            found = (rest if upper else law) * from_log(spreads[0]) * slopes[1] / (slopes[0] + slopes[1])
            values, errors = (np.array(part[0]) for part in np.broadcast_arrays(*found.as_float()))
        most = np.exp(spreads[0] if upper else spreads.min(0))
        values, errors = np.clip(np.nan_to_num(values), 0, most), np.fmin(errors, most)
        largest = np.zeros(curves.max() + 1)
        np.maximum.at(largest, curves, values - errors)
        if (doubtful := errors > NEGLIGIBLE * largest[curves] + ACCEPTED_ERROR * values).any():
            values[doubtful] = weight_on_curve(self, x[:, doubtful], upper)
        return values

    def mass_at_zero(self) -> float:
        return singular_mass(self.surface, only_where_zero=True)

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        def mass(u: LogitValues, v: LogitValues) -> LogScale:
            return orthant_of(self.surface.value("cdf", LogScale, u, v), u.u, v.u, above.tolist())

        exact = partial(self.surface.precise_at().orthant, above=above.tolist())
        value = np.exp(_checked_logs(mass, exact, x, self.surface.has_kinks))
        return np.stack([value, ACCEPTED_ERROR * value])

    def any_above(self, x: np.ndarray) -> np.ndarray:
        def rest(u: LogitValues, v: LogitValues) -> LogScale:
            return -self.surface.value("cdf", LogScale, u, v).log().expm1()

        return np.exp(_checked_logs(rest, lambda odds: 1 - self.surface.precise_at().cdf(odds), x))


class ExtremeValueTails(BivariateTails):
    def __init__(self, surface: Surface, route: Route, slack: Callable[[], float]):
        """`slack` gives 1 - tau."""
        super().__init__(surface, route)
        self._slack = slack

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        """tau (1 - w) and (1 - tau) times that of independence, which is a gamma law in -log w."""
        return (1 - self._slack()) * expit(-levels) + self._slack() * gammainc(2, -log_expit(levels))

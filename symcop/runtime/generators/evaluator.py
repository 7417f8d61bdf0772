"""The distribution functions of a `Generator`, each within tolerance at every point.

Each pairs a formula on arrays, from formulas.py, with the same one in mpmath, and leaves the choice to `Checker`.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arithmetics.context import Mp
from ..arithmetics.linear import Linear
from ..arithmetics.protocol import Arithmetic
from ..basics import Real, WithError
from ..checked.acceptance import ROUGH, STRICT, Care, Rule, Tolerance
from ..checked.checker import Checker, Formula, attempt_in
from ..points import Points
from .c11 import signed_log_c11
from .formulas import (
    log_cdf,
    log_density,
    log_density_by_products,
    log_kendall,
    log_last_conditional,
    log_psi_derivative,
    log_rosenblatt,
    log_t_ratios,
    phi_at,
)
from .generator import Generator
from .interpolated import WORTH_INTERPOLATING, InterpolatedGenerator
from .mended import mended_parts
from .precise import PreciseGenerator

_PARTS_OF_FORMULA = 5
"""A mended value may use up one such part of the tolerance, since a formula combines several of them."""

_INTERPOLATION_ERROR = ROUGH.relative / 100
"""While climbing, an interpolated phi may have this error, which leaves room for the density to magnify it."""

_ROUGH_CDF_ERROR = 1e-7
_ROUGH_CDF_TOLERANCE = Tolerance(ROUGH, Rule(_ROUGH_CDF_ERROR, slack=_ROUGH_CDF_ERROR))
"""The error allowed in the cdf of a bootstrap replicate, which is far below the step 1 / n of an empirical copula."""

_LEAST_REPLICATES = 16
"""`rough_cdf` checks a few replicates in place of all, which saves little with fewer replicates than this."""

_LEAST_TRUSTED = 8
"""It gives up, and checks them all, when fewer than this many are still trusted."""

_SPOT_CHECKS = 4
"""It also gives up after this many failed checks."""

_EXTREME_QUANTILES = (0.1, 0.9)
"""After each failed check, the replicates beyond such a quantile of a parameter lose their trust."""


class Evaluator(Checker):
    def __init__(self, generator: Generator, tolerance: Tolerance = STRICT):
        super().__init__(generator, tolerance)
        self.generator = generator

    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        """Run the formula again at the doubtful points, with a `MendedGenerator` for each parameter value."""
        by_point = np.asarray(doubtful.reshape(-1, *log.shape[-2:]).any(0))
        tolerance = rule.relative / _PARTS_OF_FORMULA
        for mended, chosen in mended_parts(self.generator, by_point, tolerance, count=points.shape[0]):
            self.retry(partial(formula, mended), points, rule, chosen, log, doubtful)

    def _plain_cdf(self, points: Points) -> Linear:
        return self.generator.psi(phi_at(self.generator, Linear, points).total())

    def _cdf_without_logs(self, points: Points) -> np.ndarray | None:
        """The cdf of a strict generator in plain doubles, or None if in doubt. Only its extremes need be checked."""
        plain = self._plain_cdf(points)
        if self.tolerance.probability.accepts_all(np.log(plain.range), plain.relative_error()):
            return plain.value
        return None

    def cdf(self, points: Points) -> np.ndarray:
        if self.generator.is_strict:
            values = attempt_in(Linear, lambda _: self._cdf_without_logs(points))
            if values is not None:
                self.counts["values"] += values.size
                return values
        return self.probabilities(log_cdf, PreciseGenerator.cdf, points)

    def rough_cdf(self, points: Points) -> np.ndarray:
        """The cdf to a few times 1e-7, for the many replicates of a bootstrap.

        One bound for a whole block overstates the error where a formula cancels. So plain doubles are taken if they
        agree with checked values on the replicates with the most extreme parameters.
        """
        replicates = np.arange(points.shape[1])
        if not self.generator.is_strict or len(replicates) < _LEAST_REPLICATES:
            return self.cdf(points)
        try:
            with np.errstate(all="ignore"):
                values, bound = self._plain_cdf(points).as_float()
        except FloatingPointError:
            return self._checked_rough_cdf(points, replicates)
        is_plausible = np.all((values > 0) & (values <= 1), axis=1)
        if is_plausible.all() and bound < _ROUGH_CDF_ERROR:
            return values
        is_trusted = self._trusted_replicates(points, values, is_plausible)
        if not is_trusted.any():
            return self._checked_rough_cdf(points, replicates)
        values = np.array(values)
        if not is_trusted.all():
            values[~is_trusted] = self._checked_rough_cdf(points, replicates[~is_trusted])
        return values

    def _checked_rough_cdf(self, points: Points, rows: np.ndarray) -> np.ndarray:
        """The cdf of some replicates, each value within `_ROUGH_CDF_TOLERANCE`."""
        params = [p[rows] if np.ndim(p) else p for p in self.generator.given]
        if all(np.ptp(p) == 0 for p in params):
            params = [np.ravel(p)[0] for p in params]
        checker = Evaluator(Generator(self.generator.kernel, tuple(params)), _ROUGH_CDF_TOLERANCE)
        return checker.probabilities(log_cdf, PreciseGenerator.cdf, points.replicates(rows))

    def _trusted_replicates(self, points: Points, values: np.ndarray, is_plausible: np.ndarray) -> np.ndarray:
        """A mask of replicates whose plain `values` may stand, since those at the extremes of the mask are right."""
        varying = [p[:, 0] for p in self.generator.given if np.ndim(p)]
        is_trusted = is_plausible
        for _ in range(_SPOT_CHECKS):
            rows = np.flatnonzero(is_trusted)
            if len(rows) < _LEAST_TRUSTED:
                break
            extremes = _extreme_rows(self.generator.given, rows, len(values))
            misses = np.abs(self._checked_rough_cdf(points, extremes) - values[extremes]).max(1)
            wrong = extremes[misses > 2 * _ROUGH_CDF_ERROR]
            if not len(wrong):
                return is_trusted
            for p in varying:
                is_trusted = is_trusted & _away_from_wrong(p, rows, wrong)
        return np.zeros_like(is_trusted)

    def _logpdf_by_products(self, points: Points) -> np.ndarray | None:
        """The log-density by the quickest formula, or None if any point is in doubt."""
        result = attempt_in(Linear, lambda xp: log_density_by_products(self.generator, xp, points))
        if result is None:
            return None
        log, error = result
        if np.shape(log) != points.shape[1:]:
            return None
        rule = self.tolerance.log
        if rule.accepts_all(log, error) or not rule.doubts(log, error).any():
            return np.asarray(log)
        return None

    def logpdf(self, points: Points) -> np.ndarray:
        if points.index is None and self.generator.shape == (1, 1) and self.generator.has_phi:
            log = self._logpdf_by_products(points)
            if log is not None:
                self.counts["values"] += log.size
                return log
        return self.logs(log_density, PreciseGenerator.pdf, points, self.tolerance.log)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        """The log-density for a likelihood. It is -inf at points that would take more than this `care`."""
        if care is Care.FULL:
            return self.logpdf(points)
        generator = self.generator
        has_many_ranks = points.index is not None and len(points.values) >= WORTH_INTERPOLATING
        if generator.has_phi or generator.has_kinks or generator.shape[1] > 1 or not has_many_ranks:
            return self.rough_logs(log_density, points, care)
        tolerance = None if care is Care.SCAN else _INTERPOLATION_ERROR
        interpolated = InterpolatedGenerator(generator.kernel, generator.given, tolerance)
        return Evaluator(interpolated, self.tolerance).rough_logs(log_density, points, care)

    def log_conditionals(self, points: Points) -> np.ndarray:
        """The logs of the Rosenblatt coordinates after the first."""
        logs = self.logs(log_rosenblatt, PreciseGenerator.conditional, points, self.tolerance.probability)
        return np.minimum(logs, 0)

    def last_conditional(self, points: Points) -> np.ndarray:
        return self.probabilities(log_last_conditional, PreciseGenerator.conditional, points)

    def rosenblatt(self, points: Points) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.concatenate([points.u[:1], np.exp(self.log_conditionals(points))])

    def t_ratios(self, points: Points) -> np.ndarray:
        """All coordinates of the T transform but the last, which is `kendall`."""
        return self.probabilities(log_t_ratios, PreciseGenerator.t_ratio, points)

    def kendall(self, points: Points, dim: int) -> np.ndarray:
        """K(C(u)), or K(w) for points of one coordinate."""
        return self.probabilities(partial(log_kendall, dim=dim), partial(PreciseGenerator.kendall, dim=dim), points)

    def log_c11(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """The sign of C_11 and the log of its magnitude."""
        with np.errstate(all="ignore"):
            found = signed_log_c11(self.generator, points)
        sign, log, was_redone = self.signed_logs(found, PreciseGenerator.c11, points)
        self.counts.update(values=log.size, mpmath=int(was_redone.sum()))
        return sign, log

    def log_psi_derivative(self, t: np.ndarray, order: int, care: Care = Care.FULL) -> np.ndarray:
        """log |psi^(order)| at positive t of shape (replicate, observation), or NaN where it takes more `care`."""

        def formula(generator: Generator, xp: Arithmetic, points: Points) -> WithError:
            log, error = log_psi_derivative(generator, xp.number(points.values[0]), order)
            return log + np.zeros(points.shape[1:]), error

        def precise_formula(precise: PreciseGenerator, row: list[Mp]) -> Mp:
            return abs(precise.derivative(row[0], order))

        as_points = Points(t[None])
        if care is Care.FULL:
            return self.logs(formula, precise_formula, as_points, self.tolerance.log, as_odds=False)
        return self.rough_logs(formula, as_points, care, missing=np.nan)


def _extreme_rows(params: tuple[Real, ...], rows: np.ndarray, count: int) -> np.ndarray:
    """Of these `rows` among `count` replicates: the first, and those at which a parameter is least or greatest."""
    positions = [0]
    for parameter in params:
        values = np.broadcast_to(parameter, (count, 1))[rows]
        positions += [int(np.argmin(values)), int(np.argmax(values))]
    return rows[np.unique(positions)]


def _away_from_wrong(parameter: np.ndarray, rows: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """A mask of replicates that leaves out each tail of a parameter, over these `rows`, that holds a `wrong` row."""
    low, high = np.quantile(parameter[rows], _EXTREME_QUANTILES)
    is_kept = np.ones(len(parameter), dtype=bool)
    if parameter[wrong].min() <= low:
        is_kept &= parameter > low
    if parameter[wrong].max() >= high:
        is_kept &= parameter < high
    return is_kept

"""The distribution functions of a `Generator`, each within tolerance at every point."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arithmetics.context import Mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale
from ..arithmetics.protocol import Arithmetic
from ..basics import Real
from ..checked.acceptance import ROUGH, STRICT, Care, Rule, Tolerance
from ..checked.checker import Checker, Formula, attempt_in
from ..points import Points
from .formulas import (
    log_c11,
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


class Evaluator(Checker):
    def __init__(self, generator: Generator, tolerance: Tolerance = STRICT):
        super().__init__(generator, tolerance)
        self.generator = generator

    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        generator, anywhere = self.generator, np.asarray(doubtful.reshape(-1, *log.shape[-2:]).any(0))
        for mended, own in mended_parts(generator, anywhere, rule.relative / 5, points.shape[0]):
            self.retry(partial(formula, mended), points, rule, own, log, doubtful)

    def _plain_cdf(self, xp: Arithmetic, points: Points) -> np.ndarray | None:
        """It spares a log and an exp; the least and the greatest value speak for all."""
        value = self.generator.psi(phi_at(self.generator, xp, points).total())
        return (
            value.value if self.tolerance.probability.accepts_all(np.log(value.range), value.relative_error()) else None
        )

    def cdf(self, points: Points) -> np.ndarray:
        if (
            self.generator.is_strict
            and (value := attempt_in(Linear, partial(self._plain_cdf, points=points))) is not None
        ):
            self.counts["values"] += value.size
            return value
        return self.probabilities(log_cdf, PreciseGenerator.cdf, points)

    def _rough_rows(self, points: Points, rows: np.ndarray) -> np.ndarray:
        given = [p[rows] if np.ndim(p) else p for p in self.generator.given]
        shared = all(np.ptp(p) == 0 for p in given)
        generator = Generator(self.generator.kernel, tuple(np.ravel(p)[0] if shared else p for p in given))
        checker = Evaluator(generator, Tolerance(ROUGH, Rule(1e-7, 1e-7)))
        return checker.probabilities(log_cdf, PreciseGenerator.cdf, points.replicates(rows))

    def rough_cdf(self, points: Points) -> np.ndarray:
        """To a few times 1e-7, for many replicates. One bound for a block overstates the error where a formula cancels.

        So plain doubles are taken if they agree with checked ones on the replicates with the most extreme parameters.
        """
        generator, every = self.generator, np.arange(points.shape[1])
        if not generator.is_strict or len(every) < 16:
            return self.cdf(points)
        try:
            with np.errstate(all="ignore"):
                plain = generator.psi(phi_at(generator, Linear, points).total())
                values, bound = plain.value, plain.absolute_error()
        except FloatingPointError:
            return self._rough_rows(points, every)
        good = np.all((values > 0) & (values <= 1), axis=1)
        if good.all() and bound < 1e-7:
            return values
        values = np.array(values)
        for _ in range(4):  # each failure peels off the most extreme replicates
            rows = every[good]
            if len(rows) < 8:
                break
            extremes = [
                pick(np.broadcast_to(p, (len(every), 1))[rows])
                for p in generator.given
                for pick in (np.argmin, np.argmax)
            ]
            ends = rows[np.unique([0, *extremes])]
            wrong = np.abs(self._rough_rows(points, ends) - values[ends]).max(1) > 2e-7
            if not wrong.any():
                values[~good] = self._rough_rows(points, every[~good]) if not good.all() else 0
                return values
            for p in (p[:, 0] for p in generator.given if np.ndim(p)):
                low, high = np.quantile(p[rows], [0.1, 0.9])
                good &= ((p > low) | (p[ends[wrong]].min() > low)) & ((p < high) | (p[ends[wrong]].max() < high))
        return self._rough_rows(points, every)

    def logpdf(self, points: Points) -> np.ndarray:
        generator, rule = self.generator, self.tolerance.log
        if points.index is None and generator.shape == (1, 1) and generator.has_phi:
            result = attempt_in(Linear, lambda xp: log_density_by_products(generator, xp, points))
            whole = result is not None and np.shape(result[0]) == points.shape[1:]
            if result is not None and whole and (rule.accepts_all(*result) or not rule.doubts(*result).any()):
                self.counts["values"] += np.size(result[0])
                return np.asarray(result[0])
        return self.logs(log_density, PreciseGenerator.pdf, points, rule)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        if care is Care.EXACT:
            return self.logpdf(points)
        generator = self.generator
        has_many_ranks = points.index is not None and len(points.values) >= WORTH_INTERPOLATING
        if generator.has_phi or generator.has_kinks or generator.shape[1] > 1 or not has_many_ranks:
            return self.rough_logs(log_density, points, care)
        tolerance = np.inf if care is Care.SCAN else ROUGH.relative / 100
        quick = InterpolatedGenerator(generator.kernel, generator.given, tolerance)
        return Evaluator(quick, self.tolerance).rough_logs(log_density, points, care)

    def log_conditionals(self, points: Points) -> np.ndarray:
        """Logs of the Rosenblatt coordinates after the first."""
        return np.minimum(
            self.logs(log_rosenblatt, PreciseGenerator.conditional, points, self.tolerance.probability), 0
        )

    def last_conditional(self, points: Points) -> np.ndarray:
        return self.probabilities(log_last_conditional, PreciseGenerator.conditional, points)

    def rosenblatt(self, points: Points) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.concatenate([points.u[:1], np.exp(self.log_conditionals(points))])

    def t_ratios(self, points: Points) -> np.ndarray:
        return self.probabilities(log_t_ratios, PreciseGenerator.t_ratio, points)

    def kendall(self, points: Points, dim: int) -> np.ndarray:
        """K(C(u)), or K(w) for points of one coordinate."""
        return self.probabilities(partial(log_kendall, dim=dim), partial(PreciseGenerator.kendall, dim=dim), points)

    def log_c11(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """The sign and log magnitude of C_11."""
        with np.errstate(all="ignore"):
            sign, log, error = map(np.array, np.broadcast_arrays(*log_c11(self.generator, LogScale, points)))
            doubtful = self.tolerance.probability.doubts(np.where(log < np.inf, np.minimum(log, 0), np.nan), error)
        self.counts.update(values=log.size, mpmath=int(doubtful.sum()))
        for place in map(tuple, np.argwhere(doubtful)):
            sign[place], log[place] = self.exactly(
                PreciseGenerator.c11, place, points.stored[:, *place], points.flipped
            )
        return sign, log

    def log_psi_derivative(self, t: np.ndarray, order: int, care: Care = Care.EXACT) -> np.ndarray:
        """At positive t of shape (replicates, observations). What needs more than this `care` is NaN."""

        def formula(generator: Generator, xp: Arithmetic, points: Points) -> tuple[Real, Real]:
            log, error = log_psi_derivative(generator, xp.number(points.values[0]), order)
            return log + np.zeros(points.shape[1:]), error

        def exact(precise: PreciseGenerator, odds: list[Mp]) -> Mp:
            return abs(precise.derivative(odds[0], order))

        if care is not Care.EXACT:
            return self.rough_logs(formula, Points(t[None]), care, np.nan)
        return self.logs(formula, exact, Points(t[None]), self.tolerance.log, as_odds=False)

"""Evaluation in three tiers: plain doubles, log scale, then mpmath for the points still in doubt."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..arithmetics.context import mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import error_share
from ..basics import TOLERANCE, Real
from ..derivatives.formulas import (
    log_c11,
    log_cdf,
    log_density,
    log_density_by_products,
    log_kendall,
    log_likelihood,
    log_psi_derivative,
    log_rosenblatt,
    log_t_ratios,
    phi_at,
)
from ..derivatives.generator import Generator
from ..points import Points
from .precise import PreciseGenerator, odds_of, settle

Doubt = Callable[[Real, Real], Real]


def attempt_in(xp: type, formula: Callable[[Any], Any]) -> Any:
    """The result of `formula` in one arithmetic, or None if plain doubles ran out of range."""
    try:
        with np.errstate(all="raise" if xp is Linear else "ignore"):
            return formula(xp)
    except FloatingPointError:
        return None


class Evaluator:
    """The distribution functions of a `Generator`, each within tolerance at every point.

    `slack` is an absolute error that probabilities may have besides; test statistics allow some.
    `counts` tallies the "values" computed and those that went to "mpmath".
    """

    def __init__(self, generator: Generator, tolerance: float = TOLERANCE, slack: float = 1e-300):
        self.generator, self.tolerance, self.slack = generator, tolerance, slack
        self.counts: Counter[str] = Counter()
        self._precise: dict[tuple[float, ...], PreciseGenerator] = {}

    def _doubt_probability(self, log: Real, error: Real) -> Real:
        return ~((error <= self.tolerance) & (log == log) | (error_share(log, error) <= self.slack))

    def _doubt_log(self, log: Real, error: Real) -> Real:
        return ~(error <= self.tolerance * np.maximum(1, np.abs(log))) | np.isinf(error)

    def _vectorised(self, formula: Any, points: Points, doubt: Doubt) -> tuple[np.ndarray, Real]:
        """The logs from the NumPy tiers, and a mask of those in doubt (None if there are none)."""
        log: Real = None
        doubtful: Real = None
        for xp in self.generator.arithmetics:
            result = attempt_in(xp, lambda xp: formula(self.generator, xp, points))
            if result is None:
                continue
            full = result[0] + np.zeros(points.shape[1:]) if np.size(result[0]) == 1 else result[0]
            if np.max(result[1]) <= self.tolerance and not np.isnan(full).any():
                return full, None
            with np.errstate(all="ignore"):
                failed = doubt(full, result[1])
            log = full if log is None else np.where(doubtful, full, log)
            doubtful = failed if doubtful is None else doubtful & failed
            if not doubtful.any():
                return log, None
        assert log is not None
        return np.array(log), doubtful

    def precise_at(self, place: tuple[int, ...] = (0, 0)) -> PreciseGenerator:
        """The mpmath generator for the parameters of one (replicate, observation)."""

        def pick(values: Real) -> float:
            values = np.atleast_2d(values)
            return float(values[tuple(i if size > 1 else 0 for i, size in zip(place, values.shape))])

        generator = self.generator
        params = tuple(pick(p) for p in generator.given)
        if params not in self._precise:
            self._precise[params] = PreciseGenerator(generator.kernel, params, pick(generator.log_end))
        return self._precise[params]

    def _logs(self, formula: Any, exact: Any, points: Points, doubt: Doubt) -> np.ndarray:
        log, doubtful = self._vectorised(formula, points, doubt)
        self.counts["values"] += log.size
        for place in () if doubtful is None else map(tuple, np.argwhere(doubtful)):
            row = points.stored[:, place[-2], place[-1]]
            row = row[: place[0] + 2] if len(place) == 3 else row  # entry j of a transform needs j + 2
            value = self._exactly(exact, place[-2:], row, points.flipped)
            log[place] = mp.log(value) if value >= 0 else np.nan
        return log

    def _exactly(self, exact: Any, place: tuple[int, ...], row: np.ndarray, flipped: bool) -> Any:
        self.counts["mpmath"] += 1
        precise = self.precise_at(place)
        return settle(lambda: exact(precise, [odds_of(x, flipped) for x in row.tolist()]), 17)

    def _probabilities(self, formula: Any, exact: Any, points: Points) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.exp(self._logs(formula, exact, points, self._doubt_probability))

    def _plain_cdf(self, xp: Any, points: Points) -> np.ndarray | None:
        value = self.generator.psi(phi_at(self.generator, xp, points).total())
        return value.value if value.relative_error() <= self.tolerance and value.range[0] > 0 else None

    def cdf(self, points: Points) -> np.ndarray:
        plain = self.generator.is_strict and Linear in self.generator.arithmetics  # spares a log and an exp
        if plain and (value := attempt_in(Linear, partial(self._plain_cdf, points=points))) is not None:
            self.counts["values"] += value.size
            return value
        return self._probabilities(log_cdf, PreciseGenerator.cdf, points)

    def logpdf(self, points: Points) -> np.ndarray:
        generator = self.generator
        if points.index is None and generator.shape == (1, 1) and Linear in generator.arithmetics:
            log, error = attempt_in(Linear, lambda xp: log_density_by_products(generator, xp, points)) or (
                0,
                np.inf,
            )
            within = np.max(error) <= self.tolerance or not self._doubt_log(log, error).any()
            if within and np.shape(log) == points.shape[1:] and np.isfinite(log).all():
                self.counts["values"] += np.size(log)
                return np.asarray(log)
        return self._logs(log_density, PreciseGenerator.pdf, points, self._doubt_log)

    def loglik(self, points: Points, rough: bool = False) -> np.ndarray:
        """By replicate. If `rough`, a doubtful point gives -inf at once: for scanning wild parameters."""
        if points.index is not None:
            xp = self.generator.arithmetics[0]
            result = attempt_in(xp, lambda xp: log_likelihood(self.generator, xp, points))
            if result is not None and result[1] <= self.tolerance and not np.isnan(result[0]).any():
                return result[0] + np.zeros(points.shape[1])
        if not rough:
            return self.logpdf(points).sum(-1)
        log, doubtful = self._vectorised(log_density, points, lambda log, error: self._doubt_log(log, error * 1e-4))
        return (log if doubtful is None else np.where(doubtful, -np.inf, log)).sum(-1)

    def log_conditionals(self, points: Points) -> np.ndarray:
        """Logs of the Rosenblatt coordinates after the first."""
        return self._logs(log_rosenblatt, PreciseGenerator.conditional, points, self._doubt_probability)

    def last_conditional(self, points: Points) -> np.ndarray:
        def formula(generator: Generator, xp: Any, points: Points) -> tuple[Real, Real]:
            logs, errors = log_rosenblatt(generator, xp, points)
            return logs[-1], errors[-1]

        return self._probabilities(formula, PreciseGenerator.conditional, points)

    def rosenblatt(self, points: Points) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.concatenate([points.u[:1], np.exp(self.log_conditionals(points))])

    def t_ratios(self, points: Points) -> np.ndarray:
        return self._probabilities(log_t_ratios, PreciseGenerator.t_ratio, points)

    def kendall(self, points: Points, dim: int) -> np.ndarray:
        """K(C(u)), or K(w) for points of one coordinate."""
        formula, exact = partial(log_kendall, dim=dim), partial(PreciseGenerator.kendall, dim=dim)
        return self._probabilities(formula, exact, points)

    def log_c11(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """The sign and log magnitude of C_11."""
        with np.errstate(all="ignore"):
            sign, log, error = map(np.array, np.broadcast_arrays(*log_c11(self.generator, None, points)))
            doubtful = self._doubt_probability(log, error)
        self.counts["values"] += log.size
        for place in map(tuple, np.argwhere(doubtful)):
            value = self._exactly(PreciseGenerator.c11, place, points.stored[:, *place], points.flipped)
            sign[place], log[place] = mp.sign(value), mp.log(abs(value))
        return sign, log

    def log_psi_derivative(self, t: np.ndarray, order: int, rough: bool = False) -> np.ndarray:
        """At positive t of shape (replicates, observations). If `rough`, errors above 1e-7 give NaN."""

        def formula(generator: Generator, xp: Any, points: Points) -> tuple[Real, Real]:
            log, error = log_psi_derivative(generator, xp.number(t), order)
            return log + np.zeros(t.shape), error

        doubt = (lambda log, error: ~(error < 1e-7)) if rough else self._doubt_log
        log, doubtful = self._vectorised(formula, Points(t[None]), doubt)
        if rough and doubtful is not None:
            return np.where(doubtful, np.nan, log)
        for place in () if doubtful is None else map(tuple, np.argwhere(doubtful)):
            exact = partial(self.precise_at(place).derivative, mp.mpf(float(t[place])), order)
            log[place] = mp.log(abs(settle(exact, 17)))
        return log

"""The tails of an Archimedean copula, with t_j = phi(u_j) and D_k = (-1)^k psi^(k) >= 0.

Each quantity is a difference that cancels far out, and also an integral of a positive derivative.
The difference comes first, then the integral, then mpmath for the points that are still in doubt.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from ...copulas.calculus import legendre
from ...copulas.floors import TINY
from ...copulas.tails import ACCEPTED_ERROR, Tails
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.basics import ROUNDING, PrecisionError
from ...runtime.checked.settling import precise_root, settle
from ...runtime.cube import OnPoints
from ...runtime.generators.evaluator import Evaluator
from ...runtime.generators.formulas import log_psi_derivative
from ...runtime.generators.mended import mended_parts
from ...runtime.points import LogitValues, Points
from ...runtime.roots import is_noise, solve_increasing

MAX_DIFFERENCES = 16
"""A sum over all subsets of more coordinates than this takes too long."""


def gauss_rule_of_sum(widths: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights, as (node, point), for a sum of uniform variables on (0, width): Golub and Welsch."""
    scale, powers = np.sqrt((widths**2).sum(0) / 12), np.arange(2 * count + 1)
    factorials = np.cumprod(np.maximum(powers, 1.0))
    series = np.zeros((len(scale), count + 1))  # of the moment generating function, which is even about the mean
    series[:, 0] = 1
    for half in widths / scale / 2:
        own = half[:, None] ** powers[::2] / (factorials * (powers + 1))[::2]
        series = np.stack([(series[:, : k + 1] * own[:, k::-1]).sum(1) for k in range(count + 1)], axis=1)
    moments = np.zeros((len(scale), len(powers)))
    moments[:, ::2] = series * factorials[::2]
    steps = np.arange(count)
    norms = np.diagonal(np.linalg.cholesky(moments[:, steps[:, None] + steps]), axis1=1, axis2=2)
    jacobi = np.zeros((len(scale), count, count))
    jacobi[:, steps[1:], steps[:-1]] = norms[:, 1:] / norms[:, :-1]
    nodes, vectors = np.linalg.eigh(jacobi)
    return widths.sum(0) / 2 + scale * nodes.T, vectors[:, 0].T ** 2


def _log(value: Mp) -> float:
    with mp.workdps(30):
        return float(mp.log(value))


def _stacked(*numbers: LogScale) -> LogScale:
    parts = zip(*(np.broadcast_arrays(*number.as_log()) for number in numbers))
    return LogScale(*map(np.vstack, parts))


def _at(number: LogScale, index: object) -> LogScale:
    return number.rearranged(lambda a: a[index])


class ArchimedeanTails(Tails):
    def __init__(self, evaluator: Evaluator, cdf: OnPoints):
        self._cdf = cdf
        self.evaluator, self.generator = evaluator, evaluator.generator

    @cached_property
    def _mended(self) -> ArchimedeanTails | None:
        """The same on a generator that mends what cancels in its formula; None if this is that one."""
        parts = mended_parts(self.generator, np.ones((1, 1), dtype=bool), 1e-12)
        evaluators = (Evaluator(generator) for generator, _ in parts)
        return next((ArchimedeanTails(evaluator, evaluator.cdf) for evaluator in evaluators), None)

    def select(self, columns: Sequence[int]) -> Tails:
        return self

    def cdf(self, points: Points) -> np.ndarray:
        return self._cdf(points)

    def cdf_error(self, points: Points) -> np.ndarray:
        return 1e-10 * self.cdf(points)

    def _phi(self, x: np.ndarray) -> LogScale:
        return self.generator.phi(LogScale, LogitValues(from_log(np.atleast_2d(x))))

    def _derivative(self, t: LogScale, order: int) -> LogScale:
        log, error = log_psi_derivative(self.generator, t, order)
        return from_log(log + np.zeros(np.shape(t.magnitude)), np.maximum(error, 0.0))

    def _odds(self, t: LogScale) -> LogScale:
        """psi / (1 - psi)."""
        return from_log(-np.inf).where(t.magnitude >= self.generator.log_end, self.generator.psi_odds(t))

    def any_above(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            odds = self._odds(_at(from_log(-np.inf).where(x == np.inf, self._phi(x)).total(), None))
        logits, precise = odds.magnitude[0], self.generator.precise_at()

        def exact(row: list[float]) -> Mp:
            return 1 / (1 + precise.psi_odds(mp.fsum(precise.phi(mp.exp(value)) for value in row)))

        result = expit(-logits)
        for i in np.flatnonzero(~(odds.error[0] <= ACCEPTED_ERROR) | np.isnan(logits)):
            result[i] = settle(partial(exact, x[:, i].tolist()), 12)
        return result

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        def exact(level: float) -> Mp:
            return 1 - self.generator.precise_at().kendall([mp.exp(level)], dim)

        result = (
            1 - self.evaluator.kendall(Points(expit(-levels)[None, None].clip(TINY, 1 - 1e-9), flipped=True), dim)[0]
        )
        for i in np.flatnonzero(result < 0.02):
            result[i] = settle(partial(exact, float(levels[i])), 12)
        return result

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        count, x = int(above.sum()), np.concatenate([x[~above], -np.sort(-x[above], axis=0)])
        result, left = np.empty((2, x.shape[1])), np.arange(x.shape[1])
        for integrated in dict.fromkeys([0, count, *range(count)]):
            if count - integrated > MAX_DIFFERENCES or not len(left):
                continue
            blocks = np.array_split(left, min(len(left), 1 + (len(left) << count - integrated >> 16)))
            with np.errstate(all="ignore"):
                result[:, left] = np.hstack([self._orthant(x[:, rows], count, integrated) for rows in blocks])
            left = left[~(result[1, left] <= ACCEPTED_ERROR * result[0, left] + 1e-320)]
        for i in left:
            result[:, i] = self._last_resort(x[:, i], count)
        return result

    def _orthant(self, x: np.ndarray, count: int, integrated: int) -> np.ndarray:
        """With the last `count` coordinates above: an integral in those with the least t, differences in the rest."""
        t, below = self._phi(x), len(x) - count
        start = _at(t, slice(below)).total() if below else from_log(np.full(x.shape[1], -np.inf))
        corners, signs = _at(start, None), np.ones((1, 1))
        for j in range(below + integrated, len(x)):
            corners, signs = _stacked(corners, corners + _at(t, [j])), np.vstack([signs, -signs])
        if integrated:
            terms = self._box_integral(corners, _at(t, slice(below, below + integrated)))
        else:
            terms = from_log(0.0).where(corners.magnitude == -np.inf, self._derivative(corners, 0))
        total = (terms * signs).total()
        # 1 - psi has the same differences.
        if count and not integrated and np.any(unsure := total.error > ACCEPTED_ERROR):
            rests = from_log(-np.inf).where(corners.magnitude == -np.inf, 1 / (1 + self._odds(corners)))
            total = total.sharper((rests * -signs).total()).where(unsure, total)
        value, error = total.as_float()
        return np.array([np.maximum(value, 0.0), error + 1e-12 * np.abs(value)])

    def _box_integral(self, corners: LogScale, widths: LogScale) -> LogScale:
        """Of D_k(corner + s_1 + ... + s_k) over 0 < s_j < width_j. Two rules give the error."""
        order, top = len(widths.magnitude), widths.magnitude.max(0)
        shares, means = np.nan_to_num(np.exp(widths.magnitude - top), nan=1.0), []
        for count in (2, 3) if order == 1 else (6, 8):
            nodes, weights = gauss_rule_of_sum(shares, count)
            offsets = from_log(np.log(nodes) + top, widths.error.max(0))
            values = [self._derivative(corners + _at(offsets, [k]), order) * weights[k] for k in range(count)]
            means.append(sum(values[1:], values[0]))
        log, doubt = means[1].magnitude, 10 * np.abs(means[1].magnitude - means[0].magnitude)
        end = self.generator.log_end
        doubt = np.where((corners + _at(widths.total(), None)).magnitude < end - 1e-9, doubt, np.inf)
        # Rules that disagree bound nothing: the mass may lie between the corner and the first node.
        doubt = np.where(corners.magnitude > end + 1e-9, 0.0, np.where(doubt < 1e-3, doubt, np.inf))
        return from_log(log + widths.magnitude.sum(0), means[1].error + widths.error.sum(0) + doubt)

    def _last_resort(self, x: np.ndarray, count: int) -> np.ndarray:
        below = len(x) - count
        repeats = Counter(x[below:].tolist())
        if math.prod(times + 1 for times in repeats.values()) > 2**MAX_DIFFERENCES:
            return self.simulated_orthant(x, np.arange(len(x)) >= below)
        self.evaluator.counts["mpmath"] += 1
        value = float(settle(partial(self._precise_orthant, x[:below].tolist(), repeats), 12))
        return np.array([value, 1e-10 * value])

    def _precise_orthant(self, below: list[float], above: Counter[float]) -> Mp:
        precise = self.generator.precise_at()
        corners = [(1, mp.fsum(precise.phi(mp.exp(x)) for x in below))]
        for x, times in above.items():
            t, steps = precise.phi(mp.exp(x)), [(-1) ** k * math.comb(times, k) for k in range(times + 1)]
            corners = [(a * b, start + k * t) for (a, start), (k, b) in itertools.product(corners, enumerate(steps))]
        terms = [weight * precise.psi(corner) for weight, corner in corners]
        total, noise = mp.fsum(terms), mp.ldexp(mp.fsum(terms, absolute=True), -mp.prec // 2)
        if total > noise:
            return total
        if noise > mp.ldexp(1, -1100):  # two precisions could agree on a sum that has cancelled to nothing
            raise PrecisionError("the terms of the orthant's probability cancel at this precision")
        return mp.mpf(0)

    def _fall(self, start: LogScale, width: LogScale, order: int, at_start: LogScale) -> LogScale:
        """log(D(start) / D(start + width)); where that is small, as the integral of the hazard."""
        at_end = self._derivative(start + width, order)
        drop = np.maximum(at_start.magnitude - at_end.magnitude, 0.0)
        noise = at_start.error + at_end.error + ROUNDING * np.abs(at_start.magnitude)
        log, error = np.log(drop), np.where(drop == np.inf, at_end.error, noise / drop)
        if np.any(small := (error > 1e-11) & (drop < 0.1)):
            start, width, means = _at(_at(start, small), None), _at(_at(width, small), None), []
            for nodes, weights in (legendre(2), legendre(4)):
                t = start + width * nodes[:, None]
                means.append((self._derivative(t, order + 1) / self._derivative(t, order) * weights[:, None]).total())
            integral = means[1] * width
            doubt = integral.error[0] + 10 * np.abs(means[1].magnitude - means[0].magnitude)
            log[small] = np.where(doubt < error[small], integral.magnitude[0], log[small])
            error[small] = np.fmin(doubt, error[small])
        return from_log(log, error)

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        result = np.empty((len(x) - first, x.shape[1]))
        with np.errstate(all="ignore"):
            t = self._phi(x)
            sums = t.running_total()
            for j in range(first, len(x)):
                start = _at(sums, [j - 1])
                fall = self._fall(start, _at(t, [j]), j, self._derivative(start, j))
                log, size = fall.magnitude[0], np.exp(fall.magnitude[0])
                result[j - first] = np.where(log < -40, -log, -size - np.log(-np.expm1(-size)))
                sure = (fall.error[0] * np.clip(size, 1, 750) <= ACCEPTED_ERROR) & ~np.isnan(log)
                doubtful = np.flatnonzero(~sure & ~((size > 2000) & (fall.error[0] < 0.5)))
                if len(doubtful) > 3 and self._mended:
                    result[j - first, doubtful] = self._mended.conditionals(x[: j + 1, doubtful], j)[0]
                    continue
                for i in doubtful:
                    self.evaluator.counts["mpmath"] += 1
                    result[j - first, i] = _log(settle(partial(self._precise_odds, x[: j + 1, i].tolist()), 12))
        return result

    def _precise_odds(self, row: list[float]) -> Mp:
        law = self.generator.precise_at().conditional([mp.exp(x) for x in row])
        if 1 - law > mp.ldexp(1, -mp.prec // 2):
            return law / (1 - law)
        if mp.prec < 2200:
            raise PrecisionError("the conditional law is 1 at this precision")
        return mp.inf

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        x, doubtful = np.concatenate([known, z]), np.zeros(z.shape[1], dtype=bool)
        with np.errstate(all="ignore"):
            start = _at(self._phi(known).total(), None)
            for j in range(len(known), len(x)):
                width, error = self._next_width(start, j, x[[j]])
                odds = self._odds(width)
                x[j], start = odds.magnitude[0], start + width
                doubtful |= ~(error + odds.error <= ACCEPTED_ERROR)[0] | np.isnan(x[j])
        if doubtful.sum() > 3 and self._mended:
            x[len(known) :, doubtful], doubtful[:] = self._mended.extend(known[:, doubtful], z[:, doubtful]), False
        for i in np.flatnonzero(doubtful):
            self.evaluator.counts["mpmath"] += 1
            odds_found = settle(partial(self._precise_extension, known[:, i].tolist(), z[:, i].tolist()), 12)
            x[len(known) :, i] = [_log(value) for value in odds_found]
        return x[len(known) :]

    def _next_width(self, start: LogScale, order: int, z: np.ndarray) -> tuple[LogScale, np.ndarray]:
        """The t at which the conditional law has the logit z, and the relative error of its log there."""
        at_start, end = self._derivative(start, order), self.generator.log_end
        target = np.where(z > 40, -z, np.log(np.logaddexp(0.0, -z)))

        def log_hazard(t: LogScale) -> np.ndarray:
            return (self._derivative(t, order + 1) / self._derivative(t, order)).magnitude

        def gap(log_t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            _, fall, error = self._fall(start, from_log(log_t), order, at_start).as_log()
            return np.where(is_noise(fall - target, np.minimum(error, 1e-3)), 0.0, fall - target), np.exp(
                log_hazard(start + from_log(log_t)) + log_t - fall
            )

        guess = target - log_hazard(start)
        width = from_log(solve_increasing(gap, np.where(np.isfinite(guess), guess, start.magnitude)))
        on_end = (start + width).magnitude > end - 1e-11
        _, fall, error = self._fall(start, width, order, at_start).as_log()
        return width, np.where(on_end, 0.0, error + np.maximum(np.abs(fall - target) - 1e-9, 0))

    def _precise_extension(self, known: list[float], z: list[float]) -> list[Mp]:
        precise = self.generator.precise_at()
        start, found = mp.fsum(precise.phi(mp.exp(x)) for x in known), []
        for order, value in enumerate(z, len(known)):
            if value > 0.3 * mp.prec:
                raise PrecisionError("the conditional law is 1 at this precision")
            level = mp.log(precise.derivative(start, order)) - mp.log1p(mp.exp(-value))

            def gap(log: Mp, start: Mp = start, order: int = order, level: Mp = level) -> Mp:
                return level - mp.log(precise.derivative(start * (1 + mp.exp(log)), order))

            width = start * mp.exp(precise_root(gap))
            found.append(precise.psi_odds(width))
            start += width
        return found

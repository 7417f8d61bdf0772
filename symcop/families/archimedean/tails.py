"""The tails of an Archimedean copula: each quantity is tried in doubles, and in mpmath where that leaves a doubt.

orthants.py and conditionals.py have the formulas. This module decides which of them a point needs.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from ...copulas.calculus import DENORMAL_NOISE
from ...copulas.tails import ACCEPTED_ERROR, Tails, unit_values
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.checked.settling import settle
from ...runtime.cube import OnPoints
from ...runtime.generators.evaluator import Evaluator
from ...runtime.generators.mended import mended_parts
from ...runtime.points import Points
from ..precise_tails import CHECKED_ERROR, TAIL_DIGITS, float_log, settled_at
from .conditionals import law_in_doubles, next_term, precise_law_odds, precise_quantiles
from .on_logs import odds_of_psi, part_of, phi_at_logits, zero_where
from .orthants import orthant_in_doubles, precise_orthant

MAX_DIFFERENCES = 16
"""A sum over all subsets of more coordinates than this takes too long."""

TERMS_AT_ONCE = 2**16
"""Points are taken in blocks with about so many terms in all, which bounds the memory."""

FEW_POINTS = 3
"""So few doubtful points go straight to mpmath. More of them repay the tables of a mended generator."""

MENDED_ERROR = 1e-12
"""The tolerance of those tables. It is well below ACCEPTED_ERROR, since the formulas that use them lose digits."""

SMALL_KENDALL_TAIL = 0.02
"""A smaller 1 - K is redone in mpmath, since the error allowed in K would be a large share of it."""


class ArchimedeanTails(Tails):
    def __init__(self, evaluator: Evaluator, cdf: OnPoints):
        self.evaluator = evaluator
        self.generator = evaluator.generator
        self._cdf = cdf

    @cached_property
    def _mended(self) -> ArchimedeanTails | None:
        """The same tails on a generator that redoes in mpmath the values that cancel. None if this is that one."""
        everywhere = np.ones((1, 1), dtype=bool)
        part = next(mended_parts(self.generator, everywhere, MENDED_ERROR), None)
        if part is None:
            return None
        generator, _ = part
        evaluator = Evaluator(generator)
        return ArchimedeanTails(evaluator, evaluator.cdf)

    def select(self, columns: Sequence[int]) -> Tails:
        return self

    def cdf(self, points: Points) -> np.ndarray:
        return self._cdf(points)

    def cdf_error(self, points: Points) -> np.ndarray:
        return CHECKED_ERROR * self.cdf(points)

    def any_above(self, x: np.ndarray) -> np.ndarray:
        """1 - psi(t_1 + ... + t_d), from the odds of psi."""
        with np.errstate(all="ignore"):
            t = zero_where(x == np.inf, phi_at_logits(self.generator, x))
            odds = odds_of_psi(self.generator, part_of(t.total(), None))
        logits, errors = odds.magnitude[0], odds.error[0]
        precise = self.generator.precise_at()

        def exact(point: list[Mp]) -> Mp:
            total = mp.fsum(map(precise.phi, point))
            return 1 / (1 + precise.psi_odds(total))

        chances = expit(-logits)
        for i in np.flatnonzero(~(errors <= ACCEPTED_ERROR) | np.isnan(logits)):
            chances[i] = settled_at(exact, x[:, i])
        return chances

    def kendall_sf(self, levels: np.ndarray, dim: int) -> np.ndarray:
        """1 - K(w) at logits of w."""

        def exact(odds: list[Mp]) -> Mp:
            return 1 - self.generator.precise_at().kendall(odds, dim)

        points = Points(unit_values(levels)[None, None])
        chances = 1 - self.evaluator.kendall(points, dim)[0]
        for i in np.flatnonzero(chances < SMALL_KENDALL_TAIL):
            chances[i] = settled_at(exact, levels[[i]])
        return chances

    def finite_orthant(self, x: np.ndarray, above: np.ndarray) -> np.ndarray:
        """Differences alone come first, then an integral alone, then each mix of the two, and last mpmath."""
        count = int(above.sum())
        highest_first = -np.sort(-x[above], axis=0)
        x = np.concatenate([x[~above], highest_first])
        result = np.empty((2, x.shape[1]))
        doubtful = np.arange(x.shape[1])
        attempts = [0, count, *range(1, count)] if count else [0]
        for integrated in attempts:
            if count - integrated > MAX_DIFFERENCES or not len(doubtful):
                continue
            result[:, doubtful] = self._orthants_in_blocks(x, doubtful, count, integrated)
            values, errors = result[:, doubtful]
            doubtful = doubtful[~(errors <= ACCEPTED_ERROR * values + DENORMAL_NOISE)]
        for i in doubtful:
            result[:, i] = self._orthant_of_hard_point(x[:, i], count)
        return result

    def _orthants_in_blocks(self, x: np.ndarray, chosen: np.ndarray, above: int, integrated: int) -> np.ndarray:
        terms = len(chosen) * 2 ** (above - integrated)
        blocks = np.array_split(chosen, min(len(chosen), 1 + terms // TERMS_AT_ONCE))
        with np.errstate(all="ignore"):
            return np.hstack([orthant_in_doubles(self.generator, x[:, block], above, integrated) for block in blocks])

    def _orthant_of_hard_point(self, x: np.ndarray, above: int) -> np.ndarray:
        """The chance and its error at one point, from mpmath, or by simulation if that would take too many terms."""
        below = len(x) - above
        repeats = Counter(x[below:].tolist())
        terms = math.prod(times + 1 for times in repeats.values())
        if terms > 2**MAX_DIFFERENCES:
            return self.simulated_orthant(x, np.arange(len(x)) >= below)
        self.evaluator.counts["mpmath"] += 1
        exact = partial(precise_orthant, self.generator.precise_at(), x[:below].tolist(), repeats)
        value = float(settle(exact, TAIL_DIGITS))
        return np.array([value, CHECKED_ERROR * value])

    def conditionals(self, x: np.ndarray, first: int) -> np.ndarray:
        laws = np.empty((len(x) - first, x.shape[1]))
        with np.errstate(all="ignore"):
            t = phi_at_logits(self.generator, x)
            sums = t.running_total()
            for j in range(first, len(x)):
                law, is_doubtful = law_in_doubles(self.generator, part_of(sums, [j - 1]), part_of(t, [j]), j)
                if is_doubtful.any():
                    law[is_doubtful] = self._laws_of_hard_points(x[: j + 1, is_doubtful])
                laws[j - first] = law
        return laws

    def _laws_of_hard_points(self, x: np.ndarray) -> np.ndarray:
        """The logit of the law of the last coordinate, given the others."""
        if x.shape[1] > FEW_POINTS and self._mended:
            return self._mended.conditionals(x, len(x) - 1)[0]
        self.evaluator.counts["mpmath"] += x.shape[1]
        exact = partial(precise_law_odds, self.generator.precise_at())
        return np.array([float_log(settled_at(exact, point)) for point in x.T])

    def extend(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        """One coordinate after another in doubles. A point with a doubt in any of them is redone whole."""
        x = np.empty(z.shape)
        is_doubtful = np.zeros(z.shape[1], dtype=bool)
        with np.errstate(all="ignore"):
            start = part_of(phi_at_logits(self.generator, known).total(), None)
            for j in range(len(z)):
                t, error = next_term(self.generator, start, len(known) + j, z[[j]])
                odds = odds_of_psi(self.generator, t)
                x[j] = odds.magnitude[0]
                is_accurate = (error + odds.error <= ACCEPTED_ERROR)[0]
                is_doubtful |= ~is_accurate | np.isnan(x[j])
                start = start + t
        if is_doubtful.any():
            x[:, is_doubtful] = self._extend_hard_points(known[:, is_doubtful], z[:, is_doubtful])
        return x

    def _extend_hard_points(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        count = z.shape[1]
        if count > FEW_POINTS and self._mended:
            return self._mended.extend(known, z)
        self.evaluator.counts["mpmath"] += count
        x = np.empty(z.shape)
        for i in range(count):
            exact = partial(precise_quantiles, self.generator.precise_at(), z[:, i].tolist())
            x[:, i] = [float_log(odds) for odds in settled_at(exact, known[:, i])]
        return x

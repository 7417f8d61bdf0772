"""A measure of a weighted sum, simulated until its error is small enough."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..copulas.pushing import DEPTH, PLAIN_DEPTH
from ..support.checks import NotApplicable
from ..support.seeds import Seed, spawning_generator
from .measures import AtLevel, Layer, Measure, Outcomes
from .results import Estimate as Estimate
from .sums import SCRAMBLINGS, Draws, WeightedSum

ERRORS = 5.0
"""Standard errors in the error that is stated. Weighted draws are skewed, and four miss the truth 3 times in 1,000."""

WANTED_ERROR = 0.008
"""Relative to the value. It is promised to be under 1%."""

FIRST_COUNT = 2**10
MOST_COUNT = 2**17
"""Plain draws in each scrambling, at first, and at most for all the columns of the sum together."""

ROUGH_DRAWS = 2**12

LEAST_BEYOND = 10 * SCRAMBLINGS
"""With fewer draws beyond the quantile, the scramblings can agree on a wrong one."""

INFINITE_MEAN = 0.999
"""A tail's shape, with room for the rounding in measuring it."""

DEEPEST_PLAIN_LEVEL = 1 - 1e-6
"""Up to this level, a quantile does not feel how the copula goes on beyond the plain depth."""

THIN = "Few draws reached this level, so the error may be larger than it says; raise size."


@dataclass(frozen=True)
class Simulated:
    """The first of `value` is the measure itself, and any others are its parts. `chance` is that of its threshold."""

    value: np.ndarray
    error: np.ndarray
    chance: float
    is_thin: bool

    @property
    def notes(self) -> tuple[str, ...]:
        return (THIN,) if self.is_thin else ()

    @property
    def is_good(self) -> bool:
        return not self.is_thin and not self.error[0] > WANTED_ERROR * abs(self.value[0])


def _measured(measure: Measure, draws: Draws) -> Simulated:
    count = len(draws.sums)
    whole = Outcomes(draws.sums.ravel(), draws.shares.ravel() / count, draws.terms.reshape(-1, draws.sums.size))
    threshold = measure.threshold(whole)
    shares = whole.shares[whole.sums >= threshold]
    effective = shares.sum() ** 2 / max((shares**2).sum(), 1e-300)
    chance = float(whole.shares @ (whole.sums > threshold))
    with np.errstate(over="ignore", invalid="ignore"):  # a column with no mean may have overflowed
        each = [measure.of(Outcomes(draws.sums[k], draws.shares[k], draws.terms[:, k])) for k in range(count)]
        error = ERRORS * np.std(each, axis=0, ddof=1) / count**0.5
        value = measure.beyond(whole, threshold)
    return Simulated(np.atleast_1d(value), np.atleast_1d(error), chance, bool(effective < LEAST_BEYOND))


def columns_with_no_mean(total: WeightedSum, measure: Measure) -> np.ndarray:
    """Those that make this measure infinite."""
    has_none = (total.tail_shapes() >= INFINITE_MEAN) & measure.needs_mean
    others = [j for j in total.conditions.columns if not (has_none[j] and has_none.sum() == 1)]
    if has_none.any() and total.conditions and others:
        raise NotApplicable(
            "a column's tail has an infinite mean, so this mean may not exist under the conditions in given; "
            "ask for the value at risk, or for a layer with a limit"
        )
    return has_none


class Simulator:
    """With `rough`, an answer that asks for no size is good to about 1%, and all answers share their draws."""

    def __init__(self, rough: bool):
        self._rough = rough
        self._fixed: dict[tuple[bytes, bytes], Draws] = {}

    def _fixed_draws(self, total: WeightedSum) -> Draws | None:
        key = total.weights.tobytes(), total.conditions.values.tobytes()
        if key not in self._fixed:
            draws = Draws(total, 0.5, np.random.default_rng(0), PLAIN_DEPTH, keeps_terms=True)
            if not draws.suits_fixed_points:
                return None
            draws.add_fixed()
            self._fixed = {key: draws}
        return self._fixed[key]

    def _level_of(self, total: WeightedSum, measure: Measure) -> float:
        """Where to crowd the draws. For a layer, a small first run finds how rarely it is reached."""
        if isinstance(measure, AtLevel):
            return measure.level
        assert isinstance(measure, Layer)
        pilot = self._fixed_draws(total)
        if pilot is None:
            pilot = Draws(total, 0.999, np.random.default_rng(0), PLAIN_DEPTH, keeps_terms=False)
            pilot.add(2**7)
        chance = float((pilot.shares * (pilot.sums > measure.attachment)).sum(1).mean())
        return 1 - float(np.clip(chance or 1e-6, 1e-12, 0.5))

    def simulate(self, total: WeightedSum, measure: Measure, rng: Seed, size: int | None) -> Simulated:
        """With no `size`, the draws are doubled until the error is under 1%."""
        if self._rough and size is None:
            if fixed := self._fixed_draws(total):
                return _measured(measure, fixed)
            size = ROUGH_DRAWS
        level = self._level_of(total, measure)
        is_shallow = (size is not None and size <= ROUGH_DRAWS) or (
            not measure.needs_mean and level < DEEPEST_PLAIN_LEVEL
        )
        draws = Draws(total, level, spawning_generator(rng), PLAIN_DEPTH if is_shallow else DEPTH, measure.needs_terms)
        draws.add(FIRST_COUNT if size is None else 1 << max(size // (2 * SCRAMBLINGS) - 1, 15).bit_length())
        found = _measured(measure, draws)
        while size is None and not found.is_good and draws.count * len(total.columns) < MOST_COUNT:
            draws.add(draws.count)
            found = _measured(measure, draws)
        return found

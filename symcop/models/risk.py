"""A measure of a weighted sum, simulated until its error is small enough."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..copulas.distribution import model_of
from ..copulas.family import Copula
from ..copulas.floors import TINY
from ..copulas.pair_draws import PairTable, even_pairs, fixed_pairs
from ..copulas.parts import draws_in_one_order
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

MOST_COUNT_WITH_A_VINE = 2**13
"""For an average. A vine's draws cannot be pushed into the tail, so an error of 1% could take many minutes."""

ROUGH_DRAWS = 2**12

ROUGH_ERROR = 0.02
"""Fixed points give no error of their own, so this share of the value stands for it."""

LEAST_BEYOND = 10 * SCRAMBLINGS
"""With fewer draws beyond the quantile, the scramblings can agree on a wrong one."""

INFINITE_MEAN = 0.999
"""A tail's shape, with room for the rounding in measuring it."""

DEEPEST_PLAIN_LEVEL = 1 - 1e-6
"""Up to this level, a quantile does not feel how the copula goes on beyond the plain depth."""

STRIPS = 160
ROUGH_STRIPS = 64
MOST_BLUR = 0.002
FIXED_PAIRS = 2**11
DEEPEST_TABLE_LEVEL = 1 - 5e-5
"""Beyond this level, draws that are pushed one column at a time seldom reach a sum of light tails."""

THIN = "Few draws reached this level, so the error may be larger than it says. In Python, raise size."
UNREACHED = "No draw went beyond this level. Under this model that is impossible, or too rare to simulate."


@dataclass(frozen=True)
class Simulated:
    """The first of `value` is the measure itself, and any others are its parts. `chance` is that of its threshold."""

    value: np.ndarray
    error: np.ndarray
    chance: float
    is_thin: bool

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.is_thin:
            return ()
        return (THIN,) if self.chance > 0 else (UNREACHED,)

    @property
    def is_good(self) -> bool:
        return not self.is_thin and not self.error[0] > WANTED_ERROR * abs(self.value[0])


def _measured(measure: Measure, draws: Draws) -> Simulated:
    count = len(draws.sums)
    whole = Outcomes(draws.sums.ravel(), draws.shares.ravel() / count, draws.terms.reshape(-1, draws.sums.size))
    threshold = measure.threshold(whole)
    shares = whole.shares[whole.sums >= threshold]
    effective = shares.sum() ** 2 / max((shares**2).sum(), TINY)
    chance = float(whole.shares @ (whole.sums > threshold))
    with np.errstate(over="ignore", invalid="ignore"):  # a column with no mean may have overflowed
        value = measure.beyond(whole, threshold)
        error = ROUGH_ERROR * np.abs(value)
        if count > 1:
            each = [measure.of(Outcomes(draws.sums[k], draws.shares[k], draws.terms[:, k])) for k in range(count)]
            error = ERRORS * np.std(each, axis=0, ddof=1) / count**0.5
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
    """For one model. With `rough`, an answer that asks for no size is good to about 1%, and shares its draws.

    A `tabulated` copula of two columns is drawn from a table of its cdf.
    """

    def __init__(self, rough: bool, tabulated: Copula | None):
        self._rough = rough
        self._tabulated = tabulated
        self._table: PairTable | None = None
        self._fixed: dict[tuple[bytes, bytes], Draws] = {}

    def _table_for(self, total: WeightedSum) -> PairTable | None:
        if not self._tabulated or total.model.dim != 2 or total.model.cdf_is_costly or total.conditions:
            return None
        if self._table is None:
            self._table = PairTable(model_of(self._tabulated, relaxed=True), ROUGH_STRIPS if self._rough else STRIPS)
        return self._table if self._table.blur(total.weights) < (ROUGH_ERROR if self._rough else MOST_BLUR) else None

    def _fixed_draws(self, total: WeightedSum) -> Draws | None:
        key = total.weights.tobytes(), total.conditions.values.tobytes()
        if key not in self._fixed:
            draws = Draws(total, 0.5, np.random.default_rng(0), PLAIN_DEPTH, keeps_terms=True)
            if table := self._table_for(total):
                draws.add_from(table, fixed_pairs(FIXED_PAIRS))
            elif draws.suits_fixed_points:
                draws.add_fixed()
            else:
                return None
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

    def _adder(self, draws: Draws, level: float, rng: np.random.Generator) -> Callable[[int], None]:
        table = self._table_for(draws.total) if level <= DEEPEST_TABLE_LEVEL else None
        if table is None:
            return draws.add
        return lambda count: draws.add_from(table, even_pairs(count, SCRAMBLINGS, rng))

    def simulate(self, total: WeightedSum, measure: Measure, rng: Seed, size: int | None) -> Simulated:
        """With no `size`, the draws are doubled until the error is under 1%."""
        level = self._level_of(total, measure)
        if self._rough and size is None:
            if level <= DEEPEST_TABLE_LEVEL and (fixed := self._fixed_draws(total)):
                return _measured(measure, fixed)
            size = ROUGH_DRAWS
        is_rough = size is not None and size <= ROUGH_DRAWS
        is_bounded = not measure.needs_mean and level < DEEPEST_PLAIN_LEVEL
        stream = spawning_generator(rng)
        draws = Draws(total, level, stream, PLAIN_DEPTH if is_rough or is_bounded else DEPTH, measure.needs_terms)
        add = self._adder(draws, level, stream)
        add(FIRST_COUNT if size is None else 1 << max(size // (2 * SCRAMBLINGS) - 1, 15).bit_length())
        found = _measured(measure, draws)
        has_vine = self._tabulated and any(draws_in_one_order(part) for _, part in total.parts)
        most = MOST_COUNT_WITH_A_VINE if has_vine else MOST_COUNT
        while size is None and not found.is_good and draws.count * len(total.columns) < most:
            add(draws.count)
            found = _measured(measure, draws)
        return found

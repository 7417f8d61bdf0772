"""A measure of a weighted sum, simulated until its error is small enough.

The draws come from the copula itself, or for two columns from a table of its cdf where that is quicker. Their number
is doubled until the error is under 1%. A drawn model instead takes a few fixed points, and keeps them for its next
question, since an interval asks hundreds of such models.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...copulas.abilities import has
from ...copulas.distribution import model_of
from ...copulas.family import Copula
from ...copulas.floors import TINY
from ...copulas.model import Model
from ...copulas.pair_draws import PairTable, even_pairs, fixed_pairs
from ...copulas.parts import IsAverage, Parts, draws_in_one_order, parts_of
from ...copulas.pushing import DEPTH, PLAIN_DEPTH
from ...copulas.sobol import STANDARD_ERRORS, standard_error
from ...support.seeds import Seed, spawning_generator
from .draws import SUM_SCRAMBLES, Draws, next_power_of_two, suits_fixed_points
from .measures import AtLevel, Layer, Measure
from .weighted_sum import WeightedSum

WANTED_ERROR = 0.008
"""Relative to the value. The error is promised to be under 1%."""

LEAST_COUNT = 2**4
FIRST_COUNT = 2**10
"""Plain draws in each scramble: the fewest for any `size`, which leave one for each pushed column; and without a
`size`, those of the first try."""

MOST_WORK = 2**17
MOST_WORK_WITH_A_VINE = 2**13
"""The doubling ends when the plain draws of a scramble, times the columns of the sum, reach this.

The second is for an average. A vine's draws cannot be pushed into the tail, so an error of 1% could take many minutes.
"""

LEAST_BEYOND = 10 * SUM_SCRAMBLES
"""With fewer effective draws beyond the threshold, the scrambles can agree on a wrong answer."""

ROUGH_SIZE = 2**12
"""The `size` of a rough answer that fixed points do not suit. Up to this size, the copula's plain depth is enough."""

ROUGH_ERROR = 0.02
"""A single scramble gives no error of its own, so this share of the value stands for it."""

FIXED_SEED = 0
"""For the draws that the user's seed must not change, or must not be used up by."""

DEEPEST_PLAIN_LEVEL = 1 - 1e-6
"""Up to this level, a quantile does not feel how the copula goes on beyond the plain depth."""

STRIPS = 160
ROUGH_STRIPS = 64
"""The size of a table of the cdf. Its cost grows as the square of this, and the error that it leaves falls so."""

MOST_BLUR = 0.002
"""The relative error that a table may add, which is what `WANTED_ERROR` leaves of 1%."""

FIXED_PAIRS = 2**11
"""The fixed points of a rough answer from a table, where they cost little."""

DEEPEST_PUSHED_LEVEL = 1 - 5e-5
"""Beyond this level, draws that are only pushed one column at a time seldom reach a sum of light tails.

Tables and fixed points have no other draws, so they are not used there.
"""

PILOT_LEVEL = 0.999
PILOT_COUNT = 2**7
"""A small first run finds how rarely a layer is reached. It need only get the order of magnitude."""

UNREACHED_CHANCE = 1e-6
LEAST_LAYER_CHANCE = 1e-12
"""A layer that the first run never reached is taken to have the first chance. Its level must stay clear of 1."""

FEW_DRAWS = (
    "Few of the simulated rows reached this far, so the error of simulation may be larger than stated. "
    "In Python, a larger size= gives more."
)
NO_DRAWS = "No simulated row went beyond this value. Under this model that is impossible, or too rare to simulate."


@dataclass(frozen=True)
class Simulated:
    """A measure as simulated, with its error."""

    value: np.ndarray
    error: np.ndarray
    """The first entry of each is about the measure itself, and any others are about its parts."""
    chance: float
    """The chance that the sum exceeds the measure's threshold."""
    has_few_beyond: bool

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.has_few_beyond:
            return ()
        return (FEW_DRAWS,) if self.chance > 0 else (NO_DRAWS,)

    @property
    def needs_more_draws(self) -> bool:
        return bool(self.has_few_beyond or self.error[0] > WANTED_ERROR * abs(self.value[0]))


def _measured(measure: Measure, draws: Draws) -> Simulated:
    """The measure of all the draws together. Its error comes from its spread between the scrambles."""
    pooled = draws.pooled()
    threshold = measure.threshold(pooled)
    scrambles = draws.by_scramble()
    with np.errstate(over="ignore", invalid="ignore"):  # a column with no mean may have overflowed
        value = measure.beyond(pooled, threshold)
        if len(scrambles) > 1:
            estimates = np.array([measure.of(scramble) for scramble in scrambles])
            error = STANDARD_ERRORS * standard_error(estimates)
        else:
            error = ROUGH_ERROR * np.abs(value)

    shares_beyond = pooled.shares[pooled.sums >= threshold]
    effective_draws = shares_beyond.sum() ** 2 / max((shares_beyond**2).sum(), TINY)
    return Simulated(
        value=np.atleast_1d(value),
        error=np.atleast_1d(error),
        chance=float(pooled.shares @ (pooled.sums > threshold)),
        has_few_beyond=bool(effective_draws < LEAST_BEYOND),
    )


def _count_for(size: int) -> int:
    """The plain draws in each scramble that give about `size` draws in all. As many again are pushed."""
    return next_power_of_two(max(size // (2 * SUM_SCRAMBLES), LEAST_COUNT))


def _depth_for(measure: Measure, level: float, size: int | None) -> float:
    """How far the copula is followed. Beyond the plain depth each draw costs far more."""
    is_rough = size is not None and size <= ROUGH_SIZE
    ignores_far_tail = not measure.needs_mean and level < DEEPEST_PLAIN_LEVEL
    return PLAIN_DEPTH if is_rough or ignores_far_tail else DEPTH


class Simulator:
    """Simulates the sums of one model, and keeps what can serve a later question.

    `is_rough` is for a drawn model, which takes a few thousand draws whatever error they leave.
    """

    def __init__(self, copula: Copula, is_rough: bool):
        self.copula = copula
        self._is_rough = is_rough
        # The shortcuts are to draw from each part of a mixture separately, and from a table of the cdf. Other models
        # take neither, so that a seed keeps giving the same answer for them.
        self._takes_shortcuts = is_rough or has(copula.family, IsAverage)
        self._table: PairTable | None = None
        self._last_fixed: dict[tuple[bytes, bytes], Draws] = {}

    def parts_to_draw(self, model: Model) -> Parts:
        return parts_of(model) if self._takes_shortcuts else [(1.0, model)]

    def _table_for(self, total: WeightedSum) -> PairTable | None:
        """The table of the copula's cdf, if this sum can be drawn from it."""
        can_be_tabulated = total.model.dim == 2 and not total.model.cdf_is_costly and not total.conditions
        if not (self._takes_shortcuts and can_be_tabulated):
            return None
        if self._table is None:
            strips = ROUGH_STRIPS if self._is_rough else STRIPS
            self._table = PairTable(model_of(self.copula, relaxed=True), strips)
        most_blur = ROUGH_ERROR if self._is_rough else MOST_BLUR
        return self._table if self._table.blur(total.weights) < most_blur else None

    def _fixed_draws(self, total: WeightedSum) -> Draws | None:
        """Draws from fixed points, which serve every level. None if they do not suit this sum."""
        key = total.weights.tobytes(), total.conditions.values.tobytes()
        if key in self._last_fixed:
            return self._last_fixed[key]
        draws = Draws(total, level=0.5, rng=np.random.default_rng(FIXED_SEED), depth=PLAIN_DEPTH, keeps_terms=True)
        if table := self._table_for(total):
            draws.add_from_table(table, fixed_pairs(FIXED_PAIRS))
        elif suits_fixed_points(total):
            draws.add_fixed()
        else:
            return None
        self._last_fixed = {key: draws}
        return draws

    def _level_of_layer(self, total: WeightedSum, layer: Layer) -> float:
        """About the level of the quantile at which the layer starts, and at least 1/2."""
        pilot = self._fixed_draws(total)
        if pilot is None:
            rng = np.random.default_rng(FIXED_SEED)
            pilot = Draws(total, level=PILOT_LEVEL, rng=rng, depth=PLAIN_DEPTH, keeps_terms=False)
            pilot.add(PILOT_COUNT)
        is_reached = pilot.sums > layer.attachment
        chance_by_scramble = np.where(is_reached, pilot.shares, 0.0).sum(1)
        chance = float(chance_by_scramble.mean()) or UNREACHED_CHANCE
        return 1 - float(np.clip(chance, LEAST_LAYER_CHANCE, 0.5))

    def _most_work(self, total: WeightedSum) -> int:
        has_vine = self._takes_shortcuts and any(draws_in_one_order(part) for _, part in total.parts)
        return MOST_WORK_WITH_A_VINE if has_vine else MOST_WORK

    def _on_new_draws(
        self, total: WeightedSum, measure: Measure, level: float, seed: Seed, size: int | None
    ) -> Simulated:
        """With about `size` draws. With no `size`, they are doubled until the error is small enough."""
        rng = spawning_generator(seed)
        draws = Draws(total, level, rng, depth=_depth_for(measure, level, size), keeps_terms=measure.needs_terms)
        table = self._table_for(total) if level <= DEEPEST_PUSHED_LEVEL else None

        def measured_with_more(count: int) -> Simulated:
            if table is None:
                draws.add(count)
            else:
                draws.add_from_table(table, even_pairs(count, SUM_SCRAMBLES, rng))
            return _measured(measure, draws)

        if size is not None:
            return measured_with_more(_count_for(size))
        most_count = self._most_work(total) / len(total.columns)
        found = measured_with_more(FIRST_COUNT)
        while found.needs_more_draws and draws.count < most_count:
            found = measured_with_more(draws.count)
        return found

    def simulate(self, total: WeightedSum, measure: AtLevel | Layer, rng: Seed, size: int | None) -> Simulated:
        """`size` is about the number of draws. With None, there are as many as the answer needs."""
        level = self._level_of_layer(total, measure) if isinstance(measure, Layer) else measure.level
        if self._is_rough and size is None:
            fixed = self._fixed_draws(total) if level <= DEEPEST_PUSHED_LEVEL else None
            if fixed:
                return _measured(measure, fixed)
            size = ROUGH_SIZE
        return self._on_new_draws(total, measure, level, rng, size)

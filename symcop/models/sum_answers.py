"""A model's answers about a weighted sum of its columns, each with its notes and with the record's own."""

from __future__ import annotations

import numbers
from dataclasses import dataclass

import numpy as np

from ..support.checks import probability, whole_number
from ..support.seeds import Seed
from .measures import AtLevel, Layer, Measure, Outcomes, Shortfall, ShortfallByColumn, ValueAtRisk
from .record import Record
from .results import Contributions, Estimate, Tally
from .risk import Simulated, Simulator, columns_with_no_mean
from .sums import WeightedSum

MOST_DRAWS = 2**26

NO_MEAN = "does not exist: a margin's tail has an infinite mean."


@dataclass(frozen=True)
class SumQuestions:
    """The lower tail of a sum is the upper tail of its negative: `total` is then that, and `sign` is -1."""

    total: WeightedSum
    sign: float
    simulator: Simulator
    record: Record | None
    rng: Seed
    size: int | None

    def _simulated(self, measure: Measure) -> Simulated:
        size = None if self.size is None else whole_number(self.size, "size", 1, MOST_DRAWS)
        return self.simulator.simulate(self.total, measure, self.rng, size)

    def _observed(self, measure: Measure) -> np.ndarray | None:
        """None where the record is too short to have a row beyond the level."""
        if self.record is None or (isinstance(measure, AtLevel) and self.record.rows * (1 - measure.level) < 0.999):
            return None
        terms = (self.record.values * self.total.weights).T[self.total.columns]
        return measure.of(Outcomes(terms.sum(0), self.record.weights / self.record.rows, terms))

    def _tally(self, threshold: float, chance: float | None) -> Tally | None:
        if self.record is None:
            return None
        return self.record.tally(self.record.values @ self.total.weights > threshold, chance, self.total.weights != 0)

    def _estimate(self, measure: Measure, name: str, sign: float) -> tuple[Estimate, float]:
        """With the chance of passing the measure's threshold."""
        observed = self._observed(measure)
        own = None if observed is None else sign * float(observed) + 0.0
        if columns_with_no_mean(self.total, measure).any():
            return Estimate(sign * np.inf, 0.0, (f"The {name} {NO_MEAN}",), observed=own), 1.0
        found = self._simulated(measure)
        value = float(found.value[0])
        if isinstance(measure, Layer):
            tally = self._tally(measure.attachment, found.chance)
        else:
            tally = self._tally(value, found.chance if isinstance(measure, ValueAtRisk) else None)
        return Estimate(sign * value + 0.0, float(found.error[0]), found.notes, tally, own), found.chance

    def value_at_risk(self, level: float) -> Estimate:
        return self._estimate(ValueAtRisk(probability(level, "the level")), "value at risk", self.sign)[0]

    def expected_shortfall(self, level: float) -> Estimate:
        return self._estimate(Shortfall(probability(level, "the level")), "expected shortfall", self.sign)[0]

    def layer(self, attachment: float, limit: float) -> tuple[Estimate, float]:
        """With the chance of reaching it."""
        if not isinstance(attachment, numbers.Real) or not np.isfinite(attachment):
            raise ValueError(f"the attachment must be a finite number, not {attachment!r}")
        if not isinstance(limit, numbers.Real) or not float(limit) > 0:
            raise ValueError(f"the limit is the layer's width, so it must be a positive number or inf, not {limit!r}")
        return self._estimate(Layer(self.sign * float(attachment), float(limit)), "mean of a layer with no limit", 1.0)

    def _by_column(self, found: np.ndarray) -> np.ndarray:
        """From the shortfall and the terms that are in the sum, to one number for each of the model's columns."""
        spread = np.zeros(len(self.total.weights))
        spread[self.total.columns] = found[1:]
        return spread

    def contributions(self, level: float, columns: tuple[str, ...]) -> Contributions:
        measure = ShortfallByColumn(probability(level, "the level"))
        has_no_mean = columns_with_no_mean(self.total, measure)
        found = self._simulated(measure)
        notes = (f"The expected shortfall {NO_MEAN}", *found.notes) if has_no_mean.any() else found.notes
        observed = self._observed(measure)
        return Contributions(
            self.sign * np.where(has_no_mean, np.inf, self._by_column(found.value)) + 0.0,
            np.where(has_no_mean, 0.0, self._by_column(found.error)),
            notes,
            None if has_no_mean.any() else self._tally(found.value[0], None),
            None if observed is None else self.sign * self._by_column(observed) + 0.0,
            columns,
        )

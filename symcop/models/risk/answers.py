"""A model's answers about a weighted sum of its columns, each with its notes and with the record's own value.

The lower tail of a sum is the upper tail of its negative. So everything is simulated in the upper tail, and the sign
is put back in the answer.
"""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...copulas.distribution import check_inverting, model_to_simulate
from ...support.checks import NotApplicable, probability, whole_number
from ...support.seeds import Seed
from ..conditions import Conditions
from ..events import is_lower
from ..evidence import Evidence
from ..margins import Margin
from ..results import Contributions, Estimate, Tally
from .measures import AtLevel, Layer, Measure, Outcomes, Shortfall, ShortfallByColumn, ValueAtRisk
from .simulation import Simulated, Simulator
from .weighted_sum import WeightedSum

LARGEST_SIZE = 2**26
"""All the draws are held in memory, and so many already take gigabytes."""

SHAPE_WITHOUT_MEAN = 0.999
"""A tail has no mean from a shape of 1 on. This leaves room for the rounding in measuring a shape."""

ONE_ROW = 0.999
"""One row, with room for the rounding of 1 - level."""

Result = TypeVar("Result", bound=Estimate)


def _no_mean_note(name: str) -> str:
    return f"The {name} does not exist: the tail of a column is so heavy that its mean is infinite."


class SumQuestions:
    """Questions about one sum, in one `tail`, under one set of `conditions`. `rng` and `size` are the user's."""

    def __init__(
        self,
        simulator: Simulator,
        margins: Sequence[Margin],
        evidence: Evidence,
        *,
        weights: np.ndarray,
        conditions: Conditions,
        tail: str,
        rng: Seed,
        size: int | None,
    ):
        check_inverting(simulator.copula)
        self._sign = -1.0 if is_lower(tail) else 1.0
        self._side = "below" if is_lower(tail) else "above"
        model = model_to_simulate(simulator.copula)
        self._total = WeightedSum(model, simulator.parts_to_draw(model), margins, self._signed(weights), conditions)
        if conditions.is_exact[self._total.columns].all():
            raise ValueError(
                "given fixes every column of the sum, which leaves nothing to chance; "
                "add another column to the sum's weights, or give an interval in place of a value"
            )
        self._simulator = simulator
        self._evidence = evidence
        self._record = evidence.record(conditions)
        self._rng = rng
        self._size = size

    def _signed(self, x: np.ndarray) -> np.ndarray:
        return self._sign * x + 0.0  # adding 0 turns -0 into 0

    def _simulated(self, measure: AtLevel | Layer) -> Simulated:
        size = None if self._size is None else whole_number(self._size, "size", 1, LARGEST_SIZE)
        return self._simulator.simulate(self._total, measure, self._rng, size)

    def _columns_without_mean(self) -> np.ndarray:
        """Which columns make the mean of the sum infinite.

        A condition on one column changes the tails of the others, so that is refused unless the only column that is
        given is the heavy one itself.
        """
        has_no_mean = self._total.tail_shapes() >= SHAPE_WITHOUT_MEAN
        heavy = np.flatnonzero(has_no_mean).tolist()
        conditions = self._total.conditions
        is_only_given = len(heavy) == 1 and list(conditions.columns) == heavy
        if heavy and conditions and not is_only_given:
            raise NotApplicable(
                "a column's tail has an infinite mean, so this mean may not exist under the conditions in given; "
                "ask for the value at risk, or for a layer with a limit"
            )
        return has_no_mean

    def _observed(self, measure: Measure) -> np.ndarray | None:
        """The same measure of the record's rows. None if there are too few to have one beyond the level."""
        record = self._record
        if record is None:
            return None
        if isinstance(measure, AtLevel) and record.rows * (1 - measure.level) < ONE_ROW:
            return None
        terms = (record.values * self._total.weights).T[self._total.columns]
        return measure.of(Outcomes(terms.sum(0), record.weights / record.rows, terms))

    def _observed_sum(self, measure: AtLevel) -> float | None:
        observed = self._observed(measure)
        return None if observed is None else float(self._signed(observed))

    def _tally(self, threshold: float, chance: float | None) -> Tally | None:
        """How many rows of the record have a sum above the threshold. `chance` is the model's, if it is known."""
        if self._record is None:
            return None
        weights = self._total.weights
        return self._record.tally(self._record.values @ weights > threshold, chance, columns=weights != 0)

    def _with_notes(self, result: Result, chance: float) -> Result:
        """`chance` is that of the event behind the answer, among the rows that meet the conditions."""
        about = self._evidence.about
        if about.is_draw:
            return result
        cautions: tuple[str, ...] = ()
        if np.isfinite(result.value).all():
            cautions = self._evidence.cautions(chance * self._total.conditions.rarest_chance())
        return replace(result, notes=(*result.notes, *cautions, *about.notes))

    def _estimate_of_sum(self, measure: AtLevel, found: Simulated, chance_above: float | None) -> Estimate:
        """For a measure whose value is a value of the sum."""
        estimate = Estimate(
            value=float(self._signed(found.value[0])),
            error=float(found.error[0]),
            notes=found.notes,
            record=self._tally(found.value[0], chance_above),
            observed=self._observed_sum(measure),
            _counted=f"{self._side} this answer",
        )
        return self._with_notes(estimate, 1 - measure.level)

    def value_at_risk(self, level: float) -> Estimate:
        measure = ValueAtRisk(probability(level, "the level"))
        found = self._simulated(measure)
        return self._estimate_of_sum(measure, found, chance_above=found.chance)

    def expected_shortfall(self, level: float) -> Estimate:
        measure = Shortfall(probability(level, "the level"))
        if self._columns_without_mean().any():
            notes = (_no_mean_note("expected shortfall"),)
            infinite = Estimate(self._sign * np.inf, 0.0, notes, observed=self._observed_sum(measure))
            return self._with_notes(infinite, 1 - measure.level)
        return self._estimate_of_sum(measure, self._simulated(measure), chance_above=None)

    def layer(self, attachment: float, limit: float) -> Estimate:
        """What a layer pays is positive in either tail, so it keeps its sign."""
        if not isinstance(attachment, numbers.Real) or not np.isfinite(attachment):
            raise ValueError(f"the attachment must be a finite number, not {attachment!r}")
        if not isinstance(limit, numbers.Real) or not float(limit) > 0:
            raise ValueError(f"the limit is the layer's width, so it must be a positive number or inf, not {limit!r}")
        measure = Layer(self._sign * float(attachment), float(limit))
        in_record = self._observed(measure)
        observed = None if in_record is None else float(in_record)
        if measure.needs_mean and self._columns_without_mean().any():
            notes = (_no_mean_note("mean of a layer with no limit"),)
            return self._with_notes(Estimate(np.inf, 0.0, notes, observed=observed), chance=1.0)

        found = self._simulated(measure)
        estimate = Estimate(
            value=float(found.value[0]),
            error=float(found.error[0]),
            notes=found.notes,
            record=self._tally(measure.attachment, found.chance),
            observed=observed,
            _counted=f"{self._side} the attachment",
        )
        return self._with_notes(estimate, found.chance)

    def _by_column(self, shortfall_and_terms: np.ndarray) -> np.ndarray:
        """One number for each of the model's columns, with 0 for those that are not in the sum."""
        by_column = np.zeros(len(self._total.weights))
        by_column[self._total.columns] = shortfall_and_terms[1:]
        return by_column

    def contributions(self, level: float, names: tuple[str, ...]) -> Contributions:
        """A column with no mean contributes infinitely. The parts of the others are still finite."""
        measure = ShortfallByColumn(probability(level, "the level"))
        has_no_mean = self._columns_without_mean()
        found = self._simulated(measure)
        if has_no_mean.any():
            notes = (_no_mean_note("expected shortfall"), *found.notes)
            tally = None
        else:
            notes = found.notes
            tally = self._tally(found.value[0], chance=None)
        observed = self._observed(measure)
        contributions = Contributions(
            value=self._signed(np.where(has_no_mean, np.inf, self._by_column(found.value))),
            error=np.where(has_no_mean, 0.0, self._by_column(found.error)),
            notes=notes,
            record=tally,
            observed=None if observed is None else self._signed(self._by_column(observed)),
            columns=names,
        )
        return self._with_notes(contributions, 1 - measure.level)

"""How often one column is extreme when the other is, with the range that the data leave open, in plain words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.counts import row_weights
from ..data.sample import Sample
from ..families.average.members import CORNERS, Corner, Members
from .beliefs import CHANCES, RARE, corner_belief
from .corners import CornerCount, corner_count, leaning_corners
from .dependence import SURE
from .rows import effective_rows

FEW_CASES = 10
"""With fewer rows in a column's outermost `RARE`, the record itself says little about the joint chances there."""

ALIKE = 1.5
"""Two corners come together about as often if the ratio of their chances is within this."""

TIED_END = 0.05
"""If more of a column's rows share its most extreme value, it has no outermost `RARE` to speak of."""

BLURRED = 0.25
"""If ties make a tail larger or smaller than `RARE` by more than this share, its count is not quoted."""


def _side(is_high: bool) -> str:
    return "highest" if is_high else "lowest"


def _cases(chance: float) -> str:
    """The chance as so many of 100 cases. It is never rounded to all or to none."""
    cases = 100 * chance
    if round(cases) == 100:
        return "over 99"
    if round(cases, 1) >= 1:
        return f"{cases:.0f}"
    return f"{cases:.1f}" if round(cases, 1) > 0 else "under 0.1"


def _record(two: Sample, corner: Corner) -> CornerCount | None:
    """The count in the outermost `RARE`, if it has enough cases and no weights, censoring or ties blur it."""
    if two.weights is not None or two.sides is not None:
        return None
    count = corner_count(two, corner, RARE)
    is_blurred = not np.allclose(count.shares, RARE, rtol=BLURRED)
    return None if is_blurred or count.first < FEW_CASES else count


def _share_tied_at_end(two: Sample, column: int, is_high: bool) -> float:
    """The share of rows that tie at that end. Censored values are no tie, since the real ones differ."""
    values = two.values[:, column]
    at_end = values == (values.max() if is_high else values.min())
    if two.sides is not None:
        at_end &= two.sides[:, column] == 0
    return float(np.average(at_end, weights=row_weights(two))) if at_end.sum() > 1 else 0.0


class Extreme:
    """The chance that the second column is in its outermost `RARE` when the first is, in one corner."""

    def __init__(self, members: Sequence[Members], two: Sample, corner: Corner):
        self.corner = corner
        self.record = _record(two, corner)
        belief = corner_belief(members, two, corner, self.record)
        self.chance = belief.chance
        self.beliefs = belief.beliefs
        self.miss = belief.miss

    @property
    def span(self) -> tuple[float, float]:
        """The 95% range, widened if need be to hold the models' own chance."""
        places = np.searchsorted(np.cumsum(self.beliefs), [(1 - SURE) / 2, (1 + SURE) / 2])
        low, high = CHANCES[places].tolist()
        return min(low, self.chance), max(high, self.chance)

    def _span_in_words(self) -> str:
        low, high = map(_cases, self.span)
        if low.startswith("under"):
            return f"anything up to {high.removeprefix('under ')}"
        return f"{low} to {high}"

    def sentence(self, names: Sequence[str]) -> str:
        first_side, second_side = map(_side, self.corner)
        counted = f"; in the record, {self.record.both:,} of {self.record.first:,}" if self.record else ""
        figure = (
            f"When {names[0]} is in its {first_side} {RARE:.0%}, {names[1]} is in its {second_side} {RARE:.0%} "
            f"in {_cases(self.chance)} of 100 cases (it could be {self._span_in_words()}{counted})."
        )
        if self.miss is None:
            return figure
        seen = self.miss.seen
        return (
            f"{figure} The models miss this corner of the data, so trust that range more than the single figure: "
            f"for the outermost {seen.shares[0]:.0%} they give {_cases(self.miss.modelled)} of 100, and the record has "
            f"{seen.both:,} of {seen.first:,}."
        )

    def event(self, names: Sequence[str]) -> str:
        """The corner in words, such as "high values" or "high rain and low flow"."""
        first, second = ("high" if is_high else "low" for is_high in self.corner)
        return f"{first} values" if first == second else f"{first} {names[0]} and {second} {names[1]}"


class Extremes:
    """The joint extremes of two columns.

    `corners` are the two where dependence of this sign gathers, but for any in which a column is heavily tied.
    `missed` are those of the other two in which the models miss what the record shows.
    """

    def __init__(self, members: Sequence[Members], two: Sample, names: Sequence[str], is_opposed: bool):
        self._names = names
        self._rows = round(effective_rows(two))
        self._tie_sentences: list[str] = []
        self.corners: list[Extreme] = []
        self.missed: list[Extreme] = []
        leaning = leaning_corners(is_opposed)
        for corner in leaning:
            if ties := self._about_ties(two, corner):
                self._tie_sentences += ties
            else:
                self.corners.append(Extreme(members, two, corner))
        for corner in CORNERS:
            if corner not in leaning and not self._about_ties(two, corner):
                extreme = Extreme(members, two, corner)
                if extreme.miss:
                    self.missed.append(extreme)

    def _about_ties(self, two: Sample, corner: Corner) -> list[str]:
        """A sentence for each column that is heavily tied at its end of this corner."""
        sentences = []
        for column, is_high in enumerate(corner):
            share = _share_tied_at_end(two, column, is_high)
            if share > TIED_END:
                sentences.append(
                    f"In {self._names[column]}, {share:.0%} of the rows share the {_side(is_high)} value, so it has no "
                    f"{_side(is_high)} {RARE:.0%} to compare."
                )
        return sentences

    def _belief_in_a_ratio_above(self, ratio: float) -> float:
        """The probability that the first corner's chance is over `ratio` times the second's."""
        first, second = self.corners
        is_above = CHANCES[:, None] > ratio * CHANCES
        return float(first.beliefs @ is_above @ second.beliefs)

    @property
    def likelier(self) -> Extreme | None:
        """The corner that the data show to be the likelier, if they show one."""
        first, second = self.corners
        belief_in_first = self._belief_in_a_ratio_above(1.0)
        if belief_in_first >= (1 + SURE) / 2:
            return first
        if belief_in_first <= (1 - SURE) / 2:
            return second
        return None

    def tail_sentences(self) -> list[str]:
        """Which of the two corners is the likelier, or nothing if ties hide one."""
        if len(self.corners) < 2:
            return []
        first, second = (corner.event(self._names) for corner in self.corners)
        belief_in_alike = self._belief_in_a_ratio_above(1 / ALIKE) - self._belief_in_a_ratio_above(ALIKE)
        if belief_in_alike >= SURE:
            return [f"At the extremes, {first} come together about as often as {second} do."]
        if likelier := self.likelier:
            more, less = (first, second) if likelier is self.corners[0] else (second, first)
            return [f"At the extremes, {more} come together more often than {less} do."]
        return [f"The data cannot tell whether, at the extremes, {first} or {second} come together more often."]

    def chance_sentences(self) -> list[str]:
        """The figure for each corner, and how to read them."""
        sentences = [corner.sentence(self._names) for corner in (*self.corners, *self.missed)]
        if self.corners:
            sentences.append(
                f"For unrelated columns it would be {_cases(RARE)} of 100. Each range is a {SURE:.0%} interval."
            )
        if self.corners and self._rows * RARE < FEW_CASES:
            sentences.append(
                f"These figures rest on the models, since {self._rows:,} rows hold too few such cases to count."
            )
        return [*sentences, *self._tie_sentences]

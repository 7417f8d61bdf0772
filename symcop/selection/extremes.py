"""How often one column is extreme when the other is, with the range that the data leave open, in plain words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..data.sample import Sample
from ..families.average.members import CORNERS, Corner, Members
from .beliefs import CHANCES, RARE, CornerBelief
from .corners import CornerCount, corner_count, leaning_corners
from .dependence import SURE
from .rows import effective_rows, row_weights

FEW_CASES = 10
"""With fewer rows in a column's outermost `RARE`, the record itself says little about the joint chances there."""

ALIKE = 1.5
"""Two corners come together about as often if the ratio of their chances is within this."""

TIED_END = 0.05
"""If more of a column's rows share its most extreme value, it has no outermost `RARE` to speak of."""


def _side(is_high: bool) -> str:
    return "highest" if is_high else "lowest"


def _cases(chance: float) -> str:
    """Of 100. It is never rounded to all or none."""
    cases = 100 * chance
    if cases >= 99.5:
        return "over 99"
    if cases >= 0.95:
        return f"{cases:.0f}"
    return f"{cases:.1f}" if cases >= 0.05 else "under 0.1"


def _record(two: Sample, corner: Corner) -> CornerCount | None:
    """If it has enough cases, and no weights, censoring or wide ties blur which rows they are."""
    if two.weights is not None or two.sides is not None:
        return None
    count = corner_count(two, corner, RARE)
    is_blurred = not np.allclose(count.shares, RARE, rtol=0.25)
    return None if is_blurred or count.first < FEW_CASES else count


def _tied_end(two: Sample, column: int, is_high: bool) -> float:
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
        belief = CornerBelief(members, two, corner, self.record)
        self.chance = belief.chance
        self.beliefs = belief.beliefs
        self.miss = belief.miss

    @property
    def span(self) -> tuple[float, float]:
        """The 95% range, widened if need be to hold the models' own chance."""
        places = np.searchsorted(np.cumsum(self.beliefs), [(1 - SURE) / 2, (1 + SURE) / 2])
        low, high = CHANCES[places].tolist()
        return min(low, self.chance), max(high, self.chance)

    def sentence(self, names: Sequence[str]) -> str:
        given, other = map(_side, self.corner)
        low, high = map(_cases, self.span)
        span = f"anything up to {high.removeprefix('under ')}" if low.startswith("under") else f"{low} to {high}"
        counted = f"; in the record, {self.record.both:,} of {self.record.first:,}" if self.record else ""
        figure = (
            f"When {names[0]} is in its {given} {RARE:.0%}, {names[1]} is in its {other} {RARE:.0%} "
            f"in {_cases(self.chance)} of 100 cases (it could be {span}{counted})."
        )
        if self.miss is None:
            return figure
        return (
            f"{figure} The models miss this corner, so trust the range and not their figure: for the outermost "
            f"{self.miss.seen.shares[0]:.0%} they give {_cases(self.miss.modelled)} of 100, and the record has "
            f"{self.miss.seen.both:,} of {self.miss.seen.first:,}."
        )

    def event(self, names: Sequence[str]) -> str:
        first, second = ("high" if is_high else "low" for is_high in self.corner)
        return f"{first} values" if first == second else f"{first} {names[0]} and {second} {names[1]}"


class Extremes:
    """In the two corners where dependence of this sign gathers, but for any in which a column is heavily tied.

    The other two are mentioned only if the models miss what the record shows there.
    """

    def __init__(self, members: Sequence[Members], two: Sample, names: Sequence[str], is_opposed: bool):
        self._names = names
        self._rows = round(effective_rows(two))
        self._ties: list[str] = []
        self.corners: list[Extreme] = []
        others = [corner for corner in CORNERS if corner not in leaning_corners(is_opposed)]
        looked_at = [Extreme(members, two, corner) for corner in others if not self._ties_in(two, corner)]
        self.missed = [extreme for extreme in looked_at if extreme.miss]
        for corner in leaning_corners(is_opposed):
            if ties := self._ties_in(two, corner):
                self._ties += ties
            else:
                self.corners.append(Extreme(members, two, corner))

    def _ties_in(self, two: Sample, corner: Corner) -> list[str]:
        return [
            f"In {self._names[j]}, {share:.0%} of the rows share the {_side(is_high)} value, so it has no "
            f"{_side(is_high)} {RARE:.0%} to compare."
            for j, is_high in enumerate(corner)
            if (share := _tied_end(two, j, is_high)) > TIED_END
        ]

    def _belief_in_a_ratio_above(self, ratio: float) -> float:
        """Of the first corner's chance to the second's."""
        first, second = self.corners
        return float(first.beliefs @ (CHANCES[:, None] > ratio * CHANCES) @ second.beliefs)

    @property
    def likelier(self) -> Extreme | None:
        """The corner that the data show to be the likelier, if they show one."""
        belief = self._belief_in_a_ratio_above(1.0)
        if abs(2 * belief - 1) < SURE:
            return None
        return self.corners[0 if belief > 0.5 else 1]

    def tail_sentences(self) -> list[str]:
        if len(self.corners) < 2:
            return []
        first, second = (corner.event(self._names) for corner in self.corners)
        if self._belief_in_a_ratio_above(1 / ALIKE) - self._belief_in_a_ratio_above(ALIKE) >= SURE:
            return [f"At the extremes, {first} come together about as often as {second} do."]
        if likelier := self.likelier:
            more, less = (first, second) if likelier is self.corners[0] else (second, first)
            return [f"At the extremes, {more} come together more often than {less} do."]
        return [f"The data cannot tell whether, at the extremes, {first} or {second} come together more often."]

    def chance_sentences(self) -> list[str]:
        sentences = [corner.sentence(self._names) for corner in (*self.corners, *self.missed)]
        if self.corners:
            sentences.append(f"For unrelated columns it would be {_cases(RARE)}.")
        if self.corners and self._rows * RARE < FEW_CASES:
            sentences.append(
                f"These figures rest on the models, since {self._rows:,} rows hold too few such cases to count."
            )
        return [*sentences, *self._ties]

"""How two columns move together, in words that need no family's name and claim no more than the data show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..copulas.labels import are_names
from ..data.concordance import kendall_taus, pair_entries
from ..data.sample import Sample
from ..families.average.members import CORNERS, Members, corner_chances, weights_of
from .rows import effective_rows, representative, subsample

RARE = 0.01
"""The share of a column whose joint chances are quoted."""

SURE = 0.95
"""The weight that the models behind a plain statement must have, and that a quoted range holds."""

Z = 1.96

UNEQUAL = 1.25
"""The ratio of two corners' chances beyond which one counts as the likelier."""

FEW_CASES = 10
"""With fewer rows in a column's outermost `RARE`, the record itself says little about the joint chances there."""

_DEGREES = ((0.25, "weakly"), (0.5, "moderately"), (np.inf, "strongly"))
"""Each up to that Kendall's tau."""


def column_names(sample: Sample) -> list[str]:
    return list(sample.names) if are_names(sample.names) else [f"column {name}" for name in sample.names]


def observed_taus(sample: Sample) -> np.ndarray:
    """The matrix of Kendall's taus; for a large table of many columns, on a part of its rows."""
    rows = representative(sample if sample.dim == 2 else subsample(sample))
    return kendall_taus(rows.batch)[0]


def _degree(tau: float) -> str:
    return next(word for limit, word in _DEGREES if abs(tau) < limit)


@dataclass(frozen=True)
class Strength:
    """Kendall's tau of a pair, and the ends of its rough 95% interval."""

    tau: float
    low: float
    high: float

    @classmethod
    def of(cls, tau: float, sample: Sample) -> Strength:
        """By Fieller, Hartley and Pearson (1957): the variance of atanh(tau) is about 0.437 / (n - 4)."""
        reach = Z * (0.437 / max(effective_rows(sample) - 4, 1)) ** 0.5
        centre = np.arctanh(np.clip(tau, -0.9999, 0.9999))
        return cls(tau, float(np.tanh(centre - reach)), float(np.tanh(centre + reach)))

    @property
    def has_direction(self) -> bool:
        return self.low > 0 or self.high < 0

    def sentence(self, names: Sequence[str], independence: float | None) -> str:
        """`independence` is the weight of that model, if it was weighed against many others."""
        both = f"{names[0]} and {names[1]}"
        figure = f"Kendall's τ is {self.tau:.2f}, and could be {self.low:.2f} to {self.high:.2f}"
        direction = "together" if self.tau > 0 else "in opposite directions"
        if not self.has_direction and independence is not None and independence < 1 - SURE:
            return f"The data show that {both} are related, but not that they move in one direction ({figure})."
        if not self.has_direction:
            return f"The data do not show that {both} move together or in opposite directions ({figure})."
        if independence is not None and independence >= 1 - SURE:
            return f"The data suggest that {both} move {direction}, but cannot rule out independence ({figure})."
        degrees = dict.fromkeys(_degree(end) for end in sorted((self.low, self.high), key=abs))
        return f"The data show that {both} move {direction}, {' to '.join(degrees)} ({figure})."


def taus_sentence(taus: np.ndarray) -> str:
    """Of more than two columns."""
    entries = pair_entries(taus[None])[0]
    return f"Kendall's τ of the {len(entries):,} pairs of columns runs from {entries.min():.2f} to {entries.max():.2f}."


def _cases(share: float) -> str:
    """Of 100."""
    cases = 100 * share
    return f"{cases:.0f}" if cases >= 0.95 else f"{cases:.1f}" if cases >= 0.05 else "under 0.1"


class JointChances:
    """In the two corners where dependence of this sign gathers: given one column's outermost `RARE`, the other's."""

    def __init__(self, members: Sequence[Members], names: Sequence[str], is_opposed: bool):
        self._names = names
        self._weights = weights_of(members)
        self._is_opposed = is_opposed
        self._corners = ((True, False), (False, True)) if is_opposed else ((True, True), (False, False))
        places = [CORNERS.index(corner) for corner in self._corners]
        self._shares = corner_chances(members, [RARE])[:, places, 0].T / RARE

    def _events(self) -> list[str]:
        if not self._is_opposed:
            return ["high values", "low values"]
        first, second = self._names
        return [f"high {first} and low {second}", f"low {first} and high {second}"]

    def tail_sentence(self) -> str:
        first, second = self._events()
        ahead = self._weights @ (self._shares[0] > UNEQUAL * self._shares[1])
        behind = self._weights @ (self._shares[1] > UNEQUAL * self._shares[0])
        if max(ahead, behind) >= SURE:
            more, less = (first, second) if ahead > behind else (second, first)
            return f"At the extremes, {more} come together more often than {less} do."
        if ahead + behind <= 1 - SURE:
            return f"At the extremes, {first} come together about as often as {second} do."
        return f"The data cannot tell whether, at the extremes, {first} or {second} come together more often."

    def _estimate(self, shares: np.ndarray) -> tuple[str, str]:
        ends = np.quantile(shares, [(1 - SURE) / 2, (1 + SURE) / 2], weights=self._weights, method="inverted_cdf")
        low, high = map(_cases, ends)
        return _cases(self._weights @ shares), "" if low == high else f" (it could be {low} to {high})"

    def chance_sentences(self, rows: int) -> list[str]:
        sentences = []
        for corner, shares in zip(self._corners, self._shares):
            given, other = ("highest" if is_high else "lowest" for is_high in corner)
            cases, span = self._estimate(shares)
            sentences.append(
                f"When {self._names[0]} is in its {given} {RARE:.0%}, {self._names[1]} is in its {other} {RARE:.0%} "
                f"in {cases} of 100 cases{span}."
            )
        unrelated = f"For unrelated columns it would be {_cases(RARE)}."
        if rows * RARE < FEW_CASES:
            unrelated += f" These figures rest on the models, since {rows:,} rows hold too few such cases to count."
        return [*sentences, unrelated]

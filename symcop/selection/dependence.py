"""How strongly two columns move together, in words that need no family's name and claim no more than the data show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..copulas.labels import are_names
from ..data.concordance import kendall_taus, pair_entries
from ..data.counts import has_counts
from ..data.sample import Sample
from .rows import effective_rows, representative, subsample

SURE = 0.95
"""A plain statement must have this probability, and so must a range that is quoted."""

TAU_VARIANCE = 0.437
"""The variance of atanh(tau) is about this over n - 4 (Fieller, Hartley and Pearson 1957)."""

LARGEST_TAU = 0.9999
"""At 1, atanh(tau) is infinite."""

NARROW_RANGE = 0.04
"""A range of tau that is narrower gets three decimals, since two would not show it."""

_DEGREES = ((0.1, "very weakly"), (0.25, "weakly"), (0.5, "moderately"), (np.inf, "strongly"))
"""Each word serves up to that size of Kendall's tau."""


def column_names(sample: Sample) -> list[str]:
    return list(sample.names) if are_names(sample.names) else [f"column {name}" for name in sample.names]


def observed_taus(sample: Sample) -> np.ndarray:
    """The matrix of Kendall's taus; for a large table of many columns, on a part of its rows."""
    rows = representative(sample if sample.dim == 2 else subsample(sample))
    return kendall_taus(rows.batch)[0]


def _degree(tau: float) -> str:
    return next(word for limit, word in _DEGREES if abs(tau) < limit)


def _tau_variance(tau: float, two: Sample) -> float:
    """The variance of atanh(tau): by the usual rule, or from the rows if heavy tails or a bend make it larger."""
    size = effective_rows(two)
    usual = TAU_VARIANCE / max(size - 4, 1)
    if two.batch.intervals:
        return usual
    batch = representative(two).batch
    # Up to a constant, a row's mean concordance with all the others is 4 C(u, v) - 2 u - 2 v.
    concordances = 4 * batch.dominated[0] / batch.n - 2 * batch.points.u[:, 0].sum(0)
    variance_of_tau = 4 * float(concordances.var()) / size
    return max(usual, variance_of_tau / (1 - tau**2) ** 2)


@dataclass(frozen=True)
class Strength:
    """Kendall's tau of a pair, and the ends of its rough 95% interval."""

    tau: float
    low: float
    high: float
    is_tied: bool

    @classmethod
    def of(cls, tau: float, two: Sample, among: int = 1) -> Strength:
        """For the closest pair `among` many, the interval is wide enough to hold for all of them at once."""
        standard_errors = -ndtri((1 - SURE) / (2 * among))
        inside = float(np.clip(tau, -LARGEST_TAU, LARGEST_TAU))
        reach = standard_errors * _tau_variance(inside, two) ** 0.5
        centre = np.arctanh(inside)
        low, high = float(np.tanh(centre - reach)), float(np.tanh(centre + reach))
        return cls(tau, low, high, is_tied=two.ties_as_intervals)

    @property
    def has_direction(self) -> bool:
        return self.low > 0 or self.high < 0

    @property
    def _figure(self) -> str:
        digits = 2 if self.high - self.low >= NARROW_RANGE else 3
        tau, low, high = (f"{x:z.{digits}f}" for x in (self.tau, self.low, self.high))
        measure = "Kendall's τ of the tied values" if self.is_tied else "Kendall's τ"
        return f"{measure} is {tau}, and could be {low} to {high}"

    def sentence(self, names: Sequence[str], independence: float | None, is_independence_rejected: bool) -> str:
        """`independence` is the weight of that model, if it was weighed against many others."""
        both = f"{names[0]} and {names[1]}"
        figure = self._figure
        direction = "together" if self.tau > 0 else "in opposite directions"
        rules_out_independence = independence is not None and independence < 1 - SURE
        allows_independence = independence is not None and independence >= 1 - SURE
        if not self.has_direction and rules_out_independence:
            return f"The data show that {both} are related, but not that they move in one direction ({figure})."
        if not self.has_direction:
            return f"The data do not show that {both} move together or in opposite directions ({figure})."
        if allows_independence and is_independence_rejected:
            return f"The data suggest that {both} move {direction}, though the evidence is not strong ({figure})."
        if allows_independence:
            return f"The data suggest that {both} move {direction}, but cannot rule out independence ({figure})."
        weakest, strongest = map(_degree, sorted((self.low, self.high), key=abs))
        degree = weakest if weakest == strongest else f"{weakest} to {strongest}"
        return f"The data show that {both} move {direction}, {degree} ({figure})."


def row_weight_sentences(sample: Sample) -> list[str]:
    """How the rows' weights were read, if they have any."""
    if sample.weights is None:
        return []
    if has_counts(sample):
        return [f"The weights of the {sample.n:,} rows are whole numbers, and were taken as counts."]
    return [f"The rows have relative weights, and say as much as {effective_rows(sample):,.0f} equal rows would."]


def taus_sentence(taus: np.ndarray) -> str:
    """The range of Kendall's tau over the pairs of more than two columns."""
    entries = pair_entries(taus[None])[0]
    span = f"from {entries.min():z.2f} to {entries.max():z.2f}"
    return f"Kendall's τ of the {len(entries):,} pairs of columns runs {span}."

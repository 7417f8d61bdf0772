"""The one way out for a number: doubles, then log scale, then mpmath for the points that are still in doubt."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arithmetics.context import Mp, mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale
from ..basics import NoCopula, PrecisionError, Real
from ..points import Points
from .acceptance import COARSE, ROUGH, STRICT, Care, Rule, Tolerance
from .parameters import Place
from .settling import odds_of, settle

Outcome = TypeVar("Outcome")

TIERS = (Linear, LogScale)

Formula = Callable[[Any, Any, Points], tuple[Real, Real]]
"""From a kernel on arrays, an arithmetic and points, to logs and their absolute errors."""

Exact = Callable[[Any, list[Mp]], Mp]
"""The same value (not its log) in mpmath, from a precise kernel and the odds of one point."""


def attempt_in(xp: type, formula: Callable[[Any], Outcome]) -> Outcome | None:
    """The result of `formula` in one arithmetic, or None if plain doubles ran out of range."""
    try:
        with np.errstate(all="raise" if xp is Linear else "ignore"):
            return formula(xp)
    except FloatingPointError:
        return None


def signs_of(numbers: Callable[[Any], Sequence[Any]], shape: tuple[int, ...]) -> np.ndarray:
    """Along a first axis, the signs of what `numbers` gives in an arithmetic, however small; NaN where undefined."""
    found = attempt_in(Linear, lambda xp: [np.sign(xp.number(x).value) for x in numbers(xp)])
    if found is None:
        with np.errstate(all="ignore"):
            logs = [LogScale.number(x) for x in numbers(LogScale)]
            found = [np.where(np.isnan(x.magnitude), np.nan, np.where(x.magnitude > -np.inf, x.sign, 0)) for x in logs]
    return np.array([np.broadcast_to(np.where(signs == 0, -1.0, signs), shape) for signs in found])


class Checker:
    """Runs formulas on `source`, a kernel on arrays that has `precise_at` and `label_at`.

    `counts` tallies the "values" computed and those that needed "mpmath".
    """

    def __init__(self, source: Any, tolerance: Tolerance = STRICT):
        self.source, self.tolerance = source, tolerance
        self.counts: Counter[str] = Counter()

    def in_doubles(self, formula: Formula, points: Points, rule: Rule) -> tuple[np.ndarray, np.ndarray | None]:
        """The logs, and a mask of those in doubt (None if there are none)."""
        log, doubtful = np.empty(0), None
        for xp in TIERS:
            result = attempt_in(xp, lambda xp: formula(self.source, xp, points))
            if result is None:
                continue
            full = result[0] + np.zeros(points.shape[1:]) if np.size(result[0]) == 1 else result[0]
            with np.errstate(all="ignore"):
                if rule.accepts_all(full, result[1]):
                    return full, None
                failed = rule.doubts(full, result[1])
            log = full if doubtful is None else np.where(doubtful, full, log)
            doubtful = failed if doubtful is None else doubtful & failed
            if not doubtful.any():
                return log, None
        return np.array(log), doubtful

    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        """Settle in place what can be settled more cheaply than point by point."""

    @staticmethod
    def retry(
        formula: Callable[[Any, Points], tuple[Real, Real]],
        points: Points,
        rule: Rule,
        own: np.ndarray,
        log: np.ndarray,
        doubtful: np.ndarray,
    ) -> None:
        """Take in place what a mended `formula` settles, at the (replicate, observation) places `own`."""
        with np.errstate(all="ignore"):
            value, error = formula(LogScale, Points(points.stored[:, own][:, None], None, points.flipped))
            settled = doubtful[..., own] & ~rule.doubts(value, error)[..., 0, :]
        log[..., own] = np.where(settled, value[..., 0, :], log[..., own])
        doubtful[..., own] &= ~settled

    def logs(self, formula: Formula, exact: Exact, points: Points, rule: Rule, as_odds: bool = True) -> np.ndarray:
        """Unless `as_odds`, `exact` gets the coordinates as they are."""
        log, doubtful = self.in_doubles(formula, points, rule)
        self.counts["values"] += log.size
        if doubtful is None:
            return log
        self.counts["mpmath"] += int(doubtful.sum())
        self.mend(formula, points, rule, log, doubtful)
        for place in map(tuple, np.argwhere(doubtful)):
            row = points.stored[:, place[-2], place[-1]]
            row = row[: place[0] + 2] if len(place) == 3 else row  # entry j of a transform needs j + 2
            sign, log[place] = self.exactly(exact, place[-2:], row, points.flipped, as_odds)
            if sign < 0 or log[place] > rule.highest:
                raise NoCopula(
                    f"the formula gives a negative density or an impossible probability {self._where(place[-2:], row)}"
                    ", so it is no copula there; use other parameters or a lower dimension"
                )
        return log

    def _where(self, place: Place, row: np.ndarray) -> str:
        point = ", ".join(f"{x:.10g}" for x in row[:6]) + (", ..." if len(row) > 6 else "")
        return f"at the point ({point}) with {self.source.label_at(place) or 'no parameters'}"

    def exactly(
        self, exact: Exact, place: Place, row: np.ndarray, flipped: bool, as_odds: bool = True
    ) -> tuple[float, float]:
        """The sign and the log of one value."""
        precise = self.source.precise_at(place)
        try:
            value = settle(
                lambda: exact(precise, [odds_of(x, flipped) if as_odds else mp.mpf(x) for x in row.tolist()]), 17
            )
        except PrecisionError as error:
            raise PrecisionError(f"{self._where(place, row)}, {error}") from None
        with mp.workdps(30):
            return float(mp.sign(value)), float(mp.log(abs(value)))

    def probabilities(self, formula: Formula, exact: Exact, points: Points) -> np.ndarray:
        with np.errstate(under="ignore"):
            return np.exp(np.minimum(self.logs(formula, exact, points, self.tolerance.probability), 0.0))

    def rough_logs(self, formula: Formula, points: Points, care: Care, missing: float = -np.inf) -> np.ndarray:
        """Good enough for a search, and `missing` where that would take more than this `care`."""
        log, doubtful = self.in_doubles(formula, points, COARSE if care is Care.SCAN else ROUGH)
        if doubtful is None:
            return log
        if care > Care.SCAN:
            self.mend(formula, points, ROUGH, log, doubtful)
        return np.where(doubtful, missing, log)

"""The one way out for a number: doubles, then the log scale, then mpmath for the points that are still in doubt.

Before it takes points to mpmath one at a time, a `Checker` may *mend* them: run the formula on arrays once more, in a
way that suits the doubtful points. See generators/mended.py for the chief way.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..arithmetics.context import DIGITS_FOR_A_DOUBLE, Mp, mp
from ..arithmetics.linear import Linear
from ..arithmetics.logscale import LogScale
from ..basics import NoCopula, PrecisionError, SignedLog, WithError
from ..points import Points
from .acceptance import COARSE, ROUGH, STRICT, Care, Rule, Tolerance
from .parameters import Place
from .settling import odds_of, settle

Outcome = TypeVar("Outcome")

Formula = Callable[[Any, Any, Points], WithError]
"""Takes a kernel on arrays, an arithmetic and points, and gives logs and their absolute errors."""

PreciseFormula = Callable[[Any, list[Mp]], Mp]
"""Takes a kernel in mpmath and the odds of one point, and gives the same value, but not its log."""

_VALUE_DIGITS = 17
"""A value from mpmath is taken to this many digits, which is all that a double holds."""

_SHOWN_COORDINATES = 6
"""An error message shows so many coordinates of a point."""


def attempt_in(xp: type, formula: Callable[[Any], Outcome]) -> Outcome | None:
    """The result of `formula` in one arithmetic, or None if plain doubles ran out of range."""
    try:
        with np.errstate(all="raise" if xp is Linear else "ignore"):
            return formula(xp)
    except FloatingPointError:
        return None


def _sign_of(x: LogScale) -> np.ndarray:
    sign = np.where(x.magnitude > -np.inf, x.sign, 0)
    return np.where(np.isnan(x.magnitude), np.nan, sign)


def signs_of(numbers: Callable[[Any], Sequence[Any]], shape: tuple[int, ...]) -> np.ndarray:
    """The signs, as (number, *shape), of the numbers that `numbers` gives in an arithmetic, however small they are.

    Zero counts as negative, as it does in `choose`. The sign of what is undefined is NaN.
    """
    found = attempt_in(Linear, lambda xp: [np.sign(xp.number(x).value) for x in numbers(xp)])
    if found is None:
        with np.errstate(all="ignore"):
            found = [_sign_of(LogScale.number(x)) for x in numbers(LogScale)]
    found = [np.where(signs == 0, -1.0, signs) for signs in found]
    return np.array([np.broadcast_to(signs, shape) for signs in found])


class Checker:
    """Runs formulas on `source`, and returns only values that meet the `tolerance`.

    `source` is a kernel on arrays that has `precise_at` and `label_at`. Logs and their masks have the shape
    (replicate, observation), with a further first axis for a transform. `counts` tallies the "values" computed, and
    those that needed "mpmath".
    """

    def __init__(self, source: Any, tolerance: Tolerance = STRICT):
        self.source = source
        self.tolerance = tolerance
        self.counts: Counter[str] = Counter()

    def in_doubles(self, formula: Formula, points: Points, rule: Rule) -> tuple[np.ndarray, np.ndarray | None]:
        """The logs from `Linear` and then `LogScale`, and a mask of those in doubt, or None if there are none."""
        log = np.empty(0)
        doubtful = None
        for xp in (Linear, LogScale):
            result = attempt_in(xp, lambda xp: formula(self.source, xp, points))
            if result is None:
                continue
            new_log, error = result
            if np.size(new_log) == 1:  # a constant, such as the density of the independence copula
                new_log = new_log + np.zeros(points.shape[1:])
            with np.errstate(all="ignore"):
                if rule.accepts_all(new_log, error):
                    return new_log, None
                new_doubts = rule.doubts(new_log, error)
            if doubtful is None:
                log = new_log
                doubtful = new_doubts
            else:
                log = np.where(doubtful, new_log, log)
                doubtful = doubtful & new_doubts
            if not doubtful.any():
                return log, None
        return np.array(log), doubtful

    def mend(self, formula: Formula, points: Points, rule: Rule, log: np.ndarray, doubtful: np.ndarray) -> None:
        """Update `log` and `doubtful` in place, for the points that a subclass can redo more cheaply than mpmath."""

    @staticmethod
    def retry(
        formula: Callable[[Any, Points], WithError],
        points: Points,
        rule: Rule,
        chosen: np.ndarray,
        log: np.ndarray,
        doubtful: np.ndarray,
    ) -> None:
        """Run `formula` at the points `chosen` by (replicate, observation), and take in place what `rule` accepts."""
        one_replicate = Points(points.stored[:, chosen][:, None], flipped=points.flipped)
        with np.errstate(all="ignore"):
            new_log, error = formula(LogScale, one_replicate)
            is_taken = doubtful[..., chosen] & ~rule.doubts(new_log, error)[..., 0, :]
        log[..., chosen] = np.where(is_taken, new_log[..., 0, :], log[..., chosen])
        doubtful[..., chosen] &= ~is_taken

    def logs(
        self, formula: Formula, precise_formula: PreciseFormula, points: Points, rule: Rule, as_odds: bool = True
    ) -> np.ndarray:
        """The logs, each within `rule`. Unless `as_odds`, `precise_formula` gets the coordinates as they are."""
        log, doubtful = self.in_doubles(formula, points, rule)
        self.counts["values"] += log.size
        if doubtful is None:
            return log
        self.counts["mpmath"] += int(doubtful.sum())
        self.mend(formula, points, rule, log, doubtful)
        for index in map(tuple, np.argwhere(doubtful)):
            place = index[-2:]
            row = points.stored[:, *place]
            if len(index) == 3:  # entry j of a transform depends on the first j + 2 coordinates
                row = row[: index[0] + 2]
            sign, log[index] = self.in_mpmath(precise_formula, place, row, points.flipped, as_odds)
            if sign < 0 or log[index] > rule.highest:
                raise NoCopula(
                    f"the formula gives a negative density or an impossible probability {self._where(place, row)}"
                    ", so it is no copula there; use other parameters or a lower dimension"
                )
        return log

    def probabilities(self, formula: Formula, precise_formula: PreciseFormula, points: Points) -> np.ndarray:
        logs = self.logs(formula, precise_formula, points, self.tolerance.probability)
        with np.errstate(under="ignore"):
            return np.exp(np.minimum(logs, 0.0))

    def signed_logs(
        self, found: SignedLog, precise_formula: PreciseFormula, points: Points
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Check values of either sign and any size that were `found` on the log scale, and redo the doubtful ones.

        They are held to the rule for probabilities, without its limit of 1. Returns their signs, their logs, and a
        mask of those that were redone.
        """
        sign, log, error = map(np.array, np.broadcast_arrays(*found))
        with np.errstate(all="ignore"):
            capped = np.where(log < np.inf, np.minimum(log, 0), np.nan)
            doubtful = self.tolerance.probability.doubts(capped, error)
        for place in map(tuple, np.argwhere(doubtful)):
            sign[place], log[place] = self.in_mpmath(precise_formula, place, points.stored[:, *place], points.flipped)
        return sign, log, doubtful

    def rough_logs(self, formula: Formula, points: Points, care: Care, missing: float = -np.inf) -> np.ndarray:
        """Logs that are good enough for a search, and `missing` where that would take more than this `care`."""
        log, doubtful = self.in_doubles(formula, points, COARSE if care is Care.SCAN else ROUGH)
        if doubtful is None:
            return log
        if care > Care.SCAN:
            self.mend(formula, points, ROUGH, log, doubtful)
        return np.where(doubtful, missing, log)

    def in_mpmath(
        self, precise_formula: PreciseFormula, place: Place, row: np.ndarray, flipped: bool, as_odds: bool = True
    ) -> tuple[float, float]:
        """The sign and the log of one value from mpmath, at the point `row` and with the parameters of its `place`."""
        precise = self.source.precise_at(place)

        def compute() -> Mp:
            coordinates = [odds_of(x, flipped) if as_odds else mp.mpf(x) for x in row.tolist()]
            return precise_formula(precise, coordinates)

        try:
            value = settle(compute, _VALUE_DIGITS)
        except PrecisionError as error:
            raise PrecisionError(f"{self._where(place, row)}, {error}") from None
        with mp.workdps(DIGITS_FOR_A_DOUBLE):
            return float(mp.sign(value)), float(mp.log(abs(value)))

    def _where(self, place: Place, row: np.ndarray) -> str:
        """The point and the parameters, for an error message."""
        point = ", ".join(f"{x:.10g}" for x in row[:_SHOWN_COORDINATES])
        if len(row) > _SHOWN_COORDINATES:
            point += ", ..."
        return f"at the point ({point}) with {self.source.label_at(place) or 'no parameters'}"

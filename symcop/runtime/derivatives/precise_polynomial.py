"""The coefficients of polynomial.py in mpmath, for one piece and two steps.

They carry no error bounds, and so serve only where no term is negative.
"""

from __future__ import annotations

from ..arithmetics.context import Mp, mp


class PrecisePolynomials:
    """The c(k, j) at one working precision. `weights` has the rows growth[0], growth[1] and start."""

    def __init__(self, weights: list[list[Mp]]):
        self._weights = weights
        self._rows: list[list[Mp]] = [[1]]
        # For each step s, the two parts of w_s: start[s] + i growth[0][s], and j growth[1][s], by i = k - j and j.
        self._from_first: list[list[Mp]] = [[], []]
        self._from_second: list[list[Mp]] = [[], []]

    def _multipliers(self, step: int, k: int) -> list[Mp]:
        """w_step for j = 0..k. It must be called once for each k, in order."""
        first, second, start = (row[step] for row in self._weights)
        self._from_first[step].append(start + k * first)
        self._from_second[step].append(k * second)
        parts = zip(reversed(self._from_first[step]), self._from_second[step])
        return [a + b if b else a for a, b in parts]

    def _next_row(self) -> list[Mp]:
        """c(k + 1, j) is what c(k, j) passes on by step 0, plus what c(k, j - 1) passes on by step 1."""
        k = len(self._rows) - 1
        row = self._rows[k]
        multipliers = zip([*self._multipliers(0, k), 0], [0, *self._multipliers(1, k)])
        sources = zip([*row, 0], [0, *row])
        return list(map(mp.fdot, multipliers, sources))

    def at(self, degree: int, ratio: Mp) -> Mp:
        """The sum over j of c(degree, j) ratio^j."""
        while len(self._rows) <= degree:
            self._rows.append(self._next_row())
        total = mp.mpf(0)
        for coefficient in reversed(self._rows[degree]):
            total = total * ratio + coefficient
        return total

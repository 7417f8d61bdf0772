"""A kernel's recurrence for the derivatives of psi, written into a graph.

runtime/derivatives/recurrence.py states the recurrence, and says what its pieces P and steps X are.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...core.graph import Graph, Node, Operand

WeightRows = Sequence[Sequence[Operand]]


def _power(x: Node, exponent: int) -> Node:
    """x to a whole power, by repeated squaring."""
    if exponent == 0:
        return x.graph.one
    if exponent == 1:
        return x
    half = _power(x, exponent // 2)
    return half * half * _power(x, exponent % 2)


class Recurrence:
    """`start` has a row of weights for each piece, and `growth` has one for each step.

    With one piece and at most two steps, each derivative is that piece times a homogeneous polynomial in the steps.
    Any other recurrence runs as Taylor arithmetic.
    """

    def __init__(self, xp: Graph, start: WeightRows, growth: WeightRows):
        self.xp = xp
        self._start = [[xp.number(weight) for weight in row] for row in start]
        self._growth = [[xp.number(weight) for weight in row] for row in growth]
        self.is_polynomial = len(start) == 1 and 1 <= len(growth) <= 2
        self._polynomials = [[xp.one]]

    def coefficients(self, pieces: list[Node], steps: list[Node], orders: Sequence[int]) -> list[Node]:
        """D_k / (k - 1)! for each order k. These are the Taylor coefficients of -psi' in -t."""
        if self.is_polynomial:
            return [pieces[0] * self._polynomial_at(steps, order - 1) for order in orders]
        series = self._series_of_pieces(steps, max(orders))
        coefficients = []
        for order in orders:
            terms = (piece * own[order - 1] for piece, own in zip(pieces, series))
            coefficients.append(self.xp.total(terms))
        return coefficients

    def _polynomial(self, degree: int) -> list[Node]:
        """Entry j multiplies X_0^(degree - j) X_1^j. The entries depend on the parameters alone."""
        while len(self._polynomials) <= degree:
            self._polynomials.append(self._next_polynomial())
        return self._polynomials[degree]

    def _next_polynomial(self) -> list[Node]:
        """Differentiate P X_0^(k - j) X_1^j by the product rule, and divide by k + 1."""
        first_growth = self._growth[0]
        second_growth = self._growth[-1]
        last = self._polynomials[-1]
        k = len(self._polynomials) - 1
        following = [self.xp.zero] * (len(last) + len(first_growth) - 1)
        for j, coefficient in enumerate(last):
            share = coefficient / (k + 1)
            for step, start in enumerate(self._start[0]):
                weight = start + (k - j) * first_growth[step] + j * second_growth[step]
                following[j + step] += weight * share
        return following

    def _polynomial_at(self, steps: list[Node], degree: int) -> Node:
        """The polynomial of this degree at the steps, by Horner's rule in the first step."""
        total, *others = self._polynomial(degree)
        if len(steps) == 1:
            return total * _power(steps[0], degree)
        power = self.xp.one
        for coefficient in others:
            power = power * steps[1]
            total = total * steps[0] + coefficient * power
        return total

    def _series_of_pieces(self, steps: list[Node], count: int) -> list[list[Node]]:
        """For each piece, its first `count` Taylor coefficients, divided by its value.

        Each step or piece f has -f' = f * rate, where the rate is a weighted sum of the steps. So the next coefficient
        of f is a convolution of those before it with the rate's, which are kept newest first.
        """
        xp = self.xp
        rows = [*self._growth, *self._start]
        series = [[xp.one] for _ in rows]
        rates: list[list[Node]] = [[] for _ in rows]
        for k in range(1, count):
            newest = [step * own[-1] for step, own in zip(steps, series)]
            for weights, own, rate in zip(rows, series, rates):
                rate.insert(0, xp.total(weight * x for weight, x in zip(weights, newest)))
                convolution = xp.total(a * b for a, b in zip(own, rate))
                own.append(convolution / k)
        return series[len(steps) :]

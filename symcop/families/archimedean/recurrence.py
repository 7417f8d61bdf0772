"""A kernel's recurrence for the derivatives of psi, in a graph. runtime/derivatives/recurrence.py states it."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.graph import Graph, Node, Operand

Weights = Sequence[Sequence[Operand]]


def _power(x: Node, exponent: int) -> Node:
    if exponent < 2:
        return x if exponent else x.graph.one
    half = _power(x, exponent // 2)
    return half * half * _power(x, exponent % 2)


class Recurrence:
    """`start` has a row of weights for each piece, and `growth` one for each step."""

    def __init__(self, xp: Graph, start: Weights, growth: Weights):
        self.xp = xp
        self._start = [[xp.number(weight) for weight in row] for row in start]
        self._growth = [[xp.number(weight) for weight in row] for row in growth]
        self.is_polynomial = len(start) == 1 and 1 <= len(growth) <= 2
        self._polynomials = [[xp.one]]

    def coefficients(self, pieces: list[Node], steps: list[Node], orders: Sequence[int]) -> list[Node]:
        """D_k / (k - 1)! for each order k: the Taylor coefficients of -psi' in -t."""
        if self.is_polynomial:
            return [pieces[0] * self._polynomial_at(steps, order - 1) for order in orders]
        series = self._series(steps, max(orders))
        return [self.xp.total(piece * own[order - 1] for piece, own in zip(pieces, series)) for order in orders]

    def _polynomial(self, degree: int) -> list[Node]:
        """Entry j multiplies X_0^(degree - j) X_1^j. They depend on the parameters alone."""
        first, second = self._growth[0], self._growth[-1]
        while len(self._polynomials) <= degree:
            last = self._polynomials[-1]
            k = len(self._polynomials) - 1
            following = [self.xp.zero] * (len(last) + len(first) - 1)
            for j, coefficient in enumerate(last):
                share = coefficient / (k + 1)
                for step, start in enumerate(self._start[0]):
                    following[j + step] += (start + (k - j) * first[step] + j * second[step]) * share
            self._polynomials.append(following)
        return self._polynomials[degree]

    def _polynomial_at(self, steps: list[Node], degree: int) -> Node:
        total, *others = self._polynomial(degree)
        if len(steps) == 1:
            return total * _power(steps[0], degree)
        power = self.xp.one
        for coefficient in others:
            power = power * steps[1]
            total = total * steps[0] + coefficient * power
        return total

    def _series(self, steps: list[Node], count: int) -> list[list[Node]]:
        """For each piece, `count` Taylor coefficients over its value. Each is one convolution of those before it."""
        xp, rows = self.xp, [*self._growth, *self._start]
        series = [[xp.one] for _ in rows]
        rates: list[list[Node]] = [[] for _ in rows]
        for k in range(1, count):
            newest = [step * own[-1] for step, own in zip(steps, series)]
            for row, own, rate in zip(rows, series, rates):
                rate.insert(0, xp.total(weight * x for weight, x in zip(row, newest)))
                own.append(xp.total(a * b for a, b in zip(own, rate)) / k)
        return series[len(steps) :]

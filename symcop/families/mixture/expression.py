"""A mixture written into a graph, from which the compiled core gets its programs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from ...copulas.coordinates import Coordinate
from ...copulas.expression import Expression, Point, Positions, Theta
from ...core.graph import Node

LEAST_LOG_DENSITY = -600.0
"""A part's log-density below this counts as 0, so that its derivatives, which may not exist, are left out."""


@dataclass(frozen=True)
class MixtureExpression(Expression):
    """The parameters are those of the parts, and then the share that each part takes of the weight left for it."""

    parts: tuple[Expression, ...]

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts) + len(self.parts) - 1

    @property
    def _starts(self) -> list[int]:
        """The position of each part's first parameter, and last that of the first share."""
        return [0, *itertools.accumulate(part.size for part in self.parts)]

    def is_small(self, dim: int) -> bool:
        return all(part.is_small(dim) for part in self.parts)

    def _with_parameters(self, theta: Theta) -> list[tuple[Expression, Theta]]:
        return [(part, theta[start : start + part.size]) for part, start in zip(self.parts, self._starts)]

    def _mean(self, values: Sequence[Node], theta: Theta) -> Node:
        """The weighted mean of one value for each part, built up from the last part."""
        shares = theta[self._starts[-1] :]
        total = values[-1]
        for share, value in zip(reversed(shares), reversed(values[:-1])):
            total = share * value + (1 - share) * total
        return total

    def log_density(self, point: Point, theta: Theta) -> Node:
        xp = point[0].graph
        logs = [part.log_density(point, own) for part, own in self._with_parameters(theta)]
        densities = [xp.where(LEAST_LOG_DENSITY - log, 0, xp.exp(log)) for log in logs]
        return xp.positive_log(self._mean(densities, theta))

    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        return self._mean([part.cdf(point, own) for part, own in self._with_parameters(theta)], theta)

    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        """The law of the second of two columns given the first, and 1 minus it.

        The first is uniform in every part, so knowing it does not change the weights.
        """
        laws, rests = zip(*(part.conditional(point, own) for part, own in self._with_parameters(theta)))
        return self._mean(laws, theta), self._mean(rests, theta)

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        parts, places = zip(*(part.pair(first, second) for part in self.parts))
        positions = [start + place for start, own in zip(self._starts, places) for place in own]
        of_shares = range(self._starts[-1], self.size)
        return MixtureExpression(parts), (*positions, *of_shares)

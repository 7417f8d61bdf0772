"""A copula written into a graph, from which come its derivatives, its error bounds and its programs for the core."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..core.graph import Node
from .coordinates import Coordinate

Point = Sequence[Coordinate]
Theta = Sequence[Node]
Positions = tuple[int, ...]
"""Places in a parameter vector."""


class Expression(ABC):
    """A family's formulas, each of which adds its nodes to the graph of the `point` and the parameters `theta`.

    Each kind is a frozen dataclass, so that equal expressions share their programs.
    """

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of entries in `theta`."""

    @abstractmethod
    def is_small(self, dim: int) -> bool:
        """Whether the graph of the whole density is small enough to be written. That of a pair always is."""

    @abstractmethod
    def log_density(self, point: Point, theta: Theta) -> Node: ...

    @abstractmethod
    def cdf(self, point: Sequence[Coordinate | None], theta: Theta) -> Node:
        """The cdf, with any coordinate that is None at 1."""

    @abstractmethod
    def conditional(self, point: Point, theta: Theta) -> tuple[Node, Node]:
        """The distribution function of the last coordinate given the others, and its complement."""

    def pair(self, first: int, second: int) -> tuple[Expression, Positions]:
        """The copula of two columns in this order, and where its parameters lie. By default all pairs are alike."""
        return self, tuple(range(self.size))

    def quantiles(self, z: Point, theta: Theta) -> list[Node]:
        """The inverse Rosenblatt transform after the first coordinate."""
        raise NotImplementedError

    @property
    def other_form(self) -> Expression | None:
        """The same copula by other steps, which may keep their digits where these lose them."""
        return None

    @property
    def limits(self) -> list[tuple[int, float]]:
        """The positions and values of parameters at which the formula is 0/0."""
        return []

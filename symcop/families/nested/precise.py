"""A nested copula in mpmath, one point at a time. It serves the points that doubles leave in doubt, and `precise`."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ...runtime.arithmetics.context import Mp, mp
from ...runtime.checked.parameters import Place
from ...runtime.checked.settling import precise_root
from ...runtime.generators.precise import PreciseGenerator
from .sums import Branch, as_column, implicit_link, summed
from .tree import TreeNode

Terms = Mapping[int, Mp]
"""t_j = phi(u_j) for each column j that is present."""


class _Built(NamedTuple):
    """A node at one point."""

    branch: Branch[list[Mp]]
    t: Mp
    scale: Mp
    """What the scaling by powers of t has taken out of its polynomial."""


def _taylor(derivatives: Sequence[Mp], t: Mp, first: int = 1) -> list[Mp]:
    """Each derivative of order k = `first` and up, times t^k / k!."""
    return [derivative * t**k / mp.factorial(k) for k, derivative in enumerate(derivatives, first)]


class PreciseTree:
    """Coordinates are passed as odds. What cancels in a link is caught only by the agreement of two precisions."""

    def __init__(self, root: TreeNode, owners: Mapping[int, TreeNode], place: Place):
        self.root = root
        self._owners = owners
        self._generators = {node: node.generator.precise_at(place) for node in root.nodes()}
        links = {child: link for node in root.nodes() for child, link in node.links.items() if link}
        self._links = {child: link.precise_at(place) for child, link in links.items()}

    @property
    def inward(self) -> list[int]:
        """For each parameter, depth first, a direction in which it stays in its range."""
        return [side for generator in self._generators.values() for side in generator.inward]

    def moved(self, shifts: Sequence[Mp]) -> PreciseTree:
        """A copy with the parameters, depth first, shifted by less than a double could show."""
        remaining = iter(shifts)
        by_node = {node: list(itertools.islice(remaining, len(node.family.parameters))) for node in self._generators}
        parents = {child: node for node in by_node for child in node.children}
        other = copy.copy(self)
        other._generators = {node: generator.moved(by_node[node]) for node, generator in self._generators.items()}
        other._links = {}
        for child, link in self._links.items():
            other._links[child] = link.moved(by_node[parents[child]] + by_node[child])
        return other

    def _link_series(self, parent: TreeNode, child: TreeNode, t: Mp, h: Mp, order: int) -> list[Mp]:
        """The Taylor coefficients of the link, whose value at t is h, from order 1 and in units of t."""
        if child in self._links:
            balls = self._links[child].derivative_balls(t, order)
            return _taylor([ball.mid for ball in balls], t)
        of_child = self._generators[child].derivatives(t, order)
        of_parent = self._generators[parent].derivatives(h, order)
        return implicit_link(_taylor(of_child, t), _taylor(of_parent, mp.one), mp.fsum)

    def _built(self, node: TreeNode, terms: Terms, differentiated: int) -> _Built:
        """The node and all below it, ready to be summed. Its t is 0 if none of its columns is present."""
        below = {child: self._built(child, terms, differentiated) for child in node.children}
        below = {child: built for child, built in below.items() if built.t}
        links = {}
        for child, built in below.items():
            links[child] = self._generators[node].phi(self._generators[child].psi_odds(built.t))
        present = [column for column in node.columns if column in terms]
        t = mp.fsum([*links.values(), *(terms[column] for column in present)])
        count = sum(column < differentiated for column in present)
        branch: Branch[list[Mp]] = Branch(count=count, own=None, children=[], degree=count, outer=[])
        for child, built in below.items():
            branch.children.append(built.branch)
            branch.degree += built.branch.degree
            if built.branch.degree:
                series = self._link_series(node, child, built.t, links[child], built.branch.degree)
                built.branch.outer = [mp.zero, *(coefficient / t for coefficient in series)]
        scale = mp.fprod(built.scale for built in below.values()) / t**count
        return _Built(branch, t, scale)

    def _mixed(self, terms: Terms, differentiated: int) -> Mp:
        """The size of the cdf's derivative in the terms of the first so many columns."""
        branch, t, scale = self._built(self.root, terms, differentiated)
        generator = self._generators[self.root]
        if not branch.degree:
            return generator.psi(t) if t else mp.one
        branch.outer = _taylor([mp.zero, *generator.derivatives(t, branch.degree)], t, first=0)
        return scale * summed(branch, as_column)[0]

    def _generator_of(self, column: int) -> PreciseGenerator:
        return self._generators[self._owners[column]]

    def _terms(self, odds: Sequence[Mp]) -> dict[int, Mp]:
        return {j: self._generator_of(j).phi(x) for j, x in enumerate(odds)}

    def cdf(self, odds: Sequence[Mp]) -> Mp:
        return self._mixed(self._terms(odds), 0)

    def pdf(self, odds: Sequence[Mp]) -> Mp:
        slopes = (self._generator_of(j).slope(x) for j, x in enumerate(odds))
        return self._mixed(self._terms(odds), len(odds)) * mp.fprod(slopes)

    def conditional(self, odds: Sequence[Mp]) -> Mp:
        given = len(odds) - 1
        return self._mixed(self._terms(odds), given) / self._mixed(self._terms(odds[:-1]), given)

    def c11(self, odds: Sequence[Mp]) -> Mp:
        raise NotImplementedError("c11 is defined for two columns, and a tree has three or more")

    def orthant(self, odds: Sequence[Mp], above: Sequence[bool]) -> Mp:
        """An orthant's probability by inclusion and exclusion.

        A column that must be above its limit is either left out of a term, or enters it with a minus sign.
        """
        choices = [[(1, mp.inf), (-1, x)] if is_above else [(1, x)] for x, is_above in zip(odds, above)]
        terms = []
        for choice in itertools.product(*choices):
            signs, point = zip(*choice)
            terms.append(mp.fprod(signs) * self.cdf(point))
        return mp.fsum(terms)

    def _gap(self, terms: Terms, target: Mp, log_t: Mp) -> Mp:
        """How far the log of the derivative is below its `target`, if the next column has this term."""
        column = len(terms)
        return target - mp.log(self._mixed({**terms, column: mp.exp(log_t)}, column))

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]:
        u = [z[0]]
        terms = self._terms([z[0] / (1 - z[0])])
        for j in range(1, len(z)):
            target = mp.log(z[j] * self._mixed(terms, j))
            terms[j] = mp.exp(precise_root(partial(self._gap, terms, target)))
            u.append(self._generator_of(j).psi(terms[j]))
        return u

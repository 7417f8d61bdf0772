"""A nested copula in mpmath, one point at a time: the fallback, and `Copula.precise`."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...runtime.arithmetics.context import Mp, mp
from ...runtime.checked.parameters import Place
from ...runtime.checked.settling import precise_root
from .sums import Branch, implicit_link, summed
from .tree import Node


def _series(derivatives: Sequence[Mp], t: Mp, first: int = 1) -> list[Mp]:
    return [x * t**k / mp.factorial(k) for k, x in enumerate(derivatives, first)]


class PreciseTree:
    """Coordinates are passed as odds. What cancels in a link is judged by the agreement of two precisions."""

    def __init__(self, root: Node, owners: Mapping[int, Node], place: Place):
        self.root, self._owners = root, owners
        self._generators = {node: node.generator.precise_at(place) for node in root.nodes()}
        links = {child: link for node in root.nodes() for child, link in node.links.items() if link}
        self._links = {child: link.precise_at(place) for child, link in links.items()}

    @property
    def inward(self) -> list[int]:
        return [side for generator in self._generators.values() for side in generator.inward]

    def moved(self, shifts: Sequence[Mp]) -> PreciseTree:
        """With the parameters, depth first, shifted by less than a double could show."""
        rest = iter(shifts)
        own = {node: list(itertools.islice(rest, len(node.family.parameters))) for node in self._generators}
        parents = {child: node for node in own for child in node.children}
        other = copy.copy(self)
        other._generators = {node: generator.moved(own[node]) for node, generator in self._generators.items()}
        other._links = {child: link.moved(own[parents[child]] + own[child]) for child, link in self._links.items()}
        return other

    def _link_series(self, parent: Node, child: Node, t: Mp, h: Mp, order: int) -> list[Mp]:
        if child in self._links:
            return _series([ball.mid for ball in self._links[child].derivative_balls(t, order)], t)
        inner, outer = self._generators[child].derivatives(t, order), self._generators[parent].derivatives(h, order)
        return implicit_link(_series(inner, t), _series(outer, mp.one), mp.fsum)

    def _built(self, node: Node, terms: Mapping[int, Mp], counted: int) -> tuple[Branch[list[Mp]], Mp, Mp]:
        """The branch, its argument t, and the factor that the scaling by t has taken out."""
        generator, present = self._generators[node], [column for column in node.columns if column in terms]
        below = {child: built for child in node.children if (built := self._built(child, terms, counted))[1]}
        links = {child: generator.phi(self._generators[child].psi_odds(t)) for child, (_, t, _) in below.items()}
        total, count = mp.fsum([*links.values(), *(terms[j] for j in present)]), sum(j < counted for j in present)
        for child, (branch, t, _) in below.items():
            if branch.degree:
                branch.outer = [
                    mp.zero,
                    *(x / total for x in self._link_series(node, child, t, links[child], branch.degree)),
                ]
        branches = [branch for branch, _, _ in below.values()]
        scale = mp.fprod(factor for _, _, factor in below.values()) / total**count
        return Branch(count, None, branches, count + sum(x.degree for x in branches), []), total, scale

    def _mixed(self, terms: Mapping[int, Mp], counted: int) -> Mp:
        """Differentiated in the terms of the first `counted` columns."""
        (branch, t, scale), generator = self._built(self.root, terms, counted), self._generators[self.root]
        if not branch.degree:
            return generator.psi(t) if t else mp.one
        branch.outer = _series([mp.zero, *generator.derivatives(t, branch.degree)], t, 0)
        return scale * summed(branch, lambda series: np.array(series, dtype=object)[:, None])[0]

    def _terms(self, odds: Sequence[Mp]) -> dict[int, Mp]:
        return {j: self._generators[self._owners[j]].phi(x) for j, x in enumerate(odds)}

    def cdf(self, odds: Sequence[Mp]) -> Mp:
        return self._mixed(self._terms(odds), 0)

    def pdf(self, odds: Sequence[Mp]) -> Mp:
        slopes = (self._generators[self._owners[j]].slope(x) for j, x in enumerate(odds))
        return self._mixed(self._terms(odds), len(odds)) * mp.fprod(slopes)

    def conditional(self, odds: Sequence[Mp]) -> Mp:
        return self._mixed(self._terms(odds), len(odds) - 1) / self._mixed(self._terms(odds[:-1]), len(odds) - 1)

    def c11(self, odds: Sequence[Mp]) -> Mp:
        raise NotImplementedError("a tree has three columns or more")

    def orthant(self, odds: Sequence[Mp], above: Sequence[bool]) -> Mp:
        choices = itertools.product(*([(1, mp.inf), (-1, x)] if side else [(1, x)] for x, side in zip(odds, above)))
        return mp.fsum(mp.fprod(signs) * self.cdf(point) for signs, point in (zip(*choice) for choice in choices))

    def _gap(self, terms: Mapping[int, Mp], level: Mp, log_t: Mp) -> Mp:
        return level - mp.log(self._mixed({**terms, len(terms): mp.exp(log_t)}, len(terms)))

    def inverse_rosenblatt(self, z: Sequence[Mp]) -> list[Mp]:
        terms, result = self._terms([z[0] / (1 - z[0])]), [z[0]]
        for j in range(1, len(z)):
            terms[j] = mp.exp(precise_root(partial(self._gap, terms, mp.log(z[j] * self._mixed(terms, j)))))
            result.append(self._generators[self._owners[j]].psi(terms[j]))
        return result

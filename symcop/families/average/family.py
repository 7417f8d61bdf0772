"""The family of an average, which has one copula and no parameters."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...catalogue.ranges import Interval
from ...copulas.abilities import LacksSomeMargins, has
from ...copulas.family import Copula, Family
from ...copulas.model import Model
from ...copulas.parametrisation import Structure
from ...support.checks import whole_number
from ...support.seeds import Seed, generator
from ..mixture.family import WEIGHTS_TOLERANCE
from .members import Members, evenly_drawn, member_at, weights_of
from .model import average_model
from .reduction import few_components

Component = tuple[float, Copula]
"""A weight and its copula."""


class AverageFamily(Family):
    """The weighted mean of `members`, computed as the mixture of `components`, which are few and match it.

    If it `spans_parameters`, each family has many members, which show the doubt in its parameters too.
    Otherwise each member is one family's fit.
    """

    base_name = "average"
    parameters = ()
    is_exchangeable = False

    def __init__(self, components: Sequence[Component], members: Sequence[Members], spans_parameters: bool):
        self.components = list(components)
        self.members = list(members)
        self.spans_parameters = spans_parameters
        self.own_dim = self._dim = self.components[0][1].dim

    @classmethod
    def of_members(cls, members: Sequence[Members], is_usual: Callable[[Family], bool]) -> AverageFamily:
        """The average of many bivariate copulas. Its components come from the usual families, if those can match it."""
        return cls(few_components(members, is_usual), members, spans_parameters=True)

    @classmethod
    def of_fits(cls, components: Sequence[Component]) -> AverageFamily:
        """The average of a few copulas, which are both its members and its components."""
        members = [Members.alone(copula, weight) for weight, copula in components]
        return cls(components, members, spans_parameters=False)

    def structure(self) -> Structure:
        components = [Members.alone(copula, weight) for weight, copula in self.components]
        return {
            "kind": "average",
            "dim": self._dim,
            "components": [_group_to_dict(group) for group in components],
            "members": [_group_to_dict(group) for group in self.members] if self.spans_parameters else None,
        }

    @classmethod
    def from_structure(cls, saved: Structure, family_from_dict: Callable[[Structure], Family]) -> AverageFamily:
        dim = whole_number(saved["dim"], "dim", 2)
        parts = _groups_from_dicts(saved["components"], dim, family_from_dict)
        weights = weights_of(parts).tolist()
        components = [(weight, member_at(parts, place, dim)) for place, weight in enumerate(weights)]
        if saved["members"] is None:
            return cls.of_fits(components)
        members = _groups_from_dicts(saved["members"], dim, family_from_dict)
        return cls(components, members, spans_parameters=True)

    def description(self) -> str:
        return "a weighted mean of " + ", ".join(f"{copula!r} ({weight:.0%})" for weight, copula in self.components)

    def draws(self, count: int, rng: Seed = None) -> list[Copula]:
        """Members drawn by weight, in random order: ``ranking.average.family.draws(200, rng=1)``.

        The spread of an answer over them shows how far the data settle it.
        """
        random = generator(rng)
        count = whole_number(count, "count", 1)
        places = evenly_drawn(weights_of(self.members), count, offset=random.random())
        copulas = {place: member_at(self.members, place, self._dim) for place in set(places.tolist())}
        return [copulas[place] for place in random.permutation(places).tolist()]

    def declared_range(self, name: str) -> Interval:
        raise KeyError(name)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        return {}

    def check(self, theta: np.ndarray, dim: int) -> None:
        """Each component was checked when it was made."""
        self.checked_dim(dim)

    def is_singular(self, dim: int) -> bool:
        return any(copula.family.is_singular(dim) for _, copula in self.components)

    def pairs_are_alike(self, dim: int) -> bool:
        return all(copula.family.pairs_are_alike(dim) for _, copula in self.components)

    def has_margin(self, columns: Sequence[int]) -> bool:
        bases = [copula.family.unrotated(self._dim)[0] for _, copula in self.components]
        return all(base.has_margin(columns) for base in bases if has(base, LacksSomeMargins))

    def member_margin(self, theta: np.ndarray, dim: int, columns: list[int]) -> Copula:
        if columns == list(range(dim)):
            return self()
        margins = [(weight, copula.of_columns(columns)) for weight, copula in self.components]
        return AverageFamily.of_fits(margins)()

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        replicates = len(theta)
        parts = []
        for _, copula in self.components:
            repeated = np.tile(copula.theta, (replicates, 1))
            parts.append(copula.family.model(repeated, dim, relaxed))
        weights = np.array([weight for weight, _ in self.components])
        return average_model(parts, np.tile(weights[:, None, None], (1, replicates, 1)))


def _group_to_dict(group: Members) -> Structure:
    return {"of": group.family.to_dict(), "theta": group.theta.tolist(), "weights": group.weights.tolist()}


def _groups_from_dicts(
    saved: Sequence[Structure], dim: int, family_from_dict: Callable[[Structure], Family]
) -> list[Members]:
    """The inverse of `_group_to_dict`, for a list of groups. It checks what a damaged file could get wrong."""
    groups = []
    for each in saved:
        family = family_from_dict(each["of"])
        theta = np.array(each["theta"], dtype=float)
        weights = np.array(each["weights"], dtype=float)
        parameter_count = len(family.held_vector(family.checked_dim(dim)))
        if weights.ndim != 1 or theta.shape != (len(weights), parameter_count):
            raise ValueError(
                f"each {family.name} copula in a saved average needs one weight and all its parameters, "
                "and some are missing; save the result again"
            )
        groups.append(Members(family, theta, weights))
    weights = weights_of(groups) if groups else np.empty(0)
    if not (np.all(weights > 0) and abs(weights.sum() - 1) < WEIGHTS_TOLERANCE):
        raise ValueError("the weights of an average must be positive and sum to 1; save the result again")
    return groups

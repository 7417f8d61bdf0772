"""A family whose structure is yet to be found from data, such as the tree of a nested copula."""

from __future__ import annotations

from abc import abstractmethod
from typing import NoReturn

import numpy as np

from ..support.checks import NotApplicable
from .family import Family
from .observations import Observations
from .parametrisation import Structure


class OpenFamily(Family):
    """A family with no members yet. `fit`, `gof_test` and `compare` replace it with what `specified` gives."""

    parameters = ()

    @abstractmethod
    def specified(self, observations: Observations) -> tuple[Family, np.ndarray | None]:
        """The family that suits these ranks. The estimate comes too, if the search has made it."""

    def structure(self) -> Structure:
        return {"kind": "built-in", "name": self.base_name}

    def _has_no_members(self, *arguments: object, **keywords: object) -> NoReturn:
        raise NotApplicable(f'{self.name} finds its structure in data; get a member from fit(x, "{self.name}").copula')

    __call__ = declared_range = ranges = check = model = fix = _has_no_members

    def rotate(self, degrees: int) -> Family:
        if degrees not in (0, 180):
            raise NotApplicable(f"{self.name} can be rotated by 180 only, not by {degrees!r}")
        return _Survival(self) if degrees else self


class _Survival(OpenFamily):
    """An open family rotated by 180. Its structure is found from the flipped data."""

    def __init__(self, base: OpenFamily):
        self.base = base
        self.base_name = f"{base.base_name}-180"

    def structure(self) -> Structure:
        return {"kind": "rotation", "degrees": 180, "of": self.base.structure()}

    def specified(self, observations: Observations) -> tuple[Family, np.ndarray | None]:
        dim = observations.u.shape[1]
        family, theta = self.base.specified(observations.flipped([True] * dim))
        return family.rotate(180), theta

"""A family of mixtures, and its parameters."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...catalogue.ranges import Interval
from ...copulas.abilities import Reorder
from ...copulas.derivatives import Derivatives
from ...copulas.expression import Expression
from ...copulas.family import Family
from ...copulas.model import Model
from ...copulas.parametrisation import Structure
from ...runtime.checked.acceptance import Care
from ...runtime.points import Points
from .derivatives import mixed_derivatives
from .expression import MixtureExpression
from .model import MixtureModel

LARGEST_PLAIN_LOG = 600
"""Up to this log, the parts' densities can be added as they are, with no overflow."""

WEIGHTS_TOLERANCE = 1e-9
"""How far from 1 the sum of the weights from a user or a file may be."""


def _sorting_key(part: Family) -> tuple[str, str]:
    """A rotation comes beside its base, so that a mixture and its mirror image have the same order."""
    return part.unrotated(2)[0].name, part.name


class MixtureFamily(Family):
    """Part k has its parameters as `theta_k` and so on, and `share_k` of the weight that is left for it."""

    def __init__(self, parts: Sequence[Family]):
        self.parts = tuple(parts)
        self.base_name = "+".join(part.base_name for part in parts)
        self._origins = {f"{name}_{k}": (part, name) for k, part in enumerate(parts, 1) for name in part.parameters}
        shares = [f"share_{k}" for k in range(1, len(parts))]
        self.parameters = (*self._origins, *shares)
        self.held = {key: part.held[name] for key, (part, name) in self._origins.items() if name in part.held}
        self.own_dim = next((part.own_dim for part in parts if part.own_dim), None)
        self.is_exchangeable = all(part.is_exchangeable for part in parts)

    def structure(self) -> Structure:
        return {"kind": "mixture", "of": [part.structure() for part in self.parts]}

    def description(self) -> str:
        return "a weighted mean of: " + "; and ".join(part.description() for part in self.parts)

    def checked_dim(self, dim: object) -> int:
        return max(part.checked_dim(dim) for part in self.parts)

    def _origin(self, name: str) -> tuple[Any, str]:
        """The part that a parameter belongs to, and its name there. A share is a plain parameter of this family."""
        return self._origins.get(name, (super(), name))

    def size(self, name: str, dim: int) -> int:
        owner, own_name = self._origin(name)
        return owner.size(own_name, dim)

    def flatten(self, name: str, value: object, dim: int) -> np.ndarray:
        owner, own_name = self._origin(name)
        return owner.flatten(own_name, value, dim)

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        owner, own_name = self._origin(name)
        return owner.unflatten(own_name, values, dim)

    def declared_range(self, name: str) -> Interval:
        if name not in self._origins:
            return Interval(0, 1, low_closed=True, high_closed=True)
        part, own_name = self._origins[name]
        return part.declared_range(own_name)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        own = {key: part.ranges(dim)[name] for key, (part, name) in self._origins.items()}
        return {name: own.get(name) or self.declared_range(name) for name in self.parameters}

    def _sections(self, theta: np.ndarray, dim: int) -> list[np.ndarray]:
        """The parameters of each part, and then the shares."""
        sizes = [sum(part.size(name, dim) for name in part.parameters) for part in self.parts]
        ends = [0, *itertools.accumulate(sizes), None]
        return [theta[..., start:end] for start, end in itertools.pairwise(ends)]

    def check(self, theta: np.ndarray, dim: int) -> None:
        *own, shares = self._sections(theta, dim)
        for part, values in zip(self.parts, own):
            part.check(values, dim)
        if not np.all((shares >= 0) & (shares <= 1)):
            raise ValueError(f"the shares of a mixture must lie in [0, 1], not {shares.tolist()}")

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        *thetas, _ = self._sections(theta, dim)
        return np.all([part.admits(own, dim) for part, own in zip(self.parts, thetas)], axis=0)

    def fills_box(self, dim: int) -> bool:
        return all(part.fills_box(dim) for part in self.parts)

    def is_singular(self, dim: int) -> bool:
        return any(part.is_singular(dim) for part in self.parts)

    def pairs_are_alike(self, dim: int) -> bool:
        return all(part.pairs_are_alike(dim) for part in self.parts)

    def split(self, theta: np.ndarray, dim: int) -> tuple[list[np.ndarray], np.ndarray]:
        """The parameters of each part, and the weights as (replicate, part)."""
        *own, shares = self._sections(theta, dim)
        ones = np.ones((len(theta), 1))
        left = np.hstack([ones, np.cumprod(1 - shares, axis=1)])
        return own, np.hstack([shares, ones]) * left

    def joined(self, thetas: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
        """The inverse of `split`."""
        return np.hstack([*thetas, _shares(weights)])

    def in_fixed_order(self) -> tuple[MixtureFamily, Reorder]:
        """The parts sorted by name, so that a fit cannot depend on their order; and the way back for its parameters.

        A mixture that holds parameters of its own, beyond those that its parts hold, stays as it is.
        """
        order = sorted(range(len(self.parts)), key=lambda k: _sorting_key(self.parts[k]))
        holds_its_own = len(self.held) > sum(len(part.held) for part in self.parts)
        if order == sorted(order) or holds_its_own:
            return self, lambda theta, dim: theta
        ordered = MixtureFamily([self.parts[k] for k in order])
        back = np.argsort(order)

        def reorder(theta: np.ndarray, dim: int) -> np.ndarray:
            own, weights = ordered.split(theta, dim)
            return self.joined([own[k] for k in back], weights[:, back])

        return ordered, reorder

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        own, weights = self.split(theta, dim)
        models = [part.model(values, dim, relaxed) for part, values in zip(self.parts, own)]
        return MixtureModel(models, weights.T[..., None])

    def expression(self, dim: int) -> Expression | None:
        parts = [part.expression(dim) for part in self.parts]
        return MixtureExpression(tuple(filter(None, parts))) if all(parts) else None

    def log_derivatives(self, theta: np.ndarray, u: np.ndarray, flips: Sequence[bool], order: int) -> Derivatives:
        *own, shares = self._sections(theta, len(u))
        parts = [part.log_derivatives(values, u, flips, order) for part, values in zip(self.parts, own)]
        return mixed_derivatives(parts, shares, order)

    def log_densities(self, theta: np.ndarray, points: Points, care: Care) -> np.ndarray:
        """A search moves one parameter at a time, so each part has few distinct values to evaluate."""
        own, weights = self.split(theta, points.shape[0])
        distinct, places = zip(*map(_distinct_rows, own))
        logs = [part.log_densities(values, points, care) for part, values in zip(self.parts, distinct)]
        if any(np.any(log > LARGEST_PLAIN_LOG) for log in logs):
            return super().log_densities(theta, points, care)
        with np.errstate(divide="ignore", under="ignore"):
            densities = (np.exp(log)[own_places] for log, own_places in zip(logs, places))
            total = sum(weight[:, None] * density for weight, density in zip(weights.T, densities))
            return np.log(total)


def _distinct_rows(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and the place of each row among them."""
    if not theta.size:
        return theta[:1], np.zeros(len(theta), int)
    rows, places = np.unique(theta, axis=0, return_inverse=True)
    return rows, places.ravel()


def _shares(weights: np.ndarray) -> np.ndarray:
    """Along the last axis: each weight but the last, as a share of what those before it have left."""
    left = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
    return np.divide(weights, left, out=np.ones(weights.shape), where=left > 0)[..., :-1]


def shares_of(weights: object, count: int) -> np.ndarray:
    """The shares for a user's weights, which are checked. None stands for equal weights."""
    weights = np.full(count, 1 / count) if weights is None else np.asarray(weights, dtype=float)
    sums_to_one = abs(weights.sum() - 1) < WEIGHTS_TOLERANCE
    if weights.shape != (count,) or not (sums_to_one and weights.min() >= 0):
        raise ValueError(f"weights must be {count} numbers, none negative, that sum to 1; got {weights.tolist()}")
    return _shares(weights)

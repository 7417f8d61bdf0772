"""Finite mixtures of copulas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from ..catalogue.declaration import Interval
from ..copulas.calculus import tanh_sinh
from ..copulas.family import Family
from ..copulas.model import Model
from ..runtime.checked.acceptance import Care
from ..runtime.cube import EDGE
from ..runtime.points import Points
from ..runtime.roots import solve_increasing


class MixtureModel(Model):
    """`weights` has shape (component, replicate, 1)."""

    def __init__(self, parts: Sequence[Model], weights: np.ndarray):
        self.parts, self.weights, self.dim = parts, weights, parts[0].dim
        self.cdf_is_costly = any(part.cdf_is_costly for part in parts)

    def _mean(self, function: Callable[[Model], Any]) -> np.ndarray:
        return np.sum([weight * function(part) for weight, part in zip(self.weights, self.parts)], axis=0)

    def _joint_logs(self, points: Points, count: int, care: Care = Care.EXACT) -> np.ndarray:
        """log(weight * density of the first `count` coordinates), by component."""
        first = range(count)
        logs = [
            part.select(first).log_densities(points.columns(first), care) if count > 1 else np.zeros(points.shape[1:])
            for part in self.parts
        ]
        with np.errstate(divide="ignore"):
            return np.log(self.weights) + logs

    def logpdf(self, points: Points) -> np.ndarray:
        return self.log_densities(points, Care.EXACT)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.logaddexp.reduce(self._joint_logs(points, self.dim, care), axis=0)

    def rough_cdf(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.rough_cdf(points))

    def cdf(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.cdf(points))

    def cdf_error(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.cdf_error(points))

    def c11(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.c11(points))

    def _last_conditional(self, points: Points, posterior: np.ndarray) -> np.ndarray:
        first = range(points.shape[0])
        return (posterior * [part.select(first).rosenblatt(points)[-1] for part in self.parts]).sum(0)

    def rosenblatt(self, points: Points) -> np.ndarray:
        z = np.array([part.rosenblatt(points) for part in self.parts])
        posteriors = [softmax(np.maximum(self._joint_logs(points, j), -1e300), axis=0) for j in range(self.dim)]
        return (np.stack(posteriors, axis=1) * z).sum(0)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        u = np.array(z)
        for j in range(1, self.dim):
            before = self._joint_logs(Points(u[:j]), j)
            posterior, log_margin = softmax(before, axis=0), logsumexp(before, axis=0)

            def gap(x: np.ndarray, j: int = j, posterior: Any = posterior, log_margin: Any = log_margin) -> Any:
                points = Points(np.concatenate([u[:j], expit(x)[None]]))
                density = np.exp(logsumexp(self._joint_logs(points, j + 1), axis=0) - log_margin)
                return self._last_conditional(points, posterior) - z[j], density * expit(x) * expit(-x)

            u[j] = expit(solve_increasing(gap, np.clip(logit(z[j]), -30, 30), limit=36.0))
        return np.minimum(u, 1 - EDGE)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        chosen = (rng.random(shape) >= np.cumsum(self.weights, axis=0)[:-1]).sum(0)
        u = self.parts[0].sample(rng, shape)
        for index, part in enumerate(self.parts[1:], start=1):
            u = np.where(chosen == index, part.sample(rng, shape), u)
        return u

    def select(self, columns: Sequence[int]) -> Model:
        return MixtureModel([part.select(columns) for part in self.parts], self.weights)

    def tau(self) -> np.ndarray:
        """4 E[C(U)] - 1, with U written through each component's Rosenblatt coordinates."""
        nodes, weights = tanh_sinh(61)
        z = np.stack(np.meshgrid(nodes, nodes)).reshape(2, 1, -1) + np.zeros(self.weights.shape[1:])
        pair = self.select([0, 1])

        def cdf_at_draws(part: Model) -> np.ndarray:
            return pair.cdf(Points(np.clip(part.select([0, 1]).inverse_rosenblatt(z), EDGE, 1 - EDGE)))

        return 4 * self._mean(cdf_at_draws) @ np.outer(weights, weights).ravel() - 1

    def rho(self) -> np.ndarray:
        return self._mean(lambda part: part.rho()[:, None])[:, 0]

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        return self._mean(lambda part: part.corner_dependence(first_high, second_high)).item()


class MixtureFamily(Family):
    """Component k has its parameters as `theta_k` and so on, and `share_k` of the weight that is left for it."""

    def __init__(self, parts: Sequence[Family]):
        self.parts = tuple(parts)
        self.base_name = "+".join(part.base_name for part in parts)
        self._origins = {f"{name}_{k}": (part, name) for k, part in enumerate(parts, 1) for name in part.parameters}
        self.parameters = (*self._origins, *(f"share_{k}" for k in range(1, len(parts))))
        self.held = {key: part.held[name] for key, (part, name) in self._origins.items() if name in part.held}
        self.is_exchangeable = all(part.is_exchangeable for part in parts)

    def structure(self) -> dict[str, Any]:
        return {"kind": "mixture", "of": [part.structure() for part in self.parts]}

    def description(self) -> str:
        return "a weighted mean of: " + "; and ".join(part.description() for part in self.parts)

    def checked_dim(self, dim: Any) -> int:
        return max(part.checked_dim(dim) for part in self.parts)

    def _origin(self, name: str) -> tuple[Any, str]:
        return self._origins.get(name, (super(), name))

    def size(self, name: str, dim: int) -> int:
        owner, own_name = self._origin(name)
        return owner.size(own_name, dim)

    def flatten(self, name: str, value: Any, dim: int) -> np.ndarray:
        owner, own_name = self._origin(name)
        return owner.flatten(own_name, value, dim)

    def unflatten(self, name: str, values: np.ndarray, dim: int) -> Any:
        owner, own_name = self._origin(name)
        return owner.unflatten(own_name, values, dim)

    def declared_range(self, name: str) -> Interval:
        owner, own_name = self._origin(name)
        return owner.declared_range(own_name) if name in self._origins else Interval(0, 1, True, True)

    def ranges(self, dim: int = 2) -> dict[str, Interval]:
        own = {key: part.ranges(dim)[name] for key, (part, name) in self._origins.items()}
        return {name: own.get(name) or self.declared_range(name) for name in self.parameters}

    def _split(self, theta: np.ndarray, dim: int) -> list[np.ndarray]:
        return np.split(theta, np.cumsum([len(part.held_vector(dim)) for part in self.parts]), axis=-1)

    def check(self, theta: np.ndarray, dim: int) -> None:
        *own, shares = self._split(theta, dim)
        for part, values in zip(self.parts, own):
            part.check(values, dim)
        if not np.all((shares >= 0) & (shares <= 1)):
            raise ValueError(f"the shares of a mixture must lie in [0, 1], not {shares.tolist()}")

    def admits(self, theta: np.ndarray, dim: int) -> np.ndarray:
        return np.all([part.admits(own, dim) for part, own in zip(self.parts, self._split(theta, dim))], axis=0)

    def fills_box(self, dim: int) -> bool:
        return all(part.fills_box(dim) for part in self.parts)

    def is_singular(self, dim: int) -> bool:
        return any(part.is_singular(dim) for part in self.parts)

    def pairs_are_alike(self, dim: int) -> bool:
        return all(part.pairs_are_alike(dim) for part in self.parts)

    def split(self, theta: np.ndarray, dim: int) -> tuple[list[np.ndarray], np.ndarray]:
        *own, shares = self._split(theta, dim)
        ones = np.ones((len(theta), 1))
        return own, np.hstack([shares, ones]) * np.hstack([ones, np.cumprod(1 - shares, axis=1)])

    def joined(self, thetas: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
        left = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
        return np.hstack([*thetas, np.divide(weights, left, out=np.ones(weights.shape), where=left > 0)[:, :-1]])

    def model(self, theta: np.ndarray, dim: int, relaxed: bool = False) -> Model:
        own, weights = self.split(theta, dim)
        return MixtureModel([part.model(x, dim, relaxed) for part, x in zip(self.parts, own)], weights.T[..., None])

    def log_densities(self, theta: np.ndarray, points: Points, care: Care) -> np.ndarray:
        """A search moves one parameter at a time, so each part has few distinct values to evaluate."""
        own, weights = self.split(theta, points.shape[0])
        distinct = [
            np.unique(x, axis=0, return_inverse=True) if x.size else (x[:1], np.zeros(len(x), int)) for x in own
        ]
        logs = [part.log_densities(values, points, care) for part, (values, _) in zip(self.parts, distinct)]
        if max(np.max(log, initial=0, where=log == log) for log in logs) > 600:
            return super().log_densities(theta, points, care)
        with np.errstate(divide="ignore", under="ignore"):
            return np.log(
                sum(w[:, None] * np.exp(log)[rows.ravel()] for w, log, (_, rows) in zip(weights.T, logs, distinct))
            )


def shares_of(weights: Any, count: int) -> np.ndarray:
    weights = np.full(count, 1 / count) if weights is None else np.asarray(weights, dtype=float)
    if weights.shape != (count,) or not (weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9):
        raise ValueError(f"weights must be {count} numbers, none negative, that sum to 1; got {weights.tolist()}")
    left = np.cumsum(weights[::-1])[::-1]
    return np.divide(weights, left, out=np.ones(count), where=left > 0)[:-1]

"""A mixture on blocks of points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from ...copulas.calculus import root_near, tanh_sinh
from ...copulas.floors import LARGEST_LOGIT, LEAST_LOG, finite_logit
from ...copulas.model import Model
from ...copulas.tails import FARTHEST_START, Tails
from ...runtime.checked.acceptance import Care
from ...runtime.cube import EDGE
from ...runtime.points import Points
from .tails import MixtureTails

TAU_NODES = 61
"""The integral for Kendall's tau has this many nodes on each side of the square."""


class MixtureModel(Model):
    """`weights` has shape (part, replicate, 1)."""

    def __init__(self, parts: Sequence[Model], weights: np.ndarray):
        self.parts = parts
        self.weights = weights
        self.dim = parts[0].dim
        self.cdf_is_costly = any(part.cdf_is_costly for part in parts)

    def _mean(self, function: Callable[[Model], Any]) -> np.ndarray:
        return np.sum([weight * function(part) for weight, part in zip(self.weights, self.parts)], axis=0)

    def _joint_logs(self, points: Points, count: int, care: Care = Care.FULL) -> np.ndarray:
        """log(weight * density of the first `count` coordinates), by part."""
        first = range(count)
        if count > 1:
            logs = [part.select(first).log_densities(points.columns(first), care) for part in self.parts]
        else:
            logs = [np.zeros(points.shape[1:])] * len(self.parts)
        with np.errstate(divide="ignore"):
            return np.log(self.weights) + logs

    def logpdf(self, points: Points) -> np.ndarray:
        return self.log_densities(points, Care.FULL)

    def log_densities(self, points: Points, care: Care) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.logaddexp.reduce(self._joint_logs(points, self.dim, care), axis=0)

    def rough_cdf(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.rough_cdf(points))

    def cdf(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.cdf(points))

    @property
    def tails(self) -> Tails:
        return MixtureTails(self.parts, self.weights.ravel())

    def c11(self, points: Points) -> np.ndarray:
        return self._mean(lambda part: part.c11(points))

    def _last_conditional(self, points: Points, posterior: np.ndarray) -> np.ndarray:
        """The law of the last coordinate of the points, from the weights of the parts given the other coordinates."""
        first = range(points.shape[0])
        laws = [part.select(first).rosenblatt(points)[-1] for part in self.parts]
        return (posterior * laws).sum(0)

    def rosenblatt(self, points: Points) -> np.ndarray:
        z = np.array([part.rosenblatt(points) for part in self.parts])
        logs = (self._joint_logs(points, j) for j in range(self.dim))
        posteriors = [softmax(np.maximum(log, LEAST_LOG), axis=0) for log in logs]
        laws = (np.stack(posteriors, axis=1) * z).sum(0)
        laws[0] = z[0, 0]  # the first coordinate passes as it is; the weights sum to 1 only to rounding
        return laws

    def _last_quantile(self, known: np.ndarray, z: np.ndarray) -> np.ndarray:
        """The coordinate after those `known` whose conditional law is z, by a root search in its logit.

        The parts can compute only whole columns of replicates. So an observation is evaluated, in all its replicates,
        while any of them is unsolved.
        """
        posterior = softmax(self._joint_logs(Points(known), len(known)), axis=0)
        targets = finite_logit(z)
        x = targets.clip(-FARTHEST_START, FARTHEST_START)

        def gap(trials: np.ndarray, rows: np.ndarray) -> np.ndarray:
            x.flat[rows] = trials
            replicates, observations = np.divmod(rows, z.shape[1])
            unsolved, places = np.unique(observations, return_inverse=True)
            last = expit(x[None][..., unsolved]).clip(max=1 - EDGE)
            points = Points(np.concatenate([known[..., unsolved], last]))
            laws = self._last_conditional(points, posterior[..., unsolved])
            return finite_logit(laws[replicates, places]) - targets.flat[rows]

        roots = root_near(gap, x.flatten(), LARGEST_LOGIT)
        return expit(roots).clip(max=1 - EDGE).reshape(z.shape)

    def inverse_rosenblatt(self, z: np.ndarray) -> np.ndarray:
        u = np.array(z)
        for j in range(1, self.dim):
            u[j] = self._last_quantile(u[:j], z[j])
        return np.minimum(u, 1 - EDGE)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Each row chooses a part by the weights, and is drawn from it."""
        thresholds = np.cumsum(self.weights, axis=0)[:-1]
        chosen = (rng.random(shape) >= thresholds).sum(0)
        if self.weights.shape[1] == 1:  # with one set of parameters, each part need draw only its own rows
            u = np.empty((self.dim, chosen.size))
            for index, part in enumerate(self.parts):
                own = np.flatnonzero(chosen == index)
                if len(own):
                    u[:, own] = part.sample(rng, (1, len(own)))[:, 0]
            return u.reshape(self.dim, *shape)
        u = self.parts[0].sample(rng, shape)
        for index, part in enumerate(self.parts[1:], start=1):
            u = np.where(chosen == index, part.sample(rng, shape), u)
        return u

    def select(self, columns: Sequence[int]) -> Model:
        return type(self)([part.select(columns) for part in self.parts], self.weights)

    def tau(self) -> np.ndarray:
        """4 E[C(U)] - 1, with U written through each part's Rosenblatt coordinates."""
        nodes, weights = tanh_sinh(TAU_NODES)
        z = np.stack(np.meshgrid(nodes, nodes)).reshape(2, 1, -1) + np.zeros(self.weights.shape[1:])
        pair = self.select([0, 1])

        def cdf_at_draws(part: Model) -> np.ndarray:
            u = part.select([0, 1]).inverse_rosenblatt(z)
            return pair.cdf(Points(np.clip(u, EDGE, 1 - EDGE)))

        return 4 * self._mean(cdf_at_draws) @ np.outer(weights, weights).ravel() - 1

    def rho(self) -> np.ndarray:
        return self._mean(lambda part: part.rho()[:, None])[:, 0]

    def corner_dependence(self, first_high: bool, second_high: bool) -> float:
        return self._mean(lambda part: part.corner_dependence(first_high, second_high)).item()

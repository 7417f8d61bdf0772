"""Weighted draws that meet conditions on some columns, and crowd the tails of the others. All is in logits.

Each column in turn is drawn within its interval, given those before it. The uniform number that places it there is
what gets pushed towards an end, so a draw's share is the chance of its intervals over the density of those numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logit

from .conditioning import Given, conditional_logits
from .floors import TINY
from .model import Model
from .parts import draws_in_one_order, parts_of
from .pushing import LEAST_IN_BLOCK, PLAIN_DEPTH, Push, thinned
from .quick_tails import QuickTails
from .scenarios import IMPOSSIBLE, weights_given
from .tails import log_between

Uniform = Callable[[int, int], np.ndarray]
"""From a dimension and a count to points laid out as (coordinate, scrambling, point)."""

QUICK_DEPTH = 24.0
LEAST_DEPTH = 14.0
"""Plain doubles follow a draw to the first, less what the conditions take up, if that leaves it the second."""

SLOPE_SPAN = 4.0
"""Beyond the depth, each coordinate goes on at the slope that it had over this many logits."""

NEGLIGIBLE = 1e-9
"""A part of a mixture with less weight, given the conditions, is left out."""


class DrawsGiven:
    """`ends` are (column, low and high), and equal for an exact value. `push` names the columns that are wanted."""

    def __init__(self, model: Model, ends: np.ndarray, push: Push, rng: np.random.Generator):
        self._ends = ends
        self._push = replace(push, start=1.0)
        self._rng = rng
        self._exact = np.flatnonzero(ends[:, 0] == ends[:, 1]).tolist()
        bounded = [j for j in range(model.dim) if np.isfinite(ends[j]).any() and j not in self._exact]
        self._bounded = sorted(bounded, key=lambda j: float(log_between(*ends[j])))
        self._walked = [*self._bounded, *(j for j in push.columns if not np.isfinite(ends[j]).any())]
        self._parts = self._weighed_parts(model)
        room = QUICK_DEPTH - np.abs(ends[np.isfinite(ends)]).max()
        self._is_quick = room >= LEAST_DEPTH
        self._depth = min(room, PLAIN_DEPTH) if self._is_quick else PLAIN_DEPTH

    def _weighed_parts(self, model: Model) -> list[tuple[float, Model]]:
        parts = parts_of(model)
        if len(parts) == 1 and draws_in_one_order(model):
            return parts
        weights = weights_given(model, *self._ends.T[:, :, None])[:, 0].tolist()
        return [(weight, part) for weight, (_, part) in zip(weights, parts) if weight > NEGLIGIBLE]

    def _directions(self) -> list[tuple[int, float]]:
        """Either end of an earlier column may drive a later one, so only the last is pushed one way alone."""
        last = len(self._walked) - 1
        return [*((k, sign) for k in range(last) for sign in (1.0, -1.0)), (last, self._push.signs[self._walked[-1]])]

    def _places(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Logits that place each column in its interval, and their density. Each direction pushes one slice."""
        places = logit(uniform)
        directions = self._directions()
        size = uniform.shape[2] >> len(directions).bit_length()
        for number, (k, sign) in enumerate(directions):
            own = slice(number * size, (number + 1) * size)
            places[k, :, own] = sign * self._push.logits(uniform[k, :, own])
        plain = uniform.shape[2] - len(directions) * size
        return places, plain + size * np.sum([self._push.density(sign * places[k]) for k, sign in directions], axis=0)

    def _walk(self, part: Model, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ordered = part.select([*self._exact, *self._walked])
        tails = QuickTails(ordered) if self._is_quick else ordered.tails

        def walk_to(depth: float, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            known = self._ends[self._exact, :1].repeat(places.shape[1], axis=1)
            return tails.walk(known, self._ends[self._walked, :, None], places.clip(-depth, depth))

        x, logs = walk_to(self._depth, places)
        excess = np.abs(places).max(0) - self._depth
        if (is_far := excess > 0).any():
            nearer = walk_to(self._depth - SLOPE_SPAN, places[:, is_far])[0]
            x[:, is_far] += (x[:, is_far] - nearer) / SLOPE_SPAN * excess[is_far]
        return x, logs.sum(0)

    def _plain_draws(self, part: Model, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        count = int(np.prod(shape))
        values = {j: np.full(count, self._ends[j, 0]) for j in self._exact}
        x = conditional_logits(part, count, self._rng, Given(values, {j: self._ends[j] for j in self._bounded}))
        return x.reshape(-1, *shape), np.ones(shape)

    def _of_part(self, part: Model, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = uniform.shape[1:]
        if draws_in_one_order(part):
            return self._plain_draws(part, shape)
        places, density = self._places(uniform)
        drawn, logs = self._walk(part, places.reshape(len(places), -1))
        if not logs.max() > -np.inf:
            raise ValueError(IMPOSSIBLE)
        x = np.zeros((part.dim, *shape))
        x[[*self._exact, *self._walked]] = drawn.reshape(-1, *shape)
        return x.clip(*self._ends.T[:, :, None, None]), np.exp(logs - logs.max()).reshape(shape) / density

    def draw(self, uniform: Uniform, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Draws as (column, scrambling, point), and shares that sum to 1 in each scrambling."""
        least = LEAST_IN_BLOCK << len(self._directions()).bit_length()
        points = uniform(len(self._walked), max(count, least))
        draws, shares = [], []
        for weight, part in self._parts:
            x, share = self._of_part(part, points[..., : thinned(count, weight, least)])
            draws.append(x)
            shares.append(weight * share / np.maximum(share.sum(1, keepdims=True), TINY))
        return np.concatenate(draws, axis=2), np.concatenate(shares, axis=1)

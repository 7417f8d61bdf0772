"""Weighted draws that meet conditions on some columns, and crowd the tails of the others. All is in logits.

Each column in turn is drawn within its interval, given those before it. The uniform number that places it there is
what gets pushed towards an end, so a draw's share is the chance of its intervals over the density of those numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .conditioning import Given, conditional_logits
from .floors import TINY
from .model import Model
from .parts import Parts, draws_in_one_order, parts_of
from .pushing import LEAST_IN_BLOCK, PLAIN_DEPTH, Push, thinned
from .quick_tails import QuickTails
from .scenarios import IMPOSSIBLE, weights_given
from .tails import log_between

Uniform = Callable[[int, int], np.ndarray]
"""A function from a dimension and a count to uniform points, laid out as (coordinate, scramble, point)."""

QUICK_DEPTH = 24.0
LEAST_DEPTH = 14.0
"""Plain doubles follow a draw to the first number of logits, less the largest logit among the conditions.

They are used if that leaves at least the second. Otherwise the model's own tails are.
"""

SLOPE_SPAN = 4.0
"""Beyond the depth, each coordinate goes on at the slope that it had over this many logits."""

NEGLIGIBLE_WEIGHT = 1e-9
"""A part of a mixture with less weight, given the conditions, is left out."""


class _Direction(NamedTuple):
    """One way to push: which of the walked columns, and towards its upper end (1) or its lower end (-1)."""

    step: int
    sign: float


class DrawsGiven:
    """A source of weighted draws under one set of conditions.

    `ends` are (column, low and high): equal for an exact value, and infinite where nothing is given. `push` names
    the columns that are wanted. Columns that are neither given nor wanted are not drawn.
    """

    def __init__(self, model: Model, ends: np.ndarray, push: Push, rng: np.random.Generator):
        self._ends = ends
        self._push = replace(push, start=1.0)
        self._rng = rng
        is_given = np.isfinite(ends).any(1)
        self._exact = np.flatnonzero(ends[:, 0] == ends[:, 1]).tolist()
        bounded = [j for j in range(model.dim) if is_given[j] and j not in self._exact]
        self._bounded = sorted(bounded, key=lambda j: float(log_between(*ends[j])))  # the narrowest first
        self._walked = self._bounded + [j for j in push.columns if not is_given[j]]
        self._parts = self._weighed_parts(model)
        room = QUICK_DEPTH - np.abs(ends[np.isfinite(ends)]).max()
        self._is_quick = room >= LEAST_DEPTH
        self._depth = min(room, PLAIN_DEPTH) if self._is_quick else PLAIN_DEPTH

    def _weighed_parts(self, model: Model) -> Parts:
        """The parts of a mixture, with the weights that they have given the conditions."""
        parts = parts_of(model)
        if len(parts) == 1 and draws_in_one_order(model):
            return parts
        low, high = self._ends.T[:, :, None]
        weights = weights_given(model, low, high)[:, 0].tolist()
        return [(weight, part) for weight, (_, part) in zip(weights, parts) if weight > NEGLIGIBLE_WEIGHT]

    def _directions(self) -> list[_Direction]:
        """Either end of an earlier column may drive a later one, so only the last is pushed one way alone."""
        last = len(self._walked) - 1
        both_ways = [_Direction(step, sign) for step in range(last) for sign in (1.0, -1.0)]
        return [*both_ways, _Direction(last, self._push.signs[self._walked[last]])]

    def _places(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Logits that place each column in its interval, and their density times their number.

        Each direction pushes one slice of the points, whose size is a power of two. The points left over stay plain.
        """
        places = logit(uniform)
        count = uniform.shape[2]
        directions = self._directions()
        size = count >> len(directions).bit_length()
        for number, (step, sign) in enumerate(directions):
            own = slice(number * size, (number + 1) * size)
            places[step, :, own] = sign * self._push.logits(uniform[step, :, own])
        plain_count = count - len(directions) * size
        densities = [self._push.density(sign * places[step]) for step, sign in directions]
        return places, plain_count + size * np.sum(densities, axis=0)

    def _walk(self, part: Model, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The exact and the walked columns of each draw, and the log-chance of all its intervals."""
        ordered = part.select([*self._exact, *self._walked])
        tails = QuickTails(ordered) if self._is_quick else ordered.tails

        def walk_to(depth: float, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            known = self._ends[self._exact, :1].repeat(places.shape[1], axis=1)
            return tails.walk(known, self._ends[self._walked, :, None], places.clip(-depth, depth))

        x, logs = walk_to(self._depth, places)
        excess = np.abs(places).max(0) - self._depth
        is_far = excess > 0
        if is_far.any():
            nearer, _ = walk_to(self._depth - SLOPE_SPAN, places[:, is_far])
            slopes = (x[:, is_far] - nearer) / SLOPE_SPAN
            x[:, is_far] += slopes * excess[is_far]
        return x, logs.sum(0)

    def _plain_draws(self, part: Model, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Random draws of equal weight, for a vine, which cannot be pushed."""
        count = int(np.prod(shape))
        given = Given(
            values={j: np.full(count, self._ends[j, 0]) for j in self._exact},
            intervals={j: self._ends[j] for j in self._bounded},
        )
        x = conditional_logits(part, count, self._rng, given)
        return x.reshape(-1, *shape), np.ones(shape)

    def _of_part(self, part: Model, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One part's draws, and their shares up to a common factor."""
        shape = uniform.shape[1:]
        if draws_in_one_order(part):
            return self._plain_draws(part, shape)
        places, density = self._places(uniform)
        drawn, logs = self._walk(part, places.reshape(len(places), -1))
        if not logs.max() > -np.inf:
            raise ValueError(IMPOSSIBLE)
        x = np.zeros((part.dim, *shape))
        x[[*self._exact, *self._walked]] = drawn.reshape(-1, *shape)
        low, high = self._ends.T[:, :, None, None]
        chances = np.exp(logs - logs.max()).reshape(shape)
        return x.clip(low, high), chances / density

    def draw(self, uniform: Uniform, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Draws as (column, scramble, point), and shares that sum to 1 in each scramble."""
        least = LEAST_IN_BLOCK << len(self._directions()).bit_length()  # so that each direction has a whole block
        points = uniform(len(self._walked), max(count, least))
        draws = []
        shares = []
        for weight, part in self._parts:
            x, share = self._of_part(part, points[..., : thinned(count, weight, least)])
            total = np.maximum(share.sum(1, keepdims=True), TINY)
            draws.append(x)
            shares.append(weight * share / total)
        return np.concatenate(draws, axis=2), np.concatenate(shares, axis=1)

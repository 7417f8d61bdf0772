"""The step of a score-driven state from one row to the next, and the likelihood along its path.

The step and its derivatives all come from the family's graph. Only the states themselves are found row by row.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..copulas.family import Family
from ..copulas.floors import TINY
from ..copulas.space import Axis
from ..core.calculus import derivative
from ..core.graph import Graph
from ..core.recursion import AlongPath, Recursion, linear_recursion
from ..core.rows import Rows
from .information import TERMS, Moving, Scaling, traced_scale
from .links import Link
from .search import DECAYS, LONGEST_MEMORY, Objective

OWN = ("omega", "alpha", "beta")
REACTION_UNIT = 0.1
MOST_REACTION = 1.0
"""Of alpha times the root of the information. At 1 the state jumps to wherever the last row alone would put it."""
LEAST_START = 0.005


class _Programs(NamedTuple):
    recursion: Recursion
    derived: AlongPath
    """The log-density and the next state; then the slopes of both in the state and in each estimated parameter."""


@lru_cache(maxsize=64)
def _programs(moving: Moving, free: tuple[int, ...], wide: bool) -> _Programs:
    """Their parameters are laid out by `Stepper.inputs`."""
    xp = Graph(rough=True)
    size = moving.expression.size
    inputs = xp.parameters(size + 7 + TERMS)
    theta = inputs[:size]
    level, alpha, beta, least, most, low, high, *coefficients = inputs[size:]
    state = theta[moving.position]
    log = moving.log_density(theta, wide)
    push = derivative(log, state) * traced_scale(moving.link, state, low, high, coefficients)
    unbounded = alpha * push + (beta * state + level * (1 - beta))
    following = xp.where(unbounded - most, most, xp.where(least - unbounded, least, unbounded))
    variables = [state, level, alpha, beta, *(theta[position] for position in free)]
    slopes = [derivative(result, variable) for result in (log, following) for variable in variables]
    return _Programs(Recursion(following, state, len(inputs)), AlongPath([log, *slopes], state, len(inputs)))


@dataclass(frozen=True, eq=False)
class Stepper:
    """Its `values` are the level, alpha, beta and the family's other free parameters. A `wide` one cannot overflow."""

    family: Family
    moving: Moving
    scaling: Scaling
    wide: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        """An expression holds its kernel's module, so the family makes it anew."""
        name = names_by_position(self.family, self.moving.dim)[self.moving.position]
        return stepper_of, (self.family, self.moving.dim, name, self.moving.link, self.scaling, self.wide)

    @property
    def free(self) -> tuple[int, ...]:
        return tuple(k for k in self.family.space(self.moving.dim).free.tolist() if k != self.moving.position)

    @property
    def programs(self) -> _Programs:
        return _programs(self.moving, self.free, self.wide)

    def theta(self, values: np.ndarray) -> np.ndarray:
        theta = self.family.space(self.moving.dim).held.copy()
        theta[list(self.free)] = values[len(OWN) :]
        return theta

    def inputs(self, values: np.ndarray) -> np.ndarray:
        scaling = self.scaling
        ends = [*scaling.states(self.moving.link), scaling.low, scaling.high]
        return np.concatenate([self.theta(values), values[: len(OWN)], ends, scaling.coefficients])

    def states(self, values: np.ndarray, rows: Rows) -> np.ndarray:
        return self.programs.recursion.path(rows, self.inputs(values), values[0])

    def admits(self, values: np.ndarray, states: np.ndarray) -> bool:
        if self.family.fills_box(self.moving.dim):
            return True
        ends = self.moving.path(self.theta(values), np.array([states.min(), states.max()]))
        return bool(np.isfinite(ends).all() and self.family.admits(ends, self.moving.dim).all())


class StepLikelihood(Objective):
    """The level and alpha are measured by the information, beta as -log(1 - beta), and the rest on their own axes."""

    def __init__(self, stepper: Stepper, rows: Rows, level: float):
        self.stepper = stepper
        self._rows = rows
        self._unit = 1 / stepper.scaling.root_information(stepper.moving.link, level)
        space = stepper.family.space(stepper.moving.dim)
        self._axes: list[Axis] = [axis for k, axis in zip(space.free, space.axes) if k in stepper.free]
        least, most = stepper.scaling.states(stepper.moving.link) / self._unit
        self.lower = np.array([least, 0, 0, *(axis.lower for axis in self._axes)])
        self.upper = np.array([most, MOST_REACTION / REACTION_UNIT, LONGEST_MEMORY, *(x.upper for x in self._axes)])

    def parameters(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others = list(zip(self._axes, z[len(OWN) :]))
        values = [z[0] * self._unit, z[1] * REACTION_UNIT * self._unit, -np.expm1(-z[2])]
        values += [axis.from_z(place) for axis, place in others]
        slopes = [self._unit, REACTION_UNIT * self._unit, np.exp(-z[2])]
        slopes += [axis.slopes(place)[0] for axis, place in others]
        return np.array(values), np.diag(slopes)

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        own = [values[0] / self._unit, values[1] / (REACTION_UNIT * self._unit), -np.log1p(-values[2])]
        return np.array([*own, *(axis.to_z(value) for axis, value in zip(self._axes, values[len(OWN) :]))])

    def _derived(self, values: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        found = self.stepper.programs.derived(self._rows, self.stepper.inputs(values), states)
        return found[0], found[1 : len(values) + 2], found[len(values) + 2 :]

    def with_scores(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        states = self.stepper.states(values, self._rows)
        if not np.isfinite(states[-1]) or not self.stepper.admits(values, states):
            return -np.inf, np.zeros((1, len(values)))
        logs, of_log, of_next = self._derived(values, states[:-1])
        # A parameter moves each state directly, and through the state before. The first state is the level.
        pushes = np.roll(of_next[1:], 1, axis=1)
        pushes[:, 0] = np.eye(len(values))[0]
        of_state = linear_recursion(np.roll(of_next[0], 1), pushes.T)
        return float(logs.sum()), of_log[1:].T + of_log[0][:, None] * of_state

    def start(self, level: float, others: np.ndarray) -> np.ndarray:
        """While the state stays near its level, each score is best foretold by a decayed sum of those before it."""
        values = np.array([level, 0.0, 0.0, *others])
        n = int(self._rows.offsets[-1])
        scores = np.nan_to_num(self._derived(values, np.full(n, level))[1][0]) * self._unit
        trials = []
        for decay in DECAYS:
            sums = linear_recursion(np.full(n, decay), np.append(0.0, scores[:-1]))
            fit = scores @ sums
            reaction = fit / max(sums @ sums, TINY)
            trials.append((fit * abs(reaction), decay, reaction))
        _, decay, reaction = max(trials)
        reaction = max(reaction, LEAST_START)
        values[1:3] = reaction * self._unit, min(decay + reaction, (1 + decay) / 2)
        return values


def names_by_position(family: Family, dim: int) -> list[str]:
    return [name for name in family.parameters for _ in range(family.size(name, dim))]


def moving_in(family: Family, dim: int, name: str, link: Link) -> Moving:
    expression = family.expression(dim)
    assert expression is not None
    return Moving(expression, dim, names_by_position(family, dim).index(name), link)


def stepper_of(family: Family, dim: int, name: str, link: Link, scaling: Scaling, wide: bool) -> Stepper:
    return Stepper(family, moving_in(family, dim, name, link), scaling, wide)

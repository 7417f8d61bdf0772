"""The step of a score-driven state from one row to the next, and the likelihood along its path.

The step and its derivatives all come from the family's graph. Only the states themselves are found row by row.

Throughout, `values` are the estimated numbers: the state's level, alpha, beta, and then the family's other free
parameters. See `score_driven` for the model.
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
from .information import KEPT_MODELS, TERMS, Moving, Scaling, traced_scale
from .links import Link
from .search import LONGEST_MEMORY, REACTION_UNIT, START_DECAYS, Objective

LEVEL, ALPHA, BETA = range(3)
"""Positions in `values`."""
OF_DYNAMICS = slice(0, 3)
OF_FAMILY = slice(3, None)
MOST_REACTION = 1.0
"""The upper bound on alpha times the root of the information. There the state takes a whole Newton step on one row."""
LEAST_START_REACTION = 0.005
"""At alpha = 0 the likelihood does not depend on beta, so a search starts a little above that."""


class _Programs(NamedTuple):
    """`recursion` finds the states. Given those, `derived` finds for each row what `_Derived` holds."""

    recursion: Recursion
    derived: AlongPath


class _Derived(NamedTuple):
    """Each row's log-density, and the derivatives of that and of the next state, with the rows on the last axis."""

    logs: np.ndarray
    log_in_state: np.ndarray
    log_in_values: np.ndarray
    next_in_state: np.ndarray
    next_in_values: np.ndarray


@lru_cache(maxsize=KEPT_MODELS)
def _programs(moving: Moving, free: tuple[int, ...], wide: bool) -> _Programs:
    """The programs take their inputs in the order of `Stepper.inputs`."""
    graph = Graph(rough=True)
    size = moving.expression.size
    bounds_count = 4  # the least and the most state, and the same two on the even scale
    inputs = graph.parameters(size + OF_DYNAMICS.stop + bounds_count + TERMS)
    theta = inputs[:size]
    level, alpha, beta, least, most, low, high, *coefficients = inputs[size:]
    state = theta[moving.position]
    log = moving.log_density(theta, wide)
    scaled_score = derivative(log, state) * traced_scale(moving.link, state, low, high, coefficients)
    unbounded = alpha * scaled_score + (beta * state + level * (1 - beta))
    # `where` takes its second argument if its first is positive, so this clips the state.
    next_state = graph.where(unbounded - most, most, graph.where(least - unbounded, least, unbounded))
    variables = [state, level, alpha, beta, *(theta[position] for position in free)]
    log_slopes = [derivative(log, variable) for variable in variables]
    next_slopes = [derivative(next_state, variable) for variable in variables]
    return _Programs(
        recursion=Recursion(next_state, state, len(inputs)),
        derived=AlongPath([log, *log_slopes, *next_slopes], state, len(inputs)),
    )


@dataclass(frozen=True, eq=False)
class Stepper:
    """Runs the state along rows. A `wide` one is slower, but works beyond the range of doubles (core/widening.py)."""

    family: Family
    moving: Moving
    scaling: Scaling
    wide: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        """An expression holds its kernel's module, which cannot be pickled, so the family makes it anew."""
        name = names_by_position(self.family, self.moving.dim)[self.moving.position]
        return stepper_of, (self.family, self.moving.dim, name, self.moving.link, self.scaling, self.wide)

    @property
    def free(self) -> tuple[int, ...]:
        """The positions of the family's parameters that are estimated but do not move."""
        positions = self.family.space(self.moving.dim).free.tolist()
        return tuple(position for position in positions if position != self.moving.position)

    @property
    def programs(self) -> _Programs:
        return _programs(self.moving, self.free, self.wide)

    def theta(self, values: np.ndarray) -> np.ndarray:
        """The family's parameters. The caller fills in the one that moves."""
        theta = self.family.space(self.moving.dim).held.copy()
        theta[list(self.free)] = values[OF_FAMILY]
        return theta

    def inputs(self, values: np.ndarray) -> np.ndarray:
        """All the numbers that the programs take, in the order in which `_programs` unpacks them."""
        least, most = self.scaling.state_range(self.moving.link)
        bounds = [least, most, self.scaling.low, self.scaling.high]
        return np.concatenate([self.theta(values), values[OF_DYNAMICS], bounds, self.scaling.coefficients])

    def states(self, values: np.ndarray, rows: Rows) -> np.ndarray:
        """The state of each row, and of the row after the last. After an overflow they are NaN."""
        return self.programs.recursion.path(rows, self.inputs(values), values[LEVEL])

    def admits(self, values: np.ndarray, states: np.ndarray) -> bool:
        """Whether the family is a copula at the lowest and at the highest of these states."""
        if self.family.fills_box(self.moving.dim):
            return True
        extremes = self.moving.path(self.theta(values), np.array([states.min(), states.max()]))
        return bool(np.isfinite(extremes).all() and self.family.admits(extremes, self.moving.dim).all())


class StepLikelihood(Objective):
    """The likelihood of a score-driven model.

    The search measures the level and alpha in standard errors of a single row, and beta as -log(1 - beta). The
    family's other parameters keep the axes that a constant fit uses.
    """

    def __init__(self, stepper: Stepper, rows: Rows, level: float):
        self.stepper = stepper
        self._rows = rows
        self._unit = 1 / stepper.scaling.root_information(stepper.moving.link, level)
        space = stepper.family.space(stepper.moving.dim)
        self._axes: list[Axis] = [axis for position, axis in zip(space.free, space.axes) if position in stepper.free]
        least_level, most_level = stepper.scaling.state_range(stepper.moving.link) / self._unit
        most_alpha = MOST_REACTION / REACTION_UNIT
        self.lower = np.array([least_level, 0, 0, *(axis.lower for axis in self._axes)])
        self.upper = np.array([most_level, most_alpha, LONGEST_MEMORY, *(axis.upper for axis in self._axes)])

    def parameters(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = z[LEVEL] * self._unit
        alpha = z[ALPHA] * REACTION_UNIT * self._unit
        beta = -np.expm1(-z[BETA])
        values = [level, alpha, beta]
        slopes = [self._unit, REACTION_UNIT * self._unit, np.exp(-z[BETA])]
        for axis, coordinate in zip(self._axes, z[OF_FAMILY]):
            values.append(axis.from_z(coordinate))
            slopes.append(axis.slopes(coordinate)[0])
        return np.array(values), np.diag(slopes)

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `parameters`."""
        level = values[LEVEL] / self._unit
        alpha = values[ALPHA] / (REACTION_UNIT * self._unit)
        memory = -np.log1p(-values[BETA])
        others = [axis.to_z(value) for axis, value in zip(self._axes, values[OF_FAMILY])]
        return np.array([level, alpha, memory, *others])

    def _derived(self, values: np.ndarray, states: np.ndarray) -> _Derived:
        results = self.stepper.programs.derived(self._rows, self.stepper.inputs(values), states)
        of_log, of_next = np.split(results[1:], 2)
        return _Derived(
            logs=results[0],
            log_in_state=of_log[0],
            log_in_values=of_log[1:],
            next_in_state=of_next[0],
            next_in_values=of_next[1:],
        )

    def with_scores(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """A value moves each state both directly and through the state before, so its effect is a recursion too."""
        states = self.stepper.states(values, self._rows)
        if not np.isfinite(states[-1]) or not self.stepper.admits(values, states):
            return -np.inf, np.zeros((1, len(values)))
        derived = self._derived(values, states[:-1])
        # A row's state is the "next state" of the row before. The first row's state is the level itself.
        through_last_state = np.roll(derived.next_in_state, 1)
        direct = np.roll(derived.next_in_values, 1, axis=1)
        direct[:, 0] = 0.0
        direct[LEVEL, 0] = 1.0
        state_in_values = linear_recursion(through_last_state, direct.T)
        scores = derived.log_in_values.T + derived.log_in_state[:, None] * state_in_values
        return float(derived.logs.sum()), scores

    def start(self, level: float, others: np.ndarray) -> np.ndarray:
        """A first guess of the values, from the rows' scores under the constant copula.

        While the state stays near its level, a decayed sum of the earlier scores foretells each score. The decay that
        foretells best gives beta, and the slope of that regression gives alpha.
        """
        values = np.array([level, 0.0, 0.0, *others])
        n = int(self._rows.offsets[-1])
        scores = np.nan_to_num(self._derived(values, np.full(n, level)).log_in_state) * self._unit
        earlier_scores = np.append(0.0, scores[:-1])
        trials = []
        for decay in START_DECAYS:
            sums = linear_recursion(np.full(n, decay), earlier_scores)
            covariance = scores @ sums
            reaction = covariance / max(sums @ sums, TINY)
            explained = covariance * abs(reaction)
            trials.append((explained, decay, reaction))
        _, decay, reaction = max(trials)
        reaction = max(reaction, LEAST_START_REACTION)
        values[ALPHA] = reaction * self._unit
        halfway_to_one = (1 + decay) / 2
        values[BETA] = min(decay + reaction, halfway_to_one)
        return values


def names_by_position(family: Family, dim: int) -> list[str]:
    """The name of each entry of the family's vector of parameters."""
    return [name for name in family.parameters for _ in range(family.size(name, dim))]


def moving_in(family: Family, dim: int, name: str, link: Link) -> Moving:
    expression = family.expression(dim)
    assert expression is not None
    return Moving(expression, dim, names_by_position(family, dim).index(name), link)


def stepper_of(family: Family, dim: int, name: str, link: Link, scaling: Scaling, wide: bool) -> Stepper:
    return Stepper(family, moving_in(family, dim, name, link), scaling, wide)

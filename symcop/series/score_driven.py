"""Score-driven dynamics (Creal, Koopman and Lucas 2013) for any family that has an expression.

One parameter is a function of the state f, which moves as f <- omega + alpha s + beta f. Here s is the row's score in
f over the root of its information. The step and its derivatives all come from the family's graph. In place of omega
the search takes the level omega / (1 - beta), about which f moves and at which it starts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..copulas.coordinates import rows_of
from ..copulas.family import Copula, Family
from ..copulas.open_family import OpenFamily
from ..copulas.parametrisation import Structure
from ..copulas.space import Axis
from ..core.calculus import derivative
from ..core.graph import Graph
from ..core.recursion import AlongPath, Recursion, linear_recursion
from ..core.rows import Rows
from ..data.sample import Sample
from ..estimation.fitting import AGREEMENT, FitResult
from ..models.margins import Margin
from ..runtime.basics import PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from ..support.checks import NotApplicable, one_of
from .dynamics import Draws, Dynamics, Estimates, Pair, QuantileTable
from .information import TERMS, Moving, Scaling, scaling_of, traced_scale
from .links import Link, link_of
from .search import DECAYS, LONGEST_MEMORY, TOLERANCE, Maximum, Objective, climbed

OWN = ("omega", "alpha", "beta")
REACTION_UNIT = 0.1
MOST_REACTION = 1.0
"""Of alpha times the root of the information. At 1 the state jumps to wherever the last row alone would put it."""
LEAST_START = 0.005
TAU_NODES = 25
DRAW_SPACING = 0.02
"""Rows of a backtest share their draws if their states are this close, in units of a single row's standard error."""


class _Programs(NamedTuple):
    recursion: Recursion
    derived: AlongPath
    """The log-density and the next state; then the slopes of both in the state and in each estimated parameter."""


@lru_cache(maxsize=64)
def _programs(moving: Moving, free: tuple[int, ...], wide: bool) -> _Programs:
    """Their parameters are laid out by `_Stepper.inputs`."""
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
class _Stepper:
    """Its `values` are the level, alpha, beta and the family's other free parameters. A `wide` one cannot overflow."""

    family: Family
    moving: Moving
    scaling: Scaling
    wide: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        """An expression holds its kernel's module, so the family makes it anew."""
        name = _names_by_position(self.family, self.moving.dim)[self.moving.position]
        return _stepper, (self.family, self.moving.dim, name, self.moving.link, self.scaling, self.wide)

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


class _Likelihood(Objective):
    """The level and alpha are measured by the information, beta as -log(1 - beta), and the rest on their own axes."""

    def __init__(self, stepper: _Stepper, rows: Rows, level: float):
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
            reaction = fit / max(sums @ sums, 1e-300)
            trials.append((fit * abs(reaction), decay, reaction))
        _, decay, reaction = max(trials)
        reaction = max(reaction, LEAST_START)
        values[1:3] = reaction * self._unit, min(decay + reaction, (1 + decay) / 2)
        return values


@dataclass(frozen=True, eq=False)
class ScoreDriven(Dynamics):
    stepper: _Stepper

    @property
    def _names(self) -> list[str]:
        """Of the family's parameters, by position."""
        return _names_by_position(self.family, self.dim)

    @property
    def moving(self) -> str:
        return self._names[self.stepper.moving.position]

    @property
    def title(self) -> str:
        return f"score-driven dynamics in {self.stepper.moving.link.formula(self.moving)}"

    def _named(self, own: Sequence[float], theta: np.ndarray) -> dict[str, float]:
        """A parameter of the family that is itself called alpha, for one, becomes copula_alpha."""
        others = {name: float(value) for name, value in zip(self._names, theta) if name != self.moving}
        return dict(zip(OWN, map(float, own))) | {f"copula_{x}" if x in OWN else x: others[x] for x in others}

    @property
    def params(self) -> dict[str, float]:
        level, alpha, beta = self.estimates.values[: len(OWN)]
        return self._named([level * (1 - beta), alpha, beta], self.stepper.theta(self.estimates.values))

    @property
    def stderr(self) -> dict[str, float]:
        level, _, beta = self.estimates.values[: len(OWN)]
        slopes = np.array([1 - beta, 0, -level])
        of_omega = np.sqrt(slopes @ self.estimates.covariance[: len(OWN), : len(OWN)] @ slopes)
        errors = self.estimates.errors
        of_theta = np.zeros(len(self._names))
        of_theta[list(self.stepper.free)] = errors[len(OWN) :]
        return self._named([of_omega, *errors[1 : len(OWN)]], of_theta)

    @property
    def n_params(self) -> int:
        return len(self.estimates.values)

    def admits(self, values: np.ndarray) -> bool:
        stepper = self.stepper
        ranges = self.family.ranges(self.dim)
        are_inside = all(value in ranges[self._names[k]] for k, value in zip(stepper.free, values[len(OWN) :]))
        least, most = stepper.scaling.states(stepper.moving.link)
        return bool(are_inside and least <= values[0] <= most and values[1] >= 0 and 0 <= values[2] < 1)

    def path(self, u: np.ndarray) -> np.ndarray:
        stepper, values = self.stepper, self.estimates.values
        rows = rows_of(Points(u.T[:, None]))
        states = stepper.states(values, rows)
        if np.isnan(states[-1]):
            # The rows before the overflow keep their states, which thus owe nothing to a later row.
            wide = _Stepper(stepper.family, stepper.moving, stepper.scaling, wide=True)
            states = np.where(np.isnan(states), wide.states(values, rows), states)
        if np.isnan(states[-1]):
            row = int(np.isnan(states).argmax())
            raise PrecisionError(f"{self.family.name} has no finite score at row {row:,}; use another family")
        return stepper.moving.path(stepper.theta(values), states)

    def _states_of(self, path: np.ndarray) -> np.ndarray:
        return self.stepper.moving.link.state(path[:, self.stepper.moving.position])

    def taus(self, path: np.ndarray, pairs: Sequence[Pair]) -> np.ndarray:
        """Tau may take an integral, so it is found at a few states, and interpolated."""
        from scipy.interpolate import CubicSpline

        moving = self.stepper.moving
        places = moving.link.evened(self._states_of(path))
        moves = np.ptp(places) > 1e-9
        nodes = np.linspace(places.min(), places.max(), TAU_NODES if moves else 1)
        model = self.family.model(moving.path(path[0], moving.link.from_evened(nodes)), self.dim)
        needed = pairs[:1] if self.family.pairs_are_alike(self.dim) else pairs
        taus = np.mean([(model.select(pair) if self.dim > 2 else model).tau() for pair in needed], axis=0)
        return CubicSpline(nodes, taus)(places) if moves else np.full(len(path), taus[0])

    def draws(self, path: np.ndarray, margins: Sequence[Margin], size: int, seed: int) -> Draws:
        moving, scaling = self.stepper.moving, self.stepper.scaling
        level = self.estimates.values[0]
        spacing = DRAW_SPACING / scaling.root_information(moving.link, level)
        cells = np.rint((self._states_of(path) - level) / spacing)
        table = QuantileTable(margins)
        for cell in np.unique(cells):
            state = np.clip([level + cell * spacing], *scaling.states(moving.link))
            yield (
                np.flatnonzero(cells == cell),
                table.of_copula(self.copula(moving.path(path[0], state)[0]), size, seed),
            )

    def to_dict(self) -> Structure:
        stepper = self.stepper
        return {
            "estimates": self.estimates.to_dict(),
            "moving": self.moving,
            "link": stepper.moving.link,
            "scaling": stepper.scaling._asdict(),
            "wide": stepper.wide,
        }

    @classmethod
    def from_dict(cls, saved: Structure, family: Family, dim: int) -> ScoreDriven:
        link = Link(*map(float, saved["link"]))
        scaling = Scaling(saved["scaling"]["low"], saved["scaling"]["high"], tuple(saved["scaling"]["coefficients"]))
        stepper = _stepper(family, dim, saved["moving"], link, scaling, saved["wide"])
        return cls(family, dim, Estimates.from_dict(saved["estimates"]), stepper)


def _names_by_position(family: Family, dim: int) -> list[str]:
    return [name for name in family.parameters for _ in range(family.size(name, dim))]


def _moving(family: Family, dim: int, name: str, link: Link) -> Moving:
    expression = family.expression(dim)
    assert expression is not None
    return Moving(expression, dim, _names_by_position(family, dim).index(name), link)


def _stepper(family: Family, dim: int, name: str, link: Link, scaling: Scaling, wide: bool) -> _Stepper:
    return _Stepper(family, _moving(family, dim, name, link), scaling, wide)


def moving_parameter(family: Family, dim: int, name: str | None) -> str:
    """The one named, or else the first that is free. A family that cannot be score-driven is refused."""
    if isinstance(family, OpenFamily):
        raise NotApplicable(f"{family.name} finds its structure in the data, and cannot move; name a family in full")
    if any(family.size(each, dim) > 1 for each in family.parameters):
        raise NotApplicable(
            f"score-driven dynamics move one number, and {family.name} has a matrix in {dim} columns; "
            'use the dynamics "dcc", or the family t-exchangeable'
        )
    free = [each for each in family.parameters if each not in family.held]
    if not free:
        raise NotApplicable(f"{family.name} has no free parameter to move; use another family")
    expression = family.expression(dim)
    if expression is None or not expression.is_small(dim) or family.is_singular(dim):
        raise NotApplicable(f"{family.name} has no derived score in {dim} columns to drive it; use another family")
    return free[0] if name is None else one_of(name, f"free parameter of {family.name}", free)


def _moving_of(copula: Copula, name: str) -> Moving:
    position = _names_by_position(copula.family, copula.dim).index(name)
    expression = copula.family.expression(copula.dim)
    limits = [value for place, value in expression.limits if place == position] if expression else []
    return _moving(copula.family, copula.dim, name, link_of(copula, name, position, limits))


def _searched(constant: FitResult, moving: Moving, rows: Rows, wide: bool) -> tuple[_Stepper, Maximum]:
    copula, family = constant.copula, constant.family
    level = moving.link.state_inside(copula.theta[moving.position])
    stepper = _Stepper(family, moving, scaling_of(family, moving, copula.theta, level), wide)
    likelihood = _Likelihood(stepper, rows, level)
    start = likelihood.start(level, copula.theta[list(stepper.free)])
    found = climbed(likelihood, likelihood.coordinates(start))
    if not found.loglik >= constant.loglik:  # a path that starts still is as good as the constant copula
        start[1] = 0.0
        found = max(found, climbed(likelihood, likelihood.coordinates(start)), key=lambda each: each.loglik)
    if not stepper.free or found.loglik == -np.inf:
        return stepper, found
    # The information depends on the other parameters, which have now moved from their constant estimates.
    values = found.values
    stepper = _Stepper(family, moving, scaling_of(family, moving, stepper.theta(values), values[0]), wide)
    likelihood = _Likelihood(stepper, rows, values[0])
    return stepper, climbed(likelihood, likelihood.coordinates(values))


def _checked_loglik(stepper: _Stepper, values: np.ndarray, sample: Sample) -> float:
    """With error bounds, which the search does without."""
    states = stepper.states(values, sample.batch.rows)[:-1]
    if np.isnan(states).any():
        return np.nan
    model = stepper.family.model(stepper.moving.path(stepper.theta(values), states), sample.dim, relaxed=True)
    return float(model.log_densities(Points(np.ascontiguousarray(sample.u.T)[:, :, None]), Care.CLIMB).sum())


def fit_score_driven(sample: Sample, constant: FitResult, name: str) -> ScoreDriven:
    moving = _moving_of(constant.copula, name)
    for wide in (False, True):
        stepper, found = _searched(constant, moving, sample.batch.rows, wide)
        # Where nothing moves, the rows say nothing of how long a move would last.
        unknown = np.zeros(len(found.z), dtype=bool)
        unknown[2] = found.values[1] == 0
        values = np.where(unknown, 0.0, found.values)
        loglik = _checked_loglik(stepper, values, sample) if found.loglik > -np.inf else np.nan
        # The search must not have been drawn to a height that is not there.
        if np.isfinite(loglik) and found.loglik - loglik <= 2 * TOLERANCE + AGREEMENT * (sample.n + abs(found.loglik)):
            estimates = Estimates(values, loglik, found.converged, partial(found.covariance, unknown))
            return ScoreDriven(constant.family, sample.dim, estimates, stepper)
    raise PrecisionError(
        f"the score of {constant.family.name} cannot be computed reliably at these rows; use another family"
    )

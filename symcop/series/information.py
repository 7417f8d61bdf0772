"""A family's Fisher information in its moving parameter, as a polynomial that a program can evaluate at each row.

It is the mean square of the derived score, at a few values of the state. They span the states that a path may take.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import ndtr

from ..copulas import programs
from ..copulas.coordinates import given_coordinate, rows_of
from ..copulas.expression import Expression
from ..copulas.family import Family
from ..core.bounds import without_errors
from ..core.calculus import derivative
from ..core.graph import Graph, Node
from ..core.program import Program
from ..core.rows import Rows
from ..core.running import by_row
from ..core.widening import widened
from ..runtime.points import Points
from ..support.checks import NotApplicable
from ..support.seeds import generator
from .links import Link

TERMS = 12
REACH = 5.0
"""How far a state may go from that of the constant fit, on the link's even scale: a factor of 150 on a log scale."""
NODES = 25
RULE_POINTS = 40
RULE_CORE = 0.05
RULE_RADIUS = 6.0
"""In normal scores. The rule's points are evenly spaced within its core, and spread out from there to its radius."""
LOST_MASS = 0.02
"""A state may not go where the rule's integral of the density is further from 1. That is at a tau of about 0.97."""
DRAWS = 512
"""For each node above two columns, where a rule has too many points. The smoothed result is good to about 3%."""


@dataclass(frozen=True)
class Moving:
    """A family's expression in `dim` columns, of whose parameters the one at `position` follows the state."""

    expression: Expression
    dim: int
    position: int
    link: Link

    def log_density(self, theta: list[Node], wide: bool) -> Node:
        """`theta` holds the state in the place of the moving parameter."""
        state = theta[self.position]
        own = [self.link.traced(x) if x is state else x for x in theta]
        log = self.expression.log_density([given_coordinate(state.graph, slot) for slot in range(self.dim)], own)
        return widened([log])[0] if wide else log

    def path(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The family's parameters at each state."""
        found = np.tile(theta, (len(states), 1))
        found[:, self.position] = self.link.parameter(states)
        return found


class Scaling(NamedTuple):
    """The log of 1 / sqrt(information) as a polynomial, in the link's even scale mapped from [low, high] to [-1, 1]."""

    low: float
    high: float
    coefficients: tuple[float, ...]

    def root_information(self, link: Link, state: float) -> float:
        place = (2 * link.evened(np.array(state)) - self.low - self.high) / (self.high - self.low)
        return float(np.exp(-np.polyval(self.coefficients[::-1], place)))

    def states(self, link: Link) -> np.ndarray:
        """The least and the greatest."""
        return link.from_evened(np.array([self.low, self.high]))


def traced_scale(link: Link, state: Node, low: Node, high: Node, coefficients: list[Node]) -> Node:
    place = link.traced_evened(state) * (2 / (high - low)) - (low + high) / (high - low)
    total = state.graph.zero
    for coefficient in reversed(coefficients):
        total = total * place + coefficient
    return state.graph.exp(total)


@lru_cache(maxsize=programs.KEPT)
def _program(moving: Moving) -> Program:
    """The log-density, and its score in the state."""
    theta = Graph(rough=True).parameters(moving.expression.size)
    log = moving.log_density(theta, wide=True)
    return Program(without_errors([log, derivative(log, theta[moving.position])]), len(theta))


def _logs_and_scores(moving: Moving, theta: np.ndarray, states: np.ndarray, rows: Rows) -> np.ndarray:
    """As (result, state, point). The `rows` are one sample for all the states, or one for each."""
    inputs = np.tile(theta, (len(states), 1))
    inputs[:, moving.position] = states
    samples = np.arange(len(states)) % (len(rows.offsets) - 1)
    return by_row(_program(moving), rows, inputs, samples, int(rows.offsets[1]))


@cache
def _rule() -> tuple[Rows, np.ndarray]:
    """The trapezoid rule on the square. Its points crowd along both diagonals, where a strong copula has its mass."""
    steps = np.linspace(-1, 1, RULE_POINTS) * np.arcsinh(RULE_RADIUS / RULE_CORE)
    along, across = np.meshgrid(*[RULE_CORE * np.sinh(steps)] * 2)
    widths = RULE_CORE * np.cosh(steps) * (steps[1] - steps[0])
    squares = along**2 + across**2
    weights = np.outer(widths, widths) * np.exp(-squares / 2) / (2 * np.pi)
    is_kept = squares <= RULE_RADIUS**2
    u = ndtr(np.array([along + across, along - across])[:, is_kept] / np.sqrt(2))
    return rows_of(Points(u[:, None])), weights[is_kept]


def _by_rule(moving: Moving, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The information at each state; NaN where the rule fails."""
    rows, weights = _rule()
    logs, scores = _logs_and_scores(moving, theta, states, rows)
    is_known = np.isfinite(logs + scores)
    masses = np.where(is_known, np.exp(logs), 0) * weights
    totals = masses.sum(1)
    found = (masses * np.where(is_known, scores, 0) ** 2).sum(1) / totals
    return np.where(np.abs(totals - 1) < LOST_MASS, found, np.nan)


def _by_draws(
    family: Family, moving: Moving, theta: np.ndarray, states: np.ndarray, is_middle: np.ndarray
) -> np.ndarray:
    """The same from draws. They keep to the states at which the rule holds for a pair, and to the middle ones."""
    pair, positions = moving.expression.pair(0, 1)
    is_drawn = np.ones(len(states), dtype=bool)
    if moving.position in positions:
        of_pair = Moving(pair, 2, positions.index(moving.position), moving.link)
        is_drawn = np.isfinite(_by_rule(of_pair, theta[list(positions)], states)) | is_middle
    model = family.model(moving.path(theta, states[is_drawn]), moving.dim, relaxed=True)
    u = model.sample(generator(0), (int(is_drawn.sum()), DRAWS))
    scores = _logs_and_scores(moving, theta, states[is_drawn], rows_of(Points(u)))[1]
    found = np.full(len(states), np.nan)
    found[is_drawn] = np.mean(scores**2, axis=1)
    return found


def _run_around(is_usable: np.ndarray, middle: int) -> slice:
    unusable = np.flatnonzero(~is_usable)
    before = unusable[unusable <= middle].max(initial=-1)
    after = unusable[unusable >= middle].min(initial=len(is_usable))
    return slice(before + 1, after)


@lru_cache(maxsize=64)
def _scaling(family: Family, moving: Moving, others: tuple[float, ...], centre: float) -> Scaling:
    theta = np.array(others)
    places = centre + np.linspace(-REACH, REACH, NODES)
    states = moving.link.from_evened(places)
    valid = slice(None)
    if not family.fills_box(moving.dim):
        valid = _run_around(family.admits(moving.path(theta, states), moving.dim), NODES // 2)
    informations = np.full(NODES, np.nan)
    with np.errstate(all="ignore"):
        if moving.dim == 2 and len(states[valid]):
            informations[valid] = _by_rule(moving, theta, states[valid])
        is_middle = np.abs(np.arange(NODES) - NODES // 2) <= 1
        is_simulated = np.isnan(informations[valid][is_middle[valid]]).any()
        if is_simulated:
            informations[valid] = _by_draws(family, moving, theta, states[valid], is_middle[valid])
        logs = -np.log(informations) / 2
    kept = _run_around(np.isfinite(logs), NODES // 2)
    places, logs = places[kept], logs[kept]
    if len(places) < 3:
        raise NotApplicable(
            f"this parameter of {family.name} has no room to move about its constant estimate, or no effect there; "
            "move another parameter, or use another family"
        )
    # A degree well under the number of nodes keeps the polynomial from swinging between them, and smooths draws.
    degree = max(2, len(places) // 4) if is_simulated else min(TERMS - 1, len(places) // 2 + 1)
    coefficients = polynomial.polyfit(np.linspace(-1, 1, len(places)), logs, degree)
    return Scaling(float(places[0]), float(places[-1]), (*coefficients.tolist(), *[0.0] * (TERMS - degree - 1)))


def scaling_of(family: Family, moving: Moving, theta: np.ndarray, state: float) -> Scaling:
    """About this state, with the other parameters at `theta`. Fits whose states are close share one."""
    others = tuple(0.0 if k == moving.position else float(value) for k, value in enumerate(theta))
    centre = float(moving.link.evened(np.array(state)))
    return _scaling(family, moving, others, round(centre * 2) / 2 if family.fills_box(moving.dim) else centre)

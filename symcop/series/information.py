"""A family's Fisher information in its moving parameter, as a polynomial that a program can evaluate at each row.

The information is the mean square of the score. It is computed at a few values of the state, the *nodes*, which span
the states that a path may take. In two columns the mean is a quadrature; where that fails, and in more columns, it
is taken over draws.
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
"""The polynomial always has this many coefficients, padded with zeros, so that one program serves every fit."""
REACH = 5.0
"""How far a state may go from that of the constant fit, on the link's even scale: a factor of 150 on a log scale."""
NODES = 25
"""About twice `TERMS`, so that the polynomial is a least-squares fit and cannot swing between the nodes."""
MIDDLE_NODE = NODES // 2
LEAST_NODES = 3
"""A parabola needs so many."""
CENTRE_SPACING = 0.5
"""The middle node is rounded to a multiple of this, so that the refits of a backtest find the polynomial cached."""
KEPT_MODELS = 64
"""How many polynomials and programs are cached. A choice among families, repeated in a backtest, needs dozens."""
RULE_POINTS = 40
"""The quadrature has this many points along each diagonal of the square."""
RULE_CORE = 0.05
"""In normal scores, its points are evenly spaced this close to a diagonal, and spread out from there."""
RULE_RADIUS = 6.0
"""In normal scores, it ends this far from the centre. Beyond lies a mass of about 1e-8."""
LOST_MASS = 0.02
"""A state may not go where the rule's integral of the density is further from 1. That is at a tau of about 0.97."""
DRAWS = 512
"""The draws at each node, where the quadrature cannot serve. The smoothed result is good to about 3%."""
DRAW_SEED = 0
"""The polynomial is part of the model, so it must not depend on the user's seed."""


@dataclass(frozen=True)
class Moving:
    """A family's expression in `dim` columns, of whose parameters the one at `position` follows the state."""

    expression: Expression
    dim: int
    position: int
    link: Link

    def log_density(self, theta: list[Node], wide: bool) -> Node:
        """The graph of a row's log-density. `theta` holds the state in the place of the moving parameter."""
        state = theta[self.position]
        parameters = list(theta)
        parameters[self.position] = self.link.traced(state)
        coordinates = [given_coordinate(state.graph, column) for column in range(self.dim)]
        log = self.expression.log_density(coordinates, parameters)
        return widened([log])[0] if wide else log

    def path(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The family's parameters at each state."""
        path = np.tile(theta, (len(states), 1))
        path[:, self.position] = self.link.parameter(states)
        return path


class Scaling(NamedTuple):
    """The factor 1 / sqrt(information), by which a score is scaled before it moves the state.

    Its log is a polynomial, with the constant term first. Its variable is the state on the link's even scale, mapped
    from [low, high] to [-1, 1].
    """

    low: float
    high: float
    coefficients: tuple[float, ...]

    def root_information(self, link: Link, state: float) -> float:
        place = (2 * link.evened(np.array(state)) - self.low - self.high) / (self.high - self.low)
        return float(np.exp(-np.polyval(self.coefficients[::-1], place)))

    def state_range(self, link: Link) -> np.ndarray:
        """The least and the greatest state at which the polynomial holds. A path is kept between them."""
        return link.from_evened(np.array([self.low, self.high]))


def traced_scale(link: Link, state: Node, low: Node, high: Node, coefficients: list[Node]) -> Node:
    """The graph of the factor that `Scaling` describes."""
    evened = link.traced_evened(state)
    place = evened * (2 / (high - low)) - (low + high) / (high - low)
    total = state.graph.zero
    for coefficient in reversed(coefficients):
        total = total * place + coefficient
    return state.graph.exp(total)


@lru_cache(maxsize=programs.KEPT)
def _program(moving: Moving) -> Program:
    """A program for the log-density, and for its score in the state."""
    theta = Graph(rough=True).parameters(moving.expression.size)
    log = moving.log_density(theta, wide=True)
    return Program(without_errors([log, derivative(log, theta[moving.position])]), len(theta))


def _logs_and_scores(moving: Moving, theta: np.ndarray, states: np.ndarray, rows: Rows) -> np.ndarray:
    """The two results of `_program`, as (result, state, point). `rows` has one sample in all, or one a state."""
    inputs = np.tile(theta, (len(states), 1))
    inputs[:, moving.position] = states
    samples = np.arange(len(states)) % (len(rows.offsets) - 1)
    return by_row(_program(moving), rows, inputs, samples, int(rows.offsets[1]))


@cache
def _rule() -> tuple[Rows, np.ndarray]:
    """The points and weights of a trapezoid rule on the unit square.

    The points crowd along both diagonals, where a strong copula has its mass.
    """
    steps = np.linspace(-1, 1, RULE_POINTS) * np.arcsinh(RULE_RADIUS / RULE_CORE)
    distances = RULE_CORE * np.sinh(steps)
    along, across = np.meshgrid(distances, distances)
    widths = RULE_CORE * np.cosh(steps) * (steps[1] - steps[0])
    squares = along**2 + across**2
    weights = np.outer(widths, widths) * np.exp(-squares / 2) / (2 * np.pi)
    is_kept = squares <= RULE_RADIUS**2
    normal_scores = np.array([along + across, along - across]) / np.sqrt(2)
    u = ndtr(normal_scores[:, is_kept])
    return rows_of(Points(u[:, None])), weights[is_kept]


def _by_rule(moving: Moving, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The information at each state; NaN where the rule fails."""
    rows, weights = _rule()
    logs, scores = _logs_and_scores(moving, theta, states, rows)
    is_known = np.isfinite(logs + scores)
    masses = np.where(is_known, np.exp(logs), 0) * weights
    totals = masses.sum(1)
    squared_scores = np.where(is_known, scores, 0) ** 2
    informations = (masses * squared_scores).sum(1) / totals
    return np.where(np.abs(totals - 1) < LOST_MASS, informations, np.nan)


def _by_draws(
    family: Family, moving: Moving, theta: np.ndarray, states: np.ndarray, is_middle: np.ndarray
) -> np.ndarray:
    """The information at each state, from draws.

    It is NaN at states so extreme that the quadrature fails for a pair of the columns, unless they are middle ones.
    """
    pair, positions = moving.expression.pair(0, 1)
    is_drawn = np.ones(len(states), dtype=bool)
    if moving.position in positions:
        of_pair = Moving(pair, 2, positions.index(moving.position), moving.link)
        is_drawn = np.isfinite(_by_rule(of_pair, theta[list(positions)], states)) | is_middle
    model = family.model(moving.path(theta, states[is_drawn]), moving.dim, relaxed=True)
    u = model.sample(generator(DRAW_SEED), (int(is_drawn.sum()), DRAWS))
    _, scores = _logs_and_scores(moving, theta, states[is_drawn], rows_of(Points(u)))
    informations = np.full(len(states), np.nan)
    informations[is_drawn] = np.mean(scores**2, axis=1)
    return informations


def _run_around_middle(is_usable: np.ndarray) -> slice:
    """The unbroken run of usable nodes that holds the middle one. It is empty if that one is not usable."""
    unusable = np.flatnonzero(~is_usable)
    before = unusable[unusable <= MIDDLE_NODE].max(initial=-1)
    after = unusable[unusable >= MIDDLE_NODE].min(initial=NODES)
    return slice(before + 1, after)


def _informations(family: Family, moving: Moving, theta: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, bool]:
    """The information at each node, or NaN where it is not known; and whether it came from draws."""
    valid = slice(None)
    if not family.fills_box(moving.dim):
        valid = _run_around_middle(family.admits(moving.path(theta, states), moving.dim))
    valid_states = states[valid]
    informations = np.full(NODES, np.nan)
    if moving.dim == 2 and len(valid_states):
        informations[valid] = _by_rule(moving, theta, valid_states)
    is_middle = (np.abs(np.arange(NODES) - MIDDLE_NODE) <= 1)[valid]
    needs_draws = bool(np.isnan(informations[valid][is_middle]).any())
    if needs_draws:
        informations[valid] = _by_draws(family, moving, theta, valid_states, is_middle)
    return informations, needs_draws


def _coefficients(logs: np.ndarray, is_noisy: bool) -> tuple[float, ...]:
    """A polynomial fitted to evenly spaced values. Its degree is well under their number, and lower still for draws."""
    degree = max(2, len(logs) // 4) if is_noisy else min(TERMS - 1, len(logs) // 2 + 1)
    coefficients = np.zeros(TERMS)
    coefficients[: degree + 1] = polynomial.polyfit(np.linspace(-1, 1, len(logs)), logs, degree)
    return tuple(coefficients.tolist())


@lru_cache(maxsize=KEPT_MODELS)
def _scaling(family: Family, moving: Moving, others: tuple[float, ...], centre: float) -> Scaling:
    """`others` has the family's parameters, of which the moving one is ignored. `centre` is on the even scale."""
    places = centre + np.linspace(-REACH, REACH, NODES)
    states = moving.link.from_evened(places)
    with np.errstate(all="ignore"):
        informations, is_from_draws = _informations(family, moving, np.array(others), states)
        logs = -np.log(informations) / 2
    kept = _run_around_middle(np.isfinite(logs))
    places = places[kept]
    if len(places) < LEAST_NODES:
        raise NotApplicable(
            f"this parameter of {family.name} has no room to move about its constant estimate, or no effect there; "
            "move another parameter, or use another family"
        )
    return Scaling(float(places[0]), float(places[-1]), _coefficients(logs[kept], is_noisy=is_from_draws))


def scaling_of(family: Family, moving: Moving, theta: np.ndarray, state: float) -> Scaling:
    """The scaling around this state, with the other parameters at `theta`."""
    others = [float(value) for value in theta]
    others[moving.position] = 0.0  # it is not used, and must not keep two fits from sharing the cache
    centre = float(moving.link.evened(np.array(state)))
    if family.fills_box(moving.dim):  # in another family, the rounded centre might be no copula
        centre = round(centre / CENTRE_SPACING) * CENTRE_SPACING
    return _scaling(family, moving, tuple(others), centre)

"""Score-driven dynamics (Creal, Koopman and Lucas 2013) for any family that has an expression.

One parameter is a function of the state f, which moves as f <- omega + alpha s + beta f. Here s is the row's score in
f, divided by the root of its information. In place of omega the search takes the level omega / (1 - beta), about
which f moves and at which it starts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..copulas.coordinates import rows_of
from ..copulas.family import Copula, Family
from ..copulas.open_family import OpenFamily
from ..copulas.parametrisation import Structure
from ..core.rows import Rows
from ..data.sample import Sample
from ..estimation.fitting import AGREEMENT
from ..estimation.result import FitResult
from ..models.margins import Margin
from ..runtime.basics import PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from ..support.checks import NotApplicable, one_of
from .dynamics import Draws, Dynamics, Estimates, PairOfPositions, QuantileTable, mean_tau
from .information import Moving, Scaling, scaling_of
from .links import Link, link_of
from .search import TOLERANCE, Maximum, find_maximum
from .stepping import (
    ALPHA,
    BETA,
    LEVEL,
    OF_DYNAMICS,
    OF_FAMILY,
    StepLikelihood,
    Stepper,
    moving_in,
    names_by_position,
    stepper_of,
)

DYNAMICS_NAMES = ("omega", "alpha", "beta")
TAU_NODES = 25
"""Tau may take an integral, so it is found at this many states along a path, and interpolated between them."""
STILL_PATH = 1e-9
"""States that span less than this are one state, and too close for a spline."""
DRAW_SPACING = 0.02
"""A backtest rounds the states to this share of a single row's standard error, so that rows can share draws."""


@dataclass(frozen=True, eq=False)
class ScoreDriven(Dynamics):
    """A fitted score-driven model. Its estimates are laid out as `stepping` describes."""

    stepper: Stepper

    @property
    def _names(self) -> list[str]:
        """The names of the family's parameters, by position."""
        return names_by_position(self.family, self.dim)

    @property
    def moving(self) -> str:
        """The name of the parameter that moves."""
        return self._names[self.stepper.moving.position]

    @property
    def title(self) -> str:
        return f"score-driven dynamics in {self.stepper.moving.link.formula(self.moving)}"

    def _named(self, of_dynamics: Sequence[float], theta: np.ndarray) -> dict[str, float]:
        """Numbers by name. Where the family has an alpha of its own, say, that one is called copula_alpha."""
        named = dict(zip(DYNAMICS_NAMES, map(float, of_dynamics)))
        for name, value in zip(self._names, theta):
            if name != self.moving:
                named[f"copula_{name}" if name in DYNAMICS_NAMES else name] = float(value)
        return named

    @property
    def params(self) -> dict[str, float]:
        level, alpha, beta = self.estimates.values[OF_DYNAMICS]
        omega = level * (1 - beta)
        return self._named([omega, alpha, beta], self.stepper.theta(self.estimates.values))

    @property
    def stderr(self) -> dict[str, float]:
        """Omega is level * (1 - beta), and has its error by the delta method."""
        level, _, beta = self.estimates.values[OF_DYNAMICS]
        slopes = np.array([1 - beta, 0, -level])
        omega_error = np.sqrt(slopes @ self.estimates.covariance[OF_DYNAMICS, OF_DYNAMICS] @ slopes)
        errors = self.estimates.errors
        theta_errors = np.zeros(len(self._names))
        theta_errors[list(self.stepper.free)] = errors[OF_FAMILY]
        return self._named([omega_error, errors[ALPHA], errors[BETA]], theta_errors)

    @property
    def n_params(self) -> int:
        return len(self.estimates.values)

    def admits(self, values: np.ndarray) -> bool:
        ranges = self.family.ranges(self.dim)
        for position, value in zip(self.stepper.free, values[OF_FAMILY]):
            if value not in ranges[self._names[position]]:
                return False
        level, alpha, beta = values[OF_DYNAMICS]
        least, most = self.stepper.scaling.state_range(self.stepper.moving.link)
        return bool(least <= level <= most and alpha >= 0 and 0 <= beta < 1)

    def path(self, u: np.ndarray) -> np.ndarray:
        stepper = self.stepper
        values = self.estimates.values
        rows = rows_of(Points(u.T[:, None]))
        states = stepper.states(values, rows)
        if np.isnan(states[-1]):
            # A row overflowed. The states before it are kept, so that none depends on a later row, even in rounding.
            wide = replace(stepper, wide=True)
            states = np.where(np.isnan(states), wide.states(values, rows), states)
        if np.isnan(states[-1]):
            row = int(np.isnan(states).argmax())
            raise PrecisionError(f"{self.family.name} has no finite score at row {row:,}; use another family")
        return stepper.moving.path(stepper.theta(values), states)

    def _states_of(self, path: np.ndarray) -> np.ndarray:
        return self.stepper.moving.link.state(path[:, self.stepper.moving.position])

    def taus(self, path: np.ndarray, pairs: Sequence[PairOfPositions]) -> np.ndarray:
        from scipy.interpolate import CubicSpline

        moving = self.stepper.moving
        if self.family.pairs_are_alike(self.dim):
            pairs = pairs[:1]

        def taus_at(nodes: np.ndarray) -> np.ndarray:
            theta = moving.path(path[0], moving.link.from_evened(nodes))
            return mean_tau(self.family.model(theta, self.dim), pairs)

        places = moving.link.evened(self._states_of(path))
        if not np.ptp(places) > STILL_PATH:
            return np.full(len(path), taus_at(places.min(keepdims=True))[0])
        nodes = np.linspace(places.min(), places.max(), TAU_NODES)
        return CubicSpline(nodes, taus_at(nodes))(places)

    def draws(self, path: np.ndarray, margins: Sequence[Margin], size: int, seed: int) -> Draws:
        """The states are rounded to a grid, and the rows at each point of it share their draws."""
        moving = self.stepper.moving
        scaling = self.stepper.scaling
        level = self.estimates.values[LEVEL]
        spacing = DRAW_SPACING / scaling.root_information(moving.link, level)
        least, most = scaling.state_range(moving.link)
        cells = np.rint((self._states_of(path) - level) / spacing)
        table = QuantileTable(margins)
        for cell in np.unique(cells):
            state = np.clip([level + cell * spacing], least, most)
            copula = self.copula(moving.path(path[0], state)[0])
            yield np.flatnonzero(cells == cell), table.of_copula(copula, size, seed)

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
        low, high = saved["link"]
        link = Link(float(low), float(high))
        scaling = Scaling(saved["scaling"]["low"], saved["scaling"]["high"], tuple(saved["scaling"]["coefficients"]))
        stepper = stepper_of(family, dim, saved["moving"], link, scaling, wide=saved["wide"])
        return cls(family, dim, Estimates.from_dict(saved["estimates"]), stepper)


def moving_parameter(family: Family, dim: int, name: str | None) -> str:
    """The parameter to move: the one named, or else the first free one. A family that cannot move is refused."""
    if isinstance(family, OpenFamily):
        raise NotApplicable(
            f"{family.name} takes its structure from the data, so it has no parameter to move; name one such as gumbel"
        )
    if any(family.size(each, dim) > 1 for each in family.parameters):
        raise NotApplicable(
            f"score-driven dynamics move one number, and {family.name} has a matrix in {dim} columns; "
            'use dynamics="dcc" (--dynamics dcc), or the family t-exchangeable'
        )
    free = [each for each in family.parameters if each not in family.held]
    if not free:
        raise NotApplicable(f"{family.name} has no free parameter to move; use another family")
    expression = family.expression(dim)
    if expression is None or not expression.is_small(dim) or family.is_singular(dim):
        raise NotApplicable(
            f"these dynamics need the derivative of a density, and symcop has none for {family.name} in {dim} columns; "
            "use another family"
        )
    return free[0] if name is None else one_of(name, f"free parameter of {family.name}", free)


def _moving_of(copula: Copula, name: str) -> Moving:
    position = names_by_position(copula.family, copula.dim).index(name)
    expression = copula.family.expression(copula.dim)
    limits = [value for place, value in expression.limits if place == position] if expression else []
    return moving_in(copula.family, copula.dim, name, link_of(copula, name, position, limits))


def _first_maximum(constant: FitResult, stepper: Stepper, rows: Rows, level: float) -> Maximum:
    """The maximum under the scaling of the constant fit, whose state is `level`."""
    likelihood = StepLikelihood(stepper, rows, level)
    start = likelihood.start(level, constant.copula.theta[list(stepper.free)])
    maximum = find_maximum(likelihood, likelihood.coordinates(start))
    if maximum.loglik >= constant.loglik:
        return maximum
    # With alpha = 0 the model is the constant copula, so a search from there cannot end lower than that.
    start[ALPHA] = 0.0
    from_constant = find_maximum(likelihood, likelihood.coordinates(start))
    return max(maximum, from_constant, key=lambda each: each.loglik)


def _searched(constant: FitResult, moving: Moving, rows: Rows, wide: bool) -> tuple[Stepper, Maximum]:
    """The maximum of the likelihood, and the stepper with which it was found."""
    family = constant.family
    theta = constant.copula.theta
    level = moving.link.state_inside(theta[moving.position])
    stepper = Stepper(family, moving, scaling_of(family, moving, theta, level), wide)
    maximum = _first_maximum(constant, stepper, rows, level)
    if not stepper.free or maximum.loglik == -np.inf:
        return stepper, maximum
    # The information depends on the other parameters, which have moved from their constant estimates.
    values = maximum.values
    stepper = replace(stepper, scaling=scaling_of(family, moving, stepper.theta(values), values[LEVEL]))
    likelihood = StepLikelihood(stepper, rows, values[LEVEL])
    return stepper, find_maximum(likelihood, likelihood.coordinates(values))


def _checked_loglik(stepper: Stepper, values: np.ndarray, sample: Sample) -> float:
    """The log-likelihood from densities with error bounds. The search itself does without them."""
    states = stepper.states(values, sample.batch.rows)[:-1]
    if np.isnan(states).any():
        return np.nan
    # Each row has its own parameters, so each is laid out as a replicate with one point.
    path = stepper.moving.path(stepper.theta(values), states)
    points = Points(np.ascontiguousarray(sample.u.T)[:, :, None])
    model = stepper.family.model(path, sample.dim, relaxed=True)
    return float(model.log_densities(points, Care.CLIMB).sum())


def _confirmed(stepper: Stepper, maximum: Maximum, sample: Sample) -> Estimates | None:
    """The estimates, or None if rounding errors drew the search to a height that is not there."""
    if maximum.loglik == -np.inf:
        return None
    # Where nothing moves, the rows say nothing of beta, which is how long a move would last.
    is_unknown = np.zeros(len(maximum.z), dtype=bool)
    is_unknown[BETA] = maximum.values[ALPHA] == 0
    values = np.where(is_unknown, 0.0, maximum.values)
    loglik = _checked_loglik(stepper, values, sample)
    allowed_excess = 2 * TOLERANCE + AGREEMENT * (sample.n + abs(maximum.loglik))
    if not np.isfinite(loglik) or maximum.loglik - loglik > allowed_excess:
        return None
    return Estimates(values, loglik, maximum.converged, find_covariance=partial(maximum.covariance, is_unknown))


def fit_score_driven(sample: Sample, constant: FitResult, name: str) -> ScoreDriven:
    """Lets the parameter `name` of a constant fit move. Doubles are tried first, and then a wider range."""
    moving = _moving_of(constant.copula, name)
    for wide in (False, True):
        stepper, maximum = _searched(constant, moving, sample.batch.rows, wide)
        estimates = _confirmed(stepper, maximum, sample)
        if estimates is not None:
            return ScoreDriven(constant.family, sample.dim, estimates, stepper)
    raise PrecisionError(
        f"the score of {constant.family.name} cannot be computed reliably at these rows; use another family"
    )

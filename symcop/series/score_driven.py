"""Score-driven dynamics (Creal, Koopman and Lucas 2013) for any family that has an expression.

One parameter is a function of the state f, which moves as f <- omega + alpha s + beta f. Here s is the row's score in
f over the root of its information. In place of omega the search takes the level omega / (1 - beta), about which f
moves and at which it starts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..copulas.coordinates import rows_of
from ..copulas.family import Copula, Family
from ..copulas.open_family import OpenFamily
from ..copulas.parametrisation import Structure
from ..core.rows import Rows
from ..data.sample import Sample
from ..estimation.fitting import AGREEMENT, FitResult
from ..models.margins import Margin
from ..runtime.basics import PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from ..support.checks import NotApplicable, one_of
from .dynamics import Draws, Dynamics, Estimates, Pair, QuantileTable
from .information import Moving, Scaling, scaling_of
from .links import Link, link_of
from .search import TOLERANCE, Maximum, climbed
from .stepping import OWN, StepLikelihood, Stepper, moving_in, names_by_position, stepper_of

TAU_NODES = 25
DRAW_SPACING = 0.02
"""Rows of a backtest share their draws if their states are this close, in units of a single row's standard error."""


@dataclass(frozen=True, eq=False)
class ScoreDriven(Dynamics):
    stepper: Stepper

    @property
    def _names(self) -> list[str]:
        """Of the family's parameters, by position."""
        return names_by_position(self.family, self.dim)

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
            wide = Stepper(stepper.family, stepper.moving, stepper.scaling, wide=True)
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
        stepper = stepper_of(family, dim, saved["moving"], link, scaling, saved["wide"])
        return cls(family, dim, Estimates.from_dict(saved["estimates"]), stepper)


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
    position = names_by_position(copula.family, copula.dim).index(name)
    expression = copula.family.expression(copula.dim)
    limits = [value for place, value in expression.limits if place == position] if expression else []
    return moving_in(copula.family, copula.dim, name, link_of(copula, name, position, limits))


def _searched(constant: FitResult, moving: Moving, rows: Rows, wide: bool) -> tuple[Stepper, Maximum]:
    copula, family = constant.copula, constant.family
    level = moving.link.state_inside(copula.theta[moving.position])
    stepper = Stepper(family, moving, scaling_of(family, moving, copula.theta, level), wide)
    likelihood = StepLikelihood(stepper, rows, level)
    start = likelihood.start(level, copula.theta[list(stepper.free)])
    found = climbed(likelihood, likelihood.coordinates(start))
    if not found.loglik >= constant.loglik:  # a path that starts still is as good as the constant copula
        start[1] = 0.0
        found = max(found, climbed(likelihood, likelihood.coordinates(start)), key=lambda each: each.loglik)
    if not stepper.free or found.loglik == -np.inf:
        return stepper, found
    # The information depends on the other parameters, which have now moved from their constant estimates.
    values = found.values
    stepper = Stepper(family, moving, scaling_of(family, moving, stepper.theta(values), values[0]), wide)
    likelihood = StepLikelihood(stepper, rows, values[0])
    return stepper, climbed(likelihood, likelihood.coordinates(values))


def _checked_loglik(stepper: Stepper, values: np.ndarray, sample: Sample) -> float:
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

"""A recipe for a model of a series, and its parts once they are fitted to some rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..copulas.family import Copula, Family
from ..data.sample import Sample
from ..estimation.fitting import fit
from ..estimation.result import FitResult
from ..families.names import family as find_family
from ..models.fitting import Marginals, fit_joint
from ..models.joint_fit import JointFit
from ..runtime.basics import PrecisionError
from ..selection.ranking import Comparison
from ..selection.selecting import select
from ..support.checks import NotApplicable, one_of
from ..support.text import listed
from .dcc import DCC_KINDS, check_dcc, fit_dcc
from .dynamics import Dynamics
from .returns import return_warnings
from .score_driven import fit_score_driven, moving_parameter
from .volatility import MEANS, VOLATILITIES, Filtered

DYNAMICS = (*DCC_KINDS, "gas")
LEAST_ROWS_TO_MOVE = 50
"""A shorter series cannot tell dependence that moves from noise."""
STRONGEST_MEMORY = 0.9
"""A column that is more correlated with its own last row is taken for prices. Returns have a correlation near 0."""

# The families that are tried for score-driven dynamics, when the user names none.
_MOVING_IN_PAIRS = ("gaussian", "t", "frank")
_MOVING_IN_MORE = ("gaussian-exchangeable", "t-exchangeable", "frank")
_ONE_SIDED = ("gumbel", "clayton")

Rank = Callable[[Sample], Comparison]
"""A function that takes the residuals, and returns a ranking of copulas for them."""


@dataclass(frozen=True)
class Recipe:
    """The arguments of `fit_series`. A backtest follows them again on fewer rows, the choice of a family included."""

    family: Family | Copula | None = None
    marginals: Marginals = "auto"
    volatility: str | None = "garch"
    dynamics: str | None = None
    mean: str = "constant"
    moving: str | None = None
    average: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        one_of(self.mean, "mean", MEANS)
        if self.volatility is not None:
            one_of(self.volatility, "volatility", VOLATILITIES)
        if self.dynamics is not None:
            one_of(self.dynamics, "dynamics", DYNAMICS)
        if self.dynamics and isinstance(self.family, Copula):
            raise ValueError("a Copula has fixed parameters, so they cannot move; pass its family, or no dynamics")
        if self.moving is not None and (self.dynamics != "gas" or self.family is None):
            raise ValueError('moving= says which parameter of a family moves, so it needs a family and dynamics="gas"')

    @property
    def filters(self) -> bool:
        """Whether the residuals differ from the rows themselves."""
        return self.volatility is not None or self.mean != "constant"


@dataclass(frozen=True, eq=False)
class Estimated:
    """The parts of a model of a series, fitted to the rows in `history`.

    `constant` is the fit of the residuals' copula in which nothing moves. With dynamics, `rivals` has the AIC of each
    moving family that was tried. Without, `known_joint` is the residuals' joint fit, and `ranking` any selection.
    """

    recipe: Recipe
    history: Sample
    filtered: Filtered
    residuals: Sample
    constant: FitResult
    dynamics: Dynamics | None = None
    rivals: dict[str, float] | None = None
    known_joint: JointFit | None = None
    ranking: Comparison | None = None

    @cached_property
    def joint(self) -> JointFit:
        """The residuals' joint fit. Dynamics need only ranks, so with them the margins are fitted on first use."""
        return self.known_joint or fit_joint(self.residuals, self.constant.copula, self.recipe.marginals)

    @property
    def description(self) -> str:
        """The model in words, such as "GARCH(1,1) volatility and the t copula with DCC dynamics"."""
        parts = []
        if self.recipe.mean == "ar":
            parts.append("an AR(1) mean")
        if self.recipe.volatility:
            parts.append(f"{VOLATILITIES[self.recipe.volatility]} volatility")
        else:
            parts.append("a constant volatility")
        if self.dynamics:
            parts.append(f"the {self.dynamics.family.name} copula with {self.dynamics.title}")
        elif self.joint.averaged:
            parts.append("an average of copulas")
        else:
            parts.append(f"the {self.constant.family.name} copula")
        return listed(parts)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = [*self.filtered.warnings(self.history), *self.residuals.warnings]
        if self.recipe.volatility:
            found += return_warnings(self.history)
        if self.dynamics and not self.dynamics.estimates.converged:
            found.append("The search for the dynamics did not converge; try another family, or no dynamics.")
        return tuple(found)


def _reading_of_residuals(reading: Mapping[str, object] | None, recipe: Recipe) -> Mapping[str, object] | None:
    """The arguments with which `read_data` would give the residuals. It knows only GARCH with a constant mean."""
    if not reading or not recipe.filters:
        return reading
    if recipe.volatility == "garch" and recipe.mean == "constant":
        return {**reading, "garch": True}
    return None


def residuals_of(history: Sample, filtered: Filtered, recipe: Recipe) -> Sample:
    """The residuals, as a sample that knows how it was made."""
    timing = history.timing
    if recipe.volatility:
        timing = replace(timing, transforms=(*timing.transforms, "garch"))
    return replace(
        history,
        values=filtered.residuals(history.values),
        # A moving copula takes one point for each row, so tied values must have one rank.
        ties="average" if recipe.dynamics else history.ties,
        reading=_reading_of_residuals(history.reading, recipe),
        timing=timing,
    )


class _MovingFit(NamedTuple):
    constant: FitResult
    dynamics: Dynamics


def _moving_candidates(sample: Sample, dynamics: str) -> Sequence[str]:
    """The families to try. Those with one heavy tail are rotated to suit the sign of the dependence."""
    if dynamics != "gas":
        return ("gaussian", "t")
    is_negative = sample.dim == 2 and np.corrcoef(sample.u.T)[0, 1] < 0
    rotations = ("-90", "-270") if is_negative else ("", "-180")
    one_sided = [name + rotation for name in _ONE_SIDED for rotation in rotations]
    symmetric = _MOVING_IN_PAIRS if sample.dim == 2 else _MOVING_IN_MORE
    return [*symmetric, *one_sided]


def _fit_moving(sample: Sample, family: Family, recipe: Recipe) -> _MovingFit:
    if recipe.dynamics == "gas":
        name = moving_parameter(family, sample.dim, recipe.moving)
        constant = fit(sample, family)
        return _MovingFit(constant, fit_score_driven(sample, constant, name))
    check_dcc(family, sample.dim)
    constant = fit(sample, family)
    return _MovingFit(constant, fit_dcc(sample, constant, str(recipe.dynamics)))


def _moving_fits(sample: Sample, recipe: Recipe) -> list[_MovingFit]:
    """The fit of the recipe's family, or else of each candidate that can move, with the lowest AIC first."""
    if sample.n < LEAST_ROWS_TO_MOVE:
        raise ValueError(f"dynamics need at least {LEAST_ROWS_TO_MOVE} rows, and there are {sample.n}; give more")
    if isinstance(recipe.family, Family):
        return [_fit_moving(sample, recipe.family, recipe)]
    fits = []
    reasons = []
    for name in _moving_candidates(sample, str(recipe.dynamics)):
        try:
            fits.append(_fit_moving(sample, find_family(name), recipe))
        except (NotApplicable, PrecisionError) as reason:
            reasons.append(str(reason))
    if not fits:
        raise NotApplicable(f"no family can move here: {reasons[0]}")
    return sorted(fits, key=lambda each: each.dynamics.aic)


def _refuse_prices(history: Sample, recipe: Recipe) -> None:
    """A constant mean would forecast the average of all past prices, however far that is from today's."""
    if recipe.mean != "constant" or not recipe.volatility:
        return
    for name, x in zip(history.names, history.values.T):
        # The mean square of a step is 2 (1 - correlation) times the variance.
        if np.mean(np.diff(x) ** 2) < 2 * (1 - STRONGEST_MEMORY) * x.var():
            raise ValueError(
                f"each value of {name!r} stays close to the one before, which a constant mean cannot follow; turn "
                'prices into log-returns (--log-returns), or for other levels use mean="ar" (--mean ar)'
            )


def estimate(history: Sample, recipe: Recipe, rank: Rank | None = None) -> Estimated:
    """Fits the recipe to these rows.

    A caller who wants the selection of a constant copula to run tests too gives its own way to `rank` the copulas.
    """
    if recipe.volatility and "garch" in history.timing.transforms:
        raise ValueError("these rows are GARCH residuals already; read them without garch=True")
    _refuse_prices(history, recipe)
    filtered = Filtered.fitted(history.values, recipe.volatility, recipe.mean)
    residuals = residuals_of(history, filtered, recipe)
    if recipe.dynamics:
        fits = _moving_fits(residuals, recipe)
        best = fits[0]
        rivals = {each.dynamics.family.name: each.dynamics.aic for each in fits}
        return Estimated(recipe, history, filtered, residuals, best.constant, dynamics=best.dynamics, rivals=rivals)
    ranking = None
    if rank:
        ranking = rank(residuals)
    elif recipe.family is None:
        ranking = select(residuals, tests=[], rng=recipe.seed)
    chosen = recipe.family if ranking is None else ranking
    joint = fit_joint(residuals, chosen, recipe.marginals, average=recipe.average)
    if joint.sample.names != history.names:
        raise ValueError(f"the copula has its columns in another order; give the data as {list(joint.sample.names)}")
    return Estimated(recipe, history, filtered, residuals, joint.fit, known_joint=joint, ranking=ranking)

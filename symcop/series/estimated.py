"""A recipe for a model of a series, and its parts once they are fitted to some rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..copulas.family import Copula, Family
from ..data.sample import Sample
from ..estimation.fitting import FitResult, fit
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
STRONGEST_MEMORY = 0.9
"""The correlation of a row with the one before. That of returns is near 0, and that of prices near 1."""

_MOVING_IN_PAIRS = ("gaussian", "t", "frank")
_MOVING_IN_MORE = ("gaussian-exchangeable", "t-exchangeable", "frank")
_ONE_SIDED = ("gumbel", "clayton")

Rank = Callable[[Sample], Comparison]
"""From the residuals to a ranking of copulas for them."""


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
            raise ValueError('moving names a parameter for the dynamics "gas"; ask for those, and name the family')

    @property
    def filters(self) -> bool:
        return self.volatility is not None or self.mean != "constant"


@dataclass(frozen=True, eq=False)
class Estimated:
    """`constant` is the copula of the residuals that does not move. `rivals` has each moving family's AIC."""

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
        """Of the residuals. Dynamics need only ranks, so beside them the margins wait until they are needed."""
        return self.known_joint or fit_joint(self.residuals, self.constant.copula, self.recipe.marginals)

    @property
    def description(self) -> str:
        """As in "GARCH(1,1) volatility and the t copula with DCC dynamics"."""
        recipe = self.recipe
        parts = ["an AR(1) mean"] if recipe.mean == "ar" else []
        parts.append(f"{VOLATILITIES[recipe.volatility]} volatility" if recipe.volatility else "a constant volatility")
        if self.dynamics:
            return listed([*parts, f"the {self.dynamics.family.name} copula with {self.dynamics.title}"])
        copula = "an average of copulas" if self.joint.averaged else f"the {self.constant.family.name} copula"
        return listed([*parts, copula])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        found = [*self.filtered.warnings(self.history), *self.residuals.warnings]
        if self.recipe.volatility:
            found += return_warnings(self.history)
        if self.dynamics and not self.dynamics.estimates.converged:
            found.append("The search for the dynamics did not converge; try another family, or no dynamics.")
        return tuple(found)


def residuals_of(history: Sample, filtered: Filtered, recipe: Recipe) -> Sample:
    """A moving copula takes one point for each row, so beside one, tied values are at their average rank."""
    ties = "average" if recipe.dynamics else history.ties
    timing, reading = history.timing, history.reading
    if recipe.volatility:
        timing = replace(timing, transforms=(*timing.transforms, "garch"))
    if reading and recipe.filters:  # `read_data` knows only the plainest filter
        reading = {**reading, "garch": True} if (recipe.volatility, recipe.mean) == ("garch", "constant") else None
    return replace(history, values=filtered.residuals(history.values), ties=ties, reading=reading, timing=timing)


def _moving_candidates(sample: Sample, dynamics: str) -> Sequence[str]:
    if dynamics != "gas":
        return ("gaussian", "t")
    is_negative = sample.dim == 2 and np.corrcoef(sample.u.T)[0, 1] < 0
    rotations = ("-90", "-270") if is_negative else ("", "-180")
    one_sided = [name + rotation for name in _ONE_SIDED for rotation in rotations]
    return [*(_MOVING_IN_PAIRS if sample.dim == 2 else _MOVING_IN_MORE), *one_sided]


def _fit_moving(sample: Sample, family: Family, recipe: Recipe) -> tuple[FitResult, Dynamics]:
    if recipe.dynamics == "gas":
        name = moving_parameter(family, sample.dim, recipe.moving)
        constant = fit(sample, family)
        return constant, fit_score_driven(sample, constant, name)
    check_dcc(family, sample.dim)
    constant = fit(sample, family)
    return constant, fit_dcc(sample, constant, str(recipe.dynamics))


def _moving_fits(sample: Sample, recipe: Recipe) -> list[tuple[FitResult, Dynamics]]:
    """The best first."""
    if sample.n < LEAST_ROWS_TO_MOVE:
        raise ValueError(f"dynamics need at least {LEAST_ROWS_TO_MOVE} rows, and there are {sample.n}; give more")
    if isinstance(recipe.family, Family):
        return [_fit_moving(sample, recipe.family, recipe)]
    fits, reasons = [], []
    for name in _moving_candidates(sample, str(recipe.dynamics)):
        try:
            fits.append(_fit_moving(sample, find_family(name), recipe))
        except (NotApplicable, PrecisionError) as reason:
            reasons.append(str(reason))
    if not fits:
        raise NotApplicable(f"no family can move here: {reasons[0]}")
    return sorted(fits, key=lambda pair: pair[1].aic)


def _refuse_prices(history: Sample, recipe: Recipe) -> None:
    """A constant mean would forecast the average of all past prices, however far that is from today's."""
    if recipe.mean != "constant" or not recipe.volatility:
        return
    for name, x in zip(history.names, history.values.T):
        if np.mean(np.diff(x) ** 2) < 2 * (1 - STRONGEST_MEMORY) * x.var():
            raise ValueError(
                f"each value of {name!r} stays close to the one before, which a constant mean cannot follow; turn "
                'prices into log-returns (--log-returns), or for other levels use mean="ar" (--mean ar)'
            )


def estimate(history: Sample, recipe: Recipe, rank: Rank | None = None) -> Estimated:
    """`rank` takes the place of the recipe's own way to a constant copula, for a caller who wants tests run too."""
    if recipe.volatility and "garch" in history.timing.transforms:
        raise ValueError("these rows are GARCH residuals already; read them without garch=True")
    _refuse_prices(history, recipe)
    filtered = Filtered.fitted(history.values, recipe.volatility, recipe.mean)
    residuals = residuals_of(history, filtered, recipe)
    if recipe.dynamics:
        fits = _moving_fits(residuals, recipe)
        rivals = {dynamics.family.name: dynamics.aic for _, dynamics in fits}
        return Estimated(recipe, history, filtered, residuals, fits[0][0], fits[0][1], rivals)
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

"""`fit_series`: a model of rows in time."""

from __future__ import annotations

from ..copulas.family import Copula, Family
from ..data.frames import Data
from ..data.history import history_of
from ..data.sample import Sample
from ..families.names import FamilyLike
from ..families.names import family as find_family
from ..models.fitting import Marginals
from ..selection.ranking import Comparison
from ..support.seeds import Seed, resolve_seed
from .estimated import Rank, Recipe, estimate
from .result import SeriesFit
from .returns import without_spanning_returns


def family_for_series(family: FamilyLike | Copula | None) -> Family | Copula | None:
    """The user's `family` argument, with any name looked up."""
    if isinstance(family, Comparison):
        raise ValueError(
            "a series needs a copula for its residuals, and a ranking was made for other rows; "
            "leave the family out to have one selected, or name one"
        )
    if family is None or isinstance(family, Copula):
        return family
    return find_family(family)


def series_fit(history: Sample, notes: list[str], recipe: Recipe, rank: Rank | None = None) -> SeriesFit:
    """`fit_series` for rows that have been checked. The `notes` on their reading are printed with the fit."""
    history, own_notes = without_spanning_returns(history)
    fit = SeriesFit(estimate(history, recipe, rank), (*notes, *own_notes))
    are_automatic = isinstance(recipe.marginals, str) and recipe.marginals == "auto"
    if not are_automatic:
        fit.forecast()  # a margin that cannot be fitted is refused now, and not at the first question
    return fit


def fit_series(
    x: Data,
    family: FamilyLike | Copula | None = None,
    marginals: Marginals = "auto",
    *,
    volatility: str | None = "garch",
    dynamics: str | None = None,
    mean: str = "constant",
    moving: str | None = None,
    average: bool = True,
    nan_policy: str = "raise",
    ties: str = "auto",
    rng: Seed = None,
) -> SeriesFit:
    """Model rows in time, as in ``fit_series(returns, "t", volatility="garch", dynamics="dcc").forecast()``.

    The rows of `x` run from oldest to newest, or have dates. First each column gets its own mean and volatility, which
    needs the extra garch. What is left of each row is its residual. The copula and the `marginals` describe those
    residuals. Without a `family`, one is selected.

    - `volatility` is "garch"; "gjr", in which falls count for more than rises; "garch-t" or "gjr-t", whose fits an
      outlier moves less; or None for a constant one.
    - `mean` is "constant", or "ar" for one that follows the row before.
    - `dynamics` lets the copula move. "dcc" and the asymmetric "adcc" move the correlations of gaussian or t, and
      "adcc-cov" gives the estimates of R's tsmarch. "gas" moves any family's first parameter, or the one in `moving`.
    - `marginals`, `average`, `nan_policy`, `ties` and `rng` are as for `fit_joint`.
    """
    recipe = Recipe(
        family=family_for_series(family),
        marginals=marginals,
        volatility=volatility,
        dynamics=dynamics,
        mean=mean,
        moving=moving,
        average=average,
        seed=resolve_seed(rng) if family is None else 0,  # only the selection of a family is random
    )
    history, notes = history_of(x, nan_policy, ties)
    return series_fit(history, notes, recipe)

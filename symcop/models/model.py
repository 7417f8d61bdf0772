"""A copula with margins: a distribution in the data's units."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from ..copulas.abilities import has
from ..copulas.conditioning import Given, SamplesGiven, conditional_logits
from ..copulas.family import Copula
from ..copulas.tails import sobol_points
from ..data.intervals import Intervals
from ..data.sample import Sample
from ..runtime.basics import PrecisionError
from ..runtime.checked.acceptance import Care
from ..runtime.cube import EDGE, Values, as_cube_array, as_real_array
from ..support.checks import NotApplicable, positive, probability, whole_number
from ..support.parallel import Seed
from .about import About
from .contours import as_plain_period, contour, highest_direction
from .margins import Distribution, as_margin
from .risk import Estimate, WeightedSums, tail_measure

KENDALL_DRAWS = 2**14

FAR_BEYOND = 5
"""An event that the data would hold once in so many times their length is mostly the model's guess."""


class JointModel:
    """From ``joint(copula, [lognorm(0.8), gamma(3)])`` or `fit_joint`. Points `x` have shape (..., dim).

    `n` is the number of rows that it was fitted to, if it was.
    """

    def __init__(
        self,
        copula: Copula,
        marginals: Sequence[Distribution],
        columns: Sequence[str] | None = None,
        n: int | None = None,
        *,
        about: About | None = None,
        record: Sample | None = None,
    ):
        if not isinstance(copula, Copula):
            raise ValueError(
                'joint takes a copula with its parameters, such as family("gumbel")(2.0) or a fit\'s .copula'
            )
        if not isinstance(marginals, Sequence) or len(marginals) != copula.dim:
            raise ValueError(f"the copula has dimension {copula.dim}; give a list of that many marginals")
        self.copula, self.dim, self.n = copula, copula.dim, n
        self.about = about or About()
        self.record = record
        self.margins = tuple(map(as_margin, marginals))
        self.marginals = tuple(getattr(margin, "law", margin) for margin in self.margins)
        self.columns = tuple(columns or map(str, range(self.dim)))

    def __repr__(self) -> str:
        return "\n".join(
            [repr(self.copula), *(f"  {name}: {margin}" for name, margin in zip(self.columns, self.margins))]
        )

    def _each(self, method: str, x: ArrayLike) -> np.ndarray:
        x = as_cube_array(x, self.dim)
        return np.stack([getattr(margin, method)(x[..., j]) for j, margin in enumerate(self.margins)], axis=-1)

    def _chance(self, x: ArrayLike, kind: str) -> Values:
        logits = self._each("logits", x)
        if kind != "kendall" or not any(margin.highest_step > 0 for margin in self.margins):
            return self.copula._chance(logits, kind)
        chances = [self._kendall_chance(point) for point in logits.reshape(-1, self.dim)]
        return np.reshape(chances, logits.shape[:-1])[()]

    def _kendall_chance(self, logits: np.ndarray) -> float:
        """Where a margin has a step above the level, the cdf of a draw is not the copula's; so draws are counted."""
        rest = self.copula._chance(logits, "or")
        if not 0 < rest < 1 or all(margin.highest_step < 1 - rest for margin in self.margins):
            return float(self.copula._chance(logits, "kendall"))
        # The cdf can exceed the level only where every margin's does.
        lowest = np.array([margin.logits_before(margin.isf(rest)) for margin in self.margins])
        draws = self._at(self._drawn_logits(KENDALL_DRAWS, 0, {j: (x, np.inf) for j, x in enumerate(lowest)}))
        distinct, counts = np.unique(self._each("logits", draws), axis=0, return_counts=True)
        beyond = self.copula._chance(distinct, "or") < rest * (1 - 1e-9)
        return float(self.copula._chance(lowest, "and") * (counts @ beyond) / KENDALL_DRAWS)

    def cdf(self, x: ArrayLike) -> Values:
        """P(every X_j <= x_j)."""
        return self.copula.cdf(self._each("cdf", x))

    def sf(self, x: ArrayLike) -> Values:
        """P(every X_j > x_j), right in relative terms however small."""
        return self._chance(x, "and")

    def _log_mean_density(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Of the copula, over rows of boxes that are flat in their continuous coordinates."""
        wide = low < high
        if self.dim == 2:
            with np.errstate(divide="ignore"):
                return Intervals(low.T[:, None], high.T[:, None]).pair_logs(
                    self.copula._model, True, np.zeros(1, int), Care.EXACT
                )[0, 0]
        logs = np.empty(len(low))
        for pattern in np.unique(wide, axis=0):
            rows, exact, steps = (wide == pattern).all(1), np.flatnonzero(~pattern), np.flatnonzero(pattern)
            logs[rows] = np.log(
                self._box(low[rows], high[rows], exact.tolist(), steps.tolist()) / (high - low)[rows][:, steps].prod(1)
            )
        return logs

    def _box(self, low: np.ndarray, high: np.ndarray, exact: list[int], steps: list[int]) -> np.ndarray:
        """The density of the `exact` coordinates, times the probability given them of the others' intervals."""
        if not steps:
            return self.copula.pdf(low)
        if not exact:
            corners = itertools.product((0, 1), repeat=self.dim)
            return np.maximum(sum((-1) ** sum(c) * self.copula.cdf(np.where(c, low, high)) for c in corners), 1e-300)
        tails, count = self.copula._model.tails.select([*exact, *steps]), 1 if len(steps) == 1 else 2**10
        known, ends = (
            logit(low.T[exact]).repeat(count, 1),
            logit(np.stack([low.T[steps], high.T[steps]], 1)).repeat(count, 2),
        )
        chances = np.exp(tails.walk(known, ends, np.tile(logit(sobol_points(len(steps), count)), len(low)))[1].sum(0))
        return chances.reshape(-1, count).mean(1) * (
            self.copula.margin(exact).pdf(low[:, exact]) if len(exact) > 1 else 1
        )

    def _log_copula_density(self, logits: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        x, log = logits[wanted].T.clip(-700, 700), np.zeros(np.shape(wanted))
        if np.any((x.max(0) > 30) & (x.min(0) < -30)):
            raise PrecisionError(
                "doubles cannot hold a point that is beyond 1e-13 in opposite tails; take a nearer one"
            )
        log[wanted] = self.copula._model.logpdf_at_logits(x)
        return log

    def logpdf(self, x: ArrayLike) -> Values:
        """The log-density; in a coordinate that has a mass at x, the log-probability."""
        with np.errstate(divide="ignore"):
            high, mass = self._each("cdf", x), self._each("mass", x)
            own = np.where(mass > 0, np.log(mass), self._each("logpdf", x)).sum(-1)
        if not mass.any():
            return own + self._log_copula_density(self._each("logits", x), np.isfinite(own))
        high = np.where(mass > 0, high, high.clip(1e-300, 1 - EDGE)).reshape(-1, self.dim)
        low = np.maximum(high - mass.reshape(high.shape), 0)
        return own + self._log_mean_density(low, high).reshape(np.shape(own))

    def pdf(self, x: ArrayLike) -> Values:
        return np.exp(self.logpdf(x))

    def _column(self, key: int | str) -> int:
        return self.columns.index(key) if key in self.columns else whole_number(key, "a column", 0, self.dim - 1)

    def _condition(self, column: int, value: ArrayLike, n: int) -> ArrayLike:
        """In logits. A value that has a mass of its own is the interval that it covers."""
        margin, x = self.margins[column], as_real_array(value, "a value in given")
        if x.shape == (2,) and (isinstance(value, tuple) or n != 2):
            if not (ends := (float(margin.logits_before(x[0])), float(margin.logits(x[1]))))[0] < ends[1]:
                raise ValueError(f"{self.columns[column]!r} is never in {value!r}; give (low, high) within its range")
            return ends
        if np.any(mass := margin.mass(x)) and x.ndim:
            raise ValueError("a column with masses takes one value in given, or an interval")
        if not np.all((mass > 0) | (np.isfinite(margin.logits(x)) & (not margin.is_discrete))):
            raise ValueError(f"a value in given lies outside the range of {self.columns[column]!r}; give one inside")
        return (float(margin.logits_before(x)), float(margin.logits(x))) if np.any(mass) else margin.logits(x)

    def _drawn_logits(self, n: int, rng: Seed, conditions: Mapping[int, ArrayLike]) -> np.ndarray:
        given, model = Given.of(conditions, n, self.dim, (-np.inf, np.inf)), self.copula._model
        if not conditions or not n:
            return logit(self.copula.sample(n, rng))
        if has(model, SamplesGiven):
            return logit(model.sample_given(n, np.random.default_rng(rng), given.mapped(expit)))
        return conditional_logits(model, n, np.random.default_rng(rng), given).T

    def sample(
        self, n: int, rng: Seed = None, given: Mapping[int, ArrayLike] | Mapping[str, ArrayLike] | None = None
    ) -> np.ndarray:
        """`n` draws, one a row. A scenario `given` maps columns to values, or to intervals such as (100, inf)."""
        n, columns = whole_number(n, "n", 0), {self._column(key): value for key, value in (given or {}).items()}
        conditions = {j: self._condition(j, value, n) for j, value in columns.items()}
        x = self._at(self._drawn_logits(n, rng, conditions))
        for j, value in columns.items():
            if not isinstance(conditions[j], tuple):
                x[:, j] = value
        return x

    def cautions(self, chance: float) -> tuple[str, ...]:
        """About an answer for an event that has this probability in each observation."""
        if self.n is None or chance * self.n * FAR_BEYOND >= 1:
            return ()
        return (f"This lies far beyond the data ({self.n:,} rows), so it rests on the model's tails.",)

    def _warn(self, chance: float) -> None:
        for caution in self.cautions(chance):
            warnings.warn(caution, stacklevel=3)

    def return_period(self, x: ArrayLike, kind: str = "kendall", interval: float = 1.0) -> Values:
        """The mean time between events beyond x. `kind` and `interval` are those of `Copula.return_period`."""
        chance = self._chance(x, kind)
        self._warn(float(np.min(chance)))
        with np.errstate(divide="ignore"):
            return positive(interval, "interval") / chance

    def _at(self, logits: np.ndarray) -> np.ndarray:
        return np.column_stack([margin.at_logits(column) for margin, column in zip(self.margins, logits.T)])

    def _chance_of(self, period: float, interval: float) -> float:
        if not positive(period, "the period") > positive(interval, "interval"):
            raise ValueError(f"the period must be longer than the interval between observations, {interval:g}")
        return interval / period

    def return_curve(self, period: float, kind: str = "kendall", interval: float = 1.0) -> np.ndarray:
        """At d=2, points along the curve of events that have this return period."""
        if self.dim != 2:
            raise NotApplicable(f"a curve takes two columns, not {self.dim}")
        kind, chance = as_plain_period(self.copula, self._chance_of(period, interval), kind)
        return self._at(
            contour(self.copula, chance, kind, np.column_stack([np.sinh(np.linspace(-3, 3, 61)), np.zeros(61)]))
        )

    def design_event(self, period: float, kind: str = "kendall", interval: float = 1.0) -> np.ndarray:
        """The point of highest density among those with this return period: ``design_event(100, "or")``."""
        if any(margin.is_discrete for margin in self.margins):
            raise NotApplicable(
                "a design event needs a density, and a margin is discrete; use return_period on its values"
            )
        self._warn(self._chance_of(period, interval))
        kind, chance = as_plain_period(self.copula, interval / period, kind)

        def heights(directions: np.ndarray) -> np.ndarray:
            logits = contour(self.copula, chance, kind, directions)
            with np.errstate(all="ignore"):
                x = self._at(logits)
                own = np.where(self._each("mass", x) > 0, -np.inf, self._each("logpdf", x)).sum(1)
                return np.nan_to_num(own + self.copula.logpdf(expit(logits).clip(1e-300, 1 - EDGE)), nan=-np.inf)

        return self._at(contour(self.copula, chance, kind, highest_direction(self.copula, heights)[None]))[0]

    def _tail_measure(
        self, level: float, weights: ArrayLike | None, rng: Seed, size: int | None, shortfall: bool
    ) -> Estimate:
        level, given = (
            probability(level, "the level"),
            np.ones(self.dim) if weights is None else as_real_array(weights, "weights"),
        )
        if given.shape != (self.dim,) or not np.isfinite(given).all() or not given.any():
            raise ValueError(f"weights must be {self.dim} finite numbers, not all of them 0")
        draws = WeightedSums(self.copula, self.margins, given, level, np.random.default_rng(rng))
        found = tail_measure(draws, shortfall, size and whole_number(size, "size", 1, 2**26))
        return replace(found, notes=found.notes + (self.cautions(1 - level) if found.value < np.inf else ()))

    def value_at_risk(
        self, level: float, weights: ArrayLike | None = None, rng: Seed = None, size: int | None = None
    ) -> Estimate:
        """The `level` quantile of the sum with these `weights`, where large is bad: ``value_at_risk(0.995, rng=1)``.

        `size` is about the number of draws; by default there are enough for an `.error` under 1% of the `.value`.
        """
        return self._tail_measure(level, weights, rng, size, shortfall=False)

    def expected_shortfall(
        self, level: float, weights: ArrayLike | None = None, rng: Seed = None, size: int | None = None
    ) -> Estimate:
        """The mean of the sum beyond its value at risk; infinite, with a note, where that mean does not exist."""
        return self._tail_measure(level, weights, rng, size, shortfall=True)


def joint(copula: Copula, marginals: Sequence[Distribution]) -> JointModel:
    """A `copula` with one of `marginals` for each column, as in ``joint(c, [stats.lognorm(0.8), stats.poisson(3)])``.

    They are distributions of `scipy.stats`, frozen or of its new interface, continuous or discrete.
    """
    return JointModel(copula, marginals)

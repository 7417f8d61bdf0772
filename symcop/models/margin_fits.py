"""Fitting one column, through SciPy, with its zeros and its censoring."""

from __future__ import annotations

import contextlib
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

from ..data.censoring import censored_cdf
from .margins import Distribution, EmpiricalMargin, Margin, SciPyMargin, Tail, ZeroInflated, as_margin, named_law

POSITIVE = ("lognorm", "gamma", "weibull_min", "lomax", "fisk", "invgauss", "genextreme", "gumbel_r", "norm")
REAL = ("norm", "t", "logistic", "laplace", "skewnorm", "genextreme", "gumbel_r")
COUNTS = ("poisson", "nbinom")
"""What "auto" chooses among."""

_ALIASES = {
    "normal": "norm",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
    "gev": "genextreme",
    "gumbel": "gumbel_r",
}
_ALIASES |= {"gpd": "genpareto", "exponential": "expon", "loglogistic": "fisk", "student": "t"}

TAIL_SHARE, LEAST_IN_TAIL = 0.1, 15
POOR_FIT = 1.0
"""sqrt(n) times the largest gap between the two cdfs; a right law with fitted parameters seldom passes it."""


@dataclass(frozen=True)
class MarginFit:
    """`distance` is the largest gap between the fitted and the empirical cdf. `rivals` has each tried law's AIC."""

    margin: Margin
    choice: str
    loglik: float
    n_params: int
    distance: float
    n: int
    rivals: dict[str, float]

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.loglik

    @property
    def is_poor(self) -> bool:
        return self.distance * self.n**0.5 > POOR_FIT


def _data(x: np.ndarray, sides: np.ndarray) -> object:
    return stats.CensoredData(x[sides == 0], left=x[sides < 0], right=x[sides > 0]) if sides.any() else x


def _loglik(margin: Margin, x: np.ndarray, sides: np.ndarray) -> float:
    mass = margin.mass(x)
    exact = np.where(mass > 0, np.log(mass), margin.logpdf(x))
    return float(np.select([sides > 0, sides < 0], [np.log(margin.sf(x) + mass), np.log(margin.cdf(x))], exact).sum())


def _discrete(law: Distribution, x: np.ndarray, sides: np.ndarray) -> tuple[Margin, int]:
    """SciPy's own fit of a discrete law needs bounds, and takes no censoring."""
    mean, excess = x.mean(), max(x.var() / x.mean() - 1, 0.01)
    starts = {"poisson": [mean], "nbinom": [mean / excess, 1 / (1 + excess)], "geom": [min(1 / mean, 0.99)]}
    if law.name not in starts or np.any(x % 1):
        raise ValueError(f"{law.name} cannot be fitted here; counts take poisson, nbinom or geom, or pass a frozen law")

    def loss(logs: np.ndarray) -> float:
        return np.inf if np.isnan(law.pmf(1, *np.exp(logs))) else -_loglik(SciPyMargin(law(*np.exp(logs))), x, sides)

    return SciPyMargin(
        law(*np.exp(optimize.minimize(loss, np.log(starts[law.name]), method="Nelder-Mead").x))
    ), law.numargs


def _continuous(law: Distribution, x: np.ndarray, sides: np.ndarray) -> tuple[Margin, int]:
    """A positive law keeps its origin at 0, where the data allow. Its mass there is the share of zeros."""
    from_zero = law.a >= 0 and law.b == np.inf or law.name == "genpareto"
    if from_zero and x.min() == 0:
        rest, count = _continuous(law, x[x > 0], sides[x > 0])
        return ZeroInflated(float(np.mean(x == 0)), rest), count + 1
    # SciPy's starting values suit data of about unit size.
    anchored = from_zero and x.min() > 0
    centre = 0.0 if anchored else np.median(x)
    unit = np.median(x) if anchored else np.subtract(*np.percentile(x, [75, 25])) or x.std()
    data, keywords = _data((x - centre) / unit, sides), {"floc": 0} if anchored else {}
    starts: list[tuple[float, ...]] = [(), (-0.1,)] if law.name == "genextreme" else [()]
    fits = []
    for start in starts:
        *shapes, loc, scale = law.fit(data, *start, **keywords)
        fits.append(SciPyMargin(law(*map(float, shapes), loc=float(centre + unit * loc), scale=float(unit * scale))))
    return max(fits, key=lambda margin: _loglik(margin, x, sides)), law.numargs + 2 - anchored


def _tail(excesses: np.ndarray, censored: np.ndarray) -> Tail:
    unit = excesses.mean()
    shape, _, scale = stats.genpareto.fit(_data(excesses / unit, censored.astype(int)), 0.1, floc=0)
    if shape < -0.5:  # the likelihood is irregular there, and would end the law at the largest value
        shape, _, scale = stats.genpareto.fit(
            _data(excesses / unit, censored.astype(int)), fc=-0.5, floc=0, scale=excesses.max() / unit
        )
    return Tail(float(shape), float(scale * unit))


def empirical_margin(x: np.ndarray, sides: np.ndarray) -> Margin:
    """With a Pareto tail over the top tenth, and under the bottom tenth of data that have both signs."""
    below, upto = censored_cdf(x, sides)
    values, first, counts = np.unique(x[sides == 0], return_index=True, return_counts=True)
    below, upto, n = below[sides == 0][first], upto[sides == 0][first], len(x)
    atoms = (counts > max(0.02 * n, 3)) | (len(values) <= 20)
    knots = np.repeat(values, 1 + atoms)
    middles = ((below + upto) * n + 1) / (2 * n + 2)
    levels = np.column_stack([np.where(atoms, below, middles), np.where(atoms, upto, np.nan)]).ravel()
    levels, count = (
        np.maximum.accumulate(levels[~np.isnan(levels)]),
        max(int(TAIL_SHARE * n), LEAST_IN_TAIL, (sides > 0).sum() + 10),
    )
    ordered, lower, upper = np.sort(x), None, None
    if n >= 2 * count + 5 and len(np.unique(ordered[-count:])) >= LEAST_IN_TAIL // 2 and not atoms[-1]:
        kept = knots <= ordered[-count - 1]
        knots, levels = knots[kept], levels[kept]
        upper = _tail(x[x > knots[-1]] - knots[-1], sides[x > knots[-1]] > 0)
        if ordered[0] < 0 < ordered[-1] and not atoms[0]:
            kept = knots >= ordered[count]
            knots, levels = knots[kept], levels[kept]
            lower = _tail(knots[0] - x[x < knots[0]], sides[x < knots[0]] < 0)
    levels[0], levels[-1] = levels[0] if lower else 0.0, levels[-1] if upper else 1.0
    return EmpiricalMargin(knots, levels, lower, upper)


def _judged(margin: Margin, choice: str, count: int, x: np.ndarray, sides: np.ndarray) -> MarginFit:
    (below, upto), exact = censored_cdf(x, sides), sides == 0
    cdf, mass = margin.cdf(x), margin.mass(x)
    # A law with a density passes through a tie, so only its distance from the whole step counts.
    gaps = np.where(mass > 0, np.abs(cdf - upto), np.maximum(below - cdf, cdf - upto))
    loglik = np.nan if choice == "empirical" else _loglik(margin, x, sides)
    return MarginFit(margin, choice, loglik, count, float(max(gaps[exact].max(), 0)), len(x), {})


def _candidates(x: np.ndarray) -> tuple[str, ...]:
    if x.min() >= 0 and not np.any(x % 1) and len(np.unique(x)) < min(60, len(x) / 3) and x.max() < 200:
        return COUNTS
    return REAL if x.min() < 0 else POSITIVE if x.min() > 0 else POSITIVE[:6]


def _chosen(x: np.ndarray, sides: np.ndarray) -> MarginFit:
    """The law with the lowest AIC, or the data's own where even that one fits poorly."""
    fits = []
    for name in _candidates(x):
        with contextlib.suppress(ValueError):
            fits.append(fit_margin(x, sides, name))
    best = min(fits, key=lambda fit: fit.aic, default=None)
    best = fit_margin(x, sides, "empirical") if best is None or (best.is_poor and len(x) >= 100) else best
    best.rivals.update({fit.choice: fit.aic for fit in fits})
    return best


def fit_margin(x: np.ndarray, sides: np.ndarray, choice: str | Distribution) -> MarginFit:
    """`choice` is "auto", "empirical", a name from scipy.stats, or a frozen law, which is taken as it is."""
    choice = choice.name if isinstance(choice, stats.rv_continuous | stats.rv_discrete) else choice
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # about values that a search only tries
        if not isinstance(choice, str):
            return _judged(as_margin(choice), "given", 0, x, sides)
        if (name := _ALIASES.get(choice.lower(), choice.lower())) == "auto":
            return _chosen(x, sides)
        if name == "empirical":
            return _judged(empirical_margin(x, sides), name, 0, x, sides)
        law = named_law(name)
        try:
            margin, count = (_discrete if isinstance(law, stats.rv_discrete) else _continuous)(law, x, sides)
        except (RuntimeError, FloatingPointError) as error:
            raise ValueError(f'{name} cannot be fitted ({error}); use another law, or "empirical"') from None
        if not np.isfinite((found := _judged(margin, name, count, x, sides)).loglik):
            raise ValueError(f'{name} gives some of the values no probability; use another law, or "empirical"')
        return found

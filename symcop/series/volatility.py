"""Each column's mean and volatility from its own past. The package `arch` fits the model and runs its recursion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from types import ModuleType

import numpy as np

from ..copulas.parametrisation import Structure
from ..data.history import row_text
from ..data.sample import Sample
from ..support.quiet import quietly

VOLATILITIES = {"garch": "GARCH(1,1)", "gjr": "GJR-GARCH(1,1)", "garch-t": "t-GARCH(1,1)", "gjr-t": "GJR-t-GARCH(1,1)"}
MEANS = ("constant", "ar")

LEAST_ROWS = 50
FEW_ROWS = 250
"""A year of trading days. With fewer, the persistence of volatility is little more than a guess."""
NO_RETURN = 0.9995
"""With this persistence a shock takes over a thousand rows to halve, so volatility has no level to return to."""
WILD_RESIDUAL = 15
"""Volatilities. The worst crashes of stock indices are within it; a split that was not adjusted for is far beyond."""
SLOPE_STEP = 1e-5
_UNBOUNDED = (1e-300, 1e300)
"""By default `arch` keeps each variance within bounds that it takes from all the rows, the later ones too."""


def _arch() -> ModuleType:
    try:
        import arch.univariate
    except ImportError:
        raise ValueError("GARCH filtering needs the package arch; install it, or symcop's extra garch") from None
    return arch.univariate


@dataclass(frozen=True)
class Filter:
    """Of one column, in its own units: the mean is mu + phi x, where x is the row before, and the variance is

    omega + (alpha + gamma [e < 0]) e^2 + beta v, where e and v are the shock and the variance of the row before.
    `before` stands for the row before the first, and `first_variance` for both its squared shock and its variance.
    """

    params: dict[str, float]
    stderr: dict[str, float]
    before: float = 0.0
    first_variance: float = 1.0
    converged: bool = True
    next_error: float = 0.0
    """The relative standard error of the next row's volatility."""

    @property
    def persistence(self) -> float:
        return self.params.get("alpha", 0) + self.params.get("gamma", 0) / 2 + self.params.get("beta", 0)

    def run(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the volatility of each row and of the one after the last, each from the rows before it."""
        means = self.params.get("mu", 0.0) + self.params.get("phi", 0.0) * np.append(self.before, x)
        if "omega" not in self.params:
            return means, np.ones(len(means))
        process = _arch().GARCH(o=int("gamma" in self.params))
        params = np.array([self.params[name] for name in ("omega", "alpha", "gamma", "beta") if name in self.params])
        shocks = np.append(x - means[:-1], 0.0)
        variances = np.empty(len(shocks))
        process.compute_variance(params, shocks, variances, self.first_variance, np.tile(_UNBOUNDED, (len(shocks), 1)))
        return means, np.sqrt(variances)


def _log_volatilities(names: Sequence[str], values: np.ndarray, first_variance: float, x: np.ndarray) -> np.ndarray:
    """Times the size of the residuals, since the law that is fitted to them makes up for any error in their scale."""
    means, volatilities = Filter(dict(zip(names, values)), {}, float(x.mean()), first_variance).run(x)
    return np.log(volatilities * np.std((x - means[:-1]) / volatilities[:-1]))


def _next_error(
    names: Sequence[str], values: np.ndarray, covariance: np.ndarray, first_variance: float, x: np.ndarray
) -> float:
    """By the delta method. Where volatility hardly moves, its parameters' errors are wild, and its spread serves."""
    logs = _log_volatilities(names, values, first_variance, x)
    moved = [_log_volatilities(names, row, first_variance, x)[-1] for row in values + SLOPE_STEP * np.eye(len(values))]
    slopes = (np.array(moved) - logs[-1]) / SLOPE_STEP
    variance = slopes @ covariance @ slopes
    most = logs.var() + 1 / len(x)
    return float(np.sqrt(variance if 0 < variance < most else most))


def _fit_with_arch(x: np.ndarray, volatility: str | None, mean: str) -> Filter:
    """By the Gaussian quasi-likelihood, which holds for any law of the residuals, or by Student's."""
    arch = _arch()
    scale = float(x.std())
    standard = x / scale  # the search needs a scale near 1
    kind, _, law = (volatility or "").partition("-")
    process = arch.GARCH(o=int(kind == "gjr")) if volatility else arch.ConstantVariance()
    shocks = arch.StudentsT() if law else arch.Normal()
    model = arch.ARX(standard, lags=int(mean == "ar"), volatility=process, distribution=shocks, rescale=False)
    with quietly(), np.errstate(all="ignore"):
        fit = model.fit(disp="off", show_warning=False)
        try:
            covariance = np.asarray(fit.param_cov)
        except np.linalg.LinAlgError:
            covariance = np.full((len(fit.params), len(fit.params)), np.nan)
        errors = np.sqrt(np.diag(covariance))
    names = ["mu", "phi"] if mean == "ar" else ["mu"]
    if volatility:
        names += ["omega", "alpha", "gamma", "beta"] if kind == "gjr" else ["omega", "alpha", "beta"]
    values = np.asarray(fit.params)[: len(names)]
    covariance = covariance[: len(names), : len(names)]
    units = np.array([{"mu": scale, "omega": scale**2}.get(name, 1.0) for name in names])
    first_variance = float(process.backcast(fit.resid[~np.isnan(fit.resid)]))
    return Filter(
        params=dict(zip(names, (values * units).tolist())),
        stderr=dict(zip(names, (errors[: len(names)] * units).tolist())),
        before=float(x.mean()),
        first_variance=first_variance * scale**2,
        converged=not fit.convergence_flag,
        next_error=_next_error(names, values, covariance, first_variance, standard) if volatility else 0.0,
    )


@dataclass(frozen=True, eq=False)
class Filtered:
    """`means` and `volatilities` have a row for each row of the data, and a last one for the row after them."""

    filters: tuple[Filter, ...]
    means: np.ndarray
    volatilities: np.ndarray

    @classmethod
    def by(cls, filters: Sequence[Filter], values: np.ndarray) -> Filtered:
        means, volatilities = zip(*(each.run(x) for each, x in zip(filters, values.T)))
        return cls(tuple(filters), np.column_stack(means), np.column_stack(volatilities))

    @classmethod
    def fitted(cls, values: np.ndarray, volatility: str | None, mean: str) -> Filtered:
        if volatility is None and mean == "constant":
            return cls.by([Filter({}, {})] * values.shape[1], values)
        if len(values) < LEAST_ROWS:
            raise ValueError(f"filtering needs at least {LEAST_ROWS} rows, and there are {len(values)}; give more")
        return cls.by([_fit_with_arch(x, volatility, mean) for x in values.T], values)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return (values - self.means[:-1]) / self.volatilities[:-1]

    def warnings(self, history: Sample) -> list[str]:
        found = []
        for name, each, sizes in zip(history.names, self.filters, np.abs(self.residuals(history.values)).T):
            if "omega" in each.params and sizes.max() > WILD_RESIDUAL:
                found.append(
                    f"In {row_text(history, int(sizes.argmax()))}, {name!r} moves by {sizes.max():.0f} times its "
                    "volatility, which distorts the fit. Check for a split or a wrong price; if real, try garch-t."
                )
            if not each.converged:
                found.append(f"The filter of {name!r} did not converge; look for outliers or long runs of zeros.")
            elif each.persistence > NO_RETURN and each.params["alpha"] + each.params.get("gamma", 0) > 0.01:
                found.append(f"The volatility of {name!r} has no level to return to; the column may hold a break.")
        if len(self.means) <= FEW_ROWS and "omega" in self.filters[0].params:
            found.append(f"With {len(self.means) - 1} rows the volatility is poorly known; 1,000 or more are usual.")
        return found

    def to_dict(self) -> Structure:
        """With the paths, so that a forecast needs no `arch` once it is saved."""
        return {"filters": [*map(asdict, self.filters)], "means": self.means, "volatilities": self.volatilities}

    @classmethod
    def from_dict(cls, saved: Structure) -> Filtered:
        filters = []
        for each in saved["filters"]:
            errors = {name: float(np.array(error, dtype=float)) for name, error in each["stderr"].items()}
            filters.append(Filter(**each | {"stderr": errors}))
        return cls(tuple(filters), np.array(saved["means"], dtype=float), np.array(saved["volatilities"], dtype=float))

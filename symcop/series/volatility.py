"""Each column's mean and volatility from its own past. The package `arch` fits the model and runs its recursion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from ..copulas.parametrisation import Structure
from ..data.history import row_text
from ..data.sample import Sample
from ..support.quiet import quietly

VOLATILITIES = {"garch": "GARCH(1,1)", "gjr": "GJR-GARCH(1,1)", "garch-t": "t-GARCH(1,1)", "gjr-t": "GJR-t-GARCH(1,1)"}
MEANS = ("constant", "ar")

LEAST_ROWS = 50
"""A filter has up to six parameters, and a shorter series is refused."""
FEW_ROWS = 250
"""A year of trading days. With fewer, the persistence of volatility is little more than a guess."""
ENDLESS_PERSISTENCE = 0.9995
"""With this persistence a shock takes over a thousand rows to halve, so volatility has no level to return to."""
LEAST_REACTION = 0.01
"""Where alpha + gamma is smaller, the volatility hardly moves, and its persistence means nothing."""
WILD_RESIDUAL = 15
"""The worst crashes of stock indices are within this many volatilities. A split that was overlooked is far beyond."""
SLOPE_STEP = 1e-5
"""The step of the differences in a filter's parameters, which are those of a column scaled to a variance of 1."""
_NO_VARIANCE_BOUNDS = (np.finfo(float).tiny, np.finfo(float).max)
"""By default `arch` keeps each variance within bounds that it takes from all the rows, the later ones too."""
_VARIANCE_PARAMETERS = ("omega", "alpha", "gamma", "beta")
"""These are in the order that `arch` uses. Only the GJR models have gamma."""


def _arch() -> ModuleType:
    try:
        import arch.univariate
    except ImportError:
        raise ValueError("GARCH filtering needs the package arch; install it, or symcop's extra garch") from None
    return arch.univariate


@dataclass(frozen=True)
class Filter:
    """The model of one column's mean and volatility, in the column's own units.

    The mean is mu + phi x, where x is the value in the row before. With e and v the shock and the variance of the row
    before, the variance is omega + alpha e^2 + beta v, plus gamma e^2 after a fall. A parameter may be absent.

    The first row has no row before it. There `before` stands for x, and `first_variance` for both e^2 and v.
    """

    params: dict[str, float]
    stderr: dict[str, float]
    before: float = 0.0
    first_variance: float = 1.0
    converged: bool = True
    next_error: float = 0.0
    """The relative standard error of the next row's volatility."""

    @property
    def has_volatility(self) -> bool:
        return "omega" in self.params

    @property
    def persistence(self) -> float:
        """The share of an excess of variance that is expected to remain after one row."""
        return self.params.get("alpha", 0) + self.params.get("gamma", 0) / 2 + self.params.get("beta", 0)

    def run(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the volatility of each row and of the one after the last, each from the rows before it."""
        means = self.params.get("mu", 0.0) + self.params.get("phi", 0.0) * np.append(self.before, x)
        if not self.has_volatility:
            return means, np.ones(len(means))
        process = _arch().GARCH(o=1 if "gamma" in self.params else 0)
        params = np.array([self.params[name] for name in _VARIANCE_PARAMETERS if name in self.params])
        shocks = np.append(x - means[:-1], 0.0)
        variances = np.empty(len(shocks))
        bounds = np.tile(_NO_VARIANCE_BOUNDS, (len(shocks), 1))
        process.compute_variance(params, shocks, variances, self.first_variance, bounds)
        return means, np.sqrt(variances)


def _log_volatilities(model: Filter, x: np.ndarray) -> np.ndarray:
    """The log of each volatility times the residuals' standard deviation.

    That product is what a forecast depends on, as the law fitted to the residuals makes up for an error in their scale.
    """
    means, volatilities = model.run(x)
    residuals = (x - means[:-1]) / volatilities[:-1]
    return np.log(volatilities * np.std(residuals))


def _next_error(model: Filter, covariance: np.ndarray, x: np.ndarray) -> float:
    """The relative standard error of the next row's volatility, by the delta method."""
    logs = _log_volatilities(model, x)
    moved_logs = []
    for name, value in model.params.items():
        moved = replace(model, params=model.params | {name: value + SLOPE_STEP})
        moved_logs.append(_log_volatilities(moved, x)[-1])
    slopes = (np.array(moved_logs) - logs[-1]) / SLOPE_STEP
    variance = slopes @ covariance @ slopes
    # Where volatility hardly moves, its parameters' errors are wild. Its own spread then limits the error.
    most = logs.var() + 1 / len(x)
    return float(np.sqrt(variance if 0 < variance < most else most))


def _parameter_names(volatility: str | None, mean: str) -> list[str]:
    names = ["mu", "phi"] if mean == "ar" else ["mu"]
    if volatility:
        names += [name for name in _VARIANCE_PARAMETERS if name != "gamma" or volatility.startswith("gjr")]
    return names


def _arch_model(x: np.ndarray, volatility: str | None, mean: str) -> Any:
    """Its likelihood is Gaussian, which is consistent for any law of the residuals, unless the name ends in "-t"."""
    arch = _arch()
    process = arch.ConstantVariance()
    shocks = arch.Normal()
    if volatility:
        process = arch.GARCH(o=1 if volatility.startswith("gjr") else 0)
    if volatility and volatility.endswith("-t"):
        shocks = arch.StudentsT()
    return arch.ARX(x, lags=1 if mean == "ar" else 0, volatility=process, distribution=shocks, rescale=False)


def _fit_standardised(x: np.ndarray, volatility: str | None, mean: str) -> Filter:
    """The filter of a column whose variance is 1, which is the scale that the search of `arch` needs."""
    names = _parameter_names(volatility, mean)
    count = len(names)  # `arch` has more: the t law's df, or a constant variance
    model = _arch_model(x, volatility, mean)
    with quietly(), np.errstate(all="ignore"):
        fit = model.fit(disp="off", show_warning=False)
        try:
            covariance = np.asarray(fit.param_cov)[:count, :count]
        except np.linalg.LinAlgError:
            covariance = np.full((count, count), np.nan)
        errors = np.sqrt(np.diag(covariance))
    shocks = fit.resid[~np.isnan(fit.resid)]
    fitted = Filter(
        params=dict(zip(names, np.asarray(fit.params).tolist())),
        stderr=dict(zip(names, errors.tolist())),
        before=float(x.mean()),
        first_variance=float(model.volatility.backcast(shocks)),
        converged=not fit.convergence_flag,
    )
    if not volatility:
        return fitted
    return replace(fitted, next_error=_next_error(fitted, covariance, x))


def _fit_column(x: np.ndarray, volatility: str | None, mean: str) -> Filter:
    """The filter of one column, in its own units."""
    scale = float(x.std())
    standard = _fit_standardised(x / scale, volatility, mean)
    units = {"mu": scale, "omega": scale**2}
    return replace(
        standard,
        params={name: value * units.get(name, 1.0) for name, value in standard.params.items()},
        stderr={name: error * units.get(name, 1.0) for name, error in standard.stderr.items()},
        before=float(x.mean()),
        first_variance=standard.first_variance * scale**2,
    )


def _column_warnings(name: str, model: Filter, residuals: np.ndarray, history: Sample) -> list[str]:
    """Reasons to doubt one column's filter."""
    warnings = []
    sizes = np.abs(residuals)
    if model.has_volatility and sizes.max() > WILD_RESIDUAL:
        warnings.append(
            f"In {row_text(history, int(sizes.argmax()))}, {name!r} moves by {sizes.max():.0f} times its "
            "volatility, which distorts the fit. Check for a split or a wrong price; if real, try garch-t."
        )
    reaction = model.params.get("alpha", 0) + model.params.get("gamma", 0)
    if not model.converged:
        warnings.append(f"The filter of {name!r} did not converge; look for outliers or long runs of zeros.")
    elif model.persistence > ENDLESS_PERSISTENCE and reaction > LEAST_REACTION:
        warnings.append(
            f"The volatility of {name!r} has no level to return to; its behaviour may have changed at some date."
        )
    return warnings


@dataclass(frozen=True, eq=False)
class Filtered:
    """Each column's filter, run along some rows.

    `means` and `volatilities` have a row for each of those rows, and a last one for the row after them.
    """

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
        return cls.by([_fit_column(x, volatility, mean) for x in values.T], values)

    def residuals(self, values: np.ndarray) -> np.ndarray:
        return (values - self.means[:-1]) / self.volatilities[:-1]

    def warnings(self, history: Sample) -> list[str]:
        warnings = []
        for name, model, residuals in zip(history.names, self.filters, self.residuals(history.values).T):
            warnings += _column_warnings(name, model, residuals, history)
        if history.n < FEW_ROWS and self.filters[0].has_volatility:
            warnings.append(f"With {history.n} rows the volatility is poorly known; 1,000 or more are usual.")
        return warnings

    def to_dict(self) -> Structure:
        """The means and volatilities are saved too, so that a saved model can forecast without `arch`."""
        return {"filters": [*map(asdict, self.filters)], "means": self.means, "volatilities": self.volatilities}

    @classmethod
    def from_dict(cls, saved: Structure) -> Filtered:
        filters = []
        for each in saved["filters"]:
            # An unknown error is saved as null, which NumPy reads as NaN.
            errors = {name: float(np.array(error, dtype=float)) for name, error in each["stderr"].items()}
            filters.append(Filter(**each | {"stderr": errors}))
        return cls(tuple(filters), np.array(saved["means"], dtype=float), np.array(saved["volatilities"], dtype=float))

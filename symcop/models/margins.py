"""The distribution of one column: one of SciPy's, the data's own with Pareto tails, or either with a mass at zero."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ..copulas.parametrisation import Structure

Distribution = Any
"""Of `scipy.stats`, frozen or of its new interface; the two share no class."""


class Margin(ABC):
    name: str
    is_discrete = False

    @abstractmethod
    def cdf(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def sf(self, x: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def ppf(self, p: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def isf(self, p: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def logpdf(self, x: np.ndarray) -> np.ndarray:
        """Of the continuous part."""

    def mass(self, x: np.ndarray) -> np.ndarray:
        return np.zeros(np.shape(x))

    @abstractmethod
    def to_dict(self) -> Structure: ...

    @property
    def highest_step(self) -> float:
        """The cdf at the highest value that has a mass; 0 if none has."""
        return float(self.is_discrete)

    def logits_before(self, x: np.ndarray) -> np.ndarray:
        """Without the mass at x."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.cdf(x) - self.mass(x), 0)) - np.log(self.sf(x) + self.mass(x))

    def logits(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.log(self.cdf(x)) - np.log(self.sf(x))

    def at_logits(self, logits: np.ndarray) -> np.ndarray:
        """Each quantile from its nearer end."""
        tail, found = 1 / (1 + np.exp(np.minimum(np.abs(logits), 700))), np.empty(np.shape(logits))
        found[logits <= 0], found[logits > 0] = self.ppf(tail[logits <= 0]), self.isf(tail[logits > 0])
        return found

    def tail_shape(self, upper: bool) -> float:
        """The power at which quantiles grow far out. The mean is infinite from 1 on, and the variance from 1/2."""
        with np.errstate(all="ignore"):
            far = (self.isf if upper else self.ppf)(np.array([1e-10, 1e-11, 1e-12]))
            steps = np.abs(np.diff(far))
        return np.inf if not np.isfinite(far).all() else float(np.log10(steps[1] / steps[0])) if steps.all() else 0.0

    def __repr__(self) -> str:
        return self.name


class SciPyMargin(Margin):
    def __init__(self, law: Distribution):
        self.law, classic = law, hasattr(law, "ppf")
        if not (classic or hasattr(law, "icdf")) or (getattr(law, "numargs", False) and not hasattr(law, "dist")):
            raise ValueError(
                f"a margin must be a distribution of scipy.stats with its parameters, such as gamma(3), not {law!r}"
            )
        names = ("sf", "ppf", "isf") if classic else ("ccdf", "icdf", "iccdf")
        self._sf, self._ppf, self._isf = (getattr(law, name) for name in names)
        if np.ndim(median := self._ppf(0.5)) or np.isnan(median):
            raise ValueError(
                "a margin has parameters that are not valid, or are arrays; give it one valid value of each"
            )
        self.is_discrete = hasattr(law, "pmf") and bool(law.pmf(median) > 0)
        self.name = str(law)
        if hasattr(law, "dist"):
            values = [*(f"{x:.4g}" for x in law.args), *(f"{key}={x:.4g}" for key, x in law.kwds.items())]
            self.name = f"{law.dist.name}({', '.join(values)})"

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.law.cdf(np.floor(x) if self._on_integers else x)

    def sf(self, x: np.ndarray) -> np.ndarray:
        return self._sf(np.floor(x) if self._on_integers else x)

    @property
    def _on_integers(self) -> bool:
        """The new interface interpolates a discrete cdf between its steps."""
        return self.is_discrete and not hasattr(self.law, "ppf")

    def ppf(self, p: np.ndarray) -> np.ndarray:
        return self._ppf(p)

    def isf(self, p: np.ndarray) -> np.ndarray:
        return self._isf(np.maximum(p, 1e-15) if self.is_discrete else p)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.full(np.shape(x), -np.inf) if self.is_discrete else self.law.logpdf(x)

    def mass(self, x: np.ndarray) -> np.ndarray:
        return self.law.pmf(x) if self.is_discrete else super().mass(x)

    def to_dict(self) -> Structure:
        name = getattr(getattr(self.law, "dist", None), "name", "")
        if type(getattr(stats, str(name), None)) is not type(getattr(self.law, "dist", self)):
            raise ValueError(
                f"the margin {self.name} cannot be saved; use a named one of scipy.stats, such as norm(0, 1)"
            )
        return {"kind": "scipy", "name": name, "args": list(self.law.args), "keywords": dict(self.law.kwds)}


class ZeroInflated(Margin):
    """A `share` at 0, and a law above 0 for the rest."""

    def __init__(self, share: float, rest: Margin):
        self.share, self.rest, self.name = share, rest, f"{share:.0%} zeros, and {rest.name}"

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.where(x < 0, 0.0, self.share + (1 - self.share) * self.rest.cdf(x))

    def sf(self, x: np.ndarray) -> np.ndarray:
        return np.where(x < 0, 1.0, (1 - self.share) * self.rest.sf(x))

    def ppf(self, p: np.ndarray) -> np.ndarray:
        return np.where(p <= self.share, 0.0, self.rest.ppf(np.maximum(p - self.share, 0) / (1 - self.share)))

    def isf(self, p: np.ndarray) -> np.ndarray:
        return np.where(p >= 1 - self.share, 0.0, self.rest.isf(np.minimum(p / (1 - self.share), 1)))

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.log1p(-self.share) + self.rest.logpdf(x)

    @property
    def highest_step(self) -> float:
        return self.share

    def mass(self, x: np.ndarray) -> np.ndarray:
        return np.where(x == 0, self.share, 0.0)

    def to_dict(self) -> Structure:
        return {"kind": "zeros", "share": self.share, "rest": self.rest.to_dict()}


@dataclass(frozen=True)
class Tail:
    """Generalised Pareto excesses over the last knot."""

    shape: float
    scale: float

    @property
    def law(self) -> Distribution:
        return stats.genpareto(self.shape, scale=self.scale)


class EmpiricalMargin(Margin):
    """Straight between the `knots`, where the cdf is `levels`; a repeated knot is a mass. Tails lie beyond them."""

    def __init__(self, knots: np.ndarray, levels: np.ndarray, lower: Tail | None, upper: Tail | None):
        self.knots, self.levels, self.lower, self.upper = (
            np.asarray(knots, float),
            np.asarray(levels, float),
            lower,
            upper,
        )
        self.name = "empirical" + (
            f", with a Pareto tail of shape {upper.shape:.2f} above {knots[-1]:.4g}" if upper else ""
        )

    def _body(self, x: np.ndarray, side: str) -> np.ndarray:
        place = np.clip(np.searchsorted(self.knots, x, side), 1, len(self.knots) - 1)  # type: ignore[call-overload]
        width = self.knots[place] - self.knots[place - 1]
        beyond = x >= self.knots[place] if side == "right" else x > self.knots[place]
        share = np.where(width > 0, np.clip((x - self.knots[place - 1]) / np.where(width > 0, width, 1), 0, 1), beyond)
        return self.levels[place - 1] + share * (self.levels[place] - self.levels[place - 1])

    def cdf(self, x: np.ndarray) -> np.ndarray:
        below = self.levels[0] * self.lower.law.sf(self.knots[0] - x) if self.lower else 0.0
        return np.select([x < self.knots[0], x > self.knots[-1]], [below, 1 - self._above(x)], self._body(x, "right"))

    def _above(self, x: np.ndarray) -> np.ndarray:
        return (1 - self.levels[-1]) * self.upper.law.sf(x - self.knots[-1]) if self.upper else np.zeros(np.shape(x))

    def sf(self, x: np.ndarray) -> np.ndarray:
        return np.where(x > self.knots[-1], self._above(x), 1 - self.cdf(x))

    def _quantiles(self, p: np.ndarray, rest: np.ndarray) -> np.ndarray:
        x = np.interp(p, self.levels, self.knots)
        x = x - self.lower.law.isf(np.minimum(p / self.levels[0], 1)) if self.lower else x
        return x + self.upper.law.isf(np.minimum(rest / (1 - self.levels[-1]), 1)) if self.upper else x

    def ppf(self, p: np.ndarray) -> np.ndarray:
        return self._quantiles(p, 1 - p)

    def isf(self, p: np.ndarray) -> np.ndarray:
        return self._quantiles(1 - p, p)

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        """In the body it is smoothed over 5% of the data on each side, as the steps between single rows are noise."""
        ends = np.clip(
            self._body(x, "right") + np.reshape([-0.05, 0.05], (2, *[1] * np.ndim(x))), *self.levels[[0, -1]]
        )
        with np.errstate(divide="ignore"):
            body = np.log(ends[1] - ends[0]) - np.log(np.diff(np.interp(ends, self.levels, self.knots), axis=0)[0])
        below = np.log(self.levels[0]) + self.lower.law.logpdf(self.knots[0] - x) if self.lower else -np.inf
        above = np.log1p(-self.levels[-1]) + self.upper.law.logpdf(x - self.knots[-1]) if self.upper else -np.inf
        return np.select([x < self.knots[0], x > self.knots[-1]], [below, above], body)

    @property
    def highest_step(self) -> float:
        return float(self.levels[1:][np.diff(self.knots) == 0].max(initial=0))

    def mass(self, x: np.ndarray) -> np.ndarray:
        return np.where(np.isin(x, self.knots), self._body(x, "right") - self._body(x, "left"), 0.0)

    def to_dict(self) -> Structure:
        tails = {
            side: tail and [tail.shape, tail.scale] for side, tail in (("lower", self.lower), ("upper", self.upper))
        }
        return {"kind": "empirical", "knots": self.knots, "levels": self.levels, **tails}


def as_margin(law: Distribution) -> Margin:
    return law if isinstance(law, Margin) else SciPyMargin(law)


def named_law(name: str) -> Distribution:
    law = getattr(stats, name, None)
    if not isinstance(law, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f'unknown margin {name!r}; give "auto", "empirical", or a name from scipy.stats such as "lognorm"'
        )
    return law


def margin_from_dict(saved: Structure) -> Margin:
    if saved["kind"] == "zeros":
        return ZeroInflated(saved["share"], margin_from_dict(saved["rest"]))
    if saved["kind"] == "empirical":
        lower, upper = (saved[side] and Tail(*saved[side]) for side in ("lower", "upper"))
        return EmpiricalMargin(saved["knots"], saved["levels"], lower, upper)
    return SciPyMargin(named_law(saved["name"])(*saved["args"], **saved["keywords"]))

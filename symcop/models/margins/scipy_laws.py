"""Any distribution of `scipy.stats` as a margin.

SciPy's own values are used wherever they are sound. Far out in a tail they often are not, and `far_tails` takes over.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.calculus import interpolated
from ...copulas.parametrisation import Structure
from ...support.quiet import quietly
from .base import Distribution, Margin, TwoSided, as_floats
from .far_tails import FAR_CHANCE, FarTail, ListedCounts
from .parametric import law_in_words

SLOW_QUANTILES = ("norminvgauss", "kstwo", "ksone", "irwinhall", "levy_stable")
"""These laws search for each quantile, as does every law that has no `_ppf` of its own."""

MANY_QUANTILES = 200
"""More quantiles than this of such a law are interpolated, which takes a few dozen searches for each polynomial."""

INTERPOLATION_ERROR = 1e-6
"""Relative to the interquartile range, or far out to the quantile itself. A simulation's error is far larger."""

LEAST_INTERPOLATED = FAR_CHANCE / 100
"""Only a law with a finite end is interpolated at smaller chances, and there it has all but reached that end."""

LEAST_COMPLEMENT = 1e-15
"""About the least chance p for which 1 - p is not rounded to 1."""

PROBE_CHANCES = np.array([1e-20, 1e-60])
PROBE_TOLERANCE = 1e-6
"""SciPy's own far tail is trusted if these chances, which 1 - p cannot hold, come back from their quantiles."""

NORMAL_SKEW = 1.6e-5
"""Under this skew, SciPy takes Pearson's law for the normal."""


def _is_continuous(law: Distribution) -> bool:
    if hasattr(law, "ppf"):
        return hasattr(getattr(law, "dist", law), "pdf")
    # The new interface gives continuous laws a `pmf` too, so only the class tells them apart.
    return not any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)


def _checked(law: Distribution) -> Distribution:
    is_unfrozen = getattr(law, "numargs", 0) > 0 and not hasattr(law, "dist")
    lacks_parameters = isinstance(law, type) or is_unfrozen
    has_quantiles = hasattr(law, "ppf") or hasattr(law, "icdf")
    if lacks_parameters or not has_quantiles:
        raise ValueError(
            f"a margin must be a distribution of scipy.stats with its parameters, such as gamma(3), not {law!r}"
        )
    family = getattr(law, "dist", None)
    if getattr(family, "name", None) == "vonmises":  # its cdf runs on past 1, around the circle
        return named_law("vonmises_line")(*law.args, **law.kwds)
    return law


def _ends_of_pearson(law: Distribution) -> tuple[float, float]:
    """SciPy gives this law the whole line as its support, though it ends on its short side."""
    mean, variance, skew = map(float, law.stats("mvs"))
    if abs(skew) < NORMAL_SKEW:
        return -np.inf, np.inf
    end = mean - 2 * variance**0.5 / skew
    return (end, np.inf) if skew > 0 else (-np.inf, end)


class SciPyMargin(TwoSided):
    """A `law` of SciPy: a classic one such as `norm(0, 1)`, or one of the new interface such as `Normal()`."""

    def __init__(self, law: Distribution):
        self.law = _checked(law)
        self._is_classic = hasattr(law, "ppf")
        self.is_discrete = not _is_continuous(law)
        self._far_tails: dict[bool, FarTail | None] = {}
        median = self._scipy_quantile(np.array(0.5), upper=False)
        if np.ndim(median) or np.isnan(median):
            raise ValueError(
                "a margin has parameters that are not valid, or are arrays; give it one valid value of each"
            )
        self._median = float(median)

    @property
    def _family(self) -> Distribution:
        """Such as `stats.norm`, for the frozen law `stats.norm(0, 1)`."""
        return getattr(self.law, "dist", self.law)

    @property
    def _family_name(self) -> str:
        return str(getattr(self._family, "name", ""))

    @property
    def _is_found_by_name(self) -> bool:
        """Whether the family is the one that `scipy.stats` has under its name, and not one of the user's making."""
        from scipy import stats

        return type(getattr(stats, self._family_name, None)) is type(self._family)

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        if not self._is_classic:
            return " ".join(str(self.law).split())
        family = self._family_name if self._is_found_by_name else type(self._family).__name__
        # SciPy takes the shapes, the location and the scale in that order, or by name.
        shape_names = (getattr(self._family, "shapes", None) or "").replace(",", " ").split()
        by_position = zip([*shape_names, "loc", "scale"], getattr(self.law, "args", ()))
        arguments = dict(by_position) | getattr(self.law, "kwds", {})
        shapes = [arguments[name] for name in shape_names if name in arguments]
        return law_in_words(family, shapes, arguments.get("loc"), arguments.get("scale"))

    def _scipy_chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        if self._is_classic:
            function = self.law.sf if upper else self.law.cdf
        else:
            function = self.law.ccdf if upper else self.law.cdf
            if self.is_discrete:  # the new interface interpolates a cdf between its steps
                x = np.floor(x)
        return np.array(function(x), dtype=float)

    def _scipy_quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if self._is_classic:
            function = self.law.isf if upper else self.law.ppf
        else:
            function = self.law.iccdf if upper else self.law.icdf
        return np.array(function(p), dtype=float)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        if self._is_classic and self._family_name == "pearson3":
            return _ends_of_pearson(self.law)
        if hasattr(self.law, "support"):
            low, high = self.law.support()
        else:
            low, high = self._scipy_quantile(np.array([0.0, 1.0]), upper=False)
        return float(low), float(high)

    def _end(self, upper: bool) -> float:
        low, high = self._ends
        return high if upper else low

    @cached_property
    def _counts(self) -> ListedCounts | None:
        """The listed masses of a law on whole numbers. None for any other law, and for one too wide to list."""
        has_own_values = hasattr(self._family, "xk")  # as from rv_discrete(values=...)
        if not self.is_discrete or has_own_values:
            return None
        low, high = self._ends
        counts = ListedCounts(self.mass, self._median, low, high)
        return counts if counts.is_complete else None

    def _scipy_reaches_far(self, upper: bool) -> bool:
        """Whether SciPy's chance and quantile undo each other far out."""
        try:
            chances = self._scipy_chance(self._scipy_quantile(PROBE_CHANCES, upper), upper)
            return np.allclose(chances, PROBE_CHANCES, rtol=PROBE_TOLERANCE, atol=0)
        except (ArithmeticError, RuntimeError, ValueError):
            return False

    def _far_tail(self, upper: bool) -> FarTail | None:
        """None where no far tail is needed."""
        if upper not in self._far_tails:
            with quietly():  # SciPy warns about values that are only tried
                self._far_tails[upper] = self._new_far_tail(upper)
        return self._far_tails[upper]

    def _new_far_tail(self, upper: bool) -> FarTail | None:
        if self.is_discrete or np.isfinite(self._end(upper)) or self._scipy_reaches_far(upper):
            return None
        try:
            start = float(self._scipy_quantile(np.array(FAR_CHANCE), upper))
            return FarTail(self._logpdf, start, sign=1.0 if upper else -1.0)
        except (ArithmeticError, ValueError):  # the law ends here, though its support does not say so
            return None

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        if self._counts:
            return self._counts.chance(x, upper)
        chances = self._scipy_chance(x, upper)
        tail = self._far_tail(upper) if np.any(chances < FAR_CHANCE) else None
        if tail:
            is_far = tail.sign * (x - tail.start) > 0
            chances[is_far] = tail.chance(x[is_far])
        return np.clip(chances, 0, 1)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        """From the listed counts or the far tail where there is one, and else from SciPy."""
        if self._counts:
            return np.where(p == 0, self._end(upper), self._counts.quantile(p, upper))
        if self.is_discrete:
            return self._scipy_quantile(np.maximum(p, LEAST_COMPLEMENT), upper)
        is_far = p < FAR_CHANCE
        tail = self._far_tail(upper) if is_far.any() else None
        if tail is None:
            return self._quantile_without_far_tail(p, upper)
        quantiles = np.empty(p.shape)
        quantiles[is_far] = tail.quantile(p[is_far])
        quantiles[~is_far] = self._quantile_without_far_tail(p[~is_far], upper)
        return quantiles

    @cached_property
    def _has_slow_quantiles(self) -> bool:
        classes_with_ppf = [kind.__name__ for kind in type(self._family).__mro__ if "_ppf" in vars(kind)]
        return classes_with_ppf == ["rv_generic"] or self._family_name in SLOW_QUANTILES

    def _quantile_without_far_tail(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if p.size > MANY_QUANTILES and self._has_slow_quantiles and np.all((p > 0) & (p < 1)):
            return self._interpolated_quantile(p, upper)
        with quietly():  # SciPy warns about searches that fail far out, whose results are replaced below
            quantiles = self._scipy_quantile(p, upper)
        may_have_failed = (p > 0) & (p < LEAST_COMPLEMENT)
        if may_have_failed.any():
            quantiles[may_have_failed] = self._without_failures(quantiles[may_have_failed], upper)
        return np.asarray(np.clip(quantiles, *self._ends))

    def _without_failures(self, quantiles: np.ndarray, upper: bool) -> np.ndarray:
        """Far quantiles that overflowed, or fell on the wrong side of the median, become the farthest sound one."""
        sign = 1.0 if upper else -1.0
        is_sound = sign * (quantiles - self._median) >= 0
        if np.isinf(quantiles).any() and not self._scipy_reaches_far(upper):
            is_sound &= np.isfinite(quantiles)
        if is_sound.all():
            return quantiles
        sound = quantiles[is_sound & np.isfinite(quantiles)]
        last_reliable = self._scipy_quantile(np.array(LEAST_COMPLEMENT), upper)
        farthest = sign * np.max(sign * sound, initial=sign * last_reliable)
        return np.where(is_sound, quantiles, farthest)

    def _interpolated_quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        """The arcsinh of the standardised quantile is smooth in log p, for a heavy tail too, and is interpolated."""
        low, high = self._scipy_quantile(np.array([0.25, 0.75]), upper=False)
        spread = high - low

        def flattened(log_p: np.ndarray) -> np.ndarray:
            quantiles = self._scipy_quantile(np.exp(log_p), upper)
            return np.arcsinh((quantiles - self._median) / spread)

        log_p, places = np.unique(np.log(np.maximum(p, LEAST_INTERPOLATED)), return_inverse=True)
        quantiles = self._median + spread * np.sinh(interpolated(flattened, log_p, INTERPOLATION_ERROR))
        return np.clip(quantiles, *self._ends)[places].reshape(p.shape)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.full(x.shape, -np.inf) if self.is_discrete else as_floats(self.law.logpdf(x))

    def mass(self, x: ArrayLike) -> np.ndarray:
        if not self.is_discrete:
            return super().mass(x)
        with np.errstate(all="ignore"):
            return np.where(np.isinf(as_floats(x)), 0.0, self.law.pmf(x))[()]

    def to_dict(self) -> Structure:
        if not (self._is_classic and self._is_found_by_name):
            raise ValueError(
                f"the margin {self.name} cannot be saved; only the classic, named laws of scipy.stats can, "
                "such as norm(0, 1)"
            )
        return {
            "kind": "scipy",
            "name": self._family_name,
            "args": list(getattr(self.law, "args", ())),
            "keywords": dict(getattr(self.law, "kwds", {})),
        }


def as_margin(law: Distribution) -> Margin:
    return law if isinstance(law, Margin) else SciPyMargin(law)


def named_law(name: str) -> Distribution:
    """The family that `scipy.stats` has under this name."""
    from scipy import stats

    law = getattr(stats, name, None)
    if not isinstance(law, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f'unknown margin {name!r}; give "auto", "empirical", "gev", "gpd", "pearson3", "log-pearson3", '
            'or a name from scipy.stats such as "lognorm"'
        )
    return law

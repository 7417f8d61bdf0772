"""Any distribution of `scipy.stats` as a margin."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.calculus import interpolated
from ...copulas.parametrisation import Structure
from ...support.quiet import quietly
from .base import Distribution, Margin, TwoSided, as_floats
from .far_tails import FAR, FarTail, ListedCounts
from .laws import scipy_name

SEARCHED_QUANTILES = ("norminvgauss", "kstwo", "ksone", "irwinhall", "levy_stable")
"""These search for each quantile, as does every law that has no `_ppf` of its own."""

MANY_QUANTILES = 200
"""More than this many, of such a law, are interpolated."""

LEAST_COMPLEMENT = 1e-15
"""The least chance p for which 1 - p is not 1."""


NORMAL_SKEW = 1.6e-5
"""Under it, SciPy takes Pearson's law for the normal."""


def _is_continuous(law: Distribution) -> bool:
    """The new interface gives continuous laws a `pmf` too, which fails on transformed ones."""
    if hasattr(law, "ppf"):
        return hasattr(getattr(law, "dist", law), "pdf")
    return not any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)


def _checked(law: Distribution) -> Distribution:
    lacks_parameters = isinstance(law, type) or (getattr(law, "numargs", False) and not hasattr(law, "dist"))
    if lacks_parameters or not (hasattr(law, "ppf") or hasattr(law, "icdf")):
        raise ValueError(
            f"a margin must be a distribution of scipy.stats with its parameters, such as gamma(3), not {law!r}"
        )
    if getattr(getattr(law, "dist", None), "name", None) == "vonmises":  # its cdf runs on past 1, around the circle
        return named_law("vonmises_line")(*law.args, **law.kwds)
    return law


def _ends_of_pearson(law: Distribution) -> tuple[float, float]:
    """SciPy gives this law the whole line, though it ends on its short side."""
    mean, variance, skew = map(float, law.stats("mvs"))
    if abs(skew) < NORMAL_SKEW:
        return -np.inf, np.inf
    end = mean - 2 * variance**0.5 / skew
    return (end, np.inf) if skew > 0 else (-np.inf, end)


class SciPyMargin(TwoSided):
    """A frozen law, or one of the new interface. Where SciPy's own far tail fails, it is worked out here."""

    def __init__(self, law: Distribution):
        self.law = _checked(law)
        self._is_classic = hasattr(law, "ppf")
        self.is_discrete = not _is_continuous(law)
        self._far_tails: dict[bool, FarTail | None] = {}
        median = self._own_quantile(np.array(0.5), False)
        if np.ndim(median) or np.isnan(median):
            raise ValueError(
                "a margin has parameters that are not valid, or are arrays; give it one valid value of each"
            )
        self._median = float(median)

    @property
    def _family(self) -> Distribution:
        return getattr(self.law, "dist", self.law)

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        if not self._is_classic:
            return " ".join(str(self.law).split())
        family = self._family.name if self._is_named else type(self._family).__name__
        return scipy_name(family, getattr(self.law, "args", ()), getattr(self.law, "kwds", {}))

    @property
    def _is_named(self) -> bool:
        from scipy import stats

        return type(getattr(stats, str(getattr(self._family, "name", "")), None)) is type(self._family)

    def _own_chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        if self.is_discrete and not self._is_classic:  # the new interface interpolates a cdf between its steps
            x = np.floor(x)
        name = ("sf" if self._is_classic else "ccdf") if upper else "cdf"
        return np.array(getattr(self.law, name)(x), dtype=float)

    def _own_quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        names = ("ppf", "isf") if self._is_classic else ("icdf", "iccdf")
        return np.array(getattr(self.law, names[upper])(p), dtype=float)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        low, high = self.law.support() if hasattr(self.law, "support") else self._own_quantile(np.arange(2.0), False)
        if self._is_classic and getattr(self._family, "name", "") == "pearson3":
            return _ends_of_pearson(self.law)
        return float(low), float(high)

    @cached_property
    def _counts(self) -> ListedCounts | None:
        """None for a law on other values than whole numbers, and for one too wide to list."""
        if not self.is_discrete or hasattr(self._family, "xk"):
            return None
        counts = ListedCounts(self.mass, self._median, *self._ends)
        return counts if counts.is_complete else None

    def _reaches_far(self, upper: bool) -> bool:
        """Whether SciPy's chance and quantile undo each other far out."""
        probes = np.array([1e-20, 1e-60])
        try:
            return np.allclose(self._own_chance(self._own_quantile(probes, upper), upper), probes, rtol=1e-6, atol=0)
        except (ArithmeticError, RuntimeError, ValueError):
            return False

    def _far_tail(self, upper: bool) -> FarTail | None:
        if upper not in self._far_tails:
            self._far_tails[upper] = self._new_far_tail(upper)
        return self._far_tails[upper]

    def _new_far_tail(self, upper: bool) -> FarTail | None:
        with quietly():  # about the values that are only tried
            if self.is_discrete or np.isfinite(self._ends[upper]) or self._reaches_far(upper):
                return None
            try:
                return FarTail(self._logpdf, float(self._own_quantile(np.array(FAR), upper)), 1.0 if upper else -1.0)
            except (ArithmeticError, ValueError):  # the law ends here, though its support does not say so
                return None

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        if self._counts:
            return self._counts.chance(x, upper)
        chances = self._own_chance(x, upper)
        if np.any(chances < FAR) and (tail := self._far_tail(upper)):
            is_far = tail.sign * (x - tail.start) > 0
            chances[is_far] = tail.chance(x[is_far])
        return np.clip(chances, 0, 1)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if self._counts:
            return np.where(p == 0, self._ends[upper], self._counts.quantile(p, upper))
        if self.is_discrete:
            return self._own_quantile(np.maximum(p, LEAST_COMPLEMENT), upper)
        is_far = p < FAR
        tail = self._far_tail(upper) if is_far.any() else None
        if tail is None:
            return self._near_quantile(p, upper)
        found = np.empty(p.shape)
        found[is_far] = tail.quantile(p[is_far])
        found[~is_far] = self._near_quantile(p[~is_far], upper)
        return found

    @cached_property
    def _searches_for_quantiles(self) -> bool:
        owners = [kind.__name__ for kind in type(self._family).__mro__ if "_ppf" in vars(kind)]
        return owners == ["rv_generic"] or getattr(self._family, "name", "") in SEARCHED_QUANTILES

    def _near_quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if p.size > MANY_QUANTILES and self._searches_for_quantiles and np.all((p > 0) & (p < 1)):
            return self._interpolated_quantile(p, upper)
        with quietly():  # about searches that fail far out, which are mended below
            found = self._own_quantile(p, upper)
        is_far = (p > 0) & (p < LEAST_COMPLEMENT)
        if is_far.any():
            found[is_far] = self._mended(found[is_far], upper)
        return np.asarray(np.clip(found, *self._ends))

    def _mended(self, found: np.ndarray, upper: bool) -> np.ndarray:
        """Far quantiles that overflowed, or landed on the wrong side, give way to the farthest that did not."""
        sign = 1.0 if upper else -1.0
        is_sound = sign * (found - self._median) >= 0
        if np.isinf(found).any() and not self._reaches_far(upper):
            is_sound &= np.isfinite(found)
        if is_sound.all():
            return found
        nearer = self._own_quantile(np.array(LEAST_COMPLEMENT), upper)
        farthest = np.max(sign * found[is_sound & np.isfinite(found)], initial=sign * nearer)
        return np.where(is_sound, found, sign * farthest)

    def _interpolated_quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        spread = np.diff(self._own_quantile(np.array([0.25, 0.75]), False))[0]

        def scaled(logs: np.ndarray) -> np.ndarray:
            return np.arcsinh((self._own_quantile(np.exp(logs), upper) - self._median) / spread)

        # Only a law with a finite end is asked for smaller chances, and there it has all but reached that end.
        logs, place = np.unique(np.log(np.maximum(p, FAR / 100)), return_inverse=True)
        found = self._median + spread * np.sinh(interpolated(scaled, logs, 1e-6))
        return np.clip(found, *self._ends)[place].reshape(p.shape)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.full(x.shape, -np.inf) if self.is_discrete else as_floats(self.law.logpdf(x))

    def mass(self, x: ArrayLike) -> np.ndarray:
        if not self.is_discrete:
            return super().mass(x)
        with np.errstate(all="ignore"):
            return np.where(np.isinf(as_floats(x)), 0.0, self.law.pmf(x))[()]

    def to_dict(self) -> Structure:
        if not (self._is_classic and self._is_named):
            raise ValueError(
                f"the margin {self.name} cannot be saved; use a named one of scipy.stats, such as norm(0, 1)"
            )
        arguments = {"args": list(getattr(self.law, "args", ())), "keywords": dict(getattr(self.law, "kwds", {}))}
        return {"kind": "scipy", "name": self._family.name, **arguments}


def as_margin(law: Distribution) -> Margin:
    return law if isinstance(law, Margin) else SciPyMargin(law)


def named_law(name: str) -> Distribution:
    from scipy import stats

    law = getattr(stats, name, None)
    if not isinstance(law, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            f'unknown margin {name!r}; give "auto", "empirical", "gev", "gpd", "pearson3", "log-pearson3", '
            'or a name from scipy.stats such as "lognorm"'
        )
    return law

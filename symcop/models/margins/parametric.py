"""A margin that is one of the families in `laws`, at given parameters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ..wording import amount
from .base import TwoSided, as_floats
from .laws import Law

USUAL_NAMES = {
    "norm": "normal",
    "lognorm": "log-normal",
    "fisk": "log-logistic",
    "weibull_min": "Weibull",
    "genextreme": "GEV",
    "genpareto": "generalised Pareto",
    "gumbel_r": "Gumbel",
    "gumbel_l": "Gumbel for minima",
    "pearson3": "Pearson III",
    "log-pearson3": "log-Pearson III",
    "expon": "exponential",
    "poisson": "Poisson",
    "nbinom": "negative binomial",
    "geom": "geometric",
    "johnsonsu": "Johnson SU",
}
"""What people call the laws, by SciPy's names. Any other law is printed under SciPy's name."""

_NAMES_OF_SHAPES = {
    "lognorm": ("deviation of the logarithm",),
    "pearson3": ("skew",),
    "t": ("degrees of freedom",),
    "poisson": ("mean",),
    "nbinom": ("size", "probability"),
    "geom": ("probability",),
}


def _number_text(value: float) -> str:
    return f"of {np.size(value)} values" if np.ndim(value) else amount(value)


def _shapes_in_words(name: str, shapes: Sequence[float]) -> list[str]:
    if name == "genextreme":  # SciPy's shape is -ξ
        return [f"tail shape ξ = {-shapes[0]:.3f}"]
    if name == "genpareto":
        return [f"tail shape ξ = {shapes[0]:.3f}"]
    labels = _NAMES_OF_SHAPES.get(name, ["shape"] * len(shapes))
    return [f"{label} {_number_text(shape)}" for label, shape in zip(labels, shapes)]


def law_in_words(name: str, shapes: Sequence[float], location: float | None, scale: float | None) -> str:
    """A law of SciPy with its arguments, such as "gamma (shape 3, scale 12.5)". Those that are None are left out."""
    parameters = _shapes_in_words(name, shapes) if shapes else []
    starts_at_zero = len(shapes) > 0 and location == 0
    if location is not None and not starts_at_zero:
        parameters.append(f"location {_number_text(location)}")
    if scale is not None:
        parameters.append(f"scale {_number_text(scale)}")
    usual_name = USUAL_NAMES.get(name, name)
    return f"{usual_name} ({', '.join(parameters)})" if parameters else usual_name


class Parametric(TwoSided):
    """The law of `origin` + X, where X is of the `family` with the parameters `theta`."""

    def __init__(self, family: Law, theta: np.ndarray, origin: float = 0.0):
        self.family = family
        self.theta = np.asarray(theta, dtype=float)
        self.origin = origin
        self.is_discrete = family.is_discrete

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        saved = self.to_dict()
        if saved["kind"] == "scipy":
            keywords = saved["keywords"]
            return law_in_words(saved["name"], saved["args"], keywords.get("loc"), keywords.get("scale"))
        return self._log_pearson_name()

    def _log_pearson_name(self) -> str:
        """SciPy lacks only log-Pearson III. Hydrologists state it by the moments of the logarithms to base 10."""
        location, log_scale, skew = self.theta
        mean = location / np.log(10)
        deviation = np.exp(log_scale) / np.log(10)
        logarithm = f"log10(x - {self.origin:g})" if self.origin else "log10"
        moments = f"mean {mean:.5f}, deviation {deviation:.5f} and skew {skew:.5f}"
        return f"{USUAL_NAMES[self.family.name]}, whose {logarithm} has {moments}"

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return self.family.chance(x - self.origin, upper, self.theta)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return self.origin + self.family.quantile(p, upper, self.theta)

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return self.family.logpdf(x - self.origin, self.theta)

    def mass(self, x: ArrayLike) -> np.ndarray:
        return self.family.mass(as_floats(x), self.theta)[()]

    def to_dict(self) -> Structure:
        """A law that SciPy has is saved as SciPy's, and so comes back as a `SciPyMargin`."""
        arguments = self.family.scipy_arguments(self.theta)
        if arguments is None:
            return {"kind": "law", "name": self.family.name, "theta": self.theta, "origin": self.origin}
        shapes = [float(shape) for shape in arguments.shapes]
        keywords = {}
        if not self.is_discrete:
            keywords = {"loc": float(arguments.location + self.origin), "scale": float(arguments.scale)}
        return {"kind": "scipy", "name": self.family.name, "args": shapes, "keywords": keywords}

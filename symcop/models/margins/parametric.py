"""A margin that is one of the families in `laws`, at given parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ..wording import amount
from .base import TwoSided, as_floats
from .laws import Law


def _argument_text(value: float) -> str:
    if np.ndim(value):
        return f"{np.size(value)} values"
    return amount(value).replace(",", "")


def scipy_name(name: str, shapes: Sequence[float], keywords: Mapping[str, float]) -> str:
    """A law as it is written in Python. A tail shape ξ is also spelled out, since SciPy's GEV takes -ξ."""
    arguments = [_argument_text(shape) for shape in shapes]
    arguments += [f"{key}={_argument_text(value)}" for key, value in keywords.items()]
    written = f"{name}({', '.join(arguments)})"
    if name == "genextreme" and shapes:
        return f"{written}, the GEV law with tail shape ξ = {-shapes[0]:.3f}"
    if name == "genpareto" and shapes:
        return f"{written}, the generalised Pareto law with tail shape ξ = {shapes[0]:.3f}"
    return written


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
            return scipy_name(saved["name"], saved["args"], saved["keywords"])
        return self._log_pearson_name()

    def _log_pearson_name(self) -> str:
        """SciPy lacks only log-Pearson III. Hydrologists state it by the moments of the logarithms to base 10."""
        location, log_scale, skew = self.theta
        mean = location / np.log(10)
        deviation = np.exp(log_scale) / np.log(10)
        logarithm = f"log10(x - {self.origin:g})" if self.origin else "log10"
        moments = f"mean {mean:.5f}, deviation {deviation:.5f} and skew {skew:.5f}"
        return f"{self.family.name}, whose {logarithm} has {moments}"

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

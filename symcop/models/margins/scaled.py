"""A margin moved to other units."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...copulas.parametrisation import Structure
from ...support.checks import positive
from .base import Margin, TwoSided, as_floats, chance_of, quantile_of


class Scaled(TwoSided):
    """The law of shift + scale X, where X has the law `standard`."""

    def __init__(self, standard: Margin, shift: float, scale: float):
        self.standard = standard
        self.shift = float(shift)
        self.scale = positive(scale, "the scale of a margin")
        self.is_discrete = standard.is_discrete

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.shift:.4g} + {self.scale:.4g} times {self.standard.name}"

    def _standardised(self, x: ArrayLike) -> np.ndarray:
        return (as_floats(x) - self.shift) / self.scale

    def _chance(self, x: np.ndarray, upper: bool) -> np.ndarray:
        return np.asarray(chance_of(self.standard, self._standardised(x), upper))

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return np.asarray(self.shift + self.scale * quantile_of(self.standard, p, upper))

    def _logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self.standard.logpdf(self._standardised(x)) - np.log(self.scale))

    def logits(self, x: ArrayLike) -> np.ndarray:
        return self.standard.logits(self._standardised(x))

    def at_logits(self, logits: ArrayLike) -> np.ndarray:
        return self.shift + self.scale * self.standard.at_logits(logits)

    def mass(self, x: ArrayLike) -> np.ndarray:
        return self.standard.mass(self._standardised(x))

    @property
    def highest_step(self) -> float:
        return self.standard.highest_step

    def tail_shape(self, upper: bool) -> float:
        return self.standard.tail_shape(upper)

    def to_dict(self) -> Structure:
        return {"kind": "scaled", "standard": self.standard.to_dict(), "shift": self.shift, "scale": self.scale}

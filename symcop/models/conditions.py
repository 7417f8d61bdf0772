"""What `given` says about some columns: for each, a value or an interval in the data's units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.labels import ByColumn, by_position
from ..runtime.cube import as_real_array
from .margins import Margin


def _is_interval(value: ArrayLike, x: np.ndarray, n: int) -> bool:
    """For two draws, a list of two is one value for each of them, and only a tuple is an interval."""
    return x.shape == (2,) and (isinstance(value, tuple) or n != 2)


def condition_in_logits(margin: Margin, name: str, value: ArrayLike, n: int) -> ArrayLike:
    """A tuple is an interval, with both its ends. A value that has a mass of its own is the interval that it covers."""
    x = as_real_array(value, "a value in given")
    if _is_interval(value, x, n):
        low, high = float(margin.logits_before(x[0])), float(margin.logits(x[1]))
        if not low < high:
            raise ValueError(f"{name!r} is never in {value!r}; give (low, high) within its range")
        return low, high
    mass = margin.mass(x)
    if np.any(mass) and x.ndim:
        raise ValueError("a column with masses takes one value in given, or an interval")
    if not np.all((mass > 0) | (np.isfinite(margin.logits(x)) & (not margin.is_discrete))):
        raise ValueError(f"a value in given lies outside the range of {name!r}; give one inside")
    return (float(margin.logits_before(x)), float(margin.logits(x))) if np.any(mass) else margin.logits(x)


@dataclass(frozen=True)
class Conditions:
    """By column, the low and the high end. They are equal for an exact value, and infinite where nothing is given."""

    values: np.ndarray
    logits: np.ndarray
    columns: tuple[int, ...]

    @classmethod
    def of(cls, given: ByColumn | None, margins: Sequence[Margin], names: Sequence[str]) -> Conditions:
        values = np.tile([-np.inf, np.inf], (len(margins), 1))
        logits = values.copy()
        chosen = {} if given is None else by_position(given, names, len(margins), "given")
        for j, value in chosen.items():
            if as_real_array(value, "a value in given").shape not in ((), (2,)):
                raise ValueError(f"given takes one value for {names[j]!r}, or an interval such as (100, inf)")
            values[j] = value
            logits[j] = condition_in_logits(margins[j], names[j], value, 1)
        return cls(values, logits, tuple(chosen))

    def __bool__(self) -> bool:
        return bool(np.isfinite(self.logits).any())

    @property
    def is_exact(self) -> np.ndarray:
        return self.logits[:, 0] == self.logits[:, 1]

    def met_by(self, rows: np.ndarray) -> np.ndarray:
        return np.asarray(((rows >= self.values[:, 0]) & (rows <= self.values[:, 1])).all(1))

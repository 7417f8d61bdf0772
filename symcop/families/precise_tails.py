"""How the tails of a formula go to mpmath for a point at which doubles have cancelled."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..runtime.arithmetics.context import DIGITS_FOR_A_DOUBLE, Mp, mp
from ..runtime.checked.settling import settle

Result = TypeVar("Result")

CHECKED_ERROR = 1e-10
"""The relative error that symcop promises of a value from the checked path, or from mpmath."""

TAIL_DIGITS = 12
"""Two precisions must agree to this many digits, which is two more than CHECKED_ERROR needs."""

UNDERFLOW_LOG = 750
"""A probability whose log is below minus this is no double, so that log need only be right in relative terms."""


def settled_at(formula: Callable[[list[Mp]], Result], logits: np.ndarray) -> Result:
    """The value of `formula` at the point with these logits, at a precision that is raised until its digits settle.

    Like every formula in mpmath, it takes the odds u / (1 - u) of the coordinates.
    """
    point = logits.tolist()
    return settle(lambda: formula([mp.exp(logit) for logit in point]), TAIL_DIGITS)


def float_log(value: Mp) -> float:
    """The logarithm as a double, of a number that may itself be too small or too large for one."""
    with mp.workdps(DIGITS_FOR_A_DOUBLE):
        return float(mp.log(value))

"""How the tails of a formula go to mpmath for a point at which doubles have cancelled."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from ..runtime.arithmetics.context import Mp, mp
from ..runtime.checked.settling import settle

Result = TypeVar("Result")

CHECKED_ERROR = 1e-10
"""The relative error that symcop promises of a value from the checked path, or from mpmath."""

TAIL_DIGITS = 12
"""Two precisions must agree to this many digits, which is two more than CHECKED_ERROR needs."""

UNDERFLOW_LOG = 750
"""A probability whose log is below minus this is no double, so that log need only be right in relative terms."""

LOG_DIGITS = 30
"""The working precision for a logarithm that will be rounded to a double."""


def odds_at(logits: Iterable[float]) -> list[Mp]:
    """u / (1 - u) at the working precision, which is how formulas in mpmath take their coordinates."""
    return [mp.exp(logit) for logit in logits]


def settled_at(formula: Callable[[list[Mp]], Result], logits: np.ndarray) -> Result:
    """A `formula` of the odds of one point, at a precision that is raised until its digits settle."""
    point = logits.tolist()
    return settle(lambda: formula(odds_at(point)), TAIL_DIGITS)


def float_log(value: Mp) -> float:
    """The logarithm as a double, of a number that may itself be too small or too large for one."""
    with mp.workdps(LOG_DIGITS):
        return float(mp.log(value))

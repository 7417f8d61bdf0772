"""A generator's functions on `LogScale` numbers, which carry their errors, for use in the tails.

Call them with NumPy's floating-point warnings off.
"""

from __future__ import annotations

import numpy as np

from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.generators.formulas import log_psi_derivative
from ...runtime.generators.generator import Generator
from ...runtime.points import at_logits

RULE_SAFETY = 10
"""The difference between two quadrature rules is multiplied by this to serve as a bound on the error."""


def part_of(number: LogScale, index: object) -> LogScale:
    """`number[index]`. An index of None adds a first axis."""
    return number.rearranged(lambda array: array[index])


def zero_where(chosen: np.ndarray, number: LogScale) -> LogScale:
    """An exact 0 where `chosen`, and the number elsewhere."""
    return from_log(-np.inf).where(chosen, number)


def phi_at_logits(generator: Generator, logits: np.ndarray) -> LogScale:
    """phi at these logits of u, with at least two axes."""
    return generator.phi(LogScale, at_logits(LogScale, np.atleast_2d(logits)))


def derivative_at(generator: Generator, t: LogScale, order: int) -> LogScale:
    """D_order(t), in the shape of t."""
    log, error = log_psi_derivative(generator, t, order)
    return from_log(log + np.zeros(np.shape(t.magnitude)), np.maximum(error, 0.0))


def odds_of_psi(generator: Generator, t: LogScale) -> LogScale:
    """psi(t) / (1 - psi(t)), which is 0 beyond the end of psi."""
    return zero_where(t.magnitude >= generator.log_end, generator.psi_odds(t))

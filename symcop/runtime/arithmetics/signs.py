"""When the sign of a number can be believed, given the log of its magnitude and the error of that log."""

import numpy as np

from ..basics import TRUSTED_ERROR, Real

ROUNDING_OF_HUGE_LOG = 1e-9
"""An error below this share of a log is put down to the rounding of that log, and not to cancellation."""


def sign_is_sure(log: Real, error: Real) -> Real:
    """Where the error is small. A huge log has a huge error from its own rounding, which leaves the sign sure too."""
    return error < TRUSTED_ERROR + ROUNDING_OF_HUGE_LOG * np.abs(log)


def is_surely_negative(sign: Real, log: Real, error: Real) -> Real:
    """Where a number is below 0, with a small error. This is the evidence on which a formula is refused."""
    return (sign < 0) & (error < TRUSTED_ERROR) & (log > -np.inf)


def is_exact_zero(log: Real, error: Real) -> Real:
    """Where a number is 0 because a factor of it is, and not because a sum cancelled."""
    return np.equal(log, -np.inf) & (error < 1)

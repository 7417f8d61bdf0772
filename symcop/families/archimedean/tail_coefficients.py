"""The tail coefficients of a generator, from how psi varies at its two ends (Larsson and Nešlehová).

If psi varies like t^-a at infinity, the lower coefficient is 2^-a.
If 1 - psi varies like t^b at 0, the upper one is 2 - 2^b.
"""

from functools import partial

from ...codegen.loading import needs_scipy
from ...runtime.arithmetics.ball import Ball
from ...runtime.arithmetics.context import Mp
from ...runtime.generators.ends import followed, limit_of
from ...runtime.generators.generator import Generator
from ...runtime.generators.precise import PreciseGenerator

DIGITS_AT_A_LIMIT = 640
"""At a 0/0 the parameters are moved by a step, which shrinks with the working digits. This many make it tiny beside
1 / depth, at the depths of runtime/generators/ends.py."""

MOST_DIGITS = 1400
MOST_DIGITS_WITH_SPECIAL_FUNCTIONS = 320
"""The precision at which to give up. Special functions are slow at many digits."""

LARGEST_INDEX = 1000
"""A psi that falls faster than any power has an index without bound. 2 to this power is still a double."""


def _index_of_variation(precise: PreciseGenerator, upper: bool, far: Mp) -> Mp:
    """The size of the slope in log t of log(1 - psi) if `upper`, and else of log psi. `far` is a large number."""
    if precise.has_phi:
        odds = far if upper else 1 / far
        return precise.phi(odds) * (1 + far) / precise.slope(odds)
    t = 1 / far if upper else far
    function = precise.kernel.one_minus_psi if upper else precise.kernel.psi
    value = precise.call(function, Ball(t, 0)).settled()
    return t * precise.derivative(t, 1) / value


def tail_coefficient(generator: Generator, upper: bool) -> float:
    """The upper or lower coefficient, for one parameter value.

    The index of variation, a or b above, is followed ever deeper into the tail, and its limit is taken.
    """
    if not upper and not generator.is_strict:
        return 0.0
    precise = generator.precise_at()
    digits = DIGITS_AT_A_LIMIT if precise.is_at_limit else precise.least_digits
    most_digits = MOST_DIGITS
    if needs_scipy(generator.kernel):
        most_digits = max(digits, MOST_DIGITS_WITH_SPECIAL_FUNCTIONS)
    found = followed(partial(_index_of_variation, precise, upper), digits, most_digits)
    indices = [float(min(index, LARGEST_INDEX)) for index in found]
    if upper:
        return limit_of([2 - 2**index for index in indices])
    return limit_of([2**-index for index in indices])

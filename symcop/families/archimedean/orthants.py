"""The chance that some coordinates are below their limits and k others are above theirs.

Let s be the sum of t_j over those below. The chance is the k-th difference of psi at s, with the t_j of those above as
its steps. That cancels where a step is small. But it is also the integral of D_k over the box with those sides, which
cannot cancel, and the two forms can be mixed: an integral in the small steps, and differences in the others.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter

import numpy as np

from ...copulas.tails import ACCEPTED_ERROR
from ...runtime.arithmetics.context import Mp, mp
from ...runtime.arithmetics.logscale import LogScale, from_log
from ...runtime.basics import PrecisionError
from ...runtime.generators.generator import Generator
from ...runtime.generators.precise import PreciseGenerator
from .on_logs import RULE_SAFETY, derivative_at, odds_of_psi, part_of, phi_at_logits, zero_where

LEAST_ERROR = 1e-12
"""This relative error is added to every bound, for the rounding that the bounds do not follow."""

NODES_ON_A_LINE = (2, 3)
NODES_IN_A_BOX = (6, 8)
"""The coarse and the fine rule have this many nodes, for one integrated step and for several. A single difference
cancels only over a tiny step, where few nodes suffice."""

LARGEST_DISAGREEMENT = 1e-3
"""Rules that differ by more bound nothing, since the mass may lie between the corner and the first node."""

NEAR_THE_END = 1e-9
"""A box that comes this near to the end of psi, in log t, may hold the kink there, which no rule can integrate."""

UNDERFLOW_BITS = 1100
"""2 to minus this power is below the smallest double."""


def _moments_of_sum(half_widths: np.ndarray, count: int) -> np.ndarray:
    """Moments 0 to 2 `count` of a sum of uniform variables on (-half_width, half_width), as (point, order).

    The moment generating function of the sum is the product of theirs, which have only even powers.
    """
    points = half_widths.shape[1]
    powers = np.arange(2 * count + 1)
    factorials = np.cumprod(np.maximum(powers, 1.0))
    divisors = (factorials * (powers + 1))[::2]
    series = np.zeros((points, count + 1))
    series[:, 0] = 1
    for half_width in half_widths:
        own = half_width[:, None] ** powers[::2] / divisors
        product = [(series[:, : k + 1] * own[:, k::-1]).sum(1) for k in range(count + 1)]
        series = np.stack(product, axis=1)
    moments = np.zeros((points, len(powers)))
    moments[:, ::2] = series * factorials[::2]
    return moments


def _gauss_rule_of_sum(widths: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights, as (node, point), for the mean over a sum of uniform variables on (0, width).

    This is Golub and Welsch's method, from the moments of the standardised sum.
    """
    mean = widths.sum(0) / 2
    deviation = np.sqrt((widths**2).sum(0) / 12)
    moments = _moments_of_sum(widths / deviation / 2, count)
    orders = np.arange(count)
    hankel = moments[:, orders[:, None] + orders]
    norms = np.diagonal(np.linalg.cholesky(hankel), axis1=1, axis2=2)
    jacobi = np.zeros((len(mean), count, count))
    jacobi[:, orders[1:], orders[:-1]] = norms[:, 1:] / norms[:, :-1]
    nodes, vectors = np.linalg.eigh(jacobi)
    return mean + deviation * nodes.T, vectors[:, 0].T ** 2


def _box_mean(generator: Generator, corners: LogScale, widths: LogScale, count: int) -> LogScale:
    """The mean of D_k(corner + s_1 + ... + s_k) over 0 < s_j < width_j, by a rule of `count` nodes."""
    order = len(widths.magnitude)
    log_widest = widths.magnitude.max(0)
    shares = np.nan_to_num(np.exp(widths.magnitude - log_widest), nan=1.0)
    nodes, weights = _gauss_rule_of_sum(shares, count)
    offsets = from_log(np.log(nodes) + log_widest, widths.error.max(0))
    terms = []
    for k in range(count):
        t = corners + part_of(offsets, [k])
        terms.append(derivative_at(generator, t, order) * weights[k])
    return sum(terms[1:], terms[0])


def _box_integral(generator: Generator, corners: LogScale, widths: LogScale) -> LogScale:
    """The integral of D_k over the box. The difference between two rules gives its error."""
    counts = NODES_ON_A_LINE if len(widths.magnitude) == 1 else NODES_IN_A_BOX
    coarse, fine = (_box_mean(generator, corners, widths, count) for count in counts)
    doubt = RULE_SAFETY * np.abs(fine.magnitude - coarse.magnitude)
    far_corners = corners + part_of(widths.total(), None)
    is_inside = far_corners.magnitude < generator.log_end - NEAR_THE_END
    is_outside = corners.magnitude > generator.log_end + NEAR_THE_END
    doubt = np.where(is_inside & (doubt < LARGEST_DISAGREEMENT), doubt, np.inf)
    doubt = np.where(is_outside, 0.0, doubt)
    log_volume = widths.magnitude.sum(0)
    return from_log(fine.magnitude + log_volume, fine.error + widths.error.sum(0) + doubt)


def _joined_rows(*numbers: LogScale) -> LogScale:
    """The rows of all these numbers, one under another."""
    parts = zip(*(np.broadcast_arrays(*number.as_log()) for number in numbers))
    return LogScale(*map(np.vstack, parts))


def _corners(t: LogScale, below: int, differenced: range) -> tuple[LogScale, np.ndarray]:
    """The sum of the first `below` rows of t, plus that of each subset of the rows `differenced`; and their signs."""
    count = t.magnitude.shape[1]
    start = part_of(t, slice(below)).total() if below else from_log(np.full(count, -np.inf))
    corners = part_of(start, None)
    signs = np.ones((1, 1))
    for j in differenced:
        corners = _joined_rows(corners, corners + part_of(t, [j]))
        signs = np.vstack([signs, -signs])
    return corners, signs


def _difference_of_psi(generator: Generator, corners: LogScale, signs: np.ndarray) -> LogScale:
    """The signed sum of psi over the corners. Where that cancels, the same difference of 1 - psi may not."""
    at_zero = corners.magnitude == -np.inf
    psi = from_log(0.0).where(at_zero, derivative_at(generator, corners, 0))
    total = (psi * signs).total()
    is_doubtful = total.error > ACCEPTED_ERROR
    if len(signs) == 1 or not np.any(is_doubtful):
        return total
    one_minus_psi = zero_where(at_zero, 1 / (1 + odds_of_psi(generator, corners)))
    other_total = (one_minus_psi * -signs).total()
    return total.sharper(other_total).where(is_doubtful, total)


def orthant_in_doubles(generator: Generator, x: np.ndarray, above: int, integrated: int) -> np.ndarray:
    """The chances and their absolute errors, as two rows, where the last `above` coordinates are above their limits.

    Those must come with the smallest t first. The first `integrated` of them are integrated, and the rest differenced.
    """
    t = phi_at_logits(generator, x)
    below = len(x) - above
    corners, signs = _corners(t, below, range(below + integrated, len(x)))
    if integrated:
        widths = part_of(t, slice(below, below + integrated))
        total = (_box_integral(generator, corners, widths) * signs).total()
    else:
        total = _difference_of_psi(generator, corners, signs)
    value, error = total.as_float()
    return np.array([np.maximum(value, 0.0), error + LEAST_ERROR * np.abs(value)])


def precise_orthant(precise: PreciseGenerator, below: list[float], above: Counter[float]) -> Mp:
    """The chance by differences in mpmath. `below` holds logits, and `above` counts how often each logit occurs.

    A limit that is repeated m times takes m + 1 terms, and not 2^m.
    """
    start = mp.fsum(precise.phi(mp.exp(x)) for x in below)
    corners = [(1, start)]
    for x, times in above.items():
        t = precise.phi(mp.exp(x))
        binomials = [(-1) ** k * math.comb(times, k) for k in range(times + 1)]
        choices = itertools.product(corners, enumerate(binomials))
        corners = [(weight * binomial, corner + k * t) for (weight, corner), (k, binomial) in choices]
    terms = [weight * precise.psi(corner) for weight, corner in corners]
    total = mp.fsum(terms)
    noise = mp.ldexp(mp.fsum(terms, absolute=True), -mp.prec // 2)
    if total > noise:
        return total
    if noise > mp.ldexp(1, -UNDERFLOW_BITS):  # two precisions could agree on a sum that has cancelled to nothing
        raise PrecisionError("the terms of the orthant's probability cancel at this precision")
    return mp.mpf(0)

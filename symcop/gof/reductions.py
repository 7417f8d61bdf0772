"""From a transformed point to one number w that is uniform under the null.

Each returns log(w / (1 - w)), from which both log w and log(1 - w) follow without loss.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..copulas.abilities import HasGenerator, has
from ..copulas.counting import count_dominated, highest_positions
from ..copulas.floors import finite_logit
from ..estimation.shared_model import model_at
from ..families.names import family
from ..runtime.cube import EDGE
from ..runtime.points import Points
from ..runtime.sampling.inverses import log_shares
from .block import Block
from .gamma_law import gamma_logit

Weight = Callable[[np.ndarray], np.ndarray]

LARGEST_POWER = 100
"""The weight (z - 1/2)^power is then under 1e-30 everywhere, and far larger powers would underflow."""

LAW_DRAWS = 2**17
LAW_BLOCKS = 64
"""The law of a weighted sum comes from so many draws, made a block at a time to bound the memory."""

SEED = 0
"""It is fixed, so that all replicates and all runs use the same law."""

LAW_LOGITS = np.linspace(-12, 12, 2001)
"""The logits of the levels at which that law's quantiles are kept. They reach the least and the greatest draw."""

RADIUS_EDGE = 1e-12
"""The Gumbel radius is not solved for at levels nearer than this to 0 or 1."""


class SimulatedLaw(NamedTuple):
    """Some quantiles of a law, and the logits of their levels."""

    quantiles: np.ndarray
    logits: np.ndarray


def normal(z: np.ndarray) -> np.ndarray:
    """The sum of squared normal scores, which is chi-square."""
    scores = special.ndtri(z)
    return gamma_logit(len(z) / 2, np.einsum("dbn,dbn->bn", scores, scores) / 2)


def product(z: np.ndarray) -> np.ndarray:
    """The Kendall distribution of the independence copula, at the product."""
    return -gamma_logit(len(z), -np.log(z).sum(0))


def kendall(block: Block) -> np.ndarray:
    """K(C(u)). A copula with a generator takes u itself, and so keeps the digits that C would lose."""
    points = block.batch.points
    law = block.kendall
    if not has(block.family, HasGenerator):
        points = Points(block.cdf(points)[None])
    return finite_logit(law.kendall_cdf(points))


def _power_weight(power: int, z: np.ndarray) -> np.ndarray:
    return (z - 0.5) ** power


def checked_weight(weight: object) -> Weight | None:
    """The weight function of the order reduction, from a function or an even power. None weighs all alike."""
    if weight is None or callable(weight):
        return weight
    if not isinstance(weight, numbers.Real) or not 0 <= float(weight) <= LARGEST_POWER or weight % 2:
        raise ValueError(
            f"weight must be None, an even power up to {LARGEST_POWER}, or a function of z, not {weight!r}"
        )
    return partial(_power_weight, int(float(weight))) if weight else None


def _weighted_squares(z: np.ndarray, weight: Weight | None) -> np.ndarray:
    """The sum of the squared normal scores of 1 - ((1 - z_j) / (1 - z_(j-1)))^(d + 1 - j), with each row z sorted."""
    ordered = np.sort(z, axis=0)
    powers = np.arange(len(z), 0, -1)[:, None, None]
    log_complements = np.diff(np.log1p(-ordered), axis=0, prepend=0.0) * powers
    scores = special.ndtri(np.clip(-np.expm1(log_complements), EDGE, 1 - EDGE))
    return (scores**2 if weight is None else weight(ordered) * scores**2).sum(0)


def weighted_law(weight: Weight, dim: int) -> SimulatedLaw:
    """The law of the weighted sum. It has no closed form, so it is simulated, once."""
    rng = np.random.default_rng(SEED)
    blocks = (rng.random((dim, 1, LAW_DRAWS // LAW_BLOCKS)) for _ in range(LAW_BLOCKS))
    sums = np.sort(np.concatenate([_weighted_squares(z, weight)[0] for z in blocks]))
    if not np.isfinite(sums).all() or sums[0] == sums[-1]:
        raise ValueError("the weight function must map an array in (0, 1) to finite values that are not all 0")
    places = np.unique((special.expit(LAW_LOGITS) * LAW_DRAWS).astype(int))
    return SimulatedLaw(sums[places], special.logit((places + 0.5) / LAW_DRAWS))


def order(z: np.ndarray, weight: Weight | None, law: SimulatedLaw | None) -> np.ndarray:
    """Berg and Bakken's B: a second Rosenblatt transform, of the sorted coordinates."""
    sums = _weighted_squares(z, weight)
    if law is None:  # without weights the sum is chi-square
        return gamma_logit(len(z) / 2, sums / 2)
    return np.interp(sums, law.quantiles, law.logits)


@lru_cache(maxsize=8)
def _kendall_of_counts(theta: float, dim: int, n: int) -> np.ndarray:
    """The logit of Gumbel's K at each level that an empirical copula of n rows can take."""
    levels = np.arange(n + 1) / (n + 1)
    return finite_logit(family("gumbel")(theta, dim=dim).kendall_cdf(levels))


def gumbel(z: np.ndarray, theta: float) -> np.ndarray:
    """Berg and Bakken's M: impose Gumbel dependence, and apply Gumbel's K to the empirical copula."""
    dim, _, n = z.shape
    model: Any = model_at(family("gumbel"), np.array([[theta]]), dim)
    log_radius = model.sampler.log_radius(np.clip(z[-1], RADIUS_EDGE, 1 - RADIUS_EDGE))
    log_terms = log_radius + log_shares(z[:-1])  # the generator's values, which fall as the coordinates rise
    counts = count_dominated(highest_positions(-log_terms), n)
    return _kendall_of_counts(theta, dim, n)[counts]

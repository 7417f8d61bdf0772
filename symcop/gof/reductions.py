"""From a transformed point to one number w that is uniform under the null.

Each returns log(w / (1 - w)), from which both log w and log(1 - w) follow without loss.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from ..copulas.abilities import HasGenerator, has
from ..copulas.counting import count_dominated, highest_positions
from ..copulas.floors import finite_logit
from ..estimation.searches import model_at
from ..families.names import family
from ..runtime.cube import EDGE
from ..runtime.points import Points
from ..runtime.sampling.inverses import log_shares
from .block import Block
from .gamma_law import gamma_logit

Weight = Callable[[np.ndarray], np.ndarray]

LARGEST_POWER = 100

LAW_DRAWS = 2**17
LAW_BLOCKS = 64
"""The law of a weighted sum comes from so many draws, made a block at a time to bound the memory."""

LAW_LOGITS = np.linspace(-12, 12, 2001)
"""The levels at which its quantiles are kept. They reach the least and the greatest draw."""

RADIUS_EDGE = 1e-12
"""The Gumbel radius is not solved for at levels nearer than this to 0 or 1."""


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
    if weight is None or callable(weight):
        return weight
    if not isinstance(weight, numbers.Real) or not 0 <= float(weight) <= LARGEST_POWER or weight % 2:
        raise ValueError(
            f"weight must be None, an even power up to {LARGEST_POWER}, or a function of z, not {weight!r}"
        )
    return partial(_power_weight, int(float(weight))) if weight else None


def _weighted_squares(z: np.ndarray, weight: Weight | None) -> np.ndarray:
    ordered = np.sort(z, axis=0)
    log_gaps = np.diff(np.log1p(-ordered), axis=0, prepend=0.0) * np.arange(len(z), 0, -1)[:, None, None]
    scores = special.ndtri(np.clip(-np.expm1(log_gaps), EDGE, 1 - EDGE))
    return (scores**2 if weight is None else weight(ordered) * scores**2).sum(0)


def weighted_law(weight: Weight, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles of the weighted sum and their logits. It has no closed form, so it is simulated, once."""
    rng = np.random.default_rng(0)
    blocks = (rng.random((dim, 1, LAW_DRAWS // LAW_BLOCKS)) for _ in range(LAW_BLOCKS))
    sums = np.sort(np.concatenate([_weighted_squares(z, weight)[0] for z in blocks]))
    if not np.isfinite(sums).all() or sums[0] == sums[-1]:
        raise ValueError("the weight function must map an array in (0, 1) to finite values that are not all 0")
    places = np.unique((special.expit(LAW_LOGITS) * LAW_DRAWS).astype(int))
    return sums[places], special.logit((places + 0.5) / LAW_DRAWS)


def order(z: np.ndarray, weight: Weight | None, law: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
    """Berg and Bakken's B: a second Rosenblatt transform, of the sorted coordinates."""
    sums = _weighted_squares(z, weight)
    return gamma_logit(len(z) / 2, sums / 2) if law is None else np.interp(sums, *law)


@lru_cache(maxsize=8)
def _kendall_of_counts(theta: float, dim: int, n: int) -> np.ndarray:
    return finite_logit(family("gumbel")(theta, dim=dim).kendall_cdf(np.arange(n + 1) / (n + 1)))


def gumbel(z: np.ndarray, theta: float) -> np.ndarray:
    """Berg and Bakken's M: impose Gumbel dependence, and apply Gumbel's K to the empirical copula."""
    dim, _, n = z.shape
    model: Any = model_at(family("gumbel"), np.array([[theta]]), dim)
    log_radius = model.sampler.log_radius(np.clip(z[-1], RADIUS_EDGE, 1 - RADIUS_EDGE))
    log_terms = log_radius + log_shares(z[:-1])  # the generator's values, which fall as the coordinates rise
    counts = count_dominated(highest_positions(-log_terms), n)
    return _kendall_of_counts(theta, dim, n)[counts]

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
from ..estimation.searches import model_at
from ..families.names import family
from ..runtime.cube import EDGE
from ..runtime.points import Points
from ..runtime.sampling.inverses import log_shares
from .block import Block

Weight = Callable[[np.ndarray], np.ndarray]


def clipped_logit(w: np.ndarray) -> np.ndarray:
    return special.logit(np.clip(w, 1e-300, 1 - EDGE))


def gamma_logit(shape: float, x: np.ndarray) -> np.ndarray:
    """Of the gamma distribution function, whose upper tail is a short sum if twice the shape is a small integer."""
    if shape > 25 or shape % 0.5:
        return _logit_of_smaller_tail(shape, x)
    with np.errstate(all="ignore"):
        total, half = np.zeros(x.shape), shape % 1
        for k in np.arange(shape - 1, -0.25, -1):
            total = 1 + total * x / (k + 1)
        if half:
            total = total * np.sqrt(4 / np.pi * x) + special.erfcx(np.sqrt(x))
        upper = total * np.exp(-x)
        found = np.log((1 - upper) / upper)
    if (edge := ~((upper < 0.999) & (x < 600))).any():
        found[edge] = _logit_of_smaller_tail(shape, x[edge])
    return found


def _logit_of_smaller_tail(shape: float, x: np.ndarray) -> np.ndarray:
    """By the incomplete gamma function; where that underflows, from the leading term."""
    x, upper = np.maximum(x, 1e-300), x > shape
    tail = np.empty(x.shape)
    tail[upper], tail[~upper] = special.gammaincc(shape, x[upper]), special.gammainc(shape, x[~upper])
    log = np.log(np.maximum(tail, 1e-300))
    if (far := tail < 1e-300).any():
        y = x[far]
        log[far] = (
            shape * np.log(y) - y - special.gammaln(shape) - np.log(np.where(y > shape, y - shape + 1, shape - y))
        )
    return np.where(upper, -1, 1) * (log - np.log1p(-tail))


def normal(z: np.ndarray) -> np.ndarray:
    """The sum of squared normal scores, which is chi-square."""
    scores = special.ndtri(z)
    return gamma_logit(len(z) / 2, np.einsum("dbn,dbn->bn", scores, scores) / 2)


def product(z: np.ndarray) -> np.ndarray:
    """The Kendall distribution of the independence copula, at the product."""
    return -gamma_logit(len(z), -np.log(z).sum(0))


def kendall(block: Block) -> np.ndarray:
    points = block.batch.points
    return clipped_logit(
        block.kendall.kendall_cdf(points if has(block.family, HasGenerator) else Points(block.cdf(points)[None]))
    )


def _power_weight(power: int, z: np.ndarray) -> np.ndarray:
    return (z - 0.5) ** power


def checked_weight(weight: object) -> Weight | None:
    if weight is None or callable(weight):
        return weight
    if not isinstance(weight, numbers.Real) or not 0 <= float(weight) <= 100 or weight % 2:
        raise ValueError(f"weight must be None, an even power up to 100, or a function of z, not {weight!r}")
    return partial(_power_weight, int(float(weight))) if weight else None


def _weighted_squares(z: np.ndarray, weight: Weight | None) -> np.ndarray:
    ordered = np.sort(z, axis=0)
    log_gaps = np.diff(np.log1p(-ordered), axis=0, prepend=0.0) * np.arange(len(z), 0, -1)[:, None, None]
    scores = special.ndtri(np.clip(-np.expm1(log_gaps), EDGE, 1 - EDGE))
    return (scores**2 if weight is None else weight(ordered) * scores**2).sum(0)


def weighted_law(weight: Weight, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles of the weighted sum and their logits. It has no closed form, so it is simulated, once."""
    rng, size = np.random.default_rng(0), 2**17
    sums = np.sort(np.concatenate([_weighted_squares(rng.random((dim, 1, size // 64)), weight)[0] for _ in range(64)]))
    if not np.isfinite(sums).all() or sums[0] == sums[-1]:
        raise ValueError("the weight function must map an array in (0, 1) to finite values that are not all 0")
    places = np.unique((special.expit(np.linspace(-12, 12, 2001)) * size).astype(int))
    return sums[places], special.logit((places + 0.5) / size)


def order(z: np.ndarray, weight: Weight | None, law: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
    """Berg and Bakken's B: a second Rosenblatt transform, of the sorted coordinates."""
    sums = _weighted_squares(z, weight)
    return gamma_logit(len(z) / 2, sums / 2) if law is None else np.interp(sums, *law)


@lru_cache(maxsize=8)
def _kendall_of_counts(theta: float, dim: int, n: int) -> np.ndarray:
    return clipped_logit(family("gumbel")(theta, dim=dim).kendall_cdf(np.arange(n + 1) / (n + 1)))


def gumbel(z: np.ndarray, theta: float) -> np.ndarray:
    """Berg and Bakken's M: impose Gumbel dependence, and apply Gumbel's K to the empirical copula."""
    dim, _, n = z.shape
    model: Any = model_at(family("gumbel"), np.array([[theta]]), dim)
    log_terms = model.sampler.log_radius(np.clip(z[-1], 1e-12, 1 - 1e-12)) + log_shares(z[:-1])
    return _kendall_of_counts(theta, dim, n)[count_dominated(highest_positions(-log_terms), n)]

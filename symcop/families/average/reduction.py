"""A few members, weighted anew, that match the mean of hundreds.

Every later answer costs in proportion to the number of members, and most members are close to some blend of others.
So members are added one at a time, with weights by non-negative least squares, until the blend has the mean's density
where rows fall and its chances far into each corner.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from ...copulas.abilities import HasGenerator, HasParts, has
from ...copulas.family import Copula, Family
from ...runtime.checked.acceptance import Care
from ...runtime.points import Points
from .lattice import lattice
from .members import Members, blomqvist_betas, corner_chances, member_at, weights_of

MOST_COMPONENTS = 10

CLOSE_ENOUGH = 0.03
"""The misfit that may remain, as a share of that of a typical member, which measures the doubt in the data."""

LEVELS = np.array([0.05, 0.01, 1e-3, 1e-4])
LEVEL_WEIGHTS = np.array([0.02, 0.02, 0.005, 0.001])
"""Beside a weight of 1 for the whole density. Far out, the mean itself rests on few members and is less exact."""

NEGLIGIBLE_CHANCE = 0.01
"""As a share of the chance under independence. Smaller chances are matched in absolute terms."""

POINTS_A_CLOUD = 48
"""Each also appears in three mirror images, so that swapping or reflecting the columns changes nothing."""

ABOUT_THE_RIDGE = 1.8
OVER_THE_SQUARE = 1.3
"""One cloud lies where a Gaussian copula's rows do. Two wider ones, by these factors, see the tails and corners."""

STRONGEST = 0.999
"""Of beta. At 1 the first cloud would have no width."""

FARTHEST = 5.5
"""Normal score of a point: 2e-8 from the edge."""

STRETCH = 0.75
"""The power of its density by which a point counts. Below 1, places that rows seldom reach count for more."""

INDISPENSABLE = 0.3
"""Awkward members serve as components only if together they have this much of the weight."""

TOTAL_WEIGHT = 30.0
"""Of the row that asks the weights to sum to 1."""


def _probe_points(beta: float) -> tuple[np.ndarray, np.ndarray]:
    """Normal scores from clouds about the ridge and over the square, and their log-density on the copula's scale."""
    corr = np.sin(np.pi / 2 * np.clip(beta, -STRONGEST, STRONGEST))
    # Standard deviations along the two diagonals.
    ridge = np.sqrt([1 + corr, 1 - corr])
    spreads = np.array([ridge, ABOUT_THE_RIDGE * ridge, [OVER_THE_SQUARE, OVER_THE_SQUARE]])
    quadrant = ndtri((1 + lattice(POINTS_A_CLOUD, 2)) / 2)
    mirrored = np.vstack([quadrant * signs for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1))])
    diagonal = np.vstack([mirrored * spread for spread in spreads])
    cloud_logs = -((diagonal[:, None] / spreads) ** 2).sum(-1) / 2 - np.log(spreads).sum(-1)
    logs = logsumexp(cloud_logs, axis=1) + (diagonal**2).sum(-1) / 2
    return diagonal @ np.array([[1, 1], [1, -1]]) / np.sqrt(2), logs


def _density_rows(groups: Sequence[Members]) -> np.ndarray:
    """Each member's density relative to the mean's, by point and member, scaled by what the point stands for."""
    weights = weights_of(groups)
    beta = weights @ np.concatenate([blomqvist_betas(group) for group in groups])
    scores, probe_logs = _probe_points(beta)
    points = Points(ndtr(scores.clip(-FARTHEST, FARTHEST)).T[:, None])
    with np.errstate(all="ignore"):
        logs = np.vstack([group.family.log_densities(group.theta, points, Care.SCAN) for group in groups])
        densities = np.nan_to_num(np.exp(logs), nan=0.0, posinf=0.0)
    mean = weights @ densities
    reached = mean > 0
    masses = (mean * np.exp(-probe_logs))[reached] ** STRETCH
    return (densities[:, reached] / mean[reached] * np.sqrt(masses / masses.sum())).T


def _chance_rows(groups: Sequence[Members]) -> np.ndarray:
    chances = corner_chances(groups, LEVELS.tolist())
    scale = np.tensordot(weights_of(groups), chances, 1) + NEGLIGIBLE_CHANCE * LEVELS**2
    return (chances / scale * np.sqrt(LEVEL_WEIGHTS)).reshape(len(chances), -1).T


def _most_helpful(gaps: np.ndarray, left: np.ndarray) -> int:
    """The member towards which a step removes most of the gap that is `left`."""
    steps = gaps - left[:, None]
    lengths = np.linalg.norm(steps, axis=0)
    gains = np.divide(-(left @ steps), lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    return int(gains.argmax())


def _blend(gaps: np.ndarray) -> np.ndarray:
    """Weights, with a sum of 1, that make the weighted sum of the columns least."""
    from scipy.optimize import nnls

    rows = np.vstack([gaps, np.full(gaps.shape[1], TOTAL_WEIGHT)])
    weights = nnls(rows, np.append(np.zeros(len(gaps)), TOTAL_WEIGHT))[0]
    return weights / weights.sum()


def _matching(gaps: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """A few columns, and their weights."""
    chosen = np.array([np.linalg.norm(gaps, axis=0).argmin()])
    shares = np.ones(1)
    # A step may also drop members, so there can be more steps than components.
    for _ in range(3 * MOST_COMPONENTS):
        left = gaps[:, chosen] @ shares
        if len(chosen) == MOST_COMPONENTS or np.linalg.norm(left) <= tolerance:
            break
        chosen = np.union1d(chosen, _most_helpful(gaps, left))
        shares = _blend(gaps[:, chosen])
        chosen, shares = chosen[shares > 0], shares[shares > 0]
    return chosen, shares


def _has_a_zero_region(family: Family, theta: np.ndarray) -> bool:
    base = family.unrotated(2)[0]
    if has(base, HasParts):
        own = base.split(theta[None], 2)[0]
        return any(_has_a_zero_region(cast(Family, part), x[0]) for part, x in zip(base.parts, own))
    return has(base, HasGenerator) and not base.generator(theta[None]).is_strict


def _eligible(groups: Sequence[Members], is_usual: Callable[[Family], bool]) -> np.ndarray:
    """The places of the members that may be components.

    Unusual families, and members that are 0 in a corner, often need slow high-precision arithmetic in their tails.
    """
    weights = weights_of(groups)
    unusual = np.concatenate([np.full(len(group.weights), not is_usual(group.family)) for group in groups])
    vanishing = np.array([_has_a_zero_region(group.family, theta) for group in groups for theta in group.theta])
    eligible = np.ones(len(weights), dtype=bool)
    for awkward in (unusual, vanishing):
        if weights @ awkward < INDISPENSABLE:
            eligible &= ~awkward
    return np.flatnonzero(eligible)


def few_components(groups: Sequence[Members], is_usual: Callable[[Family], bool]) -> list[tuple[float, Copula]]:
    """For two columns. The heaviest comes first."""
    weights = weights_of(groups)
    if len(weights) == 1:
        return [(1.0, member_at(groups, 0, 2))]
    rows = np.vstack([_density_rows(groups), _chance_rows(groups)])
    gaps = rows - (rows @ weights)[:, None]
    typical = np.quantile(np.linalg.norm(gaps, axis=0), 0.5, weights=weights, method="inverted_cdf")
    places = _eligible(groups, is_usual)
    chosen, shares = _matching(gaps[:, places], CLOSE_ENOUGH * typical)
    return [(float(shares[k]), member_at(groups, places[chosen[k]], 2)) for k in np.argsort(-shares)]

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
"""An average has at most this many components, since each adds to the cost of every answer."""

MOST_STEPS = 3 * MOST_COMPONENTS
"""A step adds one member but may drop others, so there can be more steps than components."""

CLOSE_ENOUGH = 0.03
"""The misfit that may remain, as a share of that of a typical member, which measures the doubt in the data."""

LEVELS = np.array([0.05, 0.01, 1e-3, 1e-4])
LEVEL_WEIGHTS = np.array([0.02, 0.02, 0.005, 0.001])
"""The sides of the squares that are matched in each corner, and what each counts for beside 1 for the whole density.

Far out, the mean itself rests on few members and is less exact.
"""

NEGLIGIBLE_CHANCE = 0.01
"""A chance below this share of its value under independence is matched in absolute terms."""

POINTS_A_CLOUD = 48
"""The densities are compared on three clouds of points, each with this many in a quadrant."""

MIRRORS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
"""Each point also appears in three mirror images, so that swapping or reflecting the columns changes nothing."""

WIDER_CLOUD = 1.8
"""The first cloud lies where a Gaussian copula's rows do. The second is wider by this factor, to see the tails."""

ROUND_CLOUD = 1.3
"""The third is round, with this standard deviation, to see the other corners."""

LARGEST_BETA = 0.999
"""At a Blomqvist's beta of 1, the first cloud would have no width."""

FARTHEST_SCORE = 5.5
"""No point has a larger normal score, so each is at least 2e-8 from the edge."""

DENSITY_POWER = 0.75
"""The power of its density by which a point counts. Below 1, places that rows seldom reach count for more."""

INDISPENSABLE = 0.3
"""Members that are slow to compute serve as components only if together they have this much of the weight."""

TOTAL_WEIGHT = 30.0
"""The factor on the equation that asks the weights to sum to 1, which makes it all but a constraint."""


def _probe_points(beta: float) -> tuple[np.ndarray, np.ndarray]:
    """Three clouds of points as normal scores, one a row, and the log of their density on the square.

    The clouds are normal laws whose axes are the two diagonals. The log-density lacks a constant.
    """
    corr = np.sin(np.pi / 2 * np.clip(beta, -LARGEST_BETA, LARGEST_BETA))
    of_gaussian = np.sqrt([1 + corr, 1 - corr])
    deviations = np.array([of_gaussian, WIDER_CLOUD * of_gaussian, [ROUND_CLOUD, ROUND_CLOUD]])
    quadrant = ndtri((1 + lattice(POINTS_A_CLOUD, 2)) / 2)
    standard = np.vstack([quadrant * signs for signs in MIRRORS])
    on_diagonals = np.vstack([standard * deviation for deviation in deviations])
    squares = ((on_diagonals[:, None] / deviations) ** 2).sum(-1)  # by point and cloud
    cloud_logs = -squares / 2 - np.log(deviations).sum(-1)
    logs = logsumexp(cloud_logs, axis=1) + (on_diagonals**2).sum(-1) / 2
    scores = on_diagonals @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    return scores, logs


def _density_rows(groups: Sequence[Members]) -> np.ndarray:
    """Each member's density relative to the mean's, as (point, member), scaled by what the point stands for."""
    weights = weights_of(groups)
    beta = weights @ np.concatenate([blomqvist_betas(group) for group in groups])
    scores, probe_logs = _probe_points(beta)
    points = Points(ndtr(scores.clip(-FARTHEST_SCORE, FARTHEST_SCORE)).T[:, None])
    with np.errstate(all="ignore"):
        logs = np.vstack([group.family.log_densities(group.theta, points, Care.SCAN) for group in groups])
        densities = np.nan_to_num(np.exp(logs), nan=0.0, posinf=0.0)
    mean = weights @ densities
    is_reached = mean > 0
    masses = (mean * np.exp(-probe_logs))[is_reached] ** DENSITY_POWER
    ratios = densities[:, is_reached] / mean[is_reached]
    return (ratios * np.sqrt(masses / masses.sum())).T


def _chance_rows(groups: Sequence[Members]) -> np.ndarray:
    """Each member's chances in the corners relative to the mean's, as (corner and level, member), and weighted."""
    chances = corner_chances(groups, LEVELS.tolist())
    mean = np.tensordot(weights_of(groups), chances, 1)
    ratios = chances / (mean + NEGLIGIBLE_CHANCE * LEVELS**2)
    return (ratios * np.sqrt(LEVEL_WEIGHTS)).reshape(len(chances), -1).T


def _most_helpful(gaps: np.ndarray, misfit: np.ndarray) -> int:
    """The member towards which a step removes most of the blend's misfit. `gaps` has each member's own, as a column."""
    steps = gaps - misfit[:, None]
    lengths = np.linalg.norm(steps, axis=0)
    gains = np.divide(-(misfit @ steps), lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    return int(gains.argmax())


def _blend(gaps: np.ndarray) -> np.ndarray:
    """Weights, with a sum of 1, that make the weighted sum of the columns least."""
    from scipy.optimize import nnls

    rows = np.vstack([gaps, np.full(gaps.shape[1], TOTAL_WEIGHT)])
    targets = np.append(np.zeros(len(gaps)), TOTAL_WEIGHT)
    weights, _ = nnls(rows, targets)
    return weights / weights.sum()


def _matching(gaps: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The places of a few columns whose blend is within the tolerance of 0, if it can be, and their weights."""
    chosen = np.array([np.linalg.norm(gaps, axis=0).argmin()])
    shares = np.ones(1)
    for _ in range(MOST_STEPS):
        misfit = gaps[:, chosen] @ shares
        if len(chosen) == MOST_COMPONENTS or np.linalg.norm(misfit) <= tolerance:
            break
        chosen = np.union1d(chosen, _most_helpful(gaps, misfit))
        shares = _blend(gaps[:, chosen])
        chosen = chosen[shares > 0]
        shares = shares[shares > 0]
    return chosen, shares


def _has_a_zero_region(family: Family, theta: np.ndarray) -> bool:
    """Whether the copula, or a part of it, has a generator that reaches 0, and so a corner with no mass."""
    base, _ = family.unrotated(2)
    if has(base, HasParts):
        thetas, _ = base.split(theta[None], 2)
        parts = cast(Sequence[Family], base.parts)
        return any(_has_a_zero_region(part, own[0]) for part, own in zip(parts, thetas))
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
    """Weights and bivariate copulas whose mixture matches the mean of the members. The heaviest comes first."""
    weights = weights_of(groups)
    if len(weights) == 1:
        return [(1.0, member_at(groups, 0, 2))]
    rows = np.vstack([_density_rows(groups), _chance_rows(groups)])
    gaps = rows - (rows @ weights)[:, None]
    misfits = np.linalg.norm(gaps, axis=0)
    typical = np.quantile(misfits, 0.5, weights=weights, method="inverted_cdf")
    places = _eligible(groups, is_usual)
    chosen, shares = _matching(gaps[:, places], CLOSE_ENOUGH * typical)
    copulas = [member_at(groups, place, 2) for place in places[chosen]]
    return [(float(shares[k]), copulas[k]) for k in np.argsort(-shares)]

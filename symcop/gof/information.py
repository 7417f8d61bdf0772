"""Tests of the identity H = V between a likelihood's curvature and the spread of its scores.

They need only the likelihood, so they can take tied and censored data.
"""

from __future__ import annotations

import numpy as np

from ..copulas.abilities import HasOwnEstimator, has
from ..estimation.uncertainty import term_derivatives
from ..support.checks import NotApplicable
from .block import Block, Setting, Statistic

MOST_PARAMETERS = 16
"""White's covariance has a row for each pair of parameters, so it grows with their fourth power."""

LEAST_EIGENVALUE_SHARE = 1e-10
"""A direction of that covariance with under this share of the largest eigenvalue is rounding, and is left out."""


def _derivatives(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """Outer products of the scores and negative Hessians, as (replicate, observation, ...)."""

    def compute() -> tuple[np.ndarray, np.ndarray]:
        scores, hessians = term_derivatives(block.family, block.theta, block.batch)
        # A row on the edge of the support has no derivatives, and adds nothing.
        scores = np.nan_to_num(scores, posinf=0, neginf=0)
        hessians = np.nan_to_num(hessians, posinf=0, neginf=0)
        return np.einsum("btni,btnj->bnij", scores, scores), -hessians.sum(1)

    return block.shared("information", compute)


def information_ratio(block: Block) -> np.ndarray:
    """|tr(H^-1 V) - p| (Zhang, Okhrin, Zhou and Song 2016)."""
    spread, curvature = _derivatives(block)
    ratio = np.linalg.pinv(curvature.mean(1)) @ spread.mean(1)
    n_params = spread.shape[-1]
    return np.abs(np.trace(ratio, axis1=1, axis2=2) - n_params)


def white(block: Block) -> np.ndarray:
    """The entries of V - H, in units of their own covariance (White 1982)."""
    spread, curvature = _derivatives(block)
    gaps = (spread - curvature)[..., *np.triu_indices(spread.shape[-1])]
    mean = gaps.mean(1)
    centred = gaps - mean[:, None]
    covariance = centred.swapaxes(1, 2) @ centred / block.batch.n
    precision = np.linalg.pinv(covariance, LEAST_EIGENVALUE_SHARE, hermitian=True)
    return block.batch.n * np.einsum("bi,bij,bj->b", mean, precision, mean)


def build(statistic: Statistic, setting: Setting) -> Statistic:
    """Either statistic as it is, after refusing a fit for which the identity does not hold or costs too much."""
    family = setting.copula.family
    count = len(family.space(setting.sample.dim).free)
    base, _ = family.unrotated(setting.sample.dim)
    if has(base, HasOwnEstimator):
        raise NotApplicable("this test cannot take a vine, which is fitted pair by pair; use sn or snb")
    if family.is_singular(setting.sample.dim) or not 0 < count <= MOST_PARAMETERS:
        raise NotApplicable(f"this test needs a likelihood with 1 to {MOST_PARAMETERS} free parameters; use sn or snb")
    return statistic

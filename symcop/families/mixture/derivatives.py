"""The derivatives of a mixture's log-density, from those of its parts."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ...copulas.derivatives import Derivatives


class _Weight(NamedTuple):
    """A part's weight, with its derivatives in the shares."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray


def _weight_derivatives(shares: np.ndarray, part: int) -> _Weight:
    """The weight is a product: 1 - share for each earlier part, and then the part's own share if it has one."""
    places = np.arange(len(shares))
    cases = [places < part, places == part]
    factors = np.select(cases, [1 - shares, shares], 1.0)
    slopes = np.select(cases, [-1.0, 1.0], 0.0)
    gradient = np.array([slopes[i] * np.delete(factors, i).prod() for i in places])
    hessian = np.zeros((len(shares), len(shares)))
    for i, j in itertools.permutations(places, 2):
        hessian[i, j] = np.delete(factors, [i, j]).prod() * slopes[i] * slopes[j]
    return _Weight(factors.prod(), gradient, hessian)


def mixed_derivatives(parts: Sequence[Derivatives], shares: np.ndarray, order: int) -> Derivatives:
    """The derivatives of log f, where f is the sum of w_k f_k. Below, k is the part and n the point.

    The score is the sum of p_k s_k + (f_k / f) w_k', where s_k is a part's score and p_k = w_k f_k / f its posterior.
    For the Hessian, each s_k is centred on that score before it is squared, so that large ones do not cancel.
    """
    weights = [_weight_derivatives(shares, k) for k in range(len(parts))]
    ends = np.cumsum([0, *(part.score.shape[1] for part in parts)])
    of_parts = [slice(start, end) for start, end in itertools.pairwise(ends)]
    of_shares = slice(ends[-1], None)
    count = ends[-1] + len(shares)
    logs = np.array([part.log for part in parts])
    own_scores = np.zeros((*logs.shape, count))
    weight_slopes = np.zeros((len(parts), count))
    for k, part in enumerate(parts):
        own_scores[k, :, of_parts[k]] = np.nan_to_num(part.score, nan=0.0)  # NaN where the part has no density
        weight_slopes[k, of_shares] = weights[k].gradient
    with np.errstate(divide="ignore", invalid="ignore", over="ignore", under="ignore"):
        weighted_logs = logs + np.log([weight.value for weight in weights])[:, None]
        log = logsumexp(weighted_logs, axis=0)
        ratios = np.exp(logs - log)
        posterior = np.exp(weighted_logs - log)
        score = np.einsum("kn,kni->ni", posterior, own_scores) + ratios.T @ weight_slopes
        if order == 1:
            return Derivatives(log, score, None)
        centred = own_scores - score
        cross = np.einsum("kn,kni,kj->nij", ratios, centred, weight_slopes)
        hessian = np.einsum("kn,kni,knj->nij", posterior, centred, centred) + cross + cross.swapaxes(1, 2)
        for k, (part, own) in enumerate(zip(parts, of_parts)):
            hessian[:, of_shares, of_shares] += ratios[k, :, None, None] * weights[k].hessian
            if part.hessian is not None:
                hessian[:, own, own] += posterior[k, :, None, None] * np.nan_to_num(part.hessian, nan=0.0)
    return Derivatives(log, score, hessian)

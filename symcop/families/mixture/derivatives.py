"""The derivatives of a mixture's log-density, from those of its parts."""

from __future__ import annotations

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
    """The weight is a product with one factor for each share."""
    places = np.arange(len(shares))
    factors = np.select([places < part, places == part], [1 - shares, shares], 1.0)
    slopes = np.select([places < part, places == part], [-1.0, 1.0], 0.0)
    gradient = np.array([slopes[i] * np.delete(factors, i).prod() for i in places])
    hessian = np.array([[0.0 if i == j else np.delete(factors, [i, j]).prod() for j in places] for i in places])
    return _Weight(factors.prod(), gradient, hessian * np.outer(slopes, slopes))


def mixed_derivatives(parts: Sequence[Derivatives], shares: np.ndarray, order: int) -> Derivatives:
    """Each part's score is centred on the mixture's before it is squared, so that large ones do not cancel."""
    weights = [_weight_derivatives(shares, k) for k in range(len(parts))]
    ends = np.cumsum([0, *(part.score.shape[1] for part in parts)])
    n = len(parts[0].log)
    count = ends[-1] + len(shares)
    of_shares = slice(ends[-1], None)
    own_scores = np.zeros((len(parts), n, count))
    weight_slopes = np.zeros((len(parts), count))
    for k, part in enumerate(parts):
        own_scores[k, :, ends[k] : ends[k + 1]] = np.nan_to_num(part.score, nan=0.0)
        weight_slopes[k, of_shares] = weights[k].gradient
    logs = np.array([part.log for part in parts])
    weight = np.array([each.value for each in weights])[:, None]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore", under="ignore"):
        log = logsumexp(logs + np.log(weight), axis=0)
        ratios = np.exp(logs - log)
        posterior = np.exp(logs + np.log(weight) - log)
        score = np.einsum("kn,kni->ni", posterior, own_scores) + ratios.T @ weight_slopes
        if order == 1:
            return Derivatives(log, score, None)
        centred = own_scores - score
        cross = np.einsum("kn,kni,kj->nij", ratios, centred, weight_slopes)
        hessian = np.einsum("kn,kni,knj->nij", posterior, centred, centred) + cross + cross.swapaxes(1, 2)
        for k, part in enumerate(parts):
            hessian[:, of_shares, of_shares] += ratios[k, :, None, None] * weights[k].hessian
            if part.hessian is not None:
                own = slice(ends[k], ends[k + 1])
                hessian[:, own, own] += posterior[k, :, None, None] * np.nan_to_num(part.hessian, nan=0.0)
    return Derivatives(log, score, hessian)

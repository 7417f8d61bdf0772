"""The multiplier bootstrap of `sn` (Kojadinovic and Yan 2011): no new samples and no refits.

The gap between the empirical and the fitted copula has two parts: the error of the first, and the effect on the second
of the error in its parameters. Both are sums over the rows, so the same multipliers imitate both.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..copulas.distribution import model_of
from ..data.sample import Sample
from ..estimation.uncertainty import AtEstimate, influences
from ..support.checks import NotApplicable
from ..support.seeds import stream
from .block import Block, Setting
from .empirical import sn
from .process import CopulaProcess, centred_multipliers, replicates_at_once
from .resamples import Resamples


class EstimationEffect(NamedTuple):
    """How the rows move the fitted copula through its parameters."""

    slopes: np.ndarray
    """The derivatives of the cdf at the observations, as (parameter, point)."""
    influences: np.ndarray
    """The influence of each row on the estimate, as (parameter, row)."""

    @classmethod
    def of_known_parameters(cls, n: int) -> EstimationEffect:
        return cls(np.zeros((0, n)), np.zeros((0, n)))


class SnByMultipliers:
    """It gives a value of `sn` under the null hypothesis for each column of centred multipliers."""

    def __init__(self, sample: Sample, effect: EstimationEffect):
        ranks = sample.batch.codes[:, 0] + 1
        self._process = CopulaProcess(ranks, at=ranks, ranked=sample.margins == "ranks")
        self._slopes = effect.slopes.astype(np.float32)
        self._influences = effect.influences.astype(np.float32)

    def __call__(self, z: np.ndarray) -> np.ndarray:
        errors = self._process(z) - self._slopes.T @ (self._influences @ z)
        return np.einsum("nb,nb->b", errors, errors, dtype=float) / len(z) ** 2


def _estimation_effect(setting: Setting) -> EstimationEffect:
    sample = setting.sample
    if not setting.is_estimated:
        return EstimationEffect.of_known_parameters(sample.n)
    near = AtEstimate(setting.copula, sample.batch)
    slopes = near.likelihood.cdf_slopes(near.z, sample.batch.at_highest_ranks)
    return EstimationEffect(slopes, influences(near, sample))


def _refuse_unsuitable(setting: Setting) -> None:
    if setting.sample.batch.intervals:
        raise NotApplicable(
            "the multiplier bootstrap cannot allow for ties or censoring; use sn's parametric bootstrap"
        )
    if setting.estimator is None or not setting.is_estimated:
        return
    copula = setting.copula
    space = copula.family.space(copula.dim)
    if setting.estimator.method != "mpl":
        lacking = f"the estimator mpl, not {setting.estimator.method}"
    elif model_of(copula).cdf_is_costly:
        lacking = f"a cdf in closed form, which {copula.family.name} lacks in dimension {copula.dim}"
    elif space.on_bound(space.to_z(copula.theta[None]))[0]:
        lacking = "an estimate inside its range, and this one is on the edge"
    else:
        return
    raise NotApplicable(f"the multiplier bootstrap needs {lacking}; use the parametric bootstrap")


def multiplier_bootstrap(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    """The statistic, and its values under the null hypothesis."""
    _refuse_unsuitable(setting)
    sample = setting.sample
    resamples = Resamples(
        draw=partial(centred_multipliers, sample.n),
        statistics=SnByMultipliers(sample, _estimation_effect(setting)),
        at_once=replicates_at_once(sample.n),
    )
    null = resamples.null_distribution(setting.replicates, stream(seed))
    observed = sn(Block.of_data(sample, setting.copula, key=(seed,)))[0]
    return float(observed), null

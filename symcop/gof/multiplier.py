"""The multiplier bootstrap of `sn` (Kojadinovic and Yan 2011): no new samples and no refits."""

import numpy as np

from ..copulas.distribution import model_of
from ..estimation.uncertainty import AtEstimate, influences
from ..support.checks import NotApplicable
from ..support.parallel import stream
from .block import Block, Setting
from .empirical import sn
from .process import Process, multipliers


def _estimation_terms(setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of C in the parameters, and each observation's influence on them."""
    sample = setting.sample
    estimator = setting.estimator
    if estimator is None or not estimator.n_free:
        return np.zeros((0, sample.n)), np.zeros((0, sample.n))
    near = AtEstimate(setting.copula, sample.batch)
    return near.likelihood.cdf_slopes(near.z, sample.batch.at_highest_ranks), influences(near, sample)


def _refuse_unsuitable(setting: Setting) -> None:
    copula = setting.copula
    estimator = setting.estimator
    if setting.sample.batch.intervals:
        raise NotApplicable(
            "the multiplier bootstrap cannot allow for ties or censoring; use sn's parametric bootstrap"
        )
    if estimator is None or not estimator.n_free:
        return
    space = copula.family.space(copula.dim)
    if estimator.method != "mpl":
        reason = f"the estimator mpl, not {estimator.method}"
    elif model_of(copula).cdf_is_costly:
        reason = f"a cdf in closed form, which {copula.family.name} lacks in dimension {copula.dim}"
    elif space.on_bound(space.to_z(copula.theta[None]))[0]:
        reason = "an estimate inside its range, and this one is on the edge"
    else:
        return
    raise NotApplicable(f"the multiplier bootstrap needs {reason}; use the parametric bootstrap")


def multiplier_bootstrap(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    """The statistic, and its values under the null hypothesis."""
    _refuse_unsuitable(setting)
    sample = setting.sample
    ranks = sample.batch.codes[:, 0] + 1
    process = Process(ranks, at=ranks, ranked=sample.margins == "ranks")
    slopes, influence = (terms.astype(np.float32) for terms in _estimation_terms(setting))
    sums_of_squares = []
    for weights in multipliers(stream(seed), sample.n, setting.replicates):
        errors = process(weights) - slopes.T @ (influence @ weights)
        sums_of_squares.append(np.einsum("nb,nb->b", errors, errors, dtype=float))
    observed = sn(Block.of_data(sample, setting.copula, key=(seed,)))[0]
    return float(observed), np.concatenate(sums_of_squares) / sample.n**2

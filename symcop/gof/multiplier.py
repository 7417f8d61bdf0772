"""The multiplier bootstrap of `sn` (Kojadinovic and Yan 2011): no new samples and no refits."""

import numpy as np

from ..estimation.uncertainty import AtEstimate, influences
from ..support.checks import NotApplicable
from ..support.parallel import stream
from .block import Block, Setting
from .empirical import sn
from .process import Process, multipliers


def _estimation_terms(setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of C in the parameters, and each observation's influence on them."""
    sample, estimator = setting.sample, setting.estimator
    if estimator is None or not estimator.free:
        return np.zeros((0, sample.n)), np.zeros((0, sample.n))
    near = AtEstimate(setting.copula, sample.batch)
    return near.search.cdf_slopes(near.z, sample.batch.at_highest_ranks), influences(near, sample)


def _refuse_unsuitable(setting: Setting) -> None:
    copula, estimator = setting.copula, setting.estimator
    if setting.sample.batch.intervals:
        raise NotApplicable("the multiplier bootstrap cannot repeat ties or censoring; use sn's parametric bootstrap")
    if estimator is None or not estimator.free:
        return
    space = copula.family.space(copula.dim)
    if estimator.method != "mpl":
        reason = f"the estimator mpl, not {estimator.method}"
    elif copula._model.cdf_is_costly:
        reason = f"a cdf in closed form, which {copula.family.name} lacks in dimension {copula.dim}"
    elif space.on_bound(space.to_z(copula.theta[None]))[0]:
        reason = "an estimate inside its range, and this one is on the edge"
    else:
        return
    raise NotApplicable(f"the multiplier bootstrap needs {reason}; use the parametric bootstrap")


def multiplier_bootstrap(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    _refuse_unsuitable(setting)
    batch, n = setting.sample.batch, setting.sample.n
    process = Process(batch.codes[:, 0] + 1, batch.codes[:, 0] + 1, setting.sample.margins == "ranks")
    slopes, influence = (x.astype(np.float32) for x in _estimation_terms(setting))
    errors = (process(z) - slopes.T @ (influence @ z) for z in multipliers(stream(seed), n, setting.replicates))
    null = np.concatenate([np.einsum("nb,nb->b", error, error, dtype=float) for error in errors]) / n**2
    return float(sn(Block(batch, setting.copula.family, setting.copula.theta[None], (seed,)))[0]), null

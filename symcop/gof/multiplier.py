"""The multiplier bootstrap of `sn` (Kojadinovic and Yan 2011): no new samples and no refits."""

from collections.abc import Iterable

import numpy as np

from ..copulas.counting import count_below
from ..data.ranks import Batch
from ..estimation.uncertainty import Perturbation, influences
from ..support.checks import NotApplicable
from ..support.parallel import stream
from .block import Block, Setting
from .empirical import sn

MULTIPLIERS = 2**24
"""Held at once, in single precision; the Monte Carlo error is far above its rounding."""


def _partial_derivatives(batch: Batch) -> np.ndarray:
    """Of the empirical copula at each observation, by central differences over 1 / sqrt(n)."""
    n, reach, slopes = batch.n, round(batch.n**0.5), []
    for j in range(batch.dim):
        above, below = batch.codes + 1, batch.codes + 1
        above[j], below[j] = np.minimum(above[j] + reach, n), np.maximum(below[j] - reach, 0)
        rise = count_below(batch.codes + 1, above, n + 1) - count_below(batch.codes + 1, below, n + 1)
        slopes.append(np.minimum(rise / (above[j] - below[j]), 1.0)[0])
    return np.array(slopes)


def _estimation_terms(setting: Setting) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of C in the parameters, and each observation's influence on them."""
    sample, estimator = setting.sample, setting.estimator
    if estimator is None or not estimator.free:
        return np.zeros((0, sample.n)), np.zeros((0, sample.n))
    near = Perturbation(setting.copula)
    return near.gradient(lambda model: model.cdf(sample.batch.at_highest_ranks)[0]), influences(near, sample)


def _refuse_unsuitable(setting: Setting) -> None:
    copula, estimator = setting.copula, setting.estimator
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
    batch, n, rng = setting.sample.batch, setting.sample.n, stream(seed)
    codes = batch.codes[:, 0].astype(np.int32)
    margins: Iterable[np.ndarray] = (
        _partial_derivatives(batch).astype(np.float32) if setting.sample.margins == "ranks" else []
    )
    slopes, influence = _estimation_terms(setting)
    null, width, height = np.zeros(setting.replicates), max(1, MULTIPLIERS // n), max(1, 2**21 // n)
    for first in range(0, len(null), width):
        z = rng.standard_normal((len(null[first : first + width]), n), dtype=np.float32).T
        z -= z.mean(0)
        process = -(slopes.T.astype(np.float32) @ (influence.astype(np.float32) @ z))
        for code, slope in zip(codes, margins):
            process -= slope[:, None] * np.cumsum(z[np.argsort(code)], axis=0)[code]
        for start in range(0, n, height):
            below = codes[0] <= codes[0, start : start + height, None]
            for code in codes[1:]:
                below &= code <= code[start : start + height, None]
            process[start : start + height] += below.astype(np.float32) @ z
        null[first : first + width] = np.einsum("nb,nb->b", process, process, dtype=float) / n**2
    return float(sn(Block(batch, setting.copula.family, setting.copula.theta[None], (seed,)))[0]), null

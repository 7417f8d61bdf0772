"""The bootstrap of `sn` for a stationary series: the multiplier bootstrap, with serially dependent multipliers.

No other bootstrap holds on such rows, so it also serves where the plain one refuses: on a bound, and with no cdf.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..copulas.abilities import HasOwnEstimator, has
from ..copulas.counting import count_below, positions
from ..copulas.distribution import model_of
from ..copulas.family import Copula
from ..data.history import in_time_order
from ..data.sample import Sample
from ..estimation.uncertainty import AtEstimate, influences
from ..support.checks import NotApplicable
from ..support.seeds import stream
from .block import Block, Setting
from .empirical import sn
from .process import Process
from .serial import dependent_multipliers, multiplier_length

DRAWS_A_ROW = 32
MOST_DRAWS = 2**19
"""For a cdf that is costly. The multipliers do not repeat its noise, which then adds 3% to the statistic."""
DRAWS_FOR_SLOPES = 2**13
POINTS_AT_ONCE = 256


def _refuse_unsuitable(setting: Setting) -> None:
    sample, estimator = setting.sample, setting.estimator
    if sample.batch.intervals or sample.weights is not None:
        raise NotApplicable(
            "the dependent bootstrap takes no heavy ties, censoring or weights; take events from the series, or thin it"
        )
    if estimator is None or not estimator.n_free:
        return
    if has(setting.copula.family.unrotated(sample.dim)[0], HasOwnEstimator):
        raise NotApplicable("the dependent bootstrap needs a score, and a vine has none; filter or thin the series")
    if estimator.method != "mpl":
        raise NotApplicable(f"the dependent bootstrap needs the estimator mpl, not {estimator.method}; use that")


def _held_on_bounds(copula: Copula) -> Copula:
    """A parameter that stopped at an end of its range, as the df of t does on Gaussian rows, is taken as known."""
    family, dim = copula.family, copula.dim
    space = family.space(dim)
    names = [name for name in family.parameters for _ in range(family.size(name, dim))]
    stopped = {
        names[position]: copula.theta[position]
        for position, axis in zip(space.free, space.axes)
        if not axis.least < copula.theta[position] < axis.most and family.size(names[position], dim) == 1
    }
    return Copula.of_estimate(family.fix(**stopped), copula.theta, dim) if stopped else copula


def _simulated_statistic(copula: Copula, sample: Sample, rng: np.random.Generator) -> float:
    """The draws are ranked onto the data's own levels, which gives them exact margins."""
    batch, n = sample.batch, sample.n
    size = n * max(1, min(DRAWS_A_ROW, MOST_DRAWS // n))
    levels = positions(model_of(copula).latent(rng, (1, size))) * n // size
    gaps = batch.dominated[0] / n - count_below(levels, batch.codes, n)[0] / size
    return float(gaps @ gaps)


def _simulated_slopes(copula: Copula, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The slope of C(u) in a parameter is the mean score over the draws below u. As (free parameter, point)."""
    draws = copula.sample(DRAWS_FOR_SLOPES, rng)
    scores = copula.score(draws)[:, copula.family.space(copula.dim).free]
    scores = (scores - scores.mean(0)).astype(np.float32)
    parts = []
    for first in range(0, len(u), POINTS_AT_ONCE):
        points = u[first : first + POINTS_AT_ONCE]
        is_below = np.ones((len(points), len(draws)), dtype=bool)
        for limits, column in zip(points.T, draws.T):
            is_below &= column <= limits[:, None]
        parts.append(is_below @ scores)
    return np.concatenate(parts).T / len(draws)


def _estimation_terms(setting: Setting, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of C in the parameters, and each row's influence on them."""
    sample = setting.sample
    copula = setting.copula if setting.estimator is None else _held_on_bounds(setting.copula)
    if setting.estimator is None or not len(copula.family.space(copula.dim).free):
        return np.zeros((0, sample.n)), np.zeros((0, sample.n))
    near = AtEstimate(copula, sample.batch)
    try:
        influence = influences(near, sample)
    except np.linalg.LinAlgError:
        influence = np.full(1, np.nan)
    if not np.isfinite(influence).all():
        raise NotApplicable(f"the rows do not fix every parameter of {copula.family.name}; test a simpler family")
    if model_of(copula).cdf_is_costly:
        return _simulated_slopes(copula, sample.u, rng), near.parameter_slopes() @ influence
    return near.likelihood.cdf_slopes(near.z, sample.batch.at_highest_ranks), influence


def dependent_bootstrap(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    _refuse_unsuitable(setting)
    sample, copula = in_time_order(setting.sample)[0], setting.copula
    ranks = sample.batch.codes[:, 0] + 1
    process = Process(ranks, ranks, sample.margins == "ranks")
    slopes, influence = (
        x.astype(np.float32) for x in _estimation_terms(replace(setting, sample=sample), stream(seed, 1))
    )
    length = multiplier_length(sample.u)
    setting.details["length"] = length
    null = []
    for z in dependent_multipliers(stream(seed), sample.n, setting.replicates, length):
        z -= z.mean(0)
        errors = process(z) - slopes.T @ (influence @ z)
        null.append(np.einsum("nb,nb->b", errors, errors, dtype=float) / sample.n**2)
    if model_of(copula).cdf_is_costly:
        statistic = _simulated_statistic(copula, sample, stream(seed, 2))
    else:
        statistic = float(sn(Block(sample.batch, copula.family, copula.theta[None], (seed,)))[0])
    return statistic, np.concatenate(null)

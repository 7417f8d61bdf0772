"""The bootstrap of `sn` for a stationary series: the multiplier bootstrap, with serially dependent multipliers.

No other bootstrap holds on such rows, so it also serves where the plain one refuses: for an estimate on a bound, and
for a family whose cdf has no closed form.
"""

from __future__ import annotations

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
from .multiplier import EstimationEffect, SnByMultipliers
from .process import replicates_at_once
from .resamples import Resamples
from .serial import dependent_multipliers, multiplier_length

DRAWS_PER_ROW = 32
MOST_DRAWS = 2**19
"""A costly cdf is counted among so many draws. The multipliers do not imitate its noise, which adds 3% to `sn`."""
DRAWS_FOR_SLOPES = 2**13
"""Its slopes in the parameters take fewer, since each draw needs a score."""
POINTS_AT_ONCE = 256
"""So many points are compared with those draws at a time, which bounds the memory."""

SLOPES_STREAM, STATISTIC_STREAM = 1, 2
"""The keys of the random streams for those two simulations."""


def _refuse_unsuitable(setting: Setting) -> None:
    sample = setting.sample
    if sample.batch.intervals or sample.weights is not None:
        raise NotApplicable(
            "the dependent bootstrap takes no heavy ties, censoring or weights; take events from the series, or keep "
            "only rows far enough apart to be independent"
        )
    if setting.estimator is None or not setting.is_estimated:
        return
    base, _ = setting.copula.family.unrotated(sample.dim)
    if has(base, HasOwnEstimator):
        raise NotApplicable(
            "the dependent bootstrap cannot test a vine, which is fitted pair by pair; test the residuals of "
            "fit_series, or keep only rows far enough apart to be independent"
        )
    if setting.estimator.method != "mpl":
        raise NotApplicable(
            f"the dependent bootstrap needs the estimator mpl, not {setting.estimator.method}; use that"
        )


def _held_on_bounds(copula: Copula) -> Copula:
    """A parameter that stopped at an end of its range, as the df of t does on Gaussian rows, is taken as known."""
    family = copula.family
    space = family.space(copula.dim)
    name_at = family.name_of_each_entry(copula.dim)
    stopped = {}
    for position, axis in zip(space.free, space.axes):
        value = copula.theta[position]
        is_scalar = family.size(name_at[position], copula.dim) == 1
        if is_scalar and not axis.least < value < axis.most:
            stopped[name_at[position]] = value
    if not stopped:
        return copula
    return Copula.of_estimate(family.fix(**stopped), copula.theta, copula.dim)


def _simulated_sn(copula: Copula, sample: Sample, rng: np.random.Generator) -> float:
    """The cdf is counted among draws. These are ranked onto the data's own n levels, which gives them exact margins."""
    n = sample.n
    draws_per_row = max(1, min(DRAWS_PER_ROW, MOST_DRAWS // n))
    size = n * draws_per_row
    levels = positions(model_of(copula).latent(rng, (1, size))) // draws_per_row
    fitted = count_below(levels, sample.batch.codes, n)[0] / size
    gaps = sample.batch.dominated[0] / n - fitted
    return float(gaps @ gaps)


def _simulated_slopes(copula: Copula, u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The slope of C(u) in a parameter is the mean over draws of the score of those below u. As (parameter, point)."""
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


def _finite_influences(near: AtEstimate, sample: Sample) -> np.ndarray:
    refusal = NotApplicable(
        f"the data do not determine every parameter of {near.likelihood.family.name}; test a simpler family"
    )
    try:
        found = influences(near, sample)
    except np.linalg.LinAlgError:
        raise refusal from None
    if not np.isfinite(found).all():
        raise refusal
    return found


def _estimation_effect(fitted: Copula, sample: Sample, rng: np.random.Generator) -> EstimationEffect:
    copula = _held_on_bounds(fitted)
    if not len(copula.family.space(copula.dim).free):
        return EstimationEffect.of_known_parameters(sample.n)
    near = AtEstimate(copula, sample.batch)
    on_coordinates = _finite_influences(near, sample)
    if model_of(copula).cdf_is_costly:
        # Simulated slopes are in the parameters themselves, and not in the search coordinates.
        return EstimationEffect(_simulated_slopes(copula, sample.u, rng), near.parameter_slopes() @ on_coordinates)
    return EstimationEffect(near.likelihood.cdf_slopes(near.z, sample.batch.at_highest_ranks), on_coordinates)


def dependent_bootstrap(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    """The statistic, and its values under the null hypothesis."""
    _refuse_unsuitable(setting)
    sample, _ = in_time_order(setting.sample)
    copula = setting.copula
    if setting.is_estimated:
        effect = _estimation_effect(copula, sample, stream(seed, SLOPES_STREAM))
    else:
        effect = EstimationEffect.of_known_parameters(sample.n)
    length = multiplier_length(sample.u)
    setting.details["length"] = length

    def centred_multipliers(rng: np.random.Generator, replicates: int) -> np.ndarray:
        z = dependent_multipliers(sample.n, length, rng, replicates)
        z -= z.mean(0)
        return z

    resamples = Resamples(
        draw=centred_multipliers, statistics=SnByMultipliers(sample, effect), at_once=replicates_at_once(sample.n)
    )
    null = resamples.null_distribution(setting.replicates, stream(seed))
    if model_of(copula).cdf_is_costly:
        return _simulated_sn(copula, sample, stream(seed, STATISTIC_STREAM)), null
    return float(sn(Block.of_data(sample, copula, key=(seed,)))[0]), null

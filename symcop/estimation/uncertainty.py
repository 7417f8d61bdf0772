"""Standard errors that allow for the margins having been estimated by ranks.

The estimate is, to first order, the mean of one *influence* for each row, so its variance comes from their squares (the
sandwich formula). A row has influence through its own score, and also by moving the ranks of the other rows (Genest,
Ghoudi and Rivest 1995). Where that formula does not apply, a parametric bootstrap takes its place.
"""

import numpy as np
from scipy.special import expit, logit

from ..copulas.abilities import HasOwnEstimator, has
from ..copulas.family import Copula, Family
from ..data.censoring import batch_of
from ..data.counts import has_counts, row_weights
from ..data.ranks import Batch
from ..data.sample import Sample
from ..runtime.basics import PrecisionError
from .estimator import Estimator
from .fast_likelihood import fastest_likelihood
from .likelihood import by_observation
from .objective import Objective, first_replicate
from .resampling import Resampler

MOST_SANDWICH_PARAMETERS = 24
"""With more the formula costs too much, since each row has a Hessian with an entry for each pair of them."""
MOST_HIDDEN_RANKS = 0.05
"""The share of a column whose ranks censoring may hide.

Beyond it the formula is not trusted: a row then moves Kaplan and Meier's estimate of the margin, and not just ranks.
"""
RANK_STEP = 1e-4
"""The step, in the logit of a rank, of the central difference that gives the rank's effect on the score."""
REFITS = 400
"""A bootstrap of so many knows a standard error to about 4%."""
SEED = 0
"""It is fixed, so that the same data always get the same standard errors."""
MOST_CHARGE = 4
"""An effective number of parameters over this, for each parameter and column, comes from a nearly singular Hessian."""

LOW, HIGH = 0, 1
"""The two ends of an interval, along the first axis of `ends`. They are equal for an exact value."""


def term_derivatives(family: Family, theta: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The scores and Hessians in the search coordinates, as (replicate, term, observation, ...)."""
    likelihood = fastest_likelihood(family, batch)
    z = np.broadcast_to(likelihood.to_z(theta), (batch.replicates, len(likelihood.lower)))
    scores, hessians = likelihood.term_derivatives(z, with_hessians=True)
    assert hessians is not None
    return scores, hessians


class AtEstimate:
    """The derivatives of one sample's likelihood at a copula's parameters, in the search coordinates."""

    def __init__(self, copula: Copula, batch: Batch):
        self.likelihood = fastest_likelihood(copula.family, batch)
        self.z = self.likelihood.to_z(copula.theta[None])

    def scores(self, batch: Batch) -> np.ndarray:
        """The weighted scores as (parameter, observation), of the sample itself or of a copy with moved ranks."""
        likelihood = self.likelihood
        if batch is not likelihood.batch:
            likelihood = fastest_likelihood(likelihood.family, batch)
        term_scores, _ = likelihood.term_derivatives(self.z, with_hessians=False)
        return by_observation(term_scores, batch)[0].T

    def information(self) -> np.ndarray:
        """Minus the mean Hessian, from the fastest form of the likelihood that gives a finite one."""
        objective: Objective | None = self.likelihood
        with np.errstate(all="ignore"):
            while objective is not None:
                _, _, hessians = objective.quadratic(self.z, first_replicate())
                if np.isfinite(hessians).all():
                    break
                objective = objective.safer
        return -hessians[0] / self.likelihood.batch.n

    def parameter_slopes(self) -> np.ndarray:
        """The derivatives of the free parameters (rows) in the search coordinates (columns)."""
        identity = np.eye(self.z.shape[1])
        return self.likelihood.space.gradient_in_box(self.z, identity[None])[0]


def _relative_weights(batch: Batch) -> np.ndarray | float:
    return 1.0 if batch.weights is None else batch.weights / batch.weights.mean()


def _score_slopes(near: AtEstimate, ends: np.ndarray, column: int, side: int) -> np.ndarray:
    """The derivative of each row's score in one end of its interval in this column, as (parameter, observation).

    `ends` is laid out as (side, coordinate, 1, observation). An exact value moves as a whole, and counts as `HIGH`.
    """
    own_ends = ends[:, column, 0]
    is_exact = own_ends[LOW] == own_ends[HIGH]
    moves = np.zeros(own_ends.shape, dtype=bool)
    moves[side, ~is_exact] = True
    if side == HIGH:
        moves[:, is_exact] = True

    def moved_by(step: float) -> np.ndarray:
        moved = ends.copy()
        moved[:, column, 0] = np.where(moves, expit(logit(own_ends) + step), own_ends)
        return moved

    above, below = moved_by(RANK_STEP), moved_by(-RANK_STEP)
    weights = near.likelihood.batch.weights
    rise = near.scores(batch_of(above, weights)) - near.scores(batch_of(below, weights))
    run = above[side, column, 0] - below[side, column, 0]
    return rise / np.where(run > 0, run, np.inf)  # an end that did not move has the slope 0


def _effect_through_ranks(near: AtEstimate, batch: Batch, column: int) -> np.ndarray:
    """What each row adds to the other rows' scores by its value in this column, as (parameter, observation).

    It raises the estimated margin by 1 / n at every end that lies above it, and by half as much at one that it ties.
    """
    u = batch.points.u
    ends = np.stack([batch.intervals.low, batch.intervals.high] if batch.intervals else [u, u])
    own_ends = ends[:, column, 0]
    all_are_exact = np.array_equal(own_ends[LOW], own_ends[HIGH])
    sides = [HIGH] if all_are_exact else [LOW, HIGH]

    total = np.zeros((near.z.shape[1], batch.n))
    for side in sides:
        order = np.argsort(own_ends[side])
        sorted_ends = own_ends[side, order]
        slopes = _score_slopes(near, ends, column, side)[:, order]
        # Column k has the sum of the slopes of the ends from the k-th upwards, and the last column has 0.
        sums_upwards = np.zeros((len(slopes), batch.n + 1))
        sums_upwards[:, :-1] = np.cumsum(slopes[:, ::-1], axis=1)[:, ::-1]
        first_not_below = np.searchsorted(sorted_ends, u[column, 0], "left")
        first_above = np.searchsorted(sorted_ends, u[column, 0], "right")
        total += sums_upwards[:, first_not_below] / (2 * batch.n)
        total += sums_upwards[:, first_above] / (2 * batch.n)
    return total * _relative_weights(batch)


def influences(near: AtEstimate, sample: Sample) -> np.ndarray:
    """Each row's influence on the mpl estimate, in the search coordinates, as (parameter, observation)."""
    batch = sample.batch
    effects = near.scores(batch)
    if sample.margins == "ranks":
        effects = effects + sum(_effect_through_ranks(near, batch, column) for column in range(sample.dim))
    centred = effects - _relative_weights(batch) * effects.mean(1, keepdims=True)
    return np.linalg.solve(near.information(), centred)


def _is_fitted_in_stages(copula: Copula) -> bool:
    base, _ = copula.family.unrotated(copula.dim)
    return has(base, HasOwnEstimator)


def effective_parameters(copula: Copula, sample: Sample) -> float:
    """What AIC and BIC charge a likelihood that is a sum over pairs, in place of its number of parameters.

    That is trace(H^-1 V), with H the information and V the variance of the scores (Varin and Vidoni 2005).
    """
    count = len(copula.family.space(copula.dim).free)
    if count > MOST_SANDWICH_PARAMETERS or _is_fitted_in_stages(copula):
        # Each correlation, and each parameter of a vine, has a pair to itself, which counts 1 / (d - 1).
        return count / (copula.dim - 1)
    near = AtEstimate(copula, sample.batch)
    scores = np.nan_to_num(near.scores(sample.batch))
    inverse_information = np.linalg.pinv(np.nan_to_num(near.information()))
    trace = np.trace(inverse_information @ (scores @ scores.T)) / sample.n
    is_credible = 0 < trace < MOST_CHARGE * count * copula.dim
    return float(trace if is_credible else count)


def _by_sandwich(copula: Copula, sample: Sample) -> np.ndarray:
    """The standard errors of the free parameters, or NaN where the derivatives fail."""
    near = AtEstimate(copula, sample.batch)
    try:
        with np.errstate(invalid="ignore", divide="ignore"):
            effects = near.parameter_slopes() @ influences(near, sample)
    except (np.linalg.LinAlgError, PrecisionError):
        return np.full(near.z.shape[1], np.nan)
    squares = effects**2
    if has_counts(sample):
        # A row that is counted k times stands for k rows, each with 1 / k of its effect.
        squares /= row_weights(sample)
    return np.sqrt(squares.sum(1)) / sample.n


def _by_bootstrap(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    """The spread of the free parameters over refits of samples from the copula."""
    resampler = Resampler(copula, sample.pattern, estimator)
    rng = np.random.default_rng(SEED)
    thetas = [resampler.refit(resampler.draw(rng, size)).theta for size in resampler.sizes(REFITS)]
    return np.concatenate(thetas).std(0, ddof=1)[copula.family.space(copula.dim).free]


def standard_errors(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    """One for each entry of `copula.theta`: 0 for a held parameter, and NaN where there is no way to find it."""
    if _is_fitted_in_stages(copula):
        return np.full(len(copula.theta), np.nan)
    errors = np.zeros(len(copula.theta))
    if not estimator.n_free:
        return errors

    free = copula.family.space(copula.dim).free
    has_formula = (
        estimator.method == "mpl"
        and estimator.n_free <= MOST_SANDWICH_PARAMETERS
        and sample.censored_inside < MOST_HIDDEN_RANKS
    )
    errors[free] = _by_sandwich(copula, sample) if has_formula else np.nan
    can_resample = sample.weights is None
    if can_resample and not np.isfinite(errors).all():
        errors[free] = _by_bootstrap(copula, sample, estimator)
    return errors

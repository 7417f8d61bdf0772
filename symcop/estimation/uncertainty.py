"""Standard errors that allow for the ranks, and the information in a likelihood."""

import numpy as np
from scipy.special import expit, logit

from ..copulas.abilities import HasOwnEstimator, has
from ..copulas.family import Copula, Family
from ..data.censoring import batch_of
from ..data.ranks import Batch
from ..data.sample import Sample
from ..runtime.basics import PrecisionError
from .estimator import Estimator
from .resampling import Resampler
from .search import Search
from .searches import Likelihood, by_observation
from .solving import ONE_SAMPLE
from .traced import likelihood

SANDWICH_UP_TO = 24
"""Free parameters. Each row has a Hessian with an entry for each pair of them."""
RANK_STEP = 1e-4
"""In the logit of a rank, for the difference that gives its effect on the score."""
LOW, HIGH = 0, 1
"""The two ends of an interval."""
REFITS = 400
"""Of a bootstrap, which then knows a standard error to about 4%."""
MOST_HIDDEN = 0.05
"""The share of a column whose ranks censoring may hide. A row moves Kaplan and Meier's margin, and not just a rank."""
MOST_CHARGE = 4
"""For each parameter and column. A larger trace comes from a Hessian that is nearly singular."""


def term_derivatives(family: Family, theta: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Scores and Hessians in the search coordinates, as (replicate, term, observation, ...)."""
    search = likelihood(family, batch)
    z = np.broadcast_to(search.to_z(theta), (batch.replicates, len(search.lower)))
    scores, hessians = search.term_derivatives(z, second=True)
    assert hessians is not None
    return scores, hessians


class AtEstimate:
    """The likelihood of one sample about a copula's parameters, in the search coordinates."""

    def __init__(self, copula: Copula, batch: Batch):
        self.search: Likelihood = likelihood(copula.family, batch)
        self.z = self.search.to_z(copula.theta[None])

    def scores(self, batch: Batch) -> np.ndarray:
        """Of these rows, which may have been moved, as (parameter, observation)."""
        search = self.search if batch is self.search.batch else likelihood(self.search.family, batch)
        return by_observation(search.term_derivatives(self.z, second=False)[0], batch)[0].T

    def information(self) -> np.ndarray:
        """Minus the mean Hessian."""
        search: Search | None = self.search
        with np.errstate(all="ignore"):
            while search:
                hessian = search.quadratic(self.z, ONE_SAMPLE)[2][0]
                search = None if np.isfinite(hessian).all() else search.safer
        return -hessian / self.search.batch.n

    def parameter_slopes(self) -> np.ndarray:
        """Of the free parameters (rows) in the search coordinates."""
        return self.search.space.gradient_in_box(self.z, np.eye(self.z.shape[1])[None])[0]


def _shares(batch: Batch) -> np.ndarray | float:
    return 1.0 if batch.weights is None else batch.weights / batch.weights.mean()


def _score_slopes(near: AtEstimate, ends: np.ndarray, column: int, side: int) -> np.ndarray:
    """In one end of this column's intervals. An exact value moves as a whole, and counts as an upper end."""
    own = ends[:, column, 0]
    moving = np.empty(own.shape, dtype=bool)
    moving[:] = np.arange(2)[:, None] == side
    moving[:, own[LOW] == own[HIGH]] = side == HIGH
    above, below = ends.copy(), ends.copy()
    above[:, column, 0] = np.where(moving, expit(logit(own) + RANK_STEP), own)
    below[:, column, 0] = np.where(moving, expit(logit(own) - RANK_STEP), own)
    width = (above - below)[side, column, 0]
    weights = near.search.batch.weights
    rise = near.scores(batch_of(above, weights)) - near.scores(batch_of(below, weights))
    return rise / np.where(width > 0, width, np.inf)


def _effect_on_ranks(near: AtEstimate, batch: Batch, column: int) -> np.ndarray:
    """An observation raises the estimated margin at every end that lies above it, and so moves those rows' scores."""
    u = batch.points.u
    ends = np.stack([batch.intervals.low, batch.intervals.high] if batch.intervals else [u, u])
    own = ends[:, column, 0]
    total = np.zeros((near.z.shape[1], batch.n))
    sides = [HIGH] if np.array_equal(own[LOW], own[HIGH]) else [LOW, HIGH]
    for side in sides:
        order = np.argsort(own[side])
        slopes = _score_slopes(near, ends, column, side)[:, order]
        from_above = np.pad(np.cumsum(slopes[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        for edge in ("left", "right"):  # a tied observation counts half
            total += from_above[:, np.searchsorted(own[side, order], u[column, 0], edge)] / (2 * batch.n)
    return total * _shares(batch)


def influences(near: AtEstimate, sample: Sample) -> np.ndarray:
    """Each observation's effect on the mpl estimate, through its score and through the others' ranks.

    Genest, Ghoudi and Rivest (1995). Shape (free parameters, n), in search coordinates.
    """
    batch = sample.batch
    total = near.scores(batch)
    if sample.margins == "ranks":
        total = total + sum(_effect_on_ranks(near, batch, column) for column in range(sample.dim))
    return np.linalg.solve(near.information(), total - _shares(batch) * total.mean(1, keepdims=True))


def effective_parameters(copula: Copula, sample: Sample) -> float:
    """tr(H^-1 V): what a sum over pairs must be charged in place of its parameters (Varin and Vidoni 2005)."""
    count = len(copula.family.space(copula.dim).free)
    # Each correlation, and each parameter of a vine, has a pair to itself, which counts 1 / (d - 1).
    if count > SANDWICH_UP_TO or has(copula.family.unrotated(copula.dim)[0], HasOwnEstimator):
        return count / (copula.dim - 1)
    near = AtEstimate(copula, sample.batch)
    scores = np.nan_to_num(near.scores(sample.batch))
    found = np.trace(np.linalg.pinv(np.nan_to_num(near.information())) @ (scores @ scores.T)) / sample.n
    return float(found) if 0 < found < MOST_CHARGE * count * copula.dim else float(count)


def _by_sandwich(copula: Copula, sample: Sample) -> np.ndarray:
    near = AtEstimate(copula, sample.batch)
    weights = sample.weights
    try:
        with np.errstate(invalid="ignore", divide="ignore"):
            effects = near.parameter_slopes() @ influences(near, sample)
    except (np.linalg.LinAlgError, PrecisionError):
        return np.full(near.z.shape[1], np.nan)
    are_counts = weights is not None and not np.any(weights % 1)
    return np.sqrt((effects**2 / (weights if are_counts else 1)).sum(1)) / sample.n


def _by_bootstrap(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    resampler = Resampler(copula, sample.pattern, estimator)
    rng = np.random.default_rng(0)
    thetas = [resampler.refit(resampler.draw(rng, size)).theta for size in resampler.sizes(REFITS)]
    return np.concatenate(thetas).std(0, ddof=1)[copula.family.space(copula.dim).free]


def standard_errors(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    """In the layout of `copula.theta`, with 0 for a held parameter."""
    errors = np.zeros(len(copula.theta))
    if has(copula.family.unrotated(copula.dim)[0], HasOwnEstimator):
        return errors + np.nan
    if estimator.free:
        smooth = estimator.method == "mpl" and estimator.free <= SANDWICH_UP_TO and sample.censored_inside < MOST_HIDDEN
        found = _by_sandwich(copula, sample) if smooth else np.full(1, np.nan)
        if not np.isfinite(found).all() and sample.weights is None:
            found = _by_bootstrap(copula, sample, estimator)
        errors[copula.family.space(copula.dim).free] = found
    return errors

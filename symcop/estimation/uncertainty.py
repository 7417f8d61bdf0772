"""Standard errors that allow for the ranks, and the information in a likelihood."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ..copulas.abilities import HasOwnEstimator, has
from ..copulas.family import Copula, Family
from ..copulas.model import Model
from ..data.censoring import batch_of
from ..data.ranks import Batch
from ..data.sample import Sample
from ..runtime.checked.acceptance import Care
from .estimator import Estimator
from .newton import STEP, differences, stencil
from .resampling import Resampler
from .searches import row_logs, term_logs

SANDWICH_UP_TO = 24
"""Free parameters; the Hessian takes a likelihood for each pair of them."""


def _inside(family: Family, theta: np.ndarray, dim: int) -> np.ndarray:
    space = family.space(dim)
    return np.clip(space.to_z(theta), space.lower + 2 * STEP, space.upper - 2 * STEP)


def term_derivatives(family: Family, theta: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Scores and Hessians in the search coordinates, as (replicate, term, observation, ...)."""
    space, rows = family.space(batch.dim), np.arange(batch.replicates)
    z = np.broadcast_to(_inside(family, theta, batch.dim), (len(rows), len(space.free)))
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = [term_logs(family, space.to_theta(z + STEP * x), batch, rows, Care.CLIMB) for x in stencil(z.shape[1])]
        return differences(np.array(logs), z.shape[1])


class Perturbation:
    """Parameters a small step from an estimate, along its search coordinates, which stay inside the valid range."""

    def __init__(self, copula: Copula):
        self.family, self.dim, self.space = copula.family, copula.dim, copula.family.space(copula.dim)
        self._z = _inside(self.family, copula.theta[None], self.dim)
        self._steps = STEP * np.eye(len(self.space.free))

    def _theta(self, shift: np.ndarray) -> np.ndarray:
        return self.space.to_theta(self._z + shift)

    def _slopes(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return np.array([function(self._theta(x)) - function(self._theta(-x)) for x in self._steps]) / (2 * STEP)

    def gradient(self, function: Callable[[Model], np.ndarray]) -> np.ndarray:
        return self._slopes(lambda theta: function(self.family.model(theta, self.dim, relaxed=True)))

    def _row_logs(self, theta: np.ndarray, batch: Batch) -> np.ndarray:
        return row_logs(self.family, theta, batch, np.zeros(1, dtype=np.intp), Care.CLIMB)[0]

    def scores(self, batch: Batch) -> np.ndarray:
        return self._slopes(lambda theta: self._row_logs(theta, batch))

    def information(self, batch: Batch) -> np.ndarray:
        """Minus the mean Hessian."""
        count = len(self._steps)
        means = [self._row_logs(self._theta(STEP * x), batch).mean() for x in (*stencil(count), *-stencil(count))]
        return -np.mean([differences(half, count)[1] for half in np.reshape(means, (2, -1))], axis=0)

    def parameter_slopes(self) -> np.ndarray:
        """Of the free parameters (rows) in the search coordinates."""
        return self._slopes(lambda theta: theta[0, self.space.free]).T


def _effect_on_ranks(near: Perturbation, batch: Batch, column: int) -> np.ndarray:
    """An observation raises the estimated margin at every end that lies above it, and so moves those rows' scores."""
    u = batch.points.u
    ends = np.stack([batch.intervals.low, batch.intervals.high] if batch.intervals else [u, u])
    own, total = ends[:, column, 0], 0.0
    exact, shares = (
        own[0] == own[1],
        np.ones(batch.n) if batch.weights is None else batch.weights / batch.weights.mean(),
    )
    for side in (1,) if exact.all() else (0, 1):
        moving = np.array([[side == 0], [side == 1]]) & ~exact | (exact & (side == 1))
        above, below = ends.copy(), ends.copy()
        for moved, shift in ((above, 1e-4), (below, -1e-4)):
            moved[:, column, 0] = np.where(moving, expit(logit(own) + shift), own)
        width = (above - below)[side, column, 0]
        rise = near.scores(batch_of(above, batch.weights)) - near.scores(batch_of(below, batch.weights))
        order, slopes = np.argsort(own[side]), rise / np.where(width > 0, width, np.inf)
        from_above = np.append(np.cumsum(slopes[:, order[::-1]], axis=1)[:, ::-1], np.zeros((len(slopes), 1)), axis=1)
        for edge in ("left", "right"):  # a tied observation counts half
            total = total + from_above[:, np.searchsorted(own[side, order], u[column, 0], edge)] / (2 * batch.n)
    return total * shares


def influences(near: Perturbation, sample: Sample) -> np.ndarray:
    """Each observation's effect on the mpl estimate, through its score and through the others' ranks.

    Genest, Ghoudi and Rivest (1995). Shape (free parameters, n), in search coordinates.
    """
    batch = sample.batch
    total = near.scores(batch)
    for column in range(sample.dim if sample.margins == "ranks" else 0):
        total += _effect_on_ranks(near, batch, column)
    shares = 1.0 if batch.weights is None else batch.weights / batch.weights.mean()
    return np.linalg.solve(near.information(batch), total - shares * total.mean(1, keepdims=True))


def effective_parameters(copula: Copula, sample: Sample) -> float:
    """tr(H^-1 V): what a sum over pairs must be charged in place of its parameters (Varin and Vidoni 2005)."""
    near, count = Perturbation(copula), len(copula.family.space(copula.dim).free)
    # Each correlation, and each parameter of a vine, has a pair to itself, which counts 1 / (d - 1).
    if count > SANDWICH_UP_TO or has(copula.family.unrotated(copula.dim)[0], HasOwnEstimator):
        return count / (copula.dim - 1)
    with np.errstate(invalid="ignore"):
        scores, information = np.nan_to_num(near.scores(sample.batch)), np.nan_to_num(near.information(sample.batch))
    found = np.trace(np.linalg.pinv(information) @ (scores @ scores.T)) / sample.n
    return float(found) if 0 < found < 4 * count * copula.dim else float(count)


def _by_sandwich(copula: Copula, sample: Sample) -> np.ndarray:
    near, weights = Perturbation(copula), sample.weights
    try:
        with np.errstate(invalid="ignore", divide="ignore"):
            effects = near.parameter_slopes() @ influences(near, sample)
    except np.linalg.LinAlgError:
        return np.full(len(near.space.free), np.nan)
    are_counts = weights is not None and not np.any(weights % 1)
    return np.sqrt((effects**2 / (weights if are_counts else 1)).sum(1)) / sample.n


def _by_bootstrap(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    resampler, rng = Resampler(copula, sample.pattern, estimator), np.random.default_rng(0)
    thetas = [resampler.refit(resampler.draw(rng, size)).theta for size in resampler.sizes(400)]
    return np.concatenate(thetas).std(0, ddof=1)[copula.family.space(copula.dim).free]


def standard_errors(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    """In the layout of `copula.theta`, with 0 for a held parameter."""
    errors = np.zeros(len(copula.theta))
    if has(copula.family.unrotated(copula.dim)[0], HasOwnEstimator):
        return errors + np.nan
    if estimator.free:
        # The influence of an observation on Kaplan and Meier's margin is not that on a rank.
        smooth = estimator.method == "mpl" and estimator.free <= SANDWICH_UP_TO and sample.censored_inside < 0.05
        found = _by_sandwich(copula, sample) if smooth else np.full(1, np.nan)
        if not np.isfinite(found).all() and sample.weights is None:
            found = _by_bootstrap(copula, sample, estimator)
        errors[copula.family.space(copula.dim).free] = found
    return errors

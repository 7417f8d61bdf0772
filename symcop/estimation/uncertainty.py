"""Standard errors that allow for the ranks."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ..copulas.family import Copula
from ..copulas.model import Model
from ..data.sample import Sample
from ..runtime.points import Points
from .estimator import Estimator
from .resampling import Resampler

SANDWICH_UP_TO = 16
"""Free parameters; the Hessian takes a likelihood for each pair of them."""

STEP = 1e-4


class Perturbation:
    """Models a small step from an estimate, along its search coordinates, which stay inside the valid range."""

    def __init__(self, copula: Copula):
        self.copula, self.space = copula, copula.family.space(copula.dim)
        self._z = np.clip(self.space.to_z(copula.theta[None]), self.space.lower + 2 * STEP, self.space.upper - 2 * STEP)
        self.steps = STEP * np.eye(len(self.space.free))
        self._pairs = [(self.model(step), self.model(-step)) for step in self.steps]

    def model(self, shift: np.ndarray) -> Model:
        return self.copula.family.model(self.space.to_theta(self._z + shift), self.copula.dim, relaxed=True)

    def gradient(self, function: Callable[[Model], np.ndarray]) -> np.ndarray:
        return np.array([function(above) - function(below) for above, below in self._pairs]) / (2 * STEP)

    def information(self, points: Points) -> np.ndarray:
        matrix = np.empty((len(self.steps),) * 2)
        for i, j in zip(*np.triu_indices(len(matrix))):
            corners = [(a * b, a * self.steps[i] + b * self.steps[j]) for a in (1, -1) for b in (1, -1)]
            matrix[i, j] = matrix[j, i] = -sum(sign * self.model(shift).loglik(points)[0] for sign, shift in corners)
        return matrix / (4 * STEP**2 * points.shape[2])

    def parameter_slopes(self) -> np.ndarray:
        rise = self.space.to_theta(self._z + STEP) - self.space.to_theta(self._z - STEP)
        return rise[0, self.space.free] / (2 * STEP)


def influences(near: Perturbation, sample: Sample) -> np.ndarray:
    """Each observation's effect on the mpl estimate, through its score and through the others' ranks.

    Genest, Ghoudi and Rivest (1995). Shape (free parameters, n), in search coordinates.
    """
    u = np.array(sample.batch.points.u)

    def scores(values: np.ndarray) -> np.ndarray:
        return near.gradient(lambda model: model.logpdf(Points(values))[0])

    total = scores(u)
    for j in range(sample.dim if sample.margins == "ranks" else 0):
        above, below = u.copy(), u.copy()
        above[j], below[j] = expit(logit(u[j]) + 1e-3), expit(logit(u[j]) - 1e-3)
        slopes = (scores(above) - scores(below)) / (above[j] - below[j])
        order = np.argsort(u[j, 0])
        from_above = np.append(np.cumsum(slopes[:, order[::-1]], axis=1)[:, ::-1], np.zeros((len(total), 1)), axis=1)
        for side in ("left", "right"):  # a tied observation counts half
            total += from_above[:, np.searchsorted(u[j, 0, order], u[j, 0], side)] / (2 * sample.n)
    return np.linalg.solve(near.information(sample.batch.points), total - total.mean(1, keepdims=True))


def _by_sandwich(copula: Copula, sample: Sample) -> np.ndarray:
    near = Perturbation(copula)
    try:
        with np.errstate(invalid="ignore"):
            return influences(near, sample).std(1) * np.abs(near.parameter_slopes()) / np.sqrt(sample.n)
    except np.linalg.LinAlgError:
        return np.full(len(near.steps), np.nan)


def _by_bootstrap(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    resampler, rng = Resampler(copula, sample.pattern, estimator), np.random.default_rng(0)
    thetas = [resampler.refit(resampler.draw(rng, size)).theta for size in resampler.sizes(400)]
    return np.concatenate(thetas).std(0, ddof=1)[copula.family.space(copula.dim).free]


def standard_errors(copula: Copula, sample: Sample, estimator: Estimator) -> np.ndarray:
    """In the layout of `copula.theta`, with 0 for a held parameter."""
    errors = np.zeros(len(copula.theta))
    if estimator.free:
        smooth = estimator.method == "mpl" and estimator.free <= SANDWICH_UP_TO
        found = _by_sandwich(copula, sample) if smooth else np.full(1, np.nan)
        free = copula.family.space(copula.dim).free
        errors[free] = found if np.isfinite(found).all() else _by_bootstrap(copula, sample, estimator)
    return errors

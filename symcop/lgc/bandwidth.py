"""The bandwidth that minimises the squared error of the estimator under the fitted copula (Berentsen et al., 4.6)."""

import numpy as np

from ..copulas.family import Copula
from ..copulas.local_gaussian import fit_local_gaussians, weighted_moments
from ..data.sample import Sample
from ..estimation.resampling import Resampler
from .design import Design, grid_for, has_falling_diagonal, spread_of
from .model import by_formula, squared_distance

CANDIDATES = np.geomspace(0.3, 2.0, 8)
"""Bandwidths, in standard deviations. Near independence the error falls without end, but a wider one costs power."""

REPLICATES = 100
FULL_REPLICATES_UP_TO = 2000
LEAST_REPLICATES = 10
"""Beyond so many rows the errors are less noisy, and the replicates become fewer in proportion, down to the least."""

SEED = 0
"""It is fixed, so that the same data always get the same bandwidth."""

ITERATIONS = 25
"""A point whose fit needs more marks a bad bandwidth, and is not waited for."""

LARGEST_SQUARED_ERROR = 40
"""What a replicate with no estimate counts for: that of ten points which each miss by 2, the most possible."""


def _errors(sample: Sample, copula: Copula, design: Design, replicates: int) -> np.ndarray:
    """For each candidate, the estimator's squared error, summed over samples from the copula."""
    truth = by_formula(design, copula.family.model(copula.theta[None], 2, relaxed=True), replicates=1)
    resampler = Resampler(copula, sample.pattern, estimator=None)
    rng = np.random.default_rng(SEED)
    errors = np.zeros(len(CANDIDATES))
    for size in resampler.sizes(replicates):
        x = design.scores(resampler.draw(rng, size))
        moments = [weighted_moments(x, design.grid, factor * design.widths) for factor in CANDIDATES]
        estimates = fit_local_gaussians(np.stack(moments, axis=1), sample.n, iterations=ITERATIONS).rho
        errors += [np.minimum(squared_distance(rho, truth), LARGEST_SQUARED_ERROR).sum() for rho in estimates]
    return errors


def _refinement(errors: np.ndarray, best: int) -> float:
    """The factor from the best candidate to the bottom of a parabola, in logs, through it and its neighbours."""
    if best in (0, len(errors) - 1):
        return 1.0
    left, middle, right = np.log(errors[best - 1 : best + 2])
    steps = (left - right) / (2 * (left + right - 2 * middle))
    return (CANDIDATES[1] / CANDIDATES[0]) ** steps


def bandwidth_rule(sample: Sample, copula: Copula, scale: str, replicates: int = REPLICATES) -> np.ndarray:
    """The bandwidth of each column.

    It is one standard deviation where the error has no minimum, as for the Gaussian, or where the copula's local
    correlation has no formula along the diagonal that the data follow.
    """
    spread = spread_of(sample, scale)
    family = copula.family
    if family.is_locally_constant or not family.is_exchangeable or has_falling_diagonal(float(copula.tau())):
        return spread
    design = Design.of(sample, scale, grid_for(sample, scale, "diagonal"), spread)
    replicates = min(replicates, FULL_REPLICATES_UP_TO * replicates // sample.n)
    errors = _errors(sample, copula, design, max(LEAST_REPLICATES, replicates))
    best = int(errors.argmin())
    return spread * CANDIDATES[best] * _refinement(errors, best)

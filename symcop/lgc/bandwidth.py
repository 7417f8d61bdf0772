"""The bandwidth that minimises the squared error of the estimator under the fitted copula (Berentsen et al., 4.6)."""

import numpy as np

from ..copulas.family import Copula
from ..copulas.local_gaussian import fit_local_gaussians, weighted_moments
from ..data.sample import Sample
from ..estimation.resampling import Resampler
from .design import Design, grid_for, spread_of
from .model import by_formula, squared_distance

CANDIDATES = np.geomspace(0.3, 2.0, 8)
"""In standard deviations. Near independence the error falls without end, and more smoothing would cost power."""


def bandwidth_rule(sample: Sample, copula: Copula, scale: str, replicates: int = 100) -> np.ndarray:
    """One standard deviation where there is no minimum (the Gaussian) or no formula along the data's diagonal."""
    spread = spread_of(sample, scale)
    if copula.family.is_locally_constant or not copula.family.is_exchangeable or copula.tau() < -0.05:
        return spread
    design = Design.of(sample, scale, grid_for(sample, scale, None), spread)
    truth = by_formula(design, copula.family.model(copula.theta[None], 2, relaxed=True), 1)
    resampler, rng, errors = (
        Resampler(copula, sample.pattern, None),
        np.random.default_rng(0),
        np.zeros(len(CANDIDATES)),
    )
    for size in resampler.sizes(max(10, min(replicates, 2000 * replicates // sample.n))):
        x = design.scores(resampler.draw(rng, size))
        moments = np.stack([weighted_moments(x, design.grid, b * spread) for b in CANDIDATES], axis=1)
        estimates = fit_local_gaussians(moments, sample.n, iterations=25).rho  # a slow point marks a bad bandwidth
        errors += [np.minimum(squared_distance(rho, truth), 40).sum() for rho in estimates]
    best = int(errors.argmin())
    if 0 < best < len(errors) - 1:
        left, middle, right = np.log(errors[best - 1 : best + 2])
        return (
            spread
            * CANDIDATES[best]
            * (CANDIDATES[1] / CANDIDATES[0]) ** ((left - right) / (2 * (left + right - 2 * middle)))
        )
    return spread * CANDIDATES[best]

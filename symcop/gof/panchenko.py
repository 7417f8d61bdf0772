"""Panchenko's (2005) kernel distance Q = Q11 - 2 Q12 + Q22, on points scaled to unit variance.

Q11 and Q22 are the means of a Gaussian kernel over the pairs within each of two samples, and Q12 over those between.
"""

import numbers
from functools import partial

import numpy as np
from scipy.special import erf

from ..copulas.counting import positions
from ..copulas.distribution import model_of
from ..support.checks import NotApplicable
from ..support.seeds import stream
from .block import Block, Setting, Statistic
from .pair_sums import gaussian_kernel_mean
from .transforms import transformed

BANDWIDTH = 0.5
"""The default h, at which the kernel of two typical unrelated points is exp(-4), in any dimension."""

UNIFORM_PRECISION = 12
"""One over the variance of a uniform coordinate."""


def _width(setting: Setting) -> float:
    """The kernel's standard deviation on the cube. At unit variance the kernel is exp(-|x - y|^2 / (2 d h^2))."""
    bandwidth = setting.options.get("bandwidth", BANDWIDTH)
    if not isinstance(bandwidth, numbers.Real) or not 0 < float(bandwidth) < np.inf:
        raise ValueError(f"bandwidth must be a positive number, not {bandwidth!r}")
    setting.details["bandwidth"] = float(bandwidth)
    return float(bandwidth) * (setting.sample.dim / UNIFORM_PRECISION) ** 0.5


def _distance(first: np.ndarray, second: np.ndarray, width: float) -> np.ndarray:
    x = (first - 0.5) / width
    y = (second - 0.5) / width
    return gaussian_kernel_mean(x, x) - 2 * gaussian_kernel_mean(x, y) + gaussian_kernel_mean(y, y)


def _to_fitted_sample(width: float, block: Block) -> np.ndarray:
    """The distance of each replicate from a sample of the same size from its fitted copula."""
    batch = block.batch
    rng = block.rng("panchenko")
    margins_are_known = batch.points.index is None and batch.intervals is None
    if margins_are_known:
        return _distance(batch.points.u, block.model.sample(rng, (batch.replicates, batch.n)), width)
    drawn = block.model.latent(rng, (batch.replicates, batch.n))
    # Ranked like the data, or the noise in its margins would swamp the difference in dependence.
    ranked = np.take_along_axis(np.sort(batch.points.u[:, :1]), positions(drawn), -1)
    return _distance(batch.points.u, ranked, width)


def build(setting: Setting) -> Statistic:
    """The statistic of the test `panchenko`."""
    return partial(_to_fitted_sample, _width(setting))


def as_printed(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    """The bootstrap as the paper prints it: new draws are compared with one fixed draw, with no ranks and no refit."""
    if setting.sample.batch.intervals:
        raise NotApplicable('bootstrap="printed" cannot allow for ties or censoring; use the parametric bootstrap')
    model = model_of(setting.copula)
    shape = (1, setting.sample.n)
    width = _width(setting)
    rng = stream(seed)
    fixed = model.sample(rng, shape)
    null = [_distance(model.sample(rng, shape), fixed, width)[0] for _ in range(setting.replicates)]
    return float(_distance(setting.sample.batch.points.u, fixed, width)[0]), np.array(null)


def _to_independence(width: float, block: Block) -> np.ndarray:
    """The distance of the Rosenblatt transform from the uniform law, whose means of the kernel have closed forms."""
    z = transformed(block, "rosenblatt")
    scale = width * np.sqrt(2)
    area = scale * np.sqrt(np.pi)  # under the kernel of one coordinate, on the whole line
    # For one coordinate: the mean of the kernel between z and a uniform value, and between two uniform values.
    against_uniform = area / 2 * (erf(z / scale) + erf((1 - z) / scale))
    among_uniforms = area * erf(1 / scale) + scale**2 * np.expm1(-(scale**-2))
    x = (z - 0.5) / width
    between = against_uniform.prod(0).mean(1)
    return gaussian_kernel_mean(x, x) - 2 * between + among_uniforms ** len(z)


def build_pit(setting: Setting) -> Statistic:
    """The statistic of `panchenko-pit`. The probability integral transform (PIT) is Rosenblatt's."""
    return partial(_to_independence, _width(setting))

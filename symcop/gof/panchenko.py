"""Panchenko's (2005) kernel distance Q = Q11 - 2 Q12 + Q22, on points scaled to unit variance."""

import numbers
from functools import partial

import numpy as np
from scipy.special import erf

from ..copulas.counting import positions
from ..copulas.distribution import model_of
from ..support.checks import NotApplicable
from ..support.parallel import stream
from .block import Block, Setting, Statistic
from .pair_sums import gaussian_kernel_mean
from .transforms import transformed

BANDWIDTH = 0.5


def _width(setting: Setting) -> float:
    """The kernel is exp(-|x - y|^2 / (2 d h^2)) at unit variance: its standard deviation on the cube."""
    bandwidth = setting.options.get("bandwidth", BANDWIDTH)
    if not isinstance(bandwidth, numbers.Real) or not 0 < float(bandwidth) < np.inf:
        raise ValueError(f"bandwidth must be a positive number, not {bandwidth!r}")
    setting.details["bandwidth"] = float(bandwidth)
    return float(bandwidth) * (setting.sample.dim / 12) ** 0.5


def _distance(first: np.ndarray, second: np.ndarray, width: float) -> np.ndarray:
    x, y = (first - 0.5) / width, (second - 0.5) / width
    return gaussian_kernel_mean(x, x) - 2 * gaussian_kernel_mean(x, y) + gaussian_kernel_mean(y, y)


def _to_fitted_sample(width: float, block: Block) -> np.ndarray:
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
    return partial(_to_fitted_sample, _width(setting))


def as_printed(setting: Setting, seed: int) -> tuple[float, np.ndarray]:
    """The paper's scheme: new draws are held against one fixed draw, with no ranks and no refit."""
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
    """The kernel's means over the uniform law have closed forms, so nothing is drawn."""
    z = transformed(block, "rosenblatt")
    reach = width * np.sqrt(2)
    against_uniform = reach * np.sqrt(np.pi) / 2 * (erf(z / reach) + erf((1 - z) / reach))
    among_uniforms = reach * np.sqrt(np.pi) * erf(1 / reach) + reach**2 * np.expm1(-(reach**-2))
    x = (z - 0.5) / width
    return gaussian_kernel_mean(x, x) - 2 * against_uniform.prod(0).mean(1) + among_uniforms ** len(z)


def build_pit(setting: Setting) -> Statistic:
    return partial(_to_independence, _width(setting))

"""`lgc`: the squared distance between estimated and model local correlations on a grid (Berentsen et al., 4.4).

The *one-level* bootstrap compares each estimate with the copula's own local correlation, from its formula. The *double*
bootstrap compares it with what the estimator gives on a large sample from the copula, with its smoothing bias.
"""

from functools import partial

import numpy as np

from ..copulas.simulated import formula_holds
from ..lgc.bandwidth import bandwidth_rule
from ..lgc.design import Design, grid_for, has_falling_diagonal
from ..lgc.model import by_formula, by_simulation, squared_distance
from ..support.checks import NotApplicable
from .block import Block, Setting, Statistic

DOUBLE_FROM_TAU = 0.5
"""Beyond this Kendall's tau the estimator's bias, which the one-level form ignores, swamps its statistic."""


def _by_double_bootstrap(design: Design, block: Block) -> np.ndarray:
    model = by_simulation(design, block.family, block.theta)
    return squared_distance(design.estimate(block.batch).rho, model)


def _by_one_level(design: Design, block: Block) -> np.ndarray:
    model = by_formula(design, block.model, len(block.theta))
    return squared_distance(design.estimate(block.batch).rho, model)


def _bootstrap_kind(setting: Setting, design: Design, scale: str, tau: float) -> str:
    """Either "one-level" or "double": that which was asked for, or else the cheaper one where it serves."""
    family = setting.copula.family
    asked = setting.options.get("bootstrap", "parametric")
    has_formula = formula_holds(family, design.levels).all()
    if asked == "one-level" and not has_formula:
        raise NotApplicable(
            f"the one-level bootstrap needs an exchangeable family and a grid on the curve F1(x1) = F2(x2); "
            f'for {family.name} on this grid use bootstrap="double"'
        )
    if asked != "parametric":
        return asked
    if not has_formula or scale == "data" or abs(tau) > DOUBLE_FROM_TAU:
        return "double"
    return "one-level"


def build(setting: Setting) -> Statistic:
    """The grid and the bandwidth are chosen once, from the data, and all replicates use the same."""
    sample = setting.sample
    options = setting.options
    scale = options.get("scale", "normal")
    tau = float(setting.copula.tau())
    grid = grid_for(sample, scale, options.get("grid"), options.get("threshold"), falling=has_falling_diagonal(tau))
    bandwidth = options["bandwidth"] if "bandwidth" in options else bandwidth_rule(sample, setting.copula, scale)
    design = Design.of(sample, scale, grid, bandwidth)
    kind = _bootstrap_kind(setting, design, scale, tau)
    without_estimate = int(np.count_nonzero(~design.estimate(sample.batch).converged))
    if without_estimate == len(grid):
        raise NotApplicable("no grid point has enough data near it; use a larger bandwidth or a grid nearer the centre")
    setting.details.update(
        bootstrap=kind,
        scale=scale,
        bandwidth=design.widths.tolist(),
        grid=grid.tolist(),
        flagged_points=without_estimate,
    )
    return partial(_by_double_bootstrap if kind == "double" else _by_one_level, design)

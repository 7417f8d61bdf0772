"""`lgc`: the squared distance between estimated and model local correlations on a grid (Berentsen et al., 4.4)."""

from functools import partial

import numpy as np

from ..copulas.simulated import formula_holds
from ..lgc.bandwidth import bandwidth_rule
from ..lgc.design import Design, grid_for
from ..lgc.model import by_formula, by_simulation, squared_distance
from ..support.checks import NotApplicable
from .block import Block, Setting, Statistic

DOUBLE_FROM_TAU = 0.5
"""Beyond this the estimator's bias, which the one-level form ignores, swamps its statistic."""


def _statistic(design: Design, double: bool, block: Block) -> np.ndarray:
    model = (
        by_simulation(design, block.family, block.theta)
        if double
        else by_formula(design, block.model, len(block.theta))
    )
    return squared_distance(design.estimate(block.batch).rho, model)


def build(setting: Setting) -> Statistic:
    sample, copula, options = setting.sample, setting.copula, setting.options
    scale, tau = options.get("scale", "normal"), float(copula.tau())
    grid = grid_for(sample, scale, options.get("grid"), options.get("threshold"), falling=tau < -0.05)
    bandwidth = options["bandwidth"] if "bandwidth" in options else bandwidth_rule(sample, copula, scale)
    design = Design.of(sample, scale, grid, bandwidth)
    on_curve, kind = (
        bool(formula_holds(copula.family, design.levels).all()),
        options.get("bootstrap", "parametric"),
    )
    if kind == "one-level" and not on_curve:
        raise NotApplicable(
            f"the one-level bootstrap needs an exchangeable family and a grid on the curve F1(x1) = F2(x2); "
            f'for {copula.family.name} on this grid use bootstrap="double"'
        )
    double = kind == "double" or (
        kind != "one-level" and (not on_curve or scale == "data" or abs(tau) > DOUBLE_FROM_TAU)
    )
    flagged = int((~design.estimate(sample.batch).converged).sum())
    if flagged == len(grid):
        raise NotApplicable("no grid point has enough data near it; use a larger bandwidth or a grid nearer the centre")
    setting.details.update(
        bootstrap="double" if double else "one-level",
        scale=scale,
        bandwidth=design.widths.tolist(),
        grid=grid.tolist(),
        flagged_points=flagged,
    )
    return partial(_statistic, design, double)

"""Weights above two columns: those of the mixture that predicts held-out rows best.

No prior can be laid over all trees and vines. Held-out rows charge for the search instead, since each fold finds its
structure afresh.
"""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

PARSIMONY = 2.0
"""A model with k parameters starts with the odds (1 + k)^-PARSIMONY. That decides only between near equals."""

LEAST_WEIGHT = 0.01
"""A lighter model adds to the cost of every answer, and changes none."""


def _best_mixture(densities: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The weights that maximise the mean log-density of the mixture, with rows counted by `shares`."""
    from scipy.optimize import minimize

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # With the sum as a penalty, the optimum has a sum of 1 and needs no constraint.
        mixed = weights @ densities + 1e-300
        return weights.sum() - shares @ np.log(mixed), 1 - densities @ (shares / mixed)

    count = len(densities)
    bounds = [(1e-12, 1)] * count
    limits = {"ftol": 1e-14, "gtol": 1e-9}
    found = minimize(loss, np.full(count, 1 / count), jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
    return found.x / found.x.sum()


def stacked_weights(logs: np.ndarray, n_params: np.ndarray, row_weights: np.ndarray) -> np.ndarray:
    """`logs` has the held-out log-likelihood by model and row, for a row of weight 1."""
    total = row_weights.sum()
    charged = np.where(np.isnan(logs), -np.inf, logs) - PARSIMONY * np.log1p(n_params)[:, None] / total
    possible = np.isfinite(charged).any(0)
    weights = _best_mixture(softmax(charged[:, possible], axis=0), row_weights[possible] / total)
    weights[weights < min(LEAST_WEIGHT, weights.max())] = 0
    return weights / weights.sum()

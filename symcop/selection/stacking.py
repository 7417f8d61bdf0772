"""Weights above two columns, by how well the models predict held-out rows.

No prior can be laid over all trees and vines. Held-out rows charge for the search instead, since each fold finds its
structure afresh. The *stack* is the mixture of the models that predicts those rows best. On real data it beats every
single model, but on a short record it can also fit noise, so it competes with the single models for the weight.
"""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp, softmax

PARSIMONY = 2.0
"""A model with k parameters starts with the odds (1 + k)^-PARSIMONY. That decides only between near equals."""

STACK_CHARGE = 1.5
"""Of log-likelihood, for each further model in the stack: it was chosen, and its weight fitted, on the same rows."""

LEAST_WEIGHT = 0.02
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


def without_light(weights: np.ndarray) -> np.ndarray:
    kept = np.where(weights < min(LEAST_WEIGHT, weights.max()), 0.0, weights)
    return kept / kept.sum()


def stacked_weights(logs: np.ndarray, n_params: np.ndarray, row_weights: np.ndarray, power: float) -> np.ndarray:
    """`logs` has the held-out log-likelihood by model and row, for a row of weight 1. `power` flattens it."""
    possible = np.isfinite(logs).any(0)
    logs = np.where(np.isnan(logs), -np.inf, logs)[:, possible]
    row_weights = row_weights[possible]
    stack = without_light(_best_mixture(softmax(logs, axis=0), row_weights / row_weights.sum()))
    parts = stack > 0
    blends = np.eye(len(logs))
    scores = power * logs @ row_weights - PARSIMONY * np.log1p(n_params)
    if parts.sum() > 1:
        score = power * logsumexp(logs[parts] + np.log(stack[parts, None]), axis=0) @ row_weights
        score -= PARSIMONY * np.log1p(n_params[parts].sum()) + STACK_CHARGE * (parts.sum() - 1)
        blends = np.vstack([blends, stack])
        scores = np.append(scores, score)
    return without_light(softmax(scores) @ blends) if np.isfinite(scores).any() else stack

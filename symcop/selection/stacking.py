"""Weights above two columns, by how well the models predict held-out rows.

No prior can be laid over all trees and vines. Held-out rows charge for the search instead, since each fold finds its
structure afresh. The *stack* is the mixture of the models that predicts those rows best. On real data it beats every
single model, but on a short record it can also fit noise, so it competes with the single models for the weight.
"""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp, softmax

from ..data.counts import row_weights
from ..data.sample import Sample
from .posterior import likelihood_power
from .rows import effective_rows

PARSIMONY = 2.0
"""A model with k parameters starts with the odds (1 + k)^-PARSIMONY. That decides only between near equals."""

STACK_CHARGE = 1.5
"""Each further model in the stack costs this much log-likelihood: it was chosen, and weighed, on the same rows."""

LEAST_WEIGHT = 0.02
"""A lighter model adds to the cost of every answer, and changes none."""

NOISE_SHARE = 0.5
"""This share of a lead's variance is simulated. A likelihood ratio allows for some noise, not to be counted twice."""

NOISE_DRAWS = 1000
"""Each is also taken with the other sign. They give a weight to about 0.01."""

SEED = 0
"""It is fixed, so that the same data always get the same weights."""

TINY_SHARE = 1e-12
"""Every model keeps this much during the search, so that no row's density under the mixture is 0."""

_SEARCH_LIMITS = {"ftol": 1e-14, "gtol": 1e-9}
"""They are far below SciPy's defaults, since the loss is nearly flat between models that predict alike."""


def _best_mixture(densities: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The weights that maximise the mean log-density of the mixture, with rows counted by `shares`."""
    from scipy.optimize import minimize

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # With the sum as a penalty, the optimum has a sum of 1 and needs no constraint.
        mixed = weights @ densities
        return weights.sum() - shares @ np.log(mixed), 1 - densities @ (shares / mixed)

    count = len(densities)
    bounds = [(TINY_SHARE, 1)] * count
    equal = np.full(count, 1 / count)
    found = minimize(loss, equal, jac=True, method="L-BFGS-B", bounds=bounds, options=_SEARCH_LIMITS)
    return found.x / found.x.sum()


def without_light(weights: np.ndarray) -> np.ndarray:
    """The weights with those under `LEAST_WEIGHT` set to 0, though never all, and scaled to a sum of 1 again."""
    kept = np.where(weights < min(LEAST_WEIGHT, weights.max()), 0.0, weights)
    return kept / kept.sum()


def _chances_of_leading(logs: np.ndarray, charges: np.ndarray, sample: Sample) -> np.ndarray:
    """Weights from the summed `logs`, averaged over the sums that other rows could have given (Yao et al. 2018).

    A lead of ten looks decisive by itself, but is not if it rests on a few rows.
    """
    weights = row_weights(sample)
    power = likelihood_power(sample)
    gaps = logs - np.average(logs, axis=1, weights=weights)[:, None]
    covariance = NOISE_SHARE * (gaps * weights) @ gaps.T * sample.count / effective_rows(sample)
    rng = np.random.default_rng(SEED)
    noise = rng.multivariate_normal(np.zeros(len(logs)), covariance, NOISE_DRAWS, method="eigh")
    possible_sums = logs @ weights + np.vstack([noise, -noise])
    return softmax(power * possible_sums - charges, axis=1).mean(0)


def stacked_weights(logs: np.ndarray, n_params: np.ndarray, sample: Sample) -> np.ndarray:
    """The weight of each model. `logs` has its held-out log-likelihood of each row of the `sample`, unweighted."""
    logs = np.where(np.isnan(logs), -np.inf, logs)
    logs[:, ~np.isfinite(logs).any(0)] = 0.0  # a row that all call impossible favours none
    weights = row_weights(sample)
    stack = without_light(_best_mixture(softmax(logs, axis=0), weights / weights.sum()))

    # The contenders are the single models, and then the stack. `blends` has the models' shares in each.
    blends = np.eye(len(logs))
    charges = PARSIMONY * np.log1p(n_params)
    parts = np.flatnonzero(stack > 0)
    if len(parts) > 1:
        stack_logs = logsumexp(logs[parts] + np.log(stack[parts, None]), axis=0)
        stack_charge = PARSIMONY * np.log1p(n_params[parts].sum()) + STACK_CHARGE * (len(parts) - 1)
        blends = np.vstack([blends, stack])
        logs = np.vstack([logs, stack_logs])
        charges = np.append(charges, stack_charge)

    allows_every_row = np.isfinite(logs).all(1)
    if not allows_every_row.any():
        return stack
    chances = _chances_of_leading(logs[allows_every_row], charges[allows_every_row], sample)
    return without_light(chances @ blends[allows_every_row])

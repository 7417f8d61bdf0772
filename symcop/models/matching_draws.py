"""Which draws of the margins and of the copula go together in a drawn model.

Each is drawn on its own, but their errors are not independent: a record that by chance holds few large floods also
holds few large surges, and looks less dependent. Matched at random, the draws would give too narrow an interval.

So each draw gets a *summary* of a number or two: a margin's location and width, a copula's strength. The rows tell how
the errors of such numbers vary together. *Targets* are drawn with that covariance, one set for each model, and each
list of draws is put in the order in which its summaries match its targets best. No draw is changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtri

from ..copulas.family import Copula
from ..data.sample import Sample
from .margins import Margin

Drawn = TypeVar("Drawn")

BLOCK = 250
"""Draws that are matched at a time; the cost grows as the cube of this."""

LOCATION_LEVELS = (np.arange(20) + 0.5) / 20
"""A margin's location is judged at these quantiles of the data, which stand for all its rows."""

LEAST_CHANCE = 1e-6
"""A drawn margin may end before one of those quantiles, whose normal score must stay finite."""

WIDTH_LEVELS = np.array([0.01, 0.5, 0.99])
LEAST_WIDTH = 1e-6
"""A margin's two widths are the distances between these quantiles. A mass can leave one at 0, so this share of the
data's range is added before the logarithm."""

COMMON_TO_CORRELATION = 1.5
MOST_COMMON = 0.85
"""The share of the tails' errors that all columns have in common, as a multiple of their correlation, and at most.

Tails rest on a few extreme rows. The records that mislead are those that lack them, and such a record does not show
how closely they would have come together. With the rows' own covariance alone, intervals for the chance of a joint
extreme fell short in one record of five.
"""

DIAGONAL = np.repeat([[0.25], [0.5], [0.75]], 2, axis=1)
ROWS_FOR_STRENGTH = 256
"""A copula's strength is its cdf at those points, or above two columns the variance of the sums of so many rows.

Only the order of the strengths matters, so either can be crude.
"""

LEAST_EIGENVALUE = 0.05
"""Two summaries may rise and fall as one. Taking out their correlation must then not blow up what is left."""


class Targets(NamedTuple):
    """One row for each model. `locations` and `widths` have a column for each margin, and `strengths` has one."""

    locations: np.ndarray
    widths: np.ndarray
    strengths: np.ndarray


def _normal_scores(sample: Sample, weights: np.ndarray) -> np.ndarray:
    """With a mean of 0 and a variance of 1 in each column."""
    z = ndtri(sample.u)
    z = z - np.average(z, axis=0, weights=weights)
    return z / np.sqrt(np.average(z**2, axis=0, weights=weights))


def _normal_draws(covariance: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """One a row. The covariance may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(values.clip(min=0))
    return rng.standard_normal((count, len(values))) @ root.T


def _with_a_common_error(targets: np.ndarray, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """`targets` are for the widths, and in the last column for the strength, which moves as the `correlation` does."""
    share = min(COMMON_TO_CORRELATION * abs(correlation), MOST_COMMON)
    signs = np.ones(targets.shape[1])
    signs[-1] = np.sign(correlation)
    common = rng.standard_normal((len(targets), 1)) * signs * targets.std(0)
    return np.asarray((1 - share) ** 0.5 * targets + share**0.5 * common)


def _draw_targets(sample: Sample, count: int, rng: np.random.Generator) -> Targets:
    """Errors of each column's mean normal score, of its mean square, and of the mean correlation.

    Each of these is a mean over the rows, so their errors vary together as the rows' own contributions do.
    """
    dim = sample.dim
    weights = np.ones(sample.n) if sample.weights is None else sample.weights
    z = _normal_scores(sample, weights)
    mean_squares = (z**2).mean(1)
    mean_products = (z.sum(1) ** 2 / dim - mean_squares) / (dim - 1)
    correlation = float(np.average(mean_products, weights=weights))
    contributions = np.column_stack([z, z**2, mean_products - correlation * mean_squares])

    errors = _normal_draws(np.cov(contributions.T, aweights=weights), count, rng)
    of_tails = _with_a_common_error(errors[:, dim:], correlation, rng)
    return Targets(locations=errors[:, :dim], widths=of_tails[:, :-1], strengths=of_tails[:, -1:])


def _margin_summaries(margins: Sequence[Margin], x: np.ndarray) -> np.ndarray:
    """The location and the log-width of each draw for the column `x`. A higher margin gives the data lower scores."""
    points = np.quantile(x, LOCATION_LEVELS, method="inverted_cdf")
    chances = np.array([margin.cdf(points) - margin.mass(points) / 2 for margin in margins])
    locations = -ndtri(chances.clip(LEAST_CHANCE, 1 - LEAST_CHANCE)).mean(1)
    widths = np.diff([margin.ppf(WIDTH_LEVELS) for margin in margins])
    log_widths = np.log(widths + LEAST_WIDTH * np.ptp(x)).sum(1)
    return np.column_stack([locations, log_widths])


def _strength(copula: Copula) -> float:
    if copula.dim == 2:
        return float(np.sum(copula.cdf(DIAGONAL)))
    # The same seed for every copula takes most of the noise out of their differences.
    return float(copula.sample(ROWS_FOR_STRENGTH, rng=0).sum(1).var())


def _copula_summaries(copulas: Sequence[Copula]) -> np.ndarray:
    """A column of strengths. A copula that was drawn many times is measured once."""
    distinct = {id(copula): copula for copula in copulas}
    strengths = {key: _strength(copula) for key, copula in distinct.items()}
    return np.array([[strengths[id(copula)]] for copula in copulas])


def _whitened(numbers: np.ndarray) -> np.ndarray:
    """The normal scores of each column, made uncorrelated by the smallest change."""
    ranks = numbers.argsort(0).argsort(0)
    z = ndtri((ranks + 0.5) / len(numbers))
    values, vectors = np.linalg.eigh(z.T @ z / len(z))
    return z @ (vectors / np.sqrt(values.clip(min=LEAST_EIGENVALUE))) @ vectors.T


def _in_order_of_targets(drawn: Sequence[Drawn], summaries: np.ndarray, targets: np.ndarray) -> list[Drawn]:
    from scipy.optimize import linear_sum_assignment

    order: list[int] = []
    for first in range(0, len(drawn), BLOCK):
        block = slice(first, first + BLOCK)
        likeness = _whitened(targets[block]) @ _whitened(summaries[block]).T
        _, draw_for_each_target = linear_sum_assignment(likeness, maximize=True)
        order.extend(first + draw_for_each_target)
    return [drawn[k] for k in order]


def matched(
    copulas: Sequence[Copula], margins: Sequence[Sequence[Margin]], sample: Sample, rng: np.random.Generator
) -> list[tuple[Copula, tuple[Margin, ...]]]:
    """The copula and the margins of each model. `margins` has, for each column, as many draws as there are copulas."""
    targets = _draw_targets(sample, len(copulas), rng)
    by_column = []
    for j, drawn in enumerate(margins):
        own_targets = np.column_stack([targets.locations[:, j], targets.widths[:, j]])
        by_column.append(_in_order_of_targets(drawn, _margin_summaries(drawn, sample.values[:, j]), own_targets))
    ordered_copulas = _in_order_of_targets(copulas, _copula_summaries(copulas), targets.strengths)
    return list(zip(ordered_copulas, zip(*by_column)))

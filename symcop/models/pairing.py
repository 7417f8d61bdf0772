"""Which draws of the margins and of the copula go together.

Each is drawn on its own, but their errors are not independent: a record that by chance holds few large floods also
holds few large surges, and looks less dependent. Paired at random, the draws would give too narrow an interval.

So each draw is summed up by a number or two: a margin by its location and its tails, a copula by its strength. The
rows tell how the errors of such numbers vary together. Targets are drawn with that covariance, and each list of draws
is put in the order that matches its targets best. No draw is changed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from ..copulas.family import Copula
from ..data.sample import Sample
from .margins import Margin

Drawn = TypeVar("Drawn")

BLOCK = 250
"""Draws that are matched at a time; the cost grows as the cube of this."""

LEVELS = (np.arange(20) + 0.5) / 20
TAIL_LEVELS = np.array([0.01, 0.5, 0.99])
LEAST_REACH = 1e-6

COMMON_TO_CORRELATION = 1.5
MOST_COMMON = 0.85
"""The share of the tails' errors that all columns have in common, as a multiple of their correlation, and at most.

Tails rest on a few extreme rows. The records that mislead are those that lack them, and such a record does not show
how closely they would have come together. With the rows' own covariance alone, intervals for the chance of a joint
extreme fell short in one record of five.
"""

DIAGONAL = np.repeat([[0.25], [0.5], [0.75]], 2, axis=1)
ROWS_FOR_STRENGTH = 256


def _targets(sample: Sample, count: int, rng: np.random.Generator) -> np.ndarray:
    """Columns: each margin's mean normal score, each one's mean square, and the mean correlation."""
    weights = np.ones(sample.n) if sample.weights is None else sample.weights
    z = ndtri(sample.u)
    z = z - np.average(z, 0, weights)
    z = z / np.sqrt(np.average(z**2, 0, weights))
    squares = (z**2).mean(1)
    products = (z.sum(1) ** 2 / sample.dim - squares) / (sample.dim - 1)
    mean_correlation = float(np.average(products, weights=weights))
    errors = np.column_stack([z, z**2, products - mean_correlation * squares])
    values, vectors = np.linalg.eigh(np.cov(errors.T, aweights=weights))
    targets = rng.standard_normal((count, len(values))) @ (vectors * np.sqrt(values.clip(min=0))).T
    targets[:, sample.dim :] = _with_a_common_error(targets[:, sample.dim :], mean_correlation, rng)
    return targets


def _with_a_common_error(targets: np.ndarray, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """Of the tails, and in the last column of the copula's strength, which is signed as the `correlation` is."""
    share = min(COMMON_TO_CORRELATION * abs(correlation), MOST_COMMON)
    signs = np.append(np.ones(targets.shape[1] - 1), np.sign(correlation))
    common = rng.standard_normal((len(targets), 1)) * signs * targets.std(0)
    return np.asarray((1 - share) ** 0.5 * targets + share**0.5 * common)


def _location_and_tails(margins: Sequence[Margin], x: np.ndarray) -> np.ndarray:
    """A higher margin gives the data lower normal scores. Its tails are how far it reaches from its median."""
    points = np.quantile(x, LEVELS, method="inverted_cdf")
    chances = np.array([margin.cdf(points) - margin.mass(points) / 2 for margin in margins])
    locations = -ndtri(chances.clip(1e-6, 1 - 1e-6)).mean(1)
    reaches = np.diff([margin.ppf(TAIL_LEVELS) for margin in margins])
    # A mass can leave one side with no reach at all.
    return np.column_stack([locations, np.log(reaches + LEAST_REACH * np.ptp(x)).sum(1)])


def _strength(copula: Copula) -> float:
    if copula.dim == 2:
        return float(np.sum(copula.cdf(DIAGONAL)))
    # The same seed for every copula takes most of the noise out of their differences.
    return float(copula.sample(ROWS_FOR_STRENGTH, rng=0).sum(1).var())


def _whitened(numbers: np.ndarray) -> np.ndarray:
    """Normal scores, made uncorrelated by the smallest change."""
    z = ndtri((numbers.argsort(0).argsort(0) + 0.5) / len(numbers))
    values, vectors = np.linalg.eigh(z.T @ z / len(z))
    return z @ (vectors / np.sqrt(values.clip(min=0.05))) @ vectors.T


def _matched(drawn: Sequence[Drawn], numbers: np.ndarray, targets: np.ndarray) -> list[Drawn]:
    from scipy.optimize import linear_sum_assignment

    order: list[int] = []
    for first in range(0, len(drawn), BLOCK):
        block = slice(first, first + BLOCK)
        likeness = _whitened(targets[block]) @ _whitened(numbers[block]).T
        order.extend(first + linear_sum_assignment(likeness, maximize=True)[1])
    return [drawn[k] for k in order]


def paired(
    copulas: Sequence[Copula], margins: Sequence[Sequence[Margin]], sample: Sample, rng: np.random.Generator
) -> list[tuple[Copula, tuple[Margin, ...]]]:
    """`margins` has the draws of each column, as many as there are `copulas`."""
    targets = _targets(sample, len(copulas), rng)
    columns = [
        _matched(drawn, _location_and_tails(drawn, x), targets[:, [j, sample.dim + j]])
        for j, (drawn, x) in enumerate(zip(margins, sample.values.T))
    ]
    distinct = {id(copula): copula for copula in copulas}
    strengths = {key: _strength(copula) for key, copula in distinct.items()}
    numbers = np.array([[strengths[id(copula)]] for copula in copulas])
    return list(zip(_matched(copulas, numbers, targets[:, -1:]), zip(*columns)))

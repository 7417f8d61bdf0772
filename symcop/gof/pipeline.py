"""Tests written transform/reduction/statistic, or transform/statistic.

The transform makes the rows uniform and independent if the copula is right. The reduction turns each row into one
uniform number, and the statistic measures how far from uniform those are.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import expit

from ..copulas.abilities import HasGenerator, has
from ..copulas.family import Family
from ..support.checks import NotApplicable, one_of
from . import reductions
from .block import Block, Setting, Statistic, Test
from .multivariate import MULTIVARIATE
from .transforms import TRANSFORMS, transformed
from .univariate import STATISTICS

REDUCTIONS = ("normal", "product", "kendall", "order", "gumbel")
_OPTIONS = {"order": ("weight",), "gumbel": ("gumbel_theta",)}

GUMBEL_THETA = 2.0
"""The dependence that the gumbel reduction imposes by default: a Kendall's tau of 1/2."""

LARGEST_GUMBEL_THETA = 100
"""Its tau is 0.99, so a larger one would impose hardly any more."""

Stage = Callable[[np.ndarray], np.ndarray]

GivenStage = str | Callable[[np.ndarray], float]
"""A stage as the user gives it: a name, or for the last a function of one sample."""


def _check(transform: str, reduction: str | None, family: Family, dim: int) -> None:
    if transform in ("t", "t-short") and not has(family, HasGenerator):
        raise NotApplicable(
            f"the T transform exists only for unrotated Archimedean families, and {family.name} is not one; "
            "use the rosenblatt transform, as in snb or breymann"
        )
    if reduction == "gumbel" and transform == "t-short" and dim == 2:
        raise NotApplicable("t-short leaves one coordinate at d=2, and the gumbel reduction needs two; use t")


def _reducer(name: str, dim: int, setting: Setting) -> Stage:
    if name == "order":
        weight = reductions.checked_weight(setting.options.get("weight"))
        law = reductions.weighted_law(weight, dim) if weight else None
        return partial(reductions.order, weight=weight, law=law)
    if name == "gumbel":
        theta = setting.options.get("gumbel_theta", GUMBEL_THETA)
        if not isinstance(theta, numbers.Real) or not 1 <= float(theta) <= LARGEST_GUMBEL_THETA:
            raise ValueError(f"gumbel_theta must be a number from 1 to {LARGEST_GUMBEL_THETA}, not {theta!r}")
        setting.details["gumbel_theta"] = float(theta)
        return partial(reductions.gumbel, theta=float(theta))
    return reductions.normal if name == "normal" else reductions.product


def _reduced(transform: str, reducer: Stage | None, key: str, statistic: Stage, block: Block) -> np.ndarray:
    """The reduction kendall has no `reducer`, since it works on the block itself and not on a transform."""
    if reducer is None:
        return statistic(block.shared(key, lambda: reductions.kendall(block)))
    return statistic(block.shared(key, lambda: reducer(transformed(block, transform))))


def _whole(transform: str, statistic: Stage, block: Block) -> np.ndarray:
    return statistic(transformed(block, transform))


def _users_on_reduced(function: Callable[[np.ndarray], float], logits: np.ndarray) -> np.ndarray:
    """A user's function, on each replicate's w of shape (n,)."""
    return np.array([float(function(w)) for w in expit(logits)])


def _users_on_whole(function: Callable[[np.ndarray], float], z: np.ndarray) -> np.ndarray:
    """A user's function, on each replicate's z of shape (n, d)."""
    return np.array([float(function(sample)) for sample in z.transpose(1, 2, 0).copy()])


def _build(transform: str, reduction: str | None, last: GivenStage, setting: Setting) -> Statistic:
    statistic: Stage
    if reduction is None:
        statistic = partial(_users_on_whole, last) if callable(last) else MULTIVARIATE[last]
        return partial(_whole, transform, statistic)
    statistic = partial(_users_on_reduced, last) if callable(last) else STATISTICS[last]
    dim = setting.sample.dim - 1 if transform == "t-short" else setting.sample.dim
    reducer = None if reduction == "kendall" else _reducer(reduction, dim, setting)
    key = f"{transform}/{reduction}/{dict(setting.options)}"  # tests that differ only in `last` share the reduction
    return partial(_reduced, transform, reducer, key, statistic)


def _name_of(stage: GivenStage) -> str:
    return getattr(stage, "__name__", "custom") if callable(stage) else stage


def pipeline(stages: Sequence[GivenStage], name: str | None = None) -> Test:
    """The test with these stages, of which the last may be a function."""
    if len(stages) not in (2, 3):
        raise ValueError("write a pipeline as transform/reduction/statistic, or transform/snb or transform/snc")
    transform = one_of(stages[0], "transform", TRANSFORMS)
    reduction = one_of(stages[1], "reduction", REDUCTIONS) if len(stages) == 3 else None
    last = stages[-1]
    if reduction and not callable(last):
        one_of(last, "statistic after a reduction", STATISTICS)
    elif not callable(last):
        one_of(last, "statistic without a reduction", MULTIVARIATE)
    if (transform == "none") != (reduction == "kendall"):
        raise ValueError(
            "the transform none and the reduction kendall go only together, as in none/kendall/ad; "
            "after a transform, use the reduction product"
        )
    name = name or "/".join(map(_name_of, stages))
    return Test(
        name,
        build=partial(_build, transform, reduction, last),
        check=partial(_check, transform, reduction),
        accepts=_OPTIONS.get(reduction or "", ()),
    )

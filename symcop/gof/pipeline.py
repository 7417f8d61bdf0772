"""Tests written transform/reduction/statistic, or transform/statistic."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from ..copulas.abilities import HasGenerator, has
from ..copulas.family import Family
from ..support.checks import NotApplicable, one_of
from . import reductions
from .block import Block, Setting, Statistic, Test
from .multivariate import MULTIVARIATE, snb, snc
from .transforms import TRANSFORMS, transformed
from .univariate import STATISTICS

REDUCTIONS = ("normal", "product", "kendall", "order", "gumbel")
_OPTIONS = {"order": ("weight",), "gumbel": ("gumbel_theta",)}

Stage = Callable[[np.ndarray], np.ndarray]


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
        return partial(reductions.order, weight=weight, law=reductions.weighted_law(weight, dim) if weight else None)
    if name == "gumbel":
        theta = setting.options.get("gumbel_theta", 2.0)
        if not isinstance(theta, numbers.Real) or not 1 <= float(theta) <= 100:
            raise ValueError(f"gumbel_theta must be a number from 1 to 100, not {theta!r}")
        setting.details["gumbel_theta"] = float(theta)
        return partial(reductions.gumbel, theta=float(theta))
    return reductions.normal if name == "normal" else reductions.product


def _reduced(transform: str, reducer: Stage | None, key: str, statistic: Stage, block: Block) -> np.ndarray:
    if reducer is None:
        return statistic(block.shared(key, lambda: reductions.kendall(block)))
    return statistic(block.shared(key, lambda: reducer(transformed(block, transform))))


def _whole(transform: str, statistic: Stage, block: Block) -> np.ndarray:
    return statistic(transformed(block, transform))


def _on_each_sample(function: Callable[[np.ndarray], float], z: np.ndarray) -> np.ndarray:
    """A user's function, on w of shape (n,) or on z of shape (n, d)."""
    return np.array([float(function(sample)) for sample in (expit(z) if z.ndim == 2 else z.transpose(1, 2, 0).copy())])


def _build(transform: str, reduction: str | None, last: Any, setting: Setting) -> Statistic:
    dim = setting.sample.dim - (transform == "t-short")
    own = partial(_on_each_sample, last) if callable(last) else None
    if reduction is None:
        return partial(_whole, transform, own or (snb if last == "snb" else snc))
    reducer = None if reduction == "kendall" else _reducer(reduction, dim, setting)
    key = f"{transform}/{reduction}/{dict(setting.options)}"
    return partial(_reduced, transform, reducer, key, own or STATISTICS[last])


def pipeline(stages: Sequence[Any], name: str | None = None) -> Test:
    """The last stage may be a function."""
    if len(stages) not in (2, 3):
        raise ValueError("write a pipeline as transform/reduction/statistic, or transform/snb or transform/snc")
    transform, last = one_of(stages[0], "transform", TRANSFORMS), stages[-1]
    reduction = one_of(stages[1], "reduction", REDUCTIONS) if len(stages) == 3 else None
    if not callable(last):
        one_of(
            last,
            "statistic after a reduction" if reduction else "statistic without a reduction",
            STATISTICS if reduction else MULTIVARIATE,
        )
    if (transform == "none") != (reduction == "kendall"):
        raise ValueError(
            "the transform none and the reduction kendall go only together, as in none/kendall/ad; "
            "after a transform, use the reduction product"
        )
    name = name or "/".join(getattr(stage, "__name__", "custom") if callable(stage) else stage for stage in stages)
    build, check = partial(_build, transform, reduction, last), partial(_check, transform, reduction)
    return Test(name, build, check, _OPTIONS.get(reduction or "", ()))

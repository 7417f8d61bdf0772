"""The families and tests that `compare` and `select` take when none are named."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..data.concordance import mean_tau
from ..data.sample import Sample
from ..families.names import family as find_family
from ..gof.block import MOST_CENSORED, Options, Test
from ..gof.named import TestLike, find_tests
from .rows import representative

Item = TypeVar("Item")

FEWEST_FOR_LGC = 100
"""With fewer rows than this, too few lie near each point for a local correlation."""


def as_list(items: Item | Sequence[Item]) -> list[Item]:
    return list(items) if isinstance(items, list | tuple | np.ndarray) else [items]  # type: ignore[list-item]


def default_families(sample: Sample) -> list[str]:
    """The usual families, in the rotations that have the data's sign of dependence."""
    tau = mean_tau(representative(sample).batch)
    if sample.dim == 2 and tau < 0:
        mirrored = [f"{name}-{turn}" for name in ("clayton", "gumbel", "joe") for turn in (90, 270)]
        return ["gaussian", "t", "frank", *mirrored]
    elliptical = ["gaussian", "t"]
    if sample.dim > 2:
        elliptical += ["gaussian-exchangeable", "t-exchangeable"]
    if tau < 0:  # above two dimensions, Archimedean families reach almost no negative dependence
        return [*elliptical, "independence"]
    return [*elliptical, "clayton", "gumbel", "frank", "joe", "clayton-180", "gumbel-180"]


def _default_tests(sample: Sample) -> list[str]:
    """The reasons are in the page "Which test should I use?"."""
    if sample.censored_inside > MOST_CENSORED:
        return ["information-ratio"]
    if sample.batch.intervals:
        return ["sn"]
    if sample.dim == 2:
        return ["sn", "lgc"] if sample.n >= FEWEST_FOR_LGC else ["sn"]
    return ["sn", "breymann"]


def chosen_tests(sample: Sample, tests: TestLike | Sequence[TestLike] | None, options: Options) -> list[Test]:
    """The tests that were asked for, or the defaults. One that cannot take so many columns raises before any fit."""
    chosen = find_tests(_default_tests(sample) if tests is None else as_list(tests), options)
    for test in chosen:
        test.check(find_family("independence"), sample.dim)  # no test refuses this family for its own sake
    return chosen

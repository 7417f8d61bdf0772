"""What a statistic sees, and what a test is."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..copulas.abilities import HasKendall, has
from ..copulas.family import Copula, Family
from ..copulas.model import Model
from ..copulas.simulated import SimulatedKendall, counted_cdf, reference_size
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.searches import model_at
from ..runtime.points import Points
from ..support.checks import NotApplicable
from ..support.parallel import stream

Shared = TypeVar("Shared")


@dataclass
class Block:
    """Samples with their fitted parameters. Work that several statistics need is done once.

    `key` names the block's random streams, and `order` is that of the columns in a transform.
    """

    batch: Batch
    family: Family
    theta: np.ndarray
    key: tuple[int, ...]
    order: tuple[int, ...] | None = None
    _shared: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of_data(
        cls, sample: Sample, copula: Copula, key: tuple[int, ...], order: tuple[int, ...] | None = None
    ) -> Block:
        """The block of the one observed sample."""
        return cls(sample.batch, copula.family, copula.theta[None], key, order)

    @cached_property
    def model(self) -> Model:
        return model_at(self.family, self.theta, self.batch.dim)

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for one purpose, so that a test gives the same result alone and among others."""
        return stream(*self.key, zlib.crc32(purpose.encode()))

    def shared(self, name: str, compute: Callable[[], Shared]) -> Shared:
        if name not in self._shared:
            self._shared[name] = compute()
        return self._shared[name]

    def cdf(self, points: Points) -> np.ndarray:
        if self.model.cdf_is_costly:
            return counted_cdf(self.model, points, self.rng("cdf"))
        return self.model.rough_cdf(points) if self.batch.replicates > 1 else self.model.cdf(points)

    @cached_property
    def kendall(self) -> HasKendall:
        if has(self.model, HasKendall):
            return self.model
        size = reference_size(self.batch.n)
        return SimulatedKendall(self.model, self.rng("kendall"), (self.batch.replicates, size))


MOST_CENSORED = 0.1
"""The share of a column whose ranks may be unknown, in a test that needs ranks."""

Options = Mapping[str, Any]
"""A test's own keywords, which it checks itself."""

Statistic = Callable[[Block], np.ndarray]


@dataclass(frozen=True)
class Setting:
    """What a test may look at before the bootstrap. `estimator` is None for known parameters."""

    sample: Sample
    copula: Copula
    estimator: Estimator | None
    replicates: int
    options: Options = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """Filled by the test with its choices, such as a bandwidth."""


def any_family(family: Family, dim: int) -> None:
    """The check of a test that always applies."""


@dataclass(frozen=True)
class Test:
    """`check` refuses a family or dimension before any work. `build` returns a statistic that can be pickled."""

    __test__ = False

    name: str
    build: Callable[[Setting], Statistic]
    check: Callable[[Family, int], None] = any_family
    accepts: tuple[str, ...] = ()
    options: Options = field(default_factory=dict)
    serves: str = "ties"
    """Which intervals it can take: "none", "ties" (and a little censoring), or "all"."""

    def check_data(self, sample: Sample) -> None:
        if sample.batch.intervals is None or self.serves == "all":
            return
        if sample.censored_inside > MOST_CENSORED:
            raise NotApplicable(
                f"{self.name} needs ranks, which so much censoring hides; use the test information-ratio or white"
            )
        if self.serves == "none":
            raise NotApplicable(
                f"{self.name} cannot serve heavily tied or censored data; use the test sn or information-ratio"
            )

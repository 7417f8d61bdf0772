"""What a statistic sees, and what a test is."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from ..copulas.abilities import HasKendall, has
from ..copulas.family import Copula, Family
from ..copulas.model import Model
from ..copulas.simulated import SimulatedKendall, counted_cdf, reference_size
from ..data.ranks import Batch
from ..data.sample import Sample
from ..estimation.estimator import Estimator
from ..estimation.shared_model import model_at
from ..runtime.points import Points
from ..support.checks import NotApplicable
from ..support.seeds import stream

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
        """The result of `compute`, which is called only by the first statistic that asks for this name."""
        if name not in self._shared:
            self._shared[name] = compute()
        return self._shared[name]

    def cdf(self, points: Points) -> np.ndarray:
        """The fitted cdf. A costly one is counted among draws, and that of many replicates is in plain doubles."""
        if self.model.cdf_is_costly:
            return counted_cdf(self.model, points, self.rng("cdf"))
        return self.model.rough_cdf(points) if self.batch.replicates > 1 else self.model.cdf(points)

    @cached_property
    def kendall(self) -> HasKendall:
        """The law of C(U) under the fitted copula: the model's own, or else a simulated one."""
        if has(self.model, HasKendall):
            return self.model
        size = reference_size(self.batch.n)
        return SimulatedKendall(self.model, self.rng("kendall"), (self.batch.replicates, size))


MOST_CENSORED = 0.1
"""A test that needs ranks is refused if censoring hides them for more than this share of a column."""

Options = Mapping[str, Any]
"""A test's own keywords, which it checks itself."""

Statistic = Callable[[Block], np.ndarray]
"""It gives one number for each replicate of the block, which is large where the fit is bad."""


@dataclass(frozen=True)
class Setting:
    """What a test may look at before the bootstrap. `estimator` is None for known parameters."""

    sample: Sample
    copula: Copula
    estimator: Estimator | None
    replicates: int
    options: Options = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """The test fills this with its choices, such as a bandwidth."""

    @property
    def is_estimated(self) -> bool:
        """Whether any parameter was estimated from the sample."""
        return self.estimator is not None and self.estimator.n_free > 0


def two_columns_only(name: str, family: Family, dim: int) -> None:
    """The check of a test, with this name, that is for pairs."""
    if dim != 2:
        raise NotApplicable(f"{name} takes two columns, not {dim}; name a pair, as in pair=(0, 1), or use snb or sn")


def any_family(family: Family, dim: int) -> None:
    """The check of a test that always applies."""


@dataclass(frozen=True)
class Test:
    """A goodness-of-fit test that has not yet seen any data."""

    __test__ = False  # pytest must not collect it

    name: str
    build: Callable[[Setting], Statistic]
    """It makes the test's choices from the data, and returns a statistic that can be sent to other processes."""
    check: Callable[[Family, int], None] = any_family
    """It refuses a family or a dimension before any work is done."""
    accepts: tuple[str, ...] = ()
    """The names of the options that it takes."""
    options: Options = field(default_factory=dict)
    serves: Literal["none", "ties", "all"] = "ties"
    """Which data with intervals it can take. "ties" allows a little censoring too."""

    def check_data(self, sample: Sample) -> None:
        """Refuse ties or censoring that the test cannot allow for."""
        if sample.batch.intervals is None or self.serves == "all":
            return
        if sample.censored_inside > MOST_CENSORED:
            raise NotApplicable(
                f"{self.name} needs ranks, which so much censoring hides; use the test information-ratio or white"
            )
        if self.serves == "none":
            raise NotApplicable(
                f"{self.name} cannot take heavily tied or censored data; use the test sn or information-ratio"
            )

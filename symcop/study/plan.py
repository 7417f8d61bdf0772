"""A study's plan, checked in full before any work, and its cells."""

from __future__ import annotations

import itertools
import numbers
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from ..copulas.family import Copula, Family
from ..copulas.parametrisation import Structure
from ..estimation.estimator import METHODS
from ..families.mixture.family import MixtureFamily
from ..families.names import family as find_family
from ..families.names import mixture
from ..gof.block import Test
from ..gof.named import TestLike, find_tests
from ..gof.testing import OWN_SCHEMES, Hypothesis, Null
from ..support.checks import NotApplicable, one_of, probability, whole_number
from ..support.stored_files import read_toml

PLAN_FORMAT = 1
DESIGNS = ("warp-speed", "full")
_KEYS = (
    "truths",
    "nulls",
    "tests",
    "n",
    "dim",
    "tau",
    "datasets",
    "design",
    "n_resamples",
    "alpha",
    "method",
    "marginals",
    "margins",
    "known",
    "ties",
    "seed",
)


@dataclass(frozen=True)
class Settings:
    datasets: int
    design: str
    n_resamples: int
    alpha: float
    margins: str
    ties: int | None

    def __post_init__(self) -> None:
        whole_number(self.datasets, "datasets", 1, 10**7)
        whole_number(self.n_resamples, "n_resamples", 1, 10**6)
        one_of(self.design, "design", DESIGNS)
        one_of(self.margins, "margins", ("ranks", "uniform"))
        if self.ties is not None and (whole_number(self.ties, "ties", 3) and self.margins != "ranks"):
            raise ValueError('ties need marginals="ranks"')
        name = "n_resamples" if self.design == "full" else "datasets"
        if (getattr(self, name) + 1) * probability(self.alpha, "alpha") < 1:
            raise ValueError(f"with {name} = {getattr(self, name)} no p-value can reach alpha = {self.alpha}; raise it")


@dataclass(frozen=True)
class Cell:
    """One true copula against one null hypothesis, at one sample size."""

    name: str
    truth: Copula
    tau: float | None
    weight: float | None
    n: int
    hypothesis: Hypothesis = field(compare=False)
    tests: tuple[Test, ...] = field(compare=False)

    def description(self) -> Structure:
        """Everything that its results depend on, as JSON."""
        null, estimator = self.hypothesis.null, self.hypothesis.estimator
        return {
            "truth": _described(self.truth),
            "n": self.n,
            "null": _described(null) if isinstance(null, Copula) else [null.to_dict(), estimator and estimator.method],
            "tests": [test.name for test in self.tests],
        }


def _described(copula: Copula) -> list[Any]:
    """To six digits, so that a checkpoint outlasts rounding in the inversion of tau."""
    return [copula.family.to_dict(), copula.dim, [f"{value:.6g}" for value in copula.theta]]


def _listed(value: object, name: str) -> list[Any]:
    values = [value] if isinstance(value, str | Mapping) or not hasattr(value, "__iter__") else list(value)
    if not values:
        raise ValueError(f"{name} is empty; list at least one")
    return values


def _number(value: object, name: str, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} must be a number from {least} to {most}, not {value!r}")
    return cast(float, value)


def _member(family: Family, tau: float | None, dim: int) -> Copula:
    """All components of a mixture get the same tau, and equal weights."""
    if not len(family.space(family.checked_dim(dim)).free):
        return family(dim=dim)
    if tau is None:
        raise ValueError(f'{family.name} needs a tau, or its parameters held as in "clayton(theta=2)"')
    if isinstance(family, MixtureFamily) and not family.held:
        return mixture([_member(part, tau, dim) for part in family.parts])
    return family.from_tau(tau, dim)


def _truths(truth: Any, taus: list[Any], dims: list[int]) -> Iterator[tuple[str, Copula, float | None, float | None]]:
    if isinstance(truth, Copula):
        yield repr(truth), truth, None, None
        return
    if isinstance(truth, Mapping) and (set(truth) != {"mix", "weight"} or len(_listed(truth["mix"], "mix")) != 2):
        raise ValueError('write a mixture as {mix = ["gaussian", "clayton"], weight = [0, 0.5, 1]}')
    families = [find_family(part) for part in (truth["mix"] if isinstance(truth, Mapping) else [truth])]
    for dim in dims:
        for tau in taus if any(len(family.space(family.checked_dim(dim)).free) for family in families) else [None]:
            parts, name = (
                [_member(family, tau, dim) for family in families],
                "+".join(f.name for f in families),
            )
            if len(parts) == 1:
                yield name, parts[0], tau, None
                continue
            for given in _listed(truth["weight"], "weight"):
                weight = _number(given, "a mixture's weight", 0, 1)
                yield (
                    name,
                    parts[int(weight)] if weight in (0, 1) else mixture(parts, [1 - weight, weight]),
                    tau,
                    weight,
                )


def _hypothesis(null: Any, truth: Copula, tau: float | None, n: int, method: str | None, known: bool) -> Hypothesis:
    if isinstance(null, str) and null == "same":
        null = truth if known else truth.family
    elif known and not isinstance(null, Copula):
        null = _member(find_family(null), tau, truth.dim)
    if isinstance(null, Copula) and null.dim != truth.dim:
        raise ValueError(f"the null {null} has not the dimension of the truth, {truth.dim}")
    return Hypothesis.of(null, method, truth.dim, n)


def make_cells(
    truths: object,
    nulls: Null | Sequence[Null],
    tests: TestLike | Sequence[TestLike],
    n: int | Sequence[int],
    dim: int | Sequence[int],
    tau: float | Sequence[float] | None,
    method: str | None,
    known: bool,
    design: str,
) -> tuple[list[Cell], list[str]]:
    """The cells, and the reason for each pairing of a test and a null that does not apply."""
    chosen, cells, skipped = find_tests(_listed(tests, "tests"), {}), [], []
    if design != "full" and any(test.options.get("bootstrap") in OWN_SCHEMES for test in chosen):
        raise ValueError('the multiplier and printed schemes need design = "full"')
    if not isinstance(known, bool):
        raise ValueError(f"known must be true or false, not {known!r}")
    sizes = [whole_number(size, "n", 10, 10**7) for size in _listed(n, "n")]
    taus = [None if each is None else _number(each, "tau", -1, 1) for each in _listed(tau, "tau")]
    dims = [whole_number(each, "dim", 2) for each in _listed(dim, "dim")]
    method = None if method is None else one_of(method, "method", METHODS)
    members = [each for truth in _listed(truths, "truths") for each in _truths(truth, taus, dims)]
    for null, (name, truth, level, weight), size in itertools.product(_listed(nulls, "nulls"), members, sizes):
        hypothesis, usable = _hypothesis(null, truth, level, size, method, known), []
        for test in chosen:
            try:
                test.check(hypothesis.family, truth.dim)
                usable.append(test)
            except NotApplicable as reason:
                skipped.append(f"{test.name}: {reason}")
        if usable:
            cells.append(Cell(name, truth, level, weight, size, hypothesis, tuple(usable)))
    for test in chosen:
        if not any(test in cell.tests for cell in cells):
            raise NotApplicable(
                "a test applies to no cell of the plan. " + next(s for s in skipped if s.startswith(f"{test.name}:"))
            )
    return cells, list(dict.fromkeys(skipped))


def _beside(folder: Path, value: object) -> Any:
    """Family files are named relative to the plan."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if isinstance(value, dict):
        return {key: _beside(folder, item) for key, item in value.items()}
    return str(folder / value) if isinstance(value, str) and re.search(r"\.(toml|py)\b", value) else value


def read_plan(path: str | os.PathLike[str]) -> Structure:
    """The arguments of `power_study`."""
    plan = read_toml(path, "plan", PLAN_FORMAT)
    for key in plan:
        one_of(key, f"key in {path}:", _KEYS)
    if absent := [key for key in ("truths", "nulls", "tests", "n") if key not in plan]:
        raise ValueError(f"{path} lacks {', '.join(absent)}; a plan needs truths, nulls, tests and n")
    if "seed" in plan:
        whole_number(plan["seed"], "the seed", 0)
    return {"rng" if key == "seed" else key: _beside(Path(path).parent, value) for key, value in plan.items()}

"""The cells of a study: every true copula against every null hypothesis, at every sample size."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

from ..copulas.family import Copula, Family
from ..copulas.parametrisation import Structure
from ..estimation.estimator import METHODS
from ..families.mixture.family import MixtureFamily
from ..families.names import family as find_family
from ..families.names import mixture
from ..gof.block import Test
from ..gof.named import TestLike, find_tests
from ..gof.running import OWN_SCHEMES, Hypothesis, Null
from ..support.checks import NotApplicable, one_of, whole_number

LEAST_SAMPLE_SIZE = 10
MOST_SAMPLE_SIZE = 10**7
"""A sample size outside these is taken for a slip: a test would mean nothing, or the study would never end."""


class Truth(NamedTuple):
    """A copula to draw from, with the `tau` that set it and, for a mix of two, the `weight` of the second."""

    name: str
    copula: Copula
    tau: float | None = None
    weight: float | None = None


@dataclass(frozen=True)
class Cell:
    """One true copula against one null hypothesis, at one sample size."""

    truth: Truth
    n: int
    hypothesis: Hypothesis = field(compare=False)
    tests: tuple[Test, ...] = field(compare=False)

    def description(self) -> Structure:
        """Everything that its results depend on, as JSON."""
        return {
            "truth": _described(self.truth.copula),
            "n": self.n,
            "null": _described_null(self.hypothesis),
            "tests": [test.name for test in self.tests],
        }


def _described(copula: Copula) -> list[Any]:
    """A copula's family, dimension and parameters. Six digits let a checkpoint outlast rounding in `from_tau`."""
    return [copula.family.to_dict(), copula.dim, [f"{value:.6g}" for value in copula.theta]]


def _described_null(hypothesis: Hypothesis) -> list[Any]:
    if isinstance(hypothesis.null, Copula):
        return _described(hypothesis.null)
    method = None if hypothesis.estimator is None else hypothesis.estimator.method
    return [hypothesis.null.to_dict(), method]


def _listed(value: object, name: str) -> list[Any]:
    """One value counts as a list of one."""
    values = [value] if isinstance(value, str | Mapping) or not hasattr(value, "__iter__") else list(value)
    if not values:
        raise ValueError(f"{name} is empty; list at least one")
    return values


def _number(value: object, name: str, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        raise ValueError(f"{name} must be a number from {least} to {most}, not {value!r}")
    return cast(float, value)


def _needs_tau(family: Family, dim: int) -> bool:
    return len(family.space(family.checked_dim(dim)).free) > 0


def _member(family: Family, tau: float | None, dim: int) -> Copula:
    """The family's copula with this tau. All components of a mixture get the same tau, and equal weights."""
    if not _needs_tau(family, dim):
        return family(dim=dim)
    if tau is None:
        raise ValueError(f'{family.name} needs a tau, or its parameters held as in "clayton(theta=2)"')
    if isinstance(family, MixtureFamily) and not family.held:
        return mixture([_member(part, tau, dim) for part in family.parts])
    return family.from_tau(tau, dim)


def _families_of(written: Any) -> list[Family]:
    """The one family of a truth, or the two of a mix."""
    if not isinstance(written, Mapping):
        return [find_family(written)]
    if set(written) != {"mix", "weight"} or len(_listed(written["mix"], "mix")) != 2:
        raise ValueError('write a mixture as {mix = ["gaussian", "clayton"], weight = [0, 0.5, 1]}')
    return [find_family(part) for part in written["mix"]]


def _mixed(first: Copula, second: Copula, weight: float) -> Copula:
    if weight == 0:
        return first
    if weight == 1:
        return second
    return mixture([first, second], [1 - weight, weight])


def _truths(written: Any, taus: list[float | None], dims: list[int]) -> Iterator[Truth]:
    """The truths that one entry of the user's `truths` stands for: one for each dimension, tau and weight."""
    if isinstance(written, Copula):
        yield Truth(repr(written), written)
        return
    families = _families_of(written)
    name = "+".join(family.name for family in families)
    for dim in dims:
        own_taus = taus if any(_needs_tau(family, dim) for family in families) else [None]
        for tau in own_taus:
            parts = [_member(family, tau, dim) for family in families]
            if len(parts) == 1:
                yield Truth(name, parts[0], tau)
                continue
            for given in _listed(written["weight"], "weight"):
                weight = _number(given, "a mixture's weight", 0, 1)
                yield Truth(name, _mixed(parts[0], parts[1], weight), tau, weight)


def _hypothesis(null: Any, truth: Truth, n: int, method: str | None, known: bool) -> Hypothesis:
    """What a cell tests. With `known`, the null is a copula with the truth's tau, and is not fitted."""
    dim = truth.copula.dim
    if isinstance(null, str) and null == "same":
        null = truth.copula if known else truth.copula.family
    elif known and not isinstance(null, Copula):
        null = _member(find_family(null), truth.tau, dim)
    if isinstance(null, Copula) and null.dim != dim:
        raise ValueError(f"the null {null} has {null.dim} columns, and the truth has {dim}; make them agree")
    return Hypothesis.of(null, method, dim, n)


def _applicable(tests: Sequence[Test], family: Family, dim: int) -> tuple[list[Test], list[str]]:
    """The tests that apply, and the reason for each that does not."""
    usable = []
    reasons = []
    for test in tests:
        try:
            test.check(family, dim)
        except NotApplicable as reason:
            reasons.append(f"{test.name}: {reason}")
        else:
            usable.append(test)
    return usable, reasons


def _require_each_is_run(tests: Sequence[Test], cells: Sequence[Cell], skipped: Sequence[str]) -> None:
    for test in tests:
        if not any(test in cell.tests for cell in cells):
            reason = next(reason for reason in skipped if reason.startswith(f"{test.name}:"))
            raise NotApplicable(f"one of the tests applies to no null of the plan. {reason}")


def make_cells(
    truths: object,
    nulls: Null | Sequence[Null],
    tests: TestLike | Sequence[TestLike],
    *,
    n: int | Sequence[int],
    dim: int | Sequence[int],
    tau: float | Sequence[float] | None,
    method: str | None,
    known: bool,
    design: str,
) -> tuple[list[Cell], list[str]]:
    """The cells, and the reason for each pairing of a test and a null that does not apply."""
    chosen = find_tests(_listed(tests, "tests"), {})
    for test in chosen:
        scheme = test.options.get("bootstrap")
        if design != "full" and scheme in OWN_SCHEMES:
            raise ValueError(f'the {scheme} bootstrap cannot run at warp speed; it needs design = "full"')
    if not isinstance(known, bool):
        raise ValueError(f"known must be true or false, not {known!r}")
    sizes = [whole_number(size, "n", LEAST_SAMPLE_SIZE, MOST_SAMPLE_SIZE) for size in _listed(n, "n")]
    taus = [None if each is None else _number(each, "tau", -1, 1) for each in _listed(tau, "tau")]
    dims = [whole_number(each, "dim", 2) for each in _listed(dim, "dim")]
    method = None if method is None else one_of(method, "method", METHODS)
    all_truths = [truth for written in _listed(truths, "truths") for truth in _truths(written, taus, dims)]

    cells = []
    skipped = []
    for null, truth, size in itertools.product(_listed(nulls, "nulls"), all_truths, sizes):
        hypothesis = _hypothesis(null, truth, size, method, known)
        usable, reasons = _applicable(chosen, hypothesis.family, truth.copula.dim)
        skipped += reasons
        if usable:
            cells.append(Cell(truth, size, hypothesis, tuple(usable)))
    _require_each_is_run(chosen, cells, skipped)
    return cells, list(dict.fromkeys(skipped))

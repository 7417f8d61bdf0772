"""One pair of a vine: its names, the library's copula, and symcop's own copula with the same density."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...catalogue import BIVARIATE, CATALOGUE
from ...catalogue.declaration import Interval
from ...copulas.family import Family
from ...copulas.model import Model
from ...copulas.rotation import FLIPS
from ...copulas.traced import TracedModel
from ..archimedean.family import ArchimedeanFamily
from ..bivariate.family import BivariateFamily
from ..elliptical.family import EllipticalFamily

if TYPE_CHECKING:
    from pyvinecopulib import Bicop

PARAMETERS = {
    "indep": (),
    "gaussian": ("corr",),
    "student": ("corr", "df"),
    "tawn": ("a", "b", "theta"),
    **dict.fromkeys(("clayton", "gumbel", "frank", "joe"), ("theta",)),
    **dict.fromkeys(("bb1", "bb6", "bb7", "bb8"), ("theta", "delta")),
}
"""By the library's name for a family, in the library's order."""

_TURNED_TAWN = ("b", "a", "theta")
"""The library rotates by 90 or 270 degrees, which also exchanges the two variables; symcop only reflects one."""

_OUR_NAMES = {"student": "t", "indep": "independence"}

INSIDE_OPEN_END = 1e-9
"""The library allows a limit, such as a correlation of 1, that our range leaves out. Ours stays this far inside."""


class Pair(NamedTuple):
    """A pair's family as the library names it, and what a vine calls its parameters."""

    family: str
    rotation: int
    parameters: tuple[str, ...]

    @classmethod
    def of(cls, copula: Bicop) -> Pair:
        """With each parameter named as in symcop's family of that name."""
        return cls.named(copula.family.name, copula.rotation)

    @classmethod
    def named(cls, name: str, rotation: int) -> Pair:
        is_turned_tawn = name == "tawn" and rotation in (90, 270)
        return cls(name, rotation, _TURNED_TAWN if is_turned_tawn else PARAMETERS[name])

    @classmethod
    def from_saved(cls, saved: Sequence) -> Pair:
        """A family and a rotation, and then the parameters' names if they are not in the library's order."""
        family, rotation, *names = saved
        parameters = tuple(names[0]) if names else PARAMETERS[family]
        if sorted(parameters) != sorted(PARAMETERS[family]):
            raise ValueError(f"a {family} pair has the parameters {PARAMETERS[family]}, not {parameters}")
        return cls(family, rotation, parameters)

    def saved(self) -> list[object]:
        if self.parameters == PARAMETERS[self.family]:
            return [self.family, self.rotation]
        return [self.family, self.rotation, list(self.parameters)]

    @property
    def name(self) -> str:
        """As `symcop.family` takes it."""
        name = _OUR_NAMES.get(self.family, self.family)
        return f"{name}-{self.rotation}" if self.rotation else name

    def copula(self, values: np.ndarray) -> Bicop:
        import pyvinecopulib as pv

        if not len(values):
            return pv.Bicop()
        parameters = np.array(values)[:, None]  # a copy, since the library takes no read-only array
        return pv.Bicop(family=pv.BicopFamily[self.family], rotation=self.rotation, parameters=parameters)


@cache
def library_ranges(family: str) -> list[Interval]:
    import pyvinecopulib as pv

    copula = pv.Bicop(family=pv.BicopFamily[family])
    ends = zip(copula.parameters_lower_bounds.flat, copula.parameters_upper_bounds.flat)
    return [Interval(float(low), float(high), True, True) for low, high in ends]


@cache
def our_family(family: str) -> Family:
    name = _OUR_NAMES.get(family, family)
    if name in BIVARIATE:
        return BivariateFamily(BIVARIATE[name], None)
    if name in CATALOGUE:
        return ArchimedeanFamily(CATALOGUE[name], None)
    return EllipticalFamily(student=name == "t", exchangeable=False)


def _within(span: Interval, value: float) -> float:
    if value in span:
        return value
    return float(np.clip(value, span.low + INSIDE_OPEN_END, span.high - INSIDE_OPEN_END))


def within_ours(family: Family, spans: Sequence[Interval]) -> tuple[Interval, ...]:
    """The library's ranges, with each end left open that is open in ours."""
    ours = map(family.declared_range, family.parameters)
    return tuple(Interval(x.low, x.high, x.low in own, x.high in own) for x, own in zip(spans, ours))


def _unrotated_theta(copulas: Sequence[Bicop]) -> np.ndarray:
    pair = Pair.of(copulas[0])
    family = our_family(pair.family)
    theta = np.empty((len(copulas), len(pair.parameters)))
    for row, copula in zip(theta, copulas):
        values = dict(zip(pair.parameters, copula.parameters.ravel().tolist()))
        row[:] = [_within(family.declared_range(name), values[name]) for name in family.parameters]
    return theta


def our_model(copulas: Sequence[Bicop]) -> Model:
    """Of one pair in each replicate. Unlike the library's, it has an exact cdf and is right far into the tails."""
    pair = Pair.of(copulas[0])
    return our_family(pair.family).rotate(pair.rotation).model(_unrotated_theta(copulas), 2)


def quick_quantiles(copula: Bicop, z: np.ndarray) -> np.ndarray:
    """The library's `hinv1`, which bisects and takes fifty times as long. It is asked where the core is in doubt."""
    model = our_family(copula.family.name).model(_unrotated_theta([copula]), 2)
    if not isinstance(model, TracedModel):
        return copula.hinv1(z)
    flips = FLIPS[copula.rotation]
    found = model.quick_inverse(np.where(flips, 1 - z, z).T[:, None])[0, 0]
    if flips[1]:
        found = 1 - found
    if (doubtful := np.isnan(found)).any():
        found[doubtful] = copula.hinv1(z[doubtful])
    return found

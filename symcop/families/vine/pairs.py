"""One pair of a vine: its names, the library's copula, and symcop's own copula with the same density."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...catalogue import BIVARIATE, CATALOGUE
from ...catalogue.ranges import Interval
from ...copulas.family import Family
from ...copulas.model import Model
from ...copulas.rotation import FLIPS
from ...copulas.traced import TracedModel
from ..archimedean.family import ArchimedeanFamily
from ..bivariate.family import BivariateFamily
from ..elliptical.family import EllipticalFamily

if TYPE_CHECKING:
    from pyvinecopulib import Bicop, Vinecop

CLIP = 1e-10
"""How near to 0 and 1 the library lets an argument come."""

PARAMETERS = {
    "indep": (),
    "gaussian": ("corr",),
    "student": ("corr", "df"),
    "tawn": ("a", "b", "theta"),
    **dict.fromkeys(("clayton", "gumbel", "frank", "joe"), ("theta",)),
    **dict.fromkeys(("bb1", "bb6", "bb7", "bb8"), ("theta", "delta")),
}
"""The names of each family's parameters in the library's order, by the library's name for the family."""

HALF_TURNS = (0, 180)
QUARTER_TURNS = (90, 270)
"""The rotations that keep the sign of the dependence, and those that reverse it."""

_TURNED_TAWN = ("b", "a", "theta")
"""The library rotates by 90 or 270 degrees, which also exchanges the two variables; symcop only reflects one."""

_OUR_NAMES = {"student": "t", "indep": "independence"}

INSIDE_OPEN_END = 1e-9
"""The library allows a limit, such as a correlation of 1, that our range leaves out. Ours stays this far inside."""


def clipped(u: ArrayLike) -> np.ndarray:
    return np.clip(u, CLIP, 1 - CLIP)


class Pair(NamedTuple):
    """A pair's family as the library names it, and what a vine calls its parameters."""

    family: str
    rotation: int
    parameters: tuple[str, ...]

    @classmethod
    def of(cls, copula: Bicop) -> Pair:
        """The pair of one of the library's copulas, with each parameter named as in symcop's own family."""
        return cls.named(copula.family.name, copula.rotation)

    @classmethod
    def named(cls, name: str, rotation: int) -> Pair:
        is_turned_tawn = name == "tawn" and rotation in QUARTER_TURNS
        return cls(name, rotation, _TURNED_TAWN if is_turned_tawn else PARAMETERS[name])

    @classmethod
    def from_saved(cls, saved: Sequence) -> Pair:
        """`saved` has a family, a rotation, and the parameters' names if they are not in the library's order."""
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
        """Its name as `symcop.family` takes it."""
        name = _OUR_NAMES.get(self.family, self.family)
        return f"{name}-{self.rotation}" if self.rotation else name

    def copula(self, values: np.ndarray) -> Bicop:
        """The library's copula, from values in the order of `parameters`."""
        import pyvinecopulib as pv

        if not len(values):
            return pv.Bicop()
        parameters = np.array(values)[:, None]  # a copy, since the library takes no read-only array
        return pv.Bicop(family=pv.BicopFamily[self.family], rotation=self.rotation, parameters=parameters)


@cache
def library_ranges(family: str) -> list[Interval]:
    """The bounds that the library sets on each parameter, in its own order."""
    import pyvinecopulib as pv

    copula = pv.Bicop(family=pv.BicopFamily[family])
    ends = zip(copula.parameters_lower_bounds.flat, copula.parameters_upper_bounds.flat)
    return [Interval(float(low), float(high), True, True) for low, high in ends]


@cache
def our_family(family: str) -> Family:
    """symcop's unrotated family, from the library's name for it."""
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
    return tuple(
        Interval(span.low, span.high, low_closed=span.low in own, high_closed=span.high in own)
        for span, own in zip(spans, ours)
    )


def _unrotated_theta(copulas: Sequence[Bicop]) -> np.ndarray:
    """A row of parameters of symcop's family for each copula. They all have one family and rotation."""
    pair = Pair.of(copulas[0])
    family = our_family(pair.family)
    theta = np.empty((len(copulas), len(pair.parameters)))
    for row, copula in zip(theta, copulas):
        values = dict(zip(pair.parameters, copula.parameters.ravel().tolist()))
        row[:] = [_within(family.declared_range(name), values[name]) for name in family.parameters]
    return theta


def our_model(copulas: Sequence[Bicop]) -> Model:
    """symcop's model of one pair in each replicate. Unlike the library's, it is exact far into the tails."""
    pair = Pair.of(copulas[0])
    return our_family(pair.family).rotate(pair.rotation).model(_unrotated_theta(copulas), 2)


def quick_quantiles(copula: Bicop, z: np.ndarray) -> np.ndarray:
    """The same as the library's `hinv1`, but from the compiled core wherever that leaves no doubt.

    For most families the library bisects, which takes twenty to a hundred times as long.
    """
    model = our_family(copula.family.name).model(_unrotated_theta([copula]), 2)
    if not isinstance(model, TracedModel):
        return copula.hinv1(z)
    flips = FLIPS[copula.rotation]
    unrotated = np.where(flips, 1 - z, z)
    quantiles = model.quick_inverse(unrotated.T[:, None])[0, 0]
    if flips[1]:
        quantiles = 1 - quantiles
    is_doubtful = np.isnan(quantiles)
    if is_doubtful.any():
        quantiles[is_doubtful] = copula.hinv1(z[is_doubtful])
    return quantiles


def first_tree_pair(vine: Vinecop, first: int, second: int) -> Bicop | None:
    """The copula of two columns in this order, if the first tree has it. With no trees, it is independence."""
    import pyvinecopulib as pv

    if not vine.trunc_lvl:
        return pv.Bicop()
    labels = (first + 1, second + 1)
    for edge in vine.get_trees()[0]:
        joined = tuple(edge["conditioned"])
        if joined == labels:
            return edge["pair_copula"]
        if joined == labels[::-1]:
            return edge["pair_copula"].flip()
    return None

"""The models that `select` screens. It leaves out those that cannot suit the data, or that would take too long."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from ..catalogue import BIVARIATE, CATALOGUE, NESTING
from ..copulas.abilities import HasGenerator, HasParts, has
from ..copulas.family import Family
from ..data.concordance import mean_tau
from ..data.sample import Sample
from ..estimation.tau_scan import tau_span, z_at_tau
from ..families.names import family
from ..families.vine.family import INTERVAL_COST, PAIR_SECONDS, VineSearch
from ..runtime.points import Points
from ..support.checks import NotApplicable
from .rough import rough_terms

VINE_SECONDS = 100.0
"""The search for a vine may take this long, as estimated from `PAIR_SECONDS`. Later trees are left out."""

TAU_NOISE = 1.4
"""Divided by sqrt(n), this is a little over two standard errors of Kendall's tau under independence."""

TAU_SLACK = 0.1
"""A family that falls this far short of the data's tau may still have the best likelihood."""

NO_DEPENDENCE = 0.01
"""A family whose tau gets no further from 0 than this does not reach that sign."""

MANY_COLUMNS = 30
MANY_TIED_COLUMNS = 6
"""With more columns, fewer families are tried. Ties cost more, since their likelihood sums over all pairs."""

MODERATE_REACH = 3.0
MODERATE_SHARE = 0.7
"""Symmetry is judged at one moderate member.

Each parameter's range is cut off `MODERATE_REACH` from its value nearest to 0. The member lies `MODERATE_SHARE` of the
way through what is left, in the search coordinates.
"""

SAME_DENSITY = 1e-9
"""Two log-densities that are this close differ by rounding alone."""

_POINT_AND_REFLECTION = np.array([[[0.3, 0.7]], [[0.45, 0.55]]])
"""(0.3, 0.45) lies on neither diagonal, so no other symmetry maps it to its reflection."""

_ELLIPTICAL = ("gaussian", "t", "gaussian-exchangeable", "t-exchangeable")
_CLASSICAL = ("clayton", "gumbel", "frank", "joe")
_TWO_PARAMETERS = ("bb1", "bb7", "bb8", "bb6")


@dataclass
class Candidates:
    """The families to fit. `left_out` has the reason for any that is missing, and `remarks` say what was cut short."""

    families: list[Family] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


@cache
def _is_radially_symmetric(base: Family) -> bool:
    """Whether a rotation by 180 degrees changes nothing, judged by one member at one point."""
    space = base.space(2)
    low, high = np.transpose([axis.usual(MODERATE_REACH) for axis in space.axes])
    theta = space.to_theta((low + MODERATE_SHARE * (high - low))[None])
    at_point, at_reflection = base.model(theta, 2, relaxed=True).logpdf(Points(_POINT_AND_REFLECTION.copy()))[0]
    return bool(np.isfinite(at_point) and abs(at_point - at_reflection) < SAME_DENSITY)


def _useful_rotations(base: Family, tau: float, noise: float) -> list[Family]:
    """The rotations that can come near the data's `tau`, which is known to within `noise`."""
    if not len(base.space(2).free):
        return [base]
    low, high = tau_span(base, 2)
    can_be_positive = high > NO_DEPENDENCE
    can_be_negative = low < -NO_DEPENDENCE
    has_no_clear_sign = abs(tau) < noise

    def comes_near(own_tau: float) -> bool:
        return low - TAU_SLACK - noise < own_tau < high + TAU_SLACK + noise

    upright_has_the_sign = can_be_positive if tau > 0 else can_be_negative
    # A quarter turn gives positive dependence from negative members. Only a family that has no others needs that.
    turned_has_the_sign = can_be_positive if tau < 0 else can_be_negative and not can_be_positive
    is_symmetric = _is_radially_symmetric(base)

    degrees = []
    if comes_near(tau) and (upright_has_the_sign or has_no_clear_sign):
        degrees += [0] if is_symmetric else [0, 180]
    if comes_near(-tau) and (turned_has_the_sign or has_no_clear_sign):
        degrees += [90] if is_symmetric else [90, 270]
    if is_symmetric and can_be_negative:  # as Frank's, whose quarter turn is just another of its members
        degrees = degrees[:1]
    return [base.rotate(turn) for turn in degrees]


@cache
def _has_members_with_zeros(base: Family) -> bool:
    """Whether it is an Archimedean family of one parameter, with a member that is 0 on a part of the square."""
    space = base.space(2)
    if not has(base, HasGenerator) or len(space.free) != 1:
        return False
    return not base.generator(space.to_theta(space.scan())).is_strict


def _allows_every_row(candidate: Family, sample: Sample, tau: float) -> bool:
    """Whether the member with the data's tau has all rows in its support. If not, the fit would be poor and slow."""
    base, flips = candidate.unrotated(2)
    if sample.batch.intervals or not _has_members_with_zeros(base):
        return True
    own_tau = tau if flips[0] == flips[1] else -tau
    z = z_at_tau(base, 2, np.array([own_tau]))
    theta = base.space(2).to_theta(np.nan_to_num(z))
    return bool(np.isfinite(rough_terms(candidate, theta, sample.batch)).all())


@cache
def _catalogue() -> list[Family]:
    """The built-in families that come from a formula and have a likelihood."""
    return [base for base in map(family, [*CATALOGUE, *BIVARIATE]) if not base.is_singular(2)]


def _for_two_columns(sample: Sample, own: list[Family]) -> Candidates:
    tau = mean_tau(sample.batch)
    noise = TAU_NOISE / sample.n**0.5
    families = [family("gaussian"), family("t"), *own]
    for base in _catalogue():
        families += [turned for turned in _useful_rotations(base, tau, noise) if _allows_every_row(turned, sample, tau)]
    for given in own:
        is_unrotated = given.unrotated(2)[0] is given
        if is_unrotated and not has(given, HasParts):
            with contextlib.suppress(NotApplicable):
                families += _useful_rotations(given, tau, noise)
    return Candidates(families)


def vine_slowdown(sample: Sample) -> int:
    """How many times its usual cost a vine's fit takes on these data."""
    return INTERVAL_COST if sample.batch.intervals else 1


def _add_vine(candidates: Candidates, sample: Sample) -> None:
    """With as many trees as there is time for."""
    pairs_up_to_each_tree = np.cumsum(np.arange(sample.dim - 1, 0, -1))
    seconds = pairs_up_to_each_tree * sample.n * PAIR_SECONDS * vine_slowdown(sample)
    trees = int(np.count_nonzero(seconds <= VINE_SECONDS))
    if not trees:
        candidates.left_out["vine"] = 'it would take too long at this size; fit(x, "vine") runs it alone'
        return
    candidates.families.append(VineSearch(trees))
    if trees < sample.dim - 1:
        candidates.remarks.append(
            f"To save time, the vine has its first {trees} of {sample.dim - 1} trees, and is independent beyond."
        )


def _with_half_turns(names: list[str]) -> list[str]:
    return [f"{name}{turn}" for name in names for turn in ("", "-180")]


def _for_more_columns(sample: Sample, own: list[Family]) -> Candidates:
    """The elliptical families, the common Archimedean ones both flat and nested, and a vine."""
    candidates = Candidates()
    archimedean = [*_CLASSICAL] if sample.dim > MANY_COLUMNS else [*_CLASSICAL, *_TWO_PARAMETERS]
    nested = [name for name in NESTING if name in _CLASSICAL]
    has_intervals = sample.batch.intervals is not None
    if sample.dim > (MANY_TIED_COLUMNS if has_intervals else MANY_COLUMNS):
        nested = [] if has_intervals else ["clayton", "gumbel"]
        candidates.remarks.append("To save time, fewer families were tried than for a table of fewer columns.")

    names = [*_ELLIPTICAL, "independence"]
    if mean_tau(sample.batch) > 0:  # above two columns, Archimedean families reach almost no negative dependence
        names += _with_half_turns(archimedean)
    names += _with_half_turns([f"nested-{name}" for name in nested])
    candidates.families = [*own, *map(family, names)]
    _add_vine(candidates, sample)
    return candidates


def candidates_for(sample: Sample, own: list[Family]) -> Candidates:
    """For unweighted rows. `own` are the families that the user named, which are always among them."""
    candidates = _for_two_columns(sample, own) if sample.dim == 2 else _for_more_columns(sample, own)
    candidates.families = list(dict.fromkeys(candidates.families))
    if len({each.name for each in candidates.families}) < len(candidates.families):
        raise ValueError("a formula of your own has the name of another family; give it a different name")
    return candidates

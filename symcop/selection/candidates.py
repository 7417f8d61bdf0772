"""The models that `select` screens, and those that it cannot afford."""

from __future__ import annotations

import contextlib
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
"""What the search for a vine may cost, by `PAIR_SECONDS`."""

TAU_NOISE = 1.4
"""Two standard errors of Kendall's tau under independence, times sqrt(n)."""

TAU_SLACK = 0.1
"""A family that falls this far short of the data's tau may still have the best likelihood."""

NO_DEPENDENCE = 0.01
"""A family whose tau gets no further from 0 does not reach that sign."""

MANY_COLUMNS, MANY_TIED_COLUMNS = 30, 6
"""Beyond them fewer families are tried."""

_ELLIPTICAL = ("gaussian", "t", "gaussian-exchangeable", "t-exchangeable")
_CLASSICAL = ("clayton", "gumbel", "frank", "joe")
_TWO_PARAMETERS = ("bb1", "bb7", "bb8", "bb6")


@cache
def _is_radially_symmetric(base: Family) -> bool:
    """Judged by one ordinary member, at a point and at its reflection."""
    space = base.space(2)
    z = [0.3 * low + 0.7 * high for low, high in (axis.usual(3.0) for axis in space.axes)]
    points = Points(np.array([[[0.3, 0.7]], [[0.45, 0.55]]]))
    at, reflected = base.model(space.to_theta(np.array([z])), 2, relaxed=True).logpdf(points)[0]
    return bool(np.isfinite(at) and abs(at - reflected) < 1e-9)


def rotations(base: Family, tau: float, noise: float) -> list[Family]:
    """Those that can come near the data's tau."""
    if not len(base.space(2).free):
        return [base]
    low, high = tau_span(base, 2)
    is_symmetric = _is_radially_symmetric(base)
    can_be_positive, can_be_negative = high > NO_DEPENDENCE, low < -NO_DEPENDENCE
    turns = list[int]()
    for sign, degrees in ((1, (0, 180)), (-1, (90, 270))):
        own_tau = sign * tau
        # Mirroring negative members gives positive dependence, which only a family that has no other needs.
        reaches = can_be_positive if own_tau > 0 else can_be_negative and (sign > 0 or not can_be_positive)
        is_near = low - TAU_SLACK - noise < own_tau < high + TAU_SLACK + noise
        if is_near and (reaches or abs(tau) < noise):
            turns += degrees[:1] if is_symmetric else degrees
    if is_symmetric and can_be_negative:
        turns = turns[:1]
    return [base.rotate(degrees) for degrees in turns]


@cache
def _has_members_with_zeros(base: Family) -> bool:
    """Of the families with one parameter, whether some member is 0 on a part of the square."""
    space = base.space(2)
    if not has(base, HasGenerator) or len(space.free) != 1:
        return False
    return not base.generator(space.to_theta(space.scan())).is_strict


def _covers(candidate: Family, sample: Sample, tau: float) -> bool:
    """Whether the member with the data's tau has all rows in its support. If not, the fit would be poor and slow."""
    base, flips = candidate.unrotated(2)
    if sample.batch.intervals or not _has_members_with_zeros(base):
        return True
    z = z_at_tau(base, 2, np.array([tau if flips[0] == flips[1] else -tau]))
    theta = base.space(2).to_theta(np.nan_to_num(z))
    return bool(np.isfinite(rough_terms(candidate, theta, sample.batch)).all())


@cache
def _catalogue() -> list[Family]:
    """The built-in families from a formula that have a likelihood."""
    return [base for base in map(family, [*CATALOGUE, *BIVARIATE]) if not base.is_singular(2)]


def pair_candidates(sample: Sample, own: list[Family]) -> list[Family]:
    tau = mean_tau(sample.batch)
    noise = TAU_NOISE / sample.n**0.5
    turned = [each for base in _catalogue() for each in rotations(base, tau, noise) if _covers(each, sample, tau)]
    for base in own:
        if base.unrotated(2)[0] is base and not has(base, HasParts):
            with contextlib.suppress(NotApplicable):
                turned += rotations(base, tau, noise)
    return list(dict.fromkeys([family("gaussian"), family("t"), *own, *turned]))


def vine_slowdown(sample: Sample) -> int:
    """How many times its usual cost a vine's fit takes on these data."""
    return INTERVAL_COST if sample.batch.intervals else 1


def _vine(sample: Sample, left_out: dict[str, str], remarks: list[str]) -> list[Family]:
    pairs_up_to_each_tree = np.cumsum(np.arange(sample.dim - 1, 0, -1))
    costs = pairs_up_to_each_tree * sample.n * PAIR_SECONDS * vine_slowdown(sample)
    trees = int(np.sum(costs <= VINE_SECONDS))
    if not trees:
        left_out["vine"] = 'it would take too long at this size; fit(x, "vine") runs it alone'
        return []
    if trees < sample.dim - 1:
        remarks.append(
            f"To save time, the vine has its first {trees} of {sample.dim - 1} trees, and is independent beyond."
        )
    return [VineSearch(trees)]


def wide_candidates(sample: Sample, own: list[Family], left_out: dict[str, str], remarks: list[str]) -> list[Family]:
    """Above two columns."""
    flat = _CLASSICAL if sample.dim > MANY_COLUMNS else _CLASSICAL + _TWO_PARAMETERS
    trees = [name for name in NESTING if name in _CLASSICAL]
    if sample.dim > (MANY_TIED_COLUMNS if sample.batch.intervals else MANY_COLUMNS):
        trees = [] if sample.batch.intervals else ["clayton", "gumbel"]
        remarks.append("To save time, fewer nested and two-parameter families were tried than for a smaller table.")
    names = [*_ELLIPTICAL, "independence"]
    if mean_tau(sample.batch) > 0:
        names += [f"{name}{turn}" for name in flat for turn in ("", "-180")]
    names += [f"nested-{name}{turn}" for name in trees for turn in ("", "-180")]
    return list(dict.fromkeys([*own, *map(family, names), *_vine(sample, left_out, remarks)]))

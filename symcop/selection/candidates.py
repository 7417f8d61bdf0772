"""The models that `select` screens, and those that it cannot afford."""

from __future__ import annotations

import contextlib
import itertools
from functools import cache

import numpy as np

from ..catalogue import BIVARIATE, CATALOGUE, NESTING
from ..copulas.abilities import HasGenerator, HasParts, has
from ..copulas.family import Family
from ..data.concordance import mean_tau
from ..data.sample import Sample
from ..estimation.starts import mixture_starts, start_at_tau, tau_span
from ..estimation.traced import likelihood
from ..families.mixture.family import MixtureFamily
from ..families.names import family
from ..families.vine.family import INTERVAL_COST, PAIR_SECONDS, VineSearch
from ..runtime.checked.acceptance import Care
from ..runtime.points import Points
from ..support.checks import NotApplicable

VINE_SECONDS = 100.0
"""What the search for a vine may cost, by `PAIR_SECONDS`."""

MIXTURES = 4
_PARTS = ("gaussian", "frank", "clayton", "gumbel", "joe")
_FLAT = ("clayton", "gumbel", "frank", "joe", "bb1", "bb7", "bb8", "bb6")


@cache
def _is_radially_symmetric(base: Family) -> bool:
    space = base.space(2)
    theta = space.to_theta(
        np.array([[0.3 * low + 0.7 * high for low, high in (axis.usual(3.0) for axis in space.axes)]])
    )
    logs = base.model(theta, 2, relaxed=True).logpdf(Points(np.array([[[0.3, 0.7]], [[0.45, 0.55]]])))[0]
    return bool(abs(logs[0] - logs[1]) < 1e-9) if np.isfinite(logs).all() else False


def rotations(base: Family, tau: float, noise: float) -> list[Family]:
    """Those that can come near the data's tau."""
    if not len(base.space(2).free):
        return [base]
    (low, high), symmetric = tau_span(base, 2), _is_radially_symmetric(base)
    turns = list[int]()
    for sign, degrees in ((1, (0, 180)), (-1, (90, 270))):
        reaches = high > 0.01 if sign * tau > 0 else low < -0.01 and (sign > 0 or high < 0.01)
        if (reaches or abs(tau) < noise) and low - 0.1 - noise < sign * tau < high + 0.1 + noise:
            turns += degrees[:1] if symmetric else degrees
    return [base.rotate(degrees) for degrees in (turns[:1] if symmetric and low < -0.01 else turns)]


def _covers(candidate: Family, sample: Sample, tau: float) -> bool:
    """Whether the member with the data's tau has all rows in its support. If not, the fit would be poor and slow."""
    base = candidate.unrotated(2)[0]
    if not has(base, HasGenerator) or len(candidate.space(2).free) != 1 or sample.batch.intervals:
        return True
    z = start_at_tau(candidate, 2, np.array([tau]))
    theta = candidate.space(2).to_theta(np.nan_to_num(z))
    return base.generator(theta).is_strict or bool(
        np.isfinite(candidate.log_densities(theta, sample.batch.points, Care.SCAN)).all()
    )


def pair_candidates(sample: Sample, own: list[Family]) -> list[Family]:
    tau, noise = mean_tau(sample.batch), 1.4 / sample.n**0.5
    bases = [base for base in map(family, [*CATALOGUE, *BIVARIATE]) if not base.is_singular(2)]
    turned = [each for base in bases for each in rotations(base, tau, noise) if _covers(each, sample, tau)]
    for base in own:
        with contextlib.suppress(NotApplicable):
            turned += (
                rotations(base, tau, noise) if base.unrotated(2)[0] is base and not isinstance(base, HasParts) else []
            )
    return list(dict.fromkeys([family("gaussian"), family("t"), *own, *turned]))


def promising_mixtures(sample: Sample) -> list[Family]:
    """Of all pairs of the usual parts that have been fitted, those whose scan starts highest."""
    batch, heights = sample.batch, {}
    parts = [
        part
        for part in batch.fitted
        if part.unrotated(sample.dim)[0].name in _PARTS and len(part.space(sample.dim).free) == 1
    ]
    parts = sorted(parts, key=lambda part: _PARTS.index(part.unrotated(sample.dim)[0].name))[:7]
    for pair in itertools.combinations(parts, 2):
        search = likelihood(mixed := MixtureFamily(pair), batch)
        grid = search.to_z(mixture_starts(mixed, sample.dim, [batch.fitted[part] for part in pair])[0])
        heights[mixed] = search.scanned(grid[:: 6 if batch.intervals else 3], np.zeros(1, dtype=np.intp)).max()
    return [*sorted(heights, key=lambda mixed: -heights[mixed])[: MIXTURES if sample.dim == 2 else 2]]


def vine_slowdown(sample: Sample) -> int:
    """How many times its usual cost a vine's fit takes on these data."""
    return INTERVAL_COST if sample.batch.intervals else 1


def _vine(sample: Sample, left_out: dict[str, str], remarks: list[str]) -> list[Family]:
    costs = np.cumsum(np.arange(sample.dim - 1, 0, -1)) * sample.n * PAIR_SECONDS * vine_slowdown(sample)
    if not (trees := int(np.sum(costs <= VINE_SECONDS))):
        left_out["vine"] = 'it would take too long at this size; fit(x, "vine") runs it alone'
    elif trees < sample.dim - 1:
        remarks.append(
            f"To save time, the vine has its first {trees} of {sample.dim - 1} trees, and is independent beyond."
        )
    return [VineSearch(trees)] if trees else []


def wide_candidates(sample: Sample, own: list[Family], left_out: dict[str, str], remarks: list[str]) -> list[Family]:
    """Above two columns."""
    names = ["gaussian", "t", "gaussian-exchangeable", "t-exchangeable", "independence"]
    flat, trees = _FLAT if sample.dim <= 30 else _FLAT[:4], [name for name in NESTING if name != "amh"]
    if sample.dim > 30 or (sample.batch.intervals and sample.dim > 6):
        trees = ["clayton", "gumbel"] if not sample.batch.intervals else []
        remarks.append("To save time, fewer nested and two-parameter families were tried than for a smaller table.")
    if mean_tau(sample.batch) > 0:
        names += [f"{name}{turn}" for name in flat for turn in ("", "-180")]
    names += [f"nested-{name}{turn}" for name in trees for turn in ("", "-180")]
    return list(dict.fromkeys([*own, *map(family, names), *_vine(sample, left_out, remarks)]))

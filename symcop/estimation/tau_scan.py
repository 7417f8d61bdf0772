"""Kendall's tau, roughly, at each point of a family's scan: enough to find a member with about a given tau."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..copulas.parametrisation import Parametrisation

ROUGH_TAU_ERROR = 2e-3
"""Rough taus that fall by less than this from one point to the next still count as rising."""


@lru_cache(maxsize=512)
def scan_with_taus(family: Parametrisation, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The points of the scan, in the search coordinates, and the tau of the first two columns at each."""
    space = family.space(dim)
    z = space.scan()
    with np.errstate(all="ignore"):
        model = family.model(space.to_theta(z), dim, relaxed=True)
        return z, model.select([0, 1]).rough_tau()


def tau_span(family: Parametrisation, dim: int) -> tuple[float, float]:
    """The least and the greatest tau of the scan."""
    _, taus = scan_with_taus(family, dim)
    return float(np.nanmin(taus)), float(np.nanmax(taus))


def z_at_tau(family: Parametrisation, dim: int, wanted: np.ndarray) -> np.ndarray:
    """For one free parameter, the search coordinate with about each `wanted` tau; NaN if tau is not monotone."""
    z, taus = scan_with_taus(family, dim)
    if not taus[-1] > taus[0]:
        z, taus = z[::-1], taus[::-1]
    if not np.all(np.diff(taus) > -ROUGH_TAU_ERROR):
        return np.full((len(wanted), 1), np.nan)
    return np.interp(wanted, np.maximum.accumulate(taus), z[:, 0])[:, None]

"""Distances of a transformed sample from independence (Genest, Rémillard and Beaudoin 2009)."""

import numpy as np

from ..copulas.counting import count_dominated, highest_positions
from .pair_sums import minimum_products

MULTIVARIATE = ("snb", "snc")


def snb(z: np.ndarray) -> np.ndarray:
    dim, _, n = z.shape
    with np.errstate(under="ignore"):
        return n * 3.0**-dim - 2.0 ** (1 - dim) * (1 - z * z).prod(0).sum(1) + minimum_products(1 - z) / n


def snc(z: np.ndarray) -> np.ndarray:
    n = z.shape[2]
    with np.errstate(under="ignore"):
        return ((count_dominated(highest_positions(z), n) / n - z.prod(0)) ** 2).sum(1)

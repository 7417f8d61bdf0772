"""Distances of a transformed sample from independence (Genest, Rémillard and Beaudoin 2009)."""

import numpy as np

from ..copulas.counting import count_dominated, highest_positions
from .pair_sums import minimum_products


def snb(z: np.ndarray) -> np.ndarray:
    """n times the squared distance of the empirical copula from the product, integrated over the cube."""
    dim, _, n = z.shape
    with np.errstate(under="ignore"):
        # The square expands to three integrals, each of which has a closed form.
        product_squared = n * 3.0**-dim
        crossed = 2.0 ** (1 - dim) * (1 - z * z).prod(0).sum(1)
        empirical_squared = minimum_products(1 - z) / n
        return product_squared - crossed + empirical_squared


def snc(z: np.ndarray) -> np.ndarray:
    """The same distance, summed over the observations."""
    n = z.shape[2]
    empirical = count_dominated(highest_positions(z), n) / n
    with np.errstate(under="ignore"):
        return ((empirical - z.prod(0)) ** 2).sum(1)


MULTIVARIATE = {"snb": snb, "snc": snc}

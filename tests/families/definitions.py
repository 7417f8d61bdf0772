"""Quantities computed straight from their definitions, to compare symcop's with."""

import numpy as np
from scipy.stats import rankdata


def sn_statistic(x, copula):
    """The sum over the rows of the squared gap between the empirical copula and the copula's cdf."""
    u = rankdata(x, axis=0) / (len(x) + 1)
    empirical = (u[:, None] >= u).all(2).mean(1)
    return ((empirical - copula.cdf(u)) ** 2).sum()


def spearmans_rho(copula, nodes_a_side=20):
    """12 times the integral of C - uv, by Gauss's rule on the square."""
    nodes, weights = np.polynomial.legendre.leggauss(nodes_a_side)
    points = np.stack(np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2), axis=-1)
    excess = copula.cdf(points) - points.prod(-1)
    return 12 * (weights / 2) @ excess @ (weights / 2)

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


def kendalls_tau(copula, nodes_a_side=16):
    """4 E[C(U)] - 1, by Gauss's rule in the Rosenblatt coordinates of U."""
    nodes, weights = np.polynomial.legendre.leggauss(nodes_a_side)
    z = np.stack(np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2), axis=-1)
    u = np.minimum(copula.inverse_rosenblatt(z) + 1e-4, 1)  # off any zero curve, where each point would take mpmath
    return 4 * (weights / 2) @ copula.cdf(u) @ (weights / 2) - 1

"""Bivariate copulas from a formula for the cdf C(u, v), or for the Pickands function A(t) of an extreme-value copula.

A `Surface` is such a formula at given parameters. C_1 and C_2 are its partial derivatives, which are the conditional
laws of V given U and of U given V. A *kink* is a curve on which a min, max or abs in the formula changes its branch.
"""

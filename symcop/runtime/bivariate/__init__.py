"""Copulas that are given by a formula for C(u, v), at given parameter values. We call such a formula a *surface*.

Its kernel has the functions cdf, density, c1, c2, c11 and c22, where the digits say in which arguments C has been
differentiated. So c1 = dC/du is the *conditional law*, the distribution function of V given U = u.

    surface.py    calls those functions, on arrays and in mpmath
    evaluator.py  returns only values within tolerance, inverts the conditional law, and samples
    kinks.py      finds the curves on which the conditional law jumps
    validity.py   checks that the formula is a copula
"""

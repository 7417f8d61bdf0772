"""Archimedean copulas, C(u) = psi(phi(u_1) + ... + phi(u_d)), at given parameter values.

The *generator* psi falls from psi(0) = 1 to 0, and phi is its inverse. The *end* of psi is t = phi(0), where it
reaches 0. A generator is *strict* if that end is infinite.

    generator.py     phi, psi and the derivatives of psi, with error bounds
    formulas.py      the cdf, the density and the transforms, in terms of those; c11.py has one more
    evaluator.py     runs those formulas, and returns only values within tolerance
    precise.py       all of this in mpmath, one point at a time
    mended.py        a generator that takes from mpmath only the values that cancel
    one_point.py     a quick way for a single point
    inversion.py     finds phi or psi where it has no closed form; interpolated.py does so for many ranks
    ends.py          limits at 0 and infinity; first_zero.py finds the end of psi
    kinks.py         jumps in the derivatives of psi
    monotonicity.py  checks the signs of the derivatives, and end_conditions.py the limits, for ../validity.py
"""

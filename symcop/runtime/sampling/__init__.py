"""Inverse transforms and random draws for an Archimedean copula.

The *radius* of a point is R = phi(u_1) + ... + phi(u_d). Since C(u) = psi(R), its survival function at t is K(psi(t)),
where K is the Kendall distribution function. Given R, the phi(u_j) are uniform on the simplex with that sum.

    inverses.py      the Kendall quantile, and the inverses of the Rosenblatt and T transforms
    radius_table.py  a table of the radius against its probability, for large samples
    sampler.py       random draws
"""

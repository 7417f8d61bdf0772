"""Archimedean copulas, C(u) = psi(phi(u_1) + ... + phi(u_d)), for any generator psi and its inverse phi.

Throughout the folder, t_j = phi(u_j), and D_k = (-1)^k psi^(k), which is never negative for a valid generator.
A generator is *strict* if psi never reaches 0. Otherwise it *ends* at t = phi(0), beyond which there is no mass.
"""

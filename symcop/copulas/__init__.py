"""Families and copulas: Archimedean, Gaussian, t, rotations and mixtures."""

"""Bivariate families from a cdf or a Pickands function."""

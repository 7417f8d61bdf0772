"""Checking kernels against mpmath, by a route that shares neither their rewrites nor their recurrence.

`sweep` has `verify`, which chooses the points and compares. `reference` computes the true values, using `series`.
"""

"""Hypothesis tests: of a family's fit, of a property such as symmetry, and for a change point.

A test of fit is a `Statistic` of a `Block` of samples (block.py). `named.py` lists the tests, and `testing.py` runs
any number of them on one parametric bootstrap. Arrays are laid out as (coordinate, replicate, observation).
"""

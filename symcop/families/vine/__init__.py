"""Vine copulas, which build a copula of many columns from copulas of pairs, each given some other columns.

"The library" in this folder is pyvinecopulib. It computes the pairs, so a vine's numbers have its accuracy. It is
imported only when a vine is used, and it counts columns from 1.
"""

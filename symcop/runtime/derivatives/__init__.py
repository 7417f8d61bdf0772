"""Derivatives of an Archimedean generator psi, of any order. All are given as (-1)^k psi^(k), which is not negative.

recurrence.py   the recurrence that most kernels hold; read this first
polynomial.py   solves a small recurrence in O(k) a point; precise_polynomial.py does so in mpmath
taylor.py       solves any recurrence in O(k^2) a point
integers.py     does the same at any precision
series.py       for formulas that have no finite recurrence; it runs on the power series of jets.py
differences.py  for the first two orders, where the recurrence cancels
"""

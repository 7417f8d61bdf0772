"""The one way out for a number: it is accepted with its bound, or redone more precisely.

acceptance.py     the rules that a value and its bound must meet
checker.py        tries doubles, then the log scale, then mpmath
parameters.py     a kernel together with its parameter values, on arrays and in mpmath
settling.py       raises mpmath's precision until a result can be trusted, and finds roots there
tables.py         lets many points share a few values from mpmath
verdict.py        the result of a check that a formula is a copula
"""

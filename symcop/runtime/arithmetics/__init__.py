"""The kinds of number in which a kernel runs. Each carries a bound on its error; protocol.py says what they share.

    Single     Python floats, for one point
    Linear     NumPy doubles, with one bound for a whole block of points
    Deferred   `Linear`, rearranged so that a sum of logs becomes the log of a product
    LogScale   signs and logs, which cannot overflow, with a bound for each point
    Ball       mpmath numbers, at any precision

In the formulas for the bounds, x and y are operands, dx and dy are their absolute errors, and each result also gets
the rounding of its own operation.
"""

"""The special functions that take further arguments or leave the range of a double. table.py lists them.

The last argument of each is x. Those before it are its *shapes*, such as a and b in betainc(a, b, x), and depend on
the parameters alone. Each function is written twice: on arrays as logs.py describes, and in mpmath in digits.py.
"""

"""What kernels run on: three arithmetics, the derivative engine and the copula formulas.

`symcop.generate` pastes these modules into one file. So they import only NumPy, SciPy, mpmath
and each other (as ``from .module import name``), and no two define the same top-level name.
"""

"""Copulas from a formula: derived kernels, fits and goodness-of-fit tests."""

import lazy_loader

from .support.version import __version__ as __version__

# Names load on first use, so that `symcop --help` does not wait for NumPy. Type checkers read the same list.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

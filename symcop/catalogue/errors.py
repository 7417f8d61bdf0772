"""The error that every step from a declaration to its kernel raises."""


class FormulaError(ValueError):
    """A family's declaration cannot be read or derived, as in ``archimedean("a", psi="exp(")``."""

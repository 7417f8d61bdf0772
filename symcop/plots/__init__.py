"""Matplotlib plots. Each takes an optional `ax`, and returns it."""

from .diagnostics import chisq_curve, contours, kendall, null_distribution, scatter_matrix
from .local import correlation_map, departures, diagonal
from .power import power_curves

__all__ = [
    "chisq_curve",
    "contours",
    "correlation_map",
    "departures",
    "diagonal",
    "kendall",
    "null_distribution",
    "power_curves",
    "scatter_matrix",
]

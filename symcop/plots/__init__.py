"""Matplotlib plots. Each draws on the `ax` that it is given, or on new axes, and returns them."""

# The plots, by what they show:
#   diagnostics, dependence   ranks against a copula, and the results of tests
#   local                     local correlation
#   units, quantiles          a joint model and its margins, in the data's own units
#   in_time, power            series and events; power studies
# What they share: style, amounts (the ticks), contour_labels, and offscreen (figures that go to a file).

from .dependence import pair_map, tail_concentration, tree
from .diagnostics import chisq_curve, contours, kendall, null_distribution, scatter_matrix
from .in_time import backtest, events, tau_path
from .local import correlation_map, departures, diagonal
from .power import power_curves
from .quantiles import margin_quantiles
from .units import return_curves, sample_beside, sum_tail

__all__ = [
    "backtest",
    "chisq_curve",
    "contours",
    "correlation_map",
    "departures",
    "diagonal",
    "events",
    "kendall",
    "margin_quantiles",
    "null_distribution",
    "pair_map",
    "power_curves",
    "return_curves",
    "sample_beside",
    "scatter_matrix",
    "sum_tail",
    "tail_concentration",
    "tau_path",
    "tree",
]

"""Fitting a margin to one column, and drawing the other margins that its data allow. Start at `fitting`.

requests, column    what the user asked for, and the data
solution, result    a fit on its way, and the `MarginFit` that the user gets

named_law           a law that the user names
automatic           "auto" and "empirical", which first ask what the column holds:
  column_kinds, masses, peaks, round_amounts      rounded values, counts, floors and caps, peaks, heaps
  counts, frequencies, empirical                  the margins of counts, of grades, and of the data themselves
  averaging, candidates, free_tails               the average of the continuous laws that suit the column

posterior           one law on one column: the likelihood, with `priors`, a `search` for its top, and `mcmc` draws
moments             fits by moments and by L-moments
tails               a generalised Pareto law for the highest rows
scipy_families      the families that symcop leaves to SciPy, in the form that a fit needs
diagnostics         whether a margin fits poorly, and where
"""

from .fitting import draw_margins, fit_margin
from .requests import read_marginals
from .result import MarginFit

__all__ = ["MarginFit", "draw_margins", "fit_margin", "read_marginals"]

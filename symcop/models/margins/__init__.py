"""Margins: the distribution of one column, with its parameters known. Fitting one to data is in `margin_fits`.

    base            `Margin`, the methods that every margin has
    scipy_laws      any distribution of `scipy.stats`; `far_tails` continues it where SciPy's own tail fails
    parametric      one of the families in `laws` at given parameters; `standard_laws` has their formulas
    empirical       the data's own distribution, with a tail at each end
    masses          margins that give single values, such as 0 or a cap, a probability of their own
    averaged        the weighted average of several margins, kept as a `rising_curve`
    pieces, scaled  another margin that is truncated, mirrored, given a Pareto tail, or moved to other units
    stored          any of these from a saved file

Throughout, a *law* is a probability distribution, a *chance* is a probability, and a *mass* is the probability of one
exact value. `upper` says that a chance is P(X > x) and not P(X <= x). The *logit* of x is log(P(X <= x) / P(X > x)),
which keeps its digits in both tails.
"""

from .base import Distribution, Margin
from .scipy_laws import as_margin
from .stored import margin_from_dict

__all__ = ["Distribution", "Margin", "as_margin", "margin_from_dict"]

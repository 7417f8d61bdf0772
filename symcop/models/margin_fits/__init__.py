"""Fitting one column: first ask what it is, then which laws describe it, and how well the data pin them down."""

from .fitting import draw_margins, fit_margin
from .requests import read_marginals
from .result import MarginFit

__all__ = ["MarginFit", "draw_margins", "fit_margin", "read_marginals"]

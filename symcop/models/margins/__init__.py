"""The distribution of one column. Fitting one to data is in `margin_fits`."""

from .base import Distribution, Margin
from .scipy_laws import as_margin
from .stored import margin_from_dict

__all__ = ["Distribution", "Margin", "as_margin", "margin_from_dict"]

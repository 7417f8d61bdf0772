"""A fitted margin, and what is known of its fit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...copulas.parametrisation import Structure
from ..margins import Margin, margin_from_dict
from .diagnostics import POOR_FIT

_ALWAYS_SAVED = ("choice", "loglik", "n_params", "distance", "n", "rivals")
_SAVED_IF_SET = ("request", "weights", "fault", "notes")


@dataclass(frozen=True)
class MarginFit:
    """How the law of one column was fitted, as in ``fit_joint(x).marginal_fits[0]``.

    Attributes:
        margin: The fitted law.
        choice: The law of most weight, or "empirical", "frequencies" or "given".
        loglik: The log-likelihood of the margin. It is NaN for "empirical".
        n_params: The number of parameters of the chosen law.
        distance: The largest gap between the fitted and the empirical cdf. A good fit stays under 1 / sqrt(n).
        n: The number of rows.
        rivals: The AIC of each law that was tried. A name that ends in "+pareto" is that law with generalised Pareto
            tails that were fitted to the extreme values alone.
        request: What was asked for: "auto", "empirical", "given", or a law with its options.
        weights: The share of each of those laws in the average.
        fault: What fits poorly. It is empty if nothing does.
        notes: How the column was read. Each is a sentence without its subject, which is the column.
    """

    margin: Margin
    choice: str
    loglik: float
    n_params: int
    distance: float
    n: int
    rivals: dict[str, float]
    request: str = ""
    weights: dict[str, float] = field(default_factory=dict)
    fault: str = ""
    notes: tuple[str, ...] = ()

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def is_poor(self) -> bool:
        """Whether the margin fits poorly, over its whole range or at one end."""
        if self.request:
            return bool(self.fault)
        # A file of format 2 has neither a request nor a fault.
        return self.distance * self.n**0.5 > POOR_FIT

    @property
    def asked(self) -> str:
        """The `request`, or for a file of format 2, which has none, what it must have been."""
        if self.request:
            return self.request
        return "auto" if self.rivals else self.choice

    def _advice(self) -> str:
        name_asked, _, _ = self.asked.partition("(")
        untried = [f'"{name}"' for name in ("auto", "empirical") if name not in (name_asked, self.choice)]
        if not untried:
            return "Name a law for it, or pass one of scipy.stats."
        return f"Try the margin {' or '.join(untried)}."

    def notes_on(self, column: str) -> list[str]:
        """The notes and any fault, as whole sentences about the column of this name."""
        notes = [f"Column {column!r} {note}" for note in self.notes]
        if self.is_poor:
            why = f": {self.fault}" if self.fault else ""
            notes.append(f"The margin of {column!r} fits poorly{why}. {self._advice()}")
        return notes

    def to_dict(self) -> Structure:
        """The fit as it is written in a saved file."""
        always = {name: getattr(self, name) for name in _ALWAYS_SAVED}
        if_set = {name: getattr(self, name) for name in _SAVED_IF_SET if getattr(self, name)}
        return {**always, **if_set, "margin": self.margin.to_dict()}

    @classmethod
    def from_dict(cls, saved: Structure) -> MarginFit:
        fields = {name: saved[name] for name in _ALWAYS_SAVED}
        fields |= {name: saved[name] for name in _SAVED_IF_SET if name in saved}
        # JSON has null for NaN, and text for an infinity.
        fields["loglik"] = np.nan if saved["loglik"] is None else float(saved["loglik"])
        fields["notes"] = tuple(saved.get("notes", ()))
        return cls(margin_from_dict(saved["margin"]), **fields)

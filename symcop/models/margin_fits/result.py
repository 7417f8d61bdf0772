"""A fitted margin, and what is known of its fit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...copulas.parametrisation import Structure
from ..margins import Margin, margin_from_dict
from .judging import POOR_FIT

_ALWAYS_SAVED = ("choice", "loglik", "n_params", "distance", "n", "rivals")
_SAVED_IF_SET = ("request", "weights", "fault", "notes")


@dataclass(frozen=True)
class MarginFit:
    """How the law of one column was fitted, as in ``fit_joint(x).marginal_fits[0]``.

    `distance` is the largest gap between the fitted and the empirical cdf.

    `rivals` has the AIC of each law that was tried, `weights` its part in the average, and `choice` names the one of
    most weight. `fault` says what fits poorly, if anything does. Each of `notes` goes on from the column's name.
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
        return 2 * self.n_params - 2 * self.loglik

    @property
    def is_poor(self) -> bool:
        """A fit that was saved before `request` was has only its distance to go by."""
        return bool(self.fault) if self.request else self.distance * self.n**0.5 > POOR_FIT

    @property
    def asked(self) -> str:
        """What the user asked for: "auto", "empirical", "given", or a law with its options."""
        return self.request or ("auto" if self.rivals else self.choice)

    def _advice(self) -> str:
        tried = {self.asked.partition("(")[0], self.choice}
        others = [f'"{name}"' for name in ("auto", "empirical") if name not in tried]
        return f"Try {' or '.join(others)}." if others else "Name a law for it, or pass one of scipy.stats."

    def notes_on(self, column: str) -> list[str]:
        """As whole sentences about the column of this name."""
        notes = [f"Column {column!r} {note}" for note in self.notes]
        if self.is_poor:
            why = f": {self.fault}" if self.fault else ""
            notes.append(f"The margin of {column!r} fits poorly{why}. {self._advice()}")
        return notes

    def to_dict(self) -> Structure:
        names = [*_ALWAYS_SAVED, *(name for name in _SAVED_IF_SET if getattr(self, name))]
        return {name: getattr(self, name) for name in names} | {"margin": self.margin.to_dict()}

    @classmethod
    def from_dict(cls, saved: Structure) -> MarginFit:
        names = [*_ALWAYS_SAVED, *(name for name in _SAVED_IF_SET if name in saved)]
        fields = {name: saved[name] for name in names}
        fields["loglik"] = float(np.array(saved["loglik"], dtype=float))
        fields["notes"] = tuple(saved.get("notes", ()))
        return cls(margin_from_dict(saved["margin"]), **fields)

"""What a saved comparison holds besides its entries."""

from __future__ import annotations

from collections.abc import Sequence

from ..copulas.parametrisation import Structure
from .ranking import Comparison, Entry

_SETTINGS = ("skipped", "tests", "criterion", "alpha", "n_resamples", "seed", "warnings")


def comparison_to_dict(comparison: Comparison, whole: bool) -> Structure:
    """Every key but "families"."""
    return {name: getattr(comparison, name) for name in ("verdict", "standing", *_SETTINGS, "findings", "remarks")}


def comparison_from_dict(saved: Structure, entries: Sequence[Entry]) -> Comparison:
    settings = {name: tuple(saved[name]) if isinstance(saved[name], list) else saved[name] for name in _SETTINGS}
    words = {name: tuple(saved.get(name, ())) for name in ("findings", "remarks")}
    return Comparison(tuple(entries), **(settings | words))  # type: ignore[arg-type]

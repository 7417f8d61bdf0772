"""Margins, rebuilt from what their `to_dict` gave. JSON holds an infinite number as text, which `float` reads."""

from __future__ import annotations

from collections.abc import Callable

from ...copulas.parametrisation import Structure
from .averaged import Averaged, LogScale
from .base import Margin
from .empirical import EmpiricalMargin
from .laws import LAWS
from .masses import Frequencies, WithMasses
from .parametric import Parametric
from .pieces import Mirrored, Spliced, Tail, Truncated
from .scaled import Scaled
from .scipy_laws import SciPyMargin, named_law


def _tail(saved: list[float]) -> Tail:
    shape, scale = saved
    return Tail(shape, scale)


def _scipy(saved: Structure) -> Margin:
    family = named_law(saved["name"])
    return SciPyMargin(family(*saved["args"], **saved["keywords"]))


def _empirical(saved: Structure) -> Margin:
    lower = _tail(saved["lower"]) if saved["lower"] else None
    upper = _tail(saved["upper"]) if saved["upper"] else None
    return EmpiricalMargin(saved["knots"], saved["levels"], lower, upper)


def _averaged(saved: Structure) -> Margin:
    scale = LogScale(**{name: float(value) for name, value in saved["scale"].items()})
    return Averaged(saved["name"], scale, saved["logits"], saved["heights"])


def _spliced(saved: Structure) -> Margin:
    return Spliced(margin_from_dict(saved["body"]), saved["threshold"], _tail(saved["tail"]), saved["upper"])


_READERS: dict[str, Callable[[Structure], Margin]] = {
    "scipy": _scipy,
    "law": lambda saved: Parametric(LAWS[saved["name"]], saved["theta"], saved["origin"]),
    "zeros": lambda saved: WithMasses([0.0], [saved["share"]], margin_from_dict(saved["rest"])),
    "masses": lambda saved: WithMasses(saved["values"], saved["shares"], margin_from_dict(saved["rest"])),
    "frequencies": lambda saved: Frequencies(saved["values"], saved["shares"], str(saved.get("name", ""))),
    "truncated": lambda saved: Truncated(margin_from_dict(saved["whole"]), float(saved["low"]), float(saved["high"])),
    "mirrored": lambda saved: Mirrored(margin_from_dict(saved["positive"])),
    "scaled": lambda saved: Scaled(margin_from_dict(saved["standard"]), saved["shift"], saved["scale"]),
    "spliced": _spliced,
    "empirical": _empirical,
    "averaged": _averaged,
}


def margin_from_dict(saved: Structure) -> Margin:
    return _READERS[saved["kind"]](saved)


def as_scipy(margin: Margin) -> Margin:
    """The same margin on SciPy's own objects where SciPy has the law, so that users get all of its methods."""
    return margin_from_dict(margin.to_dict())

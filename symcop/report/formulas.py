"""Each family's formula, as text for the report."""

import re
from typing import Any

_ELLIPTICAL = {
    "gaussian": "C(u) = F(Φ⁻¹(u₁), Φ⁻¹(u₂), …), where F is the joint normal law with correlations corr",
    "t": "C(u) = F(T⁻¹(u₁), T⁻¹(u₂), …), where F is the joint t law with df degrees of freedom and correlations corr",
}
_FLIPPED = {90: "the first variable", 180: "every variable", 270: "the second variable"}


def _readable(formula: str) -> str:
    formula = re.sub(r"\btheta\b", "θ", re.sub(r"\bdelta\b", "δ", formula))
    return formula.replace("**", "^").replace("*", "·").replace("-", "−")


def formula_of(family: Any) -> str:
    if family.is_archimedean:
        forms = (("φ(u)", family.declaration.phi), ("ψ(t)", family.declaration.psi))
        return "; ".join(f"{name} = {_readable(text)}" for name, text in forms if text)
    if hasattr(family, "degrees"):
        return f"{formula_of(family.base)}, with u replaced by 1 − u in {_FLIPPED[family.degrees]}"
    if hasattr(family, "parts"):
        return "a weighted mean of: " + "; and ".join(map(formula_of, family.parts))
    return _ELLIPTICAL[family.base_name.split("-")[0]] + (", all equal" if family.one_correlation else "")

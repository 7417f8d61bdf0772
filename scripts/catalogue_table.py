"""Prints the table of docs/catalogue.md from the declarations."""

import symcop as sc
from symcop.catalogue import BIVARIATE, CATALOGUE, ON_REQUEST


def valid_at(name: str, dim: int) -> str:
    try:
        ranges = sc.family(name).ranges(dim)
    except ValueError:
        return "none"
    if ranges == dict(CATALOGUE[name].ranges):
        return "the same"
    return ", ".join(span.text(".3g") for span in ranges.values())


def singular(name: str) -> str:
    return "yes" if sc.family(name).is_singular(2) else ""


if __name__ == "__main__":
    print("| Name | φ(u) | Parameters at d=2 | At d=5 | Singular part |\n|---|---|---|---|---|")
    for name, declaration in CATALOGUE.items():
        ranges = ", ".join(f"{key} in {span}" for key, span in declaration.ranges)
        print(f"| `{name}` | `{declaration.phi}` | {ranges} | {valid_at(name, 5)} | {singular(name)} |")
    print("\n| Name | Formula, at d=2 | Parameters | Singular part |\n|---|---|---|---|")
    for name, declaration in (BIVARIATE | ON_REQUEST).items():
        formula = f"C = `{declaration.cdf}`" if declaration.cdf else f"A = `{declaration.pickands}`"
        ranges = ", ".join(f"{key} in {span}" for key, span in declaration.ranges)
        print(f"| `{name}` | {formula} | {ranges} | {singular(name)} |")

"""Draws the pictures of the Danish example into docs/images, and prints its p-values."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import symcop as sc
from symcop import plots

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def panels(name: str, *drawings: tuple) -> None:
    """Each drawing is a plot function, followed by its arguments."""
    figure = Figure(figsize=(4.7 * len(drawings), 4.3), layout="constrained")
    for ax, (plot, *arguments) in zip(figure.subplots(1, len(drawings)), drawings):
        plot(*arguments, ax=ax)
    figure.savefig(IMAGES / name, dpi=80)


if __name__ == "__main__":
    claims = sc.datasets.danish()
    logs = np.log(claims)
    logs = (logs - logs.mean(0)) / logs.std(0, ddof=1)
    for scale in ("normal", "data"):
        along = sc.pointwise_test(logs, "gumbel", 21, scale=scale, rng=1)
        over = sc.pointwise_test(logs, "gumbel", "density", scale=scale, rng=1)
        drawings = [(plots.diagonal, along), (plots.departures, over)]
        if scale == "data":
            drawings.insert(0, (plots.correlation_map, sc.local_correlation(logs, scale=scale)))
        panels(f"danish-{scale}.png", *drawings)
        print(scale, over.summary)
        for bootstrap in ("one-level", "double"):
            result = sc.gof_test(logs, "gumbel", "lgc", scale=scale, bootstrap=bootstrap, rng=1)
            print(f"  {bootstrap}: p = {result.pvalue:.3f}, bandwidth {result.details['bandwidth'][0]:.2f}")
    fit = sc.fit(claims, "gumbel")
    panels(
        "danish-diagnostics.png",
        (plots.contours, claims, fit),
        (plots.kendall, claims, fit),
        (plots.chisq_curve, sc.chisq_method(claims, "gumbel")),
    )

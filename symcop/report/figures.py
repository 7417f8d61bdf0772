"""The report's plots, as images inside the page."""

from __future__ import annotations

import base64
import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .. import plots
from ..copulas.family import Copula
from ..data.sample import Sample
from ..estimation.result import FitResult
from ..gof.pointwise import pointwise_test
from ..gof.results import GofResult
from ..models.evidence import censored_sides
from ..models.margin_fits import MarginFit
from ..models.model import JointModel
from ..models.results import DesignEvent
from ..models.wording import amount
from ..plots.offscreen import render
from ..plots.quantiles import Quantiles
from ..plots.units import curves_through
from ..support.checks import NotApplicable
from .pairs import Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIZE_IN_INCHES = (4.8, 4.2)
PLOT_AREA = {"left": 0.21, "right": 0.94, "top": 0.92, "bottom": 0.24}
"""The plots stand in a grid, so all get the same frame, with room for long numbers and for a legend below."""
DOTS_PER_INCH = 150
"""This affects only clouds of points, which are stored as pixels to keep the page small."""

MOST_ROWS = 5000
"""The bootstrap of a map of local correlation grows with the rows, so longer data are thinned to this many."""
MAP_RESAMPLES = 199
"""The least p-value is then 0.005, which is small enough for the map's correction for many points."""
DIAGONAL_POINTS = 17
"""The points at which local correlation is plotted, from the lower tail to the upper."""

END_POINTS = 10
"""A margin's caption says how many of so many extreme values lie outside the band."""

LONG_RUN = 5
OFF_THE_LINE = 0.1
"""So many extreme values that are all this far off the line catch the eye, even inside the band."""


@dataclass(frozen=True)
class Picture:
    """`source` is the image as a data URL."""

    source: str
    caption: str


def pictures(*wanted: tuple[str, Callable[..., object]]) -> list[Picture]:
    """A picture for each pair of a caption and a function of `ax`. One that does not apply is left out."""

    def paint(draw: Callable[..., object], figure: Figure) -> None:
        figure.set_size_inches(SIZE_IN_INCHES)
        figure.subplots_adjust(**PLOT_AREA)
        draw(ax=figure.add_subplot())

    found = []
    for caption, draw in wanted:
        with contextlib.suppress(NotApplicable):
            svg = render(partial(paint, draw), "svg", dpi=DOTS_PER_INCH, browser_text=True)
            image = base64.b64encode(svg).decode()
            found.append(Picture(f"data:image/svg+xml;base64,{image}", caption))
    return found


def departures(two: Sample, copula: Copula, seed: int) -> tuple[str, list[Picture]]:
    """Where the local correlation of two columns departs from the model's: a sentence, and two pictures."""
    if two.n > MOST_ROWS:
        two = two.rows(np.arange(0, two.n, math.ceil(two.n / MOST_ROWS)))
    try:
        on_map = pointwise_test(two, copula, "density", correction="fdr", rng=seed, n_resamples=MAP_RESAMPLES)
        on_diagonal = pointwise_test(two, copula, DIAGONAL_POINTS, rng=seed, n_resamples=MAP_RESAMPLES)
    except NotApplicable as reason:
        return f"No map of local correlation is drawn: {reason}.", []
    return on_map.summary, pictures(
        (
            "Triangles mark where the data's local correlation differs from the model's, at a "
            "false discovery rate of 5%.",
            partial(plots.departures, on_map),
        ),
        (
            "From the lower tail to the upper. If the model is right, the data stay in the band at most points.",
            partial(plots.diagonal, on_diagonal),
        ),
    )


def in_units(two: Sample, model: JointModel) -> list[Picture]:
    together = "When one column is beyond a level, how often is the other? The data should stay near the grey band"
    but = ", except at the levels that a heavily tied value covers" if two.ties_as_intervals else ""
    return pictures(
        ("If the model is right, the two clouds look alike.", partial(plots.sample_beside, two.values, model)),
        (f"{together}{but}.", partial(plots.tail_concentration, two, model.copula)),
    )


def return_curves(two: Sample, model: JointModel, events: Sequence[DesignEvent]) -> list[Picture]:
    caption = "Events beyond a curve are as rare as its label says. A star marks the likeliest: the design event."
    return pictures((caption, partial(curves_through, two.values, model, events))) if events else []


def sum_tail(sample: Sample, model: JointModel, weights: np.ndarray | None, tail: str) -> list[Picture]:
    caption = "How often the sum goes beyond each value. If the model is right, the points stay near the line."
    if sample.sides is not None:
        caption += " Censored values are drawn at their limits, which moves the last points inwards."
    return pictures((caption, partial(plots.sum_tail, sample.values, model, weights, tail)))


def _about_the_end(points: Quantiles, tail: str) -> str:
    """A caption for the end of a quantile plot where the answers lie. It claims only what the plot shows."""
    is_upper = tail == "upper"
    end = "largest" if is_upper else "smallest"
    inward = slice(None, None, -1) if is_upper else slice(None)
    values = points.values[inward]
    fitted = points.fitted[inward]
    words = [f"The {end} value is {amount(values[0])}, where the law puts about {amount(fitted[0])}."]
    # How much further out than the law's each value lies, as a share of its distance from the median.
    with np.errstate(divide="ignore", invalid="ignore"):
        excesses = ((values - fitted) / (fitted - np.median(fitted)))[:END_POINTS]
    if np.all(excesses[:LONG_RUN] > OFF_THE_LINE):
        words.append(f"The {LONG_RUN} {end} all lie beyond the line, so the law may understate this tail.")
    if np.all(excesses[:LONG_RUN] < -OFF_THE_LINE):
        words.append(f"The {LONG_RUN} {end} all fall short of the line, so the law may overstate this tail.")
    outside = points.is_outside[inward][:END_POINTS].sum()
    if outside:
        words.append(f"Of the {len(excesses)} {end}, {outside} fell outside the band.")
    return " ".join(words)


def _about_margin(fit: MarginFit, points: Quantiles, tail: str) -> str:
    words = [f"The law is {fit.margin}."]
    if fit.is_poor:
        words.append(f"It fits poorly: {fit.fault}." if fit.fault else "It fits poorly.")
    else:
        words.append(f"Its probabilities are within {fit.distance:.3f} of the data's.")
    if not fit.margin.is_discrete:
        words.append(_about_the_end(points, tail))
    return " ".join(words)


def margins(sample: Sample, fits: Mapping[int, MarginFit], tail: str) -> list[Picture]:
    wanted = []
    for j, fit in fits.items():
        points = Quantiles.of(sample.values[:, j], fit.margin, censored_sides(sample)[:, j], sample.weights)
        wanted.append((_about_margin(fit, points, tail), partial(points.plot, sample.names[j])))
    return pictures(*wanted)


def by_pair(pairs: Pairs, fit: FitResult) -> list[Picture]:
    """A map of each measure over all pairs of columns, and the tree if the copula is nested."""
    names = pairs.sample.names[: pairs.dim]
    wanted = []
    for title, measure in pairs.measures.items():
        draw = partial(plots.pair_map, measure.observed, measure.fitted, names, title)
        wanted.append(("Observed below the diagonal, and fitted above it.", draw))
    wanted.append(("Columns that join lower down are tied more closely.", partial(plots.tree, fit)))
    return pictures(*wanted)


def diagnostics(
    sample: Sample, copula: Copula, tests: Sequence[GofResult], two: Sample, their_copula: Copula
) -> list[Picture]:
    """`two` are the columns that the copula fits worst, and `their_copula` is what it says of them."""
    against = "A line far to the right of the bars speaks against the model."
    return pictures(
        ("The points should be dense where the contours are high.", partial(plots.contours, two, their_copula)),
        ("If the model is right, the points fill each square evenly.", partial(plots.scatter_matrix, sample, copula)),
        ("If the model is right, the two curves are close.", partial(plots.kendall, two, their_copula)),
        *((against, partial(plots.null_distribution, result)) for result in tests),
    )

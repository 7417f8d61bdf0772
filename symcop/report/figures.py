"""The report's plots, as images inside the page."""

from __future__ import annotations

import base64
import contextlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .. import plots
from ..copulas.family import Copula
from ..data.sample import Sample
from ..gof.pointwise import pointwise_test
from ..models.margin_fits import MarginFit
from ..models.model import JointModel
from ..plots.offscreen import render
from ..selection.ranking import Entry
from ..support.checks import NotApplicable
from .pairs import Pairs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 5000


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str


def pictures(*wanted: tuple[str, Callable[..., object]]) -> list[Picture]:
    """One for each caption and function of `ax`, but for those that do not apply to this model."""

    def paint(draw: Callable[..., object], figure: Figure) -> None:
        figure.set_size_inches(4.8, 4.2)
        figure.subplots_adjust(left=0.19, right=0.95, top=0.92, bottom=0.24)
        draw(ax=figure.add_subplot())

    found = []
    for caption, draw in wanted:
        with contextlib.suppress(NotApplicable):
            image = base64.b64encode(render(partial(paint, draw), "svg", dpi=150, browser_text=True)).decode()
            found.append(Picture(f"data:image/svg+xml;base64,{image}", caption))
    return found


def departures(sample: Sample, copula: Copula, seed: int, count: int) -> tuple[str, list[Picture]]:
    """Of two columns. Long data are thinned, since the map's bootstrap grows with the rows."""
    part = sample.rows(np.arange(0, sample.n, -(-sample.n // MOST_ROWS))) if sample.n > MOST_ROWS else sample
    test = partial(pointwise_test, part, copula, rng=seed, n_resamples=count)
    try:
        on_map, on_diagonal = test("density", correction="fdr"), test(17)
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


def in_units(sample: Sample, model: JointModel, periods: Sequence[float], interval: float) -> list[Picture]:
    with warnings.catch_warnings(action="ignore"):  # the page says itself what lies beyond the data
        return pictures(
            ("If the model is right, the two clouds look alike.", partial(plots.sample_beside, sample.values, model)),
            (
                "When one column is beyond a level, how often is the other? The data should stay near the grey band.",
                partial(plots.tail_concentration, sample, model.copula),
            ),
            (
                "Events beyond a curve are as rare as its label says. A star marks the likeliest event on it: the "
                "design event.",
                partial(plots.return_curves, sample.values, model, periods, "kendall", interval),
            ),
        )


def margins(sample: Sample, fits: Mapping[int, MarginFit]) -> list[Picture]:
    def caption(fit: MarginFit) -> str:
        judged = "It fits poorly" if fit.is_poor else "It fits"
        return f"{fit.margin}. {judged}: its probabilities are within {fit.distance:.3f} of the data's."

    return pictures(
        *(
            (caption(fit), partial(plots.margin_quantiles, sample.values[:, j], fit.margin, sample.names[j]))
            for j, fit in fits.items()
        )
    )


def by_pair(pairs: Pairs, entry: Entry) -> list[Picture]:
    names, caption = pairs.sample.names[: pairs.dim], "Observed below the diagonal, and fitted above it."
    return pictures(
        *((caption, partial(plots.pair_map, *both, names, title)) for title, both in pairs.measures.items()),
        ("Columns that join lower down are tied more closely.", partial(plots.tree, entry.fit)),
    )


def diagnostics(sample: Sample, entry: Entry, two: Sample, their_copula: Copula) -> list[Picture]:
    copula, against = entry.fit.copula, "A line far to the right of the bars speaks against the model."
    return pictures(
        ("The points should be dense where the contours are high.", partial(plots.contours, two, their_copula)),
        ("If the model is right, the points fill each square evenly.", partial(plots.scatter_matrix, sample, copula)),
        ("If the model is right, the two curves are close.", partial(plots.kendall, two, their_copula)),
        *((against, partial(plots.null_distribution, result)) for result in entry.tests.values()),
    )

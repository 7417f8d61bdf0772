"""The report's plots, as images inside the page."""

from __future__ import annotations

import base64
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import plots
from ..copulas.family import Copula
from ..data.sample import Sample
from ..gof.pointwise import pointwise_test
from ..plots.offscreen import render
from ..selection.ranking import Entry

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    source: str
    caption: str


def picture(caption: str, draw: Callable[..., Any]) -> Picture:
    def paint(figure: Figure) -> None:
        figure.set_size_inches(4.8, 4.2)
        figure.subplots_adjust(left=0.17, right=0.96, top=0.92, bottom=0.24)
        draw(ax=figure.add_subplot())

    image = render(paint, "svg", dpi=150, browser_text=True)
    return Picture("data:image/svg+xml;base64," + base64.b64encode(image).decode(), caption)


def worst_pair(sample: Sample, copula: Copula) -> tuple[int, int]:
    """Of the first 30 columns, the two whose empirical copula is furthest from the model's."""

    def distance(pair: tuple[int, int]) -> float:
        batch = sample.batch.columns(pair)
        return float(
            ((batch.dominated / batch.n - copula._model.select(pair).rough_cdf(batch.at_highest_ranks)) ** 2).sum()
        )

    return (0, 1) if sample.dim == 2 else max(itertools.combinations(range(min(sample.dim, 30)), 2), key=distance)


def departures(
    sample: Sample, copula: Copula, pair: tuple[int, int], seed: int, count: int
) -> tuple[str, list[Picture]]:
    test = partial(pointwise_test, sample, copula, pair=pair, rng=seed, n_resamples=count)
    on_map = test("density", correction="fdr")
    return on_map.summary, [
        picture(
            "Triangles mark where the data's local correlation differs from the model's, at a "
            "false discovery rate of 5%.",
            partial(plots.departures, on_map),
        ),
        picture(
            "From the lower tail to the upper. If the model is right, the data stay in the band at most points.",
            partial(plots.diagonal, test(17)),
        ),
    ]


def diagnostics(sample: Sample, entry: Entry, pair: tuple[int, int]) -> list[Picture]:
    copula = entry.fit.copula
    return [
        picture(
            "The points should be dense where the contours are high.",
            partial(plots.contours, sample, copula, pair),
        ),
        picture(
            "If the model is right, the points fill each square evenly.",
            partial(plots.scatter_matrix, sample, copula),
        ),
        picture("If the model is right, the two curves are close.", partial(plots.kendall, sample, copula)),
        *(
            picture(
                "A line far to the right of the bars speaks against the model.",
                partial(plots.null_distribution, result),
            )
            for result in entry.tests.values()
        ),
    ]

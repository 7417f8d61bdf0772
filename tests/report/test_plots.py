"""The plots, on a user's own axes and with whatever result the user has at hand."""

import numpy as np
import pytest

import symcop as sc
from symcop.plots.offscreen import new_figure

X = sc.family("gumbel")(2.0).sample(200, rng=1)
PLOTS_OF_A_COPULA = [sc.plots.contours, sc.plots.kendall, sc.plots.scatter_matrix, sc.plots.tail_concentration]


def pixels(plot, model):
    figure = new_figure()
    plot(X, model, ax=figure.add_subplot())
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())


@pytest.mark.parametrize("plot", PLOTS_OF_A_COPULA)
def test_a_fit_or_a_test_draws_as_its_copula_does(plot):
    test = sc.gof_test(X, "gumbel", n_resamples=1, rng=1)
    wanted = pixels(plot, test.fit.copula)
    assert np.array_equal(pixels(plot, test.fit), wanted)
    assert np.array_equal(pixels(plot, test), wanted)
    assert not np.array_equal(pixels(plot, sc.family("clayton")(2.0)), wanted)


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize("plot", [sc.plots.kendall, sc.plots.tail_concentration])
def test_the_legend_is_inside_the_figure(plot, layout):
    figure = new_figure()
    figure.set_layout_engine(layout)
    ax = plot(X, sc.fit(X, "gumbel"), ax=figure.add_subplot())
    figure.canvas.draw()
    legend = ax.get_legend().get_window_extent()
    assert figure.bbox.contains(*legend.min) and figure.bbox.contains(*legend.max)

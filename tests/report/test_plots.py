"""The plots, on a user's own axes and with whatever result the user has at hand."""

import itertools

import numpy as np
import pytest
from scipy import stats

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


@pytest.mark.parametrize(("family", "tau"), [("gumbel", 0.31), ("clayton", 0.7), ("frank", -0.4), ("t(df=3)", 0.1)])
def test_the_labels_of_contours_are_whole_and_apart(family, tau):
    figure = new_figure()
    ax = sc.plots.contours(X, sc.family(family).from_tau(tau), ax=figure.add_subplot())
    figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) >= 4
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def tail_of_a_normal_sum(tail):
    """The sum has a mean of 200 and a variance of 3."""
    model = sc.joint(sc.family("gaussian")(0.5), [stats.norm(100), stats.norm(100)])
    return sc.plots.sum_tail(model.sample(500, rng=1), model, tail=tail, ax=new_figure().add_subplot())


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_the_models_line_is_the_tail_of_the_sum_and_does_not_wobble(tail):
    sums, chances = tail_of_a_normal_sum(tail).lines[0].get_data()
    distances = np.abs(sums - 200) / np.sqrt(3)
    exact = stats.norm.isf(chances)
    assert chances.min() < 1 / 2500
    assert distances == pytest.approx(exact, abs=0.15)  # three standard errors at the far end
    assert np.diff(distances) == pytest.approx(np.diff(exact), rel=0.6)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_sums_in_a_narrow_range_get_a_linear_axis(tail):
    """A logarithmic one has its ticks at the powers of ten, and so would have none here."""
    assert tail_of_a_normal_sum(tail).get_xscale() == "linear"

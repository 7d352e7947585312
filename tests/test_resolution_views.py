"""Plots, explorers, selection and the report, after a fit that chose its number of clusters."""

import html
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from thddc import THDDC, describe, explorers, likelihood_curves, plots, select_model, write_report

pytestmark = pytest.mark.filterwarnings("error")
AUTO = {"n_clusters": "auto", "max_clusters": 6, "random_state": 0}

# Two far pairs of groups, so that both 2 and 4 are good numbers.
y = np.arange(160) % 4
X = np.random.default_rng(0).normal(size=(160, 8))
X[:, 0] += 30 * (y // 2)
X[np.arange(160), 1 + y] += 7


@pytest.fixture(scope="module")
def fit():
    yield THDDC(**AUTO).fit(X)
    plt.close("all")


def test_the_plot_marks_each_resolution(fit):
    ax = plots.plot_resolutions(fit)
    ax.figure.canvas.draw()
    numbers = [each.n_clusters for each in fit.resolutions_]
    assert len(numbers) > 1 and list(ax.lines[1].get_xdata()) == numbers
    _, tree = ax.figure.axes
    assert len(tree.patches) == sum(numbers)
    assert tree.get_window_extent().x1 <= ax.figure.bbox.x1

    _, (left, right) = plt.subplots(1, 2)
    assert plots.plot_resolutions(fit, ax=left) is left
    assert not left.figure.axes[-1].get_window_extent().overlaps(right.get_window_extent())


@pytest.mark.parametrize("piped", [False, True])
def test_the_explorers_code_takes_the_resolution_on_show(piped):
    fit = (make_pipeline(FunctionTransformer(), THDDC(**AUTO)) if piped else THDDC(**AUTO)).fit(X)
    resolutions = (fit[-1] if piped else fit).resolutions_
    widget = explorers.explore_resolutions(fit, X)
    assert widget.resolution is resolutions[0]
    panel, view = widget.children
    panel.children[0].value = resolutions[1].n_clusters
    assert widget.resolution is resolutions[1]

    names = {"fit": fit, "X": X}
    exec(html.unescape(re.search(r"<pre[^>]*>(.*)</pre>", view.value, re.S)[1]), names)
    taken = names["taken"].predict(X)
    both = (taken >= 0) & (resolutions[1].labels >= 0)
    assert len(set(taken[both])) == resolutions[1].n_clusters
    assert adjusted_rand_score(taken[both], resolutions[1].labels[both]) > 0.9  # the C-steps may move a few rows


def test_one_cluster_is_drawn(tmp_path):
    cloud = np.random.default_rng(0).normal(size=(100, 8))
    fit = THDDC(**AUTO).fit(cloud)
    assert fit.n_clusters_ == 1
    plots.plot_resolutions(fit).figure.canvas.draw()
    assert "<img" in explorers.explore_resolutions(fit, cloud, static=True).still
    assert "lone cluster" in write_report(fit, cloud, tmp_path / "report.html").read_text("utf-8")


def test_a_told_number_has_no_resolutions():
    told = THDDC(4, random_state=0).fit(X)
    for show in (plots.plot_resolutions, lambda fit: explorers.explore_resolutions(fit, X)):
        with pytest.raises(ValueError, match="n_clusters='auto'"):
            show(told)


def test_the_other_explorers_take_auto(fit):
    for name in ("steps", "dimensions", "outliers", "constraints", "candidates", "clusters"):
        assert "<img" in getattr(explorers, f"explore_{name}")(fit, X).children[1].value, name


def test_selection_takes_auto(fit):
    assert select_model(THDDC(**AUTO), X, n_clusters=[3, 4]).best_.n_clusters == 4
    steady = select_model(THDDC(**AUTO), X, c2=[2, 3], criterion="stability").best_
    assert steady.n_clusters_ == fit.n_clusters_ and steady.stability_ > 0.9
    assert likelihood_curves(THDDC(**AUTO), X, n_clusters=[2, 4], alpha=[0, 0.1]).log_likelihood.shape == (2, 2)
    with pytest.raises(ValueError, match="Each of n_clusters"):
        likelihood_curves(THDDC(**AUTO), X, n_clusters=["auto"])


def test_the_report_lists_the_rivals(fit, tmp_path):
    described = describe(fit, X)
    assert described.stability.min() > 0.9
    page = write_report(described, None, tmp_path / "report.html").read_text("utf-8")
    assert page.count("<td>rival</td>") == len(fit.resolutions_) - 1
    assert html.escape(fit._number_notes[0].partition("chose")[2]) in page

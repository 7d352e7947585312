"""Plots, diagnostics and live explorers on the fits that are awkward to draw."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import two_groups
from scipy.sparse import csr_array
from sklearn.datasets import load_breast_cancer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

from thddc import HDDC, RLG, TCLUST, THDDA, THDDC, diagnose, explorers, plots

pytestmark = pytest.mark.filterwarnings("error")
X, y = two_groups()
NAMES = ["<b>", "a & b", "$x_$", "$", "d", "e"]
FILLED = np.vstack([X, np.full(6, 1e300), np.full(6, -9999)])
CASES = {
    "fill values": (THDDC(), FILLED),
    "one cluster, no dimensions, no trimming": (THDDC(1, n_dims=0, alpha=0), X),
    "one column": (THDDC(), X[:, 5:]),
    "pipeline": (make_pipeline(RobustScaler(), THDDC()), pd.DataFrame(X, columns=NAMES)),
    "names": (TCLUST(), pd.DataFrame(X, columns=NAMES, index=[f"$r_{i}_$" for i in range(120)])),
    "tiny": (RLG(), 1e-100 * X),
    "integers": (HDDC(), (10 * X).astype(np.int16)),
}


@pytest.fixture(params=CASES)
def case(request):
    method, data = CASES[request.param]
    (method[-1] if hasattr(method, "steps") else method).set_params(random_state=0)
    yield method.fit(data), data
    plt.close("all")


def test_every_plot_draws_on_its_axes(case):
    fit, data = case
    figure = plots.plot_overview(fit, data)
    extra = plt.subplots(2, 4)[1].ravel()
    image = (1, data.shape[1])
    drawn = [
        plots.plot_loadings(fit, ax=extra[0]),
        plots.plot_loadings(fit, shape=image, ax=extra[1]),
        plots.plot_scores(fit, data, ax=extra[2]),
        plots.plot_convergence(fit, ax=extra[3]),
        plots.plot_trimmed(fit, data, shape=image, ax=extra[4]),
        plots.plot_confusion(np.array(NAMES)[y], y, ax=extra[5]),
        plots.plot_threshold(fit, ax=extra[6]),
        plots.plot_candidates(THDDC(random_state=0).fit(data), ax=extra[7]),
    ]
    assert drawn == list(extra)
    for each in (figure, extra[0].figure):
        each.canvas.draw()
        assert all(ax.has_data() or ax.texts for ax in each.axes)


def test_every_explorer_shows_a_frame(case):
    fit, data = case
    for name in ("steps", "dimensions", "modes", "outliers", "constraints"):
        if name == "constraints" and isinstance(fit, TCLUST | RLG | HDDC):
            with pytest.raises(TypeError, match="needs a THDDC"):
                explorers.explore_constraints(fit, data)
            continue
        shown = getattr(explorers, f"explore_{name}")(fit, data).children[1].value
        no_loading = name == "modes" and diagnose(fit, data).model.n_dims[0] == 0
        assert ("has no loading 1" if no_loading else "<img") in shown, name


def test_names_are_shown_as_text():
    frame = pd.DataFrame(X, columns=NAMES)
    pipeline = make_pipeline(RobustScaler(), THDDC(random_state=0)).fit(frame)
    html = diagnose(pipeline, frame).explain(0, 6)._repr_html_()
    assert "&lt;b&gt;" in html and "a &amp; b" in html and "<b>" not in html and "$x_$" not in html
    assert [label.get_text() for label in plots.plot_means(pipeline).get_xticklabels()] == NAMES


def test_trimmed_rows_are_black_and_one_cluster_has_margins():
    fit = THDDC(1, random_state=0).fit(X)
    black = [line for line in plots.plot_distances(fit, X).lines if line.get_color() == "black"]
    assert sum(len(line.get_xdata()) for line in black) == 6
    scores = fit.score_samples(X)
    expected = np.abs(scores - scores[fit.labels_ == 0].min())
    assert diagnose(fit, X).discriminant_factor == pytest.approx(expected, abs=1e-6)


def test_trimmed_rows_show_in_one_column():
    X = np.append(np.random.default_rng(0).normal(size=50), [9, -7, 6])[:, None]
    ax = plots.plot_trimmed(THDDC(1, alpha=0.06).fit(X), X)
    assert sorted(line.get_ydata()[0] for line in ax.lines) == [-7, 6, 9] and ax.lines[0].get_marker() == "."
    assert ax.patches[0].get_extents().width > 100


def test_column_names_do_not_overprint():
    frame = load_breast_cancer(as_frame=True).data
    figure = plots.plot_overview(THDDC(random_state=0).fit(frame), frame)
    figure.canvas.draw()
    for ax in (figure.axes[1], figure.axes[4]):
        boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
        assert len(boxes) > 5 and not any(a.overlaps(b) for a, b in zip(boxes, boxes[1:]))


def test_dollar_signs_are_never_formulas():
    names = [f"${j}_$" for j in range(6)]
    frame = pd.DataFrame(X, columns=names, index=[f"$r^{i}^$" for i in range(120)])
    classes = np.array(["$a_$", "$b^$"])[y]
    fit = THDDA(nan_policy="omit").fit(frame, classes)
    figures = [
        plots.plot_overview(fit, frame),
        plots.plot_loadings(fit).figure,
        plots.plot_cells(fit, frame).figure,
        plots.plot_confusion(classes, fit.predict(frame)).figure,
        plots.plot_confusion(y, classes).figure,
    ]
    for figure in figures:
        figure.savefig(io.BytesIO(), format="svg")  # as a formula, each name would be a syntax error
    plt.close("all")
    for name in ("dimensions", "outliers"):
        assert "<img" in getattr(explorers, f"explore_{name}")(fit, frame).children[1].value


def test_sparse_tables_are_drawn_as_dense_ones():
    dense = np.maximum(X, 0)
    fit = THDDC(random_state=0).fit(dense)
    for name in ("steps", "dimensions", "modes", "outliers", "constraints", "candidates"):
        explore = getattr(explorers, f"explore_{name}")
        assert explore(fit, csr_array(dense)).children[1].value == explore(fit, dense).children[1].value, name
    for plot in (plots.plot_partition, plots.plot_scores, plots.plot_scree, plots.plot_trimmed):
        for first, second in zip(plot(fit, dense).lines, plot(fit, csr_array(dense)).lines, strict=True):
            assert first.get_xydata() == pytest.approx(second.get_xydata())
    plt.close("all")

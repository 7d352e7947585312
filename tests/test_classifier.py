"""THDDA: scikit-learn's contract, wrong labels, strangers, unlabelled rows and awkward input."""

import io
import pickle
import tracemalloc
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from conftest import find_field, two_groups
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator
from test_awkward_input import SAME

from thddc import THDDA, DegenerateFitWarning, diagnose, load, plots, save
from thddc.datasets import make_subspace_clusters

pytestmark = pytest.mark.filterwarnings("error")
X, y = two_groups()


def classes(n, p, seed=0):
    rows, labels = make_subspace_clusters(n, p, [3, 2, 1], contamination=0, separation=0.5, random_state=seed)
    order = np.random.default_rng(seed).permutation(n)
    return rows[order], labels[order]


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_check_estimator(nan_policy):
    warnings.simplefilter("ignore")  # scikit-learn's checks fit tiny and degenerate data
    check_estimator(THDDA(nan_policy=nan_policy))
    check_dataframe_column_names_consistency("THDDA", THDDA())


@pytest.mark.parametrize("names", [["b", "a"], [True, False], [7.0, 3.0], [-1, 1], np.array(["x", "y"], object)])
def test_labels_of_any_type_survive_saving(names):
    labels = np.asarray(names)[y]
    fit = THDDA().fit(pd.DataFrame(X, columns=list("abcdef")), pd.Series(labels))
    save(fit, file := io.BytesIO())
    for copy in (load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(fit))):
        frame = pd.DataFrame(X, columns=copy.feature_names_in_)
        assert np.array_equal(copy.predict(frame), labels) and copy.classes_.dtype == fit.classes_.dtype
        assert np.array_equal(copy.predict_proba(frame), fit.predict_proba(frame))
        assert diagnose(copy, frame).to_frame().equals(diagnose(fit, frame).to_frame())
        assert repr(copy.summary()) == repr(fit.summary()) and vars(copy).keys() == vars(fit).keys()


def test_pipelines_and_plots():
    pipeline = make_pipeline(StandardScaler(), THDDA())
    assert cross_val_score(pipeline, X, y, cv=3).min() == 1
    assert diagnose(pipeline.fit(X, y), X).given.tolist() == y.tolist()
    assert len(plots.plot_overview(pipeline, X).axes) == 6 and plots.plot_threshold(pipeline).has_data()


@pytest.mark.parametrize("seed", range(3))
def test_wrong_labels_and_outliers_are_told_apart(seed):
    rows, truth = classes(400, 50, seed)
    given = np.r_[(truth[:40] + 1) % 3, truth[40:]]
    rows[40:55] = np.random.default_rng(seed).uniform(-2, 2, (15, 50))
    fit = THDDA(alpha=0.2).fit(rows, given)
    found = diagnose(fit, rows)
    assert fit.trimmed_[:55].mean() > 0.95 and fit.trimmed_[55:].sum() <= 3
    assert np.mean(found.verdict[:40] == "fits another class") > 0.85 and (found.suggested[:40] == truth[:40]).all()
    assert (found.verdict[40:55] == "fits none").all() and np.array_equal(found.trimmed, fit.trimmed_)
    tight = THDDA(alpha=0.05).fit(rows, given)
    assert tight.trimmed_.sum() == 20 and "binds" in repr(tight.summary())
    assert not THDDA(alpha=0).fit(rows, given).trimmed_.any()


@pytest.mark.parametrize("apart", [0, 30, 1e6])
def test_a_class_of_two_is_kept(apart):
    rows = np.vstack([X, X[[1, 2]] - apart])
    fit = THDDA(alpha=0.4).fit(rows, np.r_[y, 2, 2])
    assert not fit.trimmed_[-2:].any() and fit.score(X, y) > 0.95
    assert not apart or (fit.predict(rows[-2:]) == 2).all()


def test_two_rows_a_class_in_many_columns():
    rows, truth = two_groups(200, 10_000)
    tracemalloc.start()
    fit = THDDA().fit(rows[:4].astype(np.int16), truth[:4])
    assert fit.score(rows, truth) == 1 and tracemalloc.get_traced_memory()[1] < 10_000**2
    tracemalloc.stop()


@pytest.mark.parametrize(("n", "p"), [(60, 500), (300, 20), (600, 4)])
def test_strangers_are_flagged_and_few_others(n, p):
    rows, truth = classes(n + 2000, p)
    fit = THDDA().fit(rows[:n], truth[:n])
    assert 0.01 < np.mean(fit.predict_outliers(rows[n:]) == -1) < 0.12
    strangers = np.random.default_rng(0).normal(0, 20, (100, p))
    assert np.mean(fit.predict_outliers(strangers) == -1) > 0.95 and set(fit.predict(strangers)) <= {0, 1, 2}


def test_probabilities_are_calibrated():
    rng, truth = np.random.default_rng(0), np.arange(4200) % 2
    rows = rng.normal(size=(4200, 300)) + 0.17 * truth[:, None]
    chances = THDDA().fit(rows[:200], truth[:200]).predict_proba(rows[200:])
    assert abs(chances.max(axis=1).mean() - np.mean(chances.argmax(axis=1) == truth[200:])) < 0.07
    peer = LogisticRegression().fit(rows[:200], truth[:200]).predict_proba(rows[200:])
    assert log_loss(truth[200:], chances) < log_loss(truth[200:], peer)


def test_unlabelled_rows_help():
    digits = find_field("usps358")
    rows, truth = digits.data[digits.target >= 0], digits.target[digits.target >= 0]
    known = np.concatenate([np.flatnonzero(truth == g)[:5] for g in range(3)])
    given = np.full(len(truth), -1, object)
    given[known] = np.array(["three", "five", "eight"])[truth[known]]
    fit, alone = THDDA(random_state=0).fit(rows, given), THDDA().fit(rows[known], truth[known])
    assert np.mean(fit.transduction_ == np.array(["three", "five", "eight"])[truth]) > alone.score(rows, truth) + 0.05
    assert np.array_equal(fit.transduction_[known], given[known]) and len(fit.classes_) == 3


def test_many_unlabelled_rows_are_sampled():
    rows, truth = classes(8000, 10)
    assert np.mean(THDDA(random_state=0).fit(rows, np.r_[truth[:30], [-1] * 7970]).transduction_ == truth) > 0.95


def test_same_answer_in_any_form():
    clean = THDDA().fit(X, y)
    for name, make in SAME.items():
        fit = THDDA().fit(make(), y)
        assert np.array_equal(fit.predict(make()), y) and np.array_equal(fit.trimmed_, clean.trimmed_), name
        assert_allclose(fit.predict_proba(make()), clean.predict_proba(X), atol=0.01, err_msg=name)


@pytest.mark.parametrize("fill", [-9999, 1e30, 1e300, -np.finfo(float).max])
@pytest.mark.parametrize("columns", [slice(None), 2])
def test_fill_values_are_trimmed(fill, columns):
    dirty, bad = X.copy(), [0, 50, 51, 119]
    dirty[bad, columns] = fill
    fit = THDDA().fit(dirty, y)
    assert np.flatnonzero(fit.trimmed_).tolist() == bad and fit.score(X, y) == 1
    assert (fit.predict_outliers(dirty)[bad] == -1).all() and np.isfinite(fit.predict_proba(dirty)).all()


@pytest.mark.parametrize(
    "rows",
    [
        X[:, 5:],
        X[:, 4:],
        two_groups(apart=1e6)[0],
        two_groups(120, 120)[0],
        np.c_[X, np.ones(120), X[:, 0], np.eye(2)[y]],
        np.c_[X, 1000 * X[::-1, :1]],
    ],
)
def test_shapes_and_odd_columns(rows):
    fit = THDDA().fit(rows, y)
    assert fit.score(rows, y) == 1 and np.mean(fit.predict_outliers(rows) == -1) < 0.1
    assert_allclose(fit.predict_proba(rows).sum(axis=1), 1)


def test_identical_rows_in_each_class_warn():
    with pytest.warns(DegenerateFitWarning, match="identical"):
        assert THDDA().fit(np.eye(3)[y], y).score(np.eye(3)[y], y) == 1


@pytest.mark.parametrize(
    ("rows", "labels", "settings", "message"),
    [
        (X, y[1:], {}, "119 labels for the 120 rows"),
        (X, 0 * y, {}, "1 class"),
        (X, np.where(y, -1, 0), {}, "1 class"),
        (X, np.where(y, np.nan, 0), {}, "NaN.*first is row 0.*-1"),
        (X, pd.array([None, *y[1:]], "Int64"), {}, "NaN.*first is row 0"),
        (X, X[:, 0], {}, "continuous"),
        (X, ["a", 2] * 60, {}, "mixes text and numbers"),
        (np.ones((120, 2)), y, {}, "All 120 rows are identical"),
        (X * 1e300, y, {}, "for float64"),
        (np.where(X == X[3, 2], np.nan, X), y, {}, "row 3, column 2.*nan_policy"),
        (np.where(y[:, None], np.nan, X), y, {"nan_policy": "omit"}, "No row of class 1"),
        (X, y, {"alpha": 5}, "alpha must"),
        (X, y, {"max_dims": 0}, "max_dims must"),
        (X, y, {"nan_policy": "drop"}, "nan_policy must"),
    ],
)
def test_bad_input_is_named_and_the_fit_survives(rows, labels, settings, message):
    fit = THDDA().fit(X, y).set_params(**settings)
    with pytest.raises(ValueError, match=message):
        fit.fit(rows, labels)
    assert fit.score(X, y) == 1


def test_dask_is_refused():
    with pytest.raises(TypeError, match="cannot take a Dask"):
        THDDA().fit(da.from_array(X), y)

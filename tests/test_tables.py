"""Tables of other libraries, and scikit-learn's pipelines and conventions."""

import datetime
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from conftest import two_groups
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_info, threadpool_limits

from thddc import (
    RLG,
    TCLUST,
    THDDA,
    THDDC,
    FromLabels,
    HeldOutConsensus,
    RandomStarts,
    diagnose,
    load,
    save,
    select_model,
)
from thddc._engine.workspace import Workspace

pytestmark = pytest.mark.filterwarnings("error")
X, y = two_groups()
NAMES = list("abcdef")
COLUMNS = dict(zip(NAMES, X.T))
MAKERS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}


@pytest.mark.parametrize(
    "table", [pl.DataFrame(COLUMNS), pa.table(COLUMNS), xr.DataArray(X, {"row": range(120), "band": NAMES})]
)
def test_other_tables_keep_their_names(estimator, table):
    expected = clone(estimator).fit(X).labels_
    assert np.array_equal(estimator.fit(table).labels_, expected) and np.array_equal(estimator.predict(table), expected)
    assert estimator.feature_names_in_.tolist() == diagnose(estimator, table).feature_names == NAMES
    with pytest.raises(ValueError, match="feature names should match"):
        estimator.predict(pl.DataFrame(COLUMNS).select(NAMES[::-1]))


@pytest.mark.parametrize("make", MAKERS.values())
@pytest.mark.parametrize(
    ("value", "advice"),
    [
        (datetime.date(2020, 1, 1), "Drop it"),
        (datetime.datetime(2020, 1, 1), "Drop it"),
        (datetime.timedelta(1), "Drop it"),
        ("1,5", "decimal=','"),
        ([0.5, 1.5], r"np\.stack"),
    ],
)
def test_columns_of_other_things_are_named(make, value, advice):
    for method in (THDDC(), THDDA()):
        with pytest.raises(ValueError, match=f"Column 'odd'.*{advice}"):
            method.fit(make(COLUMNS | {"odd": [value] * 120}), y)


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (pd.Series(list(X), name="embedding"), r"'embedding' holds vectors.*np\.stack"),
        (pl.Series(X.tolist()), r"np\.stack"),
        (SimpleNamespace(X=None, obs_names=[], var_names=[]), "AnnData has no X"),
        (SimpleNamespace(to_memory=None), r"on disk.*to_memory"),
        (pl.LazyFrame(COLUMNS), "collect"),
        (xr.Dataset({"a": ("row", y)}), "Dataset"),
        (xr.DataArray(X).chunk(), r"\.data"),
    ],
)
def test_other_containers_get_advice(data, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        THDDC().fit(data)


@pytest.mark.parametrize(
    "names", [np.arange(400, 406), np.linspace(0.4, 0.9, 6), range(6), pd.date_range("2020", periods=6)]
)
def test_reordered_columns_are_noticed_whatever_their_names(estimator, names, tmp_path):
    frame = pd.DataFrame(X, columns=names)
    save(estimator.fit(frame), tmp_path / "model.npz")
    for fit in (estimator, load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(estimator))):
        for same in (frame, X, pd.DataFrame(X)):
            assert np.array_equal(fit.predict(same), estimator.labels_)
        for work in (fit.predict, lambda rows, fit=fit: diagnose(fit, rows)):
            with pytest.raises(ValueError, match="feature names should match"):
                work(frame.iloc[:, ::-1])


def test_diagnose_on_steps_that_name_no_columns():
    frame = pd.DataFrame(COLUMNS, index=range(100, 220))
    step = ColumnTransformer([("double", FunctionTransformer(lambda part: 2 * part), ["a"])], remainder="passthrough")
    pipeline = make_pipeline(step, THDDC(random_state=0)).fit(frame)
    found = diagnose(pipeline, frame)
    assert np.array_equal(found.labels, pipeline[-1].labels_) and found.to_frame().index.equals(frame.index)


def test_transform(estimator):
    frame = pd.DataFrame(COLUMNS, index=range(100, 220))
    result, model = estimator.set_output(transform="pandas").fit_transform(frame), estimator.model_
    if hasattr(estimator, "inertia_"):
        expected = [np.linalg.norm(X - model.project(X, g), axis=1) for g in range(2)]
    else:
        pairs = zip(model.means, np.linalg.inv(model.covariances()))
        expected = [cdist(X, mean[None], "mahalanobis", VI=inverse)[:, 0] for mean, inverse in pairs]
    assert_allclose(result, np.transpose(expected))
    name = type(estimator).__name__.lower()
    assert result.columns.tolist() == [f"{name}0", f"{name}1"] and result.index.equals(frame.index)


def test_a_grid_clones_its_values_and_calls_fit():
    class Counted(THDDC):
        def fit(self, X, y=None):
            self.rows_seen_ = len(X)
            return super().fit(X)

    search = RandomStarts(7)
    fits = select_model(Counted(random_state=0), X, search=[search], search__n_starts=[3, 5]).estimators_
    assert search.n_starts == 7 and [(fit.search.n_starts, fit.rows_seen_) for fit in fits] == [(3, 120), (5, 120)]


def test_parameters_of_the_default_search(estimator):
    assert estimator.set_params(search__n_starts=3).search.n_starts == 3
    grid = GridSearchCV(THDDC(random_state=0), {"search__n_neighbors": [5]}, cv=2).fit(X)
    assert grid.best_estimator_.search == HeldOutConsensus(n_neighbors=5) and grid.estimator.search is None


def test_keep_numbers(estimator):
    for keep, expected in ((True, 1 - y), (False, y)):
        labels = estimator.set_params(search=FromLabels(1 - y, keep_numbers=keep)).fit(X).labels_
        assert np.array_equal(labels[labels >= 0], expected[labels >= 0])
    listed = RLG(n_dims=[0, 2], search=FromLabels(1 - y, keep_numbers=True)).fit(X)
    assert listed.n_dims_.tolist() == [0, 2] and listed.cluster_sizes_[0] < listed.cluster_sizes_[1]


@pytest.mark.parametrize("seed", range(3))
def test_determinants_follow_a_linear_change(seed):
    rows = two_groups(300, 4, seed, apart=4)[0] * np.where(np.arange(300) % 3, 1, 1.5)[:, None]
    A = np.random.default_rng(seed).normal(size=(4, 4)) * [1, 10, 100, 0.1]
    fit, moved = (TCLUST(c=2, restriction="determinant", random_state=0).fit(each) for each in (rows, rows @ A + 5))
    assert np.array_equal(fit.labels_, moved.labels_)
    assert_allclose(np.abs(np.diff(np.linalg.slogdet(moved.covariances_)[1])), np.log(2))
    assert_allclose(fit.log_likelihood_ - moved.log_likelihood_, 285 * np.linalg.slogdet(A)[1])


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_fits_in_threads_give_blas_its_threads_back():
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: THDDC(random_state=seed).fit(X), range(8)))
        assert blas_threads() == {2}


def test_an_interrupt_gives_blas_its_threads_back(monkeypatch):
    """Ctrl-C reaches the main thread while a worker is still inside its batch."""
    run, calls, release = Workspace.run, [], threading.Event()

    def slow(*arguments):
        calls.append(threading.current_thread())
        if len(calls) > 1:
            release.wait(5)
        return run(*arguments)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Workspace, "run", slow)
    monkeypatch.setattr("thddc._search.starts.join_runs", interrupt)
    warnings.filterwarnings("ignore", module="joblib")  # it reports the batches that were cancelled
    with threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt):
            THDDC(search=RandomStarts(400), n_jobs=2).fit(two_groups(3000)[0])
        assert blas_threads() == {2}
        release.set()
        for worker in calls:
            worker.join(30)
        assert len(calls) > 1 and blas_threads() == {2}

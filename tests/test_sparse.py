"""Sparse matrices give what the same table gives dense, and are never dense all at once."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

from thddc import THDDA, THDDC, FromLabels, HeldOutConsensus, diagnose, select_model
from thddc._engine import wide

FORMATS = ("csr", "csc", "coo", "bsr", "lil", "dok", "dia")
KINDS = [getattr(sparse, f"{name}_{kind}") for name in FORMATS for kind in ("array", "matrix")]


def counts(n=90, p=12, rate=0.4, seed=0):
    """Two groups of counts, each of which is high in its own three columns."""
    rng = np.random.default_rng(seed)
    y = (np.arange(n) % 3 == 0).astype(int)
    rates = np.full((2, p), rate)
    rates[0, :3] = rates[1, 3:6] = 9
    return sparse.vstack([sparse.csr_array(rng.poisson(rates[part])) for part in np.array_split(y, 30)]), y


S, y = counts()
X = S.toarray()


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("method", [THDDC(random_state=0), THDDA()], ids=repr)
def test_every_format(method):
    expected = clone(method).fit(X, y).score_samples(X)
    for kind in KINDS:
        assert_allclose(method.fit(kind(X), y).score_samples(kind(X)), expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")  # a column of booleans is constant in a cluster
@pytest.mark.parametrize("dtype", [np.uint8, np.float32, np.longdouble, bool])
def test_every_clusterer_and_type(estimator, dtype):
    table = sparse.csr_array(X % 2 if dtype is bool else X, dtype=dtype)
    dense = clone(estimator).fit(table.toarray())
    estimator.fit(table)
    assert np.array_equal(estimator.labels_, dense.labels_)
    assert np.array_equal(estimator.means_, dense.means_)
    for name in ("predict", "predict_proba", "transform", "score_samples", "score", "bic"):
        if hasattr(dense, name):
            assert_allclose(getattr(estimator, name)(table), getattr(dense, name)(table.toarray()))


def test_entries_that_stand_twice_are_summed_and_left_alone():
    twice = sparse.csr_array((np.repeat(S.data / 2, 2), np.repeat(S.indices, 2), 2 * S.indptr), S.shape)
    for part in (twice.data, twice.indices, twice.indptr):
        part.flags.writeable = False
    assert np.array_equal(THDDC(random_state=0).fit(twice).means_, THDDC(random_state=0).fit(X).means_)


def test_sparse_columns_of_pandas_and_sparse_chunks_of_dask():
    expected = THDDC(random_state=0).fit(X).labels_
    frame = pd.DataFrame(X).add_prefix("gene").astype(pd.SparseDtype(float, 0))
    fit = THDDC(random_state=0).fit(frame)
    assert np.array_equal(fit.labels_, expected)
    assert fit.feature_names_in_[0] == "gene0"
    assert np.array_equal(fit.impute(frame), X)

    chunks = da.from_array(X, (40, -1)).map_blocks(sparse.csr_matrix)
    assert np.array_equal(THDDC(random_state=0).fit(chunks).labels_.compute(), expected)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (sparse.coo_array(X[0]), "2D"),
        (sparse.csr_array((0, 4)), "0 sample"),
        (sparse.csr_array((40, 0)), "0 feature"),
        (sparse.csr_array((40, 4)), "identical"),
        (S * 1j, "Complex"),
        (sparse.csr_array(np.where(np.arange(X.size).reshape(X.shape) == 29, np.inf, X)), "row 2, column 5"),
    ],
)
def test_bad_matrices_are_named(table, message):
    for method in (THDDC(), THDDA()):
        with pytest.raises(ValueError, match=message):
            method.fit(table, y[: table.shape[0]])


@pytest.mark.parametrize(
    "method",
    [THDDC(nan_policy="omit", random_state=0), THDDC(nan_policy="omit", cellwise=True), THDDA(nan_policy="omit")],
)
def test_a_stored_nan_is_missing_and_a_zero_is_not(method):
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.03, np.nan, X)
    dense = clone(method).set_params(random_state=0).fit(holed, y)
    fit = clone(dense).fit(sparse.csc_matrix(holed), y)

    filled = fit.impute(sparse.csc_matrix(holed))
    assert type(filled) is sparse.csc_matrix
    assert_allclose(filled.toarray(), dense.impute(holed))
    assert_allclose(diagnose(fit, sparse.csr_array(holed)).cell_residuals(), diagnose(dense, holed).cell_residuals())


@pytest.mark.parametrize("method", [THDDC(alpha="auto", random_state=0), THDDA()], ids=repr)
def test_diagnostics(method):
    fit = method.fit(S, y)
    found = pickle.loads(pickle.dumps(diagnose(fit, S)))
    expected = diagnose(fit, X)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())
    assert repr(found.explain(3)) == repr(expected.explain(3))
    assert_allclose(found.residuals(), expected.residuals())
    assert_allclose(found.scores[0], expected.scores[0])
    assert_allclose(fit.model_.project(S, 0), fit.model_.project(X, 0))
    assert_allclose(fit.model_.log_joint(S), fit.model_.log_joint(X))


def test_pipelines_and_grids():
    pipeline = make_pipeline(MaxAbsScaler(), THDDC(random_state=0)).fit(S)
    assert np.array_equal(diagnose(pipeline, S).labels, pipeline[-1].labels_)
    found, expected = (select_model(THDDC(random_state=0), table, n_clusters=[2, 3]) for table in (S, X))
    assert repr(found) == repr(expected)


@pytest.mark.parametrize("assignment", ["hard", "mixture"])
def test_lanczos_iterations_give_the_dense_fit(assignment, monkeypatch):
    table, truth = counts(1600, 600, rate=0.01)
    results = []
    lanczos_spectrum = wide.lanczos_spectrum
    monkeypatch.setattr("thddc._engine.blocks.SCATTER_CELLS", 0)
    monkeypatch.setattr(
        wide, "lanczos_spectrum", lambda *given: results.append(lanczos_spectrum(*given)) or results[-1]
    )

    method = THDDC(n_dims=2, assignment=assignment, search=FromLabels(truth))
    fit = clone(method).fit(table)
    dense = clone(method).fit(table.toarray())
    assert results and all(results)
    assert np.array_equal(fit.labels_, dense.labels_)
    assert_allclose(fit.log_likelihood_, dense.log_likelihood_, rtol=1e-12)
    assert_allclose(fit.components_, dense.components_, atol=1e-8)


SMALL_SEARCH = {"n_dims": 1, "search": HeldOutConsensus(sample_size=200), "tol": 1e-2, "random_state": 0}


@pytest.mark.parametrize("method", [THDDC(**SMALL_SEARCH), THDDA(max_dims=5)], ids=["THDDC", "THDDA"])
def test_never_dense_all_at_once(method):
    table, truth = counts(30_000, 400, rate=0.005)
    tracemalloc.start()
    try:
        method.fit(table, truth)
        method.predict(table)
        method.score(table, truth)
        diagnose(method, table)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 0.5 * 8 * 30_000 * 400

"""The conformance suite: every estimator, on every kind of awkward input. Any stray warning fails a test."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import two_groups
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from validity import assert_recovers, assert_valid

from thddc import TCLUST, THDDC, DegenerateFitWarning, FromLabels, GrowingDimensions, RandomStarts

pytestmark = pytest.mark.filterwarnings("error")
X, y = two_groups()
X.flags.writeable = False


def takes(estimator, *names):
    return all(name in estimator.get_params() for name in names)


def fit_noting_warnings(estimator, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimator.fit(data)
    assert all(alert.category is DegenerateFitWarning for alert in caught) and len(caught) <= 1
    assert_valid(estimator, data)
    return [str(alert.message) for alert in caught]


SAME = {
    "shifted": lambda: X + 1e8,
    "shifted float32": lambda: (X + 1e4).astype(np.float32),
    **{f"times {scale}": lambda scale=scale: X * scale for scale in (1e-150, 1e-30, 1e-6, 1e6, 1e30, 1e150)},
    "list": X.tolist,
    "fortran": lambda: np.asfortranarray(X),
    "strided": lambda: X.repeat(2, axis=0).repeat(2, axis=1)[::2, ::2],
    "objects": lambda: X.astype(object),
    "big-endian": lambda: X.astype(">f8"),
    "long double": lambda: X.astype(np.longdouble),
    "frame": lambda: pd.DataFrame(X).convert_dtypes(),
}


def test_same_partition_in_any_form(estimator, tmp_path):
    clean = clone(estimator).fit(X)
    assert_recovers(clean, y)
    np.save(tmp_path / "x.npy", X)
    for name, make in (SAME | {"memory map": lambda: np.load(tmp_path / "x.npy", mmap_mode="r")}).items():
        data = make()
        before = pickle.dumps(data)
        estimator.fit(data)
        assert np.array_equal(estimator.labels_, clean.labels_), name
        assert np.array_equal(estimator.n_dims_, clean.n_dims_), name
        assert_valid(estimator, data)
        assert pickle.dumps(data) == before


@pytest.mark.parametrize("scale", [1e-300, 1e-170, 1e170, 1e300])
def test_variances_beyond_float64_are_refused(estimator, scale):
    with pytest.raises(ValueError, match="for float64. Rescale"):
        estimator.fit(X * scale)


@pytest.mark.parametrize("fill", [-9999, 1e30, 1e300, -np.finfo(float).max])
@pytest.mark.parametrize("columns", [slice(None), 2])
def test_fill_values_are_trimmed(estimator, fill, columns):
    dirty, bad = X.copy(), [0, 50, 51, 119]
    dirty[bad, columns] = fill
    if takes(estimator, "alpha"):
        assert (estimator.fit(dirty).labels_[bad] == -1).all()
        assert_recovers(estimator, y)
        assert_valid(estimator, dirty)
    elif abs(fill) < 1e150:
        fit_noting_warnings(estimator, dirty)
    else:
        with pytest.raises(ValueError, match="huge values"):
            estimator.fit(dirty)


def test_a_kept_fill_value_is_refused_with_no_number_given():
    dirty = X.copy()
    dirty[0, 2] = 1e300
    with pytest.raises(ValueError, match="huge values"):
        THDDC("auto", alpha=0).fit(dirty)


def test_fill_values_among_tiny_values(estimator):
    tiny = X * 1e-100
    estimator.fit(tiny)
    assert np.isfinite(estimator.score_samples(np.full((1, 6), 1e300))).all()
    if takes(estimator, "alpha"):
        tiny[7] = 1e300
        assert estimator.fit(tiny).labels_[7] == -1
        assert_recovers(estimator, y)


def test_kept_fill_value_among_tiny_values_is_refused(estimator):
    tiny = np.vstack([X * 1e-100, np.full(6, 1e200)])
    with pytest.raises(ValueError, match="for float64"):
        estimator.set_params(search=FromLabels([0] * 120 + [1])).fit(tiny)


@pytest.mark.parametrize("apart", [1e3, 1e6, 1e9])
def test_distant_clusters_keep_their_digits(estimator, apart):
    far, _ = two_groups(apart=apart)
    assert_recovers(estimator.fit(far), y)
    near = far - np.outer(y, [0, 0, 0, 1, 1, 1]) * (apart - 100)
    twin = clone(estimator).set_params(search=FromLabels(estimator.labels_)).fit(near)
    assert_allclose(estimator.model_.covariances(), twin.model_.covariances(), rtol=1e-6, atol=1e-6)
    assert_valid(estimator, far)


def test_close_clusters_beside_a_distant_one(estimator):
    three = np.vstack([X, X[y == 1][:30] + 1e7])
    assert_recovers(estimator.set_params(n_clusters=3).fit(three), np.append(y, [2] * 30))


def test_many_columns(estimator):
    wide, truth = two_groups(45, 1000)
    assert_recovers(estimator.set_params(search=GrowingDimensions(patience=0)).fit(wide), truth)
    assert_valid(estimator, wide)


def test_wide_integers_need_no_square_matrix(estimator):
    wide, truth = two_groups(200, 10_000)
    wide = (10 * wide).astype(np.int16)
    if isinstance(estimator, TCLUST):
        with pytest.raises(ValueError, match="limit is 0.5 GiB.*THDDC"):
            estimator.fit(wide)
        return
    tracemalloc.start()
    estimator.fit(wide)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000**2  # an eighth of one such matrix
    assert_recovers(estimator, truth)


@pytest.mark.parametrize(("n", "p"), [(60, 60), (120, 2), (120, 1)])
def test_shapes(estimator, n, p):
    data, truth = two_groups(n, p, apart=30)
    assert_recovers(estimator.fit(data), truth)
    assert_valid(estimator, data)
    if takes(estimator, "n_dims") and p < 3:
        assert (estimator.set_params(n_dims=7).fit(data).n_dims_ == p - 1).all()


def test_cluster_smaller_than_its_dimension(estimator):
    data, _ = two_groups(60, 20)
    data[:3] += 100
    settings = {name: value for name, value in (("n_dims", 5), ("alpha", 0)) if takes(estimator, name)}
    search = FromLabels(np.append([1] * 3, [0] * 57))
    fit_noting_warnings(estimator.set_params(search=search, **settings), data)
    assert (estimator.labels_[:3] == 1).all()


@pytest.mark.parametrize("extra", [np.full((120, 2), 0.1), X[:, :2], np.eye(2)[y], 1000 * X[::-1, :1]])
def test_redundant_and_dominant_columns(estimator, extra):
    fit_noting_warnings(estimator, np.hstack([X, extra]))
    if extra.max() < 100:
        assert_recovers(estimator, y)


def test_constant_column_gives_no_warning():
    assert_recovers(THDDC(random_state=0).fit(np.c_[X, np.ones(120)]), y)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_rows_exactly_on_subspaces(estimator, scale):
    lines = scale * (X[:, :1] * np.eye(4)[y] + 20 * np.eye(4)[y + 2])
    messages = fit_noting_warnings(estimator, lines)
    assert_recovers(estimator, y)
    if takes(estimator, "n_dims"):
        assert "exactly on the fitted subspaces" in messages[0]
        assert 1e-16 < estimator.noise_variances_.max() / scale**2 < 1e-9


def test_identical_kept_rows(estimator):
    data = np.vstack([np.full((116, 6), 1e8 + 0.1), X[:4] + 1e8])
    assert "identical" in fit_noting_warnings(estimator, data)[0]


@pytest.mark.parametrize(
    ("data", "G", "message"),
    [
        (np.ones((50, 3)), 1, "All 50 rows are identical"),
        (np.eye(2).repeat(25, axis=0), 3, "only 2 distinct ones, fewer than n_clusters=3"),
        (X[:5], 3, "n_samples=5.*n_clusters=3"),
    ],
)
def test_too_little_data(estimator, data, G, message):
    with pytest.raises(ValueError, match=message):
        estimator.set_params(n_clusters=G).fit(data)


def test_emptied_cluster_is_dropped(estimator):
    twice = np.vstack([X, X])  # clusters 0 and 2 start alike, so the first wins every tie
    estimator.set_params(n_clusters=3, max_iter=1, search=FromLabels(np.append(y, np.where(y == 0, 2, 1))))
    with pytest.warns(ConvergenceWarning), pytest.warns(DegenerateFitWarning, match="Only 2 of the 3 clusters"):
        estimator.fit(twice)
    assert_valid(estimator, twice)
    assert_recovers(estimator, np.tile(y, 2))


@pytest.mark.parametrize(("alpha", "count"), [(0, 0), (0.005, 0), (0.29, 29), (0.57, 57)])
def test_exact_trim_count_with_ties(estimator, alpha, count):
    tied = X[:25].repeat(4, axis=0)
    if takes(estimator, "alpha"):
        fit_noting_warnings(estimator.set_params(alpha=alpha), tied)
        assert np.sum(estimator.labels_ == -1) == count
        assert (np.diff((estimator.labels_ >= 0).reshape(25, 4).astype(int)) >= 0).all()  # earlier twins go first
    else:
        assert estimator.fit(X).labels_.min() == 0


@pytest.mark.parametrize("search", [None, RandomStarts(10)])
def test_stop_at_max_iter(estimator, search):
    noise = np.random.default_rng(0).normal(size=(300, 5))
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        warnings.filterwarnings("ignore", "A cluster has only")  # the rows have no groups
        estimator.set_params(max_iter=1, search=search).fit(noise)
    assert not estimator.converged_ and estimator.n_iter_ == 1
    assert_valid(estimator, noise)


@pytest.mark.parametrize("gap", [np.nan, np.inf, None, pd.NA])
def test_missing_values_are_located(estimator, gap):
    clean = pd.DataFrame(X, columns=list("abcdef"))
    frame = clean.astype({"e": float if isinstance(gap, float) else object})
    frame.loc[[17, 90], "e"] = gap
    for method in (estimator.fit, clone(estimator).fit(clean).predict):
        with pytest.raises(ValueError, match="2 NaN or infinite values; the first is in row 17, column 'e'.*impute"):
            method(frame)


def test_masked_values_are_missing(estimator):
    with pytest.raises(ValueError, match="1 NaN or infinite value; the first is in row 3, column 2"):
        estimator.fit(np.ma.masked_equal(X, X[3, 2]))


def test_mixed_numeric_columns(estimator):
    frame = pd.DataFrame((10 * X).round(), columns=list("abcdef")).astype({"a": int, "b": "Int64", "c": "Float32"})
    frame["g"], frame["h"] = X[:, 2] > 0, pd.array(X[::-1, 3] > 0, dtype="boolean")
    expected = clone(estimator).fit(frame.to_numpy(float)).labels_
    assert np.array_equal(estimator.fit(frame).labels_, expected)
    assert estimator.feature_names_in_.tolist() == list("abcdefgh")


@pytest.mark.parametrize(
    "column", ["red", "1,5", "1.5", pd.Timestamp("2020-01-01"), pd.Timedelta(1), 1j, pd.Categorical([1] * 120)]
)
def test_other_columns_are_named(estimator, column):
    with pytest.raises(ValueError, match="Column 'odd'"):
        estimator.fit(pd.DataFrame(X, columns=list("abcdef")).assign(odd=column))


def test_changed_columns_at_predict(estimator):
    frame = pd.DataFrame(X, columns=list("abcdef"))
    estimator.fit(frame)
    for changed in (frame.rename(columns={"a": "z"}), frame.iloc[:, ::-1], frame.iloc[:, 1:]):
        with pytest.raises(ValueError, match="feature names should match"):
            estimator.predict(changed)


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (X.reshape(120, 2, 3), r"reshape\(len\(X\), -1\)"),
        (X[:, 0], r"reshape\(-1, 1\)"),
        (X.astype(str), "astype"),
        (X.astype(str).astype(object), "Column 0 holds text"),
    ],
)
def test_wrong_containers_get_advice(estimator, data, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        estimator.fit(data)


BAD = {
    "n_clusters": [0, 2.5, "2", True],
    "alpha": [5, 1, -0.1, np.nan, "most", None],
    "c1": [0.5, np.nan],
    "c2": [np.inf, 0],
    "c": [np.inf],
    "n_dims": [[1, 2, 3], -1, "aic", [1, 6], 1.5, None],
    "max_dims": [-1],
    "cattell_threshold": [-1],
    "assignment": ["soft"],
    "equal_weights": ["yes"],
    "nan_policy": ["drop"],
    "cellwise": ["yes"],
    "restriction": ["deter"],
    "model": ["abc"],
    "max_iter": [0],
    "tol": [-1],
    "n_jobs": [0],
    "verbose": ["yes"],
    "random_state": [-1, "a"],
    "search": ["random"],
}


def test_bad_parameters_are_named(estimator):
    for name in BAD.keys() & estimator.get_params().keys():
        for value in BAD[name]:
            with pytest.raises(ValueError, match=f"{name} must"):
                clone(estimator).set_params(**{name: value}).fit(X)
    searches = [
        RandomStarts(0),
        GrowingDimensions(patience=-1),
        FromLabels(y[1:]),
        FromLabels(y + 1),
        FromLabels(y / 2),
    ]
    for search, name in zip(searches, ["n_starts", "patience", "labels", "labels", "labels"]):
        with pytest.raises(ValueError, match=f"{name} must"):
            clone(estimator).set_params(search=search).fit(X)


@pytest.mark.parametrize("error", [KeyboardInterrupt, MemoryError])
def test_failed_refit_leaves_the_fit_whole(estimator, error, monkeypatch):
    before = pickle.dumps(estimator.fit(pd.DataFrame(X, columns=list("abcdef"))))

    def fail(*arguments):
        raise error

    monkeypatch.setattr("thddc._estimators.base.binding_limits", fail)  # the last thing that a fit does
    with pytest.raises(error):
        estimator.fit(X[:90, :4])
    assert pickle.dumps(estimator) == before

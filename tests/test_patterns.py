"""Seeded properties of fits to tables that lose whole rows, batches and columns."""

import io
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from sklearn.cluster import KMeans
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.metrics import adjusted_rand_score
from sklearn.utils import shuffle

from benchmarks.patterns import PATTERNS, factor_groups, punch, shaped_groups
from thddc import THDDA, THDDC, diagnose, load, save
from thddc.datasets import make_subspace_clusters
from thddc.metrics import clustering_error

pytestmark = pytest.mark.filterwarnings("error")
NOTE = "pattern of missing cells predicts"


def fitted(X, n_clusters=3, **options):
    return THDDC(n_clusters, nan_policy="omit", random_state=0, **options).fit(X)


def best(fit, X):
    return fit.predict_proba(X).argmax(axis=1)


SHARES = [0.1, 0.4, 0.75]


@cache
def punched_fit(pattern, share):
    seed = 100 * PATTERNS.index(pattern) + int(100 * share)
    whole, y = factor_groups(300, seed)
    X = punch(whole, pattern, share, seed)
    return whole, y, X, fitted(X)


CASES = list(product(PATTERNS, SHARES))


@pytest.mark.parametrize(("pattern", "share"), CASES)
def test_clusters_no_worse_than_after_column_means(pattern, share):
    _, y, X, fit = punched_fit(pattern, share)
    naive = KMeans(3, n_init=10, random_state=0).fit_predict(SimpleImputer().fit_transform(X))
    assert clustering_error(y, best(fit, X)) <= clustering_error(y, naive) + 0.03


@pytest.mark.parametrize(("pattern", "share"), CASES)
def test_fillings_no_worse_than_neighbours(pattern, share):
    whole, _, X, fit = punched_fit(pattern, share)
    assert np.linalg.norm(fit.impute(X) - whole) < np.linalg.norm(KNNImputer().fit_transform(X) - whole)


@pytest.mark.parametrize(("pattern", "share"), list(product(PATTERNS, SHARES)))
def test_a_punched_table_gives_a_whole_fit(pattern, share):
    _, _, X, fit = punched_fit(pattern, share)
    assert len(fit.cluster_sizes_) == 3
    assert np.array_equal(fit.predict(X), fit.labels_)
    assert NOTE not in str(fit.summary())


@pytest.mark.parametrize("seed", range(3))
def test_nearly_empty_rows_leave_the_whole_ones_alone(seed):
    whole, y = factor_groups(300, seed)
    X = punch(whole, "rows", 0.5, seed)
    thin = np.isnan(X).any(axis=1)
    fit = fitted(X)
    assert adjusted_rand_score(best(fit, X[~thin]), best(fitted(X[~thin]), X[~thin])) == 1

    # Their doubt is honest: they are right about as often as they say.
    sureness = fit.predict_proba(X[thin]).max(axis=1).mean()
    assert sureness < 0.85
    assert abs(sureness - (1 - clustering_error(y[thin], best(fit, X[thin])))) < 0.12


def test_batches_of_one_group_do_not_become_clusters():
    whole, _ = factor_groups(300, 0, apart=0)
    batch = np.arange(300) % 3
    X = np.where(batch[:, None] == np.arange(60) % 3, np.nan, whole)
    assert adjusted_rand_score(batch, best(fitted(X), X)) < 0.05


@pytest.mark.parametrize("pattern", ["rows", "batches", "columns"])
def test_a_pattern_does_not_add_to_the_number_of_clusters(pattern):
    whole, _ = factor_groups(300, 0, apart=0)
    assert fitted(punch(whole, pattern, 0.5, 0), "auto").n_clusters_ == 1


def test_summary_says_when_the_pattern_predicts_the_clusters():
    whole, y = factor_groups(300, 0)
    X = punch(whole, "scattered", 0.05, 0)
    X[y == 1, :15] = np.nan
    fit = fitted(X)
    (note,) = [note for note in fit.summary().notes if NOTE in note]
    assert f"cluster {best(fit, X)[1]} " in note

    save(fit, file := io.BytesIO())
    assert note in load(io.BytesIO(file.getvalue())).summary().notes


@pytest.mark.parametrize("pattern", ["scattered", "batches", "columns", "mixed"])
@pytest.mark.parametrize("method", [THDDC(3), THDDA()], ids=["THDDC", "THDDA"])
def test_new_rows_are_flagged_at_about_alpha(method, pattern):
    whole, y = factor_groups(1200, 1)
    X = punch(whole, pattern, 0.5, 1, n_covering=300)
    fit = method.set_params(nan_policy="omit", random_state=0).fit(X[:300], y[:300])
    save(fit, file := io.BytesIO())
    assert np.array_equal(load(io.BytesIO(file.getvalue())).score_samples(whole), fit.score_samples(whole))

    for new in (whole, X, punch(whole, "runs", 0.3, 2)):
        assert 0.01 < np.mean(fit.score_samples(new[300:]) < fit.threshold_) < 0.13
    assert np.mean(fit.score_samples(2 * whole[300:]) < fit.threshold_) > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_nearly_empty_rows_do_not_narrow_the_classifiers_cutoffs(seed):
    whole, y = factor_groups(1000, seed)
    X = punch(whole, "rows", 0.75, seed, n_covering=200)
    fit = THDDA(nan_policy="omit", random_state=0).fit(X[:200], y[:200])

    assert 0.01 < np.mean(fit.predict_outliers(X[200:]) < 0) < 0.13
    assert np.mean(fit.predict_outliers(3 * whole[200:]) < 0) > 0.95


@pytest.mark.parametrize("pattern", ["batches", "runs"])
@pytest.mark.parametrize("method", [THDDC(3), THDDA()], ids=["THDDC", "THDDA"])
def test_a_whole_row_is_no_outlier_for_having_more_cells(method, pattern):
    whole, y = shuffle(*make_subspace_clusters(700, 50, [3, 2, 1], contamination=0, random_state=0), random_state=0)
    X = punch(whole[:400], pattern, 0.75, 0)
    fit = method.set_params(nan_policy="omit", random_state=0).fit(X, y[:400])

    new = whole[400:]
    flagged = fit.score_samples(new) < fit.threshold_
    assert flagged.mean() < 0.13
    assert np.array_equal(diagnose(fit, new).trimmed, flagged)

    # A fill value is seen in every column, and a row's score does not depend on its company.
    spoilt = np.where(np.eye(50, dtype=bool), -9999, new[:50])
    assert (fit.score_samples(spoilt) < fit.threshold_).all()
    company = np.vstack([X[:5], np.full(50, np.nan), new[:5]])
    assert_allclose(fit.score_samples(company)[6:], fit.score_samples(new[:5]))


@pytest.mark.parametrize("groups", [None, np.arange(300) // 3], ids=["independent", "specimens"])
def test_empty_rows_that_use_up_alpha_leave_a_threshold(groups):
    whole, _ = factor_groups(400, 0)
    X = whole[:300].copy()
    X[:30] = np.nan
    fit = THDDC(3, nan_policy="omit", random_state=0).fit(X, groups=groups)

    assert np.array_equal(fit.predict(X), fit.labels_)
    assert np.mean(fit.predict(whole[300:]) < 0) < 0.13
    assert (fit.predict(3 * whole[300:]) < 0).all()


def test_a_fill_value_in_a_rare_column_is_trimmed():
    X, _ = factor_groups(300, 0)
    X[10:, :5] = np.nan
    X[3, 0] = -9999
    fit = fitted(X)
    assert fit.labels_[3] == -1
    assert_allclose(fit.noise_variances_, 1, atol=0.25)


@pytest.mark.parametrize("shape", ["counts", "lognormal"])
def test_cellwise_spares_clean_skewed_cells(shape):
    X, y = shaped_groups(shape, 0)
    fit = fitted(X, cellwise=True)
    assert fit.bad_cells(X).mean() < 0.003
    assert clustering_error(y, best(fit, X)) < clustering_error(y, best(fitted(X), X)) + 0.05


@pytest.mark.parametrize("seed", range(6))
def test_cellwise_keeps_four_groups_of_skewed_counts(seed):
    rng, y = np.random.default_rng(seed), np.arange(400) % 4
    rates = 5 * rng.lognormal(0, 0.8, 120) * np.where(y[:, None] == np.arange(120) // 10, 2.5, 1)
    X = rng.poisson(rates * rng.gamma(4, 0.25, rates.shape)).astype(float)
    assert clustering_error(y, best(THDDC(4, cellwise=True, random_state=0).fit(X), X)) < 0.15


@pytest.mark.parametrize("method", [THDDC(3), THDDA()], ids=["THDDC", "THDDA"])
def test_bounds_hold_the_filled_cells_alone(method):
    whole, y = factor_groups(90, 0, p=8)
    table = pd.DataFrame(punch(whole, "scattered", 0.2, 0), columns=list("abcdefgh"))
    fit = method.set_params(nan_policy="omit", random_state=0).fit(table, y)

    high = pd.Series([np.inf, *np.linspace(0, 1, 7)], table.columns)
    expected = table.fillna(fit.impute(table).clip(-0.5, high, axis=1))
    assert not expected.equals(fit.impute(table))
    for bound in (high.tolist(), high[::-1]):
        assert fit.impute(table, min_value=-0.5, max_value=bound).equals(expected)

    for min_value, max_value, message in [
        (0.1, high, "min_value is above max_value in column 'b'"),
        ([0, 1], None, "one for each of the 8 columns"),
        (None, "high", "max_value must be a number"),
        (np.nan, None, "min_value must not hold NaN"),
        (None, -np.inf, "max_value must not hold NaN or -inf"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.impute(table, min_value, max_value)


def test_a_sparse_table_is_filled_as_a_dense_one():
    X = punch(shaped_groups("sparse counts", 0)[0], "scattered", 0.05, 0)
    fit = fitted(csr_array(X), cellwise=True)
    assert_allclose(fit.impute(csr_array(X), min_value=0).toarray(), fit.impute(X, min_value=0))
    assert np.array_equal(fit.bad_cells(csr_array(X)), fit.bad_cells(X))

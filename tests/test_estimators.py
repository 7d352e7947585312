"""The scikit-learn contract, and the promises about order, seeds and workers."""

import subprocess
import sys

import numpy as np
import pytest
from conftest import two_groups
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator
from validity import assert_recovers, assert_valid

from thddc import THDDC, GrowingDimensions, RandomStarts
from thddc.datasets import make_contaminated_digits, make_subspace_clusters


@pytest.mark.filterwarnings("ignore")  # scikit-learn's checks fit tiny and degenerate data
def test_check_estimator(estimator):
    check_estimator(estimator)
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


def test_random_starts_suit_every_estimator(estimator):
    X, y = two_groups()
    assert_recovers(estimator.set_params(search=RandomStarts(50)).fit(X), y)
    assert_valid(estimator, X)


@pytest.mark.parametrize("search", [None, GrowingDimensions(n_starts=200), RandomStarts(60, 3)])
@pytest.mark.filterwarnings("ignore:A cluster has only")  # three steps from a random start may end so
def test_one_result_for_any_n_jobs(search):
    X, _ = make_contaminated_digits(random_state=0)
    one, two = (THDDC(3, search=search, n_jobs=n_jobs, random_state=1).fit(X) for n_jobs in (1, 2))
    assert np.array_equal(one.labels_, two.labels_) and one.log_likelihood_ == two.log_likelihood_


@pytest.mark.parametrize("listed", [[1, 4, 2], [4, 2, 1]])
@pytest.mark.parametrize("search", [None, RandomStarts()])
def test_listed_dimensions_number_the_clusters(listed, search):
    X, y = make_subspace_clusters(600, 30, [2, 1, 4], size_ratio=2, separation=1, random_state=0)
    fit = THDDC(3, n_dims=listed, search=search, random_state=0).fit(X)
    assert fit.n_dims_.tolist() == listed
    assert np.mean(np.append(listed, 0)[fit.labels_] == np.array([2, 1, 4, 0])[y]) > 0.99


def test_large_sorted_data_is_finished_on_all_rows():
    X, y = make_subspace_clusters(20_000, 30, [3, 2, 1], size_ratio=3, separation=1, random_state=0)
    fit = THDDC(3, random_state=0).fit(X)
    assert np.mean(fit.labels_ == y) > 0.999 and fit.n_dims_.tolist() == [3, 2, 1]
    assert_allclose(fit.means_[2], X[fit.labels_ == 2].mean(axis=0))
    assert_valid(fit, X)


def test_scores_and_samples():
    X, _ = two_groups()
    fit = THDDC(random_state=0).fit(X)
    assert_allclose([fit.bic(X), 114 * fit.score(X)], [fit.bic_, fit.log_likelihood_])
    assert [fit.predict(row[None])[0] for row in X] == fit.labels_.tolist()
    drawn, labels = fit.sample(2000)
    assert np.mean(fit.predict_proba(drawn).argmax(axis=1) == labels) > 0.99
    changed = fit.set_params(assignment="mixture", alpha=0.5)  # takes effect at the next fit, not before
    assert np.array_equal(changed.predict(X), fit.labels_)


def test_progress_bar_only_when_asked(capsys):
    quiet = THDDC(random_state=0).fit(two_groups()[0])
    assert capsys.readouterr().err == ""
    clone(quiet).set_params(verbose=1).fit(two_groups()[0])
    assert "100%" in capsys.readouterr().err


def test_import_is_light():
    heavy = "{'matplotlib', 'ipywidgets', 'fastcore', 'nbdev', 'dask'}"
    subprocess.run([sys.executable, "-c", f"import sys, thddc; assert not {heavy} & set(sys.modules)"], check=True)

"""The last steps keep the search's answer, and say what the trimming hides."""

import numpy as np
import pytest
from conftest import find_shared
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import scale

from thddc import HDDC, THDDC, FromLabels, diagnose


def round_groups(seed, sizes, n_features, spread):
    rng, y = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    return spread * rng.normal(size=(len(sizes), n_features))[y] + rng.normal(size=(len(y), n_features)), y, rng


def index(fit, X, y):
    return adjusted_rand_score(y, diagnose(fit, X).cluster)


@pytest.fixture(scope="module")
def skulls():
    found = find_shared("cases/skulls")
    return found["X"].astype(float), found["y"]


def test_no_population_swallows_the_rest(skulls):
    X, y = skulls
    fit = THDDC(30, random_state=0).fit(X)
    assert index(fit, X, y) > 0.4 and len(set(fit.n_dims_)) == 1
    assert f"n_dims='auto' chose {fit.n_dims_[0]} for all" in repr(fit.summary())

    again = THDDC(30, n_dims=fit.n_dims_.tolist(), c2=fit.c2_, search=FromLabels(fit.labels_, keep_numbers=True)).fit(X)
    assert np.array_equal(again.labels_, fit.labels_)
    assert_allclose(again.log_likelihood_, fit.log_likelihood_)


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
def test_a_named_rule_is_obeyed_and_its_collapse_is_told(skulls):
    X, y = skulls
    with pytest.warns(UserWarning, match=r"far from their start.*candidates_\[0\]"):
        fit = THDDC(30, n_dims="bic", c2=3, random_state=0).fit(X)
    start = fit.candidates_[0].labels
    assert len(set(fit.n_dims_)) > 1 and "far from their start" in repr(fit.summary())
    assert adjusted_rand_score(y[start >= 0], start[start >= 0]) > 0.4


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_features", [10, 100])
def test_a_trimmed_group_is_reported_with_its_size(n_features, seed):
    X, y, rng = round_groups(seed, [500, 500, 40], n_features, 10 / np.sqrt(n_features))
    X[y == 2] += rng.normal(size=(40, n_features))
    assert "hold a group of about 40 rows" in repr(THDDC(2, random_state=seed).fit(X).summary())

    X[y == 2] = 8 * rng.normal(size=(40, n_features))
    assert "hold a group" not in repr(THDDC(2, random_state=seed).fit(X).summary())


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning", "ignore:The C-steps ended far")
@pytest.mark.parametrize("kind", ["scattered", "fill value"])
@pytest.mark.parametrize("n_gross", [90, 200])
def test_more_gross_rows_than_alpha(n_gross, kind):
    X, y, rng = round_groups(n_gross, [375] * 4, 30, 1.5)
    gross = rng.permutation(1500) < n_gross
    X[gross] = 300 * rng.normal(size=(n_gross, 30)) if kind == "scattered" else -9999
    text = repr(THDDC(4, random_state=0).fit(X).summary())
    assert "raise it to let" not in text
    advised = float(text.partition("raise alpha to ")[2].split()[0])
    fit = THDDC(4, alpha=advised, random_state=0).fit(X)
    assert index(fit, X[~gross], y[~gross]) > 0.95 and "raise alpha" not in repr(fit.summary())


EMPTY_COLUMNS = {
    "in outliers": lambda X, rng: 5 * rng.normal(size=X.shape) * (np.arange(len(X)) % 60 == 0)[:, None],
    "faintly in outliers": lambda X, rng: 0.1 * rng.normal(size=X.shape) * (np.arange(len(X)) % 60 == 0)[:, None],
    "last bit": lambda X, rng: np.where(rng.random(X.shape) < 0.5, 0.3, 0.1 + 0.2),
    "last bit about zero": lambda X, rng: np.where(rng.random(X.shape) < 0.5, 0, 0.1 + 0.2 - 0.3),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", EMPTY_COLUMNS)
def test_columns_in_which_no_kept_row_varies(kind, seed):
    X, y, rng = round_groups(seed, [150] * 4, 20, 1.3)
    padded = np.c_[X, EMPTY_COLUMNS[kind](X, rng)]
    fit = THDDC("auto", random_state=seed).fit(padded)
    assert index(fit, padded, y) > 0.9 and "leave 20 directions empty" in repr(fit.summary())


@pytest.mark.parametrize("seed", range(3, 6))
def test_repeated_columns_with_missing_cells(seed):
    X, y, rng = round_groups(seed, [130] * 3, 16, 1.6)
    X = np.c_[X, 1 - X[:, :4]]
    X[rng.random(X.shape) < 0.1] = np.nan
    fit = THDDC("auto", nan_policy="omit", random_state=0).fit(X)
    assert index(fit, X, y) > 0.9 and "leave 4 directions empty" in repr(fit.summary())


def test_hddc_reaches_its_optimum_on_wine():
    X = scale(load_wine().data[:170])
    assert sum(HDDC(3, n_dims=2, random_state=seed).fit(X).log_likelihood_ > -2398 for seed in range(8)) >= 5

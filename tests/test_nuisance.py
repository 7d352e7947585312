"""The clusters are the groups, and not the rows' noise or the table's empty columns."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from conftest import find_shared
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import RobustScaler

from thddc import RLG, TCLUST, THDDA, THDDC, FromLabels, HeldOutConsensus, describe, diagnose, load, save
from thddc.datasets import make_scenario


def counts(seed, depth_spread=0.7):
    """Counts of 1000 genes in 400 cells of four types."""
    rng, y = np.random.default_rng(seed), np.arange(400) % 4
    shares = np.exp(rng.normal(size=1000) + 0.2 * rng.normal(size=(4, 1000)))[y]
    return rng.poisson(rng.lognormal(9, depth_spread, (400, 1)) * shares / shares.sum(axis=1, keepdims=True)), y


def logged(C):
    return np.log1p(1e4 * C / C.sum(axis=1, keepdims=True))


def index(fit, X, y):
    return adjusted_rand_score(y, diagnose(fit, X).cluster)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_clusters", [4, "auto"])
def test_clusters_do_not_follow_depth(n_clusters, seed):
    C, y = counts(seed)
    fit = THDDC(n_clusters, random_state=seed).fit(logged(C))
    assert index(fit, logged(C), y) > 0.9 and fit.c2_ == 1
    assert "raise it" not in " ".join(note for note in fit.summary().notes if "c2" in note)


@pytest.mark.parametrize(("n_clusters", "least"), [(7, 0.8), ("auto", 0.6)])
@pytest.mark.parametrize("protocol", [0, 1])
def test_known_rna_mixtures(protocol, n_clusters, least):
    found = find_shared("batched/rna_mixtures")
    X, y = (found[name][found["batch"] == protocol] for name in ("X", "y"))
    assert np.mean([index(THDDC(n_clusters, random_state=seed).fit(X), X, y) for seed in range(6)]) > least


def test_a_start_from_the_groups_holds_and_a_given_bound_is_obeyed():
    C, y = counts(0)
    X = logged(C)
    assert index(THDDC(4, search=FromLabels(y)).fit(X), X, y) > 0.9
    given = THDDC(4, n_dims="bic", c2=3, search=FromLabels(y)).fit(X)
    assert given.c2_ == 3 and given.noise_variances_.max() > 1.5 * given.noise_variances_.min()


def test_groups_that_truly_differ_in_noise_keep_their_bound():
    assert THDDC(2, random_state=0).fit(make_scenario(3, 0, random_state=0)[0]).c2_ == 3


def test_far_groups_judge_their_outliers_by_their_own_uneven_noise():
    rng, y = np.random.default_rng(0), np.arange(600) % 2
    levels = np.array([1, 1.7])[y] * rng.lognormal(0, 0.12, 600)
    levels[:20:2] = 1.7  # odd in the quiet group alone
    X = 3 * y[:, None] + levels[:, None] * rng.normal(size=(600, 200))
    caught = {c2: np.mean(THDDC(2, c2=c2, random_state=0).fit(X).labels_[:20:2] == -1) for c2 in ("auto", 1)}
    assert caught[1] == 0 and caught["auto"] >= 0.8


def test_raw_counts_get_a_note():
    for table, noted in ((counts(0)[0], True), (counts(0, 0.02)[0], False), (logged(counts(0)[0]), False)):
        assert ("look like counts" in repr(THDDC(4, random_state=0).fit(table).summary())) == noted


WINE, CULTIVARS = load_wine(return_X_y=True)
WINE = RobustScaler().fit_transform(WINE)
PADDED = {"zeros": np.c_[WINE, np.zeros((178, 26))], "twice": np.c_[WINE, 7 - WINE]}


@pytest.mark.parametrize("kind", PADDED)
def test_empty_directions_change_no_label(estimator, kind):
    estimator.set_params(n_clusters=3)
    if isinstance(estimator, RLG):  # with its default dimensions it finds no groups in the plain table either
        estimator.set_params(n_dims=1)
    if isinstance(estimator, TCLUST):  # its own search ends at another optimum for each seed, in the plain table too
        estimator.set_params(search=HeldOutConsensus())
    plain = estimator.fit(WINE).labels_
    assert adjusted_rand_score(plain, estimator.fit(PADDED[kind]).labels_) > 0.9
    assert estimator.means_.shape == (3, PADDED[kind].shape[1])


@pytest.mark.parametrize("kind", PADDED)
def test_empty_directions_cost_the_classifier_nothing(kind):
    plain, padded = (THDDA().fit(X[::2], CULTIVARS[::2]) for X in (WINE, PADDED[kind]))
    assert padded.score(PADDED[kind][1::2], CULTIVARS[1::2]) > plain.score(WINE[1::2], CULTIVARS[1::2]) - 0.025
    assert np.mean(padded.predict_outliers(PADDED[kind][1::2]) < 0) < 0.12


@pytest.mark.filterwarnings("ignore:A cluster has only")  # RLG finds no groups in the plain table either
@pytest.mark.parametrize("seed", range(4))
def test_rlg_borrows_no_dimensions_from_empty_columns_of_a_wide_table(seed):
    X = RobustScaler().fit_transform(load_wine().data)
    plain, padded = (RLG(3, random_state=seed).fit(each).n_dims_ for each in (X, np.c_[np.zeros((178, 400)), X]))
    assert sorted(padded) == sorted(plain)


def test_constant_columns_beside_missing_cells():
    X = pd.DataFrame(PADDED["zeros"]).mask(np.random.default_rng(0).random((178, 39)) < 0.1)
    fit = THDDC(3, nan_policy="omit", random_state=0).fit(X)
    assert index(fit, X, CULTIVARS) > 0.8
    assert_allclose(fit.impute(X).iloc[:, 13:], 0, atol=1e-6)


def test_constant_columns_keep_their_place_and_flag_a_new_row_that_differs():
    X = PADDED["zeros"][:, ::-1]
    fit = THDDC(3, random_state=0).fit(X)
    assert_allclose(fit.log_likelihood_, THDDC(3, random_state=0).fit(WINE).log_likelihood_)
    assert min(describe(fit, X).markers(0, 5)) >= 26
    assert (fit.predict(X + 5 * np.eye(39)[0]) == -1).all()

    save(fit, file := io.BytesIO())
    for copy in (load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(fit))):
        assert np.array_equal(copy.score_samples(X), fit.score_samples(X)) and copy.c2_ == fit.c2_


def test_a_wide_table_keeps_all_its_directions():
    X = np.random.default_rng(0).normal(size=(30, 200))
    fit = THDDC(1, n_dims=0, alpha=0).fit(X)
    assert_allclose(fit.noise_variances_, X.var(axis=0).mean())

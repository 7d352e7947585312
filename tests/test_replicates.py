"""With several rows of each specimen, a clusterer's verdicts hold for new specimens."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from conftest import find_field, find_shared
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from thddc import THDDC, FromLabels, RandomStarts, diagnose, load, save


def study(seed=0, n_specimens=90, times=3, p=60, noise=0.25):
    """Replicated rows of three clusters, their clusters and specimens, and 600 new rows."""
    rng = np.random.default_rng(seed)
    means = rng.normal(size=(3, p)) * 7 / np.sqrt(p)

    def draw(n, times):
        specimens = np.arange(n).repeat(times)
        centres = means[np.arange(n) % 3] + rng.normal(size=(n, p))
        return centres[specimens] + noise * rng.normal(size=(len(specimens), p)), specimens

    X, specimens = draw(n_specimens, times)
    return X, specimens % 3, specimens, draw(600, 1)[0]


def load_saved(fit):
    file = io.BytesIO()
    save(fit, file)
    return load(io.BytesIO(file.getvalue()))


def flagged(fit, X):
    return np.mean(fit.predict(X) < 0)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("settings", [{}, {"assignment": "mixture"}, {"n_dims": 3}, {"nan_policy": "omit"}])
def test_new_specimens_are_flagged_at_the_stated_rate(given, settings):
    rates = []
    for seed in range(4):
        X, y, specimens, new = study(seed)
        if "nan_policy" in settings:
            X[np.random.default_rng(seed).random(X.shape) < 0.15] = np.nan
        fit = THDDC(3, random_state=seed, **settings).fit(X, groups=specimens if given else None)

        kept = fit.labels_ >= 0
        assert np.array_equal(fit.predict(X[kept]), fit.labels_[kept])
        if given or "n_dims" not in settings:  # too few loadings for unnamed twins have a test of their own
            assert (fit.predict(X[~kept]) == -1).all()
        assert np.sum(fit.labels_ < 0) == 13
        assert adjusted_rand_score(y, diagnose(fit, X).cluster) > 0.9
        found = diagnose(fit, new)
        rates.append([found.trimmed.mean(), np.mean(found.orthogonal_distance > found.od_cutoffs[found.cluster])])
    trimmed, off = np.mean(rates, axis=0)
    assert 0.015 < trimmed < 0.1 and off < 0.05


def test_new_mice_are_flagged_at_about_the_stated_rate():
    mice = find_field("mice")
    rates = []
    for seed in range(6):
        known = np.isin(mice.groups, np.random.default_rng(seed).permutation(np.unique(mice.groups))[:49])
        fit = THDDC(8, random_state=seed).fit(mice.data[known], groups=mice.groups[known])
        rates.append(flagged(fit, mice.data[~known]))
    assert 0.02 < np.mean(rates) < 0.12


def test_named_copies_change_neither_the_dimensions_nor_the_means():
    X, _, _, _ = study(times=1, n_specimens=150)
    once = THDDC(3, alpha=0, random_state=0).fit(X)
    rows = np.r_[np.arange(150), np.arange(12).repeat(30)]
    oversampled = THDDC(3, alpha=0, random_state=0).fit(X[rows], groups=rows)

    order = oversampled.predict(once.means_)
    assert np.array_equal(oversampled.n_dims_[order], once.n_dims_)
    assert_allclose(oversampled.means_[order], once.means_, atol=1e-9)

    unnamed = THDDC(3, alpha=0, random_state=0).fit(X[rows])
    assert_allclose(unnamed.means_[0], X[rows][unnamed.labels_ == 0].mean(axis=0))
    assert "372 rows have twins" in repr(unnamed.summary()) and "groups" in repr(unnamed.summary())
    assert "twins" not in repr(once.summary())


@pytest.mark.parametrize("name", ["tecator", "salinas", "fruit", "wine27", "usps358", "copies"])
def test_without_groups_the_fit_is_a_fixed_point_of_the_papers_steps(name):
    X = study(times=4, p=200)[0] if name == "copies" else find_field(name).data
    fit = THDDC(3, random_state=0).fit(X)
    again = THDDC(3, c2=fit.c2_, search=FromLabels(fit.labels_)).fit(X, groups=range(len(X)))
    assert np.array_equal(again.labels_, fit.labels_)
    assert_allclose(again.log_likelihood_, fit.log_likelihood_, rtol=1e-6)


@pytest.mark.parametrize("design", [{"times": 4, "p": 200}, {"noise": 0}], ids=["near", "exact"])
def test_copies_that_take_loadings_do_not_get_new_rows_flagged(design):
    rates = []
    for seed in range(4):
        X, _, _, new = study(seed, **design)
        fit = THDDC(3, random_state=seed).fit(X)
        rates.append(flagged(fit, new))
        differs = fit.predict(X) != fit.labels_
        assert (
            differs.any() and (fit.labels_[differs] == -1).all() and "predict and diagnose keep" in repr(fit.summary())
        )
    assert 0.01 < np.mean(rates) < 0.12


@pytest.mark.parametrize("seed", range(4))
def test_the_summary_says_exactly_when_twins_flatter_trimmed_rows(seed):
    X = study(seed)[0]
    fit = THDDC(3, n_dims=3, random_state=seed).fit(X)
    assert (fit.predict(X) != fit.labels_).any() == ("trimmed rows have near copies" in repr(fit.summary()))


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
def test_copies_do_not_send_new_rows_to_the_noisiest_cluster():
    texts, rng = find_field("clinc"), np.random.default_rng(0)
    old, new = np.split(rng.permutation(np.flatnonzero(texts.target >= 0)), [200])
    copies = texts.data[old.repeat(3)] + 0.1 * texts.data.std(axis=0) * rng.normal(size=(600, 384))
    fit = THDDC(10, random_state=0).fit(copies)
    assert adjusted_rand_score(texts.target[new], fit.predict_proba(texts.data[new]).argmax(axis=1)) > 0.9


def test_few_specimens_keep_their_clusters():
    """Spectra gain from every loading, so a large cluster would swallow the small ones."""
    X = find_shared("prepared/mayonnaise")["X"].astype(float)
    groups = np.arange(len(X)) // 3
    rates = []
    for seed in range(6):
        known = np.isin(groups, np.random.default_rng(seed).permutation(54)[:37])
        fit = THDDC(6, random_state=seed).fit(X[known], groups=groups[known])
        assert fit.n_clusters_ == 6
        rates.append(flagged(fit, X[~known]))
    assert np.mean(rates) < 0.12


@pytest.mark.parametrize("kind", ["spoilt measurements", "single outliers", "outlying specimens"])
def test_outliers_among_replicates_are_trimmed(kind):
    X, y, specimens, _ = study(times=4)
    bad = {"spoilt measurements": np.arange(0, 360, 24)}.get(kind, np.arange(16))
    noise = 8 * np.random.default_rng(1).normal(size=X.shape)
    X[bad] += noise[specimens[bad]] if kind == "outlying specimens" else noise[bad]
    if kind == "single outliers":
        specimens[bad] = 100 + bad

    labels = THDDC(3, random_state=0).fit_predict(X, groups=specimens)
    assert (labels[bad] < 0).all()
    assert adjusted_rand_score(y[labels >= 0], labels[labels >= 0]) > 0.95


@pytest.mark.filterwarnings("ignore:groups names only")
@pytest.mark.parametrize("n_batches", [2, 5, 40])
def test_batches_that_span_the_clusters_do_no_harm(n_batches):
    X, y, _, new = study(n_specimens=400, times=1)
    fit = THDDC(3, random_state=0).fit(X, groups=np.random.default_rng(0).integers(n_batches, size=400))
    assert adjusted_rand_score(y, diagnose(fit, X).cluster) > 0.95
    assert 0.015 < flagged(fit, new) < 0.1


def test_distinct_groups_and_the_papers_search_count_every_row():
    X, y, _, _ = study()
    for fit in (
        THDDC(3, random_state=0).fit(X, groups=range(270)),
        THDDC(3, search=RandomStarts(5), random_state=0).fit(X),
    ):
        assert "specimens in groups" not in repr(fit.summary())
        assert_allclose(fit.means_[0], X[fit.labels_ == 0].mean(axis=0))


def test_groups_serve_every_search_and_alpha():
    X, y, specimens, new = study()
    for settings in ({"search": FromLabels(y)}, {"search": RandomStarts(20)}, {"alpha": "auto"}, {"alpha": 0}):
        fit = THDDC(3, random_state=0, **settings).fit(X, groups=specimens)
        assert np.array_equal(fit.predict(X), fit.labels_)
        assert flagged(fit, new) < 0.15


def test_only_the_equality_of_groups_matters():
    X, _, specimens, _ = study()
    fit = THDDC(3, random_state=0).fit(X, groups=specimens)
    names = [f"mouse {-each}" for each in specimens]
    for groups in (names, pd.Series(names, index=range(269, -1, -1), dtype="category"), 0.5 - specimens):
        assert np.array_equal(THDDC(3, random_state=0).fit(X, groups=groups).held_out_scores_, fit.held_out_scores_)
    assert "specimens" not in repr(fit.fit(X[::3]).summary())


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_replicates_in_any_units(unit):
    X, _, _, _ = study()
    assert np.array_equal(THDDC(3, random_state=0).fit(X * unit).labels_, THDDC(3, random_state=0).fit(X).labels_)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (np.arange(269), "each of the 270 rows"),
        (np.zeros((270, 2)), "each of the 270 rows"),
        ("mouse", "each of the 270 rows"),
        ([None] + ["a"] * 269, "the first is row 0"),
        (np.r_[np.arange(269), np.nan], "the first is row 269"),
        (np.ma.masked_equal(np.arange(270), 7), "the first is row 7"),
        (np.zeros(270), "same value for all rows"),
    ],
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        THDDC(3).fit(study()[0], groups=groups)


def test_groups_are_routed():
    X, _, specimens, _ = study()
    told = "90 specimens in groups"
    pipeline = make_pipeline(StandardScaler(), THDDC(3, random_state=0))
    assert told in repr(pipeline.fit(X, thddc__groups=specimens)[-1].summary())

    with sklearn.config_context(enable_metadata_routing=True):
        search = GridSearchCV(pipeline, {"thddc__c2": [3]}, cv=GroupKFold(2), error_score="raise")
        assert told not in repr(search.fit(X, groups=specimens).best_estimator_[-1].summary())
        pipeline[-1].set_fit_request(groups=True)
        assert told in repr(search.fit(X, groups=specimens).best_estimator_[-1].summary())
        assert np.sum(pipeline.fit_predict(X, groups=specimens) < 0) == 13


@pytest.mark.parametrize("given", [True, False])
def test_specimens_are_saved(given):
    X, _, specimens, _ = study()
    fit = THDDC(3, random_state=0).fit(X, groups=specimens if given else None)
    for copy in (load_saved(fit), pickle.loads(pickle.dumps(fit))):
        assert repr(copy.summary()) == repr(fit.summary())
        assert np.array_equal(copy._groups, specimens)


@pytest.mark.parametrize("given", [True, False])
def test_twins_are_no_evidence_of_more_clusters(given):
    X, y, specimens, _ = study(times=10)
    groups = specimens if given else None
    assert THDDC("auto", random_state=0).fit(X, groups=groups).n_clusters_ == 3

    fits = [THDDC(G, random_state=0).fit(X, groups=groups) for G in (2, 3, 4, 8)]
    if given:  # without groups the BIC is the paper's, which counts every row
        assert np.argmin([fit.bic_ for fit in fits]) == 1
    assert_allclose(fits[1].bic(X), fits[1].bic_)

    labels = fits[1].candidates_[0].labels
    assert np.mean(labels >= 0) > 0.9
    assert adjusted_rand_score(y[labels >= 0], labels[labels >= 0]) > 0.9
    assert np.array_equal(load_saved(fits[1]).candidates_[0].labels, labels)


@pytest.mark.parametrize(("n_copied", "times"), [(200, 1), (50, 2)])
def test_a_few_twins_among_many_specimens_are_reported_and_do_little_harm(n_copied, times):
    X, _, _, new = study(n_specimens=810, times=1, p=200)
    fit = THDDC(3, random_state=0).fit(np.vstack([X, X[:n_copied].repeat(times, axis=0)]))
    assert f"{n_copied * (times + 1)} rows have twins" in repr(fit.summary())
    assert "too few to change the verdicts" in repr(fit.summary())
    assert flagged(fit, new) < 0.1

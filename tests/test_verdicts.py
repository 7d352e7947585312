"""What a fit says about outliers holds for rows that it has not seen."""

import numpy as np
import pandas as pd
import pytest
from conftest import two_groups
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.datasets import load_iris

from thddc import RLG, TCLUST, THDDC, FromLabels, TrimmedKMeans, diagnose
from thddc.datasets import make_contaminated_digits, make_subspace_clusters


def rates_on_new_rows(method, n, p, repeats=8):
    """The mean shares of new regular rows that are flagged, far within the subspace, and off it."""
    rates = []
    for seed in range(repeats):
        X = make_subspace_clusters(n + 500, p, [3, 2], contamination=0, random_state=seed)[0]
        X = np.random.default_rng(seed).permutation(X)
        fit = clone(method).set_params(random_state=seed).fit(X[:n])
        assert np.array_equal(fit.predict(X[:n]), fit.labels_)
        new = diagnose(fit, X[n:])
        beyond = new.score_distance > new.sd_cutoffs[new.cluster], new.orthogonal_distance > new.od_cutoffs[new.cluster]
        rates.append(np.mean([new.trimmed, *beyond], axis=1))
    return np.mean(rates, axis=0)


@pytest.mark.parametrize(
    ("method", "n", "p"),
    [(THDDC(), 100, 500), (THDDC(), 40, 500), (RLG(), 100, 500), (TrimmedKMeans(), 100, 500), (TCLUST(), 60, 40)],
)
def test_few_new_rows_are_flagged(method, n, p):
    flagged, _, off = rates_on_new_rows(method, n, p)
    assert 0.02 < flagged < 0.1 and off < 0.05


@pytest.mark.parametrize(("n", "p"), [(600, 10), (300, 100)])
def test_cutoffs_hold_their_level_under_heavy_trimming(n, p):
    assert all(0.0125 < rate < 0.05 for rate in rates_on_new_rows(THDDC(alpha=0.25), n, p, 4)[1:])


def beyond_orthogonal_cutoff(fit, X):
    found = diagnose(fit, X)
    return found.orthogonal_distance > found.od_cutoffs[found.cluster]


def test_trimmed_digits_do_not_widen_their_cutoffs():
    X, y = make_contaminated_digits(random_state=0)
    new = (y >= 0) & (np.arange(len(X)) % 4 == 0)
    fit = THDDC(3, alpha=0.13, random_state=0).fit(X[~new])
    kinds = diagnose(fit, X[~new]).to_frame()["kind"].to_numpy()
    assert np.mean(kinds[(y[~new] < 0) & (fit.labels_ < 0)] == "regular") < 0.05
    assert beyond_orthogonal_cutoff(fit, X[new]).mean() < 0.05


def test_synthetic_images_lie_beyond_the_cutoff(usps):
    X, digit = usps.data, usps.target
    new = np.isin(digit, [3, 5, 8]) & (np.arange(len(X)) % 5 == 0)
    papers = THDDC(3, alpha=0.2, n_dims="cattell_absolute", c1=5, c2=1.1, equal_weights=True, random_state=0)
    fit = papers.fit(X[~new])
    assert beyond_orthogonal_cutoff(fit, X[digit == 999]).all()
    assert 0.005 < beyond_orthogonal_cutoff(fit, X[new]).mean() < 0.05


def test_near_outliers_do_not_widen_a_gaussian_cutoff():
    rng = np.random.default_rng(0)
    X, new = rng.normal(size=(400, 60)), rng.normal(size=(2000, 60))
    X[:40] *= 1.55
    fit = THDDC(1, alpha=0.12, random_state=0).fit(X)
    assert beyond_orthogonal_cutoff(fit, X[:40]).mean() > 0.9
    assert 0.01 < beyond_orthogonal_cutoff(fit, new).mean() < 0.05


def test_papers_cutoffs_stay():
    X, _ = two_groups()
    fit = THDDC(random_state=0).fit(X)
    papers, bare = diagnose(fit, X, cutoffs="paper"), diagnose(fit.model_, X)
    assert np.array_equal([papers.sd_cutoffs, papers.od_cutoffs], [bare.sd_cutoffs, bare.od_cutoffs])
    assert not np.allclose(papers.od_cutoffs, fit.od_cutoffs_)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_held_out_scores_are_those_of_refits(estimator):
    X, _ = two_groups(90, 12)
    fit, refits = estimator.fit(X), []
    kept = np.flatnonzero(fit.labels_ >= 0)
    for row in kept[:20]:
        rest = kept[kept != row]
        settings = {"alpha": 0, "n_dims": fit.n_dims_.tolist(), "search": FromLabels(fit.labels_[rest]), "max_iter": 1}
        twin = clone(fit).set_params(**{name: settings[name] for name in settings.keys() & fit.get_params().keys()})
        refits.append(twin.fit(X[rest]).score_samples(X[[row]])[0])
    own, held = fit.score_samples(X), fit.held_out_scores_
    assert np.abs(held[kept[:20]] - refits).mean() < 0.4 * np.mean(own[kept[:20]] - refits)
    assert_allclose(held[fit.labels_ < 0], own[fit.labels_ < 0])
    assert np.array_equal(fit.decision_function(X) < 0, fit.labels_ < 0)


@pytest.mark.parametrize("method", [THDDC, TCLUST])
def test_explain_names_the_spoilt_column(method):
    X, _ = load_iris(return_X_y=True)
    fit = method(3, random_state=0).fit(X)
    regular = X[fit.labels_ >= 0]
    columns = np.arange(len(regular)) % 4
    found = diagnose(fit, regular + 10 * X.std(axis=0) * np.eye(4)[columns])
    assert np.mean(found.to_frame()["main_feature"] == columns) >= 0.96 and found.explain(2).rows[0][0] == 2


def test_explain_takes_labels():
    X, _ = two_groups()
    fit = THDDC(random_state=0).fit(X)
    named, reverse = (
        diagnose(fit, pd.DataFrame(X, index)) for index in ([f"r{i}" for i in range(120)], range(119, -1, -1))
    )
    assert named.explain("r7").rows == named.explain(7).rows == reverse.explain(112, by="label").rows
    assert reverse.explain(7).rows == named.explain(7).rows and "at position 7" in repr(reverse.explain(7))
    with pytest.raises(IndexError, match="there are 120 rows"):
        named.explain(120)


def test_ties_are_told():
    X = two_groups()[0][:25].repeat(8, axis=0)
    fit = THDDC(alpha=0.1, n_dims=1, random_state=0).fit(X)
    assert np.sum(fit.labels_ < 0) == 20 and diagnose(fit, X).trimmed.sum() == 16
    assert all(
        "8 rows tie at the threshold: labels_ trims the first 4" in repr(r) for r in (fit.summary(), diagnose(fit, X))
    )


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")  # the spare cluster may end empty
@pytest.mark.parametrize("n_clusters", [3, 4])
@pytest.mark.parametrize("share", [0, 0.15, 0.4])
def test_auto_alpha_finds_the_valley(share, n_clusters):
    X, _ = make_subspace_clusters(600, 40, [3, 2, 1], contamination=share, random_state=0)
    fit = THDDC(n_clusters, alpha="auto", random_state=0).fit(X)
    assert abs(fit.alpha_ - share) <= 0.03 and ("no valley" in repr(fit.summary())) == (share == 0)

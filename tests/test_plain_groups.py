"""On groups that k-means gets right, the default search is never clearly behind it."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

from thddc import THDDC
from thddc.metrics import clustering_accuracy

NOISES = ["round", "factors", "decaying", "heavy tails"]
SIZES = {
    "few rows": [25] * 3,
    "two": [150, 150],
    "one rare": [400, 300, 15],
    "uneven": [160, 80, 40, 20, 12],
    "many": [25] * 12,
}


def plain_groups(sizes, noise, n_features, apart, seed):
    """Groups whose means lie about `apart` noise deviations from each other."""
    rng = np.random.default_rng(seed)
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = rng.normal(size=(len(y), n_features))
    if noise == "factors":
        X += rng.normal(size=(len(y), 3)) @ rng.normal(0, 2 / np.sqrt(n_features), (3, n_features))
    elif noise == "decaying":
        deviations = np.arange(1, n_features + 1) ** -0.4
        X *= deviations / np.sqrt(np.mean(deviations**2))
    elif noise == "heavy tails":
        X *= np.sqrt(4 / rng.chisquare(6, (len(y), 1)))
    return X + rng.normal(0, apart / np.sqrt(2 * n_features), (len(sizes), n_features))[y], y


def best_clusters(X, n_clusters, **settings):
    return THDDC(n_clusters, random_state=0, **settings).fit(X).predict_proba(X).argmax(axis=1)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("sizes", SIZES.values(), ids=SIZES)
def test_never_clearly_behind_k_means(sizes, noise):
    compared = 0
    for seed, (n_features, apart) in enumerate([(10, 14), (40, 10), (150, 20)]):
        X, y = plain_groups(sizes, noise, n_features, apart, seed)
        theirs = clustering_accuracy(y, KMeans(len(sizes), n_init=10, random_state=0).fit_predict(X))
        if theirs > 0.97:
            compared += 1
            assert clustering_accuracy(y, best_clusters(X, len(sizes))) > theirs - 0.05, seed
    assert compared


def test_a_far_group_gets_a_spare_cluster_and_a_fill_value_does_not():
    X, y = plain_groups([400, 300, 20], "factors", 30, 30, 0)
    assert clustering_accuracy(y, best_clusters(X, 3)) == 1
    assert (THDDC(2, random_state=0).fit(X).labels_[y == 2] == -1).all()
    X[y == 2] = -99
    assert (THDDC(3, random_state=0).fit(X).labels_[y == 2] == -1).all()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", ["normal", "uniform"])
def test_a_long_group_is_not_sliced_to_spare_small_far_ones(shape, seed):
    rng, y = np.random.default_rng(seed), np.repeat(range(3), [3000, 60, 60])
    X = rng.normal(size=(len(y), 20)) + 50 * np.eye(20)[y]
    X[:, -1] += 10 * (rng.normal(size=len(y)) if shape == "normal" else rng.uniform(-1.7, 1.7, len(y)))
    assert clustering_accuracy(y, best_clusters(X, 3)) == 1


def test_sixty_clusters():
    X, y = plain_groups([20] * 60, "round", 30, 20, 0)
    assert clustering_accuracy(y, best_clusters(X, 60)) > 0.99


def test_too_many_clusters_are_refused():
    with pytest.raises(ValueError, match="limit of 500 clusters"):
        THDDC(1000).fit(np.random.default_rng(0).normal(size=(25_000, 10)))


def test_threads_change_no_label():
    X, _ = plain_groups([400] * 3, "decaying", 30, 3, 0)
    one, two = (THDDC(4, n_jobs=n_jobs, random_state=0).fit(X) for n_jobs in (1, 2))
    assert np.array_equal(one.labels_, two.labels_)


def skewed_counts(seed):
    """Three groups, each with ten of its hundred rates doubled."""
    rng, y = np.random.default_rng(seed), np.arange(450) % 3
    rates = np.tile(5 * rng.lognormal(0, 0.8, 100), (3, 1))
    for g in range(3):
        rates[g, 10 * g : 10 * g + 10] *= 2
    return rng.poisson(rates[y] * rng.gamma(4, 0.25, (450, 100))).astype(float), y


def test_skewed_counts_on_which_k_means_fails():
    tables = [skewed_counts(seed) for seed in range(12)]
    ours = np.array([clustering_accuracy(y, best_clusters(X, 3)) for X, y in tables])
    theirs = np.array([clustering_accuracy(y, KMeans(3, n_init=10, random_state=0).fit_predict(X)) for X, y in tables])
    assert ours.mean() > 0.8 and ours.mean() > theirs.mean() + 0.1
    assert (ours > theirs - 0.1).all()

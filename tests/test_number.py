"""THDDC(n_clusters="auto"): the right number where there is one, and wherever a number works."""

import io
import pickle

import dask.array as da
import numpy as np
import pytest
from conftest import find_field
from scipy.sparse import csr_array
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score, homogeneity_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler, normalize
from sklearn.utils.estimator_checks import parametrize_with_checks
from test_plain_groups import NOISES, plain_groups

from thddc import THDDC, FromLabels, HeldOutConsensus, RandomStarts, load, save
from thddc.datasets import make_scenario, make_subspace_clusters
from thddc.plots import plot_resolutions


def auto(**settings):
    return THDDC("auto", random_state=0, **settings)


@pytest.fixture(scope="module")
def three():
    return plain_groups([90, 70, 50], "factors", 20, 14, 0)


@pytest.mark.parametrize(
    ("sizes", "noise"),
    [([80, 80], noise) for noise in NOISES]
    + [([240, 120, 60, 40], noise) for noise in NOISES]
    + [([30] * 9, "factors"), ([30] * 11, "decaying"), ([25] * 23, "round")],
)
def test_plain_groups(sizes, noise):
    X, y = plain_groups(sizes, noise, 40, 14, len(sizes))
    fit = auto().fit(X)
    assert fit.n_clusters_ == len(sizes) and adjusted_rand_score(y, fit.predict_proba(X).argmax(axis=1)) > 0.97


@pytest.mark.parametrize("scenario", [1, 2, 3])
def test_the_papers_scenarios_with_equal_means(scenario):
    X, y = make_scenario(scenario, 0, random_state=1)
    fit = auto().fit(X)
    assert fit.n_clusters_ == 2 and np.mean(fit.labels_ == y) > 0.98


@pytest.mark.parametrize("kind", ["scattered", "tight", "fill value"])
def test_outliers_within_alpha_add_no_cluster(kind):
    X, y = make_subspace_clusters(450, 30, [3, 2, 1], contamination=0.04, separation=1, random_state=0)
    if kind != "scattered":
        X[y < 0] = 5 + 0.1 * X[y < 0] if kind == "tight" else -999
    fit = auto().fit(X)
    assert fit.n_clusters_ == 3 and (fit.labels_[y < 0] == -1).all()
    assert ("count as outliers" in repr(fit.summary())) == (kind == "tight")


ONE_GROUP = {
    "round": lambda N, rng: N,
    "long": lambda N, rng: N * np.r_[8, np.ones(N.shape[1] - 1)],
    "smooth": lambda N, rng: N.cumsum(axis=1),
    "factors": lambda N, rng: N + rng.normal(size=(len(N), 4)) @ rng.normal(size=(4, N.shape[1])),
    "heavy tails": lambda N, rng: N / np.sqrt(rng.chisquare(3, (len(N), 1))),
    "cube": lambda N, rng: rng.random(N.shape),
}


@pytest.mark.parametrize("shape", [(60, 500), (300, 20)])
@pytest.mark.parametrize("kind", ONE_GROUP)
def test_one_group(kind, shape):
    rng = np.random.default_rng(0)
    fit = auto().fit(ONE_GROUP[kind](rng.normal(size=shape), rng))
    assert fit.n_clusters_ == fit.resolutions_[0].n_clusters == 1 and "chose 1" in repr(fit.summary())


def test_resolutions(three):
    X, _ = three
    fit = auto().fit(X)
    chosen, rival, *_ = fit.resolutions_
    assert chosen.n_clusters == 3 and np.array_equal(chosen.labels, fit.labels_) and chosen.agreement > rival.agreement
    assert len({each.n_clusters for each in fit.resolutions_}) == len(fit.resolutions_)
    assert f"{rival.n_clusters} (agreement" in repr(fit.summary())
    for n_clusters in (rival.n_clusters, "auto"):
        assert THDDC(n_clusters, search=FromLabels(rival)).fit(X).n_clusters_ == rival.n_clusters
    assert not hasattr(fit.set_params(n_clusters=3).fit(X), "resolutions_") and "auto" not in repr(fit.summary())


@pytest.mark.parametrize("most", [1, 2])
def test_summary_says_when_the_limit_is_met(three, most):
    fit = auto(max_clusters=most).fit(three[0])
    assert fit.n_clusters_ == most and f"met max_clusters = {most}" in repr(fit.summary())


@pytest.mark.parametrize(
    "settings",
    [
        {"alpha": "auto"},
        {"alpha": 0},
        {"n_dims": 2},
        {"assignment": "mixture"},
        {"search": RandomStarts(20)},
        {"cellwise": True},
        {"n_jobs": 2},
    ],
    ids=str,
)
def test_other_settings(three, settings):
    assert auto(**settings).fit(three[0]).n_clusters_ == 3


def test_other_input(three):
    X, _ = three
    labels = auto().fit(X).labels_
    assert np.array_equal(auto().fit(da.from_array(X, (70, 20))).labels_.compute(), labels)
    assert np.array_equal(auto().fit(csr_array(X)).labels_, labels)
    assert adjusted_rand_score(auto().fit(1e6 * X + 1e8).labels_, labels) == 1
    assert make_pipeline(RobustScaler(), auto()).fit(X)[-1].n_clusters_ == 3

    rng = np.random.default_rng(0)
    assert auto(nan_policy="omit").fit(np.where(rng.random(X.shape) < 0.15, np.nan, X)).n_clusters_ == 3
    replicates = X.repeat(4, axis=0) + rng.normal(0, 0.1, (4 * len(X), 20))
    fit = auto().fit(replicates, groups=np.arange(len(X)).repeat(4))
    assert fit.n_clusters_ == 3 and np.mean(fit.resolutions_[1].labels >= 0) > 0.9


def test_groups_a_million_deviations_apart():
    X, y = plain_groups([60] * 4, "round", 10, 1e6, 0)
    assert adjusted_rand_score(y, auto(alpha=0).fit(X).labels_) == 1


def test_copies_are_whole(three):
    fit = auto().fit(three[0])
    save(fit, file := io.BytesIO())
    file.seek(0)
    for copy in (clone(fit).fit(three[0]), pickle.loads(pickle.dumps(fit)), load(file)):
        assert repr(copy.summary()) == repr(fit.summary()) and repr(copy.resolutions_) == repr(fit.resolutions_)
        assert np.array_equal(copy.resolutions_[-1].labels, fit.resolutions_[-1].labels)


@pytest.mark.parametrize(
    "settings", [{"n_dims": [1, 2]}, {"max_clusters": 0}, {"max_clusters": 2.5}, {"max_clusters": 501}], ids=str
)
def test_bad_parameters_are_named(three, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        auto(**settings).fit(three[0])


FOUR_COLUMNS = dict.fromkeys(
    ["check_estimator_sparse_array", "check_estimator_sparse_matrix"],
    "they want predict_proba to have 4 columns for random rows, in which there is one cluster",
)


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
@parametrize_with_checks([auto()], expected_failed_checks=lambda _: FOUR_COLUMNS)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_is_the_peak_of_its_curve(seed):
    fit = THDDC("auto", random_state=seed).fit(find_field("fruit").data)
    tried = plot_resolutions(fit).lines[0]
    peak = tried.get_xdata()[tried.get_ydata().argmax()]
    assert fit.n_clusters_ == peak and f"chose {peak:g}," in repr(fit.summary())
    assert fit.cluster_sizes_.min() >= 15


def test_the_curve_says_when_a_test_chose():
    fit = auto().fit(np.random.default_rng(0).normal(size=(200, 10)))
    assert "not this curve" in plot_resolutions(fit).get_title()


@pytest.mark.parametrize(("giant", "small", "count"), [(600, 40, 20), (1500, 40, 8), (800, 100, 4)])
def test_a_giant_among_small_groups(giant, small, count):
    rng, y = np.random.default_rng(0), np.repeat(np.arange(count + 1), [giant] + [small] * count)
    X = normalize((rng.normal(size=(count + 1, 128))[y] + rng.normal(size=(len(y), 128))) / np.arange(5, 133) ** 0.5)
    for fit in (auto(), THDDC(count + 1, random_state=0)):
        assert adjusted_rand_score(y, fit.fit(X).predict_proba(X).argmax(axis=1)) > 0.97
        assert fit.n_clusters_ >= count


@pytest.mark.parametrize(("sizes", "n_features"), [([8] * 10, 200), ([800] + [15] * 10, 20), ([1500] + [15] * 30, 50)])
def test_the_likelihood_merges_no_small_far_groups(sizes, n_features):
    for seed in range(3):
        X, y = plain_groups(sizes, "round", n_features, 40, seed)
        fit = auto(alpha=0.01).fit(X)
        assert fit.n_clusters_ == len(sizes) and adjusted_rand_score(y, fit.predict_proba(X).argmax(axis=1)) > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_cuts_no_long_group_beside_small_ones(seed):
    rng, sizes = np.random.default_rng(seed), [1500, 500] + [60] * 10
    y = np.repeat(range(12), sizes)
    axes = np.linalg.qr(rng.normal(size=(12, 100, 2)))[0]
    along = rng.uniform(-17, 17, (len(y), 2))
    X = 5 * rng.normal(size=(12, 100))[y] + np.einsum("npq,nq->np", axes[y], along) + rng.normal(size=(len(y), 100))
    assert THDDC("auto", random_state=seed).fit(X).n_clusters_ == 12


def test_groups_too_small_to_count_are_said_to_be():
    for seed in range(3):
        assert "too few" in repr(auto().fit(plain_groups([5] * 10, "factors", 200, 60, seed)[0]).summary())


COUNTS = {
    "binary": lambda shape, rng: rng.random(shape) < rng.beta(1, 8, shape[1]),
    "Poisson": lambda shape, rng: rng.poisson(rng.lognormal(0, 1, shape[1]), shape),
    "logs": lambda shape, rng: np.log1p(rng.poisson(rng.lognormal(0, 1, shape[1]), shape)),
    "overdispersed": lambda shape, rng: rng.negative_binomial(2, rng.uniform(0.1, 0.8, shape[1]), shape),
}


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
@pytest.mark.parametrize("shape", [(60, 300), (800, 40), (500, 4)])
@pytest.mark.parametrize("kind", COUNTS)
def test_independent_counts_are_one_group(kind, shape):
    assert auto().fit(COUNTS[kind](shape, np.random.default_rng(0)).astype(float)).n_clusters_ == 1


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::thddc.DegenerateFitWarning")
def test_groups_in_whole_numbers():
    rng, y = np.random.default_rng(0), np.arange(400) % 3
    flipped = (rng.random((3, 30)) < 0.5)[y] ^ (rng.random((400, 30)) < 0.05)
    assert auto().fit(flipped.astype(float)).n_clusters_ == 3
    rounded = np.round(rng.normal(size=(400, 1)) + 20 * y[:, None])
    labels = auto().fit(rounded).predict_proba(rounded).argmax(axis=1)
    assert homogeneity_score(y, labels) > 0.99


@pytest.mark.parametrize("sizes", [[3, 3], [6, 6], [4, 4, 4], [5] * 4, [8] * 5], ids=str)
@pytest.mark.parametrize("replicates", [1, 15])
@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
def test_few_rows_find_far_groups_or_say_too_few(sizes, replicates):
    X, _ = plain_groups(sizes, "round", 20, 60, 0)
    groups = np.arange(len(X)).repeat(replicates)
    fit = auto().fit(X[groups] + np.random.default_rng(1).normal(0, 0.2, (len(groups), 20)), groups=groups)
    enough = min(sizes) >= 7  # the search tries one cluster for each seven independent rows
    assert (fit.n_clusters_ == len(sizes)) == enough
    if not enough:
        assert "too few" in repr(fit.summary())


@pytest.mark.parametrize("kind", ["whole", "missing", "dask"])
def test_a_resolution_labels_every_row(kind):
    X, y = plain_groups([300] * 4, "factors", 10, 14, 0)
    if kind == "missing":
        X[::7, 0] = np.nan
    fit = auto(search=HeldOutConsensus(sample_size=400), nan_policy="omit" if kind == "missing" else "raise")
    fit.fit(da.from_array(X, (500, 10)) if kind == "dask" else X)
    assert len(fit.resolutions_) > 2 and np.array_equal(fit.resolutions_[0].labels, np.asarray(fit.labels_))
    for each in fit.resolutions_:
        kept = each.labels >= 0
        assert kept.mean() == 0.95 and adjusted_rand_score(y[kept], each.labels[kept]) > 0.3

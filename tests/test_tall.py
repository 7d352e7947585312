"""The search uses every row, finds many clusters and rare ones, and ignores flags and the order of the columns."""

import re
import tracemalloc

import numpy as np
import pytest
from conftest import find_shared
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import robust_scale, scale
from test_estimate import index, round_groups

from thddc import THDDC, HeldOutConsensus, describe, suggest_rows
from thddc._fit import pipeline, rows
from thddc.metrics import clustering_accuracy


def test_many_plain_groups_with_nothing_set():
    X, y, _ = round_groups(1, [25] * 150, 20, 3)
    tracemalloc.start()
    fit = THDDC("auto", random_state=0).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.n_clusters_ == 150 and index(fit, X, y) > 0.99 and peak < 300e6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("p", "side"), [(2, 7), (3, 4), (4, 3)])
def test_many_uneven_groups_in_few_columns(p, side, seed):
    rng, means = np.random.default_rng(seed), 10 * np.indices([side] * p).reshape(p, -1).T
    y = np.repeat(range(len(means)), 50 + rng.geometric(1 / 100, len(means)))
    X = means[y] + rng.normal(size=(len(y), p))
    start = THDDC("auto", random_state=seed).fit(X).candidates_[0].labels
    assert start.max() == y.max() and adjusted_rand_score(y[start >= 0], start[start >= 0]) > 0.99


def grid_beside_noise(grid, size, seed):
    means = 9 * np.indices(grid).reshape(len(grid), -1).T
    y = np.repeat(range(len(means)), size)
    noise = np.random.default_rng(seed).normal(size=(len(y), len(grid) + 60))
    return np.c_[means[y], np.zeros((len(y), 60))] + noise, y


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize("grid", [(8,), (12, 3), (3, 3, 4)], ids=str)
def test_many_groups_along_few_directions_beside_noise(grid, told, seed):
    X, y = grid_beside_noise(grid, 60, seed)
    fit = THDDC(y.max() + 1 if told else "auto", random_state=seed).fit(X)
    assert fit.n_clusters_ == y.max() + 1 and index(fit, X, y) > 0.99


def test_noise_columns_mislead_neither_confidence_nor_suggestions():
    X, y = grid_beside_noise((5, 5), 250, 0)
    fit = THDDC(25, random_state=0).fit(X)
    assert np.mean(np.asarray(describe(fit, X).confidence)[fit.labels_ >= 0]) > 0.99
    assert len(set(y[suggest_rows(X, 30, random_state=0)])) == 25


@pytest.mark.parametrize("grid", [(8,), (5, 5)], ids=str)
def test_suggestions_cover_groups_on_one_ray(grid):
    X, y = grid_beside_noise(grid, 60, 0)
    assert set(y[suggest_rows(X[:, : len(grid)], y.max() + 3, random_state=0)]) == set(y)


@pytest.mark.parametrize("seed", range(3))
def test_two_groups_that_touch_do_not_merge_the_rest(seed):
    rng, families, members = np.random.default_rng(seed), 60 * np.eye(5), 7 * np.eye(5)
    means = (families[:, None] + members).reshape(25, 5)
    y = np.repeat(range(26), 120)
    X = np.r_[means, [means[0] + [4, 0, 0, 0, 0]]][y] + rng.normal(size=(len(y), 5))
    start = THDDC("auto", random_state=seed).fit(X).candidates_[0].labels
    apart = (start >= 0) & (y < 25)
    assert adjusted_rand_score(y[apart], start[apart]) > 0.99


@pytest.mark.parametrize("sample_size", ["auto", 2000])
@pytest.mark.parametrize(("spread", "n_clusters"), [(1, 4), (0.1, 3)], ids=["rare group", "tight knot"])
def test_fifty_rows_in_a_tall_table(spread, n_clusters, sample_size):
    X, y, rng = round_groups(2, [4000] * 3 + [50], 100, 1.2)
    X[y == 3] = X[y == 3].mean(axis=0) + spread * rng.normal(size=(50, 100))
    fit = THDDC("auto", search=HeldOutConsensus(sample_size=sample_size), random_state=0).fit(X)
    assert fit.n_clusters_ == n_clusters and (np.mean(fit.labels_[y == 3] < 0) < 0.5) == (spread == 1)
    assert ("hold a group of about 50 rows" in repr(fit.summary())) == (spread < 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("giant", "count", "p"), [(5000, 40, 4), (5000, 24, 12), (2000, 8, 40)])
def test_the_search_finds_every_rare_group_beside_a_giant(giant, count, p, seed):
    rng, y = np.random.default_rng(seed), np.repeat(range(count + 1), [giant] + [50] * count)
    means = rng.normal(size=(count + 1, p))
    X = 8 * means[y] / pdist(means).min() + rng.normal(size=(len(y), p))
    for n_clusters in ("auto", count + 1):
        start = THDDC(n_clusters, alpha=0.01, random_state=seed).fit(X).candidates_[0].labels
        assert start.max() == count and clustering_accuracy(y[start >= 0], start[start >= 0]) > 0.99


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("p", "distance"),
    [(50, 9), (150, 9), (50, 12), (150, 20)],
    ids=["near", "near in 150", "half far", "half far in 150"],
)
def test_rare_groups_are_found_from_nine_deviations_out(p, distance, seed):
    y = np.repeat(range(5), [8000] + [50] * 4)
    X = distance * np.eye(5, p)[y] * (y > 0)[:, None] + np.random.default_rng(seed).normal(size=(len(y), p))
    start = THDDC("auto", random_state=seed).fit(X).candidates_[0].labels
    assert start.max() == 4 and adjusted_rand_score(y[start >= 0], start[start >= 0]) > 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("p", "distance"), [(50, 10), (150, 12)])
def test_rare_groups_survive_the_sample(p, distance, seed):
    y = np.repeat(range(5), [40_000] + [50] * 4)
    X = distance * np.eye(5, p)[y] * (y > 0)[:, None] + np.random.default_rng(seed).normal(size=(len(y), p))
    start = THDDC("auto", search=HeldOutConsensus(sample_size=8000), random_state=seed).fit(X).candidates_[0].labels
    assert start.max() == 4 and adjusted_rand_score(y[start >= 0], start[start >= 0]) > 0.95


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("p", "stretch", "freedom"), [(10, 4, 1e6), (40, 1, 1e6), (4, 1, 5)], ids=["long", "round", "t"]
)
def test_the_tails_that_the_sample_favours_are_no_clusters(p, stretch, freedom, seed):
    rng, n_groups = np.random.default_rng(seed), 1 + 2 * (seed % 2)
    X = rng.normal(size=(100_000, p)) / np.sqrt(rng.chisquare(freedom, (100_000, 1)) / freedom)
    X[:, 0] *= stretch
    X[:, 1] += 12 * (np.arange(len(X)) % n_groups)
    fit = THDDC("auto", search=HeldOutConsensus(sample_size=5000), random_state=seed).fit(X)
    assert fit.n_clusters_ == n_groups and "hold a group" not in repr(fit.summary())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("p", [3, 8, 20])
@pytest.mark.parametrize("n_rare", [0, 50])
def test_a_trimmed_group_is_reported_among_scattered_outliers(n_rare, p, seed):
    rng, y = np.random.default_rng(seed), np.repeat(range(3), [5000, 5000, n_rare])
    X = np.vstack([12 * np.eye(3, p)[y] + rng.normal(size=(len(y), p)), rng.uniform(-8, 20, (200, p))])
    sizes = re.findall(r"hold a group of about (\d+) rows", repr(THDDC(2, random_state=seed).fit(X).summary()))
    assert [int(size) for size in sizes] == pytest.approx([n_rare] if n_rare else [], abs=10)


@pytest.mark.parametrize("seed", range(3))
def test_the_near_side_of_a_far_group_is_no_cluster_of_its_own(seed):
    y = np.repeat([0, 1], [20_000, 600])
    X = 12.7 * np.eye(1, 50) * y[:, None] + np.random.default_rng(seed).normal(size=(len(y), 50))
    assert THDDC("auto", random_state=seed).fit(X).n_clusters_ == 2


@pytest.mark.parametrize("seed", range(3))
def test_rare_groups_do_not_shield_a_tight_knot(seed):
    X, y, rng = round_groups(seed, [2000, 2000, 60, 60, 60, 90], 60, 1.5)
    X[y == 5] = X[y == 5].mean(axis=0) + 0.1 * rng.normal(size=(90, 60))
    fit = THDDC("auto", random_state=seed).fit(X)
    assert fit.n_clusters_ == 5 and (fit.labels_[y == 5] == -1).all()


def test_more_than_three_trimmed_groups_are_counted():
    X, _, _ = round_groups(0, [3000, 3000] + [30] * 5, 60, 2)
    assert "2 more, of up to 30 rows" in repr(THDDC(2, random_state=0).fit(X).summary())


@pytest.mark.parametrize(("name", "least"), [("cytof", 0.7), ("flow", 0.9)])
def test_giant_populations_stay_whole_beside_rare_ones(name, least):
    found = find_shared(f"tall/{name}")
    X, y = found["X"], found["y"]
    fits = [THDDC(y.max() + 1, random_state=seed).fit(X) for seed in range(5)]
    assert np.mean([clustering_accuracy(y, fit.predict_proba(X).argmax(axis=1)) for fit in fits]) > least


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n_levels", "n_columns"), [(3, 1), (3, 2), (4, 2)])
def test_irrelevant_categories_do_not_sort_the_rows(n_levels, n_columns, seed):
    rng, y = np.random.default_rng(seed), np.arange(600) % 3
    one_hot = np.eye(n_levels)[rng.integers(n_levels, size=(600, n_columns))].reshape(600, -1)
    X = robust_scale(np.c_[4 * np.eye(3).repeat(2, axis=1)[y] + rng.normal(size=(600, 6)), one_hot])
    assert adjusted_rand_score(y, THDDC(3, random_state=0).fit(X).predict_proba(X).argmax(axis=1)) > 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_flags", [1, 2, 4])
def test_irrelevant_flags_do_not_sort_the_rows(n_flags, seed):
    rng, y = np.random.default_rng(seed), np.arange(600) % 3
    X = scale(np.c_[4 * np.eye(3).repeat(2, axis=1)[y] + rng.normal(size=(600, 6)), rng.random((600, n_flags)) < 0.4])
    assert index(THDDC(3, random_state=seed).fit(X), X, y) > 0.9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["answers", "category", "rating", "count"])
def test_irrelevant_discrete_columns_add_no_clusters(kind, seed):
    rng, y = np.random.default_rng(seed), np.arange(900) % 3
    columns = {
        "answers": rng.random((900, 3)) < [0.15, 0.3, 0.5],
        "category": np.eye(3)[rng.integers(3, size=900)],
        "rating": rng.integers(3, size=900),
        "count": rng.poisson(1, 900),
    }
    X = scale(np.c_[5 * np.eye(3).repeat(2, axis=1)[y] + rng.normal(size=(900, 6)), columns[kind]])
    fit = THDDC("auto", random_state=seed).fit(X)
    assert fit.n_clusters_ == 3 and index(fit, X, y) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_rows_with_a_rare_answer_stay_in_their_group(seed):
    rng, y = np.random.default_rng(seed), np.arange(1000) % 2
    answer = rng.random(1000) < np.where(y, 0.8, 0.2)
    X = np.c_[3 * y[:, None] + rng.normal(size=(1000, 4)), answer]
    assert index(THDDC(2, random_state=seed).fit(X), X, y) > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_as_many_islands_as_asked_for_are_the_clusters(seed):
    rng = np.random.default_rng(seed)
    y = np.repeat(range(36), rng.permutation([150] * 6 + [30] * 30))
    lines = rng.normal(size=(36, 10)) / np.sqrt(10)
    X = rng.normal(size=(len(y), 10)) + 4 * rng.normal(size=(len(y), 1)) * lines[y]
    X += 20 * rng.normal(size=(36, 10))[y] * (np.arange(10) < 5)
    assert index(THDDC(36, random_state=seed).fit(X), X, y) > 0.98


@pytest.mark.parametrize("n_clusters", [10, "auto"])
def test_the_order_of_the_columns_does_not_matter(n_clusters):
    X = load_digits().data[:900]
    shuffled = X[:, np.random.default_rng(0).permutation(64)]
    assert np.array_equal(*(THDDC(n_clusters, random_state=0).fit_predict(table) for table in (X, shuffled)))


def test_threads_change_no_label_of_a_tall_table():
    X, _, _ = round_groups(0, [1500] * 5, 80, 0.35)
    assert np.array_equal(*(THDDC(5, n_jobs=n_jobs, random_state=0).fit_predict(X) for n_jobs in (1, 2)))


def test_a_tall_and_wide_table_is_searched_on_its_components(monkeypatch):
    for module in (rows, pipeline):
        monkeypatch.setattr(module, "MOST_SEARCHED_CELLS", 10_000)
    X, y, _ = round_groups(0, [300] * 4, 500, 0.4)
    X[:10] = 1e300
    for table in (X, csr_array(X)):
        labels = THDDC(4, random_state=0).fit_predict(table)
        assert (labels[:10] == -1).all() and adjusted_rand_score(y[labels >= 0], labels[labels >= 0]) == 1


def test_no_steps_on_the_components_undo_the_search_of_sparse_counts():
    X, y = pytest.importorskip("benchmarks.sparse").make_table()  # that script needs Unix
    labels = THDDC(5, random_state=0).fit_predict(X)
    assert clustering_accuracy(y[labels >= 0], labels[labels >= 0]) > 0.95

"""A tree of clusters that the user steers, by hand or by a few labels."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import is_monotonic, is_valid_linkage
from scipy.sparse import csr_array
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from test_trust import text_of

from thddc import THDDA, THDDC, cluster_tree, describe, explorers, monitor, plots
from thddc._tree import hierarchy


def nested(n=600, seed=0, p=20):
    """Three types. The first has the subtypes 0 and 3."""
    rng, y = np.random.default_rng(seed), np.arange(n) % 4
    return rng.normal(size=(n, p)) + 14 * np.eye(p)[y % 3] + 7 * np.eye(p)[5] * (y == 3)[:, None], y


X, Y = nested()
NEW, NEW_Y = nested(seed=1)
FIT = THDDC(3, random_state=0).fit(X)
TREE = cluster_tree(FIT, X)
KEPT = FIT.labels_ >= 0


def test_every_clusterer(estimator):
    fit = estimator.set_params(n_clusters=3).fit(X)
    tree = cluster_tree(fit, X)
    assert tree.names == ["0", "1", "2"] and np.array_equal(tree.labels, fit.labels_)
    assert is_valid_linkage(tree.linkage) and is_monotonic(tree.linkage)
    assert set(tree.leaves) == set(range(len(tree.linkage) + 1)) and len(X) / (len(tree.linkage) + 1) >= 5
    finest = tree.cut(len(tree.linkage) + 1)
    assert np.array_equal(finest.predict(X), finest.labels)


@pytest.mark.parametrize("kind", ["sparse", "missing", "groups", "copies", "pipeline", "gross", "one cluster"])
def test_every_kind_of_table(kind):
    table, options, method = X, {}, THDDC(1 if kind == "one cluster" else 3, nan_policy="omit", random_state=0)
    if kind == "sparse":
        table, method = csr_array(X), THDDC(3, random_state=0)
    if kind == "missing":
        table = np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)
    if kind == "groups":
        options = {"groups": np.arange(600) % 200}
    if kind == "copies":
        table = X[np.arange(600) % 300]
    if kind == "pipeline":
        table, method = pd.DataFrame(X).add_prefix("c"), make_pipeline(RobustScaler(with_scaling=False), method)
    if kind == "gross":
        table = np.where(np.arange(600)[:, None] < 3, 1e300, X)
    tree = cluster_tree(method.fit(table, **options), table).cut(4)
    kept = tree.labels >= 0
    assert adjusted_rand_score(Y[kept], tree.labels[kept]) > 0.9
    assert np.array_equal(tree.predict(table)[kept], tree.labels[kept])
    if kind == "groups":
        assert pd.Series(tree.leaves[kept]).groupby(options["groups"][kept]).nunique().max() == 1


def test_a_tall_table_is_sampled(monkeypatch):
    monkeypatch.setattr(hierarchy, "BUILT_ROWS", 1000)
    X, y = nested(6000)
    tree = cluster_tree(THDDC(3, random_state=0).fit(X), X).split("0")
    assert len(tree._hierarchy.Z) < 2000 and np.array_equal(tree.predict(X), tree.labels)
    assert adjusted_rand_score(y[tree.labels >= 0], tree.labels[tree.labels >= 0]) > 0.97


def test_cuts_nest():
    cuts = [TREE.cut(k) for k in range(1, 30)]
    for k, (coarse, fine) in enumerate(zip(cuts, cuts[1:]), 2):
        assert len(set(fine.names)) == len(set(zip(coarse.labels[KEPT], fine.labels[KEPT]))) == k
    assert cuts[0].names == ["0+1+2"] and cuts[3].names == ["0.1", "0.2", "1", "2"]


def test_steering_leaves_the_rest_alone():
    tree = TREE.rename({"1": "B"}).split("0").merge(["0.2", "2"])
    assert tree.names == ["0.1", "0.2+2", "B"] and TREE.names == ["0", "1", "2"]
    assert np.array_equal(tree.labels == 2, TREE.labels == 1) and np.array_equal(tree.leaves, TREE.leaves)
    assert tree.split("0.2+2").names == ["0.1", "0.2", "2", "B"] and tree.support("0.2+2") > 0.8
    assert tree.cut(1).cut(3).names == ["0", "B", "2"] and tree.split("B", 3).names[2:] == ["B.1", "B.2", "B.3"]
    assert TREE.rename({"1": "2", "2": "1"}).names == ["0", "2", "1"]
    assert len(set(TREE.rename({"1": "0.1"}).split("0").names)) == 4


def test_new_rows_and_pickles():
    tree = pickle.loads(pickle.dumps(TREE.split("0")))
    found = tree.predict(NEW)
    assert np.array_equal(found < 0, FIT.predict(NEW) < 0) and found[7] == tree.predict(NEW[[7]])[0]
    assert adjusted_rand_score(NEW_Y[found >= 0], found[found >= 0]) > 0.97


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n", "p"), [(100, 200), (600, 2), (600, 30)])
def test_support_tells_subtypes_from_slices(n, p, seed):
    cloud = np.random.default_rng(seed).normal(size=(n, p))
    planted = cloud + 9 * np.eye(p)[0] * (np.arange(n) % 2)[:, None]
    supports = [cluster_tree(THDDC(1, random_state=0).fit(rows), rows).support("0") for rows in (cloud, planted)]
    assert supports[0] < 0.3 and supports[1] > 0.6


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: TREE.split("T"), "'T' is not a cluster"),
        (lambda: (finest := TREE.cut(len(TREE.linkage) + 1)).split(finest.names[0]), "is a leaf"),
        (lambda: TREE.cut(1000), "more than the tree's"),
        (lambda: TREE.merge(["0", "0"]), "two or more different"),
        (lambda: TREE.rename({"0": "1"}), "Two clusters would be named"),
        (lambda: TREE.rename({"0": 7}), "must be text"),
        (lambda: TREE.with_labels({600: "a"}), "positions of rows"),
        (lambda: TREE.with_labels([1, 2]), "must map row positions"),
        (lambda: cluster_tree(FIT, NEW), "rows of the fit"),
        (lambda: cluster_tree(FIT, X[::-1]), "rows of the fit"),
        (lambda: cluster_tree(THDDA().fit(X, Y), X), "needs a fitted clusterer"),
        (lambda: plots.plot_tree(FIT), "what cluster_tree returns"),
    ],
)
def test_mistakes_are_named(job, message):
    with pytest.raises((ValueError, TypeError), match=message):
        job()


def test_a_steered_tree_is_described_reported_and_monitored(tmp_path):
    names = {"0.1": "<b>$naive$", "0.2": "trimmed & sorted"}
    tree = TREE.split("0").rename(names)
    described = describe(tree, X)
    assert described.clusters == tree.names and np.array_equal(described.labels, tree.labels)
    assert described.markers("<b>$naive$", versus="siblings") == [5] and described.stability.min() > 0.9
    assert (tree.labels[described.typical_rows("trimmed & sorted")] == 1).all()
    text = text_of(tree, X, tmp_path)
    assert all(name in text and name in repr(monitor(tree, NEW)) for name in names.values())
    assert "Against its siblings (trimmed & sorted): 5" in text
    assert "<b>$naive$" in [each.get_text() for each in plots.plot_tree(described).texts]


def test_labels_name_split_merge_and_leave_discoveries():
    rows = [np.flatnonzero(KEPT & (Y == g))[0] for g in range(4)]
    tree = TREE.with_labels({rows[0]: "naive", rows[1]: "other", rows[2]: "other"})
    assert tree.names[:2] == ["naive", "other"] and len(tree.names) == 3
    assert np.mean(tree.labels[KEPT] == np.array([0, 1, 1, 2])[Y[KEPT]]) > 0.98
    assert len(set(TREE.with_labels({rows[0]: 1, rows[3]: 2}).names)) == 4


def test_labels_that_clash_in_a_leaf_are_reported():
    rows = np.flatnonzero(TREE.leaves == np.bincount(TREE.leaves).argmax())[:3]
    with pytest.warns(UserWarning, match="contradict each other"):
        tree = TREE.with_labels(dict(zip(rows, "aba")))
    assert "a" in tree.names and "b" not in tree.names


def test_the_explorer_names_a_mistake_and_can_undo():
    widget = explorers.explore_tree(TREE, X, texts=[f"<i>text {i}" for i in range(600)])
    panel, message, view = widget.children
    _, _, split, merge, _, undo = panel.children
    merge.click()
    assert "two or more" in message.value and "&lt;i&gt;text" in view.value
    split.click()
    assert len(widget.tree.names) == 4 and not message.value
    undo.click()
    assert widget.tree is TREE


def test_a_true_part_is_stable_and_a_slice_is_not():
    stability = describe(TREE.split("0").split("1"), X).stability
    assert stability[:2].min() > 0.9 and stability[2:4].max() < 0.75

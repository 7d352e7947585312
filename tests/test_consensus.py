"""The default search, on the kinds of input that defeat the best criterion, and on real data."""

import numpy as np
import pytest
from conftest import find_field
from sklearn.preprocessing import normalize

from thddc import THDDC, DegenerateFitWarning, FromLabels, HeldOutConsensus, RandomStarts, select_model
from thddc.datasets import make_contaminated_digits, make_scenario, make_subspace_clusters
from thddc.metrics import clustering_error


def error(fit, X, y):
    return clustering_error(y[y >= 0], fit.predict_proba(X).argmax(axis=1)[y >= 0])


def groups(rng, sizes, p=20):
    y = np.repeat(range(len(sizes)), sizes)
    return 2 * rng.normal(size=(len(sizes), p))[y] + rng.normal(size=(len(y), p)), y


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("G", "size", "p", "factors", "apart"), [(2, 100, 500, 5, 5), (2, 150, 200, 8, 1), (3, 40, 1000, 10, 2)]
)
def test_groups_that_share_factors(G, size, p, factors, apart, seed):
    rng, y = np.random.default_rng(seed), np.repeat(range(G), size)
    X = (
        apart * y[:, None]
        + rng.normal(size=(len(y), factors)) @ rng.normal(size=(factors, p))
        + rng.normal(size=(len(y), p))
    )
    assert error(THDDC(G, random_state=seed).fit(X), X, y) == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("G", "size", "p"), [(5, 80, 128), (10, 40, 256)])
def test_embeddings(G, size, p, seed):
    rng, y = np.random.default_rng(seed), np.repeat(range(G), size)
    X = normalize(0.6 * rng.normal(size=(G, p))[y] + 4 * rng.normal(size=(len(y), p)) / np.sqrt(np.arange(1, p + 1)))
    assert error(THDDC(G, random_state=seed).fit(X), X, y) < 0.01


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("place", "spread"), [(-99, 0), (1e30, 0), (4, 0.1), (30, 1)])
def test_a_knot_takes_no_cluster(place, spread, seed):
    rng = np.random.default_rng(seed)
    X, y = groups(rng, [100] * 3)
    X, y = np.vstack([X, place + spread * rng.normal(size=(29, 20))]), np.append(y, [-1] * 29)
    fit = THDDC(3, alpha=0.1, random_state=seed).fit(X)
    assert error(fit, X, y) == 0 and (fit.labels_[300:] == -1).all()


def test_a_knot_beside_crossing_subspaces():
    X, y = make_scenario(2, random_state=0)
    X, y = np.vstack([X, np.full((40, 200), 3.0)]), np.append(y, [-1] * 40)
    assert clustering_error(y, THDDC(2, alpha=0.1, random_state=0).fit_predict(X)) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_small_far_group_gets_a_spare_cluster(seed):
    X, y = groups(np.random.default_rng(seed), [200, 200, 15])
    X[y == 2] += 8
    assert error(THDDC(3, random_state=seed).fit(X), X, y) == 0


@pytest.mark.parametrize("count", [1, 2])
def test_a_tiny_cluster_gives_a_warning(count):
    X = groups(np.random.default_rng(0), [60])[0] + 50 * (np.arange(60) < count)[:, None]
    with pytest.warns(DegenerateFitWarning, match=f"A cluster has only {count} row"):
        THDDC(2, alpha=0, search=FromLabels(np.arange(60) < count)).fit(X)


@pytest.mark.parametrize("search", [None, HeldOutConsensus(sample_size=300)])
def test_candidates_are_distinct_and_usable(search):
    X, _ = make_contaminated_digits((1, 2, 4, 8, 9), random_state=0)
    fit = THDDC(5, alpha=0.1, search=search, random_state=0).fit(X)
    first, *others = fit.candidates_
    assert first.agreement == 1 and others and all(each.agreement < 0.97 for each in others)
    assert np.diff([each.evidence for each in others]).max() <= 0
    for each in (first, others[-1]):
        seen, refit = each.labels >= 0, THDDC(5, alpha=0.1, search=FromLabels(each)).fit(X)
        assert clustering_error(each.labels[seen], refit.predict_proba(X[seen]).argmax(axis=1)) < 0.15
    assert THDDC(5, search=RandomStarts(5), random_state=0).fit(X).candidates_ == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_clusters", [3, "auto"])
def test_the_first_candidate_is_the_start_with_its_far_groups(n_clusters, seed):
    X, y = groups(np.random.default_rng(seed), [900, 900, 60])
    X[y == 2] += 30
    start = THDDC(n_clusters, random_state=seed).fit(X).candidates_[0]
    kept = start.labels >= 0
    assert start.origin == "consensus" and kept[y == 2].mean() > 0.9
    assert clustering_error(y[kept], start.labels[kept]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_trimming_does_not_lower_the_evidence_of_the_start(seed):
    X, _ = groups(np.random.default_rng(seed), [150] * 4)
    start, *others = THDDC(4, alpha=0.2, random_state=seed).fit(X).candidates_
    assert start.evidence == pytest.approx(THDDC(4, alpha=0, random_state=seed).fit(X).candidates_[0].evidence)
    assert all(each.evidence < start.evidence for each in others)


def test_summary_tells_of_a_rival_partition():
    corners = np.random.default_rng(0).normal(size=(200, 4)) + 12 * np.eye(4).repeat(50, axis=0)
    assert "candidates disagree" in repr(THDDC(2, random_state=0).fit(corners).summary())
    assert "disagree" not in repr(THDDC(4, random_state=0).fit(corners).summary())


def test_stability_needs_a_search():
    X, y = make_subspace_clusters(100, 5, [1, 1], random_state=0)
    with pytest.raises(ValueError, match="cannot be FromLabels"):
        select_model(THDDC(search=FromLabels(y)), X, criterion="stability", c2=[1, 2])


@pytest.mark.parametrize(("name", "least"), [("wine27", 0.95), ("tecator", 0.9), ("lymphoma", 0.95), ("faces", 0.78)])
def test_real_sets(name, least):
    found = find_field(name)
    fit = THDDC(len(found.target_names), random_state=0).fit(found.data)
    assert 1 - error(fit, found.data, found.target) > least

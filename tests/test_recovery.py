"""The defaults find the structure that was put into the data."""

import numpy as np
import pytest
from sklearn.datasets import load_digits

from thddc import HDDC, RLG, THDDC, FromLabels, GrowingDimensions, select_model
from thddc.datasets import make_scenario, make_subspace_clusters
from thddc.metrics import clustering_accuracy, clustering_error


@pytest.mark.parametrize(("scenario", "noise"), [(1, "text"), (2, "text"), (3, "text"), (3, "script")])
@pytest.mark.parametrize("delta", [0, 0.3])
def test_papers_scenarios(scenario, noise, delta):
    X, y = make_scenario(scenario, delta, noise=noise, random_state=0)
    fit = THDDC(2, random_state=0).fit(X)
    assert clustering_accuracy(y, fit.labels_) >= 0.99
    assert fit.n_dims_.tolist() == ([3, 1] if scenario == 1 else [10, 5])


@pytest.mark.parametrize("seed", range(4))
def test_model_is_seen_to_hold_behind_a_wrong_consensus(seed):
    X, y = make_scenario(3, -0.2, random_state=seed)
    assert clustering_accuracy(y, THDDC(2, random_state=seed).fit_predict(X)) >= 0.99


def test_eight_unequal_clusters():
    accuracies = []
    for seed in range(10):
        X, y = make_subspace_clusters(
            2000, 100, [1, 2, 3, 4, 5, 6, 1, 2], size_ratio=5, separation=0.15, random_state=seed
        )
        accuracies.append(clustering_accuracy(y, THDDC(8, random_state=seed).fit_predict(X)))
    assert np.sum(np.array(accuracies) > 0.99) >= 9


def test_ten_digits():
    X, y = load_digits(return_X_y=True)
    assert np.median([clustering_error(y, THDDC(10, random_state=seed).fit_predict(X)) for seed in range(5)]) <= 0.12


@pytest.mark.parametrize("dims", [[3], [3, 2, 1], [1, 2, 3, 4, 2]])
def test_selection_finds_the_number_of_clusters(dims):
    X, _ = make_subspace_clusters(900, 40, dims, contamination=0.04, random_state=0)
    assert select_model(THDDC(random_state=0), X, n_clusters=range(1, 7)).best_.n_clusters == len(dims)


@pytest.mark.parametrize("contamination", [0, 0.02, 0.1, 0.2])
@pytest.mark.parametrize(("n", "p", "ratio"), [(900, 50, 1), (900, 50, 4), (300, 600, 1), (8000, 30, 2)])
def test_auto_alpha(contamination, n, p, ratio):
    X, y = make_subspace_clusters(n, p, [3, 2, 1], contamination=contamination, size_ratio=ratio, random_state=0)
    fit = THDDC(3, alpha="auto", random_state=0).fit(X)
    trimmed = fit.labels_ == -1
    assert trimmed.sum() == round(fit.alpha_ * n)
    assert trimmed[y == -1].sum() >= 0.99 * np.sum(y == -1) and trimmed[y >= 0].mean() <= 0.03


def test_selection_details():
    X, y = make_subspace_clusters(300, 12, [2, 1], separation=1, random_state=0)
    auto = select_model(THDDC(alpha="auto", random_state=0), X, n_clusters=[1, 2], n_dims=["bic", 1], n_jobs=2)
    assert len(set(auto.results_["alpha"])) == 1 and auto.best_.get_params()["n_clusters"] == 2
    listed = select_model(
        THDDC(random_state=0), X, n_dims=[(2, 1), (1, 1)], search=[FromLabels(y), GrowingDimensions()]
    )
    assert listed.best_.n_dims_.tolist() == [2, 1] and len(listed.to_frame()) == 4
    icl = select_model(HDDC(random_state=0), X[y >= 0], criterion="icl", model=["abqd", "akjbkqkdk"])
    assert icl.results_["rank"].tolist() == [2, 1]
    with pytest.raises(TypeError, match="ranks by likelihood"):
        select_model(RLG(), X, n_clusters=[1, 2])
    with pytest.raises(ValueError, match="no values for c2"):
        select_model(THDDC(), X, c2=[])
    with pytest.raises(ValueError, match="Invalid parameter 'k'"):
        select_model(THDDC(), X, k=[1])


def test_selection_passes_over_a_cluster_on_one_outlier():
    X, _ = make_subspace_clusters(200, 12, [2, 1], separation=1, random_state=0)
    X[-10:] *= 10
    best_criterion = THDDC(alpha=0.045, search=GrowingDimensions(), random_state=0)  # one outlier too many
    chosen = select_model(best_criterion, X, n_clusters=[2, 3])
    assert chosen.results_["bic"].argmin() == 1 and "spurious" in chosen.results_["warning"][1]
    assert chosen.best_.n_clusters == 2


@pytest.mark.filterwarnings("ignore:A cluster has only")  # the spare one
def test_auto_alpha_with_spare_clusters():
    X, y = make_subspace_clusters(500, 20, [2, 1], contamination=0.1, separation=1, random_state=0)
    chosen = select_model(THDDC(alpha="auto", random_state=0), X, n_clusters=range(1, 6))
    assert chosen.best_.n_clusters == 2 and 0.1 <= chosen.best_.alpha_ < 0.13
    X[y == -1] = 1e300
    assert (THDDC(3, alpha="auto", random_state=0).fit_predict(X)[y == -1] == -1).all()

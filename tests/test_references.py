"""Against the authors' saved fit, the optima of the R packages, and the paper's data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from thddc import HDDC, RLG, TCLUST, THDDC, RandomStarts, SubspaceMixture, TrimmedKMeans, diagnose
from thddc._method.csteps import keep_best
from thddc._method.dimensions import count_parameters
from thddc.metrics import clustering_error, outlier_recall

PAPER = {"alpha": 0.2, "c1": 5, "c2": 1.1, "equal_weights": True}


@pytest.fixture(scope="module")
def authors(reference):
    saved = dict(np.load(reference / "usps_authors_fit.npz"))
    loadings, signal = ([saved[f"{name}_{g}"] for g in range(3)] for name in ("components", "signal_variances"))
    return saved, SubspaceMixture(saved["weights"], saved["means"], loadings, signal, saved["noise_variances"])


def test_authors_model(authors, usps):
    saved, model = authors
    scores = model.log_joint(usps.data)
    assert_allclose(scores, saved["log_joint"], rtol=0, atol=1e-7)
    kept = keep_best(scores.max(axis=1), 399)
    assert np.array_equal(np.where(kept, scores.argmax(axis=1), -1), saved["labels"])
    likelihood = scores.max(axis=1)[kept].sum()
    assert_allclose(likelihood, saved["log_likelihood"], rtol=1e-11)
    assert_allclose(-2 * likelihood + np.log(1597) * count_parameters(model.n_dims, 256, 5, 1.1), 416332.78, atol=0.01)
    assert clustering_error(usps.target, saved["labels"], [3, 5, 8]) == pytest.approx(115 / 1597)


def test_authors_distances(authors, usps):
    saved, model = authors
    assert_allclose(model.distances(usps.data), [saved["score_distances"], saved["orthogonal_distances"]], atol=1e-7)
    found = diagnose(model, usps.data)
    assert_allclose(found.orthogonal_distance, saved["orthogonal_distances"][np.arange(1996), found.cluster], atol=1e-7)
    assert_allclose(found.od_cutoffs, saved["od_cutoffs"], rtol=0.02)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("method", "name", "optimum"),
    [
        (TCLUST(3, alpha=0.1, c=50), "m5", -11200.964876),
        (TCLUST(2, alpha=0.1, c=50), "swissbank", -496.940557),
        (TrimmedKMeans(3, alpha=0.1), "m5", -51550.852521),
        (RLG(3, n_dims=2, alpha=0.1), "lg5", -1.549690),
        (HDDC(4, n_dims=1), "crabs", -1269.432500),
    ],
)
def test_reaches_the_optimum_of_r(reference, method, name, optimum, seed):
    X = pd.read_csv(reference / f"{name}.csv").select_dtypes(float)
    assert method.set_params(random_state=seed).fit(X).history_[-1] >= optimum - 1e-6  # printed to six decimals


def test_papers_search_does_as_well_as_the_authors_code(usps):
    method = THDDC(3, n_dims="cattell_absolute", search=RandomStarts(), **PAPER)
    assert np.median([method.set_params(random_state=seed).fit(usps.data).bic_ for seed in range(3)]) < 428_000


def test_default_search_with_the_papers_constraints(usps):
    fits = [THDDC(3, random_state=seed, **PAPER).fit(usps.data) for seed in range(10)]
    errors = [clustering_error(usps.target, fit.labels_, [3, 5, 8]) for fit in fits]
    assert np.median(errors) <= 0.036 and max(errors) <= 0.072


@pytest.mark.parametrize("seed", range(5))
def test_default_fit_on_usps(usps, seed):
    labels = THDDC(3, alpha=0.2, random_state=seed).fit_predict(usps.data)
    assert clustering_error(usps.target, labels, [3, 5, 8]) <= 0.04
    assert outlier_recall(usps.target, labels, [3, 5, 8]) >= 0.98

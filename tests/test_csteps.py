"""The C-steps against the dense oracle, and their promises on random problems."""

import warnings
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import c_step
from sklearn.exceptions import ConvergenceWarning
from validity import assert_valid

from thddc import HDDC, RLG, TCLUST, THDDC, FromLabels, RandomStarts
from thddc._engine.blocks import Blocks, ExactRows
from thddc._engine.fast import FastRows
from thddc._method.csteps import Assignment, PlainRows, concentrate
from thddc._method.update import TwoRatios
from thddc.datasets import make_contaminated_digits, make_subspace_clusters

VARIANTS = list(product(["hard", "mixture"], [False, True]))


def problem(seed, p=8):
    """Three groups on different scales, so that the ratio bounds and the order bind, and a noisy start."""
    rng = np.random.default_rng(seed)
    X, y = make_subspace_clusters(150, p, [2, 1, 3], separation=1, random_state=rng)
    X *= rng.lognormal(0, 1, 4)[y, None]
    start = np.where((y < 0) | (rng.random(150) < 0.4), rng.integers(3, size=150), y)
    start[:15] = -1
    bounds = {"c1": rng.choice([1, 3, np.inf]), "c2": rng.choice([1, 2, 50])}
    return X, start, rng.integers(0, 4, 3).tolist(), bounds


@pytest.mark.parametrize(("assignment", "equal"), VARIANTS)
@pytest.mark.parametrize(("seed", "p"), [(0, 8), (1, 8), (2, 8), (3, 70)])
@pytest.mark.filterwarnings("ignore:A cluster has only")  # the start is poor on purpose
def test_steps_match_the_oracle(seed, p, assignment, equal):
    X, start, dims, bounds = problem(seed, p)
    settings = {"alpha": 0.1, "assignment": assignment, "equal_weights": equal, "max_iter": 1000}
    fit = THDDC(3, n_dims=dims, search=FromLabels(start), **settings, **bounds).fit(X)
    z, history = np.eye(4)[start][:, :3], []
    for _ in range(fit.n_iter_):
        z, objective, covariances = c_step(X, z, dims, 15, *bounds.values(), assignment == "mixture", equal)
        history.append(objective)
    assert_allclose(fit.history_, history, rtol=1e-9)
    for g, covariance in enumerate(fit.model_.covariances()):
        twin = z[fit.labels_ == g].sum(axis=0).argmax()
        assert np.array_equal(fit.labels_ == g, (z.argmax(axis=1) == twin) & z.any(axis=1))
        assert_allclose(covariance, covariances[twin], atol=1e-8 * covariance.max())


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
@pytest.mark.parametrize(("assignment", "equal"), VARIANTS)
@pytest.mark.parametrize("seed", range(10, 18))
def test_objective_never_falls(seed, assignment, equal):
    X, start, dims, bounds = problem(seed)
    shared = {"alpha": 0.1, "assignment": assignment, "equal_weights": equal, "max_iter": 1000}
    for method in (THDDC(3, n_dims=dims, **shared, **bounds), TCLUST(3, c=bounds["c2"], **shared), RLG(3, n_dims=dims)):
        fit = method.set_params(search=FromLabels(start)).fit(X)
        assert np.diff(fit.history_).min() >= -1e-10 * abs(fit.history_[-1])
        assert_valid(fit, X)


@pytest.mark.parametrize("model", HDDC.models)
def test_every_submodel_climbs_and_keeps_its_ties(model):
    X, y = make_subspace_clusters(300, 10, [2, 2, 2], contamination=0, separation=1, random_state=0)
    fit = HDDC(3, n_dims=2, model=model.upper(), search=FromLabels(np.where(np.arange(300) % 4, y, 0))).fit(X)
    assert np.diff(fit.history_).min() >= -1e-9
    signal = np.array(fit.signal_variances_)
    expected = 6 if model.startswith("akj") else {"ak": 3, "aj": 2, "ab": 1}[model[:2]]
    assert len(np.unique(signal)) == expected
    assert len(np.unique(fit.noise_variances_)) == (3 if "bk" in model else 1)
    frames = (3 if "qk" in model else 1) * (2 * 10 - 3)
    count = 2 + 30 + frames + expected + (3 if "bk" in model else 1)
    assert_allclose(fit.bic_, -2 * fit.log_likelihood_ + count * np.log(300))
    assert_allclose(
        HDDC(3, n_dims=2, model=model, random_state=0).fit(X).log_likelihood_, fit.log_likelihood_, rtol=0.02
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rule", [False, True])
def test_warm_steps_and_the_bic_rule_descend_one_criterion(seed, rule):
    X, start, dims, bounds = problem(seed)
    family = TwoRatios(n_features=8, n_dims="bic" if rule else tuple(dims), max_dims=5, **bounds)
    exact = ExactRows(Blocks(X), 0.1)
    first = concentrate(exact, family, exact.from_labels(start[None], 3), None, 1, 0)
    for rows in (exact, FastRows(X, 0.1, np.float64)):
        end, criteria = first._replace(assignment=rows.assign(family, first.clusters)), [first.criterion[0]]
        for _ in range(8):
            end = concentrate(rows, family, end.assignment, end.clusters.dims, 1, 0)
            criteria.append(end.criterion[0])
        assert np.diff(criteria).max() < 1e-7 and criteria[-1] < criteria[0]


@pytest.mark.parametrize("search", [None, RandomStarts(20)])
@pytest.mark.parametrize("n_dims", ["bic", "cattell", "cattell_absolute", 3])
def test_result_is_a_fixed_point_of_the_oracle(search, n_dims):
    X, _ = make_contaminated_digits(random_state=0)
    fit = THDDC(3, alpha=0.1, n_dims=n_dims, c1=5, search=search, random_state=0).fit(X)
    z = np.eye(4)[fit.labels_][:, :3]
    after, objective, _ = c_step(X, z, fit.n_dims_, 58, 5, fit.c2_, False, False)
    assert np.array_equal(after, z)
    assert_allclose(objective, fit.log_likelihood_, rtol=1e-10)


@pytest.mark.parametrize("mixture", [False, True])
@pytest.mark.parametrize("n_steps", [1, 3])
def test_the_estimator_takes_the_plain_steps(mixture, n_steps):
    """An edit to a plain step that does not reach its fast twin fails here."""
    rng = np.random.default_rng(0)
    start = rng.integers(2, size=150)
    X = rng.normal(size=(150, 8)) * np.linspace(1, 3, 8) + 2 * start[:, None]
    family = TwoRatios(n_features=8, n_dims=(2, 2), c1=3, c2=1.2, mixture=mixture)
    members = start == np.array([[0], [1]])
    plain = concentrate(PlainRows(X, 0.1), family, Assignment(np.zeros(1), members), None, n_steps, 0)

    settings = {"assignment": "mixture" if mixture else "hard", "search": FromLabels(start, keep_numbers=True)}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit = THDDC(2, alpha=0.1, n_dims=2, c1=3, c2=1.2, max_iter=n_steps, tol=0, **settings).fit(X)
    assert np.array_equal(fit.labels_ >= 0, plain.assignment.members.any(axis=0))
    np.testing.assert_allclose(fit.means_, plain.clusters.means[0])
    np.testing.assert_allclose(fit.history_, plain.history[:, 0])

"""THDDA with replicates, rare classes, quiet columns, sparse rows, and labels in awkward forms."""

import io
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import find_field
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from thddc import THDDA, diagnose, load, save

pytestmark = pytest.mark.filterwarnings("error")


class Population:
    "Round Gaussian classes whose means are `apart` deviations from each other."

    def __init__(self, n_classes, p, apart, seed=0):
        self.rng = np.random.default_rng(seed)
        self.means = np.linalg.qr(self.rng.normal(size=(p, n_classes)))[0].T * apart / np.sqrt(2)

    def draw(self, *sizes):
        y = np.repeat(np.arange(len(sizes)), sizes)
        return self.rng.normal(self.means[y]), y

    def measure(self, X, times, error=0.2):
        return self.rng.normal(X.repeat(times, axis=0), error)


def flagged(fit, X):
    return np.mean(fit.predict_outliers(X) == -1)


def claimed_accuracy(fit):
    (note,) = (line for line in repr(fit.summary()).splitlines() if "predicted when" in line)
    return float(note.split("%")[0]) / 100


def quiet_columns(n, seed=0):
    y = np.arange(n) % 3
    X = np.random.default_rng(seed).normal(size=(n, 200)) * np.r_[[0.01] * 3, [1] * 197]
    X[:, :3] += 0.04 * np.eye(3)[y]
    return X, y


def test_new_mice_are_regular_and_the_summary_is_true():
    mice = find_field("mice")
    X, y = mice.data, mice.target
    rates, misses = [], []
    for old, new in StratifiedGroupKFold(3, shuffle=True, random_state=0).split(X, y, mice.groups):
        fit = THDDA().fit(X[old], y[old], groups=mice.groups[old])
        rates.append(flagged(fit, X[new]))
        misses.append(claimed_accuracy(fit) - fit.score(X[new], y[new]))
    assert np.mean(rates) < 0.12 and abs(np.mean(misses)) < 0.1


@pytest.mark.parametrize(("times", "error", "named"), [(3, 0.2, False), (4, 0, False), (6, 1.0, True)])
def test_replicates_keep_the_verdicts_true(times, error, named):
    population = Population(3, 100, 5)
    X, y = population.draw(30, 30, 30)
    groups = np.arange(90).repeat(times) if named else None
    fit = THDDA().fit(population.measure(X, times, error), y.repeat(times), groups)
    single = THDDA().fit(population.measure(X, 1, error), y)

    new, truth = population.draw(300, 300, 300)
    new = population.measure(new, 1, error)
    assert flagged(fit, new) < 0.12 and flagged(fit, 2 * new) > 0.95
    assert fit.score(new, truth) > single.score(new, truth) - 0.02
    assert abs(claimed_accuracy(fit) - fit.score(new, truth)) < 0.1
    assert ("90 specimens in groups" if named else f"{90 * times} rows have twins") in repr(fit.summary())


def test_twins_vouch_for_no_wrong_label_and_no_outlier():
    population = Population(3, 100, 8)
    X, y = population.draw(30, 30, 30)
    y[[0, 40, 80]] = [1, 2, 0]
    X[10] *= 3
    fit = THDDA(alpha=0.15).fit(population.measure(X, 8), y.repeat(8), groups=np.arange(90).repeat(8))
    assert np.flatnonzero(fit.trimmed_.reshape(90, 8).mean(axis=1) > 0.5).tolist() == [0, 10, 40, 80]


def test_a_label_on_one_replicate_serves_its_specimen():
    population = Population(3, 40, 7)
    X, y = population.draw(25, 25, 25)
    given = np.full(900, -1)
    given[:: 12 * 5] = y[::5]
    fit = THDDA(random_state=0).fit(population.measure(X, 12), given, groups=np.arange(75).repeat(12))
    assert np.mean(fit.transduction_ == y.repeat(12)) > 0.97


@pytest.mark.parametrize("groups", [np.arange(90) % 2, np.arange(90) // 30, np.r_[0, 0:89], np.r_[[0] * 88, 1, 2]])
def test_specimens_of_any_layout(groups):
    "Batches that span the classes, one specimen a class, one pair of twins, and one giant."
    X, y = Population(3, 10, 12).draw(30, 30, 30)
    fit = THDDA().fit(X, y, groups=groups)
    assert fit.score(X, y) == 1 and np.isfinite(fit.held_out_scores_).all()


def test_groups_are_checked_routed_and_saved():
    X, y = Population(2, 10, 6).draw(40, 40)
    groups = np.arange(80) // 4
    for bad, message in [(groups[1:], "80 rows"), (np.where(groups, groups, np.nan), "missing"), (0 * groups, "same")]:
        with pytest.raises(ValueError, match=message):
            THDDA().fit(X, y, groups=bad)

    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), THDDA().set_fit_request(groups=True))
        search = GridSearchCV(pipeline, {"thdda__alpha": [0.05]}, cv=GroupKFold(2)).fit(X, y, groups=groups)
        assert cross_val_score(THDDA(), X, y, cv=GroupKFold(2), params={"groups": groups}).min() > 0.9
    fit = search.best_estimator_[-1]
    save(fit, file := io.BytesIO())
    assert "20 specimens" in repr(load(io.BytesIO(file.getvalue())).summary())


def test_a_small_oversampled_class_counts_once():
    population = Population(2, 50, 5)
    X, y = population.draw(900, 10)
    rows = np.r_[0:900, np.arange(900, 910).repeat(8)]
    fit = THDDA().fit(X[rows], y[rows])
    new, _ = population.draw(0, 500)
    assert fit.predict(new).mean() > 0.8 and flagged(fit, new) < 0.15 and "80 rows have twins" in repr(fit.summary())


@pytest.mark.parametrize("seed", range(3))
def test_being_rare_is_no_wrong_label(seed):
    population = Population(2, 50, 3, seed)
    X, y = population.draw(950, 50)
    new, _ = population.draw(0, 2000)
    fit = THDDA().fit(X, y)
    assert fit.trimmed_[y == 1].mean() < 0.1
    assert fit.predict(new).mean() > LogisticRegression().fit(X, y).predict(new).mean() - 0.1


def test_a_class_of_five_knows_its_own_and_no_outlier():
    population = Population(4, 60, 10)
    fit = THDDA().fit(*population.draw(100, 100, 100, 5))
    new, _ = population.draw(0, 0, 0, 500)
    assert np.mean(fit.predict(new) == 3) > 0.95 and flagged(fit, new) < 0.15
    assert flagged(fit, population.measure(new, 1, error=1.5)) > 0.95


def test_class_weight_moves_the_border():
    population = Population(2, 20, 2.5)
    X, y = population.draw(900, 100)
    new, _ = population.draw(0, 1000)
    names = np.array(["common", "rare"])
    choices = [{"rare": 0}, None, "balanced", {"rare": 9}, {"rare": 100}]
    fits = [THDDA(class_weight=choice).fit(X, names[y]) for choice in choices]
    never, plain, balanced, ninefold, heavy = (np.mean(fit.predict(new) == "rare") for fit in fits)
    assert never == 0 and plain + 0.2 < balanced == ninefold < heavy

    for bad in ("even", {"Rare": 2}, {"rare": -1}, {"rare": np.nan}, {"rare": 0, "common": 0}, [1, 2]):
        with pytest.raises(ValueError, match="class_weight"):
            THDDA(class_weight=bad).fit(X, names[y])


@pytest.mark.parametrize("n", [150, 900])
def test_quiet_columns_classify_in_any_unit_and_survive_saving(n):
    X, y = quiet_columns(n + 600)
    peer = make_pipeline(StandardScaler(), LogisticRegression()).fit(X[:n], y[:n]).score(X[n:], y[n:])
    for rows in (X, 1e8 + 1e3 * X, 1e-60 * X):
        fit = THDDA().fit(rows[:n], y[:n])
        assert fit.score(rows[n:], y[n:]) > peer - 0.06 and flagged(fit, rows[n:]) < 0.12
    save(fit, file := io.BytesIO())
    assert np.array_equal(load(io.BytesIO(file.getvalue())).predict_proba(rows), fit.predict_proba(rows))
    assert np.isfinite(fit.predict_proba(np.full((1, 200), 1e300))).all()


def test_quiet_columns_show_wrong_labels_and_bear_missing_cells():
    X, y = quiet_columns(1200)
    given = np.r_[(y[:30] + 1) % 3, y[30:600]]
    fit = THDDA(alpha=0.1, nan_policy="omit").fit(X[:600], given)
    assert fit.trimmed_[:30].mean() > 0.8 and fit.trimmed_[30:].mean() < 0.02
    X[600:, 3:][np.random.default_rng(0).random((600, 197)) < 0.3] = np.nan
    assert fit.score(X[600:], y[600:]) > 0.95


def test_minus_one_means_what_it_meant_in_the_fit():
    X, y = Population(2, 20, 8).draw(60, 60)
    partial = np.where(np.arange(120) % 4, -1, y + 1)
    fit = THDDA().fit(X, partial)
    assert fit.score(X, partial) == fit.score(X[:60], partial[:60], sample_weight=np.arange(60)) == 1
    assert "fits another class" not in diagnose(fit, X[:60], partial[:60]).verdict
    with pytest.raises(ValueError, match="nothing to score"):
        fit.score(X, [-1] * 120)
    with pytest.raises(ValueError, match="text and numbers"):
        fit.score(X, partial.astype(str))

    signs = THDDA().fit(X, 2 * y - 1)
    assert signs.score(X[60:], [-1] * 60) == 0 and diagnose(signs, X[:60], [-1] * 60).given.tolist() == [-1] * 60


@pytest.mark.parametrize(("p", "apart"), [(5, 6), (100, 5)])
def test_minus_one_meant_as_a_class_is_named(p, apart):
    X, y = Population(3, p, apart).draw(60, 60, 60)
    with pytest.warns(UserWarning, match="60 rows with the label -1.*fit no class"):
        THDDA().fit(X, y - 1)
    THDDA().fit(X, np.where((y == 0) & (np.arange(180) % 3 > 0), -1, y))  # one class is labelled less


@pytest.mark.parametrize(
    "form", [lambda y: y.astype(object), lambda y: pd.cut(y, 2), lambda y: pd.cut(pd.Series(y), 2)]
)
def test_labels_as_objects_or_intervals(form):
    X, y = Population(2, 10, 10).draw(30, 30)
    labels = form(y)
    fit = THDDA().fit(X, labels)
    assert np.array_equal(fit.predict(X), np.asarray(labels)) and fit.score(X, labels) == 1
    assert "fits another class" not in diagnose(fit, X, labels).verdict and str(fit.classes_[0]) in repr(fit.summary())


def test_impute_keeps_to_its_bounds():
    X, y = Population(2, 10, 10).draw(30, 30)
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.2, np.nan, X)
    fit = THDDA(nan_policy="omit").fit(holed, y)
    expected = np.where(np.isnan(holed), np.clip(fit.impute(holed), 0, 1), X)
    assert_allclose(fit.impute(holed, min_value=0, max_value=np.ones(10)), expected)
    assert_allclose(fit.impute(sparse.csr_array(holed), 0, 1).toarray(), expected)
    with pytest.raises(ValueError, match="min_value"):
        fit.impute(holed, 1, 0)


def test_sparse_rows_give_the_dense_fit_and_stay_sparse():
    rng = np.random.default_rng(0)
    y = np.arange(24_000) % 2
    counts = rng.poisson(np.where(np.arange(500) // 50 == y[:, None], 0.1, 0.02)).astype(np.int8)
    rows = sparse.csr_array(counts)
    dense = THDDA().fit(counts[:1500], y[:1500])
    assert_allclose(THDDA().fit(rows[:1500], y[:1500]).predict_proba(rows[:99]), dense.predict_proba(counts[:99]))

    tracemalloc.start()
    accuracy = THDDA(max_dims=20).fit(rows, y).score(rows, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert accuracy > 0.95 and peak < 8 * counts.size / 2


def test_columns_that_are_hardly_observed_flag_no_new_rows():
    population = Population(3, 60, 10)
    X, y = population.draw(100, 100, 100)
    X[1:, :30][population.rng.random((299, 30)) < 0.97] = np.nan
    fit = THDDA(nan_policy="omit").fit(X, y)
    new, _ = population.draw(200, 200, 200)
    assert flagged(fit, new) < 0.15 and flagged(fit, population.measure(new, 1, error=3)) > 0.95


@pytest.mark.parametrize("seed", range(40))
def test_any_small_design_gives_finite_answers(seed):
    rng = np.random.default_rng(seed)
    G = rng.integers(2, 5)
    n = rng.choice([G + 1, 12, 40])
    p = rng.choice([1, 2, 5, 60])
    y = np.r_[0:G, rng.integers(-(seed % 2), G, n - G)]
    X = rng.normal(size=(n, p)) + 3 * y[:, None]
    X[-1] *= rng.choice([1, 30])
    X[G:][rng.random((n - G, p)) < rng.choice([0, 0, 0.5])] = np.nan
    groups = np.r_[0, 1, rng.integers(rng.choice([2, 4, n]), size=n - 2)] if seed % 4 > 0 else None

    fit = THDDA(alpha=rng.choice([0, 0.05, 0.45]), nan_policy="omit", class_weight=[None, "balanced"][seed % 3 == 0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # so few rows may well be degenerate
        fit.fit(X, y, groups)
    assert_allclose(fit.predict_proba(X).sum(axis=1), 1)
    assert np.isfinite(fit.score_samples(X)).all() and np.isfinite(fit.held_out_scores_).all()
    assert "nan" not in repr(fit.summary())

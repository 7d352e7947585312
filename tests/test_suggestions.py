"""From a few labels to classes: which rows to label, and the classes that nobody labelled."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

from thddc import THDDA, explorers, suggest_rows


def groups(sizes, p, seed, spread=1.5):
    rng, y = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    return spread * rng.normal(size=(len(sizes), p))[y] + rng.normal(size=(len(y), p)), y


X, Y = groups([100] * 4, 20, 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("p", [20, 300])
def test_rare_groups_are_reached_and_outliers_are_not(p, seed):
    X, y = groups([900, 600, 25, 25, 25], p, seed)
    X[:40] = 6 * np.random.default_rng(seed).normal(size=(40, p))
    X[:2] = 1e300
    rows = suggest_rows(X, 12, random_state=seed)
    assert len(set(rows)) == 12 and set(y[rows]) == set(range(5)) and rows.min() >= 40


def test_the_first_rows_are_the_most_useful_and_known_ones_count():
    assert set(Y[suggest_rows(X, 20, random_state=0)[:4]]) == {0, 1, 2, 3}
    for known in ([0, 100, 200], {0: "a", 100: "b", 200: "c"}):
        assert Y[suggest_rows(X, 1, known, random_state=0)] == [3]


def test_a_specimen_is_suggested_once():
    assert len(set(suggest_rows(X.repeat(3, axis=0), 60, random_state=0) // 3)) == 60
    specimens = np.arange(400) // 20
    found = specimens[suggest_rows(X, 30, known=[0], groups=specimens, random_state=0)]
    assert sorted(found) == list(range(1, 20))


@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, csr_array, np.ndarray.tolist])
def test_every_kind_of_table(container):
    assert np.array_equal(suggest_rows(container(X), 8, random_state=0), suggest_rows(X, 8, random_state=0))


def test_missing_cells_and_tiny_tables():
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.2, np.nan, X)
    holed[:5] = np.nan
    rows = suggest_rows(holed, 8, random_state=0)
    assert set(Y[rows]) == {0, 1, 2, 3} and rows.min() >= 5
    assert sorted(suggest_rows(X[:3, :1], 3)) == [0, 1, 2] and len(suggest_rows(np.ones((9, 2)), 3)) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_rows": 0}, "n_rows must"),
        ({"n_rows": 401}, "more than the 400"),
        ({"n_rows": 2, "known": [-1]}, "positions"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        suggest_rows(X, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n_known", [3, 8, 11])
def test_classes_that_nobody_labelled_are_flagged(n_known, seed):
    X, y = groups([80] * 12, 100, seed, spread=1)
    with pytest.warns(UserWarning, match="hold groups"):
        fit = THDDA(random_state=0).fit(X, np.where((y < n_known) & (np.arange(960) % 80 < 5), y, -1))
    flagged = fit.predict_outliers(X) < 0
    assert flagged[y >= n_known].mean() > 0.95 and flagged[y < n_known].mean() < 0.15
    assert "hold groups" in repr(fit.summary()) and fit.trimmed_[y >= n_known].mean() > 0.95


def test_answers_survive_and_can_be_changed():
    known = {}
    texts = [f"<b>text {i}" for i in range(400)]
    view, panel = explorers.label_rows(X, 3, known, texts=texts).children
    field, back, forward = panel.children
    field.value = "ash"
    forward.click()
    field.value = "elm"
    assert list(known.values()) == ["ash", "elm"] and "&lt;b&gt;text" in view.value

    again = explorers.label_rows(X, 3, known)
    field, back, _ = again.children[1].children
    back.click()
    assert field.value == "elm" and again.known is known
    field.value = ""
    assert list(known.values()) == ["ash"]


def test_one_typical_label_a_class_makes_no_strangers():
    images, digit = load_digits(return_X_y=True)
    medoids = [np.flatnonzero(digit == g)[cdist(*2 * [images[digit == g]]).sum(axis=1).argmin()] for g in range(10)]
    assert THDDA().fit(images, np.where(np.isin(range(len(digit)), medoids), digit, -1)).trimmed_.mean() <= 0.05

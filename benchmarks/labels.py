"""THDDA beside the usual classifiers, on the twenty field sets and on new mice. Run it by `make bench`."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDA
from thddc.datasets import fetch_field

TASKS = ("clean labels", "15% redrawn", "five labels a class")
MICE_TASKS = ("clean labels", "15% redrawn", "two mice a class")
METHODS = ("THDDA", "SVC", "scaled logistic", "ridge")
FOLDS = 3  # in which the SVC and the logistic regression choose C; the ridge leaves one row out


def make_task(data: str, task: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Rows to learn from and their given labels, then rows to be judged on and their true ones."""
    X, y, G, _ = load(data)
    X, y, rng = X[y >= 0], y[y >= 0], np.random.default_rng(seed)
    if task == "five labels a class":
        given = np.full(len(y), -1)
        for g in range(G):
            given[rng.choice(np.flatnonzero(y == g), 5, replace=False)] = g
        return X, given, X[given < 0], y[given < 0]
    train, test, given, truth = train_test_split(X, y, train_size=0.6, stratify=y, random_state=seed)
    redrawn = rng.permutation(len(given)) < 0.15 * len(given) * (task == "15% redrawn")
    return train, np.where(redrawn, rng.integers(G, size=len(given)), given), test, truth


def make_method(method: str, task: str) -> Any:
    return {
        "THDDA": THDDA(alpha=0.2 if task == "15% redrawn" else 0.05, random_state=0),
        "SVC": GridSearchCV(SVC(), {"C": [0.3, 1, 10, 100]}, cv=FOLDS),
        "scaled logistic": make_pipeline(
            StandardScaler(), GridSearchCV(LogisticRegression(max_iter=300), {"C": [0.001, 0.01, 0.1, 1, 10]}, cv=FOLDS)
        ),
        "ridge": make_pipeline(StandardScaler(), RidgeClassifierCV(np.logspace(-3, 5, 9))),
    }[method]


def measure(data: str, task: str, method: str, seed: int) -> Row:
    train, given, test, truth = make_task(data, task, seed)
    used = (given >= 0) | (method == "THDDA")
    fit, fitting = timed(make_method(method, task).fit, train[used], given[used])
    guess, predicting = timed(fit.predict, test)
    return {
        "accuracy": round(np.mean(guess == truth), 4),
        "log loss": round(log_loss(truth, fit.predict_proba(test)), 4) if hasattr(fit, "predict_proba") else "",
        "flagged": round(np.mean(fit.predict_outliers(test) < 0), 4) if method == "THDDA" else "",
        "fitting": fitting,
        "predicting": predicting,
    }


def measure_mice(task: str, method: str, seed: int) -> Row:
    """The same tasks, with the mouse in place of the row: it is tested, mislabelled or unlabelled as a whole."""
    mice = fetch_field("mice")
    _, first_rows, mouse = np.unique(mice.groups, return_index=True, return_inverse=True)
    truth = mice.target[first_rows]
    G = len(mice.target_names)
    rng = np.random.default_rng(seed)

    given = np.full(len(truth), -1)
    if task == "two mice a class":
        for g in range(G):
            given[rng.choice(np.flatnonzero(truth == g), 2, replace=False)] = g
    else:
        known, _ = train_test_split(np.arange(len(truth)), train_size=0.6, stratify=truth, random_state=seed)
        given[known] = truth[known]
        if task == "15% redrawn":
            redrawn = rng.choice(known, round(0.15 * len(known)), replace=False)
            given[redrawn] = rng.integers(G, size=len(redrawn))

    labels = given[mouse]
    tested = labels < 0
    used = ~tested
    if task == "two mice a class" and method.startswith("THDDA"):
        used = np.ones(len(labels), bool)
    groups = [mouse[used]] if method == "THDDA, groups" else []
    fit, _ = timed(make_method(method.removesuffix(", groups"), task).fit, mice.data[used], labels[used], *groups)
    return {"accuracy": round(fit.score(mice.data[tested], mice.target[tested]), 4)}


if __name__ == "__main__":
    design = [
        {"data": d, "task": t, "method": m, "seed": s} for d in SETS for t in TASKS for m in METHODS for s in range(3)
    ]
    by_mouse = [
        {"task": t, "method": m, "seed": s} for t in MICE_TASKS for m in ("THDDA, groups", *METHODS) for s in range(10)
    ]
    fill_tables(labels=(measure, design), labels_by_mouse=(measure_mice, by_mouse))

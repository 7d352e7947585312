"""THDDA on the twenty field sets, beside the usual classifiers in the same run. Run it by `make bench`."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDA

TASKS = ("clean labels", "15% redrawn", "five labels a class")
METHODS = ("THDDA", "SVC", "logistic", "scaled logistic")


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
        "SVC": SVC(C=10),
        "logistic": LogisticRegression(max_iter=300),
        "scaled logistic": make_pipeline(StandardScaler(), LogisticRegression(max_iter=300)),
    }[method]


def measure(data: str, task: str, method: str, seed: int) -> Row:
    train, given, test, truth = make_task(data, task, seed)
    used = (given >= 0) | (method == "THDDA")
    fit, fitting = timed(make_method(method, task).fit, train[used], given[used])
    guess, predicting = timed(fit.predict, test)
    return {
        "accuracy": round(np.mean(guess == truth), 4),
        "log loss": round(log_loss(truth, fit.predict_proba(test)), 4) if method != "SVC" else "",
        "flagged": round(np.mean(fit.predict_outliers(test) < 0), 4) if method == "THDDA" else "",
        "fitting": fitting,
        "predicting": predicting,
    }


if __name__ == "__main__":
    design = [
        {"data": d, "task": t, "method": m, "seed": s} for d in SETS for t in TASKS for m in METHODS for s in range(3)
    ]
    fill_tables(labels=(measure, design))

"""Does the confidence know the misplaced rows, and does monitor know a new class? Run it by `make bench`."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDC, BatchAdjuster, describe, monitor
from thddc.datasets import make_subspace_clusters

LEAST_WRONG = 5  # rows; an AUC from fewer says little


def measure_confidence(data: str) -> Row:
    X, y, G, alpha = load(data)
    fit, fit_seconds = timed(THDDC(G, alpha=alpha, random_state=0).fit, X)
    confidence, seconds = timed(lambda: describe(fit, X).confidence)
    judged = (y >= 0) & (fit.labels_ >= 0)
    clusters, classes = (np.unique(labels[judged], return_inverse=True)[1] for labels in (fit.labels_, y))
    partner = dict(zip(*linear_sum_assignment(contingency_matrix(clusters, classes), maximize=True)))
    right = np.array([partner.get(g) for g in clusters]) == classes

    row: Row = {}
    for name, sure in (("confidence", confidence[judged]), ("posterior", fit.predict_proba(X[judged]).max(axis=1))):
        row[f"AUC of {name}"] = round(roc_auc_score(right, sure), 4) if np.sum(~right) >= LEAST_WRONG else ""
        row[f"Brier score of {name}"] = round(np.mean((sure - right) ** 2), 4)
    return row | {"seconds": seconds, "fit seconds": fit_seconds}


def measure_monitor(data: str, seed: int) -> Row:
    """A third of the regular rows come later: like the others, or with a class that the fit did not see."""
    X, y, G, _ = load(data)
    rng = np.random.default_rng(seed)
    later = (y >= 0) & (rng.random(len(y)) < 1 / 3)
    earlier = (y >= 0) & ~later
    fit, fit_seconds = timed(THDDC(G, random_state=seed).fit, X[earlier])
    alike, seconds = timed(monitor, fit, X[later])
    blind, _ = timed(THDDC(G - 1, random_state=seed).fit, X[earlier & (y != rng.integers(G))])
    noticed = monitor(blind, X[later]).drifted
    return {"false alarm": int(alike.drifted), "noticed": int(noticed), "seconds": seconds, "fit seconds": fit_seconds}


def measure_growth(rows: int) -> Row:
    X, _ = make_subspace_clusters(rows, 100, [3, 2, 2, 1], random_state=0)
    fit, seconds = timed(THDDC(4, random_state=0).fit, X)
    return {
        "fit": seconds,
        "confidence": timed(lambda: describe(fit, X).confidence)[1],
        "monitor": timed(monitor, fit, X)[1],
        "BatchAdjuster": timed(lambda: BatchAdjuster().fit_transform(X, batch=np.arange(rows) % 4))[1],
    }


if __name__ == "__main__":
    fill_tables(
        confidence=(measure_confidence, [{"data": data} for data in SETS]),
        monitor=(measure_monitor, [{"data": data, "seed": seed} for data in SETS for seed in range(10)]),
        growth=(measure_growth, [{"rows": rows} for rows in (1000, 10_000, 100_000)]),
    )

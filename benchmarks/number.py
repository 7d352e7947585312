"""Clustering with no number given: on twenty real sets, and on tables with no groups. Run it by `make bench`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from benchmarks.peers import compile_evoc, compile_umap, evoc, k_means_by_silhouette, leiden_by_resolution, umap_hdbscan
from thddc import THDDC

METHODS = ("THDDC", "UMAP + HDBSCAN", "Leiden", "k-means by silhouette", "EVoC", "THDDC, told the number")
NUMBERS = (1, 2, 3, 4, 6, 8, 10, 14, 20, 40)  # for the silhouette, which needs a fit at each
SHAPES = ((60, 1000), (200, 30), (500, 100))
ONE_GROUP: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {  # from standard normal cells
    "round Gaussian": lambda N, rng: N,
    "long Gaussian": lambda N, rng: N / np.arange(1, N.shape[1] + 1) ** 0.7,
    "Gaussian with four factors": lambda N, rng: N + rng.normal(size=(len(N), 4)) @ rng.normal(size=(4, N.shape[1])),
    "heavy tails": lambda N, rng: N / np.sqrt(rng.chisquare(3, (len(N), 1))),
    "uniform cube": lambda N, rng: rng.random(N.shape),
    "skewed factors": lambda N, rng: N + rng.lognormal(0, 0.7, (len(N), 2)) @ rng.normal(size=(2, N.shape[1])),
}


def cluster(method: str, X: np.ndarray, G: int, alpha: float, seed: int) -> Any:
    numbers = [number for number in NUMBERS if number <= len(X) // 7]
    if method == "UMAP + HDBSCAN":
        return umap_hdbscan(X, seed)
    if method == "Leiden":
        return leiden_by_resolution(X, seed)(1.0)
    if method == "k-means by silhouette":
        return k_means_by_silhouette(X, numbers, seed)
    if method == "EVoC":
        return evoc(X, seed)
    return THDDC("auto" if method == "THDDC" else G, alpha=alpha, random_state=seed).fit(X)


def measure(data: str, method: str, seed: int) -> Row:
    """`ari` is over all regular rows, each in its best cluster. A rival is judged on the rows that it labels."""
    X, y, G, alpha = load(data)
    if "UMAP" in method:
        timed(compile_umap)
    if method == "EVoC":
        timed(compile_evoc)
    result, seconds = timed(cluster, method, X, G, alpha, seed)
    best = result if isinstance(result, np.ndarray) else result.predict_proba(X).argmax(axis=1)

    def ari(labels: np.ndarray) -> float:
        judged = (y >= 0) & (labels >= 0)
        return round(adjusted_rand_score(y[judged], labels[judged]), 4)

    rivals = [ari(rival.labels) for rival in getattr(result, "resolutions_", [])[1:3]]
    figures = {"ari": ari(best), "best of three": max([ari(best), *rivals])}
    return {"classes": G, "chosen": len(np.unique(best)), **figures, "seconds": seconds}


def measure_one_group(kind: str, rows: int, columns: int, seed: int) -> Row:
    rng = np.random.default_rng([seed, rows])
    X = ONE_GROUP[kind](rng.normal(size=(rows, columns)), rng)
    fit, _ = timed(cluster, "THDDC", X, 1, 0.05, seed)
    return {"THDDC": fit.n_clusters_, "Leiden": int(cluster("Leiden", X, 1, 0.05, seed).max()) + 1}


if __name__ == "__main__":
    tables = [{"kind": k, "rows": n, "columns": p, "seed": s} for k in ONE_GROUP for n, p in SHAPES for s in range(10)]
    fill_tables(
        number=(measure, [{"data": d, "method": m, "seed": s} for d in SETS for m in METHODS for s in range(3)]),
        one_group=(measure_one_group, tables),
    )

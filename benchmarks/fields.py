"""The default fit on twenty real labelled sets, beside six peers in the same run. Run it by `make bench`."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Row, fill_tables, timed
from benchmarks.peers import TOLD_THE_NUMBER, compile_umap
from thddc import HDDC, TCLUST, THDDC, GrowingDimensions, HeldOutConsensus
from thddc.datasets import fetch_field
from thddc.metrics import clustering_error

SETS = (
    "textile,fruit,tecator,wine27,olive oil,leukemia,srbct,lymphoma,prostate,mice,usps358,usps10,coil20,faces,mfeat,"
    "phoneme,wingbeat,landsat,salinas,clinc"
).split(",")
PREPARED = Path(os.environ.get("THDDC_DATA", "")) / "prepared"  # further sets, as arrays X and y
METHODS = ("THDDC", *TOLD_THE_NUMBER)
SMALL = ("textile", "tecator", "wine27", "olive oil", "leukemia", "srbct", "lymphoma", "prostate")
NARROW = ("tecator", "wine27", "olive oil", "mice", "landsat")


@cache
def load(data: str) -> tuple[np.ndarray, np.ndarray, int, float]:
    """The rows, their classes, the number of classes, and the share to trim."""
    if (PREPARED / f"{data}.npz").exists():
        X, y = (np.load(PREPARED / f"{data}.npz")[name] for name in ("X", "y"))
        return X.astype(float), y.astype(int), int(y.max()) + 1, max(0.05, 1.25 * np.mean(y < 0))
    found = fetch_field(data)
    return found.data, found.target, len(found.target_names), max(0.05, 1.25 * np.mean(found.target < 0))


def accuracy(y: np.ndarray, best: np.ndarray) -> float:
    """Over all regular rows, each in its best cluster, whether a method trims it or not."""
    return round(1 - clustering_error(y[y >= 0], best[y >= 0]), 4)


def cluster(method: str, X: np.ndarray, G: int, alpha: float, seed: int) -> Any:
    if method in TOLD_THE_NUMBER:
        return TOLD_THE_NUMBER[method](X, G, seed)
    name, _, search = method.partition(", ")
    ours = {"THDDC": THDDC(G, alpha=alpha), "TCLUST": TCLUST(G, alpha=alpha), "HDDC": HDDC(G, tol=1e-6)}[name]
    searches = {"": None, "growing": GrowingDimensions(), "consensus": HeldOutConsensus()}
    return ours.set_params(search=searches[search], random_state=seed).fit(X)


def measure(data: str, method: str, seed: int) -> Row:
    X, y, G, alpha = load(data)
    if "UMAP" in method:
        timed(compile_umap)
    result, seconds = timed(cluster, method, X, G, alpha, seed)
    best = result if isinstance(result, np.ndarray) else result.predict_proba(X).argmax(axis=1)
    return {"accuracy": accuracy(y, best), "seconds": seconds}


def describe_set(data: str) -> Row:
    X, y, G, alpha = load(data)
    return {
        "rows": len(X),
        "columns": X.shape[1],
        "classes": G,
        "outliers": int(np.sum(y < 0)),
        "alpha": round(alpha, 3),
    }


if __name__ == "__main__":
    relatives = [
        (d, f"{m}, {s}")
        for m, sets in (("TCLUST", NARROW), ("HDDC", SMALL))
        for d in sets
        for s in ("growing", "consensus")
    ]
    fill_tables(
        fields=(measure, [{"data": d, "method": m, "seed": s} for d in SETS for m in METHODS for s in range(3)]),
        relatives=(measure, [{"data": d, "method": m, "seed": 0} for d, m in relatives]),
        sets=(describe_set, [{"data": d} for d in SETS]),
    )

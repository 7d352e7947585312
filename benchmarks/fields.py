"""The default fit on twenty real labelled sets, beside four peers in the same run. Run it by `make bench`."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from sklearn.cluster import AgglomerativeClustering, KMeans, SpectralClustering
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_score
from sklearn.mixture import GaussianMixture

from benchmarks.harness import Row, fill_tables, timed
from thddc import HDDC, TCLUST, THDDC, GrowingDimensions, HeldOutConsensus, select_model
from thddc.datasets import fetch_field
from thddc.metrics import clustering_error

SETS = (
    "textile,fruit,tecator,wine27,olive oil,leukemia,srbct,lymphoma,prostate,mice,usps358,usps10,coil20,faces,mfeat,"
    "phoneme,wingbeat,landsat,salinas,clinc"
).split(",")
METHODS = ("THDDC", "k-means", "Ward", "spectral", "PCA + mixture")
SMALL = ("textile", "tecator", "wine27", "olive oil", "leukemia", "srbct", "lymphoma", "prostate")
NARROW = ("tecator", "wine27", "olive oil", "mice", "landsat")


@cache
def load(data: str) -> tuple[np.ndarray, np.ndarray, int, float]:
    """The rows, their classes, the number of classes, and the share to trim."""
    found = fetch_field(data)
    return found.data, found.target, len(found.target_names), max(0.05, 1.25 * np.mean(found.target < 0))


def accuracy(y: np.ndarray, best: np.ndarray) -> float:
    """Over all regular rows, each in its best cluster, whether a method trims it or not."""
    return round(1 - clustering_error(y[y >= 0], best[y >= 0]), 4)


def cluster(method: str, X: np.ndarray, G: int, alpha: float, seed: int) -> Any:
    if method == "k-means":
        return KMeans(G, n_init=10, random_state=seed).fit_predict(X)
    if method == "Ward":
        return AgglomerativeClustering(G).fit_predict(X)
    if method == "spectral":
        return SpectralClustering(G, affinity="nearest_neighbors", random_state=seed).fit_predict(X)
    if method == "PCA + mixture":
        return GaussianMixture(G, n_init=3, random_state=seed).fit_predict(PCA(10, random_state=seed).fit_transform(X))
    name, _, search = method.partition(", ")
    ours = {"THDDC": THDDC(G, alpha=alpha), "TCLUST": TCLUST(G, alpha=alpha), "HDDC": HDDC(G, tol=1e-6)}[name]
    searches = {"": None, "growing": GrowingDimensions(), "consensus": HeldOutConsensus()}
    return ours.set_params(search=searches[search], random_state=seed).fit(X)


def measure(data: str, method: str, seed: int) -> Row:
    X, y, G, alpha = load(data)
    result, seconds = timed(cluster, method, X, G, alpha, seed)
    best = result if isinstance(result, np.ndarray) else result.predict_proba(X).argmax(axis=1)
    return {"accuracy": accuracy(y, best), "seconds": seconds}


def choose_count(data: str, criterion: str) -> Row:
    """The number of clusters, from 1 to 7, that a criterion picks."""
    X, _, G, alpha = load(data)

    def choose() -> int:
        if criterion == "silhouette":
            return max(range(2, 8), key=lambda k: silhouette_score(X, cluster("k-means", X, k, alpha, 0)))
        method = THDDC(alpha=alpha, random_state=0)
        return select_model(method, X, n_clusters=range(1, 8), criterion=criterion).best_.n_clusters

    return {"classes": G, "chosen": timed(choose)[0]}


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
        counts=(
            choose_count,
            [
                {"data": d, "criterion": c}
                for d in (*SMALL, "fruit", "usps358")
                for c in ("bic", "stability", "silhouette")
            ],
        ),
    )

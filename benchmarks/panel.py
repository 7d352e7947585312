"""Accuracy and time over a panel of data sets, beside other methods and other defaults. Run it by `make bench`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDC, GrowingDimensions
from thddc.datasets import fetch_usps358, make_contaminated_digits, make_scenario, make_subspace_clusters
from thddc.metrics import clustering_accuracy, clustering_error, outlier_recall

Data = tuple[np.ndarray, np.ndarray]


def usps(random_state: int) -> Data:
    data = fetch_usps358()
    return data.data, np.where(np.isin(data.target, [3, 5, 8]), data.target, -1)


def bundled(load: Callable[..., Data], scaled: bool, random_state: int) -> Data:
    X, y = load(return_X_y=True)
    return scale(X) if scaled else X, y


def mixture(n_clusters: int, random_state: int) -> Data:
    """Sizes in ratio 5:1, dimensions 1 to 6, nearly the same means and 5% noise, in 100 columns."""
    dims = np.random.default_rng(random_state).permutation(np.arange(n_clusters) % 6 + 1).tolist()
    return make_subspace_clusters(250 * n_clusters, 100, dims, size_ratio=5, separation=0.15, random_state=random_state)


DATA: dict[str, tuple[Callable[..., Data], float]] = {  # each with its alpha
    "USPS358": (usps, 0.2),
    "digits, all ten": (partial(bundled, load_digits, False), 0.05),
    "digits 3 5 8": (partial(make_contaminated_digits, (3, 5, 8)), 0.1),
    "digits 1 7 9": (partial(make_contaminated_digits, (1, 7, 9)), 0.1),
    "digits 2 3": (partial(make_contaminated_digits, (2, 3)), 0.1),
    "digits 1 2 4 8 9": (partial(make_contaminated_digits, (1, 2, 4, 8, 9)), 0.1),
    "wine": (partial(bundled, load_wine, True), 0.05),
    "breast cancer": (partial(bundled, load_breast_cancer, True), 0.05),
    **{f"scenario {k}": (partial(make_scenario, k), 0.05) for k in (1, 2, 3)},
    **{f"{G} unequal clusters": (partial(mixture, G), 0.05) for G in (8, 10, 12)},
}
VARIANTS: dict[str, Row] = {
    "c1=5": {"c1": 5},
    "c2=1": {"c2": 1},
    "c2=3": {"c2": 3},
    "c2=10": {"c2": 10},
    "equal weights": {"equal_weights": True},
    "GrowingDimensions": {"search": GrowingDimensions()},
}
SEEDS = {"THDDC": 10, "GaussianMixture": 3, "PCA + GaussianMixture": 3, "KMeans": 3}


def cluster(method: str, X: np.ndarray, n_clusters: int, alpha: float, seed: int) -> Any:
    if method == "KMeans":
        return KMeans(n_clusters, random_state=seed).fit_predict(X)
    if method == "PCA + GaussianMixture":
        X = PCA(min(20, X.shape[1] // 2), random_state=seed).fit_transform(X)
    if method.endswith("GaussianMixture"):
        return GaussianMixture(n_clusters, random_state=seed).fit_predict(X)
    settings = {"THDDC": {}, **VARIANTS}[method]
    return THDDC(n_clusters, alpha=alpha, random_state=seed, **settings).fit(X)


def measure(data: str, method: str, seed: int) -> Row:
    """`error` is over all regular rows, each in its best cluster. The other figures count the trimming."""
    make, alpha = DATA[data]
    X, y = make(random_state=seed)
    result, seconds = timed(cluster, method, X, len(set(y) - {-1}), alpha, seed)
    labels, best = (
        (result, result) if isinstance(result, np.ndarray) else (result.labels_, result.predict_proba(X).argmax(axis=1))
    )
    figures = {
        "error": clustering_error(y[y >= 0], best[y >= 0]),
        "kept error": clustering_error(y, labels),
        "accuracy": clustering_accuracy(y, labels),
        "recall": outlier_recall(y, labels),
    }
    return {name: round(value, 4) for name, value in figures.items()} | {"seconds": seconds}


if __name__ == "__main__":
    seeds = SEEDS | dict.fromkeys(VARIANTS, 3)
    fill_tables(
        panel=(measure, [{"data": d, "method": m, "seed": s} for d in DATA for m in seeds for s in range(seeds[m])])
    )

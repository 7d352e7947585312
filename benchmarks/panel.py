"""Accuracy and time over a panel of data sets, beside other methods and other defaults. Run it by `make bench`."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import load_breast_cancer, load_digits, load_wine
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale

from benchmarks.harness import RESULTS, Row, fill_table, timed
from thddc import THDDC, GrowingDimensions, RandomStarts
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
    "c1=50": {"c1": 50},
    "c2=1.1": {"c2": 1.1},
    "c2=10": {"c2": 10},
    "equal weights": {"equal_weights": True},
    "never cautious": {"search": GrowingDimensions(cautious=False)},
    "always cautious": {"search": GrowingDimensions(cautious=True)},
    "no repair": {"search": GrowingDimensions(patience=0)},
    "4 starts": {"search": GrowingDimensions(n_starts=4)},
    "128 starts": {"search": GrowingDimensions(n_starts=128)},
}
SEEDS = {"THDDC": 20, "RandomStarts": 3, "GaussianMixture": 5, "PCA + GaussianMixture": 5, "KMeans": 5}


def cluster(method: str, X: np.ndarray, n_clusters: int, alpha: float, seed: int) -> np.ndarray:
    if method == "KMeans":
        return KMeans(n_clusters, random_state=seed).fit_predict(X)
    if method == "PCA + GaussianMixture":
        X = PCA(min(20, X.shape[1] // 2), random_state=seed).fit_transform(X)
    if method.endswith("GaussianMixture"):
        return GaussianMixture(n_clusters, random_state=seed).fit_predict(X)
    settings = {"THDDC": {}, "RandomStarts": {"search": RandomStarts()}, **VARIANTS}[method]
    return THDDC(n_clusters, alpha=alpha, random_state=seed, **settings).fit_predict(X)


def measure(data: str, method: str, seed: int) -> Row:
    """A method that cannot trim is judged on the regular rows alone."""
    make, alpha = DATA[data]
    X, y = make(random_state=seed)
    labels, seconds = timed(cluster, method, X, len(set(y) - {-1}), alpha, seed)
    judged = y >= (-1 if labels.min() < 0 else 0)
    error = clustering_error(y[judged], labels[judged])
    figures = {"error": error, "accuracy": clustering_accuracy(y, labels), "recall": outlier_recall(y, labels)}
    return {name: round(value, 4) for name, value in figures.items()} | {"seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resume", action="store_true", help="keep the rows that the table holds")
    table, seeds = RESULTS / "panel.csv", SEEDS | dict.fromkeys(VARIANTS, 3)
    if not parser.parse_args().resume:
        table.unlink(missing_ok=True)
    fill_table(
        table, measure, [{"data": d, "method": m, "seed": s} for d in DATA for m in seeds for s in range(seeds[m])]
    )


if __name__ == "__main__":
    main()

"""The methods that users run today. Leiden, UMAP and EVoC need the `bench` extra."""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from sklearn.cluster import HDBSCAN, AgglomerativeClustering, KMeans, SpectralClustering
from sklearn.decomposition import PCA
from sklearn.metrics import pairwise_distances_argmin, silhouette_score
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import kneighbors_graph

N_COMPONENTS = 50  # with 15 neighbours, the usual settings of Leiden and UMAP in single-cell work
N_NEIGHBOURS = 15
BISECTIONS = 14
SILHOUETTE_ROWS = 2000


def components(X: np.ndarray, seed: int, count: int = N_COMPONENTS) -> np.ndarray:
    return PCA(min(count, len(X) - 1, X.shape[1]), random_state=seed).fit_transform(X)


def leiden_by_resolution(X: np.ndarray, seed: int) -> Callable[[float], np.ndarray]:
    """The function from a resolution to Leiden's labels, on one neighbour graph."""
    import igraph

    neighbours = kneighbors_graph(components(X, seed), N_NEIGHBOURS)
    graph = igraph.Graph(len(X), np.transpose(neighbours.nonzero()).tolist()).simplify()

    def labels_at(resolution: float) -> np.ndarray:
        igraph.set_random_number_generator(random.Random(seed))
        return np.array(graph.community_leiden("modularity", resolution=resolution).membership)

    return labels_at


def leiden(X: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    """Bisect the resolution to come as near to `n_clusters` as it can."""
    labels_at = leiden_by_resolution(X, seed)
    low, high, tried = 1e-3, 50.0, []
    for _ in range(BISECTIONS):
        middle = float(np.sqrt(low * high))
        tried.append(labels_at(middle))
        count = tried[-1].max() + 1
        if count == n_clusters:
            break
        low, high = (middle, high) if count < n_clusters else (low, middle)
    return min(tried, key=lambda labels: abs(labels.max() + 1 - n_clusters))


def umap_of(X: np.ndarray, seed: int) -> np.ndarray:
    from umap import UMAP

    return UMAP(n_neighbors=N_NEIGHBOURS, min_dist=0, random_state=seed).fit_transform(components(X, seed))


@cache
def compile_umap() -> None:
    """UMAP compiles itself on first use, once for small tables and once for large. That is not timed."""
    for n_rows in (100, 4200):
        umap_of(np.random.default_rng(0).normal(size=(n_rows, 5)), 0)


def k_means(X: np.ndarray, n_clusters: int, seed: int, n_init: int = 10) -> np.ndarray:
    return KMeans(n_clusters, n_init=n_init, random_state=seed).fit_predict(X)


def with_noise_placed(labels: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each row of label -1 takes the cluster of its nearest row, so that all rows are judged."""
    found = labels >= 0
    if not found.any():
        return np.zeros(len(points), int)
    return labels[found][pairwise_distances_argmin(points, points[found])]


def umap_hdbscan(X: np.ndarray, seed: int) -> np.ndarray:
    points = umap_of(X, seed)
    return with_noise_placed(HDBSCAN(min_cluster_size=max(5, len(X) // 100), copy=True).fit_predict(points), points)


def evoc(X: np.ndarray, seed: int) -> np.ndarray:
    """EVoC with its defaults. A row that it calls noise takes the cluster of its nearest row."""
    from evoc import EVoC

    return with_noise_placed(EVoC(random_state=seed).fit_predict(X.astype(np.float32)), X)


@cache
def compile_evoc() -> None:
    evoc(np.random.default_rng(0).normal(size=(300, 20)), 0)


def k_means_by_silhouette(X: np.ndarray, numbers: list[int], seed: int) -> np.ndarray:
    """The best of k-means with three starts, at each of the `numbers` from 2 on."""
    tried = [k_means(X, number, seed, n_init=3) for number in numbers if number > 1]
    return max(tried, key=lambda labels: silhouette_score(X, labels, sample_size=SILHOUETTE_ROWS, random_state=seed))


TOLD_THE_NUMBER: dict[str, Callable[[np.ndarray, int, int], Any]] = {
    "k-means": k_means,
    "Ward": lambda X, G, seed: AgglomerativeClustering(G).fit_predict(X),
    "spectral": lambda X, G, seed: SpectralClustering(G, affinity="nearest_neighbors", random_state=seed).fit_predict(
        X
    ),
    "PCA + mixture": lambda X, G, seed: GaussianMixture(G, n_init=3, random_state=seed).fit_predict(
        components(X, seed, 10)
    ),
    "Leiden": leiden,
    "UMAP + k-means": lambda X, G, seed: k_means(umap_of(X, seed), G, seed),
}

"""What a description shows and what it costs, beside the fit. Run it by `python -m benchmarks.description`."""

from __future__ import annotations

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.metrics.cluster import contingency_matrix
from sklearn.neighbors import NearestNeighbors

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDC, describe, write_report
from thddc.datasets import make_subspace_clusters

NEIGHBOURS = 10
DESIGNS = ("round, 2 columns", "round, 30 columns", "long", "subspaces", "flat-topped")
SHAPES = ((10_000, 50), (100_000, 50), (300, 2000), (300, 20_000))


def recovered(places: np.ndarray, labels: np.ndarray) -> float:
    """The share of kept rows whose cluster is the commonest among their nearest kept rows in a picture."""
    kept = labels[labels >= 0]
    near = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(places[labels >= 0]).kneighbors(return_distance=False)
    votes = np.eye(kept.max() + 1)[kept[near]].sum(axis=1)
    return round(float(np.mean(votes.argmax(axis=1) == kept)), 4)


def class_match(labels: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each cluster's Jaccard index with the class that is most like it, over the kept rows."""
    shared = contingency_matrix(labels[labels >= 0], y[labels >= 0])
    either = shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared
    return (shared / either)[:, np.unique(y[labels >= 0]) >= 0].max(axis=1)


def listed(values: np.ndarray) -> str:
    return " ".join(f"{value:.3f}" for value in values)


def measure_table(X: np.ndarray, y: np.ndarray, G: int, alpha: float) -> Row:
    fit, fit_seconds = timed(THDDC(G, alpha=alpha, random_state=0).fit, X)

    def markers_and_rows() -> Any:
        described = describe(fit, X)
        for cluster in described.clusters:
            described.markers(cluster)
            described.typical_rows(cluster)
        return described

    described, marker_seconds = timed(markers_and_rows)
    places, map_seconds = timed(lambda: described.embedding)
    stability, stability_seconds = timed(lambda: described.stability)
    components = PCA(2, random_state=0).fit(X[described.labels >= 0]).transform(X)
    return {
        "fit seconds": fit_seconds,
        "marker seconds": marker_seconds,
        "map seconds": map_seconds,
        "stability seconds": stability_seconds,
        "map": recovered(places, described.labels),
        "components": recovered(components, described.labels),
        "stability": listed(stability[described.sizes > 0]),
        "match": listed(class_match(described.labels, y)),
    }


def measure_set(data: str) -> Row:
    return measure_table(*load(data))


def two_groups(design: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """300 rows in two plain groups."""
    if design == "subspaces":
        return make_subspace_clusters(300, 30, [2, 2], random_state=seed)
    rng = np.random.default_rng(seed)
    y = np.arange(300) % 2
    X = rng.normal(size=(300, 2 if design == "round, 2 columns" else 30))
    if design == "long":
        X[y == 0, -1] *= 6
    if design == "flat-topped":
        X[y == 0, -1] = rng.uniform(-10, 10, 150)
    X[:, 0] += 20 * y
    return X, y


def measure_split(design: str, seed: int) -> Row:
    """The stability of the two groups, and of the parts of one when a third cluster is forced on them."""
    X, y = two_groups(design, seed)
    plain, _ = timed(lambda: describe(THDDC(2, random_state=seed).fit(X), X).stability)
    forced, _ = timed(lambda: describe(THDDC(3, random_state=seed).fit(X), X))
    parts = np.argsort(class_match(forced.labels, y))[:2]  # the third is the group that stayed whole
    return {"plain": listed(plain), "forced": listed(np.sort(forced.stability[parts]))}


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most memory that `work` holds at once, beyond what was held before."""
    tracemalloc.start()
    timed(work)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return round(peak / 1e6, 1)


def measure_report(rows: int, columns: int) -> Row:
    X, _ = make_subspace_clusters(rows, columns, [3, 2, 2, 1], random_state=0)
    method = THDDC(4, random_state=0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.html"
        fit, fit_seconds = timed(method.fit, X)
        _, report_seconds = timed(write_report, fit, X, path)
        return {
            "fit seconds": fit_seconds,
            "report seconds": report_seconds,
            "fit MB": peak_megabytes(lambda: method.fit(X)),
            "report MB": peak_megabytes(lambda: write_report(fit, X, path)),
            "file MB": round(path.stat().st_size / 1e6, 2),
        }


if __name__ == "__main__":
    fill_tables(
        description=(measure_set, [{"data": data} for data in SETS]),
        splits=(measure_split, [{"design": design, "seed": seed} for design in DESIGNS for seed in range(3)]),
        report=(measure_report, [{"rows": rows, "columns": columns} for rows, columns in SHAPES]),
    )

"""The tree, and a few labels, on the twenty real sets. Run it by `make bench`."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.fields import SETS
from benchmarks.harness import Row, fill_tables, timed
from benchmarks.peers import leiden_by_resolution
from thddc import THDDA, THDDC, cluster_tree, suggest_rows
from thddc.datasets import fetch_field

RESOLUTIONS = (0.1, 0.3, 1, 2, 4, 10)
LABELS_A_CLASS = 3


def load(data: str) -> tuple[np.ndarray, np.ndarray]:
    """A set without its known outliers."""
    found = fetch_field(data)
    return found.data[found.target >= 0], found.target[found.target >= 0]


def best_f1(y: np.ndarray, clusters: list[np.ndarray]) -> float:
    """The mean over the classes of the best F1 among some masks of rows."""
    shared = np.array([np.bincount(y[mask], minlength=y.max() + 1) for mask in clusters])
    scores = 2 * shared / (shared.sum(axis=1, keepdims=True) + np.bincount(y))
    return float(scores.max(axis=0).mean())


def masks(labels: np.ndarray) -> list[np.ndarray]:
    return [labels == g for g in np.unique(labels)]


def measure(data: str, seed: int) -> Row:
    X, y = load(data)
    G, rng = y.max() + 1, np.random.default_rng(seed)
    fit, fit_seconds = timed(THDDC("auto", random_state=seed).fit, X)
    tree, tree_seconds = timed(cluster_tree, fit, X)
    nodes = masks(tree.leaves)
    for left, right, *_ in tree.linkage:
        nodes.append(nodes[int(left)] | nodes[int(right)])
    leiden = leiden_by_resolution(X, seed)
    row: Row = {
        "flat": best_f1(y, masks(fit.predict_proba(X).argmax(axis=1))),
        "Leiden": best_f1(y, [mask for resolution in RESOLUTIONS for mask in masks(leiden(resolution))]),
        "tree": best_f1(y, nodes),
    }

    def learnt(rows: np.ndarray) -> THDDA:
        return timed(THDDA(random_state=seed).fit, X, np.where(np.isin(np.arange(len(y)), rows), y, -1))[0]

    count = min(max(12, LABELS_A_CLASS * G), len(y) // 2)
    suggested, suggest_seconds = timed(partial(suggest_rows, random_state=seed), X, count)
    for name, rows in {"random": rng.permutation(len(y))[:count], "suggested": suggested}.items():
        row[name] = np.mean((learnt(rows).predict(X) if np.ptp(y[rows]) else y[rows[0]]) == y)

    known = rng.permutation(G)[: G // 2]
    rows = np.concatenate([rng.permutation(np.flatnonzero(y == g))[:LABELS_A_CLASS] for g in known])
    steered = timed(tree.with_labels, {row: f"class {y[row]}" for row in rows})[0]
    names = np.array([*steered.names, ""])[steered.labels]
    is_named, is_known = np.char.startswith(names, "class"), np.isin(y, known)
    is_right = names == np.char.add("class ", y.astype(str))
    row["named rows that are right"] = is_right[is_named].mean()
    row["rows of labelled classes that get their name"] = is_right[is_known].mean()
    row["rows of other classes that stay unnamed"] = np.mean(~is_named[~is_known])
    seconds = {"fit seconds": fit_seconds, "tree seconds": tree_seconds, "suggest seconds": suggest_seconds}
    return {"classes": G} | {name: round(float(value), 4) for name, value in row.items()} | seconds


if __name__ == "__main__":
    fill_tables(steering=(measure, [{"data": data, "seed": seed} for data in SETS for seed in range(2)]))

"""BatchAdjuster beside Harmony and ComBat's recipe. Run it by `make bench`.

It reads every file of arrays `X`, `y` and `batch` in the folder `batched` under `THDDC_DATA`. With none, it changes
nothing.
"""

from __future__ import annotations

import numpy as np

from benchmarks.fields import PREPARED, accuracy
from benchmarks.harness import Row, fill_tables, timed
from benchmarks.peers import components, k_means, leiden
from thddc import THDDC, BatchAdjuster

FOLDER = PREPARED.with_name("batched")
METHODS = ("THDDC", "THDDC, not adjusted", "Harmony + Leiden", "ComBat + k-means")
MOST_ROWS = 1500
THINNED = 0.2  # the share that an uneven batch keeps of every other class


def load(data: str, shares: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, classes and batches: as published, or with the classes in uneven shares."""
    found = np.load(FOLDER / f"{data}.npz")
    rng, y, batch = np.random.default_rng(seed), found["y"], found["batch"]
    chance = np.where((y + batch) % 2 * (shares == "uneven"), THINNED, 1)
    rows = rng.permutation(np.flatnonzero(rng.random(len(y)) < chance))[:MOST_ROWS]
    X = found["X"][rows].astype(float)
    y, batch = (np.unique(codes[rows], return_inverse=True)[1] for codes in (y, batch))
    return X[:, np.ptp(X, axis=0) > 0], y, batch


def combat(X: np.ndarray, batch: np.ndarray) -> np.ndarray:
    """Centre and scale each batch, with one round of the parametric shrinkage of Johnson, Li and Rabinovic."""
    means = np.array([X[batch == b].mean(axis=0) for b in range(batch.max() + 1)])
    pooled = np.sqrt(np.mean((X - means[batch]) ** 2, axis=0)) + 1e-12
    Z = (X - X.mean(axis=0)) / pooled
    for b in range(len(means)):
        rows, n = Z[batch == b], np.sum(batch == b)
        shift, variance = rows.mean(axis=0), rows.var(axis=0) + 1e-6
        weight = n * shift.var() / (n * shift.var() + variance)
        shift = weight * shift + (1 - weight) * shift.mean()
        shape = 2 + variance.mean() ** 2 / (variance.var() + 1e-12)
        variance = (variance.mean() * (shape - 1) + ((rows - shift) ** 2).sum(axis=0) / 2) / (n / 2 + shape - 1)
        Z[batch == b] = (rows - shift) / np.sqrt(variance)
    return Z * pooled


def harmony(X: np.ndarray, batch: np.ndarray, seed: int) -> np.ndarray:
    import pandas as pd
    from harmonypy import run_harmony

    scores, table = components(X, seed), pd.DataFrame({"batch": batch.astype(str)})
    n_pieces = int(np.clip(len(X) // 30, 2, 100))  # its default, but at least two
    result = np.asarray(run_harmony(scores, table, "batch", nclust=n_pieces, verbose=False, random_state=seed).Z_corr)
    return result if len(result) == len(X) else result.T


def measure(data: str, shares: str, method: str, seed: int) -> Row:
    X, y, batch = load(data, shares, seed)
    G = y.max() + 1
    adjust = {
        "THDDC": lambda: BatchAdjuster().fit_transform(X, batch=batch),
        "THDDC, not adjusted": lambda: X,
        "Harmony + Leiden": lambda: harmony(X, batch, seed),
        "ComBat + k-means": lambda: combat(X, batch),
    }
    table, seconds = timed(adjust[method])
    if method.startswith("THDDC"):
        best = timed(THDDC(G, random_state=seed).fit, table)[0].predict_proba(table).argmax(axis=1)
    else:
        best = (leiden if "Leiden" in method else k_means)(table, G, seed)
    return {"accuracy": accuracy(y, best), "seconds": seconds}


if __name__ == "__main__":
    designs = [(path.stem, shares) for path in sorted(FOLDER.glob("*.npz")) for shares in ("published", "uneven")]
    tasks = [{"data": d, "shares": s, "method": m, "seed": k} for d, s in designs for m in METHODS for k in range(3)]
    if tasks:
        fill_tables(batches=(measure, tasks))

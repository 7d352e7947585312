"""Whole tall tables beside Leiden, and a million simulated rows. Run it by `make bench`.

Four sets are those of `fetch_field`, uncut. It also reads any arrays `X` and `y` in `tall` under `THDDC_DATA`.
"""

from __future__ import annotations

import os
import time
import tracemalloc
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from sklearn.metrics import adjusted_rand_score

from benchmarks.fields import accuracy
from benchmarks.harness import Row, fill_tables, timed
from benchmarks.peers import leiden, leiden_by_resolution
from thddc import THDDC
from thddc._datasets import fields
from thddc.datasets import fetch_field

PUBLIC = ("usps10", "landsat", "salinas", "phoneme")
FOLDER = Path(os.environ.get("THDDC_DATA", "")) / "tall"


@cache
def load(data: str) -> tuple[np.ndarray, np.ndarray]:
    if data not in PUBLIC:
        arrays = np.load(FOLDER / f"{data}.npz")
        return arrays["X"].astype(float), arrays["y"].astype(int)
    with patch.object(fields, "MOST_ROWS", np.inf):
        found = fetch_field(data)
    return found.data, found.target


def measure(data: str, method: str, seed: int) -> Row:
    """Leiden's time is that of its components, its graph and one resolution, also where it is told the number."""
    X, y = load(data)
    G = int(y.max()) + 1
    if method == "Leiden":
        free, seconds = timed(lambda: leiden_by_resolution(X, seed)(1.0))
        told, told_seconds = timed(leiden, X, G, seed)[0], seconds
    else:
        fit, told_seconds = timed(THDDC(G, random_state=seed).fit, X)
        auto, seconds = timed(THDDC("auto", random_state=seed).fit, X)
        told, free = (each.predict_proba(X).argmax(axis=1) for each in (fit, auto))
    shape = {"rows": len(X), "columns": X.shape[1], "classes": G, "chosen": len(np.unique(free))}
    figures = {"accuracy": accuracy(y, told), "ari": round(adjusted_rand_score(y, free), 4)}
    return shape | figures | {"seconds told": told_seconds, "seconds": seconds}


def measure_million(rows: int) -> Row:
    """Ten round groups in 50 columns, and one of fifty rows. The number is not given."""
    rng = np.random.default_rng(0)
    y = np.where(np.arange(rows) < 50, 10, np.arange(rows) % 10)
    X = 1.5 * rng.normal(size=(11, 50))[y] + rng.normal(size=(rows, 50))
    tracemalloc.start()
    fit, seconds = timed(THDDC("auto", random_state=0).fit, X, clock=time.process_time)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rare = {"rare rows kept": int(np.sum(fit.labels_[:50] >= 0)), "reported": "hold a group" in repr(fit.summary())}
    sizes = {"X, MB": round(X.nbytes / 1e6), "peak extra MB": round(peak / 1e6)}
    return sizes | {"seconds": round(seconds, 1), "chosen": fit.n_clusters_} | rare


if __name__ == "__main__":
    sets = dict.fromkeys([*PUBLIC, *sorted(path.stem for path in FOLDER.glob("*.npz"))])
    design = [{"data": d, "method": m, "seed": s} for d in sets for m in ("THDDC", "Leiden") for s in range(3)]
    fill_tables(
        tall=(measure, design),
        million=(measure_million, [{"rows": rows} for rows in (100_000, 1_000_000)]),
    )

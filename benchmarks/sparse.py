"""Time and memory for a sparse table, beside the same table dense. Run it by `python -m benchmarks.sparse`."""

from __future__ import annotations

import resource
import sys
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDA, THDDC
from thddc.metrics import clustering_accuracy

N_ROWS = 40_000
N_COLUMNS = 3000
N_GROUPS = 5
STORED = 30  # draws a row, which fill 1% of the cells
MARKERS = 200  # columns that a group uses more often than the rest
PREFERENCE = 10  # how many times more often


def make_table() -> tuple[csr_array, np.ndarray]:
    """Log counts, of groups that each prefer some of the columns."""
    rng = np.random.default_rng(0)
    y = rng.integers(N_GROUPS, size=N_ROWS)
    columns = np.empty((N_ROWS, STORED), np.int32)
    for g in range(N_GROUPS):
        rates = np.ones(N_COLUMNS)
        rates[rng.choice(N_COLUMNS, MARKERS, replace=False)] = PREFERENCE
        columns[y == g] = rng.choice(N_COLUMNS, (np.sum(y == g), STORED), p=rates / rates.sum())

    counts = 1.0 + rng.poisson(1, columns.size)
    X = csr_array((counts, columns.ravel(), np.arange(N_ROWS + 1) * STORED), (N_ROWS, N_COLUMNS))
    X.sum_duplicates()
    return X.log1p(), y


def peak_megabytes() -> int:
    """The most resident memory that this process has had."""
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def fit_and_predict(estimator: str, storage: str) -> Row:
    X, y = make_table()
    before = peak_megabytes()
    table: Any = X if storage == "sparse" else X.toarray()
    model = THDDC(N_GROUPS, random_state=0) if estimator == "THDDC" else THDDA(random_state=0)

    fit, fit_seconds = timed(model.fit, table, y, clock=time.process_time)
    labels, predict_seconds = timed(fit.predict, table, clock=time.process_time)
    kept = labels >= 0
    return {
        "filled": round(X.nnz / (N_ROWS * N_COLUMNS), 4),
        "dense MB": round(8 * N_ROWS * N_COLUMNS / 1e6),
        "MB before": before,
        "peak MB": peak_megabytes(),
        "fit seconds": round(fit_seconds, 1),
        "predict seconds": round(predict_seconds, 1),
        "accuracy": round(clustering_accuracy(y[kept], labels[kept]), 4),
        "checksum of labels": f"{zlib.crc32(labels.astype(np.int64).tobytes()):08x}",
    }


def measure(estimator: str, storage: str) -> Row:
    """Each fit has a new process, so that the peak is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(fit_and_predict, estimator, storage).result()


if __name__ == "__main__":
    tasks = [{"estimator": name, "storage": kind} for name in ("THDDC", "THDDA") for kind in ("sparse", "dense")]
    fill_tables(sparse=(measure, tasks))

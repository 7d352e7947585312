"""Fit an array far larger than a Dask cluster's memory, and a tenth of it. Run it by `make scaling`."""

from __future__ import annotations

import resource
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from benchmarks.harness import RESULTS, Row, describe_machine, write_rows
from thddc import THDDC, SubspaceMixture
from thddc.metrics import clustering_accuracy

N_WORKERS, WORKER_BYTES, CHUNK_ROWS, P = 2, 700_000_000, 25_000, 128


def draw_chunk(number: int) -> tuple[np.ndarray, np.ndarray]:
    """Three clusters and 4% noise. Each chunk has its own seed."""
    rng = np.random.default_rng(0)
    loadings = [np.linalg.qr(rng.normal(size=(P, q)))[0].T for q in (5, 3, 2)]
    signal = [np.linspace(30, 10, len(u)) for u in loadings]
    model = SubspaceMixture([0.5, 0.3, 0.2], rng.normal(0, 0.3, (3, P)), loadings, signal, [0.2, 0.25, 0.15])
    rng, noisy = np.random.default_rng(1 + number), CHUNK_ROWS // 25
    X, y = model.sample(CHUNK_ROWS, rng)
    X[:noisy], y[:noisy] = rng.uniform(-2, 2, (noisy, P)), -1
    return X, y


def read_chunk(folder: Path, block_id: tuple[int, int]) -> np.ndarray:
    """Load one file, and note the read."""
    with (folder / "reads").open("ab") as log:
        log.write(b".")
    return np.load(folder / f"{block_id[0]}.npy")


def peak_megabytes() -> int:
    """The most resident memory that this process has had."""
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def measure(folder: Path, n_chunks: int) -> Row:
    (folder / "reads").write_bytes(b"")
    X = da.map_blocks(read_chunk, folder, chunks=((CHUNK_ROWS,) * n_chunks, (P,)), meta=np.empty((0, 0)))
    options: Row = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=N_WORKERS, memory_limit=WORKER_BYTES, **options) as cluster, Client(cluster) as client:
        start = time.perf_counter()
        fit = THDDC(3, alpha=0.04, random_state=0).fit(X)
        return {
            "rows": len(X),
            "data GB": round(X.nbytes / 1e9, 2),
            "memory limit GB": N_WORKERS * WORKER_BYTES / 1e9,
            "seconds": round(time.perf_counter() - start, 1),
            "exact steps": fit.n_iter_,
            "passes": (folder / "reads").stat().st_size / n_chunks,
            "peak MB, a worker": max(client.run(peak_megabytes).values()),
            "peak MB, client": peak_megabytes(),
            "accuracy, last chunk": clustering_accuracy(draw_chunk(n_chunks - 1)[1], fit.labels_[-CHUNK_ROWS:]),
        }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        for number in range(250):
            np.save(Path(name) / f"{number}.npy", draw_chunk(number)[0])
        rows = [measure(Path(name), n_chunks) for n_chunks in (25, 250)]
    print(*rows, sep="\n")
    write_rows(RESULTS / "scaling.csv", rows)
    describe_machine(RESULTS / "scaling.csv")


if __name__ == "__main__":
    main()

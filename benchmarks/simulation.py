"""The paper's simulation study (Section 5), with our default beside its methods. Run it by `make simulation`."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any

from joblib import parallel_config

from benchmarks.harness import RESULTS, Row, fill_table, timed
from thddc import RLG, TCLUST, THDDC, RandomStarts
from thddc.datasets import make_scenario
from thddc.metrics import clustering_accuracy

DELTAS = (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3)
TRUE_DIMS = {"1": (3, 1), "2": (10, 5), "3": (10, 5), "3 text": (10, 5)}
METHODS = {
    "1": ("TCLUST", "RLG", "true", "q_ini=1", "q_ini=3", "q_ini=5", "default"),
    "2": ("TCLUST", "RLG", "true", "q_ini=1", "q_ini=5", "q_ini=15", "default"),
    "3": ("TCLUST", "RLG", "true", "q_ini=1", "q_ini=5", "q_ini=15", "default"),
    "3 text": ("RLG", "default"),  # Scenario 3 with the noise variances that the paper prints
}


def estimator(scenario: str, method: str, seed: int) -> Any:
    """A method as the paper sets it up. "true" and "q_ini=..." are tHDDC, by the dimensions that it starts from."""
    if method == "default":
        return THDDC(2, alpha=0.05, random_state=seed)
    start = int(method.removeprefix("q_ini=")) if method.startswith("q_ini=") else TRUE_DIMS[scenario]
    search = RandomStarts(n_starts=250, n_steps=2, n_keep=5, init_dims=start)
    shared: Row = {"alpha": 0.05, "search": search, "max_iter": 25, "random_state": seed}
    if method == "TCLUST":
        return TCLUST(2, c=12, **shared)
    if method == "RLG":
        return RLG(2, n_dims=TRUE_DIMS[scenario], **shared)
    rule: Row = {"n_dims": "cattell_absolute", "cattell_threshold": 0.3, "max_dims": 20 if scenario == "1" else 40}
    return THDDC(2, c1=5, c2=3, equal_weights=True, **rule, **shared)


def measure(scenario: str, delta: float, repetition: int, method: str) -> Row:
    """One fit. All methods see the same data for a scenario, delta and repetition."""
    seed = 10_000 * int(scenario[0]) + 100 * DELTAS.index(delta) + repetition
    X, y = make_scenario(int(scenario[0]), delta, noise="text" if "text" in scenario else "script", random_state=seed)
    fit, seconds = timed(estimator(scenario, method, seed).fit, X)
    accuracy = round(clustering_accuracy(y, fit.labels_), 3)
    return {"accuracy": accuracy, "q_large": fit.n_dims_.max(), "q_small": fit.n_dims_.min(), "seconds": seconds}


def design(repetitions: int = 20) -> list[Row]:
    """Every fit of the study, one repetition after another."""
    cells = product(range(repetitions), METHODS, DELTAS)
    return [{"scenario": s, "delta": d, "repetition": r, "method": m} for r, s, d in cells for m in METHODS[s]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", type=Path, default=RESULTS / "simulation.csv", help="the table to fill or resume")
    parser.add_argument("--repetitions", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=-1, help="the number of processes")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler whose workers can import this checkout")
    options = parser.parse_args()
    with ExitStack() as stack:
        if options.scheduler:
            from distributed import Client

            stack.enter_context(Client(options.scheduler))
            stack.enter_context(parallel_config(backend="dask"))
        fill_table(options.table, measure, design(options.repetitions), options.jobs)


if __name__ == "__main__":
    main()

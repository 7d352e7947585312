"""Time and memory, as ratios within one run. Run it by `make bench`, on a machine with nothing else to do."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Iterator
from statistics import median
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.mixture import GaussianMixture

from benchmarks.harness import RESULTS, Row, describe_machine, timed, write_rows
from benchmarks.usps import PAPER
from thddc import THDDC, RandomStarts
from thddc.datasets import fetch_field, fetch_usps358, make_subspace_clusters
from thddc.explorers import explore_constraints
from thddc.metrics import clustering_accuracy


def seconds(work: Callable[[int], Any], repeats: int) -> float:
    """The median wall time of `work(seed)` over some seeds, with BLAS on one thread."""
    return median(timed(work, seed, clock=time.perf_counter)[1] for seed in range(repeats))


def peak_megabytes(X: np.ndarray) -> float:
    """The most memory that a default fit allocates."""
    tracemalloc.start()
    THDDC(3, random_state=0).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def row(name: str, value: float, baseline: float, unit: str, target: float) -> Row:
    figures = {"value": value, "baseline": baseline, "ratio": value / baseline, "target": target}
    return {"measure": name, "unit": unit} | {key: round(figure, 3) for key, figure in figures.items()}


def usps_rows() -> Iterator[Row]:
    X = fetch_usps358().data
    mixture = seconds(lambda _: GaussianMixture(3, random_state=0).fit(X), 7)
    ours = seconds(lambda seed: THDDC(3, alpha=0.2, random_state=seed).fit(X), 11)
    yield row("USPS358: default fit / GaussianMixture", ours, mixture, "s", 1)

    def starts(n_jobs: int) -> float:
        method = THDDC(3, search=RandomStarts(), n_jobs=n_jobs, **PAPER)
        return seconds(lambda seed: method.set_params(random_state=seed).fit(X), 3)

    one = starts(1)
    yield row("USPS358: RandomStarts / GaussianMixture", one, mixture, "s", 8)
    yield row("USPS358: RandomStarts on two cores / one", starts(2), one, "s", 1 / 1.5)

    sliders, times = explore_constraints(THDDC(3, alpha=0.2, random_state=0), X).children[0].children, []
    for slider in sliders:
        for step in (-1, -1, 2 + (slider.index < len(slider.options) - 1)):
            start = time.perf_counter()
            slider.index = (slider.index + step) % len(slider.options)
            times.append(time.perf_counter() - start)
    yield row("USPS358: median explorer move / half a second", median(times), 0.5, "s", 1)


def simulated(n: int, p: int) -> np.ndarray:
    return make_subspace_clusters(n, p, [5, 4, 3], size_ratio=2, random_state=0)[0]


def fit_seconds(X: np.ndarray) -> float:
    return seconds(lambda seed: THDDC(3, random_state=seed).fit(X), 5)


def shape_rows() -> Iterator[Row]:
    small, tall = simulated(20_000, 256), simulated(200_000, 256)
    yield row("Tall: fit at n = 200,000 / at 20,000", fit_seconds(tall), fit_seconds(small), "s", 10)
    yield row("Tall: peak extra memory / X", peak_megabytes(tall), tall.nbytes / 1e6, "MB", 0.5)
    fit = THDDC(3, random_state=0).fit(small)
    directions = np.vstack([*fit.components_, fit.means_]).T.copy()
    product = seconds(lambda _: tall @ directions, 7)
    yield row("Tall: predict / its matrix product", seconds(lambda _: fit.predict(tall), 7), product, "s", 4)
    narrow, wide = simulated(300, 2000), simulated(300, 20_000)
    yield row("Wide: fit at p = 20,000 / at 2,000", fit_seconds(wide), fit_seconds(narrow), "s", 3)
    yield row("Wide: peak extra memory / X", peak_megabytes(wide), wide.nbytes / 1e6, "MB", 4)


def many_cluster_rows(n_clusters: int) -> Iterator[Row]:
    """Well-separated clusters of 25 rows in 50 columns."""
    rng, y = np.random.default_rng(0), np.arange(n_clusters).repeat(25)
    X = rng.normal(0, 1.6, (n_clusters, 50))[y] + rng.normal(size=(len(y), 50))
    fits = [THDDC(n_clusters, random_state=seed) for seed in range(3)]
    ours = seconds(lambda seed: fits[seed].fit(X), 3)
    theirs = seconds(lambda seed: KMeans(n_clusters, n_init=10, random_state=seed).fit(X), 3)
    yield row(f"{n_clusters} clusters: default fit / KMeans", ours, theirs, "s", 6)
    wrong = max(1 - clustering_accuracy(y, fit.predict_proba(X).argmax(axis=1)) for fit in fits)
    yield row(f"{n_clusters} clusters: rows misplaced / all rows", wrong * len(y), len(y), "rows", 0.01)


def two_core_rows() -> Iterator[Row]:
    """The three real sets that take longest."""
    sets = [fetch_field(name) for name in ("usps10", "coil20", "wingbeat")]

    def total(n_jobs: int) -> float:
        fits = [(THDDC(len(each.target_names), n_jobs=n_jobs, random_state=0), each.data) for each in sets]
        return seconds(lambda _: [fit.fit(X) for fit, X in fits], 1)

    two, one = np.median([(total(2), total(1)) for _ in range(3)], axis=0)  # in turns, as a machine's speed drifts
    yield row("Three large sets: default fit on two cores / one", two, one, "s", 1 / 1.5)


def main() -> None:
    rows = []
    for measured in (*usps_rows(), *two_core_rows(), *many_cluster_rows(50), *many_cluster_rows(200), *shape_rows()):
        print("{measure}: {value} / {baseline} {unit} = {ratio} (target {target})".format(**measured))
        rows.append(measured)
    write_rows(RESULTS / "speed.csv", rows)
    describe_machine(RESULTS / "speed.csv")


if __name__ == "__main__":
    main()

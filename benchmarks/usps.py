"""The paper's comparison on USPS358 (its Table 2), over many seeds. Run it by `make usps`."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import clone

from benchmarks.harness import RESULTS, Row, fill_table, timed
from thddc import HDDC, TCLUST, THDDC, RandomStarts
from thddc.datasets import fetch_usps358
from thddc.metrics import clustering_error, confusion_table, outlier_recall

BOUNDS: Row = {"alpha": 0.2, "c1": 5, "c2": 1.1, "equal_weights": True}
PAPER: Row = BOUNDS | {"n_dims": "cattell_absolute"}
METHODS: dict[str, tuple[Any, int]] = {  # each with its number of seeds
    "tHDDC, our default": (THDDC(3, alpha=0.2), 20),
    "tHDDC, paper's bounds, our search": (THDDC(3, **BOUNDS), 10),
    "tHDDC, paper's settings, our search": (THDDC(3, **PAPER), 10),
    "tHDDC, alpha auto": (THDDC(3, alpha="auto"), 10),
    "tHDDC, paper's search": (THDDC(3, search=RandomStarts(), **PAPER), 10),
    "TCLUST, our search": (TCLUST(3, alpha=0.2), 3),
    "TCLUST, paper's search": (TCLUST(3, alpha=0.2, search=RandomStarts()), 3),
    "HDDC, paper's search": (HDDC(3, n_dims="cattell", search=RandomStarts(), max_iter=150), 3),
}


def measure(method: str, seed: int) -> Row:
    usps, digits = fetch_usps358(), [3, 5, 8]
    fit, seconds = timed(clone(METHODS[method][0]).set_params(random_state=seed).fit, usps.data)
    classes = np.select([np.isin(usps.target, digits), usps.target == 999], [usps.target, 2], 1)  # 1, 2: the outliers
    counts = [row[1:] for row in confusion_table(classes, fit.labels_).rows]
    return {
        "error": round(clustering_error(usps.target, fit.labels_, digits), 4),
        "recall": round(outlier_recall(usps.target, fit.labels_, digits), 4),
        "alpha": round(fit.alpha_, 4),
        "bic": round(fit.bic_),
        "seconds": seconds,
        "dims": fit.n_dims_.tolist(),
        "confusion": counts,
    }


if __name__ == "__main__":
    tasks = [{"method": name, "seed": seed} for name, (_, seeds) in METHODS.items() for seed in range(seeds)]
    fill_table(RESULTS / "usps.csv", measure, tasks)

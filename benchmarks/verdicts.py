"""How far the verdicts on outliers can be trusted, on real data. Run it by `make bench`."""

from __future__ import annotations

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDC, diagnose

WITH_OUTLIERS = ("srbct", "usps358", "clinc", "octane", "wafer", "musk")


def fresh_rows(data: str, seed: int) -> Row:
    """Fit half of the regular rows at alpha = 0.05, and count the verdicts on the other half."""
    X, y, G, _ = load(data)
    rows = np.random.default_rng(seed).permutation(X[y >= 0])
    found = diagnose(timed(THDDC(G, random_state=seed).fit, rows[::2])[0], rows[1::2])
    flags = {
        "flagged": found.trimmed,
        "score distance": found.score_distance > found.sd_cutoffs[found.cluster],
        "orthogonal distance": found.orthogonal_distance > found.od_cutoffs[found.cluster],
    }
    return {"rows": len(X)} | {name: round(flag.mean(), 4) for name, flag in flags.items()}


def known_outliers(data: str) -> Row:
    """The area under the ROC curve of three rankings, and the estimate of the outliers' share."""
    X, y, G, alpha = load(data)
    fit, auto = (timed(THDDC(G, alpha=share, random_state=0).fit, X)[0] for share in (alpha, "auto"))
    rankings = {
        "held-out scores": -fit.held_out_scores_,
        "isolation forest": -IsolationForest(random_state=0).fit(X).score_samples(X),
        "tenth neighbour": NearestNeighbors(n_neighbors=10).fit(X).kneighbors()[0][:, -1],
    }
    figures = {name: roc_auc_score(y < 0, odd) for name, odd in rankings.items()}
    return {name: round(value, 3) for name, value in (figures | {"share": np.mean(y < 0), "auto": auto.alpha_}).items()}


if __name__ == "__main__":
    fill_tables(
        fresh=(fresh_rows, [{"data": data, "seed": seed} for data in SETS for seed in range(3)]),
        outliers=(known_outliers, [{"data": data} for data in WITH_OUTLIERS]),
    )

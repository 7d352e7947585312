"""How far the verdicts on outliers can be trusted, on real data. Run it by `make bench`."""

from __future__ import annotations

import re

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors

from benchmarks.fields import SETS, load
from benchmarks.harness import Row, fill_tables, timed
from thddc import THDDA, THDDC, diagnose
from thddc._fit.specimens import find_specimens
from thddc.datasets import fetch_field
from thddc.metrics import clustering_error

WITH_OUTLIERS = ("srbct", "usps358", "clinc", "octane", "wafer", "musk")
MICE_METHODS = ("THDDC", "THDDC, groups", "THDDA", "THDDA, groups", "isolation forest", "logistic regression")
COPIED = ("wine27", "lymphoma", "prostate", "usps358", "mfeat", "phoneme", "landsat", "clinc")
COPY_METHODS = ("one row a specimen", "copies as independent rows", "copies, found", "copies, groups")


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
    figures = {name: roc_auc_score(y < 0, ranking) for name, ranking in rankings.items()}
    kinds = diagnose(fit, X).to_frame()["kind"].to_numpy()
    figures["beyond a cut-off"] = np.mean(kinds[(y < 0) & (fit.labels_ < 0)] != "borderline")
    figures |= {"share": np.mean(y < 0), "auto": auto.alpha_}
    return {name: round(value, 3) for name, value in figures.items()}


def new_mice(method: str, seed: int) -> Row:
    """Fit to 49 of the 72 mice at alpha = 0.05, and judge the rows of the other 23."""
    mice = fetch_field("mice")
    known = np.isin(mice.groups, np.random.default_rng(seed).permutation(np.unique(mice.groups))[:49])
    X, y = mice.data[known], mice.target[known]
    new, truth = mice.data[~known], mice.target[~known]
    groups = mice.groups[known] if method.endswith("groups") else None

    flagged = accuracy = claimed = np.nan
    if method.startswith("THDDC"):
        clusterer, _ = timed(THDDC(8, random_state=seed).fit, X, None, groups)
        flagged = np.mean(clusterer.predict(new) < 0)
    elif method.startswith("THDDA"):
        classifier, _ = timed(THDDA(random_state=seed).fit, X, y, groups)
        flagged = np.mean(classifier.predict_outliers(new) < 0)
        accuracy = classifier.score(new, truth)
        claimed = float(re.findall(r"([\d.]+)% of the labels", repr(classifier.summary()))[0]) / 100
    elif method == "isolation forest":
        flagged = np.mean(IsolationForest(contamination=0.05, random_state=seed).fit(X).predict(new) < 0)
    else:
        accuracy = LogisticRegression(max_iter=1000).fit(X, y).score(new, truth)
    return {"flagged": round(flagged, 4), "accuracy": round(accuracy, 4), "claimed": round(claimed, 4)}


def near_copies(data: str, method: str, seed: int) -> Row:
    """Measure half of a set's rows, 200 at most, three times each, and judge one measurement of the others.

    A measurement adds noise of a tenth of each column's deviation.
    """
    X, y, G, _ = load(data)
    rng = np.random.default_rng(seed)
    order = rng.permutation(np.flatnonzero(y >= 0))
    known, others = order[::2][:200], order[1::2]
    rows = known.repeat(3)
    measured = X[rows] + 0.1 * X.std(axis=0) * rng.normal(size=X[rows].shape)
    new = X[others] + 0.1 * X.std(axis=0) * rng.normal(size=X[others].shape)

    if method == "one row a specimen":
        measured = measured[::3]
    groups = {"copies as independent rows": np.arange(len(rows)), "copies, groups": rows}.get(method)
    fit, _ = timed(THDDC(G, random_state=seed).fit, measured, None, groups)
    found = diagnose(fit, new)
    accuracy = 1 - clustering_error(y[others], found.cluster)
    return {"flagged": round(found.trimmed.mean(), 4), "accuracy": round(accuracy, 4)}


def twins_found(data: str) -> Row:
    """How many rows of a set, as it is, are taken to have twins; and how many have an exact copy."""
    X, _, G, _ = load(data)
    specimens = find_specimens(X, G)
    sizes = np.ones(1, int) if specimens is None else np.bincount(specimens)
    _, copies = np.unique(X, axis=0, return_counts=True)
    return {"rows": len(X), "with twins": sizes[sizes > 1].sum(), "with exact copies": copies[copies > 1].sum()}


if __name__ == "__main__":
    fill_tables(
        fresh=(fresh_rows, [{"data": data, "seed": seed} for data in SETS for seed in range(3)]),
        outliers=(known_outliers, [{"data": data} for data in WITH_OUTLIERS]),
        mice=(new_mice, [{"method": method, "seed": seed} for method in MICE_METHODS for seed in range(10)]),
        copies=(
            near_copies,
            [{"data": d, "method": m, "seed": seed} for d in COPIED for m in COPY_METHODS for seed in range(3)],
        ),
        twins=(twins_found, [{"data": data} for data in SETS]),
    )

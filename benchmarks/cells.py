"""Fits with missing cells and with bad cells, beside the fit to the whole table. Run it by `make bench`."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.impute import KNNImputer

from benchmarks.fields import SETS, accuracy, load
from benchmarks.harness import Row, fill_tables, timed
from benchmarks.labels import make_task
from thddc import THDDA, THDDC
from thddc.datasets import make_subspace_clusters

SPECTRA = ("textile", "fruit", "tecator")


def punch(X: np.ndarray, pattern: str, seed: int) -> np.ndarray:
    """X less a tenth of its cells: at random, or a third of the rows each lacking one of three runs of columns."""
    rng, (n, p) = np.random.default_rng(seed), X.shape
    if pattern == "scattered":
        return np.where(rng.random((n, p)) < 0.1, np.nan, X)
    return np.where(
        rng.integers(9, size=(n, 1)) == np.arange(p) // (0.3 * p) + 9 * (np.arange(p) >= 0.9 * p), np.nan, X
    )


def clustered(
    X: np.ndarray, y: np.ndarray, G: int, alpha: float, seed: int, **options: Any
) -> tuple[THDDC, float, float]:
    fit, seconds = timed(THDDC(G, alpha=alpha, random_state=seed, **options).fit, X)
    return fit, accuracy(y, fit.predict_proba(X).argmax(axis=1)), seconds


def with_gaps(data: str, pattern: str, seed: int) -> Row:
    whole, y, G, alpha = load(data)
    X = punch(whole, pattern, seed)
    _, before, plain = clustered(whole, y, G, alpha, seed)
    fit, after, seconds = clustered(X, y, G, alpha, seed, nan_policy="omit")
    ours, theirs = (np.linalg.norm(filled - whole) for filled in (fit.impute(X), KNNImputer().fit_transform(X)))
    return {
        "whole": before,
        "accuracy": after,
        "error": round(ours / theirs, 3),
        "whole seconds": plain,
        "seconds": seconds,
    }


def classified_with_gaps(data: str, seed: int) -> Row:
    train, given, test, truth = make_task(data, "clean labels", seed)
    whole, plain = timed(THDDA().fit, train, given)
    fit, seconds = timed(THDDA(nan_policy="omit").fit, punch(train, "scattered", seed), given)
    before, after = whole.score(test, truth), fit.score(punch(test, "scattered", seed + 100), truth)
    return {"whole": round(before, 4), "accuracy": round(after, 4), "whole seconds": plain, "seconds": seconds}


def with_bad_cells(data: str, seed: int) -> Row:
    """One cell in a hundred is shifted up or down: by six column deviations if simulated, and by three if real."""
    if data == "simulated":
        (clean, y), G, alpha = make_subspace_clusters(600, 200, [3, 2, 1], random_state=seed), 3, 0.05
    else:
        clean, y, G, alpha = load(data)
    rng = np.random.default_rng(seed)
    bad = rng.random(clean.shape) < 0.01
    X = clean + bad * rng.choice([-1, 1], clean.shape) * (6 if data == "simulated" else 3) * clean.std(axis=0)
    _, before, plain = clustered(clean, y, G, alpha, seed)
    fit, after, seconds = clustered(X, y, G, alpha, seed, cellwise=True)
    flagged, bad = fit.bad_cells(X)[y >= 0], bad[y >= 0]
    return {
        "found": round(flagged[bad].mean(), 4),
        "false": round(flagged[~bad].mean(), 4),
        "whole": before,
        "accuracy": after,
        "rows only": clustered(X, y, G, alpha, seed)[1],
        "whole seconds": plain,
        "seconds": seconds,
    }


if __name__ == "__main__":
    designs = [("scattered", 0), ("scattered", 1), ("scattered", 2), ("blocks", 0)]
    fill_tables(
        gaps=(with_gaps, [{"data": d, "pattern": p, "seed": s} for d in SETS for p, s in designs]),
        labelled_gaps=(classified_with_gaps, [{"data": d, "seed": 0} for d in SETS]),
        bad_cells=(with_bad_cells, [{"data": d, "seed": s} for d in ("simulated", *SPECTRA) for s in range(5)]),
    )

"""Fits with missing cells and with bad cells, beside the fit to the whole table. Run it by `make bench`."""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from sklearn.impute import KNNImputer, SimpleImputer

from benchmarks.fields import SETS, accuracy, cluster, load
from benchmarks.harness import Row, fill_tables, timed
from benchmarks.labels import make_task
from benchmarks.patterns import PATTERNS, SHAPES, factor_groups, punch, shaped_groups
from thddc import THDDA, THDDC
from thddc.datasets import make_subspace_clusters

SPECTRA = ("textile", "fruit", "tecator")
PATTERN_SETS = ("factors", "subspaces", "wine27", "tecator", "leukemia", "usps358", "mfeat", "phoneme")
SHARES = (0.1, 0.5, 0.75)
MOST_ROWS = 400  # of a real set, in the tables of patterns
MOST_COLUMNS = 1000


class Result(NamedTuple):
    """A fit and how it did."""

    fit: THDDC
    accuracy: float
    seconds: float


def clustered(X: np.ndarray, y: np.ndarray, G: int, alpha: float, seed: int, **options: Any) -> Result:
    fit, seconds = timed(THDDC(G, alpha=alpha, random_state=seed, **options).fit, X)
    return Result(fit, accuracy(y, fit.predict_proba(X).argmax(axis=1)), seconds)


def imputation_error(fit: THDDC, X: np.ndarray, whole: np.ndarray) -> float:
    """The root mean squared error of `impute`, over that of `KNNImputer`."""
    ours = np.linalg.norm(fit.impute(X) - whole)
    theirs = np.linalg.norm(KNNImputer().fit_transform(X) - whole)
    return round(float(ours / theirs), 3)


def with_scattered_cells(data: str, seed: int) -> Row:
    """A whole real set, less a tenth of its cells."""
    whole, y, G, alpha = load(data)
    X = punch(whole, "scattered", 0.1, seed)
    before = clustered(whole, y, G, alpha, seed)
    after = clustered(X, y, G, alpha, seed, nan_policy="omit")
    return {
        "whole": before.accuracy,
        "accuracy": after.accuracy,
        "error": imputation_error(after.fit, X, whole),
        "whole seconds": before.seconds,
        "seconds": after.seconds,
    }


def classified_with_scattered_cells(data: str, seed: int) -> Row:
    train, given, test, truth = make_task(data, "clean labels", seed)
    whole, plain = timed(THDDA().fit, train, given)
    fit, seconds = timed(THDDA(nan_policy="omit").fit, punch(train, "scattered", 0.1, seed), given)
    return {
        "whole": round(whole.score(test, truth), 4),
        "accuracy": round(fit.score(punch(test, "scattered", 0.1, seed + 100), truth), 4),
        "whole seconds": plain,
        "seconds": seconds,
    }


def regular_rows(data: str, n: int, seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """At most n rows of a real or simulated set in random order, their classes, and the number of those."""
    if data == "factors":
        X, y = factor_groups(n, seed)
    elif data == "subspaces":
        X, y = make_subspace_clusters(n, 50, [3, 2, 1], contamination=0, random_state=seed)
    else:
        X, y, _, _ = load(data)
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(y >= 0))[:n]
    step = 1 + X.shape[1] // MOST_COLUMNS
    return X[rows, ::step], y[rows], len(np.unique(y[rows]))


@cache
def on_whole_rows(data: str, seed: int) -> Row:
    X, y, G = regular_rows(data, MOST_ROWS, seed)
    return {
        "whole": clustered(X, y, G, 0.05, seed).accuracy,
        "whole k-means": accuracy(y, timed(cluster, "k-means", X, G, 0, seed)[0]),
    }


def with_pattern(data: str, pattern: str, share: float, seed: int) -> Row:
    """Beside k-means on the table with column means in its missing cells."""
    whole, y, G = regular_rows(data, MOST_ROWS, seed)
    X = punch(whole, pattern, share, seed)
    result = clustered(X, y, G, 0.05, seed, nan_policy="omit")
    naive, _ = timed(cluster, "k-means", SimpleImputer().fit_transform(X), G, 0, seed)
    return on_whole_rows(data, seed) | {
        "accuracy": result.accuracy,
        "k-means": accuracy(y, naive),
        "clusters lost": G - result.fit.model_.n_clusters,
        "error": imputation_error(result.fit, X, whole),
    }


def new_rows_flagged(data: str, method: str, pattern: str, share: float, seed: int) -> Row:
    """The shares of new rows that a fit with alpha = 0.05 flags: whole ones, and those with its own pattern."""
    whole, y, G = regular_rows(data, 3 * MOST_ROWS, seed)
    X = punch(whole, pattern, share, seed, n_covering=MOST_ROWS)
    fit = THDDA(nan_policy="omit") if method == "THDDA" else THDDC(G, nan_policy="omit")
    timed(fit.set_params(random_state=seed).fit, X[:MOST_ROWS], y[:MOST_ROWS])

    verdicts = fit.predict_outliers if isinstance(fit, THDDA) else fit.predict
    alike = X[MOST_ROWS:]
    alike = alike[~np.isnan(alike).all(axis=1)]  # an empty row is always flagged
    return {
        "whole rows": round(np.mean(verdicts(whole[MOST_ROWS:]) < 0), 4),
        "same pattern": round(np.mean(verdicts(alike) < 0), 4),
    }


def with_bad_cells(data: str, seed: int) -> Row:
    """One cell in a hundred is shifted up or down: by six column deviations if simulated, and by three if real."""
    G = 3
    alpha = 0.05
    if data == "simulated":
        clean, y = make_subspace_clusters(600, 200, [3, 2, 1], random_state=seed)
    elif data == "counts":
        clean, y = shaped_groups("counts", seed)
    else:
        clean, y, G, alpha = load(data)

    rng = np.random.default_rng(seed)
    bad = rng.random(clean.shape) < 0.01
    X = clean + bad * rng.choice([-1, 1], clean.shape) * (3 if data in SPECTRA else 6) * clean.std(axis=0)
    before = clustered(clean, y, G, alpha, seed)
    after = clustered(X, y, G, alpha, seed, cellwise=True)

    flagged = after.fit.bad_cells(X)[y >= 0]
    bad = bad[y >= 0]
    return {
        "found": round(flagged[bad].mean(), 4),
        "false": round(flagged[~bad].mean(), 4),
        "whole": before.accuracy,
        "accuracy": after.accuracy,
        "rows only": clustered(X, y, G, alpha, seed).accuracy,
        "whole seconds": before.seconds,
        "seconds": after.seconds,
    }


def with_no_bad_cells(shape: str, seed: int) -> Row:
    """What `cellwise` costs on a clean table."""
    X, y = shaped_groups(shape, seed)
    screened = clustered(X, y, 3, 0.05, seed, cellwise=True)
    return {
        "without": clustered(X, y, 3, 0.05, seed).accuracy,
        "accuracy": screened.accuracy,
        "false": round(screened.fit.bad_cells(X).mean(), 4),
    }


def design(**levels: Any) -> list[Row]:
    """A task for each combination of the levels."""
    return [dict(zip(levels, values)) for values in product(*levels.values())]


if __name__ == "__main__":
    fill_tables(
        gaps=(with_scattered_cells, design(data=SETS, seed=[0])),
        labelled_gaps=(classified_with_scattered_cells, design(data=SETS, seed=[0])),
        patterns=(with_pattern, design(data=PATTERN_SETS, pattern=PATTERNS, share=SHARES, seed=[0, 1])),
        new_rows=(
            new_rows_flagged,
            design(
                data=["factors", "subspaces", "usps358"],
                method=["THDDC", "THDDA"],
                pattern=PATTERNS,
                share=SHARES[1:],
                seed=[0],
            ),
        ),
        bad_cells=(with_bad_cells, design(data=("simulated", "counts", *SPECTRA), seed=range(5))),
        clean_cells=(with_no_bad_cells, design(shape=SHAPES, seed=range(5))),
    )

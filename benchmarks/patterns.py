"""Patterns of missing cells and simulated groups, for the benchmark of cells and for its property tests."""

from __future__ import annotations

import numpy as np

PATTERNS = ("scattered", "rows", "batches", "runs", "columns", "mixed")
SHAPES = ("counts", "sparse counts", "lognormal", "Student", "uniform")
N_BATCHES = 6
NEARLY_ALL = 0.93  # the share that a nearly empty row or column lacks


def missing_cells(shape: tuple[int, int], pattern: str, share: float, rng: np.random.Generator) -> np.ndarray:
    """A mask that holds about `share` of the cells, which must be under 5 / 6."""
    n, p = shape
    if pattern == "scattered":
        return rng.random(shape) < share
    if pattern in ("rows", "columns"):
        chosen = rng.random((n, 1) if pattern == "rows" else p) < share / NEARLY_ALL
        return chosen & (rng.random(shape) < NEARLY_ALL)
    if pattern == "mixed":
        each = 1 - (1 - share) ** (1 / 4)
        parts = [missing_cells(shape, part, each, rng) for part in ("scattered", "rows", "batches", "columns")]
        return np.any(parts, axis=0)

    if pattern == "runs":  # each batch lacks a run of neighbouring columns, which may wrap round
        starts = np.arange(N_BATCHES)[:, None] / N_BATCHES
        absent = (np.arange(p) / p - starts) % 1 < share
    else:  # each column has one batch that surely measures it
        absent = rng.random((N_BATCHES, p)) < share * N_BATCHES / (N_BATCHES - 1)
        absent[rng.integers(N_BATCHES, size=p), np.arange(p)] = False
    return absent[rng.integers(N_BATCHES, size=n)]


def punch(X: np.ndarray, pattern: str, share: float, seed: int, n_covering: int | None = None) -> np.ndarray:
    """X with NaN in a pattern. Every column keeps a cell, among the first `n_covering` rows if that is given."""
    rng = np.random.default_rng(seed)
    missing = missing_cells(X.shape, pattern, share, rng)
    empty = np.flatnonzero(missing[:n_covering].all(axis=0))
    missing[rng.integers(n_covering or len(X), size=len(empty)), empty] = False
    return np.where(missing, np.nan, X)


def factor_groups(n: int, seed: int, p: int = 60, apart: float = 9) -> tuple[np.ndarray, np.ndarray]:
    """Three Gaussian groups, about `apart` noise deviations apart, which share three factors."""
    rng = np.random.default_rng([seed, 1])  # not the stream of the pattern with the same seed
    y = np.arange(n) % 3
    means = rng.normal(0, apart / np.sqrt(2 * p), (3, p))
    loadings = rng.normal(0, 2 / np.sqrt(p), (3, p))
    return means[y] + rng.normal(size=(n, 3)) @ loadings + rng.normal(size=(n, p)), y


def shaped_groups(shape: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Three groups of 120 rows in 90 independent columns that are not Gaussian. Twelve columns mark each."""
    rng = np.random.default_rng([seed, 2])
    y = np.arange(360) % 3
    marks = y[:, None] == np.arange(90) // 12
    if shape == "Student":
        return rng.standard_t(4, marks.shape) + 1.5 * marks, y
    if shape == "uniform":
        return rng.random(marks.shape) + 0.3 * marks, y
    if shape == "lognormal":
        return rng.lognormal(0.6 * marks, 0.5), y

    usual, fold = (6, 2.2) if shape == "counts" else (0.5, 3.5)
    rates = usual * rng.lognormal(0, 0.7, 90) * np.where(marks, fold, 1)
    return rng.poisson(rates * rng.gamma(4, 1 / 4, marks.shape)).astype(float), y

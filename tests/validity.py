"""What must hold of every fit, whatever the input."""

from fractions import Fraction

import numpy as np
from numpy.testing import assert_allclose

from thddc import diagnose


def assert_valid(fit, X):
    labels, model, n = np.asarray(fit.labels_), fit.model_, len(X)
    assert np.sum(labels == -1) == int(n * Fraction(fit.alpha_).limit_denominator(10**6))
    assert np.array_equal(np.unique(labels[labels >= 0]), np.arange(model.n_clusters))
    assert np.array_equal(np.bincount(labels[labels >= 0]), fit.cluster_sizes_)

    signal, noise, settings = np.concatenate(fit.signal_variances_), fit.noise_variances_, fit.get_params()
    assert np.isfinite(np.concatenate([signal, noise, fit.means_.ravel(), fit.history_, fit.od_cutoffs_])).all()
    assert all((a >= b).all() for a, b in zip(fit.signal_variances_, noise)) and noise.min() > 0
    for name, values in (("c1", signal), ("c2", noise), ("c", np.append(signal, noise))):
        if name in settings and len(values):
            assert values.max() / values.min() <= getattr(fit, f"{name}_", settings[name]) * (1 + 1e-9)

    scores, predicted = fit.score_samples(X), fit.predict(X)
    assert np.isfinite(scores).all()
    total = fit.log_likelihood_ if hasattr(fit, "log_likelihood_") else -fit.inertia_
    assert_allclose(scores[labels >= 0].sum(), total, rtol=1e-8, atol=1e-12 * np.abs(scores[labels >= 0]).sum())
    differing = predicted != labels  # allowed only for trimmed rows that tie with the lowest kept one
    assert (labels[differing] == -1).all()
    assert_allclose(scores[differing], scores[labels >= 0].min(), rtol=1e-7, atol=1e-8 * abs(total) / n)

    assert np.isfinite(fit.held_out_scores_).all() and np.isfinite(fit.sd_cutoffs_).all()
    if hasattr(fit, "predict_proba"):
        assert_allclose(fit.predict_proba(X).sum(axis=1), 1)
    factors = diagnose(fit, X).discriminant_factor
    assert np.isfinite(factors).all() and factors.min() >= 0


def assert_recovers(fit, y):
    """Every kept row is in its true group, numbered by size."""
    kept = np.asarray(fit.labels_) >= 0
    assert np.array_equal(np.asarray(fit.labels_)[kept], y[kept])

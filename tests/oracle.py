"""tHDDC's C-step in its plainest form, with dense matrices, to hold the fast code against."""

import numpy as np
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal

from thddc.constraints import constrain_eigenvalues


def c_step(X, z, dims, n_trimmed, c1, c2, mixture, equal_weights):
    """From memberships z of shape (n, G) to the next ones. Also returns the objective and the covariances."""
    (n, p), sizes = X.shape, z.sum(axis=0)
    means = z.T @ X / sizes[:, None]
    values, vectors = np.linalg.eigh([np.cov(X.T, aweights=w, bias=True) for w in z.T])
    values, vectors = values[:, ::-1], vectors[:, :, ::-1]
    signal, noise = constrain_eigenvalues(
        [d[:q] for d, q in zip(values, dims)], [d[q:].mean() for d, q in zip(values, dims)], sizes, p, c1, c2
    )
    covariances = [(u * np.append(a, [b] * (p - len(a)))) @ u.T for u, a, b in zip(vectors, signal, noise)]
    weights = np.full(len(dims), 1 / len(dims)) if equal_weights else sizes / (n - n_trimmed)
    D = np.log(weights) + np.transpose([multivariate_normal(m, c).logpdf(X) for m, c in zip(means, covariances)])
    fit = logsumexp(D, axis=1) if mixture else D.max(axis=1)
    z = softmax(D, axis=1) if mixture else np.eye(len(dims))[D.argmax(axis=1)]
    order = np.argsort(fit, kind="stable")
    z[order[:n_trimmed]] = 0
    return z, fit[order[n_trimmed:]].sum(), covariances

"""Any finite input gives a valid model, or a ValueError that names the cause."""

import os
import re
import warnings

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.exceptions import ConvergenceWarning
from validity import assert_valid

from thddc import (
    HDDC,
    RLG,
    TCLUST,
    THDDC,
    DegenerateFitWarning,
    GrowingDimensions,
    HeldOutConsensus,
    RandomStarts,
    TrimmedKMeans,
)

CAUSES = "Too few rows|rows are identical|distinct ones|for float64|squares overflow"
shapes = st.tuples(st.integers(1, 40), st.integers(1, 12))


@st.composite
def messy_rows(draw):
    rng, (n, p) = np.random.default_rng(draw(st.integers(0, 1000))), draw(shapes)
    X = rng.normal(size=(n, p)) + draw(st.sampled_from([0, 5, 1e7])) * rng.integers(2, size=(n, 1))
    if draw(st.booleans()):
        X = X.round()
    if draw(st.booleans()):
        X = X[rng.integers(draw(st.integers(1, n)), size=n)]
    if draw(st.booleans()):
        X *= 10.0 ** rng.integers(-8, 9, p)
    X = (X + draw(st.sampled_from([0, 1e9]))) * 10.0 ** draw(st.integers(-170, 170))
    for _ in range(draw(st.integers(0, 3))):
        X[rng.integers(n), rng.integers(p)] = draw(st.floats(allow_nan=False, allow_infinity=False))
    return X


alphas, bounds = st.sampled_from([0, 0.05, 0.29, 0.6]), st.sampled_from([1, 2, 1e4])
dims = st.sampled_from(["bic", "cattell", "cattell_absolute", 0, 1, 5])
assignments = st.sampled_from(["hard", "mixture"])
shared = {
    "n_clusters": st.integers(1, 4),
    "search": st.sampled_from(
        [None, HeldOutConsensus(), GrowingDimensions(4, 2, 1), GrowingDimensions(4, 2, 2, True), RandomStarts(4, 2, 2)]
    ),
    "max_iter": st.just(20),
    "random_state": st.integers(0, 9),
}
estimators = st.one_of(
    st.builds(
        THDDC, alpha=alphas, n_dims=dims, c1=bounds | st.just(np.inf), c2=bounds, assignment=assignments, **shared
    ),
    st.builds(THDDC, alpha=alphas | st.just("auto"), equal_weights=st.booleans(), **shared),
    st.builds(TCLUST, alpha=alphas, c=bounds, assignment=assignments, **shared),
    st.builds(RLG, alpha=alphas, n_dims=st.integers(0, 3), **shared),
    st.builds(TrimmedKMeans, alpha=alphas, **shared),
    st.builds(HDDC, n_dims=dims, model=st.sampled_from(HDDC.models), **shared),
)
any_floats = arrays(float, shapes, elements=st.floats(allow_nan=False, allow_infinity=False))
small_integers = arrays(np.int8, shapes, elements=st.integers(-2, 2))


@settings(
    max_examples=int(os.environ.get("THDDC_EXAMPLES", 300)),
    derandomize=True,
    phases=[Phase.generate],  # shrinking an array of floats takes minutes
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(estimators, st.one_of(messy_rows(), messy_rows(), any_floats, small_integers))
def test_valid_model_or_named_cause(estimator, X):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DegenerateFitWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The C-steps ended far from their start")  # the model must still be valid
        try:
            estimator.fit(X)
        except ValueError as error:
            if not re.search(CAUSES, str(error)):
                raise
        else:
            assert_valid(estimator, X)

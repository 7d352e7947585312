"""Missing cells and bad cells, from the fit to the file."""

import io
import pickle
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from conftest import find_field, two_groups
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator
from test_awkward_input import SAME

from thddc import THDDA, THDDC, FromLabels, RandomStarts, diagnose, load, plots, save, select_model
from thddc.datasets import make_subspace_clusters
from thddc.metrics import clustering_error

pytestmark = pytest.mark.filterwarnings("error")
WHOLE, y = two_groups()


def punch(rows, share=0.15, seed=0):
    return np.where(np.random.default_rng(seed).random(rows.shape) < share, np.nan, rows)


X = punch(WHOLE)
OPTIONS = [{"nan_policy": "omit"}, {"nan_policy": "omit", "cellwise": True}]


@pytest.fixture(params=["THDDC", "cellwise", "THDDA"])
def method(request):
    return (
        THDDA(nan_policy="omit")
        if request.param == "THDDA"
        else THDDC(random_state=0, **OPTIONS[request.param != "THDDC"])
    )


@pytest.mark.parametrize("options", [*OPTIONS, {"cellwise": True}])
def test_check_estimator(options):
    warnings.simplefilter("ignore")  # scikit-learn's checks fit tiny and degenerate data
    check_estimator(THDDC(random_state=0, **options))


@pytest.mark.parametrize("assignment", ["hard", "mixture"])
def test_against_dense_gaussians(assignment):
    rows = punch(make_subspace_clusters(300, 10, [2, 1], random_state=0)[0], 0.3)
    fit = THDDC(nan_policy="omit", assignment=assignment, random_state=0).fit(rows)
    joint, fills = np.empty((300, 2)), np.empty((300, 2, 10))
    for g, (mean, cov) in enumerate(zip(fit.means_, fit.model_.covariances())):
        for i, (row, s) in enumerate(zip(rows, ~np.isnan(rows))):
            joint[i, g] = np.log(fit.weights_[g]) + multivariate_normal(mean[s], cov[s][:, s]).logpdf(row[s])
            fills[i, g] = mean + cov[:, s] @ np.linalg.solve(cov[s][:, s], row[s] - mean[s])
    fits = joint.max(axis=1) if assignment == "hard" else logsumexp(joint, axis=1)
    assert_allclose(fit.predict_proba(rows), softmax(joint, axis=1), atol=1e-9)
    assert_allclose([fit.log_likelihood_, fit.bic_], [fits[fit.labels_ >= 0].sum(), fit.bic(rows)])
    assert_allclose(fit.impute(rows), np.einsum("ig,igj->ij", softmax(joint, axis=1), fills), atol=1e-6)
    assert np.array_equal(fit.predict(rows), fit.labels_) and np.sum(fit.labels_ < 0) == 15


@pytest.mark.parametrize(("n", "p"), [(2000, 20), (600, 200)])
def test_half_rows_are_flagged_as_often_as_whole_ones(n, p):
    rows, _ = make_subspace_clusters(n + 4000, p, [3, 1], contamination=0, separation=1, random_state=0)
    rows = np.random.default_rng(0).permutation(rows)
    rows[::2] = punch(rows[::2], 0.5)
    fit = THDDC(alpha=0.1, nan_policy="omit", random_state=0).fit(rows[:n])
    for labels in (fit.labels_, fit.predict(rows[n:])):
        assert_allclose((labels < 0).reshape(-1, 2).mean(axis=0), 0.1, atol=0.04)


def test_a_fit_to_whole_rows_takes_gaps_later():
    rows, truth = make_subspace_clusters(3000, 30, [3, 1], contamination=0, separation=1, random_state=0)
    for method in (THDDC(random_state=0), THDDA()):
        plain, fit = (
            clone(method).set_params(nan_policy=each).fit(rows[::2], truth[::2]) for each in ("raise", "omit")
        )
        assert_allclose(fit.score_samples(rows), plain.score_samples(rows))
        assert 0.02 < np.mean(fit.score_samples(punch(rows[1::2], 0.5)) < fit.threshold_) < 0.09


def test_noise_is_not_biased_low():
    rows, _ = make_subspace_clusters(1500, 40, [3, 1], contamination=0, separation=1, size_ratio=2, random_state=0)
    whole, fit = (THDDC(alpha=0, nan_policy="omit", random_state=0).fit(each) for each in (rows, punch(rows, 0.4)))
    assert_allclose(fit.noise_variances_, whole.noise_variances_, rtol=0.04)
    assert fit.n_dims_.tolist() == [3, 1]


TABLES = {
    "array": lambda: X.astype(np.float32),
    "masked": lambda: np.ma.array(WHOLE, mask=np.isnan(X)),
    "pandas": lambda: pd.DataFrame(X, range(5, 125), list("abcdef")).convert_dtypes(),
    "polars": lambda: pl.DataFrame(X).fill_nan(None),
    "pyarrow": lambda: pa.Table.from_pandas(pd.DataFrame(X, columns=list("abcdef"))),
    "xarray": lambda: xr.DataArray(X, dims=["row", "band"]),
}


@pytest.mark.parametrize("kind", TABLES)
def test_impute_returns_the_same_kind_of_table(method, kind):
    table, gaps = TABLES[kind](), np.isnan(X)
    filled = method.fit(table, y).impute(table)
    values = np.asarray(filled.to_pandas() if kind == "pyarrow" else filled, float)
    assert type(filled) is type(table) and str(table) == str(TABLES[kind]())
    same = ~gaps & ~(method.bad_cells(table) if getattr(method, "cellwise", False) else gaps)
    assert same.sum() >= 0.995 * (~gaps).sum()  # at most 0.5% of sound cells may be flagged
    assert_allclose(values[same], WHOLE[same], rtol=1e-7 if kind == "array" else 0)
    assert np.std((values - WHOLE)[:, 3:][gaps[:, 3:]]) < 1.5  # column means would miss by 5
    if kind == "pandas":
        assert filled.index.equals(table.index) and filled.columns.equals(table.columns)


@pytest.mark.parametrize("alpha", [0, 0.05])
def test_empty_rows_are_trimmed(method, alpha):
    rows = X.copy()
    rows[10:20] = np.nan
    fit = method.set_params(alpha=alpha).fit(rows, y)
    found = diagnose(fit, rows)
    assert np.flatnonzero(found.trimmed).tolist() == list(range(10, 20)) and np.isfinite(fit.impute(rows)).all()
    doubt = fit._classifier.rule.doubt if isinstance(fit, THDDA) else 0  # which is spread evenly over the classes
    assert_allclose(fit.predict_proba(rows)[10], (1 - doubt) * fit.model_.weights + doubt / 2, atol=0.01)
    assert clustering_error(y, found.labels) < 0.02 and np.isfinite(fit.score(rows, y))


def test_empty_columns_and_infinity_are_named(method):
    frame = pd.DataFrame(X.copy(), columns=list("abcdef"))
    with pytest.raises(ValueError, match="Column 'c' has no observed cell"):
        method.fit(frame.assign(c=None), y)
    fit, frame.loc[7, "b"] = clone(method).fit(frame, y), np.inf
    for work in (lambda rows: method.fit(rows, y), fit.predict, fit.impute):
        with pytest.raises(ValueError, match="1 NaN or infinite value; the first is in row 7, column 'b'"):
            work(frame)


def test_everything_survives_saving(method):
    spectra = punch(find_field("tecator").data, 0.05)
    fit = method.fit(spectra, np.arange(215) % 2)
    save(fit, file := io.BytesIO())
    for copy in (load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(fit))):
        for name in ("predict", "score_samples", "impute"):
            assert np.array_equal(getattr(copy, name)(spectra), getattr(fit, name)(spectra))
    assert len(diagnose(copy, spectra).to_frame()) == 215 and plots.plot_cells(copy, spectra).has_data()


@pytest.mark.parametrize("options", OPTIONS)
def test_same_partition_in_any_form(options):
    clean = THDDC(random_state=0, **options).fit(X)
    assert clustering_error(y, clean.labels_) < 0.02
    for name, make in SAME.items():
        rows = np.where(np.isnan(X), np.nan, np.asarray(make(), float))
        fit = clone(clean).fit(rows)
        assert np.array_equal(fit.labels_, clean.labels_) and np.array_equal(fit.predict(rows), fit.labels_), name


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize(
    "settings",
    [{"alpha": "auto"}, {"search": FromLabels(y, keep_numbers=True)}, {"search": RandomStarts(9)}, {"n_dims": [0, 2]}],
)
def test_other_settings(options, settings):
    fit = THDDC(random_state=0, **options, **settings).fit(X)
    assert clustering_error(y, fit.labels_) < 0.02 and np.array_equal(fit.predict(X), fit.labels_)
    assert [fit.predict(row[None])[0] for row in X[:20]] == fit.labels_[:20].tolist()
    assert "n_dims" not in settings or fit.n_dims_.tolist() == [0, 2]


@pytest.mark.parametrize("p", [1, 2, 120])
def test_shapes(method, p):
    rows = punch(two_groups(120, p, apart=30)[0], 0.05)
    found = diagnose(method.fit(rows, y), rows)
    told = ~np.isnan(rows[:, -1])
    assert clustering_error(y[told], found.labels[told]) == 0


def test_selection_and_dask():
    method = THDDC(nan_policy="omit", random_state=0)
    chosen = select_model(method, X, n_clusters=[1, 2], criterion="stability").best_
    assert chosen.n_clusters == 2
    assert np.array_equal(chosen.predict(da.from_array(X, (50, 6))).compute(scheduler="sync"), chosen.labels_)
    with pytest.raises(TypeError, match="cannot fit a Dask array"):
        method.fit(da.from_array(X))


@pytest.mark.parametrize("seed", range(2))
def test_shifted_cells_are_found_in_old_rows_and_new(seed):
    clean, truth = make_subspace_clusters(1200, 100, [3, 2, 1], random_state=seed)
    rng = np.random.default_rng(seed)
    bad = rng.random(clean.shape) < 0.01
    rows = clean + 6 * bad * rng.choice([-1, 1], clean.shape) * clean.std(axis=0)
    fit = THDDC(3, cellwise=True, random_state=seed).fit(rows[::2])
    flagged, regular = fit.bad_cells(rows), truth[:, None] >= 0
    assert flagged[bad & regular].mean() > 0.97 and flagged[~bad & regular].mean() < 0.002
    assert np.mean(fit.labels_[truth[::2] < 0] == -1) == 1 and clustering_error(truth[::2], fit.labels_) < 0.01
    repaired = fit.impute(rows)
    assert (
        np.array_equal(repaired[~flagged], rows[~flagged]) and np.std((repaired - clean)[flagged & bad & regular]) < 0.7
    )


@pytest.mark.parametrize("fill", [-9999, 1e300, -np.finfo(float).max])
@pytest.mark.parametrize("p", [6, 300])
def test_a_fill_value_costs_its_cell(fill, p):
    rows, cells = two_groups(120, p)[0], (np.arange(0, 100, 4), np.arange(25) % 3 + 2)
    rows[cells], rows[119] = fill, fill
    fit = THDDC(alpha=0.01, cellwise=True, random_state=0).fit(rows)
    assert fit.bad_cells(rows)[cells].all() and np.flatnonzero(fit.labels_ < 0).tolist() == [119]
    assert clustering_error(y, fit.labels_) == 0 and np.abs(fit.impute(rows)[:119]).max() < 30
    assert diagnose(fit, rows).explain(0).rows[0][:2] == [2, f"{fill:.3g}"]


def test_what_needs_an_option_says_so():
    fit = THDDC(random_state=0).fit(WHOLE)
    for work, rows, option in (
        (fit.bad_cells, WHOLE, "cellwise=True"),
        (fit.impute, X, "nan_policy='omit'"),
        (THDDC(cellwise=True).fit, X, "nan_policy='omit'"),
        (lambda rows: plots.plot_cells(fit, rows), WHOLE, "cellwise=True"),
    ):
        with pytest.raises(ValueError, match=option):
            work(rows)


def test_a_classifier_with_a_tiny_ridge_imputes_sensibly():
    genes = find_field("prostate")
    rows = punch(genes.data, 0.1)
    filled, means = THDDA(nan_policy="omit").fit(rows, genes.target).impute(rows), np.nanmean(rows, axis=0)
    assert np.linalg.norm(filled - genes.data) < np.linalg.norm(np.where(np.isnan(rows), means, rows) - genes.data)


def test_gaps_do_not_send_a_row_to_the_wrong_cluster():
    fit = THDDC(nan_policy="omit", cellwise=True, random_state=0).fit(WHOLE)
    rows = np.c_[np.zeros((2, 3)), [0, 12], np.full((2, 2), np.nan)]  # one cell alone tells the cluster
    assert not fit.bad_cells(rows).any() and fit.predict(rows).tolist() == [0, 1]

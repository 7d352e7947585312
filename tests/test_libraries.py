"""The package in ordinary set-ups of the libraries that it stands on."""

import io
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from conftest import two_groups
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

from thddc import THDDA, THDDC, RandomStarts, describe, diagnose, load, plots, save, select_model, write_report

X, y = two_groups()
TABLE = pd.DataFrame(X, columns=list("abcdef"))

OVERLAPPING_FITS = """
import numpy as np, threadpoolctl
from concurrent.futures import ThreadPoolExecutor
from thddc import THDDC
from threadpoolctl import ThreadpoolController

blas = ThreadpoolController().select(user_api="blas")
with ThreadPoolExecutor(1) as pool:  # set from a thread that ends, so that no thread controls the limit
    pool.submit(blas.limit, limits=2).result()
tables = [np.random.default_rng(n).normal(size=(n, 10)) for n in (100, 2000, 300, 1000) * 3]
with ThreadPoolExecutor(3) as pool:
    list(pool.map(lambda X: THDDC(random_state=0).fit(X), tables))
    print({library.num_threads for library in blas.lib_controllers})
"""


def test_overlapping_fits_give_blas_its_threads_back():
    """In a process of its own, where the main thread has set no limit."""
    assert subprocess.run([sys.executable, "-c", OVERLAPPING_FITS], capture_output=True, text=True).stdout == "{2}\n"


def test_a_sparse_frame_that_fills_with_nan():
    holed = TABLE.where(TABLE.abs() > 0.3).astype(pd.SparseDtype(float, np.nan))
    with pytest.raises(ValueError, match="fill value is NaN"):
        THDDC().fit(holed)
    with pytest.warns(UserWarning, match="fill value is NaN"):
        THDDC(nan_policy="omit").fit(holed)
    advised = THDDC(random_state=0).fit_predict(holed.fillna(0))
    assert np.array_equal(advised, THDDC(random_state=0).fit_predict(np.where(np.abs(X) > 0.3, X, 0)))


@pytest.mark.parametrize("output", ["pandas", "polars"])
def test_a_global_transform_output(output, tmp_path):
    with sklearn.config_context(transform_output=output):
        model = make_pipeline(RobustScaler(), THDDC(random_state=0)).fit(TABLE)
        described = describe(model, TABLE)
        assert described.embedding.shape == (120, 2)
        assert "Map" in write_report(described, None, tmp_path / "report.html").read_text()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_the_multiprocessing_backend(n_jobs):
    method = THDDC(search=RandomStarts(10), n_jobs=n_jobs, random_state=0)
    labels = method.fit(X).labels_
    with joblib.parallel_config(backend="multiprocessing"):
        assert np.array_equal(method.fit(X).labels_, labels)
        assert select_model(method, X, n_clusters=[1, 2]).best_.n_clusters == 2


class Doubling(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return 2 * X


MODELS = {
    "stateless step": lambda fit: make_pipeline(Doubling(), fit).fit(TABLE),
    "nested": lambda fit: make_pipeline(RobustScaler(), "passthrough", make_pipeline(PCA(4), fit)).fit(TABLE),
    "frozen": lambda fit: FrozenEstimator(fit.fit(TABLE)),
    "frozen pipeline": lambda fit: FrozenEstimator(make_pipeline(RobustScaler(), fit).fit(TABLE)),
}


@pytest.mark.parametrize("kind", MODELS)
def test_any_fitted_pipeline(kind):
    model = MODELS[kind](THDDC(random_state=0))
    assert np.array_equal(diagnose(model, TABLE).labels, model.predict(TABLE))
    assert set(describe(model, TABLE).markers(0, 3)) == set("def")


def test_repeated_column_names():
    genes = TABLE.set_axis(["a", "b", "a", "d", "d", "f"], axis=1)
    fit = THDDC(random_state=0).fit(genes)
    assert np.array_equal(fit.predict(genes), THDDC(random_state=0).fit_predict(X))
    assert sorted(describe(fit, genes).markers(0, 3)) == ["d", "d", "f"]
    assert THDDA().fit(genes, y).score(genes, y) == 1
    with pytest.raises(ValueError, match="feature names should match"):
        fit.predict(genes.iloc[:, ::-1])


def test_row_numbers_as_labels():
    with pytest.raises(ValueError, match="nearly every class has one row"):
        THDDA().fit(X, np.arange(120))


@pytest.mark.parametrize("names", [np.arange(1100, 1220, 2.0), np.arange(1220, 1100, -2).astype(str)])
def test_wavelengths_are_on_the_axis(names):
    spectra = pd.DataFrame(two_groups(p=60)[0], columns=names)
    fit = THDDC(n_dims=1, cellwise=True, random_state=0).fit(spectra)
    for ax in (plots.plot_means(fit), plots.plot_loadings(fit), plots.plot_trimmed(fit, spectra)):
        assert 1080 < min(ax.get_xlim()) < max(ax.get_xlim()) < 1240
    assert plots.plot_cells(fit, spectra).get_xticklabels()[0].get_text() == str(names[0])


@pytest.mark.parametrize("kind", [THDDC, THDDA])
def test_a_file_keeps_the_output_and_the_requests(kind):
    with sklearn.config_context(enable_metadata_routing=True):
        fit = kind().set_fit_request(groups=True).fit(TABLE, y)
    if kind is THDDC:
        fit.set_output(transform="pandas")
    save(fit, file := io.BytesIO())
    copy = load(io.BytesIO(file.getvalue()))
    assert repr(copy.get_metadata_routing()) == repr(fit.get_metadata_routing())
    assert kind is THDDA or isinstance(copy.transform(TABLE), pd.DataFrame)


def test_impute_keeps_float32_and_a_record_batch():
    holed = TABLE.astype(np.float32).mask(np.eye(120, 6, dtype=bool))
    batch = pa.RecordBatch.from_pandas(holed)
    fit = THDDC(nan_policy="omit", random_state=0).fit(batch)
    assert fit.feature_names_in_.tolist() == list("abcdef")
    assert fit.impute(batch).schema.types == batch.schema.types and isinstance(fit.impute(batch), pa.RecordBatch)
    assert set(fit.impute(pl.from_arrow(batch)).dtypes) == {pl.Float32}


def test_an_error_after_a_scaler_says_how_columns_are_counted():
    holed = TABLE.mask(np.eye(120, 6, k=2, dtype=bool))
    with pytest.raises(ValueError, match="column 2 .*the last step was given"):
        make_pipeline(RobustScaler(), THDDC()).fit(holed)
    with pytest.raises(ValueError, match="column 'c'"):
        make_pipeline(RobustScaler().set_output(transform="pandas"), THDDC()).fit(holed)

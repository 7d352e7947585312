"""What `read_csv` makes of users' files gives the clean result, or a message that names the cause."""

import pickle
from io import StringIO

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import two_groups
from sklearn import datasets
from sklearn.base import clone

from thddc import THDDA, THDDC, diagnose, select_model

pytestmark = pytest.mark.filterwarnings("error")
X, y = two_groups()
TABLE = pd.DataFrame(X.round(2), columns=list("abcdef"))
SPECTRA = TABLE.set_axis(range(400, 412, 2), axis=1)
rng = np.random.default_rng(0)


def text_of(table=TABLE, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def read(text, **options):
    return pd.read_csv(StringIO(text), **options)


def test_every_estimator_names_the_row_numbers(estimator):
    with pytest.warns(UserWarning, match=r"'Unnamed: 0'.*Drop it") as caught:
        estimator.fit(read(TABLE.to_csv()))
    assert caught[0].filename == __file__
    assert b"Drop it" not in pickle.dumps(estimator)
    estimator.fit(read(TABLE.to_csv(), index_col=0))


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (read(TABLE.set_axis(rng.choice(10**6, 120)).to_csv()), "'Unnamed: 0'"),
        (TABLE.reset_index(), "'index'"),
        (TABLE.assign(Nr=1 + rng.permutation(120)), "'Nr'"),
        (TABLE.assign(PatientID=np.repeat(rng.choice(999, 40), 3)), "'PatientID'"),
        (pl.read_csv(StringIO(TABLE.to_csv())), "''"),
        (np.c_[X, np.arange(120)], "6"),
    ],
)
@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")
def test_row_numbers_and_ids(table, name):
    for method in (THDDC(random_state=0), THDDA()):
        with pytest.warns(UserWarning, match=f"Column {name} looks like row numbers"):
            method.fit(table, y)


def test_a_grid_warns_once():
    with pytest.warns(UserWarning, match="row numbers") as caught:
        select_model(THDDC(random_state=0), read(TABLE.to_csv()), n_clusters=[2, 3])
    assert len(caught) == 1


@pytest.mark.parametrize(
    "table",
    [
        TABLE.assign(age=rng.integers(18, 90, 120)).sort_values("age"),
        TABLE.assign(age=np.arange(120), born=2020 - np.arange(120)),
        TABLE.assign(reads=rng.poisson(10**5, 120)).sort_values("reads"),
        TABLE.assign(id=rng.poisson(1, 120), ID1=rng.poisson(50, 120)),
        TABLE.rank(method="first"),
        pd.concat([TABLE[:60], TABLE[60:]], keys=[0, 1]).sample(frac=1, random_state=0),
        SPECTRA.rename(columns=str),
        TABLE.set_axis(["0.5", "1.5", "2.2", "3.1", "4.7", "5.3"], axis=1),
        datasets.load_wine(as_frame=True).data[:120],
    ],
)
def test_clean_tables_are_quiet(table):
    THDDA().fit(table, y)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (read(text_of(sep=";")), "sep=';'"),
        (read(text_of(sep="\t")), r"sep='\\t'"),
        (read(text_of(sep=" ")), "sep=' '"),
        (read(text_of(), sep=";"), "sep=','"),
        (read(text_of(sep=";", decimal=",")), "sep=';' and decimal=','"),
        (read(text_of(TABLE[["a", "b"]], sep="\t", decimal=",")), r"sep='\\t' and decimal=','"),
        (read(text_of(sep=";", decimal=","), sep=";"), "decimal=','"),
        (read(text_of(sep=";"), sep=";", decimal=","), "decimal="),
        (read("Results\n" + text_of()), "skiprows="),
        (read("Results,,,,,\n,,,,,\n" + text_of()), "skiprows="),
        (read(text_of(), header=None), "header="),
        (read(text_of() + "Total,1,2,3,4,5\n"), "skipfooter="),
        (read(text_of() + "n.d.,1,2,3,4,5\n" + text_of(header=False)), r"'n\.d\.' in row 120.*na_values="),
        (read(text_of() + ",,,,,\n" * 3), "3 empty rows.*dropna"),
        (read(text_of().replace("\n", ",\n")), "'Unnamed: 6' has no observed cell.*dropna"),
        (read("a,b,c,d,e,f\n" + text_of(header=False).replace("\n", ",\n")), "index_col=False"),
        (pl.read_csv(StringIO(text_of(sep=";"))), "sep=';'"),
    ],
)
def test_misread_files_are_refused(table, advice):
    for method in (THDDC(), THDDA()):
        with pytest.raises(ValueError, match=advice):
            method.fit(table, np.resize(y, len(table)))


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (read(text_of(decimal=",").replace('"', "")), "decimal="),
        (read("Spectra\n" + text_of(SPECTRA)), "skiprows="),
        (read("Spectra,,,,,\n" + text_of(SPECTRA)), "skiprows="),
        (read(text_of(header=False)), "header=None"),
    ],
)
def test_misread_files_of_numbers_get_a_warning(table, advice):
    with pytest.warns(UserWarning, match=advice):
        THDDC(random_state=0).fit(table)


def test_empty_rows_are_trimmed_if_cells_may_be_missing():
    labels = THDDC(nan_policy="omit", random_state=0).fit(read(text_of() + ",,,,,\n" * 3)).labels_
    assert labels[-3:].tolist() == [-1] * 3


def test_summary_names_a_column_on_another_scale(estimator):
    for method in (estimator, THDDA()):
        assert "Column 'b' has over 100 times" in repr(method.fit(TABLE.assign(b=1000 * TABLE["b"]), y).summary())
        assert "usual spread" not in repr(method.fit(1000 * TABLE, y).summary())


ATTRIBUTES = [
    ["X", "obs", "dtype", "shape", "collect", "data_vars"],
    ["coords", "to_pandas", "chunks", "_mask", "_data", "name"],
    ["index", "columns", "sparse", "ndim", "iloc", "dtypes"],
]


@pytest.mark.parametrize("names", ATTRIBUTES)
@pytest.mark.parametrize("method", [THDDC(nan_policy="omit", random_state=0), THDDA(nan_policy="omit")], ids=repr)
def test_columns_named_as_attributes(method, names):
    holed = np.where(np.arange(X.size).reshape(X.shape) == 8, np.nan, X)
    expected = clone(method).fit(holed, y)
    for table in (pd.DataFrame(holed, columns=names), pl.DataFrame(holed, schema=names)):
        fit = clone(method).fit(table, y)
        assert np.array_equal(fit.predict(table), expected.predict(holed))
        assert np.allclose(fit.impute(table).to_numpy(), expected.impute(holed))
        assert diagnose(fit, table).feature_names == names


def test_dask_array_with_unknown_column_count(estimator):
    chunks = da.from_array(np.c_[X, np.zeros(120)], (50, 4))
    varying = chunks[:, chunks.std(axis=0) > 0]
    assert np.isnan(varying.shape[1])
    expected = clone(estimator).fit(X).labels_
    assert np.array_equal(estimator.fit(varying).labels_.compute(), expected)
    assert np.array_equal(estimator.predict(varying).compute(), expected)


def test_pandas_na_among_objects():
    values = X.astype(object)
    values[70, 2] = pd.NA
    fit = THDDC(nan_policy="omit", random_state=0).fit(values)
    chunks = da.from_array(values, (50, -1))
    assert np.array_equal(fit.predict(chunks).compute(), fit.predict(values))
    for table in (values, chunks):
        with pytest.raises(ValueError, match=r"1 NaN.*row 70, column 2"):
            THDDC().fit(table)

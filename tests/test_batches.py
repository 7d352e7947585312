"""BatchAdjuster removes batches, keeps classes, and takes what users have."""

import io
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from thddc import THDDA, THDDC, BatchAdjuster, describe, diagnose, monitor, save, write_report


def study(seed=0, n=360, p=60, shares=((1, 1, 1),) * 3, effect=1.5):
    """Rows as measured, as they truly are, their classes and their batches."""
    rng = np.random.default_rng(seed)
    batch = np.arange(n) % len(shares)
    y = np.array([rng.choice(3, p=np.divide(shares[b], sum(shares[b]))) for b in batch])
    truth = (rng.normal(size=(3, p)) * 12 / np.sqrt(2 * p))[y] + rng.normal(size=(n, p))
    return truth + effect * rng.normal(size=(len(shares), p))[batch], truth, y, batch


def index(X, y):
    return adjusted_rand_score(y, diagnose(THDDC(3, random_state=0).fit(X), X).cluster)


X, TRUTH, Y, BATCH = study()
TABLE = pd.DataFrame(X).add_prefix("gene").assign(plate=np.array(list("abc"))[BATCH])
ADJUSTED = BatchAdjuster().fit_transform(X, batch=BATCH)
SHARES = {"even": ((1, 1, 1),) * 3, "uneven": ((5, 1, 1), (1, 5, 5)), "one lacks a class": ((1, 1, 0), (1, 1, 1))}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("p", [10, 200])
@pytest.mark.parametrize("kind", SHARES)
def test_batches_go_and_classes_stay(kind, p, seed):
    X, _, y, batch = study(seed, p=p, shares=SHARES[kind], effect=20 / np.sqrt(p))
    assert index(X, y) < 0.7 and index(BatchAdjuster().fit_transform(X, batch=batch), y) > 0.95


def test_batches_with_no_effect_are_left_nearly_alone():
    assert np.std(BatchAdjuster().fit_transform(TRUTH, batch=BATCH) - TRUTH) < 0.1


@pytest.mark.parametrize("value", [50, -9999, 1e300])
def test_outliers_do_not_move_the_estimates(value):
    spoilt = X.copy()
    spoilt[:30:3, :20] = value
    assert np.std(BatchAdjuster().fit(spoilt, batch=BATCH).transform(X, batch=BATCH) - ADJUSTED) < 0.12


def test_missing_cells_pass_through():
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.2, np.nan, X)
    adjusted = BatchAdjuster().fit_transform(holed, batch=BATCH)
    assert np.array_equal(np.isnan(adjusted), np.isnan(holed)) and np.nanstd(adjusted - ADJUSTED) < 0.2


@pytest.mark.parametrize("size", [1, 2])
def test_a_tiny_batch_is_shrunk_and_not_erased(size):
    batch = np.where(np.arange(360) < size, 3, BATCH)
    rows = BatchAdjuster().fit_transform(TRUTH, batch=batch)[:size]
    assert np.std(rows - TRUTH[:size]) < 0.5 < np.std(TRUTH[:size] - TRUTH.mean(axis=0))


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_any_units(unit):
    assert_allclose(BatchAdjuster().fit_transform(unit * (X + 1e4), batch=BATCH) / unit - 1e4, ADJUSTED, atol=0.05)


def test_every_kind_of_table():
    adjuster = BatchAdjuster().fit(csr_array(X), batch=BATCH)
    assert_allclose(adjuster.transform(csr_array(X), batch=BATCH), ADJUSTED)
    lazy = BatchAdjuster().fit_transform(da.from_array(X, (100, 60)), batch=BATCH)
    assert lazy.numblocks == (4, 1)
    assert_allclose(lazy.compute(), ADJUSTED)
    for table in (TABLE, pl.from_pandas(TABLE)):
        result = pickle.loads(pickle.dumps(BatchAdjuster(column="plate").fit(table))).transform(table)
        assert type(result) is type(table) and list(result.columns) == list(TABLE.columns[:-1])
        assert_allclose(result.to_numpy(), ADJUSTED)
    assert_allclose(adjuster.transform(X[[4]], batch=[1]), ADJUSTED[[4]])


def test_a_tall_table_is_sampled():
    X, truth, _, batch = study(n=9000, p=10)
    assert (BatchAdjuster().fit_transform(X, batch=batch) - truth).std(axis=0).max() < 0.2


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        (None, "needs each row's batch"),
        (BATCH[1:], "each of the 360 rows"),
        ([None, *BATCH[1:]], "batch is missing for 1"),
        (BATCH + 1, "did not see the batch 3"),
    ],
)
def test_bad_batches_are_refused(batch, message):
    with pytest.raises(ValueError, match=message):
        BatchAdjuster().fit(X, batch=BATCH).transform(X, batch=batch)


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="must name one column"):
        BatchAdjuster(column="day").fit(TABLE)
    with pytest.raises(ValueError, match="do not pass batch as well"):
        BatchAdjuster(column="plate").fit(TABLE, batch=BATCH)
    with pytest.raises(ValueError, match="the limit is 200"):
        BatchAdjuster().fit(X, batch=range(360))


def test_warnings():
    with pytest.warns(UserWarning, match="cannot be told apart"):
        BatchAdjuster().fit(TRUTH, batch=Y)
    with pytest.warns(UserWarning, match="BatchAdjuster"):
        THDDC(3, random_state=0).fit(X, groups=BATCH)
    unlinked = TRUTH.copy()
    unlinked[:180, :30] = unlinked[180:, 30:] = np.nan
    with pytest.warns(UserWarning, match="2 batches that share no observed column"):
        THDDC(2, nan_policy="omit", random_state=0).fit(unlinked)


def test_in_a_pipeline(tmp_path):
    model = make_pipeline(BatchAdjuster(column="plate"), THDDC(3, random_state=0)).fit(TABLE)
    described = describe(model, TABLE, metadata=TABLE[["plate"]])
    assert described.follows["plate"] < 0.05
    assert described.markers(0) == [
        f"gene{j}" for j in describe(THDDC(3, random_state=0).fit(ADJUSTED), ADJUSTED).markers(0)
    ]
    assert described.markers(0)[0] in write_report(described, None, tmp_path / "report.html").read_text()

    with sklearn.config_context(enable_metadata_routing=True):
        routed = make_pipeline(BatchAdjuster(), THDDC(3, random_state=0)).fit(X, batch=BATCH)
        assert np.array_equal(routed.predict(X, batch=BATCH), model.predict(TABLE))


@pytest.mark.filterwarnings("ignore:No batches were given")
@parametrize_with_checks([BatchAdjuster()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def moved(X, batch, clean):
    return np.sqrt((BatchAdjuster().fit_transform(X, batch=batch) - clean).var(axis=0).mean())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shares", [((9, 1, 1), (1, 1, 9)), ((1, 1, 0), (0, 1, 1)), ((1, 1, 1), (1, 0, 0), (0, 1, 0))])
def test_other_shares_alone_are_no_effect(shares, seed):
    _, truth, _, batch = study(seed, n=600, shares=shares)
    assert moved(truth, batch, truth) < 0.1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["sorted samples", "commonest type differs"])
def test_classes_that_match_nothing_stay_apart(kind, seed):
    rng = np.random.default_rng(seed)
    y, batch = np.repeat([0, 1, 2, 3, 0, 2], [60] * 4 + [100] * 2), np.repeat(range(3), [240, 100, 100])
    if kind == "commonest type differs":
        y, batch = np.repeat([0, 1, 2, 3, 0, 1, 2, 4], 2 * [40, 40, 40, 180]), np.arange(2).repeat(300)
    truth = 0.8 * rng.normal(size=(5, 100))[y] + rng.normal(size=(len(y), 100))
    assert moved(truth + 0.3 * rng.normal(size=(3, 100))[batch], batch, truth) < 0.15


def test_a_batch_of_a_class_of_its_own_is_left_alone_by_name():
    stranger = np.random.default_rng(0).normal(size=(100, 60)) + 2
    table, batch = np.vstack([X, stranger]), [*BATCH, *["sorted"] * 100]
    with pytest.warns(UserWarning, match="Left alone: batch 'sorted'"):
        adjuster = BatchAdjuster().fit(table, batch=batch)
    assert_allclose(adjuster.transform(table, batch=batch), np.vstack([ADJUSTED, stranger]), atol=0.05)
    assert adjuster.summary().rows[-1][:4] == ["sorted", 100, 0, "0%"] and adjuster.summary().rows[0][2] > 50


@pytest.mark.parametrize("offset", [1e3, 1e5, 1e8])
def test_a_huge_offset_in_one_column(offset):
    assert moved(X + offset * np.outer(BATCH == 2, np.eye(60)[0]), BATCH, TRUTH) < 0.2


def test_a_series_in_another_order_is_refused():
    shuffled, plates = TABLE.drop(columns="plate").sample(frac=1, random_state=0), TABLE["plate"]
    with pytest.raises(ValueError, match="index of X in another order"):
        BatchAdjuster().fit(shuffled, batch=plates)
    with pytest.raises(ValueError, match="index of X in another order"):
        THDDA().fit(shuffled, plates)
    unrelated = plates[shuffled.index].set_axis(range(1000, 1360))
    assert_allclose(BatchAdjuster().fit_transform(shuffled, batch=unrelated).sort_index(), ADJUSTED, atol=0.1)


def test_dates_are_batches_in_any_form():
    day = pd.Series(pd.to_datetime(BATCH, unit="D"))
    forms = [day, day.to_numpy("M8[ns]"), day.to_numpy("M8[D]"), day.dt.date, pl.Series(day)]
    for fitted in forms:
        adjuster = BatchAdjuster().fit(X, batch=fitted)
        for given in forms:
            assert_allclose(adjuster.transform(X, batch=given), ADJUSTED)


def test_names_nulls_and_containers_come_back():
    holed = TABLE.assign(gene0=TABLE["gene0"].mask(TABLE.index == 0))
    assert BatchAdjuster("plate").fit_transform(pl.from_pandas(holed))["gene0"].null_count() == 1
    assert BatchAdjuster("plate").fit_transform(pa.table(holed))["gene0"].null_count == 1
    as_pandas = BatchAdjuster("plate").set_output(transform="pandas")
    assert_allclose(as_pandas.fit_transform(pa.table(TABLE))[TABLE.columns[:-1]], ADJUSTED)
    assert list(as_pandas.feature_names_in_) == list(TABLE.columns)
    names = BatchAdjuster().set_output(transform="pandas").fit_transform(pd.DataFrame(X), batch=BATCH).columns
    assert [type(name) for name in names[:1]] == [int]
    with pytest.raises(TypeError, match="Use pickle"):
        save(as_pandas, io.BytesIO())


@pytest.mark.parametrize("stretch", [0, 0.3])
@pytest.mark.parametrize("n_new_runs", [1, 20])
def test_small_batches_raise_no_false_alarm(n_new_runs, stretch):
    rng = np.random.default_rng(0)
    means, shifts, scales = rng.normal(size=(3, 200)), rng.normal(size=(20, 200)), rng.lognormal(0, stretch, (20, 200))

    def draw(n, runs):
        run = rng.choice(runs, n)
        rows = (means[rng.integers(3, size=n)] + rng.normal(size=(n, 200))) * scales[run] + shifts[run]
        return pd.DataFrame(rows).add_prefix("c").assign(run=run)

    model = make_pipeline(BatchAdjuster("run"), THDDC(3, random_state=0)).fit(draw(600, range(20)))
    draws = [draw(10 * n_new_runs + 20, np.roll(range(20), k)[:n_new_runs]) for k in range(20)]
    assert sum(monitor(model, rows).drifted for rows in draws) <= 2
    assert monitor(model, draws[0].assign(c0=draws[0]["c0"] + 3)).drifted

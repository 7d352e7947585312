"""Fits on a real cluster of two worker processes, and on a memory map."""

import os
import pickle
import signal
import tracemalloc

import dask
import dask.array as da
import h5py
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster, get_task_stream
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn.base import clone

from benchmarks.harness import fill_table, read_rows
from benchmarks.simulation import design, measure
from thddc import THDDC, FromLabels, HeldOutConsensus, RandomStarts, diagnose, load, save, select_model
from thddc._engine.dask import DaskBlocks
from thddc.datasets import make_subspace_clusters

pytestmark = pytest.mark.xdist_group("dask")
X, y = make_subspace_clusters(6000, 12, [2, 1], size_ratio=2, separation=3, random_state=0)  # sorted by cluster
UNEVEN = ((1, 2500, 0, 1499, 2000, 0), (5, 7))


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        yield client


def assert_same_fit(fit, expected):
    assert np.array_equal(np.asarray(fit.labels_), np.asarray(expected.labels_))
    assert_allclose(fit.history_[-1], expected.history_[-1], rtol=1e-9)


def test_equals_the_fit_in_memory(client, estimator, tmp_path):
    lazy = da.from_array(X, chunks=UNEVEN)
    expected, fit = clone(estimator).fit(X), estimator.fit(lazy)
    assert_same_fit(fit, expected)
    for name in {"predict", "predict_proba", "score_samples"} & set(dir(fit)):
        with get_task_stream() as stream:
            result = getattr(fit, name)(lazy)
        assert isinstance(result, da.Array) and not stream.data
        assert_allclose(result.compute(), getattr(expected, name)(X), rtol=1e-7, atol=1e-9)
    save(fit, tmp_path / "model.npz")
    assert_same_fit(load(tmp_path / "model.npz"), expected)
    assert_same_fit(pickle.loads(pickle.dumps(fit)), expected)


@pytest.mark.parametrize("settings", [{"alpha": "auto"}, {"search": FromLabels(y)}, {"search": RandomStarts(10)}])
def test_other_ways_to_fit_with_unknown_chunk_sizes(client, settings):
    lazy = da.from_array(X, chunks=(1500, -1))
    method = THDDC(random_state=0, **settings)
    assert_same_fit(clone(method).fit(lazy[lazy[:, 0] < np.inf]), method.fit(X))


def test_ties_across_chunks(client):
    tied = np.tile(X[::60], (50, 1))
    fit = THDDC(alpha=0.0333, random_state=0).fit(da.from_array(tied, chunks=(700, -1)))
    assert np.sum(np.asarray(fit.labels_) == -1) == 166
    assert_same_fit(fit, clone(fit).fit(tied, groups=range(len(tied))))  # only rows in memory are searched for twins


def test_rows_are_never_gathered(client, monkeypatch):
    fetch, sizes = DaskBlocks.fetch, []

    def spy(blocks, results):
        values = fetch(blocks, results)
        sizes.append(len(pickle.dumps(values)))
        return values

    monkeypatch.setattr(DaskBlocks, "fetch", spy)
    lazy = da.concatenate([da.from_array(X, chunks=-1) + i * 1e-3 for i in range(10)])
    THDDC(search=HeldOutConsensus(sample_size=1000), random_state=0).fit(lazy)
    per_row = 13 * len(lazy)  # each row's remoteness, label and held-out score do come back
    assert sum(sizes) - per_row - lazy[:3000].nbytes < lazy.nbytes / 10  # and so do the rows that set the threshold


def test_nan_in_a_late_chunk(client):
    dirty = X.copy()
    dirty[5990, 9] = np.nan
    lazy = da.from_array(dirty, chunks=UNEVEN)
    for work in (lambda: THDDC().fit(lazy), THDDC().fit(X).predict(lazy).compute):
        with pytest.raises(ValueError, match="1 NaN or infinite value; the first is in row 5990, column 9"):
            work()


def test_what_would_load_everything_says_so(client):
    lazy, fit = da.from_array(X), THDDC().fit(X)
    for work in (
        fit.score,
        fit.bic,
        fit.model_.log_joint,
        lambda rows: diagnose(fit, rows),
        lambda rows: select_model(fit, rows),
    ):
        with pytest.raises(TypeError, match="cannot take a Dask"):
            work(lazy)


def test_joblib_backend_gives_the_same_results(client, tmp_path):
    def everything(name):
        starts = THDDC(3, search=RandomStarts(40, 2), n_jobs=2, random_state=0).fit(X[::3])
        grid = select_model(THDDC(random_state=0), X[::10], n_clusters=[1, 2, 3], n_jobs=2)
        fill_table(tmp_path / name, measure, [task for task in design(1) if task["method"] == "RLG"][:3], n_jobs=2)
        return (
            starts.labels_.tolist(),
            grid.results_["bic"].tolist(),
            [row["accuracy"] for row in read_rows(tmp_path / name)],
        )

    with parallel_config(backend="sequential"):
        here = everything("here.csv")
    with parallel_config(backend="dask"), get_task_stream() as stream:
        assert everything("there.csv") == here
    assert len(stream.data) >= 6


def test_survives_a_killed_worker(client, monkeypatch):
    fold, killed = DaskBlocks.fold, []

    def kill_then_fold(blocks, combine, results):  # the workers now hold this step's memberships
        if not killed:
            holder = max(client.has_what().items(), key=lambda item: len(item[1]))[0]
            killed.append(client.run(os.getpid, workers=[holder])[holder])
            os.kill(killed[0], signal.SIGKILL)
        return fold(blocks, combine, results)

    monkeypatch.setattr(DaskBlocks, "fold", kill_then_fold)
    fit = THDDC(random_state=0).fit(da.from_array(X, chunks=(500, -1)))
    client.wait_for_workers(2, timeout=60)
    assert killed[0] not in client.run(os.getpid).values()
    assert_same_fit(fit, THDDC(random_state=0).fit(X))


def test_memory_map_is_not_copied(tmp_path):
    rows, truth = make_subspace_clusters(100_000, 200, [2, 1], size_ratio=2, random_state=0)
    np.save(tmp_path / "x.npy", rows.astype(np.float32))
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    tracemalloc.start()
    labels = THDDC(search=HeldOutConsensus(sample_size=3000), random_state=0).fit(mapped).predict(mapped)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mapped.nbytes / 2 and np.mean(labels == truth) > 0.999


def test_a_mask_is_not_ignored(client):
    masked = da.ma.masked_equal(da.from_array(X, chunks=UNEVEN), X[5990, 9])
    for work in (lambda: THDDC().fit(masked), THDDC().fit(X).predict(masked).compute):
        with pytest.raises(ValueError, match="1 NaN or infinite value; the first is in row 5990, column 9"):
            work()


@pytest.mark.parametrize("store", ["zarr", "hdf5"])
def test_results_outlive_their_source(store, tmp_path):
    expected = THDDC(random_state=0).fit(X)
    with h5py.File(tmp_path / "x.h5", "w") as file, dask.config.set(scheduler="threads"):
        source = (
            file.create_dataset("x", X.shape, float) if store == "hdf5" else zarr.zeros(X.shape, store=tmp_path / "x")
        )
        source[:] = X
        fit = THDDC(random_state=0).fit(da.from_array(source, chunks=(1000, -1)))
        source[:] = X[::-1]
    copy = pickle.loads(pickled := pickle.dumps(fit))
    assert np.array_equal(copy.labels_.compute(), expected.labels_) and copy.labels_.dtype == np.intp
    assert_allclose(copy.held_out_scores_, expected.held_out_scores_)
    assert len(pickled) < X.nbytes / 3

"""Programs and pickles of release 1 (commit f5305e4) keep working."""

import gzip
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import signatures
from sklearn.base import clone

from thddc import diagnose, load, plots, save
from thddc.metrics import clustering_error

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
FIXTURE = Path(__file__).parent / "data" / "release1.pickle.gz"


@pytest.fixture
def old():
    return pickle.loads(gzip.decompress(FIXTURE.read_bytes()))


def test_every_call_is_still_valid(old):
    now = signatures(old.values())
    for name, before in old["signatures"].items():
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional and set(before) <= set(now[name]), name
        assert not any("_empty" in default for _, _, default in set(now[name]) - set(before)), name


def test_pickles_load_before_thddc_is_imported():
    code = f"import gzip, pickle; pickle.load(gzip.open({str(FIXTURE)!r}))"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("number", range(10))
def test_pickled_fit_is_whole(old, number, tmp_path):
    fit, new = old["fits"][number], old["new"]
    last = fit[-1] if hasattr(fit, "steps") else fit
    copies = [fit, pickle.loads(pickle.dumps(fit))]
    if last is fit:
        save(fit, tmp_path / "model.npz")
        copies.append(load(tmp_path / "model.npz"))
    for copy in copies:
        for name, expected in old["answers"][number].items():
            assert_allclose(getattr(copy, name)(new), expected, rtol=1e-9, atol=1e-12)
        assert diagnose(copy, new).to_frame()["kind"].tolist() == old["kinds"][number].tolist()
    assert "80 rows" in repr(last.summary()) and type(last).__name__ in repr(fit)

    fresh = clone(last)  # it has every parameter of today
    assert fresh.get_params().keys() == last.get_params().keys()
    attributes = {name for name in vars(last) if name.endswith("_")}
    assert attributes <= set(vars(fresh.fit(old["X"])))
    assert np.array_equal(last.fit(old["X"]).labels_, fresh.labels_)


def test_pickled_results_are_whole(old):
    assert_allclose(old["model"].log_joint(old["new"]), old["log_joint"], rtol=1e-9)
    assert not old["model"].means.flags.writeable
    found, chosen = old["diagnostics"], old["selection"]
    assert np.array_equal(found.labels, old["answers"][0]["predict"])
    assert len(found.to_frame()) == 20 and len(found.explain(0).rows) == 5 and plots.plot_distances(found).has_data()
    assert chosen.best_.n_clusters == 2 and chosen.to_frame()["rank"].tolist() == [2, 1] and "BIC" in repr(chosen)
    assert len(plots.plot_likelihood_curves(old["curves"]).lines) == 1 and "80 rows" in repr(old["summary"])
    assert clustering_error(old["y"], old["unfitted"].fit_predict(old["X"])) < 0.03


def test_fits_to_dask_arrays_keep_their_labels():
    """Release 1 pickled THDDC, TCLUST, RLG and HDDC with their lazy labels, and beside them the computed ones."""
    fits, expected = pickle.loads(gzip.decompress(FIXTURE.with_name("release1_dask.pickle.gz").read_bytes()))
    assert len(fits) == 4
    for fit, labels in zip(fits, expected):
        assert np.array_equal(fit.labels_.compute(scheduler="sync"), labels) and "90 rows" in repr(fit.summary())

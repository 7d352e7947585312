"""Programs and pickles of releases 1 to 4 (commits f5305e4, 57b42bc, 886e6cc and b73f477) keep working."""

import gzip
import pickle
import subprocess
import sys
from importlib import import_module
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from released import (
    adjuster_answers,
    description_answers,
    later_answers,
    metadata_answers,
    monitoring_answers,
    signatures,
)
from scipy.sparse import issparse
from sklearn.base import clone

from thddc import THDDC, FromLabels, diagnose, load, plots, save, write_report
from thddc.metrics import clustering_error

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
DATA = Path(__file__).parent / "data"
RELEASES = ["release1", "release2", "release3", "release4"]
NEW_DEFAULTS = {("THDDC", name): "'auto'" for name in ("c2", "n_dims", "max_clusters")}
# every value that a program passes still means what it did


def unpickle(name):
    return pickle.loads(gzip.decompress((DATA / f"{name}.pickle.gz").read_bytes()))


@pytest.fixture(params=RELEASES)
def old(request):
    return unpickle(request.param)


def test_every_call_is_still_valid(old):
    now = signatures(old.values())
    for name, before in old["signatures"].items():
        owner = name.removeprefix("thddc.")
        before = [(key, kind, NEW_DEFAULTS.get((owner, key), default)) for key, kind, default in before]
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional and set(before) <= set(now[name]), name
        assert not any("_empty" in default for _, _, default in set(now[name]) - set(before)), name


@pytest.mark.parametrize("release", RELEASES)
def test_pickles_load_before_thddc_is_imported(release):
    code = f"import gzip, pickle; pickle.load(gzip.open({str(DATA / f'{release}.pickle.gz')!r}))"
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
    fits, expected = unpickle("release1_dask")
    assert len(fits) == 4
    for fit, labels in zip(fits, expected):
        assert np.array_equal(fit.labels_.compute(scheduler="sync"), labels) and "90 rows" in repr(fit.summary())


@pytest.mark.parametrize("release", RELEASES[1:])
def test_later_fits_to_dask_arrays_keep_their_labels_and_scores(release):
    for fit, labels, scores in zip(*unpickle(f"{release}_dask"), strict=True):
        assert np.array_equal(fit.labels_.compute(), labels) and np.array_equal(fit.held_out_scores_.compute(), scores)
        assert "90 rows" in repr(fit.summary())


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_lazy_predictions_and_functions(release):
    old = unpickle(f"{release}_predictions")
    assert len(old["lazy"]) > 10 and len(old["functions"]) > 30
    for lazy, values in zip(old["lazy"], old["values"], strict=True):
        assert_same(lazy.compute(scheduler="sync"), values, lazy.name)
    for (module, name), function in old["functions"].items():
        assert function is getattr(import_module(module), name)


def assert_same(found, expected, name):
    found, expected = np.asarray(found), np.asarray(expected)
    if expected.dtype.kind == "f":
        assert_allclose(found, expected, rtol=1e-8, atol=1e-11, err_msg=name)
    else:
        assert np.array_equal(found, expected), name


@pytest.mark.parametrize(("release", "number"), [*product(RELEASES[1:2], range(11)), *product(RELEASES[2:], range(34))])
def test_classifiers_and_fits_with_missing_cells_are_whole(release, number, tmp_path):
    old = unpickle(release)
    assert len(old["cases"]) in (11, 34)
    case, (fit, new) = list(old["cases"].items())[number]
    new = new.toarray() if issparse(new) else new
    copies = [fit, pickle.loads(pickle.dumps(fit))]
    if not hasattr(fit, "steps"):
        save(fit, tmp_path / "model.npz")
        copies.append(load(tmp_path / "model.npz"))
        assert repr(copies[-1].summary()) == repr(fit.summary())
    for copy in copies:
        answers, frame = later_answers(copy, new), diagnose(copy, new).to_frame().to_dict("list")
        for name, expected in old["case answers"][case].items():
            assert_same(answers[name], expected, name)
        # Corrected since: a flagged row within both cut-offs was called regular.
        if release != "release4":
            frame["kind"] = [kind.replace("borderline", "regular") for kind in frame.get("kind", [])]
        for name, expected in old["case frames"][case].items():
            assert_same(frame[name], expected, name)


@pytest.mark.filterwarnings("ignore:The 4 rows with the label -1")  # they are the outliers, and do fit no class
@pytest.mark.parametrize("release", RELEASES[1:])
def test_later_results_are_whole(release):
    old = unpickle(release)
    candidates = old["cases"]["consensus"][0].candidates_
    assert len(candidates) > 1 and np.array_equal([each.labels for each in candidates], old["candidate labels"])
    assert np.array_equal(old["candidate"], old["candidate labels"][-1]) and "evidence" in repr(old["candidate"])
    assert old["scorer"](old["fits"][0], old["new"]) == pytest.approx(old["score"], rel=1e-9)
    assert len(old["class diagnostics"].to_frame()) == 80 and len(old["class diagnostics"].explain(0).rows) == 5
    assert old["cell diagnostics"].bad_cells[::9, 2].all() and old["cell diagnostics"].gaps.any()
    assert old["stability"].best_.n_clusters == 2 and "STABILITY" in repr(old["stability"])
    assert old["unfitted classifier"].fit(old["X"], old["y"]).trimmed_.sum() <= 8


@pytest.mark.parametrize("release", RELEASES[2:])
def test_resolutions_are_whole(release):
    old = unpickle(release)
    for name, expected in old["resolutions"].items():
        fit = old["cases"][name][0]
        for found, (n_clusters, agreement, labels) in zip(fit.resolutions_, expected, strict=True):
            assert (found.n_clusters, found.agreement) == (n_clusters, agreement)
            assert np.array_equal(found.labels, labels)
        assert plots.plot_resolutions(fit).has_data()
    table, rival = old["description"]._task.X, old["resolution"]
    assert THDDC("auto", search=FromLabels(rival)).fit(table).n_clusters_ == rival.n_clusters
    assert old["unfitted auto"].fit(table).n_clusters_ == 3


@pytest.mark.parametrize("release", RELEASES[2:])
def test_descriptions_are_whole(release, tmp_path):
    old = unpickle(release)
    for name, found in old["descriptions"].items():
        for part, values in description_answers(found).items():
            expected = old["description answers"][name][part]
            if (release, name, part) == ("release3", "specimens", "typical rows"):  # corrected since: they were twins
                values, expected = np.array(values)[:, 0], np.array(expected)[:, 0]
            assert_same(values, expected, f"{name}: {part}")
        assert "stability" in repr(found)
    fresh = old["fresh description"]
    assert_allclose(fresh.stability, old["description"].stability, atol=0.1)
    assert "<img" in write_report(fresh, None, tmp_path / "report.html").read_text("utf-8")


def test_adjusters_are_whole():
    old = unpickle("release4")
    table, new = old["batch tables"]
    for name, case in old["adjusters"].items():
        for part, values in adjuster_answers(*case).items():
            assert_same(values, old["adjuster answers"][name][part], f"{name}: {part}")
    for part, values in later_answers(old["adjusted pipeline"], new).items():
        assert_same(values, old["adjusted answers"][part], part)
    assert old["unfitted adjuster"].fit_transform(table).shape == (120, 16)
    assert clone(old["adjusted pipeline"]).fit(table)[-1].n_clusters_ == 3


def test_metadata_and_confidence_are_whole(tmp_path):
    old = unpickle("release4")
    for name, found in old["with metadata"].items():
        for part, values in metadata_answers(found).items():
            assert_same(values, old["metadata answers"][name][part], f"{name}: {part}")
        assert "dose" in write_report(found, None, tmp_path / "report.html").read_text("utf-8")
    assert np.abs(old["fresh metadata"].confidence - old["metadata answers"]["clusters"]["confidence"]).mean() < 0.05


def test_monitorings_are_whole():
    old = unpickle("release4")
    for name, found in old["monitorings"].items():
        for part, values in monitoring_answers(found).items():
            assert_same(values, old["monitoring answers"][name][part], f"{name}: {part}")
        assert plots.plot_monitoring(found) is not None

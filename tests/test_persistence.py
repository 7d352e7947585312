"""Saved models come back whole, and bad files are refused by path and cause."""

import json
import os
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import two_groups
from numpy.testing import assert_allclose, assert_equal
from sklearn.exceptions import NotFittedError

from thddc import THDDC, FromLabels, GrowingDimensions, HeldOutConsensus, RandomStarts, diagnose, load, save
from thddc._datasets.download import atomic_write

X, y = two_groups()
FRAME = pd.DataFrame(X, columns=["a", "<b>", "é", "$", "e f", "&"])
VERSION_1 = Path(__file__).parent / "data" / "model_v1.npz"


def state(fit):
    parts = {"model_": vars(fit.model_), "candidates_": [vars(each) for each in fit.candidates_]}
    return vars(fit) | parts


@pytest.mark.parametrize("search", [None, RandomStarts(9, init_dims=[1, 2]), FromLabels(y), GrowingDimensions(5)])
def test_round_trip(estimator, search, tmp_path):
    fit = estimator.set_params(search=search).fit(FRAME)
    save(fit, tmp_path / "model")
    for copy in (load(tmp_path / "model"), pickle.loads(pickle.dumps(fit))):
        assert type(copy) is type(fit)
        assert_equal(state(copy), state(fit))
        assert np.array_equal(copy.score_samples(FRAME), fit.score_samples(FRAME))
        assert diagnose(copy, FRAME).to_frame().equals(diagnose(fit, FRAME).to_frame())
        assert not copy.model_.means.flags.writeable
    assert [path.name for path in tmp_path.iterdir()] == ["model"]


@pytest.mark.parametrize("seed", [np.random.RandomState(0), np.random.default_rng(0), np.int64(3), None])
@pytest.mark.parametrize("settings", [{"n_dims": np.array([0, 0]), "alpha": 0}, {"alpha": "auto", "c1": np.float32(4)}])
def test_unusual_parameters(seed, settings, tmp_path):
    fit = THDDC(random_state=seed, **settings).fit(X)
    save(fit, tmp_path / "m.npz")
    copy = load(tmp_path / "m.npz")
    assert_equal(state(copy) | {"random_state": 0}, state(fit) | {"random_state": 0})
    if seed is not None:
        assert np.array_equal(copy.sample(3)[0], fit.sample(3)[0])


def test_version_1_opens():
    """Every release must pass this. Never write the file again."""
    fit = load(VERSION_1)
    expected = THDDC(2, alpha=0.1, n_dims=(1, 0), c2=2, search=RandomStarts(20), random_state=0)
    assert fit.get_params(deep=False).items() >= expected.get_params(deep=False).items()
    assert fit.feature_names_in_.tolist() == ["x", "y", "z"] and fit.n_dims_.tolist() == [1, 0]
    rows = pd.DataFrame([[2.0, 0, 0], [12, 0, 12], [0, 50, 0]], columns=["x", "y", "z"])
    assert fit.predict(rows).tolist() == [0, 1, -1]
    assert_allclose(fit.score_samples(rows), [-4.2172100152, -6.1833283801, -1287.4075675894], rtol=1e-9)
    assert_allclose([fit.log_likelihood_, fit.bic_], [-302.112431934, 650.098180403], rtol=1e-9)
    assert np.sum(fit.labels_ == -1) == 6 and diagnose(fit, rows).kind[2] == "off the subspace"


def test_version_1_keeps_its_verdicts():
    fit = load(VERSION_1)
    assert fit.held_out_scores_ is None and fit.candidates_ == [] and fit.threshold_ == fit._lowest_kept
    assert_allclose(fit.sd_cutoffs_, [2.241403, 0], rtol=1e-6)


def test_version_2_opens():
    """Every release must pass this. Never write the file again."""
    fit = load(VERSION_1.with_name("model_v2.npz"))
    assert np.array_equal(fit.predict(X), fit.labels_) and np.sum(fit.labels_ == -1) == 6
    assert (fit.held_out_scores_ <= fit.score_samples(X) + 1e-9).all() and fit.threshold_ < fit._lowest_kept
    kept = fit.candidates_[0].labels >= 0
    assert np.array_equal(fit.candidates_[0].labels[kept], y[kept]) and fit.search == HeldOutConsensus(n_starts=2)


def edit_header(arrays, **changes):
    return {"header": json.dumps(json.loads(arrays["header"].item()) | changes)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda a: {"format_version": 7}, "newer format version 7"),
        (lambda a: {"format": "other"}, "not a thddc model"),
        (lambda a: {"means": a["means"][:, :2]}, "components"),
        (lambda a: {"means": a["means"] * np.nan}, "finite"),
        (lambda a: {"weights": a["weights"][:1]}, "2 entries"),
        (lambda a: {"noise_variances": -a["noise_variances"]}, "positive"),
        (lambda a: {"components": 2 * a["components"]}, "orthonormal"),
        (lambda a: {"n_dims": a["n_dims"] + 1}, "n_dims"),
        (lambda a: {"labels": a["labels"] + 1}, "labels"),
        (lambda a: {"labels": a["labels"][:30]}, "labels"),
        (lambda a: {"od_cutoffs": [1.0]}, "od_cutoffs"),
        (lambda a: {"history": np.array([print])}, "damaged"),
        (lambda a: {"header": "{"}, "inconsistent"),
        (lambda a: edit_header(a, feature_names=["x"]), "1 feature names for 3 columns"),
        (lambda a: edit_header(a, estimator={"Popen": {"dict": {}}}), "'Popen' is missing or unknown"),
        (lambda a: edit_header(a, state={"dict": {}}), "missing"),
    ],
)
def test_bad_contents(change, cause, tmp_path):
    arrays = dict(np.load(VERSION_1))
    np.savez(tmp_path / "bad.npz", **arrays | change(arrays))
    with pytest.raises(ValueError, match=f"bad.npz.*{cause}"):
        load(tmp_path / "bad.npz")


def test_cut_flipped_and_foreign_files(tmp_path):
    whole, path = VERSION_1.read_bytes(), tmp_path / "bad.npz"
    np.savez(tmp_path / "other.npz", x=X)
    np.save(tmp_path / "array.npy", X)
    foreign = [
        b"a,b\n1,2\n",
        pickle.dumps([1]),
        *((tmp_path / name).read_bytes() for name in ("other.npz", "array.npy")),
    ]
    flipped = whole[:500] + bytes([whole[500] ^ 255]) + whole[501:]
    for content in [*(whole[:size] for size in range(0, len(whole), 97)), flipped, *foreign]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match="bad.npz.*not a thddc model"):
            load(path)


def test_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path, fit = tmp_path / "m.npz", load(VERSION_1)
    path.write_bytes(b"old")

    def full_disk(descriptor):
        raise OSError("no space left")

    monkeypatch.setattr(os, "fsync", full_disk)
    for bad, error in ((fit, OSError), (THDDC(), NotFittedError), ("text", TypeError)):
        with pytest.raises(error):
            save(bad, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"
    with pytest.raises(FileNotFoundError, match="does not exist"):
        save(fit, tmp_path / "absent" / "m.npz")


def test_open_files(tmp_path):
    fit = load(VERSION_1)
    with (tmp_path / "m.npz").open("w+b") as file:
        save(fit, file)
        file.seek(0)
        assert load(file).bic_ == fit.bic_ and not file.closed
    with (tmp_path / "m.npz").open() as text:
        for work in (load, lambda file: save(fit, file)):
            with pytest.raises(TypeError, match="binary mode"):
                work(text)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(save, load(VERSION_1), pipe)
        assert load(pipe).bic_ == load(VERSION_1).bic_ and pipe.is_fifo()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
@pytest.mark.parametrize("mode", [0o600, 0o640])
def test_the_draft_is_never_more_open_than_its_target(mode, tmp_path):
    (path := tmp_path / "m.npz").touch()
    path.chmod(mode)
    with atomic_write(path) as file:
        assert os.fstat(file.fileno()).st_mode & 0o077 == 0
    assert path.stat().st_mode & 0o777 == mode


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("member", ["extra", "means", "components", "weights", "history", "header", "held_out_scores"])
def test_huge_members_are_not_unpacked(version, member, tmp_path):
    arrays = dict(np.load(VERSION_1.with_name(f"model_v{version}.npz")))
    huge = np.zeros((2, 2 * 10**6)) if member != "header" else np.array(" " * 8 * 10**6)
    np.savez_compressed(tmp_path / "m.npz", **arrays | {member: huge})
    tracemalloc.start()
    with pytest.raises(ValueError, match="inconsistent"):
        load(tmp_path / "m.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < huge.nbytes / 10


def test_version_3_opens():
    """Every release must pass this. Never write the files again."""
    rows = pd.DataFrame([[0, 0, 0, 0, np.nan, -9999], [0, np.nan, 0, 12, 12, 12]], columns=range(400, 406))
    fit, classifier = (load(VERSION_1.with_name(f"{name}_v3.npz")) for name in ("model", "classifier"))
    assert fit.predict(rows).tolist() == [0, 1] and np.argwhere(fit.bad_cells(rows)).tolist() == [[0, 5]]
    assert np.abs(fit.impute(rows).iloc[0]).max() < 1 and fit._columns == list(range(400, 406))
    assert classifier.predict(rows)[1] == "b" and classifier.predict_outliers(rows).tolist() == [-1, 1]

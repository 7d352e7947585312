"""A model file gives back the whole fit, or an error that names the cause. It never gives another model."""

import io
import json
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import two_groups
from numpy.testing import assert_allclose, assert_equal
from released import file_answers, later_answers

from thddc import HDDC, RLG, TCLUST, THDDA, THDDC, FromLabels, TrimmedKMeans, diagnose, load, monitor, save
from thddc._io.format import MEMBERS

DATA = Path(__file__).parent / "data"
STORED = sorted(path.name for path in DATA.glob("*.npz"))
PINNED = ["auto", "cells", "factors", "classifier", "thin", "thin_classifier"]

X, y = two_groups()
NAMES = np.array(["ash", "elm"])[y]
rng = np.random.default_rng(0)
HOLED = np.where(rng.random(X.shape) < 0.1, np.nan, X)
SPOILT = pd.DataFrame(HOLED, columns=range(400, 406)).copy()
SPOILT.iloc[::9, 2] = 999.0
SMOOTH = np.cumsum(rng.normal(size=(120, 30)), axis=1)  # its residuals are not round, so it gets shared factors
SMOOTH[rng.random(SMOOTH.shape) < 0.1] = np.nan
FAINT = (
    rng.normal(size=(120, 8)) * [9, 9, 1, 1, 1, 1, 1, 1] + np.eye(8)[7] * 5 * y[:, None]
)  # apart beyond two components
WITH_RARE = np.column_stack([HOLED, np.where(np.arange(120) < 3, rng.normal(size=120), np.nan)])
THIN = np.where(rng.permuted(np.tile(np.arange(6), (120, 1)), axis=1) < 3, np.nan, X)  # each row lacks half

# Each kind of fit: the estimator, its rows, and the other arguments of `fit`. Add one for each new kind of state.
KINDS = {
    "THDDC": (THDDC(), pd.DataFrame(X, columns=list("abcdef")), {}),
    "mixture": (THDDC(alpha="auto", assignment="mixture"), X, {}),
    "from labels": (THDDC(alpha=0, search=FromLabels(y)), X, {}),
    "odd scales": (THDDC(), X * [1e4, 1, 1, 1, 1, 1], {}),
    "rare column": (THDDC(nan_policy="omit"), WITH_RARE, {}),
    "thin rows": (THDDC(nan_policy="omit"), THIN, {}),
    "missing later": (THDDC(nan_policy="omit"), X, {}),
    "shared factors": (THDDC(1, n_dims=2, nan_policy="omit"), SMOOTH, {}),
    "cellwise": (THDDC(cellwise=True), X, {}),
    "missing and bad": (THDDC(nan_policy="omit", cellwise=True), SPOILT, {}),
    "specimens": (THDDC(), X, {"groups": np.arange(120) % 30}),
    "auto": (THDDC("auto", max_clusters=4), X, {}),
    "auto, one group": (THDDC("auto", max_clusters=1), X[y == 0], {}),
    "auto, specimens": (THDDC("auto", max_clusters=3, nan_policy="omit"), HOLED, {"groups": np.arange(120) % 60}),
    "TCLUST": (TCLUST(restriction="determinant"), X, {}),
    "RLG": (RLG(), X, {}),
    "TrimmedKMeans": (TrimmedKMeans(), X, {}),
    "HDDC": (HDDC(), X, {}),
    "THDDA": (THDDA(), X, {"y": NAMES}),
    "partial labels": (THDDA(), X, {"y": np.where(np.arange(120) % 4, y, -1)}),
    "THDDA, missing": (THDDA(nan_policy="omit"), SPOILT, {"y": NAMES.astype(object)}),
    "THDDA, specimens": (THDDA(class_weight={0: 1, np.int64(1): 2.5}), X, {"y": y, "groups": np.arange(120) % 30}),
    "THDDA, linear term": (THDDA(max_dims=2, class_weight="balanced"), FAINT, {"y": y}),
    "THDDA, thin rows": (THDDA(nan_policy="omit"), THIN, {"y": y}),
    "THDDA, rare column": (THDDA(nan_policy="omit"), WITH_RARE, {"y": y}),
}


@cache
def fitted(kind):
    estimator, rows, arguments = KINDS[kind]
    return estimator.set_params(random_state=0).fit(rows, **arguments)


@cache
def content(name):
    """The bytes of a file in tests/data, or of a kind of fit as it is saved today."""
    if name in STORED:
        return (DATA / name).read_bytes()
    save(fitted(name), file := io.BytesIO())
    return file.getvalue()


def members(name):
    return dict(np.load(io.BytesIO(content(name))))


def load_members(arrays):
    np.savez(file := io.BytesIO(), **arrays)
    return load(file)


def plain(value):
    """Any object as nested dicts and lists, down to its arrays and numbers."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [type(value).__name__, *map(plain, value)]
    if isinstance(value, np.ndarray):
        return [value.dtype.kind, value.shape, value]
    if type(value).__name__ == "MetadataRequest":  # it refers back to its estimator
        return repr(value)
    return [type(value).__name__, plain(vars(value))] if hasattr(value, "__dict__") else value


def assert_same_state(found, expected):
    """Every attribute that either object holds, private ones too. The other may have it as its class's default."""
    assert type(found) is type(expected)
    for name in vars(found) | vars(expected):
        assert_equal(plain(getattr(found, name)), plain(getattr(expected, name)), err_msg=name)


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_forgotten(kind):
    fit, copy, rows = fitted(kind), load(io.BytesIO(content(kind))), KINDS[kind][1]
    assert_same_state(copy, fit)
    assert_equal(later_answers(copy, rows), later_answers(fit, rows))
    assert diagnose(copy, rows).to_frame().equals(diagnose(fit, rows).to_frame())
    assert repr(copy.summary()) == repr(fit.summary())


@pytest.mark.parametrize("name", PINNED)
def test_version_4_opens(name):
    """Every later version must pass this. Never write the files again."""
    fit = load(DATA / f"{name}_v4.npz")
    assert_answers(fit, json.loads((DATA / "answers_v4.json").read_text())[name])
    assert getattr(fit, "c2_", 3) == 3


def test_version_5_opens():
    """Every later version must pass this. Never write the file again."""
    fit = load(DATA / "uneven_v5.npz")
    assert fit.c2_ == 1 and fit.get_metadata_routing().fit.requests == {"groups": "mouse"}
    assert isinstance(fit.transform(fit.means_), pd.DataFrame)
    assert_answers(fit.set_output(transform="default"), json.loads((DATA / "answers_v5.json").read_text()))


def test_version_6_opens():
    """Every later version must pass this. Never write the file again."""
    fit = load(DATA / "habits_v6.npz")
    assert fit._number_notes[0].plain.startswith("The search chose 2")
    assert "stuck at one value: 0" in repr(monitor(fit, np.where(np.arange(6) == 0, 0.5, X)))
    assert_answers(fit, json.loads((DATA / "answers_v6.json").read_text()))


def assert_answers(fit, expected):
    found = file_answers(fit, np.array(expected.pop("rows")))
    for key, values in expected.items():
        if np.asarray(values).dtype.kind == "f":
            assert_allclose(found[key], values, rtol=1e-8, atol=1e-11, err_msg=key)
        else:
            assert found[key] == values, key


def test_the_pinned_files_use_every_member():
    assert set(MEMBERS) <= {member for name in PINNED for member in members(f"{name}_v4.npz")} | set(
        members("habits_v6.npz")
    )


def test_the_kinds_use_every_member():
    assert set(MEMBERS) <= {name for kind in KINDS for name in members(kind)}


@pytest.mark.parametrize("name", STORED)
def test_an_old_file_can_be_saved_again(name):
    save(fit := load(DATA / name), file := io.BytesIO())
    assert_same_state(load(file), fit)


@pytest.mark.parametrize("name", [*STORED, *KINDS])
def test_a_lost_renamed_or_extra_member_is_refused(name):
    arrays = members(name)
    for member in arrays:
        others = {key: values for key, values in arrays.items() if key != member}
        cause = "format's name" if member.startswith("format") else member
        for changed in (others, others | {f"x{member}": arrays[member]}):
            with pytest.raises(ValueError, match=cause):
                load_members(changed)
    with pytest.raises(ValueError, match="no part of this model: notes"):
        load_members(arrays | {"notes": np.zeros(3)})


def test_a_member_of_another_fit_is_refused():
    with pytest.raises(ValueError, match="no part of this model: spreads"):
        load_members(members("THDDC") | {"spreads": members("cellwise")["spreads"]})


def test_a_repeated_member_is_refused():
    file = io.BytesIO(content("THDDC"))
    with zipfile.ZipFile(file, "a") as archive, pytest.warns(UserWarning, match="Duplicate"):
        archive.writestr("means.npy", archive.read("means.npy"))
    with pytest.raises(ValueError, match="same name"):
        load(file)


def test_a_member_cannot_hide_in_a_comment():
    """The list of members ends each entry with a comment, whose length stands 14 bytes before the entry's name."""
    whole = bytearray(content("model_v3.npz"))
    whole[whole.rindex(b"spreads.npy") - 14] = 46 + len("screen.npy")
    with pytest.raises(ValueError, match="holds a comment"):
        load(io.BytesIO(whole))


def in_header(*path, value):
    """A change to one entry of the header."""

    def change(arrays):
        header = place = json.loads(arrays["header"].item())
        for key in path[:-1]:
            place = place[key]
        place[path[-1]] = value
        return {"header": json.dumps(header)}

    return change


def in_state(name, value):
    return in_header("state", "dict", name, value=value)


def in_array(name, change):
    return lambda arrays: {name: change(arrays[name])}


CLASSIFIER_FAULTS = [
    (in_array("classes", lambda a: a[[0, 0]]), "a class is repeated"),
    (in_array("classes", np.flip), "classes are not in order"),
    (in_array("classes", lambda a: a[:1]), "not 2 classes"),
    (in_array("classes", lambda a: np.array([0, np.nan])), "classes are not in order"),
    (in_array("best", lambda a: a + 1), "best names a class"),
    (in_array("trimmed", lambda a: a.astype(int)), "trimmed cannot have the type"),
    (in_array("spreads", np.negative), "spreads has values below"),
    (in_header("rule", 0, value=7), "rule"),
    (in_header("rule", 0, value=1.5), "rule"),
    (in_header("rule", 1, value=-5), "rule"),
    (in_header("rule", 2, value=-1), "rule"),
    (in_header("rule", 3, value=1.5), "rule"),
    (in_header("shrinkage", 0, value=2), "shrinkage"),
    (in_header("shrinkage", 1, value=-1), "shrinkage"),
]
CLUSTERER_FAULTS = [
    (in_array("od_cutoffs", np.negative), "od_cutoffs has values below"),
    (in_array("labels", lambda a: np.where(a < 0, -2, a)), "labels has values below"),
    (in_array("labels", np.abs), "labels does not trim"),
    (in_array("held_out_scores", lambda a: a * np.nan), "held_out_scores has values that are not finite"),
    (in_array("history", lambda a: a[:0]), "history is empty"),
    (in_array("screen", lambda a: a[[1, 0, 2]]), "lower bound above"),
    (in_array("screen", lambda a: a * [[1], [1], [-1]]), "scale that is not positive"),
    (in_array("candidate_rows", np.zeros_like), "a row twice"),
    (in_array("candidate_rows", lambda a: a + 120), "rows that the fit lacks"),
    (in_array("candidate_labels", lambda a: a + 120), "candidate_labels"),
    (in_header("candidates", 0, 2, value=1.5), "agreement"),
    (in_header("sizes", 0, value=3), "sizes"),
    (in_header("feature_names", value=[None] * 6), "feature names"),
    (in_header("estimator", value={"RandomStarts": {"dict": {}}}), "does not hold an estimator"),
    (in_state("alpha", 1.5), "alpha is not a share"),
    (in_state("threshold", {"float": "inf"}), "threshold is not"),
    (in_state("bic", {"float": "nan"}), "bic is not a number"),
    (in_state("n_parameters", -1.0), "n_parameters is not"),
    (in_state("binding", {"list": [1]}), "binding is not a list of text"),
    (in_state("columns", {"list": [400.0]}), "1 feature names for 6 columns"),
    (in_state("colour", "red"), "no state named colour"),
]
VERSION_4_FAULTS = [
    (in_array("groups", lambda a: 2 * a), "groups does not number"),
    (in_array("resolution_labels", lambda a: a + 5), "more labels than clusters"),
    (in_header("resolutions", 0, 0, value=9), "first resolution"),
    (in_header("resolutions", 0, 1, value=2), "agreement"),
    (in_state("number_notes", "text"), "number_notes is not a list"),
]


@pytest.mark.parametrize(
    ("names", "change", "cause"),
    [(("classifier_v3.npz", "THDDA, missing"), *fault) for fault in CLASSIFIER_FAULTS]
    + [(("model_v3.npz", "missing and bad"), *fault) for fault in CLUSTERER_FAULTS]
    + [(("auto, specimens",), *fault) for fault in VERSION_4_FAULTS],
)
def test_impossible_values_are_refused(names, change, cause):
    for name in names:
        arrays = members(name)
        with pytest.raises(ValueError, match=f"inconsistent model file.*{cause}"):
            load_members(arrays | change(arrays))


def is_refused_with_flips(whole, original, bits):
    """Flip those bits of a file. It must give the same model, or an error of ours."""
    flipped = bytearray(whole)
    for bit in bits:
        flipped[bit // 8] ^= 1 << (bit % 8)
    try:
        fit = load(io.BytesIO(flipped))
    except ValueError as error:
        assert "model file" in str(error), bits
        return True
    assert_same_state(fit, original)
    return False


@pytest.mark.parametrize("name", STORED)
def test_flipped_bits_give_the_same_model_or_an_error(name):
    """Half of the trials fall in the list of members at the file's end, which has no checksum."""
    whole, original = content(name), load(io.BytesIO(content(name)))
    rng = np.random.default_rng(0)
    starts = [0, whole.index(b"PK\x01\x02")] * 40
    trials = [rng.integers(8 * start, 8 * len(whole), rng.integers(1, 4)).tolist() for start in starts]
    refused = [is_refused_with_flips(whole, original, bits) for bits in trials]
    assert 0 < sum(refused) < len(refused)

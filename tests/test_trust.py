"""Confidence, metadata, new rows, and a report that says only what is true."""

import io
import re
from html import unescape

import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import find_field
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler
from test_plain_groups import plain_groups

from thddc import THDDA, THDDC, describe, diagnose, load, monitor, plots, save, write_report

ALL, CLASSES = plain_groups([1200] * 3, "factors", 30, 14, 0)
X, Y, NEW = ALL[::8], CLASSES[::8], ALL[1::8]
LATER = ALL[np.arange(3600) % 8 > 1]
FIT = THDDC(3, random_state=0).fit(X)


def text_of(fit, rows, folder, **options):
    page = write_report(fit, rows, folder / "report.html", **options).read_text(encoding="utf-8")
    return unescape(re.sub(r"<[^>]*>", " ", page.split("</style>")[1]))


def test_plain_groups_are_sure(estimator):
    described = describe(estimator.set_params(n_clusters=3).fit(X), X)
    if len(set(zip(Y, described._found.cluster))) == 3:
        assert described.confidence[described.labels >= 0].mean() > 0.97
    assert described.confidence.shape == (450,) and 0 <= described.confidence.min() <= described.confidence.max() <= 1


@pytest.mark.parametrize("n", [200, 4000])
def test_misplaced_rows_are_doubted(n):
    X, y = plain_groups([n] * 2, "round", 20, 4, 0)
    described = describe(THDDC(2, random_state=0).fit(X), X)
    right = described._found.cluster == y
    assert roc_auc_score(right if right.mean() > 0.5 else ~right, described.confidence) > 0.8


def test_plain_groups_in_many_noisy_columns_are_sure():
    X, _ = plain_groups([100] * 3, "factors", 200, 10, 0)
    assert describe(THDDC(3, random_state=0).fit(X), X).confidence.mean() > 0.97


def test_confidence_on_real_digits():
    digits = find_field("mfeat")
    described = describe(THDDC(10, random_state=0).fit(digits.data), digits.data)
    best = described._found.cluster
    right = np.array([np.bincount(digits.target[best == g]).argmax() for g in range(10)])[best] == digits.target
    assert roc_auc_score(right, described.confidence) > 0.8


@pytest.mark.parametrize("n", [1, 5, 12])
def test_confidence_of_a_few_new_rows(n):
    assert np.isfinite(describe(FIT, NEW[:: 450 // n][:n]).confidence).all()


def test_confidence_of_a_classifier_is_its_probability():
    fit = THDDA().fit(X, Y)
    assert np.allclose(describe(fit, NEW).confidence, fit.predict_proba(NEW).max(axis=1))


@pytest.fixture(scope="module")
def metadata():
    rng = np.random.default_rng(0)
    columns = {
        "kind": pd.Series(np.array(["ash", "elm", "<b>oak"])[Y]).mask(rng.random(450) < 0.1),
        "dose": np.where(rng.random(450) < 0.1, np.nan, rng.normal(5 * Y)),
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(30 * Y + rng.integers(25, size=450), "D"),
        "plate": rng.integers(8, size=450),
        "id": [f"s{i}" for i in range(450)],
        "number": np.arange(450),
    }
    return pd.DataFrame(columns)


def test_metadata(metadata, tmp_path):
    described = describe(FIT, X, metadata)
    assert described.follows[["kind", "dose", "day"]].min() > 0.7 > 0.05 > described.follows[3:].max()
    assert described.crosstab("kind").sum(axis=1).tolist() == FIT.cluster_sizes_.tolist()
    assert described.crosstab("dose").shape[1] <= 7 and "follow day" in repr(described)
    assert describe(FIT, X, metadata["plate"]).follows.index.tolist() == ["plate"]
    assert describe(FIT, X, pl.DataFrame({"kind": Y})).follows["kind"] == 1
    assert "<b>oak" in text_of(describe(FIT, X), None, tmp_path, metadata=metadata)


def test_bad_metadata_is_refused(metadata):
    with pytest.raises(ValueError, match="449 lines for the 450 rows"):
        describe(FIT, X, metadata[1:])
    with pytest.raises(ValueError, match="different indexes"):
        describe(FIT, pd.DataFrame(X), metadata[::-1])
    with pytest.raises(ValueError, match="not a column of the metadata"):
        describe(FIT, X, metadata).crosstab("age")


@pytest.mark.parametrize("trait", ["totals", "noise", "numbers of missing cells", "order in the table"])
def test_traits_that_the_clusters_follow_are_named(trait):
    rng = np.random.default_rng(0)
    y = np.arange(200) // 100 if trait == "order in the table" else rng.integers(2, size=200)
    X = rng.normal(size=(200, 60)) * (1 + 0.6 * y[:, None] * (trait == "noise"))
    X += y[:, None] * (2 if trait == "totals" else np.resize([2, -2], 60))
    if trait == "numbers of missing cells":
        X[rng.random(X.shape) < 0.3 * y[:, None]] = np.nan
    notes = describe(THDDC(2, nan_policy="omit", random_state=0).fit(X), X)._following_notes()
    assert re.fullmatch(rf"The clusters follow the rows' {trait} \(.*?\)( and noise .*)?", *notes)


@pytest.mark.parametrize("kind", ["clusterer", "classifier", "pipeline", "stored"])
def test_monitor(kind):
    fit = {"classifier": THDDA().fit(X, Y), "pipeline": make_pipeline(RobustScaler(), THDDC(3, random_state=0))}.get(
        kind, FIT
    )
    if kind == "pipeline":
        fit.fit(X)
    if kind == "stored":
        save(fit, file := io.BytesIO())
        fit = load(io.BytesIO(file.getvalue()))
    alike = [monitor(fit, LATER[k::20]) for k in range(20)]
    assert sum(each.drifted for each in alike) <= 2 and 5 < alike[0].n_expected < 10
    assert sum("none beyond chance" in repr(each) for each in alike) >= 18

    shifted = monitor(fit, NEW + 4 * np.eye(30)[7])
    assert shifted.drifted and shifted.p_value < 1e-6 and "deviations: 7 (+" in repr(shifted)
    assert (
        shifted.n_flagged
        == shifted.to_frame()["flagged"].sum()
        == len(plots.plot_monitoring(shifted).lines[1].get_xdata())
    )
    assert "regular" not in set(shifted.to_frame().query("flagged")["kind"])
    with pytest.raises(ValueError, match="features"):
        monitor(fit, NEW[:, 1:])


def test_a_new_class_inside_a_broad_cluster_is_noticed():
    rng = np.random.default_rng(0)
    deviations = np.append([5, 4, 3], np.ones(37))
    fit = THDDC(1, random_state=0).fit(rng.normal(size=(400, 40)) * deviations)
    later = rng.normal(size=(200, 40)) * deviations
    later[100:, 0] = rng.normal(5, 1, 100)
    verdict = monitor(fit, later)
    assert verdict.drifted and "lie elsewhere" in repr(verdict) and verdict.n_flagged < 2 * verdict.n_expected


def test_a_change_of_shares_alone_is_no_drift():
    one_class = LATER[FIT.predict_proba(LATER).argmax(axis=1) == 0]
    assert sum(monitor(FIT, one_class[k::10]).drifted for k in range(10)) <= 1


def test_missing_cells_raise_no_false_alarms():
    holed = np.where(np.random.default_rng(0).random(ALL.shape) < 0.5, np.nan, ALL)
    fits = [THDDC(3, nan_policy="omit", random_state=0).fit(holed[k::16]) for k in range(8)]
    assert sum(monitor(fit, holed[8 + k :: 16]).drifted for k, fit in enumerate(fits)) <= 1


def test_replicates_count_once_in_the_test():
    rows = (NEW[::45] + 0.5).repeat(40, axis=0)
    assert monitor(FIT, rows).p_value < monitor(FIT, rows, groups=np.arange(400) // 40).p_value
    assert monitor(FIT, rows, groups=np.arange(400) // 40).p_value == pytest.approx(monitor(FIT, rows[::40]).p_value)


def test_a_trimmed_row_is_never_regular():
    found = diagnose(THDDC(3, alpha=0.2, random_state=0).fit(X), X)
    assert "borderline" in found.kind and "regular" not in found.kind[found.trimmed]


def test_the_report_knows_new_rows(tmp_path):
    old, new = text_of(FIT, X, tmp_path), text_of(FIT, NEW + 1, tmp_path)
    assert "found on these rows" in old and "were expected" not in old
    assert "found on these rows" not in new and "may well be sound" not in new and "fit worse than" in new


@pytest.mark.parametrize("rows", ["shuffled", "one fewer"])
def test_stability_does_not_apply_groups_by_position(rows):
    rng, groups = np.random.default_rng(0), np.arange(30).repeat(6)
    X = rng.normal(size=(30, 30))[groups] + 0.3 * rng.normal(size=(180, 30))
    order = rng.permutation(180) if rows == "shuffled" else np.arange(179)
    fit = THDDA().fit(X, groups % 2, groups=groups)
    assert "groups do not apply" in repr(describe(fit, X[order]))
    assert describe(fit, X[order], groups=groups[order]).stability.max() < 0.6


def test_markers_are_a_clusters_own_and_real():
    rng, y = np.random.default_rng(0), np.arange(10).repeat(80)
    X = rng.normal(size=(800, 200))
    X[:, :100] += 4 * (np.arange(100) // 20 == y[:, None] // 2)
    X[:, 100:150] += 2 * (np.arange(50) // 5 == y[:, None])
    described = describe(THDDA().fit(X, y), X)
    assert all({(j - 100) // 5 for j in described.markers(g, 5)} == {g} for g in range(10))

    X = rng.normal(size=(200, 100)) + 5 * (np.arange(100) < 3) * (np.arange(200) % 2)[:, None]
    assert sorted(describe(THDDC(2, random_state=0).fit(X), X).markers(0)) == [0, 1, 2]


def test_markers_after_a_pipeline():
    table = pd.DataFrame(X[:, :8] + 8 * np.eye(8)[Y], columns=list("abcdefgh"))
    spoilt = table.assign(a=table["a"].mask(table.index % 8 == 0, -9999))
    model = make_pipeline(RobustScaler(), THDDC(3, cellwise=True, random_state=0)).fit(spoilt)
    assert describe(model, spoilt).to_frame()["level"].abs().max() < 50

    labelled = table.assign(target=Y)
    steps = make_column_transformer((RobustScaler(), list("abcdefgh"))), PCA(4), THDDC(3, random_state=0)
    assert describe(make_pipeline(*steps).fit(labelled), labelled).feature_names == list("abcdefgh")


def test_typical_rows_are_no_copies():
    tripled = X.repeat(3, axis=0)
    assert len(set(describe(FIT, tripled).typical_rows(0) // 3)) == 5


def test_rare_groups_stay_together_on_the_map():
    rng, y = np.random.default_rng(0), np.repeat(np.arange(8), [4000] * 3 + [15] * 5)
    X = 2 * rng.normal(size=(8, 30))[y] + rng.normal(size=(len(y), 30))
    neighbours = (
        NearestNeighbors(n_neighbors=10).fit(describe(THDDC(3, random_state=0).fit(X), X).embedding).kneighbors()
    )
    assert min(np.mean(y[neighbours[1][y == g]] == g) for g in range(3, 8)) > 0.8


def test_the_report_is_for_a_reader_with_no_python(tmp_path):
    table = load_breast_cancer(as_frame=True).data.rename(index="patient {}".format) * 100
    model = make_pipeline(RobustScaler(), THDDC("auto", alpha=0.4, random_state=0)).fit(table)
    text = text_of(model, table, tmp_path).rsplit("Settings", 1)[0]
    assert not re.search(r"\d[eE][+-]\d|\w_\b|\w_\w|alpha|[Tt]rimmed|\b[Gg]roup's|Each group", text)
    flagged = text.rsplit("Flagged rows:", 1)[1]
    assert set(re.findall(r"patient \d+", flagged)) == set(table.index[model[-1].labels_ < 0])
    assert all(value != expected for value, expected in re.findall(r": (\S+) \(expected (\S+)\)", flagged))

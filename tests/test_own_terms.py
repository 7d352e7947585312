"""Clusters are explained in the user's own terms, and new rows are checked column by column."""

import copy
import io
import re
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array, random_array
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, RobustScaler
from test_trust import text_of

from thddc import THDDA, THDDC, BatchAdjuster, describe, diagnose, load, monitor, save

RNG, Y = np.random.default_rng(0), np.arange(2).repeat(300)
X = 5 * Y[:, None] * np.resize([1, -1], 10) + RNG.normal(size=(600, 10))
FIT = THDDC(2, random_state=0).fit(X)
DAY = pd.Series(pd.date_range("2020-01-01", periods=600))


def test_markers_from_a_sparse_table_that_stays_sparse():
    words = random_array((600, 20_000), density=0.002, format="lil", random_state=0)
    words[300:, 77] = 1
    words = words.tocsr()
    tracemalloc.start()
    described = describe(FIT, X, features=words)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert described.markers(0) == [77] and peak < 600 * 20_000 * 8 / 3


def test_the_report_takes_markers_from_features_and_faults_from_the_table(tmp_path):
    table = pd.DataFrame(X).add_prefix("column_")
    table.loc[3, "column_4"] = 99
    fit, words = THDDC(2, random_state=0).fit(table), pd.DataFrame({"card": Y, "the": 1})
    for text in (
        text_of(fit, table, tmp_path, features=words),
        text_of(describe(fit, table), None, tmp_path, features=words),
    ):
        assert "markers: card (+)" in text and "column_4: 99" in text and "10 columns" in text
    with pytest.raises(ValueError, match="599 lines for the 600 rows"):
        describe(fit, table, features=words[1:])
    with pytest.raises(ValueError, match="another order"):
        describe(fit, table, features=words[::-1])


@dataclass
class Annotated:
    """The parts of an AnnData that the package reads."""

    X: object
    obs_names: pd.Index
    var_names: pd.Index
    shape = property(lambda self: self.X.shape)
    copy = copy.copy


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_an_anndata_is_a_table(form):
    cells = Annotated(form(X), pd.Index([f"cell{i}" for i in range(600)]), pd.Index([f"gene{j}" for j in range(10)]))
    fit = THDDC(2, random_state=0).fit(cells)
    assert np.array_equal(fit.predict(cells), FIT.labels_) and list(fit.feature_names_in_) == list(cells.var_names)
    assert diagnose(fit, cells).to_frame().index.equals(cells.obs_names)
    assert describe(FIT, X, features=cells).markers(0) == describe(fit, cells).markers(0)
    assert BatchAdjuster().fit_transform(cells, batch=np.arange(600) % 2).var_names.equals(cells.var_names)
    with pytest.raises(ValueError, match="feature names should match"):
        fit.predict(Annotated(cells.X, cells.obs_names, cells.var_names[::-1]))


def test_printing_waits_for_no_refits():
    described = describe(FIT, X)
    assert "read .stability" in repr(described) and "stability" not in vars(described)
    assert described.stability.min() > 0.99 and "stability" in described.summary().columns


FORMS = {
    "date": DAY.dt.date,
    "period": DAY.dt.to_period("D"),
    "text": DAY.astype(str),
    "zoned": DAY.dt.tz_localize("UTC"),
    "arrow time": DAY.astype("timestamp[ns][pyarrow]"),
    "arrow date": DAY.dt.date.astype("date32[pyarrow]"),
    "dates with gaps": DAY.dt.date.mask(DAY.index % 50 == 0),
    "duration": DAY - DAY[0],
    "float16": pd.Series(X[:, 0], dtype="float16"),
    "plates": pd.Series(RNG.permutation(100).repeat(6)),
    "nullable plates": pd.Series(RNG.permutation(100).repeat(6), dtype="Int64").mask(DAY.index == 0),
    "dose": pd.Series(Y * RNG.uniform(1, 9, 600)),
    "flag": pd.Series(Y, dtype="boolean").mask(DAY.index == 0),
}


@pytest.mark.parametrize("form", FORMS)
def test_metadata_is_read_for_what_it_is(form):
    described = describe(FIT, X, FORMS[form].rename("m"))
    assert described.follows["m"] > 0.8 and described.crosstab("m").sum(axis=1).tolist() == described.sizes.tolist()
    assert describe(FIT, X, FORMS[form].sample(frac=1, random_state=0).rename("m")).follows["m"] < 0.15


def test_metadata_that_cannot_be_read_is_named_and_left_out():
    with pytest.warns(UserWarning, match="'tags' of the metadata cannot be read"):
        described = describe(FIT, X, pl.DataFrame({"tags": [[1, 2]] * 600, "kind": Y}))
    assert described.follows.index.tolist() == ["kind"]


def test_a_cluster_that_is_one_plate_is_mentioned():
    rng, y = np.random.default_rng(0), np.arange(800) % 20
    X = rng.normal(size=(800, 20)) + 12 * np.eye(20)[y]
    plates = pd.Series(np.where(y == 7, "P9", rng.choice(["P1", "P2", "P3"], 800)), name="plate")
    assert "nearly those whose plate is P9" in repr(describe(THDDC(20, random_state=0).fit(X), X, plates))


@pytest.mark.parametrize("later", [[], [PCA(3)]])
@pytest.mark.parametrize("first", [[], [FunctionTransformer(np.arcsinh)]])
@pytest.mark.parametrize("reordered", [False, True])
def test_a_dropped_column_is_no_marker(first, later, reordered):
    table = pd.DataFrame(X[:, :4], columns=list("abcd")).assign(leak=100.0 * Y)
    dropping = make_column_transformer(("drop", ["leak"]), remainder="passthrough")
    model = make_pipeline(*first, dropping, *later, THDDC(2, random_state=0)).fit(table)
    assert sorted(describe(model, table.iloc[:, ::-1] if reordered else table).feature_names) == list("abcd")


def test_the_report_says_why_a_row_is_odd(tmp_path):
    wines = load_wine(as_frame=True).data.assign(mass=1000 + 0.02 * RNG.normal(size=178))
    wines.iloc[5] *= 1000
    wines.iloc[70] /= 100
    wines.iloc[140, :6] *= 30
    wines.loc[7, "mass"] = 1000.4
    model = make_pipeline(RobustScaler(), THDDC(3, random_state=0)).fit(wines)
    text = text_of(model, wines, tmp_path, metadata=pd.Series(model[-1].labels_, name="trimmed reads"))
    assert "1,000 times too large" in text and "100 times too small" in text and "many cells" in text
    assert "mass: 1,000.4 (expected" in text and "expected -" not in text and "flagged reads" not in text
    named = {int(row): int(g) for row, g in re.findall(r" (\d+) : .*?Nearest to cluster (\d)", text)}
    assert len(named) == 8 and list(named.values()) == diagnose(model, wines).cluster[list(named)].tolist()


def test_a_saved_model_keeps_the_plain_words(tmp_path):
    save(THDDC("auto", random_state=0).fit(X), file := io.BytesIO())
    assert "The search chose 2" in text_of(load(io.BytesIO(file.getvalue())), X, tmp_path)


KINDS = {
    "plain": THDDC(2, nan_policy="omit", random_state=0),
    "mixture": THDDC(2, assignment="mixture", nan_policy="omit", random_state=0),
    "cellwise": THDDC(2, cellwise=True, nan_policy="omit", random_state=0),
    "classifier": THDDA(nan_policy="omit"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_broken_column_is_named(kind):
    rows = np.c_[X, np.random.default_rng(1).normal(size=(600, 30))]
    fit = copy.copy(KINDS[kind]).fit(rows[::2], Y[::2])
    new, is_broken = rows[1::2], np.arange(40) == 25
    assert not monitor(fit, new).drifted
    broken = {
        "gone missing: 25": np.where(is_broken, np.nan, new),
        "stuck at one value: 25": np.where(is_broken, 0.1, new),
        "deviations: 25 (+": new + is_broken,
        "deviations: 25 (-": new - 50 * is_broken,
    }
    for words, table in broken.items():
        verdict = monitor(fit, table)
        assert verdict.drifted and words in repr(verdict), words


@pytest.mark.filterwarnings("ignore::thddc.DegenerateFitWarning")  # a cluster of so few rare counts may be flat
@pytest.mark.parametrize("p", [10, 10_000])
def test_rare_counts_raise_no_alarm_on_the_columns(p):
    rng = np.random.default_rng(0)
    rates = rng.lognormal(-1, 2, (2, p))

    def draw(n, kinds=2):
        return np.log1p(rng.poisson(rates[np.arange(n) % kinds]))

    fit = THDDC(2, random_state=0).fit(draw(200))
    verdicts = [repr(monitor(fit, draw(n, kinds))) for n in (10, 40, 200) for kinds in (1, 2)]
    assert not any("differ in some columns" in each or "stuck" in each for each in verdicts)

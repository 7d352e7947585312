"""`describe`, its pictures and the report, on tables whose answers are planted."""

import pickle
import re
import subprocess
import sys
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from conftest import two_groups
from scipy.sparse import csr_array
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from thddc import HDDC, THDDA, THDDC, FromLabels, describe, explorers, plots, write_report
from thddc._inspect import description, embedding, markers, stability

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ["<script>alert(1)</script>", "a & b", "$x_$", "$", "'d\"", "$e^$"]


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    """Two splits are enough for plain groups."""
    monkeypatch.setattr(stability, "N_SPLITS", 2)
    yield
    plt.close("all")


def planted(sizes=(90, 60, 40), p=40, seed=0):
    """Group g is shifted by +5, -5 and +5 in the columns 3g, 3g + 1 and 3g + 2."""
    y = np.repeat(range(len(sizes)), sizes)
    X = np.random.default_rng(seed).normal(size=(len(y), p))
    for g in range(len(sizes)):
        X[y == g, 3 * g : 3 * g + 3] += [5, -5, 5]
    return X, y


def assert_planted_markers(described, y):
    for g in np.unique(y[y >= 0]):
        cluster = np.bincount(described.labels[(y == g) & (described.labels >= 0)]).argmax()
        assert sorted(described.markers(cluster, 3)) == [3 * g, 3 * g + 1, 3 * g + 2]


def neighbour_agreement(places, y):
    return np.mean(y[NearestNeighbors(n_neighbors=5).fit(places).kneighbors(return_distance=False)] == y[:, None])


def test_every_clusterer_is_described(estimator):
    X, y = two_groups()
    described = describe(estimator.fit(X), X)
    assert np.array_equal(described.labels, estimator.labels_)
    assert sorted(described.markers(0, 3)) == [3, 4, 5]
    assert described.stability.shape == (2,)
    assert "stability" in repr(described)
    assert (estimator.labels_[described.typical_rows(1)] == 1).all()


@pytest.mark.parametrize("fault", ["none", "outliers", "loud", "missing", "bad cells", "offset", "tiny"])
def test_planted_markers_are_recovered(fault):
    X, y = planted()
    rng = np.random.default_rng(1)
    if fault == "outliers":
        X[:4, 20] = 1e300
        X[4:8] = -9999
    if fault == "loud":
        X[:, 30] *= 1000
    if fault == "missing":
        X[rng.random(X.shape) < 0.3] = np.nan
    if fault == "bad cells":
        X[rng.random(X.shape) < 0.02] = 50
    unit = 1e-100 if fault == "tiny" else 1
    X = unit * X + (1e8 if fault == "offset" else 0)

    method = THDDC(3, nan_policy="omit", cellwise=fault == "bad cells", search=FromLabels(y), random_state=0)
    if fault == "outliers":
        method.set_params(search=None)
    described = describe(method.fit(X), X)
    assert_planted_markers(described, y)
    best = described.to_frame().query("rank <= 3")
    assert best["difference"].to_numpy() / unit == pytest.approx(np.where(best["feature"] % 3 == 1, -5, 5), abs=0.6)
    assert (best["direction"] == np.where(best["feature"] % 3 == 1, "lower", "higher")).all()


def test_kept_outliers_make_no_marker():
    X, y = planted()
    X[:3, 20] = 30
    assert_planted_markers(describe(HDDC(3, search=FromLabels(y)).fit(X), X), y)


def test_versus_and_the_frame():
    X, y = planted()
    described = describe(THDDC(3, random_state=0).fit(X), X)
    assert sorted(described.markers(0, 6, versus=2)) == [0, 1, 2, 6, 7, 8]
    assert len(described.to_frame()) == 3 * 40
    assert described.to_frame(versus=2)["cluster"].unique().tolist() == [0, 1]


def test_the_most_typical_row_is_the_mean():
    X, y = planted()
    X[100] = X[y == 1].mean(axis=0)
    assert describe(THDDC(3, random_state=0).fit(X), X).typical_rows(1, 1).tolist() == [100]


def test_a_pipeline_gives_markers_in_the_users_columns():
    X, y = planted()
    frame = pd.DataFrame(1000 * X).add_prefix("gene ")
    reduced = describe(make_pipeline(PCA(5), THDDC(3, random_state=0)).fit(frame), frame)
    assert sorted(reduced.markers(0, 3)) == ["gene 0", "gene 1", "gene 2"]
    assert abs(reduced.to_frame()["difference"][0]) == pytest.approx(5000, rel=0.1)

    genes = make_column_transformer((StandardScaler(), list(frame.columns)))
    for dropped in (y, y.astype(str)):
        table = frame.assign(batch=dropped)
        described = describe(make_pipeline(genes, THDDC(3, random_state=0)).fit(table), table)
        assert sorted(name[-6:] for name in described.markers(0, 3)) == ["gene 0", "gene 1", "gene 2"]


def test_classes_go_by_their_names():
    X, y = planted()
    X[y == 2] = planted(seed=1)[0][y == 1][:40]  # the last two classes are one group
    described = describe(THDDA(random_state=0).fit(X, np.array(["c", "a", "b"])[y]), X)
    assert described.clusters == ["a", "b", "c"]
    assert sorted(described.markers("c", 6, versus="a")) == list(range(6))
    assert described.stability[2] > 0.9
    assert described.stability[:2].max() < 0.75


def test_stability_tells_plain_groups_from_a_forced_split():
    X, y = planted(sizes=(150, 100))
    X[:12] = 1e6 * np.random.default_rng(0).normal(size=(12, 40))  # exactly the share alpha
    assert describe(THDDC(2, random_state=0).fit(X), X).stability.min() > 0.9

    X, y = planted(sizes=(150, 100))
    forced = np.where(y == 0, X[:, 30] > 0, 2)
    fit = THDDC(3, search=FromLabels(forced), random_state=0).fit(X)
    assert np.sum(describe(fit, X).stability < 0.75) >= 2


def test_stability_keeps_specimens_together():
    rng = np.random.default_rng(0)
    specimens = np.arange(240) // 10
    X = rng.normal(size=(24, 30))[specimens] + 0.1 * rng.normal(size=(240, 30))
    fit = THDDC(2, n_dims=0, random_state=0).fit(X, groups=specimens)
    seen = []
    original = stability.score_split

    def spy(task, rows, half, rng):
        seen.append(set(specimens[rows[half]]) & set(specimens[rows[~half]]))
        return original(task, rows, half, rng)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stability, "score_split", spy)
        assert describe(fit, X).stability.min() < 0.75
    assert seen == [set()] * 2


def test_the_map_is_lazy_seeded_and_blind_to_the_labels():
    X, y = planted()
    first, second = (describe(THDDC(G, alpha=alpha, random_state=3).fit(X), X) for G, alpha in ((3, 0.05), (2, 0.2)))
    assert not {"embedding", "stability"} & set(vars(first))
    assert np.array_equal(first.embedding, second.embedding)
    assert neighbour_agreement(first.embedding, y) > 0.99
    assert np.array_equal(pickle.loads(pickle.dumps(describe(first._task.fit, X))).stability, first.stability)


def test_tall_data_is_sampled(monkeypatch):
    monkeypatch.setattr(embedding, "LANDMARKS", 150)
    monkeypatch.setattr(markers, "MARKER_ROWS", 100)
    monkeypatch.setattr(stability, "SPLIT_ROWS", 300)
    X, y = planted(sizes=(1000, 500, 100), p=12)
    described = describe(THDDC(3, alpha=0.01, random_state=0).fit(X), X)
    assert_planted_markers(described, y)
    assert described.stability.min() > 0.9
    assert neighbour_agreement(described.embedding, y) > 0.99


def test_sparse_is_described_as_dense():
    X = np.maximum(planted()[0] - 1, 0)
    fit = THDDC(3, random_state=0).fit(X)
    dense, sparse = describe(fit, X), describe(fit, csr_array(X))
    pd.testing.assert_frame_equal(dense.to_frame(), sparse.to_frame())
    assert np.array_equal(dense.embedding, sparse.embedding)
    assert sparse.stability == pytest.approx(dense.stability)


@pytest.mark.parametrize("wild", [50, 1e300])
@pytest.mark.parametrize(
    "method", [THDDC(nan_policy="omit"), THDDC(nan_policy="omit", n_dims=0), THDDA(nan_policy="omit")], ids=repr
)
def test_the_report_blames_the_wild_cells_alone(method, wild, tmp_path):
    X, y = two_groups()
    X[5, [1, 4]] = wild, -wild
    X[5, 2] = np.nan
    page = write_report(clone(method).set_params(random_state=0).fit(X, y), X, tmp_path / "r.html").read_text("utf-8")
    line = page.split("<ul class='flagged'>")[1].split("<li>")[1]
    assert line.startswith("<b>5</b>") and sorted(re.findall(r"column (\d)", line)) == ["1", "4"]


def test_long_work_shows_progress(capsys, monkeypatch):
    X, _ = two_groups()
    described = describe(THDDC(random_state=0).fit(X), X)
    monkeypatch.setattr(description, "PATIENCE", 0)
    _ = described.stability, described.embedding
    shown = capsys.readouterr().err
    assert "stability" in shown and "map" in shown


def test_bad_requests_name_their_cause(tmp_path):
    X, _ = two_groups()
    frame = pd.DataFrame(X, columns=list("abcdef"))
    fit = THDDC(random_state=0).fit(frame)
    described = describe(fit, frame)
    with pytest.raises(NotFittedError):
        describe(THDDC(), X)
    with pytest.raises(ValueError, match="feature names should match"):
        describe(fit, frame.iloc[:, ::-1])
    for cluster in (2, -1, "a", [0], None):
        with pytest.raises(ValueError, match=r"Its clusters are \[0, 1\]"):
            described.markers(cluster)
    with pytest.raises(ValueError, match="the cluster itself"):
        described.markers(0, versus=0)
    with pytest.raises(ValueError, match="n must be"):
        described.typical_rows(0, 0)
    with pytest.raises(ValueError, match="color='z' is not a column"):
        plots.plot_map(described, color="z")
    with pytest.raises(ValueError, match="each of the 120 rows"):
        plots.plot_map(described, color=[1, 2])
    with pytest.raises(FileNotFoundError, match="does not exist"):
        write_report(fit, frame, tmp_path / "absent" / "report.html")


class Page(HTMLParser):
    """The tags, the addresses and the text of a file."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "\n"


def awkward_cases():
    X, y = two_groups(60)
    named = pd.DataFrame(X, columns=NAMES, index=[f"<i>$r_{i}_$" for i in range(60)])
    patchy = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    patchy[0] = np.nan
    filled = np.vstack([X, np.full(6, 1e300), np.full(6, -9999)])
    return {  # an estimator, the rows and labels of its fit, and the rows to describe
        "names": (THDDC(), named, None, named),
        "classes": (THDDA(), named, np.array(NAMES)[2 * y], named),
        "fill values": (THDDC(), filled, None, filled),
        "one cluster": (THDDC(1, alpha=0), X, None, X),
        "one column": (THDDC(), X[:, 5:], None, X[:, 5:]),
        "missing": (THDDC(nan_policy="omit", cellwise=True), patchy, None, patchy),
        "one new row": (THDDC(), X, None, X[:1]),
        "all trimmed": (THDDC(), X, None, X[:9] + 100),
    }


@pytest.mark.parametrize("case", awkward_cases())
def test_awkward_fits_are_drawn_and_reported(case, tmp_path):
    method, rows, labels, X = awkward_cases()[case]
    fit = method.set_params(random_state=0).fit(rows, labels)
    described = describe(fit, X)
    axes = plt.subplots(2, 3)[1].ravel()
    plots.plot_map(described, ax=axes[0])
    plots.plot_map(described, color=described.feature_names[-1], ax=axes[1])
    plots.plot_map(described, color=np.resize(NAMES, len(X)), ax=axes[2])
    for ax, kind in zip(axes[3:], ("dots", "curves", "images")):
        plots.plot_markers(described, kind=kind, shape=(1, X.shape[1]), ax=ax)
    axes[0].figure.canvas.draw()
    shown = explorers.explore_clusters(described).children[1].value
    assert ("<img" if described.sizes[0] else "only 0 kept rows") in shown

    page = Page(write_report(described, None, tmp_path / "report.html", title=NAMES[0]))
    assert not page.tags & {"script", "i", "link", "iframe"}
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)
    assert NAMES[0] in page.text
    if case in ("names", "classes"):
        assert all(name in page.text for name in NAMES) and "<i>$r_" in page.text


def test_a_failed_report_leaves_the_old_file(tmp_path, monkeypatch):
    X, _ = two_groups(60)
    path = tmp_path / "report.html"
    path.write_text("old")

    def disk_full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        write_report(THDDC(random_state=0).fit(X), X, path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_describing_loads_no_matplotlib():
    code = "import sys; from thddc import describe, write_report; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)

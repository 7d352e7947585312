import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

from thddc import HDDC, RLG, TCLUST, THDDC, TrimmedKMeans
from thddc.datasets import fetch_field, fetch_usps358

matplotlib.use("agg")
ROOT = Path(__file__).resolve().parents[1]

ESTIMATORS = {
    "THDDC": THDDC(random_state=0),
    "THDDC-mixture": THDDC(assignment="mixture", c1=20, random_state=0),
    "TCLUST": TCLUST(random_state=0),
    "RLG": RLG(random_state=0),
    "TrimmedKMeans": TrimmedKMeans(random_state=0),
    "HDDC": HDDC(random_state=0),
}


# The suites that `make sweeps` runs, and `make test` leaves out.
SWEEPS = """awkward_input batches browser cells dask estimate estimators nuisance number own_terms patterns plain_groups
plots promises properties recovery references replicates sparse tall trust verdicts""".split()


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in SWEEPS or item.name.startswith("test_visible_code_runs"):
            item.add_marker(pytest.mark.sweep)


def skip_outside_ci(reason):
    """Skip for want of something that CI must have."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    """Each estimator in turn. Add one to ESTIMATORS, and every suite that takes this fixture covers it."""
    template = ESTIMATORS[request.param]
    return type(template)(**template.get_params())


@pytest.fixture(scope="session")
def reference():
    folder = ROOT.parent / "shared" / "reference"
    if not folder.is_dir():
        skip_outside_ci("the results of the R programs are not in ../shared/reference")
    return folder


def find_shared(name):
    """One of the prepared sets that users cannot download, as a dict of arrays."""
    path = ROOT.parent / "shared" / "data" / f"{name}.npz"
    if not path.exists():
        skip_outside_ci(f"the set {name} is not in ../shared/data")
    return dict(np.load(path))


def find_usps():
    try:
        return fetch_usps358(download_if_missing=False)
    except FileNotFoundError:
        skip_outside_ci("USPS358 is not on this machine: run `python -m thddc usps358` once, or set THDDC_DATA")


def find_field(name):
    try:
        return fetch_field(name, download_if_missing=False)
    except FileNotFoundError:
        skip_outside_ci(f"the set {name} is not on this machine: call fetch_field({name!r}) once, or set THDDC_DATA")


@pytest.fixture(scope="session")
def usps():
    return find_usps()


def two_groups(n=120, p=6, seed=0, apart=12.0):
    """Two stretched groups, 2:1 in size, that every method can tell apart."""
    rng = np.random.default_rng(seed)
    y = (np.arange(n) % 3 == 0).astype(int)
    X = rng.normal(size=(n, p))
    X[:, 0] *= 3 if p > 1 else 1
    X[:, p // 2 :] += apart * y[:, None]
    if p > 2:
        X[y == 1, :2] = X[y == 1, 1::-1]
    return X, y

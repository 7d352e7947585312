"""What a release promises: its public signatures, and objects that it pickled.

`python tests/released.py FILE`, with the release installed, writes its fixture. Never write one again.
"""

import gzip
import inspect
import pickle
import sys
from importlib import import_module

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

import thddc

MODULES = ["thddc", *(f"thddc.{name}" for name in ("constraints", "datasets", "explorers", "metrics", "plots"))]
ANSWERS = ("predict", "predict_proba", "score_samples", "score", "bic", "icl")


def parameters(function):
    return [(p.name, p.kind.name, repr(p.default)) for p in inspect.signature(function).parameters.values()]


def signatures(objects):
    """The parameters of every public function, class and method of the package."""
    things = {f"{m.__name__}.{name}": getattr(m, name) for m in map(import_module, MODULES) for name in m.__all__}
    things |= {type(each).__name__: type(each) for each in objects if type(each).__module__.startswith("thddc")}
    found = {name: thing for name, thing in things.items() if callable(thing) and not name.endswith("Warning")}
    for name, thing in list(found.items()):
        for member, value in inspect.getmembers(thing, inspect.isfunction) if inspect.isclass(thing) else ():
            if member[0] != "_" and value.__module__.startswith("thddc"):
                found[f"{name}.{member}"] = value
    return {name: parameters(thing) for name, thing in found.items() if "." in name}


def answers(fit, rows):
    return {name: getattr(fit, name)(rows) for name in ANSWERS if hasattr(fit, name)}


def record():
    X, y = thddc.datasets.make_subspace_clusters(80, 5, [2, 1], size_ratio=2, separation=4, random_state=0)
    X, seed = pd.DataFrame(X, columns=list("abcde")), {"random_state": 0}
    fits = [kind(**seed) for kind in (thddc.THDDC, thddc.TCLUST, thddc.RLG, thddc.TrimmedKMeans, thddc.HDDC)]
    searches = [thddc.GrowingDimensions(8, cautious=True), thddc.RandomStarts(20), thddc.FromLabels(y)]
    fits += [thddc.THDDC(search=search, **seed) for search in searches]
    fits += [
        thddc.THDDC(alpha="auto", assignment="mixture", **seed),
        make_pipeline(RobustScaler(), thddc.THDDC(**seed)),
    ]
    fits, new = [fit.fit(X) for fit in fits], X[::4] * np.linspace(0.8, 1.3, 5)
    others = {
        "selection": thddc.select_model(fits[0], X, n_clusters=[1, 2]),
        "curves": thddc.likelihood_curves(fits[0], X, n_clusters=[2], alpha=[0, 0.1]),
        "diagnostics": thddc.diagnose(fits[0], new),
        "model": fits[0].model_,
        "summary": fits[0].summary(),
        "warning": thddc.DegenerateFitWarning("text"),
        "unfitted": thddc.THDDC(2, c2=2, **seed),
    }
    return others | {
        "X": X,
        "y": y,
        "new": new,
        "fits": fits,
        "answers": [answers(fit, new) for fit in fits],
        "kinds": [thddc.diagnose(fit, new).kind for fit in fits],
        "log_joint": fits[0].model_.log_joint(new),
        "signatures": signatures(others.values()),
    }


if __name__ == "__main__":
    with gzip.open(sys.argv[1], "xb") as file:
        pickle.dump(record(), file)

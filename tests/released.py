"""What a release promises: its public signatures, and objects that it pickled.

`python tests/released.py RECORD FILE`, with the release installed, writes one of its fixtures. Never write one again.
`version4_files` and `version5_file` wrote the model files of those versions of the format.
"""

import gzip
import inspect
import json
import pickle
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import sklearn
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import RobustScaler

import thddc

MODULES = ["thddc", *(f"thddc.{name}" for name in ("constraints", "datasets", "explorers", "metrics", "plots"))]
ANSWERS = ("predict", "predict_proba", "score_samples", "score", "bic", "icl")
LATER_ANSWERS = ("transform", "decision_function", "predict_outliers", "impute")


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


def release1():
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


def later_answers(fit, rows):
    """All that a fit says of some rows. A classifier's `score` needs labels, so it is left out."""
    names = [name for name in (*ANSWERS, *LATER_ANSWERS) if hasattr(fit, name)]
    if hasattr(fit, "classes_"):
        names.remove("score")
    if getattr(fit, "cellwise", False):
        names.append("bad_cells")
    return {name: np.asarray(getattr(fit, name)(rows)) for name in names}


def release2():
    """The objects of release 1, as release 2 makes them, and those that it added."""
    record = release1()
    X, y, new, seed = record["X"], record["y"], record["new"], {"random_state": 0}
    rng = np.random.default_rng(0)
    holed, new_holed = (table.mask(rng.random(table.shape) < 0.1) for table in (X, new))
    spoilt = holed.copy()
    spoilt.iloc[::9, 2] = 999.0
    smooth = np.cumsum(rng.normal(size=(120, 30)), axis=1)  # its residuals are not round, so it gets shared factors
    smooth[rng.random(smooth.shape) < 0.1] = np.nan
    names, partial = np.array(["ash", "elm"])[np.abs(y) % 2], np.where(np.arange(80) % 3, y, -1)

    cases = {
        "consensus": (thddc.THDDC(3, search=thddc.HeldOutConsensus(n_neighbors=8), **seed).fit(X), new),
        "determinant": (thddc.TCLUST(restriction="determinant", **seed).fit(X), new),
        "kept numbers": (thddc.THDDC(search=thddc.FromLabels(y, keep_numbers=True)).fit(X), new),
        "missing": (thddc.THDDC(nan_policy="omit", **seed).fit(holed), new_holed),
        "missing later": (thddc.THDDC(nan_policy="omit", **seed).fit(X), new_holed),
        "shared factors": (thddc.THDDC(1, n_dims=2, nan_policy="omit", **seed).fit(smooth), smooth[:10]),
        "cellwise": (thddc.THDDC(nan_policy="omit", cellwise=True, **seed).fit(spoilt), spoilt[:20]),
        "classifier": (thddc.THDDA(**seed).fit(X, names), new),
        "partial labels": (thddc.THDDA(**seed).fit(X, partial), new),
        "classifier, missing": (thddc.THDDA(nan_policy="omit", **seed).fit(holed, names), new_holed),
        "classifier, pipeline": (make_pipeline(RobustScaler(), thddc.THDDA(**seed)).fit(X, names), new),
    }
    others = {
        "candidate": cases["consensus"][0].candidates_[-1],
        "class diagnostics": thddc.diagnose(cases["classifier"][0], X),
        "cell diagnostics": thddc.diagnose(cases["cellwise"][0], spoilt),
        "stability": thddc.select_model(record["fits"][0], X, n_clusters=[2, 3], criterion="stability"),
        "scorer": thddc.metrics.trimmed_scorer(0.1),
        "unfitted classifier": thddc.THDDA(alpha=0.1),
    }
    return (
        record
        | others
        | {
            "cases": cases,
            "case answers": {name: later_answers(*case) for name, case in cases.items()},
            "case frames": {name: thddc.diagnose(*case).to_frame().to_dict("list") for name, case in cases.items()},
            "candidate labels": [each.labels for each in cases["consensus"][0].candidates_],
            "score": others["scorer"](record["fits"][0], new),
            "signatures": signatures([*record.values(), *others.values()]),
        }
    )


def description_answers(found):
    return {
        "labels": found.labels,
        "markers": [found.markers(cluster, 3) for cluster in found.clusters],
        "typical rows": [found.typical_rows(cluster) for cluster in found.clusters],
        "stability": found.stability,
        "embedding": found.embedding,
        "auc": found.to_frame()["auc"].to_numpy(),
    }


def release3():
    """The objects of release 2, as release 3 makes them, and those that it added."""
    from scipy.sparse import csr_array

    from benchmarks.patterns import PATTERNS, factor_groups, punch

    record, rng, seed = release2(), np.random.default_rng(1), {"random_state": 0}
    whole, y = factor_groups(110, 0, p=16)
    X, y, new = whole[:90], y[:90], whole[90:]
    table = pd.DataFrame(X).add_prefix("c")
    specimens = np.arange(60).repeat(3)
    copies = X[specimens] + rng.normal(0, 0.02, (180, 16))
    sparse = csr_array(np.where(np.abs(whole) > 1, whole, 0))
    tall = factor_groups(400, 1, p=16)[0]
    sampling = thddc.HeldOutConsensus(sample_size=150)

    cases = {
        "auto": (thddc.THDDC("auto", **seed).fit(table), table[:20]),
        "auto, sampled": (thddc.THDDC("auto", search=sampling, **seed).fit(tall), tall[:20]),
        "auto, pipeline": (make_pipeline(RobustScaler(), thddc.THDDC("auto", **seed)).fit(table), table[:20]),
        "groups": (thddc.THDDC(3, **seed).fit(copies, groups=specimens), new),
        "groups, classifier": (thddc.THDDA(**seed).fit(copies, y[specimens], groups=specimens), new),
        "twins": (thddc.THDDC(3, **seed).fit(copies), new),
        "twins, classifier": (thddc.THDDA(**seed).fit(copies, y[specimens]), new),
        "balanced": (thddc.THDDA(class_weight="balanced", **seed).fit(X, y), new),
        "class weights": (thddc.THDDA(class_weight={0: 1, 1: 2.5, 2: 1}, **seed).fit(X, y), new),
        "sparse": (thddc.THDDC(3, **seed).fit(sparse[:90]), sparse[90:]),
        "sparse, classifier": (thddc.THDDA(**seed).fit(sparse[:90], y), sparse[90:]),
    }
    for pattern in PATTERNS:
        holed = punch(whole, pattern, 0.5, 0, n_covering=90)
        later = np.vstack([holed[90:], new])
        cases[pattern] = thddc.THDDC(3, nan_policy="omit", **seed).fit(holed[:90]), later
        cases[f"{pattern}, classifier"] = thddc.THDDA(nan_policy="omit", **seed).fit(holed[:90], y), later

    described = {
        "clusters": (cases["auto"][0], table),
        "pipeline": (cases["auto, pipeline"][0], table),
        "classes": (cases["balanced"][0], X),
        "specimens": (cases["groups"][0], copies),
        "sparse": (cases["sparse"][0], sparse[:90]),
    }
    descriptions = {name: thddc.describe(*case) for name, case in described.items()}
    others = {
        "resolution": cases["auto"][0].resolutions_[-1],
        "description": descriptions["clusters"],
        "fresh description": thddc.describe(*described["clusters"]),  # its stability and map are yet to be computed
        "unfitted auto": thddc.THDDC("auto", max_clusters=6, **seed),
    }
    answers_now = {name: later_answers(*case) for name, case in cases.items() if "sparse" not in name}
    for name in ("sparse", "sparse, classifier"):
        answers_now[name] = later_answers(cases[name][0], cases[name][1].toarray())
    return (
        record
        | others
        | {
            "cases": record["cases"] | cases,
            "case answers": record["case answers"] | answers_now,
            "case frames": record["case frames"]
            | {name: thddc.diagnose(*case).to_frame().to_dict("list") for name, case in cases.items()},
            "resolutions": {
                name: [(each.n_clusters, each.agreement, each.labels) for each in cases[name][0].resolutions_]
                for name in ("auto", "auto, sampled")
            },
            "descriptions": descriptions,
            "description answers": {name: description_answers(each) for name, each in descriptions.items()},
            "signatures": signatures([*record.values(), *others.values()]),
        }
    )


def adjuster_answers(adjuster, rows, batch):
    found = {name: getattr(adjuster, name) for name in ("batches_", "means_", "scales_", "shifts_")}
    return found | {"names": adjuster.get_feature_names_out(), "rows": np.asarray(adjuster.transform(rows, batch))}


def metadata_answers(found):
    return {"confidence": found.confidence, "follows": found.follows.to_numpy(), "plates": found.crosstab("plate")}


def monitoring_answers(found):
    figures = {name: getattr(found, name) for name in ("drifted", "p_value", "n_flagged", "n_expected")}
    return figures | {"text": repr(found)} | found.to_frame().to_dict("list")


def release4():
    """The objects of release 3, as release 4 makes them, and those that it added."""
    from benchmarks.patterns import factor_groups

    record, rng, seed = release3(), np.random.default_rng(2), {"random_state": 0}
    whole, y = factor_groups(150, 0, p=16)
    plate = rng.choice(["north", "south", "west"], 150)
    shifted = whole + rng.normal(size=(3, 16))[np.unique(plate, return_inverse=True)[1]]
    table = pd.DataFrame(shifted).add_prefix("c").assign(plate=plate)
    old, new = table[:120], table[120:]

    adjusters = {
        "array": (thddc.BatchAdjuster().fit(shifted[:120], batch=plate[:120]), shifted[120:], plate[120:]),
        "column": (thddc.BatchAdjuster("plate").fit(old), new, None),
        "shifts only": (thddc.BatchAdjuster("plate", scale=False).fit(old), new, None),
    }
    pipeline = make_pipeline(thddc.BatchAdjuster("plate"), thddc.THDDC(3, **seed)).fit(old)
    fit, classifier = thddc.THDDC(3, **seed).fit(whole[:120]), thddc.THDDA(**seed).fit(whole[:120], y[:120])
    metadata = pd.DataFrame({"plate": plate[:120], "dose": y[:120] + rng.random(120)})
    described = {
        "clusters": thddc.describe(fit, whole[:120], metadata),
        "adjusted": thddc.describe(pipeline, old, metadata),
        "classes": thddc.describe(classifier, whole[:120], metadata),
    }
    monitorings = {
        "like": thddc.monitor(fit, whole[120:]),
        "moved": thddc.monitor(fit, shifted[120:] + 2),
        "adjusted": thddc.monitor(pipeline, new),
        "classes": thddc.monitor(classifier, whole[120:], groups=np.arange(30) // 2),
    }
    others = {
        "monitoring": monitorings["like"],
        "unfitted adjuster": thddc.BatchAdjuster("plate"),
        "fresh metadata": thddc.describe(fit, whole[:120], metadata),  # its confidence is yet to be computed
    }
    return (
        record
        | others
        | {
            "batch tables": (old, new),
            "adjusters": adjusters,
            "adjuster answers": {name: adjuster_answers(*case) for name, case in adjusters.items()},
            "adjusted pipeline": pipeline,
            "adjusted answers": later_answers(pipeline, new),
            "with metadata": described,
            "metadata answers": {name: metadata_answers(each) for name, each in described.items()},
            "monitorings": monitorings,
            "monitoring answers": {name: monitoring_answers(each) for name, each in monitorings.items()},
            "signatures": signatures([*record.values(), *others.values()]),
        }
    )


def release2_dask():
    """Fits to a Dask array, and beside them their labels and held-out scores."""
    import dask.array as da

    X = da.from_array(thddc.datasets.make_subspace_clusters(90, 5, [2, 1], separation=4, random_state=0)[0], (30, 5))
    fits = [kind(random_state=0).fit(X) for kind in (thddc.THDDC, thddc.TCLUST, thddc.RLG, thddc.HDDC)]
    return fits, [np.asarray(fit.labels_) for fit in fits], [np.asarray(fit.held_out_scores_) for fit in fits]


def predictions():
    """Predictions for a Dask array that are not yet computed, each beside its values; and every public function."""
    import dask.array as da

    X = thddc.datasets.make_subspace_clusters(90, 5, [2, 1], separation=4, random_state=0)[0]
    estimators = [thddc.THDDC(), thddc.TCLUST(), thddc.RLG(), thddc.HDDC()]
    cases = [(estimator, X) for estimator in estimators]
    if "cellwise" in thddc.THDDC().get_params():
        spoilt = X.copy()
        spoilt[::9, 2], spoilt[::7, 0] = 999, np.nan
        cases.append((thddc.THDDC(nan_policy="omit", cellwise=True), spoilt))

    lazy = []
    for estimator, rows in cases:
        fit = estimator.set_params(random_state=0).fit(rows)
        names = ("predict", "predict_proba", "score_samples", "transform", "decision_function")
        lazy += [getattr(fit, name)(da.from_array(rows[::3], (15, 5))) for name in names if hasattr(fit, name)]

    public = {(m.__name__, name): getattr(m, name) for m in map(import_module, MODULES) for name in m.__all__}
    functions = {place: thing for place, thing in public.items() if callable(thing)}
    return {"lazy": lazy, "values": [each.compute() for each in lazy], "functions": functions}


def file_answers(fit, rows):
    """What a fit says of some rows, and the state that format version 4 added, in a form that JSON can hold."""
    found = later_answers(fit, rows) | {"held_out_scores_": fit.held_out_scores_[:10]}
    for name in ("_groups", "_groups_given", "_agreement_curve", "_number_notes", "_scale_notes"):
        found[name] = getattr(fit, name, None)
    found["class_weight"] = repr(getattr(fit, "class_weight", None))
    for position, resolution in enumerate(getattr(fit, "resolutions_", [])):
        found[f"resolution {position}"] = [resolution.n_clusters, resolution.agreement, *resolution.labels]
    return {name: np.asarray(values).tolist() for name, values in found.items()}


def version4_files(folder):
    """Write model files that hold every member of version 4, and the answers of the fits before they were saved."""
    rng, seed = np.random.default_rng(0), {"random_state": 0}
    y = np.arange(120) % 3
    X = rng.normal(size=(120, 8)) + 8 * np.eye(8)[y]
    holed = np.where(rng.random(X.shape) < 0.1, np.nan, X)
    holed[3:, 7] = np.nan  # a rare column
    spoilt = holed.copy()
    spoilt[::9, 4] = 999
    smooth = np.cumsum(rng.normal(size=(120, 20)), axis=1)
    smooth[rng.random(smooth.shape) < 0.1] = np.nan
    faint = holed * [1, 1, 1, 30, 30, 1, 1, 1]  # the classes lie beyond the first two components
    thin = np.where(rng.permuted(np.tile(np.arange(8), (120, 1)), axis=1) < 4, np.nan, X)  # X's rows are fuller

    classifier = thddc.THDDA(max_dims=2, nan_policy="omit", class_weight={0: 1, 1: 2.5, 2: 1}, **seed)
    cases = {
        "auto": (thddc.THDDC("auto", max_clusters=6, **seed).fit(X, groups=np.arange(120) % 60), X),
        "cells": (thddc.THDDC(3, nan_policy="omit", cellwise=True, **seed).fit(spoilt), spoilt),
        "factors": (thddc.THDDC(1, n_dims=2, nan_policy="omit", **seed).fit(smooth), smooth),
        "classifier": (classifier.fit(faint, y, groups=np.arange(120) % 60), faint),
        "thin": (thddc.THDDC(3, nan_policy="omit", **seed).fit(thin), X),
        "thin_classifier": (thddc.THDDA(nan_policy="omit", **seed).fit(thin, y), X),
    }
    record = {}
    for name, (fit, rows) in cases.items():
        with open(f"{folder}/{name}_v4.npz", "xb") as file:
            thddc.save(fit, file)
        record[name] = {"rows": rows[:5].tolist()} | file_answers(fit, rows[:5])
    with open(f"{folder}/answers_v4.json", "x") as file:
        print(json.dumps(record), file=file)


def version5_file(folder):
    """Write a model file that holds all that version 5 added, and the answers of the fit before it was saved."""
    rng, y = np.random.default_rng(0), np.arange(120) % 3
    X = np.c_[rng.lognormal(0, 0.5, (120, 1)) * rng.normal(size=(120, 20)) + 12 * np.eye(20)[y], np.ones((120, 4))]
    with sklearn.config_context(enable_metadata_routing=True):
        fit = thddc.THDDC(3, random_state=0).set_fit_request(groups="mouse").fit(X)
    record = {"rows": X[:5].tolist()} | file_answers(fit, X[:5])
    with open(f"{folder}/uneven_v5.npz", "xb") as file:
        thddc.save(fit.set_output(transform="pandas"), file)
    with open(f"{folder}/answers_v5.json", "x") as file:
        print(json.dumps(record), file=file)


if __name__ == "__main__":
    with gzip.open(sys.argv[2], "xb") as file:
        pickle.dump(globals()[sys.argv[1]](), file)

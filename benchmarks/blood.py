"""The case study's real single cells. Run it by `make bench`. They come with Scanpy, which is in the `bench` extra."""

from __future__ import annotations

import pandas as pd
import scanpy as sc
from sklearn.metrics import adjusted_rand_score

from benchmarks.harness import RESULTS, describe_machine
from benchmarks.peers import leiden_by_resolution
from thddc import THDDC, describe

N_MARKERS = 4
SEEDS = range(5)


def main() -> None:
    adata = sc.datasets.pbmc68k_reduced().raw.to_adata()  # logs of normalised counts, sparse
    sc.pp.highly_variable_genes(adata, n_top_genes=500)
    variable = adata[:, adata.var["highly_variable"]]

    fit = THDDC("auto", random_state=0).fit(variable)
    clusters = describe(fit, variable, features=adata)
    adata.obs["cluster"] = pd.Categorical(clusters.labels)
    adata.obs["confidence"] = clusters.confidence

    by_cluster = adata.obs.groupby("cluster", observed=True)
    raised = clusters.to_frame().query("direction == 'higher'").groupby("cluster")["feature"]
    table = {
        "cells": by_cluster.size(),
        "raised genes": raised.agg(lambda genes: ", ".join(genes[:N_MARKERS])),
        "commonest type": by_cluster["bulk_labels"].agg(lambda types: str(types.mode()[0])).astype(str),
        "its share": by_cluster["bulk_labels"].agg(lambda types: types.value_counts(normalize=True).max()),
        "confidence": by_cluster["confidence"].mean(),
    }
    pd.DataFrame(table).round(2).to_csv(RESULTS / "blood_clusters.csv")

    types, runs = adata.obs["bulk_labels"], []
    for seed in SEEDS:
        ours = THDDC("auto", random_state=seed).fit(variable).predict_proba(variable).argmax(axis=1)
        theirs = leiden_by_resolution(variable.X.toarray(), seed)(1.0)
        runs.append({"THDDC": adjusted_rand_score(types, ours), "Leiden": adjusted_rand_score(types, theirs)})
    pd.DataFrame(runs).round(4).to_csv(RESULTS / "blood.csv", index_label="seed")
    describe_machine(RESULTS / "blood.csv")


if __name__ == "__main__":
    main()

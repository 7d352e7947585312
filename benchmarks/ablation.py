"""What each proposal and rule of the default search buys, on twenty real sets. Run it by `make bench`."""

from __future__ import annotations

from unittest.mock import patch

import numpy as np

from benchmarks.fields import SETS, accuracy, load
from benchmarks.harness import Row, fill_tables, timed
from thddc._method.held_out import Partition
from thddc._search import choice
from thddc._search.consensus import choose, combine, propose
from thddc._search.embedding import Options, embed, example_context

SAMPLE_ROWS = 3000  # as in a fit
RULES = {  # each is undone by one constant
    "no silhouette": ("SILHOUETTE_WEIGHT", 0),
    "silhouette of weight 2": ("SILHOUETTE_WEIGHT", 2),
    "no vote: the leader alone": ("TEMPERATURE", 1e-9),
    "equal votes": ("TEMPERATURE", 1e9),
}


def ablate(data: str, seed: int) -> Row:
    """The accuracy of the combined partition, before the paper's C-steps, with one thing left out at a time."""
    X, y, G, alpha = load(data)
    rows = np.random.default_rng(seed).permutation(len(X))[:SAMPLE_ROWS]
    context = example_context(X[rows], G, alpha, seed)
    embedding = embed(context, Options())
    found = propose(context, embedding, Options())

    def score(partition: Partition) -> float:
        return accuracy(y[rows][embedding.core], partition.best)

    row = {"the whole search": score(choose(context, embedding, found, Options()))}
    for origin in found:
        others = {name: partition for name, partition in found.items() if name != origin}
        row[f"without {origin}"] = score(choose(context, embedding, others, Options()))
    for name, (constant, value) in RULES.items():
        with patch.object(choice, constant, value):
            row[name] = score(choose(context, embedding, found, Options()))
    row["no likelihood, and no last steps"] = score(combine(embedding, found.values(), G))
    none = Options(n_steps=0)
    row["no held-out steps"] = score(choose(context, embedding, propose(context, embedding, none), none))
    return row


def measure(data: str, seed: int) -> Row:
    return timed(ablate, data, seed)[0]


if __name__ == "__main__":
    fill_tables(ablation=(measure, [{"data": d, "seed": s} for d in SETS for s in range(3)]))

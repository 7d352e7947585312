"""What each proposal and rule of the default search buys, on twenty real sets. Run it by `make bench`."""

from __future__ import annotations

from unittest.mock import patch

import numpy as np

from benchmarks.fields import SETS, accuracy, load
from benchmarks.harness import Row, fill_tables, timed
from thddc._method.held_out import Partition
from thddc._search import consensus, ensemble
from thddc._search.proposals import Proposals
from thddc._search.starts import example_context
from thddc._search.views import Options, embed

SAMPLE_ROWS = 3000  # as in a fit
RULES = {  # each is undone by one constant
    "equal weights": (ensemble, "MODULARITY_WEIGHT", 0),
    "the highest modularity alone": (ensemble, "MODULARITY_WEIGHT", 1e9),
    "no rule for plain groups": (consensus, "APART", np.inf),
}


def ablate(data: str, seed: int) -> Row:
    """The accuracy of the chosen partition, before the paper's C-steps, with one thing left out at a time."""
    X, y, G, alpha = load(data)
    rows = np.random.default_rng(seed).permutation(len(X))[:SAMPLE_ROWS]
    context = example_context(X[rows], G, alpha, seed)
    embedding = embed(context, Options())
    proposals = Proposals(context, embedding, G)
    found = consensus.propose(context, proposals, Options())

    def score(partitions: dict[str, Partition]) -> float:
        return accuracy(y[rows][embedding.core], consensus.choose(embedding, partitions).best)

    row = {"the whole search": score(found)}
    for origin in found:
        row[f"without {origin}"] = score({name: each for name, each in found.items() if name != origin})
    for name, (module, constant, value) in RULES.items():
        with patch.object(module, constant, value):
            row[name] = score(found)
    row["no held-out steps"] = score(consensus.propose(context, proposals, Options(n_steps=0)))
    return row


def measure(data: str, seed: int) -> Row:
    return timed(ablate, data, seed)[0]


if __name__ == "__main__":
    fill_tables(ablation=(measure, [{"data": d, "seed": s} for d in SETS for s in range(3)]))

"""What each proposal and rule of the default search buys, on twenty real sets. Run it by `make bench`."""

from __future__ import annotations

from unittest.mock import patch

import numpy as np

from benchmarks.fields import SETS, accuracy, load
from benchmarks.harness import Row, fill_tables, timed
from thddc._search import ensemble, weighing
from thddc._search.ensemble import Ensemble, Proposal, judged
from thddc._search.number import polished, survey
from thddc._search.starts import example_context
from thddc._search.views import Options, embed

RULES = {  # each is undone by one constant
    "no weight for modularity": (ensemble, "MODULARITY_WEIGHT", 0),
    "the highest modularity alone": (ensemble, "MODULARITY_WEIGHT", 1e9),
    "no weight for a clean cut": (ensemble, "CUT_WEIGHT", 0),
    "no rule for plain groups": (weighing, "APART", np.inf),
}


def ablate(data: str, seed: int) -> Row:
    """The accuracy of the chosen partition, before the paper's C-steps, with one thing left out at a time."""
    X, y, G, alpha = load(data)
    context = example_context(X, G, alpha, seed)
    embedding = embed(context, Options())
    raw, _ = survey(context, embedding, range(G, G + 1), Options())
    found = polished(embedding, raw, Options().n_steps).proposals

    def score(proposals: list[Proposal]) -> float:
        afresh = [judged(embedding.graph, each.origin, G, each.partition) for each in proposals]
        chosen = weighing.weigh_plainness(embedding, Ensemble(afresh)).central
        return accuracy(y[embedding.core], chosen.partition.best)

    row = {"the whole search": score(found)}
    for left_out in [each for each in raw.proposals if each.origin != "islands"]:  # few sets have those
        others = [each for each in found if each.origin.removesuffix(", polished") != left_out.origin]
        row[f"without {left_out.origin}"] = score(others)
    for name, (module, constant, value) in RULES.items():
        with patch.object(module, constant, value):
            row[name] = score(found)
    row["no held-out steps"] = score(polished(embedding, raw, 0).proposals)
    return row


def measure(data: str, seed: int) -> Row:
    return timed(ablate, data, seed)[0]


if __name__ == "__main__":
    fill_tables(ablation=(measure, [{"data": d, "seed": s} for d in SETS for s in range(3)]))

"""How the pages read and compare the tables of results."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

RESULTS = Path(__file__).resolve().parents[1] / "nbs" / "benchmarks" / "results"
TIE = 1  # a difference of under a point is a draw


def by_set(name: str, column: str, how: Any = "mean") -> pd.DataFrame:
    """One figure of a table, for each set (rows) and method (columns), over the seeds."""
    rows = pd.read_csv(RESULTS / f"{name}.csv")
    return rows.pivot_table(column, "data", "method", aggfunc=how, sort=False).rename_axis(index=None, columns=None)


def lead_text(leads: pd.Series) -> str:
    """The mean of some sets' leads, with its standard error. A lead within that is a tie."""
    text = f"{leads.mean():+.1f} ± {leads.sem():.1f}"
    return f"{text}, a tie" if abs(leads.mean()) <= leads.sem() else text


def league(scores: pd.DataFrame, seconds: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each method against THDDC, with the best peer of each set picked with hindsight as the last."""
    scores = scores.assign(**{"the best peer, with hindsight": scores.drop(columns="THDDC").max(axis=1)})
    leads = scores.rsub(scores["THDDC"], axis=0).drop(columns="THDDC")
    record = {name: f"{sum(lead >= TIE)}, {sum(lead.abs() < TIE)}, {sum(lead <= -TIE)}" for name, lead in leads.items()}
    columns = {
        "mean": scores.mean().map("{:.1f}".format),
        "our mean lead": pd.Series({name: lead_text(lead) for name, lead in leads.items()}),
        "our median lead": leads.median().map("{:+.1f}".format),
        "we win, draw, lose": pd.Series(record),
        f"time over {baseline}": (seconds.sum() / seconds[baseline].sum()).map("{:.1f}".format),
    }
    return pd.DataFrame(columns).loc[scores.columns].fillna("")


def machine(name: str) -> str:
    return (RESULTS / f"{name}.txt").read_text().strip()

"""What the study scripts share: timing, and a results table that is filled in parallel and survives interruption."""

from __future__ import annotations

import argparse
import csv
import os
import platform
import time
import warnings
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits
from tqdm.auto import tqdm

RESULTS = Path(__file__).resolve().parents[1] / "nbs" / "benchmarks" / "results"
Row = dict[str, Any]


def timed(
    work: Callable[..., Any], *arguments: Any, clock: Callable[[], float] = time.thread_time
) -> tuple[Any, float]:
    """The result of `work` and its seconds on one thread. Some designs stop at max_iter, so warnings are off."""
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = clock()
        return work(*arguments), round(clock() - start, 4)


def describe_machine(path: Path) -> None:
    """Write the hardware and versions beside the table at `path`."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    cpu = next((line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine())
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    text = f"{cpu}, {os.cpu_count()} logical cores; Python {platform.python_version()}, {versions}\n"
    path.with_suffix(".txt").write_text(text)


def read_rows(path: Path) -> list[Row]:
    """The whole lines of a table. A line that an interruption cut short is left out."""
    text = path.read_text() if path.exists() else ""
    return list(csv.DictReader(text[: text.rfind("\n") + 1].splitlines()))


def write_rows(path: Path, rows: list[Row]) -> None:
    """Replace the table in one step."""
    draft = path.with_suffix(".part")
    with draft.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    draft.replace(path)


def _measured(measure: Callable[..., Row], task: Row) -> Row:
    return task | measure(**task)


def fill_table(path: Path, measure: Callable[..., Row], tasks: Iterable[Row], n_jobs: int | None = None) -> None:
    """Add a row `task | measure(**task)` for each task that the table does not hold yet."""
    wanted, rows = list(tasks), read_rows(path)

    def key(row: Row) -> tuple[str, ...]:
        return tuple(str(row[name]) for name in wanted[0])

    done, rank = {key(row) for row in rows}, {key(task): i for i, task in enumerate(wanted)}
    missing = [task for task in wanted if key(task) not in done]
    path.parent.mkdir(parents=True, exist_ok=True)
    results = Parallel(n_jobs, return_as="generator_unordered")(delayed(_measured)(measure, task) for task in missing)
    for row in tqdm(results, desc=path.stem, total=len(wanted), initial=len(wanted) - len(missing)):
        rows.append(row)
        write_rows(path, sorted(rows, key=lambda row: rank.get(key(row), len(rank))))
    if missing:
        describe_machine(path)


def fill_tables(**tables: tuple[Callable[..., Row], list[Row]]) -> None:
    """A script's command line: measure each named table afresh, or with --resume fill in what it lacks."""
    parser = argparse.ArgumentParser()
    parser.add_argument("--resume", action="store_true", help="keep the rows that the tables hold")
    resume = parser.parse_args().resume
    for name, (measure, tasks) in tables.items():
        if not resume:
            (RESULTS / f"{name}.csv").unlink(missing_ok=True)
        fill_table(RESULTS / f"{name}.csv", measure, tasks)

"""Every notebook's inline tests, and the README's code."""

import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import pytest
from conftest import ROOT, find_field, find_usps
from nbdev.test import test_nb as run_notebook

NOTEBOOKS = sorted([*ROOT.glob("nbs/*.ipynb"), *ROOT.glob("nbs/[a-z]*/*.ipynb")])

FORKS = "forkserver" in multiprocessing.get_all_start_methods()
PROCESSES = multiprocessing.get_context("forkserver" if FORKS else "spawn")
if FORKS:  # each notebook gets a fresh process, without the wait for these imports
    PROCESSES.set_forkserver_preload(["nbdev.test", "thddc", "pandas", "matplotlib.pyplot", "IPython"])


def name_of(path):
    return path.relative_to(ROOT / "nbs").as_posix()


def shown_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    code = [("".join(cell["source"]), cell["outputs"]) for cell in cells if cell["cell_type"] == "code"]
    return [(source, outputs) for source, outputs in code if not re.search(r"^#\| (hide|export)$", source, re.M)]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_notebook(path):
    text = path.read_text(encoding="utf-8")
    if "fetch_usps358()" in text:
        find_usps()
    for name in re.findall(r'= fetch_field\(\\"(\w+)\\"\)', text):
        find_field(name)
    with ProcessPoolExecutor(1, PROCESSES) as pool:
        passed = pool.submit(run_notebook, path, do_print=False, showerr=True, basepath=ROOT / "nbs").result()[0]
    assert passed, f"Run nbdev-test nbs/{name_of(path)} to see the cell that fails."


def test_every_figure_has_alt_text():
    for path in NOTEBOOKS:
        for source, outputs in shown_cells(path):
            figures = sum("image/png" in output.get("data", {}) for output in outputs)
            assert figures <= ("#| fig-alt: " in source), f"{name_of(path)}: {source[:80]}"


def test_guide_pages_show_no_source_and_no_asserts():
    sidebar = (ROOT / "_quarto.yml").read_text(encoding="utf-8").split("section: Start here")[1]
    pages = re.findall(r"- (\S+\.ipynb)", sidebar.split("section: The method")[0])
    assert len(pages) > 10
    for page in pages:
        for source, _ in shown_cells(ROOT / "nbs" / page):
            if "#| echo: false" not in source:
                assert not re.search(r"#\| exports|\bassert|test_fail", source), f"{page}: {source[:80]}"


def test_citations_are_in_the_bibliography():
    known = set(re.findall(r"^@\w+\{(\w+),", (ROOT / "nbs" / "references.bib").read_text(encoding="utf-8"), re.M))
    cited = {key for path in NOTEBOOKS for key in re.findall(r"[\[ ]@([a-z]+\d{4}|trapote)\b", path.read_text("utf-8"))}
    assert cited and cited <= known


def test_readme_code(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)
    exec(code, {})
    assert "trimmed" in capsys.readouterr().out


def test_links_between_notebooks():
    for path in [*NOTEBOOKS, ROOT / "README.md"]:
        for target in re.findall(r"\]\((?!https?:)([\w./-]+)[)#]", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), f"{path.name} links to {target}"

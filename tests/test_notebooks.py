"""Every notebook's inline tests, and what the pages promise their readers."""

import inspect
import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor

import pytest
import yaml
from conftest import ROOT, find_field, find_usps
from nbdev.test import test_nb as run_notebook
from visible_code import run_copied, visible_code

import thddc
from book import RESULTS, docstring, find
from thddc import explorers, plots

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


def pages_under(*sections):
    sidebar = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))["website"]["sidebar"]["contents"]
    contents = {part["section"]: part["contents"] for part in sidebar}
    return [ROOT / "nbs" / page for section in sections for page in contents[section]]


USERS_PAGES = pages_under("Start here", "Your data", "Reading a fit", "Case studies")
API_PAGES = pages_under("API")


def find_data(path):
    text = path.read_text(encoding="utf-8")
    if "fetch_usps358()" in text:
        find_usps()
    for name in re.findall(r'= fetch_field\(\\"(\w+)\\"\)', text):
        find_field(name)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_notebook(path):
    find_data(path)
    with ProcessPoolExecutor(1, PROCESSES) as pool:
        passed = pool.submit(run_notebook, path, do_print=False, showerr=True, basepath=ROOT / "nbs").result()[0]
    assert passed, f"Run nbdev-test nbs/{name_of(path)} to see the cell that fails."


def test_every_figure_has_alt_text():
    for path in NOTEBOOKS:
        for source, outputs in shown_cells(path):
            figures = sum("image/png" in output.get("data", {}) for output in outputs)
            assert figures <= ("#| fig-alt: " in source), f"{name_of(path)}: {source[:80]}"


@pytest.mark.parametrize("path", [path for path in USERS_PAGES if visible_code(path)], ids=name_of)
def test_visible_code_runs_when_copied(path):
    find_data(path)
    run_copied(path)


@pytest.mark.parametrize("path", USERS_PAGES + API_PAGES, ids=name_of)
def test_users_pages_show_no_source_and_no_asserts(path):
    for source in visible_code(path):
        assert not re.search(r"#\| exports|\bassert|test_fail|thddc\._", source), source[:80]
    assert not re.search(r"[Rr]elease [12]\b|:ref:", path.read_text(encoding="utf-8"))


def public_names():
    names = [name for name in thddc.__all__ if not inspect.ismodule(getattr(thddc, name))]
    for module in (thddc.constraints, thddc.datasets, thddc.metrics, plots, explorers):
        functions = [name for name in module.__all__ if callable(getattr(module, name))]
        names += [f"{module.__name__.removeprefix('thddc.')}.{name}" for name in functions]
    return names


def test_every_public_name_has_an_entry_a_guide_and_an_example():
    index = (ROOT / "nbs" / "reference" / "01_api.ipynb").read_text(encoding="utf-8")
    entries = []
    for path in API_PAGES:
        sources = ["".join(cell["source"]) for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]]
        for at, source in enumerate(sources):
            for name in re.findall(r'^entry\("(.+)"\)$', source, re.M):
                entries.append(name)
                short = name.rpartition(".")[2]
                assert re.search(rf"^## {short}\n\nGuide: \[.+\]\(\.\./", sources[at - 1], re.M), name
                assert sources[at + 1] in visible_code(path), name
                assert name in RESULTS or short in sources[at + 1], name
                assert f"{path.name}#{short.lower()})" in index, name
    assert sorted(entries) == sorted({*public_names(), *RESULTS})


@pytest.mark.parametrize("name", public_names())
def test_a_list_of_parameters_is_whole(name):
    _, *sections = docstring(find(name))
    if sections[:1] == ["Parameters"]:
        listed = re.findall(r"\w+", " ".join(re.findall(r"^\S.*?(?= : |$)", sections[1], re.M)))
        assert set(inspect.signature(find(name)).parameters) <= set(listed)


def test_citations_are_in_the_bibliography():
    known = set(re.findall(r"^@\w+\{(\w+),", (ROOT / "nbs" / "references.bib").read_text(encoding="utf-8"), re.M))
    cited = {key for path in NOTEBOOKS for key in re.findall(r"[\[ ]@([a-z]+\d{4}|trapote)\b", path.read_text("utf-8"))}
    assert cited and cited <= known


def test_readme_code():
    assert "stability" in run_copied(ROOT / "README.md")


def prose_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")


def test_links_between_notebooks():
    for path in [*NOTEBOOKS, ROOT / "README.md"]:
        for target in re.findall(r"\]\((?!https?:)([\w./-]+)[)#]", prose_of(path)):
            assert (path.parent / target).exists(), f"{path.name} links to {target}"

"""The folders show the architecture: one module a notebook, and imports that run downwards only."""

import ast
import re
from itertools import chain

import pytest
from conftest import ROOT

LAYERS = (
    "method engine search fit missing classify input estimators batches datasets io inspect tree plot".split()
)  # lowest first
PUBLIC = {"constraints", "datasets", "metrics", "plots", "explorers", "__main__"}
NOTEBOOKS = [path for layer in LAYERS for path in sorted((ROOT / "nbs" / layer).glob("*.ipynb"))]
MODULES = {re.search(r"default_exp ([\w.]+)", path.read_text(encoding="utf-8"))[1]: path for path in NOTEBOOKS}


def imports_of(module):
    """The modules that one imports, within functions too. The package's own are named without `thddc.`."""
    found = set()
    for node in ast.walk(ast.parse((ROOT / "thddc" / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            parents = module.split(".")[: -node.level] if node.level else []
            found.add(".".join([*parents, node.module or ""]))
    return {name.removeprefix("thddc.") for name in found}


def test_a_notebook_names_its_module():
    for module, path in MODULES.items():
        name, layer = path.stem.split("_", 1)[1], path.parent.name
        assert module == f"_{layer}.{name}" or (module == name and name in PUBLIC)
    files = {".".join(path.relative_to(ROOT / "thddc").with_suffix("").parts) for path in ROOT.glob("thddc/**/*.py")}
    assert {name for name in files if not name.endswith(("__init__", "_modidx"))} == set(MODULES)
    assert len(list(ROOT.glob("thddc/*.py"))) <= 10


@pytest.mark.parametrize("module", MODULES)
def test_imports_run_downwards(module):
    layer, imported = LAYERS.index(MODULES[module].parent.name), imports_of(module)
    assert not imported & {"thddc", ""}
    assert all(LAYERS.index(MODULES[other].parent.name) <= layer for other in imported & set(MODULES))
    siblings = [MODULES[other] for other in imported & set(MODULES) if MODULES[other].parent == MODULES[module].parent]
    assert all(path < MODULES[module] for path in siblings)  # a folder reads in order
    if layer == 0:  # the method knows only arrays
        assert not {name.split(".")[0] for name in imported} & {"sklearn", "dask", "joblib", "threadpoolctl"}


def test_no_two_modules_share_a_name():
    names = [module.split(".")[1].removesuffix("s") for module in MODULES if "." in module]
    assert len(names) == len(set(names))


def test_the_sidebar_lists_every_page_once():
    patterns = re.findall(
        r"[\w/*!\[\]]+\.ipynb", (ROOT / "_quarto.yml").read_text(encoding="utf-8").split("sidebar:")[1]
    )
    listed = [set((ROOT / "nbs").glob(pattern)) for pattern in patterns]
    assert all(listed)
    assert sorted(chain(*listed)) == sorted([*ROOT.glob("nbs/*.ipynb"), *ROOT.glob("nbs/[a-z]*/*.ipynb")])

"""The site's builder."""

import json

from conftest import ROOT
from fastcore.nbio import mk_cell

from book import WIDGET, entry, pin_scripts, quarto_warnings, shield_katex, tidy_page


def test_an_entry_shows_the_call_the_parameters_and_our_methods():
    text = entry("THDDC").data
    assert text.startswith("```python\nTHDDC(n_clusters=2, *, alpha=0.05")
    assert "- **`alpha`** (float" in text and "- `predict(X)`: " in text
    assert "get_params" not in text and ":ref:" not in entry("THDDA").data


def test_an_explorer_gets_a_still_picture():
    cell = mk_cell("explorer", outputs=[{"data": {WIDGET: {}, "text/html": ["<img>"]}}])
    tidy_page(cell)
    assert [list(output["data"]) for output in cell["outputs"]] == [[WIDGET], ["text/html"]]


def test_an_entry_is_renewed():
    cell = mk_cell('entry("load")', outputs=[{"data": {"text/markdown": ["out of date"]}}])
    tidy_page(cell)
    assert "load(path)" in cell["outputs"][0]["data"]["text/markdown"][0]


def test_scripts_are_pinned_to_the_tested_version(tmp_path):
    (page := tmp_path / "page.html").write_text('<script src="/@jupyter-widgets/html-manager@*/dist/embed-amd.js">')
    pin_scripts(tmp_path)
    tested = json.loads((ROOT / "tests/browser/package.json").read_text())["dependencies"]
    assert f"@{tested['@jupyter-widgets/html-manager']}/dist" in page.read_text()


def test_katex_is_shielded():
    shielded = shield_katex(b'<script defer="" src="dist/katex.min.js"></script>')
    assert b'undefined;</script><script src="dist/katex.min.js"></script><script>window.define =' in shielded


def test_warnings_are_found_in_the_log():
    log = ["[1/2] index.ipynb", "WARN: Unable to resolve link", "[WARNING] Citeproc: nobody not found", "Done"]
    assert quarto_warnings("\n".join(log)) == log[1:3]

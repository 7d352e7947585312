"""Every notebook's inline tests, and the README's code."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, find_usps

NOTEBOOKS = sorted([*ROOT.glob("nbs/*.ipynb"), *ROOT.glob("nbs/[a-z]*/*.ipynb")])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(ROOT / "nbs")))
def test_notebook(path):
    if "= fetch_usps358()" in path.read_text(encoding="utf-8"):
        find_usps()
    command = [Path(sys.executable).with_name("nbdev-test"), path, "--n-workers", "0"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0 and "Success" in result.stdout, result.stdout + result.stderr


def test_readme_code(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S)
    exec(code, {})
    assert "trimmed" in capsys.readouterr().out


def test_links_between_notebooks():
    for path in [*NOTEBOOKS, ROOT / "README.md"]:
        for target in re.findall(r"\]\((?!https?:)([\w./-]+)[)#]", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), f"{path.name} links to {target}"

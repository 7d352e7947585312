"""Run the code that a page shows, as a reader who copied it would: `python tests/visible_code.py PAGE...`.

It needs only the standard library, so that it can run in a plain install.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

UNSEEN = re.compile(r"^#\| (hide|exporti?|echo: false|code-fold: true)$", re.M)


def visible_code(page):
    """The Python blocks of a Markdown file, or the code cells that a notebook's page shows."""
    text = page.read_text(encoding="utf-8")
    if page.suffix == ".md":
        return re.findall(r"```python\n(.*?)```", text, re.S)
    sources = ["".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    return [source for source in sources if not UNSEEN.search(source)]


def run_copied(page):
    """Run a page's visible code in a new interpreter and an empty folder. Return what it printed."""
    code = "\n\n".join(visible_code(page)).replace("static=True", "static=False")  # as the page tells its reader to
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", code]
        environment = os.environ | {"MPLBACKEND": "agg"}
        run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, f"The code that {page.name} shows fails when it is copied:\n{run.stderr}"
    return run.stdout


if __name__ == "__main__":
    for name in sys.argv[1:]:
        assert visible_code(Path(name)), f"{name} shows no code"
        run_copied(Path(name))
        print(f"{Path(name).name} runs as shown")

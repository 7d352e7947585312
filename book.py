"""What nbdev and Quarto leave to us. `python -m book` builds the site.

The reference pages show each docstring through `entry`, and `tidy_page` renews those at every build, so that they
cannot go stale. It also puts a still picture under each explorer, for a reader whose browser runs no scripts.
"""

from __future__ import annotations

import inspect
import re
import shutil
import subprocess
import textwrap
from importlib import import_module
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from IPython.display import Markdown

CALL_WIDTH = 80  # characters
# Users get these classes back, and never make one. They are found here, and shown without a call.
RESULTS = {
    "Candidate": "_search.ensemble",
    "Resolution": "_search.number",
    "Description": "_inspect.description",
    "Diagnostics": "_inspect.diagnostics",
    "ClassDiagnostics": "_inspect.class_diagnostics",
    "Selection": "_inspect.selection",
    "ClusterTree": "",
    "Monitoring": "_inspect.monitoring",
}
# Their methods stand in the entry of THDDC or of Diagnostics, except for these.
OWN_METHODS = {"TCLUST": [], "RLG": [], "TrimmedKMeans": [], "HDDC": ["icl"], "ClassDiagnostics": []}


def find(name: str) -> Any:
    "The object with a name such as 'THDDC', 'plots.plot_map' or 'Description'."
    module, _, last = name.rpartition(".")
    module = RESULTS.get(name, module)
    return getattr(import_module(f"thddc.{module}".rstrip(".")), last)


def call(thing: Any, name: str) -> str:
    "The name with its parameters and their defaults. Keywords stand in the docstring's order."
    parameters = inspect.signature(thing).parameters.values()
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    explained = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*?(?= : |$)", inspect.getdoc(thing) or "", re.M)))
    places = {word: place for place, word in reversed(list(enumerate(explained)))}
    plain.sort(key=lambda each: (each.kind, places.get(each.name, len(explained)) * (each.kind == each.KEYWORD_ONLY)))
    return f"{name}{inspect.Signature(plain)}"


def docstring(thing: Any) -> list[str]:
    "The docstring without Sphinx's markup: its opening, and then each section's title and text by turns."
    text = re.sub(r":\w+:`([^`<]+?)(?: <[^>]*>)?`", r"\1", inspect.getdoc(thing) or "")
    return re.split(r"^(\w[\w ]*)\n-+\n", text, flags=re.M)


def explained(text: str) -> list[str]:
    "An item for each name that a section of a docstring explains."
    items = []
    for name, kind, meaning in re.findall(r"^(\S.*?)(?: : (.*))?\n((?:    .*\n?)+)", text, re.M):
        kind = f" ({kind})" if kind else ""
        items.append(f"- **`{name}`**{kind}: {' '.join(meaning.split())}")
    return items


def section(title: str, text: str) -> str:
    "A section of a docstring, as a list if it explains names."
    return f"**{title}**\n\n" + ("\n".join(explained(text)) or text)


def members(owner: type) -> list[str]:
    "An item for each public method and property that is ours, and not scikit-learn's."
    items = []
    for name in OWN_METHODS.get(owner.__name__, dir(owner)):
        member = inspect.getattr_static(owner, name)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        is_ours = inspect.isfunction(function) and function.__module__.startswith("thddc")
        is_listed = f"\n{name} : " in (inspect.getdoc(owner) or "")  # among the attributes
        if name.startswith("_") or is_listed or not is_ours:
            continue

        opening, *rest = docstring(function)
        shown = call(function, name) if function is member else name
        items.append(f"- `{shown}`: {' '.join(opening.split())}")
        items += [f"    {line}" for text in rest[1::2] for line in explained(text)]
    return items


def entry(name: str) -> Markdown:
    "The entry of a public name: its call, its docstring's sections as lists, and its methods. A table fits no phone."
    thing = find(name)
    opening, *rest = docstring(thing)
    blocks = [opening, *map(section, rest[::2], rest[1::2])]

    is_class = isinstance(thing, type)
    if name not in RESULTS and not (is_class and issubclass(thing, Warning)):
        text = textwrap.fill(call(thing, thing.__name__), CALL_WIDTH, subsequent_indent="    ")
        blocks.insert(0, f"```python\n{text}\n```")
    if is_class and members(thing):
        blocks += ["**Methods and properties**", "\n".join(members(thing))]
    return Markdown("\n\n".join(block.strip() for block in blocks))


WIDGET = "application/vnd.jupyter.widget-view+json"
_HIDE = "<style>:is(.cell, .jp-Cell):has(.widget-vbox) .explorer-still { display: none; }</style>"


def tidy_page(cell: Any) -> None:
    "nbdev's last step on each cell, as `pyproject.toml` says: add still pictures, and renew the reference's entries."
    cell.metadata.pop("execution", None)  # nbdev leaves invalid timings
    widgets.Widget.close_all()  # or it would write them into later pages too

    name = re.search(r'^entry\("([\w.]+)"\)$', cell["source"], re.M)
    for data in [output.get("data", {}) for output in cell.get("outputs", [])]:
        if name and "text/markdown" in data:
            data["text/markdown"] = [entry(name[1]).data]
        if WIDGET in data and "text/html" in data:
            picture = "".join(data.pop("text/html"))
            note = "<p><em>The sliders need scripts to run.</em></p>"
            still = {"text/html": [f"<div class='explorer-still'>{_HIDE}{picture}{note}</div>"]}
            cell["outputs"].append({"output_type": "display_data", "metadata": {}, "data": still})


HTML_MANAGER = "1.0.15"


def pin_scripts(site: str) -> None:
    "Quarto asks for the latest version of the widgets' script. Pin it to the one that the browser tests use."
    any_version = re.compile(rb"(@jupyter-widgets/html-manager@)[^/\"<]+/")
    for page in Path(site).rglob("*.html"):
        page.write_bytes(any_version.sub(rb"\g<1>%b/" % HTML_MANAGER.encode(), page.read_bytes()))


def shield_katex(page: bytes) -> bytes:
    "The page, with KaTeX hidden from RequireJS. It would register itself there, where Quarto does not look for it."
    hide = rb"<script>window.hiddenDefine = window.define; window.define = undefined;</script>"
    restore = rb"<script>window.define = window.hiddenDefine;</script>"
    deferred = rb'<script defer="" (src="[^"]*/katex\.min\.js")></script>'
    return re.sub(deferred, hide + rb"<script \1></script>" + restore, page)


# Quarto looks for the query as one phrase. This ranks the sections by its words. Rare words and titles count most.
SEARCH_BY_WORDS = r"""
function searchByWords(sections, query, limit) {
  const words = (query.toLowerCase().match(/[\p{L}\p{N}_]+/gu) || [])
    .filter((word) => !/^(a|an|of|the|to)$/.test(word));
  const scores = sections.map(() => 0);
  for (const word of words) {
    const pattern = new RegExp(`\\b${word}${word.length < 3 ? "\\b" : ""}`, "gi");
    const count = (text) => ((text || "").match(pattern) || []).length;
    const hits = sections.map((each) => 3 * count(`${each.title} ${each.section}`) + Math.min(count(each.text), 3));
    const rarity = Math.log(1 + sections.length / (1 + hits.filter(Boolean).length));
    hits.forEach((n, i) => (scores[i] += (rarity * n) / (n + 1.5)));
  }
  const found = sections.map((item, i) => ({ item, score: scores[i] })).filter((each) => each.score > 0);
  return found.sort((a, b) => b.score - a.score).slice(0, limit);
}
"""
# The buttons of ipywidgets' Play hold only icons.
NAME_PLAY_BUTTONS = b"""<script>
new MutationObserver(() => document.querySelectorAll(".widget-play button:not([aria-label])").forEach((button) =>
  button.setAttribute("aria-label",
    ["play or pause", "stop", "repeat"][[...button.parentNode.children].indexOf(button)])
)).observe(document.body, { childList: true, subtree: true });
</script></body>"""


def search_by_words(script: str) -> str:
    "Quarto's script for the search, with our ranking."
    theirs = "await index.search(query, fuseOptions)"
    if theirs not in script:
        raise SystemExit("This version of Quarto searches in another way. Mend search_by_words in book.py.")
    return script.replace(theirs, "searchByWords(fuse._docs, query, fuseOptions.limit)") + SEARCH_BY_WORDS


def quarto_warnings(log: str) -> list[str]:
    "The lines in which Quarto, its filters or Pandoc complain."
    return [line for line in log.splitlines() if re.search("WARN|ERROR", line)]


def build_site() -> None:
    "Render the notebooks into `_docs`, and fail if Quarto warns, as of a dead link. `nbdev-docs` hides warnings."
    from nbdev.serve import proc_nbs

    processed = proc_nbs(n_workers=0, force=True)
    print("Quarto is rendering the pages, which takes some minutes.", flush=True)
    run = subprocess.run(["quarto", "render"], cwd=processed, capture_output=True, encoding="utf-8")
    log = run.stdout + run.stderr
    if run.returncode:
        raise SystemExit(log)

    site = processed.with_name("_docs")
    shutil.rmtree(site, ignore_errors=True)
    shutil.move(processed / "_docs", site)
    pin_scripts(str(site))
    for page in site.rglob("*.html"):
        html = shield_katex(page.read_bytes())
        page.write_bytes(NAME_PLAY_BUTTONS.join(html.rsplit(b"</body>", 1)) if b'"PlayModel"' in html else html)
    for script in site.rglob("quarto-search.js"):
        script.write_text(search_by_words(script.read_text(encoding="utf-8")), encoding="utf-8")
    if quarto_warnings(log):
        raise SystemExit("\n".join([log, "Quarto complained:", *quarto_warnings(log)]))


if __name__ == "__main__":
    build_site()

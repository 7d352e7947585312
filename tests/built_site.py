"""The site that `make docs` built: its links, and its maths and explorers in Chromium. `make docs-check` runs this."""

import json
import re
import threading
from functools import cache, partial
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlparse

import pytest
from conftest import ROOT
from nbdev.config import nbpath2html
from playwright.sync_api import expect
from test_browser import MODULES, page  # noqa: F401

from thddc import explorers

SITE = ROOT / "_docs"
PAGES = sorted(SITE.glob("*.html")) + sorted(SITE.glob("*/*.html"))


class Markup(HTMLParser):
    """A page's anchors, and the addresses that it links to or loads."""

    def __init__(self, path):
        super().__init__()
        self.anchors = set()
        self.addresses = set()
        self.text = path.read_text(encoding="utf-8")
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        for name, value in attributes:
            if name == "id":
                self.anchors.add(value)
            elif name in ("href", "src") and value:
                self.addresses.add(value)


markup = cache(Markup)


def name_of(path):
    return path.relative_to(SITE).as_posix()


def pages_with(text):
    found = [path for path in PAGES if text in markup(path).text]
    assert found, f"No page holds {text}"
    return found


def leads_somewhere(path, address):
    url = urlparse(address)
    if url.scheme or url.netloc:
        return True  # other sites are not ours to check
    target = (path.parent / unquote(url.path)).resolve() if url.path else path
    if target.is_dir():
        target /= "index.html"
    if not target.is_file() or not target.is_relative_to(SITE) or target.suffix == ".ipynb":
        return False
    return not url.fragment or target.suffix != ".html" or unquote(url.fragment) in markup(target).anchors


def test_every_notebook_has_its_page():
    notebooks = [*ROOT.glob("nbs/*.ipynb"), *ROOT.glob("nbs/[a-z]*/*.ipynb")]
    wanted = {SITE / nbpath2html(path.relative_to(ROOT / "nbs")) for path in notebooks}
    assert set(PAGES) == wanted, "Run make docs."


def test_links_and_their_anchors():
    links = [(path, address) for path in PAGES for address in markup(path).addresses]
    broken = [f"{name_of(path)}: {address}" for path, address in links if not leads_somewhere(path, address)]
    assert links and not broken, "\n".join(broken)


def test_scripts_are_pinned():
    scripts = {script for path in PAGES for script in re.findall(r"/npm/((?:@[\w-]+/)?[^/]+)/", markup(path).text)}
    assert scripts and all(re.search(r"@\d+\.\d+\.\d+$", script) for script in scripts), scripts


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def visit(page):  # noqa: F811
    """A function that opens a page of the site. The scripts of other sites come from npm's copies."""

    def from_npm(route):
        package, version, file = re.search(r"/npm/(.+?)@([^/]+)/([^?]+)", route.request.url).groups()
        if package == "requirejs":  # npm has no minified copy
            file = "require.js"
        else:
            assert json.loads((MODULES / package / "package.json").read_bytes())["version"] == version
        route.fulfill(path=MODULES / package / file, headers={"Access-Control-Allow-Origin": "*"})

    def without_hashes(route):  # that of require.min.js does not fit the copy
        text = markup(SITE / urlparse(route.request.url).path[1:]).text
        route.fulfill(body=re.sub(r' integrity="[^"]*"', "", text), content_type="text/html")

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=SITE))
    threading.Thread(target=server.serve_forever).start()
    page.route(re.compile("/npm/"), from_npm)
    page.route("**/*.html", without_hashes)

    def open_page(path):
        page.goto(f"http://127.0.0.1:{server.server_port}/{name_of(path)}", timeout=120_000)
        return page

    yield open_page
    server.shutdown()
    server.server_close()


def test_all_maths_renders(visit):
    faults = []
    for path in pages_with('<span class="math '):
        # KaTeX marks bad syntax with a class, and an unknown command only by its colour.
        bad = visit(path).locator(
            "span.math:not(:has(.katex)), .katex-error, .katex-html [style*='204, 0, 0'], "
            ".katex-html [style*='#cc0000']"
        )
        faults += [f"{name_of(path)}: {text}" for text in bad.all_inner_texts()]
    assert not faults, "\n".join(faults)


def assert_sliders_move(explorer):
    frame = explorer.locator(".widget-html-content:visible").last
    handles = explorer.locator(".noUi-handle").all()
    assert handles
    for handle in handles:
        expect(frame.locator("img")).to_be_visible()
        before = frame.locator("img").get_attribute("src")
        at_start = float(handle.get_attribute("aria-valuenow")) == 0
        there, back = ("ArrowRight", "ArrowLeft") if at_start else ("ArrowLeft", "ArrowRight")
        handle.press(there)
        expect(frame.locator("img")).not_to_have_attribute("src", before, timeout=30_000)
        handle.press(back)
        expect(frame.locator("img")).to_have_attribute("src", before, timeout=30_000)


def test_every_explorer_moves(visit):
    guide = SITE / "guide" / "explorers.html"
    assert all(name in markup(guide).text for name in explorers.__all__ if name.startswith("explore_"))
    view = 'type="application/vnd.jupyter.widget-view+json"'
    for path in pages_with(view):
        shown = visit(path)
        expect(shown.locator(".widget-vbox")).to_have_count(markup(path).text.count(view), timeout=120_000)
        for explorer in shown.locator(".widget-vbox").all():
            assert_sliders_move(explorer)
        expect(shown.locator(".explorer-still img:visible")).to_have_count(0)


def test_the_play_buttons_have_names(visit):
    shown = visit(SITE / "guide" / "explorers.html")
    expect(shown.get_by_role("button", name="play or pause")).to_be_visible(timeout=120_000)


@pytest.mark.parametrize(
    ("query", "wanted"),
    [("save model", "io/persistence"), ("R name of c1", "guide/from_r"), ("read a csv", "guide/(input|tutorial)")],
)
def test_the_search_finds_words_that_are_apart(visit, query, wanted):
    shown = visit(SITE / "index.html")
    shown.locator("#quarto-search button").click()
    shown.locator("input[type=search]").fill(query)
    links = shown.locator("a.search-result-link:visible")
    expect(links.first).to_be_visible(timeout=30_000)
    pages = dict.fromkeys(urlparse(link.get_attribute("href")).path for link in links.all())  # each may list sections
    assert re.search(wanted, " ".join(list(pages)[:3]))

"""The explorers in headless Chromium: live under voila, and on the site's page with no kernel."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

import nbformat
import pandas as pd
import pytest
from conftest import ROOT, skip_outside_ci, two_groups
from nbconvert import HTMLExporter
from playwright.sync_api import expect, sync_playwright

from thddc import THDDC, write_report

pytestmark = pytest.mark.xdist_group("browser")
PAGE = ROOT / "nbs" / "guide" / "04_explorers.ipynb"
MODULES = ROOT / "tests" / "browser" / "node_modules"
MOVES = [
    ("cluster", "marker", "row"),
    ("alpha", "clusters"),
    ("step",),
    ("threshold", "cluster"),
    ("deviations", "loading"),
    ("rank", "order by"),
    ("candidate",),
    ("clusters",),
    ("cluster",),
]
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def serve_offline(route):
    """Let loopback through, answer for the widget scripts from npm's copies, and drop all else."""
    url = urlparse(route.request.url)
    name = url.path.rsplit("/", 1)[-1]
    if url.scheme == "file" or url.hostname == "127.0.0.1":
        route.continue_()
    elif "html-manager" in url.path:
        route.fulfill(path=MODULES / "@jupyter-widgets" / "html-manager" / "dist" / name)
    elif name == "require.min.js":
        route.fulfill(path=MODULES / "requirejs" / "require.js")
    else:
        route.abort()


@pytest.fixture
def page():
    chromium = os.environ.get("THDDC_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        skip_outside_ci("no browser: install Chromium, or set THDDC_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page()
        page.route("**/*", serve_offline)
        yield page
        browser.close()


def handle_of(explorer, name):
    label = explorer.page.get_by_text(name, exact=True)
    return explorer.locator(".widget-slider").filter(has=label).locator(".noUi-handle")


def assert_explorers_move(page):
    explorers = page.locator(".widget-vbox")
    expect(explorers.locator("img:visible")).to_have_count(len(MOVES), timeout=60_000)
    for number, names in enumerate(MOVES):
        picture = explorers.nth(number).locator("img:visible")
        for name in names:
            before = picture.get_attribute("src")
            handle = handle_of(explorers.nth(number), name)
            fewer = name == "clusters" and float(handle.get_attribute("aria-valuenow")) > 0
            handle.press("ArrowLeft" if fewer else "ArrowRight")
            expect(picture).not_to_have_attribute("src", before, timeout=30_000)
            assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500

    steps = explorers.nth(2)
    before = steps.locator("img:visible").get_attribute("src")
    steps.locator(".widget-play button").first.click()
    expect(steps.locator("img:visible")).not_to_have_attribute("src", before, timeout=30_000)

    constraints = explorers.nth(1)
    handle_of(constraints, "c2").press("End")
    expect(constraints.locator("[role=alert]:visible")).to_contain_text("c2 must be a number", timeout=30_000)


@contextmanager
def under_voila(page, folder):
    """Open the folder's live.ipynb, with a kernel behind it."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    programs = Path(sys.executable).parent
    command = [programs / "voila", "live.ipynb", "--no-browser", f"--port={port}", "--Voila.ip=127.0.0.1"]
    server = subprocess.Popen(
        command, cwd=folder, env=os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    )
    try:
        for _ in range(300):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        page.goto(f"http://127.0.0.1:{port}/", timeout=180_000)
        yield
    finally:
        server.terminate()
        server.wait(60)


def test_live_under_voila(page, tmp_path):
    (tmp_path / "live.ipynb").write_text(PAGE.read_text(encoding="utf-8").replace(", static=True)", ")"), "utf-8")
    with under_voila(page, tmp_path):
        assert_explorers_move(page)


STEERING = """
import ipywidgets
from thddc import THDDC, cluster_tree, explorers
from thddc.datasets import make_contaminated_digits

X, _ = make_contaminated_digits(random_state=0)
steering = explorers.explore_tree(cluster_tree(THDDC(3, random_state=0).fit(X), X), X, shape=(8, 8))
labelling = explorers.label_rows(X, 3, shape=(8, 8))
ask, answer = ipywidgets.Button(description="Ask the kernel"), ipywidgets.Label()
ask.on_click(lambda _: setattr(answer, "value", f"{steering.tree.names} {list(labelling.known.values())}"))
display(steering, labelling, ask, answer)
"""


def test_steering_and_labelling_reach_the_kernel(page, tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(STEERING)])
    nbformat.write(notebook, tmp_path / "live.ipynb")
    expect.set_options(timeout=60_000)

    def click(name):
        page.get_by_role("button", name=name, exact=True).click(timeout=120_000)

    with under_voila(page, tmp_path):
        clusters = page.get_by_label("clusters", exact=True)
        click("Split")
        expect(page.get_by_text("Against its siblings")).to_be_visible()
        clusters.select_option(label=["0.2", "2"])
        click("Merge")
        expect(clusters.locator("option")).to_have_text(["0.1", "0.2+2", "1"])
        page.get_by_label("new name").fill("<b>mine")
        click("Rename")
        expect(page.get_by_text("<b>mine: ")).to_be_visible()

        field = page.get_by_label("name", exact=True)
        field.fill("three")
        field.press("Enter")
        expect(page.get_by_text("2 of 3")).to_be_visible()
        expect(field).to_have_value("")
        field.fill("five")
        click("Back")
        expect(field).to_have_value("three")
        field.fill("eight")
        click("Ask the kernel")
        expect(page.get_by_text("['0.1', '<b>mine', '1'] ['eight', 'five']")).to_be_visible()


def test_static_page_without_a_kernel(page, tmp_path):
    if not MODULES.is_dir():
        skip_outside_ci("the widget scripts are missing: run `npm install --prefix tests/browser`")
    process = (
        "import sys, pathlib; from nbdev.processors import FilterDefaults; from nbdev.serve_drv import exec_nb; "
        "exec_nb(*map(pathlib.Path, sys.argv[1:]), FilterDefaults)"
    )
    subprocess.run(
        [sys.executable, "-c", process, PAGE, tmp_path / "page.ipynb"],
        cwd=ROOT,
        check=True,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    )
    html, _ = HTMLExporter().from_notebook_node(nbformat.read(tmp_path / "page.ipynb", 4))
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    page.goto((tmp_path / "page.html").as_uri())
    assert_explorers_move(page)
    expect(page.locator(".explorer-still img:visible")).to_have_count(0)

    blocked = page.context.browser.new_page(java_script_enabled=False)
    blocked.route("**/*", serve_offline)
    blocked.goto((tmp_path / "page.html").as_uri())
    assert blocked.locator(".explorer-still img:visible").count() == len(MOVES)


def test_the_report_needs_no_network_and_keeps_names_as_text(page, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "a & b", "$x_$", "</td></table>", "<script>alert(2)</script>", "ü"]
    frame = pd.DataFrame(two_groups()[0], columns=names, index=[f"<b>row {i}" for i in range(120)])
    path = write_report(THDDC(random_state=0).fit(frame), frame, tmp_path / "report.html")
    requests, dialogs = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()] and not dialogs
    text = page.locator("body").inner_text()
    assert all(name in text for name in [*names, "<b>row"])
    widths = page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)")
    assert len(widths) == 2 and min(widths) > 500

    page.get_by_role("link", name="Caveats").click()
    expect(page.get_by_role("heading", name="Caveats")).to_be_in_viewport()
    page.set_viewport_size({"width": 375, "height": 700})  # a phone
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_on_a_phone_a_flagged_row_is_read_with_its_cause(page, tmp_path):
    index = [f"plate_07_well_B{i}_sample_from_the_second_harvest_of_the_northern_field" for i in range(120)]
    frame = pd.DataFrame(two_groups()[0], index).add_prefix("absorbance_at_a_wavelength_with_a_long_name_")
    frame.iloc[5, 1] = 999
    page.set_viewport_size({"width": 390, "height": 700})
    page.goto(write_report(THDDC(random_state=0).fit(frame), frame, tmp_path / "report.html").as_uri())

    first = page.locator(".flagged li").first
    assert index[5] in first.inner_text() and "long_name_1: 999" in first.inner_text()
    assert first.evaluate("item => item.scrollWidth <= item.clientWidth && item.getBoundingClientRect().right <= 390")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

"""The whole book, built offline on simulations and opened in a real browser."""

import gzip
import os
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import pandas as pd
import pytest
from conftest import ROOT
from playwright.sync_api import sync_playwright

from eegbook._studies import PAPERS
from eegbook.publishing import chapter_results
from eegbook.publishing._chapters import building
from eegbook.publishing._pdf import browser_path

pytestmark = pytest.mark.slow
PAGES = sorted(file.stem for file in (ROOT / "book").iterdir() if file.suffix in (".md", ".ipynb"))
SHOWN = "plot => plot._fullData.filter(trace => trace.visible === true).map(trace => trace.index)"


@pytest.fixture(scope="module")
def site(eegbook, tmp_path_factory):
    out = tmp_path_factory.mktemp("site") / "sub" / "path"
    assert "On simulated data" in eegbook("build", "-p", "size", "quick", "--out", out).stdout
    return out


@pytest.fixture(scope="module")
def browser():
    chromium = browser_path()
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a page. Afterwards, asserts that there was no error and no outside request."""
    faults, page = [], browser.new_page()

    def guard(route):
        inside = urlparse(route.request.url).hostname in (None, "127.0.0.1")
        route.continue_() if inside else (faults.append(route.request.url), route.abort())

    page.route("**/*", guard)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)

    def open_page(url):
        page.goto(url)
        page.wait_for_function(
            "[...document.querySelectorAll('.eegbook-plot')].every(p => p._fullData)"
        )
        return page

    yield open_page
    page.close()
    assert not faults


@pytest.mark.parametrize("name", PAGES)
def test_page_from_disk(site, visit, name):
    page = visit((site / "book" / f"{name}.html").as_uri())
    for link in set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)")):
        url, anchor = urldefrag(link)
        if url.startswith("file:"):
            target = Path(unquote(urlparse(url).path))
            assert target.is_file(), link
            assert not anchor or f'id="{unquote(anchor)}"' in target.read_text("utf-8"), link

    prose = " ".join(page.locator("article p").all_inner_texts())
    assert "$" not in prose.replace("$EEGBOOK", "") and "**" not in prose and "nan%" not in prose
    for equation in page.locator("article math:visible").all():
        assert equation.bounding_box()["width"] > 3 and "\\" not in equation.text_content()
    assert page.locator(".output.stderr").count() == 0 or name == "own-data"

    assets = page.eval_on_selector_all(
        "script[src], link[href]", "all => all.map(a => a.src || a.href)"
    )
    files = {
        Path(unquote(urlparse(url).path))
        for url in [page.url, *assets]
        if "/_static/" in url or url == page.url
    }
    assert sum(len(gzip.compress(file.read_bytes(), 6)) for file in files) < 3e6

    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("study", PAPERS)
def test_a_chapter_is_marked_simulated_and_its_slider_works(site, visit, study):
    page = visit((site / "book" / f"{study}.html").as_uri())
    assert "simulated data" in page.locator(".admonition.warning").first.inner_text()
    titles = page.locator(".eegbook-title").all_inner_texts()
    assert all("Simulated" in title or "as published" in title for title in titles)
    assert page.locator("article math").count()
    plot = page.locator(".eegbook-plot:has(.slider-rail-touch-rect)").first
    before = plot.evaluate(SHOWN)
    rail = plot.locator(".slider-rail-touch-rect")
    rail.click(position={"x": rail.bounding_box()["width"] - 8, "y": 8}, force=True)
    page.wait_for_timeout(300)
    moved = plot.evaluate(SHOWN)
    assert moved != before
    plot.press("ArrowLeft")
    assert plot.evaluate(SHOWN) != moved


@pytest.mark.parametrize("study", PAPERS)
def test_a_chapter_reports_every_protocol(site, study):
    with building(parameters={"size": "quick"}):
        table = chapter_results(study)
    top = table.query("headline")
    assert {"published", "as-described", "leak-free", "improved", "shuffled"} <= set(
        top["protocol"]
    )
    computed = top.query("protocol != 'published'")
    assert computed["simulated"].all()
    assert computed.eval("ci_low <= value <= ci_high").all()
    lift = computed.eval("value - chance").groupby(computed["protocol"]).mean()
    assert abs(lift["shuffled"]) < 0.08
    assert lift["improved"] > 0.15


def test_search_from_a_subpath(site, visit):
    handler = partial(SimpleHTTPRequestHandler, directory=site.parents[1])
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = visit(f"http://127.0.0.1:{server.server_port}/sub/path/search.html?q=Pisarenko")
        page.locator("ul.search a[href*=epilepsy]").first.click()
        page.wait_for_selector(".eegbook-plot .main-svg")
        page.wait_for_load_state("networkidle")
        server.shutdown()


def test_the_course_and_its_slides(site, eegbook, visit, tmp_path):
    eegbook("course", "-p", "size", "quick", "--students", 2, "--out", tmp_path)
    key = pd.read_csv(tmp_path / "instructor/answer-key.csv").query("student == 'student-02'")
    assert len(key) == 7 and key["answer"].str.contains("Simulated").all()
    own = (tmp_path / "students/student-02/mrmr-bci.ipynb").read_text("utf-8")
    assert f"seed = {key['seed'].iloc[0]}" in own and "size = 'quick'" in own
    assert "BEGIN SOLUTION" in (tmp_path / "instructor/mrmr-bci.ipynb").read_text("utf-8")
    page = visit((tmp_path / "slides/mrmr-bci.html").as_uri())
    assert page.locator(".slide").count() > 20 and "SOLUTION" not in page.inner_text("main")
    page.keyboard.press("ArrowRight")
    page.wait_for_function("Math.abs(scrollY - innerHeight) < 2")
    assert "--force" in eegbook("course", "--out", tmp_path, status=2).stderr


def test_a_downloaded_chapter_runs_alone(site, tmp_path):
    command = [sys.executable, "-m", "papermill", site / "_sources/book/eeg.ipynb", "out.ipynb"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    text = (tmp_path / "out.ipynb").read_text("utf-8")
    assert "Correct." in text and "BCI2000" in text and "{exercise}" not in text

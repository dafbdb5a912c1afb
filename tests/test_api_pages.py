"""The API reference has one entry for each released name, and its examples print what they show."""

import ast
import doctest
import io
import re
import shutil
from collections import Counter

import nbformat
import pytest
import surface
import yaml
from conftest import ROOT
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from eegbook.publishing import page_names
from eegbook.publishing._myst import with_studies

pytestmark = pytest.mark.slow
PAGES = {file.stem: file.read_text("utf-8") for file in sorted(ROOT.glob("book/api*.md"))}
EXAMPLE = re.compile(r"(?ms)^```pycon\n(.*?)^```")


@pytest.fixture(scope="module")
def entries(tmp_path_factory):
    """How many entries Sphinx makes for each dotted name, with the book's autodoc settings."""
    source = tmp_path_factory.mktemp("api")
    for name, text in PAGES.items():
        (source / f"{name}.md").write_text(with_studies(text), "utf-8")
    book = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))["sphinx"]["config"]
    config = {key: value for key, value in book.items() if key.startswith("autodoc")}
    config |= {"root_doc": "api", "extensions": ["myst_parser", "sphinx.ext.autodoc"]}
    out = tmp_path_factory.mktemp("api-out")
    with docutils_namespace():
        app = Sphinx(source, None, out, out, "dummy", config, status=None, warning=io.StringIO())
        app.builder.read()
        return Counter(
            f"{signature['module']}.{signature['fullname']}"
            for name in PAGES
            for signature in app.env.get_doctree(name).findall(addnodes.desc_signature)
        )


def test_each_released_name_has_exactly_one_entry(entries):
    released = [
        f"{module.__name__}.{name}"
        for module in surface.public_modules()
        for name in getattr(module, "__all__", [])
    ]
    assert released and {name: entries[name] for name in released if entries[name] != 1} == {}


def test_nothing_else_has_an_entry_but_the_members_of_released_classes(entries):
    assert not entries.keys() - surface.names()
    assert not [name for name, count in entries.items() if count > 1]


def test_each_package_has_a_page_that_the_overview_and_the_contents_lead_to():
    packages = {name.split(".")[1] for name in surface.names() if name.count(".") > 1}
    expected = {f"api-{package}" for package in packages}
    assert PAGES.keys() - {"api"} == expected <= set(page_names(ROOT))
    assert set(re.findall(r"\((api-\w+)\.md\)", PAGES["api"])) == expected


@pytest.mark.parametrize("name", PAGES)
def test_the_examples_print_what_the_page_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "book" / "reference", "book/reference")
    text = "\n".join(EXAMPLE.findall(PAGES[name]))
    examples = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples)
    assert attempted and not failed


@pytest.mark.parametrize("file", sorted(ROOT.glob("book/*.ipynb")), ids=lambda file: file.stem)
def test_every_name_that_a_chapter_uses_is_listed(file):
    cells = [cell for cell in nbformat.read(file, 4).cells if cell.cell_type == "code"]
    nodes = list(ast.walk(ast.parse("\n".join(cell.source for cell in cells))))
    paths = {
        each.asname or each.name: f"{node.module}.{each.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("eegbook")
        for each in node.names
    }
    modules = {module.__name__ for module in surface.public_modules()}
    used = set(paths.values()) | {
        f"{paths[node.value.id]}.{node.attr}"
        for node in nodes
        if isinstance(node, ast.Attribute) and paths.get(getattr(node.value, "id", "")) in modules
    }
    assert used - modules - surface.names() == set()

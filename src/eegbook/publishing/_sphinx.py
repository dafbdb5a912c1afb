"""The Sphinx extension that executes the notebooks and keeps the site self-contained.

``eegbook build`` and plain ``jupyter-book build .`` both go through it.
"""

import html
import json
import re
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from plotly.offline import get_plotlyjs
from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

from eegbook._core.errors import InputError
from eegbook.figures import ASSETS, hang_lines, mathml
from eegbook.publishing import _myst, _pdf
from eegbook.publishing._chapters import build_options, building, executed_page, page_names
from eegbook.publishing._editions import write_downloads
from eegbook.publishing._runtime import copy_runtime, has_runtime

_CAPTION = re.compile(r'(?s)class="eegbook-title">(.*?)</p>.*<figcaption>(.*?)</figcaption>')

_SITE_ASSETS = Path(__file__).parent / "assets"
# A browser would let a line begin with the comma or full stop that follows a formula.
_MATH_AND_MARK = re.compile(r"<math[^>]*>(?:(?!</math>).)*</math>[.,;:?)]+")


def _texts(node: nodes.Element) -> Iterator[str]:
    """The paragraphs and captions of a section, without those of the sections inside it."""
    for child in node.children:
        if isinstance(child, nodes.paragraph):
            yield " ".join(child.astext().split())
        elif isinstance(child, nodes.raw):
            if figure := _CAPTION.search(child.astext()):
                yield html.unescape(f"{figure[1]}. {figure[2]}")
        elif isinstance(child, nodes.Element) and not isinstance(child, nodes.section):
            yield from _texts(child)


def _sections(app: Sphinx, page: str) -> Iterator[dict[str, Any]]:
    title = app.env.titles[page].astext()
    for section in app.env.get_doctree(page).findall(nodes.section):
        heading = section[0].astext()
        yield {
            "address": f"{app.builder.get_target_uri(page)}#{section['ids'][0]}",
            "heading": title if heading == title else f"{title}: {heading}",
            "texts": list(_texts(section)),
        }


def write_passages(app: Sphinx, folder: Path) -> None:
    sections = [each for page in sorted(app.env.found_docs) for each in _sections(app, page)]
    # A script and not JSON, as a page on disk may not fetch.
    (folder / "passages.js").write_text(f"const eegbookSections = {json.dumps(sections)};", "utf-8")


def _inline_math(writer: Any, node: nodes.math) -> None:
    writer.body.append(mathml(node.astext(), block=False))
    raise nodes.SkipNode


def _block_math(writer: Any, node: nodes.math_block) -> None:
    writer.body.append(mathml(node.astext(), block=True))
    raise nodes.SkipNode


def _read_all_again(app: Sphinx, env: Any, *changes: Any) -> list[str]:
    # Sphinx sees only the pages' own files; the execution cache knows about code and data.
    return sorted(env.found_docs)


def _prepare_page(app: Sphinx, docname: str, source: list[str]) -> None:
    path, book = Path(app.env.doc2path(docname)), Path(app.srcdir)
    if path.suffix != ".ipynb":
        if app.builder.format == "html":
            source[0] = _myst.term_linker(book)(source[0])
        source[0] = _myst.link_up(_myst.with_studies(source[0]), page_names(book))
        return
    with building(source=str(book)):
        notebook = executed_page(path.stem)
    if app.builder.format != "latex":
        page = _myst.as_site_page(notebook, path.stem, book)
    elif build_options().get("pdf"):
        _pdf.for_print(notebook, front=docname == app.config.root_doc)
        page = _myst.as_printed_page(notebook, path.stem, book, _pdf.still_figure)
    else:
        raise InputError("The figures must be drawn too. Use `eegbook build --pdf`.")
    source[0] = nbformat.writes(page)


def _choose_scripts(app: Any, page: str, template: str, context: Any, doctree: Any) -> None:
    def is_used(asset: Any) -> bool:
        # Jupyter Book always adds these. Thebe's loader names another host, and whatever folds
        # here is a plain <details>, which needs no script.
        about = f"{asset.filename} {asset.attributes}"
        return not re.search("thebe|toggle(button|hint|open)", about, re.IGNORECASE)

    def add(name: str, **attributes: str) -> None:
        app.add_js_file(f"eegbook/{name}.js", loading_method="defer", **attributes)

    context["script_files"][:] = filter(is_used, context["script_files"])
    context["css_files"][:] = filter(is_used, context["css_files"])
    body = context.get("body", "")
    add("downloads")
    if "eegbook-plot" in body:
        for name in ("plotly.min", "saving", "figures"):
            add(name)
    if "eegbook-exercise" in body:
        add("exercises", **{"data-runtime": "yes" if has_runtime() else "no"})
    if page == "search":
        add("passages")
        add("search")


def _adjust_body(
    app: Sphinx, page: str, template: str, context: Any, doctree: nodes.document
) -> None:
    # Two of Sphinx's and MyST-NB's ARIA attributes mislead screen readers.
    if "body" in context:
        body = context["body"].replace('role="doc-biblioentry"', 'role="listitem"')
        body = _MATH_AND_MARK.sub(r'<span style="white-space:nowrap">\g<0></span>', body)
        context["body"] = hang_lines(body.replace(' aria-label="Toggle hidden content"', ""))


def _skip_tuple_fields(app: Sphinx, what: str, name: str, member: Any, *more: Any) -> bool | None:
    # A named tuple's docstring describes its fields, whose own docstrings are Python's filler.
    doc = getattr(member, "__doc__", None) or ""
    return True if doc.startswith("Alias for field number") else None  # None lets Sphinx decide


def _copy_assets(app: Sphinx) -> None:
    if app.builder.format == "html":
        folder = Path(app.outdir, "_static", "eegbook")
        for assets in (ASSETS, _SITE_ASSETS):
            shutil.copytree(assets, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        (folder / "plotly.min.js").write_text(get_plotlyjs(), "utf-8")
        if has_runtime():
            copy_runtime(folder / "python")
    elif app.builder.format == "latex":
        shutil.copyfile(_SITE_ASSETS / "eegbook.sty", Path(app.outdir, "eegbook.sty"))
        app.config.pygments_style = "default"  # the theme's is too pale on paper


def _finish_site(app: Sphinx, error: Exception | None) -> None:
    if app.builder.format == "html" and not error:
        write_passages(app, Path(app.outdir, "_static", "eegbook"))
        with building(source=str(app.srcdir)):
            write_downloads(Path(app.srcdir), Path(app.outdir), app.config.html_baseurl)


def setup(app: Sphinx) -> dict[str, Any]:
    round_style: Any = partial(AuthorYearReferenceStyle, bracket_textual=BracketStyle("(", ")"))
    register_plugin("sphinxcontrib.bibtex.style.referencing", "author_year_round", round_style)
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    app.add_css_file("eegbook/figures.css", priority=900)
    app.add_css_file("eegbook/site.css", priority=900)
    app.connect("builder-inited", _copy_assets)
    app.connect("env-get-outdated", _read_all_again)
    app.connect("source-read", _prepare_page)
    app.connect("autodoc-skip-member", _skip_tuple_fields)
    app.connect("doctree-resolved", _pdf.lay_out)
    app.connect("html-page-context", _choose_scripts, priority=900)
    app.connect("html-page-context", _adjust_body, priority=900)
    app.connect("build-finished", _finish_site)
    return {"parallel_read_safe": False, "parallel_write_safe": True}

"""What a reader can save: each chapter as an executed notebook, and the book as two PDFs.

A page opened from disk may not read a file or ask to save one, but it may load a script. So each
download that a browser would show, and not save, is also written as a script, which hands its text
to ``static/disk.js``.
"""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from ..book.markup import style_sheet
from .execution import code_cells

PDF_NAME = "the-triangle-map.pdf"
SUPPLEMENT_NAME = "the-triangle-map-supplement.pdf"

_PDFS = {PDF_NAME: "The book as a PDF", SUPPLEMENT_NAME: "Its supplement as a PDF"}
#: The files that get a script. disk.js knows them by the same folders and suffixes.
_SAVED_BY_SCRIPT = (
    "_sources/**/*.ipynb",
    "_sources/**/*.md",
    "results/*.svg",
    "results/*.json",
    "code/*.cff",
)
# An explorer's stored frames need the site's script, and the links to files need its folders.
_SITE_ONLY = re.compile(
    r'<div class="tm-controls">.*?</div>|<script type="application/json">.*?</script>'
    r'|(?: |&ensp;)<a href="\.\./results/.*?</a>',
    re.S,
)
_HOME_IN_THE_MENU = re.compile(r'<ul class="[^"]*bd-sidenav__home-link">.*?(?=</ul>)', re.S)

_notebooks: dict[str, str] = {}  # from the reading of a page until the end of the build


def standalone(source: str) -> str:
    """Return an executed notebook as JupyterLab should show it, away from the site."""
    notebook = nbformat.reads(source, as_version=4)
    notebook.metadata.get("mystnb", {}).pop("execution_mode", None)
    bundles = [output.get("data", {}) for cell in code_cells(notebook) for output in cell.outputs]
    with_html = [bundle for bundle in bundles if "text/html" in bundle]
    for bundle in with_html:
        bundle["text/html"] = _SITE_ONLY.sub("", bundle["text/html"])
    if with_html:
        with_html[0]["text/html"] += style_sheet()
    return nbformat.writes(notebook)


def link_to_pdf(site: Path) -> None:
    """Put links to the PDFs into the menu of every page that lacks them."""
    for page in site.rglob("*.html"):
        source = page.read_text(encoding="utf-8")
        home = _HOME_IN_THE_MENU.search(source)
        if home is None or PDF_NAME in home[0]:
            continue
        items = ""
        for name, words in _PDFS.items():
            address = relative_uri(page.relative_to(site).as_posix(), name)
            items += f'<li class="toctree-l1"><a href="{address}">{words}</a></li>'
        page.write_text(source[: home.end()] + items + source[home.end() :], encoding="utf-8")


def _remove_old(app: Sphinx, env: Any) -> None:
    """Every page is about to be written again, with its download and with no link to a PDF."""
    shutil.rmtree(Path(app.outdir, "_sources"), ignore_errors=True)
    for name in _PDFS:
        Path(app.outdir, name).unlink(missing_ok=True)


def _keep(app: Sphinx, page: str, source: list[str]) -> None:
    if str(app.env.doc2path(page)).endswith(".ipynb"):
        _notebooks[page] = standalone(source[0])


def _publish(app: Sphinx, error: Exception | None) -> None:
    folder = Path(app.outdir) / "_sources"
    while _notebooks:
        page, notebook = _notebooks.popitem()
        path = folder / f"{page}.ipynb"
        if path.exists():
            path.write_text(notebook, encoding="utf-8")


def _write_scripts(app: Sphinx, error: Exception | None) -> None:
    for pattern in _SAVED_BY_SCRIPT:
        for path in list(Path(app.outdir).glob(pattern)):
            name = json.dumps(path.name)
            text = json.dumps(path.read_text(encoding="utf-8"))
            Path(f"{path}.js").write_text(f"tmSave({name}, {text});\n", encoding="utf-8")


def connect(app: Sphinx) -> None:
    """Take part in a build."""
    app.connect("source-read", _keep, priority=600)  # after the outputs are put in
    # As late as can be, so that a build that fails earlier leaves no dead link.
    app.connect("env-updated", _remove_old, priority=900)
    app.connect("build-finished", _publish)
    app.connect("build-finished", _write_scripts, priority=600)  # after all that write the files

"""The whole book as notebooks in one zip file, with links that JupyterLab can follow.

JupyterLab knows neither MyST's directives nor the site's names for headings. So a page of the
manual becomes a notebook that holds its built HTML, and each link names a cell by its id.
"""

import posixpath
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import urlsplit
from zipfile import ZIP_DEFLATED, ZipFile

import nbformat
from bs4 import BeautifulSoup
from docutils.nodes import make_id
from myst_parser.mdit_to_docutils.base import default_slugify
from nbformat import NotebookNode

#: For each page, the id of the cell that holds each of the site's anchors.
Places = dict[str, dict[str, str]]

_ADDRESS = re.compile(r'(?<=\]\()[^()\s]+(?=\))|(?<=href=")[^"]+')
_TEXTS = "text/html", "text/markdown"
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def write_bundle(path: Path, book: Path, site: Path, pages: Iterable[str], wheel: Path) -> None:
    """Pack the ``pages`` of the ``site`` that was built from ``book``, with the ``wheel``."""
    notebooks = {page: _notebook(site, page) for page in sorted(pages)}
    places = {page: _places(notebook) for page, notebook in notebooks.items()}
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(wheel, f"{path.stem}/{wheel.name}")
        for page, notebook in notebooks.items():
            for cell in notebook.cells:
                for holder, key in _texts(cell):
                    holder[key] = relink(holder[key], page, places)
            archive.writestr(f"{path.stem}/{page}.ipynb", nbformat.writes(notebook))
        for root, pattern in ((site, "_images/*"), (book, "chapters/**/*.png")):
            for picture in filter(Path.is_file, root.glob(pattern)):
                archive.write(picture, Path(path.stem, picture.relative_to(root)))


def relink(text: str, page: str, places: Places) -> str:
    """Make the links of a ``page``'s Markdown or HTML lead to the cells of notebooks."""
    folder = posixpath.dirname(page)

    def address(found: re.Match[str]) -> str:
        url = urlsplit(found[0])
        if url.path:
            target = posixpath.normpath(posixpath.join(folder, posixpath.splitext(url.path)[0]))
        else:  # a claim or a figure may be on any page
            target = next((name for name in (page, *places) if url.fragment in places[name]), page)
        if url.scheme or target not in places:
            return found[0]
        file = posixpath.relpath(f"{target}.ipynb", folder or ".")
        cell = places[target].get(url.fragment)
        return f"{file}#cell-id={cell}" if cell else file

    return _ADDRESS.sub(address, text)


def _notebook(site: Path, page: str) -> NotebookNode:
    download = site / "_sources" / f"{page}.ipynb"
    if download.exists():
        return nbformat.v4.upgrade(nbformat.read(download, as_version=4))  # which gives cells ids
    built = BeautifulSoup((site / f"{page}.html").read_text(encoding="utf-8"), "html.parser")
    for unwanted in built.select(".headerlink, .toctree-wrapper, script, link, svg"):
        unwanted.decompose()
    for link in built.select("a[href]:not([href*='.html'], [href^='#'], [href*='://'])"):
        link.unwrap()  # a file of the site
    html = "".join(map(str, built.select("article > section")))
    # As entities, these cannot be taken for Markdown or for its formulas.
    html = re.sub(r"[$\\\n]", lambda found: f"&#{ord(found[0])};", html)
    sections = filter(None, re.split("(?=<section )", html))
    cells = list(map(nbformat.v4.new_markdown_cell, sections))
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def _texts(cell: NotebookNode) -> Iterator[tuple[NotebookNode, str]]:
    """Yield each text of a cell that may have links, as its holder and its key."""
    if cell.cell_type == "markdown":
        yield cell, "source"
    for output in cell.get("outputs", []):
        yield from ((output.data, kind) for kind in _TEXTS if kind in output.get("data", {}))


def _places(notebook: NotebookNode) -> dict[str, str]:
    places: dict[str, str] = {}
    for cell in notebook.cells:
        for holder, key in _texts(cell):
            anchors = re.findall(r'\sid="([^"]+)"', holder[key])
            for heading in re.findall(r"(?m)^#+ (.*)", holder[key]):
                # A heading has one name in Markdown, without its formulas, and one in the site.
                anchors += [default_slugify(re.sub(r"\$.*?\$", "", heading)), make_id(heading)]
            for anchor in anchors:
                places.setdefault(anchor, cell.id)
    return places

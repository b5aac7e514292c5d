"""A Sphinx extension that lets the site carry its own code and citation, under ``code/``.

The directives ``code-files`` and ``citation`` offer them, and every footer leads there.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

from .. import __version__
from .cff import CITATION, author_name, read_citation
from .hosting import repository

WHEEL = f"trimap_helpers-{__version__}-py3-none-any.whl"
SOURCE = f"the-triangle-map-{__version__}"

#: What goes into the archive. Anything else in the book's folder stays private.
_FOLDERS = ".ci", ".github", "binder", "chapters", "tests", "trimap_helpers"
_FILES = (
    ".gitignore",
    CITATION,
    "Makefile",
    "README.md",
    "_config.yml",
    "_toc.yml",
    "conftest.py",
    "pyproject.toml",
    "references.bib",
    "requirements.txt",
)
_LICENCES = "LICEN[CS]E*"  # if the owner adds one
_CACHES = "__pycache__", "_build", "_checkpoints", ".ipynb_checkpoints", ".*_cache", ".hypothesis"


class CodeFiles(SphinxDirective):
    """Links to the wheel and the archive, and the commands that install the package."""

    def run(self) -> list[nodes.Node]:
        self.env.trimap_code_page = self.env.docname  # type: ignore[attr-defined]
        files = nodes.bullet_list()
        files += _offer(self, WHEEL, "the package, which a notebook needs.")
        files += _offer(self, f"{SOURCE}.tar.gz", "the whole source, which builds this site.")
        commands = f'pip install "./{WHEEL}[notebooks]" pandas\njupyter lab'
        shown = [files, nodes.literal_block(text=commands, language="bash")]
        if address := repository(self.config):
            shown.append(nodes.paragraph(text="On Colab, run this in a new cell first:"))
            command = f'%pip install git+{address} "scipy>=1.17"'
            shown.append(nodes.literal_block(text=command, language="text"))
        return shown


class Citation(SphinxDirective):
    """The book's citation in words and in BibTeX, and a link to the file that they come from."""

    def run(self) -> list[nodes.Node]:
        cff = read_citation(Path(self.env.srcdir))
        if str(cff["version"]) != __version__:
            raise ExtensionError(
                f"{CITATION} has version {cff['version']}, but the package has {__version__}"
            )
        fields = {
            "author": " and ".join(author_name(author, bibtex=True) for author in cff["authors"]),
            "title": f"{{{cff['title']}}}",
            "year": str(cff["date-released"])[:4],
            "note": f"Executable book, version {__version__}",
            "url": repository(self.config),
        }
        lines = [f"  {name} = {{{value}}},\n" for name, value in fields.items() if value]
        authors = fields["author"].replace("{", "").replace("}", "")
        words = f"{authors} ({fields['year']}). {cff['title']}. {fields['note']}. {fields['url']}"
        return [
            nodes.block_quote("", nodes.paragraph(text=words.strip())),
            nodes.literal_block(text=f"@misc{{trianglemap,\n{''.join(lines)}}}", language="bibtex"),
            nodes.bullet_list("", _offer(self, CITATION, "the same, for a reference manager.")),
        ]


def _offer(directive: SphinxDirective, name: str, purpose: str) -> nodes.list_item:
    address = relative_uri(f"{directive.env.docname}.html", f"code/{name}")
    link = nodes.reference("", name, refuri=address)
    return nodes.list_item("", nodes.paragraph("", "", link, nodes.Text(f": {purpose}")))


def write_code(book: Path, folder: Path) -> None:
    """Write the archive, the wheel and the citation of the ``book`` into a new ``folder``."""
    folder.mkdir()
    shutil.copy(book / CITATION, folder)
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, SOURCE)
        for name in _FOLDERS:
            shutil.copytree(book / name, source / name, ignore=shutil.ignore_patterns(*_CACHES))
        for file in [*map(book.joinpath, _FILES), *book.glob(_LICENCES)]:
            shutil.copy(file, source)
        shutil.make_archive(str(folder / SOURCE), "gztar", scratch, SOURCE)
        # Without isolation, so that it needs no network.
        command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", str(folder)]
        built = subprocess.run([*command, source], capture_output=True, text=True, cwd=scratch)
    if not (folder / WHEEL).exists():
        raise ExtensionError(f"cannot build {WHEEL}:\n{built.stdout[-2000:]}{built.stderr[-2000:]}")


def _forget(app: Sphinx, env: Any, pages: list[str]) -> None:
    env.trimap_code_page = None


def _footer(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if code_page := getattr(app.env, "trimap_code_page", None):
        link = f'<a href="{context["pathto"](code_page)}">Get the code, or cite the book</a>'
        own = context.get("theme_extra_footer") or ""
        context["theme_extra_footer"] = f"<p>Version {__version__}. {link}.</p>{own}"


def _publish(app: Sphinx, error: Exception | None) -> None:
    offered = getattr(app.env, "trimap_code_page", None)
    if offered and error is None and app.builder.format == "html":
        folder = Path(app.outdir, "code")
        shutil.rmtree(folder, ignore_errors=True)
        write_code(Path(app.srcdir), folder)


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_directive("code-files", CodeFiles)
    app.add_directive("citation", Citation)
    app.connect("env-before-read-docs", _forget)
    app.connect("html-page-context", _footer)
    app.connect("build-finished", _publish)
    return {"parallel_read_safe": False}

"""The site's own code and citation, under ``code/``, and its links to a repository.

The directives ``code-files`` and ``citation`` offer them, and every footer leads there. One
setting, ``repository.url`` in ``_config.yml``, turns on the buttons that need an address.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ConfigError, ExtensionError
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

from .. import __version__
from .bundle import write_bundle

CITATION = "CITATION.cff"
WHEEL = f"trimap_helpers-{__version__}-py3-none-any.whl"
SOURCE = f"the-triangle-map-{__version__}"
BUNDLE = f"{SOURCE}-notebooks.zip"

#: What goes into the archive, if it is there. Anything else in the book's folder stays private.
_FOLDERS = ".ci", ".github", "binder", "chapters", "tests", "trimap_helpers"
_TEXTS = "CHANGELOG.md", CITATION, "LICEN[CS]E*", "README.md", "references.bib"
_BUILD = "Makefile", "_config.yml", "_toc.yml", "pyproject.toml", "requirements*.txt"
_SHARED = *_FOLDERS, *_TEXTS, *_BUILD, ".gitignore", "conftest.py"
_CACHES = "__pycache__", "_build", "_checkpoints", ".ipynb_checkpoints", ".*_cache", ".hypothesis"

#: Jupyter Book fills in its own address when the setting is absent.
_UNSET = "", "https://github.com/executablebooks/jupyter-book"
#: The hosts that the theme knows. Only GitLab has groups within groups.
_REPOSITORY = re.compile(
    r"https://[\w.-]*(github|bitbucket)[\w.:-]*(/[\w.-]+){2}"
    r"|https://[\w.-]*gitlab[\w.:-]*(/(?!-/|tree/|blob/)[\w.-]+){2,}",
    re.IGNORECASE,
)


def read_citation(book: Path) -> dict[str, Any]:
    """Return the fields of the citation in the folder ``book``."""
    return yaml.safe_load((book / CITATION).read_text("utf-8"))


def author_name(author: dict[str, str], *, bibtex: bool = False) -> str:
    """Write the name of a group, or of a person, who may have only one.

    >>> author_name({"given-names": "Mirko", "family-names": "Degli Esposti"}, bibtex=True)
    'Degli Esposti, Mirko'
    >>> author_name({"family-names": "Euclid"}), author_name({"name": "A group"}, bibtex=True)
    ('Euclid', '{A group}')
    """
    if "name" in author:  # a group, whose name BibTeX must not split
        return f"{{{author['name']}}}" if bibtex else author["name"]
    names = [author[part] for part in ("given-names", "family-names") if part in author]
    return ", ".join(reversed(names)) if bibtex else " ".join(names)


def repository(config: Any) -> str:
    """Return the address of the book's repository, or nothing if it has none."""
    given = config.html_theme_options.get("repository_url") or ""
    address = given.strip().removesuffix("/").removesuffix(".git")
    if address in _UNSET:
        return ""
    if not _REPOSITORY.fullmatch(address):
        raise ConfigError(
            f"repository.url in _config.yml is {given!r}, but must be empty or look like "
            "https://github.com/OWNER/NAME, with nothing after NAME, on GitHub, GitLab or Bitbucket"
        )
    return address


def _add_buttons(app: Sphinx, config: Any) -> None:
    address = repository(config)
    if not address:
        return
    options = config.html_theme_options
    options.update(repository_url=address, use_repository_button=True, use_source_button=True)
    services = {"binderhub_url": "https://mybinder.org"}
    if address.startswith("https://github.com/"):  # Colab opens no other host's notebooks
        services["colab_url"] = "https://colab.research.google.com"
    launch = options.setdefault("launch_buttons", {})
    for name, service in services.items():
        launch[name] = launch.get(name) or service


class CodeFiles(SphinxDirective):
    """Links to the notebooks, the wheel and the source, and the commands that install them."""

    def run(self) -> list[nodes.Node]:
        self.env.trimap_code_page = self.env.docname  # type: ignore[attr-defined]
        files = nodes.bullet_list()
        files += _offer(self, BUNDLE, "all the notebooks, the manual and the package.")
        files += _offer(self, WHEEL, "the package alone, which a notebook needs.")
        files += _offer(self, f"{SOURCE}.tar.gz", "the whole source, which builds this site.")
        commands = f'pip install "./{WHEEL}[notebooks]" pandas\njupyter lab'
        shown = [files, nodes.literal_block(text=commands, language="bash")]
        if address := repository(self.config):
            shown.append(nodes.paragraph(text="On Colab, run this in a new cell first:"))
            command = f"%pip install git+{address} anywidget markdownify"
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
        shutil.copytree(book, source, ignore=partial(_left_out, book))
        shutil.make_archive(str(folder / SOURCE), "gztar", scratch, SOURCE)
        # Without isolation, so that it needs no network.
        command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", str(folder)]
        built = subprocess.run([*command, source], capture_output=True, cwd=scratch)
    if not (folder / WHEEL).exists():
        printed = (built.stdout[-2000:] + built.stderr[-2000:]).decode(errors="replace")
        raise ExtensionError(f"cannot build {WHEEL}:\n{printed}")


def _left_out(book: Path, folder: str, names: list[str]) -> list[str]:
    """Name what is private, a cache, or a link that leads nowhere or round in a circle."""

    def is_shared(path: Path) -> bool:
        is_private = path.parent == book and not any(map(path.match, _SHARED))
        if is_private or any(map(path.match, _CACHES)):
            return False
        if path.is_dir():
            return not any(map(path.samefile, path.parents))
        return path.is_file()

    return [name for name in names if not is_shared(Path(folder, name))]


def _forget(app: Sphinx, env: Any, pages: list[str]) -> None:
    env.trimap_code_page = None


def _footer(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if code_page := getattr(app.env, "trimap_code_page", None):
        link = f'<a href="{context["pathto"](code_page)}">Get the code, or cite the book</a>'
        own = context.get("theme_extra_footer") or ""
        context["theme_extra_footer"] = f"<p>Version {__version__}. {link}.</p>{own}"


def _offer_the_bundle(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Put it first in the menu of the page's download button."""
    if not getattr(app.env, "trimap_code_page", None):
        return
    button = {
        "type": "link",
        "url": context["pathto"](f"code/{BUNDLE}", resource=True),
        "text": "All (.zip)",
        "tooltip": "Download all the notebooks and the package, with links that work",
        "icon": "fas fa-file-zipper",
        "label": "download-bundle-button",
    }
    for group in context.get("header_buttons", []):
        if group.get("label") == "download-buttons":
            group["buttons"].insert(0, button)


def _publish(app: Sphinx, error: Exception | None) -> None:
    offered = getattr(app.env, "trimap_code_page", None)
    if offered and error is None and app.builder.format == "html":
        folder = Path(app.outdir, "code")
        shutil.rmtree(folder, ignore_errors=True)
        book = Path(app.srcdir)
        write_code(book, folder)
        write_bundle(folder / BUNDLE, book, Path(app.outdir), app.env.found_docs, folder / WHEEL)


def connect(app: Sphinx) -> None:
    """Take part in a build."""
    app.setup_extension("sphinx.ext.githubpages")  # writes .nojekyll, or _static is not served
    app.add_directive("code-files", CodeFiles)
    app.add_directive("citation", Citation)
    app.connect("config-inited", _add_buttons)
    app.connect("env-before-read-docs", _forget)
    app.connect("html-page-context", _footer)
    app.connect("html-page-context", _offer_the_bundle, priority=600)  # after the theme's buttons
    app.connect("build-finished", _publish, priority=550)  # after the notebooks are written

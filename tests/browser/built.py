"""Where the built book is. ``TRIMAP_BOOK`` names a folder other than this repository."""

import functools
import os
import zipfile
from pathlib import Path

from sphinx_external_toc.parsing import parse_toc_yaml

BOOK = Path(os.environ.get("TRIMAP_BOOK") or Path(__file__).parents[2]).resolve()
SITE = BOOK / "_build" / "html"
PAGES = [
    name.removesuffix(".md").removesuffix(".ipynb") for name in parse_toc_yaml(BOOK / "_toc.yml")
]
CHAPTERS = [name for name in PAGES if name.rpartition("/")[2][:2].isdigit()]


def built_page(name):
    path = SITE / f"{name}.html"
    assert path.is_file(), f"{path} is missing; has `make book` finished?"
    return path


@functools.cache
def lightest_page(mark, times=1):
    """Name a page that has a mark so many times, so that a test need not rely on the prose.

    It is the one with the fewest formulas, since a page spends its time on those.
    """
    sources = {name: built_page(name).read_text("utf-8") for name in PAGES}
    fit = [name for name in PAGES if sources[name].count(mark) >= times]
    return min(fit, key=lambda name: sources[name].count('class="math'))


def bundle():
    (path,) = SITE.glob("code/*.zip")
    return zipfile.ZipFile(path)

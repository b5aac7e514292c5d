"""Where the built book is. ``TRIMAP_BOOK`` names a folder other than this repository."""

import os
from pathlib import Path

from sphinx_external_toc.parsing import parse_toc_yaml

BOOK = Path(os.environ.get("TRIMAP_BOOK") or Path(__file__).parents[2]).resolve()
SITE = BOOK / "_build" / "html"
PAGES = [
    name.removesuffix(".md").removesuffix(".ipynb") for name in parse_toc_yaml(BOOK / "_toc.yml")
]


def built_page(name):
    path = SITE / f"{name}.html"
    assert path.is_file(), f"{path} is missing; has `make book` finished?"
    return path

"""``CITATION.cff``, from which the site's citation and the PDF's title page are made."""

from pathlib import Path
from typing import Any

import yaml

CITATION = "CITATION.cff"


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

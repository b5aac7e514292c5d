"""What a page gains in the site, from Markdown that also reads well in JupyterLab.

A link to the literature becomes a citation, a side study or a solution a fold, and the number of a
claim a link to its card. A comment steers the last, since JupyterLab does not show it.
"""

import re
from collections.abc import Mapping
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from ..book.claims import claim_anchor
from ..book.markup import BLANK, link
from .builds import results_folder
from .summaries import collect

#: The words with which the heading of a folded section begins, and the class that it gets.
FOLDED = {"Side study": "tm-side-study", "Solution": "tm-solution"}
BRACKETS = "<!-- numbers in brackets are claims -->"

_NUMBER = r"\d+\.\d+(?!\d|\.\d|\w|\s*[%±×])"
_NEXT = rf"(?:,\s+|,?\s+(?:and|or|to)\s+|–){_NUMBER}"
# "Claim" is also a verb, as in "we claim 2.6" and "the paper claims 2.6".
_NAMED = (
    rf"(?<!\bwe\s)(?<!\bthey\s)\bclaim\s+{_NUMBER}"
    rf"|(?<!\bpaper\s)(?<!\bit\s)\bclaims\s+{_NUMBER}(?:{_NEXT})+"
)
_BRACKETED = rf"(?<=\(){_NUMBER}(?:{_NEXT})*(?=[,)])"
_NOT_PROSE = (
    r"<(?P<tag>a|code|pre|script|style|select|summary|svg|h\d)\b.*?</(?P=tag)>"
    r'|<(?P<maths>span|div) class="[^"]*\bmath\b.*?</(?P=maths)>'
    r"|<strong>Claim [\d.]+</strong>"  # a card's own title
    r"|<[^>]*>"
)
_UP_TO_THE_NEXT_CELL = re.compile(rf'{BRACKETS}.*?(?=<div class="cell |\Z)', re.S)

# A DOI may hold brackets of its own.
_CITATION = re.compile(r"\[[^\[\]]+\s\((\d{4})\)\]\((https?://(?:[^()\s]|\([^()\s]*\))+)\)")
_CODE = r"```.*?```|`[^`\n]*`"
_DATA_LINK = re.compile(r'href="\.\./(results/[\w-]+\.(?:csv|svg))" download')


def cite(markdown: str, entries: Mapping[str, Mapping[str, str]]) -> str:
    """Turn a link such as ``[Eppstein (2023)](https://arxiv.org/abs/2112.11607)`` into a citation.

    ``entries`` holds the fields of each source. A link to anything else stays a link.
    """
    keys = {address: key for key, fields in entries.items() for address in _addresses(fields)}

    def role(found: re.Match[str]) -> str:
        year, address = found.groups()
        key = keys.get((address or "").lower())
        return f"{{cite:t}}`{key}`" if key and entries[key].get("year") == year else found[0]

    return re.sub(f"{_CODE}|{_CITATION.pattern}", role, markdown, flags=re.S)


def _addresses(fields: Mapping[str, str]) -> list[str]:
    prefixes = {"doi": "https://doi.org/", "eprint": "https://arxiv.org/abs/", "url": ""}
    return [(start + fields[name]).lower() for name, start in prefixes.items() if name in fields]


def _cite_in_page(app: Sphinx, page: str, source: list[str]) -> None:
    if not getattr(app.config, "bibtex_bibfiles", None):
        return
    bibliography = app.env.domaindata["cite"]["bibdata"].data
    entries = {key: entry.fields for key, entry in bibliography.entries.items()}
    path = str(app.env.doc2path(page))
    if path.endswith(".md"):
        source[0] = cite(source[0], entries)
    elif path.endswith(".ipynb"):
        notebook = nbformat.reads(source[0], as_version=4)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = cite(cell.source, entries)
        source[0] = nbformat.writes(notebook)


def _fold(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Fold each side study and each solution under its heading."""
    for section in list(tree.findall(nodes.section)):
        heading = section[0].astext()
        if classes := [name for words, name in FOLDED.items() if heading.startswith(words)]:
            section["classes"] += classes
            section.insert(0, _html('<details class="tm-fold"><summary>'))
            section.insert(2, _html("</summary>"))
            section.append(_html("</details>"))


def _html(source: str) -> nodes.raw:
    return nodes.raw("", source, format="html")


def link_claims(html: str, addresses: Mapping[str, str]) -> str:
    """Link the claims that a page names. ``addresses`` leads from each number to its card.

    A bare 2.6 may be a measurement, and stays as it is. A number is linked only if there is such a
    claim, and the text says that one is meant: "claim 2.6", or "claims 2.6, 2.7 and 6.4". After the
    comment ``BRACKETS``, "(2.6, 6.4)" is enough. That lasts until the next code cell, so it never
    touches a computed number.
    """
    html = _link(_NAMED, html, addresses)
    return _UP_TO_THE_NEXT_CELL.sub(lambda part: _link(_BRACKETED, part[0], addresses), html)


def _link(mention: str, html: str, addresses: Mapping[str, str]) -> str:
    def number(found: re.Match[str]) -> str:
        return link(found[0], addresses[found[0]])

    def replace(found: re.Match[str]) -> str:
        numbers = re.findall(_NUMBER, found["mention"] or "")
        if numbers and all(number in addresses for number in numbers):
            return re.sub(_NUMBER, number, found[0])
        return found[0]

    return re.sub(f"{_NOT_PROSE}|(?P<mention>{mention})", replace, html, flags=re.S | re.I)


def _link_page(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if "body" not in context:
        return
    addresses = {}
    for claim in collect(results_folder(app.env), "claim"):
        home = app.builder.get_relative_uri(page, claim["page"].removesuffix(".html"))
        addresses[claim["id"]] = f"{home}#{claim_anchor(claim['id'])}"
    context["body"] = link_claims(context["body"], addresses)


def _link_data(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Mend the links to files, since a running notebook does not know how deep its page lies."""
    if app.builder.format != "html":
        return

    def from_this_page(found: re.Match[str]) -> str:
        return f'href="{relative_uri(app.builder.get_target_uri(page), found[1])}" download'

    for raw in tree.findall(nodes.raw):
        raw[:] = [nodes.Text(_DATA_LINK.sub(from_this_page, raw.astext()))]


def _drop_blanks(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Take out the outputs that say nothing in HTML, which would each leave a gap."""
    for raw in list(tree.findall(nodes.raw)):
        if raw.astext() == BLANK:
            raw.parent.remove(raw)


def connect(app: Sphinx) -> None:
    """Take part in a build."""
    app.connect("source-read", _cite_in_page, priority=700)  # after the download is taken
    for edit in (_link_data, _drop_blanks, _fold):
        app.connect("doctree-resolved", edit)
    app.connect("html-page-context", _link_page)

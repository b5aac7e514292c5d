"""The site's passages, for ``static/searchtools.js`` to search.

Sphinx's own search knows only on which page a word is. It fetches that page for an excerpt, which
a site opened from disk may not do, and it splits "2.6" in two. So we give each paragraph, row and
figure an id, and write all their texts into one script, which the search page loads.
"""

import json
import re
from itertools import count
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from sphinx.application import Sphinx

_BLOCK_WITHOUT_ID = re.compile(
    r"<script\b.*?</script>"  # matched only to be passed over
    r'|(?P<opening><(?:p|li|tr|figure|div(?= class="(?:highlight"|math\b)))\b)(?![^>]*\sid=)',
    re.S,
)
_HEADINGS = "h1", "h2", "h3", "h4", "h5", "h6"
# Controls, and the tables that repeat the cards.
_UNSEARCHED = (
    "script, style, noscript, svg, .headerlink, .backrefs, .tm-controls, .tm-claims,"
    ".tm-evidence, summary:not(:has(h2, h3, h4, h5)), .toctree-wrapper, figcaption a[download]"
)
_PARTS_OF_A_PASSAGE = ":is(tr, figure, .tm-claim, .tm-erratum, .citation) p"
_LONGEST_TERM = 3  # words; more in italics are no definition


def name_blocks(html: str) -> str:
    """Give an id to each paragraph, item, row, figure, formula and code block that has none."""
    numbers = count(1)

    def named(found: re.Match[str]) -> str:
        if not found["opening"]:
            return found[0]
        return f'{found["opening"]} id="passage-{next(numbers)}"'

    return _BLOCK_WITHOUT_ID.sub(named, html)


def passages(html: str) -> list[dict[str, Any]]:
    """Return each passage's id, kind, section, text, and what it defines. Formulas stay in TeX."""
    page = BeautifulSoup(html, "html.parser")
    article = page.select_one("article") or page
    _prepare(article)
    found: dict[str, dict[str, Any]] = {}
    for piece in article.strings:
        block = piece.find_parent(_is_block)
        if block is None or not (place := _place(block)):
            continue
        if place not in found:
            found[place] = {
                "id": place,
                "kind": _kind(block),
                "section": _section(block),
                "defines": _defined(block),
                "text": "",
            }
        found[place]["text"] += piece
    for passage in found.values():
        passage["text"] = " ".join(passage["text"].split()).strip(" ·")
    return [passage for passage in found.values() if passage["text"]]


def _prepare(article: Tag) -> None:
    """Drop what is not searched, and keep apart the words that only the layout keeps apart."""
    for element in article.select(_UNSEARCHED):
        element.extract()
    for paragraph in article.select(_PARTS_OF_A_PASSAGE):
        del paragraph["id"]
    for element in article.select("td, th, .tm-rule, .tm-claim dd"):
        element.append(" · ")
    for badge in article.select(".tm-claim > p .tm-verdict"):
        badge.string = f"({badge.get_text()})"
    for element in article.select("p, div, dt, br"):
        element.append(" ")


def _is_block(element: Tag) -> bool:
    """A passage is a heading, or whatever has an id and is more than a part of a line."""
    if element.name in _HEADINGS:
        return True
    return element.has_attr("id") and element.name not in ("a", "span", "section", "main")


def _place(block: Tag) -> str:
    """Return the id that leads to a block. A heading's is that of its section."""
    owner = block.find_parent("section") if block.name in _HEADINGS else block
    return str(owner.get("id", "")) if owner else ""


def _kind(block: Tag) -> str:
    if block.name in _HEADINGS:
        return "heading"
    is_code = block.find("pre", recursive=False) or "sig" in block.get_attribute_list("class")
    return "code" if is_code else "prose"


def _defined(block: Tag) -> list[str]:
    """Return the symbols of a row in a table of symbols, or the terms that are in italics."""
    if table := block.find_parent("table"):
        is_of_symbols = table.th and table.th.get_text().strip().startswith("Symbol")
        symbols = block.select("td:first-child .math") if is_of_symbols else []
        return [symbol.get_text() for symbol in symbols]
    terms = [term.get_text() for term in block.select("p:not(.citation *, dd *) > em")]
    return [term for term in terms if len(term.split()) <= _LONGEST_TERM]


def _section(block: Tag) -> str:
    """Return the heading over a block. A solution goes by that of its exercise."""
    for section in block.find_parents("section"):
        heading = section.find(_HEADINGS)
        if heading and "tm-solution" not in section.get_attribute_list("class"):
            return heading.get_text().strip()
    return ""


def _name_in_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if "body" in context:
        context["body"] = name_blocks(context["body"])


def _empty_sphinx_index(app: Sphinx, env: Any) -> None:
    """The theme loads Sphinx's index into every page, although nothing reads it."""
    for page in env.found_docs:
        env.metadata[page]["no-search"] = True


def _publish(app: Sphinx, error: Exception | None) -> None:
    if error is not None or app.builder.name != "html":
        return
    pages = []
    for name in app.env.collect_relations():  # in the order of the table of contents
        address = app.builder.get_target_uri(name)
        html = Path(app.outdir, f"{name}.html").read_text(encoding="utf-8")
        found = passages(html)
        title = found[0]["section"] if found else ""
        pages.append({"address": address, "title": title, "passages": found})
    script = f"Search.show({json.dumps(pages, separators=(',', ':'))});\n"
    (Path(app.outdir) / "passages.js").write_text(script, encoding="utf-8")


def connect(app: Sphinx) -> None:
    """Take part in a build."""
    app.connect("env-updated", _empty_sphinx_index)
    app.connect("html-page-context", _name_in_page, priority=900)  # after all that edit the body
    app.connect("build-finished", _publish)

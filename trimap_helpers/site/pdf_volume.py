"""The book and its supplement as two HTML documents, each with a title page and contents.

Only a printing can tell the page of anything. So the contents, and each link into the other
volume, have a blank with a ``data-page-of``, which ``pdf`` fills in.
"""

import json
import re
import unicodedata
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

from bs4 import Tag

from .. import __version__
from .downloads import PDF_NAME, SUPPLEMENT_NAME
from .pdf_pages import Parts, element, find, read_head, read_pages, words_of
from .pdf_supplement import divide
from .sharing import author_name, read_citation

_BOOK_NOTE = f"""This is the main line of the book. The side studies, the checks behind each
verdict, the solutions and the manual are in the supplement, <code>{SUPPLEMENT_NAME}</code>. A mark
such as [p.&nbsp;S12] names a page of it, and is a link if the two files lie in one folder. Where
the text asks you to move a control, you have a still. The site has the moving pictures, each
figure's data, and the code that draws the figures and decides the verdicts."""
_SUPPLEMENT_NOTE = f"""This goes with the book, <code>{PDF_NAME}</code>. The pages here are
numbered S1, S2 and so on. A mark such as [p.&nbsp;12] names a page of the book, and is a link if
the two files lie in one folder. The code of a side study or a solution uses the names that its
chapter has set."""


@dataclass
class Heading:
    """A line of the contents: a chapter with its ``sections``, or one of those."""

    anchor: str
    html: str
    text: str
    sections: list["Heading"] = field(default_factory=list)


@dataclass
class Volume:
    """A document, and its chapters by part."""

    name: str  #: Of its file.
    prefix: str  #: Of its page numbers.
    title: str
    author: str
    html: str
    parts: dict[str, list[Heading]]


def bind(book: Path, site: Path) -> list[Volume]:
    """Bind the pages of ``site``, which was built from the folder ``book``."""
    citation = read_citation(book)
    author = ", ".join(map(author_name, citation["authors"]))
    head = read_head(site)
    main_line, supplement = divide(read_pages(site))
    wanted_in_the_supplement = _link_across(main_line, supplement)
    wanted_in_the_book = _link_across(supplement, main_line)

    def volume(
        name: str, prefix: str, subtitle: str, note: str, pages: Parts, wanted: list[str]
    ) -> Volume:
        title = f"{citation['title']}: {subtitle}" if subtitle else citation["title"]
        parts = {part: list(map(_heading, members)) for part, members in pages.items()}
        body = _title_page(citation, subtitle, author, site) + _contents(parts, note)
        for part, members in pages.items():
            body += "".join(_chapter(page, part if page is members[0] else "") for page in members)
        # Chromium tells the page of an id only if the document links to it.
        body += "".join(f'<a hidden href="#{anchor}"></a>' for anchor in wanted)
        return Volume(name, prefix, title, author, _document(title, prefix, head, body), parts)

    return [
        volume(PDF_NAME, "", "", _BOOK_NOTE, main_line, wanted_in_the_book),
        volume(
            SUPPLEMENT_NAME,
            "S",
            "Supplement",
            _SUPPLEMENT_NOTE,
            supplement,
            wanted_in_the_supplement,
        ),
    ]


def _document(title: str, prefix: str, head: str, body: str) -> str:
    numbers = f'@page {{ @bottom-center {{ content: "{prefix}" counter(page); }} }}'
    return (
        '<!DOCTYPE html><html lang="en" data-theme="light"><head><meta charset="utf-8">'
        f"<title>{escape(title)}</title>{head}<style>{numbers}</style></head><body>"
        '<div class="bd-container"><div class="bd-container__inner"><main class="bd-main">'
        '<div class="bd-content"><div class="bd-article-container">'
        f'<article class="bd-article">{body}</article></div></div></main></div></div></body></html>'
    )


def _link_across(here: Parts, there: Parts) -> list[str]:
    """Mark the links that lead from one volume into the other, and return their targets."""
    targets = {
        tag["id"]: tag
        for pages in there.values()
        for page in pages
        for tag in [page, *page.select("[id]")]
    }
    wanted = []
    for page in (page for pages in here.values() for page in pages):
        for link in page.select("a[href^='#']"):
            anchor = str(link["href"])[1:]
            if anchor not in targets:
                continue
            wanted.append(anchor)
            link["data-link-to"] = anchor
            if "citation" not in targets[anchor].get_attribute_list("class"):  # it has a name
                blank = f'<span data-page-of="{anchor}"></span>'
                link.append(element(f'<span class="tm-see">[p.&nbsp;{blank}]</span>'))
    return wanted


def _heading(page: Tag) -> Heading:
    sections = []
    for section in page.select(":scope > section > section"):
        title = find(section, "h2")
        sections.append(Heading(str(section["id"]), words_of(title), _plain(title)))
    title = find(page, "h1")
    return Heading(str(page["id"]), words_of(title), _plain(title), sections)


def _plain(title: Tag) -> str:
    """Return a heading as a bookmark can show it, with its TeX spelt out in Unicode."""

    def symbol(command: re.Match[str]) -> str:
        try:
            return unicodedata.lookup(f"GREEK SMALL LETTER {command[1]}")
        except KeyError:
            return "√" if command[1] == "sqrt" else command[1]

    text = re.sub(r"\\[()]", "", title.get_text())
    text = re.sub(r"\\([a-z]+)", symbol, text)
    return text.replace("{", "(").replace("}", ")")


def _part_label(part: str) -> str:
    return f'<p class="tm-part">{escape(part)}</p>' if part else ""


def _chapter(page: Tag, part: str) -> str:
    """Return a chapter on pages of its own, which carry its title at their head."""
    name = page["id"]
    title = json.dumps(_plain(find(page, "h1")), ensure_ascii=False)
    body = _part_label(part) + page.decode_contents()
    return (
        f"<style>@page {name} {{ @top-center {{ content: {title}; }} }}</style>"
        f'<div class="tm-chapter" id="{name}" style="page: {name}">{body}</div>'
    )


def _title_page(citation: dict, subtitle: str, author: str, site: Path) -> str:
    paper = citation["references"][0]
    authors = ", ".join(f"<span>{escape(author_name(entry))}</span>" for entry in paper["authors"])
    source = f"{paper['journal']} {paper['volume']}, {paper['start']}–{paper['end']}"
    claims = json.loads((site / "results" / "claims.json").read_text(encoding="utf-8"))
    scale = " and ".join(sorted({claim["scale"] for claim in claims}))
    return f"""<div class="tm-title">
        <h1>{escape(citation["title"])} <small>{subtitle}</small></h1>
        <p>An executable book on the paper</p>
        <p><em>{escape(paper["title"])}</em><br>by {authors}<br>
        <a href="https://doi.org/{paper["doi"]}">{escape(source)} ({paper["year"]})</a></p>
        <img src="{(site / "_images" / "cover.png").as_uri()}" alt="A triangle, cut into pieces">
        <p>{escape(author)}</p>
        <p>Version {__version__}, computed at the <strong>{scale}</strong> scale</p></div>"""


def _contents(parts: dict[str, list[Heading]], note: str) -> str:
    blocks = []
    for part, chapters in parts.items():
        blocks.append(_part_label(part))
        for chapter in chapters:
            entries = "".join(map(_entry, [chapter, *chapter.sections]))
            blocks.append(f'<div class="tm-entries">{entries}</div>')
    return (
        f'<nav class="tm-contents"><h1>Contents</h1><div>{"".join(blocks)}</div><p>{note}</p></nav>'
    )


def _entry(heading: Heading) -> str:
    return (
        f'<a href="#{heading.anchor}"><span>{heading.html}</span><span class="tm-leader"></span>'
        f'<span class="tm-page-number" data-page-of="{heading.anchor}">&nbsp;</span></a>'
    )

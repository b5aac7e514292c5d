"""The built pages, read so that they can stand together in one document.

A browser prints one document with its links intact. So each page's ids get the page's name in
front, and links between pages become links within the document.
"""

import re
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

from bs4 import BeautifulSoup, Tag

#: The pages of each part of the menu. The landing page's part has an empty name.
Parts = dict[str, list[Tag]]

_LANDING_PAGE = "chapters/index.html"
_NOT_PRINTED = ".tag_hide-input > details, .headerlink, script"
#: The scripts that set formulas and open folds.
_PRINTED_SCRIPTS = re.compile(r"mathjax|/print\.js", re.IGNORECASE)
# MathJax would add an invisible copy of each formula, and measure the text around it.
_LEAN_MATHJAX = """<script>
MathJax.options.menuOptions = {settings: {assistiveMml: false}};
MathJax.chtml = {matchFontHeight: false};
</script>"""


def find(parent: Tag, selector: str) -> Tag:
    """Return the first element that matches. There must be one."""
    found = parent.select_one(selector)
    if found is None:
        raise ValueError(f"a page of the site has no element that matches {selector!r}")
    return found


def element(html: str) -> Tag:
    """Return the element that a piece of HTML begins with."""
    return find(BeautifulSoup(html, "html.parser"), "*")


def words_of(heading: Tag) -> str:
    """Return a heading's HTML for use inside a link, which cannot hold another."""
    return re.sub(r"</?a\b[^>]*>", "", heading.decode_contents())


def read_pages(site: Path) -> Parts:
    """Return the text of each page, in an element whose id is made from the page's path."""
    menu = _menu(site)
    names = {url: _name(url, site) for part in menu.values() for url in part}
    parts = {part: [_article(url, site, names) for url in urls] for part, urls in menu.items()}
    find(parts[""][0], "h1").string = "Introduction"  # its own heading repeats the book's title
    return parts


def read_head(site: Path) -> str:
    """Return the site's style sheets, and only the scripts that paper needs."""
    url = (site / _LANDING_PAGE).as_uri()
    landing = _parse(url, site)
    tags = [tag for tag in landing.select("head script") if _PRINTED_SCRIPTS.search(str(tag))]
    tags += landing.select("head link[rel=stylesheet]")
    for tag in tags:
        _make_absolute(tag, url)
    sheet = (site / "_static" / "pdf.css").as_uri()
    return f'{"".join(map(str, tags))}{_LEAN_MATHJAX}<link rel="stylesheet" href="{sheet}">'


def _name(url: str, site: Path) -> str:
    """Return a page's path within the site, without its suffix."""
    return url.removeprefix(f"{site.as_uri()}/").removesuffix(".html")


def _parse(url: str, site: Path) -> BeautifulSoup:
    source = (site / f"{unquote(_name(url, site))}.html").read_text(encoding="utf-8")
    return BeautifulSoup(source, "html.parser")


def _menu(site: Path) -> dict[str, list[str]]:
    """Return the addresses of the pages, part by part, as the site's menu lists them."""
    url = (site / _LANDING_PAGE).as_uri()
    landing = _parse(url, site)
    menu = {"": [url]}
    captions = landing.select(".bd-docs-nav .caption")
    lists = landing.select(".bd-docs-nav .caption + ul")
    for caption, members in zip(captions, lists, strict=True):
        links = members.select("a.internal")
        menu[caption.get_text()] = [urljoin(url, str(link["href"])) for link in links]
    return menu


def _make_absolute(tag: Tag, page_url: str) -> None:
    for attribute in ("src", "href"):
        address = str(tag.get(attribute, ""))
        if address and not address.startswith("data:"):
            tag[attribute] = urljoin(page_url, address)


def _article(url: str, site: Path, names: dict[str, str]) -> Tag:
    article = find(_parse(url, site), "article.bd-article")
    for unwanted in article.select(_NOT_PRINTED):
        unwanted.decompose()
    for fold in article.select("section > details.tm-fold"):
        find(fold, "summary").unwrap()
        fold.unwrap()
    for tag in article.select("[id]"):
        tag["id"] = _anchor(names[url], str(tag["id"]))
    for tag in article.select("[src], [href]"):
        _make_absolute(tag, url)
    for link in article.select("a[href]"):
        page, fragment = urldefrag(str(link["href"]))
        if page in names:
            link["href"] = "#" + _anchor(names[page], fragment)
        elif urlsplit(page).scheme == "file":  # a data file, which does not travel with the PDF
            del link["href"]
    article["id"] = _anchor(names[url])
    return article


def _anchor(name: str, fragment: str = "") -> str:
    """Return the document's id for a page, or for an id on it."""
    page = name.replace("/", "-")
    return f"{page}--{fragment}" if fragment else page

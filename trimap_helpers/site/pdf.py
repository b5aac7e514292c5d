"""Print the built site as two PDFs: ``python -m trimap_helpers.site.pdf``, in the book's folder.

Chromium prints a draft of each document that ``pdf_volume`` binds. The drafts tell the page
numbers, which go into the contents and the links between the two. Then both are printed in
earnest, with tags for screen readers, and pypdf adds the bookmarks.
"""

import argparse
import io
import logging
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from filelock import FileLock

from .downloads import link_to_pdf

try:
    from playwright.sync_api import Browser, Error, Page, Playwright, sync_playwright
    from pypdf import PdfReader, PdfWriter
    from pypdf.constants import PageLabelStyle
    from pypdf.generic import DictionaryObject, Fit, IndirectObject, NameObject, TextStringObject

    from .pdf_volume import Heading, Volume, bind
except ModuleNotFoundError as missing:
    sys.exit(f'The PDF needs the library {missing.name}. Install it with: pip install ".[pdf]"')

_BROWSERS = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "msedge",
    # On macOS and Windows a browser is seldom on the path.
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
]
_OLDEST_VERSION = 131  # the first that prints page numbers and running heads
_ADVICE = (
    f"Install Chromium, Chrome or Edge, version {_OLDEST_VERSION} or later (on Debian: apt-get "
    "install chromium), or set TRIMAP_BROWSER to the path of one."
)

# MathJax's letters mean nothing to a screen reader, so each formula is described by its TeX.
_TYPESET = """async () => {
    await MathJax.startup.promise;
    await document.fonts.ready;
    for (const { typesetRoot, math } of MathJax.startup.document.math) {
        Object.assign(typesetRoot, { role: "img", ariaLabel: math.trim() });
    }
}"""
_FILL_IN = """places => {
    for (const blank of document.querySelectorAll("[data-page-of]")) {
        blank.textContent = places[blank.dataset.pageOf].label;
    }
    for (const link of document.querySelectorAll("[data-link-to]")) {
        link.href = places[link.dataset.linkTo].address;
    }
}"""


def launch(playwright: Playwright) -> Browser:
    """Start the browser that ``TRIMAP_BROWSER`` names, or else the first usual one that serves."""
    chosen = os.environ.get("TRIMAP_BROWSER")
    if chosen and not shutil.which(chosen):
        sys.exit(f"TRIMAP_BROWSER is {chosen!r}, which is not a program. {_ADVICE}")
    no_network = "--host-resolver-rules=MAP * ~NOTFOUND"  # for the browser's own requests
    failures = ""
    for path in filter(None, map(shutil.which, [chosen] if chosen else _BROWSERS)):
        try:
            browser = playwright.chromium.launch(executable_path=path, args=[no_network])
        except Error as error:
            failures += f"{error.message}\n\n{path} did not start.\n"
            continue
        if int(browser.version.partition(".")[0]) >= _OLDEST_VERSION:
            return browser
        failures += f"{path} is version {browser.version}.\n"
        browser.close()
    sys.exit(f"{failures}The PDF needs a browser that can print it, and none was found. {_ADVICE}")


def _open(browser: Browser, document: Path) -> Page:
    """Load and typeset the document. Whatever fails to load would be a hole in the PDF."""
    page = browser.new_page(offline=True)
    page.set_default_timeout(0)
    page.route(re.compile("^(?!file:)"), lambda route: route.abort())
    problems: list[str] = []
    page.on("requestfailed", lambda request: problems.append(f"{request.url} did not load"))
    page.on("pageerror", lambda error: problems.append(f"a script failed: {error}"))
    page.emulate_media(media="print")
    page.goto(document.as_uri())
    if not problems:
        page.evaluate(_TYPESET)
    if problems:
        sys.exit("The PDF was not written: " + "; ".join(problems))
    return page


def _print(page: Page, tagged: bool) -> PdfReader:
    printed = page.pdf(prefer_css_page_size=True, print_background=True, tagged=tagged)
    return PdfReader(io.BytesIO(printed))


def _places(page: Page, volume: Volume) -> dict[str, dict[str, str]]:
    """Print a draft, and return the page of every id that a link leads to."""
    no_pictures = page.add_style_tag(content="img { visibility: hidden !important; }")  # for speed
    draft = _print(page, tagged=False)
    no_pictures.evaluate("style => style.remove()")
    places = {}
    for name, place in draft.named_destinations.items():
        index = draft.get_destination_page_number(place)
        if index is not None:
            places[name.removeprefix("/")] = {
                "label": f"{volume.prefix}{index + 1}",
                "address": f"{volume.name}#page={index + 1}",
            }
    return places


def _make_links_relative(writer: PdfWriter, folder: Path) -> None:
    """Chromium has put the document's folder in front of each link to the other volume."""
    for page in writer.pages:
        for link in page.annotations or []:
            if action := link.get_object().get("/A"):
                address = action["/URI"].removeprefix(f"{folder.as_uri()}/")
                action[NameObject("/URI")] = TextStringObject(address)


def _add_bookmarks(writer: PdfWriter, printed: PdfReader, volume: Volume) -> None:
    places = printed.named_destinations

    def bookmark(title: str, heading: Heading, parent: IndirectObject | None) -> IndirectObject:
        place = places[f"/{heading.anchor}"]
        return writer.add_outline_item(
            title=title,
            page_number=printed.get_destination_page_number(place),
            parent=parent,
            fit=Fit.xyz(top=place.top),
            is_open=parent is None,
        )

    for part, chapters in volume.parts.items():
        part_mark = bookmark(part, chapters[0], parent=None) if part else None
        for chapter in chapters:
            chapter_mark = bookmark(chapter.text, chapter, parent=part_mark)
            for section in chapter.sections:
                bookmark(section.text, section, parent=chapter_mark)
    writer.page_mode = "/UseOutlines"


def _finish(printed: PdfReader, volume: Volume, folder: Path) -> None:
    # pypdf copies the one colour profile for each picture, and warns that the objects multiply.
    logging.getLogger("pypdf._writer").setLevel(logging.ERROR)
    writer = PdfWriter(clone_from=printed)
    _make_links_relative(writer, folder)
    _add_bookmarks(writer, printed, volume)
    writer.set_page_label(0, len(writer.pages) - 1, PageLabelStyle.DECIMAL, volume.prefix)
    # Chromium uses two tags of PDF 2.0, which older readers know under another name.
    writer.root_object["/StructTreeRoot"][NameObject("/RoleMap")] = DictionaryObject(  # type: ignore[index]
        {NameObject(tag): NameObject("/Span") for tag in ("/Em", "/Strong")}
    )
    writer.pdf_header = "%PDF-1.7"
    writer.metadata = {"/Title": volume.title, "/Author": volume.author}
    writer.write(folder / volume.name)


def _print_volumes(browser: Browser, volumes: list[Volume], folder: Path) -> dict[str, int]:
    """Write the volumes into a folder, and return the number of pages in each."""
    pages = []
    places: dict[str, dict[str, str]] = {}
    for volume in volumes:
        document = folder / f"{volume.name}.html"
        document.write_text(volume.html, encoding="utf-8")
        pages.append(_open(browser, document))
        places |= _places(pages[-1], volume)
    lengths = {}
    for volume, page in zip(volumes, pages, strict=True):
        page.evaluate(_FILL_IN, places)
        printed = _print(page, tagged=True)
        page.close()
        _finish(printed, volume, folder)
        lengths[volume.name] = len(printed.pages)
    return lengths


def write_pdf(browser: Browser, book: Path) -> None:
    """Print the site that was built from the folder ``book``, and link the site to the PDFs."""
    build = book / "_build"
    site = build / "html"
    if not (site / "results" / "claims.json").is_file():
        sys.exit(f"There is no finished site in {site}. Build it first, with make book.")
    # The lock keeps a build from changing the pages meanwhile.
    with FileLock(build / "build.lock"), tempfile.TemporaryDirectory(dir=build) as folder:
        lengths = _print_volumes(browser, bind(book, site), Path(folder))
        for name, length in lengths.items():
            Path(folder, name).replace(site / name)
            print(f"Wrote {site / name}, with {length} pages")
        link_to_pdf(site)


def main() -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(description="Print the built site as two PDFs.")
    parser.add_argument("--check", action="store_true", help="only check that the tools are there")
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = launch(playwright)
        if not arguments.check:
            write_pdf(browser, Path.cwd())


if __name__ == "__main__":
    main()

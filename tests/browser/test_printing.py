"""Single pages, printed by the browser as a reader would print them."""

import io
import json
import re
from statistics import median

import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

from . import paper
from .built import SITE, built_page
from .reading import chapter, open_every_fold, page_with_explorers

CHAPTER = chapter()
SCORECARD = "chapters/appendix/scorecard"
STATE = """() => [
    document.documentElement.dataset.theme,
    [...document.querySelectorAll("details")].map(fold => fold.open),
    document.querySelector("article").textContent,
]"""


def printed(page):
    """Print with the dialogue's defaults, among them no backgrounds."""
    return PdfReader(io.BytesIO(page.pdf(format="Letter")))


def brightness_of_text(pdf):
    """Return the brightness, from 0 to 1, of each piece of text."""
    brightness = 0.0
    found = []
    for page in pdf.pages:
        for operands, operator in page.get_contents().operations:
            if operator == b"rg":
                red, green, blue = operands
                brightness = 0.3 * red + 0.59 * green + 0.11 * blue
            elif operator in (b"Tj", b"TJ"):
                found.append(brightness)
    return found


@pytest.fixture(scope="module", params=[(CHAPTER, "dark"), (SCORECARD, "light")])
def printing(visit, request):
    name, theme = request.param
    with visit(built_page(name).as_uri(), color_scheme=theme) as tab:
        tab.page.evaluate("theme => { document.documentElement.dataset.theme = theme }", theme)
        before = tab.page.evaluate(STATE)
        pdf = printed(tab.page)
        assert tab.page.evaluate(STATE) == before, "printing changed the page"
    return name, pdf, paper.sheets(pdf)


def test_a_page_prints_whole(printing):
    name, _, sheets = printing
    article = paper.article(name)
    assert paper.lost_prose(sheets, article) == []
    assert paper.misprinted_code(sheets, [article]) == set()
    for figure in article.select("figure"):
        assert len(paper.sheets_with_figure(sheets, figure, name)) == 1, figure.figcaption


def test_every_verdict_is_printed(printing):
    name, _, sheets = printing
    claims = json.loads((SITE / "results/claims.json").read_text("utf-8"))
    text = "\n".join(sheet.text for sheet in sheets)
    for claim in claims:
        if name == SCORECARD or claim["page"] == f"{name}.html":
            row = rf"^{re.escape(claim['id'])}\s[^,].*?(CONFIRMED|REFINED|DIFFERS|OPEN)"
            assert claim["verdict"].upper() in re.findall(row, text, re.M | re.S), claim["id"]


def test_text_is_dark_on_paper(printing):
    _, pdf, _ = printing
    brightness = brightness_of_text(pdf)
    assert median(brightness) < 0.2
    assert max(brightness) < 0.55  # which leaves room for the coloured marks of verdicts


def test_a_still_shows_and_names_the_readers_settings(visit):
    name = page_with_explorers()
    with visit(built_page(name).as_uri()) as tab:
        open_every_fold(tab.page)
        explorer = tab.page.locator(".tm-explorer").first
        control = explorer.locator("input, select").first
        setting = explorer.locator("output, option:checked").first
        before = setting.text_content()
        control.press("End" if control.input_value() == "0" else "Home")
        chosen = setting.text_content()
        assert chosen != before
        shown = BeautifulSoup(explorer.evaluate("e => e.outerHTML"), "html.parser")
        sheets = paper.sheets(printed(tab.page))
    (sheet,) = paper.sheets_with_figure(sheets, shown.figure, name)
    assert paper.letters(chosen) in sheet.letters.partition("astillofanexplorer")[2]

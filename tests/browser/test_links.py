"""Links lead to the card or the section that is meant."""

import json
import re
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from trimap_helpers.site.pages import BRACKETS

from .built import PAGES, SITE, built_page
from .faults import anchors


@pytest.fixture(scope="module")
def cards():
    """The address of each claim's card."""
    claims = json.loads((SITE / "results/claims.json").read_text("utf-8"))
    return {
        claim["id"]: f"{(SITE / claim['page']).as_uri()}#claim-{claim['id'].replace('.', '-')}"
        for claim in claims
    }


def article(name):
    return BeautifulSoup(built_page(name).read_text("utf-8"), "html.parser").article


def test_a_number_in_the_scorecard_leads_to_its_card(visit, cards):
    with visit(built_page("chapters/appendix/scorecard").as_uri()) as tab:
        tab.page.locator("article").get_by_role("link", name="1.2", exact=True).first.click()
        tab.page.wait_for_url(cards["1.2"])
        tab.page.evaluate("async () => { await MathJax.startup.promise }")  # which moves the text
        expect(tab.page.locator("#claim-1-2")).to_be_in_viewport()


@pytest.mark.parametrize("name", PAGES)
def test_every_claim_that_a_page_names_is_a_link_to_its_own_card(name, cards):
    page = article(name)
    for link in page.find_all("a", string=re.compile(r"^\d+\.\d+$")):
        assert urljoin(built_page(name).as_uri(), link["href"]) == cards[link.string]
    for other in page.select("a, code, pre, script, summary, .math, .tm-claim > p > strong"):
        other.replace_with("…")
    mention = r"(?i)\bclaims?\s+\d+\.\d+"
    if BRACKETS in str(page):
        mention += r"|[(…],? ?[1-9]\d?\.\d+[,)]"
    assert re.findall(mention, page.get_text()) == []


def test_every_fragment_that_a_link_names_exists():
    pages = [*SITE.glob("*.html"), *map(built_page, PAGES)]
    links = {
        urlsplit(urljoin(page.as_uri(), address))
        for page in pages
        for address in re.findall(r'<a [^>]*href="([^"]*#[^"]+)"', page.read_text("utf-8"))
    }
    own = [(Path(url2pathname(url.path)), url.fragment) for url in links if url.scheme == "file"]
    assert len(own) > len(pages)
    assert [(path.name, name) for path, name in own if unquote(name) not in anchors(path)] == []


@pytest.mark.parametrize("name", ["chapters/appendix/methods", "chapters/appendix/symbols"])
def test_the_manual_points_to_a_section_and_not_to_a_whole_chapter(name):
    addresses = [link["href"] for link in article(name).select("a[href^='../']")]
    to_chapters = [address for address in addresses if re.match(r"\.\./\d\d_", address)]
    assert to_chapters
    assert [address for address in to_chapters if "#" not in address] == []

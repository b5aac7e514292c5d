"""The search finds the place, and says in words what is there, from disk and from a server."""

import re
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from . import paper
from .built import PAGES, SITE, built_page
from .faults import PHONE, anchors
from .reading import chapter

RESULTS = "#search-results li"


@contextmanager
def server():
    handler = partial(SimpleHTTPRequestHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        Thread(target=running.serve_forever, daemon=True).start()
        try:
            yield running.server_port
        finally:
            running.shutdown()


@pytest.fixture(scope="module")
def tab(visit):
    with visit("about:blank", viewport=PHONE) as tab:
        yield tab


@pytest.fixture
def search(tab):
    """``search(query)`` returns the results, once their formulas are typeset."""

    def search(query):
        tab.page.goto(f"{(SITE / 'search.html').as_uri()}?q={quote(query)}")
        expect(tab.page.locator(".search-summary")).to_contain_text("found")
        expect(tab.page.locator("#search-results")).not_to_contain_text("\\(")
        assert tab.errors == []
        return tab.page.locator(RESULTS)

    return search


def addresses(results):
    return results.locator("a").evaluate_all("all => all.map(link => link.getAttribute('href'))")


def test_results_are_readable_words_and_each_leads_to_a_place(tab, search):
    results = search("entropy")
    texts = results.all_inner_texts()
    assert len(set(texts)) == len(texts) > 10
    assert [text for text in texts if "entrop" not in text.lower()] == []
    prose = results.filter(has_not=tab.page.locator("code")).all_inner_texts()
    assert [text for text in prose if re.search(r"\.ipynb|[\\$`]", text)] == []
    places = [address.split("#") for address in addresses(results)]
    assert [place for page, place in places if place not in anchors(SITE / page)] == []
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize(
    ("query", "place"),
    [
        ("2.6", "claim-2-6"),
        ("claim 2.1", "claim-2-1"),
        ("Claim 2.10", "claim-2-10"),
        ("Figure 12", "paper-fig-12"),
        ("fig. 1", "paper-fig-1"),
        ("tm.fast_forward", "trimap_helpers.fast_forward"),
    ],
)
def test_a_name_finds_its_own_place_first(search, query, place):
    assert addresses(search(query))[0].endswith(f"#{place}")


@pytest.mark.parametrize(("query", "symbol"), [("α", "alpha"), ("σ", "sigma")])
def test_a_symbol_finds_its_definition_then_prose_and_code_last(tab, search, query, symbol):
    results = search(query)
    page, anchor = addresses(results)[0].split("#")
    row = paper.article(page.removesuffix(".html")).find("tr", id=anchor)
    assert f"\\{symbol}" in row.td.get_text()
    more = tab.page.get_by_role("button", name="Show more")
    while more.is_visible():
        more.click()
    is_code = results.evaluate_all("all => all.map(result => !!result.querySelector('code'))")
    assert is_code == sorted(is_code)
    expect(tab.page.locator(".search-summary")).to_contain_text(f"{len(is_code)} passages")


@pytest.mark.parametrize("query", ["t^-3/2", "10^100", "660389"])
def test_a_formula_or_a_number_is_found(search, query):
    assert search(query).locator("mark").count() > 0


def test_the_spellings_of_one_thing_are_the_same_to_the_search(tab, search):
    alike = [
        ["α", "alpha", r"\(\alpha\)"],
        ["Δq", r"\Delta q"],
        ["ε", "epsilon", r"\varepsilon"],
        ["t^-3/2", "t^{-3/2}", "t**(-3/2)", r"t^{-\frac32}", r"t^{-\tfrac{3}{2}}", "t⁻³ᐟ²"],
        ["t^3/2"],
        ["10^100", "10^{100}", "10¹⁰⁰", "10**100", "1e100"],
        ["660389", "660,389", r"660\,389", "660{,}389", "660 389", "660_389"],
        ["S_t", "Sₜ", "S_{t}"],
        ["β=0", r"\beta = 0"],
        ["√5", "sqrt(5)", r"\sqrt5"],
        ["θ", "theta"],
        ["ϑ", r"\vartheta"],
    ]
    search("zzyzx")
    spelt = "groups => groups.map(group => group.map(text => tmTokens(text).join(' ')))"
    groups = [set(group) for group in tab.page.evaluate(spelt, alike)]
    assert [group for group in groups if len(group) > 1] == []
    assert len(set.union(*groups)) == len(alike)


@pytest.mark.parametrize("kind", [".tm-claim li", "figure", ".tm-solution > details > p"])
def test_a_result_opens_at_its_place_even_in_a_fold(tab, search, kind):
    passage = max(paper.article(chapter()).select(f"{kind}[id]"), key=lambda tag: len(tag.text))
    prose = re.sub(r"\\\(.*?\\\)", " ", (passage.figcaption or passage).get_text(" "), flags=re.S)
    words = sorted(re.findall(r"(?<!\S)[a-z]+(?!\S)", prose), key=len)[-6:]
    search(" ".join(words)).locator(f"a[href='{chapter()}.html#{passage['id']}']").click()
    tab.page.wait_for_url(re.compile("/chapters/"))
    tab.page.evaluate("async () => { await MathJax.startup.promise }")  # which moves the text
    expect(tab.page.locator(":target")).to_be_in_viewport()


@pytest.mark.parametrize("query", ["zzyzx", "(", "<b>zzyzx</b>"])
def test_finding_nothing_is_said(tab, search, query):
    assert search(query).count() == 0
    expect(tab.page.locator(".search-summary")).to_contain_text("Nothing was found")


def test_the_search_box_works_on_a_server_and_back_returns_to_the_results(visit):
    landing = built_page(PAGES[0]).relative_to(SITE).as_posix()
    with server() as port, visit(f"http://127.0.0.1:{port}/{landing}", port=port) as tab:
        tab.page.locator(".search-button__button:visible").first.click()
        tab.page.locator("input[name=q]:visible").fill("claim 1.2")
        tab.page.keyboard.press("Enter")
        tab.page.locator(f"{RESULTS} a").first.click()
        expect(tab.page.locator("#claim-1-2")).to_be_in_viewport()
        tab.page.go_back()
        expect(tab.page.locator(RESULTS).first).to_contain_text("Claim 1.2.")

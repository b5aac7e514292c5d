"""Every page in the table of contents, opened from file:// with the network blocked."""

import pytest
from playwright.sync_api import expect

from .built import CHAPTERS, PAGES, built_page
from .faults import CHECKS, DESKTOP, PHONE


@pytest.fixture(scope="module", params=PAGES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def tab(visit, name):
    with visit(built_page(name).as_uri(), viewport=DESKTOP) as tab:
        yield tab


@pytest.mark.parametrize("check", CHECKS)
def test_page_is_free_of(tab, check):
    assert check(tab.page) == []


def test_page_logs_no_error_and_asks_for_nothing_outside(tab):
    assert tab.errors == []
    assert tab.blocked == []


def test_page_is_under_8_megabytes(name):
    assert built_page(name).stat().st_size < 8e6


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_chapter_has_maths_a_figure_a_solution_and_its_scale(chapter):
    source = built_page(chapter).read_text("utf-8")
    for mark in ('class="math', "tm-figure", "tm-solution", "tm-scale"):
        assert mark in source


def test_front_door_leads_to_the_landing_page(visit):
    with visit("about:blank") as tab:
        tab.page.goto(built_page("index").as_uri(), wait_until="commit")
        expect(tab.page).to_have_url(built_page(PAGES[0]).as_uri())


def test_menu_opens_on_a_phone(visit):
    with visit(built_page(PAGES[0]).as_uri(), viewport=PHONE) as tab:
        tab.page.locator(".primary-toggle:visible").click()
        tab.page.locator(f".bd-docs-nav a[href$='{built_page(PAGES[1]).name}']").click()
        expect(tab.page).to_have_url(built_page(PAGES[1]).as_uri())


def test_dark_theme_leaves_claims_and_figures_their_own_colours(visit):
    with visit(built_page(PAGES[1]).as_uri()) as tab:
        tab.page.evaluate("document.documentElement.dataset.theme = 'dark'")
        output = tab.page.locator(".text_html:has(.tm-claim)").first
        expect(output).to_have_css("background-color", "rgba(0, 0, 0, 0)")
        expect(tab.page.locator(".tm-panels img").first).to_have_css("filter", "none")

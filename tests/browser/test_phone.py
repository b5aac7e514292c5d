"""The site on a narrow screen that is worked by touch."""

import pytest
from playwright.sync_api import expect

from .built import lightest_page
from .faults import PHONE
from .reading import address, open_every_fold, typeset, wait_until_at

DISPLAYED = "\n\\["  # how a displayed formula begins
TOUCH = {"viewport": PHONE, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def page(visit):
    with visit(address(), **TOUCH) as tab:
        typeset(tab.page)
        yield tab.page
        assert tab.errors == []


def test_a_tap_enlarges_a_picture(page):
    small, large = page.locator(".tm-panels img:visible").first, page.locator("dialog[open] img")
    for put_away in (page.get_by_role("button", name="Close").tap, lambda: large.press("Escape")):
        small.tap()
        assert large.count() == 1
        assert large.get_attribute("src") == small.get_attribute("src")
        assert large.bounding_box()["width"] > 1.9 * small.bounding_box()["width"]
        assert large.bounding_box()["x"] >= 0  # or its left edge could not be scrolled to
        put_away()
        expect(large).to_have_count(0)
        page.wait_for_function("history.state.enlarged === undefined")


def test_the_contents_drawer_closes_on_a_jump(page):
    page.locator(".secondary-toggle").tap()
    link = page.locator("dialog[open] a[href^='#']").first
    target = page.locator(link.get_attribute("href"))
    link.tap()
    expect(page.locator("dialog[open]")).to_have_count(0)
    wait_until_at(target, 0, 150)


def assert_a_sign_on_exactly_what_scrolls(page, boxes):
    open_every_fold(page)
    page.wait_for_function(
        """selector => {
          const boxes = [...document.querySelectorAll(selector)];
          const scrolls = box => box.scrollWidth > box.clientWidth + 1;
          const says = box => getComputedStyle(box, "::before").content.includes("Scroll");
          return boxes.some(scrolls) && boxes.every(box => scrolls(box) === says(box));
        }""",
        arg=boxes,
    )
    box = page.locator(f"{boxes}.tm-scrolls").first
    expect(box).not_to_have_css("mask-image", "none")
    box.evaluate("e => e.scrollLeft = e.scrollWidth")
    expect(box).to_have_css("mask-image", "none")


def test_a_wide_formula_says_that_it_scrolls(visit):
    with visit(address(lightest_page(DISPLAYED, times=4)), **TOUCH) as tab:
        tab.page.set_viewport_size({**PHONE, "width": 240})  # so that some formula is too wide
        assert_a_sign_on_exactly_what_scrolls(tab.page, "div.math > mjx-container")


def test_a_table_scrolls_and_says_so_before_it_gets_a_word_on_each_line(visit):
    with visit(address("chapters/appendix/performance"), **TOUCH) as tab:
        assert_a_sign_on_exactly_what_scrolls(tab.page, "article :has(> table)")
        widths = tab.page.locator("article td").evaluate_all(
            "all => all.filter(e => e.innerText.length > 60).map(e => e.offsetWidth)"
        )
        assert min(widths, default=150) >= 150

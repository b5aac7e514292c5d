"""Back returns to what the reader left, and a jump shows what it aims at."""

from functools import partial

import pytest
from playwright.sync_api import expect

from .faults import DESKTOP
from .reading import (
    SIDE_STUDY,
    VERDICTS,
    address,
    follow_link,
    leave_and_return,
    open_every_fold,
    page_with_explorers,
    top,
    typeset,
    wait_until_at,
)

NEAR_THE_TOP = 0, 150


@pytest.fixture
def page(visit):
    with visit(address(), viewport=DESKTOP) as tab:
        typeset(tab.page)
        yield tab.page
        assert tab.errors == []


def open_folds(page):
    return page.locator("article details").evaluate_all("all => all.map(e => e.open)")


def read_in_the_last_side_study(page):
    """Open it, and folds of the other kinds above it. Return a sentence that is in sight."""
    for kind in (".tm-claim details", "details.hide"):
        page.locator(kind).first.evaluate("e => e.open = true")
    study = page.locator(SIDE_STUDY).last
    study.evaluate("e => e.open = true")
    sentence = study.locator("> p").last
    sentence.evaluate("e => e.scrollIntoView({ block: 'center', behavior: 'instant' })")
    return sentence


def test_explorers_show_what_their_controls_say_after_back(visit):
    with visit(address(page_with_explorers())) as tab:
        parts = tab.page.locator(".tm-explorer :is(input, select, output, img)")
        shown = partial(parts.evaluate_all, "all => all.map(e => e.src || e.value)")
        first = shown()
        open_every_fold(tab.page)
        for control in tab.page.locator(".tm-explorer :is(input, select)").all():
            control.press("End" if control.input_value() == "0" else "Home")
        chosen = shown()
        leave_and_return(tab.page)
        assert shown() == chosen != first


def test_back_from_another_page_returns_to_the_same_folds_and_sentence(page):
    section = page.locator("section:has(> h2)").first  # an anchor that must not win over the place
    follow_link(page.locator("article"), "#" + section.get_attribute("id"))
    wait_until_at(section, *NEAR_THE_TOP)
    sentence = read_in_the_last_side_study(page)
    folds, height = open_folds(page), top(sentence)
    leave_and_return(page)
    assert open_folds(page) == folds
    wait_until_at(sentence, height - 3, height + 3)


def test_back_from_a_jump_that_opened_a_fold_above_returns_to_the_same_sentence(page):
    sentence = read_in_the_last_side_study(page)
    height = top(sentence)
    earlier = page.locator(SIDE_STUDY).first
    follow_link(sentence, "#" + earlier.evaluate("e => e.parentElement.id"))
    wait_until_at(earlier, *NEAR_THE_TOP)
    expect(earlier).to_have_attribute("open", "")
    page.go_back()
    wait_until_at(sentence, height - 3, height + 3)
    page.go_forward()
    wait_until_at(earlier, *NEAR_THE_TOP)
    expect(earlier).to_have_attribute("open", "")


def test_each_visit_to_a_page_has_its_own_place(page):
    sentence = read_in_the_last_side_study(page)
    height = top(sentence)
    for url in (address("chapters/appendix/references"), address()):
        follow_link(page.locator("article"), url)
        page.wait_for_url(url)
    assert not any(open_folds(page))
    page.go_back()
    page.go_back()
    wait_until_at(sentence, height - 3, height + 3)


def test_the_contents_open_a_side_study_and_the_verdicts_each_time(page):
    study = page.locator(SIDE_STUDY).first.evaluate("e => e.parentElement.id")
    verdicts = page.locator(VERDICTS).get_attribute("id")
    for anchor in (study, verdicts, verdicts):
        fold = page.locator(f"#{anchor} .tm-fold").first
        fold.evaluate("e => e.open = false")
        page.evaluate("scrollTo({ top: 0, behavior: 'instant' })")
        page.locator(f".bd-toc a[href='#{anchor}']").dispatch_event("click")
        wait_until_at(page.locator(f"#{anchor}"), *NEAR_THE_TOP)
        assert fold.evaluate("e => e.open")
    assert sum(open_folds(page)) == 2


def test_an_address_opens_the_fold_that_it_names(page):
    for kind in (".tm-side-study", ".tm-solution", ".tm-side-study p[id]"):
        target = page.locator(kind).first
        anchor = target.get_attribute("id")
        page.goto("about:blank")
        page.goto(address(anchor=anchor))
        typeset(page)
        expect(target).to_be_in_viewport()
        assert target.evaluate("e => (e.querySelector('.tm-fold') ?? e.closest('details')).open")


def test_back_puts_away_a_picture_that_the_keyboard_has_enlarged(page):
    small, large = page.locator(".tm-panels img:visible").first, page.locator("dialog[open] img")
    entries = page.evaluate("history.length")
    for put_away in (page.go_back, partial(page.keyboard.press, "Escape"), page.go_back):
        small.focus()
        height = top(small)
        page.keyboard.press("Enter")
        expect(large).to_have_count(1)
        put_away()
        expect(large).to_have_count(0)
        page.wait_for_function("history.state.enlarged === undefined")
        expect(small).to_be_focused()
        wait_until_at(small, height - 3, height + 3)
    assert (page.url, page.evaluate("history.length")) == (address(), entries + 1)

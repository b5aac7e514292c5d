"""The site without a mouse, and its two themes."""

import pytest
from playwright.sync_api import expect

from .reading import address, typeset

SHORT_PAGE = address("chapters/appendix/sharing")
DENY_STORAGE = """for (const name of ["localStorage", "sessionStorage"]) {
    Object.defineProperty(window, name, { get() { throw new DOMException("", "SecurityError"); } });
}"""


def test_formulas_are_no_tab_stops(visit):
    with visit(address()) as tab:
        typeset(tab.page)
        formulas = tab.page.locator("mjx-container")
        assert max(formulas.evaluate_all("all => all.map(e => e.tabIndex)")) < 0


def test_every_button_above_a_page_has_a_ring_when_tab_reaches_it(visit):
    with visit(SHORT_PAGE) as tab:
        tab.page.keyboard.press("Tab")
        buttons = tab.page.locator(".bd-header-article .btn:visible").all()
        assert buttons
        for button in buttons:
            button.focus()
            expect(button).to_have_css("outline-style", "solid")


def test_a_page_works_when_storage_is_denied(visit):
    with visit("about:blank", color_scheme="dark") as tab:
        tab.page.add_init_script(DENY_STORAGE)
        tab.page.goto(SHORT_PAGE)
        expect(tab.page.locator("html")).to_have_attribute("data-theme", "dark")
        tab.page.locator(".theme-switch-button:visible").click()
        expect(tab.page.locator("html")).to_have_attribute("data-theme", "light")
        assert len(tab.errors) == 1  # from the theme's two lines, which come before any of ours


@pytest.mark.parametrize(("system", "other"), [("light", "dark"), ("dark", "light")])
def test_the_theme_is_the_systems_and_each_press_changes_it(visit, system, other):
    with visit(SHORT_PAGE, color_scheme=system) as tab:
        page = tab.page

        def theme():
            return page.locator("html").get_attribute("data-theme")

        assert theme() == system
        button = page.locator(".theme-switch-button:visible")
        button.focus()
        for key, expected in [("Enter", other), ("Space", system), ("Enter", other)]:
            page.keyboard.press(key)
            assert theme() == expected
            expect(button).to_be_focused()
        page.reload()
        assert theme() == other
        button.click()
        assert theme() == system
        assert tab.errors == []

"""What a reader does and sees, for the tests of the site's behaviour."""

from .built import built_page, lightest_page

SIDE_STUDY = "section.tm-side-study > details"
VERDICTS = "section:has(> .cell .tm-claims)"


def chapter():
    return lightest_page("tm-side-study", times=2)


def page_with_explorers():
    return lightest_page("tm-explorer")


def address(name=None, anchor=""):
    return built_page(name or chapter()).as_uri() + (f"#{anchor}" if anchor else "")


def open_every_fold(page):
    page.locator("article details").evaluate_all("all => all.forEach(e => e.open = true)")


def typeset(page):
    """Wait until formulas and fonts have stopped moving the text."""
    page.evaluate(
        """async () => {
          await MathJax.startup.promise;
          await new Promise(requestAnimationFrame);
          await document.fonts.ready;
          await new Promise(requestAnimationFrame);
        }"""
    )


def follow_link(element, href):
    """Follow a link in the text of an element, so that a test need not rely on the prose."""
    element.evaluate(
        """(element, href) => {
          const link = Object.assign(document.createElement("a"), { href });
          element.append(link);
          link.click();
          link.remove();
        }""",
        href,
    )


def leave_and_return(page):
    """Go to another page, and press Back."""
    elsewhere = address("chapters/appendix/references")
    follow_link(page.locator("article"), elsewhere)
    page.wait_for_url(elsewhere)
    page.go_back()
    typeset(page)


def top(element):
    """Return the distance in pixels from the top of the window."""
    return element.evaluate("e => e.getBoundingClientRect().top")


def wait_until_at(element, low, high):
    """Wait until an element shows, between two distances from the top of the window."""
    element.page.wait_for_function(
        """([e, low, high]) => {
          const { top } = e.getBoundingClientRect();
          return e.checkVisibility() && low <= top && top <= high;
        }""",
        arg=[element.element_handle(), low, high],
    )

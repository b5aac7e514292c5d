"""The built site carries its code and its citation, under one version number."""

import pybtex.database
import pytest
import yaml

import trimap_helpers as tm

from .built import PAGES, SITE, built_page

SHARING = "chapters/appendix/sharing"


@pytest.mark.parametrize("name", PAGES)
def test_the_footer_has_the_version(name):
    assert f"<p>Version {tm.__version__}. <a" in built_page(name).read_text("utf-8")


def test_a_footer_leads_to_the_code_and_a_citation_to_copy(visit):
    with visit(built_page(PAGES[1]).as_uri()) as tab:
        tab.page.get_by_role("link", name="Get the code, or cite the book").click()
        tab.page.wait_for_url(built_page(SHARING).as_uri())
        offered = tab.page.locator("article a[href*='/code/']").evaluate_all(
            "links => links.map(link => link.href)"
        )
        bibtex = tab.page.locator(".highlight-bibtex pre").inner_text()
    assert len(offered) == 4
    assert set(offered) == {path.as_uri() for path in SITE.glob("code/*") if path.suffix != ".js"}
    (entry,) = pybtex.database.parse_string(bibtex, "bibtex").entries.values()
    citation = yaml.safe_load((SITE / "code/CITATION.cff").read_text("utf-8"))
    assert citation["version"] == tm.__version__
    assert entry.fields["note"].endswith(tm.__version__)
    assert len(entry.persons["author"]) == len(citation["authors"])

"""Downloads, in a site that is opened from disk."""

import posixpath
import re

import nbformat
import pytest

from .built import BOOK, PAGES, SITE, built_page, bundle
from .reading import open_every_fold

NOTEBOOKS = [name for name in PAGES if (BOOK / f"{name}.ipynb").exists()]


def download(visit, name):
    """Press the page's download button, and return the name and the text of what is saved."""
    with visit(built_page(name).as_uri()) as tab:
        tab.page.get_by_label("Download this page").click()
        with tab.page.expect_download() as saving:
            tab.page.locator(".btn-download-source-button").click()
        assert tab.errors == []
        return saving.value.suggested_filename, saving.value.path().read_text("utf-8")


def test_the_button_saves_a_chapters_download(visit):
    name = "chapters/07_conclusions"
    text = (SITE / f"_sources/{name}.ipynb").read_text("utf-8")
    assert download(visit, name) == ("07_conclusions.ipynb", text)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_chapters_download_is_its_notebook_with_outputs(name):
    text = (SITE / f"_sources/{name}.ipynb").read_text("utf-8")
    saved, stored = nbformat.reads(text, 4), nbformat.read(BOOK / f"{name}.ipynb", 4)
    nbformat.validate(saved)
    assert [cell.source for cell in saved.cells] == [cell.source for cell in stored.cells]
    assert all(cell.execution_count for cell in saved.cells if cell.cell_type == "code")
    assert not any(cell.get("outputs") for cell in stored.cells)
    page = built_page(name).read_text("utf-8")
    assert text.count('"image/png":') == page.count("<figcaption") > 0
    assert "<style>" in text and "<script" not in text and "../results/" not in text


def test_an_appendix_is_saved_as_its_markdown(visit):
    source = (BOOK / "chapters/appendix/methods.md").read_text("utf-8")
    assert download(visit, "chapters/appendix/methods") == ("methods.md", source)


def test_a_link_to_a_file_saves_it(visit):
    with visit(built_page("chapters/appendix/scorecard").as_uri()) as tab:
        open_every_fold(tab.page)
        for suffix in (".svg", ".csv", ".json"):
            with tab.page.expect_download() as saving:
                tab.page.locator(f"article a[href$='{suffix}']").first.click()
            original = SITE / "results" / saving.value.suggested_filename
            assert saving.value.path().read_text("utf-8") == original.read_text("utf-8")
        tab.page.get_by_label("Download this page").click()
        with tab.page.expect_download() as saving:
            tab.page.locator(".btn-download-bundle-button").click()
        assert saving.value.suggested_filename.endswith("-notebooks.zip")


def test_one_download_has_every_page_and_the_wheel_and_each_link_leads_to_a_cell():
    with bundle() as archive:
        files = {name.partition("/")[2]: archive.read(name) for name in archive.namelist()}
    (wheel,) = SITE.glob("code/*.whl")
    assert files[wheel.name] == wheel.read_bytes()
    notebooks = {name: nbformat.reads(files[f"{name}.ipynb"].decode(), 4) for name in PAGES}
    places = {f"{name}.ipynb#cell-id={c.id}" for name in PAGES for c in notebooks[name].cells}
    links = set()
    for name, notebook in notebooks.items():
        prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        found = re.findall(r'(?:\]\(|href="|src=")(#[\w-]+|[\w./-]+\.\w+(?:#[\w=-]+)?)[)"]', prose)
        links |= {posixpath.normpath(f"{posixpath.dirname(name)}/{link}") for link in found}
    assert len(links & places) > len(PAGES)
    assert links - places - set(files) == set()

"""The build publishes every claim and figure, and fails if one is missing or given twice.

These are real Sphinx builds. A small extension stands in for the chapters, by leaving results
where a running notebook would; the last tests run real notebooks.
"""

import io
import json
import os
import re
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util.docutils import docutils_namespace

from trimap_helpers import book
from trimap_helpers.book.markup import BLANK
from trimap_helpers.runtime.settings import RESULTS_VARIABLE
from trimap_helpers.site.downloads import PDF_NAME, SUPPLEMENT_NAME

from ..chapters.source import folds
from ..notebooks import notebook
from .test_exports import EVERY_OUTPUT, EVERY_WORD

CLAIMS = [f"{c}.{i + 1}" for c, n in enumerate([3, 14, 8, 6, 9, 6], start=1) for i in range(n)]
FIGURES = [f"paper-fig-{n}" for n in range(1, 31)]


@pytest.fixture
def build(tmp_path, monkeypatch):
    """``build(page=[names])`` builds a scorecard, and pages that give those claims and figures."""
    monkeypatch.setenv(RESULTS_VARIABLE, "")  # the build sets it, and this undoes that afterwards
    source = tmp_path / "source"
    source.mkdir()

    def build(index=".. scorecard::\n.. figure-index::\n", builder="html", settings=None, **pages):
        def run_page(app, name, source):
            page, folder = book.Chapter(), Path(os.environ[RESULTS_VARIABLE])
            for id in pages.get(name, []):
                if id in FIGURES:
                    entry = {"id": id, "caption": "A line.", "alt": "A line."}
                    (folder / f"figure-{id}.json").write_text(json.dumps(entry))
                    (folder / f"{id}.csv").write_text("x,y\n1,2\n")
                    (folder / f"{id}.svg").write_text("<svg/>")
                else:
                    page.claim(id, "It is 3.", book.judge_value("x", (2.9, 0.1), paper=3))

        for old in source.glob("*.rst"):
            old.unlink()
        (source / "index.rst").write_text(f"Scorecard\n=========\n\n{index}")
        for name in pages:
            (source / f"{name}.rst").write_text(":orphan:\n\nA chapter.\n")
        extensions = ["trimap_helpers.site", *["myst_nb"] * any(source.rglob("*.ipynb"))]
        settings = {"extensions": extensions, "html_theme": "basic", **(settings or {})}
        with docutils_namespace():
            folders = source, None, tmp_path / builder, tmp_path / "doctrees"
            app = Sphinx(*folders, builder, settings, status=None, warning=io.StringIO())
            app.connect("source-read", run_page, priority=900)
            app.build(force_all=True)
        return tmp_path / builder

    return build


def write(path, *code):
    page = notebook(*code)
    page.cells.insert(0, nbformat.v4.new_markdown_cell("# A chapter"))
    path.parent.mkdir(exist_ok=True)
    nbformat.write(page, path)


def test_a_whole_book_publishes_its_claims_and_data(build):
    site = build(chapter1=CLAIMS[::-1], chapter2=FIGURES)
    claims = json.loads((site / "results/claims.json").read_text())
    assert [claim["id"] for claim in claims] == CLAIMS
    expected = {"statement": "It is 3.", "paper": 3, "measured": 2.9, "uncertainty": 0.1}
    assert (expected | {"verdict": "confirmed"}).items() <= claims[0].items()
    assert {path.stem for path in site.glob("results/*.csv")} == set(FIGURES)
    scorecard = (site / "index.html").read_text("utf-8")
    assert "chapter1.html#claim-2-10" in scorecard and "chapter2.html#paper-fig-30" in scorecard
    assert "mathjax" in scorecard  # though all of its maths would come from the results


@pytest.mark.parametrize("missing", ["claim 2.10", "figure paper-fig-17"])
def test_a_missing_claim_or_figure_fails_the_build(build, missing):
    with pytest.raises(ExtensionError, match=f"no chapter gives {missing}$"):
        build(chapter1=[name for name in CLAIMS + FIGURES if name != missing.split()[1]])


def test_a_part_of_the_scorecard_lists_its_own_claims(build):
    parts = {"": [*CLAIMS, "8.1"], "confirmed open": CLAIMS, "differs": [], "ours": ["8.1"]}
    parts["overview"] = CLAIMS
    index = "\nNEXT\n\n".join(f".. scorecard:: {part}\n" for part in parts)
    html = (build(index, chapter1=[*CLAIMS, "8.1"]) / "index.html").read_text("utf-8")
    listed = [re.findall(r'#claim-[\d-]+">([\d.]+)<', part) for part in html.split("NEXT")]
    assert listed == list(parts.values())
    assert "paper's 46 claims" in html and "book's own 1 claims" in html


def test_the_site_folds_the_sections_that_jupyterlab_collapses(build, tmp_path):
    texts = ["# A page", "## Result", "### Side study: x", "a", "#### Part", "b", "## Exercises"]
    texts += ["### Exercise 1: y", "c", "#### Solution", "d", "### Exercise 2: z", "e"]
    page = notebook()
    page.cells = [nbformat.v4.new_markdown_cell(text) for text in texts]
    nbformat.write(page, tmp_path / "source/real.ipynb")
    html = BeautifulSoup((build("") / "real.html").read_text("utf-8"), "html.parser")
    collapsed = [text for text, owner in zip(texts, folds(page), strict=True) if owner]
    folded = html.select("details.tm-fold :is(h3, h4, p)")
    assert [tag.contents[0] for tag in folded] == [text.lstrip("# ") for text in collapsed]
    assert len(html.select(":is(.tm-side-study, .tm-solution) > details > summary")) == 2


def test_a_claim_on_two_pages_fails_the_build(build):
    with pytest.raises(ExtensionError, match="more than one page gives claim 1.1"):
        build(chapter1=CLAIMS + FIGURES, chapter2=["1.1"])


def test_an_earlier_build_cannot_stand_in_for_a_missing_claim(build):
    build(chapter1=CLAIMS[1:] + FIGURES, chapter2=["1.1"])
    with pytest.raises(ExtensionError, match="no chapter gives claim 1.1$"):
        build(chapter1=CLAIMS[1:] + FIGURES)


def test_a_notebook_hands_its_results_to_the_site_and_to_latex(build, tmp_path, capsys):
    write(tmp_path / "source/sub/real one.ipynb", EVERY_OUTPUT)
    index = (
        ":ref:`paper-fig-2` :ref:`claim-1-1`\n\n.. errata::\n\n.. toctree::\n\n   sub/real one\n"
    )
    index += "\nSide study: more\n----------------\n\nFolded words.\n"
    site = build(index)
    (claim,) = json.loads((site / "results/claims.json").read_text())
    assert (claim["id"], claim["page"]) == ("1.1", "sub/real one.html")
    assert ",5,6," in (site / "results/paper-fig-2.csv").read_text()
    html = (site / "sub/real one.html").read_text("utf-8")
    for anchor in ("paper-fig-2", "claim-1-1", "erratum-slip"):
        assert f"one.html#{anchor}" in (site / "index.html").read_text("utf-8")
        assert f'id="{anchor}"' in html
    data, picture = re.findall(r'href="([^"]*results/paper-fig-2[^"]*)"', html)
    assert (site / "sub" / data).is_file() and (site / "sub" / picture).is_file()
    assert BLANK not in html and "Two lines." in (site / "passages.js").read_text("utf-8")

    (path,) = build(index, "latex").glob("*.tex")
    assert "real one.ipynb: unchanged" in capsys.readouterr().out
    latex = re.sub(r".*\\PYG.*", "", path.read_text("utf-8"))  # without the cell's code
    pictures = re.findall(r"\\sphinxincludegraphics{{(\w+)}\.png}", latex)
    assert len(pictures) == 2 and all((path.parent / f"{name}.png").exists() for name in pictures)
    assert [words for words in (*EVERY_WORD, "Folded words.") if words not in latex] == []
    assert latex.count("It says 4.") == 2  # in its chapter, and in the list of errata
    assert "object>" not in latex and "object\\textgreater" not in latex


def test_the_execution_settings_are_obeyed(build, tmp_path, capsys):
    write(tmp_path / "source/heavy.ipynb", "print(7 * 111)")
    write(tmp_path / "source/faulty.ipynb", "print(6 * 111); 1 / 0")
    settings = {"nb_execution_excludepatterns": ["*heavy*"], "nb_execution_allow_errors": True}
    site = build("", settings=settings)
    assert "heavy.ipynb: not run, since exclude_patterns" in capsys.readouterr().out
    heavy, faulty = ((site / f"{page}.html").read_text("utf-8") for page in ("heavy", "faulty"))
    assert ">777" not in heavy and ">666" in faulty and "ZeroDivisionError" in faulty
    assert not list(tmp_path.glob("runs/*/*.zip"))
    with pytest.raises(ExtensionError, match="faulty.ipynb was not run, since execute_notebooks"):
        build(settings={"nb_execution_mode": "off"})


def test_a_build_removes_what_has_left_the_book_and_keeps_the_downloads(build, tmp_path):
    write(tmp_path / "source/sub/one.ipynb")
    site = build("")
    (site / PDF_NAME).touch()
    (site / SUPPLEMENT_NAME).touch()
    (tmp_path / "source/sub/one.ipynb").rename(tmp_path / "source/sub/two.ipynb")
    build("", settings={"html_sourcelink_suffix": ""})
    assert [*site.glob("*.pdf"), *site.rglob("one.*")] == []
    assert {path.name for path in site.glob("_sources/sub/*")} == {"two.ipynb", "two.ipynb.js"}


def test_a_paper_scale_build_removes_only_its_own_old_checkpoints(build, tmp_path, monkeypatch):
    store = tmp_path / "store"
    monkeypatch.setenv("TRIMAP_CHECKPOINTS", str(store))
    monkeypatch.setenv("TRIMAP_SCALE", "paper")
    write(tmp_path / "source/one.ipynb", "1")
    build("")
    (journal,) = store.glob("*/*/*")
    others = [store / ("a" * 32), store / "_build-of-another-book" / journal.parent.name]
    for folder in others:
        folder.mkdir(parents=True)
    for scale, code, stays in (("paper", "1", True), ("book", "2", True), ("paper", "2", False)):
        monkeypatch.setenv("TRIMAP_SCALE", scale)
        write(tmp_path / "source/one.ipynb", code)
        build("", settings={"nb_execution_mode": "off"})
        assert journal.parent.exists() == stays
    assert all(folder.exists() for folder in others)

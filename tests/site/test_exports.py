"""A notebook that has run, in the hands of nbconvert and of a reader who saves a figure."""

import shutil
import subprocess
import sys

import nbconvert
import nbformat
import pytest

from ..notebooks import execute, notebook

EVERY_OUTPUT = """
from trimap_helpers import book
page = book.Chapter()
with page.figure(2, "Two lines.", alt="Lines.", panels=2) as (a, b):
    a.plot([5], [6])
page.explorer(lambda ax, n: ax.plot([n]), {"n": [7]}, "One dot.", alt="A dot.")
page.claim("1.1", "It is 3.", book.judge_value("The number", 3, paper=3))
page.erratum("slip", "It says 4.", "It is three.")
page.verdicts()
book.table(["Heading"], [["A cell"]])
"""
EVERY_WORD = (
    "This page ran at",
    "Figure 2 of the paper.",
    "Two lines.",
    "One dot.",
    "Claim 1.1.",
    "confirmed",
    "The number",
    "It says 4.",
    "What we measured",
    "A cell",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Run the notebook as a reader would, outside any build, and go on to save its figure."""
    folder = tmp_path_factory.mktemp("exports")
    ran = notebook(
        EVERY_OUTPUT,
        "import matplotlib.pyplot as plt\nplt.plot([1])\nplt.savefig('own.pdf')",
        "plt.savefig('blank.pdf')",
        "page.figures[2].savefig('a.pdf')",
        "from trimap_helpers.runtime.settings import progress_stream\nbool(progress_stream())",
    )
    assert execute(ran, folder) == "True"  # outside a build, a notebook shows its progress
    nbformat.write(ran, folder / "ran.ipynb")
    return folder


def exported(folder, exporter):
    ran = nbformat.read(folder / "ran.ipynb", as_version=4)
    del ran.cells[1:]
    ran.cells[0].source = ""  # so that any words found are those of the outputs
    return exporter().from_notebook_node(ran)


@pytest.mark.parametrize("exporter", [nbconvert.HTMLExporter, nbconvert.MarkdownExporter])
def test_nbconvert_shows_everything_once(folder, exporter):
    page, _ = exported(folder, exporter)
    assert [words for words in EVERY_WORD if words not in page] == []
    assert page.count("Two lines.") == page.count("One dot.") == 1
    assert page.count('alt="Panel (') == 2


@pytest.mark.skipif(not shutil.which("pandoc"), reason="nbconvert writes LaTeX through pandoc")
def test_nbconvert_writes_latex_with_pictures_captions_and_cards(folder):
    latex, resources = exported(folder, nbconvert.LatexExporter)
    latex = " ".join(latex.split())
    assert [words for words in EVERY_WORD if words not in latex] == []
    assert len(resources["outputs"]) == 2 and all(name in latex for name in resources["outputs"])
    assert "object>" not in latex


def test_a_plain_script_prints_plain_text(tmp_path):
    script = EVERY_OUTPUT + "page.say('It is **so**.')"
    command = [sys.executable, "-X", "utf8", "-c", script]
    printed = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8")
    wanted = (*EVERY_WORD[:-1], "[Picture: Lines.]", "[Picture: A dot.]", "It is so.")
    assert [words for words in wanted if words not in printed] == []
    assert [mark for mark in ("<", "*", "\\", "base64") if mark in printed] == []


def test_a_figure_is_saved_and_only_a_blank_from_pyplot_is_explained(folder):
    cells = nbformat.read(folder / "ran.ipynb", as_version=4).cells
    explained = ["writes a blank file" in str(cell.outputs) for cell in cells]
    assert explained == [False, False, True, False, False]
    assert (folder / "a.pdf").stat().st_size > 2 * (folder / "blank.pdf").stat().st_size

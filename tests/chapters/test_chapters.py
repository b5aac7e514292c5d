"""Every chapter keeps to the rules."""

import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from . import CHAPTERS, source

OPENING = re.compile(r"\*Reading: \d+ minutes\. Running: \d+ seconds\. Needs: .+\*")
HIDDEN = {"tags": ["hide-input"]}


@pytest.mark.parametrize("number", CHAPTERS)
def test_a_chapter_keeps_to_the_rules(number):
    assert source.faults(nbformat.read(CHAPTERS[number], as_version=4)) == []


@pytest.mark.parametrize("number", CHAPTERS)
def test_a_chapter_says_what_it_takes_and_has_an_exercise_that_checks_itself(number):
    notebook = nbformat.read(CHAPTERS[number], as_version=4)
    owners = source.folds(notebook)
    cells = list(zip(notebook.cells, owners, strict=True))
    assert OPENING.search(notebook.cells[0].source)
    assert any("book.Exercise(" in cell.source and owner is None for cell, owner in cells)
    assert any("strict=True)" in cell.source and ".check(" in cell.source for cell, _ in cells)
    assert owners[-1] is None, "Run All would open a fold at the end"


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (["x = np.random.default_rng(3).random()"], "needs a seed"),
        (["C = tm.time_correlation(m, f, 9)"], "needs a seed"),
        (["C = page.measure('it', tm.bootstrap, f, x, seed=0)"], "needs a seed"),
        (["### Side study: a", "x = 1", "### More", "print(x)"], "from the optional cell 1"),
        ([("x = 1", HIDDEN), "print(x)"], "from the hidden cell 0"),
        ([("print(tm.count_words(m, 9))", HIDDEN)], "computes with tm.count_words"),
    ],
)
def test_a_broken_rule_is_found(cells, fault):
    notebook = new_notebook()
    for cell in cells:
        text, metadata = cell if isinstance(cell, tuple) else (cell, {})
        make = new_markdown_cell if text.startswith("#") else new_code_cell
        notebook.cells.append(make(text, metadata=metadata))
    source.collapse(notebook)
    (found,) = source.faults(notebook)
    assert fault in found

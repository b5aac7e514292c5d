"""Every chapter runs to its end on one odd map, and the runner notices what goes wrong."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import nbformat
import pytest

import trimap_helpers as tm
from trimap_helpers.maps import Regime

from ..chapters import CHAPTERS
from ..notebooks import notebook
from .runner import PAIRS, try_chapter

OPENING = 'import numpy as np\nalpha, beta = "1/e", "(sqrt(5)-1)/2"'


@pytest.fixture(scope="module")
def run():
    """``try_chapter``, in one other process for all these tests."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield lambda *args, **kwargs: pool.submit(try_chapter, *args, **kwargs).result()


def test_there_is_a_pair_for_each_regime():
    assert {name: tm.TriangleMap(*pair).regime for name, pair in PAIRS.items()} == {
        regime.value: regime for regime in Regime
    }


@pytest.mark.parametrize("number", CHAPTERS)
def test_a_chapter_runs_with_a_rational_alpha(run, number):
    (report,) = run(CHAPTERS[number], ["rational alpha"])
    assert report.faults == []
    assert any("Your map is in the regime" in sentence for sentence in report.sentences)


def test_a_cell_that_fails_in_one_regime_is_named(run, tmp_path):
    nbformat.write(notebook(OPENING, "1 / (beta != '0')"), tmp_path / "a.ipynb")
    good, bad = run(tmp_path / "a.ipynb", ["rational", "beta zero"])
    assert (good.faults, good.sentences) == ([], ["[1] 1.0"])
    assert bad.faults == ["cell 1, line 1: ZeroDivisionError: division by zero"]


def test_a_cell_that_shows_a_bare_nan_is_named(run, tmp_path):
    cells = "print('A resonance.')", "print(f'The slope is {np.nan}.')"
    nbformat.write(notebook(OPENING, *cells), tmp_path / "a.ipynb")
    (report,) = run(tmp_path / "a.ipynb", ["rational"])
    assert report.faults == ["cell 2 shows a bare nan"]


@pytest.mark.parametrize(
    ("cells", "faults"),
    [
        (["x = np.ones(2)", "y = x.sum()", "z = x.copy()\nz[0] = 5"], []),
        (["x = np.ones(2)", "y = x.sum()", "z = x\nz[0] = 5"], ["cell 2, run again, changes y"]),
        (["x = 1", "print(x)", "x = 2"], ["cell 2, run again, shows something else"]),
    ],
)
def test_a_cell_that_changes_when_run_again_is_named(run, tmp_path, cells, faults):
    nbformat.write(notebook(OPENING, *cells), tmp_path / "a.ipynb")
    (report,) = run(tmp_path / "a.ipynb", [], rerun=True)
    assert report.faults == faults


def test_a_figure_that_changes_when_drawn_again_is_named(run, tmp_path):
    opening = OPENING + "\nfrom trimap_helpers import book\npage = book.Chapter()\nx = [1]"
    figure = "with page.figure(1, 'A dot.', 'A dot.') as ax:\n    ax.plot(x)"
    nbformat.write(notebook(opening, figure, "x = [2]"), tmp_path / "a.ipynb")
    (report,) = run(tmp_path / "a.ipynb", [], rerun=True)
    assert report.faults == ["cell 1, run again, shows something else"]

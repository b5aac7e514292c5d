"""Every chapter runs to its end without its side studies, and on one odd map."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

import trimap_helpers as tm
from trimap_helpers.maps import Regime

from ..chapters import CHAPTERS
from .runner import PAIRS, try_chapter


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
def test_a_chapter_runs_without_its_side_studies_and_solutions(run, number):
    (report,) = run(CHAPTERS[number], [], main_line=True)
    assert report.faults == [] and len(report.sentences) > 3


@pytest.mark.slow
@pytest.mark.parametrize("number", CHAPTERS)
def test_a_chapter_runs_with_a_rational_alpha(run, number):
    (report,) = run(CHAPTERS[number], ["rational alpha"])
    assert report.faults == []
    assert any("Your map is in the regime" in sentence for sentence in report.sentences)

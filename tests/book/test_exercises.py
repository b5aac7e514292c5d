"""An exercise tells the student whether they are right."""

import numpy as np
import pytest

from trimap_helpers import book
from trimap_helpers.book import exercises

CASES = [((1,), [2, 0.5]), ((4,), [8, 2])]


@pytest.mark.parametrize(
    ("cases", "function", "words"),
    [
        (CASES, lambda x: (2 * x, x / 2 + 1e-9), "Right, in all 2 cases"),
        (CASES, lambda x: None, "Not answered yet"),
        (CASES, lambda x: (x + 1, 0.5), "(4) gives (5, 0.5), and should give [8, 2]"),
        (CASES, lambda x: 2, "Not yet"),
        (CASES, lambda x: (np.nan, 0.5), "Not yet"),
        (CASES, lambda x: ("2", "0.5"), "Not yet"),
        ([((), "+-")], lambda: "+-", "Right"),
        ([((), True)], lambda: False, "Not yet"),
    ],
)
def test_an_answer_is_judged_and_only_a_wrong_solution_raises(monkeypatch, cases, function, words):
    shown = []
    monkeypatch.setattr(exercises, "display", lambda output: shown.append(output.data))
    book.Exercise(cases).check(function)
    assert words in shown[0]
    if not words.startswith("Right"):
        with pytest.raises(AssertionError, match="^Not"):
            book.Exercise(cases).check(function, strict=True)


@pytest.mark.parametrize("cases", [[], [(1, 2)]])
def test_malformed_cases_are_refused(cases):
    with pytest.raises(ValueError, match="a tuple of arguments"):
        book.Exercise(cases)

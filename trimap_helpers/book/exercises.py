"""An exercise to program, with a check that tells the student whether they are right."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from IPython.display import display

from .markup import Words, text
from .verdicts import ROUNDING


class Exercise:
    """Cases for a function that the student writes: pairs of its arguments and the right answer.

    The arguments are a tuple. An answer is text, a number or an array of them, and a number may be
    missed by the ``tolerance``.
    """

    def __init__(self, cases: Iterable[tuple[tuple, Any]], tolerance: float = ROUNDING) -> None:
        self._cases = list(cases)
        self._tolerance = tolerance
        if not self._cases or not all(isinstance(case[0], tuple) for case in self._cases):
            raise ValueError("an exercise needs cases, each a tuple of arguments and an answer")

    def check(self, function: Callable[..., Any], strict: bool = False) -> None:
        """Try a function on the cases. If ``strict``, as for a solution, a wrong answer raises."""
        fault = self._first_fault(function)
        if fault and strict:
            raise AssertionError(fault)
        words = fault or f"Right, in all {len(self._cases)} cases."
        display(Words(f'<p class="tm-check">{text(words)}</p>'))

    def _first_fault(self, function: Callable[..., Any]) -> str:
        for arguments, right in self._cases:
            answer = function(*arguments)
            if answer is None:
                return f"Not answered yet: {function.__name__} returns nothing."
            if not self._is_right(np.asarray(answer), np.asarray(right)):
                call = f"{function.__name__}({', '.join(map(_short, arguments))})"
                return f"Not yet: {call} gives {_short(answer)}, and should give {_short(right)}."
        return ""

    def _is_right(self, answer: np.ndarray, right: np.ndarray) -> bool:
        if answer.shape != right.shape:
            return False
        if "U" in (answer.dtype.kind, right.dtype.kind):
            return bool(answer.tolist() == right.tolist())
        if answer.dtype.kind == "b":
            answer = answer.astype(int)
        return bool(np.all(abs(answer - right) <= self._tolerance))


def _short(value: Any) -> str:
    with np.printoptions(threshold=8, precision=6, legacy="1.25"):
        return f"{value!r:.120}"

"""The rules catch what they are for, and let honest cells through."""

import nbformat
import pytest

from ..notebooks import notebook
from . import cards, source

RNG = "rng = np.random.default_rng(0)"


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (["x = 1", "print(x)", "x = 2"], "`x` is set in cells [0, 2]"),
        (["x = 1", "x = x + 1"], "`x` is set"),
        (["x = 1", "x += 1"], "`x` is set"),
        (["x = 1", "print(x)", "for x in y: pass"], "`x` is set"),
        (["x = 1", "print(x)", "with f() as (x, y): pass"], "`x` is set"),
        (["x = 1", "[x for x in x]", "x = 2"], "`x` is set"),
        (["x = 1", "if y:\n    x = 2\nprint(x)"], "`x` is set"),
        (["x = 1\ndef f(): return x", "x = 2"], "`x` is set"),
        (["x = 1\nf = {0: lambda: x}", "x = 2"], "`x` is set"),
        (["x = 1\npage.explorer(lambda ax: x)", "x = 2"], "`x` is set"),
        (["def f(): pass", "f()", "def f(): pass"], "`f` is set"),
        (["x = {}", "x[0] = 1"], "cell 1 changes `x`"),
        (["x = []", "for k in y:\n    x[0].append(k)"], "cell 1 changes `x`"),
        (["x = f()", "np.add.at(x, 0, 1)"], "cell 1 changes `x`"),
        (["x = f()", "np.sqrt(y, out=x)"], "cell 1 changes `x`"),
        (["x = []\ndef f():\n    x.append(1)"], "cell 0 changes `x`"),
        (["def f():\n    global x\n    x = 1"], "cell 0 changes `x`"),
        ([RNG, "rng.random()"], "is a generator"),
        ([RNG + "\ndef f(): return rng.random()"], "is a generator"),
        (["n, x = 1, zip(a, b)", "list(x)"], "is a generator"),
        (["np.random.default_rng().random()"], "no seed"),
        (["np.random.rand(3)"], "no seed"),
        (["def f(U): return linalg.eigs(U, 6)"], "give it maxiter"),
        (["page.claim('1.1', 'So.', check)"], "no summary"),
        (["book.judge_statement('So', x, sharp=y)"], "hides its limit"),
        (["book.judge_statement('So', x < 2 * book.SHARP, measured=f'{x:.2f}')"], "threshold 2 "),
        (["book.judge_statement('Below 0.55', x, amended=y < 0.5)"], "threshold 0.5 "),
        (["book.judge_value('x', x, 1, ours=None if y else x)"], "ours= is made from"),
        (["book.judge_value('x', (x, dx), paper=round(x))"], "paper= is made from"),
        (["either = ('open', 'confirmed')"], "several verdicts"),
        (["scale(quick='open', book=(*rough, 'differs'), paper='open')"], "several verdicts"),
    ],
)
def test_a_breach_is_found(cells, fault):
    assert fault in "\n".join(source.faults(notebook(*cells)))


@pytest.mark.parametrize(
    "cells",
    [
        ["x = 1\nprint(x)", "x = 2\nprint(x)"],
        ["x = 1", "[x for x in y]", "def f(x):\n    x[0] = 1", "print(x)"],
        ["x = []\nx.append(1)", "y = np.sort(x)\ny[0] = 1"],
        [RNG + "\nrng.random()", RNG + "\nrng.random()"],
        ["for k in y:\n    f(lambda: k)", "for k in y: pass"],
        ["%time x = 1"],
        ["eigs(U, 6, maxiter=300)"],
        ["book.judge_statement('Below 0.5, by twice the error', x[3] + 2 * dx < 0.5)"],
        ["scale(quick=('open', 'differs'), book='differs', paper='differs')"],
    ],
)
def test_honest_cells_pass(cells):
    assert source.faults(notebook(*cells)) == []


def test_jupyterlab_collapses_what_the_site_folds():
    book = notebook("draw()", "compute()")
    book.cells[0].metadata.tags = ["hide-input"]
    book.cells[1].metadata.jupyter = {"source_hidden": True}
    assert len(source.faults(book)) == 2
    source.collapse(book)
    nbformat.validate(book)
    assert source.faults(book) == []
    assert [cell.metadata.get("jupyter") for cell in book.cells] == [{"source_hidden": True}, None]


@pytest.mark.parametrize(
    ("scale", "change", "count"),
    [
        ("book", {}, 0),
        ("book", {"expect": ["confirmed", "differs"]}, 1),
        ("quick", {"expect": ["confirmed", "open"]}, 0),
        ("quick", {"reason": "the book's value is this very measurement"}, 1),
    ],
)
def test_the_claims_of_a_run_are_held_to_one_verdict(scale, change, count):
    check = {"label": "x", "verdict": "confirmed", "expect": ["confirmed"], "reason": ""}
    record = {"id": "1.1", "summary": "So.", "scale": scale, "checks": [check | change]}
    assert len(list(cards.faults_of_a_run([record]))) == count

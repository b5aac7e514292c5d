"""Chapter 9's balls start alike on every processor, since one bit changes a far orbit wholly."""

import ast
import random
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import nbformat
import numpy as np

import trimap_helpers as tm

from . import CHAPTERS


class OtherProcessor:
    """NumPy, but with the functions that IEEE 754 leaves free rounded otherwise."""

    def __getattr__(self, name):
        found = getattr(np, name)
        if name.removeprefix("arc").removeprefix("a") in ("sin", "cos", "tan", "exp", "log"):
            return lambda x: np.nextafter(found(x), np.inf)
        return found


def starts(numpy, seed, count):
    """Return the places and the directions that the notebook's ``release`` asks for."""
    cells = nbformat.read(CHAPTERS[9], as_version=4).cells
    (code,) = [cell.source for cell in cells if "def release(" in cell.source]
    functions = [node for node in ast.parse(code).body if isinstance(node, ast.FunctionDef)]
    package = SimpleNamespace(
        RightTriangle=tm.RightTriangle, fast_forward=lambda _, q0, p0, times: (q0, p0)
    )
    names = {"np": numpy, "tm": package, "mpmath": mpmath, "random": random, "Fraction": Fraction}
    exec("\n".join(map(ast.unparse, functions)), names)
    return names["release"](tm.RightTriangle("1/e"), seed, count, times=[1])


def test_the_starts_do_not_depend_on_the_processor():
    assert starts(OtherProcessor(), seed=0, count=50) == starts(np, seed=0, count=50)


def test_the_directions_follow_the_invariant_measure():
    """Under that measure the velocity along the side, cos πp, is uniform."""
    _, directions = starts(np, seed=1, count=50)
    _, uniform = np.random.default_rng(1).random((2, 50))
    velocities = np.cos(np.pi * np.array(directions, float))
    np.testing.assert_allclose(velocities, 1 - 2 * uniform, rtol=0, atol=1e-14)

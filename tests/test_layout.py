"""Imports run one way, from the presentation down to what people type."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import trimap_helpers as tm

PACKAGE = Path(tm.__file__).parent
#: From the bottom up. A part imports only from itself and from the rows before its own.
ROWS = [
    ["storage"],
    ["inputs", "results"],
    ["runtime", "estimates"],
    ["maps", "observables", "fitting"],
    ["orbits"],
    ["ladders", "cells"],
    ["correlations", "koopman", "polygons", "markov"],
    ["__init__"],
    ["book"],
    ["site"],
]
ROW = {part: number for number, row in enumerate(ROWS) for part in row}
#: Two methods of a map hand their work to the orbits, which they import when they are called.
METHODS = ["trimap_helpers.orbits.ensemble.orbit", "trimap_helpers.orbits.certified.closed_form"]
PRESENTATION = {"matplotlib", "IPython", "ipywidgets", "sphinx", "nbformat", "nbclient"}


def imported(source, package):
    """Yield the full name of everything that a module imports, also inside its functions."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{home}.{alias.name}" for alias in node.names)


def forbidden(path, source):
    own = Path(path).parts[0].removesuffix(".py")
    for name in imported(source, ".".join(("trimap_helpers", *Path(path).parent.parts))):
        library, part, *_ = *name.split("."), ""
        part = part if part in ROW else "__init__"
        upward = library == "trimap_helpers" and part != own and ROW[part] >= ROW[own]
        if upward or (library in PRESENTATION and own not in ("book", "site")):
            yield name


def test_every_import_points_down():
    files = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
    assert {path.parts[0].removesuffix(".py") for path in files} == set(ROW)
    upward = [(str(path), name) for path in files for name in forbidden(path, files[path])]
    assert upward == [("maps.py", name) for name in METHODS]


def test_every_folder_says_what_it_holds():
    for path in PACKAGE.glob("*/__init__.py"):
        summary = ast.get_docstring(ast.parse(path.read_text("utf-8")))
        files = {file.stem for file in path.parent.glob("[a-z]*.py")}
        assert {name for name in files if f"``{name}``" not in summary} == set(), path

"""Read a notebook, and hold it to all the rules that need no run."""

import ast
import re

from IPython.core.inputtransformer2 import TransformerManager

import trimap_helpers as tm

from . import cards, reruns, seeds

OPTIONAL = ("Side study", "Solution")
COLLAPSED = "jp-MarkdownHeadingCollapsed"
HEADING = re.compile(r"(?m)^(#+) (.*)")
LONGEST_CARD = 30  # lines
#: What a folded cell may take from the package, since it measures nothing.
HARMLESS = {"Estimate", "TriangleMap", "circle_difference", "number", "binned_rms"}
MEASURES = {name for name in tm.__all__ if callable(getattr(tm, name))} - HARMLESS


def is_folded(cell):
    """Say whether the site folds a cell's code away."""
    return "hide-input" in cell.metadata.get("tags", [])


def heading(cell):
    """Return the level and the words of the heading that a cell begins with, or None."""
    found = HEADING.match(cell.source) if cell.cell_type == "markdown" else None
    return found and (len(found[1]), found[2])


def opens_a_fold(cell):
    """Say whether a cell begins a side study or a solution."""
    return bool(heading(cell)) and heading(cell)[1].startswith(OPTIONAL)


def folds(notebook):
    """Return for each cell the number of the cell whose fold it is in, or None on the main line."""
    owners = []
    owner = None
    for k, cell in enumerate(notebook.cells):
        if owner is not None and heading(cell):
            goes_on = heading(cell)[0] > heading(notebook.cells[owner])[0]
            owner = owner if goes_on else None
        if owner is None and opens_a_fold(cell):
            owner = k
        owners.append(owner)
    return owners


def collapse(notebook):
    """Make JupyterLab collapse the code and the sections that the site folds, and no other."""
    for cell in notebook.cells:
        cell.metadata.pop("jupyter", None)
        cell.metadata.pop(COLLAPSED, None)
        if is_folded(cell):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if opens_a_fold(cell):
            cell.metadata[COLLAPSED] = True


def is_unlimited_solver(node):
    """Say whether this calls ARPACK with its own limit, of ten restarts for each row."""
    is_arpack = reruns.called(node) in ("eigs", "eigsh", "svds")
    return is_arpack and all(keyword.arg != "maxiter" for keyword in node.keywords)


def faults(notebook):
    """Return a sentence for each rule that a notebook breaks. Cells are counted from 0."""
    code = {k: cell for k, cell in enumerate(notebook.cells) if cell.cell_type == "code"}
    without_magics = TransformerManager().transform_cell
    trees = {k: ast.parse(without_magics(cell.source)) for k, cell in code.items()}
    found = [*reruns.faults(trees), *cards.faults(trees), *seeds.faults(trees)]
    found += _faults_of_the_folds(notebook, trees)
    for k, cell in enumerate(notebook.cells):
        found += [f"cell {k}: {fault}" for fault in _faults_of_a_cell(cell, trees.get(k))]
    return found


def _faults_of_a_cell(cell, tree):
    hidden = cell.metadata.get("jupyter", {}).get("source_hidden", False)
    if (is_folded(cell), opens_a_fold(cell)) != (hidden, cell.metadata.get(COLLAPSED, False)):
        yield "JupyterLab and the site differ; run python -m tests.chapters"
    if "hide-cell" in cell.metadata.get("tags", []):
        yield "a solution goes under the heading Solution, with no tag"
    if tree is None:
        if any(found.start() for found in HEADING.finditer(cell.source)):
            yield "a heading must begin its cell, or JupyterLab cannot collapse it"
        if opens_a_fold(cell) and "\n" in cell.source.strip():
            yield "a fold's heading stands alone, since JupyterLab shows its whole cell"
        return
    if any(map(is_unlimited_solver, ast.walk(tree))):
        yield "ARPACK may not converge on another map, so give it maxiter"
    if "page.claim(" in cell.source and len(cell.source.splitlines()) > LONGEST_CARD:
        yield f"a card's cell has over {LONGEST_CARD} lines"


def _faults_of_the_folds(notebook, trees):
    """Nothing outside a fold may need it, and no folded code may compute for the main line."""
    owners = folds(notebook)
    setters = {}
    for k, tree in trees.items():
        cell = notebook.cells[k]
        for name in sorted(reruns.needed_by(tree) & set(setters)):
            setter = setters[name]
            if owners[setter] not in (None, owners[k]):
                yield f"cell {k} needs `{name}`, from the optional cell {setter}"
            elif is_folded(notebook.cells[setter]) and not is_folded(cell) and owners[k] is None:
                yield f"cell {k} needs `{name}`, from the hidden cell {setter}"
        setters |= dict.fromkeys(reruns.set_by(tree), k)
        if is_folded(cell) and owners[k] is None and "page.explorer(" not in cell.source:
            for name in sorted(set(re.findall(r"\btm\.(\w+)", cell.source)) & MEASURES):
                yield f"cell {k} is hidden, and computes with tm.{name}"

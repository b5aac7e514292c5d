"""Read a notebook, and hold it to all the rules that need no run."""

import ast

from IPython.core.inputtransformer2 import TransformerManager

from . import cards, reruns


def is_folded(cell):
    """Say whether the site folds a cell's code away."""
    return bool({"hide-input", "hide-cell"} & set(cell.metadata.get("tags", [])))


def collapse(notebook):
    """Make JupyterLab collapse the code that the site folds, and no other."""
    for cell in notebook.cells:
        cell.metadata.pop("jupyter", None)
        if is_folded(cell):
            cell.metadata["jupyter"] = {"source_hidden": True}


def is_unlimited_solver(node):
    """Say whether this calls ARPACK with its own limit, of ten restarts for each row."""
    is_arpack = reruns.called(node) in ("eigs", "eigsh", "svds")
    return is_arpack and all(keyword.arg != "maxiter" for keyword in node.keywords)


def faults(notebook):
    """Return a sentence for each rule that a notebook breaks. Cells are counted from 0."""
    code = {k: cell for k, cell in enumerate(notebook.cells) if cell.cell_type == "code"}
    without_magics = TransformerManager().transform_cell
    trees = {k: ast.parse(without_magics(cell.source)) for k, cell in code.items()}
    found = [*reruns.faults(trees), *cards.faults(trees)]
    for k, cell in code.items():
        if is_folded(cell) != cell.metadata.get("jupyter", {}).get("source_hidden", False):
            found.append(f"cell {k}: JupyterLab and the site differ; run python -m tests.chapters")
        if "hide-cell" in cell.metadata.get("tags", []) and cell.source.startswith("#"):
            found.append(f"cell {k}: a solution reasons in a comment, and not in prose")
        if any(map(is_unlimited_solver, ast.walk(trees[k]))):
            found.append(f"cell {k}: ARPACK may not converge on another map, so give it maxiter")
    return found

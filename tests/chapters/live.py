"""The book's live figures, each made from its own cell, whose id is "live-" and its name."""

import contextlib
import io
from functools import cache
from unittest import mock

import nbformat
import numpy as np

from trimap_helpers import book

from . import FOLDER

#: The source of each figure's cell, and the notebook that has it.
CELLS = {
    cell.id.removeprefix("live-"): (cell.source, path)
    for path in sorted(FOLDER.glob("**/[!.]*.ipynb"))
    if ".ipynb_checkpoints" not in path.parts
    for cell in nbformat.read(path, as_version=4).cells
    if cell.cell_type == "code" and cell.id.startswith("live-")
}


@cache
def _made(name):
    with (
        contextlib.redirect_stdout(io.StringIO()),
        mock.patch.object(book.Chapter, "_report_progress"),
    ):
        page = book.Chapter()
        exec(CELLS[name][0], {"__name__": name, "np": np, "live": book.live, "page": page})
    figure = page.widgets[name]
    return figure, figure.controls


def live_figure(name, **values):
    """Return a figure with its controls as it starts, but for these."""
    figure, start = _made(name)
    figure.set(**start | values)
    return figure

"""Small notebooks, made for a test and run in a kernel of their own."""

import nbformat
from nbclient import NotebookClient


def notebook(*cells):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(cell) for cell in cells]
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})


def execute(book, folder):
    """Run a notebook in ``folder``, and return the text of its last output."""
    NotebookClient(book, timeout=300, resources={"metadata": {"path": folder}}).execute()
    return book.cells[-1].outputs[-1].data["text/plain"]

"""Run a notebook in this process, so that all its runs share the imports and compiled code.

Panels are plotted but not rendered: each becomes a few pixels that stand for its data.
"""

import ast
import contextlib
import dataclasses
import hashlib
import html
import io
import numbers
import os
import re
import tempfile
import traceback
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import nbformat
import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import display
from IPython.utils.capture import capture_output
from PIL import Image
from traitlets.config import Config

from trimap_helpers.book import chapter, explorers
from trimap_helpers.book.figure_data import write_csv

from ..chapters.reruns import set_by
from ..chapters.source import folds

#: An (α, β) for each regime, and none of them the paper's.
PAIRS = {
    "rational": ("1/3", "1/4"),
    "skew translation": ("0", "(sqrt(5)-1)/2"),
    "rational alpha": ("1/3", "(sqrt(5)-1)/2"),
    "beta zero": ("pi-3", "0"),
    "resonant": ("1/e", "1/(2e)"),
    "generic": ("sqrt(2)-1", "pi-3"),
}


class Report(NamedTuple):
    title: str
    faults: list[str]
    sentences: list[str]


class Outcome(NamedTuple):
    """What one run of a cell gave."""

    error: str
    outputs: list[str]
    values: dict[str, object]


def try_chapter(path, regimes, rerun=False, main_line=False):
    """Report on a notebook in each of the ``regimes``, without its folds, and run again."""
    # A shell cannot be undone, so call this in a process of its own.
    InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    os.environ["TRIMAP_SCALE"] = "quick"
    os.environ.pop("TRIMAP_RESULTS", None)
    notebook = nbformat.read(path, as_version=4)
    code = {k: cell.source for k, cell in enumerate(notebook.cells) if cell.cell_type == "code"}
    first = min(code)
    reports = []
    with contextlib.chdir(Path(path).parent):
        for regime in regimes:
            edited = code | {first: with_parameters(code[first], *PAIRS[regime])}
            with _panels_as(lambda ax: b"no data"):
                reports.append(_report(f"{regime} {PAIRS[regime]}", _run_all(edited, {})))
        if main_line:
            owners = folds(notebook)
            unfolded = {k: source for k, source in code.items() if owners[k] is None}
            with _panels_as(lambda ax: b"no data"):
                reports.append(_report("the main line alone", _run_all(unfolded, {})))
        if rerun:
            with _panels_as(_plotted_data):
                reports.append(_rerun(code))
    return reports


def with_parameters(source, alpha, beta):
    """Return a first cell as a reader would edit it. A chapter at β = 0 has only an α."""
    lines = {"alpha, beta": f"alpha, beta = {alpha!r}, {beta!r}", "alpha": f"alpha = {alpha!r}"}
    for names, line in lines.items():
        edited, count = re.subn(rf"(?m)^{names} = .*$", line, source)
        if count:
            return edited
    raise ValueError("the first code cell has no line that sets alpha")


def _rerun(code):
    """Go backwards, since a second pass forwards would set every name afresh."""
    namespace = {}
    outcomes = _run_all(code, namespace)
    report = _report("the paper's map, run again", outcomes)
    for k in reversed(code):
        before = outcomes[k]
        after = _run(code[k], namespace)
        changed = [name for name in before.values if before.values[name] != after.values.get(name)]
        if after.error != before.error:
            report.faults.append(f"cell {k}, run again: {after.error}")
        elif changed:
            report.faults.append(f"cell {k}, run again, changes {', '.join(sorted(changed))}")
        elif after.outputs != before.outputs:
            report.faults.append(f"cell {k}, run again, shows something else")
    return report


def _run_all(code, namespace):
    namespace["__name__"] = "__main__"
    return {k: _run(source, namespace) for k, source in code.items()}


def _run(source, namespace):
    """Run a cell as IPython does, which shows the value of a last expression."""
    shell = InteractiveShell.instance()
    source = shell.transform_cell(source)
    tree = ast.parse(source)
    names = set_by(tree)
    filename = shell.compile.cache(source)  # so that a function can find its source
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    error = ""
    # A progress bar or a notice of compiling would count as output.
    with capture_output() as captured, mock.patch.object(chapter.Chapter, "_report_progress"):
        try:
            exec(compile(tree, filename, "exec"), namespace)
            if last:
                value = eval(compile(ast.Expression(last.value), filename, "eval"), namespace)
                if value is not None and not source.rstrip().endswith(";"):
                    display(value)
        except Exception as problem:
            frames = traceback.extract_tb(problem.__traceback__)
            line = [frame.lineno for frame in frames if frame.filename == filename][-1]
            error = f"line {line}: {type(problem).__name__}: {problem}"
    shown = [output for output in captured.outputs if not output.update]
    outputs = [captured.stdout, *(_content(output.data) for output in shown)]
    values = {name: _digest(namespace[name]) for name in names if name in namespace}
    return Outcome(error, outputs, values)


def _content(bundle):
    return bundle.get("text/html") or bundle.get("text/markdown") or bundle.get("text/plain", "")


def _report(title, outcomes):
    faults = [f"cell {k}, {outcome.error}" for k, outcome in outcomes.items() if outcome.error]
    sentences = []
    for k, outcome in outcomes.items():
        said = [words for words in map(_visible, outcome.outputs) if words]
        sentences += [f"[{k}] {words}" for words in said]
        if any(re.search(r"\bnan\b", words) for words in said):
            faults.append(f"cell {k} shows a bare nan")
    return Report(title, faults, sentences)


def _visible(output):
    """Return the words of an output, without those in folds."""
    output = re.sub(r"(?s)<(style|details)\b.*?</\1>", "", output)
    return " ".join(html.unescape(re.sub(r"</?[a-z][^<>]*>", " ", output)).split())


def _digest(value):
    """Return something to compare for data, and None for anything else."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, np.ndarray):
        return _digest(list(value.flat))
    if isinstance(value, dict):
        return _digest(list(value.items()))
    if isinstance(value, list | tuple):
        return [_digest(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [_digest(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, numbers.Number | str):
        return value if value == value else "nan"
    return None


def _plotted_data(ax):
    with tempfile.TemporaryDirectory() as folder:
        write_csv([ax], Path(folder) / "panel.csv")
        return (Path(folder) / "panel.csv").read_bytes()


@contextlib.contextmanager
def _panels_as(data_of):
    def png(ax, dpi, palette=False):
        pixels = hashlib.sha256(data_of(ax)).digest()
        file = io.BytesIO()
        Image.frombytes("L", (len(pixels), 1), pixels).save(file, "png")
        return file.getvalue()

    with mock.patch.object(chapter, "png", png), mock.patch.object(explorers, "png", png):
        yield

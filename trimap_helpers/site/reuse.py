"""What a build may take from an earlier one: a chapter's last run, or else its checkpoints.

Both are used only under the key that they were made with, and only while the files that were
read for them are unchanged. A run is one zip file, which holds the executed notebook and the
result files. It appears in one step, and zip's checksums expose damage.
"""

import json
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from ..runtime.keys import PACKAGE, code_digest, libraries, package_files, short_hash
from ..runtime.settings import current_scale, current_seed
from .reads import Read, look, still_true, unchanged

#: All that a run has made: the executed notebook, and its claims, errata and figures by name.
Outcome = tuple[NotebookNode, dict[str, bytes]]

_RUN = "run.json"
_EXECUTORS = "execution.py", "reads.py"  # no other file of the site can change a run
_DAMAGE = OSError, EOFError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error
#: Pages, hidden files, an editor's copies, and caches.
_NOT_DATA = re.compile(r".*\.(ipynb|md)|[.#].*|.*~|__pycache__|_build(-\w+)?|_checkpoints")


def run_key(path: Path, program: Any) -> str:
    """Hash what is known, before the ``program`` of a notebook runs, to decide its outputs."""
    executors = [PACKAGE / "site" / name for name in _EXECUTORS]
    parts = {
        "notebook": str(path.absolute()),  # a journal has whole paths, untrue of a copied book
        "program": program,
        "data": {file: look("contents", file) for file in _data_files(path.parent)},
        "package": code_digest(package_files("site") + executors),
        "libraries": libraries(),
        "scale": current_scale(),
        "seed": current_seed(),
    }
    return short_hash(json.dumps(parts, sort_keys=True).encode())


def _data_files(folder: Path) -> Iterator[str]:
    """Yield the data in and below a folder, which HDF5 or a shell could read with no journal."""
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if os.path.realpath(parent) in visited:  # a link may lead round in a circle
            folders.clear()
            continue
        visited.add(os.path.realpath(parent))
        folders[:] = sorted(name for name in folders if not _NOT_DATA.fullmatch(name))
        yield from (os.path.join(parent, name) for name in names if not _NOT_DATA.fullmatch(name))


def keep(archive: Path, key: str, reads: list[Read], outcome: Outcome) -> None:
    """Store a run. If that fails or is interrupted, the run that was there before stays."""
    notebook, files = outcome
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=archive.parent) as private:
        draft = Path(private, archive.name)
        with zipfile.ZipFile(draft, "w") as stored:
            stored.writestr(_RUN, json.dumps({"key": key, "reads": reads, "notebook": notebook}))
            for name, data in files.items():
                stored.writestr(name, data)
        os.replace(draft, archive)


def recall(archive: Path, key: str) -> Outcome | None:
    """Return the stored run, if it is whole and current."""
    try:
        with zipfile.ZipFile(archive) as stored:
            run = json.loads(stored.read(_RUN))
            if run["key"] != key or not unchanged(run["reads"]):
                return None
            names = [name for name in stored.namelist() if name != _RUN]
            files = {Path(name).name: stored.read(name) for name in names}
        return nbformat.from_dict(run["notebook"]), files
    except _DAMAGE:
        return None


def checkpoint_folder(book: Path) -> Path:
    """Return the folder that is this book's alone, since ``TRIMAP_CHECKPOINTS`` may hold more."""
    shared = Path(os.environ.get("TRIMAP_CHECKPOINTS") or book / "_checkpoints")
    return shared.absolute() / f"_build-{short_hash(bytes(book.resolve()))[:12]}"


def remove_old_checkpoints(folder: Path, keys: Collection[str]) -> None:
    """Leave in a book's ``folder`` only the checkpoints of the current keys."""
    for old in list(folder.glob("*")):
        if old.name not in keys:
            shutil.rmtree(old, ignore_errors=True)


def resume_journal(checkpoints: Path) -> Path:
    """Return the journal of one key's ``checkpoints``, which are emptied if it is out of date.

    A resumed run adds to it, since it skips chunks and so does not read all that they did.
    """
    journal = checkpoints / "reads.jsonl"
    if checkpoints.exists() and still_true(journal) is None:
        shutil.rmtree(checkpoints)
    checkpoints.mkdir(parents=True, exist_ok=True)
    return journal

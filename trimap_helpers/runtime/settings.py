"""What a process has been told: its scale, its seed, and where progress and checkpoints go."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO, TypeVar

from tqdm import tqdm

T = TypeVar("T")

SCALES = ("quick", "book", "paper")

#: The build sets this to the folder in which the running notebook leaves its results.
RESULTS_VARIABLE = "TRIMAP_RESULTS"


@dataclass
class Settings:
    """What a chapter switches on, and a plain call of the package leaves off."""

    progress: TextIO | None = None  #: Where progress goes, if a chapter has chosen a place.
    checkpoints: Path | None = None  #: Where finished chunks are kept.
    run_key: str = ""  #: In a build, the hash of all that decides what this chapter computes.


settings = Settings()


def current_scale() -> str:
    """Return ``"quick"`` (for tests), ``"book"`` (the default) or ``"paper"``.

    >>> current_scale() in ("quick", "book", "paper")
    True
    """
    given = os.environ.get("TRIMAP_SCALE", "")
    name = given.strip().lower() or "book"
    if name not in SCALES:
        raise ValueError(f"TRIMAP_SCALE = {given!r} is unknown; use quick, book or paper")
    return name


def current_seed() -> int:
    """Return the number from which the chapters derive all their seeds."""
    given = os.environ.get("TRIMAP_SEED", "").strip() or "0"
    if not given.isdecimal():
        raise ValueError(f"TRIMAP_SEED = {given!r} must be a whole number, 0 or more")
    return int(given)


def scale(*, quick: T, book: T, paper: T) -> T:
    """Choose the one of three sizes that belongs to the current scale.

    >>> scale(quick=40, book=300, paper=1000) in (40, 300, 1000)
    True
    """
    return {"quick": quick, "book": book, "paper": paper}[current_scale()]


def progress_stream() -> TextIO | None:
    """Return the stream that somebody is watching, if there is one."""
    if settings.progress:
        return settings.progress
    in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    if in_notebook:  # in a build, what it prints would become a part of the page
        return None if os.environ.get(RESULTS_VARIABLE) else sys.stdout
    return sys.stderr if sys.stderr and sys.stderr.isatty() else None


def progress_bar(total: int, label: str, hidden: bool = False) -> tqdm:
    """Return a bar that appears after a second, and is wiped at the end."""
    stream = None if hidden else progress_stream()
    return tqdm(total=total, desc=label, file=stream, disable=not stream, leave=False, delay=1)

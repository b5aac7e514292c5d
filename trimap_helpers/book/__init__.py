"""Presentation: claims, figures and explorers, for JupyterLab and for the static site."""

from .chapter import Chapter
from .claims import Check, compare, holds
from .markup import pm, sci, table
from .style import COLOURS, PAPER, band, fitted, tiles, torus

__all__ = [
    "COLOURS",
    "PAPER",
    "Chapter",
    "Check",
    "band",
    "compare",
    "fitted",
    "holds",
    "pm",
    "sci",
    "table",
    "tiles",
    "torus",
]

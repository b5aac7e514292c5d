"""What a notebook calls: claims, figures and explorers, for JupyterLab and for the static site.

A notebook talks to its ``chapter``. That shows ``claims``, whose ``verdicts`` come from one rule,
and draws ``figures`` and ``explorers`` in one ``style``; ``figure_data`` writes a figure's CSV.
``markup`` makes text and tables into outputs. On a reader's map some things stay ``unmeasured``.
``exercises`` checks what a student has written. A ``live_figure`` runs in the browser, as ``wasm``;
its author uses ``live``.
"""

from ..estimates import pm, sci
from . import live
from .chapter import Chapter
from .exercises import Exercise
from .markup import table
from .style import COLOURS, PAPER, absolute, band, fitted, legend_above, tiles, torus
from .verdicts import (
    ROUNDING,
    SHARP,
    Check,
    agree,
    judge_alike,
    judge_bound,
    judge_statement,
    judge_value,
)

__all__ = [
    "COLOURS",
    "PAPER",
    "ROUNDING",
    "SHARP",
    "Chapter",
    "Check",
    "Exercise",
    "absolute",
    "agree",
    "band",
    "fitted",
    "judge_alike",
    "judge_bound",
    "judge_statement",
    "judge_value",
    "legend_above",
    "live",
    "pm",
    "sci",
    "table",
    "tiles",
    "torus",
]

"""What a cell displays: text and tables as HTML, with a second face for other programs.

Whatever is passed in stays text, except mathematics in ``$…$``. The site and JupyterLab take the
HTML. nbconvert and Sphinx, when they write LaTeX, take Markdown or a picture, and a script prints
plain text. Each is made from the HTML, so they cannot disagree.
"""

import html
import json
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from IPython.display import HTML, Markdown
from markdownify import MarkdownConverter

from ..estimates import sci
from ..runtime.settings import RESULTS_VARIABLE
from .unmeasured import name_gaps

STATIC = Path(__file__).parent / "static"
#: The HTML of an output that only the other programs should show.
BLANK = "<span hidden></span>"

_CSS = (STATIC / "book.css").read_text("utf-8")
_CLASS_NAME = re.compile(r"\btm-[\w-]+")


class Markup(str):
    """HTML that this package has made, and that must not be escaped again."""


class Words(HTML):
    """HTML whose other face is Markdown. It says the same, or else what ``instead`` says."""

    def __init__(self, html: str, instead: str = "") -> None:
        super().__init__(html)
        self._markdown = as_markdown(instead or html)

    def _repr_html_(self) -> str:
        return styled(self.data)

    def _repr_markdown_(self) -> str:
        return self._markdown

    def __repr__(self) -> str:
        return _plain(self._markdown)


class Picture(HTML):
    """HTML whose other face is a PNG."""

    def __init__(self, html: str, png: bytes) -> None:
        super().__init__(html)
        self._png = png

    def _repr_html_(self) -> str:
        return styled(self.data)

    def _repr_png_(self) -> bytes:
        return self._png

    def __repr__(self) -> str:
        described = re.search(r'alt="(?:Panel \(a\)\. )?([^"]*)"', self.data)
        return f"[Picture: {html.unescape(described[1])}]" if described else "[Picture]"


class Sentence(Markdown):
    """Markdown that a script prints as plain text."""

    def __repr__(self) -> str:
        return _plain(self.data)


class Faces(dict[str, Any]):
    """The faces of an output by their MIME types, of which a script prints the plain one."""

    def __repr__(self) -> str:
        return f"[Picture: {self['text/plain']}]"


def _plain(markdown: str) -> str:
    """Drop Markdown's escapes and its marks of emphasis. Formulas stay in TeX."""
    return re.sub(r"(\$[^$]+\$)|\\(.)|\*", r"\1\2", markdown).strip()


def style_sheet() -> str:
    """Return all the book's styles as HTML, for a notebook that is shown outside the site."""
    return f"<style>{_CSS}</style>"


def styled(html: str) -> str:
    """Give an output the paragraphs of book.css that name its classes, unless the site is built.

    Colab shows each output in a frame of its own, which no other output's style can reach.
    """
    if os.environ.get(RESULTS_VARIABLE):
        return html
    classes = set(_CLASS_NAME.findall(html))
    needed = [rules for rules in _CSS.split("\n\n") if classes & set(_CLASS_NAME.findall(rules))]
    return f"<style>{''.join(needed)}</style>{html}" if needed else html


def text(value: object) -> Markup:
    """Escape a value for HTML, and mark its ``$…$`` for MathJax."""
    if isinstance(value, Markup):
        return value
    escaped = html.escape(" ".join(str(value).split()))
    return Markup(re.sub(r"\$([^$]+)\$", r'<span class="math">\\(\1\\)</span>', escaped))


def link(label: object, target: str) -> Markup:
    """Return a link whose label is text."""
    return Markup(f'<a href="{html.escape(target)}">{text(label)}</a>')


def json_script(data: Any) -> str:
    """Return data for a script of the site, with no < that could end its element."""
    escaped = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json">{escaped}</script>'


def table_html(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """Return a table that scrolls sideways if the screen is too narrow for it."""
    if hasattr(rows, "itertuples"):  # a loop over a data frame would give only its labels
        rows = rows.itertuples(index=False)
    body = "".join(_row_html(cells, "td") for cells in rows)
    return (
        f'<div class="tm-table"><table><thead>{_row_html(header, "th")}</thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _row_html(cells: Sequence[object], tag: str) -> str:
    if isinstance(cells, str) or not np.iterable(cells):
        raise ValueError(f"the header and each row must be a list of cells, not {cells!r:.60}")
    parts = []
    for cell in cells:
        if isinstance(cell, float | np.floating):
            cell = sci(float(cell), digits=4)
        if not isinstance(cell, Markup):
            cell = name_gaps(str(cell), "—")
        parts.append(f"<{tag}>{text(cell)}</{tag}>")
    return f"<tr>{''.join(parts)}</tr>"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Words:
    """Return a table for a notebook to display. Floats get four digits, and a NaN is a dash."""
    return Words(table_html(header, rows))


def as_markdown(html: str) -> str:
    """Return the book's HTML as Markdown. Folds are open, and a link leaves only its words."""
    return _Converter(escape_misc=True, bullets="-", strip=["a"]).convert(html)


class _Converter(MarkdownConverter):
    """Each method is given an element, and the Markdown of what is in it."""

    def escape(self, text: str, parent_tags: set[str]) -> str:
        escaped = super().escape(text, parent_tags)  # type: ignore[misc]
        # An equals sign is markup only on a line of its own, and our text has no line breaks.
        return escaped.replace(r"\=", "=").replace("$", r"\$")

    def convert_span(self, element: Any, text: str, parent_tags: set[str]) -> str:
        classes = element.get("class", [])
        if "tm-verdict" in classes:
            return f"**{text}**"
        if "math" not in classes:
            return text
        formula = element.get_text().removeprefix(r"\(").removesuffix(r"\)")
        if "table" in parent_tags:  # where a bar would end the cell
            formula = formula.replace(r"\|", r"\Vert ").replace("|", r"\vert ")
        return f"${formula.strip()}$"

    def convert_summary(self, element: Any, text: str, parent_tags: set[str]) -> str:
        return f"\n\n{text}\n\n"

    def convert_dt(self, element: Any, text: str, parent_tags: set[str]) -> str:
        return f"*{text.capitalize()}:* "

    def convert_dd(self, element: Any, text: str, parent_tags: set[str]) -> str:
        return text.removesuffix(".") + "."

    def convert_dl(self, element: Any, text: str, parent_tags: set[str]) -> str:
        """Put a check's values on one line, since few readers of Markdown know such a list."""
        return "\n\n" + " ".join(text.split()) + "\n\n"

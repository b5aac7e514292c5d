"""Text and numbers as HTML. Whatever is passed in stays text, except mathematics in ``$…$``."""

import html
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..inputs.arguments import real, whole
from .outputs import Words
from .unmeasured import name_gaps

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WHOLE_DIGITS = 5  # a number with no more digits than this before its point needs no power of ten
_MOST_DECIMALS = 6  # nor does one with no more than this after it, if it has an uncertainty
_FLOAT_DIGITS = 17  # these tell any two floats apart
_EXACT_INTEGERS = 2**53  # floats hold every whole number up to here


class Markup(str):
    """HTML that this package has made, and that must not be escaped again."""


def text(value: object) -> Markup:
    """Escape a value for HTML, and mark its ``$…$`` for MathJax."""
    if isinstance(value, Markup):
        return value
    escaped = html.escape(" ".join(str(value).split()))
    return Markup(re.sub(r"\$([^$]+)\$", r'<span class="math">\\(\1\\)</span>', escaped))


def link(label: object, target: str) -> Markup:
    """Return a link whose label is text."""
    return Markup(f'<a href="{html.escape(target)}">{text(label)}</a>')


def sci(value: float, digits: int = 3) -> str:
    """Write a number for prose, with a power of ten if it is very large or very small.

    >>> sci(0.25), sci(-4e6), sci(1.234e-9), sci(2048)
    ('0.25', '−4×10⁶', '1.23×10⁻⁹', '2048')
    """
    value = real(value, "value")
    digits = whole(digits, "digits", maximum=100)
    if 10**digits <= abs(value) < 10**_WHOLE_DIGITS:
        digits = _leading_place(value) + 1
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    if not power:
        return _with_minus_signs(mantissa)
    ten = "10" + str(int(power)).translate(_SUPERSCRIPTS)
    return ten if mantissa == "1" else _with_minus_signs(f"{mantissa}×{ten}")


def pm(value: float, error: float = 0.0) -> str:
    """Write a value with its uncertainty, both rounded to the uncertainty's two digits.

    >>> pm(-1.37264, 0.0817), pm(17775)
    ('−1.373 ± 0.082', '17775')
    """
    x = real(value, "value")
    error = abs(real(error, "error"))
    if error == 0 and isinstance(value, int | np.integer):
        return _with_minus_signs(str(int(value)))
    if error == 0:
        return _on_its_own(x)
    if not (math.isfinite(x) and math.isfinite(error)):
        return f"{_on_its_own(x)} ± {sci(error, digits=2)}"
    decimals = 1 - _leading_place(error)
    if decimals > _MOST_DECIMALS or max(abs(x), error) > _EXACT_INTEGERS:
        digits = _leading_place(x or error) + 1 + decimals
        digits = min(max(digits, 3), _FLOAT_DIGITS)
        return f"{sci(x, digits)} ± {sci(error, digits=2)}"
    decimals = max(0, decimals)
    return _with_minus_signs(f"{x:z.{decimals}f} ± {error:.{decimals}f}")


def _on_its_own(x: float) -> str:
    """Write a number that has no uncertainty to round it to: a whole one in full."""
    if x == 0:
        return "0"  # also for −0.0
    if x.is_integer() and abs(x) < _EXACT_INTEGERS:
        return sci(x, _FLOAT_DIGITS)
    return sci(x, digits=5)


def _leading_place(x: float) -> int:
    """Return the power of ten of the first digit: 2 for 345, and −2 for 0.03."""
    return math.floor(math.log10(abs(x)))


def _with_minus_signs(number: str) -> str:
    return number.replace("-", "−")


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

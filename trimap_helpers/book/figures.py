"""A figure's panels: as pictures for the page, and together on a sheet that can be saved.

Each panel is a Matplotlib figure of its own, so that a row of them can wrap on a phone. A sheet
draws those same figures side by side, so nothing is plotted or laid out twice.
"""

import base64
import html
import io
import json
import math
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox, TransformedBbox
from PIL import Image

from ..inputs.arguments import whole

#: Width and height, in inches.
Size = tuple[float, float]

_SIZE_ALONE = (4.9, 3.4)
_SIZE_IN_A_ROW = (3.9, 3.1)
_RASTER_DPI = 300
_STEPS_OF_A_SCALE = 201  # that is neither linear nor logarithmic
_MOST_MARKS = 5000  # a series with more dots or polygons goes into the SVG as an image

# A parser remembers the labels that it has typeset, so all figures share one.
_FORMULAS = RendererAgg(width=1, height=1, dpi=1).mathtext_parser


def new_panels(count: int, size: Size | None) -> list[Axes]:
    """Return ``count`` axes, each in a figure of ``size`` inches, lettered if there are several."""
    count = whole(count, "panels", minimum=1)
    if not size:
        size = _SIZE_ALONE if count == 1 else _SIZE_IN_A_ROW
    figures = [Figure(figsize=size, layout="constrained") for _ in range(count)]
    if count > 1:
        for letter, figure in zip(ascii_lowercase, figures, strict=False):
            figure.text(x=0.005, y=0.005, s=f"({letter})", va="bottom", weight="bold")
    return [figure.add_subplot() for figure in figures]


def png(ax: Axes, dpi: int, palette: bool = False) -> bytes:
    """Render a panel. A ``palette`` of 256 colours makes the file about a third the size."""
    figure: Any = ax.figure
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.get_renderer().mathtext_parser = _FORMULAS
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    return _encoded(_with_a_palette(picture) if palette else picture)


def joined(pictures: Sequence[bytes], columns: int | None) -> bytes:
    """Return the panels as one PNG with a palette, for the programs that cannot show HTML."""
    panels = [Image.open(io.BytesIO(picture)) for picture in pictures]
    width, height = panels[0].size
    corners = _grid(len(panels), column_count(columns, len(panels)))
    places = [(round(across * width), down * height) for across, down in corners]
    right, bottom = np.max(places, axis=0) + (width, height)
    whole_figure = Image.new("RGB", (right, bottom), "white")
    for panel, place in zip(panels, places, strict=True):
        whole_figure.paste(panel, place)
    return _encoded(_with_a_palette(whole_figure))


def _with_a_palette(picture: Image.Image) -> Image.Image:
    """Reduce to 256 colours. White has its own, or a faint shading would be averaged with it."""
    background = Image.fromarray(np.asarray(picture.convert("L")) == 255)
    ink = picture.copy()
    ink.paste("black", mask=background)
    reduced = ink.quantize(colors=255, method=Image.Quantize.FASTOCTREE)
    levels = reduced.getpalette() or []
    reduced.putpalette([*levels, 255, 255, 255])
    reduced.paste(len(levels) // 3, mask=background)
    return reduced


def _encoded(picture: Image.Image) -> bytes:
    buffer = io.BytesIO()
    picture.save(buffer, "png")
    return buffer.getvalue()


def data_url(picture: bytes) -> str:
    """Return a PNG as an address that needs no file."""
    return "data:image/png;base64," + base64.b64encode(picture).decode()


def column_count(columns: int | None, panels: int) -> int:
    """Return ``columns`` if it is given, and otherwise two, or one for a single panel."""
    return columns or min(2, panels)


def axes_of(figure: Any) -> list[dict[str, Any]]:
    """Say where the axes of a drawn panel lie, insets first, for the site's ``readout.js``."""
    found = []
    insets = [inset for ax in figure.axes for inset in ax.child_axes]
    for ax in insets + figure.axes:
        if ax.axison and ax.get_navigate() and ax.name == "rectilinear":  # and so no colour bar
            place = ax.bbox.transformed(figure.transFigure.inverted()).bounds
            scales = {"x": _scale(ax.xaxis), "y": _scale(ax.yaxis)}
            found.append({"place": np.round(place, 4).tolist(), **scales})
    return found


def _scale(axis: Any) -> dict[str, Any]:
    """Return the values at equal steps along an axis, or their logarithms."""
    log = axis.get_scale() == "log"
    warp = axis.get_transform()
    steps = 2 if log or axis.get_scale() == "linear" else _STEPS_OF_A_SCALE
    first, last = warp.transform(axis.get_view_interval())
    values = warp.inverted().transform(np.linspace(first, last, steps))
    return {"log": log, "values": (np.log10(values) if log else values).ravel().tolist()}


def panels_html(
    pictures: Sequence[bytes], alt: str, columns: int | None, axes: Sequence[Any] = ()
) -> str:
    """Lay out pictures in ``columns``, each with its ``axes`` if they are given."""
    description = html.escape(" ".join(alt.split()))
    images = []
    for k, (letter, picture) in enumerate(zip(ascii_lowercase, pictures, strict=False)):
        words = description if len(pictures) == 1 else f"Panel ({letter}). {description}"
        width, height = Image.open(io.BytesIO(picture)).size
        data = f" data-axes='{json.dumps(axes[k])}'" if axes else ""
        images.append(
            f'<img src="{data_url(picture)}" alt="{words}" width="{width}" height="{height}"{data}>'
        )
    columns = column_count(columns, len(pictures))
    return f'<div class="tm-panels tm-columns-{columns:d}">{"".join(images)}</div>'


def framed(classes: str, body: str, caption: str, anchor: str = "") -> str:
    """Return a figure element around ``body``. Both that and ``caption`` are HTML."""
    identity = f' id="{anchor}"' if anchor else ""
    return (
        f'<figure class="{classes}"{identity}>{body}'
        f'<figcaption class="tm-caption">{caption}</figcaption></figure>'
    )


class Sheet(Figure):
    """The figures of ``panels``, in rows of ``columns``. A short last row is centred."""

    _panels: Sequence[Any] = ()

    def __init__(self, panels: Sequence[Axes], columns: int) -> None:
        figures: list[Any] = [ax.figure for ax in panels]
        width, height = figures[0].get_size_inches()
        corners = _grid(len(figures), columns)
        columns = min(columns, len(figures))
        rows = math.ceil(len(figures) / columns)
        super().__init__(
            figsize=(columns * width, rows * height),
            facecolor=figures[0].get_facecolor(),
        )
        self.set_layout_engine("none")
        self._panels = figures
        for figure, (across, down) in zip(figures, corners, strict=True):
            figure.set_layout_engine("none")
            left = across / columns
            bottom = 1 - (down + 1) / rows
            place = Bbox.from_bounds(left, bottom, 1 / columns, 1 / rows)
            self.add_artist(_Placed(figure, TransformedBbox(place, self.transFigure)))
        self.dpi = _RASTER_DPI

    @property  # type: ignore[misc]
    def axes(self) -> list[Axes]:  # type: ignore[override]
        """The axes of all the panels."""
        return [ax for panel in self._panels for ax in panel.axes]

    @property
    def dpi(self) -> float:
        """The resolution, which the panels follow: Matplotlib changes it while it draws."""
        return super().dpi

    @dpi.setter
    def dpi(self, dpi: float) -> None:
        Figure.dpi.fset(self, dpi)  # type: ignore[attr-defined]
        for panel in self._panels:
            panel.dpi = dpi


class _Placed(Artist):
    """A panel's figure, drawn at its ``place`` on a sheet."""

    def __init__(self, panel: Any, place: TransformedBbox) -> None:
        super().__init__()
        self.panel = panel
        self.place = place

    def get_window_extent(self, renderer: Any = None) -> Any:
        return self.place

    def draw(self, renderer: Any) -> None:
        box = self.panel.bbox_inches  # all that a figure holds is placed relative to this
        home = box.get_points().copy()
        box.set_points(self.place.get_points() / self.panel.dpi)
        self.panel.set_frameon(False)  # the sheet has the background
        try:
            self.panel.draw(renderer)
        finally:
            box.set_points(home)
            self.panel.set_frameon(True)


def _grid(count: int, columns: int) -> list[tuple[float, int]]:
    """Return how far across and down each panel lies, in panels. A short last row is centred.

    >>> _grid(3, columns=2)
    [(0.0, 0), (1.0, 0), (0.5, 1)]
    """
    columns = min(columns, count)
    corners = []
    for index in range(count):
        row, column = divmod(index, columns)
        in_this_row = min(columns, count - row * columns)
        corners.append((column + (columns - in_this_row) / 2, row))
    return corners


def write_svg(sheet: Sheet, path: Path, description: str) -> None:
    """Save a sheet as a file of modest size, which is the same from one run to the next."""
    for ax in sheet.axes:
        for artist in (*ax.lines, *ax.collections):
            if _count_marks(artist) > _MOST_MARKS:
                artist.set_rasterized(True)
    metadata = {"Date": None, "Description": " ".join(description.split())}
    with matplotlib.rc_context({"svg.hashsalt": path.name}):
        sheet.savefig(path, metadata=metadata)


def _count_marks(artist: Any) -> int:
    """Count what would each be an element of an SVG. A curve is one, however long it is."""
    if hasattr(artist, "get_paths"):
        return max(len(artist.get_paths()), len(artist.get_offsets()))
    has_markers = artist.get_marker() not in ("None", "none", "", " ")
    return len(artist.get_xdata()) if has_markers else 1

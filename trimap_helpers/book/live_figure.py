"""A figure that computes in the reader's browser.

All that its kernel reads and writes is one NumPy record. So Python and ``live.js`` do the same
three things: write the controls into a blank record, call the kernel once for each frame, and draw
what the record then holds. Python draws the still, and the script all the rest.
"""

import base64
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import matplotlib
import numba
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from ..estimates import sci
from ..inputs.arguments import whole
from ..inputs.parameters import number
from ..maps import KickedMap
from ..orbits.terms import Snapshot
from .figures import new_panels, png
from .live import Button, Panel, Slider, kicks
from .markup import STATIC
from .style import COLOURS, RC, legend_above
from .wasm import MATHEMATICS, STACK, to_wasm

#: In the order in which they must be loaded.
SCRIPTS = ("formula.js", "axes.js", "engine.js", "live.js")

_LETTERS = {"alpha": "α", "beta": "β"}
_BUILT_IN = {
    "alpha": float,
    "beta": float,
    "left": np.uint64,
    "right": np.uint64,
    "frame": np.int64,
    "note": np.int64,
    "more": np.int64,
}
_GOLDEN = "(sqrt(5)-1)/2"
_EXAMPLES = {
    "Generic": ("sqrt(2)-1", "pi-3"),
    "β = 0": ("1/e", "0"),
    "No cut": ("0", _GOLDEN),
    "Rational α": ("1/3", _GOLDEN),
    "Both rational": ("1/3", "1/5"),
    "Resonant": ("1/e", "1/(2e)"),
}
_LARGEST_RECORD = 2**24  # bytes; it is copied for every frame
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}  # it can make no array
_DPI = 130
_MARKS: dict[str, dict[str, Any]] = {
    "line": {},
    "dots": {"linestyle": "", "marker": "o", "markersize": 2.5, "markeredgewidth": 0},
    "dashed": {"linestyle": "--"},
    "faint": {"linewidth": 0.8},
}


class LiveFigure:
    """A figure of :meth:`Chapter.live`. In JupyterLab, its controls are those of the widget."""

    def __init__(
        self,
        kernel: Callable[[Any], Any],
        m: KickedMap,
        parameters: Sequence[str],
        controls: Mapping[str, Slider | Button],
        panels: Mapping[str, Panel],
        memory: Mapping[str, Any],
        readout: str,
        notes: Sequence[str],
    ) -> None:
        self._parameters = list(parameters)
        self._controls = dict(controls)
        self._panels = dict(panels)
        self._dtype = _record_type(self._controls, self._panels, memory)
        self._readout = readout
        self._notes = [" ".join(note.split()) for note in notes]
        self._check_names()
        self._run, self._code = _compiled(kernel, self._dtype)
        self._widget: Any = None
        # A parameter is its text and its value, since a browser reads only some formulas.
        self._start: dict[str, Any] = {name: x.start for name, x in self._controls.items()}
        self._start |= {name: _parameter(getattr(m, name), name) for name in self._parameters}
        self._values = self._start

    @property
    def controls(self) -> dict[str, Any]:
        """The value of each control, with α and β as text."""
        return {k: v["text"] if k in self._parameters else v for k, v in self._values.items()}

    def set(self, **values: Any) -> None:
        """Move some controls, as in ``set(alpha="1/3", steps=10)``."""
        changed = dict(self._values)
        for name, value in values.items():
            if name not in changed:
                raise ValueError(f"there is no control {name!r}, only {', '.join(changed)}")
            read = _parameter if name in self._parameters else self._controls[name].read
            changed[name] = read(value, name)
        self._values = changed
        if self._widget:
            self._widget.values = changed

    def compute(self, frames: int = 1) -> Any:
        """Run the kernel in Python, for at most so many ``frames``, and return its record."""
        record = self._blank()
        for _ in range(whole(frames, "frames", minimum=1)):
            self._run(record)
            if not record["more"]:
                break
        return record

    def still(self, frames: int) -> tuple[list[bytes], str]:
        """Return a picture of each panel after so many frames, and the settings in words."""
        record = self.compute(frames)
        with matplotlib.rc_context(RC):
            axes = new_panels(len(self._panels), (4.9, 3.4) if self._is_wide else (3.5, 3.5))
            for ax, (name, panel) in zip(axes, self._panels.items(), strict=True):
                _draw(ax, panel, record[name], [record[control] for control in panel.point])
            pictures = [png(ax, _DPI, palette=True) for ax in axes]
        words = [f"{_LETTERS[name]} = {self.controls[name]}" for name in self._parameters]
        for name, control in self._controls.items():
            if isinstance(control, Slider):
                words.append(f"{control.label or name} = {sci(self._values[name])}")
        return pictures, ", ".join(words)

    def description(self, alt: str, home: str) -> dict[str, Any]:
        """Return all that ``live.js`` needs. ``home`` names the map that the figure starts with."""
        controls = {
            name: asdict(control) | {"kind": type(control).__name__, "whole": control.whole}
            for name, control in self._controls.items()
        }
        panels = {
            name: asdict(panel) | {"palette": panel.colours, "series": _series(panel)}
            for name, panel in self._panels.items()
        }
        description = {
            "code": base64.b64encode(self._code).decode(),
            "mathematics": MATHEMATICS,
            "stack": STACK,
            "size": self._dtype.itemsize,
            "fields": dict(_fields(self._dtype)),
            "parameters": {name: _LETTERS[name] for name in self._parameters},
            "examples": _EXAMPLES if len(self._parameters) == len(_LETTERS) else {},
            "home": home,
            "controls": controls,
            "start": self._start,
            "panels": panels,
            "wide": self._is_wide,
            "readout": self._readout,
            "notes": self._notes,
            "alt": " ".join(alt.split()),
        }
        return dict(json.loads(json.dumps(description, default=np.generic.item)))

    def widget(self, description: dict[str, Any]) -> Any:
        """Return the figure as a widget, whose controls Python follows."""
        import anywidget
        import traitlets

        class LiveWidget(anywidget.AnyWidget):
            _esm = "".join((STATIC / name).read_text("utf-8") for name in (*SCRIPTS, "widget.js"))
            _css = (STATIC / "live.css").read_text("utf-8")
            figure = traitlets.Dict().tag(sync=True)
            values = traitlets.Dict().tag(sync=True)

        self._widget = LiveWidget(figure=description, values=self._values)
        self._widget.observe(lambda change: setattr(self, "_values", change.new), "values")
        return self._widget

    def _blank(self) -> Any:
        record = np.zeros(1, self._dtype).view(np.recarray)[0]
        for name, value in self._values.items():
            record[name] = value["value"] if name in self._parameters else value
        for name, panel in self._panels.items():
            record[name]["xlim"] = panel.xlim
            record[name]["ylim"] = panel.ylim
        return record

    @property
    def _is_wide(self) -> bool:
        return [panel.pixels for panel in self._panels.values()] == [0]

    def _check_names(self) -> None:
        if not set(self._parameters) <= set(_LETTERS):
            raise ValueError(f"parameters lists 'alpha', 'beta' or both, not {self._parameters}")
        sliders = [name for name, control in self._controls.items() if isinstance(control, Slider)]
        for name in (name for panel in self._panels.values() for name in panel.point):
            if name not in (*sliders, *self._parameters):
                raise ValueError(f"a panel's point names {name!r}, which is no slider")
        for name in re.findall(r"\{(.*?)\}", self._readout):
            if name not in dict(_fields(self._dtype)):
                raise ValueError(f"the readout takes only plain names from the record: {name!r}")


def _parameter(value: Any, name: str) -> dict[str, Any]:
    x = number(value, name)
    return {"text": x.text, "value": float(x)}


def _record_type(
    controls: Mapping[str, Any], panels: Mapping[str, Any], memory: Mapping[str, Any]
) -> np.dtype:
    if not all(isinstance(control, Slider | Button) for control in controls.values()):
        raise TypeError("each control must be a live.Slider or a live.Button")
    if not panels or not all(isinstance(panel, Panel) for panel in panels.values()):
        raise TypeError("a live figure needs panels, each a live.Panel")
    fields: list[tuple[str, Any]] = [*_BUILT_IN.items(), *memory.items()]
    fields += [(name, np.int64 if control.whole else float) for name, control in controls.items()]
    fields += [(name, panel.dtype) for name, panel in panels.items()]
    names = [name for name, _ in fields]
    for name in names:
        if names.count(name) > 1 or not name.isidentifier():
            raise ValueError(f"{name!r} must be a Python name that the record does not yet have")
    dtype = np.dtype(fields, align=True)
    if dtype.itemsize > _LARGEST_RECORD:
        raise ValueError(f"memory takes {dtype.itemsize} bytes, and {_LARGEST_RECORD} is the most")
    return dtype


def _fields(dtype: Any, prefix: str = "", start: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the dotted name of each field, with its type, its offset and its size in bytes."""
    for name, (part, offset) in dtype.fields.items():
        if part.names:
            yield from _fields(part, f"{prefix}{name}.", start + offset)
        else:
            yield prefix + name, (part.base.name, start + offset, part.itemsize)


def _compiled(kernel: Callable[[Any], Any], dtype: np.dtype) -> tuple[Any, bytes]:
    """Return one frame of the kernel, for Python and for the browser."""

    def frame(s: Any) -> None:
        s.left, s.right = kicks(s.alpha, s.beta)
        s.more = 1 if body(s) else 0
        s.frame += 1

    try:
        body = Snapshot(**_OPTIONS).of_function(kernel)
        signature = numba.void(numba.from_dtype(dtype))
        run = numba.njit(signature, **_OPTIONS)(frame)
        return run, to_wasm(run)
    except Exception as error:  # numba raises errors of many kinds
        raise TypeError(
            "this kernel cannot run in a browser. It must be a function of the one record s, use "
            "only arithmetic, math and live, and make no array, list or text: ask for arrays in "
            f"memory. The cause: {error}"
        ) from None


def _series(panel: Panel) -> list[tuple[str, str, str]]:
    """Return the label, the style and the colour of each series."""
    plain = {"dashed": "#000000", "faint": "#999999"}
    return [
        (label, style, plain.get(style, COLOURS[k % len(COLOURS)]))
        for k, (label, style) in enumerate(panel.series.items())
    ]


def _draw(ax: Axes, panel: Panel, data: Any, point: list[float]) -> None:
    if panel.pixels:
        colours = np.resize([to_rgb(colour) for colour in panel.colours], (255, 3))
        picture = np.vstack([(1, 1, 1), colours])[data["pixels"]]
        ax.imshow(picture, extent=(*data["xlim"], *data["ylim"]), aspect="auto")
        ax.set_box_aspect(1)
        ax.spines[:].set_visible(True)
    for k, (label, style, colour) in enumerate(_series(panel)):
        x, y = data["points"][k, : data["counts"][k]].T
        ax.plot(x, y, color=colour, label=label, **_MARKS[style])
    if point and panel.gesture != "pan":
        ax.plot(*point, "o", color="black", fillstyle="none", markersize=9)
    ax.set(**{f"{axis}scale": "log" for axis in panel.log})
    ax.set(xlabel=panel.x, ylabel=panel.y, xlim=data["xlim"], ylim=data["ylim"])
    if any(not label.startswith("_") for label in panel.series):
        legend_above(ax, min(3, len(panel.series)))

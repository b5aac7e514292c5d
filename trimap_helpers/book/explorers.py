"""A picture with controls: one output with two faces.

In JupyterLab the controls are ipywidgets, and Python draws each picture when it is asked
for. The static site has no kernel, so the build draws every picture in advance, and
the site's ``explorer.js`` shows the one that the controls select.
"""

import html
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets
import matplotlib
import numpy as np

from ..estimates import sci
from .figures import Size, column_count, data_url, new_panels, panels_html, png
from .markup import json_script, styled, text
from .style import RC

_DPI = 120
_MOST_FRAMES = 200


class Explorer:
    """Calls ``draw(ax, *values)`` with one value from each control, and shows the result."""

    def __init__(
        self,
        draw: Callable[..., Any],
        controls: Mapping[str, Iterable[Any]],
        start: Mapping[str, Any],
        panels: int,
        size: Size | None,
    ) -> None:
        self.draw = draw
        self.panels = panels
        self.size = size
        self.controls = {name: list(values) for name, values in controls.items()}
        if not self.controls or not all(self.controls.values()):
            raise ValueError("an explorer needs a control, and each control needs a value")
        for name, value in start.items():
            if value not in self.controls.get(name, []):
                raise ValueError(f"start gives {value!r} for {name!r}, which has no such value")
        self.start = tuple(
            values.index(start[name]) if name in start else 0
            for name, values in self.controls.items()
        )
        self.first = self.frame(self.start)  # outside any callback, so that an error stops the cell

    def frame(self, position: Iterable[int]) -> list[bytes]:
        """Draw the panels for one position: for each control, the index of its value."""
        chosen = zip(self.controls.values(), position, strict=True)
        values = [options[index] for options, index in chosen]
        with matplotlib.rc_context(RC):
            axes = new_panels(self.panels, self.size)
            self.draw(axes[0] if self.panels == 1 else axes, *values)
            return [png(ax, _DPI, palette=True) for ax in axes]

    def opening(self) -> str:
        """Say in words where the controls start."""
        chosen = zip(self.controls.items(), self.start, strict=True)
        return ", ".join(f"{name} = {_label(values[index])}" for (name, values), index in chosen)

    def widget(self, columns: int | None = None) -> ipywidgets.VBox:
        """Return the live face. An error in ``draw`` appears above the picture."""
        controls = [
            _control_widget(name, values, index)
            for (name, values), index in zip(self.controls.items(), self.start, strict=True)
        ]
        percent = 100 // column_count(columns, self.panels) - 1  # less one, for the margins
        layout = {"max_width": f"{percent}%"}
        images = [ipywidgets.Image(value=picture, layout=layout) for picture in self.first]
        message = ipywidgets.HTML()

        def redraw(_: object) -> None:
            try:
                pictures = self.frame(control.value for control in controls)
            except Exception as error:  # ipywidgets would only log it
                problem = text(f"{type(error).__name__}: {error}")
                message.value = styled(f'<p class="tm-error" role="alert">{problem}</p>')
                return
            message.value = ""
            for image, picture in zip(images, pictures, strict=True):
                image.value = picture

        for control in controls:
            control.observe(redraw, names="value")
        row = ipywidgets.Box(images, layout={"flex_flow": "row wrap", "align_items": "flex-start"})
        return ipywidgets.VBox([*controls, message, row])

    def html(self, alt: str, columns: int | None) -> str:
        """Return the static face, with a frame for every position of the controls."""
        lengths = [len(values) for values in self.controls.values()]
        count = math.prod(lengths)
        if count > _MOST_FRAMES:
            raise ValueError(f"the controls have {count} positions; a page holds {_MOST_FRAMES}")
        stored: dict[bytes, int] = {}  # a panel that a control leaves alone is stored once
        frames = []
        for position in np.ndindex(*lengths):
            pictures = self.first if position == self.start else self.frame(position)
            for picture in pictures:
                if picture not in stored:
                    stored[picture] = len(stored)
            frames.append([stored[picture] for picture in pictures])
        data = {
            "labels": [[_label(value) for value in values] for values in self.controls.values()],
            "frames": frames,
            "pictures": [data_url(picture) for picture in stored],
        }
        controls = [
            _control_html(name, values, index)
            for (name, values), index in zip(self.controls.items(), self.start, strict=True)
        ]
        still = panels_html(self.first, alt, columns)
        return f'<div class="tm-controls">{"".join(controls)}</div>{still}{json_script(data)}'


def _needs_slider(values: list[Any]) -> bool:
    return all(isinstance(value, numbers.Real) for value in values)


def _label(value: Any) -> str:
    return sci(value, digits=4) if isinstance(value, float) else str(value)


def _control_widget(name: str, values: list[Any], index: int) -> Any:
    settings = {
        "options": [(_label(value), i) for i, value in enumerate(values)],
        "value": index,
        "description": name,
        "style": {"description_width": "initial"},
        "layout": {"width": "26em", "max_width": "95%"},
    }
    if _needs_slider(values):
        return ipywidgets.SelectionSlider(**settings, continuous_update=False)
    return ipywidgets.Dropdown(**settings)


def _control_html(name: str, values: list[Any], index: int) -> str:
    if _needs_slider(values):
        control = (
            f'<input type="range" min="0" max="{len(values) - 1}" value="{index}">'
            f"<output>{text(_label(values[index]))}</output>"
        )
    else:
        options = []
        for i, value in enumerate(values):
            selected = " selected" if i == index else ""
            options.append(f'<option value="{i}"{selected}>{html.escape(_label(value))}</option>')
        control = f"<select>{''.join(options)}</select>"
    return f"<label><span>{text(name)}</span>{control}</label>"

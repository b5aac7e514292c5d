"""The Sphinx extension that turns the notebooks into the site. No notebook imports it.

``builds`` keeps one build apart from another, and decides which notebooks to run. ``execution``
runs them side by side, unless ``reuse`` holds a run with the same code and the same ``reads`` of
files. What they leave goes into ``summaries``. ``pages`` adds citations, folds and links to
claims, and ``search`` lists the passages. A reader can take away the ``downloads``, the ``bundle``
of all notebooks, and the code that ``sharing`` offers. ``pdf_pages`` reads the built pages,
``pdf_supplement`` divides them, ``pdf_volume`` binds them and ``pdf`` prints them. ``cover`` draws
the cover.
"""

from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from ..book import live_figure
from ..book.markup import STATIC
from . import builds, downloads, pages, search, sharing, summaries

_SCRIPTS = (
    "disk.js",
    "print.js",
    "memory.js",
    *live_figure.SCRIPTS,
    "alive.js",  # before place.js, since it changes the height of the page
    "readout.js",
    "place.js",
    "explorer.js",
    "enlarge.js",
    "sideways.js",
    "tokens.js",
)


def _configure(app: Sphinx, config: Any) -> None:
    config.html_static_path += [str(STATIC), str(Path(__file__).with_name("static"))]
    # Otherwise the theme adds a second header, whose hidden buttons take over the phone's menus.
    config.html_theme_options.setdefault("navbar_persistent", [])


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension, which ``_config.yml`` names."""
    app.set_html_assets_policy("always")  # or a page whose only maths is in outputs lacks MathJax
    for part in (builds, summaries, pages, downloads, sharing, search):
        part.connect(app)
    for sheet in ("search.css", "book.css", "live.css", "site.css"):
        app.add_css_file(sheet)
    app.add_css_file("print.css", media="print", priority=900)  # after the sheets that it overrides
    app.add_js_file("storage.js", priority=100)  # before all that use storage
    app.add_js_file("theme.js")  # not deferred, so that the first paint has the right colours
    for script in _SCRIPTS:
        app.add_js_file(script, loading_method="defer")
    app.connect("config-inited", _configure)
    return {"parallel_read_safe": False}

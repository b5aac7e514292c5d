"""A notebook's link to the book: it shows claims, figures and explorers, and records them."""

import base64
import contextlib
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
from IPython import get_ipython
from IPython.display import display, update_display
from matplotlib.figure import Figure

from ..inputs.arguments import whole
from ..maps import KickedMap, TriangleMap, require_map
from ..runtime.keys import short_hash
from ..runtime.settings import RESULTS_VARIABLE, current_scale, current_seed, settings
from .claims import (
    Claim,
    ClaimError,
    claim_anchor,
    claim_card,
    claim_order,
    claims_fold,
    erratum_fold,
    evidence_note,
)
from .explorers import Explorer
from .figure_data import write_csv
from .figures import (
    Sheet,
    Size,
    axes_of,
    column_count,
    framed,
    joined,
    new_panels,
    panels_html,
    png,
    write_svg,
)
from .live import Button, Panel, Slider
from .live_figure import LiveFigure
from .markup import BLANK, Faces, Picture, Sentence, Words, json_script, styled, text
from .style import RC
from .unmeasured import NO_DATA, UNMEASURED, has_gap, is_unmeasured, name_gaps
from .verdicts import Check, read_condition

#: The build sets this to the key of the run, under which its checkpoints are kept.
RUN_KEY_VARIABLE = "TRIMAP_RUN_KEY"
#: The file in the results' folder from which the build reads the progress of a long computation.
PROGRESS_FILE = "progress.txt"

_DPI = 170
_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_PAPER_MAP = TriangleMap("1/e", "(sqrt(5)-1)/2")
_NO_CHECK = Check(
    label="A check that this map gives no data for",
    paper="see the paper's map",
    paper_uncertainty=None,
    measured="not measured",
    uncertainty=None,
    verdict="undefined",
    reason="there are no data",
    expect=("confirmed",),
)
_SCALE_NOTES = {
    "quick": "small samples, meant for testing",
    "book": "samples of moderate size",
    "paper": "the paper's sample sizes or more",
}


class Chapter:
    """The page that a notebook is writing. Creating it shows the scale, the seed and the map.

    The text is written ``about`` one map, by default the paper's generic one. If ``m`` is
    another, a banner says so. The claims that cover it are still judged, and cannot fail.

    With the chapter's ``number``, our own figures are numbered as plates: "Plate 2.1".
    ``figures`` holds each figure that the page has shown, by its name, as one Matplotlib figure
    with all its panels: ``page.figures[2].savefig("a.pdf")``. ``widgets`` holds the live figures.
    """

    def __init__(
        self, m: KickedMap = _PAPER_MAP, about: KickedMap | None = None, number: int | None = None
    ) -> None:
        about = _PAPER_MAP if about is None else about
        require_map(m)
        require_map(about)
        self.scale = current_scale()
        self.applicable = _fixed_cut(m) == _fixed_cut(about)
        self._same_regime = self.applicable or _fixed_cut(m).regime == _fixed_cut(about).regime
        self._seed = current_seed()
        self.claims: dict[str, Claim] = {}
        self.figures: dict[int | str, Figure] = {}
        self.widgets: dict[str, LiveFigure] = {}
        self._map = m
        self._number = number
        self._plates: dict[str, int] = {}
        self._errata = {""}
        folder = os.environ.get(RESULTS_VARIABLE)
        self._results = Path(folder) if folder else None
        self._report_progress()
        _watch_pyplot()
        if self.scale == "paper":
            settings.checkpoints = Path(os.environ.get("TRIMAP_CHECKPOINTS") or "_checkpoints")
            settings.run_key = os.environ.get(RUN_KEY_VARIABLE, "")
        display(
            Words(
                f'<p class="tm-scale">This page ran at the <strong>{self.scale}</strong> '
                f"scale ({_SCALE_NOTES[self.scale]}), on seed {self._seed}, "
                f"with {text(_parameters(m))}.</p>"
            )
        )
        if not self.applicable:
            _notify(
                f"Your map is in the regime “{_fixed_cut(m).regime}”. The text and the captions "
                f"describe the paper's map, with {_parameters(about)}, and need not hold for "
                "yours. Figures, numbers and verdicts that depend on α and β are for your map."
            )

    def seed(self, *name: str | int) -> int:
        """Return the seed of the sample with this ``name``, under the run's ``TRIMAP_SEED``.

        Different names give independent samples: ``page.seed("maps")``, ``page.seed("orbits", k)``.
        """
        return int(short_hash(repr([self._seed, *map(str, name)]).encode())[:12], 16)

    def measure(self, what: str, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Return ``function(*args, **kwargs)``, which some maps may give no data for.

        On the paper's map a failure raises. On another, the page says that ``what`` cannot be
        measured, and the result is a NaN whose attributes and items are NaN too.
        """
        if self.applicable:
            return function(*args, **kwargs)
        if is_unmeasured([*args, *kwargs.values()]):
            return UNMEASURED  # the page has said why
        try:
            return function(*args, **kwargs)
        except NO_DATA as error:
            _notify(f"On this map we cannot measure {what}: {error}")
            return UNMEASURED

    def say(self, sentence: str, when: Any = True, otherwise: str | None = None) -> None:
        """Show a computed sentence, in Markdown, if ``when`` is true and no number is missing.

        If not, show the sentence ``otherwise``, which may be empty. Without one the text counts
        on the sentence, so on the paper's map its absence raises, except at the quick scale.
        """
        if read_condition(when) and not has_gap(sentence):
            display(Sentence(sentence))
        elif otherwise and not has_gap(otherwise):
            display(Sentence(otherwise))
        elif otherwise is None and self.applicable and self.scale != "quick":
            raise ClaimError(f"This run does not bear out the sentence: {sentence}")

    def claim(
        self,
        id: str,
        statement: str,
        *checks: Check,
        any_parameters: bool = False,
        summary: str = "",
        covers: Any = None,
    ) -> None:
        """Show a claim with its verdict, and raise if the run rules out what the text expects.

        On a reader's map it never raises. It is judged there if it holds for
        ``any_parameters``, or if it ``covers`` that map: by default, one in the text's regime.
        ``summary`` says on the closed card, in plain words, what was measured on the text's map.
        """
        if not (isinstance(id, str) and re.fullmatch(r"\w+(\.\w+)*", id) and checks):
            raise ValueError(
                f"a claim needs an id such as '2.5' and at least one check; got {id!r}"
            )
        covered = self._same_regime if covers is None else read_condition(covers)
        as_written = self.applicable or any_parameters
        claim = Claim(
            id=id,
            statement=" ".join(statement.split()),
            checks=_read_checks(checks),
            scale=self.scale,
            applicable=as_written or covered,
            summary=" ".join(summary.split()) if as_written else "",
            seed=self._seed,
            readers_map=not self.applicable,
        )
        self.claims[id] = claim
        display(Words(claim_card(claim)), display_id=claim_anchor(id))
        claim.enforce()
        self._record("claim", id, claim.record())

    def evidence(self, id: str, *checks: Check) -> None:
        """Add checks that have no vote to the card of an earlier claim, as a side study does."""
        if id not in self.claims or not checks:
            raise ValueError(f"evidence needs a check, and an earlier claim of this page: {id!r}")
        added = tuple(replace(check, aside=True) for check in _read_checks(checks))
        labels = {check.label for check in added}  # a cell that runs again replaces its own
        claim = self.claims[id]
        kept = tuple(c for c in claim.checks if not (c.aside and c.label in labels))
        claim = self.claims[id] = replace(claim, checks=kept + added)
        update_display(Words(claim_card(claim)), display_id=claim_anchor(id))
        display(Words(evidence_note(claim, added)))
        claim.enforce()
        self._record("claim", id, claim.record(), again=True)

    def erratum(self, name: str, printed: str, correction: str) -> None:
        """Note a slip in the paper. Put it just after the computation that is its witness."""
        anchor = f"erratum-{_slug(name)}"
        self._errata.add(name)
        record = {"id": anchor, "printed": printed, "correction": correction}
        display(Words(erratum_fold(record)))
        self._record("erratum", name, record)

    @contextlib.contextmanager
    def figure(
        self,
        name: int | str,
        caption: str,
        alt: str,
        panels: int = 1,
        size: Size | None = None,
        columns: int | None = None,
    ) -> Iterator[Any]:
        """Give axes to draw on, or a list of them, and show the figure when the block ends.

        ``name`` is the paper's figure number, or a short name for a figure of our own.
        ``size`` is that of one panel, in inches. On a map other than the paper's, a figure
        that has no data gives way to a note.
        """
        if isinstance(name, str):
            anchor = f"fig-{_slug(name)}"
            plate = self._plates.setdefault(name, len(self._plates) + 1)
            heading = f"<strong>Plate {self._number}.{plate}.</strong> " if self._number else ""
        else:
            anchor = f"paper-fig-{whole(name, 'name')}"
            heading = f"<strong>Figure {name} of the paper.</strong> "
        record = {"id": anchor, "caption": caption, "alt": alt}
        self.figures.pop(name, None)  # or a cell that fails would leave an old figure to be saved
        with matplotlib.rc_context(RC):
            axes = new_panels(panels, size)
            try:
                yield axes[0] if panels == 1 else axes
                pictures = [png(ax, dpi=_DPI) for ax in axes]
                places = [axes_of(ax.figure) for ax in axes]
            except NO_DATA as error:
                if self.applicable:
                    raise
                _notify(f"On this map we cannot draw figure {name}: {error}")
                self._record("figure", anchor, record)
                return
            sheet = Sheet(axes, column_count(columns, panels))
            if self._results:
                write_csv(axes, self._results / f"{anchor}.csv")
                write_svg(sheet, self._results / f"{anchor}.svg", description=alt)
        self.figures[name] = sheet
        words = heading + text(name_gaps(caption))
        links = _file_links(anchor) if self._results else ""
        self._record("figure", anchor, record)
        body = panels_html(pictures, alt, columns, places)
        html = framed("tm-figure", body, words + links, anchor)
        display(Picture(html, joined(pictures, columns)))
        display(Words(BLANK, instead=words))

    def explorer(
        self,
        draw: Callable[..., Any],
        controls: Mapping[str, Iterable[Any]],
        caption: str,
        alt: str,
        start: Mapping[str, Any] | None = None,
        panels: int = 1,
        size: Size | None = None,
        columns: int | None = None,
    ) -> None:
        """Show ``draw(ax, *values)`` with a control for each entry of ``controls``.

        Numbers make a slider and anything else a menu. ``start`` gives initial values by
        control name. With several ``panels``, ``ax`` is a list.
        """
        explorer = self.measure(
            "what is drawn here", Explorer, draw, controls, start or {}, panels, size
        )
        if is_unmeasured(explorer):
            return
        words = f"<strong>Explorer.</strong> {text(caption)}"
        words_of_still = f"{words} This still has {text(explorer.opening())}."
        if self._results:
            frames = self.measure("what is drawn here", explorer.html, alt, columns)
            if not is_unmeasured(frames):
                html = framed("tm-figure tm-explorer", frames, words)
                display(Picture(html, joined(explorer.first, columns)))
                display(Words(BLANK, instead=words_of_still))
            return
        _show_widget(explorer.widget(columns), explorer.first, columns, alt, words, words_of_still)

    def live(
        self,
        name: str,
        kernel: Callable[[Any], Any],
        caption: str,
        alt: str,
        *,
        panels: Mapping[str, Panel],
        controls: Mapping[str, Slider | Button] | None = None,
        memory: Mapping[str, Any] | None = None,
        readout: str = "",
        notes: Sequence[str] = (),
        parameters: Sequence[str] = ("alpha", "beta"),
        frames: int = 1,
    ) -> None:
        """Show a figure that the reader's browser computes, by calling ``kernel(s)``.

        Whenever a control moves, the record ``s`` starts blank, with ``s.frame`` = 0. A kernel
        that returns true is called again for the next frame, and finds ``s`` as it left it.

        Args:
            name: A short name, under which ``widgets`` keeps the figure.
            kernel: A plain function, which numba compiles. Keep a call to some 10 ms.
            caption: What the figure shows.
            alt: The same, for a reader who cannot see it.
            panels: The axes, each by the name that it has in ``s``.
            controls: The sliders and buttons, likewise.
            memory: Further fields of ``s``, each a NumPy type: ``{"t": int, "C": (float, 100)}``.
            readout: A line with fields in braces, ``"t = {t}"``. An array of uint16 is text.
            notes: Remarks, of which the kernel shows the k-th by setting ``s.note`` = k.
            parameters: Those of α and β that have a control. One that has none is 0.
            frames: How many frames the still may take.
        """
        anchor = f"live-{_slug(name)}"
        figure = LiveFigure(
            kernel, self._map, parameters, controls or {}, panels, memory or {}, readout, notes
        )
        self.widgets[name] = figure
        pictures, settings = figure.still(frames)
        description = figure.description(alt, "The paper’s" if self.applicable else "Your own")
        words = f"<strong>Live figure.</strong> {text(caption)}"
        of_still = f" This still has {text(settings)}." if settings else ""
        if not self._results:
            _show_widget(figure.widget(description), pictures, None, alt, words, words + of_still)
            return
        body = panels_html(pictures, alt, None) + json_script(description)
        caption = f'{words}<span class="tm-of-still">{of_still}</span>'
        html = framed("tm-figure tm-live", body, caption, anchor)
        self._record("live", name, {"id": anchor, "html": html})
        display(Picture(html, joined(pictures, None)))
        display(Words(BLANK, instead=words + of_still))

    def verdicts(self) -> None:
        """Count the verdicts, with their table in a fold. Each cited erratum must exist."""
        cited = {check.erratum for claim in self.claims.values() for check in claim.checks}
        missing = cited - self._errata
        if missing:
            raise ValueError(f"this page gives no erratum named {', '.join(sorted(missing))}")
        records = [claim.record() for claim in self.claims.values()]
        display(Words(claims_fold(sorted(records, key=claim_order))))

    def _record(self, kind: str, name: str, entry: dict[str, Any], again: bool = False) -> None:
        if self._results:
            path = self._results / f"{kind}-{name}.json"
            if path.exists() and not again:
                raise ValueError(f"this page gives {kind} {name} twice")
            order = len(list(self._results.glob(f"{kind}-*.json")))
            path.write_text(json.dumps({**entry, "order": order}), encoding="utf-8")

    def _report_progress(self) -> None:
        """In a build, progress must reach the builder and stay out of the page."""
        if not self._results:
            settings.progress = sys.stdout
            return
        settings.progress = (self._results / PROGRESS_FILE).open("w", encoding="utf-8")


def _show_widget(
    widget: Any, stills: list[bytes], columns: int | None, alt: str, words: str, of_still: str
) -> None:
    """Show a widget and its caption, with a still for the programs that have no kernel."""
    bundle = {  # written out, since versions 7 and 8 of ipywidgets share no call that gives it
        _WIDGET_VIEW: {"version_major": 2, "version_minor": 0, "model_id": widget.model_id},
        "text/html": styled(framed("tm-figure", panels_html(stills, alt, columns), "")),
        "image/png": base64.b64encode(joined(stills, columns)).decode(),
        "text/plain": alt,
    }
    display(Faces(bundle), raw=True)
    display(Words(f'<p class="tm-caption">{words}</p>', instead=of_still))


def _read_checks(checks: Iterable[Check]) -> tuple[Check, ...]:
    checks = tuple(_NO_CHECK if check is UNMEASURED else check for check in checks)
    for check in checks:
        if not isinstance(check, Check):
            raise TypeError(f"each check must be a Check, not {type(check).__name__}")
    return checks


def _file_links(anchor: str) -> str:
    return (
        f' <a href="../results/{anchor}.csv" download>Data (CSV)</a>'
        f'&ensp;<a href="../results/{anchor}.svg" download>Figure (SVG)</a>'
    )


def _watch_pyplot() -> None:
    """After each cell, look at pyplot's figure, before the inline backend closes it."""
    shell = get_ipython()
    if shell is not None and _explain_a_blank not in shell.events.callbacks["post_execute"]:
        shell.events.callbacks["post_execute"].insert(0, _explain_a_blank)


def _explain_a_blank() -> None:
    """Speak up if this cell has asked pyplot for a figure, and has drawn nothing on it."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if pyplot is None or not pyplot.get_fignums() or "inline" not in pyplot.get_backend():
        return
    figure = pyplot.gcf()
    if figure.get_children() == [figure.patch]:
        _notify(
            "pyplot's figure is empty, so plt.savefig writes a blank file. To save a figure of "
            'this page, give its number or its name: page.figures[2].savefig("a.pdf").'
        )


def _fixed_cut(m: KickedMap) -> TriangleMap:
    return TriangleMap(m.alpha, m.beta)


def _parameters(m: KickedMap) -> str:
    return f"α = {m.alpha.text}, β = {m.beta.text}"


def _notify(words: str) -> None:
    display(Words(f'<p class="tm-notice">{text(words)}</p>'))


def _slug(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9-]+", name):
        raise ValueError(f"a name may hold only lower-case letters, digits and hyphens: {name!r}")
    return name

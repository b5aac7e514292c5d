"""Text stays text, an output brings its style, and an explorer does not hide an error."""

import base64
import io
import itertools
import json
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import trimap_helpers as tm
from trimap_helpers import book
from trimap_helpers.book import chapter, figures
from trimap_helpers.book.explorers import Explorer
from trimap_helpers.book.markup import BLANK
from trimap_helpers.site import cover

AWKWARD = "a<b & \"c\", </script><i>d</i> &amp; 'e'"
SMALL = (1.6, 1.2)


class Parsed(HTMLParser):
    """HTML as a browser would read it: its tags, its words, and any script's contents."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.words, self.script = [], "", ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.script += data
        elif self.cdata_elem != "style":
            self.words += data

    def every(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


@pytest.fixture
def shown(monkeypatch):
    outputs = []

    def display(output, **_):
        if output.data != BLANK:
            outputs.append(Parsed(output.data))

    monkeypatch.setattr(chapter, "display", display)
    return outputs


def test_a_legend_above_the_axes_covers_none_of_them():
    ax = Figure().add_subplot()
    ax.plot([[0, 1], [1, 0]], label=["up", "down"])
    book.legend_above(ax, 2, handlelength=1)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend()
    assert legend.get_window_extent().y0 >= ax.get_window_extent().y1 - 1e-6
    up, down = (label.get_window_extent() for label in legend.get_texts())
    assert up.x1 < down.x0 and legend.handlelength == 1


def test_text_stays_text_in_captions_claims_errata_and_tables(page, shown):
    with page.figure(1, AWKWARD, alt=AWKWARD, size=SMALL):
        pass
    page.claim("1.1", AWKWARD, book.judge_statement(AWKWARD, True, paper=AWKWARD, measured=AWKWARD))
    page.erratum("slip", AWKWARD, AWKWARD)
    page.verdicts()
    outputs = [*shown[1:], Parsed(book.table([AWKWARD], [[AWKWARD]]).data)]
    assert [output.words.count(AWKWARD) for output in outputs] == [1, 7, 2, 4, 2]
    assert not any(output.every("i") for output in outputs)
    assert outputs[0].every("img")[0]["alt"] == AWKWARD


def test_text_stays_text_in_an_explorer(page, shown):
    page.explorer(lambda ax, _: None, {AWKWARD: [AWKWARD, "b"]}, AWKWARD, AWKWARD, size=SMALL)
    output = shown[-1]
    assert output.words.count(AWKWARD) == 3 and not output.every("i")
    assert json.loads(output.script)["labels"] == [[AWKWARD, "b"]]
    assert output.every("img")[0]["alt"] == AWKWARD


def test_maths_is_marked_and_still_escaped(page, shown):
    page.erratum("slip", "If $a<b$, it costs $5.", "None.")
    assert r"If \(a<b\), it costs $5." in shown[-1].words
    assert shown[-1].every("span") == [{"class": "math"}]


def test_an_output_brings_the_style_that_it_needs_except_in_a_build(monkeypatch):
    table = book.table(["x"], [[1]])
    monkeypatch.delenv(chapter.RESULTS_VARIABLE, raising=False)
    style, _, body = table._repr_html_().partition("</style>")
    assert body == table.data and "div.tm-table table {" in style
    assert style.count("{") == style.count("}") and ".tm-erratum" not in style
    monkeypatch.setenv(chapter.RESULTS_VARIABLE, "results")
    assert table._repr_html_() == table.data


def paint(ax, red, blue):
    ax.figure.set_facecolor((red, 0, blue == "blue"))
    ax.set_axis_off()


def colour(picture):
    return Image.open(io.BytesIO(picture)).convert("RGB").getpixel((5, 5))


def test_each_stored_frame_belongs_to_its_position(page, shown):
    controls = {"red": [0, 1], "blue": ["none", "blue"]}
    page.explorer(paint, controls, "Colours.", "A colour.", start={"red": 1}, size=SMALL)
    data = json.loads(shown[-1].script)
    urls = [data["pictures"][index] for (index,) in data["frames"]]
    found = [colour(base64.b64decode(url.partition(",")[2])) for url in urls]
    assert found == list(itertools.product([0, 255], [0], [0, 255]))
    assert shown[-1].every("img")[0]["src"] == urls[2]


def fussy(ax, red):
    if red > 1:
        raise ValueError(AWKWARD)
    paint(ax, red, "none")


def test_live_explorer_redraws_and_shows_an_error_until_it_is_gone():
    slider, message, row = Explorer(fussy, {"red": [0, 1, 2]}, {}, 1, SMALL).widget().children
    assert colour(row.children[0].value) == (0, 0, 0)
    slider.index = 2
    assert Parsed(message.value).words == f"ValueError: {AWKWARD}"
    slider.index = 1
    assert message.value == "" and colour(row.children[0].value) == (255, 0, 0)


def test_an_error_in_the_first_frame_or_in_any_frame_of_a_build_stops_the_cell(page):
    with pytest.raises(ValueError, match="a<b"):
        Explorer(fussy, {"red": [2, 0]}, {}, 1, SMALL)
    with pytest.raises(ValueError, match="a<b"):
        page.explorer(fussy, {"red": [0, 2]}, "Red.", "Red.", size=SMALL)


@pytest.mark.parametrize(
    ("controls", "start", "cause"),
    [
        ({}, {}, "needs a control"),
        ({"red": []}, {}, "needs a value"),
        ({"red": [0]}, {"red": 1}, "no such value"),
        ({"red": [0]}, {"blue": 0}, "no such value"),
        ({"red": np.linspace(0, 1, 500)}, {}, "500 positions"),
    ],
)
def test_bad_controls_are_refused(page, controls, start, cause):
    with pytest.raises(ValueError, match=cause):
        page.explorer(fussy, controls, "Red.", "Red.", start=start, size=SMALL)


def test_a_name_that_would_break_an_anchor_or_repeat_one_is_refused(page):
    with pytest.raises(ValueError, match="lower-case"), page.figure("a b", "Data.", alt="Data."):
        pass
    page.erratum("slip", "It says 1.", "It is 2.")
    with pytest.raises(ValueError, match="twice"):
        page.erratum("slip", "It says 3.", "It is 4.")


@pytest.mark.parametrize(
    ("value", "error", "words"),
    [
        (0.66663, 0.00012, "0.66663 ± 0.00012"),
        (1234.6, 56, "1235 ± 56"),
        (-0.0001, 0.25, "0.00 ± 0.25"),
        (2.5e-9, 1.23e-10, "2.5×10⁻⁹ ± 1.2×10⁻¹⁰"),
        (666_666_667, 0, "666666667"),
        (1.23456789e-4, 1e-10, "0.00012345679 ± 10⁻¹⁰"),
        (1.00000001234, 1e-10, "1.00000001234 ± 10⁻¹⁰"),
        (1.23456e30, 2e27, "1.2346×10³⁰ ± 2×10²⁷"),
        (1e100, 0, "10¹⁰⁰"),
        (10**20 + 1, 0, "100000000000000000001"),
        (-1234567.0, 0, "−1234567"),
        (1.5, np.nan, "1.5 ± nan"),
        (1.5, np.inf, "1.5 ± inf"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, error, words):
    assert book.pm(value, error) == words


def test_the_cover_is_a_small_colourful_picture():
    picture = cover.cover()
    assert len(picture) < 300_000 and len(Image.open(io.BytesIO(picture)).getcolors()) > 100


def test_a_power_law_from_zero_is_drawn_from_its_first_point():
    ax, x = Figure().add_subplot(), np.logspace(-6, 0, 9)
    ax.loglog(x, x**2)
    book.fitted(ax, tm.fit_power_law(x, x**2, (0, 1)))
    assert ax.lines[1].get_xdata()[[0, -1]] == pytest.approx([1e-6, 1])


def test_tiles_take_one_colour_as_numbers_and_refuse_what_cannot_be_drawn():
    ax, triangle = Figure().add_subplot(), np.array([(0.1, 0.1), (0.7, 0.2), (0.3, 0.6)])
    assert book.tiles(ax, [triangle] * 2, (1, 0, 0)).get_facecolor().tolist() == [[1, 0, 0, 1]] * 2
    with pytest.raises(ValueError, match="^colours is empty"):
        book.tiles(ax, [triangle], [])
    for factor in (np.nan, 1e4):
        with pytest.raises(ValueError, match=r"^polygons\[1\] "):
            book.tiles(ax, [triangle, factor * triangle])


def test_a_table_rounds_any_float_and_does_not_spell_out_a_word():
    assert Parsed(book.table(["x"], np.float32([[1 / 3]])).data).words == "x0.3333"
    for rows in ({"ab": 1}, ["ab"], [1]):
        with pytest.raises(ValueError, match="each row must be a list"):
            book.table(["x", "y"], rows)


@pytest.mark.parametrize("scale", ["linear", "log", "symlog"])
def test_the_axes_of_a_picture_lead_from_a_dots_pixels_to_its_values(scale):
    (ax,) = figures.new_panels(1, None)
    ax.plot(3, 40, "o", color="red")
    ax.set(xlim=(10, 1), ylim=(1, 100), yscale=scale)
    pixels = np.asarray(Image.open(io.BytesIO(figures.png(ax, dpi=100))))
    rows, columns = np.nonzero((pixels == (255, 0, 0)).all(axis=2))
    (axes,) = figures.axes_of(ax.figure)
    left, bottom, width, height = axes["place"]
    shares = {
        "x": ((columns.mean() + 0.5) / pixels.shape[1] - left) / width,
        "y": (1 - (rows.mean() + 0.5) / pixels.shape[0] - bottom) / height,
    }
    for name, expected in {"x": 3, "y": 40}.items():
        values = axes[name]["values"]
        found = np.interp(shares[name], np.linspace(0, 1, len(values)), values)
        assert (10**found if axes[name]["log"] else found) == pytest.approx(expected, rel=0.02)

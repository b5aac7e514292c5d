"""A figure can be saved whole, and no output is only HTML."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from markdown_it import MarkdownIt
from matplotlib.colors import to_rgb
from mdit_py_plugins.dollarmath import dollarmath_plugin
from PIL import Image

from trimap_helpers import book
from trimap_helpers.book import chapter
from trimap_helpers.book.markup import BLANK

from .test_presentation import SMALL, Parsed

SVG = "{http://www.w3.org/2000/svg}"
COLOURS = ("red", "lime", "blue")
AWKWARD = "1. *a* _b_ <i>c</i> [d](e) `f` g|h \\= &amp; # i"


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setattr(chapter, "display", lambda output, **_: outputs.append(output))
    return outputs


def three_blobs(page):
    """Fill the middle of each panel with a colour, and rasterise the last one."""
    with page.figure("blobs", "Three blobs.", alt="Blobs.", panels=3, size=SMALL) as axes:
        for ax, colour in zip(axes, COLOURS, strict=True):
            ax.fill([0, 1, 1, 0], [0, 0, 1, 1], color=colour, rasterized=colour == "blue")
            ax.set_axis_off()
    return page.figures["blobs"]


def saved(figure, **options):
    buffer = io.BytesIO()
    figure.savefig(buffer, **options)
    return buffer.getvalue()


def assert_blobs_in_place(png):
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    places = [(0.25, 0.25), (0.75, 0.25), (0.5, 0.75), (0.1, 0.75)]
    for (across, down), colour in zip(places, (*COLOURS, "white"), strict=True):
        found = picture.getpixel((int(across * picture.width), int(down * picture.height)))
        assert found == pytest.approx(255 * np.array(to_rgb(colour)), abs=2)


@pytest.mark.parametrize("options", [{"dpi": 40}, {"dpi": 90, "bbox_inches": "tight"}])
def test_a_saved_figure_has_every_panel_in_its_place(page, options):
    assert_blobs_in_place(saved(three_blobs(page), format="png", **options))


def test_the_picture_for_other_programs_has_every_panel_and_then_the_caption(page, shown):
    three_blobs(page)
    picture, caption = shown[-2:]
    assert_blobs_in_place(picture._repr_png_())
    assert (caption.data, caption._repr_markdown_()) == (BLANK, "Three blobs.")


def test_that_picture_keeps_a_faint_shading_apart_from_the_white_paper(page, shown):
    with page.figure("shade", "A window.", alt="A window.", size=SMALL) as ax:
        ax.axvspan(0, 0.5, color="0.94")
        ax.set_xlim(0, 1)
        ax.set_axis_off()
    picture = Image.open(io.BytesIO(shown[-2]._repr_png_())).convert("RGB")
    middle = picture.height // 2
    assert picture.getpixel((picture.width // 4, middle)) == pytest.approx([240] * 3, abs=1)
    assert picture.getpixel((picture.width * 3 // 4, middle)) == (255, 255, 255)


def test_a_figure_can_be_transparent_and_saving_it_leaves_the_panels_alone(page):
    figure = three_blobs(page)
    panel = figure.axes[1].figure
    before = saved(panel, format="png", dpi=40)
    picture = Image.open(io.BytesIO(saved(figure, format="png", dpi=30, transparent=True)))
    assert picture.getpixel((1, 1))[3] == 0
    assert saved(panel, format="png", dpi=40) == before


@pytest.mark.parametrize(("form", "start"), [("pdf", b"%PDF"), ("eps", b"%!PS")])
def test_a_figure_is_saved_in_other_vector_formats(page, form, start):
    assert saved(three_blobs(page), format=form).startswith(start)


def test_an_image_in_the_svg_lies_in_its_own_panel(page, tmp_path):
    three_blobs(page)
    root = ElementTree.parse(tmp_path / "fig-blobs.svg").getroot()
    (image,) = root.iter(f"{SVG}image")
    page_width, page_height = map(float, root.get("viewBox").split()[2:])
    x, y, width, height = (float(image.get(name)) for name in ("x", "y", "width", "height"))
    assert (x + width / 2) / page_width == pytest.approx(0.5, abs=0.02)
    assert (abs(y) + height / 2) / page_height == pytest.approx(0.75, abs=0.02)
    assert 0.4 < width / page_width < 0.5


def test_the_svg_has_every_label_and_only_dense_dots_are_an_image(page, shown, tmp_path):
    x, y = np.random.default_rng(0).random((2, 20_000))
    with page.figure(1, "Dots.", alt="Dots.", panels=2) as (a, b):
        a.plot(x, y, ".")
        a.set(xlabel="across", ylabel="up")
        dots = b.scatter(x[:9], y[:9], c=x[:9], label="few")
        b.figure.colorbar(dots, label="heat").solids.set_rasterized(False)
        b.legend()
    svg = (tmp_path / "paper-fig-1.svg").read_text("utf-8")
    assert {"across", "up", "few", "heat", "(a)", "(b)"} <= set(re.findall("<!-- (.*?) -->", svg))
    assert svg.count("<image") == 1 and svg.count("<use") < 500
    links = [link["href"] for link in Parsed(shown[-2].data).every("a")]
    assert links == ["../results/paper-fig-1.csv", "../results/paper-fig-1.svg"]


def test_a_figure_that_fails_leaves_no_older_one_to_be_saved(page):
    three_blobs(page)
    with pytest.raises(ZeroDivisionError), page.figure("blobs", "Blobs.", alt="Blobs."):
        raise ZeroDivisionError
    assert page.figures == {}


def read(output):
    """Return an output's Markdown as a reader of Markdown shows it."""
    reader = MarkdownIt().enable("table").use(dollarmath_plugin)
    return Parsed(reader.render(output._repr_markdown_()))


def test_text_stays_text_in_markdown(page, shown):
    with page.figure("words", AWKWARD, alt="Words.", size=SMALL):
        pass
    page.claim("1.1", AWKWARD, book.judge_statement(AWKWARD, True, paper=AWKWARD, measured=AWKWARD))
    page.erratum("slip", AWKWARD, AWKWARD)
    page.verdicts()
    outputs = [read(output) for output in (*shown[2:], book.table([AWKWARD], [[AWKWARD]]))]
    assert [output.words.count(AWKWARD) for output in outputs] == [1, 7, 2, 4, 2]
    assert not any(output.every(tag) for output in outputs for tag in ("i", "a", "code", "ol"))


def test_a_card_in_markdown_has_its_verdict_and_all_its_checks(page, shown):
    fails = book.judge_value("The first", (1, 0.01), paper=2, second=(1, 0.01), expect="differs")
    page.claim("1.1", "It is $a_1<b_1$.", fails, book.judge_value("The second", 3, paper=3))
    markdown = shown[-1]._repr_markdown_()
    assert markdown.startswith("**Claim 1.1.** It is $a_1<b_1$. **differs**\n")
    assert "*Paper:* 2. *Here:* 1.000 ± 0.010. *Differs:*" in markdown
    assert len(read(shown[-1]).every("li")) == 2


def test_bars_in_a_formula_do_not_split_a_cell_and_a_lone_dollar_stays():
    table = read(book.table(["$|C|$", r"$\|g\|$"], [["$1", "2$"]]))
    assert len(table.every("th")) == len(table.every("td")) == 2
    assert " ".join(table.words.split()) == r"\vert C\vert \Vert g\Vert $1 2$"


def test_an_explorer_has_a_still_which_says_where_the_controls_are(page, shown):
    def draw(ax, colour, _):
        ax.figure.set_facecolor(colour)

    controls = {"colour": COLOURS, "size": [0.5]}
    page.explorer(draw, controls, "Paint.", "Paint.", start={"colour": "lime"}, size=SMALL)
    still, caption = shown[-2:]
    corner = Image.open(io.BytesIO(still._repr_png_())).convert("RGB").getpixel((0, 0))
    assert corner == pytest.approx((0, 255, 0), abs=2)  # a palette rounds
    assert read(caption).words == "Explorer. Paint. This still has colour = lime, size = 0.5.\n"

"""The live figures, worked as a reader would, and compared with their native kernels."""

import base64
import random

import numpy as np
import pytest
from playwright.sync_api import expect

import trimap_helpers as tm

from ..chapters.live import CELLS, live_figure
from ..oracles import gap
from .built import PAGES, built_page
from .faults import PHONE
from .live import Figure, page_of
from .reading import leave_and_return

DENIED = """for (const name of ["localStorage", "sessionStorage"])
  Object.defineProperty(window, name, { get() { throw new DOMException("denied") } })"""


@pytest.fixture
def playground(visit, request):
    with visit(built_page(PAGES[0]).as_uri(), **getattr(request, "param", {})) as tab:
        yield Figure(tab.page, "playground")
        assert tab.errors == []


def assert_same(theirs, ours, name="s"):
    if ours.dtype.names:
        for field in ours.dtype.names:
            assert_same(theirs[field], ours[field], f"{name}.{field}")
    elif ours.dtype.kind in "fc":
        np.testing.assert_allclose(theirs, ours, rtol=1e-9, atol=1e-12, err_msg=name)
    else:
        np.testing.assert_array_equal(theirs, ours, err_msg=name)


def assert_is_native(figure, **values):
    """The browser's record must be the one that Python gets, after as many frames."""
    native = live_figure(figure.name, **values)
    theirs = np.frombuffer(base64.b64decode(figure.record()), native.compute().dtype)[0]
    assert_same(theirs, native.compute(frames=theirs["frame"]))


@pytest.mark.parametrize("name", CELLS)
def test_the_browser_gets_the_native_numbers_at_three_settings(visit, name):
    with visit(page_of(name).as_uri()) as tab:
        figure = Figure(tab.page, name)
        description = figure.ask("live.figure")
        assert len(base64.b64decode(description["code"])) < 30_000
        assert_is_native(figure)
        for pair, share in [(("1/3", "1/4"), 0.13), (("0.7182818284", "0"), 1)]:
            values = dict(zip(description["parameters"], pair, strict=False))
            for control, x in description["controls"].items():
                if x["kind"] == "Slider":
                    value = x["low"] + share * (x["high"] - x["low"])
                    values[control] = round(value) if x["whole"] else round(value, 4)
            for control, value in values.items():
                figure.field(control).fill(str(value))
            assert_is_native(figure, **values)
        assert tab.errors == []


def test_dragging_and_the_arrow_keys_move_the_point(playground):
    before = playground.picture()
    playground.page.mouse.move(*playground.place(0.1, 0.1))
    playground.page.mouse.down()
    playground.page.mouse.move(*playground.place(0.75, 0.2), steps=3)
    playground.page.mouse.up()
    q0, p0 = playground.value("q0"), playground.value("p0")
    assert (q0, p0) == pytest.approx((0.75, 0.2), abs=0.01) and playground.picture() != before
    expect(playground.root.locator(".tm-readout")).to_contain_text("q = 0.7")
    playground.canvas.press("ArrowRight")
    assert playground.value("q0") == pytest.approx(q0 + 0.02, abs=1e-3)
    assert playground.page.url == built_page(PAGES[0]).as_uri()
    assert_is_native(playground, q0=playground.value("q0"), p0=p0)


@pytest.mark.parametrize("playground", [{"viewport": PHONE, "has_touch": True}], indirect=True)
def test_a_tap_moves_it_on_a_phone(playground):
    assert playground.canvas.bounding_box()["width"] > 0.7 * PHONE["width"]
    playground.page.touchscreen.tap(*playground.place(0.5, 0.25))
    assert playground.value("p0") == pytest.approx(0.25, abs=0.01)


def test_it_plays_when_asked_and_only_while_it_is_in_sight(playground):
    start = str(playground.value("steps"))
    playground.press("Play")
    expect(playground.field("steps")).not_to_have_value(start)
    playground.page.evaluate("scrollTo({ top: 1e6, behavior: 'instant' })")
    expect(playground.root.locator(".tm-play")).to_have_text("Play")
    assert playground.value("steps") < 100


@pytest.mark.parametrize("motion", ["no-preference", "reduce"])
def test_long_work_can_be_paused_and_goes_on_from_there(visit, motion):
    with visit(page_of("correlation").as_uri(), reduced_motion=motion) as tab:
        figure = Figure(tab.page, "correlation")
        if motion != "reduce":  # which starts it paused
            figure.press("Pause")
        figure.root.locator("[aria-busy=false]").wait_for()
        paused = figure.root.locator("output").inner_text()
        tab.page.wait_for_timeout(200)
        assert figure.root.locator("output").inner_text() == paused
        figure.press("Play")
        expect(figure.root.locator("output")).not_to_have_text(paused)
        assert_is_native(figure)


def test_text_that_cannot_be_read_keeps_the_value_and_says_why(playground):
    playground.type("beta", "1/7")
    playground.field("beta").press("Enter")
    for text, cause in [
        ("1/x", "none of e, pi"), ("0,25", "comma"), ("1/0", "infinite"), ("√(-1)", "not a real"),
        ("1/2π", "(1/2)π or 1/(2π)"), ("cos 2π/5", "cos(2)π/5 or cos(2π/5)"), ("1/", "ends"),
        ("0.1(6)", "recurring"), ("log2(3)", "log2"), ("exp(-4000)", "too small"),
        ("1e20+1/3", "more digits"), ("0.2 5", "unexpected"), ("constructor", "none of"),
    ]:  # fmt: skip
        playground.type("beta", text)
        assert playground.note().startswith("β stays 1/7: ") and cause in playground.note()
    for text in ["1e9", "-1", "2.5", "NaN"]:
        playground.type("steps", text)
        assert "steps stays 4: it must be a whole number from 0 to 100" in playground.note()
    assert_is_native(playground, beta="1/7")


def test_whatever_it_reads_the_package_reads_as_the_same_number(playground):
    pieces = [*"1223.+-−*//^(()) eπ√", "0.1", "1e-3", "1e17", "sqrt", "log", "cos", "exp", "**"]
    pieces += ["0", "10", "×", "⋅", "E", "Pi"]
    rng = random.Random(0)
    texts = ["".join(rng.choices(pieces, k=rng.randint(1, 7))) for _ in range(20_000)]
    values = playground.page.evaluate(
        "all => all.map(text => { try { return readFormula(text) } catch { return null } })", texts
    )
    read = {text: x for text, x in zip(texts, values, strict=True) if x is not None}
    assert len(read) > 500
    assert [text for text, x in read.items() if gap(tm.number(text), x) > 1e-8] == []


def test_the_readers_map_follows_them_until_one_click_restores_the_papers(playground):
    playground.root.get_by_role("combobox").select_option("Both rational")
    playground.page.goto(page_of("face").as_uri())
    face, orbit = (Figure(playground.page, name) for name in ("face", "orbit"))
    assert_is_native(orbit, alpha="1/3", beta="1/5")
    orbit.root.get_by_role("slider", name="α").fill("0.25")
    expect(face.field("alpha")).to_have_value("0.25")
    face.press("The paper’s α, β")
    expect(orbit.field("alpha")).to_have_value("1/e")
    playground.page.go_back()
    assert_is_native(Figure(playground.page, "playground"))


@pytest.mark.parametrize("leave", [leave_and_return, lambda page: page.reload()])
def test_back_and_reload_return_to_the_same_picture(playground, leave):
    playground.type("alpha", "0.25")
    playground.type("steps", "7")
    before = playground.picture()
    leave(playground.page)
    again = Figure(playground.page, "playground")
    assert again.field("alpha").input_value() == "0.25" and again.picture() == before


def test_it_works_where_storage_is_denied(visit):
    with visit("about:blank") as tab:
        tab.page.add_init_script(DENIED)
        tab.page.goto(page_of("face").as_uri())
        Figure(tab.page, "face").type("alpha", "0.25")
        assert_is_native(Figure(tab.page, "orbit"), alpha="0.25")


def test_print_and_a_browser_without_scripts_get_the_still(visit, playground):
    still = playground.root.locator("img").first
    expect(still).to_be_hidden()
    playground.page.emulate_media(media="print")
    expect(still).to_be_visible()
    expect(playground.canvas).to_be_hidden()
    expect(playground.root.get_by_text("This still has α = 1/e")).to_be_visible()
    with playground.page.context.browser.new_context(
        java_script_enabled=False, offline=True
    ) as bare:
        page = bare.new_page()
        page.goto(playground.page.url)
        expect(page.locator("#live-playground img").first).to_be_visible()


def test_a_static_figure_shows_the_values_under_the_pointer(visit):
    with visit(page_of("correlation").as_uri()) as tab:
        picture = tab.page.locator("#paper-fig-2 img").first
        picture.scroll_into_view_if_needed()
        (axes,) = picture.evaluate("image => JSON.parse(image.dataset.axes)")
        left, bottom, width, height = axes["place"]
        box = picture.bounding_box()
        across, down = left + width / 4, 1 - bottom - height / 2
        picture.hover(position={"x": across * box["width"], "y": down * box["height"]})
        label = tab.page.locator(".tm-coordinates")
        x = float(label.inner_text().split(",")[0].removeprefix("x = "))
        assert axes["x"]["log"] and axes["y"]["log"]
        assert x == pytest.approx(10 ** np.dot(axes["x"]["values"], [0.75, 0.25]), rel=0.05)
        picture.hover(position={"x": 2, "y": 2})
        expect(label).to_be_hidden()

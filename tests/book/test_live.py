"""Live figures in Python: a kernel's arithmetic, its controls, and what cannot be compiled."""

import math
from fractions import Fraction

import numpy as np
import pytest

import trimap_helpers as tm
from trimap_helpers import book
from trimap_helpers.book import live

TORUS = {"torus": live.Panel(pixels=4)}
LARGE = np.arange(10.0**5)


def made(kernel, m=None, **options):
    page = book.Chapter(m) if m else book.Chapter()
    page.live("test", kernel, "A test.", "A picture.", **{"panels": TORUS} | options)
    return page.widgets["test"]


@pytest.fixture(scope="module")
def walk():
    def kernel(s):
        q, p = live.word(s.q0), live.word(0.6)
        for _ in range(s.steps):
            q, p = live.step(s, q, p)
        s.end[0], s.end[1] = live.real(q), live.real(p)
        for _ in range(s.steps):
            q, p = live.step_back(s, q, p)
        s.back = live.real(q)
        live.dot(s.torus, s.end[0], s.end[1], 7)
        live.dot(s.torus, np.nan, 1e300, 9, 3)
        return s.frame < 2

    controls = {"q0": live.Slider(0.0, 1.0, 0.3), "steps": live.Slider(0, 5000, 9)}
    memory = {"end": (float, 2), "back": float}
    return made(kernel, tm.TriangleMap("pi-3", "1/7"), controls=controls, memory=memory)


def test_it_starts_at_the_notebooks_map_and_python_moves_it(walk):
    assert walk.controls == {"q0": 0.3, "steps": 9, "alpha": "pi-3", "beta": "1/7"}
    for alpha, beta in [("1/e", "1/pi"), ("1/3", "1/4"), ("0", "1/10"), ("-2/7", "0")]:
        walk.set(alpha=alpha, beta=beta, steps=5000)
        record = walk.compute(frames=10)
        q, p = tm.TriangleMap(alpha, beta).orbit("0.3", "0.6", 5000)
        assert abs(tm.circle_difference(record["end"], [q[-1], p[-1]])).max() < 1e-8
        assert record["back"] == pytest.approx(0.3, abs=1e-15) and record["frame"] == 3
        column, row = (4 * record["end"]).astype(int)
        assert record["torus"]["pixels"][row, column] == record["torus"]["pixels"].sum() == 7


def test_the_widget_and_python_follow_each_other(walk):
    widget = walk.widget(walk.description("A picture.", "Your own"))
    walk.set(steps=4)
    assert widget.values["steps"] == 4
    widget.set_state({"values": widget.values | {"alpha": {"text": "1/8", "value": 0.125}}})
    assert walk.controls["alpha"] == "1/8" and walk.compute()["alpha"] == 0.125


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"steps": 2.5}, "steps must be a whole number from 0 to 5000"),
        ({"q0": math.nan}, "q0 must be a number"),
        ({"alpha": "1/x"}, "alpha"),
        ({"gamma": 1}, "no control 'gamma'"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(walk, values, cause):
    before = walk.controls
    with pytest.raises(ValueError, match=cause):
        walk.set(beta="1/9", **values)
    assert walk.controls == before


def test_the_kicks_of_fractions_are_rounded_up_and_other_floats_are_exact():
    rng = np.random.default_rng(0)
    for denominators in (
        rng.integers(1, 10**6, size=(200, 2)) // rng.choice([1, 10**4], (200, 1)) + 1
    ):
        alpha, beta = (Fraction(int(rng.integers(b)), int(b)) for b in denominators)
        kicks = live.kicks(float(alpha), float(beta))
        for word, exact in zip(kicks, (beta + alpha, beta - alpha), strict=True):
            assert 0 <= (word - exact * 2**64) % 2**64 < 2
    word = int(Fraction(1 / math.e) * 2**64)
    assert live.kicks(1 / math.e, 0.0) == (word, 2**64 - word)
    assert live.kicks(1 - 2.0**-53, 1e-300) == (0, 0)


def test_random_words_are_those_of_splitmix():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [live.random(1234567, k) for k in range(3)] == published


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (lambda s: np.zeros(3).sum(), "make no array"),
        (lambda s: s.gamma, "gamma"),
        (lambda s: live.step(s, 0.3, 0.6), "takes words from live.word"),
        (lambda s: math.erf(s.alpha) > 0.3, "it calls .*erf, which a browser does not have"),
        (lambda s: LARGE[s.frame] > 5, "with its constants it takes"),
        ("text", "must be a function"),
    ],
)
def test_a_kernel_that_cannot_run_in_a_browser_is_refused_with_the_cause(kernel, cause):
    with pytest.raises(TypeError, match=f"(?s)cannot run in a browser.*{cause}"):
        made(kernel)


def test_an_index_out_of_range_stops_the_cell():
    with pytest.raises(IndexError):
        made(lambda s: s.torus.pixels[4 + s.frame, 0] > 0)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: live.Slider(1, 0, 0), "low < high"),
        (lambda: live.Slider(0, 9, 1, log=True), "above 0"),
        (lambda: live.Slider(0, 9, 10), "start must be"),
        (lambda: live.Panel(log="x"), "xlim must rise, and be positive"),
        (lambda: live.Panel(series={"a": "bars"}), "style"),
        (lambda: made(abs, memory={"frame": int}), "'frame' must be a Python name"),
        (lambda: made(abs, readout="{S}"), "the readout"),
        (lambda: made(abs, panels={"a": live.Panel(point=("x", "y"))}), "'x', which is no slider"),
        (lambda: made(abs, memory={"a": (float, 10**7)}), "memory takes"),
    ],
)
def test_a_malformed_figure_is_refused_before_it_is_compiled(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()

"""What each live figure computes, against the package's own engines."""

import numpy as np
import pytest

import trimap_helpers as tm

from . import CHAPTERS
from .live import CELLS, live_figure

PAIR = {"alpha": "sqrt(2)-1", "beta": "pi-3"}
MAP = tm.TriangleMap(**PAIR)


def centres(side):
    return np.meshgrid(*2 * [(np.arange(side) + 0.5) / side])


def series(panel, k):
    return panel["points"][k, : panel["counts"][k]].T


def one_colour_for_each(keys, pixels):
    """Say whether pixels with one key have one colour, of many. Blank ones are edges."""
    pairs = np.unique([keys[pixels > 0], pixels[pixels > 0]], axis=1)
    return len(set(pairs[0])) == pairs.shape[1] and len(set(pairs[1])) > 10


def words(q):
    return np.tensordot(2 ** np.arange(len(q)), q < 0.5, axes=1)


def test_each_of_the_first_ten_chapters_has_one():
    assert {CHAPTERS[number] for number in range(1, 11)} <= {path for _, path in CELLS.values()}


@pytest.mark.parametrize(
    ("name", "values", "centre", "size"),
    [("playground", {"steps": 3}, (0.3, 0.6), 0.12), ("fates", {"t": 3}, (0.3, 0.6), 0.07)],
)
def test_a_painted_blob_is_the_image_of_its_start(name, values, centre, size):
    painted = live_figure(name, **PAIR, **values).compute()["blob"]["pixels"] > 0
    q, p = (x[painted] for x in centres(400))
    for _ in range(3):
        q, p = MAP.inverse(q, p)
    # Dots have a size, so a few pixels lie across a cut from their point.
    assert q.size > 1000 and np.mean(np.hypot(q - centre[0], p - centre[1]) < size) > 0.9


def test_the_face_after_whole_steps_is_its_image_and_gets_there_without_a_jump():
    def face(steps):
        return live_figure("face", **PAIR, steps=steps).compute()["torus"]["pixels"]

    q, p = MAP.inverse(*MAP.inverse(*centres(400)))
    assert np.mean(face(2) == face(0)[(400 * p).astype(int), (400 * q).astype(int)]) > 0.99
    assert all(np.mean(face(x) == face(x + 1e-4)) > 0.99 for x in (1, 4 / 3, 5 / 3))


@pytest.mark.parametrize("pair", [("1/e", "(sqrt(5)-1)/2"), ("1/3", "1/4"), ("1/5", "0")])
def test_the_orbit_has_the_certified_sums_even_where_it_meets_a_cut(pair):
    record = live_figure("orbit", alpha=pair[0], beta=pair[1], steps=20_000).compute()
    t, S = series(record["walk"], 0)
    expected = tm.ergodic_sums(tm.TriangleMap(*pair), "0.3", "0.6", t.astype(int))
    assert t[-1] > 19_000 and S.tolist() == expected.value.tolist()


def test_the_correlation_is_the_exact_one_within_its_noise():
    record = live_figure("correlation", **PAIR).compute(frames=20)
    misses = record["sums"][:61] / record["starts"] - tm.exact_correlation(MAP, tm.THETA, 60)
    assert record["starts"] == 200_000 and abs(misses).max() < 4.5 / np.sqrt(200_000)


def test_the_packet_is_that_of_the_true_and_of_the_truncated_operator():
    def bump(q, p):
        return np.exp(-50 * (tm.circle_difference(q, 0.3) ** 2 + tm.circle_difference(p, 0.6) ** 2))

    record = live_figure("packet", **PAIR, t=5, D=9).compute()
    pixels = centres(256)
    q, p = MAP.orbit(*pixels, 5)
    *_, truncated = tm.TruncatedKoopman(MAP, N=9, M=9).evolve(bump, 5)
    for panel, expected in {"true": bump(q[-1], p[-1]), "truncated": truncated(*pixels)}.items():
        assert abs((record[panel]["pixels"] - 128.0) / 127 - expected).max() < 0.005


def test_the_pieces_share_a_colour_if_they_share_their_past():
    record = live_figure("pieces", **PAIR, t=30, window=10).compute(frames=100)
    across, up = centres(420)
    q, p, past = 0.5 + (across - 0.5) / 3, 0.5 + (up - 0.5) / 90, []
    for _ in range(30):
        q, p = MAP.inverse(q, p)
        past.append(q)
    assert not record["more"] and one_colour_for_each(
        words(np.array(past)), record["lens"]["pixels"]
    )


def test_the_dark_cells_are_those_of_the_word_that_is_read_out():
    record = live_figure("words", **PAIR, t=6).compute()
    q, _ = MAP.orbit(0.3, 0.6, 5)
    assert "".join(map(chr, record["word"][:6])) == "".join(np.where(q < 0.5, "+", "−"))
    all_q, _ = MAP.orbit(*centres(420), 5)
    assert np.mean((record["torus"]["pixels"] == 1) != (words(all_q) == words(q))) < 1e-4


def test_the_random_cells_are_those_of_the_random_map_and_change_with_the_button():
    record = live_figure("cuts", **PAIR, t=6).compute()
    cuts = record["drawn"][:6] / 2.0**64
    q, _ = tm.RandomTriangleMap(**PAIR, cuts=cuts).orbit(*centres(360), 5)
    assert one_colour_for_each(words(q - cuts[:, None, None] + 0.5), record["random"]["pixels"])
    again = live_figure("cuts", **PAIR, t=6, draws=1).compute()
    assert np.array_equal(again["fixed"]["pixels"], record["fixed"]["pixels"])
    assert not set(again["drawn"][:6]) & set(record["drawn"])


def test_the_circles_are_those_of_the_certified_orbit():
    record = live_figure("circles", alpha=PAIR["alpha"]).compute(frames=70)
    m = tm.TriangleMap(PAIR["alpha"], 0)
    S = tm.ergodic_sums(m, "0.3", "0.7", np.arange(record["t"] + 1)).value
    assert record["t"] > 10**5
    assert (record["S"], record["low"], record["high"]) == (S[-1], S[:-1].min(), S[:-1].max())


def test_the_balls_counter_is_that_of_the_certified_billiard():
    record = live_figure("ball", angle=0.2071, x=0.21, y=0.13).compute()
    angle = np.pi * 0.2071
    aim = complex(0.21 - 0.6 * np.cos(angle), 0.13 - 0.4 * np.sin(angle))
    direction = np.angle(aim / -np.exp(-1j * angle)) / np.pi
    t, n = series(record["counter"], 0)[:, :600]
    expected = tm.fast_forward(tm.RightTriangle(0.2071), 0.4, direction, t.astype(int))
    assert t[-1] > 1000 and n.tolist() == expected.value.tolist()


def test_the_tail_is_the_exact_correlation_and_its_band_has_the_laws_width():
    record = live_figure("tail", **PAIR).compute(frames=40)
    exact = tm.exact_correlation(MAP, tm.THETA, 126)
    squares = 2 * exact @ exact - 1
    measured = 1 - 2 * record["changes"][:127] / record["products"]
    assert abs(measured - exact).max() < 5 * np.sqrt(squares / record["products"])
    _, band = series(record["tail"], 1)
    width = np.nanmean(abs(band))
    assert width == pytest.approx(2 * np.sqrt(2 * (4 + np.pi) * squares), rel=0.01)


def test_the_recipes_walk_has_the_certified_sums():
    _, S = series(live_figure("walk", **PAIR).compute()["sums"], 0)
    assert S.tolist() == tm.ergodic_sums(MAP, "0.1", "0.2", range(2000)).value.tolist()

"""Chapter 8's own checker of bounded orbits, read from the notebook, against single steps."""

import itertools
import json
import math
from pathlib import Path
from types import SimpleNamespace

import mpmath
import pytest

NOTEBOOK = Path(__file__).parents[2] / "chapters/08_far_orbits.ipynb"
STEPS = 20_000
ONE = 20  # the checker's lengths are in twentieths

#: Each α is (a + b√d)/20.
ALPHAS = [(-20, 20, 2), (-10, 10, 5), (-20, 20, 3), (0, 10, 2), (60, -20, 7)]
STARTS = [(2, 4), (0, 5), (10, 8), (13, 15), (7, 1), (19, 12)]


@pytest.fixture(scope="module")
def source():
    cells = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["id"].startswith("checker-"))


@pytest.fixture(scope="module")
def checker(source):
    names = {"__name__": __name__}
    exec(source, names)
    return SimpleNamespace(**names)


def floor(a, b, d):
    """Return the whole part of a + b√d."""
    root = math.isqrt(b * b * d)
    return a + root if b >= 0 else a - root - 1


def stepped(alpha, q0, p0, steps=STEPS):
    """Return S₀, S₁, … by exact steps, and the least period if they reach it."""
    a, b, d = alpha
    sums = [0]
    whole, roots = q0, 0  # q = (whole + roots·√d)/20
    for t in range(1, steps + 1):
        is_left = floor(whole, roots, d) % ONE < ONE // 2
        S = sums[-1] + (1 if is_left else -1)
        sums.append(S)
        whole = (whole + p0 + S * a) % ONE
        roots += S * b
        if (S, whole, roots) == (0, q0, 0):
            return sums, t
    return sums, None


def orbit(checker, alpha, q0, p0):
    d = alpha[2]
    return checker.Surd(*alpha), checker.Surd(q0, 0, d), checker.Surd(p0, 0, d)


def test_it_uses_nothing_but_the_standard_library(source):
    imports = [line for line in source.splitlines() if "import " in line]
    assert imports == ["from dataclasses import dataclass"]


def test_signs_are_exact_where_floats_cannot_tell(checker):
    zero = checker.Surd(0, 0, 2)
    a, b = 1, 1
    for _ in range(100):
        with mpmath.workdps(200):
            is_negative = a - b * mpmath.sqrt(2) < 0
        assert (checker.Surd(a, -b, 2) < zero) == is_negative
        assert (checker.Surd(-a, b, 2) < zero) != is_negative
        a, b = a + 2 * b, a + b
    assert not zero < zero


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize(("q0", "p0"), STARTS)
def test_every_escape_comes_at_the_step_that_brute_force_finds(checker, alpha, q0, p0):
    sums, _ = stepped(alpha, q0, p0)
    least, most = min(sums), max(sums)
    for low, high in itertools.product(range(least, 1), range(most + 1)):
        if (low, high) != (least, most):
            expected = next(t for t, S in enumerate(sums) if not low <= S <= high)
            assert checker.escape_time(*orbit(checker, alpha, q0, p0), low, high) == expected
    later = checker.escape_time(*orbit(checker, alpha, q0, p0), least, most)
    assert later is None or later > STEPS


@pytest.mark.parametrize("q0", [-40, -18, -7, 20, 22, 30, 33, 62])
def test_a_start_outside_the_unit_interval_is_taken_modulo_one(checker, q0):
    for alpha, p0 in itertools.product(ALPHAS, (-16, 4, 27)):
        sums, _ = stepped(alpha, q0 % ONE, p0 % ONE, steps=300)
        low, high = min(sums), max(sums) - 1
        if high < 0:
            low, high = low + 1, 0
        expected = next(t for t, S in enumerate(sums) if not low <= S <= high)
        assert checker.escape_time(*orbit(checker, alpha, q0, p0), low, high) == expected


@pytest.mark.parametrize(("low", "high"), [(1, 3), (-3, -1), (2, -2)])
def test_a_ladder_without_the_start_is_refused(checker, low, high):
    with pytest.raises(ValueError, match="circle 0"):
        checker.escape_time(*orbit(checker, ALPHAS[0], 2, 4), low, high)


def test_an_orbit_that_escapes_gets_no_period(checker):
    assert checker.period(*orbit(checker, ALPHAS[0], 2, 4), -2, 2) is None


def test_orbits_that_return_are_proved_bounded_and_get_their_least_period(checker):
    periods = set()
    for alpha, q0, p0 in itertools.product(ALPHAS, (2, 5, 10, 17), range(1, 10)):
        sums, period = stepped(alpha, q0, p0)
        if period:
            case = *orbit(checker, alpha, q0, p0), min(sums), max(sums)
            assert checker.escape_time(*case) is None
            assert checker.period(*case) == period
            periods.add(period)
    assert len(periods) >= 5


def test_an_orbit_that_is_bounded_without_returning(checker):
    """This α lies between 0.367 and 0.368, where the chapter's eight intervals are invariant."""
    alpha = (-14, 1, 456)
    sums, period = stepped(alpha, 2, 4)
    assert (min(sums), max(sums), period) == (-2, 2, None)
    assert checker.escape_time(*orbit(checker, alpha, 2, 4), -2, 2) is None


def test_an_unbounded_orbit_escapes_from_every_ladder(checker):
    """At α = 0 and q₀ = p₀ = √2/2, S first reaches 1, 2, 3, … at t = 3, 20, 119, …"""
    alpha = checker.Surd(0, 0, 2)
    start = checker.Surd(0, 10, 2)
    before, record = 0, 3
    for high in range(20):
        assert checker.escape_time(alpha, start, start, -30, high) == record
        before, record = record, 6 * record - before + 2


def test_every_move_keeps_the_junctions_of_the_lemma_loops_included(source):
    """Widths match at each split and merge, and the sum of width × steps does not change."""
    names = {"__name__": __name__}
    exec(source, names)
    checker = SimpleNamespace(**names)
    bands = []
    loops = set()

    def new_band(*arguments, **options):
        bands.append(checker.Band(*arguments, **options))
        return bands[-1]

    def unzip(w):
        assert w not in w.before + w.after
        loops.update((i, j) for i in (0, 1) for j in (0, 1) if w.before[i] is w.after[j])
        checker.unzip(w)
        bands.remove(w)

    def join(band, ahead):
        assert band is not ahead
        checker.join(band, ahead)
        bands.remove(ahead)

    def total(some, weight=lambda band: 1):
        return sum(b.width.a * weight(b) for b in some), sum(b.width.b * weight(b) for b in some)

    names.update(Band=new_band, unzip=unzip, join=join)
    for alpha, (q0, p0) in itertools.product(ALPHAS, STARTS):
        bands.clear()
        least, most = (extreme(stepped(alpha, q0, p0, steps=200)[0]) for extreme in (min, max))
        start = checker.ladder(*orbit(checker, alpha, q0, p0), least, most)
        half_circles = 2 * (most - least + 1) + 2  # two of them lead in from outside
        for _, here in itertools.islice(checker.follow(*start), 300):
            assert here in bands
            assert total(bands, lambda band: band.steps) == (half_circles * ONE // 2, 0)
            for band in (band for band in bands if band.after):
                ending = band.after[0].before
                assert band in ending and len(ending) + len(band.after) <= 3
                assert all(later in bands and later.before == ending for later in band.after)
                assert total(ending) == total(band.after)
    assert loops >= {(0, 1), (1, 0)}  # a is d, and b is c

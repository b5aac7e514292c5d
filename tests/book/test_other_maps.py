"""On a reader's map a page goes on, and says nothing false. On the paper's map it still fails."""

import re

import numpy as np
import pytest

import trimap_helpers as tm
from trimap_helpers import book
from trimap_helpers.book import chapter
from trimap_helpers.book.claims import ClaimError

ODD = tm.TriangleMap("1/3", "(sqrt(5)-1)/2")
BILLIARD = tm.TriangleMap("1/e", 0)
T = np.arange(1.0, 9)


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    monkeypatch.setenv("TRIMAP_SCALE", "book")
    monkeypatch.setattr(chapter, "display", lambda output, **_: outputs.append(output.data))
    return outputs


def decay(page, y):
    return page.measure("the decay", tm.fit_power_law, T, y, window=(1, 8))


def test_a_banner_names_the_readers_regime(shown):
    book.Chapter()
    assert len(shown) == 1
    book.Chapter(ODD)
    assert "“rational alpha”" in shown[-1] and "describe the paper" in shown[-1]


def test_a_chapter_may_be_about_another_map(shown):
    assert book.Chapter(BILLIARD, about=BILLIARD).applicable
    assert len(shown) == 1 and "β = 0." in shown[0]
    assert not book.Chapter(about=BILLIARD).applicable


@pytest.mark.parametrize(("words", "when"), [("It falls.", False), (f"It is {np.nan:.2f}.", True)])
def test_a_sentence_is_true_or_absent(shown, words, when):
    page = book.Chapter(ODD)
    page.say("A resonance.", when=np.True_)
    page.say(words, when)
    assert shown[-1] == "A resonance."
    with pytest.raises(ClaimError, match="does not bear out"):
        book.Chapter().say(words, when)


def test_a_marginal_sentence_has_an_alternative(shown):
    page = book.Chapter()
    page.say("It falls.", when=False, otherwise="It may fall.")
    page.say("It rises.", when=False, otherwise="")
    assert shown[-1] == "It may fall."


def test_a_measurement_that_can_be_made_is_made(shown):
    for page in (book.Chapter(), book.Chapter(ODD)):
        assert decay(page, T**-2).exponent == pytest.approx(-2)


def test_a_fit_without_data_lets_the_figure_and_the_claim_go_on(shown):
    page = book.Chapter(ODD)
    fit = decay(page, 0 * T)
    assert "cannot measure the decay: a power law needs positive" in shown[-1]
    with page.figure(1, f"Slope {book.pm(fit.exponent, fit.error)}.", "Zeros.") as ax:
        ax.plot(T, 0 * T)
        book.fitted(ax, fit)
    assert "<img" in shown[-2] and "Slope (not measured)." in shown[-2]
    page.claim(
        "1.1",
        "It falls.",
        book.judge_value("x", (fit.exponent, np.hypot(fit.error, 1)), -1),
        book.judge_statement("y", book.agree(fit.exponent, -1), paper="so", measured=fit(2)),
        book.judge_alike("z", abs(fit.exponent)),
        page.measure("w", lambda: book.judge_value("w", min([]), 1)),
        summary="It does fall.",
    )
    assert shown[-1].count("not measured") == 4
    assert "nan" not in shown[-1] and "does fall" not in shown[-1]
    page.verdicts()
    assert "not applicable" in shown[-1] and "does fall" not in shown[-1]


def test_a_table_shows_a_dash_for_a_missing_number(shown):
    fit = decay(book.Chapter(ODD), 0 * T)
    cells = [fit.exponent, book.pm(fit.exponent, fit.error), np.float32("nan"), 0.5, "resonant"]
    table = book.table(list("abcde"), [cells])
    assert re.findall("<td>(.*?)</td>", table.data) == ["—", "—", "—", "0.5", "resonant"]


def test_a_picture_without_data_gives_way_to_a_note(shown):
    page = book.Chapter(ODD)
    with page.figure(3, "Nothing.", "Nothing."):
        min([])
    assert "cannot draw figure 3" in shown[-1]
    page.explorer(lambda ax, t: min([]), {"t": [1]}, "Nothing.", "Nothing.")
    assert "cannot measure" in shown[-1]


def test_on_the_papers_map_a_failure_raises(shown):
    page = book.Chapter()
    with pytest.raises(ValueError, match="needs positive"):
        decay(page, 0 * T)
    with pytest.raises(ValueError, match="empty"), page.figure(3, "Nothing.", "Nothing."):
        min([])


def test_a_slip_in_the_code_raises_on_any_map(shown):
    with pytest.raises(TypeError):
        book.Chapter(ODD).measure("the decay", tm.fit_power_law, T)


def test_a_misspelt_key_is_not_taken_for_a_lack_of_data(shown):
    with pytest.raises(KeyError, match="typo"):
        book.Chapter(ODD).measure("x", lambda: {}["typo"])

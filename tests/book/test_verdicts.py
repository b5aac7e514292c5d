"""The book's one rule: what confirms, what refines, what differs, and what the card then says."""

import json
import math

import numpy as np
import pytest

import trimap_helpers as tm
from trimap_helpers import book
from trimap_helpers.book.claims import Claim, ClaimError, claim_card, claims_table


@pytest.fixture(autouse=True)
def book_scale(monkeypatch):
    monkeypatch.setenv("TRIMAP_SCALE", "book")


def claim(*checks, id="2.6"):
    return Claim(id, "It holds.", checks, "book")


def closed(claim):
    return claim_card(claim).partition("<details>")[0]


@pytest.mark.parametrize(
    ("measured", "paper", "options", "verdict", "excluded"),
    [
        (3 + 1e-12, 3, {}, "refined", True),
        # Uncertainties of 3 and 4 combine to 5, so the limit is 15 on either side.
        ((115, 3), (100, 4), {}, "confirmed", False),
        ((85, 3), (100, 4), {}, "confirmed", False),
        ((115.1, 3), (100, 4), {}, "differs", True),
        ((84.9, 3), (100, 4), {}, "differs", True),
        # A fifteenth of 3/2 is 0.1.
        ((-1.44, 0.099), -1.5, {}, "confirmed", False),
        ((-1.5, 0.101), -1.5, {}, "open", False),
        ((-0.91, 0.2), -1.5, {}, "open", False),
        ((-0.89, 0.2), -1.5, {}, "differs", True),
        ((-1.401, 0.01), -1.5, {}, "refined", True),
        ((-1.399, 0.01), -1.5, {}, "differs", True),
        ((0.2, 0.019), (0.2, 0.02), {}, "confirmed", False),
        ((0.2, 0.019), 0.2, {}, "open", False),
        ((0.05, 0.06), 0, {}, "confirmed", False),
        ((0.05, 0.07), 0, {}, "open", False),
        ((0.666, 0.001), (0.66, 0.02), {"ours": 2 / 3}, "refined", False),
        ((26.1, 0.1), 30, {"ours": 26.1}, "refined", True),
        ((25.9, 0.1), 30, {"ours": 25.9}, "differs", True),
        ((15, 0.1), 30, {"ours": 15, "erratum": "half"}, "refined", True),
        ((15.9, 0.1), 30, {"ours": 15, "erratum": "half"}, "refined", True),
        ((16.1, 0.1), 30, {"ours": 15, "erratum": "half"}, "differs", True),
        ((15, 1.1), 30, {"ours": 15, "erratum": "half"}, "open", True),
        ((30, 0.1), 30, {"ours": 28}, "confirmed", False),
        ((20, 1), 30, {"second": (21, 1)}, "differs", True),
        ((20, 1), 30, {"second": (29, 1)}, "open", True),
        ((30, 1), 30, {"second": (20, 1)}, "open", False),
        ((30, 1), 30, {"second": 0}, "open", False),
    ],
)
def test_the_verdict_on_a_number(measured, paper, options, verdict, excluded):
    check = book.judge_value("x", measured, paper, **options)
    assert (check.verdict, check.excluded) == (verdict, excluded)
    assert claim(check).record()["excluded"] is excluded


@pytest.mark.parametrize(
    ("value", "options", "verdict"),
    [
        (1.31, {}, "confirmed"),
        (1.29, {}, "open"),
        (0.71, {}, "open"),
        (0.69, {}, "differs"),
        (1.5, {"below": 1.7}, "open"),
        (2.1, {"below": 1.7}, "differs"),
        (2.1, {"below": "sqrt(3)"}, "differs"),
        (1.5, {"refines": True}, "refined"),
        (1.5, {"conjecture": True}, "open"),
    ],
)
def test_the_verdict_on_a_bound(value, options, verdict):
    check = book.judge_bound("x", (value, 0.1), above=1, **options)
    assert (check.verdict, check.excluded) == (verdict, verdict == "differs")
    assert check.paper.startswith("above 1")


def statement(holds, **options):
    return book.judge_statement("x", holds, paper="so", measured="so", **options)


@pytest.mark.parametrize(
    ("check", "fails"),
    [
        # With a tolerance of 1 and an error of ½, the claim is ruled out beyond 18.
        (book.judge_value("x", (17.9, 0.5), 15), False),
        (book.judge_value("x", (18.1, 0.5), 15), True),
        (book.judge_value("x", (18.1, 0.5), 15, expect="refined"), True),
        (book.judge_value("x", (18.1, 0.5), 15, expect="open"), False),
        (book.judge_value("x", (15, 5), 15), False),
        (book.judge_value("x", (15.5, 0.001), 15), False),
        (book.judge_value("x", (15, 0.001), 15, expect="open"), False),
        (book.judge_value("x", (15, 0.3), 15, expect="differs"), False),
        (book.judge_value("x", (15, 0.2), 15, expect="differs"), True),
        (book.judge_value("x", 1001, 1000), True),
        (book.judge_bound("x", (0.61, 0.1), above=1), False),
        (book.judge_bound("x", (0.59, 0.1), above=1), True),
        (book.judge_bound("x", (0.59, 0.1), above=1, conjecture=True, expect="open"), True),
        (book.judge_bound("x", (1.41, 0.1), above=1, expect="differs"), True),
        (book.judge_alike("x", (0.1, 0.01), control=("y", 1)), False),
        (book.judge_alike("x", (0.11, 0.01), control=("y", 1)), True),
        (statement(False), True),
        (statement(False, amended=True), True),
        (statement(True, expect="refined"), True),
        (statement(True, expect="differs"), True),
        (statement(True, conjecture=True), False),
        (statement(False, conjecture=True, expect="open"), True),
        (statement(False, noise=0.1), False),
        (statement(False, noise=0.06), False),
        (statement(False, noise=0.01), True),
    ],
)
def test_a_run_fails_only_if_it_rules_out_the_text_and_otherwise_the_card_says_so(check, fails):
    if fails:
        with pytest.raises(ClaimError, match="the text says"):
            claim(check).enforce()
    else:
        claim(check).enforce()
    assert f"The text expected “{check.expect[0]}”" in closed(claim(check))


def test_a_true_claim_never_fails_by_chance_and_is_nearly_always_confirmed():
    noises = np.random.default_rng(0).normal(size=5000)
    checks = [book.judge_value("x", (15 + 0.5 * noise, 0.5), 15) for noise in noises]
    for check in checks:
        claim(check).enforce()
    assert 0.99 < np.mean([check.verdict == "confirmed" for check in checks]) < 1


@pytest.mark.parametrize(
    ("holds", "options", "verdict", "excluded"),
    [
        (True, {}, "confirmed", False),
        (True, {"amended": True}, "refined", False),
        (False, {"amended": True}, "refined", True),
        (False, {}, "differs", True),
        (True, {"conjecture": True}, "open", False),
        (False, {"conjecture": True}, "differs", True),
        (True, {"noise": 0.1}, "open", False),
        (False, {"noise": 0.1}, "open", False),
    ],
)
def test_the_verdict_on_a_statement(holds, options, verdict, excluded):
    check = book.judge_statement("x", holds, paper="so", measured="so", **options)
    assert (check.verdict, check.excluded) == (verdict, excluded)


@pytest.mark.parametrize("name", ["measured", "paper", "ours", "second"])
@pytest.mark.parametrize("value", [math.nan, (1, math.inf)])
def test_what_is_not_finite_fails_even_as_an_aside(name, value):
    check = book.judge_value("x", **{"measured": 1, "paper": 1, name: value}, aside=True)
    with pytest.raises(ClaimError, match="not a finite number"):
        claim(book.judge_value("y", 1, 1), check).enforce()
    assert json.loads(json.dumps(claim(check).record(), allow_nan=False))["verdict"] == "open"
    with pytest.raises(ValueError, match="finite"):
        book.agree(value, 1)


def test_evidence_has_no_vote_but_is_named_if_it_speaks_against_the_verdict():
    sharp, blunt, wrong = (book.judge_value("x", x, 1) for x in [(1, 0.01), (1, 0.5), (3, 0.01)])
    rough, against, right = (
        book.judge_value("the other test", x, 1, aside=True)
        for x in [(1, 0.5), (3, 0.1), (1, 0.01)]
    )
    for checks, verdict, named in [
        ((sharp, rough), "confirmed", False),
        ((right, blunt), "open", False),
        ((sharp, against), "confirmed", True),
        ((wrong, against), "differs", False),
        ((wrong, right), "differs", True),
    ]:
        assert claim(*checks).verdict == verdict
        assert ("the other test" in closed(claim(*checks))) == named
        assert ("the other test" in claims_table([claim(*checks).record()])) == named
    claim(sharp, against).enforce()
    with pytest.raises(ClaimError):
        claim(sharp, statement(False, aside=True)).enforce()


def test_a_side_study_adds_its_evidence_to_the_card_once(tmp_path, monkeypatch):
    monkeypatch.setenv("TRIMAP_RESULTS", str(tmp_path))
    page = book.Chapter()
    page.claim("1.1", "It is 1.", book.judge_value("x", 1, 1))
    for _ in range(2):
        page.evidence("1.1", book.judge_value("y", (2, 0.1), 1))
    record = json.loads((tmp_path / "claim-1.1.json").read_text("utf-8"))
    assert (record["verdict"], len(record["checks"]), record["dissent"]) == ("confirmed", 2, [1])
    with pytest.raises(ValueError, match="an earlier claim"):
        page.evidence("1.2", book.judge_value("y", 1, 1))


def test_every_name_and_every_run_has_seeds_of_its_own(monkeypatch):
    seeds = []
    for run in ("0", "7", "7"):
        monkeypatch.setenv("TRIMAP_SEED", run)
        page = book.Chapter()
        seeds.append([page.seed("a"), page.seed("a", 1), page.seed("a1"), page.seed("b")])
    assert seeds[1] == seeds[2] and len({*seeds[0], *seeds[1]}) == 8
    assert page.seed("a", np.int64(1)) == seeds[2][1]
    for bad in ("-1", "1.5", "seven"):
        monkeypatch.setenv("TRIMAP_SEED", bad)
        with pytest.raises(ValueError, match="TRIMAP_SEED"):
            book.Chapter()


def test_a_card_shows_every_check_and_names_whose_value_it_tests():
    checks = [book.judge_value(f"quantity {k}", k, 1, expect="differs") for k in (2, 3)]
    assert all(f"quantity {k}" in claim_card(claim(*checks)) for k in (2, 3))
    assert "aper" not in claim_card(claim(*checks, id="9.1"))


def test_a_cited_erratum_must_be_on_the_page():
    page = book.Chapter()
    page.claim(
        "1.1", "It is 2.", book.judge_value("x", 1, 2, ours=1, erratum="half", expect="refined")
    )
    with pytest.raises(ValueError, match="no erratum named half"):
        page.verdicts()
    page.erratum("half", "It is 2.", "It is 1.")
    page.verdicts()


@pytest.mark.parametrize(
    "bad", [1 + 1j, np.complex64(1), np.array(1 + 1j), (1, 0.1j), np.ones(2), (1, 2, 3), (1, None)]
)
def test_a_value_is_one_real_number_with_a_real_uncertainty(bad):
    for values in ((bad, 1), (1, bad)):
        with pytest.raises(ValueError, match="^(a value|an uncertainty) "):
            book.judge_value("x", *values)


def test_scalars_of_numpy_reach_the_record():
    check = book.judge_value("x", np.float32(1), np.int64(1), aside=np.True_)
    assert json.loads(json.dumps(claim(check).record()))["checks"][0]["aside"] is True


def test_counts_are_compared_exactly_beyond_the_floats():
    checks = [book.judge_value("count", 10**30 + k, 10**30) for k in (0, 1)]
    assert [check.verdict for check in checks] == ["confirmed", "refined"]


@pytest.mark.parametrize(
    ("id", "check", "cause"),
    [("1.1", True, "not bool"), ("1.1", [], "not list"), (1.1, True, "an id")],
)
def test_a_malformed_claim_is_refused_and_not_kept(id, check, cause):
    page = book.Chapter()
    with pytest.raises((TypeError, ValueError), match=cause):
        page.claim(id, "It is 3.", check)
    assert not page.claims


@pytest.mark.parametrize(("name", "panels", "cause"), [(2.5, 1, "name"), (2, 0, "panels")])
def test_a_malformed_figure_is_refused(name, panels, cause):
    with pytest.raises(ValueError, match=cause), book.Chapter().figure(name, "", "", panels):
        pass


@pytest.mark.parametrize("name", ["ours", "second"])
def test_a_measurement_is_not_its_own_target(name):
    measured = (-1.35, 0.01)
    check = book.judge_value("x", measured, -1.5, **{name: measured})
    assert check.verdict == "differs" and "does not count" in check.reason
    assert book.judge_value("x", measured, -1.5, ours=(-1.36, 0.01)).verdict == "refined"


@pytest.mark.parametrize(
    ("noise", "limit", "verdict", "printed"),
    [
        (0.0088, {"noise_limit": 0.005}, "open", "0.0088, against a limit of 0.005"),
        (0.004, {"noise_limit": 0.005}, "confirmed", "0.004, against a limit of 0.005"),
        (0.073, {}, "open", "0.073, against a limit of 0.0667"),
        (math.nan, {}, "open", "against a limit of 0.0667"),
    ],
)
def test_a_statement_prints_its_noise_and_its_limit(noise, limit, verdict, printed):
    check = book.judge_statement("x", True, paper="so", measured="so", noise=noise, **limit)
    assert check.verdict == verdict and printed in claim_card(claim(check))


@pytest.mark.parametrize(
    ("distance", "control", "verdict"),
    [
        (0.06, 0.07, "confirmed"),
        (0.01, 0.05, "open"),
        (0.01, None, "open"),
        (0.07, 0.2, "differs"),
        (0.07, None, "differs"),
        ((0.06, 0.01), 0.2, "confirmed"),
        ((0.08, 0.03), 0.2, "confirmed"),
        ((0.1, 0.03), 0.2, "differs"),
        ((0.01, 0.03), 0.08, "open"),
        ((0.01, 0.07), 0.9, "open"),
    ],
)
def test_likeness_confirms_only_beside_a_control_that_fails(distance, control, verdict):
    check = book.judge_alike("x", distance, control=control and ("β = 0", control))
    assert (check.verdict, check.excluded) == (verdict, verdict == "differs")
    assert check.aside == (control is None)
    assert control is None or str(control) in check.reason


def test_a_check_that_fails_does_not_read_as_the_finding():
    bad = book.judge_statement("The gap is smaller", False, paper="smaller", measured="larger")
    assert "“The gap is smaller”: we find larger (paper: smaller)." in closed(claim(bad))


@pytest.mark.parametrize(
    "condition", [math.nan, np.array(0.3), "no", [False], 1j, np.zeros(2).all, iter([False])]
)
def test_a_condition_must_be_true_or_false(condition):
    with pytest.raises(TypeError, match="condition"):
        book.judge_statement("x > 0", condition, paper="positive", measured=2)


@pytest.mark.parametrize(
    ("verdicts", "worst"),
    [
        (["confirmed", "refined"], 1),
        (["refined", "open", "confirmed"], 1),
        (["open", "confirmed", "differs"], 2),
        (["confirmed", "confirmed"], 0),
    ],
)
def test_a_claim_takes_its_worst_verdict_and_headlines_that_check(verdicts, worst):
    checks = [book.Check("x", "so", None, i, 0, v, "", (v,)) for i, v in enumerate(verdicts)]
    record = Claim("1.1", "It holds.", tuple(checks), "quick").record()
    assert (record["verdict"], record["measured"]) == (verdicts[worst], worst)


def test_malformed_claims_are_refused():
    with pytest.raises(ValueError, match="negative"):
        book.judge_value("x", (1, -0.1), 1)
    with pytest.raises(ValueError, match="a verdict is one of"):
        book.judge_value("x", 1, 1, expect="true")
    with pytest.raises(ValueError, match="at least one check"):
        book.Chapter().claim("1.1", "It holds.")
    with pytest.raises(ValueError, match="an id such as"):
        book.Chapter().claim("1/1", "It holds.", book.judge_value("x", 1, 1))


@pytest.mark.parametrize(
    ("pair", "options", "verdict"),
    [
        (("1/e", 0), {}, "not applicable"),
        (("1/e", 0), {"any_parameters": True}, "differs"),
        (("1/e", 0), {"covers": True}, "differs"),
        (("sqrt(2)", "pi"), {}, "differs"),
        (("sqrt(2)", "pi"), {"covers": False}, "not applicable"),
    ],
)
def test_a_readers_map_is_judged_where_the_claim_covers_it_and_cannot_fail(pair, options, verdict):
    page = book.Chapter(tm.TriangleMap(*pair))
    page.claim("1.1", "It is 1.", book.judge_value("x", 2, 1), **options)
    assert page.claims["1.1"].record()["verdict"] == verdict
    assert ("differs" in claim_card(page.claims["1.1"])) == (verdict == "differs")


def test_another_spelling_of_the_papers_parameters_still_applies():
    with pytest.raises(ClaimError):
        page = book.Chapter(tm.TriangleMap("e^-1", "(√5+1)/2"))
        page.claim("1.1", "It is 1.", book.judge_value("x", 2, 1))

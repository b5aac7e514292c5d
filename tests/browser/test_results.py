"""The data that the site publishes: every claim, the figures' files, and the notebooks."""

import csv
import json
import math
import re
from xml.etree import ElementTree

import nbformat
import pytest

from ..chapters import cards
from .built import PAGES, SITE, built_page
from .faults import anchors
from .paper import article

CLAIMS = [f"{c}.{i + 1}" for c, n in enumerate([3, 14, 8, 6, 9, 6], start=1) for i in range(n)]


def test_claims_json_has_the_46_claims_and_our_own():
    claims = json.loads((SITE / "results/claims.json").read_text("utf-8"))
    assert [claim["id"] for claim in claims[:46]] == CLAIMS
    assert {claim["id"].partition(".")[0] for claim in claims[46:]} == {"8", "9", "10", "11"}
    for claim in claims:
        assert claim["statement"].strip()
        assert claim["paper"] not in (None, "") and claim["measured"] not in (None, "")
        assert isinstance(claim["measured"], str) or claim["uncertainty"] >= 0
        assert "uncertainty" in claim
        assert claim["verdict"] in ("confirmed", "refined", "differs", "open")
        assert claim["scale"] in ("quick", "book", "paper")
        assert "claim-" + claim["id"].replace(".", "-") in anchors(SITE / claim["page"])


def test_every_claim_has_a_summary_and_each_check_expects_one_verdict():
    claims = json.loads((SITE / "results/claims.json").read_text("utf-8"))
    assert list(cards.faults_of_a_run(claims)) == []


@pytest.mark.parametrize(("place", "verdicts"), [(0, {"confirmed", "refined"}), (1, {"differs"})])
def test_the_landing_page_says_first_what_holds_and_then_what_does_not(place, verdicts):
    claims = json.loads((SITE / "results/claims.json").read_text("utf-8"))
    given = {"claim-" + claim["id"].replace(".", "-"): claim["expected"] for claim in claims}
    to_a_card = "a[href*='#claim-']"
    paragraph = article(PAGES[0]).select(f"p:has({to_a_card})")[place]
    found = {given[link["href"].partition("#")[2]] for link in paragraph.select(to_a_card)}
    assert found and found <= verdicts


@pytest.mark.parametrize("figure", [f"paper-fig-{n}" for n in range(1, 31)])
def test_figure_is_on_one_page_and_links_to_its_data(figure):
    (page,) = (built_page(name) for name in PAGES if figure in anchors(built_page(name)))
    assert f'results/{figure}.csv"' in page.read_text("utf-8")
    with (SITE / f"results/{figure}.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file)
        assert any(math.isfinite(float(row["x"]) + float(row["y"])) for row in rows)


def test_every_figure_links_to_a_vector_file_of_modest_size():
    pages = "".join(built_page(name).read_text("utf-8") for name in PAGES)
    figures = re.findall(r'<figure class="tm-figure" id="([\w-]+)"', pages)
    assert len(figures) > 30
    for figure in figures:
        path = SITE / f"results/{figure}.svg"
        assert f'results/{figure}.svg" download' in pages
        assert path.stat().st_size < 2_000_000, figure
        assert ElementTree.parse(path).find(".//{*}path") is not None


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_csv_names_its_axes_and_keeps_the_sign_of_a_correlation():
    for path in SITE.glob("results/*.csv"):
        rows = rows_of(path)
        assert {"x_label", "y_label", "value_label"} <= rows[0].keys()
        absolute = [row for row in rows if re.search(r"\|(\\bar )?C\(t\)\|", row["y_label"])]
        for panel in {row["panel"] for row in absolute}:
            signed = [row for row in absolute if row["panel"] == panel and row.get("y_signed")]
            assert signed, path.name
            assert all(row["y"] == row["y_signed"].removeprefix("-") for row in signed)
    exact = [row for row in rows_of(SITE / "results/paper-fig-2.csv") if row["series"] == "exact"]
    assert exact[1]["x"] == "2" and float(exact[1]["y_signed"]) == pytest.approx(-0.139, abs=1e-3)


def test_no_output_of_a_download_is_only_html():
    bundles = []
    for path in SITE.glob("_sources/**/*.ipynb"):
        for cell in nbformat.read(path, as_version=4).cells:
            bundles += [output.get("data", {}) for output in cell.get("outputs", [])]
    with_html = [bundle for bundle in bundles if "text/html" in bundle]
    assert len(with_html) > len(CLAIMS)
    for bundle in with_html:
        face = "image/png" if "<img" in bundle["text/html"] else "text/markdown"
        assert bundle.get(face), bundle["text/html"][:200]

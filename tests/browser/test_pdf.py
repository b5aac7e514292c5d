"""The PDFs that ``make pdf`` has written, against the site and the results of the same build."""

import json
import re
from itertools import islice

import pytest
from pypdf import PdfReader

import trimap_helpers as tm

from . import paper
from .built import CHAPTERS, PAGES, SITE, built_page
from .paper import letters

BOOK = "the-triangle-map.pdf"
SUPPLEMENT = "the-triangle-map-supplement.pdf"
OTHER = {BOOK: SUPPLEMENT, SUPPLEMENT: BOOK}
each_volume = pytest.mark.parametrize("volume", OTHER)


@pytest.fixture(scope="module")
def pdfs():
    assert (SITE / BOOK).is_file(), f"{SITE / BOOK} is missing; run `make pdf`"
    return {volume: PdfReader(SITE / volume) for volume in OTHER}


@pytest.fixture(scope="module")
def printed(pdfs):
    return {volume: paper.sheets(pdf) for volume, pdf in pdfs.items()}


@pytest.fixture(scope="module")
def sheets(printed):
    return printed[BOOK] + printed[SUPPLEMENT]


@pytest.fixture(scope="module")
def articles():
    return {name: paper.article(name) for name in PAGES}


@pytest.fixture(scope="module")
def claims():
    return json.loads((SITE / "results/claims.json").read_text("utf-8"))


def flat(outline):
    for item in outline:
        yield from flat(item) if isinstance(item, list) else [item]


def links(page):
    """Return the places within the PDF that a page links to, and its other addresses."""
    found = [link.get_object() for link in page.annotations or []]
    inner = [link["/Dest"] for link in found if "/Dest" in link]
    return inner, [link["/A"]["/URI"] for link in found if "/Dest" not in link]


def pages_of_places(pdf):
    return {
        name: pdf.get_destination_page_number(at) for name, at in pdf.named_destinations.items()
    }


def tags(element):
    yield element
    children = element.get("/K", [])
    for child in children if isinstance(children, list) else [children]:
        if isinstance(child := child.get_object(), dict) and "/S" in child:
            yield from tags(child)


@each_volume
def test_title_page_names_the_book_its_paper_version_and_scale(printed, claims, volume):
    title = printed[volume][0]
    paper_title = "On ergodic and mixing properties of the triangle map"
    for words in ("The Triangle Map", paper_title, f"Version {tm.__version__}"):
        assert letters(words) in title.letters
    assert f"{claims[0]['scale']}scale" in title.letters
    assert ("supplement" in title.letters) == (volume == SUPPLEMENT)
    assert len(title.pictures) == 1


def test_the_book_has_at_most_120_pages_and_the_papers_30_figures(printed):
    assert len(printed[BOOK]) <= 120
    text = "\n".join(sheet.text for sheet in printed[BOOK])
    captions = re.findall(r"^Figure (\d+) of the paper\.", text, re.M)
    assert sorted(map(int, captions)) == list(range(1, 31))
    assert "datacsv" not in letters(text)


def test_the_main_line_is_in_the_book_and_its_folds_are_in_the_supplement(printed):
    for name in CHAPTERS:
        main_line = paper.article(name)
        for fold in main_line.select(".tm-side-study, .tm-solution, .tm-claim details"):
            assert paper.lost_prose(printed[SUPPLEMENT], fold.extract()) == []
        for table in main_line.select(".tm-fold .tm-claims"):
            table.extract()
        assert paper.lost_prose(printed[BOOK], main_line) == []
    assert not any("Decides." in sheet.text for sheet in printed[BOOK])


@each_volume
def test_a_screen_reader_gets_the_language_and_tags(pdfs, volume):
    root = pdfs[volume].root_object
    assert (root["/Lang"], bool(root["/MarkInfo"]["/Marked"])) == ("en", True)
    first = list(islice(tags(root["/StructTreeRoot"]["/K"]), 4000))
    assert {"/H1", "/H2", "/P", "/Link", "/Figure"} <= {tag["/S"] for tag in first}
    assert sum("\\" in tag.get("/Alt", "") for tag in first) > 20  # the formulas


def test_every_figure_is_whole_on_one_page_with_its_caption(sheets, articles):
    printed = set()
    for name, article in articles.items():
        for figure in article.select("figure"):
            count = len(paper.sheets_with_figure(sheets, figure, name))
            may_be_repeated = "tm-live" in figure.get("class", [])
            assert count == 1 or (count > 1 and may_be_repeated), figure.figcaption
            printed.add(figure.get("id"))
    assert {path.stem for path in SITE.glob("results/*fig-*.csv")} <= printed


def test_every_explorer_has_a_still_that_names_its_settings(sheets, articles):
    count = 0
    for name, article in articles.items():
        for explorer in article.select(".tm-explorer"):
            (sheet,) = paper.sheets_with_figure(sheets, explorer, name)
            for label in explorer.select("label"):
                value = label.select_one("output, option[selected]")
                assert letters(label.span.get_text() + value.get_text()) in sheet.letters
            count += 1
    whole = "".join(sheet.letters for sheet in sheets)
    assert whole.count("astillofanexplorer") == count


def test_every_claim_has_a_card_with_its_verdict(printed, claims):
    text = "\n".join(sheet.text for sheet in printed[SUPPLEMENT])
    # A line of prose may begin as a card does, so a match must not swallow what follows it.
    card = r"^Claim (\d+\.\d+)\.\s(?=.*?(CONFIRMED|REFINED|DIFFERS|OPEN))"
    found = set(re.findall(card, text, re.M | re.S))
    assert len({number for number, _ in found}) == len(claims)
    assert {(claim["id"], claim["verdict"].upper()) for claim in claims} <= found


def test_no_prose_is_lost(sheets, articles):
    lost = {name: paper.lost_prose(sheets, article) for name, article in articles.items()}
    assert {name: phrases for name, phrases in lost.items() if phrases} == {}


def test_all_code_is_there_but_the_drawing_code(sheets, articles):
    assert paper.misprinted_code(sheets, list(articles.values())) == set()


def test_formulas_are_typeset(sheets, articles):
    """TeX's delimiters are left only where the manual quotes them."""
    delimiter = re.compile(r"\\[(\[]")
    shown = f":is(code, pre):not({paper.DRAWING_CODE} *)"
    quoted = [code.get_text() for article in articles.values() for code in article.select(shown)]
    printed = [sheet.text for sheet in sheets]
    assert len(delimiter.findall("".join(printed))) == len(delimiter.findall("".join(quoted)))


@pytest.mark.parametrize(("volume", "prefix"), [(BOOK, ""), (SUPPLEMENT, "S")])
def test_pages_are_numbered(pdfs, printed, volume, prefix):
    numbers = [f"{prefix}{k + 1}" for k in range(len(printed[volume]))]
    assert pdfs[volume].page_labels == numbers
    for number, sheet in zip(numbers[1:], printed[volume][1:], strict=True):
        assert number in sheet.text.splitlines()


def test_no_page_ends_on_a_heading(sheets, articles):
    kinds = "h1, h2, h3, h4, .field-list > dt"
    headings = {letters(h.get_text()) for page in articles.values() for h in page.select(kinds)}
    ends = {number: sheet.last_line for number, sheet in enumerate(sheets, start=1)}
    headings -= {"solution"}  # in the book it is a pointer
    lone = {n: end for n, end in ends.items() if letters(end) in headings and end[-1] not in ".("}
    assert lone == {}


def test_every_chapter_and_section_has_a_bookmark_on_its_page(pdfs, printed, articles):
    marks = []
    for volume, pdf in pdfs.items():
        for mark in flat(pdf.outline):
            assert "\\" not in mark.title
            marks.append(
                (letters(mark.title), printed[volume][pdf.get_destination_page_number(mark)])
            )
    headings = [h for page in articles.values() for h in page.select("h1, h2, .tm-side-study h3")]
    for heading in headings[1:]:  # the landing page has another title here
        start = paper.phrases(heading)[0][: paper.TELLING]
        assert any(title.startswith(start) and start in sheet.letters for title, sheet in marks)


@each_volume
def test_the_contents_give_the_page_of_each_heading(pdfs, printed, volume):
    pdf = pdfs[volume]
    contents = range(1, pdf.get_destination_page_number(pdf.outline[0]))
    targets = dict.fromkeys(name for k in contents for name in links(pdf.pages[k])[0])
    labels = pdf.page_labels
    pages = pages_of_places(pdf)
    text = "\n".join(printed[volume][k].text for k in contents)
    numbers = iter(re.findall(r"(?m)\s(S?\d+)$", text))  # among them the contents' own
    assert len(targets) > len(CHAPTERS)
    assert all(labels[pages[name]] in numbers for name in targets)


@each_volume
def test_links_lead_into_the_volume_to_the_web_or_to_the_page_that_they_name(pdfs, printed, volume):
    other = OTHER[volume]
    labels = {f"{other}#page={k + 1}": label for k, label in enumerate(pdfs[other].page_labels)}
    places = set(pdfs[volume].named_destinations)
    start = pdfs[volume].get_destination_page_number(pdfs[volume].outline[0])
    for page, sheet in list(zip(pdfs[volume].pages, printed[volume], strict=True))[start:]:
        inner, outer = links(page)
        assert set(inner) <= places
        reached = {labels[url] for url in outer if not url.startswith(("https://", "http://"))}
        assert set(re.findall(r"\[p\.\s(S?\d+)\]", sheet.text)) <= reached


@pytest.mark.parametrize(("volume", "ending"), [(BOOK, "-pointer"), (SUPPLEMENT, "-checks")])
def test_a_pointer_names_the_page_on_which_its_target_ended_up(pdfs, volume, ending):
    inner = {name for page in pdfs[volume].pages for name in links(page)[0]}
    places = pages_of_places(pdfs[volume])
    targets = {places[name] for name in set(places) - inner if name.endswith(ending)}
    addresses = {url for page in pdfs[OTHER[volume]].pages for url in links(page)[1]}
    assert len(targets) > len(CHAPTERS)
    assert {f"{volume}#page={k + 1}" for k in targets} <= addresses


def test_no_link_of_the_site_is_lost_for_want_of_its_target(pdfs, articles):
    wanted = set()
    for article in articles.values():
        addresses = [link["href"] for link in article.select("a[href*='#']:not(.headerlink)")]
        wanted |= {address.partition("#")[2] for address in addresses if "://" not in address}
    places = {name.partition("--")[2] for pdf in pdfs.values() for name in pdf.named_destinations}
    assert wanted - {""} <= places


@each_volume
def test_nothing_tells_where_it_was_made(printed, volume):
    text = "".join(sheet.text for sheet in printed[volume])
    everything = (SITE / volume).read_bytes() + text.encode()
    assert b"file:/" not in everything
    assert str(SITE.parent).encode() not in everything


@pytest.mark.parametrize("name", [PAGES[0], PAGES[-1]])
def test_the_menu_links_to_both(visit, name):
    with visit(built_page(name).as_uri()) as tab:
        offered = tab.page.locator(".bd-docs-nav").get_by_role("link", name="as a PDF")
        addresses = offered.evaluate_all("all => all.map(link => link.href)")
    assert addresses == [(SITE / volume).as_uri() for volume in OTHER]

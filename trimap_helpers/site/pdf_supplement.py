"""What leaves the printed book for its supplement, and the pointers that stay in its place."""

import copy

from bs4 import Tag

from .pdf_pages import Parts, element, find, words_of

_MANUAL = "chapters-appendix-"
_SCORECARD = "scorecard"
_IN_THE_BOOK = "symbols", "references"
_APPENDICES = "Appendices"
_HEADINGS = "h1, h2, h3, h4, h5, h6"


def divide(pages: Parts) -> tuple[Parts, Parts]:
    """Return the pages of the book, and those of the supplement."""
    book: Parts = {}
    supplement: Parts = {}
    for part, members in pages.items():
        for page in members:
            name = str(page["id"]).removeprefix(_MANUAL)
            if name == page["id"]:
                book.setdefault(part, []).append(page)
                moved = _beside_the_main_line(page)
            elif name in (_SCORECARD, *_IN_THE_BOOK):
                book.setdefault(_APPENDICES, []).append(page)
                moved = _below_the_overview(page) if name == _SCORECARD else []
            else:
                supplement.setdefault(part, []).append(page)
                moved = []
            if moved:
                supplement.setdefault(part, []).append(_companion(page, moved))
    return book, supplement


def _companion(page: Tag, sections: list[Tag]) -> Tag:
    """Return a page of the supplement, under the title of the one that its sections come from."""
    companion = element(
        f'<article id="{page["id"]}-supplement"><section>{find(page, "h1")}</section></article>'
    )
    find(companion, "section").extend(sections)
    return companion


def _beside_the_main_line(chapter: Tag) -> list[Tag]:
    """Take a chapter's side studies, checks and solutions out of it, and return them."""
    for fold in chapter.select("details.tm-fold:has(.tm-claims)"):  # the scorecard has its table
        fold.replace_with(element(f"<p>{find(fold, 'summary').decode_contents()}</p>"))
    cards = [_take_checks(card) for card in chapter.select(".tm-claim[id]")]
    sections = []
    while study := chapter.select_one("section.tm-side-study"):
        sections.append(_take_side_study(study))
    solutions = [_take_solution(solution) for solution in chapter.select("section.tm-solution")]
    for title, members in (("The cards in full", cards), ("Solutions", solutions)):
        if members:
            anchor = f"{chapter['id']}-{title.lower().replace(' ', '-')}"
            sections.append(element(f'<section id="{anchor}"><h2>{title}</h2></section>'))
            sections[-1].extend(members)
    return sections


def _below_the_overview(scorecard: Tag) -> list[Tag]:
    sections = scorecard.select(":scope > section > section")
    for section in sections:
        _leave_a_pointer(section)
    return list(sections)


def _take_checks(card: Tag) -> Tag:
    """Close a card, and return a copy that is whole."""
    whole = copy.copy(card)
    whole["id"] = f"{card['id']}-checks"
    for inner in whole.select("[id]"):
        del inner["id"]
    find(whole, "strong").wrap(element(f'<a href="#{card["id"]}"></a>'))
    find(card, "details").decompose()
    find(card, ".tm-lead").extend([" ", element(f'<a href="#{whole["id"]}">Checks</a>')])
    return whole


def _take_side_study(study: Tag) -> Tag:
    origin = _link_to_the_place_of(study)
    _leave_a_pointer(study)
    _set_level(study, 2)
    note = element(f'<p class="tm-pointer">This belongs to {origin}</p>')
    find(study, _HEADINGS).insert_after(note)
    return study


def _take_solution(solution: Tag) -> Tag:
    """Return a solution under the title of its exercise."""
    origin = _link_to_the_place_of(solution)
    _leave_a_pointer(solution)
    _set_level(solution, 3)
    find(solution, _HEADINGS).replace_with(element(f"<h3>{origin}</h3>"))
    return solution


def _link_to_the_place_of(section: Tag) -> str:
    """Return a link to where a section's pointer will be, in the words of the heading over it."""
    (parent,) = section.find_parents("section", limit=1)
    return f'<a href="#{section["id"]}-pointer">{words_of(find(parent, _HEADINGS))}</a>'


def _leave_a_pointer(section: Tag) -> None:
    link = f'<a href="#{section["id"]}">{words_of(find(section, _HEADINGS))}</a>'
    section.replace_with(element(f'<p class="tm-pointer" id="{section["id"]}-pointer">{link}</p>'))


def _set_level(section: Tag, level: int) -> None:
    """Give a section's heading this level, and move the headings below it along."""
    headings = section.select(_HEADINGS)
    change = level - int(headings[0].name[1])
    for heading in headings:
        heading.name = f"h{int(heading.name[1]) + change}"

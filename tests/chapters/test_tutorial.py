"""A reader can copy any one recipe of "Your own experiments", with the first cell alone."""

import builtins
import symtable

import nbformat
import pytest
import yaml

from . import FOLDER, source

NOTEBOOK = nbformat.read(FOLDER / "appendix/experiments.ipynb", as_version=4)


def visible_code():
    """Return the code that the site shows, by section, starting with the opening."""
    sections = {}
    for cell in NOTEBOOK.cells:
        if cell.cell_type == "markdown":
            for line in cell.source.splitlines():
                if line.startswith("#"):
                    heading = line.lstrip("# ")
        elif not source.is_folded(cell):
            sections[heading] = sections.get(heading, "") + cell.source + "\n"
    return sections


def undefined_names(code):
    module = symtable.symtable(code, "recipe", "exec")
    defined = {s.get_name() for s in module.get_symbols() if s.is_assigned() or s.is_imported()}
    scopes = [module, *module.get_children()]
    read = {s.get_name() for scope in scopes for s in scope.get_symbols() if s.is_global()}
    return read - defined - set(dir(builtins))


SECTIONS = visible_code()
OPENING = SECTIONS.pop("Your own experiments")


@pytest.mark.parametrize("heading", SECTIONS)
def test_a_recipe_needs_the_first_cell_and_no_other(heading):
    assert undefined_names(SECTIONS[heading])
    assert undefined_names(OPENING + SECTIONS[heading]) == set()


def test_each_picture_has_a_caption_and_alt_text():
    drawing = [cell for cell in NOTEBOOK.cells if "plt.show()" in cell.source]
    assert drawing
    for cell in drawing:
        assert cell.metadata.mystnb.figure.caption
        assert cell.metadata.mystnb.image.alt


def test_the_tutorial_keeps_to_the_rules_of_a_chapter():
    """A recipe is copied without the book, so it has plain seeds. And no section folds."""
    excused = ("needs a seed from page.seed", "a heading must begin its cell")
    faults = source.faults(NOTEBOOK)
    assert [fault for fault in faults if not any(words in fault for words in excused)] == []


def test_captions_get_no_numbers_that_could_be_taken_for_the_papers():
    config = yaml.safe_load((FOLDER.parent / "_config.yml").read_text())
    assert config["sphinx"]["config"]["numfig"] is False
    assert config["latex"]["use_jupyterbook_latex"] is False  # that extension overrides numfig

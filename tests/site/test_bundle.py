"""The links of the notebooks that are downloaded together."""

import pytest

from trimap_helpers.site.bundle import relink

PLACES = {
    "chapters/one": {"start": "a"},
    "chapters/two": {"claim-2-6": "b"},
    "chapters/appendix/methods": {"fits": "c"},
}


@pytest.mark.parametrize(
    ("given", "linked"),
    [
        ("two.ipynb", "two.ipynb"),
        ("two.ipynb#claim-2-6", "two.ipynb#cell-id=b"),
        ("#start", "one.ipynb#cell-id=a"),
        ("#claim-2-6", "two.ipynb#cell-id=b"),
        ("appendix/methods.md#fits", "appendix/methods.ipynb#cell-id=c"),
        ("../chapters/appendix/methods.html#gone", "appendix/methods.ipynb"),
        ("cover.png", "cover.png"),
        ("https://example.org/chapters/two.html", "https://example.org/chapters/two.html"),
        ("https://example.org#start", "https://example.org#start"),
    ],
)
def test_a_link_to_a_page_leads_to_its_notebook_and_cell(given, linked):
    for form in ("See [this]({}).", '<a href="{}">this</a>'):
        assert relink(form.format(given), "chapters/one", PLACES) == form.format(linked)

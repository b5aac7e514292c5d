"""A chapter to test. Each file's own ``shown`` decides how its outputs are kept."""

import pytest

from trimap_helpers import book
from trimap_helpers.book import chapter


@pytest.fixture
def page(shown, monkeypatch, tmp_path):
    """A chapter as it runs in a build, which leaves its results in ``tmp_path``."""
    monkeypatch.setenv(chapter.RESULTS_VARIABLE, str(tmp_path))
    return book.Chapter()

"""What people wrote and stored with a release still works, and its seeds give the same samples."""

import pickle
import re
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

import trimap_helpers as tm
from trimap_helpers import book
from trimap_helpers.book.chapter import RESULTS_VARIABLE
from trimap_helpers.correlations.sampled import FLOAT32_ERROR
from trimap_helpers.site.summaries import collect

from .released import RECIPES

RELEASES = {path.name: path for path in Path(__file__).with_name("reference").glob("release_*")}

#: Checks that were stored with the first eight fields only, and what each must be with all eleven.
PLAIN_CHECKS = {
    "check": book.Check(
        "x", 3.0, 0.0, 2.9, 0.1, "confirmed", "agrees within twice the uncertainty", ("confirmed",),
        excluded=False, aside=False, erratum="",
    ),
    "custom miss": book.Check(
        "x", 3.0, 0.0, 2.0, 0.1, "differs", "further apart than twice the uncertainty",
        ("confirmed",), excluded=True, aside=False, erratum="",
    ),
    "custom statement": book.Check(
        "x", "a", None, "b", None, "confirmed", "the rule is met", ("confirmed",),
        excluded=False, aside=False, erratum="",
    ),
}  # fmt: skip


@cache
def stored(release):
    return tm.load(RELEASES[release] / "objects.pickle", allow_pickle=True)


def assert_alike(old, new, tolerance):
    assert type(old) is type(new)
    if isinstance(old, LinearOperator):
        vector = np.exp(1j * np.arange(old.shape[0]))
        assert_alike(old @ vector, new @ vector, tolerance)
    elif issparse(old):
        assert_alike(old.toarray(), new.toarray(), tolerance)
    elif isinstance(old, np.ndarray | float) and np.asarray(old).dtype.kind in "fc":
        np.testing.assert_allclose(old, new, rtol=0, atol=tolerance)
        assert getattr(old, "exact", None) == getattr(new, "exact", None)
    elif isinstance(old, dict | tuple):
        assert list(old) == list(new) if isinstance(old, dict) else len(old) == len(new)
        for key in old if isinstance(old, dict) else range(len(old)):
            assert_alike(old[key], new[key], tolerance)
    elif hasattr(old, "__dict__") and not isinstance(old, tm.Regime):
        gained = vars(new).keys() - vars(old).keys() - {"_origin"}
        assert all(getattr(old, field) in (None, getattr(new, field)) for field in gained)
        for field in vars(old).keys() - {"_origin"}:
            assert_alike(getattr(old, field), getattr(new, field), tolerance)
    else:
        np.testing.assert_equal(old, new)


@cache
def computed(name):
    return RECIPES[name]()


def cases(names):
    return [(release, n) for release in sorted(RELEASES) for n in names if n in stored(release)]


@pytest.mark.parametrize(("release", "name"), cases(RECIPES))
def test_an_old_pickle_opens_and_equals_what_is_computed_now(release, name, monkeypatch):
    monkeypatch.setenv("TRIMAP_SCALE", "book")  # a claim records it
    old, new = stored(release)[name], computed(name)
    float32 = isinstance(new, tm.TimeCorrelation | tm.GridCorrelation)
    if name == "long orbits":  # these shared one sequence of cuts, and now each has its own
        assert_alike(old, new, 0.01)
        return
    if (release, name) == ("release_1", "grid"):  # its last two errors lacked the later lags
        old.error[-2:] = new.error[-2:]
    if name == "ensemble":  # by its last time, those orbits had left the true ones
        old, new = (np.array([x.value, x.maximum, x.minimum])[..., 0] for x in (old, new))
    if name in ("ruling", "claim"):  # a stored check keeps the words of the rule that judged it
        was, now = (x if name == "ruling" else x["1.1"].checks[0] for x in (old, new))
        assert was.reason == "agrees within twice the uncertainty"
        vars(was)["reason"] = now.reason
    assert_alike(old, new, FLOAT32_ERROR if float32 else 1e-12)


@pytest.mark.parametrize(("release", "name"), cases(PLAIN_CHECKS))
def test_a_plain_check_opens_with_every_field(release, name):
    old = stored(release)[name]
    assert type(old) is book.Check and vars(old) == vars(PLAIN_CHECKS[name])


def test_a_pickle_is_not_opened_without_leave(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (path := tmp_path / "a.pickle").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(ValueError, match="can run any code.*allow_pickle=True"):
        tm.load(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("data", [b"", b"t,value\n1,2\n", pickle.dumps(tm.SINES)[:-30]])
def test_a_damaged_or_foreign_file_is_named(tmp_path, data):
    (path := tmp_path / "a.pickle").write_bytes(data)
    with pytest.raises(ValueError, match="a.pickle is damaged, or is not a pickle"):
        tm.load(path, allow_pickle=True)


def test_no_two_classes_share_a_name_since_load_goes_by_that():
    sources = [path.read_text("utf-8") for path in Path(tm.__file__).parent.rglob("*.py")]
    names = Counter(re.findall(r"^class ([A-Z]\w*)", "".join(sources), flags=re.M))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("release", sorted(RELEASES))
def test_an_old_operator_keeps_its_methods(release):
    old = stored(release)
    assert_alike(old["operator"].step(old["packet"]), old["series"], 1e-14)
    assert_alike(old["operator"].spectrum()[:3], computed("operator").spectrum()[:3], 1e-12)


def test_claims_and_figure_data_keep_their_fields(tmp_path, monkeypatch):
    (folder := tmp_path / "chapter").mkdir()
    monkeypatch.setenv(RESULTS_VARIABLE, str(folder))
    page = book.Chapter()
    page.claim("1.1", "It is 3.", book.judge_value("x", (2.9, 0.1), paper=3))
    with page.figure(1, "A line.", alt="A line.", size=(1.6, 1.2)) as ax:
        ax.plot([1], [2])
    (claim,) = collect(tmp_path, "claim")
    values = {"paper", "paper_uncertainty", "measured", "uncertainty", "verdict"}
    assert set(claim) >= values | {"id", "statement", "scale", "quantity", "page", "checks"}
    assert set(claim["checks"][0]) >= values | {"label", "reason", "expect", "excluded"}
    assert (folder / "paper-fig-1.csv").read_text().startswith("panel,series,part,x,y,error,value")

"""The package as a user gets it: installed in a clean environment, away from the checkout.

The wheel is built from the working tree and has the core install. The git URL gives the last
commit, and so also notices a file that was never added; it has the ``notebooks`` extra.
Both need pip to reach a package index.
"""

import os
import re
import tarfile
import zipfile

import nbformat
import pytest

from .environments import PINNED, ROOT, Environment, run

CHAPTER = "chapters/01_triangle_map.ipynb"


def committed(name):
    return run("git", "show", f"HEAD:{name}", cwd=ROOT).stdout


def example(readme):
    """Return the README's first block of Python."""
    found = re.search(r"^```python\n(.*?)^```", readme, flags=re.S | re.M)
    assert found, "the README has no Python example"
    return found[1]


@pytest.fixture(scope="module")
def core(tmp_path_factory, wheel):
    return Environment(tmp_path_factory.mktemp("core"), *PINNED, wheel)


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    url = ROOT.as_uri().replace("file://", "file://localhost")  # an older pip insists on a host
    requirement = f"trimap-helpers[notebooks] @ git+{url}"
    return Environment(tmp_path_factory.mktemp("git"), *PINNED, requirement)


def test_wheel_holds_the_modules_the_static_files_and_py_typed_and_nothing_else(wheel):
    package = ROOT / "trimap_helpers"
    wanted = [*package.rglob("*.py"), *package.glob("*/static/*"), package / "py.typed"]
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert shipped == {path.relative_to(ROOT).as_posix() for path in wanted}
    assert "trimap_helpers/book/static/live.js" in shipped


def test_the_archive_holds_every_committed_file_and_no_cache(code):
    (path,) = code.glob("*.tar.gz")
    with tarfile.open(path) as archive:
        shipped = {file.name.partition("/")[2] for file in archive if file.isfile()}
    tracked = set(run("git", "ls-files", cwd=ROOT).stdout.splitlines())
    not_ignored = run("git", "ls-files", "--others", "--exclude-standard", cwd=ROOT).stdout
    assert tracked <= shipped <= tracked | set(not_ignored.splitlines())


def test_core_install_has_neither_jupyter_nor_dask_nor_matplotlib(core):
    installed = " ".join(path.name.lower() for path in core.package.parent.glob("*.dist-info"))
    assert "numba" in installed
    assert re.findall(r"jupyter|\bipy|dask|distributed|matplotlib", installed) == []


def test_wheel_runs_the_readme_from_a_read_only_place_with_no_writable_home(core):
    proof = """
import os, tempfile, trimap_helpers
for folder in (*trimap_helpers.__path__, os.path.expanduser("~"), "."):
    try:
        tempfile.TemporaryFile(dir=folder)
    except PermissionError:
        continue
    raise SystemExit(f"{folder} is writable")
"""
    # Root ignores permissions, unless it gives up its capabilities.
    prefix = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    script = proof + example((ROOT / "README.md").read_text("utf-8"))
    run("chmod", "-R", "a-w", core.package, core.home, core.work)
    try:
        assert core.python("-c", script, prefix=prefix).stderr == ""
    finally:
        run("chmod", "-R", "u+w", core.package, core.home, core.work)


@pytest.mark.slow
def test_git_install_runs_the_readme_and_leaves_no_files(from_git):
    before = set(from_git.work.iterdir())
    assert from_git.python("-c", example(committed("README.md"))).stderr == ""
    assert set(from_git.work.iterdir()) == before


@pytest.mark.slow
def test_git_install_runs_a_copied_chapter(from_git):
    notebook, copy = nbformat.reads(committed(CHAPTER), 4), from_git.work / "chapter.ipynb"
    notebook.cells.append(nbformat.v4.new_code_cell("print(*tm.__path__, len(page.claims))"))
    nbformat.write(notebook, copy)
    from_git.python("-m", "jupyter", "execute", "--inplace", copy)
    assert nbformat.read(copy, 4).cells[-1].outputs[0].text == f"{from_git.package} 3\n"
